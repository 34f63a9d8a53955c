//! Tells when two associations are one, recorded twice: either side of an address translation, or by a node and a tap.

use rustc_hash::FxHashMap;

use crate::Stamp;
use crate::logger::Duplicates;
use crate::ran::{Item, Kind, Parsed};
use crate::transport::Association;

/// How many messages after an association's first are looked for in the others.
const PROBES: u8 = 32;
/// The most associations that are remembered. Past it, all are forgotten.
const MAX_ASSOCIATIONS: usize = 100_000;

/// How many messages back a bare framing is searched for its other recording's.
const BARE_DEPTH: usize = 128;

#[derive(Default)]
pub(super) struct Associations {
    /// For each, where it has been recorded twice, the recording that came first.
    firsts: FxHashMap<Association, Option<Association>>,
    /// The first of all, until there is a second.
    alone: Option<Association>,
    pdus: Duplicates<Association>,
    probes: u8,
    /// Whether the bare framing holds two recordings, and the frame of its last release.
    is_bare_doubled: bool,
    bare_release: u64,
}

impl Associations {
    /// The association that the PDU of this digest goes under, or `None` where another recording has shown it.
    #[inline]
    pub(super) fn admit(&mut self, at: Stamp, own: Association, pdu: u64, parsed: &Parsed<'_>) -> Option<Association> {
        let is_alone = self.alone == Some(own);
        let first = if is_alone { None } else { self.firsts.get(&own).copied().unwrap_or_else(|| self.add(own)) };
        if own == Association::default() && self.is_bare_double(at, pdu, parsed.message.kind) {
            return None;
        }
        if let Some(first) = first {
            return self.pdus.first_recording(at, pdu, own).is_none().then_some(first);
        }
        // Other messages are often alike on two nodes.
        if self.probes == 0 || !parsed.items().any(|item| matches!(item, Item::Nas(_) | Item::Rrc { .. })) {
            self.pdus.note(at, pdu, own);
            return Some(own);
        }
        self.probes -= 1;
        let Some(other) = self.pdus.first_recording(at, pdu, own) else { return Some(own) };
        let first = self.firsts.get(&other).copied().flatten().unwrap_or(other);
        self.firsts.extend([(own, Some(first)), (other, Some(first))]);
        None
    }

    /// Two nodes' own recordings, merged, have nothing to tell them apart by. But no connection begins twice.
    fn is_bare_double(&mut self, at: Stamp, pdu: u64, kind: Kind) -> bool {
        let earlier = || self.pdus.earlier(at, pdu, Association::default(), BARE_DEPTH);
        let is_double = match kind {
            _ if self.is_bare_doubled => earlier().is_some(),
            Kind::Initial => earlier().is_some_and(|frame| frame > self.bare_release),
            _ => false,
        };
        self.is_bare_doubled |= is_double;
        if kind == Kind::ReleaseComplete {
            self.bare_release = at.frame;
        }
        is_double
    }

    #[cold]
    fn add(&mut self, association: Association) -> Option<Association> {
        self.alone = self.firsts.is_empty().then_some(association);
        if self.firsts.len() == MAX_ASSOCIATIONS {
            self.firsts.clear();
        }
        self.probes = if self.firsts.is_empty() { 0 } else { PROBES };
        self.firsts.insert(association, None);
        None
    }

    /// The recording that came first.
    pub(super) fn first(&self, association: Association) -> Association {
        self.firsts.get(&association).copied().flatten().unwrap_or(association)
    }
}
