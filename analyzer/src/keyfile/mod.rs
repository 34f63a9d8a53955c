//! Reads key files.

mod tables;
#[cfg(test)]
mod tests;
mod user_db;

use std::fs::File;
use std::io::Read;
use std::path::Path;

use tmc_dissector::security::{Key, Keyring};
use zeroize::Zeroizing;

use crate::text;

/// Room for 100,000 subscribers. A larger file is some other file, given by mistake.
const MAX_OCTETS: u64 = 32 << 20;

/// Why a key file cannot be used. It names the file, the line and the cause, and never a key.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Error(String);

/// A line number, and what is wrong there.
type Fault = (usize, String);

/// Reads a TOML key file, or srsRAN's `user_db.csv`.
pub fn load(path: &Path) -> Result<Keyring, Error> {
    let mut octets = Zeroizing::new(Vec::new());
    let read = File::open(path).and_then(|file| file.take(MAX_OCTETS + 1).read_to_end(&mut octets));
    match read {
        Err(error) => Err(Error(format!("{}: {error}", path.display()))),
        Ok(len) if len as u64 > MAX_OCTETS => Err(Error(format!("{}: too large for a key file", path.display()))),
        Ok(_) => parse(&Zeroizing::new(text::decode(&octets)))
            .map_err(|(line, cause)| Error(format!("{}:{line}: {cause}", path.display()))),
    }
}

fn parse(source: &str) -> Result<Keyring, Fault> {
    // Keys are pasted from documents and mail, which change spaces and quotes.
    let source = &Zeroizing::new(source.replace('\u{a0}', " ").replace(['“', '”'], "\""));
    let first = source.lines().map(str::trim).find(|line| !line.is_empty() && !line.starts_with('#'));
    match first {
        None => Err((1, "the file holds no key; it needs a [[subscriber]], a [[context]] or a [[cell]]".into())),
        Some(line) if !line.starts_with('[') && !line.contains('=') && line.contains([',', ';', '\t']) => {
            user_db::parse(source)
        }
        Some(_) => tables::parse(source),
    }
}

/// A key as people write it: in either case, with spaces, colons or `0x`.
fn key<const N: usize>(name: &str, written: &str) -> Result<Key<N>, String> {
    let octets = crate::hex_text::parse(written).map(Zeroizing::new);
    let octets = octets.map_err(|_| format!("{name} is not hex; expected {} hex digits", 2 * N))?;
    let exact = <[u8; N]>::try_from(&octets[..]);
    exact.map(Key::from).map_err(|_| format!("{name} has {} hex digits; expected {}", 2 * octets.len(), 2 * N))
}
