//! One UE against one script. Every way through the script that its messages allow is followed.

use std::collections::VecDeque;

use rustc_hash::FxHashSet;

use super::automaton::{Automaton, StateId};
use super::follow::Input;
use super::message::Message;
use super::run::{Ending, Phase, Run, Sighting, Stop};
use super::turn::{Finish, Results, Turn};
use crate::Verdict;

/// The most places in a script at which a capture is tried for having started there.
const MAX_LATE_STARTS: usize = 1024;
/// The most ways through a script that are followed at once for one UE.
const MAX_RUNS: usize = 64;

pub(super) struct Attempt {
    runs: Vec<Run>,
    results: Results,
    /// Whether the UE may have been through some steps before the capture began.
    mid_call: bool,
}

impl Attempt {
    pub fn new() -> Self {
        Self { runs: vec![Run::new()], results: Results::default(), mid_call: true }
    }

    /// `skip_rrc` leaves the RRC steps out, with no doubt about them.
    pub fn feed(&mut self, automaton: &mut Automaton<'_>, skip_rrc: bool, input: &Input<'_>) {
        if self.runs.is_empty() || matches!(input, Input::Message(message) if message.is_rrc() && !automaton.with_rrc) {
            return;
        }
        let joined = match input {
            Input::Message(message) if self.mid_call => self.join_late(automaton, skip_rrc, message),
            _ => Vec::new(),
        };
        let mut turn = Turn { automaton, skip_rrc, next: Vec::new(), results: &mut self.results };
        for mut run in self.runs.drain(..) {
            match input {
                Input::Message(message) => turn.message(run, message),
                Input::Gap(at, direction) => turn.gap(run, *at, *direction),
                Input::Released(at) => {
                    let text = "the end of the connection".into();
                    run.instead.get_or_insert((Sighting { frame: at.frame, text }, false));
                    turn.next.push(run);
                }
            }
        }
        for run in turn.next.into_iter().chain(joined) {
            self.keep(automaton, skip_rrc, run);
        }
        if self.results.nearest.as_ref().is_some_and(|nearest| nearest.verdict() == Verdict::Pass) {
            self.runs = Vec::new();
        }
    }

    /// Where the first message that the script names cannot start it, the runs in which it is a later step.
    fn join_late(&mut self, automaton: &mut Automaton<'_>, skip_rrc: bool, message: &Message<'_>) -> Vec<Run> {
        let named = automaton.script.names(message) && !automaton.script.ignores(message);
        self.mid_call = !named && !message.switches_on();
        let mut joined = Vec::new();
        if !named || message.switches_on() {
            return joined;
        }
        let (mut queue, mut tried) = (VecDeque::from([Run::new()]), FxHashSet::from_iter([StateId::START]));
        while let Some(run) = queue.pop_front() {
            if tried.len() > MAX_LATE_STARTS || !automaton.build(run.state) {
                self.results.crowded = true;
                break;
            }
            let mut turn = Turn { automaton, skip_rrc, next: Vec::new(), results: &mut self.results };
            turn.meet_any(&run, message);
            if run.state == StateId::START && !turn.next.is_empty() {
                break;
            }
            joined.append(&mut turn.next);
            let further = automaton.state(run.state).moves.iter().filter(|due| tried.insert(due.to));
            queue.extend(further.take(MAX_LATE_STARTS).map(|due| turn.before_capture(run.clone(), due)));
        }
        joined
    }

    /// Takes a run on to the next message, unless it is decided or another stands for it.
    fn keep(&mut self, automaton: &mut Automaton<'_>, skip_rrc: bool, run: Run) {
        if !automaton.build(run.state) {
            self.results.crowded = true;
            return self.results.add(run, Some(crowded()));
        }
        let state = automaton.state(run.state);
        let breached = |step: &usize| run.breach(*step).is_some_and(Result::is_ok);
        let counting = run.last_step.is_some_and(|step| automaton.script.steps[step].is_counted());
        if (run.phase == Phase::Over || (state.moves.is_empty() && !counting))
            && state.exit.as_ref().is_some_and(|exit| state.guards.is_empty() || exit.iter().any(breached))
        {
            return Turn { automaton, skip_rrc, next: Vec::new(), results: &mut self.results }
                .finish(run, Finish::Gone);
        }
        let full = self.runs.len() == MAX_RUNS;
        match self.runs.iter_mut().find(|kept| kept.has_same_future(&run, automaton.script.timed)) {
            Some(kept) if (run.doubts, kept.seen) < (kept.doubts, run.seen) => *kept = run,
            Some(_) => {}
            None if full => {
                self.results.crowded = true;
                // The waiting run comes last, and must stay to start later ones.
                if run.phase == Phase::Waiting {
                    self.runs[MAX_RUNS - 1] = run;
                }
            }
            None => self.runs.push(run),
        }
    }

    /// The run that came nearest.
    pub fn finish(mut self, automaton: &Automaton<'_>, skip_rrc: bool, finish: Finish) -> Ending {
        let mut turn = Turn { automaton, skip_rrc, next: Vec::new(), results: &mut self.results };
        self.runs.into_iter().for_each(|run| turn.finish(run, finish));
        let mut nearest = self.results.nearest.unwrap_or_else(|| Ending { run: Run::new(), stop: Some(crowded()) });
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
