//! Which connections belong to which UE.
//!
//! A connection starts with a UE of its own. When its signalling names a UE seen before, the two
//! are merged. One UE can be seen in several views at once, such as NGAP beside F1AP.

use std::collections::VecDeque;

use arrayvec::ArrayVec;
use rustc_hash::FxHashMap;
use slab::Slab;

use super::copies::Copies;
use super::core_side::CoreLeg;
use crate::radio::LinkId;
use crate::security::NasSecurity;
use crate::transport::{Host, Source};
use crate::{Carrier, Damage, Event, Imsi, Plmn, Release, Sink, Stamp, UeId};

/// The most UEs that are followed at once. Past it, the longest silent ones are dropped.
const MAX_UES: usize = 100_000;
/// A UE keeps its GUTI and keys while it is off, so this many switched-off ones are remembered.
const MAX_SWITCHED_OFF: usize = 1024;
/// Connections whose end was not captured are dropped beyond this many for one UE.
const MAX_CONNS: usize = 8;

/// An index into the UEs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Slot(usize);

/// An index into the connections.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct ConnId(usize);

/// A vantage point. A UE has at most one current connection in each.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum View {
    /// S1AP or NGAP.
    Core,
    /// NGAP from a non-3GPP gateway, whose connection comes and goes on its own.
    Non3gpp,
    /// Bare NAS, which shows no connections.
    Log,
    /// Bare RRC.
    Rrc,
    /// Layer 2 or RLS.
    Air,
    F1,
}

impl View {
    pub(super) const COUNT: usize = 6;

    pub(super) fn bit(self) -> u8 {
        1 << self as u8
    }

    fn follows_rrc_connection(self) -> bool {
        !matches!(self, Self::Non3gpp | Self::Log)
    }
}

/// What a connection is looked up by.
#[derive(Clone, Copy, Debug)]
pub(super) enum Key {
    Core(CoreLeg),
    Link(LinkId),
    /// A log of one radio. It stays with its UE for good.
    Source(Source),
}

pub(super) struct Conn {
    pub ue: Slot,
    pub key: Key,
    pub view: View,
    /// The UE's `epoch` that it belongs to.
    epoch: u32,
    /// Whether an identity or a MAC has tied it to its UE.
    pub identified: bool,
    /// Whether its release has been seen.
    pub released: bool,
    /// The identity in its RRC set-up request, which counts once the set-up is complete.
    pub offered_tmsi: Option<u32>,
}

/// The receiving end of a GTP-U tunnel.
pub(super) type TunnelEnd = (Option<Host>, u32);

#[derive(Default)]
pub(super) struct Ue {
    pub number: u32,
    pub security: NasSecurity,
    pub copies: Copies,
    pub plmns: ArrayVec<Plmn, 8>,
    pub tunnels: Vec<TunnelEnd>,
    /// The one view that RRC is taken from, where several show it.
    pub rrc_view: Option<View>,
    /// Whether the last RRC that was seen is E-UTRA's.
    pub on_lte: bool,
    pub has_nas: bool,
    pub switched_off: bool,
    pub last_frame: u64,
    imsi: Option<Imsi>,
    tmsis: ArrayVec<u32, 4>,
    conns: ArrayVec<ConnId, MAX_CONNS>,
    current: [Option<ConnId>; View::COUNT],
    /// Counts the UE's RRC connections, so that the late release of an old one is ignored.
    epoch: u32,
    /// The views that have shown this epoch's connection.
    shown_in: u8,
    connected: bool,
    /// The log that it owns.
    source: Option<Source>,
    /// Whether it stands in the queue of switched-off UEs.
    queued: bool,
}

impl Ue {
    pub(super) fn id(&self) -> UeId {
        UeId(self.number)
    }

    /// Whether a modem's log may bring deciphered copies of its messages.
    pub(super) fn is_logged(&self) -> bool {
        self.source.is_some()
    }

    pub(super) fn is_seen_in(&self, view: View) -> bool {
        self.current[view as usize].is_some()
    }

    pub(super) fn note_plmn(&mut self, plmn: Plmn) {
        if !self.plmns.contains(&plmn) {
            self.plmns.truncate(self.plmns.capacity() - 1);
            self.plmns.insert(0, plmn);
        }
    }
}

