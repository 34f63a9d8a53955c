//! Takes a link's DRB PDUs through RLC and PDCP, and hands up SDUs with what the UE makes of them.

use std::time::Duration;

use super::data::{Carriage, Numbering, Origin, Procedure, Sent};
use super::link::{Link, PATIENCE, Shared};
use super::pdcp::{Entity, Format, MAC_LEN};
use super::protection::DataKey;
use super::rlc::{Gap, Outcome, Status};
use super::rrc::{CellGroup, RadioBearer};
use super::{Pdu, Upper};
use crate::Direction::{self, Downlink, Uplink};
use crate::security::Inputs;
use crate::transport::Layer2;
use crate::{Bearer, Content, DataGap, Discard, Event, Fate, Layer, Layer2Note, Sdu, Stamp, UserData};

/// The link is taken as broken once the SS has repeated PDUs for this long with no word from the UE.
const UNANSWERED: Duration = Duration::from_millis(200);

/// A PDU's SDU, and whether its MAC-I is wrong.
struct Opened<'a> {
    content: Content<'a>,
    is_forged: bool,
}

fn digest(content: Content<'_>) -> u64 {
    match content {
        Content::Plain(sdu) | Content::Unproved(sdu) => Sdu::digest_of(sdu),
        Content::Ciphered(len) => len as u64,
        Content::Compressed => 0,
    }
}

pub(super) fn layer(layer: Layer2) -> Layer {
    match layer {
        Layer2::Mac => Layer::Mac,
        Layer2::Rlc => Layer::Rlc,
        Layer2::Pdcp => Layer::Pdcp,
    }
}

impl Entity {
    fn drb(&self) -> Bearer {
        let (RadioBearer::Srb(id) | RadioBearer::Drb(id)) = self.bearer;
        Bearer::Drb(id)
    }

    fn numbering(&mut self, direction: Direction) -> &mut Numbering {
        if direction == Downlink { &mut self.downlink.numbering } else { &mut self.uplink.numbering }
    }
}

impl Link {
    pub(super) fn note(&self, at: Stamp, note: Layer2Note, upper: &mut impl Upper) {
        upper.event(self.id, at, Event::Layer2(note));
    }

    /// The capture lacks data after the bearer's last SDU.
    pub(super) fn report_lost(
        &self,
        drb: u8,
        direction: Direction,
        sdus: Option<u32>,
        at: Stamp,
        upper: &mut impl Upper,
    ) {
        self.note(at, Layer2Note::Lost(Bearer::Drb(drb), direction, sdus), upper);
        upper.event(self.id, at, Event::DataGap(Bearer::Drb(drb), direction, DataGap::Hole));
    }

    /// An RLC PDU of the DRB that `self.legs[leg]` serves.
    #[inline]
    pub(super) fn rlc_data(&mut self, leg: usize, drb: u8, pdu: Pdu<'_>, shared: &mut Shared, upper: &mut impl Upper) {
        let (Pdu { at, direction, .. }, group) = (pdu, self.legs[leg].group);
        let index = self.entity(RadioBearer::Drb(drb), pdu.rat);
        let Some(receiver) = self.legs[leg].receivers[direction as usize].as_mut() else { return };
        let acknowledged = receiver.mode.acknowledged;
        match receiver.push(pdu.octets, at.time) {
            Outcome::Sdus(sdus) => {
                let edge = receiver.delivers_up_to();
                if sdus.is_empty() && direction == Uplink {
                    self.note(at, Layer2Note::Heard(true), upper);
                }
                for (sdu, arrival) in sdus {
                    let carriage = Carriage { group, acknowledged, first: sdu.first, last: sdu.last, arrival };
                    self.pdcp_data(index, Pdu { octets: &sdu.octets, ..pdu }, Some((carriage, edge)), shared, upper);
                }
            }
            Outcome::Repeat(number) if direction == Downlink => {
                self.entities[index].downlink.repeat(number);
                if acknowledged {
                    self.note_repeat(at, upper);
                }
            }
            Outcome::Repeat(_) => self.note(at, Layer2Note::Heard(true), upper),
            Outcome::Status(status) => self.status(leg, drb, &status, pdu, shared, upper),
            Outcome::OutsideWindow => self.note(at, Layer2Note::Discarded(Discard::OutsideWindow), upper),
            Outcome::Invalid if direction == Downlink => {}
            Outcome::Invalid | Outcome::Corrupt => self.report_lost(drb, direction, None, at, upper),
        }
        self.release_rlc(leg, at.time);
        self.report_settled(at, upper);
    }

