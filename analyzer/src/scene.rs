//! What a check has at hand while it looks at one UE.

use std::time::Duration;

use tmc_dissector::{Stamp, UeId};

use crate::clock::{Clock, Moment};
use crate::ledger::Ledger;
use crate::{Finding, Observation, Observer, Run, RunEnding, Settings, Verdict};

pub(crate) struct Scene<'a> {
    pub ue: UeId,
    /// The event being looked at.
    pub at: Stamp,
    /// Whether the user asked for this UE. The others are followed in silence.
    pub chosen: bool,
    pub run: &'a mut Option<Run>,
    pub settings: &'a Settings,
    pub clock: &'a Clock,
    pub ledger: &'a mut Ledger,
    /// The downlink packets that all loops together are waiting for.
    pub packets_held: &'a mut usize,
    pub observer: &'a mut dyn Observer,
}

impl Scene<'_> {
    pub(crate) fn is_chosen(&self) -> bool {
        self.chosen && self.settings.run.is_none_or(|number| self.run.is_some_and(|run| run.number == number))
    }

    pub(crate) fn begin_run(&mut self) {
        self.end_run(RunEnding::NextRun);
        self.ledger.last_run += 1;
        let (number, frame) = (self.ledger.last_run, self.at.frame);
        let (verdict, ending) = (Verdict::Pass, RunEnding::CaptureEnd);
        *self.run = Some(Run { number, ue: self.ue, first_frame: frame, last_frame: frame, verdict, ending, tmc: 0 });
        self.show(Observation::RunBegan(number));
    }

    pub(crate) fn end_run(&mut self, ending: RunEnding) {
        if let Some(mut run) = self.run.filter(|_| self.is_chosen()) {
            run.ending = if run.ending == RunEnding::CaptureEnd { ending } else { run.ending };
            self.show(Observation::RunEnded(&run));
            self.ledger.counts.runs += 1;
            self.ledger.counts.run_verdicts[run.verdict as usize] += 1;
            self.ledger.runs.push(run);
        }
        *self.run = None;
    }

    /// Raises a finding on this UE: on the event's frame, unless it has one.
    pub(crate) fn raise(&mut self, mut finding: Finding) {
        if self.is_chosen() {
            if let Some(run) = self.run {
                finding.run = Some(run.number);
                run.verdict = run.verdict.max(self.settings.level(finding.rule).unwrap_or(finding.severity).into());
            }
            let frame = *finding.frame.get_or_insert(self.at.frame);
            finding.related.retain(|&related| related != 0 && related != frame);
            finding.ue = Some(self.ue);
            self.ledger.raise(finding, self.settings, self.observer);
        }
    }

    /// The capture lacks a message of this UE's. That is raised only if nothing else tells of a loss.
    pub(crate) fn note_loss(&mut self, finding: Finding) {
        if self.is_chosen() {
            let fix = "Capture again where no frame is dropped.";
            self.ledger.excuse(Finding { ue: Some(self.ue), fix, ..finding });
        }
    }

    pub(crate) fn now(&self) -> Moment {
        self.clock.moment(self.at.time)
    }

    /// The time from `start` to the event, unless the clock has jumped.
    pub(crate) fn elapsed(&self, start: Moment) -> Option<Duration> {
        self.clock.elapsed(start, self.now())
    }

    pub(crate) fn show(&mut self, observation: Observation<'_>) {
        if self.is_chosen() {
            self.observer.observe(self.ue, self.at, observation);
        }
    }
}
