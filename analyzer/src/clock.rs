//! Capture time, made safe to run timers on.
//!
//! Loggers set their clocks, and merged files mix clocks. A step that looks like either restarts
//! every timer, so that it cannot make a UE seem late.

use std::time::Duration;

use tmc_dissector::Time;

/// Interfaces of one capture can be this far out of order.
const DISORDER: i64 = 1_000_000_000;
/// A message that waited behind a missing one is read at most this much later.
const HELD: i64 = 600 * DISORDER;
/// A tool that has no times for its frames makes them up: all the same, or as text2pcap does, this far apart.
const MADE_UP_STEP: i64 = 1_000;
/// A silence that exceeds the timeout by this much is taken as a change of the clock.
const LONGEST_SILENCE: Duration = Duration::from_secs(300);

/// Nanoseconds of capture time, with the jumps left out.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Moment(i64);

impl Moment {
    pub(crate) fn plus(self, span: Duration) -> Self {
        Self(self.0.saturating_add(nanoseconds(span)))
    }

    /// The time from `earlier`, or none where that is later.
    pub(crate) fn after(self, earlier: Self) -> Duration {
        Duration::from_nanos(self.0.saturating_sub(earlier.0).max(0).unsigned_abs())
    }
}

fn nanoseconds(span: Duration) -> i64 {
    span.as_nanos().try_into().unwrap_or(i64::MAX)
}

pub(crate) struct Clock {
    last: Option<Time>,
    now: Moment,
    /// The earlier of the last two frames, so that one frame with a wrong time fires no timer.
    settled: Moment,
    last_jump: Moment,
    /// A forward step of this size is a jump.
    leap: i64,
    /// The time that the last backward jump left. Where two clocks alternate, a step leads back to it.
    left: Option<Time>,
    /// Whether any step has shown the times to be real.
    is_real: bool,
}

impl Clock {
    pub(crate) fn new(timeout: Duration) -> Self {
        let (start, leap) = (Moment::default(), nanoseconds(timeout.saturating_add(LONGEST_SILENCE)));
        Self { last: None, now: start, settled: start, last_jump: Moment(i64::MIN), leap, left: None, is_real: false }
    }

    pub(crate) fn advance(&mut self, time: Option<Time>) {
        let Some(time) = time else { return };
        let last = self.last.replace(time).unwrap_or(time);
        let (step, before) = (time.0.saturating_sub(last.0), self.now);
        self.is_real |= step > MADE_UP_STEP;
        let returns = self.left.take_if(|left| time.0 >= left.0.saturating_sub(DISORDER)).is_some() && step > DISORDER;
        if (-DISORDER..self.leap).contains(&step) && !returns {
            self.now = Moment(before.0.saturating_add(step));
            self.settled = before.min(self.now);
        } else {
            self.left = (step < 0).then_some(last);
            self.now = Moment(before.0.saturating_add(DISORDER));
            (self.settled, self.last_jump) = (self.now, self.now);
        }
    }

    /// No frame follows that could put the last one's time in doubt.
    pub(crate) fn stop(&mut self) {
        self.settled = self.now;
    }

    /// The moment of a frame that may lie a little before the last one.
    pub(crate) fn moment(&self, time: Option<Time>) -> Moment {
        let behind = self.last.zip(time).map_or(0, |(last, time)| last.0.saturating_sub(time.0));
        Moment(self.now.0.saturating_sub(behind.clamp(0, HELD))).max(self.last_jump)
    }

    /// When a timer runs out.
    pub(crate) fn deadline(&self, start: Moment, span: Duration) -> Moment {
        start.max(self.last_jump).plus(span)
    }

    pub(crate) fn has_passed(&self, deadline: Moment) -> bool {
        self.settled > deadline
    }

    /// The time from `start` to `end`, unless the clock has jumped or is made up.
    pub(crate) fn elapsed(&self, start: Moment, end: Moment) -> Option<Duration> {
        (self.is_real && start >= self.last_jump).then(|| end.after(start))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Whether a 10 s timer that starts at the first of these times runs out.
    fn runs_out(seconds: &[i64]) -> bool {
        let timeout = Duration::from_secs(10);
        let mut clock = Clock::new(timeout);
        clock.advance(Some(Time(seconds[0] * 1_000_000_000)));
        let start = clock.now;
        seconds[1..].iter().any(|second| {
            clock.advance(Some(Time(second * 1_000_000_000)));
            clock.has_passed(clock.deadline(start, timeout))
        })
    }

    #[test]
    fn a_timer_runs_out_once_two_frames_lie_past_it() {
        assert!(runs_out(&[0, 11, 11]));
        assert!(!runs_out(&[0, 10, 10]));
    }

    #[test]
    fn one_frame_with_a_wrong_time_fires_nothing() {
        assert!(!runs_out(&[0, 60, 1, 2]));
        assert!(!runs_out(&[100, 40, 101, 102]));
    }

    #[test]
    fn a_jump_restarts_the_timer() {
        assert!(!runs_out(&[0, 3600, 3605, 3609]));
        assert!(runs_out(&[0, 3600, 3611, 3612]));
        assert!(runs_out(&[3600, 0, 11, 12]));
    }
}
