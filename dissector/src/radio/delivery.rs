//! Takes a link's signalling PDCP PDUs in order, deciphers them, and hands up RRC.

use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;

use super::keys::{Cells, Proof, Sealed, Search};
use super::link::{Link, PATIENCE, Shared, Spoilt};
use super::pdcp::{Entity, Format, MAC_LEN};
use super::rrc::{Channel, Kind, Message, RadioBearer, Receiver};
use super::{Pdu, Upper};
use crate::backlog::Waiting;
use crate::nas::Envelope;
use crate::{Carrier, Direction, Event, Rat, Stamp, Unreadable};

/// Whether a message is too well formed to be ciphertext.
fn is_evidently_plain(message: &Message<'_>, len: usize) -> bool {
    let fills_it =
        |pdu: &[u8]| pdu.len() + 4 >= len && Envelope::parse(pdu).is_some_and(|envelope| envelope.system.is_some());
    !message.corrupt && message.nas().any(fills_it)
}

/// Whether no NAS can hide in a message that no MAC-I vouches for.
fn is_accounted_for(message: &Message<'_>, len: usize) -> bool {
    /// A transfer of the shortest protected NAS message has more octets.
    const SHORT: usize = 10;
    !message.corrupt && (len <= SHORT || message.kind != Kind::Other || is_evidently_plain(message, len))
}

/// Whether it is one of the messages that start security, and are only integrity protected.
fn starts_security(message: &Message<'_>, len: usize) -> bool {
    match message.kind {
        Kind::SecurityModeCommand => len == 3,
        Kind::SecurityModeComplete | Kind::SecurityModeFailure | Kind::Reestablishment => len <= 2,
        Kind::Resume => message.rat != Rat::Nr && !message.corrupt,
        _ => false,
    }
}

/// Whether it is the first message after a handover, with none of its options, which ciphertext is 1 time in 16,384.
fn is_plain_arrival(rat: Rat, sealed: &Sealed<'_>, raw: &[u8]) -> bool {
    let completion = if rat == Rat::Nr { 0x08 } else { 0x10 };
    let is_first =
        sealed.inputs.count == 0 && sealed.inputs.bearer == 0 && sealed.inputs.direction == Direction::Uplink;
    // Two of its bits are the transaction identifier.
    is_first && matches!(*raw, [first, 0] if first & !6 == completion)
}

/// Whether the first PDU on E-UTRA's SRB1 has NR's header of two octets, as it does towards a 5G core
/// (TS 36.331 5.3.3.4). The second would else begin a message of CDMA2000's.
fn is_ng_enb(entity: &Entity, pdu: &Pdu<'_>) -> bool {
    (pdu.rat, entity.bearer, pdu.direction) == (Rat::Lte, RadioBearer::Srb(1), Direction::Uplink)
        && matches!(pdu.octets, [0, 0, 0x20..0x28, ..])
        && entity.is_unused()
}

impl Link {
    /// `framed` is the format that a PDCP framing gives.
    #[inline]
    pub(super) fn pdcp(
        &mut self,
        bearer: RadioBearer,
        framed: Option<Format>,
        pdu: Pdu<'_>,
        shared: &mut Shared,
        upper: &mut impl Upper,
    ) {
        let Pdu { at, direction, octets, rat, layer } = pdu;
        let index = self.entity(bearer, rat);
        let entity = &mut self.entities[index];
        if let Some(format) = framed.filter(|_| !entity.configured) {
            entity.format = format;
        }
        if matches!(bearer, RadioBearer::Drb(_)) {
            return self.pdcp_data(index, pdu, None, shared, upper);
        }
        if *entity.layer.get_or_insert(layer) != layer {
            return;
        }
        entity.nr |= is_ng_enb(entity, &pdu);
        let Some((sn, _)) = entity.header(direction, octets) else {
            return self.report_hole(bearer, direction, at, upper);
        };
        let (number, next) = entity.number(direction, sn);
        if number != next && self.recent.contains(&FxBuildHasher.hash_one((bearer, direction, octets))) {
            return;
        }
        if sn == 0 && number != next && self.backlog.first().is_some() {
            // The numbers start again, as after a handover, so the hole will not be filled.
            self.drain(None, shared, upper);
            return self.pdcp(bearer, framed, pdu, shared, upper);
        }
        // A PDU that SCTP has given up will not come, and NGAP would run ahead of the wait for it.
        let is_due = number <= next || (shared.is_lossy && self.carrier == Carrier::F1ap);
        if is_due && self.backlog.first().is_none() {
            return self.take(index, direction, at, octets, shared, upper);
        }
        let number = self.entities[index].place(direction, sn);
        self.backlog.push(Waiting { lane: (bearer, direction), number, at, about: sn, octets: octets.to_vec() });
        self.drain(Some(at), shared, upper);
    }

