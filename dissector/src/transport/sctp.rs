//! A passive reader of SCTP (RFC 9260): each message once, whole and in order.

use std::collections::VecDeque;
use std::hash::BuildHasher;
use std::time::Duration;

use rustc_hash::{FxBuildHasher, FxHashMap};

use super::{Association, Deliver, Hosts, Packet, Payload, Socket, ip};
use crate::backlog::{Backlog, Waiting, extend};
use crate::ran::Protocol;
use crate::{Damage, Stamp};

/// The most paths, one for each pair of addresses, direction and verification tag.
const MAX_PATHS: usize = 100_000;
const MAX_MESSAGE: usize = 1 << 20;
/// How many chunks back a retransmission is known for one.
const MEMORY: usize = 4096;
/// Twice the usual lower bound of the retransmission timer.
const PATIENCE: Duration = Duration::from_secs(2);

const COMMON_HEADER_LEN: usize = 12;
const DATA_HEADER_LEN: usize = 16;
const DATA: u8 = 0;
const SACK: u8 = 3;
const I_DATA: u8 = 64;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Path {
    ends: [Socket; 2],
    tag: u32,
}

/// What a DATA chunk's header says.
#[derive(Clone, Copy)]
struct Data {
    protocol: Option<Protocol>,
    begins: bool,
    ends: bool,
    snapped: bool,
}

/// One direction of an association.
struct Flow {
    association: usize,
    first_path: Path,
    /// The TSN that is due, with its wraps counted.
    next: Option<u64>,
    /// A digest of each chunk before `next`, or 0 for one that was not seen.
    seen: VecDeque<u32>,
    /// The fragments so far, and the frame of the first.
    partial: Option<(Stamp, Vec<u8>)>,
    protocol: Option<Protocol>,
}

#[derive(Default)]
pub(super) struct Sctp {
    paths: FxHashMap<Path, usize>,
    /// The last two paths and their flows, which nearly every packet has one of.
    recent: [Option<(Path, usize)>; 2],
    /// Flows by their ports and verification tag, which stay the same on each path of a multi-homed host.
    by_tag: FxHashMap<(u16, u16, u32), usize>,
    by_ends: FxHashMap<[Socket; 2], usize>,
    flows: Vec<Flow>,
    /// All associations wait behind a hole, as one UE's messages can be on several: at handover, or on F1 and NG.
    backlog: Backlog<usize, Data>,
    associations: usize,
}

/// By the payload protocol identifier. Some stacks leave that 0 or swap its octets, so else by the port.
#[inline(always)]
fn protocol(identifier: u32, ports: [u16; 2]) -> Option<Protocol> {
    const KNOWN: [(u32, u16, Protocol); 3] =
        [(18, 36412, Protocol::S1ap), (60, 38412, Protocol::Ngap), (62, 38472, Protocol::F1ap)];
    let by_identifier = KNOWN.iter().find(|&&(own, ..)| own == identifier || own == identifier.swap_bytes());
    by_identifier.or_else(|| KNOWN.iter().find(|(_, port, _)| ports.contains(port))).map(|&(.., protocol)| protocol)
}

impl Sctp {
    pub(super) fn is_holding(&self) -> bool {
        self.backlog.first().is_some()
    }

