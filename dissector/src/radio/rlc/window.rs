//! The UE's receive window (TS 36.322 5.1.2.2 and 5.1.3.2, TS 38.322 5.2.2.2 and 5.2.3.2).

use std::collections::BTreeMap;

use super::mode::Mode;
use super::reassembly::Reassembly;
use crate::Time;
use crate::backlog::extend;
use crate::radio::timer::Timer;

/// How a PDU stands to the window. The greater one decides for an SDU of several PDUs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Arrival {
    #[default]
    InTime,
    /// It came as the timer ran out, or the UE's timer may not have covered it yet.
    MaybeLate,
    /// It has other octets than the PDU that had its number, which is not acknowledged.
    Reused,
    Late,
}

pub(super) struct Window {
    /// VR(R), VR(UR), RX_Next or RX_Next_Reassembly: the first number that is still waited for.
    pub low: u64,
    /// One more than the highest number received.
    high: u64,
    /// The UE has reported this number missing, so the capture has not lost it.
    pub nacked: Option<u64>,
    pub timer: Timer,
    /// The PDUs that did not come in time.
    arrivals: BTreeMap<u64, Arrival>,
}

impl Window {
    pub(super) fn new(first: u64, timer: Timer) -> Self {
        Self { low: first, high: first, nacked: None, timer, arrivals: BTreeMap::new() }
    }

    /// A sequence number with its wraps counted. One outside an acknowledged window lies below `low`.
    pub(super) fn number(&mut self, mode: Mode, sn: u32, parts: &Reassembly) -> u64 {
        if !mode.acknowledged {
            return extend(sn, mode.sn_bits, self.high);
        }
        // A sender that goes past a gap of which the UE never complained knows more than the capture.
        let goes_on = extend(sn, mode.sn_bits, self.high) == self.high;
        if goes_on && self.high - self.low >= mode.remembered() && self.nacked != Some(self.low) {
            self.low = parts.first_missing(self.low + 1);
        }
        extend(sn, mode.sn_bits, self.low)
    }

    /// Unacknowledged mode: notes whether a PDU that is about to be added is in time.
    pub(super) fn admit(&mut self, number: u64, now: Option<Time>, parts: &Reassembly) {
        // A hole that is filled as the timer runs out may have started it again.
        let timed = number - u64::from(parts.has_inner_hole(number));
        if number < self.low && !self.timer.may_still_wait(now, number) {
            self.arrivals.insert(number, Arrival::Late);
        } else if number < self.low || self.timer.may_have_passed(now, timed) {
            self.arrivals.entry(number).or_insert(Arrival::MaybeLate);
        }
    }

    pub(super) fn arrival(&self, first: u64, last: u64) -> Arrival {
        self.arrivals.range(first..=last).map(|(_, &arrival)| arrival).max().unwrap_or_default()
    }

    /// A PDU has been added.
    #[inline]
    pub(super) fn advance(&mut self, mode: Mode, number: u64, now: Option<Time>, parts: &Reassembly) {
        self.high = self.high.max(number + 1);
        let edge = self.high.saturating_sub(mode.window());
        while let Some(old) = self.arrivals.first_entry().filter(|old| *old.key() < edge) {
            old.remove();
        }
        self.pass(if mode.acknowledged { 0 } else { edge }, mode, now, parts);
    }

    /// Waits for nothing below `number` any more.
    #[inline]
    pub(super) fn pass(&mut self, number: u64, mode: Mode, now: Option<Time>, parts: &Reassembly) {
        self.low = parts.first_missing(self.low.max(number));
        self.high = self.high.max(self.low);
        self.timer.stop_at(self.low);
        // NR does not time the wait for the end of its newest SDU.
        let has_gap = self.high > self.low + u64::from(mode.nr) || parts.has_inner_hole(self.low);
        if has_gap && !mode.acknowledged {
            self.timer.start(now, self.high);
        }
    }

    /// Returns when the timer ran out, where it has.
    pub(super) fn expire(&mut self, mode: Mode, now: Option<Time>, parts: &Reassembly) -> Option<Time> {
        let (end, trigger) = self.timer.expire(now)?;
        self.pass(trigger, mode, Some(end), parts);
        Some(end)
    }
}
