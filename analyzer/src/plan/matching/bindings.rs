//! The values that a branch has taken from the messages of its steps.

use super::automaton::Move;
use crate::plan::format::{Bound, FieldValue, Script, Shown, Step};
use crate::plan::stream::Message;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Bindings {
    current: Vec<Bound>,
    /// What the first step of an overlapping sequence has bound, for each round that has got no further.
    waiting: Vec<(usize, Vec<Bound>)>,
    /// The values of `distinct` fields so far, each with its step and its place in that list.
    used: Vec<(usize, usize, FieldValue)>,
    /// For each step that is due once for each PDN connection: how often it came, and how many there are.
    rounds: Vec<(usize, u32, Option<u32>)>,
}

impl Bindings {
    pub fn current(&self) -> &[Bound] {
        &self.current
    }

    /// Whether a move leaves any bindings as they are, so that its step's pattern alone decides.
    pub fn are_kept_by(step: &Step, due: &Move) -> bool {
        due.follows.is_none() && step.binds.is_empty() && step.distinct.is_empty() && !step.per_pdn
    }

    /// Whether a message of a due step's name meets it. Gives the bindings after it, or else the cause.
    pub fn meet(&self, script: &Script, due: &Move, message: &Message<'_>) -> Result<(Self, Shown), String> {
        let step = &script.steps[due.step];
        let mut rounds = self.waiting_for(due).map(|round| self.entering(round));
        // Overlapping rounds may go on in any order, so the message picks its own.
        let fitting = rounds.find(|next| step.pattern.judge(message, &next.current).is_ok());
        let mut next = fitting.unwrap_or_else(|| self.entering_oldest(due));
        let judged = step.pattern.judge(message, &next.current);
        let shown = judged.map_err(|mismatch| mismatch.explain(message, &next.current))?;
        for (place, subject) in step.distinct.iter().enumerate() {
            let used = (due.step, place, subject.value(message));
            if next.used.contains(&used) {
                return Err(format!("it came with {subject} = {} again", used.2));
            }
            next.used.push(used);
        }
        let values = step.binds.iter().map(|&(variable, subject)| (variable, subject.value(message))).collect();
        // Where the capture does not show S1 mode, there is taken to have been one PDN connection.
        next.bind(due.step, step, values, Some(message.background.pdns.unwrap_or(1)));
        Ok((next, shown))
    }

    /// The bindings after a step whose message the capture does not show.
    pub fn after_unseen(&self, script: &Script, due: &Move) -> Self {
        let mut next = self.entering_oldest(due);
        next.bind(due.step, &script.steps[due.step], Vec::new(), None);
        next
    }

    /// Whether a step has come for every PDN connection, so that it is due no more.
    pub fn has_enough_of(&self, step: usize) -> bool {
        self.rounds.iter().any(|&(own, met, pdns)| own == step && pdns.is_some_and(|pdns| met >= pdns))
    }

    /// Whether a step has yet to come for some PDN connection.
    pub fn owes_a_round(&self) -> bool {
        self.rounds.iter().any(|&(_, met, pdns)| pdns.is_some_and(|pdns| met < pdns))
    }

    /// The places in `waiting` of the rounds that a move can go on with.
    fn waiting_for(&self, due: &Move) -> impl Iterator<Item = usize> {
        (0..self.waiting.len()).filter(move |&round| Some(self.waiting[round].0) == due.follows)
    }

    fn entering(&self, round: usize) -> Self {
        let mut next = self.clone();
        let (_, values) = next.waiting.remove(round);
        next.current.retain(|(variable, _)| values.iter().all(|(own, _)| own != variable));
        next.current.extend(values);
        next
    }

    fn entering_oldest(&self, due: &Move) -> Self {
        self.waiting_for(due).next().map_or_else(|| self.clone(), |round| self.entering(round))
    }

    fn bind(&mut self, index: usize, step: &Step, values: Vec<Bound>, pdns: Option<u32>) {
        let is_its_own = |variable: usize| step.binds.iter().any(|&(own, _)| own == variable);
        if !step.overlaps || values.is_empty() {
            self.current.retain(|&(variable, _)| !is_its_own(variable));
        }
        if !step.overlaps {
            self.current.extend(values);
        } else if !step.binds.is_empty() {
            self.waiting.push((index, values));
        }
        match self.rounds.iter_mut().find(|(own, ..)| *own == index) {
            Some((_, met, known)) => (*met, *known) = (*met + 1, known.or(pdns)),
            None => self.rounds.extend(step.per_pdn.then_some((index, 1, pdns))),
        }
    }
}
