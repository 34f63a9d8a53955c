//! Collects one capture's findings, runs and counts, and gives the verdict.

use std::collections::BTreeSet;

use tmc_dissector::{Damage, Stamp};

use crate::rules::capture;
use crate::{Counts, Finding, LoopReport, Observer, Rule, Run, Settings, Severity, Summary, Verdict};

/// The most that are kept of findings of each severity, of loop reports, of runs that pass and of runs that do not.
/// The verdict, the counts and the observer still get every one.
const MAX_KEPT: usize = 10_000;
/// The most causes of damage that are remembered for a run, to raise each once.
const MAX_CAUSES: usize = 64;
/// LINKTYPE_USER0 to LINKTYPE_USER15, which 3GPP stacks use for their own framings.
const USER_LINK_TYPES: std::ops::RangeInclusive<u16> = 147..=162;

#[derive(Default)]
pub(crate) struct Results {
    pub counts: Counts,
    /// The AT commands that do what TMC messages do.
    pub test_commands: u64,
    verdict: Verdict,
    findings: Vec<Finding>,
    loops: Vec<LoopReport>,
    runs: Vec<Run>,
    last_run: u32,
    open_runs: BTreeSet<u32>,
    /// The damage that has been raised, and the run that it was raised for.
    causes: (Vec<String>, Option<u32>),
    has_snapped: bool,
    /// The first frame of a link type that is not read and does not look like 3GPP's.
    foreign: Option<(u64, Damage)>,
    /// The first sign that a run with no TMC lacks a message.
    loss: Option<Finding>,
}

impl Results {
    pub(crate) fn raise(&mut self, mut finding: Finding, settings: &Settings, observer: &mut dyn Observer) {
        finding.severity = settings.level(finding.rule).unwrap_or(finding.severity);
        self.verdict = self.verdict.max(finding.severity.into());
        observer.finding(&finding);
        let raised = &mut self.counts.findings[finding.severity as usize];
        *raised += 1;
        if *raised <= MAX_KEPT as u64 {
            self.findings.push(finding);
        } else {
            self.skip("findings past the limit of 10,000", 1);
        }
    }

    pub(crate) fn skip(&mut self, reason: &'static str, count: u64) {
        if count > 0 {
            *self.counts.skipped.entry(reason).or_default() += count;
        }
    }

    pub(crate) fn add_loop(&mut self, report: LoopReport) {
        self.counts.loops += 1;
        self.counts.packets.add_all(&report.outcomes);
        if self.loops.len() < MAX_KEPT {
            self.loops.push(report);
        } else {
            self.skip("loop reports past the limit of 10,000", 1);
        }
    }

    /// Returns its number.
    pub(crate) fn begin_run(&mut self) -> u32 {
        self.last_run = self.last_run.saturating_add(1);
        self.open_runs.insert(self.last_run);
        self.last_run
    }

    pub(crate) fn end_run(&mut self, run: Run, is_chosen: bool) {
        self.open_runs.remove(&run.number);
        if !is_chosen {
            return;
        }
        self.counts.runs += 1;
        self.counts.run_verdicts[run.verdict as usize] += 1;
        let passed = self.counts.run_verdicts[Verdict::Pass as usize];
        if (if run.verdict == Verdict::Pass { passed } else { self.counts.runs - passed }) <= MAX_KEPT as u64 {
            self.runs.push(run);
        } else {
            self.skip("runs past the limit of 10,000", 1);
        }
    }

    /// Keeps a finding that is raised only if the capture has TMC, and nothing else tells that it is incomplete.
    pub(crate) fn keep_loss(&mut self, finding: Finding) {
        self.loss.get_or_insert(finding);
    }

    /// Whether a signalling frame has been reported as cut short.
    pub(crate) fn has_snapped(&self) -> bool {
        self.has_snapped
    }

    /// Returns whether signalling may have been lost.
    pub(crate) fn damage(
        &mut self,
        at: Stamp,
        damage: Damage,
        settings: &Settings,
        observer: &mut dyn Observer,
    ) -> bool {
        if matches!(damage, Damage::UnknownLinkType(number) if !USER_LINK_TYPES.contains(&number)) {
            self.foreign.get_or_insert((at.frame, damage));
            return false;
        }
        self.has_snapped |= matches!(damage, Damage::Snapped(_));
        let (reason, finding) = capture::damaged(damage);
        self.damaged(reason, finding.on(at.frame), settings, observer);
        true
    }

    /// Raises one finding for each cause, and where the capture has one run at a time, for each run.
    pub(crate) fn damaged(
        &mut self,
        reason: &'static str,
        finding: Finding,
        settings: &Settings,
        observer: &mut dyn Observer,
    ) {
        self.skip(reason, 1);
        let run = match settings.run {
            Some(chosen) if !self.open_runs.contains(&chosen) => return,
            Some(chosen) => Some(chosen),
            None => self.open_runs.first().copied().filter(|_| self.open_runs.len() == 1),
        };
        let (causes, raised_for) = &mut self.causes;
        if run.is_some() && std::mem::replace(raised_for, run).is_some_and(|earlier| Some(earlier) != run) {
            causes.clear();
        }
        if !causes.contains(&finding.message) {
            causes.truncate(MAX_CAUSES);
            causes.insert(0, finding.message.clone());
            self.raise(Finding { run, ..finding }, settings, observer);
        }
    }

    pub(crate) fn close(mut self, end: Option<Stamp>, settings: &Settings, observer: &mut dyn Observer) -> Summary {
        if let Some((frame, damage)) = self.foreign.filter(|_| self.counts.nas == 0) {
            self.raise(capture::damaged(damage).1.on(frame), settings, observer);
        }
        let tells_of_loss = |finding: &Finding| matches!(finding.rule, Rule::UnreadableNas | Rule::CaptureDamaged);
        let is_news = self.counts.tmc > 0 && !self.findings.iter().any(tells_of_loss);
        if let Some(finding) = self.loss.take().filter(|_| is_news) {
            self.raise(Finding { run: None, ..finding }, settings, observer);
        }
        if self.counts.tmc + self.test_commands == 0 && self.counts.findings[Severity::Inconclusive as usize] == 0 {
            self.raise(capture::no_tmc(&self.counts, settings), settings, observer);
        }
        if self.counts.findings[Severity::Warning as usize..].iter().any(|&raised| raised > MAX_KEPT as u64) {
            let finding = Finding::new(Rule::CaptureDamaged, "the limit on findings kept (10,000) was reached")
                .fix(capture::SPLIT);
            // It is kept, however many of its severity there are.
            let counted = std::mem::take(&mut self.counts.findings);
            self.raise(finding, settings, observer);
            self.counts.findings.iter_mut().zip(counted).for_each(|(count, earlier)| *count += earlier);
        }
        self.findings.sort_by_key(|finding| finding.frame.unwrap_or(u64::MAX));
        self.loops.sort_by_cached_key(|report| report.frame);
        self.runs.sort_by_key(|run| run.number);
        let Self { verdict, counts, findings, loops, runs, .. } = self;
        Summary { verdict, counts, findings, end, loops, runs }
    }
}
