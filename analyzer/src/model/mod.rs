//! What is known of a UE and its run. Events go in and [`Fact`]s come out: nothing here raises a finding.

mod command;
mod connection;
mod exchange;
mod fact;
mod functions;
mod loopback;
mod nssai;
mod radio;
mod registration;
mod requests;
mod routing;
mod rsrpb;
mod state;
mod user_plane;

use tmc_dissector::{Direction, System};

pub(crate) use self::command::Command;
use self::connection::Snapshot;
pub(crate) use self::exchange::{Envelope, Reception, Standing};
pub(crate) use self::fact::{Broadcast, Fact, ReportFault, Silence, Step, Unanswered};
pub(crate) use self::functions::Functions;
pub(crate) use self::loopback::{Difference, Doubt, Excuse, Fault, FaultKind};
use self::loopback::{Loopback, Reason};
use self::nssai::Nssai;
pub(crate) use self::nssai::Revived;
use self::radio::Radio;
use self::requests::Requests;
pub(crate) use self::routing::Route;
use self::routing::Routing;
use self::rsrpb::Reporting;
pub(crate) use self::state::{IdSet, State, Truth};
use crate::clock::Moment;
use crate::{Known, UeState};

#[derive(Default)]
pub(crate) struct Ue {
    pub functions: Functions,
    requests: Requests,
    reporting: Option<Reporting>,
    nssai: Option<Box<Nssai>>,
    /// The data of the last mode A or B loop.
    loopback: Option<Box<Loopback>>,
    /// The frames of a release that left loop B unspecified and of that loop's CLOSE UE TEST LOOP, until it shows
    /// whether the SS relies on the loop.
    released_in_mode_b: Option<(u64, u64)>,
    /// An OPEN UE TEST LOOP since then that has no answer.
    opened_after_release: Option<u64>,
    /// The last packets outside a loop, by [`Direction`].
    unlooped_data: [Option<Moment>; 2],
    last_mbms_frame: u64,
    /// When the UE last sent anything.
    heard: Option<Moment>,

    connected: Known,
    /// Whether NAS has been protected on this connection, after which the UE takes no plain message.
    is_secured: bool,
    /// Default EPS bearers or PDU sessions, and those of them that were set up over non-3GPP access.
    pub sessions: IdSet,
    non_3gpp_sessions: u128,
    /// E-RABs, or PDU sessions with resources, as S1AP or NGAP shows them.
    resources: IdSet,
    pub radio: Option<Box<Radio>>,
    /// What the UE goes back to if it cannot comply with the last reconfiguration.
    snapshot: Option<Box<Snapshot>>,
    /// The NR-ARFCN that a logger last gave its cell, and that frame.
    logged_cell: Option<(u32, u64)>,
    routing: Routing,
    pub system: Option<System>,
    pub seen: Seen,
}

/// What the capture has shown of the UE at some time.
#[derive(Clone, Copy, Default)]
pub(crate) struct Seen {
    /// Anything from before a registration, so that the registration is no proof of a switch-on.
    history: bool,
    registration: bool,
    tmc: bool,
    connections: bool,
    pub resources: bool,
    non_3gpp: bool,
    user_plane: bool,
    /// A downlink packet in a tunnel.
    downlink_tunnel: bool,
    /// A serving cell in FR2, which the UE may camp on again whatever SIB1 was recorded.
    fr2: bool,
    /// A message with its sequence number, by [`Direction`].
    numbers: [bool; 2],
    /// A message that a log of bare NAS has under a ciphered header.
    logged_envelope: bool,
}

impl Ue {
    pub(crate) fn state(&self) -> UeState {
        let Functions { test_mode, loop_closed, loop_mode, beamlock, .. } = self.functions;
        UeState {
            connected: self.connected,
            test_mode: test_mode.into(),
            loop_closed: loop_closed.into(),
            loop_mode: loop_mode.filter(|_| loop_closed.is(Truth::Yes)),
            beamlock: beamlock.into(),
        }
    }

    pub(crate) fn has_nas(&self) -> bool {
        self.requests.has_messages != [false; 2]
    }

    /// The DRBs where RRC shows them, else the E-RABs or PDU session resources.
    pub(crate) fn bearers(&self) -> IdSet {
        let drbs = self.radio.as_ref().map(|radio| radio.two_way_drbs());
        drbs.filter(|drbs| drbs.is_exact() || drbs.sure != 0).unwrap_or(self.resources)
    }

