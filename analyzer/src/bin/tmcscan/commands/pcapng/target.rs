//! Where a pcapng file goes: to a file that may be compressed, or to standard output.

use std::io::{self, BufWriter, IsTerminal, Write};
use std::path::{Path, PathBuf};

use flate2::write::GzEncoder;
use tmc_analyzer::Rule;
use tmc_analyzer::report::{CaptureReport, text};
use tmc_analyzer::text::printable;

use super::comment;
use crate::failure::Failure;
use crate::inputs::is_stdin;
use crate::{output, platform};

const BUFFER: usize = 1 << 16;

pub struct Target<'a> {
    /// `None` for standard output.
    path: Option<&'a Path>,
    inputs: &'a [PathBuf],
}

impl<'a> Target<'a> {
    /// Refuses a terminal and any of `inputs`, before the work begins.
    pub fn new(path: &'a Path, inputs: &'a [PathBuf]) -> Result<Self, Failure> {
        let path = (!is_stdin(path)).then_some(path);
        match path {
            Some(path) => output::refuse_input(path, inputs)?,
            None if io::stdout().is_terminal() => {
                return Err(Failure::new("a pcapng file cannot go to a terminal; name a file, or pipe it on"));
            }
            None => {}
        }
        Ok(Self { path, inputs })
    }

    pub fn write(&self, fill: impl FnOnce(&mut dyn Write) -> Result<(), Failure>) -> Result<(), Failure> {
        let Some(path) = self.path else {
            // The commands' own `out` is for text, and would strip what looks like a colour code.
            let mut out = BufWriter::with_capacity(BUFFER, platform::Pipe(io::stdout().lock()));
            fill(&mut out)?;
            return Ok(out.flush()?);
        };
        output::write_file(path, self.inputs, |file| {
            if !path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("gz")) {
                return fill(file);
            }
            let mut encoder = BufWriter::with_capacity(BUFFER, GzEncoder::new(file, flate2::Compression::default()));
            fill(&mut encoder)?;
            encoder.flush()?;
            Ok(encoder.get_mut().try_finish()?)
        })
    }

    /// Says what the file holds, and warns of what could not be read from `source` and so is not in it.
    pub fn announce(&self, holds: &str, source: &str, report: &CaptureReport, out: &mut dyn Write) -> io::Result<()> {
        if let Some(path) = self.path {
            writeln!(out, "{}: {holds}; {}", printable(&path.display().to_string()), comment::verdict(report))?;
        }
        let findings = report.summary.findings.iter();
        for finding in findings.filter(|finding| matches!(finding.rule, Rule::CaptureDamaged | Rule::UnreadableNas)) {
            // Nowhere is left to report a failure of standard error.
            let _ = text::headline(source, finding, &mut anstream::stderr());
        }
        Ok(())
    }
}

pub fn no_room(error: &io::Error) -> io::Error {
    io::Error::other(format!("cannot fill a temporary file in {}: {error}", std::env::temp_dir().display()))
}
