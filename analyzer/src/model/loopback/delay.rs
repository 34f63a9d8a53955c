//! T_delay_modeB, as far as a capture can know it (TS 36.509 5.4.4.2 and 5.4.4.3).

use std::time::Duration;

use crate::Known;
use crate::clock::{Clock, Moment};
use crate::model::Step;

/// How far the UE's timer and the capture's clock may disagree.
pub(super) const TOLERANCE: Duration = Duration::from_millis(50);

/// The first packet that the UE receives starts the timer. One that is sent before the loop is
/// confirmed, or is missing from the capture, may have been the first, so the start is a range.
pub(super) struct Delay {
    pub length: Duration,
    closed: Moment,
    earliest_start: Option<Moment>,
    latest_start: Option<Moment>,
    /// The first packet's frame, or 0.
    pub first_frame: u64,
}

impl Delay {
    pub(super) fn new(seconds: u32, closed: Moment) -> Self {
        let length = Duration::from_secs(seconds.into());
        Self { length, closed, earliest_start: None, latest_start: None, first_frame: 0 }
    }

    pub(super) fn packet(&mut self, frame: u64, confirmed: bool, now: Moment) {
        if self.earliest_start.is_none() {
            (self.earliest_start, self.first_frame) = (Some(now), frame);
        }
        self.latest_start = self.latest_start.or(confirmed.then_some(now));
    }

    /// A downlink packet is missing. If the loop had not been seen to start, that one may have done it.
    pub(super) fn hole(&mut self) {
        self.earliest_start.get_or_insert(self.closed);
    }

    /// The longest that the timer can have been running.
    pub(super) fn running_for(&self, step: &Step<'_>) -> Option<Duration> {
        step.elapsed(self.earliest_start.unwrap_or(self.closed))
    }

    pub(super) fn is_buffering(&self, step: &Step<'_>) -> Known {
        let at_least = self.latest_start.and_then(|start| step.elapsed(start));
        if self.running_for(step).is_some_and(|at_most| at_most + TOLERANCE < self.length) {
            Known::Yes
        } else if self.length.is_zero() || at_least.is_some_and(|at_least| at_least > self.length + TOLERANCE) {
            Known::No
        } else {
            Known::Unknown
        }
    }

    /// Whether BUFFER_IP_PDUs is set and no packet has been seen to start the timer.
    pub(super) fn is_armed(&self) -> bool {
        !self.length.is_zero() && self.earliest_start.is_none()
    }

    /// When the buffer may first leave.
    pub(super) fn earliest_end(&self) -> Moment {
        self.earliest_start.unwrap_or(self.closed).plus(self.length.saturating_sub(TOLERANCE))
    }

    /// When the buffer is surely free to leave.
    pub(super) fn end(&self, clock: &Clock) -> Option<Moment> {
        self.latest_start.map(|start| clock.deadline(start, self.length))
    }
}
