//! Hex dumps of several rows: `hexdump -C`, `od`, `xxd`, text2pcap's form and those of logs.
//!
//! Offset 0 starts a dump, and a row continues it only if its offset is the count of octets so far.

/// The most octets in one dump: a frame of Wireshark's largest size.
const MAX_LEN: usize = 256 << 10;
/// The most octets in a row that has a column of ASCII.
const MAX_WIDTH: usize = 64;

/// Why a dump gives no message. It follows "its dump".
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Fault {
    #[error("is cut short")]
    Cut,
    #[error("has a row that is missing or garbled")]
    Broken,
    #[error("is of 16-bit words, whose octets may be swapped")]
    Swapped,
    #[error("is longer than the limit of {} KiB", MAX_LEN >> 10)]
    TooLong,
}

/// The digits of the offset that a line starts with, whether a colon follows them, and the rest.
fn offset(line: &str) -> Option<(&str, bool, &str)> {
    let line = line.trim_start();
    let line = line.strip_prefix("0x").unwrap_or(line);
    let (digits, rest) = line.split_at(line.bytes().take_while(u8::is_ascii_hexdigit).count());
    let (has_colon, rest) = rest.strip_prefix(':').map_or((false, rest), |rest| (true, rest));
    let stands_alone = rest.is_empty() || rest.starts_with(char::is_whitespace);
    ((4..=8).contains(&digits.len()) && stands_alone).then_some((digits, has_colon, rest))
}

/// Whether `text` is the column that shows these octets as ASCII. Tools put spaces into it, and trim it.
fn is_ascii_of(text: &str, octets: &[u8]) -> bool {
    let fits = |text: &str| {
        let mut shown = text.chars().filter(|c| !c.is_whitespace());
        let is_shown =
            |&octet: &u8, c: char| c == char::from(octet) || !octet.is_ascii_graphic() && !c.is_ascii_alphanumeric();
        let mut octets = octets.iter().filter(|&&octet| octet != b' ');
        octets.all(|octet| shown.next().is_some_and(|c| is_shown(octet, c))) && shown.next().is_none()
    };
    octets.len() <= MAX_WIDTH && fits(text)
}

/// Wireshark's line above a dump, such as `Frame (22 bytes):`.
#[derive(Clone, Copy)]
pub(crate) struct Caption {
    /// Under another name, such as `Bitstring tvb`, the dump is a part of the frame before.
    pub is_frame: bool,
    pub len: usize,
}

impl Caption {
    pub(crate) fn parse(line: &str) -> Option<Self> {
        let (name, len) = line.trim_end().strip_suffix("):")?.rsplit_once(" (")?;
        let len = len.strip_suffix(" bytes").or(len.strip_suffix(" byte"))?.parse().ok()?;
        // A log's own title has a time or a direction.
        let is_own = name.starts_with(|c: char| !c.is_ascii_alphabetic())
            || name.split(' ').any(|word| matches!(word, "DL" | "UL" | "NAS" | "PDU"));
        (!is_own || name.contains("ciphered")).then_some(Self { is_frame: matches!(name, "Frame" | "Packet"), len })
    }
}

/// One row of a dump.
pub(crate) struct Row<'a> {
    offset: &'a str,
    has_colon: bool,
    octets: Vec<u8>,
    /// The digits in its first group.
    group_len: usize,
    has_ascii: bool,
}

impl<'a> Row<'a> {
    pub(crate) fn parse(line: &'a str) -> Option<Self> {
        let (offset, has_colon, mut rest) = self::offset(line)?;
        let mut row = Self { offset, has_colon, octets: Vec::with_capacity(16), group_len: 0, has_ascii: false };
        loop {
            let text = rest.trim_start();
            let gap: usize = rest[..rest.len() - text.len()].chars().map(|c| if c == '\t' { 3 } else { 1 }).sum();
            if text.is_empty() {
                return Some(row);
            }
            let (word, after) = text.split_at(text.find(char::is_whitespace).unwrap_or(text.len()));
            // The ASCII can look like hex. A gap of two stands before it, and also after each eighth octet.
            let is_halfway = gap == 2 && row.group_len == 2 && row.octets.len().is_multiple_of(8);
            let is_after_gap = gap > 1 && !row.octets.is_empty();
            let is_group = word.len().is_multiple_of(2)
                && word.bytes().all(|c| c.is_ascii_hexdigit())
                && (row.group_len == 0 || word.len() <= row.group_len);
            // The words of plain `hexdump -x` and `od` stand wide apart.
            let is_wide_word = is_group && row.group_len >= 4 && word.len() == row.group_len && !has_colon;
            if is_after_gap && (is_ascii_of(text, &row.octets) || !(is_halfway && is_group || is_wide_word)) {
                return Some(Self { has_ascii: true, ..row });
            }
            if !is_group {
                let has_ascii =
                    !row.octets.is_empty() && (word.starts_with(['|', '>']) || is_ascii_of(text, &row.octets));
                return has_ascii.then_some(Self { has_ascii, ..row });
            }
            row.group_len = row.group_len.max(word.len());
            let start = row.octets.len();
            row.octets.resize(start + word.len() / 2, 0);
            hex::decode_to_slice(word, &mut row.octets[start..]).ok()?;
            rest = after;
        }
    }

