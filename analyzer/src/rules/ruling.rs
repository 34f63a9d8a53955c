//! What the specification makes of a request in the UE's present state.

use crate::model::{State, Truth};
use crate::{Finding, Rule};

pub(crate) enum Ruling {
    Specified,
    /// It is unspecified, or may be, through a fault that is already reported.
    Open,
    Fault(Box<Finding>),
}

pub(super) fn fault(rule: Rule, message: String, related: impl IntoIterator<Item = u64>) -> Ruling {
    Ruling::Fault(Box::new(Finding::new(rule, message).related(related)))
}

impl Ruling {
    /// For a request that breaks no rule of its own, and needs each state to be as given.
    pub(super) fn resting_on(needs: &[(State, Truth)]) -> Self {
        let is_met = |&(state, needed): &(State, Truth)| state.is(needed) || state.is(Truth::Unknown);
        if needs.iter().all(is_met) { Self::Specified } else { Self::Open }
    }
}
