//! Why a command could not run, and how that is told.

use std::fmt::Display;
use std::io::{self, Write};

use tmc_analyzer::report::style;
use tmc_analyzer::text::printable;

/// The exit status of a run that could not do what was asked.
pub const COULD_NOT_RUN: u8 = 2;

/// Why a command could not run.
#[derive(Debug, thiserror::Error)]
pub enum Failure {
    /// Names the file, the place and the cause.
    #[error("{0}")]
    Message(String),
    /// Writing to standard output failed.
    #[error("cannot write the output: {0}")]
    Output(#[from] io::Error),
}

impl Failure {
    pub fn new(message: impl Display) -> Self {
        Self::Message(message.to_string())
    }

    /// Whether the reader of standard output has gone, which ends a run quietly.
    pub fn is_closed_pipe(&self) -> bool {
        matches!(self, Self::Output(error) if error.kind() == io::ErrorKind::BrokenPipe)
    }
}

/// Prints an error on standard error.
pub fn complain(message: impl Display) {
    let message = message.to_string();
    let lines: Vec<_> = message.lines().map(printable).collect();
    // Nowhere is left to report a failure of standard error.
    let _ = writeln!(anstream::stderr(), "{}: {}", style::paint(style::ERROR, "tmcscan"), lines.join("\n"));
}
