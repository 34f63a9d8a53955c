//! The G-PDU of GTP-U (TS 29.281 5).

use super::packet::{Packet, Socket};

const G_PDU: u8 = 0xff;
const HEADER_LEN: usize = 8;
const PDU_SESSION_CONTAINER: u8 = 0x85;

/// What the layers around a tunnelled packet say of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct GtpHeader {
    /// Its source and destination, which a bare framing lacks.
    pub ends: Option<[Socket; 2]>,
    pub teid: u32,
    /// The QFI of a PDU session container (TS 38.415 5.5.2).
    pub qos_flow: Option<u8>,
    /// Whether the capture lacks the packet's end.
    pub snapped: bool,
}

/// `None` for any other message.
#[inline]
pub(super) fn g_pdu(ends: Option<[Socket; 2]>, datagram: Packet<'_>) -> Option<(GtpHeader, &[u8])> {
    let &[flags @ 0x30..0x40, G_PDU, ..] = datagram.octets else { return None };
    let (len, teid) = (usize::from(datagram.u16(2)?), datagram.u32(4)?);
    // srsRAN's bare records do not always have their length filled in.
    let Packet { octets, snapped: is_short, .. } =
        if len == 0 { datagram } else { datagram.of_length(HEADER_LEN + len) };
    let (mut end, mut qos_flow) = (if flags & 7 == 0 { HEADER_LEN } else { HEADER_LEN + 4 }, None);
    while let Some(&extension @ 1..) = octets.get(end - 1).filter(|_| flags & 4 != 0) {
        if extension == PDU_SESSION_CONTAINER {
            qos_flow = octets.get(end + 2).map(|octet| octet & 0x3f);
        }
        end += 4 * usize::from(octets.get(end).copied().unwrap_or(1).max(1));
    }
    // Some UPFs count the header in the length, so the datagram's own length and the packet's decide.
    let (packet, snapped) = match octets.get(end..) {
        Some(packet) => (packet, is_short && (datagram.snapped || is_cut_ip(packet))),
        None => (&[][..], true),
    };
    Some((GtpHeader { ends, teid, qos_flow, snapped }, packet))
}

#[cold]
fn is_cut_ip(packet: &[u8]) -> bool {
    match *packet {
        [0x45..0x50, _, high, low, ..] => usize::from(u16::from_be_bytes([high, low])) > packet.len(),
        [0x60..0x70, _, _, _, high, low, ..] => 40 + usize::from(u16::from_be_bytes([high, low])) > packet.len(),
        _ => false,
    }
}