#[derive(Default)]
pub(super) struct Ues {
    ues: Slab<Box<Ue>>,
    conns: Slab<Conn>,
    by_imsi: FxHashMap<Imsi, Slot>,
    by_tmsi: FxHashMap<u32, Slot>,
    switched_off: VecDeque<(Slot, UeId)>,
    last_number: u32,
    /// Connections and tunnels that were dropped here, and still have to leave their lookup tables.
    pub dropped: Vec<Dropped>,
}

pub(super) enum Dropped {
    Conn(ConnId, Key),
    Tunnel(UeId, TunnelEnd),
}

impl std::ops::Index<Slot> for Ues {
    type Output = Ue;
    fn index(&self, slot: Slot) -> &Ue {
        &self.ues[slot.0]
    }
}

impl std::ops::IndexMut<Slot> for Ues {
    fn index_mut(&mut self, slot: Slot) -> &mut Ue {
        &mut self.ues[slot.0]
    }
}

impl std::ops::Index<ConnId> for Ues {
    type Output = Conn;
    fn index(&self, conn: ConnId) -> &Conn {
        &self.conns[conn.0]
    }
}

impl std::ops::IndexMut<ConnId> for Ues {
    fn index_mut(&mut self, conn: ConnId) -> &mut Conn {
        &mut self.conns[conn.0]
    }
}

impl Ues {
    pub(super) fn of(&mut self, conn: ConnId) -> &mut Ue {
        &mut self.ues[self.conns[conn.0].ue.0]
    }

    /// The UE in a slot, unless it has gone and the slot has been reused.
    pub(super) fn still(&self, slot: Slot, id: UeId) -> Option<&Ue> {
        self.ues.get(slot.0).map(AsRef::as_ref).filter(|ue| ue.id() == id)
    }

    pub(super) fn emit(&self, conn: ConnId, at: Stamp, event: Event<'_>, sink: &mut impl Sink) {
        sink.event(self[self[conn].ue].id(), at, event);
    }

    /// A UE not seen before. Making room for it can drop others.
    pub(super) fn create(&mut self, at: Stamp, sink: &mut impl Sink) -> Slot {
        while self.switched_off.len() > MAX_SWITCHED_OFF {
            let Some((slot, id)) = self.switched_off.pop_front() else { break };
            match self.still(slot, id).map(|ue| ue.switched_off && !ue.is_logged()) {
                Some(true) => self.let_go(slot, at, sink),
                Some(false) => self[slot].queued = false,
                None => {}
            }
        }
        if self.ues.len() >= MAX_UES {
            sink.damage(at, Damage::Limit("live UEs (100,000)"));
            let mut by_silence: Vec<_> = self.ues.iter().map(|(slot, ue)| (ue.last_frame, slot)).collect();
            by_silence.sort_unstable();
            by_silence[..MAX_UES / 4].iter().for_each(|&(_, slot)| self.let_go(Slot(slot), at, sink));
        }
        self.allocate(at)
    }

    fn allocate(&mut self, at: Stamp) -> Slot {
        self.last_number = self.last_number.wrapping_add(1);
        Slot(self.ues.insert(Box::new(Ue { number: self.last_number, last_frame: at.frame, ..Ue::default() })))
    }

    pub(super) fn switch_off(&mut self, slot: Slot) {
        let ue = &mut self.ues[slot.0];
        ue.switched_off = true;
        if !std::mem::replace(&mut ue.queued, true) {
            self.switched_off.push_back((slot, ue.id()));
        }
    }

    fn let_go(&mut self, slot: Slot, at: Stamp, sink: &mut impl Sink) {
        let mut ue = self.remove(slot);
        let id = ue.id();
        ue.copies.give_up(None, |at, event| sink.event(id, at, event));
        for conn in ue.conns {
            self.dropped.push(Dropped::Conn(conn, self.conns.remove(conn.0).key));
        }
        sink.event(id, at, Event::Gone);
    }

    fn remove(&mut self, slot: Slot) -> Box<Ue> {
        self.drop_tunnels(slot);
        let ue = self.ues.remove(slot.0);
        if let Some(imsi) = ue.imsi {
            super::forget(&mut self.by_imsi, &imsi, &slot);
        }
        ue.tmsis.iter().for_each(|tmsi| super::forget(&mut self.by_tmsi, tmsi, &slot));
        ue
    }

    pub(super) fn drop_tunnels(&mut self, slot: Slot) {
        let ue = &mut self.ues[slot.0];
        let id = ue.id();
        self.dropped.extend(ue.tunnels.drain(..).map(|end| Dropped::Tunnel(id, end)));
    }

