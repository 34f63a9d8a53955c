//! What happens to each NAS PDU: whose it is, whether it is new, and what it says.

use super::Tracker;
use super::copies::{Relation, Sighting};
use super::ues::{ConnId, Slot, View};
use crate::nas::{self, Envelope, Fact, SecurityHeader};
use crate::security::{Circumstances, Integrity};
use crate::{Carrier, Direction, Event, NasRecord, Sink, Stamp, System, UeId, Unreadable, tmc};

/// A NAS PDU and what its carrier says of it.
#[derive(Clone, Copy)]
pub(super) struct Arrival<'a> {
    pub at: Stamp,
    pub carrier: Carrier,
    pub system: Option<System>,
    pub direction: Option<Direction>,
    /// Whether a logger may have changed its envelope.
    pub logged: bool,
    pub pdu: &'a [u8],
}

#[derive(Clone, Copy)]
struct Owner {
    pdu: u64,
    view: View,
    slot: Slot,
    id: UeId,
}

/// The latest PDUs of all UEs, by which a connection with no identity finds its UE.
#[derive(Default)]
pub(super) struct Sightings {
    latest: [Option<Owner>; 32],
    next: usize,
    views: u8,
}

impl Sightings {
    fn add(&mut self, owner: Owner) {
        self.latest[self.next] = Some(owner);
        self.next = (self.next + 1) % self.latest.len();
        self.views |= owner.view.bit();
    }
}

impl Tracker {
    pub(super) fn nas(&mut self, conn: ConnId, arrival: Arrival<'_>, sink: &mut impl Sink) {
        let Arrival { at, direction, logged, .. } = arrival;
        let view = self.ues[conn].view;
        let Some(envelope) = Envelope::parse(arrival.pdu) else { return self.malformed(conn, arrival, sink) };
        let mut sighting = Sighting::new(at, direction, view, &envelope, logged);
        if !self.ues[conn].identified {
            self.identify(conn, &arrival, &envelope, sighting.pdu, sink);
        }
        if self.ues.of(conn).copies.is_repeat(&sighting, &envelope) {
            self.repeats += 1;
            return;
        }
        // Two devices share one test USIM: the later one's attach seemed to end this connection.
        if self.ues.is_superseded(conn) && !self.ues[conn].released && direction == Some(Direction::Uplink) {
            self.ues.split(conn, at);
        }

        let slot = self.ues[conn].ue;
        let ue = &mut self.ues[slot];
        let circumstances = Circumstances { direction, logged, non_3gpp: view == View::Non3gpp, plmns: &ue.plmns };
        let opened = ue.security.open(&self.keyring, &envelope, circumstances, &mut self.plaintext);
        let plaintext = opened.plaintext.ok();
        let tmc = plaintext.and_then(tmc::Message::decode);
        let direction = opened.direction.or_else(|| tmc?.message_type()?.direction());
        let facts = opened.message.as_ref().map_or(&[][..], nas::Message::facts);
        let imsi = facts.iter().find_map(|fact| if let Fact::Imsi(imsi) = fact { Some(*imsi) } else { None });
        // The keys show the IMSI behind a concealed SUCI.
        let imsi = imsi.or_else(|| if self.ues[conn].identified { None } else { self.ues[slot].security.imsi() });
        self.ues[slot].has_nas = true;
        if let Some(imsi) = imsi {
            self.ues.name_by_imsi(conn, imsi, at, sink);
        }

        let slot = self.ues[conn].ue;
        let ue = &mut self.ues[slot];
        let id = ue.id();
        ue.last_frame = at.frame;
        ue.has_nas = true;
        ue.copies.give_up(Some(at), |at, event| sink.event(id, at, event));
        self.sightings.add(Owner { pdu: sighting.pdu, view, slot, id });
        sighting.read(direction, plaintext.filter(|_| ue.is_logged()));
        let relation = ue.copies.relate(sighting);

        if facts.contains(&Fact::InitialRegistration) && view != View::Non3gpp {
            ue.copies.restart_sequence();
        } else if let Some(direction) = direction.filter(|_| relation == Relation::New && view != View::Non3gpp)
            && ue.copies.follows_hole(direction, &envelope)
        {
            sink.event(id, at, Event::Gap(Some(direction)));
            // A connection's first message is not ciphered, and each attempt that got no connection uses a number up.
            if !logged && envelope.header == SecurityHeader::CIPHERED {
                sink.event(id, at, Event::NasMissing(direction));
            }
        }
        let place = if let Relation::Opens(frame) = relation { frame } else { at.frame };
        if let Some(at) = tmc.and_then(|_| ue.copies.warn_of_unread(Direction::Downlink, place)) {
            sink.event(id, at, Event::Gap(Some(Direction::Downlink)));
        }
        let record = NasRecord {
            carrier: arrival.carrier,
            system: envelope.system.or(arrival.system),
            direction,
            pdu: arrival.pdu,
            header: envelope.header,
            non_3gpp: view == View::Non3gpp,
            real_envelope: !logged,
            plaintext,
            message: opened.message.as_ref(),
            inferred: opened.inferred,
            null_ciphered: opened.null_ciphered,
            integrity: opened.integrity,
            copy_of: if let Relation::CopyOf(frame) = relation { Some(frame) } else { None },
        };
        sink.event(id, at, Event::Nas(&record));

        if let (Err(locked), Relation::New) = (opened.plaintext, relation) {
            // A modem logs its copy of an uplink message first, so that one is not waited for.
            let warned = !ue.is_logged() || direction != Some(Direction::Downlink);
            if warned {
                sink.event(id, at, Event::Gap(direction));
            }
            if ue.is_logged() {
                ue.copies.hold(sighting, Unreadable::Nas(locked), warned);
            } else {
                sink.event(id, at, Event::Unreadable(Unreadable::Nas(locked)));
            }
        }
        for fact in facts {
            match *fact {
                Fact::AssignedTmsi(tmsi) => self.ues.assign_tmsi(conn, tmsi),
                Fact::SwitchOff => self.ues.switch_off(slot),
                Fact::InitialRegistration => self.ues[slot].switched_off = false,
                _ => {}
            }
        }
    }

