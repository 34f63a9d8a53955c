//! Runs the analyzer over one input.

use std::env;
use std::fs::{File, Metadata};
use std::io::{self, IsTerminal, Read};
use std::path::Path;
use std::thread::available_parallelism;

use indicatif::{ProgressBar, ProgressStyle};
use tmc_analyzer::pipeline::{self, Visit};
use tmc_analyzer::{Observer, Settings, Summary, capture};

use crate::inputs::{Input, is_stdin};
use crate::join;

/// Inputs of this many octets take long enough to deserve a progress bar, and a thread that reads ahead.
const LONG_INPUT: u64 = 64 << 20;

/// A progress bar over all the inputs, hidden unless they are long and standard error is a terminal.
pub fn progress(inputs: &[Input]) -> ProgressBar {
    if !io::stderr().is_terminal() {
        return ProgressBar::hidden();
    }
    let files = inputs.iter().flat_map(|input| &input.files);
    let total = files.filter_map(|file| file.metadata().ok()).map(|metadata| metadata.len()).sum();
    match ProgressStyle::with_template("{wide_bar} {bytes}/{total_bytes} {eta}") {
        Ok(style) if total >= LONG_INPUT => ProgressBar::new(total).with_style(style),
        _ => ProgressBar::hidden(),
    }
}

/// Audits one file, or `-`. The error names the file.
pub fn file(path: &Path, settings: &Settings, observer: &mut impl Observer) -> Result<Summary, crate::Failure> {
    let input = [Input::file(path)];
    let bar = progress(&input);
    let result = run(&input[0], settings, &bar, observer, |_| true);
    bar.finish_and_clear();
    result.map_err(|error| crate::Failure::new(format!("{}: {error}", path.display())))
}

/// Audits one input for as long as `goes_on` says so. The frames of joined files are numbered through.
pub fn run<O: Observer>(
    input: &Input,
    settings: &Settings,
    bar: &ProgressBar,
    observer: &mut O,
    goes_on: impl Fn(&O) -> bool,
) -> Result<Summary, capture::Error> {
    if let Some(error) = &input.error {
        return Err(io::Error::other(error.clone()).into());
    }
    let read_all = |visit: &mut Visit<'_>| {
        if let [path] = &input.files[..] {
            return read(path, bar, visit);
        }
        let peek = |path: &Path, visit: &mut Visit<'_>| capture::read(File::open(path)?, visit);
        join::read(&input.files, &peek, &|path, visit| read(path, bar, visit), visit);
        Ok(())
    };
    if !input.is_live() && has_spare_core() {
        pipeline::on_two_threads(&read_all, settings, observer, goes_on)
    } else {
        pipeline::on_one_thread(&read_all, settings, observer, goes_on)
    }
}

/// In the pool, the other cores have captures of their own. Its limit holds outside it too.
fn has_spare_core() -> bool {
    rayon::current_thread_index().is_none()
        && env::var_os("RAYON_NUM_THREADS").is_none_or(|limit| limit != "1")
        && available_parallelism().is_ok_and(|cores| cores.get() > 1)
}

fn read(path: &Path, bar: &ProgressBar, visit: &mut Visit<'_>) -> Result<(), capture::Error> {
    let (mut source, len): (Box<dyn Read + Send>, _) = if is_stdin(path) {
        (Box::new(io::stdin()), 0)
    } else {
        let file = File::open(path)?;
        let len = file.metadata().ok().filter(Metadata::is_file).map_or(0, |metadata| metadata.len());
        (Box::new(file), len)
    };
    if !bar.is_hidden() {
        source = Box::new(bar.wrap_read(source));
    }
    if len >= LONG_INPUT && has_spare_core() {
        capture::read_ahead(source, visit)
    } else {
        capture::read(source, visit)
    }
}
