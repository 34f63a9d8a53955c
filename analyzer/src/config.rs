//! A project's settings file, `tmcscan.toml`, which the command and the Wireshark plugin both read.

use std::fs::File;
use std::io::Read;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::pixit::Pixit;
use crate::{Edition, Rule, Settings, Severity, text};

const FILE_NAME: &str = "tmcscan.toml";
/// A larger file is some other file, given by mistake.
const MAX_OCTETS: u64 = 1 << 20;

/// What a settings file says.
#[derive(Clone, Debug, Default)]
pub struct Config {
    /// The key file. A relative path has been joined to the settings file's folder.
    pub keys: Option<PathBuf>,
    edition: Option<Edition>,
    timeout: Option<Duration>,
    levels: Vec<(Rule, Severity)>,
    pixit: Option<Arc<Pixit>>,
}

/// Why a settings file cannot be used. It names the file, the line and the cause, and quotes no value.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Error(String);

/// A place in the file, and what is wrong there.
type Fault = (Range<usize>, String);

impl Config {
    /// The nearest settings file at or above the current folder.
    pub fn find() -> Option<PathBuf> {
        let here = std::env::current_dir().ok()?;
        here.ancestors().map(|folder| folder.join(FILE_NAME)).find(|path| path.is_file())
    }

    /// Reads a settings file.
    pub fn read(path: &Path) -> Result<Self, Error> {
        let mut octets = Vec::new();
        File::open(path)
            .and_then(|file| file.take(MAX_OCTETS + 1).read_to_end(&mut octets))
            .map_err(|error| Error(format!("{}: {error}", path.display())))?;
        if octets.len() as u64 > MAX_OCTETS {
            return Err(Error(format!("{}: too large for a settings file", path.display())));
        }
        let source = text::decode(&octets);
        let mut config = Self::parse(&source).map_err(|(span, cause)| {
            let line = source.bytes().take(span.start).filter(|&octet| octet == b'\n').count() + 1;
            Error(format!("{}:{line}: {cause}", path.display()))
        })?;
        config.keys = config.keys.map(|keys| path.with_file_name("").join(keys));
        Ok(config)
    }

    /// Sets what the file states, but for the keys, which the caller loads unless it has others.
    pub fn apply(&self, settings: &mut Settings) {
        settings.edition = self.edition.unwrap_or(settings.edition);
        settings.timeout = self.timeout.unwrap_or(settings.timeout);
        settings.levels.extend(&self.levels);
        settings.pixit = self.pixit.clone().or(settings.pixit.take());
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
                "pixit" => config.pixit = Some(Arc::new(Pixit::read(value)?)),
                _ => {
                    return Err((
                        key.span(),
                        "the settings are format, keys, edition, timeout, [rules] and [pixit]".to_owned(),
                    ));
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

/// Reads a timeout in seconds or with a unit: `10`, `2.5s` or `500ms`.
pub fn parse_timeout(text: &str) -> Result<Duration, &'static str> {
    let text = text.trim();
    let (number, unit) = match text.strip_suffix("ms") {
        Some(number) => (number, 1e-3),
        None => (text.strip_suffix('s').unwrap_or(text), 1.0),
    };
    let seconds = number.trim().parse::<f64>().map(|number| number * unit);
    match seconds {
        Ok(seconds) if seconds > 0.0 && seconds <= 86_400.0 => Ok(Duration::from_secs_f64(seconds)),
        _ => Err("a timeout is more than 0 and at most 86400 seconds, such as 10, 2.5s or 500ms"),
    }
}
