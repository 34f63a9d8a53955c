//! A branch that is over, and the verdict table that it makes.

use tmc_dissector::Stamp;

use super::branch::{Branch, Doubt, THE_END};
use crate::plan::format::{Script, Step};
use crate::plan::outcome::{StepOutcome, StepVerdict};
use crate::{Known, Verdict};

pub(super) const DAMAGED: &str = "the capture is damaged, so a message may be missing from it";

/// How the messages of a run or a UE come to an end.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Finish {
    pub switched_off: bool,
    /// Whether nothing later of the UE is seen, so that it may have lost its power.
    pub is_last: bool,
    /// Where it is the capture that ends, so that more may have come.
    pub capture: Option<CaptureEnd>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct CaptureEnd {
    pub at: Stamp,
    /// Whether the UE still has time to answer a request.
    pub early: bool,
    /// Whether its connection has ended.
    pub idle: bool,
}

/// The step at which a branch stopped.
#[derive(Clone, Debug)]
pub(crate) struct Stop {
    pub step: usize,
    /// Whether the capture shows it for certain.
    pub certain: bool,
    /// Whether the step's own message came, with something wrong in it.
    pub near: bool,
    /// The frame that stopped it, or `None` where the step never came.
    pub decided_at: Option<u64>,
    /// The frame to show.
    pub frame: Option<u64>,
    pub detail: String,
}

/// A branch that is over.
#[derive(Clone, Debug)]
pub(crate) struct Ending {
    pub branch: Branch,
    /// `None` where it reached the end of the script.
    pub stop: Option<Stop>,
}

impl Ending {
    pub fn verdict(&self) -> Verdict {
        match &self.stop {
            Some(stop) if stop.certain => Verdict::Fail,
            None if self.branch.doubts == 0 => Verdict::Pass,
            _ => Verdict::Inconclusive,
        }
    }

    /// How near it came to meeting the script. The greater is the nearer.
    pub fn nearness(&self) -> impl Ord + use<> {
        let verdict = self.verdict();
        let doubts = i64::from(self.branch.doubts);
        let doubts = if self.stop.is_some() { doubts } else { -doubts };
        // The tail of an earlier branch says less than a later one that went further.
        let whole = self.stop.is_none() && !self.branch.joined_late;
        let near = self.stop.as_ref().is_none_or(|stop| stop.near);
        (verdict == Verdict::Pass, whole, self.branch.seen, self.stop.is_none(), near, doubts, verdict != Verdict::Fail)
    }

    /// The verdict table. In a `damaged` capture, messages may be missing after the last one seen.
    pub fn rows(&self, script: &Script, damaged: bool) -> Vec<StepOutcome> {
        let mut rows = Vec::new();
        for (index, step) in script.steps.iter().enumerate() {
            let record = self.branch.record_of(index);
            let mut row = StepOutcome { frame: record.first_frame, ..skipped(step) };
            if let Some(stop) = self.stop.as_ref().filter(|stop| stop.step == index) {
                let so_far =
                    if record.count > 0 && !step.presence.forbids() { times(record.count) } else { String::new() };
                let so_far = if so_far.is_empty() { so_far } else { format!("met {so_far}; then ") };
                let damaged = damaged && stop.certain && stop.decided_at.is_none();
                row.verdict = if stop.certain && !damaged { StepVerdict::Fail } else { StepVerdict::Inconclusive };
                row.detail = format!("{so_far}{}", stop.detail);
                row.detail.extend(damaged.then(|| format!(", but {DAMAGED}")));
                row.frame = stop.frame;
            } else if let Some(doubt) = record.doubt {
                (row.verdict, row.detail) = (StepVerdict::Inconclusive, doubt.explain());
                if let (Doubt::Carrier, Some(carrier)) = (doubt, step.pattern.carrier) {
                    rows.push(StepOutcome { expected: carrier.into(), frame: None, ..row.clone() });
                    (row.expected, row.verdict, row.detail) = (step.describe(false), StepVerdict::Pass, String::new());
                }
            } else if record.count > 0 {
                row.verdict = StepVerdict::Pass;
                if damaged && record.last_frame == THE_END {
                    (row.verdict, row.detail) = (StepVerdict::Inconclusive, DAMAGED.into());
                } else if record.count > 1 && !step.presence.forbids() {
                    row.detail = format!("{}, up to frame {}", times(record.count), record.last_frame);
                }
            }
            if row.verdict == StepVerdict::Skipped && step.optional_at_switch_off && self.stop.is_none() {
                row.detail = "the run ends in a switch-off".into();
            }
            rows.push(row);
        }
        rows
    }
}

/// What became of the branches that are over.
#[derive(Default)]
pub(crate) struct Results {
    pub nearest: Option<Ending>,
    /// Whether a branch was dropped at a limit.
    pub crowded: bool,
    /// Whether a message began the script. `None` where none did, and `Unknown` where only a gap may have.
    pub begun: Option<Known>,
}

impl Results {
    pub fn add(&mut self, branch: Branch, stop: Option<Stop>) {
        let ending = Ending { branch, stop };
        if self.nearest.as_ref().is_none_or(|nearest| ending.nearness() > nearest.nearness()) {
            self.nearest = Some(ending);
        }
    }
}

fn times(count: u32) -> String {
    if count == 1 { "once".into() } else { format!("{count} times") }
}

/// The row of a step that was not reached.
pub(crate) fn skipped(step: &Step) -> StepOutcome {
    StepOutcome {
        step: step.label.clone(),
        direction: step.pattern.direction,
        expected: step.describe(true),
        verdict: StepVerdict::Skipped,
        frame: None,
        detail: String::new(),
    }
}
