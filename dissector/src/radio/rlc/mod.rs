//! One direction of an RLC entity, as a bystander sees it.
//!
//! An SDU is handed up as soon as it is whole. PDCP's sequence numbers put SDUs in order and show holes.

mod header;
#[cfg(test)]
mod tests;

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;

use self::header::{Data, Pdu};
use crate::Rat;
use crate::backlog::extend;
use crate::pieces::Pieces;

/// The most octets that wait for their missing parts. Past it, the oldest are dropped, which leaves a hole.
const MAX_HELD: usize = 8 << 20;
/// The most PDUs back that are remembered, where the window is wider.
const MAX_WINDOW: u64 = 8192;
/// Numbers start here, so that a PDU from before the first one has a number too.
const START: u64 = 1 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Mode {
    nr: bool,
    pub acknowledged: bool,
    pub sn_bits: u8,
    long_li: bool,
}

impl Mode {
    /// `None` for a sequence number length that the mode does not have.
    pub(super) fn new(rat: Rat, acknowledged: bool, sn_bits: u8, long_li: bool) -> Option<Self> {
        let nr = rat == Rat::Nr;
        let exists = matches!(
            (nr, acknowledged, sn_bits),
            (false, false, 5 | 10) | (false, true, 10 | 16) | (true, false, 6 | 12) | (true, true, 12 | 18)
        );
        exists.then_some(Self { nr, acknowledged, sn_bits, long_li })
    }

    /// That of an SRB, unless RRC says otherwise.
    pub(super) fn signalling(rat: Rat) -> Self {
        Self { nr: rat == Rat::Nr, acknowledged: true, sn_bits: if rat == Rat::Nr { 12 } else { 10 }, long_li: false }
    }
}

/// A PDU or SDU that lacks segments.
#[derive(Default)]
struct Partial {
    pieces: Pieces,
    edges: Vec<usize>,
}

/// LTE: the parts of one PDU that belong to SDUs with parts in other PDUs.
#[derive(Default)]
struct Ends {
    /// What continues an SDU of the PDU before, and whether it ends that SDU.
    head: Option<(Vec<u8>, bool)>,
    /// The start of an SDU that the next PDU continues.
    tail: Option<Vec<u8>>,
}

pub(super) enum Outcome<'a> {
    Sdus(Vec<Cow<'a, [u8]>>),
    /// The other direction's receiver has everything before this sequence number.
    Acknowledged(u32),
    Corrupt,
}

pub(super) struct Receiver {
    pub mode: Mode,
    /// One more than the highest number seen.
    next: Option<u64>,
    /// A digest of each PDU that has been whole.
    seen: BTreeMap<u64, u64>,
    partial: BTreeMap<u64, Partial>,
    ends: BTreeMap<u64, Ends>,
    /// The octets that have been added to `partial` and `ends` since they were last measured, or more.
    held: usize,
}

impl Receiver {
    pub(super) fn new(mode: Mode) -> Self {
        Self { mode, next: None, seen: BTreeMap::new(), partial: BTreeMap::new(), ends: BTreeMap::new(), held: 0 }
    }

