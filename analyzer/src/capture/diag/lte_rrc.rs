//! The body of log 0xB0C0: an LTE or NB-IoT RRC message.

use tmc_dissector::Rat;

use super::record::{u16_at, u32_at};
use crate::capture::exported::Cell;
use crate::capture::exported::Channel::{self, *};

/// The channels that the lists of PDU numbers below stand for. No PDU has the number 0.
const CHANNELS: [Channel; 8] = [Bch, BcchDlSch, Mcch, Pcch, DlCcch, DlDcch, UlCcch, UlDcch];

/// Why a body is not read. It completes "a record of log 0xB0C0 ...".
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(super) enum Fault {
    #[error("has the unknown version {0}")]
    Version(u8),
    #[error("has the unknown PDU number {number} in version {version}")]
    Number { version: u8, number: u8 },
    #[error("does not fit the layout of its version, {0}")]
    Layout(u8),
}

pub(super) struct LteRrc<'a> {
    pub dissector: &'static str,
    pub cell: Cell,
    /// 0 for a whole message, 1 to 6 for its pieces in order, and 7 for the last.
    pub segment: u8,
    pub pdu: &'a [u8],
}

/// Where the fields stand. The EARFCN follows the PCI, and the frame number comes before the PDU number.
struct Layout {
    pci: usize,
    number: usize,
    length: usize,
    header_len: usize,
}

fn layout(version: u8) -> Option<Layout> {
    let (pci, number, length, header_len) = match version {
        2..=4 => (4, 10, 11, 13),
        5..=7 => (4, 10, 15, 17),
        8..=24 => (4, 12, 17, 19),
        25..=29 => (6, 14, 19, 21),
        30 | 31 => (6, 14, 19, 24),
        _ => return None,
    };
    Some(Layout { pci, number, length, header_len })
}

/// A version's PDU numbers for LTE and for NB-IoT. They do not grow with the version, so none is guessed.
fn numbers(version: u8) -> Option<[[u8; 8]; 2]> {
    const NONE: [u8; 8] = [0; 8];
    Some(match version {
        2..=4 | 6..=8 | 13 | 22 => [[1, 2, 3, 4, 5, 6, 7, 8], NONE],
        9 | 12 => [[8, 9, 10, 11, 12, 13, 14, 15], NONE],
        14 | 16 => [[1, 2, 4, 5, 6, 7, 8, 9], NONE],
        15 => [[1, 2, 4, 5, 6, 7, 8, 9], [0, 41, 0, 0, 43, 44, 45, 46]],
        20 | 24 | 25 => [[1, 2, 4, 5, 6, 7, 8, 9], [54, 55, 0, 56, 57, 58, 59, 61]],
        19 | 26 | 27 | 29..=31 => [[1, 3, 6, 7, 8, 9, 10, 11], [45, 46, 0, 47, 48, 49, 50, 52]],
        _ => return None,
    })
}

pub(super) fn parse(body: &[u8]) -> Result<LteRrc<'_>, Fault> {
    let version = body.first().copied().unwrap_or_default();
    let (layout, numbers) = layout(version).zip(numbers(version)).ok_or(Fault::Version(version))?;
    let fits = |pdu: &&[u8]| u16_at(body, layout.length).map(usize::from) == Some(pdu.len());
    let pdu = body.get(layout.header_len..).filter(fits).ok_or(Fault::Layout(version))?;
    let number = body[layout.number];
    let find = |(rat, numbers): (Rat, [u8; 8])| {
        numbers.iter().position(|&own| own == number && own != 0).map(|index| CHANNELS[index].dissector(rat))
    };
    let dissector = [Rat::Lte, Rat::NbIot].into_iter().zip(numbers).find_map(find);
    let arfcn = if version < 8 { u16_at(body, layout.pci + 2).map(u32::from) } else { u32_at(body, layout.pci + 2) };
    let cell = Cell {
        arfcn: arfcn.filter(|&arfcn| arfcn < 1 << 18),
        pci: u16_at(body, layout.pci).filter(|&pci| pci < 504),
        // Dedicated messages often have no frame number, and 0 in its place.
        sfn: u16_at(body, layout.number - 2).filter(|&time| time != 0).map(|time| time >> 4).filter(|&sfn| sfn < 1024),
    };
    let segment = if version >= 30 { body[23] } else { 0 };
    Ok(LteRrc { dissector: dissector.ok_or(Fault::Number { version, number })?, cell, segment, pdu })
}
