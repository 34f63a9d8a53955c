//! A plan, as it has been read.

use std::path::{Path, PathBuf};

use super::script::Script;

/// What must happen.
#[derive(Debug)]
pub struct Plan {
    pub(crate) name: String,
    pub(crate) title: String,
    pub(crate) path: Option<PathBuf>,
    pub(crate) parameters: Vec<(String, String)>,
    pub(crate) skip_rrc: bool,
    pub(crate) scope: Scope,
    pub(crate) scripts: Vec<Script>,
    /// What takes the place of the only script in a run that ends in EPS.
    pub(crate) in_eps: Option<Script>,
}

/// The messages that a plan is held against at one time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Scope {
    /// Those of one run.
    Run,
    /// All of one UE's.
    Ue,
}

impl Plan {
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
