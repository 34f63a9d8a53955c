//! What the dissector tells its user about each UE.

mod user_plane;

use std::fmt;

pub use self::user_plane::{Content, Discard, Fate, Layer, Layer2Note, Sdu};
use crate::security::{Integrity, Locked};
use crate::{Carrier, Direction, Imsi, Rat, Stamp, System, nas, rrc, tmc};

/// A UE's number in one capture, from 1 in order of appearance.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct UeId(pub u32);

impl fmt::Display for UeId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// Receives what a [`Dissector`](crate::Dissector) finds.
pub trait Sink {
    /// Something happened to a UE. `at` can lie before the frame being pushed.
    fn event(&mut self, ue: UeId, at: Stamp, event: Event<'_>);
    /// Signalling was lost, and it is not known whose.
    fn damage(&mut self, at: Stamp, damage: Damage);
    /// System information, which is no one UE's.
    fn broadcast(&mut self, _at: Stamp, _message: &rrc::Message<'_>) {}
    /// A logger's header names the cell of a broadcast.
    fn broadcasting_cell(&mut self, _at: Stamp, _cell: Cell) {}
}

/// One thing that happened to a UE.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Event<'a> {
    /// A NAS PDU, readable or not.
    Nas(&'a NasRecord<'a>),
    /// What NAS security shows of the [`Event::Nas`] that comes next.
    NasNote(NasNote),
    /// An AT or MMI command line that the UE is given.
    Command(&'a str),
    /// The cell that the UE is in, as far as a logger's header or system information shows it.
    Cell(Cell),
    /// An RRC message. Events for the NAS inside it follow.
    Rrc(&'a rrc::Message<'a>),
    /// A signalling connection begins, and is seen from its start.
    Connected(Carrier),
    /// The UE's connection ends or is suspended.
    Released(Release),
    /// The radio link has failed: the UE acknowledges nothing, or the base station says so.
    LinkLost,
    /// A suspended connection is resumed.
    Resumed,
    /// S1AP or NGAP sets up an E-RAB, or the resources of a PDU session.
    ResourceUp(u8),
    /// S1AP or NGAP releases them, or reports that they failed.
    ResourceDown(u8),
    /// S1AP or NGAP may have changed the UE's resources unseen.
    ResourcesUnknown,
    /// The QoS flow of the [`Event::Data`] that comes next, where its tunnel names one.
    QosFlow(u8),
    /// A user-plane packet.
    Data(&'a UserData<'a>),
    /// A DRB's SDU, with what layer 2 knows of it. An [`Event::Data`] or [`Event::DataGap`] follows for it.
    Sdu(&'a Sdu<'a>),
    /// What else layer 2 shows of the user plane.
    Layer2(Layer2Note),
    /// User-plane data is missing or unreadable on a bearer.
    DataGap(Bearer, Direction, DataGap),
    /// An MBMS packet on this MTCH logical channel.
    MbmsPacket(u8),
    /// A message may have gone unseen, in this direction where that is known.
    Gap(Option<Direction>),
    /// The NAS sequence numbers show that a message is missing. A [`Event::Gap`] has been given for it.
    NasMissing(Direction),
    /// The radio side reports that a downlink NAS message never reached the UE.
    Undelivered,
    /// Signalling stayed unreadable for good. A [`Event::Gap`] has been given for it.
    Unreadable(Unreadable),
    /// The UE's IMSI became known.
    Identified(Imsi),
    /// This UE turns out to be one seen earlier, under whose number it goes on.
    SameAs(UeId),
    /// The dissector has let the UE go.
    Gone,
}

/// What NAS security shows of one PDU, beside its [`NasRecord`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum NasNote {
    /// Its MAC is right, but its receiver has accepted this COUNT or a higher one (TS 24.301 4.4.3.2).
    ReusedCount {
        /// The NAS COUNT.
        count: u32,
        /// The frame of the message that used it up.
        first_frame: u64,
    },
    /// It is under the null integrity algorithm.
    NullIntegrity,
}

/// A serving cell. What the capture does not show is `None`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Cell {
    /// Its radio access technology.
    pub rat: Rat,
    /// Its downlink EARFCN or NR-ARFCN.
    pub arfcn: Option<u32>,
    /// Its physical cell identity.
    pub pci: Option<u16>,
    /// Its operating band.
    pub band: Option<u16>,
    /// Its system frame number at the time of the event.
    pub sfn: Option<u16>,
}

impl Cell {
    /// One of which nothing else is known.
    pub(crate) fn of(rat: Rat) -> Self {
        Self { rat, arfcn: None, pci: None, band: None, sfn: None }
    }
}

