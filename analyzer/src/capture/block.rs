//! The parts of a capture file, in pcapng's terms.

use tmc_dissector::{Frame, LinkType, Time};

/// One part of a capture. A pcap file appears as one section with one interface.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Block<'a> {
    /// A section begins. Interfaces are numbered from 0 again.
    Section {
        /// The byte order of the option values and block bodies in it.
        order: ByteOrder,
        /// The options of its header.
        options: Options<'a>,
    },
    /// The section's next interface, with its options. Those of a pcap file are empty.
    Interface(Interface, Options<'a>),
    /// An enhanced, simple or obsolete packet block, or a pcap record.
    Packet(&'a Packet<'a>),
    /// Any other pcapng block.
    Other {
        /// Its block type.
        kind: u32,
        /// What stands between its two length fields.
        body: &'a [u8],
        /// Its number, where Wireshark counts it as a frame.
        frame: Option<u64>,
    },
    /// See [`Record::Damaged`](super::Record::Damaged).
    Damaged {
        /// The number of the frame that was lost.
        frame: u64,
        /// The place in the file and the cause.
        cause: &'a str,
    },
    /// See [`Record::Remark`](super::Record::Remark).
    Remark {
        /// The frame or line that it is about.
        frame: Option<u64>,
        /// What to tell the user.
        text: &'a str,
    },
}

/// A frame, and how the file records it.
#[derive(Clone, Copy, Debug)]
pub struct Packet<'a> {
    /// The frame.
    pub frame: Frame<'a>,
    /// The number of its interface in the section.
    pub interface: u32,
    /// Its time in the interface's units, without the offset. A simple packet block has none.
    pub timestamp: Option<u64>,
    /// Its options.
    pub options: Options<'a>,
}

/// Where frames were captured.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Interface {
    /// What its frames start with.
    pub link_type: LinkType,
    /// The most octets kept of a frame, or 0 for no limit.
    pub snap_len: u32,
    /// `if_tsresol`: the unit of time is 10 to the minus this, or with the top bit set, 2 to the minus the rest.
    pub resolution: u8,
    /// `if_tsoffset`: seconds to add to each timestamp.
    pub offset: i64,
}

impl Interface {
    pub(super) const MICROSECONDS: u8 = 6;
    pub(super) const NANOSECONDS: u8 = 9;

    /// The time of a timestamp, or `None` where it lies outside the years 1678 to 2262.
    #[inline]
    pub(super) fn time(&self, timestamp: u64) -> Option<Time> {
        const SECOND: i128 = 1_000_000_000;
        let ticks = i128::from(timestamp);
        let nanoseconds = match self.resolution {
            Self::MICROSECONDS => ticks * 1000,
            Self::NANOSECONDS => ticks,
            power @ 0..0x80 => ticks * SECOND / 10i128.checked_pow(power.into())?,
            power => (ticks * SECOND) >> (power & 0x7f),
        };
        i64::try_from(nanoseconds + i128::from(self.offset) * SECOND).ok().map(Time)
    }
}

/// The order of the octets in a file's numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ByteOrder {
    /// Least significant first.
    Little,
    /// Most significant first.
    Big,
}

impl ByteOrder {
    /// The `N` octets at `at`, least significant first.
    #[inline]
    pub(super) fn field<const N: usize>(self, octets: &[u8], at: usize) -> Option<[u8; N]> {
        let mut field = *octets.get(at..)?.first_chunk()?;
        if self == Self::Big {
            field.reverse();
        }
        Some(field)
    }

    #[inline]
    pub(super) fn u16(self, octets: &[u8], at: usize) -> Option<u16> {
        self.field(octets, at).map(u16::from_le_bytes)
    }

    #[inline]
    pub(super) fn u32(self, octets: &[u8], at: usize) -> Option<u32> {
        self.field(octets, at).map(u32::from_le_bytes)
    }
}

/// The options of a block: each code and unpadded value, up to the end mark or the first that is cut short.
#[derive(Clone, Copy, Debug)]
pub struct Options<'a> {
    pub(super) order: ByteOrder,
    pub(super) octets: &'a [u8],
}

impl<'a> Options<'a> {
    pub(super) const NONE: Self = Self { order: ByteOrder::Little, octets: &[] };

    /// Each option's code and value.
    pub fn iter(&self) -> impl Iterator<Item = (u16, &'a [u8])> + use<'a> {
        let Self { order, mut octets } = *self;
        std::iter::from_fn(move || {
            let code = order.u16(octets, 0).filter(|&code| code != 0)?;
            let end = 4 + usize::from(order.u16(octets, 2)?);
            let value = octets.get(4..end)?;
            octets = octets.get(end.next_multiple_of(4)..).unwrap_or_default();
            Some((code, value))
        })
    }
}
