//! What is kept of a packet: enough to know it again, and to say how another differs.

use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;

/// Covers an IPv6 and a UDP header.
const HEAD: usize = 48;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Print {
    pub digest: u64,
    len: u32,
    head: [u8; HEAD],
}

impl Print {
    pub(super) fn of(octets: &[u8]) -> Self {
        let mut head = [0; HEAD];
        let shown = octets.len().min(HEAD);
        head[..shown].copy_from_slice(&octets[..shown]);
        Self { digest: FxBuildHasher.hash_one(octets), len: octets.len() as u32, head }
    }

    pub(super) fn len(&self) -> u32 {
        self.len
    }

    /// How it differs from the packet that was due, as the end of a sentence.
    pub(super) fn difference(&self, due: &Self) -> String {
        if self.len != due.len {
            return format!("has {} octets; expected {}", self.len, due.len);
        }
        match self.head.iter().zip(&due.head).position(|(got, due)| got != due) {
            Some(at) => format!("has {:#04x} in octet {}; expected {:#04x}", self.head[at], at + 1, due.head[at]),
            None => format!("differs from the downlink one after octet {HEAD} of {}", self.len),
        }
    }
}

/// Stands for an IP packet's addresses, protocol and ports, which select its QoS flow.
pub(super) fn flow(packet: &[u8]) -> u16 {
    let parts = match packet.first().map(|first| first >> 4) {
        Some(4) => (packet.get(9), packet.get(12..24)),
        Some(6) => (packet.get(6), packet.get(8..44)),
        _ => (None, None),
    };
    let has_ports = matches!(parts.0, Some(6 | 17));
    let selector = parts.1.map(|octets| if has_ports { octets } else { &octets[..octets.len() - 4] });
    FxBuildHasher.hash_one((parts.0, selector)) as u16
}
