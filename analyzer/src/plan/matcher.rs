//! Holds a capture against a plan.

use rustc_hash::FxHashSet;
use tmc_dissector::{Stamp, UeId};

use super::attempt::Attempt;
use super::automaton::Automaton;
use super::cast::{Candidates, Part};
use super::follow::{Follower, Input, Ues};
use super::run::{DAMAGED, skipped};
use super::script::Script;
use super::turn::Finish;
use super::{Outcome, Plan, StepOutcome, StepVerdict};
use crate::{Observation, Observer, Rule, Summary, Verdict};

/// Observes one capture, and gives a plan's verdict on it.
pub struct Matcher<'p> {
    plan: &'p Plan,
    ues: Ues<Attempts>,
    judge: Judge<'p>,
}

struct Attempts {
    with_rrc: bool,
    /// One for each script.
    each: Vec<Attempt>,
}

struct Judge<'p> {
    /// Those without RRC, then those with it.
    automata: [Vec<Automaton<'p>>; 2],
    skip_rrc: bool,
    candidates: Candidates,
    /// Once the capture is over: its last frame, and the UEs that still had time to answer.
    end: Option<(Stamp, FxHashSet<UeId>)>,
}

impl Follower for Judge<'_> {
    type State = Attempts;

    fn begin(&mut self, shows_rrc: bool) -> Attempts {
        let each = self.automata[0].iter().map(|_| Attempt::new()).collect();
        Attempts { with_rrc: shows_rrc && !self.skip_rrc, each }
    }

    fn feed(&mut self, attempts: &mut Attempts, input: &Input<'_>) {
        for (attempt, automaton) in attempts.each.iter_mut().zip(&mut self.automata[usize::from(attempts.with_rrc)]) {
            attempt.feed(automaton, self.skip_rrc, input);
        }
    }

    fn end(&mut self, ue: UeId, attempts: Attempts, idle: bool) {
        let finish = match &self.end {
            Some((end, early)) => Finish::Capture { end: *end, early: early.contains(&ue), idle },
            None => Finish::Gone,
        };
        let each = attempts.each.into_iter().zip(&self.automata[usize::from(attempts.with_rrc)]);
        self.candidates
            .add(ue, each.map(|(attempt, automaton)| attempt.finish(automaton, self.skip_rrc, finish)).collect());
    }
}

impl<'p> Matcher<'p> {
    /// A matcher that has seen nothing.
    pub fn new(plan: &'p Plan) -> Self {
        let automata = [false, true].map(|rrc| plan.scripts.iter().map(|script| Automaton::new(script, rrc)).collect());
        let judge = Judge { automata, skip_rrc: plan.skip_rrc, candidates: Candidates::default(), end: None };
        Self { plan, ues: Ues::default(), judge }
    }

    /// Ends the capture, whose audit is `summary`.
    pub fn finish(self, summary: &Summary) -> Outcome {
        let Self { plan, ues, mut judge } = self;
        let fired = |rule| summary.findings.iter().filter(move |finding| finding.rule == rule);
        let early = fired(Rule::CaptureEndsEarly).filter_map(|finding| finding.ue).collect();
        let end = summary.end.unwrap_or_default();
        // Damage before a UE's last message has reached it as a gap. This is for what may follow.
        let damaged = fired(Rule::CaptureDamaged).next().is_some();
        judge.end = Some((end, early));
        ues.finish(&mut judge);

        let candidates = judge.candidates;
        let needed: Vec<_> = plan.scripts.iter().map(|script| script.ues).collect();
        let mut outcome = Outcome { plan: plan.name.clone(), ue: None, verdict: Verdict::Pass, steps: Vec::new() };
        for (index, (script, part)) in plan.scripts.iter().zip(candidates.cast(&needed)).enumerate() {
            // Any bystander would meet a plan that only forbids, so every UE has to.
            let binds_all = needed == [1] && script.steps.iter().all(|step| step.presence.forbids());
            let part = binds_all.then(|| candidates.worst(index)).flatten().unwrap_or(part);
            let mut rows = match part.shown {
                Some((_, ending)) => ending.rows(script, damaged),
                None => script.steps.iter().map(skipped).collect(),
            };
            let excuse = match part.shown {
                _ if candidates.is_empty() => Some("no UE's signalling could be read"),
                _ if candidates.crowded => Some("the limit on kinds of UE was reached"),
                None => damaged.then_some(DAMAGED),
                Some((_, ending)) => {
                    ending.stop.as_ref().filter(|stop| damaged && stop.decided_at.is_none()).map(|_| DAMAGED)
                }
            };
            let doubtful = rows.iter().any(|row| row.verdict == StepVerdict::Inconclusive);
            let verdict = match part.verdict {
                Verdict::Fail if excuse.is_some() => Verdict::Inconclusive,
                Verdict::Pass if doubtful => Verdict::Inconclusive,
                verdict => verdict,
            };
            if needed != [1] {
                rows.insert(0, heading(index, script, &part, verdict, excuse));
            } else if let (None, Some(first)) = (part.shown, rows.first_mut()) {
                (first.verdict, first.detail) = (verdict.into(), excuse.unwrap_or_default().into());
            }
            if index == 0 || verdict > outcome.verdict {
                (outcome.verdict, outcome.ue) = (verdict, part.shown.map(|&(ue, _)| ue));
            }
            outcome.steps.extend(rows);
        }
        outcome
    }
}

/// The row above the steps of one `[[ue]]` table.
fn heading(index: usize, script: &Script, part: &Part<'_>, verdict: Verdict, excuse: Option<&str>) -> StepOutcome {
    let mut details = Vec::new();
    if part.verdict == Verdict::Fail {
        details.push(format!("{} did", part.ues));
        details.extend(excuse.map(String::from));
    }
    details.push(part.shown.map_or("the capture has no other UE".into(), |(ue, _)| format!("UE {ue} is shown")));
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
