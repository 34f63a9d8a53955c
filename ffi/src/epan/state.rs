//! What the callbacks share.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::dissection::Given;
use crate::drawing::Drawing;
use crate::preferences::Ignored;
use crate::session::Session;

/// What is kept of the open capture.
pub struct State {
    pub session: Session,
    /// What the dissector named `tmc` was given in the frame being dissected.
    pub given: Vec<Given>,
    pub drawing: Drawing,
    pub ignored: Vec<Ignored>,
}

pub fn state() -> MutexGuard<'static, Option<State>> {
    static STATE: Mutex<Option<State>> = Mutex::new(None);
    STATE.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Runs a callback's body. After a panic, which Rust reports on standard error, it gives the default.
pub fn contained<T: Default>(body: impl FnOnce() -> T) -> T {
    catch_unwind(AssertUnwindSafe(body)).unwrap_or_default()
}

/// Whether the program reads each capture to its end. Only the graphical one goes on capturing after a pass.
pub fn is_batch() -> bool {
    let program = std::env::args_os().next().unwrap_or_default();
    ["tshark", "sharkd", "rawshark"].iter().any(|name| Path::new(&program).ends_with(name))
}

#[test]
fn a_panic_stays_inside_its_callback_and_leaves_the_state_usable() {
    let result: i32 = contained(|| {
        let _held = state();
        panic!("a bug")
    });
    assert_eq!(result, 0);
    assert!(state().is_none());
}
