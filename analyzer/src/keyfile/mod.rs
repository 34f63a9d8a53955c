//! Reads key files.

use std::path::Path;

use tmc_dissector::security::Keyring;

/// Why a key file cannot be used. It names the file, the line and the cause, and never a key.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Error(String);

/// Reads a TOML key file, or srsRAN's `user_db.csv`.
pub fn load(path: &Path) -> Result<Keyring, Error> {
    todo!()
}
