//! The header of Wireshark's exported PDU: options of a tag, a length and a value.

use std::net::Ipv4Addr;

use super::duplicates::digest;
use super::exported_tags::*;
use super::record::{Origin, Source, logged_cell};
use crate::{Cell, Direction, Rat};

/// The SS in an export. UE n is n addresses further.
const EXPORT_BASE: u32 = 240 << 24;

#[derive(Clone, Copy, Default)]
pub(crate) struct Header<'a> {
    pub len: usize,
    pub dissector: &'a [u8],
    pub column_text: &'a [u8],
    pub direction: Option<Direction>,
    /// NAS has the envelope that it had on the air.
    pub as_sent: bool,
    /// The name of an RRC message that stands in place of its octets.
    pub rrc_name: Option<&'a [u8]>,
    pub suspends: bool,
    /// The M-TMSI that the log's text has given for the connection.
    pub tmsi: Option<u32>,
    /// A digest of the addresses and ports, the same in both directions, or 0 where there are none.
    pub ends: u64,
    addresses: [Option<u32>; 2],
    connection: Option<u32>,
    arfcn: Option<u32>,
    pci: Option<u32>,
    sfn: Option<u32>,
}

impl<'a> Header<'a> {
    /// `None` where it is cut short.
    pub(crate) fn parse(record: &'a [u8]) -> Option<Self> {
        let (mut header, mut ends, mut rest) = (Self::default(), [0u64; 2], record);
        let mut own_dissector = None;
        loop {
            let (&[t1, t2, l1, l2], after) = rest.split_first_chunk()?;
            let (tag, value) = (u16::from_be_bytes([t1, t2]), after.get(..u16::from_be_bytes([l1, l2]).into())?);
            rest = &after[value.len()..];
            let text = || value.split(|&octet| octet == 0).next().unwrap_or_default();
            let number = value.try_into().ok().map(u32::from_be_bytes);
            match tag {
                END => break,
                DISSECTOR | HEURISTIC_DISSECTOR => header.dissector = text(),
                // The source's and the destination's IPv4 address, IPv6 address and port.
                20..=23 | 25 | 26 => {
                    let end = usize::from(matches!(tag, 21 | 23 | 26));
                    ends[end] ^= digest(value);
                    header.addresses[end] = number.filter(|_| tag <= 21).or(header.addresses[end]);
                }
                COLUMN_TEXT => header.column_text = text(),
                DIRECTION if number == Some(0) => header.direction = Some(Direction::Uplink),
                DIRECTION if number == Some(1) => header.direction = Some(Direction::Downlink),
                ARFCN => header.arfcn = number,
                PCI => header.pci = number,
                SFN => header.sfn = number,
                CONNECTION => header.connection = number,
                AS_SENT => header.as_sent = true,
                RRC_NAME => header.rrc_name = Some(text()),
                SUSPENDS => header.suspends = true,
                TMSI => header.tmsi = number,
                OWN_DISSECTOR => own_dissector = Some(text()),
                _ => {}
            }
        }
        header.dissector = own_dissector.unwrap_or(header.dissector);
        Some(Self { len: record.len() - rest.len(), ends: ends[0].wrapping_add(ends[1]), ..header })
    }

    /// Loopback addresses number a modem's radios, as in GSMTAP. Others are network nodes', and say nothing of the UE.
    pub(crate) fn origin(&self) -> Origin {
        let as_number = |address: u32| Ipv4Addr::from(address).to_ipv6_mapped().to_bits();
        match (self.connection, self.addresses) {
            (Some(connection), _) => Origin::Connection(connection),
            (_, [Some(one), Some(other)]) if one.min(other) == EXPORT_BASE => {
                Origin::Export(one.max(other) - EXPORT_BASE)
            }
            (_, [Some(one), Some(other)]) if one >> 24 == 127 && other >> 24 == 127 => {
                Origin::Radio(Source::between(as_number(one), as_number(other)))
            }
            _ => Origin::default(),
        }
    }

    pub(crate) fn cell(&self, rat: Rat) -> Option<Cell> {
        logged_cell(rat, self.arfcn, self.pci, self.sfn)
    }
}
