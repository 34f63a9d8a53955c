//! NR's MAC PDUs (TS 38.321 6.1.2 and 6.2.1). Each element follows its own subheader.

use super::part::Part;
use crate::Direction::{self, Downlink, Uplink};

const PADDING: u8 = 63;

/// What a subheader names.
#[derive(Clone, Copy)]
enum Id {
    Lcid(u8),
    /// An eLCID of one octet, which is a control element.
    Element(u8),
    /// An eLCID of two octets: a backhaul or multicast channel.
    FarChannel,
    /// An uplink LCID with the LX bit. Each is a CCCH (table 6.2.1-2c).
    Extension(u8),
}

impl Id {
    /// The size of an element that has no length field, up to Release 18 (tables 6.2.1-1 to 6.2.1-2c).
    #[inline]
    fn fixed_size(self, direction: Direction) -> Option<usize> {
        use Id::{Element, Extension, Lcid};
        Some(match (direction, self) {
            (Downlink, Lcid(59 | 60)) | (Uplink, Lcid(55) | Element(242)) => 0,
            (Downlink, Lcid(56 | 58 | 61) | Element(221 | 225 | 226 | 230 | 237 | 251)) => 1,
            (Uplink, Lcid(49 | 59 | 61) | Element(222 | 238 | 253)) => 1,
            (Downlink, Lcid(47 | 48 | 51 | 52) | Element(242 | 252 | 255)) => 2,
            (Uplink, Lcid(44 | 53 | 57 | 58) | Element(245 | 247)) => 2,
            (Downlink, Lcid(49) | Element(218 | 236 | 243 | 244 | 247)) => 3,
            (Uplink, Element(225 | 231 | 243 | 244)) => 3,
            (Downlink, Lcid(57) | Element(254)) | (Uplink, Lcid(48) | Element(221 | 252 | 254)) => 4,
            (Downlink, Lcid(62)) | (Uplink, Lcid(35 | 52) | Extension(0 | 2 | 4 | 6)) => 6,
            (Uplink, Lcid(0 | 36) | Extension(1 | 3 | 5 | 7)) => 8,
            _ => return None,
        })
    }
}

/// A subheader's identity, and what follows that.
#[inline]
fn identify(direction: Direction, pdu: &[u8]) -> Option<(Id, &[u8])> {
    let (&first, rest) = pdu.split_first()?;
    Some(match first & 0x3f {
        lcid @ ..8 if direction == Uplink && first & 0x80 != 0 => (Id::Extension(lcid), rest),
        33 => (Id::FarChannel, rest.get(2..)?),
        34 => (Id::Element(*rest.first()?), &rest[1..]),
        lcid => (Id::Lcid(lcid), rest),
    })
}

/// An element, and what follows it. `first` is its subheader's first octet.
#[inline]
fn measure(first: u8, fixed: Option<usize>, rest: &[u8]) -> Option<(&[u8], &[u8])> {
    match (fixed, rest) {
        (Some(len), _) => rest.split_at_checked(len),
        (_, [high, low, rest @ ..]) if first & 0x40 != 0 => {
            rest.split_at_checked(u16::from_be_bytes([*high, *low]).into())
        }
        (_, [len, rest @ ..]) if first & 0x40 == 0 => rest.split_at_checked((*len).into()),
        _ => None,
    }
}

#[inline]
pub(super) fn shared<'a>(direction: Direction, mut pdu: &'a [u8], parts: &mut Vec<Part<'a>>) {
    // Uplink control elements follow the SDUs, so no SDU is lost behind one that a later release has changed.
    let mut is_past_sdus = false;
    while let Some(&first) = pdu.first() {
        let Some((id, rest)) = identify(direction, pdu) else { return parts.push(Part::Cut(None)) };
        match (id, direction) {
            (Id::Lcid(PADDING), Uplink) => return parts.push(Part::Padding(pdu.len())),
            (Id::Lcid(PADDING), Downlink) => return,
            (Id::Lcid(35..=46) | Id::Element(..216), Downlink) => return parts.push(Part::Reserved(pdu)),
            (Id::Element(_), Uplink) => is_past_sdus = true,
            _ => {}
        }
        let Some((sdu, rest)) = measure(first, id.fixed_size(direction), rest) else {
            let channel = if let Id::Lcid(lcid @ ..=32) = id { Some(lcid) } else { None };
            return parts.extend((!is_past_sdus).then_some(Part::Cut(channel)));
        };
        parts.extend(match (id, direction, sdu) {
            (Id::Lcid(0), Downlink, _) => Some(Part::Common { sdu, long: false }),
            (Id::Lcid(0 | 35 | 36 | 52) | Id::Extension(_), Uplink, _) => {
                Some(Part::Common { sdu, long: sdu.len() == 8 })
            }
            (Id::Lcid(lcid @ 1..=32), ..) => Some(Part::Dedicated { lcid, sdu }),
            (Id::Lcid(58), Uplink, &[high, low]) => Some(Part::Rnti(u16::from_be_bytes([high, low]))),
            (Id::Lcid(59 | 61), Uplink, &[report]) => Some(Part::BufferStatus { empty: report & 0x1f == 0 }),
            (Id::Lcid(60 | 62), Uplink, [groups, sizes @ ..]) => {
                let is_told = *groups == 0 || !sizes.is_empty();
                Some(Part::BufferStatus { empty: is_told && sizes.iter().all(|&size| size == 0) })
            }
            _ => None,
        });
        pdu = rest;
    }
}

/// Whether a downlink PDU is one that a gNB would send: no reserved bit or LCID, and no empty or cut SDU.
fn is_sound(mut pdu: &[u8]) -> bool {
    while let Some((id, rest)) = identify(Downlink, pdu) {
        let (first, fixed) = (pdu[0], id.fixed_size(Downlink));
        let reserved_bits = if fixed.is_some() { 0xc0 } else { 0x80 };
        match (id, measure(first, fixed, rest)) {
            (Id::Lcid(PADDING), _) => return true,
            (Id::Lcid(35..=46) | Id::Element(..216), _) | (_, None) => return false,
            (_, Some((sdu, _))) if first & reserved_bits != 0 || (fixed.is_none() && sdu.is_empty()) => return false,
            (_, Some((_, rest))) => pdu = rest,
        }
    }
    pdu.is_empty()
}

/// TS 38.321 6.1.5: a backoff indicator or not, then responses of seven octets, each after its preamble's identity.
#[inline]
pub(super) fn is_random_access_response(rnti: u16, pdu: &[u8]) -> bool {
    const LAST_RA_RNTI: u16 = 14 * 80 * 8 * 2;
    if rnti > LAST_RA_RNTI {
        return false;
    }
    let mut rest = if let [0x80..0x90, rest @ ..] = pdu { rest } else { pdu };
    while let Some(([subheader @ (0x40..0x80 | 0xc0..), ..0x80, ..], after)) = rest.split_first_chunk::<8>() {
        if *subheader < 0x80 {
            return !is_sound(pdu);
        }
        rest = after;
    }
    false
}
