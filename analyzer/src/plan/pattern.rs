//! What a message must be to meet a step.

use std::fmt;
use std::ops::RangeInclusive;

use tmc_dissector::tmc::{self, Coding, FieldDef, Value, fields};
use tmc_dissector::{Direction, Plmn};

use super::message::{Body, Message};
use super::name::{Name, advice, same};
use crate::Known;

/// The access type of a de-registration (TS 24.501 9.11.3.20), from value 1.
const NAS_ACCESS_TYPES: &[&str] = &["3GPP", "non-3GPP", "both"];
/// One step of latitude, in degrees. A step of longitude is twice that.
const LATITUDE_STEP: f64 = 90.0 / (1 << 23) as f64;

#[derive(Debug)]
pub(super) struct Pattern {
    pub name: Name,
    pub direction: Option<Direction>,
    /// The RRC message that must carry it.
    pub carrier: Option<&'static str>,
    pub tests: Vec<Test>,
}

/// How a message of the right name differs from a pattern.
#[derive(Clone, Copy)]
pub(super) enum Mismatch<'p> {
    Field(&'p Test),
    /// The receiver ignores it (TS 24.007 11.2.3.1.2), and the step does not ask for that.
    Skipped(u8),
    Carrier(&'static str),
    /// It must come with the set-up of a connection, and S1AP or NGAP shows that it did not.
    OldConnection,
}

/// How much of a pattern a message that does not differ from it can show.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Shown {
    All,
    NotCarrier,
    /// A field may lie in octets whose layout is not known.
    NotField,
}

impl Pattern {
    /// Whether the message has its name and direction.
    pub fn names(&self, message: &Message<'_>) -> bool {
        self.name.fits(message) && message.goes(self.direction)
    }

    /// Judges a message that it [`names`](Self::names).
    pub fn judge(&self, message: &Message<'_>) -> Result<Shown, Mismatch<'_>> {
        let tests = |def| self.tests.iter().any(|test| test.subject == Subject::Tmc(def, None));
        let skip = message.tmc().map_or(0, |tmc| tmc.skip_indicator());
        if skip != 0 && self.name != Name::AnyTmc && !tests(&fields::SKIP_INDICATOR) {
            return Err(Mismatch::Skipped(skip));
        }
        let mut shown = Shown::All;
        for test in &self.tests {
            let found = test.subject.read(message);
            if found.is_none() && Subject::Tmc(&fields::UNDECODED, None).read(message).is_some() {
                shown = Shown::NotField;
            } else if !test.allowed.iter().any(|allowed| allowed.admits(found.as_ref())) {
                return Err(Mismatch::Field(test));
            }
        }
        match (self.carrier, message.carrier) {
            (Some(wanted), Some(carrier)) if wanted != carrier => Err(Mismatch::Carrier(carrier)),
            (Some(wanted), None) if message.opens == Known::No && wanted.ends_with("SetupComplete") => {
                Err(Mismatch::OldConnection)
            }
            (Some(_), None) if shown == Shown::All => Ok(Shown::NotCarrier),
            _ => Ok(shown),
        }
    }
}

impl Mismatch<'_> {
    pub fn explain(self, message: &Message<'_>) -> String {
        match self {
            Self::Field(Test { subject, .. }) => match subject.read(message) {
                Some(Found::Field(field)) => format!("it came with {subject} = {}", field.value()),
                Some(Found::Number(number)) => match subject.value_names().find(|(_, raw)| raw.contains(&number)) {
                    Some((name, _)) => format!("it came with {subject} = {name}"),
                    None => format!("it came with {subject} = {number}"),
                },
                None => format!("it came with no {subject}"),
            },
            Self::Skipped(skip) => format!("it came with skip_indicator = {skip}"),
            Self::Carrier(carrier) => format!("it came in {carrier}"),
            Self::OldConnection => "it came on a connection that was already in use".into(),
        }
    }
}

