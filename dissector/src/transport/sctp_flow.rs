//! The DATA chunks under one run of TSNs, once they are in order: repeats, holes and fragments.

use std::collections::VecDeque;

use super::packet::Association;
use super::payload::{Deliver, Payload};
use crate::logger;
use crate::ran::Protocol;
use crate::{Damage, Stamp};

const MAX_MESSAGE: usize = 1 << 20;
/// How many chunks back a retransmission is known for one.
pub(super) const MEMORY: usize = 4096;

/// What a DATA chunk's header says.
#[derive(Clone, Copy)]
pub(super) struct Data {
    pub protocol: Protocol,
    /// `None` for a chunk that may be delivered out of order.
    pub stream: Option<u16>,
    pub begins: bool,
    pub ends: bool,
    pub snapped: bool,
}

pub(super) struct Flow {
    pub association: Association,
    pub protocol: Option<Protocol>,
    /// The TSN that is due, with its wraps counted.
    pub next: Option<u64>,
    /// The fragments so far, and the frame of the first.
    pub partial: Option<(Stamp, Vec<u8>)>,
    /// A digest of each chunk before `next`, or 0 for one that was not seen.
    seen: VecDeque<u32>,
}

impl Flow {
    pub(super) fn new(association: Association) -> Self {
        Self { association, protocol: None, next: None, partial: None, seen: VecDeque::new() }
    }

    #[inline(always)]
    pub(super) fn take(&mut self, number: u64, at: Stamp, data: Data, octets: &[u8], deliver: &mut Deliver<'_>) {
        let (association, Data { protocol, stream, .. }) = (self.association, data);
        let (next, digest) = (self.next.unwrap_or(number), logger::digest(octets));
        let tag = digest as u32 | 1;
        if number < next {
            match self.seen.len().checked_sub((next - number) as usize).map(|index| &mut self.seen[index]) {
                Some(seen) if *seen == tag || (data.snapped && *seen != 0) => return deliver(at, Payload::Repeat),
                Some(seen @ 0) => {
                    *seen = tag;
                    return self.late(at, data, octets, deliver);
                }
                // It is from before the first one in the capture.
                None if next - number <= MEMORY as u64 => {
                    (self.seen.len() as u64 + 1..next - number).for_each(|_| self.seen.push_front(0));
                    self.seen.push_front(tag);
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
        self.seen.push_back(if data.snapped { 0 } else { tag });

        if data.begins && self.partial.take().is_some() {
            deliver(at, Payload::Damaged(Damage::Corrupt("a fragmented SCTP message")));
        }
        match &mut self.partial {
            _ if data.snapped => {
                self.partial = None;
                deliver(at, Payload::Damaged(Damage::Snapped(protocol.a_message())));
            }
            None if data.begins && data.ends => {
                deliver(at, Payload::Ran { protocol, association, stream, digest, pdu: octets })
            }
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
                    whole.as_ref().map_or(Payload::Held, |(_, pdu)| Payload::Ran {
                        protocol,
                        association,
                        stream,
                        digest: logger::digest(&pdu[..]),
                        pdu,
                    }),
                );
            }
        }
    }

    /// A chunk comes after its place was passed. On its own, a fragment is of no use.
    fn late(&self, at: Stamp, data: Data, pdu: &[u8], deliver: &mut Deliver<'_>) {
        let (protocol, association) = (data.protocol, self.association);
        let payload = match data {
            Data { snapped: true, .. } => Payload::Damaged(Damage::Snapped(protocol.a_message())),
            Data { begins: true, ends: true, .. } => {
                Payload::Ran { protocol, association, stream: None, digest: logger::digest(pdu), pdu }
            }
            _ => Payload::Damaged(Damage::Missing("a fragmented SCTP message")),
        };
        deliver(at, payload);
    }
}
