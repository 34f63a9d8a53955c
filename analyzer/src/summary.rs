//! The result of auditing one capture.

use std::collections::BTreeMap;

use tmc_dissector::{Stamp, UeId};

use crate::{Finding, LoopReport, Outcomes, Severity};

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

impl From<Severity> for Verdict {
    fn from(severity: Severity) -> Self {
        match severity {
            Severity::Error => Self::Fail,
            Severity::Inconclusive => Self::Inconclusive,
            Severity::Warning | Severity::Note => Self::Pass,
        }
    }
}

/// One test case of one UE. It begins at an attach or initial registration, or where the UE is first seen.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Run {
    /// Its number in the capture, from 1 in order of beginning.
    pub number: u32,
    /// Whose it is.
    pub ue: UeId,
    /// The frame of its first NAS message.
    pub first_frame: u64,
    /// Its last frame.
    pub last_frame: u64,
    /// The verdict on it alone.
    pub verdict: Verdict,
    /// How it ended.
    pub ending: RunEnding,
    /// Its TMC messages.
    pub tmc: u64,
}

/// How a [`Run`] ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum RunEnding {
    /// The UE detaches or deregisters because it is switched off.
    SwitchOff,
    /// An AT or MMI command switches the UE off.
    Command,
    /// The UE attaches or registers afresh.
    NextRun,
    /// Nothing more is seen of the UE.
    CaptureEnd,
}

impl RunEnding {
    /// `switch-off`, `command`, `next-run` or `capture-end`.
    pub fn name(self) -> &'static str {
        match self {
            Self::SwitchOff => "switch-off",
            Self::Command => "command",
            Self::NextRun => "next-run",
            Self::CaptureEnd => "capture-end",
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
