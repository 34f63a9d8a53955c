//! The AT and MMI commands of the EMMI (TS 36.509 8, TS 38.509 8), and what answers them.
//!
//! Commands carry PINs, passwords and keys. So arguments are kept only of those that are known to hold none.

use tmc_dissector::commands::{MARKS, MMI, PUBLIC};

use super::line;
use super::token::{self, Kind, Way};
use crate::capture::text::time::Reading;

/// What modems say with no such mark.
const CHATTER: [&str; 8] = ["RDY", "READY", "RING", "CONNECT", "NO CARRIER", "POWERED DOWN", "SMS DONE", "PB DONE"];
/// The most words before a command, beside its time and direction, such as `[AT] send:`.
const MAX_LABELS: usize = 2;
const MAX_NAME: usize = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    At,
    Mmi,
    /// `OK` or an error, which ends the answer to a command.
    Result,
    Reply,
}

pub(super) struct Command {
    pub role: Role,
    /// What may be repeated of it. It is empty for a reply that is of no use.
    pub text: String,
    pub time: Option<Reading>,
    pub way: Option<Way>,
}

/// The command or answer in a line.
pub(super) fn parse(line: &str) -> Option<Command> {
    let is_edge = |c: char| c.is_whitespace() || "\"'[(<>→←,;|:=".contains(c);
    let starts = std::iter::once(0).chain(line.match_indices(is_edge).map(|(at, edge)| at + edge.len()));
    let (at, role, text) = starts.take(64).find_map(|at| {
        let (role, text) = starting(&line[at..], line[..at].contains(','))?;
        Some((at, role, text))
    })?;
    let before = &line[..at];
    // A sentence can name a command, and a comment can hold one.
    let tokens = token::tokens(before, line.contains(['\t', ';']));
    let is_hex = |token: &token::Token<'_>| token.kind == Kind::Hex && !token.text.bytes().all(|c| c.is_ascii_digit());
    let labels = tokens.iter().filter(|token| token.kind == Kind::Word).count();
    let is_comment =
        before.contains("//") || before.contains('#') && tokens.iter().all(|token| !token.text.starts_with('#'));
    let follows_octets = tokens.iter().any(is_hex) || tokens.iter().filter(|token| token.kind == Kind::Hex).count() > 1;
    if labels > MAX_LABELS || is_comment || follows_octets {
        return None;
    }
    let (time, way) = (line::time_in(tokens.iter().copied()), line::way_in(tokens.iter().copied()).flatten());
    Some(Command { role, text, time, way })
}

/// Whether nothing follows but a line end as a terminal shows it, or the next cell.
fn is_end(rest: &str) -> bool {
    let rest = rest.trim_start_matches(' ');
    rest.is_empty() || rest.starts_with(['"', '\'', '<', '\\', ',', ';', '|', '\t', ']', ')', '#', '\u{a0}'])
}

/// `in_table` where commas part the line's cells.
fn starting(text: &str, in_table: bool) -> Option<(Role, String)> {
    let is = |word: &&&str| text.strip_prefix(**word).is_some_and(is_end);
    if let Some(rest) = text.get(..2).filter(|at| at.eq_ignore_ascii_case("at")).map(|_| &text[2..]) {
        let command = if rest.starts_with(MARKS) {
            extended(rest, in_table)
        } else {
            basic(rest).filter(|_| text.starts_with("AT"))
        };
        return command.map(|command| (Role::At, format!("AT{command}")));
    }
    if let Some(word) = MMI.iter().find(is) {
        return Some((Role::Mmi, (*word).to_owned()));
    }
    if let Some(word) = ["OK", "ERROR"].iter().find(is) {
        return Some((Role::Result, (*word).to_owned()));
    }
    if let Some(error) = ["+CME ERROR:", "+CMS ERROR:"].into_iter().find(|error| text.starts_with(error)) {
        let number = text[error.len()..].split(|c: char| !c.is_alphanumeric()).find(|word| !word.is_empty());
        let number = number.filter(|number| number.len() <= 3 && number.parse::<u16>().is_ok()).unwrap_or("...");
        return Some((Role::Result, format!("{error} {number}")));
    }
    if CHATTER.iter().any(|word| is(&word)) {
        return Some((Role::Reply, String::new()));
    }
    let (name, rest) = name(text).filter(|_| !text.starts_with('#'))?;
    let values = rest.strip_prefix(':')?.trim_start();
    let kept = PUBLIC.contains(&name.as_str()).then(|| format!("{name}: {}", arguments(values, in_table)));
    Some((Role::Reply, kept.unwrap_or_default()))
}

