//! A frame as Wireshark hands it over.

use tmc_analyzer::dissector::{LinkType, Stamp, System};

/// A NAS PDU that Wireshark's own dissectors reached.
#[derive(Clone)]
pub struct Unwrapped {
    pub system: Option<System>,
    pub octets: Vec<u8>,
    pub wire_len: usize,
    /// Where it lies in the frame, if it does.
    pub offset: Option<usize>,
}

#[derive(Clone, Copy)]
pub struct Packet<'a> {
    pub at: Stamp,
    /// `None` for a file format that has no pcap link type.
    pub link_type: Option<LinkType>,
    pub data: &'a [u8],
    pub wire_len: usize,
    pub unwrapped: &'a [Unwrapped],
    /// Whether Wireshark reached NAS that is not in `unwrapped`.
    pub unread_nas: bool,
}
