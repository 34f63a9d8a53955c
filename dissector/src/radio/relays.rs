//! RRC that is relayed over IP: F1AP (TS 38.473), and UERANSIM's radio link simulation.

use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;

use super::name::{Handle, Name};
use super::rrc::{self, CellGroup, Channel, RadioBearer};
use super::{Pdu, Radio, Upper};
use crate::ran::{Item, Kind, Parsed, Protocol};
use crate::transport::{Association, Layer2, Socket, Source};
use crate::{Bearer, Carrier, Damage, DataGap, Direction, Event, Rat, Stamp, UserData};

const GNB_PORT: u16 = 4997;

/// What a message of the radio link simulation carries. What is cut short is `None`.
struct Carried<'a> {
    is_rrc: bool,
    /// The RRC channel, or the PDU session.
    label: Option<u32>,
    octets: Option<&'a [u8]>,
}

fn carried(datagram: &[u8]) -> Option<Carried<'_>> {
    let word = |at: usize| datagram.get(at..)?.first_chunk().copied().map(u32::from_be_bytes);
    let counted = |at: usize| datagram.get(at + 4..)?.get(..word(at)? as usize);
    let (label, octets) = match *datagram {
        [_, 3, 0 | 1, _, 3, ..] => (counted(14).and_then(|pdu| word(18 + pdu.len() + 4)), counted(14)),
        [_, 3, 2..=255, _, 6, ..] => (word(18), counted(22)),
        [_, _, _, _, _, ..] => return None,
        _ => (None, None),
    };
    Some(Carried { is_rrc: datagram.get(13) != Some(&2), label, octets })
}

impl Radio {
    pub(crate) fn f1ap(&mut self, at: Stamp, association: Association, parsed: &Parsed<'_>, upper: &mut impl Upper) {
        if parsed.corrupt {
            upper.damage(at, Damage::Corrupt(Protocol::F1ap.a_message()));
        }
        let Some(id) = parsed.message.ran_id else { return };
        let named = |name| Handle::new(Source::default(), Rat::Nr, name);
        let handle = named(Name::F1(association, id));
        let pdu = Pdu { at, rat: Rat::Nr, direction: parsed.message.direction, layer: Layer2::Pdcp, octets: &[] };
        for item in parsed.items() {
            let Item::Rrc { srb, pdu: span } = item else { continue };
            let pdu = Pdu { octets: parsed.octets(span), ..pdu };
            if srb == 0 {
                self.common(handle, Carrier::F1ap, pdu.octets.len() == 8, pdu, upper);
            } else if let Some((slot, _)) = self.links.find_or_add(handle, Carrier::F1ap, pdu, upper) {
                self.links[slot].pdcp(RadioBearer::Srb(srb), None, pdu, &mut self.shared, upper);
                self.links.settle(slot, handle, upper);
            }
        }
        if let Some(Item::Rnti(rnti)) = parsed.items().find(|item| matches!(item, Item::Rnti(_)))
            && let Some((slot, _)) = self.links.find_or_add(handle, Carrier::F1ap, pdu, upper)
        {
            self.links.name(slot, named(Name::Rnti(rnti)), CellGroup::Master, upper);
        }
        if let (Kind::ReleaseComplete, Some(slot)) = (parsed.message.kind, self.links.find(handle)) {
            self.links[slot].drain(None, &mut self.shared, upper);
            self.links.unname(handle);
            if !self.links.is_on_f1(slot) && !matches!(self.links[slot].released, Some((_, rrc::Kind::Suspend))) {
                self.links.close(slot, at, upper);
            }
        }
    }

    pub(crate) fn rls(
        &mut self,
        at: Stamp,
        [from, to]: [Socket; 2],
        datagram: &[u8],
        snapped: bool,
        upper: &mut impl Upper,
    ) {
        const NAME: &str = "a radio link simulation message";
        let Some(Carried { is_rrc, label, octets }) = carried(datagram) else { return };
        let (direction, ue) = if to.1 == GNB_PORT { (Direction::Uplink, from) } else { (Direction::Downlink, to) };
        let handle = Handle::new(Source::default(), Rat::Nr, Name::Rls(FxBuildHasher.hash_one(ue)));
        if !is_rrc {
            let Some(link) = self.links.find(handle).map(|slot| self.links[slot].id) else { return };
            let bearer = Bearer::Tunnel(label.unwrap_or(0) as u8);
            let data = octets.map(|sdu| UserData { bearer, direction, sdu, sdap_header: false, key_proved: true });
            return upper.event(
                link,
                at,
                data.as_ref().map_or(Event::DataGap(bearer, direction, DataGap::Hole), Event::Data),
            );
        }
        let (Some(channel), Some(octets)) = (label, octets) else {
            return upper.damage(at, if snapped { Damage::Snapped(NAME) } else { Damage::Corrupt(NAME) });
        };
        let pdu = Pdu { at, rat: Rat::Nr, direction, layer: Layer2::Pdcp, octets };
        match channel {
            1 => upper.broadcast(at, &self.shared.parser.parse(Rat::Nr, Channel::BcchDlSch, octets)),
            2 | 5 | 6 => self.common(handle, Carrier::Rls, channel == 6, pdu, upper),
            3 | 7 => {
                if let Some((slot, _)) = self.links.find_or_add(handle, Carrier::Rls, pdu, upper) {
                    self.links[slot].bare_rrc(pdu, &mut self.shared, upper);
                    self.links.settle(slot, handle, upper);
                }
            }
            _ => {}
        }
    }
}