    /// A connection that is not yet the UE's current one, such as the target of a handover.
    pub(super) fn prepare(&mut self, slot: Slot, key: Key, view: View) -> ConnId {
        let conn = Conn { ue: slot, key, view, epoch: 0, identified: false, released: false, offered_tmsi: None };
        let conn = ConnId(self.conns.insert(conn));
        self.attach(slot, conn);
        conn
    }

    fn attach(&mut self, slot: Slot, conn: ConnId) {
        if self[slot].conns.is_full() {
            // There are fewer views than places, so one connection is not current.
            let ue = &self[slot];
            let stale = ue.conns.iter().copied().find(|&old| !ue.current.contains(&Some(old)));
            self.close(stale.unwrap_or(ue.conns[0]));
        }
        self[slot].conns.push(conn);
        self[conn].ue = slot;
        self[conn].epoch = self[slot].epoch;
        if let Key::Source(source) = self[conn].key {
            self[slot].source = Some(source);
        }
    }

    fn detach(&mut self, conn: ConnId) {
        let ue = self.of(conn);
        ue.conns.retain(|own| *own != conn);
        ue.current.iter_mut().filter(|current| **current == Some(conn)).for_each(|current| *current = None);
    }

    pub(super) fn close(&mut self, conn: ConnId) {
        self.detach(conn);
        self.dropped.push(Dropped::Conn(conn, self.conns.remove(conn.0).key));
    }

    /// Makes a connection the UE's current one in its view.
    pub(super) fn make_current(&mut self, conn: ConnId) {
        let view = self[conn].view;
        let ue = self.of(conn);
        ue.current[view as usize] = Some(conn);
        ue.shown_in |= view.bit();
        ue.connected |= view.follows_rrc_connection();
        self[conn].epoch = self.of(conn).epoch;
    }

    pub(super) fn is_current(&self, conn: ConnId) -> bool {
        self[self[conn].ue].current[self[conn].view as usize] == Some(conn)
    }

    /// Whether a later connection of its UE has taken its place.
    pub(super) fn is_superseded(&self, conn: ConnId) -> bool {
        let conn = &self[conn];
        conn.epoch != self[conn.ue].epoch && conn.view.follows_rrc_connection() && !matches!(conn.key, Key::Source(_))
    }

