//! What every format does: it recognises its files, then yields their records.

use std::cell::OnceCell;

use super::input::Input;
use super::output::Output;
use crate::text;

/// A binary format shows in this many octets, and a text format in the second.
const BINARY_HEAD: usize = 256 << 10;
const TEXT_HEAD: usize = 1 << 20;

/// Why an input cannot be read at all.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// Reading failed before the first frame.
    #[error(transparent)]
    Io(#[from] std::io::Error),
    /// It is no capture. The text says what it looks like, and what to do.
    #[error("not a capture: {0}")]
    NotACapture(String),
}

pub(super) trait Format: Sync {
    /// Whether an input that starts so is of this format. While none says so, all are asked again with more.
    fn recognises(&self, head: &Head<'_>) -> bool;

    /// Reads the input to its end, or until the output is closed. It fails only where it has yielded nothing.
    fn read(&self, input: &mut Input<'_>, output: &mut Output<'_>) -> Result<(), Error>;

    /// Whether its files can start with a long run of zeros, which is then no part of the input.
    fn may_follow_zeros(&self) -> bool {
        false
    }
}

/// The start of an input.
pub(super) struct Head<'a> {
    pub octets: &'a [u8],
    /// Whether it is the whole input.
    pub is_whole: bool,
    /// Whether no more will be shown.
    pub is_complete: bool,
    pub is_text: bool,
    text: OnceCell<String>,
}

impl<'a> Head<'a> {
    pub(super) fn new(octets: &'a [u8], is_whole: bool) -> Self {
        let is_text = is_text(octets);
        let is_complete = is_whole || octets.len() >= if is_text { TEXT_HEAD } else { BINARY_HEAD };
        Self { octets, is_whole, is_complete, is_text, text: OnceCell::new() }
    }

    /// Its whole lines, without a terminal's colours. Binary data has none.
    pub(super) fn lines(&self) -> std::str::Lines<'_> {
        let decode = || {
            let mut text = if self.is_text { text::decode(self.octets) } else { String::new() };
            if !self.is_whole {
                text.truncate(text.rfind('\n').map_or(0, |end| end + 1));
            }
            if text.contains('\x1b') { anstream::adapter::strip_str(&text).to_string() } else { text }
        };
        self.text.get_or_init(decode).lines()
    }
}

/// Whether it is all but free of the control codes that text does not use, in the encoding that it seems to have.
fn is_text(octets: &[u8]) -> bool {
    let octets = &octets[..octets.len().min(512)];
    let (encoding, mark) = text::encoding(octets);
    let (text, _) = encoding.decode_without_bom_handling(&octets[mark..]);
    let controls = text.chars().filter(|&c| c < ' ' && !matches!(c, '\t'..='\r' | '\x1a' | '\x1b')).count();
    !octets.is_empty() && 50 * controls <= text.len()
}
