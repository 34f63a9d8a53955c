//! Finds the built-in procedures in any capture. It is at work in every check, so it keeps one place in
//! each plan and explains nothing. Every built-in plan can be followed without looking back.

use std::sync::LazyLock;

use rustc_hash::FxHashMap;
use tmc_dissector::{Stamp, UeId};

use super::catalogue::{BuiltIn, Sign};
use crate::plan::format::{self, Name, Plan, Shown};
use crate::plan::matching::{Automaton, Bindings, Move, StateId};
use crate::plan::outcome::Procedure;
use crate::plan::stream::{Body, Message, MessageReader, is_switch_off};
use crate::{Known, Observation, Observer, RunEnding};

/// The built-in plans, and those that name each message, as one bit for each.
struct Library {
    plans: Vec<(&'static BuiltIn, Plan)>,
    by_type: [Naming; 256],
    by_name: FxHashMap<&'static str, Naming>,
}

/// The plans that name a message anywhere, and those that can begin with it.
#[derive(Clone, Copy, Default)]
struct Naming {
    anywhere: u32,
    first: u32,
}

const _: () = assert!(BuiltIn::ALL.len() <= u32::BITS as usize);

/// A unit test shows that no plan is left out for a fault in its text.
static LIBRARY: LazyLock<Library> = LazyLock::new(|| {
    let read = |plan: &'static BuiltIn| Some((plan, format::read(plan.source, plan.name, plan.loosely).ok()?));
    let plans: Vec<_> = BuiltIn::ALL.iter().filter(|plan| plan.sign != Sign::None).filter_map(read).collect();
    let (mut by_type, mut by_name) = ([Naming::default(); 256], FxHashMap::default());
    for (index, (_, plan)) in plans.iter().enumerate() {
        let script = &plan.scripts[0];
        let starts = [false, true].map(|with_rrc| Automaton::new(script, with_rrc));
        let first_steps = starts.iter().flat_map(|automaton| &automaton.state(StateId::START).moves);
        let first_names: Vec<_> = first_steps.map(|due| script.steps[due.step].pattern.name).collect();
        for &(name, _) in &script.named {
            let naming = match name {
                Name::Tmc(kind) => &mut by_type[usize::from(kind.0)],
                Name::Nas(name) | Name::Rrc(name) => by_name.entry(name).or_default(),
                Name::AnyTmc | Name::AnyNas | Name::PowerOff => continue,
            };
            naming.anywhere |= 1 << index;
            naming.first |= u32::from(first_names.contains(&name)) << index;
        }
    }
    Library { plans, by_type, by_name }
});

impl Library {
    /// The plans that a message can bear on, of which those in `begun` are under way.
    fn concerning(&self, message: &Message<'_>, begun: u32) -> u32 {
        let pick = |naming: &Naming| naming.first | naming.anywhere & begun;
        let by_name = |name| self.by_name.get(name).map_or(0, pick);
        match &message.body {
            Body::Tmc(octets, _) => octets.get(1).map_or(0, |&kind| pick(&self.by_type[usize::from(kind)])),
            Body::Nas(nas) => by_name(nas.name) | nas.inner.map_or(0, by_name),
            Body::Rrc(name, _) => by_name(name),
            Body::PowerOff { .. } => 0,
        }
    }
}

/// A procedure under way.
struct Cursor {
    plan: usize,
    with_rrc: bool,
    state: StateId,
    first_frame: u64,
    last_frame: u64,
    /// The frame of its last NAS or TMC message.
    last_nas: u64,
    /// `None` while they are empty, as they nearly always stay.
    bindings: Option<Box<Bindings>>,
}

impl Cursor {
    /// Returns whether the message is a step that is due.
    #[inline(always)]
    fn advance(&mut self, automaton: &mut Automaton<'_>, sign: Sign, message: &Message<'_>) -> bool {
        let is_shown = |shown| match (shown, sign) {
            (Shown::All, _) | (Shown::NotCarrier, Sign::Messages) => true,
            (Shown::NotCarrier, Sign::Connection) => message.opens == Known::Yes,
            _ => false,
        };
        let (script, bindings) = (automaton.script, &mut self.bindings);
        let meets = |due: &&Move| match &script.steps[due.step] {
            step if !step.pattern.names(message) => false,
            step if Bindings::are_kept_by(step, due) => {
                step.pattern.judge(message, bindings.as_deref().map_or(&[], Bindings::current)).is_ok_and(is_shown)
            }
            _ => {
                let met = bindings
                    .get_or_insert_default()
                    .meet(script, due, message)
                    .ok()
                    .filter(|&(_, shown)| is_shown(shown));
                met.map(|(next, _)| *bindings = Some(next.into())).is_some()
            }
        };
        let Some(&Move { to, .. }) = automaton.state(self.state).moves.iter().find(meets) else { return false };
        (self.state, self.last_frame) = (to, message.at.frame);
        if !message.is_rrc() {
            self.last_nas = message.at.frame;
        }
        automaton.build(to)
    }
}

#[derive(Default)]
struct Watched {
    reader: MessageReader,
    cursors: Vec<Cursor>,
    /// Whether the list may hold a procedure under this UE's number.
    listed: bool,
    /// Whether its run is known to end in a switch-off.
    switched_off: bool,
    /// Whether it has been seen to attach.
    attached: bool,
}

/// Observes one capture, and lists the built-in procedures that its UEs went through.
#[derive(Default)]
pub struct Recogniser {
    ues: FxHashMap<UeId, Watched>,
    finder: Finder,
}

#[derive(Default)]
struct Finder {
    /// For each plan, without RRC and with it. Each is made when a message first concerns it.
    automata: Box<[[Option<Automaton<'static>>; 2]; BuiltIn::ALL.len()]>,
    found: Vec<Procedure>,
    omitted: u64,
}

impl Recogniser {
    /// The most procedures that are listed for one capture.
    pub const LIMIT: usize = 10_000;

    /// The procedures in the order of their first frames, and how many more there were beyond [`Self::LIMIT`].
    pub fn finish(mut self) -> (Vec<Procedure>, u64) {
        let mut ues: Vec<_> = self.ues.into_iter().filter(|(_, ue)| !ue.cursors.is_empty()).collect();
        ues.sort_unstable_by_key(|&(id, _)| id);
        for (id, ue) in ues {
            self.finder.close_all(id, ue);
        }
        self.finder.found.sort_by_key(|procedure| procedure.first_frame);
        (self.finder.found, self.finder.omitted)
    }

    fn merge(&mut self, id: UeId, earlier: UeId) {
        let Some(later) = self.ues.remove(&id) else { return };
        if later.listed {
            self.finder.found.iter_mut().filter(|found| found.ue == id).for_each(|found| found.ue = earlier);
        }
        let ue = self.ues.entry(earlier).or_default();
        if later.attached {
            self.finder.begin_run(earlier, ue);
        }
        (ue.reader, ue.listed) = (later.reader, ue.listed || later.listed);
        ue.switched_off |= later.switched_off;
        for cursor in later.cursors {
            if let Some(index) = ue.cursors.iter().position(|old| old.plan == cursor.plan) {
                ue.listed |= self.finder.close(earlier, ue.cursors.swap_remove(index), ue.switched_off);
            }
            ue.cursors.push(cursor);
        }
    }
}

impl Finder {
    #[inline]
    fn automaton(&mut self, cursor: &Cursor) -> &mut Automaton<'static> {
        self.automata[cursor.plan][usize::from(cursor.with_rrc)]
            .get_or_insert_with(|| Automaton::new(&LIBRARY.plans[cursor.plan].1.scripts[0], cursor.with_rrc))
    }

    fn take(&mut self, id: UeId, ue: &mut Watched, message: &Message<'_>) {
        if message.switches_on() && message.copy_of.is_none() {
            self.begin_run(id, ue);
        }
        ue.switched_off |= is_switch_off(message);
        if message.flaw.is_some() {
            return;
        }
        let begun = ue.cursors.iter().fold(0, |begun, cursor| begun | 1 << cursor.plan);
        let mut plans = LIBRARY.concerning(message, begun);
        while plans != 0 {
            self.message(id, ue, plans.trailing_zeros() as usize, message);
            plans &= plans - 1;
        }
    }

    fn message(&mut self, id: UeId, ue: &mut Watched, plan: usize, message: &Message<'_>) {
        let sign = LIBRARY.plans[plan].0.sign;
        if let Some(index) = ue.cursors.iter().position(|cursor| cursor.plan == plan) {
            let cursor = &mut ue.cursors[index];
            if message.copy_of.is_some_and(|frame| frame <= cursor.last_nas) || (message.is_rrc() && !cursor.with_rrc) {
                return;
            }
            let automaton = self.automaton(cursor);
            let moved = cursor.advance(automaton, sign, message);
            let due = &automaton.state(cursor.state).moves;
            // A modem logs a NAS message apart from the RRC message that carries it, and earlier.
            let is_early = |due: &Move| {
                let pattern = &automaton.script.steps[due.step].pattern;
                message.carrier.is_none() && !message.is_rrc() && (pattern.name.is_rrc() || pattern.names(message))
            };
            let waits = || cursor.with_rrc && sign != Sign::Messages && due.iter().any(is_early);
            let is_harmless = || waits() || !automaton.script.names(message) || automaton.script.ignores(message);
            if if moved { !due.is_empty() } else { is_harmless() } {
                return;
            }
            ue.listed |= self.close(id, ue.cursors.swap_remove(index), false);
            if moved {
                return;
            }
        }
        let (with_rrc, frame) = (ue.reader.context.shows_rrc(), message.at.frame);
        let mut cursor = Cursor {
            plan,
            with_rrc,
            state: StateId::START,
            first_frame: frame,
            last_frame: 0,
            last_nas: 0,
            bindings: None,
        };
        // A copy shows nothing new, but for the RRC message that it came in.
        let automaton = self.automaton(&cursor);
        if message.copy_of.is_some() || !cursor.advance(automaton, sign, message) {
            return;
        }
        if automaton.state(cursor.state).moves.is_empty() {
            ue.listed |= self.close(id, cursor, false);
        } else {
            ue.cursors.push(cursor);
        }
    }

    /// Lists a procedure if it is whole, and returns whether it did.
    fn close(&mut self, ue: UeId, cursor: Cursor, switched_off: bool) -> bool {
        let state = self.automaton(&cursor).state(cursor.state);
        if state.exit.is_none() && !(switched_off && state.exit_at_switch_off.is_some()) {
            return false;
        }
        if self.found.len() == Recogniser::LIMIT {
            self.omitted += 1;
            return false;
        }
        let (built_in, plan) = &LIBRARY.plans[cursor.plan];
        let Cursor { first_frame, last_frame, .. } = cursor;
        self.found.push(Procedure { name: built_in.name, title: &plan.title, ue, first_frame, last_frame });
        true
    }

    fn close_all(&mut self, id: UeId, mut ue: Watched) {
        if let Some(copy) = ue.reader.owed_copy(None) {
            self.take(id, &mut ue, &copy);
        }
        for cursor in ue.cursors {
            self.close(id, cursor, ue.switched_off);
        }
    }

    /// An attach ends what is under way, but for the connection set-up that it came with.
    fn begin_run(&mut self, id: UeId, ue: &mut Watched) {
        for cursor in ue.cursors.extract_if(.., |cursor| cursor.last_nas > 0) {
            ue.listed |= self.close(id, cursor, true);
        }
        (ue.switched_off, ue.attached) = (false, true);
    }
}

impl Observer for Recogniser {
    fn observe(&mut self, id: UeId, at: Stamp, observation: Observation<'_>) {
        match observation {
            Observation::Tmc(_) | Observation::Nas(_) | Observation::Rrc(_) | Observation::Discarded => {
                let ue = self.ues.entry(id).or_default();
                if let Some(copy) = ue.reader.owed_copy(Some(at)) {
                    self.finder.take(id, ue, &copy);
                }
                if let Some(message) = &ue.reader.read(at, observation) {
                    self.finder.take(id, ue, message);
                }
            }
            Observation::State(state) => _ = self.ues.entry(id).or_default().reader.context.connection(state.connected),
            Observation::SameAs(earlier) => self.merge(id, earlier),
            Observation::Gone => self.ues.remove(&id).into_iter().for_each(|ue| self.finder.close_all(id, ue)),
            Observation::RunEnded(run) if run.ending != RunEnding::CaptureEnd => {
                self.ues.entry(id).and_modify(|ue| ue.switched_off = true);
            }
            _ => {}
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_built_in_plan_reads_and_knows_its_name() {
        for built_in in BuiltIn::ALL {
            assert_eq!(built_in.plan().unwrap().name, built_in.name);
            assert_eq!(built_in.read(built_in.loosely).unwrap().scripts.len(), 1);
        }
    }
}
