//! What the analyzer said of each frame, kept for Wireshark's later passes.

use std::collections::{BTreeMap, BTreeSet};
use std::iter;
use std::num::NonZeroU32;
use std::ops::Range;
use std::time::Duration;

use tmc_analyzer::dissector::security::Integrity;
use tmc_analyzer::dissector::tmc::{self, MessageType};
use tmc_analyzer::dissector::{Carrier, Direction, LinkType, NasRecord, Stamp, System, UeId};
use tmc_analyzer::{Finding, LoopReport, Observation, Observer, Outcome, Severity, Summary, UeState};

/// Where a message's octets are shown.
#[derive(Clone, Copy)]
pub enum Place {
    /// At this offset in the frame.
    Frame(usize),
    Deciphered,
    /// Unaligned, reassembled, or deciphered by a lower layer.
    Extracted,
}

/// A readable NAS message.
pub struct Nas {
    pub ue: UeId,
    pub carrier: Carrier,
    pub system: Option<System>,
    pub direction: Option<Direction>,
    pub integrity: Integrity,
    pub inferred: bool,
    pub place: Place,
    /// Its place in [`Results::octets`].
    plaintext: Range<usize>,
}

/// The earlier frame that one answers.
#[derive(Clone, Copy)]
pub struct Origin {
    pub frame: u64,
    pub elapsed: Option<Duration>,
}

