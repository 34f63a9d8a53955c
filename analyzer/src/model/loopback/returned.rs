//! Matches each uplink packet with the downlink one that it returns.

use std::time::Duration;

use tmc_dissector::{Bearer, Direction, Discard, Fate, Layer};

use super::delay::TOLERANCE;
use super::outstanding::{Duty, Packet};
use super::print::{Legibility, Print};
use super::{
    AMPLE, Doubt, Excuse, FaultKind, Front, Loopback, Mode, Phase, Reason, Settled, Stray, Surroundings, Traffic,
};
use crate::Known;
use crate::clock::Moment;
use crate::model::routing::{Flow, Route};
use crate::model::{Fact, Step};

/// The oldest stray packet is judged without waiting once there are this many.
const MAX_STRAYS: usize = 1024;
/// HARQ, and a recorder that merges two directions, can put a packet this far behind its return.
const DISORDER: Duration = Duration::from_millis(100);

impl Loopback {
    pub(super) fn uplink(&mut self, traffic: &Traffic<'_>, around: Surroundings<'_>, step: &mut Step<'_>) {
        let (bearer, is_mode_b) = (traffic.bearer, self.is_mode_b());
        let print = traffic.print(is_mode_b);
        let highest = &mut self.lane(bearer).uplink_count;
        let is_in_order = *highest <= traffic.count;
        *highest = traffic.count.max(*highest);
        let sdap = traffic.octets(false).and_then(<[u8]>::first).filter(|_| traffic.sdap_header);
        let qfi = traffic.qfi.or(sdap.map(|header| header & 0x3f));

        let best = self.best_match(&print, bearer, qfi, around, step);
        // An end marker has an SDAP header and no data (TS 37.324 6.2.3).
        let is_marker =
            traffic.sdap_header && traffic.print(false).len == 1 && sdap.is_none_or(|header| header & 0x80 == 0);
        if is_marker && (is_mode_b || best.is_none()) {
            return;
        }
        let waited_since = self.uplink.last_data;
        self.uplink.data(step.now());
        let Some((id, packet)) = best.and_then(|id| Some((id, self.take(id, step)?))) else {
            return self.stray(traffic, print, around, step);
        };
        self.count_return(&print);
        step.facts.push(Fact::Looped(packet.at));
        if let Some(time) = step.elapsed(packet.moment).and(step.at.since(packet.at)) {
            self.round_trips.add(time);
        }
        let overtaker = self.advance(id, &packet, bearer, is_in_order, step);
        let fault = match packet.waived {
            _ if traffic.fate == Fate::Discarded(Discard::WrongMacI) => Some(FaultKind::WrongMacI),
            Some(Reason::Unjudged(_) | Reason::Excused(Excuse::Unspecified | Excuse::BeforeLoop)) => None,
            _ => (self.off_route(&packet, bearer, qfi, around, step))
                .or_else(|| self.off_time(&packet, waited_since, step))
                .or(overtaker.map(FaultKind::Overtaken)),
        };
        match (fault, illegible(&packet.print).or(illegible(&print))) {
            (Some(fault), None) | (Some(fault @ (FaultKind::Late(_) | FaultKind::Early { .. })), _) => {
                self.fault(fault, (step.at, bearer, print.len), Some(packet.at), step);
            }
            (_, Some(doubt)) => self.count(packet.at, Reason::Unjudged(doubt), 1, step),
            (None, None) => {
                self.test_delay(&packet, step);
                self.count_returned(packet.at, step);
            }
        }
    }

    fn count_return(&mut self, print: &Print) {
        self.report.packets_returned += 1;
        self.report.octets_returned += u64::from(print.len);
    }

