//! Joins RLC PDUs and their segments into SDUs, in whatever order they come.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::collections::btree_map::Entry;

use twox_hash::XxHash3_64;

use super::header::Data;
use super::mode::Mode;
use crate::partial_pdu::PartialPdu;

/// The most octets that wait for their missing parts. Past it, the oldest are dropped, which leaves a hole.
const MAX_HELD: usize = 8 << 20;

/// An SDU, and the numbers of its first and last PDU.
pub(crate) struct Sdu<'a> {
    pub octets: Cow<'a, [u8]>,
    pub first: u64,
    pub last: u64,
}

/// A PDU or SDU that lacks segments.
#[derive(Default)]
struct Partial {
    octets: PartialPdu,
    edges: Vec<usize>,
    /// LTE: the SDUs that end up to here have been taken.
    taken: usize,
}

/// LTE: the parts of one PDU that belong to SDUs with parts in other PDUs.
#[derive(Default)]
struct Ends {
    /// What continues an SDU of the PDU before, and whether it ends that SDU.
    head: Option<(Vec<u8>, bool)>,
    /// The start of an SDU that the next PDU continues.
    tail: Option<Vec<u8>>,
}

#[derive(Default)]
pub(super) struct Reassembly {
    /// One more than the highest number seen.
    next: Option<u64>,
    /// A digest of each PDU that has been whole.
    seen: BTreeMap<u64, u64>,
    partial: BTreeMap<u64, Partial>,
    ends: BTreeMap<u64, Ends>,
    /// The octets that have been added to `partial` and `ends` since they were last measured, or more.
    held: usize,
}

impl Reassembly {
    pub(super) fn next(&self) -> Option<u64> {
        self.next
    }

    /// Whether the PDU of this number has been whole.
    pub(super) fn has(&self, number: u64) -> bool {
        self.next.is_some_and(|next| number < next) && self.seen.contains_key(&number)
    }

    pub(super) fn first_missing(&self, from: u64) -> u64 {
        (from..).find(|&number| !self.has(number)).unwrap_or(from)
    }

    /// Whether octets are missing before the last one that has come under this number.
    pub(super) fn has_inner_hole(&self, number: u64) -> bool {
        self.partial.get(&number).is_some_and(|partial| partial.octets.size() > partial.octets.start().len())
    }

    /// Whether a PDU or segment adds nothing. Other octets under a number that was seen are no repeat.
    pub(super) fn repeats(&self, number: u64, data: &Data<'_>) -> bool {
        let is_whole = data.offset == 0 && data.is_last;
        self.has(number) && (!is_whole || self.seen.get(&number) == Some(&XxHash3_64::oneshot(data.octets)))
    }

