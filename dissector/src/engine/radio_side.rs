//! Follows UEs on the radio side: logs of one radio, and the links that layer 2 finds.

use arrayvec::ArrayVec;
use rustc_hash::FxHashMap;

use super::Tracker;
use super::nas_path::Arrival;
use super::ues::{ConnId, Key, View};
use crate::radio::{LinkId, Upper};
use crate::rrc::{Channel, Detail, Kind, Message};
use crate::security::{AsRoot, Keyring};
use crate::transport::Source;
use crate::{Carrier, Cell, Damage, Direction, Event, Plmn, Rat, Release, Sink, Stamp, Unreadable};

#[derive(Default)]
pub(super) struct RadioSide {
    pub links: FxHashMap<LinkId, ConnId>,
    /// Each log's NAS records and RRC records.
    sources: FxHashMap<Source, [Option<ConnId>; 2]>,
    /// The PLMNs that cells have broadcast, the latest first.
    broadcast: ArrayVec<Plmn, 6>,
}

impl RadioSide {
    pub(super) fn forget_source(&mut self, source: Source, conn: ConnId) {
        if let Some(conns) = self.sources.get_mut(&source) {
            conns.iter_mut().filter(|own| **own == Some(conn)).for_each(|own| *own = None);
            if *conns == [None, None] {
                self.sources.remove(&source);
            }
        }
    }

    fn note_broadcast(&mut self, message: &Message<'_>) {
        for detail in message.details.iter().rev() {
            if let Detail::Plmn(plmn) = *detail {
                self.broadcast.retain(|known| *known != plmn);
                self.broadcast.truncate(self.broadcast.capacity() - 1);
                self.broadcast.insert(0, plmn);
            }
        }
    }
}

impl Tracker {
    pub(super) fn above<'a, S>(&'a mut self, sink: &'a mut S) -> AboveLayer2<'a, S> {
        AboveLayer2 { tracker: self, sink }
    }

    /// The connection that stands for a log's NAS (`View::Log`) or RRC.
    pub(super) fn source_conn(&mut self, at: Stamp, source: Source, view: View, sink: &mut impl Sink) -> ConnId {
        self.tidy();
        let index = usize::from(view != View::Log);
        let conns = self.radio.sources.get(&source).copied().unwrap_or_default();
        conns[index].unwrap_or_else(|| {
            let slot = match conns[1 - index] {
                Some(other) => self.ues[other].ue,
                None => self.ues.create(at, sink),
            };
            let conn = self.ues.prepare(slot, Key::Source(source), view);
            self.ues.make_current(conn);
            self.tidy();
            self.radio.sources.entry(source).or_default()[index] = Some(conn);
            conn
        })
    }

    /// A logger's header names the cell of its next record. A log of broadcasts alone makes no UE.
    pub(super) fn logged_cell(
        &mut self,
        at: Stamp,
        source: Source,
        channel: Channel,
        cell: Cell,
        sink: &mut impl Sink,
    ) {
        if channel == Channel::BcchDlSch {
            return sink.broadcasting_cell(at, cell);
        }
        let conn = self.source_conn(at, source, View::Rrc, sink);
        self.ues.emit(conn, at, Event::Cell(cell), sink);
    }

    pub(super) fn logged_rrc(
        &mut self,
        at: Stamp,
        source: Source,
        channel: Channel,
        message: &Message<'_>,
        sink: &mut impl Sink,
    ) {
        if channel == Channel::BcchDlSch {
            sink.broadcast(at, message);
            return self.radio.note_broadcast(message);
        }
        let conn = self.source_conn(at, source, View::Rrc, sink);
        // The LTE message that it was nested in has been read.
        if channel != Channel::BareReconfiguration || !self.ues.of(conn).on_lte {
            self.rrc(at, conn, Carrier::Rrc(message.rat), message, sink);
        }
    }