    pub(super) fn push<'a>(&mut self, pdu: &'a [u8]) -> Outcome<'a> {
        match header::parse(self.mode, pdu) {
            None => Outcome::Corrupt,
            Some(Pdu::Status { ack, whole: true }) => Outcome::Acknowledged(ack),
            Some(Pdu::Status { .. }) => Outcome::Sdus(Vec::new()),
            Some(Pdu::Data(data)) => Outcome::Sdus(self.data(data).unwrap_or_default()),
        }
    }

    /// The peer has everything before `ack`. Returns whether the capture lacks some of that.
    pub(super) fn lacks(&mut self, ack: u32) -> bool {
        let Some(next) = self.next else { return false };
        let ack = extend(ack, self.mode.sn_bits, next);
        let unacknowledged = self.partial.split_off(&ack);
        self.next = Some(next.max(ack));
        !std::mem::replace(&mut self.partial, unacknowledged).is_empty() || ack > next
    }

    fn data<'a>(&mut self, Data { sn, offset, is_last, edges, octets }: Data<'a>) -> Option<Vec<Cow<'a, [u8]>>> {
        let Some(sn) = sn else { return Some(vec![octets.into()]) };
        let number = extend(sn, self.mode.sn_bits, self.next.unwrap_or(START + u64::from(sn)));
        self.advance(number);
        let (whole, edges): (Cow<'a, [u8]>, _) = if offset == 0 && is_last {
            self.partial.remove(&number);
            (octets.into(), edges)
        } else if self.seen.contains_key(&number) {
            return None;
        } else {
            let partial = self.partial.entry(number).or_default();
            partial.edges.extend(edges.iter().map(|edge| offset + edge));
            partial.edges.sort_unstable();
            partial.edges.dedup();
            self.held += octets.len();
            partial.pieces.add(offset, octets, is_last).then_some(())?;
            let Partial { pieces, edges } = self.partial.remove(&number)?;
            (pieces.start().to_vec().into(), edges)
        };
        // Other octets under a number that was seen mean that the entity started again unseen.
        let digest = FxBuildHasher.hash_one(&whole);
        if self.seen.insert(number, digest) == Some(digest) {
            return None;
        }
        Some(if self.mode.nr { vec![whole] } else { self.split(number, &whole, &edges) })
    }

    /// Moves the window, and drops what falls out of it.
    fn advance(&mut self, number: u64) {
        let next = *self.next.insert(self.next.unwrap_or(0).max(number + 1));
        let mut oldest = next.saturating_sub(MAX_WINDOW.min(1 << (self.mode.sn_bits - 1)));
        if self.held > MAX_HELD {
            let size = |ends: &Ends| {
                ends.head.as_ref().map_or(0, |(head, _)| head.len()) + ends.tail.as_ref().map_or(0, Vec::len)
            };
            self.held =
                self.partial.values().map(|partial| partial.pieces.size()).chain(self.ends.values().map(size)).sum();
            if self.held > MAX_HELD / 2 {
                (oldest, self.held) = (next, 0);
            }
        }
        fn trim<T>(map: &mut BTreeMap<u64, T>, oldest: u64) {
            while let Some(first) = map.first_entry().filter(|first| *first.key() < oldest) {
                first.remove();
            }
        }
        trim(&mut self.seen, oldest);
        trim(&mut self.partial, oldest);
        trim(&mut self.ends, oldest);
    }

    /// LTE: the SDUs that a whole PDU holds or completes.
    fn split<'a>(&mut self, number: u64, pdu: &[u8], edges: &[usize]) -> Vec<Cow<'a, [u8]>> {
        let edges = &edges[..edges.partition_point(|&edge| edge <= pdu.len())];
        let head = match edges.first() {
            None => Some((pdu.to_vec(), false)),
            Some(&first) => (first > 0).then(|| (pdu[..first].to_vec(), true)),
        };
        let tail = edges.last().filter(|&&last| last < pdu.len()).map(|&last| pdu[last..].to_vec());
        let (continues, begins) = (head.is_some(), tail.is_some());
        if continues || begins {
            self.held += pdu.len();
            self.ends.insert(number, Ends { head, tail });
        }
        let mut sdus = Vec::from_iter(continues.then(|| self.join_before(number)).flatten());
        sdus.extend(edges.windows(2).filter(|pair| pair[0] < pair[1]).map(|pair| pdu[pair[0]..pair[1]].to_vec()));
        sdus.extend(begins.then(|| self.join_from(number)).flatten());
        sdus.into_iter().map(Cow::from).collect()
    }

    /// The SDU that this PDU's head is part of, if it is whole.
    fn join_before(&mut self, number: u64) -> Option<Vec<u8>> {
        let is_middle = |number: &u64| matches!(self.ends.get(number), Some(Ends { head: Some((_, false)), .. }));
        // The newest PDU of a long SDU is nearly always a middle one, which is told without a search.
        if is_middle(&number) && !self.ends.contains_key(&(number + 1)) {
            return None;
        }
        let start = (0..number).rev().find(|number| !is_middle(number))?;
        self.join_from(start)
    }

    /// The SDU that starts in this PDU's tail, if it is whole.
    fn join_from(&mut self, start: u64) -> Option<Vec<u8>> {
        let mut end = start + 1;
        while !self.ends.get(&end)?.head.as_ref()?.1 {
            end += 1;
        }
        let mut sdu = self.ends.get_mut(&start)?.tail.take()?;
        for (_, ends) in self.ends.range_mut(start + 1..=end) {
            sdu.extend(ends.head.take()?.0);
        }
        Some(sdu)
    }
}
