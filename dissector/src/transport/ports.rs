//! Tells what UDP and TCP hold: by a port, or by a layer 2 signature on any port.

use super::packet::Packet;
use super::payload::Layer2;
use crate::logger::qualcomm;
use crate::{Damage, ran};

const GTP_U: u16 = 2152;
const GSMTAP: u16 = 4729;
const VXLAN: u16 = 4789;
const RLS: u16 = 4997;
const SCTP: u16 = 9899;
const SCAT_SENDER: u16 = 13337;
const SCAT_USER_PLANE: u16 = 47290;
const QCSUPER_NR: u16 = 47928;
/// From here on, a host gives a port to any socket.
const FIRST_DYNAMIC: u16 = 32768;

#[derive(Clone, Copy)]
pub(super) enum Service {
    Gsmtap,
    QcsuperNr,
    /// A layer 2 record behind its signature.
    Layer2,
    /// A modem logger's layer 2 record, which lacks its bearer and most of its data.
    Layer2Sample,
    GtpU,
    Vxlan,
    Sctp,
    Rls,
    Unread(Damage),
    Unrelated,
}

#[inline(always)]
pub(super) fn udp(ports: [u16; 2], datagram: Packet<'_>) -> Service {
    let octets = datagram.octets;
    match ports {
        [_, GSMTAP | SCAT_USER_PLANE] if Layer2::by_signature(octets).is_some() => Service::Layer2Sample,
        [_, GSMTAP] => Service::Gsmtap,
        _ if Layer2::by_signature(octets).is_some() => Service::Layer2,
        [_, GTP_U] => Service::GtpU,
        // Address translation gives the peer another port, to which the answers go.
        [GTP_U, 1024..=u16::MAX] => Service::GtpU,
        [_, VXLAN] => Service::Vxlan,
        [SCTP, _] | [_, SCTP] => Service::Sctp,
        [RLS, _] | [_, RLS] if octets.starts_with(&[3, 3]) => Service::Rls,
        [_, RLS] | [RLS, _] if octets.starts_with(&[3]) => {
            Service::Unread(Damage::Unsupported("this version of UERANSIM's radio link simulation"))
        }
        // This port is a dynamic one, so the sender or the content has to fit too.
        [GSMTAP | QCSUPER_NR | SCAT_SENDER, QCSUPER_NR] => Service::QcsuperNr,
        [_, QCSUPER_NR] if qualcomm::nr_rrc(octets).is_ok() => Service::QcsuperNr,
        _ if is_signalling(ports, octets) => {
            Service::Unread(Damage::Unsupported("UDP on a port of S1AP, NGAP or F1AP"))
        }
        _ if datagram.snapped && Layer2::may_be_signature(octets) => Service::Unread(Damage::Snapped("a UDP datagram")),
        _ => Service::Unrelated,
    }
}

/// The damage that a TCP segment is, where it is on a signalling port.
#[inline(always)]
pub(super) fn tcp(segment: Packet<'_>) -> Option<Damage> {
    let ports = [segment.u16(0)?, segment.u16(2)?];
    ran::Protocol::by_port(ports)?;
    let data = segment.after(4 * usize::from(segment.octets.get(12)? >> 4))?.octets;
    is_signalling(ports, data).then_some(Damage::Unsupported("TCP on a port of S1AP, NGAP or F1AP"))
}

/// The signalling ports are dynamic ones, so a client of any other service can have one by chance.
#[inline(always)]
fn is_signalling(ports: [u16; 2], data: &[u8]) -> bool {
    // A simulator may put a length before each PDU.
    let has_pdu = || [0, 2, 4, 8].into_iter().any(|at| data.get(at..).is_some_and(ran::is_whole_pdu));
    ran::Protocol::by_port(ports).is_some()
        && !data.is_empty()
        && (ports[0].min(ports[1]) >= FIRST_DYNAMIC || has_pdu())
}
