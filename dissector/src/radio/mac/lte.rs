//! E-UTRA's MAC PDUs (TS 36.321 6.1.2 and 6.2.1). All subheaders come first, and the last element takes what is left.

use std::ops::RangeInclusive;

use super::part::Part;
use crate::Direction::{self, Downlink, Uplink};
use crate::Rat;

const EXTENDED: u8 = 0x10;
const PADDING: u8 = 0x1f;
/// The logical channels that an extended LCID names.
const EXTENDED_CHANNELS: RangeInclusive<u8> = 32..=38;
/// The downlink LCIDs that Release 8 reserves. TS 36.523-1 7.1.1.2 sends an SDU on each.
const ONCE_RESERVED: RangeInclusive<u8> = 11..=27;

/// The size of a control element that has no length field, up to Release 18 (tables 6.2.1-1 and 6.2.1-2).
fn fixed_size(lcid: u8, direction: Direction) -> Option<usize> {
    Some(match (direction, lcid) {
        (Downlink, 13 | 17 | 23 | 26 | 30) | (Uplink, 21) | (_, PADDING) => 0,
        (Downlink, 14 | 15 | 18 | 19 | 27 | 29) | (Uplink, 14 | 17 | 19 | 26 | 28 | 29) => 1,
        (Downlink, 22) | (Uplink, 15 | 20 | 27) => 2,
        (Uplink, 30) => 3,
        (Downlink, 20 | 24) | (Uplink, 18) => 4,
        (Downlink, 28) => 6,
        _ => return None,
    })
}

#[derive(Clone, Copy)]
struct Subheader {
    /// An extended one is counted from 32.
    lcid: u8,
    /// `None` for the last one, unless its size is fixed.
    len: Option<usize>,
    end: usize,
    is_last: bool,
    /// Whether a reserved bit is set.
    is_invalid: bool,
}

/// How the LCIDs of a PDU are read.
#[derive(Clone, Copy)]
enum Table {
    Shared(Direction),
    /// The downlink, with a length field on each LCID that Release 8 reserves.
    Release8,
    Multicast,
}

impl Table {
    #[inline]
    fn subheader(self, pdu: &[u8], start: usize) -> Option<Subheader> {
        let first = *pdu.get(start)?;
        let (mut lcid, is_last, mut at, mut is_invalid) = (first & 0x1f, first & 0x20 == 0, start + 1, first >= 0x80);
        let fixed = match self {
            Self::Shared(_) if lcid == EXTENDED => {
                lcid = 32 + (pdu.get(at)? & 0x3f);
                is_invalid |= !EXTENDED_CHANNELS.contains(&pdu[at].saturating_add(32));
                at += 1;
                None
            }
            Self::Shared(direction) => fixed_size(lcid, direction),
            Self::Release8 => fixed_size(lcid, Downlink).filter(|_| !ONCE_RESERVED.contains(&lcid)),
            Self::Multicast => (lcid == PADDING).then_some(0),
        };
        let long = || Some(usize::from(u16::from_be_bytes(*pdu.get(at..)?.first_chunk()?)));
        let (len, end) = match fixed {
            _ if is_last && lcid == PADDING => (None, at),
            Some(len) => (Some(len), at),
            None if is_last => (None, at),
            None if first & 0x40 != 0 => (Some(long()?), at + 2),
            None if pdu.get(at)? & 0x80 != 0 => (Some(long()? & 0x7fff), at + 2),
            None => (Some(pdu[at].into()), at + 1),
        };
        Some(Subheader { lcid, len, end, is_last, is_invalid })
    }

    fn subheaders(self, pdu: &[u8]) -> impl Iterator<Item = Subheader> {
        let next = move |last: &Subheader| if last.is_last { None } else { self.subheader(pdu, last.end) };
        std::iter::successors(self.subheader(pdu, 0), next)
    }

