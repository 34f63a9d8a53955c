//! The PDCP COUNTs that the capture has shown of one direction of a DRB.

use std::collections::VecDeque;
use std::ops::Range;

use crate::radio::rlc::Arrival;
use crate::radio::rrc::CellGroup;

/// How many gaps in COUNT are remembered, for SDUs that come late.
const MAX_GAPS: usize = 256;
/// How far back a PDU of LTE's unacknowledged mode is taken to be late, where no RLC shows its order.
const DISORDER: i64 = 8;

/// How RLC carried an SDU.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Carriage {
    pub group: CellGroup,
    pub acknowledged: bool,
    /// The numbers of its first and last PDU.
    pub first: u64,
    pub last: u64,
    pub arrival: Arrival,
}

#[derive(Default)]
pub(crate) struct Numbering {
    /// One more than the highest COUNT. `None` until the first PDU of an entity from before the capture.
    next: Option<i64>,
    /// The number of the last RLC PDU of that SDU.
    pub last_pdu: Option<u64>,
    /// Whether RLC has been re-established since that SDU, so that its last PDUs may have gone unseen.
    pub has_seam: bool,
    gaps: VecDeque<Range<i64>>,
    /// The frame of its first SDU.
    epoch: Option<u64>,
}

impl Numbering {
    pub(crate) fn at_zero() -> Self {
        Self { next: Some(0), ..Self::default() }
    }

    /// The COUNT that ends in these `bits`, in the window around `near`.
    pub(crate) fn nearest(sn: u32, bits: u8, near: i64) -> i64 {
        let modulus = 1i64 << bits;
        near + (i64::from(sn) - near + modulus / 2).rem_euclid(modulus) - modulus / 2
    }

    /// In LTE's unacknowledged mode, COUNT only rises in the order of RLC (TS 36.323 5.1.2.1.3).
    pub(crate) fn count(&self, sn: u32, bits: u8, carriage: Option<Carriage>) -> i64 {
        let next = self.next.unwrap_or(sn.into());
        let nearest = Self::nearest(sn, bits, next);
        let is_later = match carriage {
            Some(carriage) => carriage.arrival == Arrival::InTime && self.last_pdu <= Some(carriage.first),
            None => next - nearest > DISORDER,
        };
        if nearest < 0 || (nearest < next && is_later && !self.was_skipped(nearest)) {
            return nearest + (1 << bits);
        }
        nearest
    }

    pub(crate) fn next(&self) -> Option<i64> {
        self.next
    }

    pub(crate) fn is_new(&self, count: i64) -> bool {
        self.next.is_none_or(|next| count >= next)
    }

    pub(crate) fn was_skipped(&self, count: i64) -> bool {
        self.gaps.iter().any(|gap| gap.contains(&count))
    }

    /// Whether the newest SDU ends before this RLC PDU.
    pub(crate) fn ends_before(&self, pdu: u64) -> bool {
        self.last_pdu < Some(pdu)
    }

    pub(crate) fn forget_rlc(&mut self) {
        (self.last_pdu, self.has_seam) = (None, true);
    }

    pub(crate) fn epoch(&mut self, frame: u64) -> u64 {
        *self.epoch.get_or_insert(frame)
    }

    /// Takes a COUNT as seen. Returns those that it skips.
    #[inline]
    pub(crate) fn take(&mut self, count: i64, carriage: Option<Carriage>) -> Range<i64> {
        let next = self.next.unwrap_or(count);
        if count >= next {
            (self.next, self.last_pdu, self.has_seam) = (Some(count + 1), carriage.map(|own| own.last), false);
        }
        if count > next {
            self.gaps.truncate(MAX_GAPS);
            self.gaps.push_front(next..count);
        } else if count < next
            && let Some(place) = self.gaps.iter().position(|gap| gap.contains(&count))
        {
            let end = std::mem::replace(&mut self.gaps[place].end, count);
            self.gaps.insert(place, count + 1..end);
            self.gaps.retain(|gap| !gap.is_empty());
        }
        next..count
    }
}