    /// Whether PDUs wait, or a timer runs.
    #[inline]
    pub(super) fn is_waiting(&self) -> bool {
        self.backlog.first().is_some() || self.has_data_waiting()
    }

    /// Reads what is in order or has waited long enough at `now`, or with `None` all.
    pub(super) fn drain(&mut self, now: Option<Stamp>, shared: &mut Shared, upper: &mut impl Upper) {
        while let Some(&Waiting { lane: (bearer, direction), about: sn, .. }) = self.backlog.first() {
            let index = self.entity(bearer, self.rat);
            let (number, next) = self.entities[index].number(direction, sn);
            if number > next && !self.backlog.is_overdue(now, PATIENCE) {
                break;
            }
            self.take_first(shared, upper);
        }
        self.drain_data(now, shared, upper);
    }

    fn take_first(&mut self, shared: &mut Shared, upper: &mut impl Upper) {
        if let Some(Waiting { lane: (bearer, direction), at, octets, .. }) = self.backlog.pop() {
            let index = self.entity(bearer, self.rat);
            self.take(index, direction, at, &octets, shared, upper);
        }
    }

    #[inline]
    fn take(
        &mut self,
        index: usize,
        direction: Direction,
        at: Stamp,
        pdu: &[u8],
        shared: &mut Shared,
        upper: &mut impl Upper,
    ) {
        let entity = &mut self.entities[index];
        let (bearer, Some((sn, header_len))) = (entity.bearer, entity.header(direction, pdu)) else { return };
        let (number, next) = entity.number(direction, sn);
        let inputs = entity.take(direction, number);
        let sealed = Sealed { pdu, header_len, inputs, sn_bits: entity.sn_bits(direction).unwrap_or(12) };
        let digest = FxBuildHasher.hash_one((bearer, direction, pdu));
        if number != next && self.recent.contains(&digest) {
            return;
        }
        self.remember(digest);
        if sn == 0 && number != next && bearer == RadioBearer::Srb(1) {
            // A connection whose set-up is not in the capture.
            upper.event(self.id, at, Event::Gap(None));
            self.restart(false);
            let index = self.entity(bearer, self.rat);
            return self.take(index, direction, at, pdu, shared, upper);
        } else if number > next {
            self.report_hole(bearer, direction, at, upper);
        }
        self.signalling(index, sealed, at, shared, upper);
    }

    /// Looks for the key that verifies a PDU, and leaves the PDU in the shared buffer where there is one. Also
    /// returns whether it is a message that starts security.
    fn verify(
        &mut self,
        (rat, is_secondary): (Rat, bool),
        sealed: Sealed<'_>,
        shared: &mut Shared,
        upper: &mut impl Upper,
    ) -> (Option<Proof>, bool) {
        let (Shared { parser, buffer, cells, .. }, protection) = (shared, &mut self.protection);
        if let Some(proof) = protection.open(sealed, is_secondary, buffer) {
            return (Some(proof), false);
        }
        let (direction, (raw, mac)) = (sealed.inputs.direction, sealed.split());
        let is_first = protection.expects_start()
            && starts_security(&parser.parse(rat, Channel::new(direction, false), raw), raw.len());
        // A command that starts security can carry what its own key is derived from.
        let is_futile = mac == [0; MAC_LEN] || is_secondary || (is_first && direction == Direction::Downlink);
        if is_futile || !protection.may_search() {
            return (None, is_first);
        }
        let (roots, named) = (upper.as_roots(self.id), &upper.cells(rat));
        let search = Search { rat, sealed, algorithms: None, cells, named, buffer };
        (protection.search(search, &roots, upper.keyring()), is_first)
    }