    /// The UE's other connections.
    pub(super) fn siblings(&self, conn: ConnId) -> impl Iterator<Item = ConnId> + '_ {
        self[self[conn].ue].conns.iter().copied().filter(move |&other| other != conn)
    }

    /// A connection is seen from its start.
    pub(super) fn begin(&mut self, conn: ConnId, at: Stamp, carrier: Carrier, sink: &mut impl Sink) {
        self.take_over(conn, at, sink);
        self[conn].released = false;
        if self[conn].view.follows_rrc_connection() {
            self.emit(conn, at, Event::Connected(carrier), sink);
        }
    }

    /// A new connection ends the UE's earlier one, unless it is that one in another view.
    fn take_over(&mut self, conn: ConnId, at: Stamp, sink: &mut impl Sink) {
        let (slot, view) = (self[conn].ue, self[conn].view);
        let ue = &mut self[slot];
        if view.follows_rrc_connection() && (!ue.connected || ue.shown_in & view.bit() != 0) {
            if ue.connected {
                sink.event(ue.id(), at, Event::Released(Release::Implied));
            }
            ue.epoch = ue.epoch.wrapping_add(1);
            ue.shown_in = 0;
            ue.rrc_view = None;
            for other in [View::Core, View::Air, View::F1] {
                ue.current[other as usize] = None;
            }
            self.drop_tunnels(slot);
        }
        self.make_current(conn);
    }

    /// Reports a connection's end, where it is the UE's present one.
    pub(super) fn release(&mut self, conn: ConnId, at: Stamp, release: Release, sink: &mut impl Sink) {
        let counts = self.is_current(conn) && self[conn].view.follows_rrc_connection() && !self[conn].released;
        if counts {
            self.of(conn).connected = release == Release::Suspended;
            self.emit(conn, at, Event::Released(release), sink);
        }
        // A log's connection is every connection of its radio.
        self[conn].released = release != Release::Suspended && !matches!(self[conn].key, Key::Source(_));
    }

    /// Gives a connection a UE of its own: the one that it was tied to is another device.
    pub(super) fn split(&mut self, conn: ConnId, at: Stamp) {
        let plmns = self.of(conn).plmns.clone();
        self.detach(conn);
        let slot = self.allocate(at);
        self[slot].plmns = plmns;
        self.attach(slot, conn);
        self.make_current(conn);
    }

    /// The UE names itself by IMSI, or its keys show it.
    pub(super) fn name_by_imsi(&mut self, conn: ConnId, imsi: Imsi, at: Stamp, sink: &mut impl Sink) {
        self[conn].identified = true;
        let is_logged = self.of(conn).is_logged();
        match self.of(conn).imsi {
            Some(known) if known == imsi => return,
            Some(known) if is_logged => super::forget(&mut self.by_imsi, &known, &self.conns[conn.0].ue),
            Some(_) => self.split(conn, at),
            None => {}
        }
        if let Some(&earlier) = self.by_imsi.get(&imsi) {
            self.merge(conn, earlier, at, sink);
        }
        if self.of(conn).imsi.replace(imsi) != Some(imsi) {
            self.by_imsi.insert(imsi, self[conn].ue);
            self.emit(conn, at, Event::Identified(imsi), sink);
        }
    }

    /// The UE names itself by a temporary identity.
    pub(super) fn name_by_tmsi(&mut self, conn: ConnId, tmsi: u32, at: Stamp, sink: &mut impl Sink) {
        // TS 23.003 2.4 keeps all ones for "no TMSI", and stacks send 0 for the same.
        if self[conn].identified || tmsi == 0 || tmsi == u32::MAX {
            return;
        }
        match self.by_tmsi.get(&tmsi) {
            Some(&earlier) if earlier != self[conn].ue => self.merge(conn, earlier, at, sink),
            Some(_) => {}
            None => self.assign_tmsi(conn, tmsi),
        }
    }

    pub(super) fn assign_tmsi(&mut self, conn: ConnId, tmsi: u32) {
        let slot = self[conn].ue;
        let tmsis = &mut self.ues[slot.0].tmsis;
        tmsis.retain(|own| *own != tmsi);
        if tmsis.is_full() {
            super::forget(&mut self.by_tmsi, &tmsis.remove(0), &slot);
        }
        tmsis.push(tmsi);
        self.by_tmsi.insert(tmsi, slot);
    }

    /// The connection's UE turns out to be `earlier`.
    pub(super) fn merge(&mut self, conn: ConnId, earlier: Slot, at: Stamp, sink: &mut impl Sink) {
        let slot = self[conn].ue;
        // Two logs are two radios, even with the same test USIM.
        let two_logs = self[slot].is_logged() && self[earlier].is_logged();
        let two_imsis = self[slot].imsi.zip(self[earlier].imsi).is_some_and(|(one, other)| one != other);
        if slot == earlier || two_logs || two_imsis {
            return;
        }
        let current = self[slot].current;
        let mut newer = *self.remove(slot);
        let id = newer.id();
        newer.copies.give_up(None, |at, event| sink.event(id, at, event));
        for &moved in &newer.conns {
            self.attach(earlier, moved);
            if current.contains(&Some(moved)) {
                self.take_over(moved, at, sink);
            }
        }
        self[conn].identified = true;
        newer.tmsis.iter().for_each(|&tmsi| self.assign_tmsi(conn, tmsi));
        if let Some(imsi) = newer.imsi {
            self.by_imsi.insert(imsi, earlier);
        }
        let ue = &mut self[earlier];
        newer.plmns.iter().rev().for_each(|&plmn| ue.note_plmn(plmn));
        ue.imsi = ue.imsi.or(newer.imsi);
        ue.rrc_view = ue.rrc_view.or(newer.rrc_view);
        ue.on_lte |= newer.on_lte;
        if newer.has_nas {
            ue.security.absorb(newer.security);
            ue.copies = newer.copies;
            ue.switched_off = newer.switched_off;
            ue.has_nas = true;
        }
        sink.event(id, at, Event::SameAs(ue.id()));
        // No message stands under the number, so the next UE can have it.
        if !newer.has_nas && newer.number == self.last_number {
            self.last_number = self.last_number.wrapping_sub(1);
        }
    }

    /// The capture has ended, so no deciphered copy can come any more.
    pub(super) fn finish(&mut self, sink: &mut impl Sink) {
        for (_, ue) in &mut self.ues {
            let id = ue.id();
            ue.copies.give_up(None, |at, event| sink.event(id, at, event));
        }
    }
}