/// Its name and tests.
impl fmt::Display for Pattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.name.fmt(f)?;
        for (index, test) in self.tests.iter().enumerate() {
            f.write_str(if index == 0 { " (" } else { ", " })?;
            match test.allowed[..] {
                [Allowed::Absent] => write!(f, "no {}", test.subject)?,
                [Allowed::Present] => write!(f, "any {}", test.subject)?,
                _ => write!(f, "{} = {}", test.subject, test.written)?,
            }
        }
        f.write_str(if self.tests.is_empty() { "" } else { ")" })
    }
}

/// What a test looks at.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Subject {
    /// A field, in this entry of its list.
    Tmc(&'static FieldDef, Option<usize>),
    /// The number of entries in a list.
    Entries(&'static str),
    Nas(&'static str),
}

enum Found<'a> {
    Field(tmc::Field<'a>),
    Number(u32),
}

impl Subject {
    fn read<'a>(self, message: &'a Message<'_>) -> Option<Found<'a>> {
        let mut found = None;
        match (self, &message.body) {
            (Self::Nas(name), Body::Nas(nas)) => {
                found = nas.fields().find(|field| field.0 == name).map(|field| Found::Number(field.1));
            }
            (Self::Tmc(def, _), _) if *def == fields::SKIP_INDICATOR => {
                found = message.tmc()?.header().next().map(Found::Field);
            }
            (Self::Tmc(def, entry), _) => message.tmc()?.visit_fields(|field| {
                if field.def == def && field.entry == entry && found.is_none() {
                    found = Some(Found::Field(field));
                }
            }),
            (Self::Entries(list), _) => message.tmc()?.visit_fields(|field| {
                if field.def.list == Some(list) {
                    found = Some(Found::Number(field.entry.map_or(0, |entry| entry as u32 + 1)));
                }
            }),
            (Self::Nas(_), _) => {}
        }
        found
    }

    fn value_names(self) -> impl Iterator<Item = (&'static str, RangeInclusive<u32>)> {
        let (tmc, nas, first): (_, &[&str], _) = match self {
            Self::Tmc(def, _) => (def.value_names(), &[], 0),
            Self::Nas("access_type") => (&[], NAS_ACCESS_TYPES, 1),
            Self::Nas("switch_off" | "re_registration_required" | "has_5gsm_capability" | "has_max_data_rate") => {
                (&[], &["false", "true"], 0)
            }
            _ => (&[], &[], 0),
        };
        let nas = nas.iter().zip(first..).map(|(&name, raw)| (name, raw..=raw));
        tmc.iter().map(|value| (value.name, value.raw.clone())).chain(nas)
    }

    /// What one word of a plan allows it to be.
    fn allowed(self, word: &str) -> Result<Allowed, String> {
        let named = self.value_names().find(|&(name, _)| name == word || (range(word).is_none() && same(name, word)));
        if let Some((_, raw)) = named {
            return Ok(Allowed::Numbers(f64::from(*raw.start())..=f64::from(*raw.end())));
        }
        let def = if let Self::Tmc(def, _) = self { Some(def) } else { None };
        match (word, def.map(|def| def.coding)) {
            ("any", _) => Ok(Allowed::Present),
            ("absent", _) => Ok(Allowed::Absent),
            (_, Some(Coding::Octets)) => match hex::decode(word.replace(' ', "")) {
                Ok(octets) => Ok(Allowed::Text(hex::encode(octets))),
                Err(_) => Err(format!("{self} is octets in hex, such as \"00ff\"")),
            },
            (_, Some(Coding::Plmn)) => plmn(word).map(Allowed::Text).map_err(String::from),
            (_, coding) => {
                let names: Vec<_> = self.value_names().map(|(name, _)| name).collect();
                let numbers = range(word).ok_or_else(|| match names[..] {
                    [] => format!("{self} is a number, a range such as \"1..8\", \"any\" or \"absent\", not {word:?}"),
                    _ => format!("{self} has no value {word:?}; {}", advice(word, &names)),
                })?;
                let (low, high) = numbers.into_inner();
                let (slack, most) = match (coding, def) {
                    (Some(Coding::Latitude), _) => (LATITUDE_STEP, None),
                    (Some(Coding::Longitude), _) => (2.0 * LATITUDE_STEP, None),
                    (Some(Coding::Number | Coding::Named(_)), Some(def)) => (0.0, Some((1u64 << def.bits) - 1)),
                    _ => (0.0, None),
                };
                match most {
                    Some(most) if high < 0.0 || low > most as f64 => Err(format!("{self} is 0 to {most}, not {word}")),
                    _ if slack == 0.0 && low.ceil() > high => Err(format!("{self} is a whole number, not {word}")),
                    _ => Ok(Allowed::Numbers(low - slack..=high + slack)),
                }
            }
        }
    }
}

impl fmt::Display for Subject {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Tmc(def, Some(entry)) => write!(f, "{}[{}]", def.name, entry + 1),
            Self::Tmc(def, None) => f.write_str(def.name),
            Self::Entries(list) => write!(f, "{list} entries"),
            Self::Nas(name) => f.write_str(name),
        }
    }
}

