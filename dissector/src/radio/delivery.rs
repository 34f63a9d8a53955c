//! Takes a link's PDCP PDUs in order, deciphers them, and hands up RRC and user data.

use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;

use super::keys::{Sealed, Search};
use super::link::{Link, PATIENCE, Shared};
use super::pdcp::{Format, MAC_LEN};
use super::protection::DataKey;
use super::rrc::{Channel, Kind, Message, RadioBearer, Receiver};
use super::{Pdu, Upper};
use crate::backlog::Waiting;
use crate::nas::Envelope;
use crate::security::Inputs;
use crate::{Bearer, Carrier, DataGap, Direction, Event, Rat, Stamp, Unreadable, UserData};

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
        if *entity.layer.get_or_insert(layer) != layer {
            return;
        }
        if let Some(format) = framed.filter(|_| !entity.configured) {
            entity.format = format;
        }
        let Some((sn, _)) = entity.header(direction, octets) else {
            return match (bearer, entity.sn_bits(direction)) {
                (RadioBearer::Drb(id), None) => {
                    upper.event(self.id, at, Event::DataGap(Bearer::Drb(id), direction, DataGap::UnknownSettings))
                }
                _ => self.report_hole(bearer, direction, at, upper),
            };
        };
        let is_signalling = matches!(bearer, RadioBearer::Srb(_));
        // A control PDU has no number.
        if !is_signalling && octets[0] & 0x80 == 0 {
            return;
        }
        let (number, next) = entity.number(direction, sn);
        if is_signalling && number != next && self.recent.contains(&FxBuildHasher.hash_one((bearer, direction, octets)))
        {
            return;
        }
        if is_signalling && sn == 0 && number != next && self.backlog.first().is_some() {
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
        // RRC can change how the next record is read, so it does not wait for user data.
        while self.drain(Some(at), shared, upper)
            && is_signalling
            && self.backlog.first().is_some_and(|first| matches!(first.lane.0, RadioBearer::Drb(_)))
        {
            self.take_first(shared, upper);
        }
    }

    /// Reads what is in order or has waited long enough at `now`, or with `None` all. Returns whether any is left.
    pub(super) fn drain(&mut self, now: Option<Stamp>, shared: &mut Shared, upper: &mut impl Upper) -> bool {
        while let Some(&Waiting { lane: (bearer, direction), about: sn, .. }) = self.backlog.first() {
            let index = self.entity(bearer, self.rat);
            let (number, next) = self.entities[index].number(direction, sn);
            if number > next && !self.backlog.is_overdue(now, PATIENCE) {
                return true;
            }
            self.take_first(shared, upper);
        }
        false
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
        if let RadioBearer::Drb(id) = bearer {
            if number > next {
                self.report_hole(bearer, direction, at, upper);
            }
            if number >= next {
                let event = self.data(index, inputs, &pdu[header_len..], &mut shared.buffer);
                let data = event.map(|(sdu, sdap_header, key_proved)| UserData {
                    bearer: Bearer::Drb(id),
                    direction,
                    sdu,
                    sdap_header,
                    key_proved,
                });
                upper.event(
                    self.id,
                    at,
                    data.as_ref().map_or_else(|&gap| Event::DataGap(Bearer::Drb(id), direction, gap), Event::Data),
                );
            }
            return;
        }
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

    /// The SDU, whether it has an SDAP header, and whether its key is proved. That header is not ciphered.
    #[inline]
    fn data<'a>(
        &mut self,
        index: usize,
        inputs: Inputs,
        body: &'a [u8],
        buffer: &'a mut Vec<u8>,
    ) -> Result<(&'a [u8], bool, bool), DataGap> {
        let entity = &self.entities[index];
        let Format { compressed, integrity, ciphering_disabled, sdap_header, .. } = entity.format;
        let has_header = sdap_header[inputs.direction as usize];
        let sdu = body
            .get(..body.len().wrapping_sub(if integrity { MAC_LEN } else { 0 }))
            .filter(|sdu| !sdu.is_empty())
            .ok_or(DataGap::Hole)?;
        let is_switching = self.protection.is_switching;
        match self.protection.data_key(entity.secondary_key) {
            _ if compressed => Err(DataGap::Compressed),
            DataKey::Clear { .. } => Ok((sdu, has_header, true)),
            _ if ciphering_disabled => Ok((sdu, has_header, true)),
            _ if is_switching => Err(DataGap::Hole),
            DataKey::Known { cipher, proved, .. } if entity.counted => {
                buffer.clear();
                buffer.extend_from_slice(sdu);
                cipher.apply(inputs, &mut buffer[has_header.into()..]);
                Ok((buffer, has_header, proved))
            }
            _ => Err(DataGap::Ciphered),
        }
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