    /// Returns the SDUs that it completes.
    pub(super) fn add<'a>(&mut self, mode: Mode, number: u64, data: Data<'a>) -> Vec<Sdu<'a>> {
        let Data { offset, is_last, edges, octets, .. } = data;
        self.advance(mode, number);
        let (whole, edges, taken): (Cow<'a, [u8]>, _, _) = if offset == 0 && is_last {
            (octets.into(), edges, self.partial.remove(&number).map_or(0, |partial| partial.taken))
        } else {
            let mut partial = self.partial.remove(&number).unwrap_or_default();
            partial.edges.extend(edges.iter().map(|edge| offset + edge));
            partial.edges.sort_unstable();
            partial.edges.dedup();
            self.held += octets.len();
            if !partial.octets.add(offset, octets, is_last) {
                let sdus = self.split_start(number, &mut partial);
                self.partial.insert(number, partial);
                return sdus;
            }
            (partial.octets.start().to_vec().into(), partial.edges, partial.taken)
        };
        self.seen.insert(number, XxHash3_64::oneshot(&whole));
        if mode.nr {
            return vec![Sdu { octets: whole, first: number, last: number }];
        }
        match whole {
            Cow::Borrowed(pdu) => self.split(number, pdu, &edges, taken),
            Cow::Owned(pdu) => self.split(number, &pdu, &edges, taken).into_iter().map(Sdu::into_owned).collect(),
        }
    }

    /// Drops what is too far behind this number.
    fn advance(&mut self, mode: Mode, number: u64) {
        let next = *self.next.insert(self.next.unwrap_or(0).max(number + 1));
        let mut oldest = next.saturating_sub(mode.remembered());
        if self.held > MAX_HELD {
            let size = |ends: &Ends| {
                ends.head.as_ref().map_or(0, |(head, _)| head.len()) + ends.tail.as_ref().map_or(0, Vec::len)
            };
            self.held =
                self.partial.values().map(|partial| partial.octets.size()).chain(self.ends.values().map(size)).sum();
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

    /// LTE: the SDUs that end in the segments at the start of a PDU (TS 36.322 5.1.3.2.3).
    fn split_start<'a>(&mut self, number: u64, partial: &mut Partial) -> Vec<Sdu<'a>> {
        let start = partial.octets.start();
        let Some(&end) = partial.edges.iter().rfind(|&&edge| partial.taken < edge && edge <= start.len()) else {
            return Vec::new();
        };
        let taken = std::mem::replace(&mut partial.taken, end);
        self.split(number, &start[..end], &partial.edges, taken).into_iter().map(Sdu::into_owned).collect()
    }

    /// LTE: the SDUs that a PDU holds or completes, but for those that end up to `taken`.
    fn split<'a>(&mut self, number: u64, pdu: &'a [u8], edges: &[usize], taken: usize) -> Vec<Sdu<'a>> {
        let edges = &edges[..edges.partition_point(|&edge| edge <= pdu.len())];
        let head = match edges.first() {
            _ if taken > 0 => None,
            None => Some((pdu.to_vec(), false)),
            Some(&first) => (first > 0).then(|| (pdu[..first].to_vec(), true)),
        };
        let tail = edges.last().filter(|&&last| last < pdu.len()).map(|&last| pdu[last..].to_vec());
        let (continues, begins) = (head.is_some(), tail.is_some());
        if continues || begins {
            self.held += pdu.len();
            let ends = self.ends.entry(number).or_default();
            *ends = Ends { head: head.or(ends.head.take().filter(|_| taken > 0)), tail };
        }
        let mut sdus = Vec::from_iter(continues.then(|| self.join_before(number)).flatten());
        let inner = edges.windows(2).filter(|pair| taken <= pair[0] && pair[0] < pair[1]);
        sdus.extend(inner.map(|pair| Sdu { octets: pdu[pair[0]..pair[1]].into(), first: number, last: number }));
        sdus.extend(begins.then(|| self.join_from(number)).flatten());
        sdus
    }

    /// The SDU that this PDU's head is part of, if it is whole.
    fn join_before<'a>(&mut self, number: u64) -> Option<Sdu<'a>> {
        let is_middle = |number: &u64| matches!(self.ends.get(number), Some(Ends { head: Some((_, false)), .. }));
        // The newest PDU of a long SDU is nearly always a middle one, which is told without a search.
        if is_middle(&number) && !self.ends.contains_key(&(number + 1)) {
            return None;
        }
        let start = (0..number).rev().find(|number| !is_middle(number))?;
        self.join_from(start)
    }

    /// The SDU that starts in this PDU's tail, if it is whole.
    fn join_from<'a>(&mut self, start: u64) -> Option<Sdu<'a>> {
        let mut end = start + 1;
        while !self.ends.get(&end)?.head.as_ref()?.1 {
            end += 1;
        }
        let mut sdu = self.ends.get_mut(&start)?.tail.take()?;
        for number in start..=end {
            let Entry::Occupied(mut ends) = self.ends.entry(number) else { return None };
            if number > start {
                sdu.extend(ends.get_mut().head.take()?.0);
            }
            if let Ends { head: None, tail: None } = ends.get() {
                ends.remove();
            }
        }
        Some(Sdu { octets: sdu.into(), first: start, last: end })
    }
}

impl Sdu<'_> {
    fn into_owned<'a>(self) -> Sdu<'a> {
        Sdu { octets: self.octets.into_owned().into(), first: self.first, last: self.last }
    }
}
