//! When a packet is due, and what becomes of one that does not come back.

use std::time::Duration;

use tmc_dissector::{Bearer, Direction, Layer};

use super::delay::TOLERANCE;
use super::outstanding::{Duty, Packet};
use super::{AMPLE, Doubt, Excuse, FaultKind, Loopback, Mode, Reason, Settled, Surroundings};
use crate::clock::Moment;
use crate::model::Step;

/// The UE cannot use a grant for a packet that it has had for less than this.
const PROCESSING: Duration = Duration::from_millis(20);
/// A UE that has a bearer this soon after its packet was free has asked for it unhindered.
const PROMPT: Duration = Duration::from_secs(3);
/// With this many packets outstanding, the oldest is judged without waiting for a sequence number to clear the capture.
const MAX_PATIENCE: usize = 4096;

impl Loopback {
    /// When the loop was free to send a packet. `None` while that is not known.
    fn free(&self, packet: &Packet, step: &Step<'_>) -> Option<Moment> {
        match &self.mode {
            _ if packet.duty == Duty::Waiting => None,
            Mode::A { .. } => Some(packet.moment),
            Mode::B(delay) => Some(delay.end(step.clock)?.max(packet.moment)),
        }
    }

    /// When it also had a bearer for that.
    pub(super) fn due(&self, packet: &Packet, step: &Step<'_>) -> Option<Moment> {
        let free = self.free(packet, step)?;
        if packet.had_time { Some(free) } else { Some(free.max(self.reachable?)) }
    }

    /// Whether the uplink has shown that it could have carried the packet.
    fn had_room(&self, packet: &Packet, due: Moment) -> bool {
        let is_passed =
            self.uplink.newest_returned.is_some_and(|newest| newest.after(due) >= AMPLE) && !self.uplink.is_asking(due);
        is_passed || self.is_overtaken(packet) || self.uplink.padding_from(due.plus(PROCESSING)).is_some()
    }

    /// Whether the UE is still working through what was before the packet, or is given no grant for it.
    pub(super) fn is_starved(&self, packet: &Packet, due: Moment, step: &Step<'_>) -> bool {
        let is_busy = self.uplink.last_data.is_some_and(|last| last >= due && step.now().after(last) < AMPLE);
        (is_busy || self.uplink.is_asking(due)) && !self.had_room(packet, due)
    }

    /// Whether the packet's path has had an SDU since `moment`, whose sequence number would show a hole before it.
    fn is_cleared(&self, bearer: Bearer, direction: Direction, moment: Moment) -> bool {
        let tie = self.tie(bearer);
        let mut lanes = self.lanes.iter().filter(|(own, _)| tie.is_none_or(|bearer| *own == bearer));
        self.tunnelled == Some(true) || lanes.any(|(_, lane)| lane.last[direction as usize] > Some(moment))
    }

    /// The oldest packet that has a deadline, and that deadline.
    fn next_overdue(&self, around: Surroundings<'_>, step: &Step<'_>) -> Option<(u64, Moment)> {
        let (id, packet) = self.outstanding.oldest().take(64).find(|(_, packet)| packet.duty != Duty::Waiting)?;
        let due = self.due(packet, step)?;
        let is_judgeable = around.heard > Some(due) && self.is_cleared(packet.bearer, Direction::Uplink, due);
        let progress = self.uplink.last_data.filter(|&last| last > due && !self.had_room(packet, due));
        let deadline = step.clock.deadline(progress.unwrap_or(due), step.timeout);
        (is_judgeable || self.outstanding.len() > MAX_PATIENCE).then_some((id, deadline))
    }

    fn stray_deadline(&self, step: &Step<'_>) -> Option<Moment> {
        let stray =
            self.strays.front().filter(|stray| self.is_cleared(stray.bearer, Direction::Downlink, stray.moment))?;
        let suspect = stray.suspect.and_then(|id| self.outstanding.packets.get(&id));
        let from = suspect.map_or(Some(stray.moment), |packet| self.due(packet, step))?;
        Some(step.clock.deadline(from.max(stray.moment), step.timeout))
    }

    /// Whether no packet waits for its outcome.
    fn is_idle(&self) -> bool {
        self.outstanding.len() == 0 && self.strays.is_empty()
    }

