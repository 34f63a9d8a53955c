//! What the reports are written from.

use std::collections::BTreeMap;

use super::transcript::Transcript;
use crate::plan::{Judgement, Procedure};
use crate::{Rule, Summary, Verdict};

/// The worst of the captures' verdicts.
pub fn verdict(captures: &[CaptureReport]) -> Verdict {
    captures.iter().map(CaptureReport::verdict).max().unwrap_or(Verdict::Inconclusive)
}

/// Everything known about one input.
#[derive(Clone, Debug, Default)]
pub struct CaptureReport {
    /// The path as given. It is untrusted text.
    pub path: String,
    /// Why it could not be read at all. The rest is then empty.
    pub error: Option<String>,
    pub summary: Summary,
    pub totals: Totals,
    pub transcript: Transcript,
    pub procedures: Vec<Procedure>,
    /// One for each `--expect`.
    pub plans: Vec<Judgement>,
}

/// How many there are of what is listed only up to a limit.
#[derive(Clone, Debug, Default)]
pub struct Totals {
    pub findings: BTreeMap<Rule, u64>,
    pub procedures: u64,
    pub loops_with_data: u64,
    /// The other loops, by the reason that their data was not checked.
    pub loops_not_checked: BTreeMap<&'static str, u64>,
}

impl CaptureReport {
    /// The worst of the rules' verdict and the plans'. An input that was not read is inconclusive.
    pub fn verdict(&self) -> Verdict {
        let own = if self.error.is_some() { Verdict::Inconclusive } else { self.summary.verdict };
        self.plans.iter().map(|plan| plan.outcome.verdict).fold(own, Verdict::max)
    }

    pub(super) fn has_several_runs(&self) -> bool {
        self.summary.counts.runs > 1
    }
}
