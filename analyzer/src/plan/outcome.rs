//! What plans say of a capture.

use tmc_dissector::{Direction, UeId};

use crate::Verdict;

/// What became of one step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StepVerdict {
    /// It happened as planned, or a forbidden step did not happen.
    Pass,
    /// It did not.
    Fail,
    /// The capture cannot show.
    Inconclusive,
    /// It is optional or an alternative that was not taken, or an earlier step failed.
    Skipped,
}

impl StepVerdict {
    /// `pass`, `fail`, `inconclusive` or `skipped`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Pass => "pass",
            Self::Fail => "fail",
            Self::Inconclusive => "inconclusive",
            Self::Skipped => "skipped",
        }
    }
}

impl From<Verdict> for StepVerdict {
    fn from(verdict: Verdict) -> Self {
        match verdict {
            Verdict::Pass => Self::Pass,
            Verdict::Inconclusive => Self::Inconclusive,
            Verdict::Fail => Self::Fail,
        }
    }
}

/// One row of a plan's verdict table.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct StepOutcome {
    /// The step's label, such as `1a4`.
    pub step: String,
    /// Which way its message travels.
    pub direction: Option<Direction>,
    /// The message, with the values that it must have.
    pub expected: String,
    /// What became of it.
    pub verdict: StepVerdict,
    /// The frame that met it, or that came instead.
    pub frame: Option<u64>,
    /// What came instead, or why the capture cannot show. Empty for a plain pass.
    pub detail: String,
}

/// The verdict of one plan on one capture.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Outcome {
    /// The plan's name.
    pub plan: String,
    /// The UE that met it, or came nearest.
    pub ue: Option<UeId>,
    /// The verdict.
    pub verdict: Verdict,
    /// Each step.
    pub steps: Vec<StepOutcome>,
}

/// A built-in procedure that a UE went through.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Procedure {
    /// The name that `--expect` takes.
    pub name: &'static str,
    /// What it is, with its clause.
    pub title: &'static str,
    /// The UE.
    pub ue: UeId,
    /// Its first frame.
    pub first_frame: u64,
    /// Its last frame.
    pub last_frame: u64,
}

/// A plan's [`Outcome`], and what it says of the runs.
#[derive(Clone, Debug)]
pub struct Judgement {
    /// The verdict, and the steps of the run that accounts for it.
    pub outcome: Outcome,
    /// The run whose steps `outcome` shows.
    pub run: Option<u32>,
    /// Where every run that begins the plan must meet it.
    pub every_run: Option<RunOutcomes>,
}

/// The runs that began a plan.
#[derive(Clone, Debug, Default)]
pub struct RunOutcomes {
    /// How many had each verdict, by [`Verdict`].
    pub counts: [u64; 3],
    /// The first [`Self::LIMIT`] that did not meet it, in order of number.
    pub missed: Vec<(u32, Outcome)>,
}

impl RunOutcomes {
    pub(crate) const LIMIT: usize = 10_000;
}
