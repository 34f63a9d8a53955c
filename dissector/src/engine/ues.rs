//! Which connections belong to which UE.
//!
//! A connection starts with a UE of its own. When its signalling names a UE seen before, the two
//! are merged. One UE can be seen in several views at once, such as NGAP beside F1AP.

use std::collections::VecDeque;

use arrayvec::ArrayVec;
use rustc_hash::FxHashMap;
use slab::Slab;

use super::identifiers::{ConnId, Key, Slot, TunnelEnd, View, forget};
use super::nas_numbers::NasNumbers;
use crate::logger::{Copies, are_near};
use crate::security::NasSecurity;
use crate::transport::Source;
use crate::{Carrier, Damage, Event, Imsi, Plmn, Release, Sink, Stamp, UeId};

/// The most UEs that are followed at once. Past it, the longest silent ones are dropped.
const MAX_UES: usize = 100_000;
/// A UE keeps its GUTI and keys while it is off, so this many switched-off ones are remembered.
const MAX_SWITCHED_OFF: usize = 1024;
/// Connections whose end was not captured are dropped beyond this many for one UE.
const MAX_CONNS: usize = 8;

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
    /// Whether no NAS of it can have gone by before the capture showed it.
    pub is_followed: bool,
    /// Whether its clock lags so far that what it shows was over before it began. Only its NAS is used.
    pub is_late: bool,
    /// The identity in its RRC set-up request, which counts once the set-up is complete.
    pub offered_tmsi: Option<u32>,
}

#[derive(Default)]
pub(super) struct Ue {
    pub number: u32,
    pub security: NasSecurity,
    pub copies: Copies,
    pub numbers: NasNumbers,
    pub plmns: ArrayVec<Plmn, 8>,
    pub tunnels: Vec<TunnelEnd>,
    /// The one view that RRC is taken from, where several show it.
    pub rrc_view: Option<View>,
    /// Whether the last RRC that was seen is E-UTRA's.
    pub on_lte: bool,
    pub has_nas: bool,
    pub switched_off: bool,
    pub last_frame: u64,
    /// The last frame that ended its connection, or held TMC beyond the start of test mode.
    pub last_change: u64,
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

    /// The NAS COUNTs may start again.
    pub(super) fn restart_counts(&mut self) {
        self.copies.restart();
        self.numbers.restart();
    }

    /// What comes next depends on the UE's state, which a downlink message that is unread so far may have changed.
    #[inline]
    pub(super) fn warn_of_unread(&mut self, before: u64, sink: &mut impl Sink) {
        let id = self.id();
        self.copies.warn_of_unread(before, |at, event| sink.event(id, at, event));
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
    /// The highest number that was not an export's own.
    last_counted: u32,
    /// The UE that has been given commands before any signalling. The first to signal is that one.
    commanded: Option<Slot>,
    newest: Option<(Slot, UeId)>,
    /// The UEs with a message that waits for its deciphered copy, each with that message's place.
    awaiting_copies: VecDeque<(Stamp, Slot, UeId)>,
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
        if let Some(slot) = self.commanded.take() {
            return slot;
        }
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

    /// A UE that an export has numbered. It keeps the number, unless another UE may have had that.
    pub(super) fn create_numbered(&mut self, number: u32, at: Stamp, sink: &mut impl Sink) -> Slot {
        let (last_number, last_counted) = (self.last_number, self.last_counted);
        let slot = self.create(at, sink);
        if number > last_counted && self.last_counted != last_counted {
            (self[slot].number, self.last_number, self.last_counted) = (number, last_number.max(number), last_counted);
        }
        slot
    }

    /// The UE that has sent no NAS yet.
    pub(super) fn commanded(&mut self, at: Stamp, sink: &mut impl Sink) -> Slot {
        if let Some((slot, _)) = self.newest.filter(|&(slot, id)| self.still(slot, id).is_some()) {
            return slot;
        }
        let slot = self.create(at, sink);
        *self.commanded.insert(slot)
    }

    fn allocate(&mut self, at: Stamp) -> Slot {
        self.last_number = self.last_number.wrapping_add(1);
        self.last_counted = self.last_number;
        let slot =
            Slot(self.ues.insert(Box::new(Ue { number: self.last_number, last_frame: at.frame, ..Ue::default() })));
        self.newest = Some((slot, UeId(self.last_number)));
        slot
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
            forget(&mut self.by_imsi, &imsi, &slot);
        }
        ue.tmsis.iter().for_each(|tmsi| forget(&mut self.by_tmsi, tmsi, &slot));
        ue
    }