    pub(super) fn packet(&mut self, hosts: Hosts, packet: Packet<'_>, deliver: &mut Deliver<'_>) {
        let (Some(from), Some(to), Some(tag)) = (packet.u16(0), packet.u16(2), packet.u32(4)) else {
            return ip::cut_in_headers(packet, deliver);
        };
        if self.paths.len() >= MAX_PATHS {
            self.expire(None, deliver);
            *self = Self { associations: self.associations, ..Self::default() };
            deliver(packet.at, Payload::Damaged(Damage::Limit("SCTP paths (100,000)")));
        }
        let flow = self.flow(Path { ends: [(hosts[0], from), (hosts[1], to)], tag });
        let (mut at, ports) = (COMMON_HEADER_LEN, [from, to]);
        while let Some(len) = packet.u16(at + 2).map(usize::from).filter(|&len| len >= 4) {
            let chunk = Packet { octets: &packet.octets[at..], ..packet }.of_length(len);
            match chunk.octets[0] {
                DATA if chunk.octets.len() >= DATA_HEADER_LEN => self.data(flow, ports, chunk, packet.snapped, deliver),
                kind if kind == DATA || chunk.snapped => break,
                SACK if self.is_holding() => self.acknowledged(flow, chunk, deliver),
                I_DATA if protocol(chunk.u32(16).unwrap_or(0), ports).is_some() => {
                    deliver(packet.at, Payload::Damaged(Damage::Unsupported("SCTP message interleaving")));
                }
                _ => {}
            }
            at += len.next_multiple_of(4);
        }
        // Chunks are cut off or make no sense. A DATA chunk that is cut has been reported.
        let is_lost = if packet.snapped { at < packet.octets.len() + 4 } else { at + 4 <= packet.octets.len() };
        if is_lost && self.flows[flow].protocol.or(protocol(0, ports)).is_some() {
            const NAME: &str = "an SCTP packet";
            deliver(
                packet.at,
                Payload::Damaged(if packet.snapped { Damage::Snapped(NAME) } else { Damage::Corrupt(NAME) }),
            );
        }
    }

    #[inline]
    fn flow(&mut self, path: Path) -> usize {
        if let Some(&(_, flow)) = self.recent.iter().flatten().find(|(recent, _)| *recent == path) {
            return flow;
        }
        let flow = self.paths.get(&path).copied().unwrap_or_else(|| self.add_path(path));
        self.recent = [Some((path, flow)), self.recent[0]];
        flow
    }

    #[cold]
    fn add_path(&mut self, path: Path) -> usize {
        let [from, to] = path.ends;
        let (key, ends) = ((from.1, to.1, path.tag), [from.min(to), from.max(to)]);
        // A made-up capture can have one small tag for every association, or for both directions.
        let is_same = |flow: &&usize| path.tag > 0xffff && self.flows[**flow].first_path.ends != [to, from];
        let flow = self.by_tag.get(&key).filter(is_same).copied().unwrap_or_else(|| {
            let association = self.by_ends.get(&ends).copied().unwrap_or_else(|| {
                self.associations += 1;
                self.associations
            });
            let seen = VecDeque::new();
            self.flows.push(Flow { association, first_path: path, next: None, seen, partial: None, protocol: None });
            self.flows.len() - 1
        });
        self.by_tag.entry(key).or_insert(flow);
        self.by_ends.insert(ends, self.flows[flow].association);
        self.paths.insert(path, flow);
        flow
    }

    #[inline]
    fn data(&mut self, index: usize, ports: [u16; 2], chunk: Packet<'_>, by_snap: bool, deliver: &mut Deliver<'_>) {
        let flow = &mut self.flows[index];
        let (flags, octets) = (chunk.octets[1], &chunk.octets[DATA_HEADER_LEN..]);
        let protocol = protocol(chunk.u32(12).unwrap_or(0), ports);
        flow.protocol = protocol.or(flow.protocol);
        let Some(carried) = flow.protocol else { return };
        if chunk.snapped && !by_snap {
            return deliver(chunk.at, Payload::Damaged(Damage::Corrupt(carried.a_message())));
        }
        let data = Data { protocol, begins: flags & 2 != 0, ends: flags & 1 != 0, snapped: chunk.snapped };
        let tsn = chunk.u32(4).unwrap_or(0);
        let next = *flow.next.get_or_insert(1 << 32 | u64::from(tsn));
        let number = extend(tsn, 32, next);
        if number <= next && self.backlog.first().is_none() {
            return flow.take(number, chunk.at, data, octets, deliver);
        }
        self.backlog.push(Waiting { lane: index, number, at: chunk.at, about: data, octets: octets.to_vec() });
        deliver(chunk.at, Payload::Held);
        self.drain(|_, _| false, deliver);
    }

    /// The peer has what the capture lacks, so no retransmission will come.
    fn acknowledged(&mut self, flow: usize, sack: Packet<'_>, deliver: &mut Deliver<'_>) {
        let (association, Some(tsn)) = (self.flows[flow].association, sack.u32(4)) else { return };
        let is_passed = |first: &Waiting<usize, Data>| {
            first.lane != flow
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
            let flow = &mut self.flows[first.lane];
            if Some(first.number) > flow.next && !gives_up(backlog, flow) {
                return;
            }
            backlog.pop().inspect(|first| flow.take(first.number, first.at, first.about, &first.octets, deliver));
        }
    }

