//! What one line says.

use tmc_dissector::Direction;

use super::columns::{self, Columns};
use super::message::{Grade, Message, Problem};
use super::token::{self, Kind, Token, Way};
use crate::capture::text::time::{self, Reading};
use crate::hex_text;

/// The most numbers before a message that can be its index, time or length.
const MAX_LEADING: usize = 3;

pub(super) enum Line {
    Message(Message),
    /// A header row that names the column of messages, above the first of them.
    Header,
    /// It is empty, a comment, or any other header row.
    Blank,
}

#[derive(Default)]
pub(super) struct Parser {
    columns: Option<Columns>,
    has_messages: bool,
    /// How many numbers stood right before the last message.
    leading: Option<usize>,
    ue: Option<String>,
    pub has_ambiguous_time: bool,
}

impl Parser {
    pub(super) fn line(&mut self, line: &str) -> Result<Line, Problem> {
        let decimal_comma = line.contains(['\t', ';']);
        let tokens = token::tokens(line, decimal_comma);
        let is_rule = !line.contains(char::is_alphanumeric) && !line.contains(['?', '\0', '\u{fffd}']);
        let is_comment = tokens.is_empty();
        if is_rule || line.trim_start_matches('"').starts_with("sep=") {
            return Ok(Line::Blank);
        }
        let result = match &self.columns {
            _ if is_comment => Err(Problem::NoHex),
            Some(columns) if !columns.octets.is_empty() && line.contains(columns.delimiter) => {
                self.has_ambiguous_time |= has_ambiguous_time(columns, line);
                row(columns, line, &mut self.ue)
            }
            // The JSON reports that lie beside captures hold hex too.
            _ if line.contains("\":") => Err(Problem::Garbled),
            _ => self.free_form(&tokens),
        };
        match result {
            Ok(message) => {
                self.has_messages = true;
                Ok(Line::Message(message))
            }
            Err(problem) => self.header(line, is_comment).or(is_comment.then_some(Line::Blank)).ok_or(problem),
        }
    }

    /// Whether numbers stood right before the last message.
    pub(super) fn is_numbered(&self) -> bool {
        self.leading.is_some_and(|count| count > 0)
    }

    /// Takes a header row: one above the first message, or the same again where files were joined.
    fn header(&mut self, line: &str, is_comment: bool) -> Option<Line> {
        let columns = Columns::parse(line)?;
        let is_open = !self.has_messages && self.columns.as_ref().is_none_or(|earlier| earlier.octets.is_empty());
        // A comment that names no more than a column of octets may be a sentence.
        if is_open && (!is_comment || columns.direction.is_some() || columns.time.is_some()) {
            let is_known = !self.columns.insert(columns).octets.is_empty();
            return Some(if is_known { Line::Header } else { Line::Blank });
        }
        self.columns.as_ref().is_some_and(|earlier| earlier.names == columns.names).then_some(Line::Blank)
    }

    /// Finds the message in a line whose parts no header names.
    fn free_form(&mut self, tokens: &[Token<'_>]) -> Result<Message, Problem> {
        let mut found: Vec<(Message, Run)> = Vec::new();
        let mut problem = (0, Problem::NoHex);
        for run in runs(tokens) {
            let words: Vec<_> =
                tokens[run.clone()].iter().filter(|token| token.kind == Kind::Hex).map(|token| token.text).collect();
            match self.message_in(&words) {
                Ok((message, leading)) => {
                    let start =
                        run.clone().filter(|&at| tokens[at].kind == Kind::Hex).nth(leading).unwrap_or(run.start);
                    found
                        .push((message, Run { start, end: run.end, leading, is_number: words.iter().all(is_decimal) }));
                }
                Err(next)
                    if words.concat().len() > problem.0 && words.concat().contains(|c: char| c.is_ascii_digit()) =>
                {
                    problem = (words.concat().len(), next);
                }
                Err(_) => {}
            }
        }
        // A number that could be NAS, such as an index, gives way to what is more likely to be.
        let is_number = |(_, run): &(Message, Run)| run.is_number;
        if !found.iter().all(is_number) {
            found.retain(|candidate| !is_number(candidate));
        } else if found
            .iter()
            .all(|(message, _)| message.grade == Grade::Possible && 2 * message.octets.len() <= problem.0)
        {
            return Err(problem.1);
        }
        let Some((mut message, run)) = found.pop().filter(|_| found.is_empty()) else { return Err(Problem::Ambiguous) };

        let (before, after) = (&tokens[..run.start], &tokens[run.end..]);
        let others = || before.iter().chain(after).copied();
        let way = way_in(others());
        let is_label = |token: &Token<'_>| way.is_some() && token.text.len() > 2 || is_noise(token.text);
        let is_name = |token: &Token<'_>| {
            token.text.len() > 2 && token.text.chars().all(|c| c.is_uppercase() || c == '-' || c == '_')
        };
        let word = |token: &&Token<'_>| token.kind == Kind::Word;
        if before.last().filter(word).is_some_and(|token| !is_label(token) || is_broken_hex(token.text))
            || after
                .first()
                .filter(word)
                .is_some_and(|token| !is_name(token) && (message.grade < Grade::Exact || way.is_none()))
        {
            return Err(Problem::Garbled);
        }
        (message.time, message.way, self.leading) = (time_in(others()), way.flatten(), Some(run.leading));
        Ok(message)
    }

