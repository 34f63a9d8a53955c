//! Plans: what must happen in a capture, step by step.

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

/// What must happen.
pub struct Plan {}

impl Plan {
    /// Reads a plan file, or finds a built-in plan by name.
    pub fn load(name: &str) -> Result<Self, String> {
        todo!()
    }
}

/// Follows one capture against one plan.
pub struct Matcher<'p>(&'p Plan);

impl<'p> Matcher<'p> {
    /// A matcher that has seen nothing.
    pub fn new(plan: &'p Plan) -> Self {
        Self(plan)
    }

    /// The verdict.
    pub fn finish(self, summary: &crate::Summary) -> Outcome {
        todo!()
    }
}

impl crate::Observer for Matcher<'_> {}

/// Finds the built-in procedures in a capture.
#[derive(Default)]
pub struct Recogniser {}

impl Recogniser {
    /// The procedures seen.
    pub fn finish(self) -> Vec<Procedure> {
        Vec::new()
    }
}

impl crate::Observer for Recogniser {}