    /// Test patterns repeat, so of the packets with this content, that one is taken which leaves the least to blame.
    fn best_match(
        &self,
        print: &Print,
        bearer: Bearer,
        qfi: Option<u8>,
        around: Surroundings<'_>,
        step: &Step<'_>,
    ) -> Option<u64> {
        let tie = self.tie(bearer);
        let is_on_path = |(_, packet): &(u64, &Packet)| tie.is_none_or(|bearer| packet.bearer == bearer);
        let flaws = |packet: &Packet| {
            let has_expired = packet
                .discard_timer
                .zip(self.due(packet, step))
                .is_some_and(|(timer, due)| step.now().after(due) > timer);
            let is_off_route = packet.has_twin && self.is_off_route(packet, bearer, qfi, around, step).is_some();
            (is_off_route, packet.duty == Duty::Waiting, !packet.is_owed(), self.is_overtaken(packet), has_expired)
        };
        let least = |candidates: &mut dyn Iterator<Item = (u64, &Packet)>| {
            let mut best = None;
            for (id, packet) in candidates.filter(is_on_path) {
                if !packet.has_twin && packet.print.digest == print.digest {
                    return Some(id);
                }
                let found = (flaws(packet), id);
                best = Some(best.map_or(found, |best| found.min(best)));
                if found.0 == Default::default() {
                    break;
                }
            }
            best.map(|(_, id)| id)
        };
        least(&mut self.outstanding.alike(print)).or_else(|| {
            let may_be_illegible = !print.has_octets() || self.outstanding.illegible > 0;
            least(
                &mut self
                    .outstanding
                    .oldest()
                    .take_while(|_| may_be_illegible)
                    .filter(|(_, packet)| packet.print.may_be(print)),
            )
        })
    }

    fn path(packet: &Packet) -> (Bearer, u16) {
        (packet.bearer, packet.flow.map_or(0, |(flow, _)| flow.digest()))
    }

    /// Whether a later packet of its path has come back.
    pub(super) fn is_overtaken(&self, packet: &Packet) -> bool {
        let is_traced = !self.is_mode_b() || packet.flow.is_some();
        let front = self.fronts.get(&Self::path(packet)).filter(|_| is_traced);
        front.zip(packet.place).is_some_and(|(front, place)| place < front.place)
    }

    /// Takes note of a return. Gives the frame of an earlier one that should have come after it.
    fn advance(&mut self, id: u64, packet: &Packet, bearer: Bearer, is_in_order: bool, step: &Step<'_>) -> Option<u64> {
        self.uplink.newest_returned = self.uplink.newest_returned.max(Some(packet.moment));
        if packet.duty == Duty::Waiting {
            self.pass_gap(packet.bearer, step.now());
        }
        if let (Some(timer), Some(place)) = (packet.discard_timer, packet.place) {
            let earlier = self.outstanding.packets.range_mut(..id).rev().take(64).map(|(_, other)| other);
            for other in earlier.filter(|other| Self::path(other) == Self::path(packet) && other.place < Some(place)) {
                let is_fresh = step.elapsed(other.moment).is_some_and(|age| age + TOLERANCE < timer);
                other.is_skipped |= is_fresh && is_in_order && !other.has_twin && !packet.has_twin && other.is_owed();
            }
        }
        let flow = packet.flow.map(|(flow, _)| flow.digest());
        self.routable.extend(flow);
        self.returns_invalid |= packet.is_invalid;
        // Only where it is known which of two packets this is, and that the UE had them in order, is order judged.
        let is_doubtful = matches!(packet.duty, Duty::Optional(_)) || !packet.print.has_octets();
        let new = Front {
            place: packet.place?,
            frame: step.at.frame,
            has_twin: packet.has_twin || is_doubtful || !is_in_order,
        };
        let overtaker = |front: &mut Front| {
            let old = *front;
            *front = if new.place >= old.place { new } else { old };
            (new.place < old.place && !new.has_twin && !old.has_twin).then_some(old.frame)
        };
        let on_path = overtaker(self.fronts.entry(Self::path(packet)).or_insert(new));
        match self.mode {
            Mode::A { .. } => on_path,
            Mode::B(_) if packet.is_buffered => {
                // A PDU session's tunnel can stand for several radio bearers.
                let flow = flow.filter(|_| matches!(bearer, Bearer::Tunnel(_))).unwrap_or(0);
                overtaker(self.buffer_fronts.entry((packet.bearer, bearer, flow)).or_insert(new))
            }
            Mode::B(_) => None,
        }
    }

