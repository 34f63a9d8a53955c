//! Where a format's records go.

use std::ops::ControlFlow;

use tmc_dissector::{Frame, Framing, Stamp};

use super::block::{Block, Options, Packet};
use super::exported::{self, Exported};

/// Hands records to the visitor until it has had enough, and drops the rest.
pub(super) struct Output<'a> {
    visit: &'a mut dyn FnMut(Block<'_>) -> ControlFlow<()>,
    is_open: bool,
    /// The number of a log's last frame or damaged place.
    last: u64,
    buffer: Vec<u8>,
}

impl<'a> Output<'a> {
    pub(super) fn new(visit: &'a mut dyn FnMut(Block<'_>) -> ControlFlow<()>) -> Self {
        Self { visit, is_open: true, last: 0, buffer: Vec::new() }
    }

    /// Whether the visitor wants more.
    #[inline]
    pub(super) fn is_open(&self) -> bool {
        self.is_open
    }

    pub(super) fn next_frame(&self) -> u64 {
        self.last + 1
    }

    #[inline]
    pub(super) fn block(&mut self, block: Block<'_>) {
        self.is_open = self.is_open && (self.visit)(block).is_continue();
    }

    /// A log's frame. Two messages of one line take two numbers, so that each number is one frame's.
    pub(super) fn frame(&mut self, at: Stamp, framing: Framing, data: &[u8]) {
        self.last = at.frame.max(self.next_frame());
        let frame = Frame { at: Stamp { frame: self.last, ..at }, framing, data, wire_len: data.len() };
        self.block(Block::Packet(&Packet { frame, interface: 0, timestamp: None, options: Options::NONE }));
    }

    pub(super) fn exported(&mut self, at: Stamp, header: &Exported<'_>, pdu: &[u8]) {
        let mut buffer = std::mem::take(&mut self.buffer);
        header.write(pdu, &mut buffer);
        self.frame(at, Framing::Link(exported::LINK_TYPE), &buffer);
        self.buffer = buffer;
    }

    /// Signalling may be lost here. `cause` never quotes the input, which may hold a key.
    pub(super) fn damaged(&mut self, frame: u64, cause: &str) {
        self.last = self.last.max(frame);
        self.block(Block::Damaged { frame, cause });
    }

    pub(super) fn remark(&mut self, frame: Option<u64>, text: &str) {
        self.block(Block::Remark { frame, text });
    }
}
