//! One PDCP entity, as a bystander sees it (TS 36.323 6.2, TS 38.323 6.2).

use super::data::{Downlink, Procedure, Uplink};
use super::rrc::RadioBearer;
use crate::Direction;
use crate::backlog::extend;
use crate::security::Inputs;
use crate::transport::Layer2;

pub(super) const MAC_LEN: usize = 4;

/// How a DRB's PDUs are laid out. Arrays are indexed by [`Direction`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Format {
    /// 0 where it is not known.
    pub sn_bits: [u8; 2],
    pub compressed: bool,
    pub integrity: bool,
    pub ciphering_disabled: bool,
    pub sdap_header: [bool; 2],
}

#[derive(Clone, Copy, Default)]
struct Counts {
    /// The number that is due. `None` until the first PDU of an entity from before the capture.
    next: Option<u64>,
    highest: u64,
    /// What COUNT is ahead of the number by, where the hyper frame number had to be searched for.
    offset: u32,
}

pub(super) struct Entity {
    pub bearer: RadioBearer,
    pub nr: bool,
    pub format: Format,
    /// Whether RRC gave `format`, which then outranks a framing's.
    pub configured: bool,
    /// Whether its COUNTs have been followed from 0.
    pub counted: bool,
    pub secondary_key: bool,
    /// Whether its RLC is in acknowledged mode, where that is known.
    pub acknowledged: Option<bool>,
    /// Whether a MAC-I of its data has been right.
    pub has_verified: bool,
    /// Whether it has been re-established, and that has not been reported yet.
    pub is_reestablished: bool,
    /// The layer that its PDUs are taken from, where a capture has them at several.
    pub layer: Option<Layer2>,
    /// An SRB's COUNTs.
    counts: [Counts; 2],
    /// A DRB's two directions.
    pub downlink: Box<Downlink>,
    pub uplink: Box<Uplink>,
}

impl Entity {
    pub(super) fn new(bearer: RadioBearer, nr: bool, from_start: bool) -> Self {
        let mut entity = Self {
            bearer,
            nr,
            format: Format::default(),
            configured: false,
            counted: false,
            secondary_key: bearer == RadioBearer::Srb(3),
            acknowledged: None,
            has_verified: false,
            is_reestablished: false,
            layer: None,
            counts: Default::default(),
            downlink: Box::default(),
            uplink: Box::default(),
        };
        if from_start {
            entity.restart();
        }
        entity
    }

    /// Whether no PDU of an SRB has been read.
    pub(super) fn is_unused(&self) -> bool {
        self.counts.iter().all(|counts| counts.next.is_none_or(|next| next == 0))
    }

    pub(super) fn restart(&mut self) {
        (self.counts, self.counted) = ([Counts { next: Some(0), ..Counts::default() }; 2], true);
        self.downlink.restart();
        *self.uplink = Uplink::at_zero();
    }

    /// Re-establishment keeps COUNT only on a DRB in acknowledged mode.
    pub(super) fn reestablish(&mut self) {
        self.is_reestablished = true;
        if self.acknowledged == Some(false) || matches!(self.bearer, RadioBearer::Srb(_)) {
            self.restart();
        }
    }

    #[inline]
    pub(super) fn procedure(&self) -> Procedure {
        match self.acknowledged {
            _ if self.nr => Procedure::Nr,
            Some(true) => Procedure::LteAcknowledged,
            Some(false) | None => Procedure::LteUnacknowledged,
        }
    }

    /// The first missing number of a status report, and its bits (TS 36.323 6.2.6, TS 38.323 6.2.3.1).
    pub(super) fn status_report(&self, pdu: &[u8]) -> Option<(u32, u8)> {
        let (bits, len) = match self.sn_bits(Direction::Downlink)? {
            _ if self.nr => (32, 5),
            bits @ (15 | 18) => (bits, 3),
            _ => (12, 2),
        };
        let header = pdu.get(..len).filter(|header| header[0] >> 4 == 0)?;
        let number = header.iter().fold(0u64, |word, &octet| word << 8 | u64::from(octet)) & ((1 << bits) - 1);
        Some((number as u32, bits))
    }

    /// `None` where the capture does not give it.
    pub(super) fn sn_bits(&self, direction: Direction) -> Option<u8> {
        match self.bearer {
            RadioBearer::Srb(_) => Some(if self.nr { 12 } else { 5 }),
            RadioBearer::Drb(_) => {
                Some(self.format.sn_bits[direction as usize]).filter(|bits| matches!(bits, 7 | 12 | 15 | 18))
            }
        }
    }

    /// A data PDU's sequence number, and the length of its header.
    #[inline]
    pub(super) fn header(&self, direction: Direction, pdu: &[u8]) -> Option<(u32, usize)> {
        let bits = self.sn_bits(direction)?;
        let header = pdu.get(..usize::from(bits) / 8 + 1)?;
        Some((header.iter().fold(0, |word, &octet| word << 8 | u32::from(octet)) & ((1 << bits) - 1), header.len()))
    }

    /// A sequence number with its wraps counted, and the one that is due.
    #[inline]
    pub(super) fn number(&mut self, direction: Direction, sn: u32) -> (u64, u64) {
        let bits = self.sn_bits(direction).unwrap_or(18);
        let next = *self.counts[direction as usize].next.get_or_insert(sn.into());
        (extend(sn, bits, next), next)
    }

    /// As [`number`](Self::number), for a PDU that has to wait, perhaps far ahead of the one that is due.
    pub(super) fn place(&mut self, direction: Direction, sn: u32) -> u64 {
        let (bits, counts) = (self.sn_bits(direction).unwrap_or(18), &mut self.counts[direction as usize]);
        let number = extend(sn, bits, counts.highest.max(counts.next.unwrap_or(0)));
        counts.highest = counts.highest.max(number);
        number
    }

    /// Takes a PDU as read. Returns its inputs to the security algorithms.
    #[inline]
    pub(super) fn take(&mut self, direction: Direction, number: u64) -> Inputs {
        let counts = &mut self.counts[direction as usize];
        counts.next = counts.next.max(Some(number + 1));
        let (RadioBearer::Srb(id) | RadioBearer::Drb(id)) = self.bearer;
        Inputs { count: (number as u32).wrapping_add(counts.offset), bearer: id.wrapping_sub(1) & 0x1f, direction }
    }

    /// A MAC-I has shown that COUNT is this much ahead.
    pub(super) fn correct(&mut self, direction: Direction, ahead: u32) {
        let offset = &mut self.counts[direction as usize].offset;
        *offset = offset.wrapping_add(ahead);
    }
}
