//! From a link-layer frame to the 3GPP PDUs in it.

use std::net::{IpAddr, SocketAddr};

use crate::{Damage, Direction, Frame, LinkType, Rat, System, ran, rrc};

/// What the frames of a link type hold, where the number alone does not tell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum LinkProtocol {
    /// Bare NGAP.
    Ngap,
}

/// One radio of one logger. Records with no UE identifier and the same source are one UE's.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Source(pub u64);

/// An SCTP association: the same in both directions and on every path. Bare framings have one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Association(pub u64);

/// How a logger recorded a NAS PDU.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum NasForm {
    /// As it went over the air.
    Carried,
    /// The header may be stripped, the body deciphered under it, or the MAC not yet filled in.
    Logged,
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
    Nas {
        source: Source,
        system: Option<System>,
        direction: Option<Direction>,
        form: NasForm,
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
        from: SocketAddr,
        to: SocketAddr,
        datagram: &'a [u8],
        snapped: bool,
    },
    /// A G-PDU. `to` is `None` in a bare framing.
    GtpU {
        to: Option<IpAddr>,
        teid: u32,
        packet: &'a [u8],
        snapped: bool,
    },
    /// A message of this association may be missing, or the association restarted.
    AssociationGap(Association),
    /// An SCTP retransmission, or the same chunk seen on a second interface.
    Repeat,
    Damaged(Damage),
}

/// Unwraps frames, and keeps what reassembly needs.
#[derive(Default)]
pub(crate) struct Transport {}

impl Transport {
    pub(crate) fn new(overrides: &[(LinkType, LinkProtocol)]) -> Self {
        todo!()
    }

    /// Calls `deliver` for each PDU that the frame holds or completes.
    pub(crate) fn push(&mut self, frame: &Frame<'_>, deliver: &mut impl FnMut(Payload<'_>)) {
        todo!()
    }

    /// Reports signalling that was never completed, each with the frame where it began.
    pub(crate) fn finish(&mut self, report: &mut impl FnMut(crate::Stamp, Damage)) {
        todo!()
    }
}

impl std::str::FromStr for LinkProtocol {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        todo!()
    }
}
