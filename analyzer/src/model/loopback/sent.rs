//! What the UE owes for each downlink packet, and what layer 2 adds to that.

use tmc_dissector::{Bearer, Content, Direction, Discard, Fate, Layer, Layer2Note};

use super::holes::Hole;
use super::outstanding::{Duty, Packet};
use super::print::{Legibility, Print};
use super::{AMPLE, Doubt, Excuse, FaultKind, Loopback, Mode, Phase, Reason, Settled, Surroundings, Traffic};
use crate::Known;
use crate::model::routing::Flow;
use crate::model::state::IdSet;
use crate::model::{Fact, Step};

/// The most packets that all loops together wait for: 700 MB of 1,400-octet packets.
const MAX_HELD: usize = 500_000;
/// The buffer's fill is worked out once for this many octets.
const BUFFER_STEP: u64 = 1400;

impl<'a> Traffic<'a> {
    /// The octets of the PDCP SDU, or of the SDAP SDU inside it.
    pub(super) fn octets(&self, inside_sdap: bool) -> Option<&'a [u8]> {
        let (Content::Plain(sdu) | Content::Unproved(sdu)) = self.content else { return None };
        sdu.get(usize::from(inside_sdap && self.sdap_header)..)
    }

    pub(super) fn print(&self, inside_sdap: bool) -> Print {
        let digest = self.digest.filter(|_| !(inside_sdap && self.sdap_header));
        match (self.content, self.octets(inside_sdap)) {
            (Content::Plain(_), Some(octets)) => Print::of(octets, digest, Legibility::Plain),
            (_, Some(octets)) => Print::of(octets, digest, Legibility::Unproved),
            (Content::Ciphered(len), _) => {
                Print::of_length(len.saturating_sub((inside_sdap && self.sdap_header).into()), Legibility::Ciphered)
            }
            _ => Print::of_length(0, Legibility::Compressed),
        }
    }
}

impl Loopback {
    pub(crate) fn traffic(&mut self, traffic: &Traffic<'_>, around: Surroundings<'_>, step: &mut Step<'_>) {
        let is_tunnelled = matches!(traffic.bearer, Bearer::Tunnel(_));
        if self.is_closed() {
            self.tunnelled.get_or_insert(is_tunnelled);
        }
        if self.tunnelled == Some(!is_tunnelled) {
            return;
        }
        let (now, Traffic { bearer, direction, count, .. }) = (step.now(), *traffic);
        let last = &mut self.lane(bearer).last[direction as usize];
        *last = Some(now).max(*last);
        let fills_hole = !self.holes.0.is_empty()
            && count.is_some_and(|(epoch, count)| self.holes.fill(bearer, direction, epoch, count));
        // Small data is sent with no word from RRC that the bearer is back.
        self.resume(step);
        match direction {
            Direction::Downlink => self.downlink(traffic, fills_hole, around, step),
            Direction::Uplink => self.uplink(traffic, around, step),
        }
    }

    /// What has to come back: mode A loops PDCP SDUs, and mode B the SDAP SDUs inside them.
    fn due_print(&mut self, traffic: &Traffic<'_>) -> Print {
        let Mode::A { sizes, .. } = &self.mode else { return traffic.print(true) };
        let size =
            sizes.iter().rfind(|&&(drb, _)| Bearer::Drb(drb) == traffic.bearer).map(|&(_, size)| usize::from(size));
        match (size.filter(|&size| size > 0), traffic.octets(false), traffic.content) {
            (Some(size), Some(sdu), content) => {
                self.scaled.clear();
                self.scaled.extend(sdu.iter().cycle().take(size));
                let is_plain = matches!(content, Content::Plain(_));
                Print::of(&self.scaled, None, if is_plain { Legibility::Plain } else { Legibility::Unproved })
            }
            (Some(size), None, Content::Ciphered(_)) => Print::of_length(size, Legibility::Ciphered),
            _ => traffic.print(false),
        }
    }

    /// Mode A: why the UE drops all that comes on a bearer, and what a return would be.
    fn dropped_on(&self, bearer: Bearer) -> Option<(Excuse, FaultKind)> {
        let Mode::A { sizes, ambiguous, entities } = &self.mode else { return None };
        let (set, id, released) = match bearer {
            Bearer::Drb(id) => (entities.drbs, id, entities.released.0[0]),
            Bearer::Tunnel(id) => (entities.tunnels, id, entities.released.0[1]),
        };
        let size = sizes.iter().rfind(|&&(drb, _)| Bearer::Drb(drb) == bearer && ambiguous & IdSet::bit(drb) == 0);
        match (set.lacks(id), size) {
            (true, _) if released & IdSet::bit(id) != 0 => {
                Some((Excuse::NoEntity, FaultKind::AfterEnd(entities.released.1)))
            }
            (true, _) => Some((Excuse::NoEntity, FaultKind::NotDropped(Excuse::NoEntity))),
            (false, Some((_, 0))) => Some((Excuse::SizeZero, FaultKind::NotDropped(Excuse::SizeZero))),
            (false, _) => None,
        }
    }

