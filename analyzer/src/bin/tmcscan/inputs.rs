//! From the paths on the command line to the captures to read.

use std::path::{Path, PathBuf};

use tmc_analyzer::capture;
use walkdir::WalkDir;

use crate::failure::Failure;
use crate::platform;

/// One capture: a file, standard input, or the files of a ring buffer in order.
#[derive(Clone, Debug)]
pub struct Input {
    pub files: Vec<PathBuf>,
    /// Why it cannot be read, where that is plain before it is opened.
    pub error: Option<String>,
    /// Whether it was found in a folder under a name that does not promise a capture.
    pub incidental: bool,
}

impl Input {
    pub fn file(path: &Path) -> Self {
        Self { files: vec![path.to_owned()], error: None, incidental: false }
    }

    fn failed(path: &Path, error: String) -> Self {
        Self { error: Some(error), ..Self::file(path) }
    }

    /// Its name in reports.
    pub fn name(&self) -> String {
        match &self.files[..] {
            [first, .., last] => format!("{} to {}", first.display(), last.display()),
            files => files.iter().map(|file| file.display().to_string()).collect(),
        }
    }

    /// Whether the error only says that some other file lies in a folder of captures.
    pub fn passes_over(&self, error: &capture::Error) -> bool {
        self.incidental && matches!(error, capture::Error::NotACapture(_))
    }

    /// Whether it is a pipe, whose frames may still be on their way.
    pub fn is_live(&self) -> bool {
        self.files
            .iter()
            .any(|file| if is_stdin(file) { platform::stdin_is_stream() } else { platform::is_stream(file) })
    }
}

pub fn is_stdin(path: &Path) -> bool {
    path == Path::new("-")
}

/// The file of a command that reads only one.
pub fn one(argument: &Path) -> Result<PathBuf, Failure> {
    let failure = |cause: String| Failure::new(format!("{}: {cause}", argument.display()));
    match <[PathBuf; 1]>::try_from(platform::paths(argument).map_err(failure)?) {
        Ok([path]) => Ok(path),
        Err(paths) => Err(failure(format!("{} files match, and this command reads one", paths.len()))),
    }
}

/// The captures that the paths name, folders searched in depth and in name order.
pub fn expand(paths: &[PathBuf], join: bool) -> Vec<Input> {
    let mut inputs = Vec::new();
    for argument in paths {
        let paths = platform::paths(argument).unwrap_or_else(|cause| {
            inputs.push(Input::failed(argument, cause));
            Vec::new()
        });
        for path in &paths {
            if !is_stdin(path) && !platform::is_stream(path) && path.is_dir() {
                inputs.extend(search(path));
            } else {
                inputs.push(Input::file(path));
            }
        }
    }
    if !join {
        return inputs;
    }
    let (parts, mut failed): (Vec<_>, Vec<_>) = inputs.into_iter().partition(|input| input.error.is_none());
    let only_incidental = parts.iter().all(|part| part.incidental);
    let parts = parts.into_iter().filter(|part| only_incidental || !part.incidental);
    let files: Vec<_> = parts.flat_map(|part| part.files).collect();
    if !files.is_empty() {
        failed.insert(0, Input { files, error: None, incidental: false });
    }
    failed
}

fn search(folder: &Path) -> Vec<Input> {
    let walk = WalkDir::new(folder).follow_links(true).sort_by_key(|entry| natural_key(entry.path()));
    let visible =
        |entry: &walkdir::DirEntry| entry.depth() == 0 || !entry.file_name().as_encoded_bytes().starts_with(b".");
    let found = walk.into_iter().filter_entry(visible).filter_map(|entry| match entry {
        Ok(entry) if entry.file_type().is_file() => {
            Some(Input { incidental: !promises_capture(entry.path()), ..Input::file(entry.path()) })
        }
        Ok(_) => None,
        Err(error) if error.loop_ancestor().is_some() => None,
        Err(error) => {
            let cause = error.io_error().map_or_else(|| error.to_string(), ToString::to_string);
            Some(Input::failed(error.path().unwrap_or(folder), cause))
        }
    });
    let mut inputs: Vec<_> = found.collect();
    if inputs.is_empty() {
        inputs.push(Input::failed(folder, "the folder holds no file".to_owned()));
    }
    inputs
}

/// Whether the name has an extension such as `.pcap`, `.pcapng.gz` or tcpdump's `.pcap12`.
fn promises_capture(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    let extensions = name.split('.').skip(1).map(|part| part.trim_end_matches(|c: char| c.is_ascii_digit()));
    let last = extensions.filter(|part| !matches!(*part, "" | "gz" | "zst" | "zstd" | "lz" | "xz" | "bz")).last();
    matches!(last, Some("pcap" | "pcapng" | "cap" | "ntar" | "qmdl" | "mi2log" | "dlf"))
}

/// Orders `a.pcap2` before `a.pcap10`, as a ring buffer numbers its files.
fn natural_key(path: &Path) -> Vec<(usize, Vec<u8>)> {
    let name = path.as_os_str().as_encoded_bytes();
    let runs = name.chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
    runs.map(|run| (if run[0].is_ascii_digit() { run.len() } else { 0 }, run.to_vec())).collect()
}
