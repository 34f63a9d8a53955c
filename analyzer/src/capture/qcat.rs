//! Text from QCAT and QXDM. Its hex is the DIAG record, so the time and the code come from that.

use super::diag::{Header, Kind, Packet, Signalling};
use super::format::{Error, Format, Head};
use super::input::Input;
use super::output::Output;
use super::text::{Line, Lines, time};

const EXPORT: &str = "export it again with QCAT's hex dump option on, or give the log itself as .qmdl, .dlf or .hdf";

pub(super) struct Qcat;

impl Format for Qcat {
    fn recognises(&self, head: &Head<'_>) -> bool {
        head.lines().any(|line| {
            line.starts_with("%MOBILE PARSED MESSAGE FILE")
                || title_code(line).is_some()
                || labelled(line, "Header:").is_some_and(|header| header.len() == Header::LEN)
                || copied_packet(line).is_some()
        })
    }

    fn read(&self, input: &mut Input<'_>, output: &mut Output<'_>) -> Result<(), Error> {
        let mut export = Export {
            signalling: Signalling::new(output),
            subscription: 1,
            state: State::Text,
            bare: None,
            has_hex: false,
        };
        let mut lines = Lines::new(input);
        while export.signalling.output.is_open()
            && let Some(line) = lines.next()
        {
            export.line(line);
        }
        export.end_record();
        if !export.has_hex {
            return Err(Error::NotACapture(format!("it is a QCAT or QXDM export with no hex; {EXPORT}")));
        }
        export.report_bare();
        export.signalling.finish();
        Ok(())
    }
}

/// The log code in the first line of a record: `2013 Jul 22  15:35:50.038  [00]  0xB0ED  ...` from QCAT, or a row
/// that starts with `[0xB0ED]` from QXDM.
fn title_code(line: &str) -> Option<u16> {
    let code = match line.strip_prefix("[0x") {
        Some(rest) => rest.split_once(']').filter(|(_, rest)| rest.contains("LOG"))?.0,
        None if line.starts_with(|c: char| c.is_ascii_digit()) => {
            let mut words = time::clock(line, false)?.0.split_whitespace();
            octets(words.next()?.strip_prefix('[')?.strip_suffix(']')?)?;
            words.next()?.strip_prefix("0x")?
        }
        None => return None,
    };
    // A log of NAS can have such a line too, but no code starts with 0, as a short TMC or EMM message does.
    u16::from_str_radix(code, 16).ok().filter(|&number| code.len() == 4 && number >= 0x1000)
}

/// The octets of a line that has nothing else.
fn octets(text: &str) -> Option<Vec<u8>> {
    let octet = |word: &str| u8::from_str_radix(word, 16).ok().filter(|_| word.len() == 2);
    text.split_whitespace().map(octet).collect()
}

fn labelled(line: &str, label: &str) -> Option<Vec<u8>> {
    octets(line.trim_start().strip_prefix(label)?)
}

/// The log packet at the end of a row that was copied from QXDM. The columns before it can run into each other.
fn copied_packet(line: &str) -> Option<Vec<u8>> {
    let digits = line.trim_end().rsplit_once("0x")?.1.as_bytes();
    let octets = hex::decode(digits.get(..digits.len() & !1).filter(|digits| digits.len() >= 16)?).ok()?;
    Packet::unwrap(&octets).log_header().is_some().then_some(octets)
}

enum State {
    /// Anything but the below.
    Text,
    /// A signalling record has begun on this line, and its hex is due.
    Title(u64),
    /// The record so far, and the line that it began on.
    Hex(u64, Vec<u8>),
}

struct Export<'a, 'o> {
    signalling: Signalling<'a, 'o>,
    subscription: u32,
    state: State,
    /// The line of a signalling record with no hex, until it is clear that others have some.
    bare: Option<u64>,
    has_hex: bool,
}

impl Export<'_, '_> {
    fn line(&mut self, Line { number, text, .. }: Line<'_>) {
        if let State::Hex(_, record) = &mut self.state {
            let row = labelled(text, "Payload:").or_else(|| octets(text));
            let is_row = row.map(|row| record.extend(row)).is_some();
            if !is_row || Header::parse(record).is_none_or(|header| record.len() >= header.len) {
                self.end_record();
            }
            if is_row {
                return;
            }
        }
        if let Some(code) = title_code(text) {
            self.end_record();
            self.subscription = 1;
            self.state = if Kind::of(code).is_some() { State::Title(number) } else { State::Text };
        }
        if let Some(subscription) = text.trim_start().strip_prefix("Subscription ID =") {
            self.subscription = subscription.trim().parse().unwrap_or(1);
        } else if let Some(header) = labelled(text, "Header:").filter(|header| header.len() == Header::LEN) {
            self.state = State::Hex(self.begin_hex(number), header);
        } else if let Some(packet) = copied_packet(text) {
            self.signalling.line = Some(self.begin_hex(number));
            self.signalling.packet(Packet::unwrap(&packet));
        }
    }

    /// Gives the first line of the record whose hex starts on this one.
    fn begin_hex(&mut self, number: u64) -> u64 {
        self.has_hex = true;
        self.report_bare();
        if let State::Title(line) = std::mem::replace(&mut self.state, State::Text) { line } else { number }
    }

    fn end_record(&mut self) {
        match std::mem::replace(&mut self.state, State::Text) {
            State::Text => {}
            State::Title(line) => _ = self.bare.get_or_insert(line),
            State::Hex(line, record) => {
                self.signalling.line = Some(line);
                self.signalling.record(self.subscription, &record);
            }
        }
    }

    fn report_bare(&mut self) {
        if let Some(line) = self.bare.take() {
            self.signalling.line = Some(line);
            self.signalling.lost(&format!("an RRC or NAS record has no hex; {EXPORT}"));
        }
    }
}
