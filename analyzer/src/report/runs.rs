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
    /// Each run's UE, first frame and place in `listed`, in that order.
    by_start: Vec<(UeId, u64, usize)>,
}

impl<'a> Runs<'a> {
    pub fn of(report: &'a CaptureReport) -> Self {
        let (summary, mut runs) = (&report.summary, Self::with_verdicts(report));
        runs.by_start.extend(summary.runs.iter().enumerate().map(|(place, run)| (run.ue, run.first_frame, place)));
        runs.by_start.sort_unstable();
        for pair in runs.by_start.windows(2).filter(|pair| pair[0].0 == pair[1].0) {
            let ((.., earlier), (_, start, later)) = (pair[0], pair[1]);
            (runs.listed[earlier].frames.end, runs.listed[later].frames.start) = (start, start);
        }
        for finding in &summary.findings {
            runs.numbered(finding.run).into_iter().for_each(|run| run.findings.push(finding));
        }
        for closed in &summary.loops {
            runs.numbered(Some(closed.run)).into_iter().for_each(|run| run.loops.push(closed));
        }
        for procedure in &report.procedures {
            runs.place_of(procedure).into_iter().for_each(|place| runs.listed[place].procedures.push(procedure));
        }
        runs
    }

    /// The runs with their verdicts and the plans that they missed, and nothing else sorted into them.
    pub fn with_verdicts(report: &'a CaptureReport) -> Self {
        let listed = report.summary.runs.iter().map(|run| {
            let (findings, loops, procedures, missed) = Default::default();
            RunReport { run, verdict: run.verdict, frames: 0..u64::MAX, findings, loops, procedures, missed }
        });
        let verdicts = report.summary.counts.run_verdicts;
        let mut runs = Self { listed: listed.collect(), verdicts, by_start: Vec::new() };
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

    /// The last run of its UE to begin by a procedure's end, unless that was over before it.
    fn place_of(&self, procedure: &Procedure) -> Option<usize> {
        let begun =
            self.by_start.partition_point(|&(ue, start, _)| (ue, start) <= (procedure.ue, procedure.last_frame));
        let &(ue, _, place) = self.by_start[..begun].last()?;
        (ue == procedure.ue && procedure.first_frame <= self.listed[place].run.last_frame).then_some(place)
    }

    fn place(&self, number: Option<u32>) -> Option<usize> {
        self.listed.binary_search_by_key(&number?, |listed| listed.run.number).ok()
    }

    fn numbered(&mut self, number: Option<u32>) -> Option<&mut RunReport<'a>> {
        self.place(number).map(|place| &mut self.listed[place])
    }

    /// The run of a procedure, where that run is listed.
    pub fn number_of(&self, procedure: &Procedure) -> Option<u32> {
        self.place_of(procedure).map(|place| self.listed[place].run.number)
    }

    /// A run that is not listed passes, but for a capture in which more than 10,000 do not.
    pub fn verdict_of(&self, number: Option<u32>) -> Verdict {
        self.place(number).map_or(Verdict::Pass, |place| self.listed[place].verdict)
    }
}
