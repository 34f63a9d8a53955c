//! A packet on its way through the layers, and the ends that it travels between.

use std::net::{IpAddr, Ipv4Addr};

use crate::Stamp;
use crate::logger::Source;

/// What is left of a frame as its layers come off.
#[derive(Clone, Copy)]
pub(super) struct Packet<'a> {
    pub at: Stamp,
    pub octets: &'a [u8],
    /// Whether the capture lacks its end.
    pub snapped: bool,
}

impl Packet<'_> {
    #[inline]
    pub(super) fn after(self, header_len: usize) -> Option<Self> {
        Some(Self { octets: self.octets.get(header_len..)?, ..self })
    }

    /// Cuts off what follows the length that a header gives.
    #[inline]
    pub(super) fn of_length(self, len: usize) -> Self {
        match self.octets.get(..len) {
            Some(octets) => Self { octets, snapped: false, ..self },
            None => Self { snapped: true, ..self },
        }
    }

    #[inline]
    pub(super) fn u16(&self, at: usize) -> Option<u16> {
        self.octets.get(at..)?.first_chunk().copied().map(u16::from_be_bytes)
    }

    #[inline]
    pub(super) fn u32(&self, at: usize) -> Option<u32> {
        self.octets.get(at..)?.first_chunk().copied().map(u32::from_be_bytes)
    }
}

/// An SCTP association: the same in both directions and on every path. Bare framings have one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Association(pub u64);

impl Association {
    /// One that is known by its ends alone, with no SCTP header to tell retransmissions by.
    pub(super) fn of_ends(digest: u64) -> Self {
        Self(if digest == 0 { 0 } else { digest | 1 << 63 })
    }

    pub(crate) fn is_sctp(self) -> bool {
        self.0.cast_signed() > 0
    }
}

/// The source and destination of an IP packet.
pub(super) type Hosts = [Host; 2];

/// The logger's radio that sends between these hosts.
#[inline]
pub(super) fn source(hosts: Hosts) -> Source {
    if hosts == Hosts::default() { Source::default() } else { Source::between(hosts[0].0, hosts[1].0) }
}

/// An IP address as one number, which is quick to compare and to hash. Neighbours differ in its low
/// bits, which the hash spreads. In the high bits, they would give two radios one `Source`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Host(u128);

impl From<[u8; 4]> for Host {
    fn from(address: [u8; 4]) -> Self {
        Ipv4Addr::from(address).to_ipv6_mapped().octets().into()
    }
}

impl From<[u8; 16]> for Host {
    fn from(address: [u8; 16]) -> Self {
        Self(u128::from_be_bytes(address))
    }
}

impl From<IpAddr> for Host {
    fn from(address: IpAddr) -> Self {
        match address {
            IpAddr::V4(address) => address.octets().into(),
            IpAddr::V6(address) => address.octets().into(),
        }
    }
}

/// An address and a port.
pub(crate) type Socket = (Host, u16);
