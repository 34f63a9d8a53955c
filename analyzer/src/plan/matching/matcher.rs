//! Holds a capture against a plan.

use rustc_hash::FxHashSet;
use tmc_dissector::{Stamp, UeId};

use super::assignment::{Assigned, Candidates, Tried};
use super::ending::{DAMAGED, skipped};
use super::judge::{EveryRun, Judge, UeAttempts};
use crate::plan::format::{Plan, Script};
use crate::plan::outcome::{Judgement, Outcome, RunOutcomes, StepOutcome, StepVerdict};
use crate::plan::stream::Ues;
use crate::{Observation, Observer, Rule, Summary, Verdict};

/// Observes one capture, and gives a plan's verdict on it.
pub struct Matcher<'p> {
    plan: &'p Plan,
    ues: Ues<UeAttempts<'p>>,
    judge: Judge<'p>,
}

impl<'p> Matcher<'p> {
    /// A matcher that has seen nothing.
    pub fn new(plan: &'p Plan) -> Self {
        Self { plan, ues: Ues::default(), judge: Judge::new(plan, false) }
    }

    /// As [`new`](Self::new), but each run that begins the plan must meet it.
    pub fn for_every_run(plan: &'p Plan) -> Self {
        Self { plan, ues: Ues::default(), judge: Judge::new(plan, true) }
    }

    /// Whether a run that is over has to meet the plan, and has not.
    pub(crate) fn was_missed_by(&self, run: u32) -> bool {
        self.judge.every_run.as_ref().is_some_and(|runs| runs.missed.contains_key(&run))
    }

    /// Ends the capture, whose audit is `summary`.
    pub fn finish(self, summary: &Summary) -> Outcome {
        self.judgement(summary).outcome
    }

    pub(crate) fn judgement(self, summary: &Summary) -> Judgement {
        let Self { plan, ues, mut judge } = self;
        let fired = |rule| summary.findings.iter().filter(move |finding| finding.rule == rule);
        let early: FxHashSet<_> = fired(Rule::CaptureEndsEarly).filter_map(|finding| finding.ue).collect();
        // Damage before a UE's last message has reached it as a gap. This is for what may follow.
        let damaged = fired(Rule::CaptureDamaged).next().is_some();
        judge.end = Some((summary.end.unwrap_or_default(), early));
        ues.finish(&mut judge);

        let mut judgement = of_the_ues(plan, &judge.candidates, damaged);
        let Some(runs) = judge.every_run.map(|runs| of_the_runs(plan, runs, damaged)) else { return judgement };
        let worst = runs.missed.iter().rev().max_by_key(|(_, outcome)| outcome.verdict);
        if let Some((run, outcome)) = worst.filter(|(_, outcome)| outcome.verdict > judgement.outcome.verdict) {
            (judgement.outcome, judgement.run) = (outcome.clone(), Some(*run));
        }
        if runs.counts[Verdict::Fail as usize] > 0 {
            judgement.outcome.verdict = Verdict::Fail;
        }
        Judgement { every_run: Some(runs), ..judgement }
    }
}

/// The verdict and the table of one try. In a `damaged` capture, messages may be missing after a UE's last.
fn table(tried: &Tried<'_>, damaged: bool) -> (Verdict, Vec<StepOutcome>) {
    let rows = tried.ending.rows(tried.script, damaged && tried.is_last);
    let has = |verdict| rows.iter().any(|row| row.verdict == verdict);
    let verdict = match tried.verdict() {
        Verdict::Fail if !has(StepVerdict::Fail) => Verdict::Inconclusive,
        Verdict::Pass if has(StepVerdict::Inconclusive) => Verdict::Inconclusive,
        verdict => verdict,
    };
    (verdict, rows)
}

fn of_the_runs(plan: &Plan, runs: EveryRun<'_>, damaged: bool) -> RunOutcomes {
    let mut outcomes = RunOutcomes { counts: runs.counts, missed: Vec::new() };
    for (number, tried) in runs.missed {
        let (verdict, steps) = table(&tried, damaged);
        outcomes.counts[tried.verdict() as usize] -= 1;
        outcomes.counts[verdict as usize] += 1;
        outcomes.missed.push((number, Outcome { plan: plan.name.clone(), ue: Some(tried.ue), verdict, steps }));
    }
    outcomes
}

/// The verdict where any run of a UE may meet the plan.
fn of_the_ues(plan: &Plan, candidates: &Candidates<'_>, damaged: bool) -> Judgement {
    let needed: Vec<_> = plan.scripts.iter().map(|script| script.ues).collect();
    let mut outcome = Outcome { plan: plan.name.clone(), ue: None, verdict: Verdict::Pass, steps: Vec::new() };
    let mut run = None;
    for (index, (script, assigned)) in plan.scripts.iter().zip(candidates.assign(&needed)).enumerate() {
        let binds_all = needed == [1] && script.only_forbids();
        let assigned = binds_all.then(|| candidates.worst(index)).flatten().unwrap_or(assigned);
        let (own_verdict, mut rows) = match assigned.shown {
            Some(tried) => table(tried, damaged),
            None => (Verdict::Fail, script.steps.iter().map(skipped).collect()),
        };
        let excuse = match assigned.shown {
            _ if candidates.is_empty() => Some("no UE's signalling could be read"),
            _ if candidates.crowded => Some("the limit on kinds of UE was reached"),
            None => damaged.then_some(DAMAGED),
            Some(tried) => (own_verdict < tried.verdict()).then_some(DAMAGED),
        };
        let verdict = match assigned.verdict {
            Verdict::Fail if excuse.is_some() => Verdict::Inconclusive,
            Verdict::Pass => own_verdict,
            verdict => verdict,
        };
        if needed != [1] {
            rows.insert(0, heading(index, script, &assigned, verdict, excuse));
        } else if let (None, Some(first)) = (assigned.shown, rows.first_mut()) {
            (first.verdict, first.detail) = (verdict.into(), excuse.unwrap_or_default().into());
        }
        if index == 0 || verdict > outcome.verdict {
            (outcome.verdict, outcome.ue) = (verdict, assigned.shown.map(|tried| tried.ue));
            run = assigned.shown.and_then(|tried| tried.run);
        }
        outcome.steps.extend(rows);
    }
    Judgement { outcome, run, every_run: None }
}

/// The row above the steps of one `[[ue]]` table.
fn heading(
    index: usize,
    script: &Script,
    assigned: &Assigned<'_>,
    verdict: Verdict,
    excuse: Option<&str>,
) -> StepOutcome {
    let mut details = Vec::new();
    if assigned.verdict == Verdict::Fail {
        details.push(format!("{} did", assigned.ues));
        details.extend(excuse.map(String::from));
    }
    details
        .push(assigned.shown.map_or("the capture has no other UE".into(), |tried| format!("UE {} is shown", tried.ue)));
    StepOutcome {
        step: format!("ue{}", index + 1),
        direction: None,
        expected: match script.ues {
            1 => "1 UE goes through these steps".into(),
            ues => format!("{ues} UEs go through these steps"),
        },
        verdict: verdict.into(),
        frame: None,
        detail: details.join("; "),
    }
}

impl Observer for Matcher<'_> {
    fn observe(&mut self, ue: UeId, at: Stamp, observation: Observation<'_>) {
        self.ues.observe(ue, at, observation, &mut self.judge);
    }
}