    /// The UE has returned an SDU from behind a gap, so it owes those that waited with it.
    fn pass_gap(&mut self, bearer: Bearer, now: Moment) {
        if self.holes.has_open(bearer, Direction::Downlink)
            && !std::mem::replace(&mut self.lane(bearer).is_past_gap, true)
        {
            let packets = self.outstanding.packets.values_mut();
            for packet in packets.filter(|packet| packet.bearer == bearer && packet.duty == Duty::Waiting) {
                (packet.duty, packet.moment) = (Duty::Owed, now);
                if let Mode::B(delay) = &mut self.mode {
                    delay.packet(packet.at.frame, true, now);
                }
            }
        }
    }

    /// Mode B: where a packet may go, if the UE routes it between its release and `until`. `None` where that is not known.
    pub(super) fn route(&self, packet: &Packet, until: Moment, around: Surroundings<'_>) -> Option<Route> {
        let (Mode::B(delay), Some((flow, Some(pdn)))) = (&self.mode, &packet.flow) else { return None };
        around.routing.route(flow, *pdn, packet.moment.max(delay.earliest_end()).min(until)..=until)
    }

    fn is_off_route(
        &self,
        packet: &Packet,
        bearer: Bearer,
        qfi: Option<u8>,
        around: Surroundings<'_>,
        step: &Step<'_>,
    ) -> Option<Route> {
        self.route(packet, step.now(), around).filter(|route| !(route.has(bearer) && route.has_flow(qfi)))
    }

    fn off_route(
        &mut self,
        packet: &Packet,
        bearer: Bearer,
        qfi: Option<u8>,
        around: Surroundings<'_>,
        step: &Step<'_>,
    ) -> Option<FaultKind> {
        packet.flow?;
        match self.route(packet, step.now(), around) {
            Some(route) if route.has(bearer) && route.has_flow(qfi) => None,
            Some(route) if route.sessions == 0 => Some(FaultKind::NotDropped(Excuse::NoFilter)),
            Some(route) if route.drbs != 0 || matches!(bearer, Bearer::Tunnel(_)) => {
                Some(FaultKind::WrongRoute(route, qfi))
            }
            _ => {
                self.report.not_checked.get_or_insert("the uplink filters are not known, so the route is not judged");
                None
            }
        }
    }

    /// `waited_since` is when the UE sent data before this packet.
    fn off_time(&self, packet: &Packet, waited_since: Option<Moment>, step: &Step<'_>) -> Option<FaultKind> {
        if let Mode::B(delay) = &self.mode
            && packet.is_buffered
            && self.is_closed()
            && delay.is_buffering(step) == Known::Yes
        {
            let waited = delay.running_for(step).unwrap_or_default();
            return Some(FaultKind::Early { waited, first_frame: delay.first_frame, delay: delay.length });
        }
        let due = self.due(packet, step).filter(|_| packet.is_owed())?;
        // Only MAC shows when an SDU is begun, and only in unacknowledged mode is that its first transmission.
        let (silence, is_seen) =
            (&self.uplink.silence, packet.layer == Some(Layer::Mac) && !packet.is_acknowledged_mode);
        let is_stale = |timer| silence.start <= due && silence.end.after(due) > timer + AMPLE;
        if is_seen && !packet.has_twin && step.elapsed(due).is_some() && packet.discard_timer.is_some_and(is_stale) {
            return Some(FaultKind::NotDropped(Excuse::DiscardTimer));
        }
        let due = Some(due).filter(|&due| !self.uplink.is_asking(due))?;
        let is_late = step.elapsed(due.max(waited_since.unwrap_or(due))).is_some_and(|waited| waited > step.timeout);
        is_late.then(|| FaultKind::Late(step.now().after(due)))
    }

    /// Mode B: once the timer has run out, packets return at once (TS 36.509 5.4.4.3).
    fn test_delay(&mut self, packet: &Packet, step: &mut Step<'_>) {
        let Mode::B(delay) = &self.mode else { return };
        let is_after = delay.end(step.clock).is_some_and(|end| packet.moment > end.plus(TOLERANCE));
        let silence = &self.uplink.silence;
        let waited = silence.end.after(packet.moment);
        let was_free = self.reachable.is_some_and(|since| since <= packet.moment) && silence.start <= packet.moment;
        let takes_delay =
            !delay.length.is_zero() && (delay.length..delay.length + AMPLE).contains(&(waited + TOLERANCE));
        if is_after
            && was_free
            && takes_delay
            && packet.is_owed()
            && !std::mem::replace(&mut self.has_told.delayed_again, true)
        {
            step.facts.push(Fact::DelayedAgain { sent: packet.at.frame, waited, delay: delay.length });
        }
    }

