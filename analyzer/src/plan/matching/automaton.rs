//! A script as a state machine, built only as far as messages lead.

use rustc_hash::FxHashMap;

use crate::plan::format::{Node, Script, Shape};

/// The most places in one script that are told apart. Each counted round of a repeat is one.
const MAX_STATES: usize = 100_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct StateId(u32);

impl StateId {
    pub const START: Self = Self(0);
}

/// A step that is due.
#[derive(Debug)]
pub(crate) struct Move<To = StateId> {
    pub step: usize,
    /// The steps that lie before it and take no message: forbidden ones, and RRC that cannot be seen.
    pub crossed: Vec<usize>,
    /// The first step of the overlapping sequence in which it is the second of a round.
    pub follows: Option<usize>,
    pub to: To,
}

impl<To> Move<To> {
    /// The same move, seen from the group around its node.
    fn within<Outer>(self, before: &[usize], to: impl FnOnce(To) -> Outer) -> Move<Outer> {
        Move { step: self.step, crossed: [before, &self.crossed].concat(), follows: self.follows, to: to(self.to) }
    }
}

#[derive(Debug, Default)]
pub(crate) struct State {
    pub moves: Vec<Move>,
    /// The steps crossed in ending here, or `None` where the script cannot end here.
    pub exit: Option<Vec<usize>>,
    /// As `exit`, for a run that ends in a switch-off.
    pub exit_at_switch_off: Option<Vec<usize>>,
    /// The forbidden steps that a message can breach here.
    pub guards: Vec<usize>,
}

/// How far a node has got. The default has not begun.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
struct Position {
    /// The rounds begun. With no upper limit, it stops rising at the lower one.
    rounds: u32,
    /// The later rounds of an overlapping sequence whose first message has come.
    early: u32,
    /// The current member of a sequence, or the chosen alternative.
    member: usize,
    /// That member's position, or every member's in an any-order group. Empty as a round begins.
    parts: Vec<Position>,
}

impl Position {
    fn part(&self, index: usize) -> &Position {
        static FRESH: Position = Position { rounds: 0, early: 0, member: 0, parts: Vec::new() };
        self.parts.get(index).unwrap_or(&FRESH)
    }
}

pub(crate) struct Automaton<'p> {
    pub script: &'p Script,
    /// Whether RRC steps take messages, rather than being crossed.
    pub with_rrc: bool,
    ids: FxHashMap<Position, StateId>,
    states: Vec<Result<State, Position>>,
}

impl<'p> Automaton<'p> {
    pub fn new(script: &'p Script, with_rrc: bool) -> Self {
        let mut automaton = Self { script, with_rrc, ids: FxHashMap::default(), states: Vec::new() };
        automaton.intern(Position::default());
        automaton.build(StateId::START);
        automaton
    }

    /// A state that has been built.
    pub fn state(&self, id: StateId) -> &State {
        static UNBUILT: State = State { moves: Vec::new(), exit: None, exit_at_switch_off: None, guards: Vec::new() };
        self.states[id.0 as usize].as_ref().unwrap_or(&UNBUILT)
    }

    /// Makes a state ready for use. Returns false where [`MAX_STATES`] forbids it.
    #[inline]
    pub fn build(&mut self, id: StateId) -> bool {
        self.states[id.0 as usize].is_ok() || self.build_anew(id)
    }

    #[cold]
    fn build_anew(&mut self, id: StateId) -> bool {
        let Err(position) = &self.states[id.0 as usize] else { return true };
        if self.states.len() > MAX_STATES {
            return false;
        }
        let [exit, exit_at_switch_off] = [false, true].map(|off| self.exit(&self.script.root, position, off));
        let found = self.moves(&self.script.root, position);
        let moves: Vec<_> = found.into_iter().map(|due| due.within(&[], |to| self.intern(to))).collect();
        let crossed = moves.iter().map(|due| &due.crossed).chain(&exit).chain(&exit_at_switch_off).flatten();
        let crossed = crossed.chain(&self.script.never);
        let mut guards: Vec<_> = crossed.copied().filter(|&step| self.script.steps[step].presence.forbids()).collect();
        guards.sort_unstable();
        guards.dedup();
        self.states[id.0 as usize] = Ok(State { moves, exit, exit_at_switch_off, guards });
        true
    }

    fn intern(&mut self, position: Position) -> StateId {
        *self.ids.entry(position).or_insert_with_key(|position| {
            self.states.push(Err(position.clone()));
            StateId(self.states.len() as u32 - 1)
        })
    }

    fn takes_no_message(&self, step: usize) -> bool {
        let step = &self.script.steps[step];
        step.presence.forbids() || (!self.with_rrc && step.pattern.name.is_rrc())
    }