/// A name such as `+CFUN`, in upper case, and what follows it.
fn name(text: &str) -> Option<(String, &str)> {
    let letters = text.strip_prefix(MARKS).filter(|letters| letters.starts_with(|c: char| c.is_ascii_alphabetic()))?;
    let len = 1 + letters.bytes().take_while(|&c| c.is_ascii_alphanumeric() || c == b'_').count();
    (len <= MAX_NAME).then(|| (text[..len].to_ascii_uppercase(), &text[len..]))
}

/// The numbers, commas and quoted digits that `text` starts with, or `...` where it has other values.
fn arguments(text: &str, in_table: bool) -> String {
    let (mut kept, mut rest) = (String::new(), text);
    loop {
        let quoted = rest.strip_prefix('"').and_then(|inner| inner.split_once('"'));
        let len = match quoted.filter(|(inner, _)| !inner.is_empty() && inner.bytes().all(|c| c.is_ascii_hexdigit())) {
            Some((inner, _)) => inner.len() + 2,
            None => rest.bytes().take_while(u8::is_ascii_digit).count(),
        };
        kept.push_str(&rest[..len]);
        rest = &rest[len..];
        match rest.strip_prefix(',') {
            Some(next) => rest = next.trim_start_matches(' '),
            None if in_table && kept.ends_with(',') => return kept.trim_end_matches(',').to_owned(),
            None if is_end(rest) || len > 0 && rest.starts_with(' ') => return kept,
            None => return "...".to_owned(),
        }
        kept.push(',');
    }
}

/// One extended command, or several with semicolons between them (ITU-T V.250 5.4).
fn extended(text: &str, in_table: bool) -> Option<String> {
    let mut is_quoted = false;
    let parts = text.split(|c| {
        is_quoted ^= c == '"';
        c == ';' && !is_quoted
    });
    let show = |part: &str| {
        let (name, rest) = name(part.trim_start())?;
        Some(match rest.trim_start().strip_prefix('=').map(str::trim_start) {
            Some(values) if values.starts_with('?') => format!("{name}=?"),
            Some(values) if PUBLIC.contains(&name.as_str()) => format!("{name}={}", arguments(values, in_table)),
            Some(_) => format!("{name}=..."),
            None if rest.starts_with('?') => format!("{name}?"),
            None => name,
        })
    };
    let shown: Vec<_> = parts.map_while(show).collect();
    (!shown.is_empty()).then(|| shown.join(";"))
}

/// A basic command such as the `E0` of `ATE0`, or a call to a number, which is not repeated (ITU-T V.250 5.3).
fn basic(text: &str) -> Option<String> {
    if text
        .strip_prefix('D')
        .is_some_and(|number| number.starts_with(|c: char| c.is_ascii_digit() || "*#+".contains(c)))
    {
        return Some("D...".to_owned());
    }
    let len = text.bytes().take_while(|c| b"EFHIQSVWXZ&=?".contains(c) || c.is_ascii_digit()).count();
    // A bare `AT` before more text is a label.
    let ends = if len == 0 {
        text.trim_start().is_empty() || text.starts_with(['<', '\\', '"'])
    } else {
        is_end(&text[len..])
    };
    (ends && len <= 8).then(|| text[..len].to_owned())
}
