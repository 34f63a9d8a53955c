//! One direction of an RLC entity.
//!
//! An SDU is handed up as soon as the capture has it whole. In a DRB's downlink, a model of the UE's window
//! also tells whether the UE delivers it, and from when.

mod header;
mod mode;
mod reassembly;
#[cfg(test)]
mod tests;
mod window;

use std::collections::BTreeMap;
use std::ops::Range;

pub(super) use self::header::Status;
use self::header::{Data, Pdu};
pub(super) use self::mode::Mode;
use self::reassembly::Reassembly;
pub(super) use self::reassembly::Sdu;
pub(super) use self::window::Arrival;
use self::window::Window;
use super::timer::Timer;
use crate::backlog::extend;
use crate::{Discard, Time};

/// Numbers start here, so that a PDU from before the first one has a number too.
const START: u64 = 1 << 20;

pub(super) enum Outcome<'a> {
    /// The SDUs that a new PDU completes, and how that PDU stands to the window.
    Sdus(Vec<(Sdu<'a>, Arrival)>),
    /// The PDU with this number has come before.
    Repeat(u64),
    Status(Status),
    OutsideWindow,
    /// Its header has a value that the receiver discards it for.
    Invalid,
    Corrupt,
}

/// What a STATUS PDU says of this direction's PDUs.
pub(super) struct Acknowledgement {
    /// The peer has all below this number, but for `nacked`.
    pub below: u64,
    pub nacked: Vec<Range<u64>>,
    /// LTE: those of `nacked` that are not whole in the capture either, though an SDU at their start may be.
    pub unsent: Vec<Range<u64>>,
    /// How many of those below the capture lacks, and the last one's number.
    pub lost: Option<(u32, u64)>,
    /// Whether the peer has nothing that the capture lacks.
    pub is_exact: bool,
}

/// Why the capture has no PDU under some numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Gap {
    /// It has them all.
    None,
    /// The UE had to discard them.
    Explained(Discard),
    Unexplained,
}

pub(super) struct Receiver {
    pub mode: Mode,
    parts: Reassembly,
    /// Whether its numbers have been followed from 0.
    from_start: bool,
    /// The sequence number that was due before a re-establishment.
    due_before: Option<u32>,
    /// The peer has acknowledged all below this number.
    acknowledged: u64,
    /// The numbers that have no valid PDU in the capture: why the UE discarded it, or `None` where the peer has it.
    absent: BTreeMap<u64, Option<Discard>>,
    /// The UE's timer, where this is a DRB's downlink. Its window begins with the first PDU.
    timer: Option<Timer>,
    window: Option<Window>,
}

impl Receiver {
    pub(super) fn new(mode: Mode, from_start: bool) -> Self {
        let (parts, absent) = (Reassembly::default(), BTreeMap::new());
        Self { mode, parts, from_start, due_before: None, acknowledged: START, absent, timer: None, window: None }
    }

    /// Makes it the UE's receiver of a DRB.
    pub(super) fn of_ue(self) -> Self {
        Self { timer: Some(Timer::default()), ..self }
    }

    pub(super) fn configure_timer(&mut self, milliseconds: u32) {
        let timers = self.timer.iter_mut().chain(self.window.as_mut().map(|window| &mut window.timer));
        timers.for_each(|timer| timer.configure(Some(milliseconds)));
    }

    pub(super) fn reestablish(&mut self) {
        let due_before = self.parts.next().map(|next| (next % (1 << self.mode.sn_bits)) as u32).or(self.due_before);
        *self = Self { due_before, timer: self.timer.map(Timer::stopped), ..Self::new(self.mode, true) };
    }

    /// The UE has confirmed the re-establishment, so no STATUS PDU of the old entity can come.
    pub(super) fn forget_old_entity(&mut self) {
        self.due_before = None;
    }

    /// The number that sequence numbers are counted from.
    fn near(&self) -> Option<u64> {
        self.parts.next().or(self.from_start.then_some(START))
    }

