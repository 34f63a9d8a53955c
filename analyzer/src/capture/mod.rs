//! Reads capture files as a stream of frames.

use std::io::Read;
use std::ops::ControlFlow;

use tmc_dissector::Frame;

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
    todo!()
}