    /// Looks for the UE that a connection belongs to: by the identity in the message, by the same
    /// PDU in another view, or by a key that verifies the MAC.
    fn identify(
        &mut self,
        conn: ConnId,
        arrival: &Arrival<'_>,
        envelope: &Envelope<'_>,
        pdu: u64,
        sink: &mut impl Sink,
    ) {
        let Arrival { at, direction, logged, .. } = *arrival;
        let is_first = !self.ues.of(conn).has_nas;
        if direction != Some(Direction::Downlink)
            && (!envelope.header.is_ciphered()
                || envelope.system.is_some_and(|system| nas::is_exact(envelope.body, system)))
            && let Some(message) = nas::Message::decode(envelope.body)
        {
            for &fact in message.facts() {
                match fact {
                    Fact::Imsi(imsi) => self.ues.name_by_imsi(conn, imsi, at, sink),
                    Fact::Tmsi(tmsi) => self.ues.name_by_tmsi(conn, tmsi, at, sink),
                    _ => {}
                }
            }
        }
        let (own, view) = (self.ues[conn].ue, self.ues[conn].view);
        let by_mac = is_first && envelope.header != SecurityHeader::PLAIN && envelope.mac != 0;
        if self.ues[conn].identified || !(by_mac || self.sightings.views & !view.bit() != 0) {
            return;
        }
        let circumstances = Circumstances { direction, logged, non_3gpp: view == View::Non3gpp, plmns: &[] };
        let owns = |owner: &&Owner| {
            let Some(ue) = self.ues.still(owner.slot, owner.id).filter(|_| owner.slot != own) else { return false };
            // A UE that is on another connection in this view is another device with the same keys.
            !ue.is_seen_in(view)
                && (owner.pdu == pdu && owner.view != view || by_mac && ue.security.verifies(envelope, circumstances))
        };
        if let Some(owner) = self.sightings.latest.iter().flatten().find(owns) {
            self.ues.merge(conn, owner.slot, at, sink);
        }
    }

    fn malformed(&mut self, conn: ConnId, arrival: Arrival<'_>, sink: &mut impl Sink) {
        let Arrival { at, carrier, system, direction, logged, pdu } = arrival;
        let record = NasRecord {
            carrier,
            system,
            direction,
            pdu,
            header: SecurityHeader::PLAIN,
            non_3gpp: self.ues[conn].view == View::Non3gpp,
            real_envelope: !logged,
            plaintext: None,
            message: None,
            inferred: false,
            null_ciphered: false,
            integrity: Integrity::Unchecked,
            copy_of: None,
        };
        self.ues.of(conn).has_nas = true;
        for event in [Event::Nas(&record), Event::Gap(direction), Event::Unreadable(Unreadable::MalformedNas)] {
            self.ues.emit(conn, at, event, sink);
        }
    }
}
