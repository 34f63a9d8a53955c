//! Follows UEs on S1AP and NGAP.

use super::core_connections::Handover;
use super::identifiers::{ConnId, CoreLeg, Key, Slot, View};
use super::nas_path::Arrival;
use super::tracker::Tracker;
use crate::logger::digest;
use crate::ran::{Item, Kind, Message, Parsed, Protocol};
use crate::transport::Association;
use crate::{Bearer, Carrier, Damage, DataGap, Direction, Event, Release, Sink, Stamp, System};

/// Handovers that have been asked for and have not reached their target. Older ones failed.
const MAX_HANDOVERS: usize = 1024;

impl Tracker {
    #[inline]
    pub(super) fn ran(
        &mut self,
        at: Stamp,
        protocol: Protocol,
        association: Association,
        run: Option<u32>,
        parsed: &Parsed<'_>,
        sink: &mut impl Sink,
    ) {
        self.tidy();
        let Message { direction, ran_id, core_id, .. } = parsed.message;
        let leg = CoreLeg { protocol, association, ran_id, core_id, gaps: 0, standby: false, changes_resources: false };
        // Most messages only carry NAS, and change nothing about their connection.
        let Some((pdu, conn)) = parsed.only_nas().and_then(|pdu| Some((pdu, self.unchanged(&leg)?))) else {
            return self.follow(at, leg, run, parsed, sink);
        };
        self.nas(conn, arrival(at, protocol, direction, run, pdu), sink);
        self.note_late_nas(at, conn, sink);
    }

    /// The connection with the very identifiers of a message, unless it has a handover or a gap to catch up with.
    #[inline]
    fn unchanged(&self, said: &CoreLeg) -> Option<ConnId> {
        let node = self.core.nodes.get(&said.association)?;
        let conn = *node.by_ran_id.get(&(said.protocol, said.ran_id?))?;
        let Key::Core(known) = &self.ues[conn].key else { return None };
        (known.has_identifiers_of(said) && known.gaps == node.gaps && !known.standby).then_some(conn)
    }

    /// Where NAS has waited behind a hole, the data of a loop that it closes went by unjudged.
    #[inline]
    fn note_late_nas(&mut self, at: Stamp, conn: ConnId, sink: &mut impl Sink) {
        if at.frame < self.tunnels.last_packet {
            self.ues.emit(conn, at, Event::DataGap(Bearer::Tunnel(0), Direction::Downlink, DataGap::Hole), sink);
        }
    }

    #[inline(never)]
    fn follow(&mut self, at: Stamp, mut leg: CoreLeg, run: Option<u32>, parsed: &Parsed<'_>, sink: &mut impl Sink) {
        let Message { kind, ran_id, core_id, .. } = parsed.message;
        let conn = match kind {
            Kind::Reset | Kind::Setup => {
                self.reset(at, &leg, parsed, sink);
                None
            }
            _ if ran_id.is_none() && core_id.is_none() => None,
            _ => self.leg_conn(at, &mut leg, parsed, sink),
        };
        if let Some(conn) = conn {
            self.apply(at, conn, leg, run, parsed, sink);
        }
        if parsed.corrupt {
            sink.damage(at, Damage::Corrupt(leg.protocol.a_message()));
        }
    }

    fn leg(&self, conn: ConnId) -> Option<CoreLeg> {
        if let Key::Core(leg) = self.ues[conn].key { Some(leg) } else { None }
    }

    /// The connection that a message's identifiers name on its own association.
    fn find(&self, leg: &CoreLeg) -> Option<ConnId> {
        let node = self.core.nodes.get(&leg.association);
        let by_ran_id = leg.ran_id.and_then(|id| node?.by_ran_id.get(&(leg.protocol, id)));
        // A bare framing mixes the nodes, whose identifiers can clash.
        let fits = |conn: &&ConnId| {
            self.leg(**conn).is_some_and(|known| known.core_id.zip(leg.core_id).is_none_or(|(a, b)| a == b))
        };
        let by_core_id = || {
            let conn = self.core.by_core_id.get(&(leg.protocol, leg.core_id?))?;
            let known = self.leg(*conn)?;
            (known.association == leg.association && known.ran_id.zip(leg.ran_id).is_none_or(|(a, b)| a == b))
                .then_some(conn)
        };
        by_ran_id.filter(fits).or_else(by_core_id).copied()
    }

