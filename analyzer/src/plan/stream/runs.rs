//! Cuts one UE's inputs into runs.
//!
//! The analyzer begins a run at its first NAS message and ends it at a switch-off. A plan also wants the connection
//! set-up before the one, and the release after the other. So here a run lasts up to the set-up of the next.

use std::time::Duration;

use tmc_dissector::rrc::Kind;
use tmc_dissector::{Stamp, System, UeId};

use super::history::History;
use super::message::{Body, Input};
use crate::RunEnding;

/// The most inputs that wait to learn which run they belong to.
const MAX_WAITING: usize = 16;
/// A request that follows an unanswered one within this time repeats it. T300 is 2 s at most (TS 38.331 6.3.2).
const RETRY: Duration = Duration::from_secs(3);

/// Something that keeps a state for each UE.
pub(crate) trait Follower {
    type State;

    fn begin(&mut self, shows_rrc: bool) -> Self::State;
    fn feed(&mut self, state: &mut Self::State, input: &Input<'_>);
    fn end_run(&mut self, state: &mut Self::State, end: RunEnd);
    /// The UE is let go, or the capture is over. Its last run has been ended.
    fn end(&mut self, ue: UeId, state: Self::State);
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct RunEnd {
    pub ue: UeId,
    /// `None` for inputs that the analyzer gave no run.
    pub number: Option<u32>,
    /// The system of its last NAS message.
    pub system: Option<System>,
    /// Whether a message, a command or the next run shows that the UE was switched off.
    pub switched_off: bool,
    /// Whether the capture shows no later run of the UE.
    pub is_last: bool,
    /// Whether its last connection was seen to end.
    pub idle: bool,
}

/// An input, or what the analyzer says of runs.
#[derive(Clone, Debug)]
pub(super) enum Item<'a> {
    Input(Input<'a>),
    RunBegan(u32),
    RunEnded(Stamp, u32, RunEnding),
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Phase {
    #[default]
    Open,
    /// The analyzer has ended the run, whose last messages may follow.
    Ending(RunEnding),
    /// The run is over, and the next has not begun or was not asked for.
    Between,
}

pub(super) struct Runs<S> {
    state: S,
    number: Option<u32>,
    phase: Phase,
    /// The run that begins with the next input.
    next: Option<u32>,
    history: History,
    /// A release and a connection set-up, which are the next run's if it begins here.
    waiting: Vec<Input<'static>>,
    last: Stamp,
}

fn set_up_kind(input: &Input<'_>) -> Option<Kind> {
    let Input::Message(message) = input else { return None };
    match message.body {
        Body::Rrc(_, kind @ (Kind::SetupRequest | Kind::Reject | Kind::Setup | Kind::SetupComplete)) => Some(kind),
        _ => None,
    }
}

impl<S> Runs<S> {
    pub fn new(state: S) -> Self {
        let (history, waiting, last) = Default::default();
        Self { state, number: None, phase: Phase::Open, next: None, history, waiting, last }
    }

    pub fn push(&mut self, ue: UeId, item: Item<'_>, follower: &mut impl Follower<State = S>) {
        match item {
            Item::RunBegan(number) => self.next = Some(number),
            Item::RunEnded(_, number, _) if self.number != Some(number) || self.phase == Phase::Between => {}
            Item::RunEnded(at, _, RunEnding::NextRun) => self.end_before(ue, at, follower),
            Item::RunEnded(_, _, ending) => self.phase = Phase::Ending(ending),
            Item::Input(input) => self.input(ue, input, follower),
        }
    }

    fn input(&mut self, ue: UeId, input: Input<'_>, follower: &mut impl Follower<State = S>) {
        let is_set_up = match input {
            Input::Released(_) => true,
            Input::Gap(..) => !self.waiting.is_empty(),
            Input::Message(_) => set_up_kind(&input).is_some(),
        };
        if is_set_up {
            if self.waiting.len() == MAX_WAITING {
                let oldest = self.waiting.remove(0);
                self.feed(oldest, follower);
            }
            return self.waiting.push(input.into_owned());
        }
        if let Some(number) = self.next.take() {
            let attaches = matches!(&input, Input::Message(message) if message.switches_on());
            // A UE that turns out to be an earlier one has had a run of its own, which only an attach keeps apart.
            if self.number.is_some() && (attaches || self.phase != Phase::Open) {
                self.end_before(ue, input.at(), follower);
            }
            if self.number.is_none() || self.phase == Phase::Between {
                (self.number, self.phase) = (Some(number), Phase::Open);
            }
        }
        self.flush(self.waiting.len(), follower);
        self.feed(input, follower);
    }

    fn feed(&mut self, mut input: Input<'_>, follower: &mut impl Follower<State = S>) {
        if self.phase != Phase::Between {
            self.last = input.at();
            self.history.note(&mut input);
            follower.feed(&mut self.state, &input);
        }
    }

    /// Feeds the first `count` of the waiting inputs.
    fn flush(&mut self, count: usize, follower: &mut impl Follower<State = S>) {
        let mut waiting = std::mem::take(&mut self.waiting);
        waiting.drain(..count).for_each(|input| self.feed(input, follower));
        self.waiting = waiting;
    }

    /// The frame from which the waiting inputs lead up to a first NAS message at `at`.
    fn start_of_set_up(&self, at: Stamp) -> u64 {
        let (mut start, mut has_request) = (at, false);
        for (input, kind) in self.waiting.iter().rev().filter_map(|input| Some((input, set_up_kind(input)?))) {
            let is_near = start.since(input.at()).is_none_or(|pause| pause <= RETRY);
            if !(kind == Kind::Reject || (is_near && (!has_request || kind == Kind::SetupRequest))) {
                break;
            }
            (start, has_request) = (input.at(), has_request || kind == Kind::SetupRequest);
        }
        start.frame
    }

    /// Ends the run, as the next one has its first NAS message at `at`.
    fn end_before(&mut self, ue: UeId, at: Stamp, follower: &mut impl Follower<State = S>) {
        let start = self.start_of_set_up(at);
        self.flush(self.waiting.iter().take_while(|input| input.at().frame < start).count(), follower);
        // A release that only the new connection shows says nothing of how the run ended.
        self.waiting.retain(|input| !matches!(input, Input::Released(_)));
        self.end_run(ue, false, true, follower);
    }

    fn end_run(&mut self, ue: UeId, is_last: bool, idle: bool, follower: &mut impl Follower<State = S>) {
        let lost_power = match std::mem::replace(&mut self.phase, Phase::Between) {
            Phase::Between => return,
            Phase::Ending(RunEnding::Command) => true,
            _ => !is_last,
        };
        let history = std::mem::take(&mut self.history);
        if let Some(message) = history.power_off(self.last, lost_power) {
            follower.feed(&mut self.state, &Input::Message(message));
        }
        let (number, system, switched_off) = (self.number, history.system, history.switched_off || lost_power);
        follower.end_run(&mut self.state, RunEnd { ue, number, system, switched_off, is_last, idle });
    }

    /// Nothing more comes of the UE. `idle` where its last connection was seen to end.
    pub fn end(mut self, ue: UeId, idle: bool, follower: &mut impl Follower<State = S>) {
        if self.history.switched_off {
            self.waiting.retain(|input| set_up_kind(input).is_none());
        }
        self.flush(self.waiting.len(), follower);
        self.end_run(ue, true, idle, follower);
        follower.end(ue, self.state);
    }
}
