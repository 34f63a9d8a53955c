//! What the readers of text share: lines and times.

mod lines;
pub(super) mod time;

pub(super) use lines::{Line, Lines, MAX_LINE};
