//! The UE's PDCP receiver of one DRB (TS 36.323 5.1.2 and 5.2.2, TS 38.323 5.1.2 and 5.2.2), and what the UE
//! has acknowledged of it.

use std::collections::{BTreeMap, VecDeque};

use super::numbering::{Carriage, Numbering};
use crate::radio::rlc::{Acknowledgement, Arrival};
use crate::radio::rrc::CellGroup;
use crate::radio::timer::Timer;
use crate::{Discard, Fate, Time};

/// The most SDUs that wait, and that are remembered until they are acknowledged.
const MAX_KEPT: usize = 8192;
/// How many are remembered where no acknowledgement can come.
const RECENT: usize = 64;

/// Which of the receive procedures applies.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Procedure {
    LteAcknowledged,
    LteUnacknowledged,
    Nr,
}

/// An SDU that has been sent.
#[derive(Clone, Copy)]
pub(crate) struct Sent {
    pub id: u64,
    pub count: i64,
    /// Tells it from another SDU under the same number.
    pub digest: u64,
    /// `None` where the capture has no RLC, and once that has been re-established.
    pub carriage: Option<Carriage>,
    pub is_doubted: bool,
}

#[derive(Default)]
pub(crate) struct Downlink {
    pub numbering: Numbering,
    /// RX_DELIV, or one more than Last_Submitted_PDCP_RX_SN.
    due: Option<i64>,
    /// The `id` of each SDU that PDCP holds, by COUNT. With `outOfOrderDelivery` it has been delivered.
    stored: BTreeMap<i64, u64>,
    /// What LTE's RLC holds.
    held: Vec<Sent>,
    /// What PDCP has taken and the UE has not acknowledged.
    unacknowledged: VecDeque<Sent>,
    /// The RLC PDUs that the UE has asked for, and that have not been sent again.
    nacked: Vec<u64>,
    /// Whether the UE has SDUs after the last one, which the capture lacks.
    is_ahead: bool,
    /// Whether any SDU has been doubted.
    has_doubts: bool,
    pub timer: Timer,
    pub out_of_order: bool,
    /// The SDUs whose fate has changed, each with the time where a timer did it.
    pub settled: Vec<(u64, Fate, Option<Time>)>,
}

impl Downlink {
    /// COUNT starts again at 0, once what is stored has been delivered.
    pub(crate) fn restart(&mut self) {
        self.deliver_below(i64::MAX, None);
        let (timer, out_of_order, settled) =
            (self.timer.stopped(), self.out_of_order, std::mem::take(&mut self.settled));
        *self = Self { numbering: Numbering::at_zero(), due: Some(0), timer, out_of_order, settled, ..Self::default() };
    }

    /// The COUNT that the UE gives a sequence number. One below its window can be negative.
    pub(crate) fn count(&mut self, sn: u32, bits: u8, procedure: Procedure, carriage: Option<Carriage>) -> i64 {
        if procedure == Procedure::LteUnacknowledged {
            return self.numbering.count(sn, bits, carriage);
        }
        // A sender that fills the window behind a gap knows more than the capture.
        let span = self.stored.last_key_value().zip(self.due).map_or(0, |((last, _), due)| last + 1 - due);
        if span >= (1 << (bits - 1)).min(MAX_KEPT as i64) {
            self.deliver_below(i64::MAX, None);
        }
        Numbering::nearest(sn, bits, *self.due.get_or_insert(sn.into()))
    }

    /// Whether PDCP has taken this very SDU, and the capture may merely have it twice.
    pub(crate) fn repeats(&mut self, count: i64, digest: u64) -> bool {
        let is_same = |old: &&mut Sent| (old.count, old.digest) == (count, digest);
        let is_new = self.numbering.is_new(count);
        let Some(old) = (!is_new).then(|| self.unacknowledged.iter_mut().rfind(is_same)).flatten() else {
            return false;
        };
        if std::mem::take(&mut old.is_doubted) && !self.stored.contains_key(&count) {
            self.settled.push((old.id, Fate::Delivered, None));
        }
        true
    }

    /// RLC has an SDU whole, and delivers those that end up to `rlc_edge`.
    #[inline]
    pub(crate) fn arrive(&mut self, sdu: Sent, procedure: Procedure, rlc_edge: u64, now: Option<Time>) -> Fate {
        let Some(Carriage { arrival, first, last, .. }) = sdu.carriage else {
            return self.receive(sdu, procedure, false, now);
        };
        self.has_doubts |= arrival == Arrival::MaybeLate;
        let shares_number = |old: &&Sent| old.carriage.is_some_and(|old| old.first <= last && first <= old.last);
        let fate = match arrival {
            Arrival::Late => return Fate::Discarded(Discard::Late),
            Arrival::Reused => {
                let old = self.unacknowledged.iter().chain(&self.held).rfind(shares_number);
                return old.map_or(Fate::Discarded(Discard::Duplicate), |old| Fate::Instead(old.id));
            }
            _ if last > rlc_edge && self.held.len() < MAX_KEPT => {
                self.held.push(sdu);
                Fate::Waiting
            }
            _ => {
                self.release(sdu.carriage.map(|carriage| carriage.group), last.saturating_sub(1), procedure, now);
                self.receive(sdu, procedure, false, now)
            }
        };
        self.qualify(&sdu, fate)
    }

