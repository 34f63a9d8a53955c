//! A receiver's t-Reordering or t-Reassembly, as far as a capture can know it.

use crate::Time;

const MILLISECOND: i64 = 1_000_000;
/// How far the UE's timer and the capture's clock may disagree.
const MARGIN: i64 = 20 * MILLISECOND;

#[derive(Clone, Copy, Debug)]
struct Running {
    end: Time,
    /// All below this number is given up at the end.
    trigger: u64,
    /// The lowest that the UE's own trigger can be.
    least_trigger: u64,
    /// What the trigger would be by the PDUs that have surely come before the end.
    early_trigger: u64,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Timer {
    /// In nanoseconds. `None` is infinity.
    length: Option<i64>,
    margin: i64,
    running: Option<Running>,
    /// The run that has ended last.
    ended: Option<Running>,
}

/// One that RRC has not shown. It may run out at any time within 400 ms.
impl Default for Timer {
    fn default() -> Self {
        Self { length: Some(200 * MILLISECOND), margin: 200 * MILLISECOND, running: None, ended: None }
    }
}

impl Timer {
    pub(super) fn configure(&mut self, milliseconds: Option<u32>) {
        (self.length, self.margin) = (milliseconds.map(|length| i64::from(length) * MILLISECOND), MARGIN);
    }

    pub(super) fn stopped(self) -> Self {
        Self { running: None, ended: None, ..self }
    }

    pub(super) fn is_running(&self) -> bool {
        self.running.is_some()
    }

    /// Starts it, unless it runs or the capture has no times.
    pub(super) fn start(&mut self, now: Option<Time>, trigger: u64) {
        let Some(now) = now else { return };
        match (&mut self.running, self.length) {
            (Some(run), _) if run.end.0.saturating_sub(now.0) > self.margin => run.early_trigger = trigger,
            (None, Some(length)) => {
                // Where it starts again at its end, the UE may have done so before the PDUs around that end came.
                let before = self.ended.filter(|ended| ended.end == now);
                let least_trigger = before.map_or(trigger, |before| before.early_trigger.min(trigger));
                let end = Time(now.0.saturating_add(length));
                self.running = Some(Running { end, trigger, least_trigger, early_trigger: trigger });
            }
            _ => {}
        }
    }

    /// Stops it where nothing is missing below its trigger.
    pub(super) fn stop_at(&mut self, first_missing: u64) {
        self.running.take_if(|run| run.trigger <= first_missing);
    }

    /// When it ran out and its trigger, once it surely has.
    pub(super) fn expire(&mut self, now: Option<Time>) -> Option<(Time, u64)> {
        let run = self.running.take_if(|run| now.is_some_and(|now| now.0.saturating_sub(run.end.0) > self.margin))?;
        self.ended = Some(run);
        Some((run.end, run.trigger))
    }

    /// Whether it may have given up this number.
    pub(super) fn may_have_passed(&self, now: Option<Time>, number: u64) -> bool {
        let running = self.running.zip(now);
        running.is_some_and(|(run, now)| number < run.trigger && run.end.0.saturating_sub(now.0) <= self.margin)
    }

    /// Whether the UE may still wait for a number that the last run gave up, as its own trigger was lower. It then
    /// gives the number up one run later.
    pub(super) fn may_still_wait(&self, now: Option<Time>, number: u64) -> bool {
        let (Some(run), Some(now), Some(length)) = (self.ended, now, self.length) else { return false };
        (run.least_trigger..run.trigger).contains(&number) && now.0.saturating_sub(run.end.0) <= length + self.margin
    }
}