    /// Since when the loop has been free to send anything. `None` while that is not known.
    fn sending_since(&self, step: &Step<'_>) -> Option<Moment> {
        match &self.mode {
            Mode::A { .. } => Some(self.closed),
            Mode::B(delay) => delay.end(step.clock).zip(self.reachable).map(|(end, reachable)| end.max(reachable)),
        }
    }

    fn stray(&mut self, traffic: &Traffic<'_>, print: Print, around: Surroundings<'_>, step: &mut Step<'_>) {
        let (bearer, now) = (traffic.bearer, step.now());
        let is_known = || print.has_octets() && self.settled.iter().any(|old| old.print.digest == print.digest);
        // Until the loop is closed, and once it is open, the UE may send data of its own.
        let is_like = |(_, packet): (u64, &Packet)| packet.bearer == bearer && packet.print.len == print.len;
        let may_be_last = || self.phase == Phase::Ending && self.outstanding.oldest().any(is_like);
        if self.phase != Phase::Closed && !is_known() && !may_be_last() {
            return;
        }
        if self.strays.len() == MAX_STRAYS {
            self.judge_stray(step);
        }
        let free = self.sending_since(step);
        let is_first = self.report.outcomes.returned == 0;
        let was_queued = is_first
            && ((self.overtook[Direction::Downlink as usize] && free.is_none_or(|free| now.after(free) < AMPLE))
                || (self.overtook[Direction::Uplink as usize] && now.after(self.closed) < AMPLE));
        let suspect = self.suspect(&print, bearer);
        let suspected = suspect.and_then(|id| self.outstanding.packets.get_mut(&id));
        let is_owed = suspected.is_some_and(|packet| {
            packet.is_suspected = true;
            packet.is_owed()
        });
        let is_one_way = matches!(bearer, Bearer::Tunnel(_)) && !around.has_downlink_tunnel;
        let reason = (self.waived.filter(|_| !is_owed).or(self.size_doubt(bearer)))
            .or(was_queued.then_some(Reason::Excused(Excuse::BeforeLoop)))
            .or(is_one_way.then_some(Reason::Unjudged(Doubt::OneWay)));
        let is_icmp = traffic.octets(true).and_then(Flow::of).is_some_and(|flow| flow.is_icmp());
        self.strays.push_back(Stray { at: step.at, moment: now, bearer, print, is_icmp, suspect, reason });
    }

    /// The packet that a stray one may be a wrong copy of: in mode A its like on another bearer, else one whose turn it is.
    fn suspect(&self, print: &Print, bearer: Bearer) -> Option<u64> {
        let (tie, is_free) = (self.tie(bearer), |packet: &Packet| !packet.is_suspected);
        let elsewhere = self.outstanding.alike(print).find(|(_, packet)| is_free(packet) && print.has_octets());
        let in_turn = self.outstanding.oldest().filter(|(_, packet)| {
            is_free(packet) && tie.is_none_or(|bearer| packet.bearer == bearer) && !self.is_overtaken(packet)
        });
        let likeliest =
            || in_turn.take(16).min_by_key(|(_, packet)| (!packet.is_owed(), packet.print.len != print.len));
        elsewhere.or_else(likeliest).map(|(id, _)| id)
    }

    /// A downlink packet comes after an uplink one with its content. Returns whether that is its return.
    pub(super) fn explain_stray(
        &mut self,
        print: &Print,
        bearer: Bearer,
        fills_hole: bool,
        step: &mut Step<'_>,
    ) -> bool {
        let tie = self.tie(bearer);
        let fits = |stray: &Stray| {
            let is_close = step.elapsed(stray.moment).is_some_and(|after| after <= DISORDER);
            let is_due = stray.suspect.is_some_and(|id| self.outstanding.packets.contains_key(&id));
            let is_explained = fills_hole || (is_close && !is_due);
            is_explained
                && print.has_octets()
                && stray.print.digest == print.digest
                && tie.is_none_or(|own| stray.bearer == own)
        };
        let Some(stray) = self.strays.iter().position(fits).and_then(|place| self.strays.remove(place)) else {
            return false;
        };
        self.clear_suspect(&stray);
        self.count_return(print);
        self.count_returned(step.at, step);
        true
    }

