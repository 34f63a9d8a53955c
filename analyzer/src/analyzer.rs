//! The engine that the command and the Wireshark plugin both push frames into.

use tmc_dissector::{Dissector, Frame};

use crate::audit::Audit;
use crate::{Observer, Settings, Summary};

/// Audits one capture, frame by frame.
pub struct Analyzer {
    dissector: Dissector,
    audit: Audit,
}

impl Analyzer {
    /// An analyzer that has seen nothing.
    pub fn new(settings: &Settings) -> Self {
        Self { dissector: Dissector::new(settings.keys.clone(), &settings.link_types), audit: Audit::new(settings) }
    }

    /// Reads the next frame. Returns whether it belongs to a carrier that the analyzer reads.
    pub fn push(&mut self, frame: &Frame<'_>, observer: &mut impl Observer) -> bool {
        self.audit.begin_frame(frame.at);
        let is_ours = self.dissector.push(frame, &mut self.audit.sink(observer));
        self.audit.end_frame(frame.at, is_ours, self.dissector.is_holding(), observer);
        is_ours
    }

    /// Records that the input is damaged at this frame, or after the last one.
    pub fn damaged(&mut self, frame: Option<u64>, cause: &str, observer: &mut impl Observer) {
        self.audit.damaged(frame, cause, observer);
    }

    /// Notes something about how the input was read. It does not bear on the verdict.
    pub fn remark(&mut self, frame: Option<u64>, text: &str, observer: &mut impl Observer) {
        self.audit.remark(frame, text, observer);
    }

    /// Ends the capture, and judges what was still open.
    pub fn finish(mut self, observer: &mut impl Observer) -> Summary {
        self.dissector.finish(&mut self.audit.sink(observer));
        self.audit.finish(self.dissector.repeats(), observer)
    }
}
