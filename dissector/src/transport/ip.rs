//! From an EtherType through IP and its tunnels to UDP and SCTP.

use etherparse::{EtherType, IpNumber, Ipv4HeaderSlice, Ipv6HeaderSlice};

use super::fragments::Fragment;
use super::link::Protocol;
use super::{Association, Deliver, Hosts, Packet, Payload, Transport};
use crate::Damage;

const MPLS: EtherType = EtherType(0x8847);
/// What GRE carries besides EtherTypes: Ethernet, and ERSPAN of types II and III.
const BRIDGED: EtherType = EtherType(0x6558);
const ERSPAN_2: EtherType = EtherType(0x88be);
const ERSPAN_3: EtherType = EtherType(0x22eb);

/// A frame that is snapped before its ports could be anything.
pub(super) fn cut_in_headers(packet: Packet<'_>, deliver: &mut Deliver<'_>) {
    if packet.snapped {
        deliver(packet.at, Payload::Damaged(Damage::Snapped("a frame's network header")));
    }
}

impl Transport {
    /// Reads a header of `len` octets with an EtherType at `at`, and what follows it.
    #[inline(always)]
    pub(super) fn ether_type(&mut self, mut at: usize, mut len: usize, packet: Packet<'_>, deliver: &mut Deliver<'_>) {
        loop {
            let (Some(ether_type), Some(inner)) = (packet.u16(at), packet.after(len)) else {
                return cut_in_headers(packet, deliver);
            };
            let (protocol, skipped) = match EtherType(ether_type) {
                EtherType::IPV4 | EtherType::IPV6 => return self.ip(inner, deliver),
                EtherType::VLAN_TAGGED_FRAME | EtherType::PROVIDER_BRIDGING | EtherType::VLAN_DOUBLE_TAGGED_FRAME => {
                    (at, len) = (len + 2, len + 4);
                    continue;
                }
                MPLS => {
                    let labels = inner.octets.as_chunks::<4>().0.iter().take_while(|label| label[2] & 1 == 0).count();
                    (Protocol::Ip(0), 4 * (labels + 1))
                }
                BRIDGED => (Protocol::Ethernet, 0),
                ERSPAN_2 => (Protocol::Ethernet, 8),
                ERSPAN_3 => {
                    (Protocol::Ethernet, if inner.u16(10).is_some_and(|flags| flags & 1 == 1) { 20 } else { 12 })
                }
                _ => return,
            };
            if let Some(inner) = inner.after(skipped) {
                self.unwrap(protocol, inner, Association::default(), deliver);
            }
            return;
        }
    }

    #[inline(always)]
    pub(super) fn ip(&mut self, packet: Packet<'_>, deliver: &mut Deliver<'_>) {
        let read = match packet.octets.first().map(|first| first >> 4) {
            Some(4) => self.ipv4(packet, deliver),
            Some(6) => self.ipv6(packet, deliver),
            Some(_) => Some(()),
            None => None,
        };
        if read.is_none() {
            cut_in_headers(packet, deliver);
        }
    }

    #[inline(always)]
    fn ipv4(&mut self, packet: Packet<'_>, deliver: &mut Deliver<'_>) -> Option<()> {
        let header = Ipv4HeaderSlice::from_slice(packet.octets).ok()?;
        let protocol = header.protocol();
        if protocol == IpNumber::TCP {
            return Some(());
        }
        // Segmentation offload leaves the length 0.
        let (len, header_len) = (usize::from(header.total_len()), header.slice().len());
        let inner = if len < header_len { packet } else { packet.of_length(len) }.after(header_len)?;
        let hosts = [header.source().into(), header.destination().into()];
        if header.is_fragmenting_payload() {
            let (id, offset) = (header.identification().into(), header.fragments_offset().byte_offset().into());
            self.fragment(Fragment { hosts, protocol, id, offset, is_last: !header.more_fragments() }, inner, deliver);
        } else {
            self.above_ip(protocol, hosts, inner, deliver);
        }
        Some(())
    }

    fn ipv6(&mut self, packet: Packet<'_>, deliver: &mut Deliver<'_>) -> Option<()> {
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
                    let fragment =
                        Fragment { hosts, protocol, id, offset: (place & !7).into(), is_last: place & 1 == 0 };
                    self.fragment(fragment, inner.after(8)?, deliver);
                    return Some(());
                }
                _ => {
                    self.above_ip(protocol, hosts, inner, deliver);
                    return Some(());
                }
            };
            (protocol, inner) = (IpNumber(inner.octets[0]), inner.after(len)?);
        }
    }

    fn fragment(&mut self, fragment: Fragment, packet: Packet<'_>, deliver: &mut Deliver<'_>) {
        if fragment.protocol == IpNumber::TCP {
            return;
        }
        if let Some(datagram) = self.fragments.add(fragment, packet) {
            let whole = Packet { octets: datagram.start(), snapped: false, depth: packet.depth + 1, ..packet };
            self.above_ip(fragment.protocol, fragment.hosts, whole, deliver);
        }
    }

    #[inline(always)]
    pub(super) fn above_ip(&mut self, protocol: IpNumber, hosts: Hosts, packet: Packet<'_>, deliver: &mut Deliver<'_>) {
        match protocol {
            IpNumber::UDP => self.udp(hosts, packet, deliver),
            IpNumber::SCTP => self.sctp.packet(hosts, packet, deliver),
            IpNumber::IPV4 | IpNumber::IPV6 => self.unwrap(Protocol::Ip(0), packet, Association::default(), deliver),
            IpNumber::GRE => {
                // The checksum, key and sequence number have a word each (RFC 2890).
                let options = packet.octets.first().map_or(0, |flags| (flags & 0xb0).count_ones() as usize);
                self.unwrap(Protocol::Cooked(2, 4 + 4 * options), packet, Association::default(), deliver);
            }
            _ => {}
        }
    }
}
