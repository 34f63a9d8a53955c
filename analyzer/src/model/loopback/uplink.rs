//! What the capture shows of the room that the UE had in its uplink.

use std::collections::VecDeque;
use std::ops::Range;
use std::time::Duration;

use crate::clock::Moment;

/// Paddings that lie closer count as one.
const RESOLUTION: Duration = Duration::from_millis(10);
const MAX_PADDINGS: usize = 4096;
/// A pause this long is a silence.
const SILENCE: Duration = Duration::from_millis(900);

#[derive(Default)]
pub(super) struct Uplink {
    /// When the UE padded a grant.
    paddings: VecDeque<Moment>,
    /// When it said that it has data waiting, where that is its latest word.
    pub has_data: Option<Moment>,
    /// When it last sent user data, or a part of it.
    pub last_data: Option<Moment>,
    /// The last time in which it neither sent data nor said that it had some.
    pub silence: Range<Moment>,
    last_activity: Moment,
    /// When the newest packet that has come back was delivered.
    pub newest_returned: Option<Moment>,
}

impl Uplink {
    pub(super) fn padding(&mut self, now: Moment) {
        self.has_data = None;
        if self.paddings.back().is_none_or(|&last| now.after(last) >= RESOLUTION) {
            self.paddings.drain(..self.paddings.len().saturating_sub(MAX_PADDINGS));
            self.paddings.push_back(now);
        }
    }

    pub(super) fn data(&mut self, now: Moment) {
        self.last_data = self.last_data.max(Some(now));
        self.activity(now);
    }

    pub(super) fn buffer_status(&mut self, has_data: bool, now: Moment) {
        self.has_data = has_data.then_some(now);
        if has_data {
            self.activity(now);
        }
    }

    fn activity(&mut self, now: Moment) {
        if now.after(self.last_activity) >= SILENCE {
            self.silence = self.last_activity..now;
        }
        self.last_activity = self.last_activity.max(now);
    }

    /// Whether it waits for a grant, with what it has had since this moment.
    pub(super) fn is_asking(&self, since: Moment) -> bool {
        self.has_data >= Some(since)
    }

    /// The first padding from this moment on.
    pub(super) fn padding_from(&self, start: Moment) -> Option<Moment> {
        self.paddings.get(self.paddings.partition_point(|&padding| padding < start)).copied()
    }
}
