//! Writing files: whole or not at all, and never over an input.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use same_file::Handle;

use crate::failure::Failure;
use crate::inputs::is_stdin;
use crate::platform;

/// Fails where `path` is one of `inputs`, under any name.
pub fn refuse_input(path: &Path, inputs: &[PathBuf]) -> Result<(), Failure> {
    // Only a regular file can be lost, and opening a pipe to compare it would block.
    let handle =
        |path: &Path| (!platform::is_stream(path) && path.is_file()).then(|| Handle::from_path(path).ok()).flatten();
    let Some(target) = handle(path) else { return Ok(()) };
    let mut handles =
        inputs.iter().filter_map(|input| if is_stdin(input) { Handle::stdin().ok() } else { handle(input) });
    if handles.any(|input| input == target) {
        return Err(Failure::new(format!(
            "{}: this file is an input; choose another name to write to",
            path.display()
        )));
    }
    Ok(())
}

/// Writes a file through a temporary one beside it. It refuses any of `inputs`.
pub fn write_file(
    path: &Path,
    inputs: &[PathBuf],
    write: impl FnOnce(&mut dyn Write) -> Result<(), Failure>,
) -> Result<(), Failure> {
    refuse_input(path, inputs)?;
    let fill = |file: &File| -> Result<(), Failure> {
        let mut out = BufWriter::with_capacity(1 << 16, file);
        write(&mut out)?;
        Ok(out.flush()?)
    };
    replace(path, fill).map_err(|failure| match failure {
        Failure::Output(error) => Failure::new(format!("{}: cannot write: {error}", path.display())),
        other => other,
    })
}

fn replace(path: &Path, fill: impl FnOnce(&File) -> Result<(), Failure>) -> Result<(), Failure> {
    // A device or a pipe is written to, not replaced.
    if platform::is_stream(path) || path.is_dir() {
        return fill(&File::options().write(true).open(path)?);
    }
    let path = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
    let folder = path.parent().ok_or_else(|| io::Error::from(io::ErrorKind::IsADirectory))?;
    let temporary = tempfile::Builder::new().prefix(".tmcscan").make_in(folder, |name| File::create_new(name))?;
    fill(temporary.as_file())?;
    temporary.persist(&path).map_err(|failure| failure.error)?;
    Ok(())
}
