//! Turns what the analyzer sees into the frames of an export.

use std::collections::VecDeque;
use std::io;

use rustc_hash::{FxHashMap, FxHashSet};
use tmc_analyzer::dissector::{Bearer, Direction, NasRecord, Stamp, UeId, Unreadable, rrc};
use tmc_analyzer::{Finding, Observation, Observer, Rule, UeChoice};

use super::pdu::{GAP, LOST, Pdu};
use super::spool::{Content, Record, Spool};
use crate::commands::pcapng::comment;

/// Stands for no UE: the analyzer counts from 1.
const NOBODY: UeId = UeId(0);
/// More of one UE's messages than the dissector keeps waiting for a deciphered copy.
const MAX_UNREAD: usize = 64;

/// Whose a frame is. A connection has a number of its own until it turns out to be an earlier UE's.
#[derive(Clone, Copy)]
enum Owner {
    Number(UeId),
    SameAs(usize),
}

#[derive(Default)]
struct Ue {
    /// A place in `owners`.
    owner: usize,
    /// The source frame and the index of each NAS PDU that is unread so far. A logger's copy may still open it.
    unread: VecDeque<(u64, u64)>,
    /// The markers since its last message, each of which is written once.
    markers: Vec<(&'static str, Option<Direction>)>,
    /// Whether the receiver has to discard its next NAS message.
    discards_next: bool,
    has_rrc: bool,
    has_tmc: bool,
}

pub struct Collector {
    with_data: bool,
    ues: FxHashMap<UeId, Ue>,
    added: u64,
    last: Stamp,
    error: Option<io::Error>,
    collected: Collected,
}

pub struct Collected {
    spool: Spool,
    owners: Vec<Owner>,
    chosen: Option<UeChoice>,
    /// The indexes of unread PDUs that were not given up, as their deciphered copy came.
    superseded: FxHashSet<u64>,
    /// The source frames of the TMC requests that got no answer.
    pub unanswered: FxHashSet<u64>,
}

impl Collected {
    /// The frames to write, each with its UE's final number.
    pub fn records(&mut self) -> io::Result<impl Iterator<Item = io::Result<(UeId, Record)>> + '_> {
        let Self { spool, owners, chosen, superseded, .. } = self;
        let number = |mut place: usize| loop {
            match owners[place] {
                Owner::Number(number) => break number,
                Owner::SameAs(earlier) => place = earlier,
            }
        };
        let is_chosen = |ue| ue == NOBODY || !matches!(*chosen, Some(UeChoice::Number(wanted)) if wanted != ue);
        let records = spool.records()?.map(move |record| record.map(|record| (number(record.owner as usize), record)));
        Ok(records.filter(move |record| {
            record.as_ref().map_or(true, |(ue, record)| is_chosen(*ue) && !superseded.contains(&record.index))
        }))
    }
}

impl Collector {
    pub fn new(with_data: bool, chosen: Option<UeChoice>) -> io::Result<Self> {
        let (superseded, unanswered) = Default::default();
        let collected = Collected { spool: Spool::new()?, owners: Vec::new(), chosen, superseded, unanswered };
        Ok(Self { with_data, ues: FxHashMap::default(), added: 0, last: Stamp::default(), error: None, collected })
    }

    pub fn finish(self) -> io::Result<Collected> {
        self.error.map_or(Ok(self.collected), Err)
    }

    fn ue(&mut self, id: UeId) -> &mut Ue {
        let owners = &mut self.collected.owners;
        self.ues.entry(id).or_insert_with(|| {
            owners.push(Owner::Number(id));
            Ue { owner: owners.len() - 1, ..Ue::default() }
        })
    }

    fn add(&mut self, id: UeId, at: Stamp, content: Content, pdu: Pdu, comment: String) {
        let ue = self.ue(id);
        if content >= Content::Rrc {
            ue.markers.clear();
        }
        ue.has_rrc |= content == Content::Rrc;
        ue.has_tmc |= content == Content::Tmc;
        let owner = ue.owner as u64;
        // A line of a log that has no time of its own takes that of the one before.
        self.last = Stamp { time: at.time.or(self.last.time), ..at };
        let nanoseconds = self.last.time.and_then(|time| time.0.try_into().ok()).unwrap_or(0);
        let record = Record { index: self.added, content, owner, frame: at.frame, nanoseconds, pdu, comment };
        self.added += 1;
        if self.error.is_none() {
            self.error = self.collected.spool.add(&record).err();
        }
    }

    fn mark(&mut self, id: UeId, at: Stamp, marker: &'static str, direction: Option<Direction>, words: &str) {
        let markers = &mut self.ue(id).markers;
        if !markers.contains(&(marker, direction)) {
            markers.push((marker, direction));
            self.add(id, at, Content::Other, Pdu::empty(marker, direction), comment::marked(&[words.to_owned()]));
        }
    }