    fn last_deadline(&self, step: &Step<'_>) -> Option<Moment> {
        let ended = self.ended.filter(|_| !self.is_idle())?;
        Some(step.clock.deadline(self.strays.back().map_or(ended, |last| last.moment.max(ended)), step.timeout))
    }

    pub(crate) fn deadline(&self, around: Surroundings<'_>, step: &Step<'_>) -> Option<Moment> {
        if self.is_idle() {
            return None;
        }
        let packet = self.next_overdue(around, step).map(|(_, deadline)| deadline);
        [packet, self.stray_deadline(step), self.last_deadline(step)].into_iter().flatten().min()
    }

    pub(crate) fn expire(&mut self, around: Surroundings<'_>, step: &mut Step<'_>) {
        let clock = step.clock;
        while self.stray_deadline(step).is_some_and(|deadline| clock.has_passed(deadline)) {
            self.judge_stray(step);
        }
        while let Some((id, _)) = self.next_overdue(around, step).filter(|&(_, deadline)| clock.has_passed(deadline)) {
            self.give_up(id, around, step);
        }
        if self.last_deadline(step).is_some_and(|deadline| clock.has_passed(deadline)) {
            self.settle_all(around, step);
        }
    }

    pub(super) fn settle_all(&mut self, around: Surroundings<'_>, step: &mut Step<'_>) {
        while !self.strays.is_empty() {
            self.judge_stray(step);
        }
        while let Some(&id) = self.outstanding.packets.keys().next() {
            self.give_up(id, around, step);
        }
        for hole in std::mem::take(&mut self.holes.0) {
            self.count(hole.at, hole.reason, hole.unclaimed(), step);
        }
    }

    /// The UE drops what it has queued. A packet that has had its time stays owed.
    pub(crate) fn interrupt(&mut self, reason: Reason, step: &Step<'_>) {
        self.interrupt_some(|_| true, reason, step);
    }

    pub(super) fn interrupt_some(&mut self, is_affected: impl Fn(&Packet) -> bool, reason: Reason, step: &Step<'_>) {
        let now = step.now();
        let judge = |packet: &Packet| {
            let due = self.due(packet, step).filter(|&due| due <= now.plus(TOLERANCE))?;
            let has_expired = packet.discard_timer.is_some_and(|timer| now.after(due) > timer);
            Some(match now.after(due) {
                _ if self.is_overtaken(packet) || has_expired => None,
                age if age < AMPLE => Some(reason),
                _ if self.is_starved(packet, due, step) => Some(Reason::Excused(Excuse::Starved)),
                _ => self.idle_reason(packet, step),
            })
        };
        let affected = self
            .outstanding
            .packets
            .iter()
            .filter(|(_, packet)| packet.is_owed() && !packet.had_time && is_affected(packet));
        let judged: Vec<_> = affected.filter_map(|(&id, packet)| Some((id, judge(packet)?))).collect();
        for (id, waived) in judged {
            self.outstanding
                .packets
                .entry(id)
                .and_modify(|packet| (packet.waived, packet.had_time) = (waived, waived.is_none()));
        }
    }

    /// The loop ends, or is seen no more. `reason` is for the packets that are on their way.
    pub(super) fn cut_short(&mut self, reason: Reason, step: &Step<'_>) {
        self.interrupt(reason, step);
        let now = step.now();
        let judge = |packet: &Packet| match self.free(packet, step).filter(|&free| free <= now) {
            None if matches!(reason, Reason::Excused(_)) => Reason::Excused(Excuse::Delayed),
            Some(_) if self.is_barred || step.broadcast.barring.is_some_and(|barred| barred >= self.closed) => {
                Reason::Excused(Excuse::Barred)
            }
            Some(free) if now.after(free) >= AMPLE => Reason::Unjudged(Doubt::NoBearer),
            _ => reason,
        };
        let left = self.outstanding.packets.iter().filter(|(_, packet)| packet.is_owed() && !packet.had_time);
        let judged: Vec<_> = left.map(|(&id, packet)| (id, judge(packet))).collect();
        for (id, reason) in judged {
            self.outstanding.packets.entry(id).and_modify(|packet| packet.waived = Some(reason));
        }
        self.ended = Some(now);
    }

