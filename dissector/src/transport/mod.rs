//! From a link-layer frame to the 3GPP PDUs in it.

mod fragments;
mod ip;
mod link;
mod loggers;
mod sctp;
#[cfg(test)]
mod tests;
mod udp;

use std::net::{IpAddr, Ipv4Addr};

use self::fragments::Fragments;
pub use self::link::LinkProtocol;
use self::link::Protocol;
use self::sctp::Sctp;
use crate::{Damage, Direction, Frame, Framing, LinkType, Rat, Stamp, System, ran, rrc};

/// The most tunnels and wrappers around one packet.
const MAX_DEPTH: u8 = 6;

/// One radio of one logger. Records with no UE identifier and the same source are one UE's.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Source(pub u64);

/// An SCTP association: the same in both directions and on every path. Bare framings have one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Association(pub u64);

impl Association {
    /// One that is known by its ends alone, with no SCTP header to tell retransmissions by.
    fn of_ends(digest: u64) -> Self {
        Self(if digest == 0 { 0 } else { digest | 1 << 63 })
    }

    pub(crate) fn is_sctp(self) -> bool {
        self.0.cast_signed() > 0
    }
}

/// The layer that a record in Wireshark's framing starts at.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Layer2 {
    Mac,
    Rlc,
    Pdcp,
}

/// A whole PDU. It borrows from the frame unless it was reassembled.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Payload<'a> {
    Ran {
        protocol: ran::Protocol,
        association: Association,
        pdu: &'a [u8],
    },
    Rrc {
        source: Source,
        rat: Rat,
        channel: rrc::Channel,
        pdu: &'a [u8],
    },
    /// A logger may have stripped its header, deciphered its body, or not yet filled in its MAC.
    Nas {
        source: Source,
        system: Option<System>,
        direction: Option<Direction>,
        pdu: &'a [u8],
    },
    /// `record` starts at the context, after any signature. `rat` is `Lte` or `Nr`.
    Layer2 {
        source: Source,
        layer: Layer2,
        rat: Rat,
        record: &'a [u8],
        snapped: bool,
    },
    Rls {
        from: Socket,
        to: Socket,
        datagram: &'a [u8],
        snapped: bool,
    },
    /// A G-PDU. `to` is `None` in a bare framing.
    GtpU {
        to: Option<Host>,
        teid: u32,
        packet: &'a [u8],
        snapped: bool,
    },
    /// A message of this association is missing.
    AssociationGap(Association),
    /// The frame is signalling that is kept for later: a fragment, or out of order.
    Held,
    /// An SCTP retransmission, or the same chunk seen on a second interface.
    Repeat,
    Damaged(Damage),
}

/// Takes each PDU, with the frame that completed it.
pub(crate) type Deliver<'a> = dyn FnMut(Stamp, Payload<'_>) + 'a;

/// What is left of a frame as its layers come off.
#[derive(Clone, Copy)]
struct Packet<'a> {
    at: Stamp,
    octets: &'a [u8],
    /// Whether the capture lacks its end.
    snapped: bool,
    depth: u8,
}

impl<'a> Packet<'a> {
    fn after(self, header_len: usize) -> Option<Self> {
        Some(Self { octets: self.octets.get(header_len..)?, ..self })
    }

    /// Cuts off what follows the length that a header gives.
    fn of_length(self, len: usize) -> Self {
        match self.octets.get(..len) {
            Some(octets) => Self { octets, snapped: false, ..self },
            None => Self { snapped: true, ..self },
        }
    }

    fn u16(&self, at: usize) -> Option<u16> {
        self.octets.get(at..)?.first_chunk().copied().map(u16::from_be_bytes)
    }

    fn u32(&self, at: usize) -> Option<u32> {
        self.octets.get(at..)?.first_chunk().copied().map(u32::from_be_bytes)
    }

    /// Delivers a signalling PDU that is all of the packet, or reports it as cut short.
    fn deliver_whole(self, name: &'static str, payload: Payload<'_>, deliver: &mut Deliver<'_>) {
        deliver(self.at, if self.snapped { Payload::Damaged(Damage::Snapped(name)) } else { payload });
    }
}

/// The source and destination of an IP packet.
type Hosts = [Host; 2];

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

/// Unwraps frames, and keeps what reassembly needs.
#[derive(Default)]
pub(crate) struct Transport {
    overrides: Vec<(LinkType, LinkProtocol)>,
    fragments: Fragments,
    sctp: Sctp,
    /// Whether the GSMTAP logger has set the uplink bit on NAS, so that a clear bit means downlink.
    marks_uplink: bool,
}

impl Transport {
    pub(crate) fn new(overrides: &[(LinkType, LinkProtocol)]) -> Self {
        Self { overrides: overrides.to_vec(), ..Self::default() }
    }

    /// Calls `deliver` for each PDU that the frame holds or completes.
    #[inline]
    pub(crate) fn push(&mut self, frame: &Frame<'_>, deliver: &mut Deliver<'_>) {
        let packet = Packet { at: frame.at, octets: frame.data, snapped: frame.wire_len > frame.data.len(), depth: 0 };
        match frame.framing {
            Framing::Nas { system, direction } => {
                let payload = Payload::Nas { source: Source::default(), system, direction, pdu: frame.data };
                packet.deliver_whole("a NAS message", payload, deliver);
            }
            Framing::Link(link_type) => {
                let chosen = self.overrides.iter().rfind(|(own, _)| *own == link_type).map(|(_, chosen)| chosen.0);
                match chosen.or_else(|| Protocol::of_link_type(link_type, frame.data)) {
                    // Most frames of a large capture go this way, so it is inlined as far as their ports.
                    Some(Protocol::Ethernet) => self.ether_type(12, 14, packet, deliver),
                    Some(Protocol::Cooked(at, len)) => self.ether_type(at, len, packet, deliver),
                    Some(protocol) => self.unwrap(protocol, packet, Association::default(), deliver),
                    None => deliver(frame.at, Payload::Damaged(Damage::UnknownLinkType(link_type.0))),
                }
            }
        }
    }

    /// Whether anything waits for a missing part.
    pub(crate) fn is_waiting(&self) -> bool {
        self.is_holding() || !self.fragments.is_empty()
    }

    /// Whether signalling that has been seen has not been delivered yet.
    pub(crate) fn is_holding(&self) -> bool {
        self.sctp.is_holding()
    }

    /// Gives up on what has been missing for too long at `now`, or with `None` on all that is missing.
    pub(crate) fn expire(&mut self, now: Option<Stamp>, deliver: &mut Deliver<'_>) {
        while let Some(datagram) = self.fragments.overdue(now) {
            let packet = Packet { at: datagram.at, octets: datagram.pieces.start(), snapped: true, depth: 1 };
            self.above_ip(datagram.protocol, datagram.hosts, packet, deliver);
        }
        self.sctp.expire(now, deliver);
    }
}