    /// Mode A: why what comes back on a bearer can have any size.
    pub(super) fn size_doubt(&self, bearer: Bearer) -> Option<Reason> {
        match (&self.mode, bearer) {
            (Mode::A { sizes, .. }, Bearer::Tunnel(_)) if !sizes.is_empty() => {
                Some(Reason::Unjudged(Doubt::ScaledInTunnel))
            }
            (Mode::A { ambiguous, .. }, Bearer::Drb(id)) if ambiguous & IdSet::bit(id) != 0 => {
                Some(Reason::Excused(Excuse::Unspecified))
            }
            _ => None,
        }
    }

    fn downlink(&mut self, traffic: &Traffic<'_>, fills_hole: bool, around: Surroundings<'_>, step: &mut Step<'_>) {
        let (at, bearer, print) = (step.at, traffic.bearer, self.due_print(traffic));
        if !self.is_closed() {
            let is_near = self.ended.is_some_and(|ended| step.now().after(ended) < AMPLE);
            if is_near && self.tunnelled.is_none() && matches!(bearer, Bearer::Tunnel(_)) {
                return self.near_miss = self.near_miss.or(Some(at));
            }
            let on_return = match self.phase {
                Phase::Ended(frame) if frame < at.frame && self.waived.is_none() => Some(FaultKind::AfterEnd(frame)),
                _ => return,
            };
            return self.settle(Settled { at, print, reason: None, on_return }, step);
        }
        self.report.packets_sent += 1;
        self.report.octets_sent += u64::from(match traffic.octets(self.is_mode_b()) {
            Some(octets) => octets.len() as u32,
            None => traffic.print(self.is_mode_b()).len,
        });
        if !self.strays.is_empty() && self.explain_stray(&print, bearer, fills_hole, step) {
            return;
        }
        let mut duty = match traffic.fate {
            Fate::Instead(other) => self.instead_of(other),
            fate => duty(fate),
        };
        let dropped =
            duty.err().map(|cause| (Excuse::Discarded(cause), FaultKind::NotDropped(Excuse::Discarded(cause))));
        if let Some((excuse, fault)) = self.dropped_on(bearer).or(dropped) {
            let on_return = Some(fault).filter(|_| self.waived.is_none() && self.phase == Phase::Closed);
            return self.settle(Settled { at, print, reason: Some(Reason::Excused(excuse)), on_return }, step);
        }
        if *step.packets_held >= MAX_HELD {
            self.stop_judging(Reason::Unjudged(Doubt::Limit));
            return self.count(at, Reason::Unjudged(Doubt::Limit), 1, step);
        }
        if fills_hole {
            self.lane(bearer).is_past_gap = false;
        } else if duty == Ok(Duty::Waiting) && self.lane(bearer).is_past_gap {
            duty = Ok(Duty::Owed);
        }
        self.last_id = traffic.id.unwrap_or(self.last_id + 1);
        let is_confirmed = self.phase == Phase::Closed;
        let is_ordered = !matches!(bearer, Bearer::Drb(id) if around.unordered & IdSet::bit(id) != 0);
        let mut packet = Packet {
            at,
            moment: step.now(),
            bearer,
            place: match traffic.count {
                Some((epoch, count)) => Some((epoch, count.into())).filter(|_| is_ordered),
                None => Some((0, self.last_id)).filter(|_| self.is_mode_b() || traffic.layer.is_some()),
            },
            print,
            duty: duty.unwrap_or(Duty::Owed),
            waived: self
                .waived
                .or(self.size_doubt(bearer))
                .or((!is_confirmed).then_some(Reason::Excused(Excuse::BeforeLoop))),
            layer: traffic.layer,
            is_acknowledged_mode: traffic.acknowledged == Some(true) && traffic.layer != Some(Layer::Pdcp),
            flow: None,
            discard_timer: None,
            is_invalid: false,
            is_buffered: false,
            has_twin: false,
            is_suspected: false,
            is_skipped: false,
            had_time: false,
        };
        if let Mode::B(delay) = &mut self.mode {
            delay.packet(at.frame, is_confirmed && packet.duty == Duty::Owed, packet.moment);
            packet.is_buffered = delay.is_buffering(step) == Known::Yes;
            self.read_header(&mut packet, traffic, around, step);
        }
        if !around.discard_timers.is_empty() {
            let route = self.route(&packet, packet.moment, around);
            let may_take = |drb| self.tie(bearer).map_or(route.is_none_or(|route| route.has(drb)), |own| own == drb);
            let timers = around.discard_timers.iter().filter(|&&(drb, _)| may_take(Bearer::Drb(drb)));
            packet.discard_timer = timers.map(|&(_, length)| length).min().filter(|_| packet.layer.is_some());
        }
        *step.packets_held += 1;
        self.outstanding.push(self.last_id, packet);
        self.test_buffer(print.len.into(), step);
    }

