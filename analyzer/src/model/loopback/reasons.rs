//! Why a packet need not come back, and why the capture cannot tell.

use tmc_dissector::Discard;

use crate::Outcome;

/// What the capture shows, for which a conforming UE need not return a packet.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Excuse {
    SizeZero,
    Discarded(Discard),
    NeverSent,
    BehindGap,
    NoEntity,
    NoFilter,
    BeforeLoop,
    Unspecified,
    Delayed,
    Barred,
    OtherRat,
    // The packets below would have shown that the loop works.
    NotIp,
    DiscardTimer,
    Starved,
    BufferFull,
    InFlight,
    Reestablished,
    LinkLost,
}

/// What keeps a packet from being judged.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Doubt {
    Hole,
    Ciphered,
    Compressed,
    UnknownSettings,
    UnprovedKey,
    ScaledInTunnel,
    Signalling,
    LoopUnknown,
    ReleasedInModeB,
    CaptureEnds,
    NoBearer,
    Silence,
    Clocks,
    OneWay,
    DiscardTimer,
    UnknownFilters,
    DeadLoop,
    Limit,
}

/// What becomes of a packet that does not come back, where that is no fault.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Reason {
    Excused(Excuse),
    Unjudged(Doubt),
}

impl Excuse {
    /// Whether the packet would have shown that the loop works.
    pub(super) fn was_owed(self) -> bool {
        use Excuse::{BufferFull, DiscardTimer, InFlight, LinkLost, NotIp, Reestablished, Starved};
        let is_unacknowledged = self == Self::Discarded(Discard::Unacknowledged);
        is_unacknowledged
            || matches!(self, NotIp | DiscardTimer | Starved | BufferFull | InFlight | Reestablished | LinkLost)
    }

    pub(crate) fn text(self) -> &'static str {
        match self {
            Self::SizeZero => "the uplink SDU size is 0",
            Self::Discarded(Discard::FailedCrc) => "its transport block failed the CRC",
            Self::Discarded(Discard::UnknownLcid) => "its logical channel is reserved or not configured",
            Self::Discarded(Discard::InvalidHeader) => "its RLC header is invalid",
            Self::Discarded(Discard::OutsideWindow) => "its sequence number is outside the window",
            Self::Discarded(Discard::Late) => "it came after the reordering timer gave it up",
            Self::Discarded(Discard::WrongMacI) => "its MAC-I is wrong",
            Self::Discarded(Discard::Unacknowledged) => "the UE never acknowledged it",
            Self::Discarded(_) => "another SDU has its sequence number",
            Self::NeverSent => "the UE reports it missing, and the capture lacks it too",
            Self::BehindGap => "it waits behind an SDU that was never sent whole",
            Self::NoEntity => "its bearer is not part of the loop",
            Self::NoFilter => "it matches no uplink filter",
            Self::NotIp => "it is no IP packet of the PDN type",
            Self::BeforeLoop => "it was sent as the loop was being closed",
            Self::Unspecified => "the UE's behaviour after this CLOSE UE TEST LOOP is unspecified",
            Self::Delayed => "the mode B delay was still running",
            Self::Barred => "access was barred",
            Self::OtherRat => "the UE moved to another radio access technology",
            Self::DiscardTimer => "its discard timer ran out",
            Self::Starved => "the uplink had no room for it",
            Self::BufferFull => "more data was outstanding than the UE has to buffer",
            Self::InFlight => "it was on its way when the loop, its bearer or the connection ended",
            Self::Reestablished => "its unacknowledged bearer was re-established",
            Self::LinkLost => "the radio link was lost",
        }
    }
}

impl Doubt {
    pub(crate) fn text(self) -> &'static str {
        match self {
            Self::Hole => "packets are missing from the capture",
            Self::Ciphered => "the user plane stays ciphered",
            Self::Compressed => "the bearer uses compression",
            Self::UnknownSettings => "the capture does not give the bearer's settings",
            Self::UnprovedKey => "no packet came back to prove the user-plane key right",
            Self::ScaledInTunnel => "a tunnel does not show which DRB is scaled",
            Self::Signalling => "signalling is missing or unreadable",
            Self::LoopUnknown => "it is not known whether the loop stayed closed",
            Self::ReleasedInModeB => "the connection was released with loop B not buffering",
            Self::CaptureEnds => "the capture ends before the packet is due",
            Self::NoBearer => "the UE had no bearer when the packet was due, and may have been barred",
            Self::Clocks => "the tunnel has data only just outside the loop, so its recorder's clock may differ",
            Self::OneWay => "the capture has no downlink packet in a tunnel",
            Self::Silence => "the UE falls silent, and the capture does not show when its connection ended",
            Self::DiscardTimer => "the discard timer may have run out, and the capture shows no grants",
            Self::UnknownFilters => "the uplink filters are not known, and may drop the packet",
            Self::DeadLoop => "each packet has an excuse, but none came back to show that the loop works",
            Self::Limit => "the limit on packets that are due back (500,000) was reached",
        }
    }
}

impl From<Reason> for Outcome {
    fn from(reason: Reason) -> Self {
        match reason {
            Reason::Excused(excuse) => Self::Excused(excuse.text()),
            Reason::Unjudged(doubt) => Self::Unjudged(doubt.text()),
        }
    }
}
