//! Hex as people paste it.

pub(crate) mod dump;

use dump::{Dump, Fault};

/// Why text is not hex. It never quotes the text, which may be a key.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// There is no digit at all.
    #[error("there are no hex digits")]
    Empty,
    /// The character at this place, from 1, is neither a digit nor a separator.
    #[error("character {0} is not a hex digit")]
    NotHex(usize),
    /// The digits, this many, make no whole octets.
    #[error("there is an odd number of hex digits ({0})")]
    OddLength(usize),
    /// A dump lacks a row, or has a line that is none.
    #[error("the dump is cut short, or has a line that is not its next row")]
    BrokenDump,
    /// A dump shows words, in an order that it does not state.
    #[error("the dump is of 16-bit words, whose octets may be swapped; make it with `hexdump -C` or `xxd`")]
    SwappedDump,
}

/// Reads octets in either case, with any of: white space, `:`, `-`, `,`, `.` or `_` between them,
/// `0x` or `\x` before them, brackets or quotes around them, and the `'...'H` and `'...'O` of ASN.1
/// and TTCN-3.
///
/// A lone digit is an octet after `0x`, or where all groups are octets, as in `f:84:0`.
pub fn parse(text: &str) -> Result<Vec<u8>, Error> {
    let groups = groups(text)?;
    let octet_groups =
        groups.len() > 1 && groups.iter().all(|group| group.digits.len() <= 2) && text.contains([':', ',']);
    let mut digits = Vec::with_capacity(text.len());
    for group in groups {
        if group.digits.len() == 1 && (group.prefixed || octet_groups) {
            digits.push(0);
        }
        digits.extend(group.digits);
    }
    match digits.as_chunks() {
        ([], []) => Err(Error::Empty),
        (pairs, []) => Ok(pairs.iter().map(|[high, low]| high << 4 | low).collect()),
        _ => Err(Error::OddLength(digits.len())),
    }
}

/// Like [`parse`], but it also reads one dump with offsets, as `hexdump -C`, `od`, `xxd` and Wireshark write it.
/// It does not suit keys, whose first digits can look like an offset.
pub fn parse_message(text: &str) -> Result<Vec<u8>, Error> {
    let mut lines = text.lines().filter(|line| !line.trim().is_empty());
    let Some(mut dump) = lines.next().and_then(Dump::start) else { return parse(text) };
    let is_all = lines.all(|line| dump.add(line));
    match dump.finish() {
        Ok(octets) if is_all => Ok(octets),
        Err(Fault::Swapped) => Err(Error::SwappedDump),
        _ => Err(Error::BrokenDump),
    }
}

/// A run of digits.
#[derive(Default)]
struct Group {
    prefixed: bool,
    digits: Vec<u8>,
}

fn groups(text: &str) -> Result<Vec<Group>, Error> {
    const QUOTES: [char; 7] = ['\'', '"', '`', '‘', '’', '“', '”'];
    let mut groups = vec![Group::default()];
    let mut chars = text.chars().zip(1..).peekable();
    while let Some((c, place)) = chars.next() {
        if matches!(c, '0' | '\\') && chars.next_if(|(next, _)| matches!(next, 'x' | 'X')).is_some() {
            groups.push(Group { prefixed: true, digits: Vec::new() });
        } else if let (Some(digit), Some(group)) = (c.to_digit(16), groups.last_mut()) {
            group.digits.push(digit as u8);
        } else if QUOTES.contains(&c) {
            chars.next_if(|(next, _)| matches!(next, 'H' | 'h' | 'O' | 'o'));
            groups.push(Group::default());
        } else if c.is_whitespace() || ":-,._;[]{}()\u{feff}\u{200b}".contains(c) {
            groups.push(Group::default());
        } else {
            return Err(Error::NotHex(place));
        }
    }
    groups.retain(|group| !group.digits.is_empty());
    Ok(groups)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_every_usual_form() {
        for text in [
            "0f8400",
            "0F 84 00",
            "0f:84:00",
            "0f-84-00",
            "0x0f8400",
            "0X0F 0X84 0X00",
            "{0xf, 0x84, 0x0};",
            "f:84:0",
            "'0F8400'H",
            "'0F 84 00'O",
            "‘0f8400’h",
            "\"0f8400\"",
            "\\x0f\\x84\\x00",
            "0f84\u{a0}00\r\n",
            "0f8 400",
        ] {
            assert_eq!(parse(text), Ok(vec![0x0f, 0x84, 0x00]), "{text}");
        }
    }

    #[test]
    fn says_what_is_wrong_without_quoting() {
        assert_eq!(parse(" ''H "), Err(Error::Empty));
        assert_eq!(parse("0f 8g"), Err(Error::NotHex(5)));
        assert_eq!(parse("0f 84 0"), Err(Error::OddLength(5)));
        assert_eq!(parse("0xf84"), Err(Error::OddLength(3)));
    }
}
