//! A passive reader of SCTP (RFC 9260): each message once, whole and in order.

use std::time::Duration;

use rustc_hash::FxHashMap;

use super::packet::{Association, Hosts, Packet, Socket};
use super::payload::{Deliver, Payload, cut_in_headers};
use super::sctp_flow::{Data, Flow, MEMORY};
use crate::backlog::{Backlog, Waiting, extend};
use crate::ran::{Protocol, starts_as_pdu};
use crate::{Damage, Stamp};

/// The most paths, one for each pair of addresses, direction and verification tag.
const MAX_PATHS: usize = 100_000;
/// The most chunks of one association, and octets of all, that wait for a peer to name their protocol.
const MAX_EARLY: usize = 64;
const MAX_EARLY_OCTETS: usize = 4 << 20;
/// Twice the usual lower bound of the retransmission timer.
const PATIENCE: Duration = Duration::from_secs(2);

const COMMON_HEADER_LEN: usize = 12;
const DATA_HEADER_LEN: usize = 16;
const DATA: u8 = 0;
const SACK: u8 = 3;
const I_DATA: u8 = 64;
const UNORDERED: u8 = 4;
/// The payload protocol identifiers of NGAP and F1AP under DTLS.
const OVER_DTLS: [u32; 2] = [66, 68];

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Path {
    ends: [Socket; 2],
    tag: u32,
}

/// One direction of an association.
struct Sender {
    first_path: Path,
    flow: Flow,
    /// The sender whose TSNs it goes on with. `text2pcap -D` counts both directions as one.
    shares: Option<usize>,
}

/// An association.
#[derive(Default)]
struct Peers {
    /// What either has said that it speaks.
    protocol: Option<Protocol>,
    /// The sender of the first DATA chunk.
    first: Option<usize>,
    /// The chunks that came before `protocol` was known, each with its sender.
    early: Vec<(usize, Stamp, Vec<u8>)>,
    has_dropped_early: bool,
}

#[derive(Default)]
pub(super) struct Sctp {
    paths: FxHashMap<Path, usize>,
    /// The last two paths and their senders, which nearly every packet has one of.
    recent: [Option<(Path, usize)>; 2],
    /// Senders by their ports and verification tag, which stay the same on each path of a multi-homed host.
    by_tag: FxHashMap<(u16, u16, u32), usize>,
    by_ends: FxHashMap<[Socket; 2], Association>,
    senders: Vec<Sender>,
    peers: FxHashMap<Association, Peers>,
    early_octets: usize,
    /// All associations wait behind a hole, as one UE's messages can be on several: at handover, or on F1 and NG.
    backlog: Backlog<usize, Data>,
    associations: u64,
}

impl Sctp {
    /// When the first message came that waits behind a hole.
    pub(super) fn held_since(&self) -> Option<Stamp> {
        self.backlog.first().map(|first| first.at)
    }

    pub(super) fn packet(&mut self, hosts: Hosts, packet: Packet<'_>, deliver: &mut Deliver<'_>) {
        let (Some(from), Some(to), Some(tag)) = (packet.u16(0), packet.u16(2), packet.u32(4)) else {
            return cut_in_headers(packet, deliver);
        };
        if self.paths.len() >= MAX_PATHS {
            self.expire(None, deliver);
            *self = Self { associations: self.associations, ..Self::default() };
            deliver(packet.at, Payload::Damaged(Damage::Limit("SCTP paths (100,000)")));
        }
        let sender = self.sender(Path { ends: [(hosts[0], from), (hosts[1], to)], tag });
        let (mut at, ports) = (COMMON_HEADER_LEN, [from, to]);
        while let Some(len) = packet.u16(at + 2).map(usize::from).filter(|&len| len >= 4) {
            let chunk = Packet { octets: &packet.octets[at..], ..packet }.of_length(len);
            match chunk.octets[0] {
                DATA if chunk.octets.len() >= DATA_HEADER_LEN => {
                    self.data(sender, ports, chunk, packet.snapped, deliver)
                }
                kind if kind == DATA || chunk.snapped => break,
                SACK if self.held_since().is_some() => self.acknowledged(sender, chunk, deliver),
                I_DATA if chunk.u32(16).and_then(Protocol::by_identifier).or(Protocol::by_port(ports)).is_some() => {
                    deliver(packet.at, Payload::Damaged(Damage::Unsupported("SCTP message interleaving")));
                }
                _ => {}
            }
            at += len.next_multiple_of(4);
        }
        // Chunks are cut off or make no sense. A DATA chunk that is cut has been reported.
        let is_lost = if packet.snapped { at < packet.octets.len() + 4 } else { at + 4 <= packet.octets.len() };
        if is_lost && self.senders[sender].flow.protocol.or(Protocol::by_port(ports)).is_some() {
            const NAME: &str = "an SCTP packet";
            deliver(
                packet.at,
                Payload::Damaged(if packet.snapped { Damage::Snapped(NAME) } else { Damage::Corrupt(NAME) }),
            );
        }
    }

