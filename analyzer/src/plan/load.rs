//! Finds the plan that a name stands for: a file, or a built-in one.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use super::builtin::BuiltIn;
use super::format::{self, Plan};
use crate::text;

/// A larger file is some other file, given by mistake.
const MAX_OCTETS: u64 = 16 << 20;

impl Plan {
    /// Reads a plan file, or finds a built-in plan by name. Arguments may follow, as in `NAME:n=2,rrc=false`.
    ///
    /// The error names the file, the line and the cause.
    pub fn load(given: &str) -> Result<Self, String> {
        let is_file = |name: &str| Path::new(name).metadata().is_ok_and(|metadata| !metadata.is_dir());
        let split = given.rsplit_once(':').filter(|(_, arguments)| arguments.contains('=') && !is_file(given));
        let (name, arguments) = split.unwrap_or((given, ""));
        let mut plan = match BuiltIn::find(name) {
            Ok(built_in) if !is_file(name) => built_in.read(arguments)?,
            Err(cause) if !is_file(name) && !name.contains(['.', '/', '\\']) => {
                return Err(format!("{name}: there is no such file, and {cause}"));
            }
            _ => {
                let source = read_file(name).map_err(|error| format!("{name}: {error}"))?;
                Self { path: Some(name.into()), ..format::read(&source, name, arguments)? }
            }
        };
        if plan.name.is_empty() {
            plan.name = Path::new(name).file_name().unwrap_or_default().to_string_lossy().into_owned();
        }
        plan.name.extend(split.map(|_| format!(":{arguments}")));
        Ok(plan)
    }
}

fn read_file(path: &str) -> io::Result<String> {
    let mut octets = Vec::new();
    File::open(path)?.take(MAX_OCTETS + 1).read_to_end(&mut octets)?;
    if octets.len() as u64 > MAX_OCTETS {
        return Err(io::Error::other(format!("too large for a plan, which has at most {} MiB", MAX_OCTETS >> 20)));
    }
    // Text that is pasted from a web page or a document has no-break spaces.
    let source = text::decode(&octets).replace('\u{a0}', " ");
    if source.contains('\0') {
        return Err(io::Error::other("this is not text; `tmcscan plan CAPTURE` writes a plan from a capture"));
    }
    Ok(source)
}
