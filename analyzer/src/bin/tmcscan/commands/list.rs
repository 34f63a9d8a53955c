//! `tmcscan list`.

use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use serde_json::{Value, json};
use tmc_analyzer::dissector::{NasRecord, Stamp, UeId};
use tmc_analyzer::text::printable;
use tmc_analyzer::{Finding, Observation, Observer, Rule};

use super::check::{NO_SUCH_RUN, lacks_run};
use crate::fields_json::fields_json;
use crate::options::AuditOptions;
use crate::report::text;
use crate::style::{STRONG, paint};
use crate::{COULD_NOT_RUN, Failure, complain, inputs, scan, units};

#[derive(clap::Args)]
pub struct Args {
    /// Capture files, text logs, folders, or - for standard input
    #[arg(required = true, value_name = "CAPTURE")]
    captures: Vec<PathBuf>,
    /// List all NAS, not only test mode control
    #[arg(long)]
    nas: bool,
    /// The form of the list
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    /// Treat the files as one capture, as those of a ring buffer
    #[arg(long)]
    join: bool,
    #[command(flatten)]
    audit: AuditOptions,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, clap::ValueEnum)]
enum Format {
    #[default]
    Text,
    Jsonl,
    Csv,
}

const COLUMNS: [&str; 14] = [
    "frame",
    "time",
    "ue",
    "direction",
    "carrier",
    "type",
    "name",
    "fields",
    "pdu",
    "plaintext",
    "integrity",
    "inferred",
    "copy_of",
    "path",
];

pub fn run(args: &Args, out: &mut dyn Write) -> Result<ExitCode, Failure> {
    let settings = args.audit.load()?.settings;
    let inputs = inputs::expand(&args.captures, args.join);
    // Rows on the same terminal would tear the bar.
    let bar = scan::progress(if io::IsTerminal::is_terminal(&io::stdout()) { &[] } else { &inputs });
    if args.format == Format::Csv {
        writeln!(out, "{}", COLUMNS.join(","))?;
    }
    let (mut read, mut failed) = (false, false);
    for input in &inputs {
        let mut lister =
            Lister { args, path: input.name(), heading: inputs.len() > 1, live: input.is_live(), out, status: Ok(()) };
        let result = scan::run(input, &settings, &bar, &mut lister, |lister| lister.status.is_ok());
        lister.status?;
        let error = match result {
            Ok(summary) if lacks_run(&settings, &summary) => NO_SUCH_RUN.to_owned(),
            Ok(_) => {
                read = true;
                continue;
            }
            Err(error) if input.passes_over(&error) => continue,
            Err(error) => error.to_string(),
        };
        bar.suspend(|| complain(format!("{}: {error}", printable(&input.name()))));
        failed = true;
    }
    bar.finish_and_clear();
    match (read, failed) {
        (_, true) => Ok(ExitCode::from(COULD_NOT_RUN)),
        (true, _) => Ok(ExitCode::SUCCESS),
        _ => Err(Failure::new(format!("{}: the folder holds no capture", args.captures[0].display()))),
    }
}

struct Lister<'a> {
    args: &'a Args,
    path: String,
    /// Whether the text form still has to name the capture.
    heading: bool,
    live: bool,
    out: &'a mut dyn Write,
    status: io::Result<()>,
}

impl Observer for Lister<'_> {
    fn observe(&mut self, ue: UeId, at: Stamp, observation: Observation<'_>) {
        let record = match observation {
            Observation::Tmc(seen) => seen.record,
            Observation::Nas(record) if self.args.nas => record,
            _ => return,
        };
        if self.status.is_ok() {
            self.status = self.row(ue, at, record);
        }
    }

    /// A list must not look complete when it is not.
    fn finding(&mut self, finding: &Finding) {
        if matches!(finding.rule, Rule::UnreadableNas | Rule::CaptureDamaged) && self.status.is_ok() {
            // Nowhere is left to report a failure of standard error.
            let _ = text::headline(&self.path, finding, &mut anstream::stderr());
        }
    }
}

impl Lister<'_> {
    fn row(&mut self, ue: UeId, at: Stamp, record: &NasRecord<'_>) -> io::Result<()> {
        match self.args.format {
            Format::Text => self.text(ue, at, record)?,
            Format::Jsonl => {
                let row: Value = COLUMNS.into_iter().zip(self.cells(ue, at, record)).collect();
                writeln!(self.out, "{row}")?;
            }
            Format::Csv => {
                let mut line = csv::WriterBuilder::new().buffer_capacity(256).from_writer(Vec::new());
                line.write_record(self.cells(ue, at, record).map(csv_cell))?;
                self.out.write_all(&line.into_inner().map_err(|error| error.into_error())?)?;
            }
        }
        if self.live { self.out.flush() } else { Ok(()) }
    }

    fn text(&mut self, ue: UeId, at: Stamp, record: &NasRecord<'_>) -> io::Result<()> {
        if std::mem::take(&mut self.heading) {
            writeln!(self.out, "{}", paint(STRONG, printable(&self.path)))?;
        }
        write!(self.out, "{} {ue:<4} {:<9} ", text::line_start(at, record.direction), record.carrier.name())?;
        match (record.tmc(), record.name()) {
            (Some(message), _) => write!(self.out, "{message}")?,
            (None, Some(name)) => write!(self.out, "{name}")?,
            (None, None) => write!(self.out, "(unreadable, {})", units::counted(record.pdu.len() as u64, "octet"))?,
        }
        if let Some(inner) = record.message.and_then(|message| message.inner) {
            write!(self.out, " + {inner}")?;
        }
        if let Some(frame) = record.copy_of {
            write!(self.out, "  [copy of frame {frame}]")?;
        }
        writeln!(self.out, "{}", text::remark(record.integrity, record.inferred))
    }

    fn cells(&self, ue: UeId, at: Stamp, record: &NasRecord<'_>) -> [Value; COLUMNS.len()] {
        let (message_type, fields) = match (record.tmc(), record.message) {
            (Some(message), _) => (message.message_type().map(|message_type| message_type.0), fields_json(&message)),
            (None, Some(message)) => (Some(message.message_type), message.fields().collect()),
            (None, None) => (None, json!({})),
        };
        [
            at.frame.into(),
            at.time.map(units::timestamp).into(),
            ue.0.into(),
            record.direction.map(|direction| direction.name()).into(),
            record.carrier.name().into(),
            message_type.into(),
            record.name().into(),
            fields,
            hex::encode(record.pdu).into(),
            record.plaintext.map(hex::encode).into(),
            record.integrity.name().into(),
            record.inferred.into(),
            record.copy_of.into(),
            self.path.as_str().into(),
        ]
    }
}

/// A leading apostrophe keeps a spreadsheet from running a file name as a formula.
fn csv_cell(value: Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) if text.len() > 1 && text.starts_with(['=', '+', '-', '@']) => {
            format!("'{}", printable(&text))
        }
        Value::String(text) => printable(&text).into_owned(),
        other => other.to_string(),
    }
}
