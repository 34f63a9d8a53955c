//! Reads capture files as a stream of frames.

mod ahead;
mod block;
mod compression;
mod input;
mod pcap;
mod pcapng;
mod sniff;
mod textlog;

use std::io::Read;
use std::ops::ControlFlow;

use tmc_dissector::Frame;

use ahead::Ahead;
pub use block::{Block, ByteOrder, Interface, Options, Packet};
use compression::Decompressor;
use input::Input;
use sniff::Format;

/// The largest record or block, in octets. Wireshark's limit on a network frame is 256 KiB.
const MAX_RECORD: usize = 16 << 20;
/// The most layers of compression around a capture.
const MAX_COMPRESSION_LAYERS: usize = 4;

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

/// One step through a capture.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Record<'a> {
    /// A frame.
    Frame(&'a Frame<'a>),
    /// The input is cut short or corrupt here, or a line of a text log is not understood.
    Damaged {
        /// The number of the frame or line that was lost.
        frame: u64,
        /// The place in the file and the cause.
        cause: &'a str,
    },
}

/// Reads an input of any supported kind, told by its content, until it ends or `visit` breaks.
pub fn read(input: impl Read, visit: impl FnMut(Record<'_>) -> ControlFlow<()>) -> Result<(), Error> {
    records(Input::new(input), visit)
}

/// Like [`read`], with a second thread that reads ahead, which is faster on a long file. It returns only
/// once that thread's last read has, so it does not suit a pipe.
pub fn read_ahead(input: impl Read + Send, visit: impl FnMut(Record<'_>) -> ControlFlow<()>) -> Result<(), Error> {
    std::thread::scope(|scope| records(Input::ahead(Ahead::spawn(scope, input)?), visit))
}

fn records(input: Input<'_>, mut visit: impl FnMut(Record<'_>) -> ControlFlow<()>) -> Result<(), Error> {
    blocks(input, |block| match block {
        Block::Packet(packet) => visit(Record::Frame(&packet.frame)),
        Block::Damaged { frame, cause } => visit(Record::Damaged { frame, cause }),
        _ => ControlFlow::Continue(()),
    })
}

/// Like [`read`], with all that is needed to write the capture out again. A text log has no section or interface.
pub fn read_blocks(input: impl Read, visit: impl FnMut(Block<'_>) -> ControlFlow<()>) -> Result<(), Error> {
    blocks(Input::new(input), visit)
}

fn blocks(mut input: Input<'_>, visit: impl FnMut(Block<'_>) -> ControlFlow<()>) -> Result<(), Error> {
    for _ in 0..=MAX_COMPRESSION_LAYERS {
        match Format::of(input.peek(sniff::MAGIC_LEN)) {
            Some(Format::Compressed(_)) => input = Input::decompressed(Decompressor::new(input)),
            Some(Format::Pcap | Format::Pcapng) => {
                Reader { input, visit, frames: 0 }.captures();
                return Ok(());
            }
            None => return read_other(input, visit),
        }
    }
    Err(Error::NotACapture(format!("it is compressed more than {MAX_COMPRESSION_LAYERS} times over; unpack it first")))
}

/// Deals with an input that is neither pcap nor pcapng.
fn read_other(mut input: Input<'_>, mut visit: impl FnMut(Block<'_>) -> ControlFlow<()>) -> Result<(), Error> {
    // A live log must not wait for more than its first line.
    let may_be_log = sniff::is_text(input.available()) && sniff::by_signature(input.available()).is_none();
    let description = sniff::describe(if may_be_log { input.available() } else { input.peek(sniff::HEAD_LEN) });
    let as_block = |record: Record<'_>| match record {
        Record::Frame(&frame) => {
            visit(Block::Packet(&Packet { frame, interface: 0, timestamp: None, options: Options::NONE }))
        }
        Record::Damaged { frame, cause } => visit(Block::Damaged { frame, cause }),
    };
    if may_be_log && textlog::read(&mut input, as_block)? {
        return Ok(());
    }
    Err(input.take_error().map_or_else(|| Error::NotACapture(description.to_owned()), Error::Io))
}

/// Why the reader of one format stops.
enum Stop {
    /// The input is at its end, or the visitor has had enough.
    Done,
    /// Another capture file begins here.
    NextFile,
    /// The input ends inside this part of the file.
    Cut(&'static str),
    /// What stands here makes no sense, and the next record cannot be found.
    Corrupt(String),
}

/// What the readers of both formats share.
struct Reader<'a, V> {
    input: Input<'a>,
    visit: V,
    /// The number of the last frame.
    frames: u64,
}

impl<V: FnMut(Block<'_>) -> ControlFlow<()>> Reader<'_, V> {
    /// Reads one capture, or several that were joined with `cat`.
    fn captures(mut self) {
        let cause = loop {
            let Err(stop) = match Format::of(self.input.peek(sniff::MAGIC_LEN)) {
                Some(Format::Pcap) => self.pcap(),
                _ => self.pcapng(),
            };
            let place = self.input.place();
            match (stop, self.input.take_error()) {
                (Stop::NextFile, None) => {}
                (Stop::Done, _) => return,
                (Stop::Corrupt(cause), _) => break format!("{cause} at {place}; the rest of the file is not read"),
                (_, Some(error)) => break format!("reading stops at {place}: {error}"),
                (Stop::Cut(part), None) => break format!("the file ends inside the {part} at {place}"),
            }
        };
        let _ = (self.visit)(Block::Damaged { frame: self.frames + 1, cause: &cause });
    }

    /// Waits for the first `len` octets of a part of the file. The input may end before the part, but not in it.
    #[inline]
    fn begin(&mut self, len: usize, part: &'static str) -> Result<(), Stop> {
        match self.input.peek(len).len() {
            available if available >= len => Ok(()),
            0 if !self.input.failed() => Err(Stop::Done),
            _ => Err(Stop::Cut(part)),
        }
    }
}

/// Turns the visitor's wish to stop into the reader's.
#[inline]
fn proceed(flow: ControlFlow<()>) -> Result<(), Stop> {
    if flow.is_break() { Err(Stop::Done) } else { Ok(()) }
}

/// Why a length field that cannot be right ends the reading. `head` starts at its record.
#[cold]
fn bad_length(head: &[u8], part: &str, len: usize) -> Stop {
    if matches!(Format::of(head), Some(Format::Pcap | Format::Pcapng)) {
        Stop::NextFile
    } else if len > MAX_RECORD {
        Stop::Corrupt(format!("a {part} claims {len} octets, above the limit of {} MiB,", MAX_RECORD >> 20))
    } else {
        Stop::Corrupt(format!("a {part} has the impossible length {len}"))
    }
}