    /// The connection that a message belongs to, made where it is new.
    fn leg_conn(&mut self, at: Stamp, leg: &mut CoreLeg, parsed: &Parsed<'_>, sink: &mut impl Sink) -> Option<ConnId> {
        let kind = parsed.message.kind;
        let earlier = match (kind, self.find(leg)) {
            (Kind::HandoverRequest, _) => self.handover_source(leg, parsed),
            (Kind::Initial, Some(reused)) if leg.association != Association::default() => {
                self.ues.release(reused, at, Release::Implied, sink);
                self.ues.close(reused);
                None
            }
            (Kind::Initial, _) => None,
            (_, Some(conn)) => return Some(conn),
            (Kind::ReleaseCommand { .. } | Kind::ReleaseComplete, None) => return None,
            (_, None) if leg.core_id.is_none() => match self.switched_unseen(at, leg, parsed, sink) {
                Some(conn) => return Some(conn),
                None => None,
            },
            // A UE that changes node keeps the core's identifier: path switch, resume or a new RAN identifier.
            (_, None) => match leg.core_id.and_then(|id| self.core.by_core_id.get(&(leg.protocol, id))) {
                Some(&conn) if matches!(kind, Kind::PathSwitchRequest | Kind::Resume) => return Some(conn),
                _ => None,
            },
        };
        let slot = earlier.unwrap_or_else(|| self.ues.create(at, sink));
        let non_3gpp = parsed.items().any(|item| item == Item::Non3gppAccess);
        leg.standby = earlier.is_some();
        leg.gaps = self.core.nodes.get(&leg.association).map_or(0, |node| node.gaps);
        let conn = self.ues.prepare(slot, Key::Core(*leg), if non_3gpp { View::Non3gpp } else { View::Core });
        (self.ues[conn].identified, self.ues[conn].is_followed) = (leg.standby, leg.standby);
        self.tidy();
        self.core.register(conn, leg);
        match kind {
            Kind::Initial => self.ues.begin(conn, at, carrier(leg.protocol), sink),
            _ if leg.standby => {}
            _ => self.ues.make_current(conn),
        }
        Some(conn)
    }

    /// The connection that a Path Switch Request Acknowledge moves, where the request is not in the capture.
    /// Its tunnels are no longer known.
    fn switched_unseen(
        &mut self,
        at: Stamp,
        leg: &CoreLeg,
        parsed: &Parsed<'_>,
        sink: &mut impl Sink,
    ) -> Option<ConnId> {
        let id = parsed.items().find_map(|item| if let Item::NewCoreId(id) = item { Some(id) } else { None })?;
        let conn = *self.core.by_core_id.get(&(leg.protocol, id))?;
        self.ues.drop_tunnels(self.ues[conn].ue);
        for direction in [Direction::Downlink, Direction::Uplink] {
            self.ues.emit(conn, at, Event::DataGap(Bearer::Tunnel(0), direction, DataGap::Hole), sink);
        }
        Some(conn)
    }

    /// The UE whose Handover Required this Handover Request follows.
    fn handover_source(&mut self, leg: &mut CoreLeg, parsed: &Parsed<'_>) -> Option<Slot> {
        let container = container(parsed);
        let waiting = &mut self.core.handovers;
        let same_id =
            waiting.iter().rposition(|handover| (handover.protocol, handover.core_id) == (leg.protocol, leg.core_id));
        let index = same_id.or_else(|| waiting.iter().position(|handover| Some(handover.container) == container))?;
        let handover = waiting.remove(index)?;
        leg.changes_resources = handover.protocol != leg.protocol;
        self.ues.still(handover.ue.0, handover.ue.1).map(|_| handover.ue.0)
    }

    fn apply(
        &mut self,
        at: Stamp,
        conn: ConnId,
        said: CoreLeg,
        run: Option<u32>,
        parsed: &Parsed<'_>,
        sink: &mut impl Sink,
    ) {
        let Message { kind, direction, .. } = parsed.message;
        let Some(known) = self.leg(conn) else { return };
        let mut leg = CoreLeg {
            association: said.association,
            ran_id: said.ran_id.or(known.ran_id),
            core_id: said.core_id.or(known.core_id),
            ..known
        };
        leg.gaps = self.core.nodes.get(&leg.association).map_or(0, |node| node.gaps);
        if leg.gaps != known.gaps && leg.association == known.association {
            self.ues.emit(conn, at, Event::ResourcesUnknown, sink);
        }
        let arrival = |span| arrival(at, said.protocol, direction, run, parsed.octets(span));
        if kind == Kind::Initial
            && let Some(Item::Nas(span)) = parsed.items().find(|item| matches!(item, Item::Nas(_)))
        {
            self.recognise_late(conn, &arrival(span), sink);
        }
        let mut has_nas = false;
        for item in parsed.items() {
            match item {
                Item::NewCoreId(id) => leg.core_id = Some(id),
                Item::Plmn(plmn) => self.ues.of(conn).note_plmn(plmn),
                Item::Tmsi(tmsi) if kind == Kind::Initial => self.ues.name_by_tmsi(conn, tmsi, at, sink),
                Item::ResourceDown(_) if leg.standby => leg.changes_resources = true,
                Item::Nas(_) => has_nas = true,
                _ => {}
            }
        }
        if leg.standby && (has_nas || kind == Kind::HandoverNotify) {
            self.complete_handover(at, conn, &mut leg, sink);
        }
        if !leg.has_identifiers_of(&known) {
            self.tidy();
            if known.ran_id != leg.ran_id || known.association != leg.association || known.core_id.is_some() {
                self.core.forget(conn, &known);
            }
            self.core.register(conn, &leg);
        }
        self.ues[conn].key = Key::Core(leg);

        for item in parsed.items() {
            match item {
                Item::Nas(_) if kind == Kind::NasNonDelivery => {
                    // The core may send the same PDU again.
                    self.ues.of(conn).restart_counts();
                    self.ues.emit(conn, at, Event::Undelivered, sink);
                }
                Item::Nas(span) => self.nas(conn, arrival(span), sink),
                Item::Tunnel { resource, direction, address, teid } => {
                    self.add_tunnel(conn, (address.into(), teid), resource, direction);
                }
                _ if !self.ues.is_current(conn) || self.ues[conn].view != View::Core => {}
                Item::ResourceUp(id) => self.ues.emit(conn, at, Event::ResourceUp(id), sink),
                Item::ResourceDown(id) => self.ues.emit(conn, at, Event::ResourceDown(id), sink),
                _ => {}
            }
        }
        if has_nas {
            self.note_late_nas(at, conn, sink);
        }
        match kind {
            Kind::ReleaseCommand { handover: true, .. } => self.leave_by_handover(at, conn, sink),
            Kind::ReleaseCommand { lost, .. } => {
                if lost && self.ues.is_current(conn) && self.ues[conn].view == View::Core && !self.ues[conn].released {
                    self.ues.emit(conn, at, Event::LinkLost, sink);
                }
                self.ues.release(conn, at, Release::Idle, sink);
            }
            Kind::ReleaseComplete => {
                self.ues.release(conn, at, Release::Idle, sink);
                self.ues.close(conn);
            }
            Kind::Suspend => self.ues.release(conn, at, Release::Suspended, sink),
            Kind::Resume => self.ues.emit(conn, at, Event::Resumed, sink),
            Kind::HandoverRequired => self.await_handover(conn, &leg, parsed),
            _ => {}
        }
    }

