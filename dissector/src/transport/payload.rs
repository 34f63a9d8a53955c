//! What the transport hands up.

use super::gtp::GtpHeader;
use super::packet::{Association, Packet, Socket};
use crate::logger::{Content, Origin, Source};
use crate::{Damage, Rat, Stamp, ran};

/// The layer that a record in Wireshark's framing starts at.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Layer2 {
    Mac,
    Rlc,
    Pdcp,
}

impl Layer2 {
    const SIGNATURES: [(&[u8], Layer2, Rat); 6] = [
        (b"mac-lte", Layer2::Mac, Rat::Lte),
        (b"mac-nr", Layer2::Mac, Rat::Nr),
        (b"rlc-lte", Layer2::Rlc, Rat::Lte),
        (b"rlc-nr", Layer2::Rlc, Rat::Nr),
        (b"pdcp-lte", Layer2::Pdcp, Rat::Lte),
        (b"pdcp-nr", Layer2::Pdcp, Rat::Nr),
    ];

    /// The layer that a UDP payload's signature names, and the record after the signature.
    #[inline(always)]
    pub(super) fn by_signature(payload: &[u8]) -> Option<(Self, Rat, &[u8])> {
        let start = payload.first_chunk().filter(|start| matches!(*start, b"mac-" | b"rlc-" | b"pdcp"))?;
        let mut likely = Self::SIGNATURES.iter().filter(|(text, ..)| text[0] == start[0]);
        likely.find_map(|&(text, layer, rat)| Some((layer, rat, payload.strip_prefix(text)?)))
    }

    /// Whether what is left of a payload can be the start of a signature.
    pub(super) fn may_be_signature(start: &[u8]) -> bool {
        Self::SIGNATURES.iter().any(|(text, ..)| text.starts_with(start))
    }
}

/// A whole PDU. It borrows from the frame unless it was reassembled.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Payload<'a> {
    /// The PDUs of one `stream` come in the order in which they were sent. One that comes late has none.
    Ran {
        protocol: ran::Protocol,
        association: Association,
        stream: Option<u16>,
        /// That of `pdu`.
        digest: u64,
        pdu: &'a [u8],
    },
    Logged {
        origin: Origin,
        content: Content,
        octets: &'a [u8],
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
    GtpU {
        header: GtpHeader,
        packet: &'a [u8],
    },
    /// A logger's record of this kind, which is not read. It is no loss where the logger gives RRC too.
    Sample(&'static str),
    /// A message of this association is missing.
    AssociationGap(Association),
    /// The frame is signalling that is kept for later: a fragment, or out of order.
    Held,
    /// An SCTP retransmission, or the same chunk seen on a second interface.
    Repeat,
    Damaged(Damage),
}

impl<'a> Payload<'a> {
    /// The same payload around other octets, and the octets that it had.
    pub(crate) fn replace_octets<'b>(self, new: &'b [u8]) -> (Payload<'b>, &'a [u8]) {
        match self {
            Self::Ran { protocol, association, stream, digest, pdu } => {
                (Payload::Ran { protocol, association, stream, digest, pdu: new }, pdu)
            }
            Self::Logged { origin, content, octets } => (Payload::Logged { origin, content, octets: new }, octets),
            Self::Layer2 { source, layer, rat, record, snapped } => {
                (Payload::Layer2 { source, layer, rat, record: new, snapped }, record)
            }
            Self::Rls { from, to, datagram, snapped } => (Payload::Rls { from, to, datagram: new, snapped }, datagram),
            Self::GtpU { header, packet } => (Payload::GtpU { header, packet: new }, packet),
            Self::Sample(name) => (Payload::Sample(name), &[]),
            Self::AssociationGap(association) => (Payload::AssociationGap(association), &[]),
            Self::Held => (Payload::Held, &[]),
            Self::Repeat => (Payload::Repeat, &[]),
            Self::Damaged(damage) => (Payload::Damaged(damage), &[]),
        }
    }
}

/// Takes each PDU, with the frame that completed it.
pub(crate) type Deliver<'a> = dyn FnMut(Stamp, Payload<'_>) + 'a;

/// A frame that is snapped before its ports could be anything.
#[cold]
pub(super) fn cut_in_headers(packet: Packet<'_>, deliver: &mut Deliver<'_>) {
    if packet.snapped {
        deliver(packet.at, Payload::Damaged(Damage::Snapped("a frame's network header")));
    }
}