    fn clear_suspect(&mut self, stray: &Stray) {
        stray
            .suspect
            .and_then(|id| self.outstanding.packets.get_mut(&id))
            .into_iter()
            .for_each(|packet| packet.is_suspected = false);
    }

    /// Settles the oldest stray packet.
    pub(super) fn judge_stray(&mut self, step: &mut Step<'_>) {
        let Some(stray) = self.strays.pop_front() else { return };
        self.clear_suspect(&stray);
        let Stray { at, moment, bearer, print, .. } = stray;
        let (uplink, tie) = ((at, bearer, print.len), self.tie(bearer));
        let is_it = |old: &Settled| print.has_octets() && old.print.digest == print.digest && old.at.frame <= at.frame;
        let allowed = self.settled.iter().position(|old| is_it(old) && old.on_return.is_none());
        if let Some(old) = allowed.and_then(|place| self.settled.remove(place)) {
            if old.reason.is_some() {
                self.count_return(&print);
                self.count_returned(old.at, step);
            }
            return;
        }
        let free = self.sending_since(step);
        // A hole of no known size hides only what can be due when it shows.
        let is_recent = |hole: &super::holes::Hole| {
            hole.left.is_some()
                || free.is_none_or(|free| moment <= step.clock.deadline(free.max(hole.moment), step.timeout))
        };
        if let Some(reason) = self.holes.claim(tie, Direction::Downlink, is_recent) {
            return self.count(at, reason, 1, step);
        }
        let forbidden = self.settled.iter().rposition(is_it).and_then(|place| self.settled.remove(place));
        if let Some(Settled { at: sent, on_return: Some(fault), .. }) = forbidden.filter(|_| stray.reason.is_none()) {
            return self.fault(fault, uplink, Some(sent), step);
        }
        let is_later =
            |(_, packet): &(u64, &Packet)| packet.at.frame > at.frame && packet.is_owed() && print.has_octets();
        let later = self.outstanding.alike(&print).find(is_later).map(|(id, _)| id);
        let suspect = stray.suspect.filter(|id| self.outstanding.packets.contains_key(id));
        if let Some(reason) = stray.reason {
            // It stands for the packet that it may return.
            let sent = suspect.filter(|id| !self.outstanding.packets[id].is_owed()).and_then(|id| self.take(id, step));
            return self.count(sent.map_or(at, |packet| packet.at), reason, 1, step);
        }
        let Some(packet) = later.or(suspect).and_then(|id| self.take(id, step)) else {
            return self.fault(FaultKind::Unexpected(self.has_unread_discards), uplink, None, step);
        };
        let is_unproved = [&print, &packet.print].iter().any(|print| print.legibility == Legibility::Unproved);
        let fault = match packet.print {
            _ if later.is_some() => FaultKind::BeforeDelivery,
            due if due.digest == print.digest => FaultKind::WrongBearer(packet.bearer),
            due if due.len == print.len && is_unproved && self.report.outcomes.returned == 0 => {
                return self.count(packet.at, Reason::Unjudged(Doubt::UnprovedKey), 1, step);
            }
            _ if stray.is_icmp && self.is_mode_b() && !packet.flow.is_some_and(|(flow, _)| flow.is_icmp()) => {
                FaultKind::IcmpReply
            }
            _ if stray.is_icmp && packet.print.len != print.len => FaultKind::IcmpReply,
            due => FaultKind::Changed(print.difference(&due)),
        };
        if !matches!(fault, FaultKind::IcmpReply) {
            self.count_return(&print);
        }
        self.fault(fault, uplink, Some(packet.at), step);
    }
}

fn illegible(print: &Print) -> Option<Doubt> {
    match print.legibility {
        Legibility::Ciphered => Some(Doubt::Ciphered),
        Legibility::Compressed => Some(Doubt::Compressed),
        Legibility::Plain | Legibility::Unproved => None,
    }
}