    /// The SS sends an acknowledged PDU again.
    pub(super) fn note_repeat(&mut self, at: Stamp, upper: &mut impl Upper) {
        if !at.is_within(UNANSWERED, *self.unanswered_since.get_or_insert(at)) {
            self.entities.iter_mut().for_each(|entity| entity.downlink.break_link());
            self.report_settled(at, upper);
            upper.event(self.id, at, Event::LinkLost);
        }
    }

    /// Hands PDCP what the UE's RLC has in sequence.
    #[inline]
    fn release_rlc(&mut self, leg: usize, time: Option<crate::Time>) {
        let leg = &self.legs[leg];
        let entity = self.entities.iter_mut().find(|entity| entity.bearer == leg.bearer);
        if let Some((entity, receiver)) = entity.zip(leg.receivers[Downlink as usize].as_ref()) {
            entity.downlink.release(Some(leg.group), receiver.delivers_up_to(), entity.procedure(), time);
        }
    }

    fn status(
        &mut self,
        leg: usize,
        drb: u8,
        status: &Status,
        pdu: Pdu<'_>,
        shared: &mut Shared,
        upper: &mut impl Upper,
    ) {
        let (at, sent, group) = (pdu.at, pdu.direction.reversed(), self.legs[leg].group);
        let index = self.entity(RadioBearer::Drb(drb), pdu.rat);
        if sent == Downlink {
            self.note(at, Layer2Note::Heard(false), upper);
        }
        let Some(receiver) = self.legs[leg].receivers[sent as usize].as_mut() else { return };
        if !self.entities[index].is_reestablished {
            receiver.forget_old_entity();
        }
        let (is_nr, Some(acknowledgement)) = (receiver.mode.nr, receiver.acknowledge(status)) else { return };
        if sent == Downlink {
            self.release_rlc(leg, at.time);
            self.entities[index].downlink.acknowledge(group, &acknowledgement);
            if acknowledgement.is_exact && !acknowledgement.nacked.is_empty() {
                self.note(at, Layer2Note::Lacked(Bearer::Drb(drb)), upper);
            }
        } else if acknowledgement.lost.is_some() && acknowledgement.nacked.is_empty() {
            self.drain_uplink(index, None, shared, upper);
        }
        // A loss before the newest SDU shows in COUNT. An LTE PDU can hold any number of SDUs.
        let numbering = self.entities[index].numbering(sent);
        if let Some((pdus, _)) = acknowledgement.lost.filter(|&(_, last)| numbering.ends_before(last)) {
            self.report_lost(drb, sent, is_nr.then_some(pdus), at, upper);
        }
    }

    /// A DRB's PDCP PDU, with how RLC carried it and up to where that delivers.
    #[inline]
    pub(super) fn pdcp_data(
        &mut self,
        index: usize,
        pdu: Pdu<'_>,
        rlc: Option<(Carriage, u64)>,
        shared: &mut Shared,
        upper: &mut impl Upper,
    ) {
        let Pdu { at, direction, octets, .. } = pdu;
        let entity = &mut self.entities[index];
        let (Bearer::Drb(drb) | Bearer::Tunnel(drb)) = entity.drb();
        if *entity.layer.get_or_insert(pdu.layer) != pdu.layer {
            return;
        }
        let Some(bits) = entity.sn_bits(direction) else {
            return upper.event(self.id, at, Event::DataGap(entity.drb(), direction, DataGap::UnknownSettings));
        };
        if octets.first().is_some_and(|first| first & 0x80 == 0) {
            let report = entity.status_report(octets).filter(|_| direction == Uplink);
            report.inspect(|&(first_missing, bits)| entity.downlink.report(first_missing, bits));
            return self.report_settled(at, upper);
        }
        let least = MAC_LEN * usize::from(entity.format.integrity);
        let Some((sn, _)) = entity.header(direction, octets).filter(|&(_, len)| octets.len() > len + least) else {
            return self.report_lost(drb, direction, Some(1), at, upper);
        };
        let origin = Origin { at, layer: layer(pdu.layer), carriage: rlc.map(|(carriage, _)| carriage) };
        let procedure = entity.procedure();
        if direction == Downlink {
            let count = entity.downlink.count(sn, bits, procedure, origin.carriage);
            self.downlink(index, count, origin, rlc.map_or(u64::MAX, |(_, edge)| edge), octets, shared, upper);
            return self.report_settled(at, upper);
        }
        let count = entity.uplink.count(sn, bits, procedure == Procedure::LteUnacknowledged, origin.carriage);
        if !entity.uplink.numbering.is_new(count) {
            if entity.uplink.numbering.was_skipped(count) {
                self.uplink(index, count, origin, octets, shared, upper);
            }
        } else if !entity.uplink.is_waiting() && self.is_due(index, count, origin) {
            self.uplink(index, count, origin, octets, shared, upper);
        } else {
            self.entities[index].uplink.push(count, origin, octets);
            self.drain_uplink(index, Some(at), shared, upper);
        }
    }

