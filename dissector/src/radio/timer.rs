//! A receiver's t-Reordering or t-Reassembly, as far as a capture can know it.

use crate::Time;

const MILLISECOND: i64 = 1_000_000;
/// How far the UE's timer and the capture's clock may disagree.
const MARGIN: i64 = 20 * MILLISECOND;

#[derive(Clone, Copy, Debug)]
pub(super) struct Timer {
    /// In nanoseconds. `None` is infinity.
    length: Option<i64>,
    margin: i64,
    /// When it runs out, and the number below which all is then given up.
    running: Option<(Time, u64)>,
}

/// One that RRC has not shown. It may run out at any time within 400 ms.
impl Default for Timer {
    fn default() -> Self {
        Self { length: Some(200 * MILLISECOND), margin: 200 * MILLISECOND, running: None }
    }
}

impl Timer {
    pub(super) fn configure(&mut self, milliseconds: Option<u32>) {
        (self.length, self.margin) = (milliseconds.map(|length| i64::from(length) * MILLISECOND), MARGIN);
    }

    pub(super) fn stopped(self) -> Self {
        Self { running: None, ..self }
    }

    pub(super) fn is_running(&self) -> bool {
        self.running.is_some()
    }

    /// Starts it, unless it runs or the capture has no times.
    pub(super) fn start(&mut self, now: Option<Time>, trigger: u64) {
        let end = now.zip(self.length).map(|(now, length)| Time(now.0.saturating_add(length)));
        self.running = self.running.or(end.map(|end| (end, trigger)));
    }

    /// Stops it where nothing is missing below its trigger.
    pub(super) fn stop_at(&mut self, first_missing: u64) {
        self.running.take_if(|(_, trigger)| *trigger <= first_missing);
    }

    /// When it ran out and its trigger, once it surely has.
    pub(super) fn expire(&mut self, now: Option<Time>) -> Option<(Time, u64)> {
        self.running.take_if(|(end, _)| now.is_some_and(|now| now.0.saturating_sub(end.0) > self.margin))
    }

    /// Whether it may have given up this number.
    pub(super) fn may_have_passed(&self, now: Option<Time>, number: u64) -> bool {
        let running = self.running.zip(now);
        running.is_some_and(|((end, trigger), now)| number < trigger && end.0.saturating_sub(now.0) <= self.margin)
    }
}
