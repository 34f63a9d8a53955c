//! Gathers a capture's report as the analyzer reads it.

use tmc_dissector::{Stamp, UeId};

use super::capture::{CaptureReport, Totals};
use super::transcript::{Recorder, Scope};
use super::wording::has_data;
use crate::plan::{Matcher, Recogniser};
use crate::{Finding, Observation, Observer, Summary};

pub struct Collector<'p> {
    recorder: Recorder,
    recogniser: Recogniser,
    matchers: Vec<Matcher<'p>>,
    totals: Totals,
}

impl<'p> Collector<'p> {
    /// A collector for one of as many `captures` as one report holds.
    pub fn new(scope: Scope, captures: usize, matchers: Vec<Matcher<'p>>) -> Self {
        let recorder = Recorder::new(scope, captures);
        Self { recorder, recogniser: Recogniser::default(), matchers, totals: Totals::default() }
    }

    pub fn finish(self, path: String, summary: Summary) -> CaptureReport {
        let (procedures, omitted) = self.recogniser.finish();
        CaptureReport {
            path,
            error: None,
            totals: Totals { procedures: procedures.len() as u64 + omitted, ..self.totals },
            transcript: self.recorder.finish(),
            procedures,
            plans: self.matchers.into_iter().map(|matcher| matcher.judgement(&summary)).collect(),
            summary,
        }
    }
}

impl Observer for Collector<'_> {
    fn observe(&mut self, ue: UeId, at: Stamp, observation: Observation<'_>) {
        self.recorder.observe(ue, at, observation);
        self.recogniser.observe(ue, at, observation);
        for matcher in &mut self.matchers {
            matcher.observe(ue, at, observation);
        }
        match observation {
            Observation::RunEnded(_) => {
                self.recorder.make_room(|run| self.matchers.iter().any(|matcher| matcher.was_missed_by(run)));
            }
            Observation::LoopEnded(report) if has_data(report) => self.totals.loops_with_data += 1,
            Observation::LoopEnded(report) => {
                report.not_checked.inspect(|reason| *self.totals.loops_not_checked.entry(reason).or_default() += 1);
            }
            _ => {}
        }
    }

    fn finding(&mut self, finding: &Finding) {
        *self.totals.findings.entry(finding.rule).or_default() += 1;
    }
}