    /// Whether nothing is to be gained by having an uplink PDU wait, for an earlier one or for its key.
    #[inline]
    fn is_due(&mut self, index: usize, count: i64, origin: Origin) -> bool {
        let entity = &self.entities[index];
        let is_next = entity.uplink.numbering.next().is_none_or(|next| count <= next);
        let awaits_key = (self.protection.is_switching || self.protection.may_search())
            && !matches!(self.protection.data_key(entity.secondary_key), DataKey::Clear { .. });
        !awaits_key && (is_next || self.gap(index, Uplink, origin.carriage) == Gap::None)
    }

    fn drain_uplink(&mut self, index: usize, now: Option<Stamp>, shared: &mut Shared, upper: &mut impl Upper) {
        while let Some((count, origin)) = self.entities[index].uplink.first() {
            if !self.entities[index].uplink.is_overdue(now, PATIENCE) && !self.is_due(index, count, origin) {
                return;
            }
            let pdu = self.entities[index].uplink.pop();
            self.uplink(index, count, origin, &pdu, shared, upper);
        }
    }

    /// Whether uplink PDUs wait, or one of the UE's timers runs.
    #[inline]
    pub(super) fn has_data_waiting(&self) -> bool {
        self.entities.iter().any(|entity| entity.uplink.is_waiting() || entity.downlink.timer.is_running())
            || self.legs.iter().any(|leg| leg.receivers.iter().flatten().any(|receiver| receiver.has_timer_running()))
    }

    /// Runs the UE's timers up to `now`, and gives the uplink PDUs that have waited enough, or with `None` all.
    pub(super) fn drain_data(&mut self, now: Option<Stamp>, shared: &mut Shared, upper: &mut impl Upper) {
        if let Some(now) = now {
            for leg in 0..self.legs.len() {
                while let Some(end) = self.legs[leg].receivers.iter_mut().flatten().find_map(|own| own.expire(now.time))
                {
                    self.release_rlc(leg, Some(end));
                }
            }
            self.entities.iter_mut().for_each(|entity| entity.downlink.expire(now.time));
            self.report_settled(now, upper);
        }
        (0..self.entities.len()).for_each(|index| self.drain_uplink(index, now, shared, upper));
    }

    #[inline]
    pub(super) fn report_settled(&mut self, at: Stamp, upper: &mut impl Upper) {
        for entity in self.entities.iter_mut().filter(|entity| !entity.downlink.settled.is_empty()) {
            for (id, fate, time) in entity.downlink.settled.drain(..) {
                upper.event(
                    self.id,
                    Stamp { time: time.or(at.time), ..at },
                    Event::Layer2(Layer2Note::Settled(id, fate)),
                );
            }
        }
    }

    /// What the capture has of RLC's PDUs between the newest SDU and this one.
    fn gap(&mut self, index: usize, direction: Direction, carriage: Option<Carriage>) -> Gap {
        let bearer = self.entities[index].bearer;
        let numbering = self.entities[index].numbering(direction);
        let mut legs = self.legs.iter().filter(|leg| leg.bearer == bearer);
        match (carriage, legs.next().and_then(|leg| leg.receivers[direction as usize].as_ref()), legs.next()) {
            (Some(carriage), Some(receiver), None) if !numbering.has_seam => {
                receiver.gap(numbering.last_pdu, carriage.first)
            }
            _ => Gap::Unexplained,
        }
    }

