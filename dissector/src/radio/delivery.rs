//! Takes a link's signalling PDCP PDUs in order, deciphers them, and hands up RRC.

use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;

use super::keys::{Sealed, Search};
use super::link::{Link, PATIENCE, Shared};
use super::pdcp::{Format, MAC_LEN};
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

/// Whether it is one of the messages that start security, and are only integrity protected.
fn starts_security(message: &Message<'_>, len: usize) -> bool {
    match message.kind {
        Kind::SecurityModeCommand => len == 3,
        Kind::SecurityModeComplete | Kind::SecurityModeFailure | Kind::Reestablishment => len <= 2,
        Kind::Resume => message.rat != Rat::Nr && !message.corrupt,
        _ => false,
    }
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

    fn signalling(&mut self, index: usize, sealed: Sealed<'_>, at: Stamp, shared: &mut Shared, upper: &mut impl Upper) {
        let Shared { parser, buffer, cells, .. } = shared;
        let (direction, is_secondary) = (sealed.inputs.direction, self.entities[index].secondary_key);
        let (rat, channel) = (if is_secondary { Rat::Nr } else { self.rat }, Channel::new(direction, false));
        let Some((raw, mac)) = sealed.pdu[sealed.header_len..].split_last_chunk::<MAC_LEN>() else {
            return self.report_unreadable(Unreadable::MalformedRrc, direction, at, upper);
        };
        let protection = &mut self.protection;
        let is_unprotected = *mac == [0; MAC_LEN];
        let mut proof = protection.open(sealed, is_secondary, buffer);
        let is_first = proof.is_none()
            && protection.expects_start()
            && starts_security(&parser.parse(rat, channel, raw), raw.len());
        // A command that starts security can carry what its own key is derived from.
        let is_futile = is_unprotected || is_secondary || (is_first && direction == Direction::Downlink);
        if proof.is_none() && !is_futile && protection.may_search() {
            let (roots, named) = (upper.as_roots(self.id), &upper.cells(rat));
            let search = Search { rat, sealed, algorithms: None, cells, named, buffer };
            proof = protection.search(search, &roots, upper.keyring());
        }
        // User data waits for a key that this PDU proves, but not past a message that can change how it is read.
        if self.entities.iter().any(|entity| entity.uplink.is_waiting()) {
            let message = std::mem::take(buffer);
            self.drain_data(None, shared, upper);
            shared.buffer = message;
        }
        let (Shared { parser, buffer, cells, .. }, protection) = (shared, &mut self.protection);
        let octets = match proof {
            Some(proof) => {
                self.entities[index].correct(direction, proof.ahead);
                &buffer[sealed.header_len..][..raw.len()]
            }
            None => raw,
        };
        let message = parser.parse_for(Receiver(self.id.0), rat, channel, octets);
        let is_plain =
            proof.map_or(is_unprotected || is_evidently_plain(&message, raw.len()), |proof| !proof.was_ciphered);
        if (proof.is_some() || is_plain) && protection.should_cipher() && !starts_security(&message, raw.len()) {
            protection.is_clear = is_plain && !protection.is_null();
        }
        if proof.is_some() || is_plain || is_first || protection.is_clear || protection.is_null() {
            self.rrc(&message, at, cells, upper);
        } else {
            self.report_unreadable(Unreadable::CipheredRrc, direction, at, upper);
        }
    }
}