    /// When [`wake`](Self::wake) next has something to settle.
    #[inline]
    pub(crate) fn deadline(&self, step: &Step<'_>) -> Option<Moment> {
        let data = self.loopback.as_ref().and_then(|loopback| loopback.deadline(self.surroundings(), step));
        self.requests.deadline(step).into_iter().chain(data).min()
    }

    pub(crate) fn wake(&mut self, step: &mut Step<'_>) {
        self.requests.expire(&mut self.functions, step);
        self.with_loop(|loopback, around| loopback.expire(around, step));
    }

    /// The run is over, and the next begins.
    pub(crate) fn end_run(&mut self, step: &mut Step<'_>) {
        self.requests.expire(&mut self.functions, step);
        self.requests.downlink_is_whole(step);
        self.requests.lose_link(false, step.at.frame);
        self.requests.restart("the next run begins", &mut self.functions, step);
        self.stop_reporting(step);
        self.finish_loop(Reason::Excused(Excuse::InFlight), None, step);
    }

    /// Nothing more will be seen of the UE.
    pub(crate) fn finish(&mut self, step: &mut Step<'_>) {
        self.requests.finish(&mut self.functions, step);
        self.stop_reporting(step);
        self.finish_loop(Reason::Unjudged(Doubt::CaptureEnds), None, step);
    }

    fn stop_reporting(&mut self, step: &mut Step<'_>) {
        self.reporting.iter_mut().for_each(|reporting| reporting.stop_judging(step));
        self.requests.cut_short(step);
    }

    /// A message may have gone unseen. One from the SS could have changed anything.
    pub(crate) fn gap(&mut self, direction: Option<Direction>, step: &mut Step<'_>) {
        self.reporting.iter_mut().for_each(Reporting::miss_report);
        self.requests.gap(direction, step.at.frame);
        if direction != Some(Direction::Uplink) {
            self.lose_sight(step);
        }
    }

    /// A message is missing that may be this UE's. If it is, a later one's sequence number gives a gap.
    pub(crate) fn hole(&mut self, step: &mut Step<'_>) {
        self.reporting.iter_mut().for_each(Reporting::miss_report);
        self.requests.gap(None, step.at.frame);
        self.doubt_data(Doubt::Signalling);
    }

    fn lose_sight(&mut self, step: &mut Step<'_>) {
        let Functions { test_mode, loop_closed, beamlock, .. } = &mut self.functions;
        [test_mode, loop_closed, beamlock].into_iter().for_each(State::blur);
        (self.functions.announced_mode, self.functions.loop_mode) = (None, None);
        self.doubt_data(Doubt::Signalling);
        (self.sessions, self.resources, self.radio, self.reporting, self.snapshot, self.nssai) = Default::default();
        self.routing.forget_sessions(|_| false, step.now());
        self.routing.forget_bearers(step.now());
        self.seen.history = true;
    }

    /// The radio side reports that a downlink NAS message never reached the UE.
    pub(crate) fn undelivered(&mut self, step: &mut Step<'_>) {
        self.requests.waive(None);
        self.lose_sight(step);
    }

    /// Takes in what was seen while this UE went under another number.
    pub(crate) fn absorb(&mut self, mut newer: Ue, step: &mut Step<'_>) {
        let has_messages = [0, 1].map(|way| self.requests.has_messages[way] || newer.requests.has_messages[way]);
        if newer.connected == Known::Yes {
            self.begin_connection(step);
            self.requests.seen_from_start = newer.requests.seen_from_start;
            self.is_secured = newer.is_secured;
        }
        if newer.seen.tmc {
            self.finish(step);
            (self.functions, self.requests) = (newer.functions, newer.requests);
            (self.reporting, self.loopback) = (newer.reporting, newer.loopback.take());
        } else if newer.seen.history {
            self.lose_sight(step);
        } else if newer.seen.registration {
            self.register(newer.seen.non_3gpp, step);
        }
        if newer.seen.tmc || newer.sessions != IdSet::default() && !self.seen.non_3gpp && !newer.seen.non_3gpp {
            (self.sessions, self.routing) = (newer.sessions, newer.routing);
        }
        if newer.resources != IdSet::default() {
            self.resources = newer.resources;
        }
        self.radio = newer.radio.or(self.radio.take());
        self.logged_cell = newer.logged_cell.or(self.logged_cell);
        self.heard = self.heard.max(newer.heard);
        self.requests.has_messages = has_messages;
        self.seen.tmc |= newer.seen.tmc;
        self.seen.non_3gpp |= newer.seen.non_3gpp;
    }
}