    #[inline]
    fn sender(&mut self, path: Path) -> usize {
        if let Some(&(_, sender)) = self.recent.iter().flatten().find(|(recent, _)| *recent == path) {
            return sender;
        }
        let sender = self.paths.get(&path).copied().unwrap_or_else(|| self.add_path(path));
        self.recent = [Some((path, sender)), self.recent[0]];
        sender
    }

    #[cold]
    fn add_path(&mut self, path: Path) -> usize {
        let [from, to] = path.ends;
        let (key, ends) = ((from.1, to.1, path.tag), [from.min(to), from.max(to)]);
        // A made-up capture can have one small tag for every association, or for both directions.
        let is_same = |sender: &&usize| path.tag > 0xffff && self.senders[**sender].first_path.ends != [to, from];
        let sender = self.by_tag.get(&key).filter(is_same).copied().unwrap_or_else(|| {
            let association = self.by_ends.get(&ends).copied().unwrap_or_else(|| {
                self.associations += 1;
                Association(self.associations)
            });
            self.senders.push(Sender { first_path: path, flow: Flow::new(association), shares: None });
            self.senders.len() - 1
        });
        self.by_tag.entry(key).or_insert(sender);
        self.by_ends.insert(ends, self.senders[sender].flow.association);
        self.paths.insert(path, sender);
        sender
    }

    #[inline]
    fn data(&mut self, sender: usize, ports: [u16; 2], chunk: Packet<'_>, by_snap: bool, deliver: &mut Deliver<'_>) {
        let identifier = chunk.u32(12).unwrap_or(0);
        if OVER_DTLS.contains(&identifier) {
            return deliver(chunk.at, Payload::Damaged(Damage::Unsupported("NGAP or F1AP under DTLS")));
        }
        // Some stacks leave the identifier 0.
        let named = Protocol::by_identifier(identifier).or_else(|| Protocol::by_port(ports));
        let flow = &self.senders[sender].flow;
        let known = named.or(flow.protocol).filter(|_| flow.protocol.is_some());
        let Some(protocol) = known.or_else(|| self.first_data(sender, named, chunk, deliver)) else { return };
        if chunk.snapped && !by_snap {
            return deliver(chunk.at, Payload::Damaged(Damage::Corrupt(protocol.a_message())));
        }
        self.in_order(sender, protocol, chunk, deliver);
    }

    /// A sender's protocol is not known yet. Either peer's identifier tells it for both.
    #[cold]
    fn first_data(
        &mut self,
        sender: usize,
        named: Option<Protocol>,
        chunk: Packet<'_>,
        deliver: &mut Deliver<'_>,
    ) -> Option<Protocol> {
        let association = self.senders[sender].flow.association;
        let is_start = starts_as_pdu(&chunk.octets[DATA_HEADER_LEN..]);
        if named.is_none() && !is_start && !self.peers.contains_key(&association) {
            return None;
        }
        let peers = self.peers.entry(association).or_default();
        peers.protocol = named.or(peers.protocol);
        let Some(protocol) = peers.protocol else {
            if peers.early.len() < MAX_EARLY && self.early_octets < MAX_EARLY_OCTETS && !chunk.snapped {
                self.early_octets += chunk.octets.len();
                peers.early.push((sender, chunk.at, chunk.octets.to_vec()));
            } else {
                peers.has_dropped_early = true;
            }
            return None;
        };
        let (early, has_dropped) = (std::mem::take(&mut peers.early), std::mem::take(&mut peers.has_dropped_early));
        for (sender, at, octets) in early {
            self.early_octets -= octets.len();
            let chunk = Packet { at, octets: &octets, snapped: false };
            self.begin(sender, protocol, chunk);
            self.in_order(sender, protocol, chunk, deliver);
        }
        if has_dropped {
            deliver(chunk.at, Payload::Damaged(Damage::Limit("SCTP chunks before a payload identifier (64)")));
        }
        self.begin(sender, protocol, chunk);
        Some(protocol)
    }

