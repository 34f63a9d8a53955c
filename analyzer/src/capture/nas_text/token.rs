//! The words of a line.

use tmc_dissector::Direction;

use crate::capture::text::time::{self, Reading};

/// A direction as a log gives it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Way {
    Fixed(Direction),
    /// The first or second of a pair whose meaning depends on the writer's point of view.
    Relative {
        pair: Pair,
        first: bool,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Pair {
    RightLeft,
    SentReceived,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    /// A time with colons in it.
    Clock(Reading),
    /// A time that is a number.
    Seconds(Reading),
    Way(Way),
    /// Hex digits, which may be an index or a length just as well.
    Hex,
    Word,
    /// A comma, semicolon, tab or bar.
    Delimiter,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
}

pub(super) const DELIMITERS: [char; 4] = ['\t', ';', ',', '|'];

/// What stands between words and means nothing.
fn is_filler(c: char) -> bool {
    c.is_whitespace() && c != '\t' || "[](){}\"'‘’“”\u{feff}\u{200b}\x1a".contains(c)
}

/// The length of the arrow that `text` starts with, and whether it points right.
fn arrow(text: &str) -> Option<(usize, bool)> {
    let rest = text.trim_start_matches(['-', '=', '–', '—']);
    let right = rest.trim_start_matches(['>', '→', '⇒', '⟶']);
    let left = text.trim_start_matches(['<', '←', '⇐', '⟵']);
    if right.len() < rest.len() {
        Some((text.len() - right.len(), true))
    } else {
        (left.len() < text.len()).then(|| (text.len() - left.trim_start_matches(['-', '=', '–', '—']).len(), false))
    }
}

/// The direction of what a party sends.
fn sent_by(party: &str) -> Option<Direction> {
    match party.trim_end_matches(|c: char| c.is_ascii_digit() || c == ':').to_ascii_lowercase().as_str() {
        "ue" | "ms" | "dut" | "u" | "modem" | "device" => Some(Direction::Uplink),
        "ss" | "s" | "nw" | "net" | "network" | "tester" | "enb" | "gnb" | "mme" | "amf" => Some(Direction::Downlink),
        _ => None,
    }
}

fn way(word: &str) -> Option<Way> {
    let sent = |first| Way::Relative { pair: Pair::SentReceived, first };
    Some(match word.trim_end_matches(':').to_ascii_lowercase().as_str() {
        "ul" | "uplink" | "up" | "↑" => Way::Fixed(Direction::Uplink),
        "dl" | "downlink" | "down" | "↓" => Way::Fixed(Direction::Downlink),
        "tx" | "sent" | "out" | "outgoing" => sent(true),
        "rx" | "received" | "recv" | "in" | "incoming" => sent(false),
        _ => return None,
    })
}

/// Whether it is hex digits, with any prefixes and separators of octets among them.
fn is_hex(word: &str) -> bool {
    let groups = word.split([':', '-', '.', '_', '\\']).filter(|group| !group.is_empty());
    let mut digits =
        groups.map(|group| ["0x", "0X", "x"].iter().find_map(|mark| group.strip_prefix(mark)).unwrap_or(group));
    word.contains(|c: char| c.is_ascii_hexdigit())
        && digits.all(|group| !group.is_empty() && group.bytes().all(|c| c.is_ascii_hexdigit()))
}

/// The length of the word that `text` starts with. A label such as `DL:` or `pdu=` is a word of its own.
fn word_len(text: &str, decimal_comma: bool) -> usize {
    let mut only_digits = true;
    let mut is_label = false;
    for (at, c) in text.char_indices() {
        let rest = &text[at + c.len_utf8()..];
        let is_decimal_mark =
            c == ',' && decimal_comma && only_digits && rest.starts_with(|c: char| c.is_ascii_digit());
        // A run of dashes is looked at once.
        let starts_arrow = !text[..at].ends_with(['-', '=', '–', '—']) && arrow(&text[at..]).is_some();
        if at > 0 && (is_filler(c) || DELIMITERS.contains(&c) && !is_decimal_mark || starts_arrow) {
            return at;
        }
        if c == '=' && !rest.starts_with('=') || c == ':' && is_label {
            return at + 1;
        }
        only_digits &= c.is_ascii_digit();
        is_label |= c.is_alphabetic() && !c.is_ascii_hexdigit() && !matches!(c, 'x' | 'X');
    }
    text.len()
}

/// The next token and what follows it, where `text` starts with no filler.
fn next(text: &str, decimal_comma: bool) -> (Kind, usize) {
    if text.starts_with(DELIMITERS) {
        return (Kind::Delimiter, 1);
    }
    if let Some((rest, reading)) = time::clock(text, decimal_comma) {
        return (Kind::Clock(reading), text.len() - rest.len());
    }
    if let Some((rest, reading)) = time::grouped(text, decimal_comma) {
        return (Kind::Seconds(reading), text.len() - rest.len());
    }
    if let Some((len, first)) = arrow(text) {
        return (Kind::Way(Way::Relative { pair: Pair::RightLeft, first }), len);
    }
    let word = &text[..word_len(text, decimal_comma)];
    let bare = word.strip_suffix(':').unwrap_or(word);
    // An integer may be octets, so `line` looks at it again.
    let seconds = time::number(bare, None).filter(|_| !bare.bytes().all(|c| c.is_ascii_digit()));
    let is_numbering = word.strip_suffix([':', '.']).is_some_and(|index| index.bytes().all(|c| c.is_ascii_digit()));
    let kind = match (way(word), seconds) {
        (Some(way), _) => Kind::Way(way),
        (_, Some(reading)) => Kind::Seconds(reading),
        _ if is_hex(word) && !is_numbering => Kind::Hex,
        _ => Kind::Word,
    };
    (kind, word.len())
}

/// Whether `text` starts a comment. An index such as `#12` does not, nor a spreadsheet's `#N/A` or `#VALUE!`.
fn is_comment(text: &str) -> bool {
    let Some(rest) = text.strip_prefix('#') else { return text.starts_with("//") };
    let word = rest.split(|c| is_filler(c) || DELIMITERS.contains(&c)).next().unwrap_or_default();
    let is_index = word.trim_end_matches(':').parse::<u64>().is_ok();
    let is_error = word == "N/A" || word.ends_with(['!', '?']) && word.starts_with(char::is_uppercase);
    !is_index && !is_error
}

/// The tokens of a line, up to any comment. `decimal_comma` where commas do not part its cells.
pub(super) fn tokens(mut text: &str, decimal_comma: bool) -> Vec<Token<'_>> {
    let mut tokens: Vec<Token<'_>> = Vec::new();
    loop {
        // ASN.1 and TTCN-3 end a string of octets with a letter.
        let suffix = ["'H", "'h", "'O", "'o"].iter().find_map(|suffix| text.strip_prefix(suffix));
        text = suffix
            .filter(|rest| !rest.starts_with(char::is_alphanumeric))
            .unwrap_or(text)
            .trim_start_matches(is_filler);
        if text.is_empty() || is_comment(text) {
            return with_parties(tokens);
        }
        let (kind, len) = next(text, decimal_comma);
        let (word, rest) = text.split_at(len);
        if !matches!(word, "-" | "–" | ":" | "=") {
            tokens.push(Token { kind, text: word });
        }
        text = rest;
    }
}

/// Makes one direction of `SS -> UE`, `UE <--` and the like.
fn with_parties(tokens: Vec<Token<'_>>) -> Vec<Token<'_>> {
    let mut joined: Vec<Token<'_>> = Vec::with_capacity(tokens.len());
    let mut tokens = tokens.into_iter().peekable();
    while let Some(mut token) = tokens.next() {
        if let Kind::Way(Way::Relative { pair: Pair::RightLeft, first: points_right }) = token.kind {
            let left = joined.pop_if(|party| sent_by(party.text).is_some());
            let right = tokens.next_if(|party| sent_by(party.text).is_some());
            let (from, to) = if points_right { (left, right) } else { (right, left) };
            let reverse =
                |direction| if direction == Direction::Uplink { Direction::Downlink } else { Direction::Uplink };
            let direction = from.and_then(|party| sent_by(party.text)).or_else(|| sent_by(to?.text).map(reverse));
            token.kind = direction.map_or(token.kind, |direction| Kind::Way(Way::Fixed(direction)));
        }
        joined.push(token);
    }
    joined
}