pub enum Entry {
    Tmc {
        nas: Nas,
        state: UeState,
        request: Option<Origin>,
        response: Option<u64>,
        /// Whether it is the first answer to its request. Later SS-RSRPB reports are not.
        is_first_answer: bool,
    },
    /// A TMC message that this earlier frame showed in another form.
    Copy(Nas, u64),
    /// Any other NAS message that had to be deciphered, and its name.
    Deciphered(Nas, &'static str),
    /// Any other EPS NAS message that is plain in a ciphered envelope, and its name.
    NullCiphered(Nas, &'static str),
    /// A downlink packet came back in this frame.
    Sent(u64),
    Returned(Origin),
    /// What became of a packet of a loop.
    Outcome(Outcome),
    /// What went round the loop that this frame closes.
    Loop(Box<LoopReport>),
    Finding(Box<Finding>),
    /// What the plugin itself could not do.
    Notice(&'static str),
}

/// What is known of the capture as a whole.
#[derive(Default)]
pub struct Totals {
    /// `None` while frames are still being read.
    pub summary: Option<Summary>,
    /// TMC messages, by name.
    pub messages: BTreeMap<&'static str, u64>,
    /// Findings, by severity, by rule, and by whether they concern the whole capture.
    pub findings: BTreeMap<(Severity, &'static str, bool), u64>,
    pub notices: BTreeSet<&'static str>,
    /// A user link type whose frames nobody has said how to read.
    pub unread_link_type: Option<LinkType>,
}

/// A place in [`Results::nodes`], from 1.
type Link = Option<NonZeroU32>;

struct Node {
    entry: Entry,
    /// The next entry of the same frame.
    next: Link,
}

/// The entries of each frame. Like Wireshark's own frame list, it grows with the file.
///
/// It is three arrays that are only appended to. An allocation for each frame would cost as much as the analysis.
#[derive(Default)]
pub struct Results {
    /// The first entry of each frame, by frame number.
    firsts: Vec<Link>,
    nodes: Vec<Node>,
    octets: Vec<u8>,
    pub totals: Totals,
}

impl Results {
    fn places(&self, frame: u64) -> impl Iterator<Item = usize> + Clone {
        let place = |link: Link| link.map(|link| link.get() as usize - 1);
        let first = self.firsts.get(frame as usize).copied().flatten();
        iter::successors(place(first), move |&before| place(self.nodes[before].next))
    }

    pub fn get(&self, frame: u64) -> impl Iterator<Item = &Entry> + Clone {
        self.places(frame).map(|place| &self.nodes[place].entry)
    }

    pub fn plaintext(&self, nas: &Nas) -> &[u8] {
        &self.octets[nas.plaintext.clone()]
    }

    pub fn tmc(&self, nas: &Nas) -> Option<tmc::Message<'_>> {
        Some(tmc::Message::decode(self.plaintext(nas))?.within(nas.system))
    }

    pub fn add(&mut self, frame: u64, entry: Entry) {
        self.firsts.resize(self.firsts.len().max(frame as usize + 1), None);
        self.nodes.push(Node { entry, next: None });
        let link = self.nodes.len().try_into().ok().and_then(NonZeroU32::new);
        match self.places(frame).last() {
            Some(last) => self.nodes[last].next = link,
            None => self.firsts[frame as usize] = link,
        }
    }

    /// Tells what the plugin itself could not do.
    pub fn notice(&mut self, frame: u64, text: &'static str) {
        self.totals.notices.insert(text);
        self.add(frame, Entry::Notice(text));
    }

    /// Forgets the entries of this frame and of any after it.
    pub fn truncate(&mut self, frame: u64) {
        self.firsts.truncate(frame as usize);
    }

    /// Links a request to its first response, and tells whether this is it. One frame can hold the requests of
    /// several UEs.
    fn answer(&mut self, request: u64, request_type: Option<MessageType>, ue: UeId, frame: u64) -> bool {
        let candidates = self.places(request).filter_map(|place| match &self.nodes[place].entry {
            Entry::Tmc { nas, .. } if self.tmc(nas)?.message_type() == request_type => Some((nas.ue != ue, place)),
            _ => None,
        });
        if let Some((_, place)) = candidates.min()
            && let Entry::Tmc { response, .. } = &mut self.nodes[place].entry
        {
            return *response.get_or_insert(frame) == frame;
        }
        false
    }
}

/// Fills the results while one frame is pushed.
pub struct Recorder<'a> {
    pub results: &'a mut Results,
    pub frame: u64,
    pub data: &'a [u8],
}

/// Where `part` starts in `whole`, if it is a slice of it.
fn offset_in(whole: &[u8], part: &[u8]) -> Option<usize> {
    part.as_ptr().addr().checked_sub(whole.as_ptr().addr()).filter(|offset| offset + part.len() <= whole.len())
}

impl Recorder<'_> {
    fn nas(&mut self, ue: UeId, at: Stamp, record: &NasRecord<'_>, plaintext: &[u8]) -> Nas {
        let place = match (offset_in(record.pdu, plaintext), offset_in(self.data, plaintext)) {
            (None, _) => Place::Deciphered,
            (_, Some(offset)) if at.frame == self.frame => Place::Frame(offset),
            _ => Place::Extracted,
        };
        let NasRecord { carrier, system, direction, integrity, inferred, .. } = *record;
        let start = self.results.octets.len();
        self.results.octets.extend(plaintext);
        Nas { ue, carrier, system, direction, integrity, inferred, place, plaintext: start..start + plaintext.len() }
    }
}

impl Observer for Recorder<'_> {
    fn observe(&mut self, ue: UeId, at: Stamp, observation: Observation<'_>) {
        let origin = |earlier: Stamp| Origin { frame: earlier.frame, elapsed: at.since(earlier) };
        let entry = match observation {
            Observation::Tmc(seen) => {
                let request_type = seen.message.message_type().and_then(MessageType::request);
                let is_first_answer =
                    seen.request.is_some_and(|request| self.results.answer(request.frame, request_type, ue, at.frame));
                *self.results.totals.messages.entry(seen.record.name().unwrap_or_default()).or_default() += 1;
                let nas = self.nas(ue, at, seen.record, seen.message.octets());
                Entry::Tmc {
                    nas,
                    state: seen.state,
                    request: seen.request.map(origin),
                    response: None,
                    is_first_answer,
                }
            }
            Observation::Nas(record @ &NasRecord { plaintext: Some(plaintext @ [_, ..]), .. }) => {
                match (record.copy_of.filter(|_| record.tmc().is_some()), record.name()) {
                    (Some(first), _) => Entry::Copy(self.nas(ue, at, record, plaintext), first),
                    (None, Some(name)) if offset_in(record.pdu, plaintext).is_none() => {
                        Entry::Deciphered(self.nas(ue, at, record, plaintext), name)
                    }
                    (None, Some(name)) if record.header.is_ciphered() && record.system == Some(System::Eps) => {
                        // Wireshark's dissector is given all of a source, so it cannot be the frame.
                        Entry::NullCiphered(
                            Nas { place: Place::Deciphered, ..self.nas(ue, at, record, plaintext) },
                            name,
                        )
                    }
                    _ => return,
                }
            }
            Observation::Looped { sent } => {
                self.results.add(sent.frame, Entry::Sent(at.frame));
                Entry::Returned(origin(sent))
            }
            Observation::Packet(outcome) => Entry::Outcome(outcome),
            Observation::LoopEnded(report) => {
                return self.results.add(report.frame, Entry::Loop(report.clone().into()));
            }
            _ => return,
        };
        self.results.add(at.frame, entry);
    }

    fn finding(&mut self, finding: &Finding) {
        let key = (finding.severity, finding.rule.name(), finding.frame.is_none());
        *self.results.totals.findings.entry(key).or_default() += 1;
        if let Some(frame) = finding.frame {
            self.results.add(frame, Entry::Finding(Box::new(finding.clone())));
        }
    }
}
