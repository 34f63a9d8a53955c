//! How much a finding weighs, and whom it blames.

use tmc_dissector::Direction;

/// How a finding bears on the verdict.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Severity {
    /// Information.
    Note,
    /// Suspect, but the capture still passes.
    Warning,
    /// Something could not be examined.
    Inconclusive,
    /// The capture fails.
    Error,
}

impl Severity {
    /// `note`, `warning`, `inconclusive` or `error`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Note => "note",
            Self::Warning => "warning",
            Self::Inconclusive => "inconclusive",
            Self::Error => "error",
        }
    }
}

/// Who is at fault.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    /// The system simulator.
    Ss,
    /// The device under test.
    Ue,
    /// Whoever sent the message. A finding has this side only where the direction is unknown.
    Sender,
    /// Neither: the capture falls short.
    Capture,
}

impl Side {
    /// `ss`, `ue`, `sender` or `capture`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Ss => "ss",
            Self::Ue => "ue",
            Self::Sender => "sender",
            Self::Capture => "capture",
        }
    }

    pub(crate) fn sending(direction: Option<Direction>) -> Self {
        match direction {
            Some(Direction::Downlink) => Self::Ss,
            Some(Direction::Uplink) => Self::Ue,
            None => Self::Sender,
        }
    }
}
