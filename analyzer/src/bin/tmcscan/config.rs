//! The project's settings file, `tmcscan.toml`.

use std::fs;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::time::Duration;

use tmc_analyzer::{Edition, Rule, Severity, text};
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::Failure;
use crate::options::parse_timeout;

const FILE_NAME: &str = "tmcscan.toml";
/// A larger file is some other file, given by mistake.
const MAX_OCTETS: u64 = 1 << 20;

#[derive(Debug, Default)]
pub struct Config {
    /// A relative path is taken from the settings file's folder.
    pub keys: Option<PathBuf>,
    pub edition: Option<Edition>,
    pub timeout: Option<Duration>,
    pub levels: Vec<(Rule, Severity)>,
}

/// A place in the file, and what is wrong there.
type Fault = (Range<usize>, String);

impl Config {
    /// The nearest settings file at or above the current folder.
    pub fn find() -> Option<PathBuf> {
        let here = std::env::current_dir().ok()?;
        here.ancestors().map(|folder| folder.join(FILE_NAME)).find(|path| path.is_file())
    }

    pub fn read(path: &Path) -> Result<Self, Failure> {
        if path.metadata().is_ok_and(|metadata| metadata.len() > MAX_OCTETS) {
            return Err(Failure::new(format!("{}: too large for a settings file", path.display())));
        }
        let octets = fs::read(path).map_err(|error| Failure::new(format!("{}: {error}", path.display())))?;
        let source = text::decode(&octets);
        let mut config = Self::parse(&source).map_err(|(span, cause)| {
            let line = source.bytes().take(span.start).filter(|&octet| octet == b'\n').count() + 1;
            Failure::new(format!("{}:{line}: {cause}", path.display()))
        })?;
        config.keys = config.keys.map(|keys| path.with_file_name("").join(keys));
        Ok(config)
    }

    /// No message quotes a value, as a key file may be given here by mistake.
    fn parse(source: &str) -> Result<Self, Fault> {
        let table =
            DeTable::parse(source).map_err(|error| (error.span().unwrap_or(0..0), error.message().to_owned()))?;
        let mut config = Self::default();
        for (key, value) in table.get_ref() {
            let fault = |cause: &str| (value.span(), cause.to_owned());
            // A bare 15.10 is read as written, not as the number 15.1.
            let written = value.get_ref().as_str().unwrap_or(&source[value.span()]);
            match key.get_ref().as_ref() {
                "format" if written == "1" => {}
                "format" => return Err(fault("this version of tmcscan reads settings of format 1")),
                "keys" => {
                    config.keys =
                        Some(value.get_ref().as_str().ok_or_else(|| fault("keys is a path in quotes"))?.into())
                }
                "edition" => config.edition = Some(written.parse().map_err(fault)?),
                "timeout" => config.timeout = Some(parse_timeout(written).map_err(fault)?),
                "rules" => config.levels = levels(value)?,
                _ => {
                    return Err((key.span(), "the settings are format, keys, edition, timeout and [rules]".to_owned()));
                }
            }
        }
        Ok(config)
    }
}

fn levels(rules: &Spanned<DeValue<'_>>) -> Result<Vec<(Rule, Severity)>, Fault> {
    let table = rules.get_ref().as_table().ok_or((rules.span(), "rules is a table: [rules]".to_owned()))?;
    let mut levels = Vec::new();
    for (name, level) in table {
        let severity = match level.get_ref().as_str() {
            Some("allow") => Severity::Note,
            Some("warn") => Severity::Warning,
            Some("deny") => Severity::Error,
            _ => return Err((level.span(), r#"a rule's level is "allow", "warn" or "deny""#.to_owned())),
        };
        if name.get_ref() == "warnings" {
            // In front, so that a rule's own entry wins.
            let warnings = Rule::ALL.iter().filter(|rule| rule.severity() == Severity::Warning);
            levels.splice(0..0, warnings.map(|&rule| (rule, severity)));
        } else {
            levels.push((name.get_ref().parse().map_err(|cause: &str| (name.span(), cause.to_owned()))?, severity));
        }
    }
    Ok(levels)
}