    /// The message in a run of hex, and how many numbers before it are no part of it.
    fn message_in(&self, words: &[&str]) -> Result<(Message, usize), Problem> {
        let numbers = words[..words.len() - 1].iter().take(MAX_LEADING).take_while(|word| is_decimal(word)).count();
        let rank = |(message, leading): &(Message, usize)| {
            // One long word stands apart from the numbers before it.
            let stands_apart = *leading + 1 == words.len() && words[*leading].len() > 4;
            (message.grade == Grade::Exact, self.leading == Some(*leading) || stands_apart, stands_apart, message.grade)
        };
        let attempt = |leading: usize| {
            let separator = if words[leading..].iter().all(|word| word.starts_with("0x")) { "," } else { " " };
            // An odd number of digits before the rest is an index, and no half of an octet.
            if words.len() > leading + 1 && is_decimal(&words[leading]) && words[leading].len() % 2 == 1 {
                return Err(hex_text::Error::OddLength(words[leading].len()).into());
            }
            Ok((Message::of(hex_text::parse(&words[leading..].join(separator))?)?, leading))
        };
        let mut candidates: Vec<_> = (0..=numbers).filter_map(|leading| attempt(leading).ok()).collect();
        // Part of a longer message must not pass for one, unless the log has numbers before its messages.
        candidates.retain(|(message, leading)| {
            let spaced = words[..*leading].iter().all(|word| word.len() == 2)
                && words.get(*leading).is_some_and(|word| word.len() == 2);
            *leading == 0 || message.grade > Grade::Possible || !spaced || self.leading == Some(*leading)
        });
        candidates.sort_by_key(rank);
        match candidates.pop() {
            Some(best) if candidates.last().is_some_and(|next| rank(next) == rank(&best)) => Err(Problem::Ambiguous),
            Some(best) => Ok(best),
            None => attempt(self.leading.unwrap_or(0).min(numbers)).and(Err(Problem::NotNas)),
        }
    }
}

/// Where a message stands among the tokens.
struct Run {
    start: usize,
    end: usize,
    leading: usize,
    is_number: bool,
}

fn is_decimal(word: &&str) -> bool {
    word.bytes().all(|c| c.is_ascii_digit())
}

/// Whether a word before the hex only numbers or announces it.
fn is_noise(word: &str) -> bool {
    let bare = word.trim_matches(['#', ':', '.', '=']).to_ascii_lowercase();
    is_decimal(&bare.as_str()) || matches!(bare.as_str(), "nas" | "pdu" | "hex" | "tmc")
}

/// Whether a word is hex with a slip in it.
fn is_broken_hex(word: &str) -> bool {
    !is_noise(word) && 2 * word.bytes().filter(u8::is_ascii_digit).count() >= word.len()
}

