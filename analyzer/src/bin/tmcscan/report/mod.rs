//! The reports of `tmcscan check`.

use tmc_analyzer::plan::{Outcome, Procedure};
use tmc_analyzer::{Summary, Verdict};

use crate::transcript::Transcript;

/// Everything known about one input.
#[derive(Clone, Debug, Default)]
pub struct CaptureReport {
    /// The path as given. It is untrusted text.
    pub path: String,
    /// Why it could not be read at all. The rest is then empty.
    pub error: Option<String>,
    pub summary: Summary,
    pub transcript: Transcript,
    pub procedures: Vec<Procedure>,
    /// One for each `--expect`.
    pub plans: Vec<Outcome>,
}

impl CaptureReport {
    /// The worst of the rules' verdict and the plans'. An input that was not read is inconclusive.
    pub fn verdict(&self) -> Verdict {
        let own = if self.error.is_some() { Verdict::Inconclusive } else { self.summary.verdict };
        self.plans.iter().map(|plan| plan.verdict).fold(own, Verdict::max)
    }
}
