//! What happens to each NAS PDU: whose it is, whether it is new, and what it says.

use super::clocks;
use super::identifiers::{ConnId, View};
use super::nas_numbers::Place;
use super::recent_pdus::Owner;
use super::tracker::Tracker;
use super::ues::Ue;
use crate::logger::{ByOctets, Recorder, Relation, Sighting};
use crate::nas::{self, Envelope, Fact, SecurityHeader};
use crate::security::{Circumstances, Integrity, Opened};
use crate::tmc::{self, MessageType};
use crate::{Carrier, Direction, Event, NasNote, NasRecord, Sink, Stamp, System, Unreadable};

/// The keys of how many of the latest PDUs' UEs are tried on a connection with no identity.
const MAX_KEY_TRIALS: usize = 32;

/// A NAS PDU and what its carrier says of it.
#[derive(Clone, Copy)]
pub(super) struct Arrival<'a> {
    pub at: Stamp,
    pub carrier: Carrier,
    pub system: Option<System>,
    pub direction: Option<Direction>,
    /// Whether a logger may have changed its envelope.
    pub logged: bool,
    /// The PDUs of one run reach their receiver in the capture's order.
    pub run: Option<u32>,
    pub pdu: &'a [u8],
}

impl<'a> Arrival<'a> {
    #[inline(always)]
    fn sighting(&self, view: View, envelope: &Envelope<'_>) -> Sighting {
        // A log of RRC has no numbers that would tell a second recording from a second message.
        let run = self.run.filter(|_| !matches!(self.carrier, Carrier::Rrc(_) | Carrier::Rls));
        let recorder = if self.logged { Recorder::Log } else { Recorder::Carrier { index: view as u8, run } };
        Sighting::new(self.at, clocks::of_carrier(self.carrier), self.direction, recorder, envelope)
    }

    fn circumstances(&self, view: View) -> Circumstances<'static> {
        let (direction, logged) = (self.direction, self.logged);
        Circumstances { direction, logged, deciphered: false, non_3gpp: view == View::Non3gpp, plmns: &[] }
    }

    /// Its record where nothing could be made of it.
    fn record(&self, view: View) -> NasRecord<'a> {
        NasRecord {
            carrier: self.carrier,
            system: self.system,
            direction: self.direction,
            pdu: self.pdu,
            header: SecurityHeader::PLAIN,
            non_3gpp: view == View::Non3gpp,
            real_envelope: !self.logged,
            plaintext: None,
            message: None,
            inferred: false,
            null_ciphered: false,
            integrity: Integrity::Unchecked,
            copy_of: None,
        }
    }

    #[inline]
    fn opened(&self, view: View, envelope: &Envelope<'_>, opened: &'a Opened<'a>) -> NasRecord<'a> {
        let plaintext = opened.plaintext.ok();
        NasRecord {
            system: envelope.system.or(self.system),
            direction: opened.direction.or_else(|| tmc::Message::decode(plaintext?)?.message_type()?.direction()),
            header: envelope.header,
            plaintext,
            message: opened.message.as_ref(),
            inferred: opened.inferred,
            null_ciphered: opened.null_ciphered,
            integrity: opened.integrity,
            ..self.record(view)
        }
    }
}

