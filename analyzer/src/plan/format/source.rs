//! The TOML under a plan: tables with known keys, and values that a parameter can stand for.

use std::ops::Range;
use std::time::Duration;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::field::range;
use super::name::advice;
use super::script::Repeat;

/// The highest count of a repeat, which leaves room in the automaton's limit on states.
pub(crate) const MAX_REPEAT: u32 = 50_000;

pub(crate) type Item<'a> = Spanned<DeValue<'a>>;

/// A place in the file, and what is wrong there.
pub(crate) type Fault = (Range<usize>, String);

pub(crate) fn fault<T>(item: &Item<'_>, cause: impl Into<String>) -> Result<T, Fault> {
    Err((item.span(), cause.into()))
}

/// Fails at the first key that is not one of `keys`. `what` is such as `a step has no key`.
pub(crate) fn check_keys(table: &DeTable<'_>, what: &str, keys: &[&str]) -> Result<(), Fault> {
    let unknown = table.keys().filter(|key| !keys.contains(&key.get_ref().as_ref())).min_by_key(|key| key.span().start);
    unknown
        .map_or(Ok(()), |key| Err((key.span(), format!("{what} {:?}; {}", key.get_ref(), advice(key.get_ref(), keys)))))
}

/// A table's keys and values in the order of the file.
pub(crate) fn in_order<'t, 'a>(table: &'t DeTable<'a>) -> Vec<(&'t str, &'t Item<'a>)> {
    let mut entries: Vec<_> = table.iter().map(|(key, item)| (key.get_ref().as_ref(), item)).collect();
    entries.sort_by_key(|(_, item)| item.span().start);
    entries
}

/// The members of an array, or else the item alone.
pub(crate) fn members<'t, 'a>(item: &'t Item<'a>) -> &'t [Item<'a>] {
    item.get_ref().as_array().map_or(std::slice::from_ref(item), |array| array)
}

/// What each `$name` stands for.
#[derive(Default)]
pub(crate) struct Parameters(pub Vec<(String, Vec<String>)>);

impl Parameters {
    pub fn names(&self) -> Vec<&str> {
        self.0.iter().map(|(name, _)| name.as_str()).collect()
    }

    /// A value as text, or each member of a list.
    pub fn words(&self, item: &Item<'_>) -> Result<Vec<String>, Fault> {
        let mut words = Vec::new();
        for member in members(item) {
            match member.get_ref() {
                DeValue::String(text) => match text.trim().strip_prefix('$') {
                    Some(wanted) => match self.0.iter().find(|(name, _)| name == wanted) {
                        Some((_, value)) => words.extend_from_slice(value),
                        None => {
                            let advice = advice(wanted, &self.names());
                            return fault(member, format!("[parameters] has no {wanted:?}; {advice}"));
                        }
                    },
                    None => words.push(text.trim().to_owned()),
                },
                DeValue::Integer(number) => match i64::from_str_radix(number.as_str(), number.radix()) {
                    Ok(number) => words.push(number.to_string()),
                    Err(_) => return fault(member, "this number is too large"),
                },
                DeValue::Float(number) => words.push(number.as_str().to_owned()),
                DeValue::Boolean(truth) => words.push(truth.to_string()),
                _ => return fault(member, "expected a number, a text in quotes, true or false"),
            }
        }
        if words.is_empty() { fault(item, "this list is empty") } else { Ok(words) }
    }

    /// The one value of a key, as `parse` reads it. `form` says what it must be.
    pub fn get<T>(
        &self,
        table: &DeTable<'_>,
        key: &str,
        form: &str,
        parse: impl FnOnce(&str) -> Option<T>,
    ) -> Result<Option<T>, Fault> {
        let Some(item) = table.get(key) else { return Ok(None) };
        match &self.words(item)?[..] {
            [word] => {
                parse(word).map_or_else(|| fault(item, format!("{key} is {form}, not {word:?}")), |v| Ok(Some(v)))
            }
            _ => fault(item, format!("{key} is {form}, not a list")),
        }
    }

    pub fn flag(&self, table: &DeTable<'_>, key: &str) -> Result<Option<bool>, Fault> {
        self.get(table, key, "true or false", |word| word.parse().ok())
    }

    pub fn text(&self, table: &DeTable<'_>, key: &str) -> Result<Option<String>, Fault> {
        Ok(self.get(table, key, "a text", |word| Some(word.to_owned()))?.filter(|text| !text.is_empty()))
    }

    pub fn duration(&self, table: &DeTable<'_>, key: &str) -> Result<Option<Duration>, Fault> {
        self.get(table, key, r#"a time, such as 5, "2.5s", "640ms" or "3min""#, |word| {
            let mut units = [("ms", 1e6), ("s", 1e9), ("min", 6e10), ("", 1e9)].into_iter();
            let (number, nanos) = units.find_map(|(unit, nanos)| Some((word.strip_suffix(unit)?, nanos)))?;
            let nanos = number.trim().parse::<f64>().ok()? * nanos;
            (0.0..1e18).contains(&nanos).then(|| Duration::from_nanos(nanos.round() as u64))
        })
    }

    pub fn repeat(&self, table: &DeTable<'_>) -> Result<Repeat, Fault> {
        let form = format!(r#"a count from 1 to {MAX_REPEAT}, a range such as "2..4" or "1..", or "pdns""#);
        let repeat = self.get(table, "repeat", &form, |word| {
            if word == "pdns" {
                return Some(Repeat { min: 1, max: None, per_pdn: true });
            }
            let (low, high) = range(word)?.into_inner();
            let count =
                |end: f64| (end.fract() == 0.0 && (0.0..=MAX_REPEAT.into()).contains(&end)).then_some(end as u32);
            let min = if low.is_finite() { count(low)? } else { 0 };
            let max = if high.is_finite() { Some(count(high).filter(|&max| max > 0)?) } else { None };
            Some(Repeat { min, max, per_pdn: false })
        })?;
        Ok(repeat.unwrap_or_default())
    }
}
