//! One record of a log that is made above PDCP.

use super::duplicates::digest;
use crate::rrc::Channel;
use crate::{Cell, Damage, Direction, Rat, System};

/// One radio of one logger. Records with no UE identifier and the same source are one UE's.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Source(pub u64);

impl Source {
    /// The one that two addresses stand for. A logger can swap them to show the direction.
    #[inline]
    pub(crate) fn between(one: u128, other: u128) -> Self {
        Self(digest((one.min(other), one.max(other))))
    }
}

/// Whose a record is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Origin {
    /// A UE's own log.
    Radio(Source),
    /// One connection in the log of a base station or a core.
    Connection(u32),
    /// The UE with this number in an export, which holds each message once and each NAS message on its own.
    Export(u32),
}

impl Default for Origin {
    fn default() -> Self {
        Self::Radio(Source::default())
    }
}

impl Origin {
    /// Tells it from every other origin.
    pub(crate) fn source(self) -> Source {
        match self {
            Self::Radio(source) => source,
            other => Source(digest(other)),
        }
    }
}

/// What a record's octets are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Content {
    Rrc {
        rat: Rat,
        channel: Channel,
        cell: Option<Cell>,
    },
    /// The ASN.1 name of an RRC message whose octets the log lacks.
    RrcName {
        rat: Rat,
        channel: Channel,
        suspends: bool,
    },
    /// A broadcast or a page, of which only the cell is read.
    Cell(Cell),
    /// Unless it is `as_sent`, the logger may have stripped its header, deciphered its body, or not yet
    /// filled in its MAC.
    Nas {
        system: Option<System>,
        direction: Option<Direction>,
        as_sent: bool,
        tmsi: Option<u32>,
    },
    /// AT or MMI commands, and their results.
    Commands,
    /// An export's mark of a message that its source lacked.
    Gap(Option<Direction>),
}

/// What a logger's header makes of the octets after it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Reading<'a> {
    Record(Content, &'a [u8]),
    /// A record of this kind is not read, and is no loss where the logger gives RRC too.
    Sample(&'static str),
    /// It cannot bear on test mode.
    Irrelevant,
    /// A piece of a record, whose rest follows.
    Incomplete,
    Damaged(Damage),
}

impl<'a> Reading<'a> {
    pub(super) fn rrc(rat: Rat, channel: Channel, cell: Option<Cell>, pdu: &'a [u8]) -> Self {
        Self::Record(Content::Rrc { rat, channel, cell }, pdu)
    }

    pub(super) fn cell(cell: Option<Cell>) -> Self {
        cell.map_or(Self::Irrelevant, |cell| Self::Record(Content::Cell(cell), &[]))
    }
}

/// The cell that a header names. A logger that does not know a value writes zeros or ones.
pub(crate) fn logged_cell(rat: Rat, arfcn: Option<u32>, pci: Option<u32>, sfn: Option<u32>) -> Option<Cell> {
    const LAST_NR_ARFCN: u32 = 3_279_165;
    let below = |value: Option<u32>, limit| value.filter(|&value| value < limit).map(|value| value as u16);
    let arfcn = arfcn.filter(|arfcn| (1..=LAST_NR_ARFCN).contains(arfcn));
    let pci = below(pci, 1008).filter(|&pci| pci > 0 || arfcn.is_some());
    let sfn = below(sfn, 1024).filter(|&sfn| sfn > 0);
    (arfcn.is_some() || pci.is_some()).then_some(Cell { arfcn, pci, sfn, ..Cell::of(rat) })
}
