//! The result of auditing one capture.

use std::collections::BTreeMap;

use tmc_dissector::Stamp;

use crate::{Finding, LoopReport, Outcomes, Run, Verdict};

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
    /// Runs, also those past the limit of [`Summary::runs`].
    pub runs: u64,
    /// Those runs by [`Verdict`], from pass to fail.
    pub run_verdicts: [u64; 3],
    /// Loops of mode A or B, also those past the limit of [`Summary::loops`].
    pub loops: u64,
    /// The packets of all those loops.
    pub packets: Outcomes,
    /// Findings by [`Severity`], from notes to errors, also those past the limit of [`Summary::findings`].
    pub findings: [u64; 4],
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
    /// The runs in order of number: the first 10,000 that pass, and the first 10,000 that do not.
    pub runs: Vec<Run>,
}