    pub(super) fn push<'a>(&mut self, pdu: &'a [u8], now: Option<Time>) -> Outcome<'a> {
        match header::parse(self.mode, pdu) {
            None => Outcome::Corrupt,
            Some(Pdu::Invalid { sn }) => {
                self.note_discard(sn, Discard::InvalidHeader);
                Outcome::Invalid
            }
            Some(Pdu::Status(status)) => Outcome::Status(status),
            Some(Pdu::Data(data)) => self.data(data, now),
        }
    }

    /// The UE never got this PDU.
    pub(super) fn fail_crc(&mut self, pdu: &[u8]) {
        if let Some(Pdu::Data(Data { sn: Some(sn), .. })) = header::parse(self.mode, pdu) {
            self.note_discard(sn, Discard::FailedCrc);
        }
    }

    fn note_discard(&mut self, sn: u32, cause: Discard) {
        if let Some(near) = self.near() {
            self.absent.entry(extend(sn, self.mode.sn_bits, near)).or_insert(Some(cause));
        }
    }

    #[inline]
    fn data<'a>(&mut self, data: Data<'a>, now: Option<Time>) -> Outcome<'a> {
        let mode = self.mode;
        let Some(sn) = data.sn else {
            return Outcome::Sdus(vec![(Sdu { octets: data.octets.into(), first: 0, last: 0 }, Arrival::InTime)]);
        };
        let near = self.near().unwrap_or(START + u64::from(sn));
        if self.parts.next().is_none() && !self.from_start {
            self.acknowledged = near;
        }
        while let Some(old) = self.absent.first_entry().filter(|old| old.key() + mode.remembered() < near) {
            old.remove();
        }
        let Some(timer) = self.timer else {
            let number = extend(sn, mode.sn_bits, near);
            if self.parts.repeats(number, &data) {
                return Outcome::Repeat(number);
            }
            let sdus = self.parts.add(mode, number, data);
            return Outcome::Sdus(sdus.into_iter().map(|sdu| (sdu, Arrival::InTime)).collect());
        };
        // Where the capture starts in mid-call, the PDUs before its first may still be on their way.
        let window = self.window.get_or_insert_with(|| Window::new(near, timer));
        let number = window.number(mode, sn, &self.parts);
        let was_lost = self.absent.get(&number) == Some(&None) || (!self.from_start && number < self.acknowledged);
        let mut least = Arrival::InTime;
        if self.parts.repeats(number, &data) {
            return Outcome::Repeat(number);
        } else if self.parts.has(number) {
            if mode.acknowledged && number < self.acknowledged {
                return Outcome::OutsideWindow;
            }
            least = Arrival::Reused;
        } else if !mode.acknowledged {
            window.admit(number, now, &self.parts);
        } else if number < window.low && !was_lost {
            return Outcome::OutsideWindow;
        }
        let sdus = self.parts.add(mode, number, data);
        let arrival = |sdu: &Sdu<'_>| window.arrival(sdu.first, sdu.last).max(least);
        let sdus = sdus.into_iter().map(|sdu| (arrival(&sdu), sdu)).map(|(arrival, sdu)| (sdu, arrival)).collect();
        window.advance(mode, number, now, &self.parts);
        Outcome::Sdus(sdus)
    }

    /// LTE's RLC delivers in sequence: the SDUs that end in a PDU up to this number. NR's delivers all.
    pub(super) fn delivers_up_to(&self) -> u64 {
        self.window.as_ref().filter(|_| !self.mode.nr).map_or(u64::MAX, |window| window.low)
    }

    pub(super) fn has_timer_running(&self) -> bool {
        self.window.as_ref().is_some_and(|window| window.timer.is_running())
    }

    /// Returns when the UE's timer ran out, where it has.
    pub(super) fn expire(&mut self, now: Option<Time>) -> Option<Time> {
        self.window.as_mut()?.expire(self.mode, now, &self.parts)
    }

    /// What the capture has of the PDUs from `first`, or from the entity's start, up to `end`.
    pub(super) fn gap(&self, first: Option<u64>, end: u64) -> Gap {
        // NR's unacknowledged mode does not number a whole SDU.
        let first = first.or(self.from_start.then_some(START)).filter(|_| self.mode.acknowledged || !self.mode.nr);
        let Some(first) = first.filter(|&first| end.saturating_sub(first) <= self.mode.remembered()) else {
            return Gap::Unexplained;
        };
        (first..end).filter(|&number| !self.parts.has(number)).fold(Gap::None, |gap, number| {
            match (gap, self.absent.get(&number)) {
                (Gap::None | Gap::Explained(_), Some(&Some(cause))) => Gap::Explained(cause),
                _ => Gap::Unexplained,
            }
        })
    }

    /// Takes the peer's STATUS PDU. `None` where it cannot be placed.
    pub(super) fn acknowledge(&mut self, status: &Status) -> Option<Acknowledgement> {
        // The old entity's last STATUS PDU can follow the message that re-establishes it.
        let is_stale = |due| self.parts.next().is_none() && (status.ack == due || status.ack + 1 == due);
        let near = self.near().filter(|_| !self.due_before.is_some_and(is_stale))?;
        let number = |sn| extend(sn, self.mode.sn_bits, near);
        let below = number(status.ack);
        let nacked: Vec<_> = status.nacks.iter().map(|&(sn, run)| number(sn)..number(sn) + u64::from(run)).collect();
        let first_nacked = nacked.iter().map(|run| run.start).min();
        let mut lost = None;
        for number in self.acknowledged.max(below.max(near).saturating_sub(self.mode.remembered()))..below {
            let is_lacking = !self.parts.has(number) && !nacked.iter().any(|run| run.contains(&number));
            if is_lacking && self.absent.insert(number, None) != Some(None) {
                lost = Some((lost.map_or(1, |(pdus, _)| pdus + 1), number));
            }
        }
        self.acknowledged = self.acknowledged.max(first_nacked.unwrap_or(below).min(below));
        if let Some(timer) = self.timer {
            let window = self.window.get_or_insert_with(|| Window::new(near, timer));
            window.nacked = first_nacked;
            window.pass(self.acknowledged, self.mode, None, &self.parts);
        }
        let is_exact = below >= near && self.absent.values().all(Option::is_some);
        let is_unsent = |run: &&Range<u64>| !self.mode.nr && !self.parts.has(run.start);
        let unsent = nacked.iter().filter(is_unsent).cloned().collect();
        Some(Acknowledgement { below, nacked, unsent, lost, is_exact })
    }
}
