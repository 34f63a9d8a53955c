//! The packets that the capture lacks. Each can explain one that came from nowhere, or one that never came back.

use std::collections::VecDeque;
use std::ops::Range;

use tmc_dissector::{Bearer, Direction, Stamp};

use super::reasons::{Doubt, Reason};
use crate::clock::Moment;

/// Past this many, the oldest hole is settled.
const MAX_HOLES: usize = 1024;

#[derive(Clone, Debug)]
pub(super) struct Hole {
    /// `None` for any.
    pub bearer: Option<Bearer>,
    pub direction: Direction,
    /// When it showed.
    pub at: Stamp,
    pub moment: Moment,
    /// The epoch and the COUNTs that it spans. `None` where it follows the bearer's last SDU.
    pub counts: Option<(u64, Range<u32>)>,
    /// The packets that it hides and that nothing has claimed. `None` for any number.
    pub left: Option<u32>,
    pub is_claimed: bool,
    pub reason: Reason,
}

impl Hole {
    /// Whether the UE may have had or sent what it hides.
    fn is_open(&self) -> bool {
        self.left != Some(0) && matches!(self.reason, Reason::Unjudged(_))
    }

    fn is_on(&self, bearer: Option<Bearer>, direction: Direction) -> bool {
        self.direction == direction && self.bearer.zip(bearer).is_none_or(|(own, other)| own == other)
    }

    /// The packets that it still stands for. An uplink loss that only a STATUS PDU shows may be none at all, as test
    /// scripts fix ACK_SN beforehand.
    pub(super) fn unclaimed(&self) -> u64 {
        match (self.direction, &self.counts, self.left) {
            (Direction::Uplink, None, _) if self.reason == Reason::Unjudged(Doubt::Hole) => 0,
            (_, _, Some(left)) => left.into(),
            (_, _, None) => u64::from(!self.is_claimed),
        }
    }
}

#[derive(Default)]
pub(super) struct Holes(pub VecDeque<Hole>);

impl Holes {
    /// Returns a hole that has to make room.
    pub(super) fn add(&mut self, new: Hole) -> Option<Hole> {
        let is_same = |old: &&mut Hole| {
            old.left.is_none()
                && new.left.is_none()
                && (old.bearer, old.direction, old.reason) == (new.bearer, new.direction, new.reason)
        };
        match self.0.iter_mut().rev().take(8).find(is_same) {
            Some(old) => old.moment = new.moment,
            None => self.0.push_back(new),
        }
        (self.0.len() > MAX_HOLES).then(|| self.0.pop_front()).flatten()
    }

    /// An SDU has come. Returns whether it fills a hole that the capture may have made.
    pub(super) fn fill(&mut self, bearer: Bearer, direction: Direction, epoch: u64, count: u32) -> bool {
        let mut fills = false;
        self.0.retain_mut(|hole| {
            let is_filled = match &hole.counts {
                _ if (hole.bearer, hole.direction) != (Some(bearer), direction) => false,
                Some((own, counts)) => *own == epoch && counts.contains(&count),
                // COUNT now accounts for it, unless that has started afresh.
                None => epoch < hole.at.frame.max(1) || count > 0 || epoch == hole.at.frame,
            };
            fills |= is_filled && hole.is_open();
            hole.left = hole.left.map(|left| left.saturating_sub(is_filled.into()));
            !(is_filled && (hole.counts.is_none() || hole.left == Some(0)))
        });
        fills
    }

    /// The UE lacks the downlink SDUs that COUNT has skipped on this bearer.
    pub(super) fn explain(&mut self, bearer: Bearer, reason: Reason) {
        let skipped = self.0.iter_mut().filter(|hole| hole.counts.is_some() && hole.is_open());
        skipped.filter(|hole| hole.is_on(Some(bearer), Direction::Downlink)).for_each(|hole| hole.reason = reason);
    }

    pub(super) fn has_open(&self, bearer: Bearer, direction: Direction) -> bool {
        self.0.iter().any(|hole| hole.is_open() && hole.is_on(Some(bearer), direction))
    }

    /// Takes one packet from the first open hole that `fits`. With no `bearer`, it may be on any.
    pub(super) fn claim(
        &mut self,
        bearer: Option<Bearer>,
        direction: Direction,
        fits: impl Fn(&Hole) -> bool,
    ) -> Option<Reason> {
        let hole = self.0.iter_mut().find(|hole| hole.is_open() && hole.is_on(bearer, direction) && fits(hole))?;
        (hole.left, hole.is_claimed) = (hole.left.map(|left| left - 1), true);
        Some(hole.reason)
    }
}