    /// The steps crossed in leaving a node, where it can be left. `off` where the UE is switched off.
    fn exit(&self, node: &Node, at: &Position, off: bool) -> Option<Vec<usize>> {
        if at.rounds == 0 {
            return if node.may_be_left_out(off) { Some(Vec::new()) } else { self.round_exit(node, at, off) };
        }
        let enough = at.rounds >= node.repeat.min || self.round_exit(node, &Position::default(), off).is_some();
        if enough && at.early == 0 { self.round_exit(node, at, off) } else { None }
    }

    /// The steps crossed in ending the current round, where it can end.
    fn round_exit(&self, node: &Node, at: &Position, off: bool) -> Option<Vec<usize>> {
        let fresh = Position::default();
        match &node.shape {
            Shape::Step(step) if self.takes_no_message(*step) => Some(vec![*step]),
            Shape::Step(_) => (at.rounds > 0).then(Vec::new),
            Shape::Sequence { members, .. } => self.exit_all(&members[at.member..], at, off),
            Shape::AnyOrder(members) => self.exit_all(members, at, off),
            Shape::OneOf(members) if at.parts.is_empty() => {
                members.iter().filter_map(|member| self.exit(member, &fresh, off)).min_by_key(Vec::len)
            }
            Shape::OneOf(members) => self.exit(&members[at.member], at.part(0), off),
        }
    }

    fn exit_all(&self, members: &[Node], at: &Position, off: bool) -> Option<Vec<usize>> {
        let mut crossed = Vec::new();
        for (index, member) in members.iter().enumerate() {
            crossed.extend(self.exit(member, at.part(index), off)?);
        }
        Some(crossed)
    }

    /// Each step that is due in a node, with the position after it.
    fn moves(&self, node: &Node, at: &Position) -> Vec<Move<Position>> {
        let mut moves = Vec::new();
        let round_exit = if at.rounds == 0 { Some(Vec::new()) } else { self.round_exit(node, at, false) };
        let more = node.repeat.allows_more_than(at.rounds + at.early);
        if let Some(step) = overlapping_step(node)
            && !self.takes_no_message(step)
            && more
            && (at.early > 0 || round_exit.is_none())
        {
            let to = Position { early: at.early + 1, ..at.clone() };
            moves.push(Move { step, crossed: Vec::new(), follows: None, to });
        }
        if at.rounds > 0 && !matches!(node.shape, Shape::Step(_)) {
            moves.extend(self.round_moves(node, at));
        }
        if let Some(crossed) = round_exit.filter(|_| more || at.early > 0) {
            let rounds = (at.rounds + 1).min(node.repeat.max.unwrap_or(node.repeat.min.max(1)));
            let mut next = Position { rounds, ..Position::default() };
            if at.early > 0 {
                next.early = at.early - 1;
                next.parts.push(Position { rounds: 1, ..Position::default() });
            }
            moves.extend(self.round_moves(node, &next).into_iter().map(|due| due.within(&crossed, |to| to)));
        }
        moves
    }

    fn round_moves(&self, node: &Node, at: &Position) -> Vec<Move<Position>> {
        let mut moves = Vec::new();
        let inside = |member, parts| Position { rounds: at.rounds, early: at.early, member, parts };
        match &node.shape {
            Shape::Step(step) if self.takes_no_message(*step) => {}
            Shape::Step(step) => moves.push(Move { step: *step, crossed: Vec::new(), follows: None, to: at.clone() }),
            Shape::Sequence { members, .. } => {
                let mut crossed = Vec::new();
                for (offset, member) in members[at.member..].iter().enumerate() {
                    let first = overlapping_step(node).filter(|_| at.member == 0 && offset > 0);
                    for due in self.moves(member, at.part(offset)) {
                        let due = due.within(&crossed, |to| inside(at.member + offset, vec![to]));
                        moves.push(Move { follows: first.or(due.follows), ..due });
                    }
                    let Some(passed) = self.exit(member, at.part(offset), false) else { break };
                    crossed.extend(passed);
                }
            }
            Shape::OneOf(members) => {
                let open = members.iter().enumerate().filter(|&(index, _)| at.parts.is_empty() || index == at.member);
                for (index, member) in open {
                    let found = self.moves(member, at.part(0)).into_iter();
                    moves.extend(found.map(|due| due.within(&[], |to| inside(index, vec![to]))));
                }
            }
            Shape::AnyOrder(members) => {
                for (index, member) in members.iter().enumerate() {
                    let among_others = |to| {
                        let mut parts = at.parts.clone();
                        parts.resize(members.len(), Position::default());
                        parts[index] = to;
                        inside(0, parts)
                    };
                    let found = self.moves(member, at.part(index)).into_iter();
                    moves.extend(found.map(|due| due.within(&[], among_others)));
                }
            }
        }
        moves
    }
}

/// The first step of a sequence whose rounds may overlap.
fn overlapping_step(node: &Node) -> Option<usize> {
    match &node.shape {
        Shape::Sequence { members, overlap: true } => members.first()?.single_step(),
        _ => None,
    }
}
