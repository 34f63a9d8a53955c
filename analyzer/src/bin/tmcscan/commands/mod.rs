//! The subcommands.

mod annotate;
mod check;
mod decode;
mod explain;
mod export;
mod list;
mod manual;
mod pcapng;
mod plan;
mod plugin;

use std::io::Write;
use std::process::ExitCode;

use clap::{CommandFactory, Parser};

use crate::failure::Failure;

/// Audits 3GPP test mode control (TS 36.509, TS 38.509) in LTE and 5G captures
#[derive(Parser)]
#[command(name = "tmcscan", version, after_help = "Exit status: 0 pass, 1 fail, 2 could not run, 3 inconclusive.")]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(clap::Subcommand)]
pub enum Command {
    /// Audit captures and give a verdict
    Check(check::Args),
    /// List the test mode control messages in captures
    List(list::Args),
    /// Write a plan from a good capture, or show the built-in plans
    Plan(plan::Args),
    /// Show one message, given in hex, as a field tree
    Decode(decode::Args),
    /// Explain one rule, or list them all
    Explain(explain::Args),
    /// Install, examine or remove the Wireshark plugin, which is for Linux
    Plugin(plugin::Args),
    /// Copy a capture to pcapng, with decodes and findings as packet comments
    Annotate(annotate::Args),
    /// Write the signalling of a capture or log in the clear, as a pcapng for any Wireshark
    Export(export::Args),
    /// Print the completion script for a shell
    Completions { shell: clap_complete::Shell },
    /// Print the man page
    Man,
}

impl Command {
    /// `out` is standard output. It drops colour where that is no terminal.
    pub fn run(&self, out: &mut dyn Write) -> Result<ExitCode, Failure> {
        match self {
            Self::Check(args) => check::run(args, out),
            Self::List(args) => list::run(args, out),
            Self::Plan(args) => plan::run(args, out),
            Self::Decode(args) => decode::run(args, out),
            Self::Explain(args) => explain::run(args, out),
            Self::Plugin(args) => plugin::run(args, out),
            Self::Annotate(args) => annotate::run(args, out),
            Self::Export(args) => export::run(args, out),
            Self::Completions { shell } => manual::completions(*shell, Cli::command(), out),
            Self::Man => manual::man_page(Cli::command(), out),
        }
    }
}
