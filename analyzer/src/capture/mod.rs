//! Reads captures and logs as a stream of frames. Each format is a file or folder here, and a line in [`FORMATS`].

mod ahead;
mod amarisoft;
mod block;
mod compression;
mod diag;
mod exported;
mod foreign;
mod format;
mod frame_dump;
mod input;
mod nas_text;
mod output;
mod pcap;
mod qcat;
mod srsran;
mod stack;
#[cfg(test)]
mod tests;
mod text;

use std::io::{BufRead, Read};
use std::ops::ControlFlow;

use tmc_dissector::Frame;

use ahead::Ahead;
pub use block::{Block, ByteOrder, Interface, Options, Packet};
use compression::{Compression, Decompressor};
pub use format::Error;
use format::{Format, Head};
use input::Input;
use output::Output;

/// The formats, in the order in which they are asked. The last is the easiest to mistake.
const FORMATS: &[&dyn Format] = &[
    &pcap::Pcap,
    &diag::Hdlc,
    &diag::Hdf,
    &diag::Dlf,
    &qcat::Qcat,
    &amarisoft::Amarisoft,
    &srsran::Srsran,
    &frame_dump::FrameDump,
    &nas_text::NasText,
];
/// The most layers of compression around a capture.
const MAX_COMPRESSION_LAYERS: usize = 4;
/// The most zeros before a modem's log. One was seen with 158 MB of them.
const MAX_LEADING_ZEROS: usize = 256 << 20;

/// One step through a capture.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Record<'a> {
    /// A frame.
    Frame(&'a Frame<'a>),
    /// The input is cut short or corrupt here, or a log lacks a message or has a line that is not understood.
    Damaged {
        /// The number of the frame or line that was lost.
        frame: u64,
        /// The place in the file and the cause.
        cause: &'a str,
    },
    /// Something to know about how a log was read. Nothing is lost.
    Remark {
        /// The frame or line that it is about, unless it is about the whole log.
        frame: Option<u64>,
        /// What to tell the user.
        text: &'a str,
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
    blocks(input, &mut |block| match block {
        Block::Packet(packet) => visit(Record::Frame(&packet.frame)),
        Block::Damaged { frame, cause } => visit(Record::Damaged { frame, cause }),
        Block::Remark { frame, text } => visit(Record::Remark { frame, text }),
        _ => ControlFlow::Continue(()),
    })
}

/// Like [`read`], with all that is needed to write the capture out again. A log has no section or interface:
/// its frames are bare NAS, or Wireshark's exported PDUs.
pub fn read_blocks(input: impl Read, mut visit: impl FnMut(Block<'_>) -> ControlFlow<()>) -> Result<(), Error> {
    blocks(Input::new(input), &mut visit)
}

fn blocks(input: Input<'_>, visit: &mut dyn FnMut(Block<'_>) -> ControlFlow<()>) -> Result<(), Error> {
    let (mut input, mut output) = (decompress(input)?, Output::new(visit));
    let result = recognise(&mut input).and_then(|format| format.read(&mut input, &mut output));
    match (input.take_error(), result) {
        (None, result) => result,
        (Some(error), Err(_)) => Err(error.into()),
        (Some(error), Ok(())) => {
            output.damaged(output.next_frame(), &format!("reading stops at {}: {error}", input.place()));
            Ok(())
        }
    }
}

fn decompress(mut input: Input<'_>) -> Result<Input<'_>, Error> {
    for _ in 0..=MAX_COMPRESSION_LAYERS {
        if Compression::of(&mut input).is_none() {
            return Ok(input);
        }
        input = Input::decompressed(Decompressor::new(input));
    }
    Err(Error::NotACapture(format!("it is compressed more than {MAX_COMPRESSION_LAYERS} times over; unpack it first")))
}

/// Looks at more and more of the input until a format knows it, so that a live one waits no longer than it must.
fn recognise(input: &mut Input<'_>) -> Result<&'static dyn Format, Error> {
    let zeros = skip_zeros(input);
    loop {
        let head = Head::new(input.available(), input.ended());
        if let Some(advice) = foreign::by_signature(&head).filter(|_| zeros == 0) {
            return Err(Error::NotACapture(advice.to_owned()));
        }
        let mut formats = FORMATS.iter().filter(|format| zeros == 0 || format.may_follow_zeros());
        if let Some(&format) = formats.find(|format| format.recognises(&head)) {
            return Ok(format);
        }
        if head.is_complete {
            return Err(Error::NotACapture(foreign::describe(&head, zeros).to_owned()));
        }
        let len = head.octets.len();
        input.peek(len + 1 + len / 4096 * 1024);
    }
}

/// Steps over a run of zeros at the start, and gives its length.
fn skip_zeros(input: &mut Input<'_>) -> usize {
    const LEAST: usize = 16;
    let mut skipped = 0;
    if input.available().starts_with(&[0; 4]) && input.peek(LEAST).starts_with(&[0; LEAST]) {
        while let zeros @ 1.. = input.peek(1).iter().take_while(|&&octet| octet == 0).count()
            && skipped < MAX_LEADING_ZEROS
        {
            input.consume(zeros);
            skipped += zeros;
        }
    }
    skipped
}