    pub(super) fn drop_tunnels(&mut self, slot: Slot) {
        let ue = &mut self.ues[slot.0];
        let id = ue.id();
        self.dropped.extend(ue.tunnels.drain(..).map(|end| Dropped::Tunnel(id, end)));
    }

    /// A connection that is not yet the UE's current one, such as the target of a handover.
    pub(super) fn prepare(&mut self, slot: Slot, key: Key, view: View) -> ConnId {
        let conn = Conn {
            ue: slot,
            key,
            view,
            epoch: 0,
            identified: false,
            released: false,
            is_followed: false,
            is_late: false,
            offered_tmsi: None,
        };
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
        conn.epoch != self[conn.ue].epoch
            && !conn.is_late
            && conn.view.follows_rrc_connection()
            && !matches!(conn.key, Key::Source(_))
    }

    /// The UE's other connections.
    pub(super) fn siblings(&self, conn: ConnId) -> impl Iterator<Item = ConnId> + '_ {
        self[self[conn].ue].conns.iter().copied().filter(move |&other| other != conn)
    }

    /// A connection is seen from its start.
    pub(super) fn begin(&mut self, conn: ConnId, at: Stamp, carrier: Carrier, sink: &mut impl Sink) {
        self.take_over(conn, at, sink);
        let own = &mut self[conn];
        (own.released, own.is_followed, own.is_late) = (false, true, false);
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
                ue.last_change = at.frame;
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
            let ue = self.of(conn);
            (ue.connected, ue.last_change) = (release == Release::Suspended, at.frame);
            self[conn].is_followed &= release == Release::Suspended;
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
            Some(known) if is_logged => forget(&mut self.by_imsi, &known, &self.conns[conn.0].ue),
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
            forget(&mut self.by_tmsi, &tmsis.remove(0), &slot);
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
            (ue.copies, ue.numbers) = (newer.copies, newer.numbers);
            ue.switched_off = newer.switched_off;
            ue.has_nas = true;
        }
        sink.event(id, at, Event::SameAs(ue.id()));
        if !newer.has_nas {
            self.free_number(id);
        }
    }

    /// No message stands under a number, so the next UE can have it.
    fn free_number(&mut self, id: UeId) {
        if id.0 == self.last_number {
            self.last_number = self.last_number.wrapping_sub(1);
        }
    }

    /// A connection with no NAS so far is one of `earlier` that another view has shown, and gone past.
    pub(super) fn merge_late(&mut self, conn: ConnId, earlier: Slot, at: Stamp, sink: &mut impl Sink) {
        let newer = self.remove(self[conn].ue);
        for &moved in &newer.conns {
            self.attach(earlier, moved);
            (self[moved].identified, self[moved].is_late) = (true, true);
        }
        sink.event(newer.id(), at, Event::Gone);
        self.free_number(newer.id());
    }

    pub(super) fn await_copy(&mut self, slot: Slot, at: Stamp) {
        // With no clock, the UE's own later messages end the wait.
        if at.time.is_some() && self.awaiting_copies.len() < MAX_UES {
            self.awaiting_copies.push_back((at, slot, self[slot].id()));
        }
    }

    #[inline]
    pub(super) fn awaits_copies(&self) -> bool {
        !self.awaiting_copies.is_empty()
    }

    /// Reports the messages whose deciphered copy can no longer come at `now`.
    pub(super) fn give_up_copies(&mut self, now: Stamp, sink: &mut impl Sink) {
        while let Some(&(_, slot, id)) = self.awaiting_copies.front().filter(|(at, ..)| !are_near(*at, now)) {
            self.awaiting_copies.pop_front();
            if self.still(slot, id).is_some() {
                self[slot].copies.give_up(Some(now), |at, event| sink.event(id, at, event));
            }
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
