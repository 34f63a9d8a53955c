//! What is known of a UE, and since when.

use crate::Known;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Truth {
    Yes,
    No,
    /// The capture does not show. A request that needs it is still owed its answer.
    #[default]
    Unknown,
    /// A fault has left it open. A request that needs it may go unanswered.
    Unspecified,
}

/// Whether a test function is on.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct State {
    pub truth: Truth,
    /// The frame that settled it.
    pub since: u64,
    /// What happened there, as a clause for a finding.
    pub cause: &'static str,
    /// Whether the SS may believe otherwise, as after a request that the UE had to discard.
    pub is_contested: bool,
}

impl State {
    pub(crate) fn new(truth: Truth, since: u64, cause: &'static str) -> Self {
        Self { truth, since, cause, is_contested: false }
    }

    pub(crate) fn is(self, truth: Truth) -> bool {
        self.truth == truth
    }

    /// Whether a request that goes against it is a fault of its own.
    pub(crate) fn is_plainly(self, truth: Truth) -> bool {
        self.is(truth) && !self.is_contested
    }

    /// Something unseen may have changed it.
    pub(crate) fn blur(&mut self) {
        let truth = if self.is(Truth::Unspecified) { Truth::Unspecified } else { Truth::Unknown };
        *self = Self::new(truth, 0, "");
    }

    /// Something may have ended it.
    pub(crate) fn doubt(&mut self) {
        if !self.is(Truth::No) {
            self.blur();
        }
    }

    /// Ends it. What was off already keeps its cause.
    pub(crate) fn end(&mut self, frame: u64, cause: &'static str) {
        if !self.is_plainly(Truth::No) {
            *self = Self::new(Truth::No, frame, cause);
        }
    }
}

impl From<State> for Known {
    fn from(state: State) -> Self {
        match state.truth {
            Truth::Yes => Self::Yes,
            Truth::No => Self::No,
            Truth::Unknown | Truth::Unspecified => Self::Unknown,
        }
    }
}

/// Which identities from 0 to 127 are in use, such as those of bearers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct IdSet {
    pub sure: u128,
    pub possible: u128,
    /// The frame of the last change.
    pub since: u64,
}

impl Default for IdSet {
    fn default() -> Self {
        Self { sure: 0, possible: u128::MAX, since: 0 }
    }
}

impl IdSet {
    pub(crate) fn bit(id: u8) -> u128 {
        1u128.checked_shl(id.into()).unwrap_or(0)
    }

    pub(crate) fn empty(since: u64) -> Self {
        Self { sure: 0, possible: 0, since }
    }

    pub(crate) fn is_empty(self) -> bool {
        self.possible == 0
    }

    pub(crate) fn is_exact(self) -> bool {
        self.sure == self.possible
    }

    pub(crate) fn lacks(self, id: u8) -> bool {
        self.possible & Self::bit(id) == 0
    }

    pub(crate) fn add(&mut self, id: u8, frame: u64) {
        *self = Self { sure: self.sure | Self::bit(id), possible: self.possible | Self::bit(id), since: frame };
    }

    pub(crate) fn keep_only(&mut self, ids: u128, frame: u64) {
        *self = Self { sure: self.sure & ids, possible: self.possible & ids, since: frame };
    }

    pub(crate) fn remove(&mut self, id: u8, frame: u64) {
        self.keep_only(!Self::bit(id), frame);
    }

    /// The identities that are surely in use, such as `1, 2`, or `none`.
    pub(crate) fn list(self) -> String {
        let ids: Vec<_> = (0..128).filter(|&id| self.sure & Self::bit(id) != 0).map(|id| id.to_string()).collect();
        if ids.is_empty() { "none".into() } else { ids.join(", ") }
    }
}
