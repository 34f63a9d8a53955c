//! Puts numbered PDUs back in order.
//!
//! While one lane waits for a missing PDU, the PDUs of the lanes beside it wait too. Otherwise an
//! answer would be read before a request that only the capture has a hole in front of.

use std::collections::VecDeque;
use std::time::Duration;

use crate::Stamp;

/// The most PDUs, and the most octets, that wait. Past either, the missing one is given up.
const MAX_WAITING: usize = 2048;
const MAX_OCTETS: usize = 4 << 20;

pub(crate) struct Waiting<L, T> {
    pub lane: L,
    pub number: u64,
    pub at: Stamp,
    pub about: T,
    pub octets: Vec<u8>,
}

pub(crate) struct Backlog<L, T> {
    queue: VecDeque<Waiting<L, T>>,
    octets: usize,
}

impl<L, T> Default for Backlog<L, T> {
    fn default() -> Self {
        Self { queue: VecDeque::new(), octets: 0 }
    }
}

impl<L: PartialEq, T> Backlog<L, T> {
    /// Queues a PDU last, or before the later ones of its lane.
    pub(crate) fn push(&mut self, new: Waiting<L, T>) {
        let is_later = |old: &Waiting<L, T>| old.lane == new.lane && old.number > new.number;
        let overtaken = self.queue.iter().rfind(|old| old.lane == new.lane).is_some_and(is_later);
        let place = overtaken.then(|| self.queue.iter().position(is_later)).flatten();
        self.octets += new.octets.len();
        self.queue.insert(place.unwrap_or(self.queue.len()), new);
    }

    pub(crate) fn first(&self) -> Option<&Waiting<L, T>> {
        self.queue.front()
    }

    pub(crate) fn pop(&mut self) -> Option<Waiting<L, T>> {
        self.queue.pop_front().inspect(|first| self.octets -= first.octets.len())
    }

    /// Whether the first PDU has waited long enough at `now`. With no `now`, the capture has ended.
    pub(crate) fn is_overdue(&self, now: Option<Stamp>, patience: Duration) -> bool {
        let is_old = |first: &Waiting<L, T>| now.is_none_or(|now| !now.is_within(patience, first.at));
        self.queue.len() > MAX_WAITING || self.octets > MAX_OCTETS || self.first().is_some_and(is_old)
    }
}

/// The number nearest to `near` that ends in these `bits`. One that would be negative is put past `near`.
pub(crate) fn extend(low: u32, bits: u8, near: u64) -> u64 {
    let modulus = 1u64 << bits;
    let ahead = u64::from(low).wrapping_sub(near) & (modulus - 1);
    if ahead < modulus / 2 { near + ahead } else { (near + ahead).checked_sub(modulus).unwrap_or(near + ahead) }
}