    fn nas(&mut self, id: UeId, at: Stamp, record: &NasRecord<'_>, request: Option<Stamp>) {
        let is_discarded = std::mem::take(&mut self.ue(id).discards_next);
        if record.copy_of.is_none() {
            if record.plaintext.is_none() {
                let index = self.added;
                self.collected.superseded.insert(index);
                let unread = &mut self.ue(id).unread;
                unread.truncate(MAX_UNREAD - 1);
                unread.push_front((at.frame, index));
            }
            match record.tmc() {
                Some(_) => self.add(id, at, Content::Tmc, Pdu::nas(record), comment::message(id, at, record, request)),
                None => self.add(id, at, Content::Nas, Pdu::nas(record), String::new()),
            }
        }
        if is_discarded {
            // Without its envelope it looks valid, and its receiver would be blamed for ignoring it.
            self.mark(id, at, GAP, None, "its receiver has to discard the message before this frame");
        }
    }

    fn rrc(&mut self, id: UeId, at: Stamp, message: &rrc::Message<'_>) {
        if message.octets().is_empty() {
            let words = format!("the log names this {}, and does not hold its octets", message.name);
            self.add(id, at, Content::Other, Pdu::empty("RRC", Some(message.direction)), comment::marked(&[words]));
            if message.kind != rrc::Kind::Other && self.ue(id).has_rrc {
                self.mark(id, at, GAP, Some(message.direction), "what that message changes is not in the export");
            }
        } else if message.name != "DLDedicatedMessageSegment" {
            // The last segment comes as the whole message.
            self.add(id, at, Content::Rrc, Pdu::rrc(message), String::new());
        }
    }

    fn unreadable(&mut self, id: UeId, at: Stamp, cause: Unreadable) {
        let words = match cause {
            Unreadable::Nas(_) | Unreadable::MalformedNas => {
                let unread = &mut self.ue(id).unread;
                let place = unread.iter().rposition(|&(frame, _)| frame == at.frame);
                if let Some((_, index)) = place.and_then(|place| unread.remove(place)) {
                    self.collected.superseded.remove(&index);
                    return;
                }
                "a NAS message stayed unreadable"
            }
            Unreadable::CipheredRrc => "RRC stayed ciphered here",
            _ => "an RRC message is missing here, or does not decode",
        };
        self.mark(id, at, LOST, None, words);
    }

    /// What came under the newer number goes to the earlier UE, unless the reports have TMC under that number.
    fn merge(&mut self, newer: UeId, at: Stamp, earlier: UeId) {
        if self.ue(newer).has_tmc {
            let words = format!("UE {newer} turns out to be UE {earlier}");
            [newer, earlier].into_iter().for_each(|id| self.mark(id, at, GAP, None, &words));
        } else if newer != earlier {
            let (own, earlier) = (self.ue(newer).owner, self.ue(earlier).owner);
            self.collected.owners[own] = Owner::SameAs(earlier);
        }
        self.ues.remove(&newer);
    }
}

impl Observer for Collector {
    fn observe(&mut self, ue: UeId, at: Stamp, observation: Observation<'_>) {
        match observation {
            Observation::Tmc(seen) => {
                if let Some(request) = seen.request {
                    self.collected.unanswered.remove(&request.frame);
                } else if seen.record.direction == Some(Direction::Downlink) {
                    self.collected.unanswered.insert(at.frame);
                }
                self.nas(ue, at, seen.record, seen.request);
            }
            Observation::Nas(record) => self.nas(ue, at, record, None),
            Observation::Rrc(message) => self.rrc(ue, at, message),
            Observation::Data(data) if self.with_data => {
                let bearer = match data.bearer {
                    Bearer::Drb(id) => format!("DRB {id}"),
                    Bearer::Tunnel(id) => format!("E-RAB or PDU session {id}"),
                };
                self.add(ue, at, Content::Packet, Pdu::packet(data), bearer);
            }
            // Quoted arguments are where PINs, passwords and commands to the USIM stand.
            Observation::Command(line) if !line.contains('"') => {
                self.add(ue, at, Content::Other, Pdu::command(line), String::new());
            }
            Observation::Discarded => self.ue(ue).discards_next = true,
            // An unread PDU is its own marker.
            Observation::Gap(direction) if self.ue(ue).unread.iter().all(|&(frame, _)| frame != at.frame) => {
                self.mark(ue, at, GAP, direction, "a message may have gone unseen here");
            }
            Observation::Unreadable(cause) => self.unreadable(ue, at, cause),
            Observation::SameAs(earlier) => self.merge(ue, at, earlier),
            Observation::Gone => drop(self.ues.remove(&ue)),
            _ => {}
        }
    }

    fn finding(&mut self, finding: &Finding) {
        if finding.rule == Rule::CaptureDamaged {
            let at = Stamp { frame: finding.frame.unwrap_or(self.last.frame), time: None };
            self.add(NOBODY, at, Content::Other, Pdu::empty(LOST, None), String::new());
        }
    }
}
