//! Puts a DRB's uplink PDCP PDUs in the order of their COUNT, which is the order in which the UE sent the SDUs.

use std::collections::BTreeMap;
use std::time::Duration;

use super::numbering::{Carriage, Numbering};
use crate::{Layer, Stamp};

/// The most PDUs, and the most octets, that wait. Past either, the missing one is given up.
const MAX_WAITING: usize = 2048;
const MAX_OCTETS: usize = 4 << 20;

/// Where a PDU was found.
#[derive(Clone, Copy)]
pub(crate) struct Origin {
    pub at: Stamp,
    pub layer: Layer,
    pub carriage: Option<Carriage>,
}

#[derive(Default)]
pub(crate) struct Uplink {
    pub numbering: Numbering,
    waiting: BTreeMap<i64, (Origin, Vec<u8>)>,
    octets: usize,
}

impl Uplink {
    pub(crate) fn at_zero() -> Self {
        Self { numbering: Numbering::at_zero(), ..Self::default() }
    }

    /// `only_rises` in LTE's unacknowledged mode.
    pub(crate) fn count(&self, sn: u32, bits: u8, only_rises: bool, carriage: Option<Carriage>) -> i64 {
        match self.waiting.last_key_value() {
            Some((&last, _)) => Numbering::nearest(sn, bits, last),
            None if only_rises => self.numbering.count(sn, bits, carriage),
            None => match Numbering::nearest(sn, bits, self.numbering.next().unwrap_or(sn.into())) {
                count @ ..0 => count + (1 << bits),
                count => count,
            },
        }
    }

    pub(crate) fn is_waiting(&self) -> bool {
        !self.waiting.is_empty()
    }

    pub(crate) fn push(&mut self, count: i64, origin: Origin, pdu: &[u8]) {
        self.waiting.entry(count).or_insert_with(|| {
            self.octets += pdu.len();
            (origin, pdu.to_vec())
        });
    }

    pub(crate) fn first(&self) -> Option<(i64, Origin)> {
        self.waiting.first_key_value().map(|(&count, &(origin, _))| (count, origin))
    }

    pub(crate) fn pop(&mut self) -> Vec<u8> {
        let pdu = self.waiting.pop_first().map(|(_, (_, pdu))| pdu).unwrap_or_default();
        self.octets -= pdu.len();
        pdu
    }

    /// Whether the first PDU has waited long enough at `now`. With no `now`, nothing more is waited for.
    pub(crate) fn is_overdue(&self, now: Option<Stamp>, patience: Duration) -> bool {
        let is_old = |(_, first): (i64, Origin)| now.is_none_or(|now| !now.is_within(patience, first.at));
        self.waiting.len() > MAX_WAITING || self.octets > MAX_OCTETS || self.first().is_some_and(is_old)
    }
}
