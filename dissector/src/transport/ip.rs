//! Takes off the headers from Ethernet to IP, and those of IP's tunnels. `None` is a header that is cut short.

use etherparse::{EtherType, IpNumber, Ipv4HeaderSlice, Ipv6HeaderSlice};

use super::fragments::Fragment;
use super::packet::{Hosts, Packet};
use super::protocol::Protocol;

const MPLS: EtherType = EtherType(0x8847);
/// What GRE carries besides EtherTypes: Ethernet, and ERSPAN of types I and II, and of type III.
const BRIDGED: EtherType = EtherType(0x6558);
const ERSPAN: EtherType = EtherType(0x88be);
const ERSPAN_3: EtherType = EtherType(0x22eb);

/// Reads a header of `len` octets with an EtherType at `at`, and gives what follows it.
#[inline(always)]
pub(super) fn ether_type(mut at: usize, mut len: usize, packet: Packet<'_>) -> Option<(Protocol, Packet<'_>)> {
    loop {
        let (ether_type, inner) = (packet.u16(at)?, packet.after(len)?);
        let (protocol, skipped) = match EtherType(ether_type) {
            EtherType::IPV4 | EtherType::IPV6 => return Some((Protocol::Ip(0), inner)),
            EtherType::VLAN_TAGGED_FRAME | EtherType::PROVIDER_BRIDGING | EtherType::VLAN_DOUBLE_TAGGED_FRAME => {
                (at, len) = (len + 2, len + 4);
                continue;
            }
            MPLS => {
                let labels = inner.octets.as_chunks::<4>().0.iter().take_while(|label| label[2] & 1 == 0).count();
                (Protocol::Ip(0), 4 * (labels + 1))
            }
            BRIDGED => (Protocol::Ethernet, 0),
            ERSPAN => (Protocol::Ethernet, 8),
            ERSPAN_3 => (Protocol::Ethernet, if inner.u16(10)? & 1 == 1 { 20 } else { 12 }),
            _ => (Protocol::Irrelevant, 0),
        };
        return Some((protocol, inner.after(skipped)?));
    }
}

/// RFC 2890.
pub(super) fn gre(packet: Packet<'_>) -> Option<(Protocol, Packet<'_>)> {
    const SEQUENCED: u8 = 0x10;
    let flags = *packet.octets.first()?;
    // The checksum, key and sequence number have a word each.
    let len = 4 + 4 * (flags & 0xb0).count_ones() as usize;
    // ERSPAN of type I has no sequence number, and no header of its own.
    if EtherType(packet.u16(2)?) == ERSPAN && flags & SEQUENCED == 0 {
        return Some((Protocol::Ethernet, packet.after(len)?));
    }
    ether_type(2, len, packet)
}

/// What an IP packet holds.
pub(super) enum Contents<'a> {
    Whole(IpNumber, Hosts, Packet<'a>),
    Fragment(Fragment, Packet<'a>),
    NoIp,
}

#[inline(always)]
pub(super) fn ip(packet: Packet<'_>) -> Option<Contents<'_>> {
    match packet.octets.first()? >> 4 {
        4 => ipv4(packet),
        6 => ipv6(packet),
        _ => Some(Contents::NoIp),
    }
}

#[inline(always)]
fn ipv4(packet: Packet<'_>) -> Option<Contents<'_>> {
    let header = Ipv4HeaderSlice::from_slice(packet.octets).ok()?;
    // Segmentation offload leaves the length 0.
    let (len, header_len, protocol) = (usize::from(header.total_len()), header.slice().len(), header.protocol());
    let inner = if len < header_len { packet } else { packet.of_length(len) }.after(header_len)?;
    let hosts = [header.source().into(), header.destination().into()];
    if !header.is_fragmenting_payload() {
        return Some(Contents::Whole(protocol, hosts, inner));
    }
    let (id, offset) = (header.identification().into(), header.fragments_offset().byte_offset().into());
    Some(Contents::Fragment(Fragment { hosts, protocol, id, offset, is_last: !header.more_fragments() }, inner))
}

fn ipv6(packet: Packet<'_>) -> Option<Contents<'_>> {
    let header = Ipv6HeaderSlice::from_slice(packet.octets).ok()?;
    let hosts = [header.source().into(), header.destination().into()];
    let (mut protocol, mut inner) = (header.next_header(), packet.after(header.slice().len())?);
    if header.payload_length() > 0 {
        inner = inner.of_length(header.payload_length().into());
    }
    loop {
        let len = match protocol {
            IpNumber::IPV6_HEADER_HOP_BY_HOP | IpNumber::IPV6_ROUTE_HEADER | IpNumber::IPV6_DESTINATION_OPTIONS => {
                8 * (usize::from(*inner.octets.get(1)?) + 1)
            }
            IpNumber::IPV6_FRAGMENTATION_HEADER => {
                let (place, id, protocol) = (inner.u16(2)?, inner.u32(4)?, IpNumber(inner.octets[0]));
                let fragment = Fragment { hosts, protocol, id, offset: (place & !7).into(), is_last: place & 1 == 0 };
                return Some(Contents::Fragment(fragment, inner.after(8)?));
            }
            _ => return Some(Contents::Whole(protocol, hosts, inner)),
        };
        (protocol, inner) = (IpNumber(inner.octets[0]), inner.after(len)?);
    }
}