impl Tracker {
    pub(super) fn nas(&mut self, conn: ConnId, arrival: Arrival<'_>, sink: &mut impl Sink) {
        let (at, view) = (arrival.at, self.ues[conn].view);
        let Some(envelope) = Envelope::parse(arrival.pdu) else { return self.malformed(conn, arrival, sink) };
        let mut sighting = arrival.sighting(view, &envelope);
        if !self.ues[conn].identified {
            self.identify(conn, &arrival, &envelope, sighting.pdu, sink);
        }
        let known = self.ues.of(conn).copies.by_octets(&sighting);
        let is_followed = std::mem::replace(&mut self.ues[conn].is_followed, true);
        if let ByOctets::Repeat(first) = known {
            self.repeats += 1;
            return first.into_iter().for_each(|first| self.compare_clocks(&first, &sighting));
        }
        // Two devices share one test USIM: the later one's attach seemed to end this connection.
        if matches!(known, ByOctets::Unknown)
            && arrival.direction == Some(Direction::Uplink)
            && self.ues.is_superseded(conn)
            && !self.ues[conn].released
        {
            self.ues.split(conn, at);
        }

        let mut buffer = std::mem::take(&mut self.plaintext);
        let ue = self.ues.of(conn);
        let deciphered = arrival.logged && matches!(known, ByOctets::Same(_));
        let circumstances = Circumstances { deciphered, plmns: &ue.plmns, ..arrival.circumstances(view) };
        let opened = ue.security.open(&self.keyring, &envelope, circumstances, &mut buffer);
        let mut record = arrival.opened(view, &envelope, &opened);
        if sighting.is_stripped() {
            record.plaintext = Some(ue.copies.unpadded(&sighting, envelope.body));
        }
        let was = ue.id();
        self.name_by_nas(conn, &record, at, sink);

        let slot = self.ues[conn].ue;
        let ue = &mut self.ues[slot];
        let (id, tmc) = (ue.id(), record.plaintext.and_then(tmc::Message::decode));
        ue.last_frame = at.frame;
        let registers = facts(&record).contains(&Fact::InitialRegistration);
        ue.copies.give_up(Some(at).filter(|_| !registers), |at, event| sink.event(id, at, event));
        sighting.open(record.direction, record.plaintext, record.integrity == Integrity::Verified);
        let known = if id == was { known } else { ByOctets::Unknown };
        let relation = relate(ue, sighting, known, &record, is_followed);
        if let Relation::CopyOf(first) | Relation::PartOf(first) = relation {
            (record.copy_of, record.direction) = (Some(first.at.frame), record.direction.or(first.direction));
        }
        check_numbers(ue, &arrival, &envelope, &sighting, relation, &record, sink);
        if let Some(tmc) = tmc.filter(|_| matches!(relation, Relation::New | Relation::Opens(_))) {
            ue.warn_of_unread(if let Relation::Opens(first) = relation { first.at.frame } else { at.frame }, sink);
            let request = tmc.message_type().map(|own| own.request().unwrap_or(own));
            if request != Some(MessageType::ACTIVATE_TEST_MODE) {
                ue.last_change = at.frame;
            }
        }
        let place = match opened.count.zip(record.direction).filter(|_| relation.is_first_mac()) {
            Some((count, direction)) => ue.numbers.accept(direction, count, at.frame, arrival.run),
            None => Place::Next,
        };
        // The state that a late message met is gone, and so is whatever answered it.
        let is_late = matches!((place, relation), (Place::Late, Relation::New));
        if is_late {
            sink.event(id, at, Event::Gap(None));
        } else if let Place::Reused(note) = place {
            sink.event(id, at, Event::NasNote(note));
        }
        if opened.null_integrity {
            sink.event(id, at, Event::NasNote(NasNote::NullIntegrity));
        }
        sink.event(id, at, Event::Nas(&record));
        if is_late {
            sink.event(id, at, Event::Gap(None));
        }
        if let (Err(locked), Relation::New) = (opened.plaintext, relation)
            && report_ciphered(ue, at, record.direction, Unreadable::Nas(locked), sink)
        {
            self.ues.await_copy(slot, at);
        }

        let owner = Owner { pdu: sighting.pdu, view, slot, id };
        self.recent.add(owner);
        self.recent.under_test = tmc.and(Some(owner)).or(self.recent.under_test);
        if let Relation::CopyOf(first) | Relation::Opens(first) = relation {
            self.compare_clocks(&first, &sighting);
        }
        for fact in facts(&record) {
            match *fact {
                Fact::AssignedTmsi(tmsi) => self.ues.assign_tmsi(conn, tmsi),
                Fact::SwitchOff => self.ues.switch_off(slot),
                Fact::InitialRegistration => self.ues[slot].switched_off = false,
                _ => {}
            }
        }
        self.plaintext = buffer;
    }

    /// An export has each message once, and plain if it could be read.
    pub(super) fn exported_nas(&mut self, conn: ConnId, arrival: Arrival<'_>, sink: &mut impl Sink) {
        let (at, view) = (arrival.at, self.ues[conn].view);
        let Some(envelope) = Envelope::parse(arrival.pdu) else { return self.malformed(conn, arrival, sink) };
        let mut buffer = Vec::new();
        let opened =
            self.ues.of(conn).security.open(&self.keyring, &envelope, arrival.circumstances(view), &mut buffer);
        let record = arrival.opened(view, &envelope, &opened);
        self.name_by_nas(conn, &record, at, sink);
        self.ues.emit(conn, at, Event::Nas(&record), sink);
        if let Err(locked) = opened.plaintext {
            self.ues.emit(conn, at, Event::Gap(record.direction), sink);
            self.ues.emit(conn, at, Event::Unreadable(Unreadable::Nas(locked)), sink);
        }
    }

