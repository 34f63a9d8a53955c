//! Text as people and Windows save it, and as a terminal can safely show it.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// The encoding of a file that starts with `head`, and the length of its byte-order mark.
///
/// With no mark, zero octets in alternate places mean UTF-16, and what is not UTF-8 is taken as
/// Windows-1252. Only comments and names can differ between code pages.
pub fn encoding(head: &[u8]) -> (&'static Encoding, usize) {
    if let Some(marked) = Encoding::for_bom(head) {
        return marked;
    }
    let unmarked = match head {
        [1..=255, 0, _, 0, ..] => UTF_16LE,
        [0, 1..=255, 0, _, ..] => UTF_16BE,
        _ if str::from_utf8(head).is_err_and(|error| error.error_len().is_some()) => WINDOWS_1252,
        _ => UTF_8,
    };
    (unmarked, 0)
}

/// A whole text file, with `\n` line ends and no byte-order mark.
pub fn decode(octets: &[u8]) -> String {
    let (encoding, mark) = encoding(octets);
    let (text, _) = encoding.decode_without_bom_handling(&octets[mark..]);
    text.replace("\r\n", "\n").replace('\r', "\n")
}

/// The text with control and direction-changing characters escaped.
pub fn printable(text: &str) -> Cow<'_, str> {
    let unsafe_char = |c: char| c.is_control() || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    if !text.contains(unsafe_char) {
        return text.into();
    }
    let escape = |c: char| if unsafe_char(c) { c.escape_default().to_string() } else { c.to_string() };
    text.chars().map(escape).collect::<String>().into()
}
