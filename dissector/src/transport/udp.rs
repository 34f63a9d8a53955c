//! Tells what a UDP datagram holds: by its port, or by a layer 2 signature on any port.

use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;

use super::link::Protocol;
use super::{Association, Deliver, Host, Hosts, Layer2, Packet, Payload, Source, Transport, ip, loggers};
use crate::{Damage, Rat};

const GTP_U: u16 = 2152;
const GSMTAP: u16 = 4729;
const VXLAN: u16 = 4789;
const RLS: u16 = 4997;
const SCTP: u16 = 9899;
const QCSUPER_NR: u16 = 47928;
const HEADER_LEN: usize = 8;

const SIGNATURES: [(&[u8], Layer2, Rat); 6] = [
    (b"mac-lte", Layer2::Mac, Rat::Lte),
    (b"mac-nr", Layer2::Mac, Rat::Nr),
    (b"rlc-lte", Layer2::Rlc, Rat::Lte),
    (b"rlc-nr", Layer2::Rlc, Rat::Nr),
    (b"pdcp-lte", Layer2::Pdcp, Rat::Lte),
    (b"pdcp-nr", Layer2::Pdcp, Rat::Nr),
];

/// The layer that a payload's signature names, and the signature's length.
#[inline(always)]
pub(super) fn signature(payload: &[u8]) -> Option<(Layer2, Rat, usize)> {
    if !matches!(payload.first_chunk(), Some(b"mac-" | b"rlc-" | b"pdcp")) {
        return None;
    }
    SIGNATURES.iter().find(|(text, ..)| payload.starts_with(text)).map(|&(text, layer, rat)| (layer, rat, text.len()))
}

pub(super) fn signed(source: Source, packet: Packet<'_>, deliver: &mut Deliver<'_>) {
    if let Some((layer, rat, len)) = signature(packet.octets) {
        let record = &packet.octets[len..];
        deliver(packet.at, Payload::Layer2 { source, layer, rat, record, snapped: packet.snapped });
    }
}

impl Transport {
    #[inline(always)]
    pub(super) fn udp(&mut self, hosts: Hosts, packet: Packet<'_>, deliver: &mut Deliver<'_>) {
        let (Some(from), Some(to), Some(inner)) = (packet.u16(0), packet.u16(2), packet.after(HEADER_LEN)) else {
            return ip::cut_in_headers(packet, deliver);
        };
        // A logger can swap its addresses to show the direction.
        let source = || Source(FxBuildHasher.hash_one((hosts[0].min(hosts[1]), hosts[0].max(hosts[1]))));
        let (datagram, snapped) = (inner.octets, inner.snapped);
        match (from, to) {
            // A modem logger's layer 2 records on this port lack their data, and it gives RRC anyway.
            (_, GSMTAP) => self.gsmtap(source(), inner, deliver),
            _ if signature(datagram).is_some() => signed(source(), inner, deliver),
            (_, GTP_U) => gtp_u(Some(hosts[1]), inner, deliver),
            (_, VXLAN) => {
                inner
                    .after(8)
                    .inspect(|&frame| self.unwrap(Protocol::Ethernet, frame, Association::default(), deliver));
            }
            (SCTP, _) | (_, SCTP) => self.sctp.packet(hosts, inner, deliver),
            (RLS, _) | (_, RLS) if datagram.starts_with(&[3, 3]) => {
                let (from, to) = ((hosts[0], from), (hosts[1], to));
                deliver(packet.at, Payload::Rls { from, to, datagram, snapped });
            }
            // The port lies among those that a host gives to any socket, so the sender is checked too.
            (GSMTAP | QCSUPER_NR | 13337, QCSUPER_NR) => loggers::qcsuper_nr(source(), inner, deliver),
            _ if snapped && SIGNATURES.iter().any(|(text, ..)| text.starts_with(datagram)) => {
                deliver(packet.at, Payload::Damaged(Damage::Snapped("a UDP datagram")));
            }
            _ => {}
        }
    }
}

/// TS 29.281 5.
#[inline]
pub(super) fn gtp_u(to: Option<Host>, packet: Packet<'_>, deliver: &mut Deliver<'_>) {
    const G_PDU: u8 = 0xff;
    let (&[flags @ 0x30..0x40, G_PDU, ..], Some(len), Some(teid)) = (packet.octets, packet.u16(2), packet.u32(4))
    else {
        return;
    };
    // srsRAN's bare records do not always have their length filled in.
    let packet = if len == 0 { packet } else { packet.of_length(8 + usize::from(len)) };
    let mut end = if flags & 7 == 0 { 8 } else { 12 };
    while flags & 4 != 0 && packet.octets.get(end - 1).is_some_and(|&next| next != 0) {
        end += 4 * usize::from(packet.octets.get(end).copied().unwrap_or(1).max(1));
    }
    let (inner, snapped) = packet.octets.get(end..).map_or((&[][..], true), |inner| (inner, packet.snapped));
    deliver(packet.at, Payload::GtpU { to, teid, packet: inner, snapped });
}
