//! Takes a frame's layers off one by one, and delivers what is under them.

use etherparse::IpNumber;

use super::fragments::Fragments;
use super::gtp;
use super::ip::{self, Contents};
use super::packet::{Association, Hosts, Packet, source};
use super::payload::{Deliver, Layer2, Payload, cut_in_headers};
use super::ports::{self, Service};
use super::protocol::{LinkProtocol, Protocol};
use super::sctp::Sctp;
use crate::logger::{Content, Datagrams, ExportedHeader, Origin, Reading, digest};
use crate::rrc::Channel;
use crate::{Damage, Frame, Framing, LinkType, Stamp, System};

/// The most tunnels and wrappers around one packet.
const MAX_DEPTH: u8 = 6;
const UDP_HEADER_LEN: usize = 8;
const VXLAN_HEADER_LEN: usize = 8;

/// What a tunnel or wrapper holds, where that has still to be read.
type Inner<'a> = Option<(Protocol, Packet<'a>)>;

/// Unwraps frames, and keeps what reassembly needs.
#[derive(Default)]
pub(crate) struct Transport {
    overrides: Vec<(LinkType, LinkProtocol)>,
    fragments: Fragments,
    sctp: Sctp,
    datagrams: Datagrams,
    /// The last frame with a piece of a logger's record.
    last_piece: Stamp,
}

impl Transport {
    pub(crate) fn new(overrides: &[(LinkType, LinkProtocol)]) -> Self {
        Self { overrides: overrides.to_vec(), ..Self::default() }
    }

    /// Calls `deliver` for each PDU that the frame holds or completes.
    #[inline]
    pub(crate) fn push(&mut self, frame: &Frame<'_>, deliver: &mut Deliver<'_>) {
        let packet = Packet { at: frame.at, octets: frame.data, snapped: frame.wire_len > frame.data.len() };
        let link_type = match frame.framing {
            Framing::Link(link_type) => link_type,
            Framing::Nas { system, direction } => {
                let reading =
                    Reading::Record(Content::Nas { system, direction, as_sent: false, tmsi: None }, frame.data);
                return logged(Origin::default(), reading, packet, deliver);
            }
        };
        let chosen = self.overrides.iter().rfind(|(own, _)| *own == link_type).map(|(_, chosen)| chosen.0);
        let inner = match chosen.or_else(|| Protocol::of_link_type(link_type, frame.data)) {
            // Most frames of a large capture go this way, so it is inlined as far as their ports.
            Some(Protocol::Ethernet) => self.link(12, 14, packet, 0, deliver),
            Some(Protocol::Cooked(at, len)) => self.link(at, len, packet, 0, deliver),
            Some(protocol) => Some((protocol, packet)),
            None => return deliver(frame.at, Payload::Damaged(Damage::UnknownLinkType(link_type.0))),
        };
        if inner.is_some() {
            self.unwrap(inner, 0, deliver);
        }
    }

    /// Whether anything waits for a missing part.
    pub(crate) fn is_waiting(&self) -> bool {
        self.held_since().is_some() || !self.fragments.is_empty()
    }

    /// When the first signalling was seen that has not been delivered yet.
    pub(crate) fn held_since(&self) -> Option<Stamp> {
        self.sctp.held_since()
    }

    /// Gives up on what has been missing for too long at `now`, or with `None` on all that is missing.
    pub(crate) fn expire(&mut self, now: Option<Stamp>, deliver: &mut Deliver<'_>) {
        while let Some(datagram) = self.fragments.overdue(now) {
            let packet = Packet { at: datagram.at, octets: datagram.pieces.start(), snapped: true };
            self.joined(datagram.protocol, datagram.hosts, packet, 1, deliver);
        }
        self.sctp.expire(now, deliver);
        if now.is_none() && self.datagrams.is_incomplete() {
            deliver(self.last_piece, Payload::Damaged(Damage::Missing("a segmented NR RRC record")));
        }
    }

    #[inline(never)]
    fn unwrap(&mut self, mut inner: Inner<'_>, mut depth: u8, deliver: &mut Deliver<'_>) {
        while let Some((protocol, packet)) = inner {
            if depth > MAX_DEPTH {
                return deliver(packet.at, Payload::Damaged(Damage::Limit("wrappers around one packet (6)")));
            }
            depth += 1;
            inner = match protocol {
                Protocol::Ethernet => self.link(12, 14, packet, depth, deliver),
                Protocol::Cooked(at, len) => self.link(at, len, packet, depth, deliver),
                Protocol::Ip(after) => {
                    self.ip(packet.after(after).unwrap_or(Packet { octets: &[], ..packet }), depth, deliver)
                }
                Protocol::Udp => self.udp(Hosts::default(), packet, deliver),
                Protocol::Exported => self.exported(packet, deliver),
                _ => self.pdu(protocol, &ExportedHeader::default(), packet, deliver),
            };
        }
    }

