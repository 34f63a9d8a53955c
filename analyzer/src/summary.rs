//! The result of auditing one capture.

use std::collections::BTreeMap;

use tmc_dissector::Stamp;

use crate::{Finding, LoopReport};

/// The outcome of an audit. The greater one outranks the lesser.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Verdict {
    /// Everything was read, and nothing worse than a warning was found.
    #[default]
    Pass,
    /// Something could not be examined.
    Inconclusive,
    /// There is an error.
    Fail,
}

impl Verdict {
    /// `pass`, `inconclusive` or `fail`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Pass => "pass",
            Self::Inconclusive => "inconclusive",
            Self::Fail => "fail",
        }
    }
}

/// How much was read.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counts {
    /// Frames.
    pub frames: u64,
    /// NAS messages, each counted once.
    pub nas: u64,
    /// Those that had to be deciphered, and were.
    pub deciphered: u64,
    /// Those whose MAC was verified.
    pub verified: u64,
    /// Those that are TMC.
    pub tmc: u64,
    /// Signalling messages that stayed unreadable.
    pub unreadable: u64,
    /// What was skipped, by reason.
    pub skipped: BTreeMap<&'static str, u64>,
}

/// The verdict on one capture, and what it rests on.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Summary {
    /// The verdict.
    pub verdict: Verdict,
    /// How much was read.
    pub counts: Counts,
    /// The findings, in frame order.
    pub findings: Vec<Finding>,
    /// The last frame, where there is one.
    pub end: Option<Stamp>,
    /// Each loop of mode A or B.
    pub loops: Vec<LoopReport>,
}
