//! What is kept of a packet's octets: enough to know them again, and to say how others differ.

use tmc_dissector::Sdu;

/// Covers an IPv6 and a UDP header.
const HEAD: usize = 48;

/// How much of a packet can be read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Legibility {
    Plain,
    /// Its key may be wrong.
    Unproved,
    /// Only its length is known.
    Ciphered,
    Compressed,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Print {
    pub digest: u64,
    /// 0 where it is compressed.
    pub len: u32,
    pub legibility: Legibility,
    head: [u8; HEAD],
}

/// The first way in which a packet differs from the one that was due.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Difference {
    Length {
        got: u32,
        due: u32,
    },
    /// `at` counts from 1.
    Octet {
        at: usize,
        got: u8,
        due: u8,
    },
    After {
        octet: usize,
        len: u32,
    },
}

impl Print {
    /// `digest` is theirs, where the dissector has made it.
    pub(super) fn of(octets: &[u8], digest: Option<u64>, legibility: Legibility) -> Self {
        let mut head = [0; HEAD];
        let shown = octets.len().min(HEAD);
        head[..shown].copy_from_slice(&octets[..shown]);
        Self { digest: digest.unwrap_or_else(|| Sdu::digest_of(octets)), len: octets.len() as u32, legibility, head }
    }

    /// Of a packet whose octets cannot be read.
    pub(super) fn of_length(len: usize, legibility: Legibility) -> Self {
        Self { digest: len as u64, len: len as u32, legibility, head: [0; HEAD] }
    }

    pub(super) fn has_octets(&self) -> bool {
        matches!(self.legibility, Legibility::Plain | Legibility::Unproved)
    }

    /// Whether one of the two is illegible, and what is known of it fits the other.
    pub(super) fn may_be(&self, other: &Self) -> bool {
        let is_compressed = [self, other].iter().any(|print| print.legibility == Legibility::Compressed);
        is_compressed || (self.len == other.len && !(self.has_octets() && other.has_octets()))
    }

    pub(super) fn difference(&self, due: &Self) -> Difference {
        match self.head.iter().zip(&due.head).position(|(got, due)| got != due) {
            _ if self.len != due.len => Difference::Length { got: self.len, due: due.len },
            Some(at) => Difference::Octet { at: at + 1, got: self.head[at], due: due.head[at] },
            None => Difference::After { octet: HEAD, len: self.len },
        }
    }
}
