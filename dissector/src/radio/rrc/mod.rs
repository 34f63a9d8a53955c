//! LTE, NB-IoT and NR RRC: the NAS that a message carries and the configuration that it changes.

mod bearers;
mod cells;
mod outline;
mod owned;
mod parser;
mod read;
mod segments;
mod settings;

use std::fmt;

#[allow(unused_imports)]
pub use self::cells::*;
pub(crate) use self::owned::OwnedMessage;
pub(crate) use self::parser::Parser;
pub(crate) use self::segments::Receiver;
pub use self::settings::Setting;
use crate::asn1::tables::rrc as table;
use crate::asn1::{Tag, Tree};
use crate::{Direction, Plmn, Rat};

/// The logical channel, which selects the top-level type.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Channel {
    /// The downlink common control channel.
    DlCcch,
    /// The downlink dedicated control channel.
    DlDcch,
    /// The uplink common control channel.
    UlCcch,
    /// NR's uplink common control channel of 64 bits.
    UlCcch1,
    /// The uplink dedicated control channel.
    UlDcch,
    /// System information block 1 names the PLMNs. The other broadcasts are not read.
    BcchDlSch,
    /// An NR RRCReconfiguration with no channel wrapper: a modem's copy of one nested in LTE.
    BareReconfiguration,
}

/// What a message does to the connection.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kind {
    /// A request for a new connection, or early data.
    SetupRequest,
    /// The network sets one up, also in answer to a resume or re-establishment request.
    Setup,
    /// The UE confirms it.
    SetupComplete,
    /// The network refuses a connection, a resumption or a re-establishment.
    Reject,
    /// AS security is switched on.
    SecurityModeCommand,
    /// The UE confirms it.
    SecurityModeComplete,
    /// The UE refuses it.
    SecurityModeFailure,
    /// The configuration changes.
    Reconfiguration,
    /// The UE confirms it.
    ReconfigurationComplete,
    /// The UE asks to recover a connection.
    ReestablishmentRequest,
    /// The network grants it.
    Reestablishment,
    /// The UE asks to resume a suspended connection.
    ResumeRequest,
    /// The network grants it.
    Resume,
    /// The connection ends.
    Release,
    /// The connection is suspended: a release with `suspendConfig`, `rrc-Suspend` or `rrc-InactiveConfig`.
    Suspend,
    /// Handover or cell change to another radio access technology.
    MobilityFrom,
    /// Any other message.
    Other,
}

/// The cell group that a change belongs to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum CellGroup {
    /// The master cell group.
    Master = 0,
    /// The secondary cell group, such as the NR part of EN-DC.
    Secondary = 1,
}

/// One change to what the UE has been told.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Change {
    /// `fullConfig`: the dedicated configuration starts afresh. It comes first in the list.
    FullConfig,
    /// A DRB is added or modified. `nr` where an NR `RadioBearerConfig` gives it.
    DrbUp {
        /// Its DRB identity.
        id: u8,
        /// Whether it has NR PDCP.
        nr: bool,
    },
    /// A DRB is released. Of one with NR PDCP, E-UTRA's list releases only the RLC bearer.
    DrbDown {
        /// Its DRB identity.
        id: u8,
        /// Whether an NR `RadioBearerConfig` releases it.
        nr: bool,
    },
    /// The RLC bearers that the message gives this DRB are unacknowledged mode in one direction only.
    DrbOneWay(u8),
    /// A measurement object is added or modified, in NR or E-UTRA RRC.
    MeasObjectUp(CellGroup, u8),
    /// It is removed, and the measurement identities that name it with it.
    MeasObjectDown(CellGroup, u8),
    /// An NR report configuration is added or modified, with its settings where it is periodical.
    ReportConfigUp(CellGroup, u8, Option<Periodical>),
    /// It is removed, and the measurement identities that name it with it.
    ReportConfigDown(CellGroup, u8),
    /// An NR measurement identity ties an object to a report configuration.
    MeasIdUp {
        /// Whose configuration it is.
        group: CellGroup,
        /// The `measId`.
        id: u8,
        /// The `measObjectId`.
        object: u8,
        /// The `reportConfigId`.
        report: u8,
    },
    /// A measurement identity is removed.
    MeasIdDown(CellGroup, u8),
    /// An NR serving cell is added or replaced. Index 0 is the group's special cell.
    CellUp {
        /// Its cell group.
        group: CellGroup,
        /// Its `sCellIndex`, or 0.
        index: u8,
        /// Its downlink NR-ARFCN (SSB, else point A), where the message gives one.
        arfcn: Option<u32>,
    },
    /// An NR secondary cell is released.
    CellDown(CellGroup, u8),
    /// The secondary cell group is released, with its cells and measurements.
    SecondaryDown,
    /// Part of the configuration takes effect unseen, as with a conditional reconfiguration, or
    /// could not be read. It comes last in the list.
    Opaque,
}

/// The settings of a periodical report configuration.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Periodical {
    /// `reportInterval` in milliseconds.
    pub interval_ms: u32,
    /// `reportAmount`, or `None` for infinity.
    pub amount: Option<u8>,
}

/// A bearer, as RLC and PDCP know it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum RadioBearer {
    Srb(u8),
    Drb(u8),
}

/// One direction of an RLC entity. `sn_bits` is `None` where the message leaves it as it was.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum RlcMode {
    Am { sn_bits: Option<u8>, long_li: bool },
    Um { sn_bits: Option<u8> },
}

