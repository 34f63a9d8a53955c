//! What the user can choose about an audit.

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;
use std::time::Duration;

use tmc_dissector::security::Keyring;
use tmc_dissector::{Imsi, LinkProtocol, LinkType, UeId};

use crate::pixit::Pixit;
use crate::{Rule, Severity};

/// The edition of TS 38.509 to judge by.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Edition {
    /// Version 15.2.0.
    V15_2,
    /// Version 15.10.0.
    V15_10,
    /// Version 15.10.0 and what is confirmed of later releases.
    #[default]
    Latest,
}

impl Edition {
    /// Every edition, oldest first.
    pub const ALL: &[Self] = &[Self::V15_2, Self::V15_10, Self::Latest];

    /// `15.2`, `15.10` or `latest`.
    pub fn name(self) -> &'static str {
        match self {
            Self::V15_2 => "15.2",
            Self::V15_10 => "15.10",
            Self::Latest => "latest",
        }
    }
}

impl fmt::Display for Edition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl FromStr for Edition {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let found = Self::ALL.iter().find(|edition| edition.name() == text);
        found.copied().ok_or("the editions are 15.2, 15.10 and latest")
    }
}

/// Names one UE of a capture.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum UeChoice {
    /// By its number.
    Number(UeId),
    /// By its IMSI, from the message that shows it.
    Imsi(Imsi),
}

impl FromStr for UeChoice {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let choice = match text.len() {
            ..10 => text.parse().ok().filter(|&number| number > 0).map(|number| Self::Number(UeId(number))),
            _ => text.parse().ok().map(Self::Imsi),
        };
        choice.ok_or("give the UE's number, from 1, or its IMSI")
    }
}

/// The settings of one audit. Start from [`Settings::default`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Settings {
    /// The edition of TS 38.509.
    pub edition: Edition,
    /// How long the UE has to answer a request or return a packet.
    pub timeout: Duration,
    /// The keys to decipher with.
    pub keys: Arc<Keyring>,
    /// What the frames of a link type hold, where the default is wrong.
    pub link_types: Vec<(LinkType, LinkProtocol)>,
    /// Rules whose severity is changed. The last entry for a rule wins.
    pub levels: Vec<(Rule, Severity)>,
    /// The one UE to audit, or `None` for all.
    pub ue: Option<UeChoice>,
    /// The number of the one run to audit, or `None` for all.
    pub run: Option<u32>,
    /// The test environment of TS 38.523-3 to check against, or `None` to leave it unchecked.
    pub pixit: Option<Arc<Pixit>>,
}

impl Settings {
    /// The severity that `levels` gives a rule.
    pub fn level(&self, rule: Rule) -> Option<Severity> {
        self.levels.iter().rfind(|(changed, _)| *changed == rule).map(|&(_, severity)| severity)
    }
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            edition: Edition::default(),
            timeout: Duration::from_secs(10),
            keys: Arc::default(),
            link_types: Vec::new(),
            levels: Vec::new(),
            ue: None,
            run: None,
            pixit: None,
        }
    }
}