    /// Whether a dump starts with it.
    pub(crate) fn is_first(&self) -> bool {
        !self.octets.is_empty() && self.offset.bytes().all(|digit| digit == b'0')
    }

    /// Whether it can only be a later row of a dump.
    pub(crate) fn is_later(&self) -> bool {
        !self.is_first() && self.offset.ends_with('0') && self.octets.len() <= MAX_WIDTH
    }

    /// Whether each octet stands by itself, or a colon follows the offset.
    pub(crate) fn is_spaced(&self) -> bool {
        self.group_len == 2 || self.has_colon && self.group_len > 0
    }

    /// Plain `hexdump` and `od -x` show words in the host's order. `xxd`, whose groups are in order, has a colon.
    pub(crate) fn is_swapped(&self) -> bool {
        !self.has_colon && self.offset.len() >= 6 && (4..=8).contains(&self.group_len)
    }
}

/// A dump whose rows are being read.
pub(crate) struct Dump {
    octets: Vec<u8>,
    /// The octets in its first row, and in its last.
    width: usize,
    last_width: usize,
    offset_len: usize,
    /// What its offsets may count in, until a row has shown it.
    radixes: &'static [u32],
    /// Whether a `*` stands for repeats of the last row.
    repeats: bool,
    /// Whether a row with nothing but the length has ended it.
    is_closed: bool,
    /// Whether more than its offset shows it to be a dump, and no numbered line.
    is_certain: bool,
    has_ascii: bool,
    fault: Option<Fault>,
}

impl Dump {
    /// The dump that this line starts.
    pub(crate) fn start(line: &str) -> Option<Self> {
        Row::parse(line).filter(Row::is_first).map(Self::of)
    }

    /// What is left of a dump whose first row is missing or garbled. It takes the rows that follow, and gives nothing.
    pub(crate) fn without_start(line: &str) -> Option<Self> {
        Row::parse(line).map(|row| Self { is_certain: true, fault: Some(Fault::Broken), ..Self::of(row) })
    }

    fn of(row: Row<'_>) -> Self {
        Self {
            width: row.octets.len(),
            last_width: row.octets.len(),
            offset_len: row.offset.len(),
            // Seven digits are `od`'s octal, or its decimal.
            radixes: if row.offset.len() == 7 { &[8, 10, 16] } else { &[16] },
            repeats: false,
            is_closed: false,
            is_certain: row.has_colon || row.has_ascii && row.octets.len() > 1 && row.group_len == 2,
            has_ascii: row.has_ascii,
            fault: row.is_swapped().then_some(Fault::Swapped),
            octets: row.octets,
        }
    }

    /// Takes the next line, if it belongs to the dump.
    pub(crate) fn add(&mut self, line: &str) -> bool {
        let belongs = !self.is_closed
            && match (line.trim(), offset(line)) {
                ("*", _) => !std::mem::replace(&mut self.repeats, true),
                ("..." | "…" | "[...]", _) => self.fail(Fault::Cut),
                (_, Some((digits, ..))) if digits.len() == self.offset_len => self.add_row(digits, Row::parse(line)),
                _ => false,
            };
        self.is_certain |= belongs;
        belongs
    }

    /// Like [`add`](Self::add), for a line that the end of the file may have cut inside its offset.
    pub(crate) fn add_line(&mut self, line: &str, is_ended: bool) -> bool {
        let is_offset = || line.trim().bytes().all(|c| c.is_ascii_hexdigit() || b":x".contains(&c));
        if !is_ended && self.may_go_on() && is_offset() { self.fail(Fault::Cut) } else { self.add(line) }
    }

