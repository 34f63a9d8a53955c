//! The lines of a stream of text, in any encoding and with any line ends.

use std::io::{self, BufRead};

use encoding_rs::Decoder;

use super::line::Problem;
use crate::text;

/// The longest line, in octets: room for the longest NAS message written as `0x00, 0x00`.
pub(super) const MAX_LINE: usize = 512 << 10;

pub(super) struct Lines<'a, R> {
    input: &'a mut R,
    /// `None` once the input has ended.
    decoder: Option<Decoder>,
    text: String,
    /// Where the next line starts in `text`, and how far that has no line end.
    start: usize,
    searched: usize,
    after_return: bool,
}

impl<'a, R: BufRead> Lines<'a, R> {
    pub(super) fn new(input: &'a mut R) -> io::Result<Self> {
        let decoder = Some(text::encoding(input.fill_buf()?).0.new_decoder());
        Ok(Self { input, decoder, text: String::new(), start: 0, searched: 0, after_return: false })
    }

    /// The next line. It waits for no more input than that.
    pub(super) fn next(&mut self) -> io::Result<Option<Result<&str, Problem>>> {
        let mut too_long = false;
        let end = loop {
            if self.after_return && self.start < self.text.len() {
                self.after_return = false;
                self.start += usize::from(self.text[self.start..].starts_with('\n'));
                self.searched = self.start;
            }
            if let Some(offset) = self.text[self.searched..].find(['\n', '\r']) {
                break self.searched + offset;
            }
            too_long |= self.text.len() - self.start > MAX_LINE;
            self.text.drain(..if too_long { self.text.len() } else { self.start });
            (self.start, self.searched) = (0, self.text.len());
            if !self.fetch()? {
                if self.text.is_empty() && !too_long {
                    return Ok(None);
                }
                self.text.push('\n');
            }
        };
        let line = &self.text[self.start..end];
        self.after_return = self.text[end..].starts_with('\r');
        (self.start, self.searched) = (end + 1, end + 1);
        Ok(Some(if too_long || line.len() > MAX_LINE { Err(Problem::TooLong) } else { Ok(line) }))
    }

    /// Decodes what has arrived. Gives `false` where the input has already ended.
    fn fetch(&mut self) -> io::Result<bool> {
        let Some(decoder) = &mut self.decoder else { return Ok(false) };
        let octets = self.input.fill_buf()?;
        let ended = octets.is_empty();
        self.text.reserve(decoder.max_utf8_buffer_length(octets.len()).unwrap_or(MAX_LINE));
        let (_, used, _) = decoder.decode_to_string(octets, &mut self.text, ended);
        self.input.consume(used);
        if ended {
            self.decoder = None;
        }
        Ok(true)
    }
}
