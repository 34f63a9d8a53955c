//! `tmcscan export`.
//!
//! The input is read once. Its PDUs wait in a temporary file until the findings and the UEs' final numbers are known.

mod collect;
mod pdu;
mod spool;
mod write;

use std::fmt::Display;
use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;

use tmc_analyzer::report::CaptureReport;
use tmc_analyzer::report::units;

use self::collect::Collector;
use super::pcapng::{Target, no_room};
use crate::failure::Failure;
use crate::options::{AuditOptions, Loaded};
use crate::{inputs, scan};

#[derive(clap::Args)]
pub struct Args {
    /// A capture file, a modem or tester log, or - for standard input
    #[arg(value_name = "IN")]
    input: PathBuf,
    /// The pcapng file to write, compressed if its name ends in .gz, or - for standard output
    #[arg(value_name = "OUT")]
    output: PathBuf,
    /// Add the user packets, deciphered
    #[arg(long)]
    data: bool,
    #[command(flatten)]
    audit: AuditOptions,
}

pub fn run(args: &Args, out: &mut dyn Write) -> Result<ExitCode, Failure> {
    let Loaded { settings, files: mut read } = args.audit.load()?;
    let input = inputs::one(&args.input)?;
    read.push(input.clone());
    let target = Target::new(&args.output, &read)?;
    let name = input.display().to_string();
    let failure = |error: &dyn Display| Failure::new(format!("{name}: {error}"));

    let mut collector = Collector::new(args.data, settings.ue).map_err(|error| failure(&no_room(&error)))?;
    let report = CaptureReport { summary: scan::file(&input, &settings, &mut collector)?, ..Default::default() };
    let mut collected = collector.finish().map_err(|error| failure(&no_room(&error)))?;

    let mut written = write::Written::default();
    target.write(|file| {
        written = write::write(&mut collected, &report, file)?;
        Ok(())
    })?;
    let mut holds = format!("{} RRC and {} NAS messages", written.rrc, written.nas);
    if args.data {
        holds += &format!(", {}", units::counted(written.packets, "user packet"));
    }
    target.announce(&holds, &name, &report, out)?;
    Ok(ExitCode::SUCCESS)
}
