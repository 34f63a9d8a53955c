//! The plan format: TOML in, a tree of steps out.

mod circumstance;
mod field;
mod name;
mod pattern;
mod plan;
mod read;
mod read_fields;
mod read_steps;
mod script;
mod source;

pub(super) use self::field::{Bound, FieldValue};
pub(super) use self::name::Name;
pub(crate) use self::name::advice;
pub(super) use self::pattern::{Mismatch, Shown};
pub use self::plan::Plan;
pub(super) use self::plan::Scope;
pub(super) use self::read::read;
pub(super) use self::read_steps::{MAX_MEMBERS, MAX_STEPS};
pub(super) use self::script::{Node, Presence, Script, Seconds, Shape, Step};
pub(super) use self::source::MAX_REPEAT;
