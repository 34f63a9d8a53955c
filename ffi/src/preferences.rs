//! From Wireshark's preferences to the analyzer's settings.

use std::path::Path;
use std::sync::Arc;

use tmc_analyzer::config::{Config, parse_timeout};
use tmc_analyzer::dissector::{LinkProtocol, LinkType};
use tmc_analyzer::{Edition, Settings, keyfile};

/// The preferences as they were typed. An empty one has its default.
pub struct Preferences {
    pub config_file: String,
    pub edition: Edition,
    pub timeout: String,
    pub keys_file: String,
    pub link_types: String,
}

/// A preference that cannot be used, and is left out.
pub struct Ignored {
    /// Its name after `tmc.`.
    pub name: &'static str,
    pub cause: String,
}

impl Preferences {
    /// A preference that is not at its default outranks the settings file, as a flag of the command does.
    pub fn settings(&self) -> (Settings, Vec<Ignored>) {
        let (defaults, mut settings, mut ignored) = (Settings::default(), Settings::default(), Vec::new());
        let mut apply = |name, text: &str, set: &mut dyn FnMut(&str) -> Result<(), String>| {
            if let Some(Err(cause)) = (!text.trim().is_empty()).then(|| set(text.trim())) {
                ignored.push(Ignored { name, cause });
            }
        };
        let load = |path: &Path| keyfile::load(path).map(Arc::new).map_err(|error| error.to_string());
        apply("config_file", &self.config_file, &mut |path| {
            let config = Config::read(Path::new(path)).map_err(|error| error.to_string())?;
            if let Some(keys) = config.keys.as_deref().filter(|_| self.keys_file.trim().is_empty()) {
                settings.keys = load(keys)?;
            }
            config.apply(&mut settings);
            Ok(())
        });
        if self.edition != defaults.edition {
            settings.edition = self.edition;
        }
        apply("timeout", &self.timeout, &mut |text| {
            let timeout = parse_timeout(text)?;
            if timeout != defaults.timeout {
                settings.timeout = timeout;
            }
            Ok(())
        });
        apply("keys_file", &self.keys_file, &mut |path| load(Path::new(path)).map(|keys| settings.keys = keys));
        apply("link_types", &self.link_types, &mut |text| {
            text.split(',').map(link_type).collect::<Result<_, _>>().map(|pairs| settings.link_types = pairs)
        });
        (settings, ignored)
    }
}

fn link_type(text: &str) -> Result<(LinkType, LinkProtocol), String> {
    const FORM: &str = "give link type numbers and protocols, such as 147=ngap,160=s1ap";
    let (number, protocol) = text.split_once('=').ok_or(FORM)?;
    let protocol = protocol.trim().parse::<LinkProtocol>().map_err(|error| error.to_string())?;
    Ok((LinkType(number.trim().parse().map_err(|_| FORM)?), protocol))
}
