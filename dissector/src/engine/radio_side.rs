//! Follows UEs through RRC, and takes what layer 2 hands up.

use super::identifiers::{ConnId, Key, View};
use super::nas_path::Arrival;
use super::tracker::Tracker;
use super::user_plane::LATE_DATA;
use crate::radio::{LinkId, Upper};
use crate::rrc::{Detail, Kind, Message};
use crate::security::{AsRoot, Keyring, KnownCell};
use crate::{Carrier, Damage, Event, Rat, Release, Sink, Stamp, Unreadable};

impl Tracker {
    pub(super) fn broadcast(&mut self, at: Stamp, message: &Message<'_>, sink: &mut impl Sink) {
        sink.broadcast(at, message);
        self.radio.note_broadcast(message);
        self.frequencies.note_message(message);
    }

    pub(super) fn above<'a, S>(&'a mut self, sink: &'a mut S) -> AboveLayer2<'a, S> {
        AboveLayer2 { tracker: self, sink }
    }

    /// Without `reads_nas`, the NAS in the message has a record of its own.
    pub(super) fn rrc(
        &mut self,
        at: Stamp,
        conn: ConnId,
        carrier: Carrier,
        message: &Message<'_>,
        reads_nas: bool,
        sink: &mut impl Sink,
    ) {
        let view = self.ues[conn].view;
        // E-UTRA can serve either core, so the PDU itself tells which.
        let arrival = |pdu| {
            let run = Some(view as u32);
            Arrival { at, carrier, system: None, direction: Some(message.direction), logged: false, run, pdu }
        };
        if let Some(pdu) = message.nas().next().filter(|_| message.kind == Kind::SetupComplete) {
            self.recognise_late(conn, &arrival(pdu), sink);
        }
        self.frequencies.note_message(message);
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
        for pdu in message.nas().filter(|_| reads_nas) {
            self.nas(conn, arrival(pdu), sink);
        }
        if message.corrupt {
            self.ues.emit(conn, at, Event::Gap(Some(message.direction)), sink);
            self.ues.emit(conn, at, Event::Unreadable(Unreadable::MalformedRrc), sink);
        }
        if matches!(message.kind, Kind::Release | Kind::Suspend) {
            self.ues.of(conn).warn_of_unread(u64::MAX, sink);
            let release = if message.kind == Kind::Release { Release::Idle } else { Release::Suspended };
            self.ues.release(conn, at, release, sink);
        }
    }

    pub(super) fn link_conn(&mut self, at: Stamp, link: LinkId, view: View, sink: &mut impl Sink) -> ConnId {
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
        self.tracker.rrc(at, conn, carrier, message, true, self.sink);
    }

    fn broadcast(&mut self, at: Stamp, message: &Message<'_>) {
        self.tracker.broadcast(at, message, self.sink);
    }

    fn event(&mut self, link: LinkId, at: Stamp, event: Event<'_>) {
        // User data alone, of a UE whose signalling was never seen, makes no UE.
        let conn = match event {
            Event::Gap(_) | Event::Unreadable(_) => Some(self.tracker.link_conn(at, link, View::Air, self.sink)),
            _ => self.known(link),
        };
        let Some(conn) = conn else { return };
        match event {
            Event::Data(_) if self.tracker.ues[conn].is_late => self.sink.damage(at, LATE_DATA),
            _ => self.tracker.ues.emit(conn, at, event, self.sink),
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

    fn cells(&self, rat: Rat) -> Vec<KnownCell> {
        self.tracker.keyring.cells().iter().copied().chain(self.tracker.frequencies.of(rat)).collect()
    }

    fn keyring(&self) -> &Keyring {
        &self.tracker.keyring
    }
}
