//! The options that every command which reads a capture shares.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use tmc_analyzer::config::{Config, parse_timeout};
use tmc_analyzer::dissector::{LinkProtocol, LinkType};
use tmc_analyzer::{Edition, Rule, Settings, UeChoice, keyfile};

use crate::failure::Failure;

#[derive(clap::Args)]
#[group(skip)]
pub struct AuditOptions {
    /// The key file: TOML, or srsRAN's user_db.csv. The two well-known test USIMs need none
    #[arg(long, value_name = "FILE")]
    keys: Option<PathBuf>,
    /// The edition of TS 38.509 to judge by [default: latest]
    #[arg(long, value_parser = edition_parser())]
    edition: Option<Edition>,
    /// How long the UE has to answer, in seconds or with a unit (500ms) [default: 10]
    #[arg(long, value_name = "SECONDS", value_parser = parse_timeout)]
    timeout: Option<Duration>,
    /// What the frames of a link type hold, such as 147=ngap
    #[arg(long, value_name = "NUMBER=PROTOCOL", value_parser = parse_link_type)]
    link_type: Vec<(LinkType, LinkProtocol)>,
    /// Only this UE, by its number in the report or its IMSI
    #[arg(long, value_name = "NUMBER|IMSI")]
    ue: Option<UeChoice>,
    /// Only this run (test case), by its number in the report
    #[arg(long, value_name = "NUMBER", value_parser = clap::value_parser!(u32).range(1..))]
    run: Option<u32>,
    /// The settings file [default: the nearest tmcscan.toml at or above the current folder]
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Read no settings file
    #[arg(long, conflicts_with = "config")]
    no_config: bool,
}

/// The settings of a run, and the files that they came from, which no output may overwrite.
pub struct Loaded {
    pub settings: Settings,
    pub files: Vec<PathBuf>,
}

impl AuditOptions {
    /// The command line over the settings file over the defaults.
    pub fn load(&self) -> Result<Loaded, Failure> {
        let path = self.config.clone().or_else(|| Config::find().filter(|_| !self.no_config));
        let config = path.as_deref().map(Config::read).transpose().map_err(Failure::new)?.unwrap_or_default();
        let mut settings = Settings::default();
        config.apply(&mut settings);
        let keys = self.keys.clone().or(config.keys);
        if let Some(keys) = &keys {
            settings.keys = Arc::new(keyfile::load(keys).map_err(Failure::new)?);
        }
        settings.edition = self.edition.unwrap_or(settings.edition);
        settings.timeout = self.timeout.unwrap_or(settings.timeout);
        settings.link_types.clone_from(&self.link_type);
        settings.ue = self.ue;
        settings.run = self.run;
        Ok(Loaded { settings, files: path.into_iter().chain(keys).collect() })
    }
}

pub fn edition_parser() -> impl TypedValueParser<Value = Edition> {
    PossibleValuesParser::new(Edition::ALL.iter().map(|edition| edition.name())).try_map(|name| name.parse())
}

pub fn rule_parser() -> impl TypedValueParser<Value = Rule> {
    PossibleValuesParser::new(Rule::ALL.iter().map(|rule| rule.name())).try_map(|name| name.parse())
}

fn parse_link_type(text: &str) -> Result<(LinkType, LinkProtocol), String> {
    const FORM: &str = "give a link type number and a protocol, such as 147=ngap";
    let (number, protocol) = text.split_once('=').ok_or(FORM)?;
    let number = number.trim().parse().map_err(|_| FORM)?;
    Ok((LinkType(number), protocol.trim().parse::<LinkProtocol>().map_err(|error| error.to_string())?))
}
