//! What layer 2 shows of a data radio bearer's SDUs, and what a conforming UE makes of the downlink ones.

use twox_hash::XxHash3_64;

use crate::{Bearer, Direction};

/// One PDCP SDU. A repeat of its PDUs by HARQ or ARQ is none.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Sdu<'a> {
    /// Where it travels.
    pub bearer: Bearer,
    /// Which way.
    pub direction: Direction,
    /// Its number in the capture, which rises in order of arrival.
    pub id: u64,
    /// Its PDCP COUNT, where the capture has the header.
    pub count: Option<u32>,
    /// Rises each time that the bearer's COUNT starts afresh.
    pub epoch: u64,
    /// Whether the bearer's RLC is in acknowledged mode, where that is known.
    pub acknowledged: Option<bool>,
    /// The lowest layer that the capture has of it.
    pub layer: Layer,
    /// Its octets.
    pub content: Content<'a>,
    /// [`Sdu::digest_of`] its octets, where it has any. It is made while they are in this core's cache.
    #[doc(hidden)]
    pub digest: Option<u64>,
    /// Whether it starts with a one-octet SDAP header.
    pub sdap_header: bool,
    /// What its receiver does with it. Uplink SDUs are given in order of COUNT, but for one that comes too late.
    pub fate: Fate,
}

impl Sdu<'_> {
    /// Stands for a packet's octets where only equality matters.
    #[doc(hidden)]
    pub fn digest_of(octets: &[u8]) -> u64 {
        XxHash3_64::oneshot(octets)
    }
}

/// A layer of the user plane.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Layer {
    /// It shows the grants and their padding.
    Mac,
    /// It shows segments and acknowledgements.
    Rlc,
    /// It shows whole SDUs only.
    Pdcp,
}

/// What can be read of an SDU.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Content<'a> {
    /// Its octets.
    Plain(&'a [u8]),
    /// Its octets under a key that no MAC-I has verified.
    Unproved(&'a [u8]),
    /// Only its length.
    Ciphered(usize),
    /// Nothing, as the bearer uses compression.
    Compressed,
}

/// What a conforming receiver does with an SDU.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fate {
    /// It hands it up.
    Delivered,
    /// It holds it behind one that the capture has not shown.
    Waiting,
    /// It may have discarded it.
    Doubtful(Discard),
    /// It has the sequence number of the SDU with this `id`, which is not acknowledged. The receiver takes one of them.
    Instead(u64),
    /// It has to discard it.
    Discarded(Discard),
}

/// Why a receiver hands no SDU up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Discard {
    /// The transport block fails its CRC.
    FailedCrc,
    /// The logical channel is reserved or not configured (TS 36.321 5.11, TS 38.321 5.13).
    UnknownLcid,
    /// The RLC header has an invalid value (TS 36.322 5.5.1, TS 38.322 5.6.1).
    InvalidHeader,
    /// The RLC or PDCP sequence number is outside the window.
    OutsideWindow,
    /// It comes after t-Reordering or t-Reassembly has given it up.
    Late,
    /// The receiver has had this COUNT.
    Duplicate,
    /// Its MAC-I is wrong (TS 38.323 5.2.2.1).
    WrongMacI,
    /// The UE reports it missing, or the link broke before it was acknowledged.
    Unacknowledged,
}

/// What layer 2 shows beside whole SDUs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Layer2Note {
    /// The downlink SDU with this `id` has a new fate.
    Settled(u64, Fate),
    /// COUNT skips SDUs. One of them may still come.
    Missing {
        /// Where.
        bearer: Bearer,
        /// Which way.
        direction: Direction,
        /// That of [`Sdu::epoch`].
        epoch: u64,
        /// The first COUNT.
        first: u32,
        /// How many.
        sdus: u32,
        /// Why the receiver lacks them too. With `None`, the capture may have lost them.
        cause: Option<Discard>,
    },
    /// The UE's RLC STATUS shows that it lacks all that the capture lacks of this bearer's downlink.
    Lacked(Bearer),
    /// The UE skips this many uplink COUNTs, and RLC shows that it sent nothing for them.
    Skipped(Bearer, u32),
    /// The capture lacks data after the bearer's last SDU: at most this many SDUs, where that is known.
    Lost(Bearer, Direction, Option<u32>),
    /// The UE has to discard a downlink PDU.
    Discarded(Discard),
    /// The bearer's RLC is re-established. An unacknowledged one drops what it held (TS 38.323 5.1.2).
    Reestablished {
        /// Which.
        bearer: Bearer,
        /// Whether it is in acknowledged mode.
        acknowledged: bool,
    },
    /// The UE sends an RLC STATUS PDU, or with `true` a part of an SDU.
    Heard(bool),
    /// The UE fills a grant with padding, so it has nothing more to send.
    Padding,
    /// The UE's buffer status report says whether it has data to send.
    HasData(bool),
}
