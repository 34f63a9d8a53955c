//! What the analyzer shows as it goes: the stream behind every report and the Wireshark plugin.

use std::time::Duration;

use tmc_dissector::{Direction, Imsi, NasRecord, Stamp, UeId, Unreadable, UserData, rrc, tmc};

use crate::{Finding, Outcome, Outcomes, Run};

/// A fact about a UE. A rule fires only on a known one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Known {
    /// It holds.
    Yes,
    /// It does not hold.
    No,
    /// The capture does not show.
    #[default]
    Unknown,
}

/// A UE's connection and test functions.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct UeState {
    /// Whether it has a signalling connection.
    pub connected: Known,
    /// Whether test mode is active.
    pub test_mode: Known,
    /// Whether a loop is closed.
    pub loop_closed: Known,
    /// The mode of that loop, where it is known.
    pub loop_mode: Option<tmc::LoopMode>,
    /// Whether beamlock is on.
    pub beamlock: Known,
}

/// A TMC message, counted once.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct TmcSeen<'a> {
    /// The NAS PDU that carried it.
    pub record: &'a NasRecord<'a>,
    /// The message.
    pub message: tmc::Message<'a>,
    /// The request that it answers.
    pub request: Option<Stamp>,
    /// The UE's state after it.
    pub state: UeState,
}

/// What went round one closed loop.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct LoopReport {
    /// Whose loop it is.
    pub ue: UeId,
    /// The number of its run.
    pub run: u32,
    /// Its mode.
    pub mode: tmc::LoopMode,
    /// The frame of its CLOSE UE TEST LOOP.
    pub frame: u64,
    /// Downlink packets.
    pub packets_sent: u64,
    /// Downlink octets.
    pub octets_sent: u64,
    /// Uplink packets.
    pub packets_returned: u64,
    /// Uplink octets.
    pub octets_returned: u64,
    /// Downlink packets that were due back and never came.
    pub packets_lost: u64,
    /// What became of each packet.
    pub outcomes: Outcomes,
    /// The minimum, median and maximum round-trip time.
    pub round_trip: Option<[Duration; 3]>,
    /// Why the data, or part of it, was not checked.
    pub not_checked: Option<&'static str>,
}

/// One thing seen of a UE.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Observation<'a> {
    /// A NAS PDU that is no TMC, stayed unreadable, or is a copy (`copy_of`) in another form.
    Nas(&'a NasRecord<'a>),
    /// A TMC message.
    Tmc(&'a TmcSeen<'a>),
    /// An RRC message. The NAS inside it follows, with the same stamp.
    Rrc(&'a rrc::Message<'a>),
    /// The UE's state changed.
    State(UeState),
    /// A message may have gone unseen or unread here, in this direction where that is known.
    Gap(Option<Direction>),
    /// This uplink packet returns the downlink one that was `sent`.
    Looped {
        /// The downlink packet's frame.
        sent: Stamp,
    },
    /// A user-plane packet, in a loop or not.
    Data(&'a UserData<'a>),
    /// A signalling message stayed unreadable.
    Unreadable(Unreadable),
    /// A packet of a loop has got its outcome. The stamp is the packet's own, so it lies in the past.
    Packet(Outcome),
    /// A loop's last packet has got its outcome.
    LoopEnded(&'a LoopReport),
    /// The receiver has to discard the NAS or TMC message that is observed next.
    Discarded,
    /// An AT or MMI command line.
    Command(&'a str),
    /// The run of this number begins, with the message that is observed next.
    RunBegan(u32),
    /// Nothing more can change a run's verdict. This comes before the UE's next run begins.
    RunEnded(&'a Run),
    /// The UE's IMSI became known.
    Identified(Imsi),
    /// This UE turns out to be one seen earlier, under whose number it goes on.
    SameAs(UeId),
    /// The UE is let go. Whatever is kept for it can be dropped.
    Gone,
}

/// Receives observations and findings as they happen. `()` ignores both.
pub trait Observer {
    /// Something was seen of a UE. `at` can lie before the frame being pushed.
    fn observe(&mut self, _ue: UeId, _at: Stamp, _observation: Observation<'_>) {}
    /// A rule fired, on this frame or an earlier one.
    fn finding(&mut self, _finding: &Finding) {}
}

impl Observer for () {}