    /// Mode B: the SDU has to be an IP packet of the PDN type (TS 36.509 5.4.4.2, note 2).
    fn read_header(
        &mut self,
        packet: &mut Packet,
        traffic: &Traffic<'_>,
        around: Surroundings<'_>,
        step: &mut Step<'_>,
    ) {
        let (Some(octets), Legibility::Plain) = (traffic.octets(true), packet.print.legibility) else { return };
        let (flow, pdn) = (Flow::of(octets), around.routing.pdn(traffic.bearer));
        let session_type = pdn.and_then(|(_, session_type)| session_type);
        let is_valid = match (flow, session_type) {
            (_, Some(4..)) => return,
            (Some(flow), Some(1)) => flow.source.is_ipv4(),
            (Some(flow), Some(2)) => flow.source.is_ipv6(),
            (flow, _) => flow.is_some(),
        };
        packet.flow = flow.filter(|_| is_valid).map(|flow| (flow, pdn.map(|(id, _)| id)));
        if !is_valid {
            packet.is_invalid = true;
            if !std::mem::replace(&mut self.has_told.non_ip, true) {
                step.facts.push(Fact::NonIpSdu { version: flow.map(|flow| if flow.source.is_ipv4() { 4 } else { 6 }) });
            }
        }
    }

    /// The UE takes one of two SDUs with one number. Where the other has come back, it took that one.
    fn instead_of(&mut self, other: u64) -> Result<Duty, Discard> {
        let either = Duty::Optional(Reason::Excused(Excuse::Discarded(Discard::Unacknowledged)));
        self.outstanding.packets.get_mut(&other).ok_or(Discard::Duplicate)?.duty = either;
        Ok(either)
    }

    /// Past its buffer's size the UE's behaviour is unspecified (TS 36.509 5.4.2.1a). Only what it was entitled to
    /// hold counts.
    fn test_buffer(&mut self, len: u64, step: &Step<'_>) {
        let Some((size, untested)) = &mut self.buffer else { return };
        let size = *size;
        *untested += len;
        if self.outstanding.octets <= size || *untested < BUFFER_STEP {
            return;
        }
        *untested = 0;
        let is_entitled = |packet: &Packet| {
            self.due(packet, step).is_none_or(|due| step.now().after(due) < AMPLE || self.is_starved(packet, due, step))
        };
        let mut held = 0;
        let mut entitled = self.outstanding.packets.values().rev().take_while(|packet| is_entitled(packet));
        if entitled.any(|packet| {
            held += u64::from(packet.print.len);
            held > size
        }) {
            let newest = self.outstanding.packets.iter().rev();
            let fresh = newest.take_while(|(_, packet)| {
                is_entitled(packet) && packet.waived != Some(Reason::Excused(Excuse::BufferFull))
            });
            let first = fresh.last().map_or(u64::MAX, |(&id, _)| id);
            for (_, packet) in self.outstanding.packets.range_mut(first..) {
                packet.waived = Some(Reason::Excused(Excuse::BufferFull));
            }
        }
    }

