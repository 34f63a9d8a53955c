//! `tmcscan annotate`.
//!
//! A finding can stand on a frame long past, so the capture is read twice: to audit it, and to copy it.

mod by_frame;
mod copy;

use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use tempfile::NamedTempFile;
use tmc_analyzer::dissector::{Stamp, UeId};
use tmc_analyzer::report::CaptureReport;
use tmc_analyzer::report::units;
use tmc_analyzer::{Finding, Observation, Observer};

use self::by_frame::Comments;
use super::pcapng::{Target, comment, no_room};
use crate::failure::Failure;
use crate::inputs::{self, Input, is_stdin};
use crate::options::{AuditOptions, Loaded};
use crate::{platform, scan};

#[derive(clap::Args)]
pub struct Args {
    /// A capture file, a text log, or - for standard input
    #[arg(value_name = "IN")]
    input: PathBuf,
    /// The pcapng file to write, compressed if its name ends in .gz, or - for standard output
    #[arg(value_name = "OUT")]
    output: PathBuf,
    /// Comment on all NAS, not only test mode control
    #[arg(long)]
    nas: bool,
    #[command(flatten)]
    audit: AuditOptions,
}

pub fn run(args: &Args, out: &mut dyn Write) -> Result<ExitCode, Failure> {
    let Loaded { settings, files: mut read } = args.audit.load()?;
    let input = inputs::one(&args.input)?;
    read.push(input.clone());
    let target = Target::new(&args.output, &read)?;
    let name = input.display().to_string();
    let unread = |error: &dyn std::fmt::Display| Failure::new(format!("{name}: {error}"));
    let spooled = spool(&input).map_err(|error| unread(&error))?;
    let source = spooled.as_ref().map_or(input.as_path(), NamedTempFile::path);

    let inputs = [Input::file(source)];
    let bar = scan::progress(&inputs);
    let mut commenter = Commenter { all_nas: args.nas, comments: Comments::default() };
    let summary = scan::run(&inputs[0], &settings, &bar, &mut commenter, |_| true);
    bar.finish_and_clear();
    let report = CaptureReport { summary: summary.map_err(|error| unread(&error))?, ..Default::default() };
    let comments = commenter.comments.sorted().map_err(|error| unread(&no_room(&error)))?;

    let mut commented = 0;
    target.write(|file| {
        let input = File::open(source).map_err(|error| unread(&error))?;
        commented = copy::copy(input, &comment::overall(&report), comments, file).map_err(|fault| match fault {
            copy::Fault::Reading(error) => unread(&error),
            copy::Fault::Writing(error) => error.into(),
        })?;
        Ok(())
    })?;
    target.announce(&format!("comments on {}", units::counted(commented, "frame")), &name, &report, out)?;
    Ok(ExitCode::SUCCESS)
}

/// A copy of an input that cannot be read twice.
fn spool(path: &Path) -> io::Result<Option<NamedTempFile>> {
    if !is_stdin(path) && !platform::is_stream(path) && (path.is_file() || path.is_dir()) {
        return Ok(None);
    }
    let mut source: Box<dyn io::Read> =
        if is_stdin(path) { Box::new(io::stdin()) } else { Box::new(File::open(path)?) };
    let mut copy = NamedTempFile::with_prefix("tmcscan").map_err(|error| no_room(&error))?;
    io::copy(&mut source, &mut copy).map_err(|error| no_room(&error))?;
    Ok(Some(copy))
}

/// Turns what the analyzer sees into comments.
struct Commenter {
    all_nas: bool,
    comments: Comments,
}

impl Observer for Commenter {
    fn observe(&mut self, ue: UeId, at: Stamp, observation: Observation<'_>) {
        let (record, request) = match observation {
            Observation::Tmc(seen) => (seen.record, seen.request),
            Observation::Nas(record) if self.all_nas || record.tmc().is_some() => (record, None),
            _ => return,
        };
        self.comments.add(at.frame, comment::message(ue, at, record, request));
    }

    fn finding(&mut self, finding: &Finding) {
        if let Some(frame) = finding.frame {
            self.comments.add(frame, comment::finding(finding));
        }
    }
}