/// The runs of hex words. One goes on past a delimiter that stands between single octets, as in `0x0f, 0x85`.
fn runs(tokens: &[Token<'_>]) -> Vec<std::ops::Range<usize>> {
    let is_octet = |at: usize| {
        let token = tokens.get(at).filter(|token| token.kind == Kind::Hex);
        token.is_some_and(|token| token.text.len() == 2 || token.text.len() <= 4 && token.text.starts_with("0x"))
    };
    let is_lone = |at: usize| is_octet(at) && !is_octet(at + 1) && !is_octet(at.wrapping_sub(1));
    let mut runs: Vec<std::ops::Range<usize>> = Vec::new();
    for (at, _) in tokens.iter().enumerate().filter(|(_, token)| token.kind == Kind::Hex) {
        match runs.last_mut() {
            Some(run) if run.end == at => run.end += 1,
            Some(run)
                if run.end + 1 == at && tokens[run.end].kind == Kind::Delimiter && is_lone(at) && is_lone(at - 2) =>
            {
                run.end += 2
            }
            _ => runs.push(at..at + 1),
        }
    }
    runs
}

/// `None` where no token is a direction, and `Some(None)` where they disagree, as with `DL SET UL MESSAGE REQUEST`.
pub(super) fn way_in<'a>(tokens: impl Iterator<Item = Token<'a>>) -> Option<Option<Way>> {
    let mut ways: Vec<_> =
        tokens.filter_map(|token| if let Kind::Way(way) = token.kind { Some(way) } else { None }).collect();
    if ways.iter().any(|way| matches!(way, Way::Fixed(_))) {
        ways.retain(|way| matches!(way, Way::Fixed(_)));
    }
    let first = *ways.first()?;
    Some(ways.iter().all(|&way| way == first).then_some(first))
}

/// The first time of day, else the first number that is a time.
pub(super) fn time_in<'a>(tokens: impl Iterator<Item = Token<'a>>) -> Option<Reading> {
    let readings = tokens.filter_map(|token| match token.kind {
        Kind::Clock(reading) => Some((0, reading)),
        Kind::Seconds(reading) => Some((1, reading)),
        Kind::Hex => Some((2, time::number(token.text, None)?)),
        _ => None,
    });
    readings.min_by_key(|&(rank, _)| rank).map(|(_, reading)| reading)
}

/// In a column of a unit below the second, the mark in `2,100` or `2.100` sets thousands apart as often as not.
fn has_ambiguous_time(columns: &Columns, line: &str) -> bool {
    let Some((column, _)) = columns.time.filter(|&(_, unit)| unit < time::SECOND) else { return false };
    let parts = columns::cells(line, columns.delimiter).get(column).and_then(|cell| cell.split_once([',', '.']));
    parts.is_some_and(|(whole, part)| whole.len() <= 3 && !whole.starts_with('0') && part.len() == 3)
}

/// Reads a row of a table by its header. `ue` is the UE of the rows before it.
fn row(columns: &Columns, line: &str, ue: &mut Option<String>) -> Result<Message, Problem> {
    let cells = columns::cells(line, columns.delimiter);
    let cell = |column: Option<usize>| {
        cells.get(column?).copied().filter(|cell| !matches!(*cell, "" | "-" | "?" | "N/A" | "n/a"))
    };
    // Octets with bare commas between them spill past the last column.
    let spills = cells.iter().skip(columns.names.len()).any(|cell| !cell.is_empty());
    let octets_in = |&column: &usize| match cell(Some(column)) {
        Some(_) if spills && column + 1 == columns.names.len() => Some(hex_text::parse(&cells[column..].join(","))),
        cell => cell.map(hex_text::parse),
    };
    let mut attempts = columns.octets.iter().filter_map(octets_in).map(|octets| Message::of(octets?));
    let first = attempts.next().ok_or(Problem::NoHex)?;
    let mut message =
        first.or_else(|problem| attempts.flatten().find(|other| other.grade > Grade::Possible).ok_or(problem))?;

    if let Some(text) = cell(columns.time.map(|(column, _)| column).or(columns.date)) {
        let date = cell(columns.date).map(|date| time::spreadsheet_date(date).unwrap_or_else(|| date.to_owned()));
        let dated = date.and_then(|date| Some(time::clock(&format!("{date} {text}"), true)?.1));
        let number =
            || time::number(&text.replace([' ', '\u{a0}', '\u{202f}'], ""), columns.time.map(|(_, unit)| unit));
        let reading = dated.or_else(number).or_else(|| time_in(token::tokens(text, true).into_iter()));
        message.time = if columns.time.is_some() { Some(reading.ok_or(Problem::Cell("time"))?) } else { reading };
    }
    message.way = match (columns.direction, cell(columns.direction)) {
        (_, Some("U" | "u")) => Some(Way::Fixed(Direction::Uplink)),
        (_, Some("D" | "d")) => Some(Way::Fixed(Direction::Downlink)),
        (_, Some(text)) => way_in(token::tokens(text, true).into_iter()).ok_or(Problem::Cell("direction"))?,
        (Some(_), None) => None,
        (None, None) => way_in(token::tokens(line, false).into_iter()).flatten(),
    };
    if let Some(own) = cell(columns.ue)
        && ue.get_or_insert_with(|| own.to_owned()) != own
    {
        return Err(Problem::OtherUe);
    }
    Ok(message)
}