    fn compare_clocks(&mut self, first: &Sighting, second: &Sighting) {
        if let Some(direction) = first.direction.or(second.direction) {
            self.clocks.compare(direction, (first.clock, first.at), (second.clock, second.at));
        }
    }

    /// Takes the IMSI from a message, or from the keys, which show the one behind a concealed SUCI.
    #[inline(always)]
    fn name_by_nas(&mut self, conn: ConnId, record: &NasRecord<'_>, at: Stamp, sink: &mut impl Sink) {
        let named = facts(record).iter().find_map(|fact| if let Fact::Imsi(imsi) = fact { Some(*imsi) } else { None });
        let is_identified = self.ues[conn].identified;
        let ue = self.ues.of(conn);
        ue.has_nas = true;
        if let Some(imsi) = named.or_else(|| ue.security.imsi().filter(|_| !is_identified)) {
            self.ues.name_by_imsi(conn, imsi, at, sink);
            self.ues.of(conn).has_nas = true;
        }
    }

    /// Looks whether a connection's first message is one that another view has shown, and has gone on from so far
    /// that this connection's beginning is out of date.
    pub(super) fn recognise_late(&mut self, conn: ConnId, arrival: &Arrival<'_>, sink: &mut impl Sink) {
        let view = self.ues[conn].view;
        if !self.recent.has_views_beside(view) || self.ues.of(conn).has_nas {
            return;
        }
        let Some(envelope) = Envelope::parse(arrival.pdu) else { return };
        let (sighting, is_logged) = (arrival.sighting(view, &envelope), self.ues.of(conn).is_logged());
        let is_ahead = |ue: &Ue| {
            let first = ue.copies.first_record(&sighting).filter(|_| !(is_logged && ue.is_logged()));
            first.is_some_and(|first| ue.last_change > first.frame)
        };
        let mut owners = self.recent.beside(view, sighting.pdu);
        let owner = owners.find(|owner| self.ues.still(owner.slot, owner.id).is_some_and(is_ahead)).copied();
        drop(owners);
        if let Some(owner) = owner {
            self.ues.merge_late(conn, owner.slot, arrival.at, sink);
        }
    }

    /// Looks for the UE that a connection belongs to: by the identity in the message, by the same
    /// PDU in another view, or by a key that verifies the MAC.
    #[inline(never)]
    fn identify(
        &mut self,
        conn: ConnId,
        arrival: &Arrival<'_>,
        envelope: &Envelope<'_>,
        pdu: u64,
        sink: &mut impl Sink,
    ) {
        let is_first = !self.ues.of(conn).has_nas;
        if arrival.direction != Some(Direction::Downlink)
            && (!envelope.header.is_ciphered()
                || envelope.system.is_some_and(|system| nas::is_exact(envelope.body, system)))
            && let Some(message) = nas::Message::decode(envelope.body)
        {
            for &fact in message.facts() {
                match fact {
                    Fact::Imsi(imsi) => self.ues.name_by_imsi(conn, imsi, arrival.at, sink),
                    Fact::Tmsi(tmsi) => self.ues.name_by_tmsi(conn, tmsi, arrival.at, sink),
                    _ => {}
                }
            }
        }
        if self.ues[conn].identified {
            return;
        }
        let (own, view) = (self.ues[conn].ue, self.ues[conn].view);
        // A UE that is on another connection in this view is another device with the same keys.
        let free =
            |owner: &Owner| self.ues.still(owner.slot, owner.id).filter(|ue| owner.slot != own && !ue.is_seen_in(view));
        let by_mac = is_first && envelope.header != SecurityHeader::PLAIN && envelope.mac != 0;
        let verifies = |ue: &Ue| ue.security.verifies(envelope, arrival.circumstances(view));
        let owner = self.recent.beside(view, pdu).find(|owner| free(owner).is_some()).or_else(|| {
            let mut owners = self.recent.owners().take(if by_mac { MAX_KEY_TRIALS } else { 0 });
            owners.find(|owner| free(owner).is_some_and(verifies))
        });
        if let Some(&Owner { slot, .. }) = owner {
            self.ues.merge(conn, slot, arrival.at, sink);
        }
    }