    /// Takes a COUNT as seen, and tells of those that it skips.
    #[inline]
    fn number(&mut self, index: usize, direction: Direction, count: i64, origin: Origin, upper: &mut impl Upper) {
        let skips = self.entities[index].numbering(direction).next().is_some_and(|next| count > next);
        let gap = if skips { self.gap(index, direction, origin.carriage) } else { Gap::None };
        let (bearer, numbering) = (self.entities[index].drb(), self.entities[index].numbering(direction));
        let skipped = numbering.take(count, origin.carriage);
        let (epoch, first, sdus) =
            (numbering.epoch(origin.at.frame), skipped.start as u32, (count - skipped.start) as u32);
        let missing = |cause| Layer2Note::Missing { bearer, direction, epoch, first, sdus, cause };
        match (gap, direction) {
            (Gap::None, Uplink) if skips => self.note(origin.at, Layer2Note::Skipped(bearer, sdus), upper),
            (Gap::None, _) => {}
            (Gap::Explained(cause), Downlink) => self.note(origin.at, missing(Some(cause)), upper),
            (Gap::Explained(_) | Gap::Unexplained, _) => {
                self.note(origin.at, missing(None), upper);
                upper.event(self.id, origin.at, Event::DataGap(bearer, direction, DataGap::Hole));
            }
        }
    }

    #[inline]
    fn uplink(
        &mut self,
        index: usize,
        count: i64,
        origin: Origin,
        pdu: &[u8],
        shared: &mut Shared,
        upper: &mut impl Upper,
    ) {
        self.number(index, Uplink, count, origin, upper);
        let id = shared.next_sdu();
        let Opened { content, is_forged } = self.open(index, Uplink, count, pdu, shared);
        let fate = if is_forged { Fate::Discarded(Discard::WrongMacI) } else { Fate::Delivered };
        let sdu = self.sdu(index, Uplink, (id, count), origin, (content, digest(content)), fate);
        self.hand_up(origin.at, &sdu, upper);
    }

    #[inline]
    #[expect(clippy::too_many_arguments, reason = "they are what `pdcp_data` has worked out")]
    fn downlink(
        &mut self,
        index: usize,
        count: i64,
        origin: Origin,
        rlc_edge: u64,
        pdu: &[u8],
        shared: &mut Shared,
        upper: &mut impl Upper,
    ) {
        let id = shared.next_sdu();
        let Opened { content, is_forged } = self.open(index, Downlink, count, pdu, shared);
        let sent = Sent { id, count, digest: digest(content), carriage: origin.carriage, is_doubted: false };
        let entity = &mut self.entities[index];
        let procedure = entity.procedure();
        let fate = if is_forged {
            Fate::Discarded(Discard::WrongMacI)
        } else if entity.downlink.repeats(count, sent.digest) {
            return;
        } else {
            entity.downlink.arrive(sent, procedure, rlc_edge, origin.at.time)
        };
        let is_taken = !matches!(fate, Fate::Discarded(_) | Fate::Instead(_));
        if is_taken || entity.downlink.numbering.next() >= Some(count) {
            self.number(index, Downlink, count, origin, upper);
        }
        let sdu = self.sdu(index, Downlink, (id, count), origin, (content, sent.digest), fate);
        self.hand_up(origin.at, &sdu, upper);
    }

