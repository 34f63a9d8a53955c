//! The log record, and the packets around it.

use tmc_dissector::{Direction, Time};

const LOG: u8 = 0x10;
const ENCIPHERED_LOG: u8 = 0x9e;
/// The start of the wrapper that gives a packet's subscription.
pub(super) const WRAPPER: [u8; 4] = [0x98, 1, 0, 0];
pub(super) const WRAPPER_LEN: usize = 8;
/// A log packet's command, a flag and the record's length.
pub(super) const PACKET_HEADER_LEN: usize = 4;

/// The log codes that hold signalling. A protected downlink ESM message has EMM's code.
pub(super) const SIGNALLING: [(u16, Kind); 16] = {
    use Direction::{Downlink, Uplink};
    [
        (0xb0c0, Kind::LteRrc),
        (0xb821, Kind::NrRrc),
        (0xb0e0, Kind::EpsNas(Downlink)),
        (0xb0e1, Kind::EpsNas(Uplink)),
        (0xb0e2, Kind::EpsNas(Downlink)),
        (0xb0e3, Kind::EpsNas(Uplink)),
        (0xb0ea, Kind::EpsNas(Downlink)),
        (0xb0eb, Kind::EpsNas(Uplink)),
        (0xb0ec, Kind::EpsNas(Downlink)),
        (0xb0ed, Kind::EpsNas(Uplink)),
        (0xb800, Kind::FiveGsNas(Downlink)),
        (0xb801, Kind::FiveGsNas(Uplink)),
        (0xb808, Kind::FiveGsNas(Downlink)),
        (0xb809, Kind::FiveGsNas(Uplink)),
        (0xb80a, Kind::FiveGsNas(Downlink)),
        (0xb80b, Kind::FiveGsNas(Uplink)),
    ]
};

/// The signalling that a record holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    LteRrc,
    NrRrc,
    EpsNas(Direction),
    FiveGsNas(Direction),
}

impl Kind {
    pub(crate) fn of(code: u16) -> Option<Self> {
        SIGNALLING.iter().find(|&&(own, _)| own == code).map(|&(_, kind)| kind)
    }
}

pub(super) fn u16_at(octets: &[u8], at: usize) -> Option<u16> {
    octets.get(at..)?.first_chunk().copied().map(u16::from_le_bytes)
}

pub(super) fn u32_at(octets: &[u8], at: usize) -> Option<u32> {
    octets.get(at..)?.first_chunk().copied().map(u32::from_le_bytes)
}

/// The first 12 octets of a record.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Header {
    /// The record's length, these octets included.
    pub len: usize,
    pub code: u16,
    /// Ticks of 1.25 ms in the upper 48 bits, and 49,152nds of a tick in the rest.
    clock: u64,
}

impl Header {
    pub(crate) const LEN: usize = 12;
    const PARTS: u64 = 49_152;

    pub(crate) fn parse(record: &[u8]) -> Option<Self> {
        let clock = u64::from_le_bytes(*record.get(4..)?.first_chunk()?);
        Some(Self { len: u16_at(record, 0)?.into(), code: u16_at(record, 2)?, clock })
    }

    /// Whether it could be a modem's: its code has an equipment identifier, and its clock stands before the year 2150.
    pub(super) fn is_plausible(&self) -> bool {
        self.len >= Self::LEN && self.code >= 0x1000 && self.clock >> 58 == 0 && self.clock & 0xffff < Self::PARTS
    }

    /// The clock counts from 1980-01-06, and is taken as UTC.
    pub(super) fn time(&self) -> Option<Time> {
        const EPOCH: u64 = 315_964_800_000_000_000;
        const TICK: u64 = 1_250_000;
        let since = (self.clock >> 16).checked_mul(TICK)?.checked_add((self.clock & 0xffff) * TICK / Self::PARTS)?;
        i64::try_from(since.checked_add(EPOCH)?).ok().map(Time)
    }
}

/// A DIAG packet, with any wrapper taken off.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Packet<'a> {
    /// The number that the wrapper gives, else 1.
    pub subscription: u32,
    pub octets: &'a [u8],
}

impl<'a> Packet<'a> {
    pub(crate) fn unwrap(octets: &'a [u8]) -> Self {
        match u32_at(octets, WRAPPER.len()).filter(|_| octets.starts_with(&WRAPPER)) {
            Some(subscription) => Self { subscription, octets: &octets[WRAPPER_LEN..] },
            None => Self { subscription: 1, octets },
        }
    }

    /// The length and code of a log packet whose two lengths agree. The packet may be cut short.
    pub(crate) fn log_header(&self) -> Option<(usize, u16)> {
        let len = u16_at(self.octets, 2).filter(|&len| self.octets[0] == LOG && u16_at(self.octets, 4) == Some(len))?;
        Some((len.into(), u16_at(self.octets, 6)?)).filter(|&(len, _)| len >= Header::LEN)
    }

    /// The record of a log packet, whatever its lengths say.
    pub(crate) fn record(&self) -> Option<&'a [u8]> {
        self.octets.get(PACKET_HEADER_LEN..).filter(|_| self.octets[0] == LOG)
    }

    /// The code of an enciphered log, which stays in the clear.
    pub(super) fn enciphered_code(&self) -> Option<u16> {
        u16_at(self.octets, 22).filter(|_| self.octets[0] == ENCIPHERED_LOG)
    }
}
