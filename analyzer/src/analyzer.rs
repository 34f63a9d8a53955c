//! The engine that the command and the Wireshark plugin both push frames into.

use tmc_dissector::Frame;

use crate::{Observer, Settings, Summary};

/// Audits one capture, frame by frame.
pub struct Analyzer {}

impl Analyzer {
    /// An analyzer that has seen nothing.
    pub fn new(settings: &Settings) -> Self {
        todo!()
    }

    /// Reads the next frame. Returns whether it belongs to a carrier that the analyzer reads.
    pub fn push(&mut self, frame: &Frame<'_>, observer: &mut impl Observer) -> bool {
        todo!()
    }

    /// Records that the input is damaged at this frame, or after the last one.
    pub fn damaged(&mut self, frame: Option<u64>, cause: &str, observer: &mut impl Observer) {
        todo!()
    }

    /// Ends the capture, and judges what was still open.
    pub fn finish(self, observer: &mut impl Observer) -> Summary {
        todo!()
    }
}
