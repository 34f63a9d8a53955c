//! Where Windows differs: its shells expand no wildcards, and its pipes and devices pass for files.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use glob::MatchOptions;

/// The paths that an argument stands for, or why there is none.
pub fn paths(argument: &Path) -> Result<Vec<PathBuf>, String> {
    match argument.to_str() {
        // `"my logs\"` reaches a program as `my logs"`. No name there can hold a quote, `*` or `?`.
        Some(text) if cfg!(windows) => expand_wildcards(text.trim_end_matches('"')),
        _ => Ok(vec![argument.to_owned()]),
    }
}

/// As a Unix shell does: in name order, and without hidden files. Case is ignored, and brackets are no wildcard.
fn expand_wildcards(text: &str) -> Result<Vec<PathBuf>, String> {
    let (prefix, rest) = text.strip_prefix(r"\\?\").map_or(("", text), |rest| (r"\\?\", rest));
    if !rest.contains(['*', '?']) {
        return Ok(vec![text.into()]);
    }
    let options = MatchOptions { case_sensitive: false, require_literal_leading_dot: true, ..MatchOptions::new() };
    let matches = glob::glob_with(&format!("{prefix}{}", rest.replace('[', "[[]")), options);
    let matches = matches.map_err(|error| error.msg.to_owned())?;
    match matches.collect::<Result<Vec<_>, _>>().map_err(|error| error.to_string())? {
        paths if paths.is_empty() => Err("no file matches".to_owned()),
        paths => Ok(paths),
    }
}

/// Whether the path names a pipe or a device.
pub fn is_stream(path: &Path) -> bool {
    if cfg!(windows) {
        // To ask a named pipe what it is would use up its one connection. `NUL` and `CON` resolve to this form too.
        std::path::absolute(path).is_ok_and(|path| path.as_os_str().as_encoded_bytes().starts_with(br"\\.\"))
    } else {
        path.metadata().is_ok_and(|metadata| !metadata.is_file() && !metadata.is_dir())
    }
}

/// Whether standard input is a pipe or a device.
pub fn stdin_is_stream() -> bool {
    #[cfg(windows)]
    return winapi_util::file::typ(winapi_util::HandleRef::stdin()).is_ok_and(|kind| !kind.is_disk());
    #[cfg(not(windows))]
    is_stream(Path::new("/dev/stdin"))
}

/// A stream that may be a pipe. However the system says that its reader has gone, the error is `BrokenPipe`.
pub struct Pipe<W>(pub W);

fn as_broken_pipe(error: io::Error) -> io::Error {
    const ERROR_PIPE_NOT_CONNECTED: i32 = 233;
    let has_gone = cfg!(windows) && error.raw_os_error() == Some(ERROR_PIPE_NOT_CONNECTED);
    if has_gone { io::ErrorKind::BrokenPipe.into() } else { error }
}

impl<W: Write> Write for Pipe<W> {
    fn write(&mut self, octets: &[u8]) -> io::Result<usize> {
        self.0.write(octets).map_err(as_broken_pipe)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush().map_err(as_broken_pipe)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn wildcards_ignore_case_hidden_files_and_brackets() {
        let folder = tempfile::Builder::new().prefix("run [1]").tempdir().unwrap();
        for name in ["b.PCAP", "a.pcap", ".a.pcap", "a.pcapng"] {
            std::fs::write(folder.path().join(name), "").unwrap();
        }
        let expand = |pattern: &str| expand_wildcards(folder.path().join(pattern).to_str().unwrap());
        assert_eq!(expand("*.pcap").unwrap(), ["a.pcap", "b.PCAP"].map(|name| folder.path().join(name)));
        assert_eq!(expand("?.pcapng").unwrap().len(), 1);
        assert_eq!(expand("*.log").unwrap_err(), "no file matches");
        assert_eq!(expand_wildcards(r"\\?\C:\a.pcap").unwrap(), [PathBuf::from(r"\\?\C:\a.pcap")]);
    }
}
