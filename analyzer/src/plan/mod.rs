//! Plans: what must happen in a capture, step by step.

mod attempt;
mod automaton;
mod builtin;
mod cast;
mod draft;
mod follow;
mod matcher;
mod message;
mod name;
mod pattern;
mod read;
mod recogniser;
mod run;
mod script;
mod source;
mod turn;

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use tmc_dissector::{Direction, UeId};

pub use self::builtin::BuiltIn;
pub use self::draft::Draft;
pub use self::matcher::Matcher;
pub use self::recogniser::Recogniser;
use crate::{Verdict, text};

/// A larger file is some other file, given by mistake.
const MAX_OCTETS: u64 = 16 << 20;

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

/// What must happen.
#[derive(Debug)]
pub struct Plan {
    name: String,
    title: String,
    path: Option<PathBuf>,
    parameters: Vec<(String, String)>,
    skip_rrc: bool,
    scripts: Vec<script::Script>,
}

impl Plan {
    /// Reads a plan file, or finds a built-in plan by name. Arguments may follow, as in `NAME:n=2,rrc=false`.
    ///
    /// The error names the file, the line and the cause.
    pub fn load(given: &str) -> Result<Self, String> {
        let is_file = |name: &str| Path::new(name).metadata().is_ok_and(|metadata| !metadata.is_dir());
        let split = given.rsplit_once(':').filter(|(_, arguments)| arguments.contains('=') && !is_file(given));
        let (name, arguments) = split.unwrap_or((given, ""));
        let mut plan = match BuiltIn::find(name) {
            Ok(built_in) if !is_file(name) => built_in.read(arguments)?,
            Err(cause) if !is_file(name) && !name.contains(['.', '/', '\\']) => {
                return Err(format!("{name}: there is no such file, and {cause}"));
            }
            _ => {
                let source = read_file(name).map_err(|error| format!("{name}: {error}"))?;
                Self { path: Some(name.into()), ..read::plan(&source, name, arguments)? }
            }
        };
        if plan.name.is_empty() {
            plan.name = Path::new(name).file_name().unwrap_or_default().to_string_lossy().into_owned();
        }
        plan.name.extend(split.map(|_| format!(":{arguments}")));
        Ok(plan)
    }

    /// What it is for, or nothing.
    pub fn title(&self) -> &str {
        &self.title
    }

    /// The file that it was read from.
    pub fn path(&self) -> Option<&Path> {
        self.path.as_deref()
    }

    /// Each parameter, and its value.
    pub fn parameters(&self) -> impl Iterator<Item = (&str, &str)> {
        self.parameters.iter().map(|(name, value)| (name.as_str(), value.as_str()))
    }
}

fn read_file(path: &str) -> io::Result<String> {
    let mut octets = Vec::new();
    File::open(path)?.take(MAX_OCTETS + 1).read_to_end(&mut octets)?;
    if octets.len() as u64 > MAX_OCTETS {
        return Err(io::Error::other(format!("too large for a plan, which has at most {} MiB", MAX_OCTETS >> 20)));
    }
    // Text that is pasted from a web page or a document has no-break spaces.
    let source = text::decode(&octets).replace('\u{a0}', " ");
    if source.contains('\0') {
        return Err(io::Error::other("this is not text; `tmcscan plan CAPTURE` writes a plan from a capture"));
    }
    Ok(source)
}
