//! What the model is given for each event, and the facts that it gives back.

use std::time::Duration;

use tmc_dissector::rrc::{self, Setting};
use tmc_dissector::tmc::MessageType;
use tmc_dissector::{Rat, Stamp};

use super::loopback::{Doubt, Fault};
use super::nssai::Revived;
use crate::clock::{Clock, Moment};
use crate::{Edition, LoopReport, Outcome};

/// The first NR band of FR2 (TS 38.101-2 5.2).
const FIRST_FR2_BAND: u16 = 257;

/// A reason for silence that is not the UE's fault.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Silence {
    LinkLost,
    NoTime,
    PowerCycle,
    NoUplink,
    /// A log shows the request with no protection, where it may have stripped that.
    Unprotected,
}

/// How a request is left without its answer. A number is the frame that shows it.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Unanswered {
    Within(Duration),
    Before(&'static str, u64),
    Late {
        frame: u64,
        after: Duration,
        timeout: Duration,
    },
    /// The answer could still come in time, after this event, where the capture cannot show it.
    Unseen(&'static str),
    /// It may lie in what the capture lacks.
    Lost(u64),
    Excused(Silence, u64),
}

/// How a series departs from its configuration. `last` is the frame of the report before.
#[derive(Clone, Copy, Debug)]
pub(crate) enum ReportFault {
    TooMany { number: u32, amount: u32 },
    OffInterval { gap: Duration, interval: Duration, last: u64 },
    TooFew { reports: u32, amount: Option<u32>, silence: Duration, interval: Duration, last: u64 },
}

/// Something that the model has found to be so. The rules say what it means.
#[derive(Debug)]
pub(crate) enum Fact {
    /// The request of this frame has no answer.
    Unanswered(MessageType, u64, Unanswered),
    /// The answer of this frame has no request.
    Unasked(MessageType, u64),
    /// A request was answered although it had come again, on `frame`.
    Repeated {
        request: MessageType,
        first: u64,
        frame: u64,
    },
    /// The UE answers from this frame on, and nothing is seen to be sent to it.
    NoDownlink(u64),
    Reports {
        request: u64,
        fault: ReportFault,
    },
    CounterFell {
        value: u32,
        last: u32,
        last_frame: u64,
    },
    CounterExceeds {
        value: u32,
        sent: u64,
        lcid: u8,
        closed: u64,
    },
    /// The UE rejects a bearer, in the test mode that began on frame `activated`.
    BearerRejected {
        id: u8,
        cause: u8,
        activated: u64,
    },
    NssaiRevived(Revived),
    /// The release on `frame` left loop B unspecified, and the SS `relies` on the loop on that frame.
    ReleasedInModeB {
        frame: u64,
        closed: u64,
        relies: Option<u64>,
    },
    /// The event returns the packet that was sent here.
    Looped(Stamp),
    /// A packet's outcome, where that is no fault.
    Packet(Stamp, Outcome),
    LoopFault(Box<Fault>),
    DelayedAgain {
        sent: u64,
        waited: Duration,
        delay: Duration,
    },
    NonIpSdu {
        version: Option<u8>,
    },
    /// The packets of one loop that have this doubt, from `frame` on.
    Unjudged {
        doubt: Doubt,
        packets: u64,
        frame: u64,
        closed: u64,
    },
    LoopEnded(Box<LoopReport>),
}

/// What the cells of a capture have broadcast. It is not known which of them a UE reads.
#[derive(Default)]
pub(crate) struct Broadcast {
    /// The last SIB1 that names an FR1 band.
    fr1: Option<u64>,
    has_fr2: bool,
    /// When access for data was last seen to be barred.
    pub barring: Option<Moment>,
}

impl Broadcast {
    pub(crate) fn read(&mut self, message: &rrc::Message<'_>, frame: u64, now: Moment) {
        message.settings(|setting| match setting {
            Setting::Band(FIRST_FR2_BAND..) => self.has_fr2 = true,
            Setting::Band(_) if message.rat == Rat::Nr => self.fr1 = Some(frame),
            Setting::Barring => self.barring = Some(now),
            _ => {}
        });
    }

    /// The frame that shows every NR cell so far to be in FR1.
    pub(super) fn only_fr1(&self) -> Option<u64> {
        self.fr1.filter(|_| !self.has_fr2)
    }
}

/// One event's place and time, and where its facts go.
pub(crate) struct Step<'a> {
    pub at: Stamp,
    pub clock: &'a Clock,
    pub timeout: Duration,
    pub edition: Edition,
    pub broadcast: &'a Broadcast,
    /// The downlink packets that all loops together are waiting for.
    pub packets_held: &'a mut usize,
    pub facts: &'a mut Vec<Fact>,
}

impl Step<'_> {
    pub(crate) fn now(&self) -> Moment {
        self.clock.moment(self.at.time)
    }

    /// The time from `start` to the event, unless the clock has jumped.
    pub(crate) fn elapsed(&self, start: Moment) -> Option<Duration> {
        self.clock.elapsed(start, self.now())
    }
}
