//! What the analyzer said of each frame, kept for Wireshark's later passes.

use std::iter;
use std::num::NonZeroU32;
use std::ops::Range;
use std::time::Duration;

use tmc_analyzer::dissector::security::Integrity;
use tmc_analyzer::dissector::tmc::{self, MessageType};
use tmc_analyzer::dissector::{Carrier, Direction, NasRecord, Stamp, System, UeId};
use tmc_analyzer::{Finding, Observation, Observer, UeState};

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
    /// Its place in [`Pages::octets`].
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
    },
    /// A TMC message that this earlier frame showed in another form.
    Copy(Nas, u64),
    /// Any other NAS message that had to be deciphered, and its name.
    Deciphered(Nas, &'static str),
    /// A downlink packet came back in this frame.
    Sent(u64),
    Returned(Origin),
    Finding(Box<Finding>),
    /// What the plugin itself could not do.
    Notice(&'static str),
}

/// A place in [`Pages::nodes`], from 1.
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
pub struct Pages {
    /// The first entry of each frame, by frame number.
    firsts: Vec<Link>,
    nodes: Vec<Node>,
    octets: Vec<u8>,
}

impl Pages {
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

    /// Forgets the entries of this frame and of any after it.
    pub fn truncate(&mut self, frame: u64) {
        self.firsts.truncate(frame as usize);
    }

    /// Links a request to its first response. One frame can hold the requests of several UEs.
    fn answer(&mut self, request: u64, request_type: Option<MessageType>, ue: UeId, frame: u64) {
        let candidates = self.places(request).filter_map(|place| match &self.nodes[place].entry {
            Entry::Tmc { nas, .. } if self.tmc(nas)?.message_type() == request_type => Some((nas.ue != ue, place)),
            _ => None,
        });
        if let Some((_, place)) = candidates.min()
            && let Entry::Tmc { response, .. } = &mut self.nodes[place].entry
        {
            response.get_or_insert(frame);
        }
    }
}

/// Fills the pages while one frame is pushed.
pub struct Recorder<'a> {
    pub pages: &'a mut Pages,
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
        let start = self.pages.octets.len();
        self.pages.octets.extend(plaintext);
        Nas { ue, carrier, system, direction, integrity, inferred, place, plaintext: start..start + plaintext.len() }
    }
}

impl Observer for Recorder<'_> {
    fn observe(&mut self, ue: UeId, at: Stamp, observation: Observation<'_>) {
        let origin = |earlier: Stamp| Origin { frame: earlier.frame, elapsed: at.since(earlier) };
        let entry = match observation {
            Observation::Tmc(seen) => {
                if let Some(request) = seen.request {
                    let request_type = seen.message.message_type().and_then(MessageType::request);
                    self.pages.answer(request.frame, request_type, ue, at.frame);
                }
                let nas = self.nas(ue, at, seen.record, seen.message.octets());
                Entry::Tmc { nas, state: seen.state, request: seen.request.map(origin), response: None }
            }
            Observation::Nas(record @ &NasRecord { plaintext: Some(plaintext @ [_, ..]), .. }) => {
                match (record.copy_of.filter(|_| record.tmc().is_some()), record.name()) {
                    (Some(first), _) => Entry::Copy(self.nas(ue, at, record, plaintext), first),
                    (None, Some(name)) if offset_in(record.pdu, plaintext).is_none() => {
                        Entry::Deciphered(self.nas(ue, at, record, plaintext), name)
                    }
                    _ => return,
                }
            }
            Observation::Looped { sent } => {
                self.pages.add(sent.frame, Entry::Sent(at.frame));
                Entry::Returned(origin(sent))
            }
            _ => return,
        };
        self.pages.add(at.frame, entry);
    }

    /// A finding on the whole capture, such as that it holds no TMC, has no frame to stand on.
    fn finding(&mut self, finding: &Finding) {
        if let Some(frame) = finding.frame {
            self.pages.add(frame, Entry::Finding(Box::new(finding.clone())));
        }
    }
}
