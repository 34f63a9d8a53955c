//! One test case of one UE, and its verdict.

use tmc_dissector::UeId;

use crate::Severity;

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