    /// An SDAP header is not ciphered (TS 38.323 5.8).
    #[inline]
    fn open<'a>(
        &mut self,
        index: usize,
        direction: Direction,
        count: i64,
        pdu: &'a [u8],
        shared: &'a mut Shared,
    ) -> Opened<'a> {
        let Shared { buffer, keystreams, .. } = shared;
        let entity = &mut self.entities[index];
        let Format { compressed, integrity, ciphering_disabled, sdap_header, .. } = entity.format;
        let header_len = entity.header(direction, pdu).map_or(0, |(_, len)| len);
        let end = pdu.len().saturating_sub(MAC_LEN * usize::from(integrity)).max(header_len);
        let (Bearer::Drb(drb) | Bearer::Tunnel(drb)) = entity.drb();
        let inputs = Inputs { count: count as u32, bearer: drb.wrapping_sub(1) & 0x1f, direction };
        let is_counted = entity.counted && !self.protection.is_switching && count >= 0;
        let (plain, is_proved, authenticator) = match self.protection.data_key(entity.secondary_key) {
            _ if compressed => return Opened { content: Content::Compressed, is_forged: false },
            DataKey::Clear { authenticator } => (pdu, true, authenticator),
            DataKey::Known { authenticator, .. } if ciphering_disabled => (pdu, true, authenticator),
            DataKey::Unknown if ciphering_disabled => (pdu, true, None),
            DataKey::Known { cipher, proved, authenticator } if is_counted => {
                buffer.resize(pdu.len(), 0);
                let clear = (header_len + usize::from(sdap_header[direction as usize])).min(pdu.len());
                buffer[..clear].copy_from_slice(&pdu[..clear]);
                keystreams.apply(cipher, inputs, &pdu[clear..], &mut buffer[clear..]);
                (&buffer[..], proved, authenticator)
            }
            _ => return Opened { content: Content::Ciphered(end - header_len), is_forged: false },
        };
        let (signed, mac) = plain.split_at(end);
        // A logger may leave the MAC-I empty.
        let mac = mac.try_into().map(u32::from_be_bytes).ok().filter(|&mac| mac != 0 && is_counted);
        let verifies = mac.zip(authenticator).map(|(mac, authenticator)| authenticator.mac(inputs, signed) == mac);
        entity.has_verified |= verifies == Some(true);
        let sdu = &signed[header_len..];
        Opened {
            content: if is_proved || entity.has_verified { Content::Plain(sdu) } else { Content::Unproved(sdu) },
            is_forged: verifies == Some(false) && (entity.has_verified || (is_proved && !entity.secondary_key)),
        }
    }

    #[inline]
    fn sdu<'a>(
        &mut self,
        index: usize,
        direction: Direction,
        (id, count): (u64, i64),
        origin: Origin,
        (content, digest): (Content<'a>, u64),
        fate: Fate,
    ) -> Sdu<'a> {
        let entity = &mut self.entities[index];
        Sdu {
            bearer: entity.drb(),
            direction,
            id,
            count: count.try_into().ok(),
            epoch: entity.numbering(direction).epoch(origin.at.frame),
            acknowledged: entity.acknowledged,
            layer: origin.layer,
            content,
            digest: Some(digest),
            sdap_header: entity.format.sdap_header[direction as usize],
            fate,
        }
    }

    /// An SDU that a logger has recorded with no PDCP header.
    pub(super) fn bare_data(
        &self,
        drb: u8,
        is_compressed: bool,
        pdu: Pdu<'_>,
        shared: &mut Shared,
        upper: &mut impl Upper,
    ) {
        let sdu = Sdu {
            bearer: Bearer::Drb(drb),
            direction: pdu.direction,
            id: shared.next_sdu(),
            count: None,
            epoch: 0,
            acknowledged: None,
            layer: Layer::Pdcp,
            content: if is_compressed { Content::Compressed } else { Content::Unproved(pdu.octets) },
            digest: None,
            sdap_header: false,
            fate: Fate::Delivered,
        };
        self.hand_up(pdu.at, &sdu, upper);
    }

    #[inline]
    fn hand_up(&self, at: Stamp, sdu: &Sdu<'_>, upper: &mut impl Upper) {
        let Sdu { bearer, direction, sdap_header, content, .. } = *sdu;
        upper.event(self.id, at, Event::Sdu(sdu));
        match content {
            _ if sdu.fate == Fate::Discarded(Discard::Duplicate) => {}
            Content::Plain(octets) | Content::Unproved(octets) => {
                let key_proved = matches!(content, Content::Plain(_));
                upper.event(
                    self.id,
                    at,
                    Event::Data(&UserData { bearer, direction, sdu: octets, sdap_header, key_proved }),
                );
            }
            Content::Ciphered(_) => upper.event(self.id, at, Event::DataGap(bearer, direction, DataGap::Ciphered)),
            Content::Compressed => upper.event(self.id, at, Event::DataGap(bearer, direction, DataGap::Compressed)),
        }
    }

    /// A transport block that failed its CRC held this downlink RLC PDU.
    pub(super) fn fail_crc(&mut self, group: CellGroup, lcid: u8, pdu: &[u8]) {
        let leg = self.legs.iter_mut().find(|leg| (leg.group, leg.lcid) == (group, Some(lcid)));
        leg.and_then(|leg| leg.receivers[Downlink as usize].as_mut()).into_iter().for_each(|own| own.fail_crc(pdu));
    }
}
