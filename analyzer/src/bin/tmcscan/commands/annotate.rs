//! `tmcscan annotate`.
//!
//! A finding can stand on a frame long past, so the capture is read twice: to audit it, and to copy it.

mod comments;
mod copy;
mod pcapng;

use std::fs::File;
use std::io::{self, BufWriter, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use flate2::write::GzEncoder;
use tempfile::NamedTempFile;
use tmc_analyzer::dissector::{NasRecord, Stamp, UeId, tmc};
use tmc_analyzer::text::printable;
use tmc_analyzer::{Finding, Observation, Observer, Rule, Summary};

use crate::inputs::{Input, is_stdin};
use crate::options::{AuditOptions, Loaded};
use crate::report::{CaptureReport, text, wording};
use crate::{Failure, inputs, output, platform, scan, units};
use comments::Comments;

/// The most findings that the capture's own comment lists.
const MAX_OVERALL: usize = 100;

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
    let to_stdout = is_stdin(&args.output);
    if !to_stdout {
        output::refuse_input(&args.output, &read)?;
    } else if io::stdout().is_terminal() {
        return Err(Failure::new("a pcapng file cannot go to a terminal; name a file, or pipe it on"));
    }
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
    let write = |file: &mut dyn Write| -> Result<(), Failure> {
        let input = File::open(source).map_err(|error| unread(&error))?;
        commented = copy::copy(input, &overall(&report), comments, file).map_err(|fault| match fault {
            copy::Fault::Reading(error) => unread(&error),
            copy::Fault::Writing(error) => error.into(),
        })?;
        Ok(file.flush()?)
    };
    if to_stdout {
        // `out` is for text, and would strip what looks like a colour code.
        write(&mut BufWriter::with_capacity(1 << 16, io::stdout().lock()))?;
    } else {
        output::write_file(&args.output, &read, |file| compressed_by_name(&args.output, file, write))?;
        let (path, frames) = (args.output.display().to_string(), units::counted(commented, "frame"));
        writeln!(out, "{}: comments on {frames}; {}", printable(&path), verdict(&report))?;
    }
    warn_of_damage(&name, &report.summary);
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

fn no_room(error: &io::Error) -> io::Error {
    io::Error::other(format!("cannot fill a temporary file in {}: {error}", std::env::temp_dir().display()))
}

fn compressed_by_name(
    path: &Path,
    file: &mut dyn Write,
    write: impl FnOnce(&mut dyn Write) -> Result<(), Failure>,
) -> Result<(), Failure> {
    if path.extension().is_none_or(|extension| extension != "gz") {
        return write(file);
    }
    let mut encoder = BufWriter::with_capacity(1 << 16, GzEncoder::new(file, flate2::Compression::default()));
    write(&mut encoder)?;
    Ok(encoder.get_mut().try_finish()?)
}

/// What could not be read is not in the copy, and the user must know.
fn warn_of_damage(name: &str, summary: &Summary) {
    for finding in summary.findings.iter().filter(|finding| finding.rule == Rule::CaptureDamaged) {
        // Nowhere is left to report a failure of standard error.
        let _ = text::headline(name, finding, &mut anstream::stderr());
    }
}

fn verdict(report: &CaptureReport) -> String {
    let reasons = wording::reasons(report);
    let reasons = if reasons.is_empty() { reasons } else { format!(" ({reasons})") };
    format!("verdict {}{reasons}", report.verdict().name().to_uppercase())
}

/// The comment on the whole capture: the verdict, the counts, and the findings that may have no frame to stand on.
fn overall(report: &CaptureReport) -> Vec<String> {
    let mut lines = vec![verdict(report)];
    lines.extend(wording::counts(&report.summary.counts));
    let findings = report.summary.findings.iter();
    let mut homeless = findings.filter(|finding| finding.frame.is_none() || finding.rule == Rule::CaptureDamaged);
    lines.extend(homeless.by_ref().take(MAX_OVERALL).flat_map(finding_lines));
    lines.extend(homeless.next().map(|_| "and more; `tmcscan check` has them".to_owned()));
    lines
}

fn finding_lines(finding: &Finding) -> Vec<String> {
    let mut lines = vec![format!("{}[{}]: {}", finding.severity.name(), finding.rule, finding.message)];
    lines.extend(wording::grounds(finding));
    lines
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
        let mut lines = message_lines(ue, record);
        lines.extend(request.map(|request| {
            let delay = at.since(request).map(|delay| format!(" after {}", units::duration(delay)));
            format!("answers frame {}{}", request.frame, delay.unwrap_or_default())
        }));
        lines.extend(record.copy_of.map(|frame| format!("copy of frame {frame}")));
        self.comments.add(at.frame, copy::comment(&lines));
    }

    fn finding(&mut self, finding: &Finding) {
        if let Some(frame) = finding.frame {
            self.comments.add(frame, copy::comment(&finding_lines(finding)));
        }
    }
}

fn message_lines(ue: UeId, record: &NasRecord<'_>) -> Vec<String> {
    let tmc = record.tmc().map(|message| message.within(record.system));
    let name = match (tmc, record.message.and_then(|message| message.inner)) {
        (Some(message), _) => message.to_string(),
        (None, Some(inner)) => format!("{} + {inner}", record.name().unwrap_or_default()),
        (None, None) => record.name().unwrap_or("unreadable NAS").to_owned(),
    };
    let direction = record.direction.map(|direction| format!(", {}", direction.name().to_uppercase()));
    let remark = text::remark(record.integrity, record.inferred);
    let mut lines = vec![format!("{name} [UE {ue}{}]{remark}", direction.unwrap_or_default())];
    if let Some(message) = tmc {
        message.visit_fields(|field| {
            if !matches!(field.def.coding, tmc::Coding::Padding) {
                lines.push(format!("{}: {field}", field.def.label));
            }
        });
    }
    lines.extend(record.plaintext.map(|plaintext| format!("plaintext: {}", hex::encode(plaintext))));
    lines
}