    /// A UE that cannot get a connection for its packet may drop it, and nothing shows that drop.
    fn idle_reason(&self, packet: &Packet, step: &Step<'_>) -> Option<Reason> {
        let (free, back) = (self.free(packet, step)?, self.reachable?);
        match self.paused {
            Some(paused) if packet.moment <= paused && back > free && self.is_barred => {
                Some(Reason::Excused(Excuse::Barred))
            }
            Some(paused) if packet.moment <= paused && back.after(free) > PROMPT => {
                Some(Reason::Unjudged(Doubt::NoBearer))
            }
            _ => None,
        }
    }

    fn give_up(&mut self, id: u64, around: Surroundings<'_>, step: &mut Step<'_>) {
        while !self.strays.is_empty() && self.outstanding.packets.get(&id).is_some_and(|packet| packet.is_suspected) {
            self.judge_stray(step);
        }
        let Some(packet) = self.take(id, step) else { return };
        let Packet { at, bearer, print, .. } = packet;
        let reason = self.why_not_returned(&packet, around, step);
        if reason.is_none() {
            self.report.packets_lost += 1;
            self.fault(FaultKind::NeverReturned, (at, bearer, print.len), None, step);
        }
        let on_return =
            (reason == Some(Reason::Excused(Excuse::NoFilter))).then_some(FaultKind::NotDropped(Excuse::NoFilter));
        match reason {
            // A hole stands for its return, so no other is awaited.
            Some(reason @ Reason::Unjudged(Doubt::Hole)) => self.count(at, reason, 1, step),
            _ => self.settle(Settled { at, print, reason, on_return }, step),
        }
    }

    /// `None` where it is the UE's fault.
    fn why_not_returned(&mut self, packet: &Packet, around: Surroundings<'_>, step: &Step<'_>) -> Option<Reason> {
        let due = self.due(packet, step).unwrap_or(packet.moment);
        let route = self.route(packet, due.plus(AMPLE), around);
        if route.is_some_and(|route| route.sessions == 0) {
            return Some(Reason::Excused(Excuse::NoFilter));
        }
        if packet.is_invalid && !self.returns_invalid {
            return Some(Reason::Excused(Excuse::NotIp));
        }
        let tie = self.tie(packet.bearer);
        let mut in_hole = || self.holes.claim(tie, Direction::Uplink, |hole| hole.moment >= packet.moment);
        let reason = match (packet.reason(), packet.duty) {
            (Some(reason), _) => return Some(reason),
            (None, Duty::Waiting) => {
                in_hole().unwrap_or_else(|| match self.holes.has_open(packet.bearer, Direction::Downlink) {
                    true => Reason::Unjudged(Doubt::Hole),
                    false => Reason::Excused(Excuse::BehindGap),
                })
            }
            (None, _) => match in_hole() {
                Some(reason) => reason,
                None if route.is_some_and(|route| route.may_drop) => Reason::Excused(Excuse::NoFilter),
                None => return self.held_back(packet, due, route.is_some(), step),
            },
        };
        Some(reason)
    }

    /// What else can have kept an owed packet from the uplink.
    fn held_back(&mut self, packet: &Packet, due: Moment, is_routed: bool, step: &Step<'_>) -> Option<Reason> {
        if let Some(timer) = packet.discard_timer.filter(|_| !packet.is_skipped) {
            let tie = self.tie(packet.bearer);
            let mut lanes = self.lanes.iter_mut().filter(|(own, _)| tie.is_none_or(|bearer| *own == bearer));
            let has_skipped = lanes.find(|(_, lane)| lane.skipped > 0).map(|(_, lane)| lane.skipped -= 1).is_some();
            let had_grant =
                self.uplink.padding_from(due.plus(PROCESSING)).is_some_and(|padding| padding.after(due) < timer);
            match packet.layer {
                _ if had_grant => {}
                Some(Layer::Mac) => return Some(Reason::Excused(Excuse::DiscardTimer)),
                _ if has_skipped => return Some(Reason::Excused(Excuse::DiscardTimer)),
                _ => return Some(Reason::Unjudged(Doubt::DiscardTimer)),
            }
        }
        if !packet.had_time {
            if self.is_starved(packet, due, step) {
                return Some(Reason::Excused(Excuse::Starved));
            }
            if let Some(reason) = self.idle_reason(packet, step) {
                return Some(reason);
            }
        }
        let may_be_filtered =
            packet.flow.is_some_and(|(flow, _)| !is_routed && !self.routable.contains(&flow.digest()));
        may_be_filtered.then_some(Reason::Unjudged(Doubt::UnknownFilters))
    }
}
