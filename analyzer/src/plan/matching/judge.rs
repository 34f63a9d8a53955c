//! Tries each run or UE on each script of a plan, and keeps what the verdict needs.

use std::collections::BTreeMap;

use rustc_hash::FxHashSet;
use tmc_dissector::{Stamp, System, UeId};

use super::assignment::{Candidates, Tried};
use super::attempt::Attempt;
use super::automaton::Automaton;
use super::ending::{CaptureEnd, Finish};
use crate::plan::format::{Plan, Scope};
use crate::plan::outcome::RunOutcomes;
use crate::plan::stream::{Follower, Input, RunEnd};
use crate::{Known, Verdict};

pub(super) struct Judge<'p> {
    plan: &'p Plan,
    /// Those without RRC, then those with it. The script for EPS comes last.
    automata: [Vec<Automaton<'p>>; 2],
    pub candidates: Candidates<'p>,
    pub every_run: Option<EveryRun<'p>>,
    /// Once the capture is over: its last frame, and the UEs that still had time to answer.
    pub end: Option<(Stamp, FxHashSet<UeId>)>,
}

/// The runs that have begun the plan.
#[derive(Default)]
pub(super) struct EveryRun<'p> {
    /// By [`Verdict`].
    pub counts: [u64; 3],
    pub missed: BTreeMap<u32, Tried<'p>>,
}

pub(super) struct UeAttempts<'p> {
    with_rrc: bool,
    /// One for each automaton.
    open: Vec<Attempt>,
    /// For each script, the run that stands for the UE so far.
    kept: Vec<Tried<'p>>,
    /// How its last run ended, where the plan is held against all its messages.
    last: Option<RunEnd>,
}

impl<'p> Judge<'p> {
    pub fn new(plan: &'p Plan, every_run: bool) -> Self {
        let scripts = || plan.scripts.iter().chain(&plan.in_eps);
        let automata = [false, true].map(|rrc| scripts().map(|script| Automaton::new(script, rrc)).collect());
        Self {
            plan,
            automata,
            candidates: Candidates::default(),
            every_run: every_run.then(EveryRun::default),
            end: None,
        }
    }

    fn attempts(&self, mid_call: bool) -> Vec<Attempt> {
        self.automata[0].iter().map(|_| Attempt::new(mid_call)).collect()
    }

    fn is_by_run(&self) -> bool {
        self.plan.scope == Scope::Run || self.every_run.is_some()
    }

    /// Ends a UE's open attempts.
    fn conclude(&mut self, attempts: &mut UeAttempts<'p>, end: RunEnd) {
        let RunEnd { ue, switched_off, is_last, idle, .. } = end;
        let capture = self.end.as_ref().filter(|_| is_last);
        let capture = capture.map(|(at, early)| CaptureEnd { at: *at, early: early.contains(&ue), idle });
        let (finish, run) = (Finish { switched_off, is_last, capture }, end.number.filter(|_| self.is_by_run()));
        let open = std::mem::replace(&mut attempts.open, self.attempts(false));
        let mut open: Vec<_> = open.into_iter().zip(&self.automata[usize::from(attempts.with_rrc)]).collect();
        if self.plan.in_eps.is_some() {
            open.remove(usize::from(end.system != Some(System::Eps)));
        }
        let conclude = |(attempt, automaton): (Attempt, &Automaton<'p>)| {
            let (script, begun) = (automaton.script, attempt.begun());
            let ending = attempt.finish(automaton, self.plan.skip_rrc, finish);
            (Tried { ue, run, script, ending, is_last }, begun)
        };
        let each: Vec<_> = open.into_iter().map(conclude).collect();
        if let Some(runs) = &mut self.every_run {
            runs.add(&each);
        }
        for (index, (tried, _)) in each.into_iter().enumerate() {
            match attempts.kept.get_mut(index) {
                None => attempts.kept.push(tried),
                Some(kept) if stands_for_the_ue(&tried, kept) => *kept = tried,
                Some(_) => {}
            }
        }
    }
}

/// One run is enough to meet a script, but what only forbids binds them all.
fn stands_for_the_ue(later: &Tried<'_>, kept: &Tried<'_>) -> bool {
    if later.script.only_forbids() {
        later.verdict() > kept.verdict()
    } else {
        later.ending.nearness() > kept.ending.nearness()
    }
}

impl<'p> EveryRun<'p> {
    /// A run has to meet one of the scripts that it begins.
    fn add(&mut self, each: &[(Tried<'p>, Known)]) {
        let counts = |(tried, begun): &&(Tried<'p>, Known)| match begun {
            Known::Yes => true,
            Known::Unknown => tried.verdict() != Verdict::Fail,
            Known::No => tried.script.only_forbids(),
        };
        let nearest = each.iter().filter(counts).map(|(tried, _)| tried).max_by_key(|tried| tried.ending.nearness());
        let Some((tried, run)) = nearest.and_then(|tried| Some((tried, tried.run?))) else { return };
        self.counts[tried.verdict() as usize] += 1;
        if tried.verdict() != Verdict::Pass && self.missed.len() < RunOutcomes::LIMIT {
            self.missed.insert(run, tried.clone());
        }
    }
}

impl<'p> Follower for Judge<'p> {
    type State = UeAttempts<'p>;

    fn begin(&mut self, shows_rrc: bool) -> Self::State {
        let with_rrc = shows_rrc && !self.plan.skip_rrc;
        UeAttempts { with_rrc, open: self.attempts(true), kept: Vec::new(), last: None }
    }

    fn feed(&mut self, attempts: &mut Self::State, input: &Input<'_>) {
        for (attempt, automaton) in attempts.open.iter_mut().zip(&mut self.automata[usize::from(attempts.with_rrc)]) {
            attempt.feed(automaton, self.plan.skip_rrc, input);
        }
    }

    fn end_run(&mut self, attempts: &mut Self::State, end: RunEnd) {
        if self.is_by_run() {
            self.conclude(attempts, end);
        } else {
            attempts.last = Some(end);
        }
    }

    fn end(&mut self, _ue: UeId, mut attempts: Self::State) {
        if let Some(end) = attempts.last {
            self.conclude(&mut attempts, end);
        }
        self.candidates.add(attempts.kept);
    }
}
