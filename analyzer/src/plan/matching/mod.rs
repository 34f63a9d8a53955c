//! Holds messages against a plan.
//!
//! A script becomes an `automaton`. A `branch` is one way through it, which each message moves on (`advance`). An
//! `attempt` follows all the branches of one run. The `judge` gathers the attempts of a capture, and the `matcher`
//! makes one verdict of them.

mod advance;
mod assignment;
mod attempt;
mod automaton;
mod bindings;
mod branch;
mod ending;
mod judge;
mod matcher;

pub(super) use self::automaton::{Automaton, Move, StateId};
pub(super) use self::bindings::Bindings;
pub use self::matcher::Matcher;