    fn fail(&mut self, fault: Fault) -> bool {
        self.fault.get_or_insert(fault);
        true
    }

    fn add_row(&mut self, digits: &str, row: Option<Row<'_>>) -> bool {
        let (len, width) = (self.octets.len(), self.last_width);
        let fits = |&at: &usize| at == len || self.repeats && at > len && (at - len).is_multiple_of(width);
        let read = |&radix: &u32| usize::from_str_radix(digits, radix).ok().filter(fits);
        if let Some(index) = self.radixes.iter().position(|radix| read(radix).is_some()) {
            self.radixes = &self.radixes[index..=index];
        }
        let at = read(&self.radixes[0]);
        match (at, row) {
            (_, Some(row)) if row.is_first() => false,
            (Some(at), Some(_)) if at > MAX_LEN => self.fail(Fault::TooLong),
            (Some(at), Some(row)) if row.octets.is_empty() || width == self.width && width > 1 => {
                while self.octets.len() < at {
                    self.octets.extend_from_within(len - width..len);
                }
                (self.repeats, self.is_closed) = (false, row.octets.is_empty());
                if !self.is_closed {
                    (self.last_width, self.has_ascii) = (row.octets.len(), row.has_ascii);
                    self.octets.extend(row.octets);
                }
                true
            }
            // A row that is garbled, or out of step. Under a short first row, it is the next of some numbered lines.
            (at, row) => {
                let is_row = at.is_some() || row.is_some_and(|row| row.is_later() || row.octets.is_empty());
                is_row && (self.is_certain || self.width >= 8) && self.fail(Fault::Broken)
            }
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.octets.len()
    }

    /// Whether more than its offset shows it to be a dump.
    pub(crate) fn is_certain(&self) -> bool {
        self.is_certain
    }

    /// Whether its last row is as wide as rows get, so that another may be due.
    pub(crate) fn may_go_on(&self) -> bool {
        !self.is_closed && self.last_width == self.width && self.width.is_multiple_of(8)
    }

    /// Whether its last row is seen to end, even with no line end after it.
    pub(crate) fn shows_its_end(&self) -> bool {
        self.is_closed || self.has_ascii
    }

    pub(crate) fn finish(self) -> Result<Vec<u8>, Fault> {
        self.fault.or(self.repeats.then_some(Fault::Cut)).map_or(Ok(self.octets), Err)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str) -> Result<String, Fault> {
        let mut lines = text.lines();
        let mut dump = Dump::start(lines.next().unwrap()).unwrap();
        assert!(lines.all(|line| dump.add(line)), "{text}");
        dump.finish().map(hex::encode)
    }

    #[test]
    fn ascii_that_looks_like_hex_is_no_octets() {
        let row = "0000:  61 62 20 63 64 20 65 66  20 30 31 20 32 33 20 34  ab cd ef 01 23 4";
        assert_eq!(read(row).unwrap(), "61622063642065662030312032332034");
        assert_eq!(read("00000000: 6162 3031  ab01").unwrap(), "61623031");
        assert_eq!(read("0000  61 62                                             ab").unwrap(), "6162");
    }

    #[test]
    fn a_star_repeats_the_row_up_to_the_next_offset() {
        let row = "0f 00 00 00 00 00 00 01";
        assert_eq!(read(&format!("000000 {row}\n*\n000018 02\n000019")).unwrap(), "0f00000000000001".repeat(3) + "02");
        assert_eq!(read(&format!("000000 {row}\n*")), Err(Fault::Cut));
        assert_eq!(read(&format!("00000000 {row}\n*\nfffffff8")), Err(Fault::TooLong));
    }

    #[test]
    fn a_missing_or_garbled_row_spoils_the_dump() {
        let row = "00 01 02 03 04 05 06 07 08 09 0a 0b 0c 0d 0e 0f";
        for rest in ["0020 10", "0010 10 1g", "0010 10\n0012", "0010 10\n0020 11"] {
            assert_eq!(read(&format!("0000 {row}\n{rest}")), Err(Fault::Broken), "{rest}");
        }
        assert_eq!(read(&format!("0000: {row}\n...")), Err(Fault::Cut));
    }
}