    fn qualify(&self, sdu: &Sent, fate: Fate) -> Fate {
        match sdu.carriage.map(|carriage| carriage.arrival) {
            _ if sdu.is_doubted && fate == Fate::Delivered => Fate::Doubtful(Discard::Unacknowledged),
            Some(Arrival::MaybeLate) if fate == Fate::Delivered => Fate::Doubtful(Discard::Late),
            _ => fate,
        }
    }

    /// LTE's RLC delivers the SDUs that end up to `edge`.
    #[inline]
    pub(crate) fn release(&mut self, group: Option<CellGroup>, edge: u64, procedure: Procedure, now: Option<Time>) {
        if !self.held.is_empty() {
            self.release_held(group, edge, procedure, false, now);
        }
    }

    /// RLC delivers all that is whole, and forgets its numbers (TS 36.322 5.4).
    pub(crate) fn reestablish_rlc(&mut self, group: CellGroup, procedure: Procedure) {
        self.release_held(Some(group), u64::MAX, procedure, true, None);
        self.unacknowledged.iter_mut().for_each(|sdu| _ = sdu.carriage.take_if(|carriage| carriage.group == group));
        self.nacked.clear();
        self.numbering.forget_rlc();
    }

    fn release_held(
        &mut self,
        group: Option<CellGroup>,
        edge: u64,
        procedure: Procedure,
        reset: bool,
        now: Option<Time>,
    ) {
        let is_free = |sdu: &mut Sent| sdu.carriage.is_some_and(|own| Some(own.group) == group && own.last <= edge);
        let mut free: Vec<_> = self.held.extract_if(.., is_free).collect();
        free.sort_by_key(|sdu| sdu.carriage.map(|carriage| (carriage.first, carriage.last)));
        for sdu in free {
            let fate = self.receive(sdu, procedure, reset, now);
            self.settled.push((sdu.id, self.qualify(&sdu, fate), now));
        }
    }

    /// `reset` where a re-establishment of RLC delivers it.
    #[inline]
    fn receive(&mut self, sdu: Sent, procedure: Procedure, reset: bool, now: Option<Time>) -> Fate {
        let (count, due) = (sdu.count, self.due.unwrap_or(sdu.count));
        let is_known = count < due || (!self.stored.is_empty() && self.stored.contains_key(&count));
        if is_known && (procedure != Procedure::LteUnacknowledged || sdu.carriage.is_none()) {
            return self.refuse(&sdu, due, procedure, now);
        }
        let is_awaited = sdu.carriage.is_some_and(|carriage| carriage.acknowledged);
        if self.unacknowledged.len() >= if is_awaited { MAX_KEPT } else { RECENT } {
            self.unacknowledged.pop_front();
        }
        let may_be_late = self.timer.may_have_passed(now, count as u64);
        let late = |carriage| if may_be_late { Carriage { arrival: Arrival::MaybeLate, ..carriage } } else { carriage };
        self.unacknowledged.push_back(Sent { carriage: sdu.carriage.map(late), ..sdu });
        self.has_doubts |= may_be_late;
        let is_ahead = std::mem::take(&mut self.is_ahead);
        let waits = match procedure {
            Procedure::Nr => !is_ahead,
            Procedure::LteAcknowledged => reset,
            Procedure::LteUnacknowledged => false,
        };
        let fate = if count > due && waits {
            self.stored.insert(count, sdu.id);
            if self.out_of_order { Fate::Delivered } else { Fate::Waiting }
        } else {
            self.deliver_below(count + 1, now);
            Fate::Delivered
        };
        if procedure == Procedure::Nr {
            self.time_gap(now);
        }
        if may_be_late { Fate::Doubtful(Discard::Late) } else { fate }
    }

    fn refuse(&self, sdu: &Sent, due: i64, procedure: Procedure, now: Option<Time>) -> Fate {
        match self.unacknowledged.iter().rfind(|old| old.count == sdu.count) {
            Some(old) if old.digest != sdu.digest => Fate::Instead(old.id),
            Some(_) => Fate::Discarded(Discard::Duplicate),
            None if sdu.count < 0 || due - sdu.count > RECENT as i64 => Fate::Discarded(Discard::OutsideWindow),
            // A log of PDCP does not show in which order LTE's RLC was given its PDUs.
            None if sdu.carriage.is_none() && procedure != Procedure::Nr => Fate::Doubtful(Discard::Late),
            None if !self.numbering.was_skipped(sdu.count) => Fate::Discarded(Discard::Duplicate),
            None if self.timer.may_still_wait(now, sdu.count as u64) => Fate::Doubtful(Discard::Late),
            None => Fate::Discarded(Discard::Late),
        }
    }