    #[inline(always)]
    fn link<'a>(&mut self, at: usize, len: usize, packet: Packet<'a>, depth: u8, to: &mut Deliver<'_>) -> Inner<'a> {
        match or_cut(ip::ether_type(at, len, packet), packet, to)? {
            (Protocol::Ip(0), inner) => self.ip(inner, depth, to),
            (Protocol::Irrelevant, _) => None,
            other => Some(other),
        }
    }

    #[inline(always)]
    fn ip<'a>(&mut self, packet: Packet<'a>, depth: u8, deliver: &mut Deliver<'_>) -> Inner<'a> {
        match ip::ip(packet) {
            Some(Contents::Whole(protocol, hosts, inner)) => return self.above_ip(protocol, hosts, inner, deliver),
            Some(Contents::Fragment(fragment, inner)) if fragment.protocol != IpNumber::TCP => {
                let datagram = self.fragments.add(fragment, inner)?;
                let whole = Packet { octets: datagram.start(), snapped: false, ..inner };
                self.joined(fragment.protocol, fragment.hosts, whole, depth + 1, deliver);
            }
            Some(Contents::Fragment(..) | Contents::NoIp) => {}
            None => cut_in_headers(packet, deliver),
        }
        None
    }

    #[inline(never)]
    fn joined(&mut self, protocol: IpNumber, hosts: Hosts, packet: Packet<'_>, depth: u8, deliver: &mut Deliver<'_>) {
        let inner = self.above_ip(protocol, hosts, packet, deliver);
        self.unwrap(inner, depth, deliver);
    }

