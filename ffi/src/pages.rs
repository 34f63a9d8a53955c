//! What the analyzer said of each frame, kept for Wireshark's later passes.

use std::time::Duration;

use rustc_hash::FxHashMap;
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
    pub plaintext: Box<[u8]>,
}

impl Nas {
    pub fn tmc(&self) -> Option<tmc::Message<'_>> {
        Some(tmc::Message::decode(&self.plaintext)?.within(self.system))
    }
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

/// The entries of each frame that has any. Like Wireshark's own frame list, it grows with the file.
#[derive(Default)]
pub struct Pages(FxHashMap<u64, Vec<Entry>>);

impl Pages {
    pub fn get(&self, frame: u64) -> &[Entry] {
        self.0.get(&frame).map_or(&[], Vec::as_slice)
    }

    pub fn add(&mut self, frame: u64, entry: Entry) {
        self.0.entry(frame).or_insert_with(|| Vec::with_capacity(1)).push(entry);
    }

    pub fn remove(&mut self, frame: u64) {
        self.0.remove(&frame);
    }

    /// Links a request to its first response. One frame can hold the requests of several UEs.
    fn answer(&mut self, request: u64, request_type: Option<MessageType>, ue: UeId, frame: u64) {
        let candidates = self.0.get_mut(&request).into_iter().flatten().filter_map(|entry| match entry {
            Entry::Tmc { nas, response, .. } if nas.tmc()?.message_type() == request_type => Some((nas.ue, response)),
            _ => None,
        });
        if let Some((_, response)) = candidates.min_by_key(|&(owner, _)| owner != ue) {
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
    fn nas(&self, ue: UeId, at: Stamp, record: &NasRecord<'_>, plaintext: &[u8]) -> Nas {
        let place = match (offset_in(record.pdu, plaintext), offset_in(self.data, plaintext)) {
            (None, _) => Place::Deciphered,
            (_, Some(offset)) if at.frame == self.frame => Place::Frame(offset),
            _ => Place::Extracted,
        };
        let NasRecord { carrier, system, direction, integrity, inferred, .. } = *record;
        Nas { ue, carrier, system, direction, integrity, inferred, place, plaintext: plaintext.into() }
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
