//! What becomes of a loop and its packets as bearers, the radio link and the connection come and go.

use tmc_dissector::Bearer;

use super::outstanding::{Duty, Packet};
use super::{AMPLE, Doubt, Entities, Excuse, Loopback, Mode, Phase, Reason, Surroundings};
use crate::Known;
use crate::model::Step;
use crate::model::routing::Route;
use crate::model::state::IdSet;

impl Loopback {
    /// What a failed reconfiguration has to give back.
    pub(crate) fn saved(&self) -> (Phase, Option<Entities>) {
        (self.phase, if let Mode::A { entities, .. } = self.mode { Some(entities) } else { None })
    }

    pub(crate) fn restore(&mut self, (phase, saved): (Phase, Option<Entities>)) {
        if let (Mode::A { entities, .. }, Some(saved), Phase::Closed) = (&mut self.mode, saved, phase) {
            (*entities, self.phase, self.ended) = (saved, phase, None);
        }
    }

    /// Mode A loops only the bearers that were there when it closed (TS 36.509 5.4.2.3). One that `may_be_old` was
    /// perhaps only modified.
    pub(crate) fn bearer_up(&mut self, bearer: Bearer, may_be_old: bool, step: &Step<'_>) {
        if let (Mode::A { entities, .. }, false) = (&mut self.mode, may_be_old) {
            let (set, id) = entities.of(bearer);
            set.remove(id, set.since);
        }
        self.resume(step);
    }

    /// A bearer or session ends, with the packets that came on it or may have been routed to it.
    pub(crate) fn lose_path(&mut self, bearer: Bearer, around: Surroundings<'_>, step: &Step<'_>) {
        let is_mode_b = self.is_mode_b();
        let route = |packet: &Packet| {
            let (flow, pdn) = packet.flow?;
            around.routing.route(&flow, pdn?, packet.moment.min(step.now())..=step.now())
        };
        let may_take = |route: Route| route.has(bearer) || (route.drbs == 0 && matches!(bearer, Bearer::Drb(_)));
        let is_affected =
            |packet: &Packet| packet.bearer == bearer || (is_mode_b && route(packet).is_none_or(may_take));
        self.interrupt_some(is_affected, Reason::Excused(Excuse::InFlight), step);
    }

    /// A bearer is released. Returns whether mode A surely has another.
    pub(crate) fn bearer_down(&mut self, bearer: Bearer, around: Surroundings<'_>, step: &Step<'_>) -> bool {
        self.lose_path(bearer, around, step);
        let Mode::A { entities, .. } = &mut self.mode else { return false };
        let (set, id) = entities.of(bearer);
        let was_looped = set.sure & IdSet::bit(id);
        set.remove(id, set.since);
        let has_another = set.sure != 0;
        entities.released.0[usize::from(matches!(bearer, Bearer::Tunnel(_)))] |= was_looped;
        entities.released.1 = step.at.frame;
        has_another
    }

    /// Whether the loop is to survive a release (TS 36.509 5.4.4.11).
    pub(crate) fn is_buffering(&self, step: &Step<'_>) -> Known {
        match &self.mode {
            Mode::B(delay) if self.is_closed() => delay.is_buffering(step),
            _ => Known::Unknown,
        }
    }

    /// Whether the capture has shown no packet that would start the delay.
    pub(crate) fn is_armed(&self) -> bool {
        matches!(&self.mode, Mode::B(delay) if delay.is_armed())
    }

    pub(crate) fn is_paused(&self) -> bool {
        self.reachable.is_none()
    }

    /// The UE is left with no bearer. The SS may keep it out for any time.
    pub(crate) fn pause(&mut self, step: &Step<'_>) {
        if self.reachable.is_some() {
            self.interrupt(Reason::Excused(Excuse::InFlight), step);
            (self.reachable, self.paused, self.is_barred) = (None, Some(step.now()), false);
            self.uplink.has_data = None;
        }
    }

    pub(crate) fn resume(&mut self, step: &Step<'_>) {
        if self.reachable.is_none() {
            self.is_barred |= step.broadcast.barring.is_some_and(|barred| barred >= self.closed);
            self.reachable = Some(step.now());
        }
    }

    /// The network has turned the UE away.
    pub(crate) fn bar(&mut self) {
        self.is_barred = true;
    }

    /// The radio link has failed. Where that `is_shown`, RLC tells of what it has not acknowledged, and the loop goes
    /// on. Else the connection has ended at some time since the UE was last heard.
    pub(crate) fn lose_link(&mut self, is_shown: bool, around: Surroundings<'_>, step: &Step<'_>) {
        let heard = around.heard.unwrap_or(self.closed);
        let is_kept = |packet: &Packet| packet.is_buffered || (packet.is_acknowledged_mode && is_shown);
        let judge = |packet: &Packet| match step.now().after(packet.moment) {
            _ if is_kept(packet) || heard.after(packet.moment) >= AMPLE || self.is_overtaken(packet) => None,
            age if !is_shown && age >= AMPLE && packet.duty == Duty::Owed => Some(Reason::Unjudged(Doubt::Silence)),
            _ => Some(Reason::Excused(Excuse::LinkLost)),
        };
        let open = self.outstanding.packets.iter().filter(|(_, packet)| !packet.had_time && packet.waived.is_none());
        let judged: Vec<_> = open.map(|(&id, packet)| (id, judge(packet))).collect();
        for (id, reason) in judged {
            self.outstanding.packets.entry(id).and_modify(|packet| packet.waived = reason);
        }
        if is_shown {
            self.reachable = self.reachable.map(|since| since.max(step.now()));
        } else if let Mode::B(delay) = &self.mode
            && delay.end(step.clock).is_some_and(|end| end < step.now() && heard.after(end) < AMPLE)
        {
            self.waive(|packet| packet.is_buffered, Reason::Unjudged(Doubt::NoBearer));
        }
    }

    /// The UE is sent to another radio access technology, where it returns what it holds (TS 36.509 5.4.4.5).
    pub(crate) fn leave_rat(&mut self, step: &Step<'_>) {
        self.interrupt(Reason::Excused(Excuse::OtherRat), step);
        self.waive(|_| true, Reason::Excused(Excuse::OtherRat));
        self.pause(step);
    }
}

impl Entities {
    fn of(&mut self, bearer: Bearer) -> (&mut IdSet, u8) {
        match bearer {
            Bearer::Drb(id) => (&mut self.drbs, id),
            Bearer::Tunnel(id) => (&mut self.tunnels, id),
        }
    }
}
