//! Plans: what must happen in a capture, step by step.
//!
//! `stream` turns observations into each UE's messages and runs, `format` reads a plan, and `matching` holds the
//! one against the other.

mod builtin;
mod draft;
mod format;
mod load;
mod matching;
mod outcome;
mod stream;

pub use self::builtin::{BuiltIn, Recogniser};
pub use self::draft::Draft;
pub use self::format::Plan;
pub(crate) use self::format::advice;
pub use self::matching::Matcher;
pub(crate) use self::outcome::Judgement;
pub use self::outcome::{Outcome, Procedure, StepOutcome, StepVerdict};
