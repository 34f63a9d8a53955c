//! A copy of the frames so far.
//!
//! Wireshark signals the end of a pass also when a filter or a preference changes during a live
//! capture. The analyzer is finished then, and more frames follow. This copy lets a new one catch up.

use tmc_analyzer::dissector::{LinkType, Stamp};

use crate::packet::{Packet, Unwrapped};

/// The most octets that are kept.
pub const LIMIT: usize = 256 << 20;

struct Record {
    at: Stamp,
    link_type: Option<LinkType>,
    data: Box<[u8]>,
    wire_len: usize,
    unwrapped: Box<[Unwrapped]>,
    unread_nas: bool,
}

pub struct KeptFrames {
    records: Vec<Record>,
    /// The octets that still fit, or `None` once frames are missing.
    room: Option<usize>,
}

impl KeptFrames {
    pub fn new(limit: usize) -> Self {
        Self { records: Vec::new(), room: Some(limit) }
    }

    pub fn add(&mut self, packet: &Packet<'_>) {
        let Packet { at, link_type, data, wire_len, unwrapped, unread_nas } = *packet;
        let size = size_of::<Record>() + data.len() + unwrapped.iter().map(|nas| nas.octets.len()).sum::<usize>();
        self.room = self.room.and_then(|room| room.checked_sub(size));
        if self.room.is_some() {
            let (data, unwrapped) = (data.into(), unwrapped.into());
            self.records.push(Record { at, link_type, data, wire_len, unwrapped, unread_nas });
        } else {
            self.records = Vec::new();
        }
    }

    /// Every frame so far, unless the limit was reached.
    pub fn packets(&self) -> Option<impl Iterator<Item = Packet<'_>>> {
        self.room?;
        Some(self.records.iter().map(|&Record { at, link_type, ref data, wire_len, ref unwrapped, unread_nas }| {
            Packet { at, link_type, data, wire_len, unwrapped, unread_nas }
        }))
    }
}
