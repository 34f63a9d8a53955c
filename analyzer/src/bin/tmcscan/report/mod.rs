//! The reports of `tmcscan check`.

mod html;
pub mod json;
mod junit;
mod markup;
pub mod text;
pub mod wording;

use std::io::{self, Write};

use tmc_analyzer::plan::{Outcome, Procedure};
use tmc_analyzer::{Summary, Verdict};

use crate::transcript::{Scope, Transcript};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    #[default]
    Text,
    Json,
    Jsonl,
    Junit,
    Html,
}

impl Format {
    pub fn write(self, captures: &[CaptureReport], out: &mut dyn Write) -> io::Result<()> {
        match self {
            Self::Text => text::write(captures, out),
            Self::Json => json::write(captures, out),
            Self::Jsonl => json::write_lines(captures, out),
            Self::Junit => junit::write(captures, out),
            Self::Html => html::write(captures, out),
        }
    }

    /// How much of the exchange it shows.
    pub fn scope(self) -> Scope {
        match self {
            Self::Text => Scope::Tmc,
            Self::Json | Self::Jsonl | Self::Junit => Scope::Nothing,
            Self::Html => Scope::Everything,
        }
    }
}

/// The verdict of a whole run.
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