    /// Takes note of a sender's first chunk. Real peers choose their tags and first TSNs at random.
    fn begin(&mut self, sender: usize, protocol: Protocol, chunk: Packet<'_>) {
        if self.senders[sender].flow.protocol.replace(protocol).is_some() {
            return;
        }
        let first = *self.peers.entry(self.senders[sender].flow.association).or_default().first.get_or_insert(sender);
        let (own, peer) = (&self.senders[sender], &self.senders[first]);
        let goes_on =
            own.first_path.tag == peer.first_path.tag && peer.flow.next.map(|next| next as u32) == chunk.u32(4);
        self.senders[sender].shares = Some(first).filter(|_| goes_on);
    }

    #[inline(always)]
    fn in_order(&mut self, sender: usize, protocol: Protocol, chunk: Packet<'_>, deliver: &mut Deliver<'_>) {
        let lane = self.senders[sender].shares.unwrap_or(sender);
        let (flow, flags, octets) = (&mut self.senders[lane].flow, chunk.octets[1], &chunk.octets[DATA_HEADER_LEN..]);
        let (tsn, stream) = (chunk.u32(4).unwrap_or(0), chunk.u16(8).filter(|_| flags & UNORDERED == 0));
        let data = Data { protocol, stream, begins: flags & 2 != 0, ends: flags & 1 != 0, snapped: chunk.snapped };
        let next = *flow.next.get_or_insert(1 << 32 | u64::from(tsn));
        let number = extend(tsn, 32, next);
        if number <= next && self.backlog.first().is_none() {
            return flow.take(number, chunk.at, data, octets, deliver);
        }
        self.hold(Waiting { lane, number, at: chunk.at, about: data, octets: octets.to_vec() }, deliver);
    }

    #[cold]
    fn hold(&mut self, chunk: Waiting<usize, Data>, deliver: &mut Deliver<'_>) {
        let at = chunk.at;
        self.backlog.push(chunk);
        deliver(at, Payload::Held);
        self.drain(|_, _| false, deliver);
    }

    /// The peer has what the capture lacks, so no retransmission will come.
    fn acknowledged(&mut self, sender: usize, sack: Packet<'_>, deliver: &mut Deliver<'_>) {
        let (association, Some(tsn)) = (self.senders[sender].flow.association, sack.u32(4)) else { return };
        let is_passed = |first: &Waiting<usize, Data>| {
            first.lane != sender
                && (first.number - 1..first.number + MEMORY as u64).contains(&extend(tsn, 32, first.number))
        };
        self.drain(
            |backlog, holed| holed.association == association && backlog.first().is_some_and(is_passed),
            deliver,
        );
    }

    /// Delivers what is in order, and steps over a flow's hole where `gives_up` says so.
    fn drain(&mut self, gives_up: impl Fn(&Backlog<usize, Data>, &Flow) -> bool, deliver: &mut Deliver<'_>) {
        let backlog = &mut self.backlog;
        while let Some(first) = backlog.first() {
            let flow = &mut self.senders[first.lane].flow;
            if Some(first.number) > flow.next && !gives_up(backlog, flow) {
                return;
            }
            backlog.pop().inspect(|first| flow.take(first.number, first.at, first.about, &first.octets, deliver));
        }
    }

    pub(super) fn expire(&mut self, now: Option<Stamp>, deliver: &mut Deliver<'_>) {
        self.drain(|backlog, _| backlog.is_overdue(now, PATIENCE), deliver);
        if now.is_none() {
            for (at, _) in self.senders.iter_mut().filter_map(|sender| sender.flow.partial.take()) {
                deliver(at, Payload::Damaged(Damage::Missing("a fragmented SCTP message")));
            }
        }
    }
}
