//! From Wireshark's preferences to the analyzer's settings.

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use tmc_analyzer::dissector::{LinkProtocol, LinkType};
use tmc_analyzer::{Edition, Settings, keyfile};

const MAX_TIMEOUT_SECONDS: f64 = 86_400.0;

/// The preferences as they were typed. An empty one has its default.
pub struct Preferences {
    pub edition: Edition,
    pub timeout: String,
    pub keys_file: String,
    pub link_types: String,
}

impl Preferences {
    /// The settings, and a complaint for each preference that cannot be used and is left out.
    pub fn settings(&self) -> (Settings, Vec<String>) {
        let mut settings = Settings::default();
        let mut complaints = Vec::new();
        settings.edition = self.edition;
        let mut apply = |name: &str, text: &str, set: &mut dyn FnMut(&str) -> Result<(), String>| {
            if let Some(Err(cause)) = (!text.trim().is_empty()).then(|| set(text.trim())) {
                complaints.push(format!("The preference tmc.{name} is ignored: {cause}"));
            }
        };
        apply("timeout", &self.timeout, &mut |text| timeout(text).map(|timeout| settings.timeout = timeout));
        apply("keys_file", &self.keys_file, &mut |path| {
            keyfile::load(Path::new(path)).map(|keys| settings.keys = Arc::new(keys)).map_err(|error| error.to_string())
        });
        apply("link_types", &self.link_types, &mut |text| {
            text.split(',').map(link_type).collect::<Result<_, _>>().map(|pairs| settings.link_types = pairs)
        });
        (settings, complaints)
    }
}

fn timeout(text: &str) -> Result<Duration, String> {
    let seconds = text.parse().ok().filter(|&seconds| seconds > 0.0 && seconds <= MAX_TIMEOUT_SECONDS);
    let form = || format!("give more than 0 and at most {MAX_TIMEOUT_SECONDS} seconds, such as 10 or 0.5");
    seconds.map(Duration::from_secs_f64).ok_or_else(form)
}

fn link_type(text: &str) -> Result<(LinkType, LinkProtocol), String> {
    const FORM: &str = "give link type numbers and protocols, such as 147=ngap,160=s1ap";
    let (number, protocol) = text.split_once('=').ok_or(FORM)?;
    let protocol = protocol.trim().parse::<LinkProtocol>().map_err(|error| error.to_string())?;
    Ok((LinkType(number.trim().parse().map_err(|_| FORM)?), protocol))
}