    pub(crate) fn layer2(&mut self, note: Layer2Note, step: &mut Step<'_>) {
        if self.tunnelled == Some(true) {
            return;
        }
        let now = step.now();
        match note {
            Layer2Note::Settled(id, fate) => self.change_fate(id, fate, step),
            Layer2Note::Missing { bearer, direction, epoch, first, sdus, cause } => {
                let reason =
                    cause.map_or(Reason::Unjudged(Doubt::Hole), |cause| Reason::Excused(Excuse::Discarded(cause)));
                let (counts, left) = (Some((epoch, first..first.saturating_add(sdus))), Some(sdus));
                let bearer = Some(bearer);
                self.add_hole(
                    Hole { bearer, direction, at: step.at, moment: now, counts, left, is_claimed: false, reason },
                    step,
                );
            }
            Layer2Note::Lost(bearer, direction, sdus) => self.lose(Some(bearer), direction, sdus, Doubt::Hole, step),
            Layer2Note::Lacked(bearer) => self.holes.explain(bearer, Reason::Excused(Excuse::NeverSent)),
            Layer2Note::Skipped(bearer, counts) => {
                let skipped = &mut self.lane(bearer).skipped;
                *skipped = skipped.saturating_add(counts);
            }
            Layer2Note::Discarded(cause) if self.is_closed() => {
                (self.has_unread_discards, self.tunnelled) = (true, Some(false));
                self.count(step.at, Reason::Excused(Excuse::Discarded(cause)), 1, step);
            }
            Layer2Note::Reestablished { bearer, acknowledged: false } => {
                let tie = self.tie(bearer);
                let is_affected = |packet: &Packet| tie.is_none_or(|bearer| packet.bearer == bearer);
                self.interrupt_some(is_affected, Reason::Excused(Excuse::Reestablished), step);
            }
            Layer2Note::Heard(true) => self.uplink.data(now),
            Layer2Note::Padding => self.uplink.padding(now),
            Layer2Note::HasData(has_data) => self.uplink.buffer_status(has_data, now),
            _ => {}
        }
    }

    fn change_fate(&mut self, id: u64, fate: Fate, step: &mut Step<'_>) {
        let new = match fate {
            Fate::Instead(other) => self.instead_of(other),
            fate => duty(fate),
        };
        // Acknowledged mode delivers in order, so a later packet's return shows that the UE has this one.
        let is_held = |packet: &Packet| fate == Fate::Doubtful(Discard::Unacknowledged) && self.is_overtaken(packet);
        if self.outstanding.packets.get(&id).is_some_and(is_held) {
            return;
        }
        let Some(packet) = self.outstanding.packets.get_mut(&id) else { return };
        match new {
            Ok(duty) => {
                packet.moment = if duty == Duty::Owed { packet.moment.max(step.now()) } else { packet.moment };
                packet.duty = duty;
                if let (Mode::B(delay), true) = (&mut self.mode, packet.is_owed()) {
                    delay.packet(packet.at.frame, true, packet.moment);
                }
                if !self.is_closed() {
                    self.waive(|other| other.duty == Duty::Owed, Reason::Excused(Excuse::InFlight));
                }
            }
            Err(cause) => {
                let (at, print, excuse) = (packet.at, packet.print, Excuse::Discarded(cause));
                let on_return = packet.waived.is_none().then_some(FaultKind::NotDropped(excuse));
                self.take(id, step);
                self.settle(Settled { at, print, reason: Some(Reason::Excused(excuse)), on_return }, step);
            }
        }
    }

    pub(super) fn take(&mut self, id: u64, step: &mut Step<'_>) -> Option<Packet> {
        self.outstanding.remove(id).inspect(|_| *step.packets_held -= 1)
    }

    /// The capture lacks or cannot read data on a bearer, or with identity 0 on any: at most `packets`.
    pub(crate) fn lose(
        &mut self,
        bearer: Option<Bearer>,
        direction: Direction,
        packets: Option<u32>,
        doubt: Doubt,
        step: &mut Step<'_>,
    ) {
        let is_ours = bearer
            .zip(self.tunnelled)
            .is_none_or(|(bearer, tunnelled)| tunnelled == matches!(bearer, Bearer::Tunnel(_)));
        if is_ours {
            let bearer = bearer.filter(|bearer| !matches!(bearer, Bearer::Drb(0) | Bearer::Tunnel(0)));
            let (at, moment, reason) = (step.at, step.now(), Reason::Unjudged(doubt));
            self.add_hole(
                Hole { bearer, direction, at, moment, counts: None, left: packets, is_claimed: false, reason },
                step,
            );
        }
    }

    fn add_hole(&mut self, hole: Hole, step: &mut Step<'_>) {
        let is_downlink = hole.direction == Direction::Downlink;
        let is_news = self.is_closed() || !self.strays.is_empty() || self.outstanding.len() > 0;
        if !is_news || (is_downlink && hole.bearer.is_some_and(|bearer| self.dropped_on(bearer).is_some())) {
            return;
        }
        if let (Mode::B(delay), true) = (&mut self.mode, is_downlink) {
            delay.hole();
        }
        if let Some(oldest) = self.holes.add(hole) {
            self.count(oldest.at, oldest.reason, oldest.unclaimed(), step);
        }
    }
}

fn duty(fate: Fate) -> Result<Duty, Discard> {
    match fate {
        Fate::Discarded(cause) => Err(cause),
        Fate::Doubtful(cause) => Ok(Duty::Optional(Reason::Excused(Excuse::Discarded(cause)))),
        Fate::Waiting => Ok(Duty::Waiting),
        _ => Ok(Duty::Owed),
    }
}
