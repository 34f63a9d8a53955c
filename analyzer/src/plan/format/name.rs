//! The names of messages, as plans spell them.

use std::fmt;

use tmc_dissector::tmc::MessageType;
use tmc_dissector::{Direction, nas, rrc};

use crate::plan::stream::{Body, Message};

const ANY_TMC: &str = "TMC";
const ANY_NAS: &str = "NAS";
const POWER_OFF: &str = "POWER OFF";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Name {
    AnyTmc,
    Tmc(MessageType),
    /// It names the session management message inside another too.
    Nas(&'static str),
    /// Any NAS message, TMC too.
    AnyNas,
    Rrc(&'static str),
    /// The end of a run with no detach or deregistration.
    PowerOff,
}

/// Every name, its spelling and the way that it travels. A name that goes both ways can come twice.
fn catalogue() -> impl Iterator<Item = (Name, &'static str, Option<Direction>)> {
    let tmc = MessageType::all().filter_map(|kind| Some((Name::Tmc(kind), kind.name()?, kind.direction())));
    let nas = nas::names().map(|(name, direction)| (Name::Nas(name), name, direction));
    let rrc = rrc::names().map(|(name, direction)| (Name::Rrc(name), name, Some(direction)));
    let others = [(Name::AnyTmc, ANY_TMC, None), (Name::AnyNas, ANY_NAS, None), (Name::PowerOff, POWER_OFF, None)];
    tmc.chain(others).chain(nas).chain(rrc)
}

impl Name {
    /// The exact spelling goes first, as it alone tells NAS's SECURITY MODE COMMAND from RRC's.
    pub fn parse(text: &str) -> Result<Self, String> {
        let text = text.trim();
        let by_type = || u8::from_str_radix(text.strip_prefix("0x")?, 16).ok().map(MessageType).map(Self::Tmc);
        let found = catalogue().find(|entry| entry.1 == text).or_else(|| catalogue().find(|entry| same(entry.1, text)));
        found.map(|entry| entry.0).or_else(by_type).ok_or_else(|| {
            let hint = nearest(text, catalogue().map(|entry| entry.1)).map(|name| format!("; did you mean {name:?}?"));
            format!("no TMC, NAS or RRC message is called {text:?}{}", hint.unwrap_or_default())
        })
    }

    /// The way that it travels, where there is only one.
    pub fn direction(self) -> Option<Direction> {
        if let Self::Tmc(kind) = self {
            return kind.direction();
        }
        let ways = catalogue().filter(|entry| entry.0 == self).map(|entry| entry.2);
        ways.reduce(|one, other| one.filter(|_| one == other)).flatten()
    }

    /// The most exact name of a message.
    pub fn of(message: &Message<'_>) -> Self {
        match &message.body {
            Body::Tmc(octets, _) => octets.get(1).map_or(Self::AnyTmc, |&kind| Self::Tmc(MessageType(kind))),
            Body::Nas(nas) if nas.name.ends_with("NAS TRANSPORT") => Self::Nas(nas.inner.unwrap_or(nas.name)),
            Body::Nas(nas) => Self::Nas(nas.name),
            Body::Rrc(name, _) => Self::Rrc(name),
            Body::PowerOff { .. } => Self::PowerOff,
        }
    }

    /// The text that [`parse`](Self::parse) reads back.
    pub fn spelling(self) -> String {
        match self {
            Self::AnyTmc => ANY_TMC.into(),
            Self::AnyNas => ANY_NAS.into(),
            Self::PowerOff => POWER_OFF.into(),
            Self::Tmc(kind) => kind.name().map_or_else(|| format!("{:#04x}", kind.0), String::from),
            Self::Nas(name) | Self::Rrc(name) => name.into(),
        }
    }

    #[inline]
    pub fn fits(self, message: &Message<'_>) -> bool {
        match (self, &message.body) {
            (Self::AnyTmc | Self::AnyNas, Body::Tmc(..)) | (Self::AnyNas, Body::Nas(_)) => true,
            (Self::PowerOff, Body::PowerOff { .. }) => true,
            (Self::Tmc(kind), Body::Tmc(octets, _)) => octets.get(1) == Some(&kind.0),
            (Self::Nas(name), Body::Nas(nas)) => nas.name == name || nas.inner == Some(name),
            (Self::Rrc(name), Body::Rrc(seen, _)) => name == *seen,
            _ => false,
        }
    }

    pub fn is_rrc(self) -> bool {
        matches!(self, Self::Rrc(_))
    }

    pub fn is_layer_of(self, message: &Message<'_>) -> bool {
        matches!(
            (self, &message.body),
            (Self::AnyTmc | Self::Tmc(_), Body::Tmc(..))
                | (Self::Nas(_) | Self::AnyNas, Body::Nas(_))
                | (Self::Rrc(_), Body::Rrc(..))
        )
    }
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::AnyTmc => f.write_str("TMC message"),
            Self::AnyNas => f.write_str("NAS message"),
            Self::PowerOff => f.write_str("power-off"),
            Self::Tmc(kind) => kind.fmt(f),
            Self::Nas(name) | Self::Rrc(name) => f.write_str(name),
        }
    }
}

fn letters(text: &str) -> impl Iterator<Item = char> + '_ {
    text.chars().filter(|c| c.is_alphanumeric()).map(|c| c.to_ascii_lowercase())
}

/// Whether two names differ only in case, spaces and punctuation.
pub(crate) fn same(one: &str, other: &str) -> bool {
    letters(one).eq(letters(other))
}

/// The name that `text` is most likely a misspelling of.
fn nearest<'a>(text: &str, names: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    // No name is longer, and the comparison is quadratic.
    let text: String = letters(text).take(64).collect();
    let likeness = |name: &str| {
        let name: String = letters(name).collect();
        let holds = text.len() >= 3 && name.contains(&text);
        strsim::normalized_damerau_levenshtein(&text, &name) + if holds { 0.3 } else { 0.0 }
    };
    let scored = names.map(|name| (likeness(name), name)).filter(|&(likeness, _)| likeness >= 0.5);
    scored.reduce(|best, next| if next.0 > best.0 { next } else { best }).map(|(_, name)| name)
}

/// The end of an error about an unknown name: the nearest one, or else all of them.
pub(crate) fn advice(text: &str, names: &[&str]) -> String {
    match nearest(text, names.iter().copied()) {
        Some(name) => format!("did you mean {name}?"),
        None if names.is_empty() => "there are none".into(),
        None => format!("choose from {}", names.join(", ")),
    }
}
