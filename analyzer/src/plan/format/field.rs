//! The fields that a step can test or bind, and the values that it can allow them.

use std::fmt;
use std::ops::RangeInclusive;

use tmc_dissector::Plmn;
use tmc_dissector::tmc::{self, Coding, FieldDef, Value, fields};

use super::name::{advice, same};
use crate::Known;
use crate::plan::stream::{Body, Message};

/// The access type of a de-registration (TS 24.501 9.11.3.20), from value 1.
const NAS_ACCESS_TYPES: &[&str] = &["3GPP", "non-3GPP", "both"];
/// One step of latitude, in degrees. A step of longitude is twice that.
const LATITUDE_STEP: f64 = 90.0 / (1 << 23) as f64;

/// A field's value, as a variable keeps it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct FieldValue(Option<String>);

impl fmt::Display for FieldValue {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.0.as_deref().unwrap_or("absent"))
    }
}

/// A variable, by its place in its script's list, and its value.
pub(crate) type Bound = (usize, FieldValue);

/// What a test looks at.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Subject {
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
    pub fn value(self, message: &Message<'_>) -> FieldValue {
        FieldValue(self.read(message).map(|found| match found {
            Found::Field(field) => field.value().to_string(),
            Found::Number(number) => {
                let named = self.value_names().find(|(_, raw)| raw.contains(&number));
                named.map_or_else(|| number.to_string(), |(name, _)| name.to_owned())
            }
        }))
    }

    fn read<'a>(self, message: &'a Message<'_>) -> Option<Found<'a>> {
        let mut found = None;
        match (self, &message.body) {
            (Self::Nas(name), Body::Nas(_)) => found = message.field(name).map(Found::Number),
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
            Self::Nas(name)
                if name.starts_with("has_") || matches!(name, "switch_off" | "re_registration_required") =>
            {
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
pub(crate) fn range(word: &str) -> Option<RangeInclusive<f64>> {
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
pub(crate) struct Test {
    pub subject: Subject,
    allowed: Vec<Allowed>,
    /// The variables whose values it may have too, each with its name.
    variables: Vec<(usize, String)>,
    written: String,
}

impl Test {
    /// Any one of `words` is enough. `known` are the variables that earlier steps bind.
    pub fn new(subject: Subject, words: &[String], known: &[String]) -> Result<Self, String> {
        let (mut allowed, mut variables) = (Vec::new(), Vec::new());
        for word in words {
            let Some(name) = word.strip_prefix('@') else {
                allowed.push(subject.allowed(word)?);
                continue;
            };
            let index = known.iter().position(|own| own == name).ok_or_else(|| {
                let known: Vec<_> = known.iter().map(String::as_str).collect();
                format!("no earlier step binds {name:?}; {}", advice(name, &known))
            })?;
            variables.push((index, word.clone()));
        }
        Ok(Self { subject, allowed, variables, written: words.join(" or ") })
    }

    /// A variable with no value, as its step was left out or not seen, admits any. It is not known where the
    /// message lacks the field, but has octets whose layout is not known.
    pub fn admits(&self, message: &Message<'_>, bound: &[Bound]) -> Known {
        let found = self.subject.read(message);
        if found.is_none() && Subject::Tmc(&fields::UNDECODED, None).read(message).is_some() {
            return Known::Unknown;
        }
        let equals = |variable| value_of(variable, bound).is_none_or(|value| *value == self.subject.value(message));
        let admits = self.allowed.iter().any(|allowed| allowed.admits(found.as_ref()))
            || self.variables.iter().any(|&(variable, _)| equals(variable));
        if admits { Known::Yes } else { Known::No }
    }

    /// What a message that it does not admit came with.
    pub fn explain(&self, message: &Message<'_>, bound: &[Bound]) -> String {
        let subject = self.subject;
        let mut text = match subject.value(message) {
            FieldValue(Some(value)) => format!("it came with {subject} = {value}"),
            FieldValue(None) => format!("it came with no {subject}"),
        };
        for (variable, name) in &self.variables {
            text.extend(value_of(*variable, bound).map(|value| format!(", and {name} is {value}")));
        }
        text
    }
}

fn value_of(variable: usize, bound: &[Bound]) -> Option<&FieldValue> {
    bound.iter().find(|(own, _)| *own == variable).map(|(_, value)| value)
}

impl fmt::Display for Test {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.allowed[..], &self.variables[..]) {
            ([Allowed::Absent], []) => write!(f, "no {}", self.subject),
            ([Allowed::Present], []) => write!(f, "any {}", self.subject),
            _ => write!(f, "{} = {}", self.subject, self.written),
        }
    }
}
