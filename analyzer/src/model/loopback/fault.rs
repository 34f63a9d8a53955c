//! The ways in which looped data can go wrong.

use std::time::Duration;

use tmc_dissector::tmc::LoopMode;
use tmc_dissector::{Bearer, Stamp};

use super::print::Difference;
use super::reasons::Excuse;
use crate::model::routing::Route;

/// Something that a packet did, or failed to do.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Fault {
    pub kind: FaultKind,
    /// The uplink packet, or the downlink one where there is none.
    pub at: Stamp,
    pub bearer: Bearer,
    pub len: u32,
    /// The downlink packet that it is about.
    pub sent: Option<Stamp>,
    /// The frame of CLOSE UE TEST LOOP.
    pub closed: u64,
    pub mode: LoopMode,
    /// Whether this loop has had no fault of its kind.
    pub is_first: bool,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum FaultKind {
    NeverReturned,
    /// It came back after this time.
    Late(Duration),
    Changed(Difference),
    /// The UE's IP stack answered it.
    IcmpReply,
    /// Mode A: it came back on another bearer than this, its own.
    WrongBearer(Bearer),
    /// Mode B: it came back off this route, with this QFI.
    WrongRoute(Route, Option<u8>),
    WrongMacI,
    /// Mode B: it came back this long after the first packet, on that frame, with a delay of that length.
    Early {
        waited: Duration,
        first_frame: u64,
        delay: Duration,
    },
    /// It came back before the UE's receiver could have had it.
    BeforeDelivery,
    /// It came back after the later one of this frame.
    Overtaken(u64),
    /// The UE returned what it had to drop.
    NotDropped(Excuse),
    /// It returns an SDU of the loop that was closed on this frame.
    Stale(u64),
    /// It returns an SDU that was sent after the loop ended on this frame.
    AfterEnd(u64),
    /// It returns nothing. `true` where the SS has sent PDUs that the UE had to discard unread.
    Unexpected(bool),
}