/// How a connection ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Release {
    /// The network releases it.
    Idle,
    /// RRC_INACTIVE, or a suspended connection. The bearers are kept.
    Suspended,
    /// A new connection shows that the old one ended unseen, or a node was reset.
    Implied,
    /// The UE is handed to a node that the capture does not show.
    OutOfSight,
}

/// A NAS PDU and what could be made of it.
#[derive(Clone, Copy, Debug)]
pub struct NasRecord<'a> {
    /// The layer that it was captured on.
    pub carrier: Carrier,
    /// `None` for a bare message on a carrier that does not tell.
    pub system: Option<System>,
    /// `None` where neither the carrier nor the message tells.
    pub direction: Option<Direction>,
    /// The PDU as carried. It borrows from the frame where it is contiguous there.
    pub pdu: &'a [u8],
    /// Its security header type.
    pub header: nas::SecurityHeader,
    /// Whether it travels over non-3GPP access.
    pub non_3gpp: bool,
    /// Whether `header` is the one that went over the air. A logger may strip it.
    pub real_envelope: bool,
    /// The inner message. It borrows from `pdu` unless it had to be deciphered.
    pub plaintext: Option<&'a [u8]>,
    /// The inner message decoded, where it is mobility or session management.
    pub message: Option<&'a nas::Message>,
    /// Whether null ciphering was inferred from the body alone.
    pub inferred: bool,
    /// Whether the context in force has the null ciphering algorithm.
    pub null_ciphered: bool,
    /// What became of the MAC.
    pub integrity: Integrity,
    /// The frame that showed this same message first, in another form.
    pub copy_of: Option<u64>,
}

impl NasRecord<'_> {
    /// The inner message, where it is TMC.
    pub fn tmc(&self) -> Option<tmc::Message<'_>> {
        Some(tmc::Message::decode(self.plaintext?)?.within(self.system))
    }

    /// The inner message's name, or `None` where it stayed unreadable.
    pub fn name(&self) -> Option<&'static str> {
        let known = match self.tmc() {
            Some(message) => message.message_type().and_then(tmc::MessageType::name),
            None => self.message.map(|message| message.name),
        };
        self.plaintext.map(|_| known.unwrap_or("UNKNOWN MESSAGE"))
    }
}

/// The path of user-plane data.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Bearer {
    /// A data radio bearer, by its DRB identity (1 to 32).
    Drb(u8),
    /// The GTP-U tunnel of an E-RAB or PDU session, or a session's data with no DRB in view.
    Tunnel(u8),
}

/// One PDCP SDU or tunnelled packet.
#[derive(Clone, Copy, Debug)]
pub struct UserData<'a> {
    /// Where it travels.
    pub bearer: Bearer,
    /// Which way.
    pub direction: Direction,
    /// The SDU, deciphered, with any SDAP header.
    pub sdu: &'a [u8],
    /// Whether `sdu` starts with a one-octet SDAP header.
    pub sdap_header: bool,
    /// `false` where it was deciphered with a key that no MAC has verified.
    pub key_proved: bool,
}

/// Why user-plane data cannot be checked.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DataGap {
    /// The sequence numbers have a hole, or a frame is cut short.
    Hole,
    /// The bearer uses header or data compression.
    Compressed,
    /// The data stays ciphered.
    Ciphered,
    /// Neither RRC nor the framing gives the bearer's settings.
    UnknownSettings,
    /// An unacknowledged bearer is re-established, which drops what was on its way (TS 38.323 5.1.2).
    Discarded,
}

/// Why a UE's signalling stayed unreadable.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Unreadable {
    /// NAS stayed ciphered.
    Nas(Locked),
    /// The PDU is no NAS message.
    MalformedNas,
    /// RRC stayed ciphered by PDCP.
    CipheredRrc,
    /// An RRC message does not decode.
    MalformedRrc,
    /// RLC or PDCP sequence numbers show that a signalling message is missing.
    MissingRrc,
}

/// Signalling that is lost below the point where a UE can be told.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[non_exhaustive]
pub enum Damage {
    /// The capture's snap length cut a frame of this protocol.
    #[error("{0} is cut short by the snap length")]
    Snapped(&'static str),
    /// This protocol's header or message is corrupt.
    #[error("{0} is corrupt")]
    Corrupt(&'static str),
    /// Part of this protocol's traffic, such as a fragment, is not in the capture.
    #[error("part of {0} is missing from the capture")]
    Missing(&'static str),
    /// The frame may hold signalling, in a form that is not read.
    #[error("{0} is not supported")]
    Unsupported(&'static str),
    /// Frames of this link type are not read.
    #[error("link type {0} is not supported")]
    UnknownLinkType(u16),
    /// A stated limit was reached.
    #[error("the limit on {0} was reached")]
    Limit(&'static str),
}
