//! Tells octets that a capture holds twice: from two interfaces, either side of an address translation, or two tools.

use std::collections::VecDeque;
use std::hash::{BuildHasher, Hash};
use std::time::Duration;

use arrayvec::ArrayVec;
use rustc_hash::FxBuildHasher;

use crate::Stamp;

/// How many PDUs back a duplicate is known for one.
const DEPTH: usize = 1024;
/// How far two recordings can lie apart, with clocks that differ by a second.
const WINDOW: Duration = Duration::from_millis(1500);
/// Less than any radio takes to send the same message again, and how many frames fit into that.
const INSTANT: Duration = Duration::from_micros(500);
const INSTANT_DEPTH: usize = 8;

/// Stands for a PDU where only equality matters.
#[inline]
pub(crate) fn digest(value: impl Hash) -> u64 {
    FxBuildHasher.hash_one(value)
}

struct Seen<R> {
    digest: u64,
    at: Stamp,
    recordings: ArrayVec<R, 3>,
}

/// The latest PDUs. A recording `R` shows each PDU once, so equal octets twice in one are two PDUs.
pub(crate) struct Duplicates<R> {
    latest: VecDeque<Seen<R>>,
}

impl<R> Default for Duplicates<R> {
    fn default() -> Self {
        Self { latest: VecDeque::new() }
    }
}

impl<R: Copy + PartialEq> Duplicates<R> {
    /// Remembers a PDU that is no duplicate.
    #[inline]
    pub(crate) fn note(&mut self, at: Stamp, digest: u64, recording: R) {
        if self.latest.len() == DEPTH {
            self.latest.pop_front();
        }
        self.latest.push_back(Seen { digest, at, recordings: [recording].into_iter().collect() });
    }

    /// The recording that has shown this PDU first. Where there is none, the PDU is remembered.
    pub(crate) fn first_recording(&mut self, at: Stamp, digest: u64, recording: R) -> Option<R> {
        let is_same = |old: &&mut Seen<R>| {
            old.digest == digest && !old.recordings.contains(&recording) && at.is_within(WINDOW, old.at)
        };
        let Some(old) = self.latest.iter_mut().find(is_same) else {
            self.note(at, digest, recording);
            return None;
        };
        if old.recordings.try_push(recording).is_err() {
            old.recordings[2] = recording;
        }
        Some(old.recordings[0])
    }

    /// The frame of this PDU among the same recording's last `depth`.
    pub(crate) fn earlier(&self, at: Stamp, digest: u64, recording: R, depth: usize) -> Option<u64> {
        let is_same =
            |old: &&Seen<R>| old.digest == digest && old.recordings[0] == recording && at.is_within(WINDOW, old.at);
        self.latest.iter().rev().take(depth).find(is_same).map(|old| old.at.frame)
    }

    /// Whether the same recording has had this PDU an instant ago. Where not, it is remembered.
    pub(crate) fn is_doubled(&mut self, at: Stamp, digest: u64, recording: R) -> bool {
        // A writer with no clock gives every frame the time 0.
        if at.time.is_none_or(|time| time.0 == 0) {
            return false;
        }
        let is_same = |old: &Seen<R>| old.digest == digest && old.recordings[0] == recording;
        let mut latest = self.latest.iter().rev().take(INSTANT_DEPTH);
        let is_doubled = latest.any(|old| is_same(old) && at.is_within(INSTANT, old.at));
        if !is_doubled {
            self.note(at, digest, recording);
        }
        is_doubled
    }
}