    fn await_handover(&mut self, conn: ConnId, leg: &CoreLeg, parsed: &Parsed<'_>) {
        let ue = (self.ues[conn].ue, self.ues.of(conn).id());
        let waiting = &mut self.core.handovers;
        waiting.retain(|handover| handover.ue != ue);
        if waiting.len() == MAX_HANDOVERS {
            waiting.pop_front();
        }
        let container = container(parsed).unwrap_or_default();
        waiting.push_back(Handover { container, core_id: leg.core_id, protocol: leg.protocol, ue });
    }

    fn complete_handover(&mut self, at: Stamp, target: ConnId, leg: &mut CoreLeg, sink: &mut impl Sink) {
        leg.standby = false;
        self.ues.make_current(target);
        if leg.changes_resources {
            self.ues.emit(target, at, Event::ResourcesUnknown, sink);
        }
    }

    /// The source of a handover is released. The target's Handover Notify may not be in the capture.
    fn leave_by_handover(&mut self, at: Stamp, source: ConnId, sink: &mut impl Sink) {
        let standby = |conn| Some((conn, self.leg(conn).filter(|leg| leg.standby)?));
        let target = self.ues.siblings(source).filter_map(standby).last();
        if let Some((target, mut leg)) = target.filter(|_| self.ues.is_current(source)) {
            self.complete_handover(at, target, &mut leg, sink);
            self.ues[target].key = Key::Core(leg);
        }
        self.ues.release(source, at, Release::OutOfSight, sink);
    }

    fn reset(&mut self, at: Stamp, leg: &CoreLeg, parsed: &Parsed<'_>, sink: &mut impl Sink) {
        let named = |item| match item {
            Item::Connection { ran_id, core_id } => Some(CoreLeg { ran_id, core_id, ..*leg }),
            _ => None,
        };
        let mut partial = parsed.items().filter_map(named).peekable();
        let conns: Vec<ConnId> = match (partial.peek(), self.core.nodes.get(&leg.association)) {
            (Some(_), _) => partial.filter_map(|leg| self.find(&leg)).collect(),
            // In a bare framing, a set-up may be another node's.
            _ if parsed.message.kind == Kind::Setup && leg.association == Association::default() => Vec::new(),
            (None, node) => node.iter().flat_map(|node| node.by_ran_id.values()).copied().collect(),
        };
        let mut closed = rustc_hash::FxHashSet::default();
        for conn in conns.into_iter().filter(|&conn| closed.insert(conn)) {
            self.ues.release(conn, at, Release::Implied, sink);
            self.ues.close(conn);
        }
    }
}

fn carrier(protocol: Protocol) -> Carrier {
    if protocol == Protocol::S1ap { Carrier::S1ap } else { Carrier::Ngap }
}

fn arrival(at: Stamp, protocol: Protocol, direction: Direction, run: Option<u32>, pdu: &[u8]) -> Arrival<'_> {
    let system = Some(if protocol == Protocol::S1ap { System::Eps } else { System::FiveGs });
    Arrival { at, carrier: carrier(protocol), system, direction: Some(direction), logged: false, run, pdu }
}

fn container(parsed: &Parsed<'_>) -> Option<u64> {
    parsed
        .items()
        .find_map(|item| if let Item::Container(span) = item { Some(digest(parsed.octets(span))) } else { None })
}
