//! The lines of a stream of text, in any encoding and with any line ends.

use std::io::BufRead;

use encoding_rs::Decoder;
use memchr::{memchr, memchr2};

use crate::capture::input::Input;
use crate::text;

/// The longest line, in octets: room for the longest NAS message written as `0x00, 0x00`.
pub(crate) const MAX_LINE: usize = 512 << 10;

#[derive(Clone, Copy)]
pub(crate) struct Line<'a> {
    /// From 1.
    pub number: u64,
    /// It is empty where the line is too long.
    pub text: &'a str,
    pub is_too_long: bool,
    /// Whether a line end follows it. The last line of a log that was cut has none.
    pub is_ended: bool,
}

pub(crate) struct Lines<'a, 'i> {
    input: &'a mut Input<'i>,
    /// `None` once the input has ended.
    decoder: Option<Decoder>,
    text: String,
    /// Where the next line starts in `text`, and how far that has no line end.
    start: usize,
    searched: usize,
    after_return: bool,
    number: u64,
    /// The last line without its colours, where it was saved from a terminal.
    plain: String,
}

impl<'a, 'i> Lines<'a, 'i> {
    pub(crate) fn new(input: &'a mut Input<'i>) -> Self {
        let decoder = Some(text::encoding(input.available()).0.new_decoder());
        let (text, plain) = Default::default();
        Self { input, decoder, text, start: 0, searched: 0, after_return: false, number: 0, plain }
    }

    /// The next line. It waits for no more input than that.
    pub(crate) fn next(&mut self) -> Option<Line<'_>> {
        let (mut is_too_long, mut is_ended) = (false, true);
        let end = loop {
            if self.after_return && self.start < self.text.len() {
                self.after_return = false;
                self.start += usize::from(self.text[self.start..].starts_with('\n'));
                self.searched = self.start;
            }
            if let Some(offset) = memchr2(b'\n', b'\r', &self.text.as_bytes()[self.searched..]) {
                break self.searched + offset;
            }
            is_too_long |= self.text.len() - self.start > MAX_LINE;
            self.text.drain(..if is_too_long { self.text.len() } else { self.start });
            (self.start, self.searched) = (0, self.text.len());
            if !self.fetch() {
                // A line that a read error has cut is no line.
                if self.text.is_empty() && !is_too_long || self.input.failed() {
                    return None;
                }
                is_ended = false;
                self.text.push('\n');
            }
        };
        is_too_long |= end - self.start > MAX_LINE;
        // Each of several files that were joined can have a byte-order mark.
        let mut text = if is_too_long { "" } else { self.text[self.start..end].trim_start_matches('\u{feff}') };
        if memchr(0x1b, text.as_bytes()).is_some() {
            self.plain = anstream::adapter::strip_str(text).to_string();
            text = &self.plain;
        }
        self.after_return = self.text[end..].starts_with('\r');
        (self.start, self.searched, self.number) = (end + 1, end + 1, self.number + 1);
        Some(Line { number: self.number, text, is_too_long, is_ended })
    }

    /// Whether a live input has no further line for now.
    pub(crate) fn is_idle(&self) -> bool {
        self.input.is_idle() && matches!(&self.text[self.start..], "" | "\n")
    }

    /// Decodes what has arrived. Gives `false` where the input has already ended.
    fn fetch(&mut self) -> bool {
        let Some(decoder) = &mut self.decoder else { return false };
        let octets = self.input.peek(1);
        let ended = octets.is_empty();
        self.text.reserve(decoder.max_utf8_buffer_length(octets.len()).unwrap_or(MAX_LINE));
        let (_, used, _) = decoder.decode_to_string(octets, &mut self.text, ended);
        self.input.consume(used);
        if ended {
            self.decoder = None;
        }
        true
    }
}