    fn rrc(&mut self, at: Stamp, conn: ConnId, carrier: Carrier, message: &Message<'_>, sink: &mut impl Sink) {
        let view = self.ues[conn].view;
        if message.kind == Kind::Setup {
            self.ues.begin(conn, at, carrier, sink);
        }
        if matches!(message.kind, Kind::Setup | Kind::SecurityModeCommand | Kind::Reconfiguration) {
            self.radio.broadcast.iter().rev().for_each(|&plmn| self.ues.of(conn).note_plmn(plmn));
        }
        for detail in message.details {
            match *detail {
                Detail::Tmsi(tmsi) => self.ues[conn].offered_tmsi = Some(tmsi),
                Detail::Plmn(plmn) => self.ues.of(conn).note_plmn(plmn),
                _ => {}
            }
        }
        if message.kind == Kind::SetupComplete
            && let Some(tmsi) = self.ues[conn].offered_tmsi.take()
        {
            self.ues.name_by_tmsi(conn, tmsi, at, sink);
        }
        let is_current = self.ues.is_current(conn);
        let ue = self.ues.of(conn);
        ue.last_frame = at.frame;
        if message.kind != Kind::Other || message.nas().next().is_some() {
            ue.on_lte = message.rat != Rat::Nr;
        }
        if is_current && *ue.rrc_view.get_or_insert(view) == view {
            sink.event(ue.id(), at, Event::Rrc(message));
            if message.kind == Kind::Resume {
                sink.event(ue.id(), at, Event::Resumed);
            }
        }
        for pdu in message.nas() {
            // E-UTRA can serve either core, so the PDU itself tells which.
            self.nas(
                conn,
                Arrival { at, carrier, system: None, direction: Some(message.direction), logged: false, pdu },
                sink,
            );
        }
        if message.corrupt {
            self.ues.emit(conn, at, Event::Gap(Some(message.direction)), sink);
            self.ues.emit(conn, at, Event::Unreadable(Unreadable::MalformedRrc), sink);
        }
        if matches!(message.kind, Kind::Release | Kind::Suspend) {
            self.ues.of(conn).copies.warn_of_unread(Direction::Downlink, u64::MAX).inspect(|&at| {
                self.ues.emit(conn, at, Event::Gap(Some(Direction::Downlink)), sink);
            });
            let release = if message.kind == Kind::Release { Release::Idle } else { Release::Suspended };
            self.ues.release(conn, at, release, sink);
        }
    }

    fn link_conn(&mut self, at: Stamp, link: LinkId, view: View, sink: &mut impl Sink) -> ConnId {
        self.tidy();
        self.radio.links.get(&link).copied().unwrap_or_else(|| {
            let slot = self.ues.create(at, sink);
            let conn = self.ues.prepare(slot, Key::Link(link), view);
            self.ues.make_current(conn);
            self.tidy();
            self.radio.links.insert(link, conn);
            conn
        })
    }
}

/// Takes what layer 2 hands up.
pub(super) struct AboveLayer2<'a, S> {
    tracker: &'a mut Tracker,
    sink: &'a mut S,
}

impl<S> AboveLayer2<'_, S> {
    fn known(&mut self, link: LinkId) -> Option<ConnId> {
        self.tracker.tidy();
        self.tracker.radio.links.get(&link).copied()
    }
}

impl<S: Sink> Upper for AboveLayer2<'_, S> {
    fn rrc(&mut self, link: LinkId, carrier: Carrier, at: Stamp, message: &Message<'_>) {
        let view = if carrier == Carrier::F1ap { View::F1 } else { View::Air };
        let conn = self.tracker.link_conn(at, link, view, self.sink);
        self.tracker.rrc(at, conn, carrier, message, self.sink);
    }

    fn broadcast(&mut self, at: Stamp, message: &Message<'_>) {
        self.sink.broadcast(at, message);
        self.tracker.radio.note_broadcast(message);
    }

    fn event(&mut self, link: LinkId, at: Stamp, event: Event<'_>) {
        // User data alone, of a UE whose signalling was never seen, makes no UE.
        let conn = match event {
            Event::Gap(_) | Event::Unreadable(_) => Some(self.tracker.link_conn(at, link, View::Air, self.sink)),
            _ => self.known(link),
        };
        if let Some(conn) = conn {
            self.tracker.ues.emit(conn, at, event, self.sink);
        }
    }

    fn closed(&mut self, link: LinkId, at: Stamp) {
        if let Some(conn) = self.known(link) {
            self.tracker.ues.release(conn, at, Release::Implied, self.sink);
            self.tracker.ues.close(conn);
        }
    }

    fn damage(&mut self, at: Stamp, damage: Damage) {
        self.sink.damage(at, damage);
    }

    fn as_roots(&mut self, link: LinkId) -> Vec<AsRoot> {
        self.known(link).map(|conn| self.tracker.ues.of(conn).security.as_roots().collect()).unwrap_or_default()
    }

    fn keyring(&self) -> &Keyring {
        &self.tracker.keyring
    }
}