    pub(super) fn expire(&mut self, now: Option<Stamp>, deliver: &mut Deliver<'_>) {
        self.drain(|backlog, _| backlog.is_overdue(now, PATIENCE), deliver);
        if now.is_none() {
            for (at, _) in self.flows.iter_mut().filter_map(|flow| flow.partial.take()) {
                deliver(at, Payload::Damaged(Damage::Missing("a fragmented SCTP message")));
            }
        }
    }
}

impl Flow {
    #[inline(always)]
    fn take(&mut self, number: u64, at: Stamp, data: Data, octets: &[u8], deliver: &mut Deliver<'_>) {
        let association = Association(self.association as u64);
        let (next, digest) = (self.next.unwrap_or(number), FxBuildHasher.hash_one(octets) as u32 | 1);
        if number < next {
            match self.seen.len().checked_sub((next - number) as usize).map(|index| &mut self.seen[index]) {
                Some(seen) if *seen == digest || (data.snapped && *seen != 0) => return deliver(at, Payload::Repeat),
                Some(seen @ 0) => {
                    *seen = digest;
                    return self.late(at, data, octets, deliver);
                }
                // It is from before the first one in the capture.
                None if next - number <= MEMORY as u64 => {
                    (self.seen.len() as u64 + 1..next - number).for_each(|_| self.seen.push_front(0));
                    self.seen.push_front(digest);
                    return self.late(at, data, octets, deliver);
                }
                // The numbering starts again, as where two made-up captures were joined.
                _ => self.seen.clear(),
            }
        } else if number > next {
            self.partial = None;
            self.seen.extend(std::iter::repeat_n(0, (number - next).min(MEMORY as u64) as usize));
            self.seen.drain(..self.seen.len().saturating_sub(MEMORY));
            deliver(at, Payload::Damaged(Damage::Missing("the SCTP traffic")));
            deliver(at, Payload::AssociationGap(association));
        }
        self.next = Some(number + 1);
        if self.seen.len() >= MEMORY {
            self.seen.pop_front();
        }
        self.seen.push_back(if data.snapped { 0 } else { digest });

        let Some(protocol) = data.protocol else { return };
        if data.begins && self.partial.take().is_some() {
            deliver(at, Payload::Damaged(Damage::Corrupt("a fragmented SCTP message")));
        }
        match &mut self.partial {
            _ if data.snapped => {
                self.partial = None;
                deliver(at, Payload::Damaged(Damage::Snapped(protocol.a_message())));
            }
            None if data.begins && data.ends => deliver(at, Payload::Ran { protocol, association, pdu: octets }),
            None if data.begins => {
                self.partial = Some((at, octets.to_vec()));
                deliver(at, Payload::Held);
            }
            None => deliver(at, Payload::Damaged(Damage::Missing("a fragmented SCTP message"))),
            Some((_, joined)) if joined.len() + octets.len() > MAX_MESSAGE => {
                self.partial = None;
                deliver(at, Payload::Damaged(Damage::Limit("the size of an SCTP message (1 MiB)")));
            }
            Some((_, joined)) => {
                joined.extend_from_slice(octets);
                let whole = self.partial.take_if(|_| data.ends);
                deliver(
                    at,
                    whole.as_ref().map_or(Payload::Held, |(_, pdu)| Payload::Ran { protocol, association, pdu }),
                );
            }
        }
    }

    /// A chunk comes after its place was passed. On its own, a fragment is of no use.
    fn late(&self, at: Stamp, data: Data, pdu: &[u8], deliver: &mut Deliver<'_>) {
        let (Some(protocol), association) = (data.protocol, Association(self.association as u64)) else { return };
        let payload = match data {
            Data { snapped: true, .. } => Payload::Damaged(Damage::Snapped(protocol.a_message())),
            Data { begins: true, ends: true, .. } => Payload::Ran { protocol, association, pdu },
            _ => Payload::Damaged(Damage::Missing("a fragmented SCTP message")),
        };
        deliver(at, payload);
    }
}