    /// Whether the subheaders are valid, and their elements fill the PDU exactly.
    fn fits(self, pdu: &[u8]) -> bool {
        let Some(last) = self.subheaders(pdu).last().filter(|last| last.is_last) else { return false };
        let end = last.end + self.subheaders(pdu).filter_map(|subheader| subheader.len).sum::<usize>();
        let fills = if last.len.is_some() { end == pdu.len() } else { end <= pdu.len() };
        fills && self.subheaders(pdu).all(|subheader| !subheader.is_invalid)
    }

    /// `visit` gets each LCID with its element, which is `None` where it is cut short.
    #[inline]
    fn split<'a>(self, pdu: &'a [u8], mut visit: impl FnMut(u8, Option<&'a [u8]>)) {
        let Some(Subheader { end: mut at, is_last: true, .. }) = self.subheaders(pdu).last() else {
            return visit(0, None);
        };
        for Subheader { lcid, len, .. } in self.subheaders(pdu) {
            let end = len.map_or(pdu.len(), |len| at + len);
            visit(lcid, pdu.get(at..end));
            at = end;
        }
    }
}

/// Whether a downlink PDU has an SDU on an LCID that is reserved, or was when its sender was written.
#[inline]
fn has_reserved_lcid(pdu: &[u8]) -> bool {
    let current = Table::Shared(Downlink);
    if !Table::Release8.subheaders(pdu).any(|subheader| ONCE_RESERVED.contains(&subheader.lcid)) {
        return false;
    }
    let is_unassigned = |subheader: Subheader| matches!(subheader.lcid, 11 | 12 | 25);
    (!current.fits(pdu) || current.subheaders(pdu).any(is_unassigned)) && Table::Release8.fits(pdu)
}

#[inline]
pub(super) fn shared<'a>(rat: Rat, direction: Direction, pdu: &'a [u8], parts: &mut Vec<Part<'a>>) {
    if direction == Downlink && has_reserved_lcid(pdu) {
        return parts.push(Part::Reserved(pdu));
    }
    Table::Shared(direction).split(pdu, |lcid, element| {
        parts.extend(match (lcid, direction, element) {
            (0..=10 | 32.., _, None) => Some(Part::Cut(Some(lcid))),
            (..PADDING, _, None) => Some(Part::Cut(None)),
            // NB-IoT puts its data volume and power headroom report before the SDU.
            (0 | 13, Uplink, Some([_, sdu @ ..])) if rat == Rat::NbIot => Some(Part::Common { sdu, long: false }),
            (0, _, Some(sdu)) | (11 | 12, Uplink, Some(sdu)) => Some(Part::Common { sdu, long: false }),
            (1..=10 | 32.., _, Some(sdu)) => Some(Part::Dedicated { lcid, sdu }),
            (27, Uplink, Some(&[high, low])) => Some(Part::Rnti(u16::from_be_bytes([high, low]))),
            (28 | 29, Uplink, Some(&[report])) => Some(Part::BufferStatus { empty: report & 0x3f == 0 }),
            (30, Uplink, Some(report)) => Some(Part::BufferStatus { empty: report == [0; 3] }),
            (PADDING, Uplink, Some(padding)) => Some(Part::Padding(1 + padding.len())),
            _ => None,
        });
    });
}

/// Appends the MTCH SDUs of a multicast channel's PDU. LCID 0 is an MTCH where the channel has no MCCH (table 6.2.1-4).
pub(in crate::radio) fn multicast<'a>(pdu: &'a [u8], parts: &mut Vec<Part<'a>>) {
    Table::Multicast.split(pdu, |lcid, element| {
        parts.extend(element.filter(|_| lcid <= 28).map(|sdu| Part::Dedicated { lcid, sdu }));
    });
}

/// TS 36.321 6.1.5. Its type bit stands where a shared channel's PDU announces an SDU of over 32,767 octets.
#[inline]
pub(super) fn is_random_access_response(rnti: u16, pdu: &[u8]) -> bool {
    const LAST_RA_RNTI: u16 = 60;
    const RESPONSE_LEN: usize = 6;
    rnti <= LAST_RA_RNTI && matches!(pdu.first(), Some(0x40..)) && (1 + RESPONSE_LEN..0x8000).contains(&pdu.len())
}
