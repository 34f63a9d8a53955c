//! Reads the datagrams of modem loggers, and keeps what one tells of the next.

use rustc_hash::{FxHashMap, FxHashSet};

use super::gsmtap;
use super::qualcomm::{self, Joined, Segments};
use super::record::{Content, Reading, Source};
use crate::{Damage, Direction, Rat};

/// The most radios of which anything is kept.
const MAX_SOURCES: usize = 256;

#[derive(Default)]
pub(crate) struct Datagrams {
    /// The loggers that have set GSMTAP's uplink bit on NAS, so that a clear bit means downlink.
    marking_uplink: FxHashSet<Source>,
    segments: FxHashMap<Source, Segments>,
}

impl Datagrams {
    /// `None` where the header is cut short.
    pub(crate) fn gsmtap<'a>(&mut self, source: Source, datagram: &'a [u8]) -> Option<Reading<'a>> {
        let mut reading = gsmtap::read(datagram)?;
        if let Reading::Record(Content::Nas { direction, .. }, _) = &mut reading {
            match direction {
                Some(Direction::Uplink) if self.marking_uplink.len() < MAX_SOURCES => {
                    self.marking_uplink.insert(source);
                }
                Some(Direction::Downlink) if !self.marking_uplink.contains(&source) => *direction = None,
                _ => {}
            }
        }
        Some(reading)
    }

    pub(crate) fn qcsuper_nr<'a>(&'a mut self, source: Source, datagram: &'a [u8]) -> Reading<'a> {
        let record = match qualcomm::nr_rrc(datagram) {
            Ok(record) => record,
            Err(qualcomm::Error::Length) => return Reading::Damaged(Damage::Corrupt("QCSuper's NR RRC record")),
            Err(_) => return Reading::Damaged(Damage::Unsupported("this version of QCSuper's NR RRC record")),
        };
        let joined = if record.segment == 0 {
            Joined::Whole(record.pdu)
        } else if self.segments.len() < MAX_SOURCES || self.segments.contains_key(&source) {
            self.segments.entry(source).or_default().add(record.segment, record.pdu)
        } else {
            Joined::Broken
        };
        match (joined, record.channel) {
            (Joined::Whole(pdu), Some(channel)) => Reading::rrc(Rat::Nr, channel, record.cell, pdu),
            (Joined::Whole(_), None) => Reading::cell(record.cell.filter(|_| record.dissector.is_some())),
            (_, None) => Reading::Irrelevant,
            (Joined::Waiting, _) => Reading::Incomplete,
            (Joined::Broken, _) => Reading::Damaged(Damage::Missing("a segmented NR RRC record")),
        }
    }

    /// Whether a message lacks its last segment.
    pub(crate) fn is_incomplete(&self) -> bool {
        self.segments.values().any(Segments::is_waiting)
    }
}
