//! The fields of an IP packet that packet filters test.

use std::hash::BuildHasher;
use std::net::IpAddr;

use rustc_hash::FxBuildHasher;

const ICMP: u8 = 1;
const TCP: u8 = 6;
const UDP: u8 = 17;
const ESP: u8 = 50;
const AH: u8 = 51;
const ICMP_V6: u8 = 58;
const SCTP: u8 = 132;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Flow {
    pub source: IpAddr,
    pub destination: IpAddr,
    /// That after IPv6's extension headers.
    pub protocol: u8,
    /// The type of service or traffic class.
    pub class: u8,
    pub label: Option<u32>,
    pub transport: Transport,
}

/// What follows the IP header.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Transport {
    /// The source and destination ports.
    Ports(u16, u16),
    Spi(u32),
    Other,
    /// The packet is a later fragment, or cut short.
    Unknown,
}

impl Flow {
    /// `None` where it has no IP header. Lengths and checksums are not tested, as test scripts seldom mind them.
    pub(crate) fn of(packet: &[u8]) -> Option<Self> {
        match packet.first()? >> 4 {
            4 => {
                let header: &[u8; 20] = packet.first_chunk()?;
                let address = |at: usize| IpAddr::from(std::array::from_fn::<u8, 4, _>(|index| header[at + index]));
                let is_first = u16::from_be_bytes([header[6], header[7]]) & 0x1fff == 0;
                let len = Some(4 * usize::from(header[0] & 0xf)).filter(|&len| len >= 20)?;
                let transport = Transport::of(header[9], packet.get(len..).filter(|_| is_first));
                let (source, destination) = (address(12), address(16));
                Some(Self { source, destination, protocol: header[9], class: header[1], label: None, transport })
            }
            6 => {
                let (header, payload) = packet.split_first_chunk::<40>()?;
                let address = |at: usize| IpAddr::from(std::array::from_fn::<u8, 16, _>(|index| header[at + index]));
                let word = u32::from_be_bytes([header[0], header[1], header[2], header[3]]);
                let (protocol, payload) = after_extensions(header[6], payload);
                let (class, label, transport) =
                    ((word >> 20) as u8, Some(word & 0xf_ffff), Transport::of(protocol, payload));
                Some(Self { source: address(8), destination: address(24), protocol, class, label, transport })
            }
            _ => None,
        }
    }

    pub(crate) fn is_icmp(&self) -> bool {
        matches!(self.protocol, ICMP | ICMP_V6)
    }

    /// Packets with one digest take one route, but for a rare clash.
    pub(crate) fn digest(&self) -> u16 {
        FxBuildHasher.hash_one(self) as u16
    }
}

/// Steps over the hop-by-hop, routing, fragment and destination options headers (RFC 8200 4).
fn after_extensions(mut protocol: u8, mut payload: &[u8]) -> (u8, Option<&[u8]>) {
    loop {
        let (next, len) = match (protocol, payload) {
            (44, &[next, _, high, low, ..]) if u16::from_be_bytes([high, low]) >> 3 != 0 => return (next, None),
            (44, &[next, ..]) => (next, 8),
            (0 | 43 | 60, &[next, words, ..]) => (next, 8 + 8 * usize::from(words)),
            _ => return (protocol, Some(payload)),
        };
        let Some(rest) = payload.get(len..) else { return (next, None) };
        (protocol, payload) = (next, rest);
    }
}

impl Transport {
    fn of(protocol: u8, payload: Option<&[u8]>) -> Self {
        let word = |at: usize| payload?.get(at..)?.first_chunk().copied().map(u32::from_be_bytes);
        let read = match protocol {
            TCP | UDP | SCTP => word(0).map(|ports| Self::Ports((ports >> 16) as u16, ports as u16)),
            ESP => word(0).map(Self::Spi),
            AH => word(4).map(Self::Spi),
            _ => Some(Self::Other),
        };
        read.unwrap_or(Self::Unknown)
    }
}