    fn signalling(&mut self, index: usize, sealed: Sealed<'_>, at: Stamp, shared: &mut Shared, upper: &mut impl Upper) {
        let (direction, is_secondary) = (sealed.inputs.direction, self.entities[index].secondary_key);
        let (rat, channel) = (if is_secondary { Rat::Nr } else { self.rat }, Channel::new(direction, false));
        if sealed.pdu.len() < sealed.header_len + MAC_LEN {
            return self.report_unreadable(Unreadable::MalformedRrc, direction, at, upper);
        }
        let (raw, mac) = sealed.split();
        let is_unprotected = mac == [0; MAC_LEN];
        let (proof, is_first) = self.verify((rat, is_secondary), sealed, shared, upper);
        let is_spoilt = proof.is_none()
            && !(is_first || is_unprotected || is_secondary)
            && self.protection.open_spoilt(sealed, &mut shared.buffer);
        let buffer = std::mem::take(&mut shared.buffer);
        // User data waits for a key that this PDU proves, but not past a message that can change how it is read.
        if self.entities.iter().any(|entity| entity.uplink.is_waiting()) {
            self.drain_data(None, shared, upper);
        }
        proof.inspect(|proof| self.entities[index].correct(direction, proof.ahead));
        let octets = if proof.is_some() || is_spoilt { &buffer[sealed.header_len..][..raw.len()] } else { raw };
        if direction == Direction::Uplink && self.spoilt.is_some() {
            self.settle_spoilt(shared.parser.parse(rat, channel, octets).kind, shared, upper);
        }

        let message = shared.parser.parse_for(Receiver(self.id.0), rat, channel, octets);
        let protection = &mut self.protection;
        let is_plain = match proof {
            Some(proof) => !proof.was_ciphered,
            None if is_spoilt => false,
            None if protection.is_unknown() && is_plain_arrival(rat, &sealed, raw) => true,
            None => is_unprotected || is_evidently_plain(&message, raw.len()),
        };
        if (proof.is_some() || is_plain) && protection.should_cipher() && !starts_security(&message, raw.len()) {
            protection.is_clear = is_plain && !protection.is_null();
        }
        let is_clear = protection.is_clear || protection.is_null();
        if is_spoilt && (is_clear || is_accounted_for(&message, raw.len())) {
            self.take_spoilt(&message, at, &mut shared.cells, upper);
        } else if proof.is_some() || is_plain || is_first || is_clear {
            self.rrc(&message, at, &mut shared.cells, upper);
            if let Some((rat, channel, target)) =
                message.target().map(|(rat, channel, pdu)| (rat, channel, pdu.to_vec()))
            {
                let message = shared.parser.parse(rat, channel, &target);
                if message.kind == Kind::Reconfiguration && !message.corrupt {
                    self.change_rat(&message, at, &mut shared.cells, upper);
                }
            }
        } else {
            self.report_unreadable(Unreadable::CipheredRrc, direction, at, upper);
        }
        shared.buffer = buffer;
    }

    /// Takes a message whose MAC-I is wrong. The UE discards such a one (TS 38.323 5.9, TS 36.323 5.7).
    fn take_spoilt(&mut self, message: &Message<'_>, at: Stamp, cells: &mut Cells, upper: &mut impl Upper) {
        let is_downlink = message.direction == Direction::Downlink;
        if is_downlink && message.kind != Kind::Other {
            self.spoilt = Some(Spoilt { at, message: message.octets().into() });
            return;
        }
        self.rrc(message, at, cells, upper);
        if is_downlink && message.carries_nas() {
            upper.event(self.id, at, Event::Undelivered);
        }
    }

    /// The UE is heard after a message with a wrong MAC-I. Where it confirms that, only the capture had it wrong.
    fn settle_spoilt(&mut self, answer: Kind, shared: &mut Shared, upper: &mut impl Upper) {
        let confirms = matches!(answer, Kind::ReconfigurationComplete | Kind::SecurityModeComplete);
        if let Some(Spoilt { at, message }) = self.spoilt.take().filter(|_| confirms) {
            self.rrc(&shared.parser.parse(self.rat, Channel::DlDcch, &message), at, &mut shared.cells, upper);
        }
    }
}
