//! The `tmcscan` command.

mod commands;
mod inputs;
mod options;
mod output;
mod platform;
mod scan;

use std::fmt::Display;
use std::io::{self, BufWriter, Write};
use std::process::ExitCode;

use clap::Parser;
use tmc_analyzer::report::{self, fields_json, style, units};
use tmc_analyzer::text::printable;

/// Audits 3GPP test mode control (TS 36.509, TS 38.509) in LTE and 5G captures
#[derive(Parser)]
#[command(name = "tmcscan", version, after_help = "Exit status: 0 pass, 1 fail, 2 could not run, 3 inconclusive.")]
struct Cli {
    #[command(subcommand)]
    command: commands::Command,
}

/// The exit status of a run that could not do what was asked.
const COULD_NOT_RUN: u8 = 2;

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
    fn new(message: impl Display) -> Self {
        Self::Message(message.to_string())
    }

    /// Whether the reader of standard output has gone, which ends a run quietly.
    fn is_closed_pipe(&self) -> bool {
        matches!(self, Self::Output(error) if error.kind() == io::ErrorKind::BrokenPipe)
    }
}

/// Prints an error on standard error.
fn complain(message: impl Display) {
    let message = message.to_string();
    let lines: Vec<_> = message.lines().map(printable).collect();
    // Nowhere is left to report a failure of standard error.
    let _ = writeln!(anstream::stderr(), "{}: {}", style::paint(style::ERROR, "tmcscan"), lines.join("\n"));
}

fn main() -> ExitCode {
    let cli = Cli::parse();
    let mut out = BufWriter::with_capacity(1 << 16, anstream::stdout());
    let result = cli.command.run(&mut out);
    let flushed = out.flush().map_err(Failure::from);
    match (result, flushed) {
        (Err(failure), _) | (Ok(_), Err(failure)) if !failure.is_closed_pipe() => {
            complain(failure);
            ExitCode::from(COULD_NOT_RUN)
        }
        (Ok(status), _) => status,
        (Err(_), _) => ExitCode::SUCCESS,
    }
}