    #[inline(always)]
    fn above_ip<'a>(
        &mut self,
        protocol: IpNumber,
        hosts: Hosts,
        packet: Packet<'a>,
        to: &mut Deliver<'_>,
    ) -> Inner<'a> {
        match protocol {
            IpNumber::UDP => return self.udp(hosts, packet, to),
            IpNumber::IPV4 | IpNumber::IPV6 => return Some((Protocol::Ip(0), packet)),
            IpNumber::GRE => return or_cut(ip::gre(packet), packet, to),
            IpNumber::SCTP => self.sctp.packet(hosts, packet, to),
            IpNumber::TCP => to(packet.at, Payload::Damaged(ports::tcp(packet)?)),
            _ => {}
        }
        None
    }

    #[inline(always)]
    fn udp<'a>(&mut self, hosts: Hosts, packet: Packet<'a>, deliver: &mut Deliver<'_>) -> Inner<'a> {
        let inner = or_cut(packet.after(UDP_HEADER_LEN), packet, deliver)?;
        let (from, to) = ((hosts[0], packet.u16(0)?), (hosts[1], packet.u16(2)?));
        let Packet { at, octets, snapped } = inner;
        match ports::udp([from.1, to.1], inner) {
            Service::Unrelated => {}
            Service::Vxlan => return Some((Protocol::Ethernet, inner.after(VXLAN_HEADER_LEN)?)),
            Service::GtpU => {
                let (header, packet) = gtp::g_pdu(Some([from, to]), inner)?;
                deliver(at, Payload::GtpU { header, packet });
            }
            Service::Sctp => self.sctp.packet(hosts, inner, deliver),
            Service::Gsmtap => self.gsmtap(Origin::Radio(source(hosts)), inner, deliver),
            Service::QcsuperNr => self.qcsuper_nr(Origin::Radio(source(hosts)), inner, deliver),
            Service::Layer2 => {
                let (layer, rat, record) = Layer2::by_signature(octets)?;
                deliver(at, Payload::Layer2 { source: source(hosts), layer, rat, record, snapped });
            }
            Service::Layer2Sample => deliver(at, Payload::Sample("SCAT's layer 2, with no RRC record beside it,")),
            Service::Rls => deliver(at, Payload::Rls { from, to, datagram: octets, snapped }),
            Service::Unread(damage) => deliver(at, Payload::Damaged(damage)),
        }
        None
    }

    fn gsmtap(&mut self, origin: Origin, packet: Packet<'_>, deliver: &mut Deliver<'_>) {
        let reading = self.datagrams.gsmtap(origin.source(), packet.octets);
        logged(origin, reading.unwrap_or(bad_header("a GSMTAP header", packet)), packet, deliver);
    }

    fn qcsuper_nr(&mut self, origin: Origin, packet: Packet<'_>, deliver: &mut Deliver<'_>) {
        if packet.snapped {
            return deliver(packet.at, Payload::Damaged(Damage::Snapped("an RRC message")));
        }
        let reading = self.datagrams.qcsuper_nr(origin.source(), packet.octets);
        if reading == Reading::Incomplete {
            self.last_piece = packet.at;
        }
        logged(origin, reading, packet, deliver);
    }

    fn exported<'a>(&mut self, packet: Packet<'a>, deliver: &mut Deliver<'_>) -> Inner<'a> {
        let Some(header) = ExportedHeader::parse(packet.octets) else {
            logged(Origin::default(), bad_header("an exported PDU's header", packet), packet, deliver);
            return None;
        };
        let (origin, protocol) = (header.origin(), Protocol::named(header.dissector));
        if matches!(origin, Origin::Export(_)) && matches!(protocol, None | Some(Protocol::Ip(_))) {
            let mark = match header.column_text {
                b"GAP" => Reading::Record(Content::Gap(header.direction), &[]),
                b"LOST" => Reading::Damaged(Damage::Missing("the signalling of this export's source")),
                _ => Reading::Irrelevant,
            };
            logged(origin, mark, packet, deliver);
            return None;
        }
        self.pdu(protocol?, &header, packet.after(header.len)?, deliver)
    }

    /// Reads a packet of a protocol that a link type or an exported PDU's `header` names.
    fn pdu<'a>(
        &mut self,
        protocol: Protocol,
        header: &ExportedHeader<'_>,
        packet: Packet<'a>,
        deliver: &mut Deliver<'_>,
    ) -> Inner<'a> {
        let (Packet { at, octets, snapped }, origin) = (packet, header.origin());
        let nas =
            |system| Content::Nas { system, direction: header.direction, as_sent: header.as_sent, tmsi: header.tmsi };
        let mut record = |content, octets| logged(origin, Reading::Record(content, octets), packet, deliver);
        match protocol {
            Protocol::Ethernet | Protocol::Cooked(..) | Protocol::Ip(_) | Protocol::Udp | Protocol::Exported => {
                return Some((protocol, packet));
            }
            Protocol::Rrc(rat, channel) => match header.rrc_name {
                Some(name) => record(Content::RrcName { rat, channel, suspends: header.suspends }, name),
                None => record(Content::Rrc { rat, channel, cell: header.cell(rat) }, octets),
            },
            Protocol::OtherRrc(rat) => record(Content::Cell(header.cell(rat)?), &[]),
            Protocol::Nas(system) => record(nas(system), octets),
            Protocol::Dtap if octets.first()? & 0xf == 0xf => {
                record(nas((header.column_text == b"NAS-5GS").then_some(System::FiveGs)), octets);
            }
            Protocol::Commands => record(Content::Commands, octets),
            Protocol::Ran(protocol) if snapped => deliver(at, Payload::Damaged(Damage::Snapped(protocol.a_message()))),
            Protocol::Ran(protocol) => {
                let association = Association::of_ends(header.ends);
                deliver(
                    at,
                    Payload::Ran { protocol, association, stream: Some(0), digest: digest(octets), pdu: octets },
                );
            }
            Protocol::Sctp => self.sctp.packet(Hosts::default(), packet, deliver),
            Protocol::Gsmtap => self.gsmtap(origin, packet, deliver),
            Protocol::GtpU => {
                let (header, packet) = gtp::g_pdu(None, packet)?;
                deliver(at, Payload::GtpU { header, packet });
            }
            Protocol::Signed => {
                let (layer, rat, record) = Layer2::by_signature(octets)?;
                deliver(at, Payload::Layer2 { source: origin.source(), layer, rat, record, snapped });
            }
            Protocol::Layer2(layer, rat) => {
                deliver(at, Payload::Layer2 { source: origin.source(), layer, rat, record: octets, snapped });
            }
            Protocol::Dtap | Protocol::Irrelevant => {}
        }
        None
    }
}

/// Reports a header that was not there to be read.
#[inline(always)]
fn or_cut<T>(read: Option<T>, packet: Packet<'_>, deliver: &mut Deliver<'_>) -> Option<T> {
    if read.is_none() {
        cut_in_headers(packet, deliver);
    }
    read
}

fn bad_header(name: &'static str, packet: Packet<'_>) -> Reading<'static> {
    Reading::Damaged(if packet.snapped { Damage::Snapped(name) } else { Damage::Corrupt(name) })
}

/// Delivers what a logger's `packet` holds.
fn logged(origin: Origin, reading: Reading<'_>, packet: Packet<'_>, deliver: &mut Deliver<'_>) {
    let payload = match reading {
        // What a broadcast lacks is no loss.
        Reading::Record(Content::Rrc { channel, .. }, _) if packet.snapped && channel != Channel::BcchDlSch => {
            Payload::Damaged(Damage::Snapped("an RRC message"))
        }
        Reading::Record(Content::Nas { .. }, _) if packet.snapped => Payload::Damaged(Damage::Snapped("a NAS message")),
        Reading::Record(content, octets) => Payload::Logged { origin, content, octets },
        Reading::Sample(name) => Payload::Sample(name),
        Reading::Incomplete => Payload::Held,
        Reading::Damaged(damage) => Payload::Damaged(damage),
        Reading::Irrelevant => return,
    };
    deliver(packet.at, payload);
}