    /// Delivers what is stored below `end`, and what follows that with no gap.
    #[inline]
    fn deliver_below(&mut self, end: i64, time: Option<Time>) {
        let mut due = if end == i64::MAX { self.due.unwrap_or(0) } else { end };
        while let Some(first) = self.stored.first_entry().filter(|first| *first.key() <= end.max(due)) {
            due = due.max(first.key() + 1);
            let id = first.remove();
            let sdu = self.has_doubts.then(|| self.unacknowledged.iter().rfind(|sdu| sdu.id == id)).flatten();
            let fate = sdu.map_or(Fate::Delivered, |sdu| self.qualify(sdu, Fate::Delivered));
            self.settled.extend((!self.out_of_order).then_some((id, fate, time)));
        }
        self.due = Some(due);
        self.timer.stop_at(due.max(0) as u64);
    }

    fn time_gap(&mut self, now: Option<Time>) {
        if let Some((&last, _)) = self.stored.last_key_value() {
            self.timer.start(now, last as u64 + 1);
        }
    }

    pub(crate) fn expire(&mut self, now: Option<Time>) {
        while let Some((end, trigger)) = self.timer.expire(now) {
            self.deliver_below(trigger as i64, Some(end));
            self.time_gap(Some(end));
        }
    }

    /// The UE's RLC STATUS.
    pub(crate) fn acknowledge(&mut self, group: CellGroup, status: &Acknowledgement) {
        if status.lost.is_some() && status.nacked.is_empty() {
            self.deliver_below(i64::MAX, None);
            self.is_ahead = status.lost.is_some_and(|(_, last)| self.numbering.ends_before(last));
        }
        let first_nacked = status.nacked.iter().map(|run| run.start).min().unwrap_or(u64::MAX);
        let in_group = |sdu: &Sent| sdu.carriage.filter(|carriage| carriage.group == group);
        self.confirm(|sdu| in_group(sdu).is_some_and(|carriage| carriage.last < status.below.min(first_nacked)));
        // The first SDU that the UE lacks holds back those after it.
        let is_nacked = |sdu: &Sent, run: &std::ops::Range<u64>| {
            in_group(sdu).is_some_and(|carriage| carriage.first < run.end && run.start <= carriage.last)
        };
        let lacking = status.nacked.iter().filter(|run| self.unacknowledged.iter().any(|sdu| is_nacked(sdu, run)));
        let lacking = lacking.filter(|run| !status.unsent.contains(run));
        self.nacked = lacking.flat_map(Clone::clone).take(RECENT).collect();
        if let Some(&first) = self.nacked.iter().min() {
            self.doubt(|sdu| in_group(sdu).is_some_and(|carriage| carriage.last >= first));
        }
    }

    /// An RLC PDU is sent again.
    pub(crate) fn repeat(&mut self, number: u64) {
        if let Some(place) = self.nacked.iter().position(|&nacked| nacked == number) {
            self.nacked.swap_remove(place);
            let doubted = self.unacknowledged.iter_mut().filter(|sdu| sdu.is_doubted && sdu.carriage.is_some());
            for sdu in doubted.filter(|_| self.nacked.is_empty()) {
                sdu.is_doubted = false;
                self.settled.extend((!self.stored.contains_key(&sdu.count)).then_some((sdu.id, Fate::Delivered, None)));
            }
        }
    }

    /// The UE's PDCP status report says that it has all below this sequence number or COUNT.
    pub(crate) fn report(&mut self, first_missing: u32, bits: u8) {
        let first_missing = Numbering::nearest(first_missing, bits, self.due.unwrap_or(0));
        self.confirm(|sdu| sdu.count < first_missing);
        if self.due.is_some_and(|due| due < first_missing) {
            self.deliver_below(first_missing, None);
        }
    }

    fn confirm(&mut self, has: impl Fn(&Sent) -> bool) {
        self.unacknowledged.retain(|sdu| {
            let is_cleared = sdu.is_doubted && has(sdu) && !self.stored.contains_key(&sdu.count);
            self.settled.extend(is_cleared.then_some((sdu.id, Fate::Delivered, None)));
            !has(sdu)
        });
    }

    /// The link has broken, so the UE may lack what it has not acknowledged.
    pub(crate) fn break_link(&mut self) {
        self.doubt(|sdu| sdu.carriage.is_some_and(|carriage| carriage.acknowledged));
    }

    fn doubt(&mut self, may_lack: impl Fn(&Sent) -> bool) {
        self.has_doubts = true;
        self.held.iter_mut().for_each(|sdu| sdu.is_doubted |= may_lack(sdu));
        for sdu in self.unacknowledged.iter_mut().filter(|sdu| !sdu.is_doubted && may_lack(sdu)) {
            sdu.is_doubted = true;
            if self.out_of_order || !self.stored.contains_key(&sdu.count) {
                self.settled.push((sdu.id, Fate::Doubtful(Discard::Unacknowledged), None));
            }
        }
    }
}
