//! One run or UE against one script. Every way through the script that its messages allow is followed.

use std::collections::VecDeque;

use rustc_hash::FxHashSet;

use super::advance::Advance;
use super::automaton::{Automaton, StateId};
use super::branch::{Branch, Phase, Sighting};
use super::ending::{Ending, Finish, Results, Stop};
use crate::plan::stream::{Input, Message};
use crate::{Known, Verdict};

/// The most places in a script at which a capture is tried for having started there.
const MAX_LATE_STARTS: usize = 1024;
/// The most ways through a script that are followed at once for one UE.
const MAX_BRANCHES: usize = 64;

pub(crate) struct Attempt {
    branches: Vec<Branch>,
    results: Results,
    /// Whether the UE may have been through some steps before the capture began.
    mid_call: bool,
}

impl Attempt {
    pub fn new(mid_call: bool) -> Self {
        Self { branches: vec![Branch::new()], results: Results::default(), mid_call }
    }

    /// Whether a message began the script.
    pub fn begun(&self) -> Known {
        self.results.begun.unwrap_or(Known::No)
    }

    /// `skip_rrc` leaves the RRC steps out, with no doubt about them.
    pub fn feed(&mut self, automaton: &mut Automaton<'_>, skip_rrc: bool, input: &Input<'_>) {
        if self.branches.is_empty()
            || matches!(input, Input::Message(message) if message.is_rrc() && !automaton.with_rrc)
        {
            return;
        }
        let joined = match input {
            Input::Message(message) if self.mid_call && !message.is_power_off() => {
                self.join_late(automaton, skip_rrc, message)
            }
            _ => Vec::new(),
        };
        let mut advance = Advance { automaton, skip_rrc, next: Vec::new(), results: &mut self.results };
        for mut branch in self.branches.drain(..) {
            match input {
                Input::Message(message) if message.is_power_off() => advance.power_off(branch, message),
                Input::Message(message) => advance.message(branch, message),
                Input::Gap(at, direction) => advance.gap(branch, *at, *direction),
                Input::Released(at) => {
                    let text = "the end of the connection".into();
                    branch.instead.get_or_insert((Sighting { frame: at.frame, text }, false));
                    advance.next.push(branch);
                }
            }
        }
        for branch in advance.next.into_iter().chain(joined) {
            self.keep(automaton, skip_rrc, branch);
        }
        if self.results.nearest.as_ref().is_some_and(|nearest| nearest.verdict() == Verdict::Pass) {
            self.branches = Vec::new();
        }
    }

    /// Where the first message that the script names cannot start it, the branches in which it is a later step.
    fn join_late(&mut self, automaton: &mut Automaton<'_>, skip_rrc: bool, message: &Message<'_>) -> Vec<Branch> {
        let named = automaton.script.names(message) && !automaton.script.ignores(message);
        self.mid_call = !named && !message.switches_on();
        let mut joined = Vec::new();
        if !named || message.switches_on() {
            return joined;
        }
        let (mut queue, mut tried) = (VecDeque::from([Branch::new()]), FxHashSet::from_iter([StateId::START]));
        while let Some(branch) = queue.pop_front() {
            if tried.len() > MAX_LATE_STARTS || !automaton.build(branch.state) {
                self.results.crowded = true;
                break;
            }
            let mut advance = Advance { automaton, skip_rrc, next: Vec::new(), results: &mut self.results };
            advance.meet_any(&branch, message);
            if branch.state == StateId::START && !advance.next.is_empty() {
                break;
            }
            joined.append(&mut advance.next);
            let further = automaton.state(branch.state).moves.iter().filter(|due| tried.insert(due.to));
            queue.extend(further.take(MAX_LATE_STARTS).map(|due| advance.before_capture(branch.clone(), due)));
        }
        joined
    }

    /// Takes a branch on to the next message, unless it is decided or another stands for it.
    fn keep(&mut self, automaton: &mut Automaton<'_>, skip_rrc: bool, branch: Branch) {
        if !automaton.build(branch.state) {
            self.results.crowded = true;
            return self.results.add(branch, Some(crowded()));
        }
        let mut advance = Advance { automaton, skip_rrc, next: Vec::new(), results: &mut self.results };
        if advance.is_decided(&branch) {
            return advance.finish(branch, Finish::default());
        }
        let full = self.branches.len() == MAX_BRANCHES;
        match self.branches.iter_mut().find(|kept| kept.has_same_future(&branch, automaton.script.timed)) {
            Some(kept) if (branch.doubts, kept.seen) < (kept.doubts, branch.seen) => *kept = branch,
            Some(_) => {}
            None if full => {
                self.results.crowded = true;
                // The waiting branch comes last, and must stay to start later ones.
                if branch.phase == Phase::Waiting {
                    self.branches[MAX_BRANCHES - 1] = branch;
                }
            }
            None => self.branches.push(branch),
        }
    }

    /// The branch that came nearest.
    pub fn finish(mut self, automaton: &Automaton<'_>, skip_rrc: bool, finish: Finish) -> Ending {
        let mut advance = Advance { automaton, skip_rrc, next: Vec::new(), results: &mut self.results };
        self.branches.into_iter().for_each(|branch| advance.finish(branch, finish));
        let mut nearest =
            self.results.nearest.unwrap_or_else(|| Ending { branch: Branch::new(), stop: Some(crowded()) });
        if let Some(stop) = nearest.stop.as_mut().filter(|stop| stop.certain && self.results.crowded) {
            stop.certain = false;
            stop.detail = format!("{}, but {}", stop.detail, crowded().detail);
        }
        nearest
    }
}

fn crowded() -> Stop {
    let detail = "the limit on ways through the plan was reached".into();
    Stop { step: 0, certain: false, near: false, decided_at: None, frame: None, detail }
}
