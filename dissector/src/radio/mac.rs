//! Splits a MAC PDU into its SDUs (TS 36.321 6.1.2 and 6.2.1, TS 38.321 6.1.2 and 6.2.1).

use crate::Direction::{self, Downlink, Uplink};
use crate::Rat;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Part<'a> {
    /// The CCCH. `long` for NR's 64-bit CCCH1.
    Common {
        sdu: &'a [u8],
        long: bool,
    },
    Dedicated {
        lcid: u8,
        sdu: &'a [u8],
    },
    /// The PDU is from the UE that has this C-RNTI.
    Rnti(u16),
    /// An SDU of this logical channel, or of an unknown one, goes past the end.
    Cut(Option<u8>),
}

/// How a subheader's element is measured.
enum Size {
    Fixed(usize),
    Stated,
    /// Padding, or what cannot be followed.
    Rest,
}

fn lte_size(lcid: u8, direction: Direction) -> Size {
    Size::Fixed(match (direction, lcid) {
        (Downlink, 0x11 | 0x17 | 0x1a | 0x1e) | (Uplink, 0x15) | (_, 0x1f) => 0,
        (Downlink, 0x12 | 0x13 | 0x1b | 0x1d) | (Uplink, 0x11 | 0x13 | 0x1a | 0x1c | 0x1d) => 1,
        (Downlink, 0x16) | (Uplink, 0x14 | 0x1b) => 2,
        (Uplink, 0x1e) => 3,
        (Downlink, 0x14 | 0x18) | (Uplink, 0x12) => 4,
        (Downlink, 0x1c) => 6,
        _ => return Size::Stated,
    })
}

fn nr_size(lcid: u8, direction: Direction) -> Size {
    Size::Fixed(match (direction, lcid) {
        (Downlink, 59 | 60) | (Uplink, 55) => 0,
        (Downlink, 56 | 58 | 61) | (Uplink, 49 | 59 | 61) => 1,
        (Downlink, 47 | 48 | 51 | 52) | (Uplink, 44 | 53 | 57 | 58) => 2,
        (Downlink, 49) => 3,
        (Downlink, 57) | (Uplink, 48) => 4,
        (Downlink, 62) | (Uplink, 35 | 52) => 6,
        (Uplink, 0 | 36) => 8,
        // Uplink control elements follow the SDUs, so nothing is lost with those of extended LCIDs.
        (_, 63) | (Uplink, 33 | 34) => return Size::Rest,
        _ => return Size::Stated,
    })
}

/// Appends the parts of a shared channel's PDU.
pub(super) fn shared<'a>(rat: Rat, direction: Direction, pdu: &'a [u8], parts: &mut Vec<Part<'a>>) {
    if rat == Rat::Nr {
        return nr(direction, pdu, parts).unwrap_or_else(|lcid| parts.push(Part::Cut(lcid)));
    }
    lte(
        pdu,
        |lcid| lte_size(lcid, direction),
        |lcid, element| {
            parts.extend(match (lcid, direction, element) {
                (0..=10, _, None) => Some(Part::Cut(Some(lcid))),
                (..0x1f, _, None) => Some(Part::Cut(None)),
                // NB-IoT puts its data volume and power headroom report before the SDU.
                (0, Uplink, Some([_, sdu @ ..])) if rat == Rat::NbIot => Some(Part::Common { sdu, long: false }),
                (0, _, Some(sdu)) | (11 | 12, Uplink, Some(sdu)) => Some(Part::Common { sdu, long: false }),
                (1..=10, _, Some(sdu)) => Some(Part::Dedicated { lcid, sdu }),
                (0x1b, Uplink, Some(&[high, low, ..])) => Some(Part::Rnti(u16::from_be_bytes([high, low]))),
                _ => None,
            });
        },
    );
}

/// Appends the MTCH SDUs of a multicast channel's PDU.
pub(super) fn multicast<'a>(pdu: &'a [u8], parts: &mut Vec<Part<'a>>) {
    lte(
        pdu,
        |lcid| if lcid == 0x1f { Size::Fixed(0) } else { Size::Stated },
        |lcid, element| {
            parts.extend(element.filter(|_| (1..=28).contains(&lcid)).map(|sdu| Part::Dedicated { lcid, sdu }));
        },
    );
}

/// All subheaders come first, and the last element takes what is left. `visit` gets `None` for one that is cut short.
fn lte<'a>(pdu: &'a [u8], size: impl Fn(u8) -> Size, mut visit: impl FnMut(u8, Option<&'a [u8]>)) {
    let subheader = |at: usize| {
        let first = *pdu.get(at)?;
        let (lcid, more) = (first & 0x1f, first & 0x20 != 0);
        // An extended LCID has an octet of its own.
        let at = at + 1 + usize::from(lcid == 0x10);
        let long = || Some(usize::from(u16::from_be_bytes(*pdu.get(at..)?.first_chunk()?)));
        Some(match size(lcid) {
            Size::Fixed(len) => (lcid, Some(len), at, more),
            _ if !more => (lcid, None, at, more),
            _ if first & 0x40 != 0 => (lcid, Some(long()?), at + 2, more),
            _ if pdu.get(at)? & 0x80 != 0 => (lcid, Some(long()? & 0x7fff), at + 2, more),
            _ => (lcid, Some(pdu[at].into()), at + 1, more),
        })
    };
    let subheaders = || std::iter::successors(subheader(0), |&(.., next, more)| subheader(next).filter(|_| more));
    let Some((.., mut at, false)) = subheaders().last() else { return visit(0, None) };
    for (lcid, len, ..) in subheaders() {
        let end = len.map_or(pdu.len(), |len| at + len);
        visit(lcid, pdu.get(at..end));
        at = end;
    }
}

/// Each element follows its own subheader. The error is the LCID of an SDU that is cut short.
fn nr<'a>(direction: Direction, mut pdu: &'a [u8], parts: &mut Vec<Part<'a>>) -> Result<(), Option<u8>> {
    while let Some((&first, rest)) = pdu.split_first() {
        let lcid = first & 0x3f;
        let cut = (lcid <= 32).then_some(lcid);
        let size = nr_size(lcid, direction);
        let rest = rest.get(if matches!(lcid, 33 | 34) { usize::from(35 - lcid) } else { 0 }..).ok_or(cut)?;
        let (len, rest) = match (size, rest) {
            (Size::Rest, _) => break,
            (Size::Fixed(len), _) => (len, rest),
            (_, [high, low, rest @ ..]) if first & 0x40 != 0 => (u16::from_be_bytes([*high, *low]).into(), rest),
            (_, [len, rest @ ..]) if first & 0x40 == 0 => ((*len).into(), rest),
            _ => return Err(cut),
        };
        let (sdu, rest) = rest.split_at_checked(len).ok_or(cut)?;
        parts.extend(match (lcid, direction, sdu) {
            (0, Downlink, _) | (35 | 52, Uplink, _) => Some(Part::Common { sdu, long: false }),
            (0 | 36, Uplink, _) => Some(Part::Common { sdu, long: true }),
            (1..=32, ..) => Some(Part::Dedicated { lcid, sdu }),
            (58, Uplink, &[high, low]) => Some(Part::Rnti(u16::from_be_bytes([high, low]))),
            _ => None,
        });
        pdu = rest;
    }
    Ok(())
}
