//! The header row of a table, and the cells under it.

use super::token::{self, DELIMITERS, Kind};
use crate::capture::text::time;

/// Words that name a column of octets, the likeliest first. `message` often holds a name.
const OCTETS: [&str; 10] = ["plaintext", "hex", "pdu", "raw", "payload", "octets", "bytes", "data", "nas", "message"];
/// Words that make a column one about the octets.
const ABOUT: [&str; 6] = ["name", "type", "length", "len", "size", "id"];

/// What a header row says of the columns.
pub(super) struct Columns {
    pub delimiter: char,
    /// The columns that may hold the message, the likeliest first. It is empty where no name is known.
    pub octets: Vec<usize>,
    pub date: Option<usize>,
    /// The column of times, and the nanoseconds in its unit.
    pub time: Option<(usize, i64)>,
    pub direction: Option<usize>,
    pub ue: Option<usize>,
    /// The names, by which the row is known when it comes again.
    pub names: Vec<String>,
}

impl Columns {
    /// Reads a row of names: no cell holds a time, a direction or a number, and one is known or there are several.
    pub(super) fn parse(line: &str) -> Option<Self> {
        let line = line.trim_start_matches(['#', ' ']);
        let delimiter = DELIMITERS.into_iter().rev().max_by_key(|&delimiter| cells(line, delimiter).len())?;
        let delimiter = if line.contains(delimiter) { delimiter } else { ' ' };
        let names: Vec<String> = cells(line, delimiter).iter().map(|name| name.to_lowercase()).collect();
        let is_name = |name: &String| {
            let tokens = token::tokens(name, false);
            let is_word = |token: &token::Token<'_>| match token.kind {
                Kind::Word | Kind::Hex => {
                    !token.text.starts_with(|c: char| c.is_ascii_digit()) || token.text.starts_with("5g")
                }
                Kind::Way(_) => tokens.len() > 1,
                kind => kind == Kind::Delimiter,
            };
            tokens.iter().all(is_word)
        };
        if !names.iter().all(is_name) {
            return None;
        }

        let words: Vec<Vec<&str>> =
            names.iter().map(|name| name.split(|c: char| !c.is_alphanumeric()).collect()).collect();
        let has = |column: usize, wanted: &[&str]| words[column].iter().any(|word| wanted.contains(word));
        let columns = || 0..names.len();
        let find = |wanted: &[&str]| columns().find(|&column| has(column, wanted));
        let holds = |column: usize, word| has(column, &[word]) && !has(column, &ABOUT);
        let octets: Vec<_> = OCTETS
            .iter()
            .flat_map(|&word| columns().filter(move |&column| holds(column, word)))
            .take(OCTETS.len())
            .collect();
        let is_time = |&column: &usize| {
            has(column, &["time", "timestamp", "datetime", "ts", "t", "seconds", "epoch"])
                && !has(column, &["delta", "zone"])
        };
        let unit = |column: usize| words[column].iter().find_map(|word| time::unit(word)).unwrap_or(time::SECOND);
        let time = columns().find(is_time).map(|column| (column, unit(column)));
        let date = find(&["date"]).filter(|&date| time.is_none_or(|(time, _)| time != date));
        let direction =
            find(&["direction", "dir"]).or_else(|| columns().find(|&at| has(at, &["ul"]) && has(at, &["dl"])));
        let ue = names.iter().position(|name| matches!(name.as_str(), "ue" | "imsi"));

        // Words with spaces between them are a sentence, unless each is known.
        let known = octets.len() + [time.map(|(column, _)| column), date, direction].iter().flatten().count();
        let named = names.iter().filter(|name| !name.is_empty()).count();
        let is_header =
            if delimiter == ' ' { !octets.is_empty() && (known > 1 || named == 1) } else { named > 1 || known > 0 };
        let octets = if delimiter == ' ' { Vec::new() } else { octets };
        is_header.then_some(Self { delimiter, octets, date, time, direction, ue, names })
    }
}

/// The cells of a row, trimmed and without their quotes.
pub(super) fn cells(line: &str, delimiter: char) -> Vec<&str> {
    let mut quoted = false;
    let ends_cell = |c: char| {
        quoted ^= c == '"';
        c == delimiter && !quoted
    };
    // A spreadsheet keeps digits as text where they are written `="0741"`.
    line.split(ends_cell)
        .map(|cell| cell.trim_matches(|c: char| c.is_whitespace() || c == '"').trim_start_matches("=\""))
        .collect()
}