/// Identities, and what layer 2 needs. Arrays of two are indexed by [`Direction`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Detail {
    /// The M-TMSI or 5G-TMSI: the low 32 bits of an S-TMSI, or of its first part.
    Tmsi(u32),
    /// A PLMN of system information block 1, or the registered one.
    Plmn(Plmn),
    /// In a re-establishment request: where the UE was.
    OldCell { rnti: u16, pci: u16 },
    /// In a suspending release, each identity given; in a resume request, the one used.
    ResumeIdentity(u64),
    /// `mobilityControlInfo` or `reconfigurationWithSync`. `arfcn` is the one of the key derivation.
    Sync { group: CellGroup, rnti: u16, pci: Option<u16>, arfcn: Option<u32> },
    /// `of_bearers` in a `RadioBearerConfig`, whose `keyToUse` may say `for_secondary_key`.
    Algorithms { ciphering: u8, integrity: Option<u8>, nr: bool, of_bearers: bool, for_secondary_key: bool },
    /// `nextHopChainingCount`; `fresh` is `keyChangeIndicator` or `keySetChangeIndicator`.
    NextHop { ncc: u8, fresh: bool },
    /// `sk-Counter` or `scg-Counter`.
    SecondaryCounter(u16),
    /// An RLC bearer is added or modified. Fields that the message leaves out are `None`.
    RlcUp {
        group: CellGroup,
        rat: Rat,
        lcid: Option<u8>,
        bearer: Option<RadioBearer>,
        modes: [Option<RlcMode>; 2],
        reestablish: bool,
    },
    /// An NR RLC bearer is released.
    RlcDown { group: CellGroup, lcid: u8 },
    /// A PDCP entity is added or modified. Fields that the message leaves out are `None`.
    Pdcp {
        bearer: RadioBearer,
        nr: bool,
        sn_bits: [Option<u8>; 2],
        compressed: Option<bool>,
        integrity: bool,
        ciphering_disabled: bool,
        sdap_header: Option<[bool; 2]>,
        secondary_key: Option<bool>,
        reestablish: bool,
    },
}

/// A decoded RRC message. One that came in segments or in `DLInformationTransferMRDC` is given as itself.
#[derive(Clone, Copy, Debug)]
pub struct Message<'a> {
    /// Whose RRC it is.
    pub rat: Rat,
    /// Which way it travels.
    pub direction: Direction,
    /// What it travels on.
    pub channel: Channel,
    /// Its ASN.1 type name, such as `RRCSetupRequest`, with no release or `-NB` suffix.
    pub name: &'static str,
    /// What it does to the connection.
    pub kind: Kind,
    /// What it configures, in the order in which the UE applies it.
    pub changes: &'a [Change],
    pub(crate) details: &'a [Detail],
    /// Whether it broke off, or is of a type or version that is not known. The NAS that came before the
    /// fault is still there, but no detail, and no change other than [`Change::Opaque`].
    pub(crate) corrupt: bool,
    nas: Strings<'a>,
}

/// The NAS PDUs of a message.
#[derive(Clone, Copy)]
struct Strings<'a>(&'a Tree, &'a [u8]);

impl fmt::Debug for Strings<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("..")
    }
}

impl<'a> Message<'a> {
    /// Its encoding, in the clear.
    pub fn octets(&self) -> &'a [u8] {
        self.nas.1
    }

    /// Whether it holds a NAS PDU.
    pub fn carries_nas(&self) -> bool {
        self.nas().next().is_some()
    }

    /// The reconfiguration that a handover to E-UTRA or NR gives in the target's own RRC, and how to read it.
    pub(crate) fn target(&self) -> Option<(Rat, Channel, &'a [u8])> {
        let Strings(tree, pdu) = self.nas;
        let root = tree.root().filter(|_| self.kind == Kind::MobilityFrom && !self.corrupt)?;
        // The indexes of `nr` and `eutra` in each `targetRAT-Type`.
        let (rat, channel) = match (self.rat, root.get::<u8>(Tag::Id)?) {
            (Rat::Lte, 4) => (Rat::Nr, Channel::BareReconfiguration),
            (Rat::Lte, 5) | (Rat::Nr, 0) => (Rat::Lte, Channel::DlDcch),
            _ => return None,
        };
        Some((rat, channel, tree.octets(pdu, root.child(Tag::Container)?.span())))
    }

    /// Its NAS PDUs. One that is octet-aligned borrows from the RRC PDU itself.
    pub fn nas(&self) -> impl Iterator<Item = &'a [u8]> + 'a {
        let Strings(tree, pdu) = self.nas;
        tree.root().into_iter().flat_map(|root| root.all(Tag::Nas)).map(move |node| tree.octets(pdu, node.span()))
    }
}

/// Every name that [`Message::name`] can have, with its direction.
pub fn names() -> impl Iterator<Item = (&'static str, Direction)> {
    table::NAMES.iter().map(|&(name, uplink)| (name, if uplink { Direction::Uplink } else { Direction::Downlink }))
}

impl Channel {
    pub(crate) fn new(direction: Direction, common: bool) -> Self {
        match (direction, common) {
            (Direction::Downlink, true) => Self::DlCcch,
            (Direction::Downlink, false) => Self::DlDcch,
            (Direction::Uplink, true) => Self::UlCcch,
            (Direction::Uplink, false) => Self::UlDcch,
        }
    }
}