/// A PLMN as its field displays it. A plan can name one whose digits are not decimal.
fn plmn(word: &str) -> Result<String, &'static str> {
    let digits = |part: &str| part.bytes().all(|digit| digit.is_ascii_hexdigit());
    let shaped = |(mcc, mnc): (&str, &str)| mcc.len() == 3 && matches!(mnc.len(), 2 | 3) && digits(mcc) && digits(mnc);
    if word == "all" || word.split_once('-').is_some_and(shaped) {
        return Ok(word.to_ascii_lowercase());
    }
    word.parse::<Plmn>().map(|plmn| plmn.to_string())
}

/// Reads `5`, `0x1f`, `1..8`, `1..` or `..8`. Both ends belong to a range.
pub(super) fn range(word: &str) -> Option<RangeInclusive<f64>> {
    let number = |text: &str| match text.trim().strip_prefix("0x") {
        Some(digits) => u32::from_str_radix(digits, 16).ok().map(f64::from),
        None => text.trim().parse().ok().filter(|number: &f64| number.is_finite()),
    };
    let Some((low, high)) = word.split_once("..") else { return number(word).map(|number| number..=number) };
    let end = |text: &str, open| if text.trim().is_empty() { Some(open) } else { number(text) };
    // `1...8` would otherwise end at .8.
    let high = Some(high.strip_prefix('=').unwrap_or(high)).filter(|high| !high.starts_with('.'))?;
    Some(end(low, f64::NEG_INFINITY)?..=end(high, f64::INFINITY)?).filter(|range| !range.is_empty())
}

#[derive(Debug)]
enum Allowed {
    Present,
    Absent,
    /// In the field's unit, or raw where its values have names.
    Numbers(RangeInclusive<f64>),
    Text(String),
}

impl Allowed {
    fn admits(&self, found: Option<&Found<'_>>) -> bool {
        match (self, found) {
            (Self::Absent, _) | (_, None) => matches!(self, Self::Absent) && found.is_none(),
            (Self::Present, _) => true,
            (Self::Numbers(range), Some(Found::Number(number))) => range.contains(&f64::from(*number)),
            (Self::Numbers(range), Some(Found::Field(field))) if matches!(field.def.coding, Coding::Named(_)) => {
                range.contains(&f64::from(field.raw))
            }
            (_, Some(Found::Field(field))) => match (self, field.value()) {
                (Self::Numbers(range), Value::Integer(number)) => range.contains(&(number as f64)),
                (Self::Numbers(range), Value::Real(number)) => range.contains(&number),
                (Self::Text(wanted), Value::Text(text)) => *wanted == text,
                _ => false,
            },
            (Self::Text(_), _) => false,
        }
    }
}

/// The values that one field may have.
#[derive(Debug)]
pub(super) struct Test {
    subject: Subject,
    allowed: Vec<Allowed>,
    written: String,
}

impl Test {
    /// Any one of `words` is enough.
    pub fn new(subject: Subject, words: &[String]) -> Result<Self, String> {
        let allowed = words.iter().map(|word| subject.allowed(word)).collect::<Result<_, _>>()?;
        Ok(Self { subject, allowed, written: words.join(" or ") })
    }
}
