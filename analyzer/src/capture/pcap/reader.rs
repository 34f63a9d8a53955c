//! What the readers of pcap and pcapng share.

use crate::capture::input::Input;
use crate::capture::output::Output;

/// The largest record or block, in octets. Wireshark's limit on a network frame is 256 KiB.
pub(super) const MAX_RECORD: usize = 16 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Classic,
    Ng,
}

impl Kind {
    pub(super) fn of(head: &[u8]) -> Option<Self> {
        match head.first_chunk()? {
            [0xa1, 0xb2, 0xc3, 0xd4] | [0xa1, 0xb2, 0x3c, 0x4d] | [0xa1, 0xb2, 0xcd, 0x34] => Some(Self::Classic),
            [0xd4, 0xc3, 0xb2, 0xa1] | [0x4d, 0x3c, 0xb2, 0xa1] | [0x34, 0xcd, 0xb2, 0xa1] => Some(Self::Classic),
            [0x0a, 0x0d, 0x0d, 0x0a] => Some(Self::Ng),
            _ => None,
        }
    }
}

/// Why the reader of one file stops.
pub(super) enum Stop {
    /// The input is at its end, or the visitor has had enough.
    Done,
    /// Another capture file begins here.
    NextFile,
    /// The input ends inside this part of the file.
    Cut(&'static str),
    /// What stands here makes no sense, and the next record cannot be found.
    Corrupt(String),
}

pub(super) struct Reader<'a, 'i, 'o> {
    pub input: &'a mut Input<'i>,
    pub output: &'a mut Output<'o>,
    /// The number of the last frame.
    pub frames: u64,
}

impl Reader<'_, '_, '_> {
    /// Waits for the first `len` octets of a part of the file. The input may end before the part, but not in it.
    #[inline]
    pub(super) fn begin(&mut self, len: usize, part: &'static str) -> Result<(), Stop> {
        if !self.output.is_open() {
            return Err(Stop::Done);
        }
        match self.input.peek(len).len() {
            available if available >= len => Ok(()),
            0 if !self.input.failed() => Err(Stop::Done),
            _ => Err(Stop::Cut(part)),
        }
    }
}

/// Why a length field that cannot be right ends the reading. `head` starts at its record.
#[cold]
pub(super) fn bad_length(head: &[u8], part: &str, len: usize) -> Stop {
    if Kind::of(head).is_some() {
        Stop::NextFile
    } else if len > MAX_RECORD {
        Stop::Corrupt(format!("a {part} claims {len} octets, above the limit of {} MiB,", MAX_RECORD >> 20))
    } else {
        Stop::Corrupt(format!("a {part} has the impossible length {len}"))
    }
}