    #[cold]
    fn malformed(&mut self, conn: ConnId, arrival: Arrival<'_>, sink: &mut impl Sink) {
        let record = arrival.record(self.ues[conn].view);
        self.ues.of(conn).has_nas = true;
        for event in [Event::Nas(&record), Event::Gap(record.direction), Event::Unreadable(Unreadable::MalformedNas)] {
            self.ues.emit(conn, arrival.at, event, sink);
        }
    }
}

fn facts<'a>(record: &NasRecord<'a>) -> &'a [Fact] {
    record.message.map_or(&[], nas::Message::facts)
}

/// Whether a plain message is of this type in EPS, or of that in 5GS.
fn is_type(record: &NasRecord<'_>, eps: u8, five_gs: u8) -> bool {
    match record.plaintext {
        Some(&[0x07, own, ..]) => own == eps,
        Some(&[0x7e, 0, own, ..]) => own == five_gs,
        _ => false,
    }
}

/// Finds a record's message, and notes where a new one lets the COUNTs start again. A tester gives every test
/// case the same key, so after that a message can have the very octets of an earlier one.
#[inline]
fn relate(ue: &mut Ue, sighting: Sighting, known: ByOctets, record: &NasRecord<'_>, is_followed: bool) -> Relation {
    let holds_session = record.message.is_some_and(|message| message.inner.is_some());
    let relation = ue.copies.relate(sighting, known, record.plaintext.unwrap_or_default(), holds_session);
    let starts_context = relation.is_first_number() && ue.numbers.starts_context(record.header);
    let authenticates = is_type(record, 0x52, 0x56) || is_type(record, 0x53, 0x57);
    let registers = facts(record).contains(&Fact::InitialRegistration);
    if starts_context || (matches!(relation, Relation::New) && (authenticates || registers || !is_followed)) {
        ue.restart_counts();
        ue.copies.renew(&sighting);
    }
    relation
}

/// Reports the messages that a sequence number shows to be missing.
#[inline]
fn check_numbers(
    ue: &mut Ue,
    arrival: &Arrival<'_>,
    envelope: &Envelope<'_>,
    sighting: &Sighting,
    relation: Relation,
    record: &NasRecord<'_>,
    sink: &mut impl Sink,
) {
    let Some(direction) = record.direction.filter(|_| !record.non_3gpp) else { return };
    // After a SECURITY MODE REJECT, the numbers of the old context go on.
    if facts(record).contains(&Fact::InitialRegistration) || is_type(record, 0x5f, 0x5f) {
        return ue.numbers.forget_sequence();
    }
    if sighting.is_stripped() || !relation.is_first_number() {
        return;
    }
    let skipped = ue.numbers.skipped(direction, envelope, record.integrity == Integrity::Verified);
    if skipped > 0 && skipped > ue.copies.unnumbered_before(sighting) {
        sink.event(ue.id(), arrival.at, Event::Gap(Some(direction)));
        // A connection's first message is not ciphered, and each attempt that got no connection uses a number up.
        // Some stacks log only a part of what they send.
        if envelope.header == SecurityHeader::CIPHERED && (ue.copies.has_carrier() || direction == Direction::Downlink)
        {
            sink.event(ue.id(), arrival.at, Event::NasMissing(direction));
        }
    }
}

/// A message stays ciphered. Returns whether its deciphered copy can still come. A modem logs that of an uplink
/// message first, so only a downlink one's is expected, and the UE's state stays known meanwhile.
fn report_ciphered(
    ue: &mut Ue,
    at: Stamp,
    direction: Option<Direction>,
    cause: Unreadable,
    sink: &mut impl Sink,
) -> bool {
    let is_expected = ue.copies.has_plain_copies() && direction != Some(Direction::Uplink);
    if !is_expected {
        sink.event(ue.id(), at, Event::Gap(direction));
    }
    let may_come = ue.is_logged() || ue.copies.has_plain_copies();
    if may_come {
        ue.copies.hold(cause, !is_expected);
    } else {
        sink.event(ue.id(), at, Event::Unreadable(cause));
    }
    may_come
}
