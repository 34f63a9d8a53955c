//! A capture's results, sorted into its runs.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use tmc_dissector::UeId;

use super::capture::CaptureReport;
use crate::plan::{Outcome, Procedure};
use crate::{Finding, LoopReport, Outcomes, Rule, Run, Severity, Verdict};

/// One run, and what belongs to it.
pub(super) struct RunReport<'a> {
    pub run: &'a Run,
    /// The worst of the rules' verdict and that of each plan which the run has to meet.
    pub verdict: Verdict,
    /// Its UE's frames up to the next run, so with the release after a switch-off.
    pub frames: Range<u64>,
    pub findings: Vec<&'a Finding>,
    pub loops: Vec<&'a LoopReport>,
    pub procedures: Vec<&'a Procedure>,
    /// The plans that it had to meet, and did not.
    pub missed: Vec<&'a Outcome>,
}

impl RunReport<'_> {
    /// The rules behind its findings other than notes, worst first, and then the plans that it missed.
    pub fn causes(&self) -> Vec<String> {
        let loud = self.findings.iter().filter(|finding| finding.severity > Severity::Note);
        let rules: BTreeSet<(_, Rule)> = loud.map(|found| (std::cmp::Reverse(found.severity), found.rule)).collect();
        let plans = self.missed.iter().map(|outcome| format!("plan {}", outcome.plan));
        rules.into_iter().map(|(_, rule)| rule.name().to_owned()).chain(plans).collect()
    }

    /// The names of its procedures, each once.
    pub fn procedure_names(&self) -> Vec<&'static str> {
        let mut seen = BTreeSet::new();
        self.procedures.iter().map(|procedure| procedure.name).filter(|&name| seen.insert(name)).collect()
    }

    pub fn packets(&self) -> Outcomes {
        let mut packets = Outcomes::default();
        self.loops.iter().for_each(|report| packets.add_all(&report.outcomes));
        packets
    }
}

/// The runs that a capture's summary lists.
pub(super) struct Runs<'a> {
    /// In order of number.
    pub listed: Vec<RunReport<'a>>,
    /// How many runs have each verdict, listed or not, by [`Verdict`].
    pub verdicts: [u64; 3],
    /// The place in `listed` of each run, by its UE and its first frame.
    by_start: BTreeMap<(UeId, u64), usize>,
}

impl<'a> Runs<'a> {
    pub fn of(report: &'a CaptureReport) -> Self {
        let summary = &report.summary;
        let mut runs = Self { listed: Vec::new(), verdicts: summary.counts.run_verdicts, by_start: BTreeMap::new() };
        summary.runs.iter().for_each(|run| runs.add(run));
        for finding in &summary.findings {
            runs.numbered(finding.run).into_iter().for_each(|run| run.findings.push(finding));
        }
        for closed in &summary.loops {
            runs.numbered(Some(closed.run)).into_iter().for_each(|run| run.loops.push(closed));
        }
        for procedure in &report.procedures {
            runs.numbered(runs.number_of(procedure)).into_iter().for_each(|run| run.procedures.push(procedure));
        }
        let mut unlisted = BTreeMap::new();
        for (number, outcome) in report.plans.iter().flat_map(|plan| &plan.every_run).flat_map(|runs| &runs.missed) {
            let verdict = match runs.numbered(Some(*number)) {
                Some(run) => {
                    run.missed.push(outcome);
                    &mut run.verdict
                }
                None => unlisted.entry(number).or_insert(Verdict::Pass),
            };
            let (before, after) = (*verdict, outcome.verdict.max(*verdict));
            *verdict = after;
            runs.verdicts[before as usize] = runs.verdicts[before as usize].saturating_sub(1);
            runs.verdicts[after as usize] += 1;
        }
        runs
    }

    fn add(&mut self, run: &'a Run) {
        let earlier = self.latest(run.ue, run.first_frame);
        earlier.into_iter().for_each(|earlier| self.listed[earlier].frames.end = run.first_frame);
        self.by_start.insert((run.ue, run.first_frame), self.listed.len());
        let frames = earlier.map_or(0, |_| run.first_frame)..u64::MAX;
        let (findings, loops, procedures, missed) = Default::default();
        self.listed.push(RunReport { run, verdict: run.verdict, frames, findings, loops, procedures, missed });
    }

    /// The last run of a UE to begin by a frame.
    fn latest(&self, ue: UeId, frame: u64) -> Option<usize> {
        self.by_start.range((ue, 0)..=(ue, frame)).next_back().map(|(_, &place)| place)
    }

    fn place(&self, number: Option<u32>) -> Option<usize> {
        self.listed.binary_search_by_key(&number?, |listed| listed.run.number).ok()
    }

    fn numbered(&mut self, number: Option<u32>) -> Option<&mut RunReport<'a>> {
        self.place(number).map(|place| &mut self.listed[place])
    }

    /// The run of a procedure, where that run is listed.
    pub fn number_of(&self, procedure: &Procedure) -> Option<u32> {
        let run = self.listed[self.latest(procedure.ue, procedure.last_frame)?].run;
        (procedure.first_frame <= run.last_frame).then_some(run.number)
    }

    /// A run that is not listed passes, but for a capture in which more than 10,000 do not.
    pub fn verdict_of(&self, number: Option<u32>) -> Verdict {
        self.place(number).map_or(Verdict::Pass, |place| self.listed[place].verdict)
    }
}
