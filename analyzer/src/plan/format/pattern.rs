//! What a message must be to meet a step.

use std::fmt;

use tmc_dissector::Direction;
use tmc_dissector::tmc::fields;

use super::circumstance::Circumstance;
use super::field::{Bound, Subject, Test};
use super::name::Name;
use crate::Known;
use crate::plan::stream::{Body, Flaw, Message};

#[derive(Debug)]
pub(crate) struct Pattern {
    pub name: Name,
    pub direction: Option<Direction>,
    /// The RRC message that must carry it.
    pub carrier: Option<&'static str>,
    pub tests: Vec<Test>,
    pub requires: Vec<Circumstance>,
}

/// How a message of the right name differs from a pattern.
#[derive(Clone, Copy)]
pub(crate) enum Mismatch<'p> {
    Field(&'p Test),
    /// The receiver ignores it (TS 24.007 11.2.3.1.2), and the step does not ask for that.
    Skipped(u8),
    /// The receiver discards it, and the step does not ask for that.
    Flawed(Flaw),
    Carrier(&'static str),
    Circumstance(Circumstance),
}

/// How much of a pattern a message that does not differ from it can show.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Shown {
    All,
    NotCarrier,
    /// A field may lie in octets whose layout is not known.
    NotField,
    NotAccess,
    /// Nothing shows that the UE has lost its power, or in which state.
    NotPowerOff,
}

impl Pattern {
    /// Any message of this name.
    pub fn new(name: Name) -> Self {
        Self { name, direction: name.direction(), carrier: None, tests: Vec::new(), requires: Vec::new() }
    }

    /// Whether the message has its name and direction.
    pub fn names(&self, message: &Message<'_>) -> bool {
        self.name.fits(message) && message.goes(self.direction)
    }

    /// Judges a message that it [`names`](Self::names).
    pub fn judge(&self, message: &Message<'_>, bound: &[Bound]) -> Result<Shown, Mismatch<'_>> {
        let tests = |def| self.tests.iter().any(|test| test.subject == Subject::Tmc(def, None));
        let takes_any = matches!(self.name, Name::AnyTmc | Name::AnyNas);
        let skip = message.tmc().map_or(0, |tmc| tmc.skip_indicator());
        if skip != 0 && !takes_any && !tests(&fields::SKIP_INDICATOR) {
            return Err(Mismatch::Skipped(skip));
        }
        let mut shown = match message.body {
            Body::PowerOff { certain: false, .. } => Shown::NotPowerOff,
            _ => Shown::All,
        };
        for test in &self.tests {
            match test.admits(message, bound) {
                Known::Yes => {}
                Known::No => return Err(Mismatch::Field(test)),
                Known::Unknown => shown = Shown::NotField,
            }
        }
        if let Some(flaw) = message.flaw.filter(|_| !self.requires.contains(&Circumstance::Discarded)) {
            return Err(Mismatch::Flawed(flaw));
        }
        match (self.carrier, message.carrier) {
            (Some(wanted), Some(carrier)) if wanted != carrier => return Err(Mismatch::Carrier(carrier)),
            (Some(wanted), None) if message.opens == Known::No && wanted.ends_with("SetupComplete") => {
                return Err(Mismatch::Circumstance(Circumstance::Idle));
            }
            (Some("ULInformationTransfer"), None) if message.opens == Known::Yes => {
                return Err(Mismatch::Circumstance(Circumstance::Connected));
            }
            (Some(_), None) if shown == Shown::All => shown = Shown::NotCarrier,
            _ => {}
        }
        for &circumstance in &self.requires {
            match circumstance.holds(message) {
                Known::Yes => {}
                Known::No => return Err(Mismatch::Circumstance(circumstance)),
                Known::Unknown if circumstance.is_state() => shown = Shown::NotPowerOff,
                Known::Unknown => shown = Shown::NotAccess,
            }
        }
        Ok(shown)
    }
}

impl Mismatch<'_> {
    pub fn explain(self, message: &Message<'_>, bound: &[Bound]) -> String {
        match self {
            Self::Field(test) => test.explain(message, bound),
            Self::Skipped(skip) => format!("it came with skip_indicator = {skip}"),
            Self::Flawed(flaw) => format!("it came {flaw}, so its receiver must discard it"),
            Self::Carrier(carrier) => format!("it came in {carrier}"),
            Self::Circumstance(circumstance) => circumstance.breach().into(),
        }
    }
}

/// Its name, tests and circumstances.
impl fmt::Display for Pattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.name.fmt(f)?;
        for (index, test) in self.tests.iter().enumerate() {
            write!(f, "{}{test}", if index == 0 { " (" } else { ", " })?;
        }
        f.write_str(if self.tests.is_empty() { "" } else { ")" })?;
        // A message's state shows in what carries it.
        let is_news = |circumstance: &&Circumstance| self.name == Name::PowerOff || !circumstance.is_state();
        self.requires.iter().filter(is_news).try_for_each(|circumstance| f.write_str(circumstance.describe()))
    }
}
