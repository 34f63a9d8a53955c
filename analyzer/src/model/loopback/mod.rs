//! Gives each packet of a mode A or B loop its outcome (TS 36.509 5.4.3 and 5.4.4, TS 38.509 5.3.4).
//!
//! `sent` works out what the UE owes, `returned` matches what comes back, and `overdue` settles the rest. `bearers`
//! follows what carries the loop, and this file has the loop's own life.

mod bearers;
mod delay;
mod fault;
mod holes;
mod outstanding;
mod overdue;
mod print;
mod reasons;
mod returned;
mod round_trips;
mod sent;
mod uplink;

use std::collections::VecDeque;
use std::mem::Discriminant;
use std::time::Duration;

use arrayvec::ArrayVec;
use rustc_hash::{FxHashMap, FxHashSet};
use tmc_dissector::tmc::{LbSetup, LoopMode};
use tmc_dissector::{Bearer, Content, Direction, Fate, Layer, Stamp, UeId};

use self::delay::Delay;
pub(crate) use self::fault::{Fault, FaultKind};
use self::holes::Holes;
use self::outstanding::{Outstanding, Packet};
pub(crate) use self::print::Difference;
use self::print::Print;
pub(crate) use self::reasons::{Doubt, Excuse, Reason};
use self::round_trips::RoundTrips;
use self::uplink::Uplink;
use super::routing::Routing;
use super::state::IdSet;
use super::{Fact, Step};
use crate::clock::Moment;
use crate::{LoopReport, Outcome, Outcomes};

/// The longest that a packet is taken to be queued, where the uplink has room. Signalling overtakes it meanwhile.
const AMPLE: Duration = Duration::from_secs(1);
/// The most packets that are kept after they are settled, to know them if they come back.
const MAX_SETTLED: usize = 4096;

/// A user-plane packet, on a DRB or in a tunnel.
#[derive(Clone, Copy)]
pub(crate) struct Traffic<'a> {
    pub bearer: Bearer,
    pub direction: Direction,
    /// `None` in a tunnel.
    pub id: Option<u64>,
    /// The epoch and the PDCP COUNT.
    pub count: Option<(u64, u32)>,
    pub content: Content<'a>,
    /// That of [`Sdu`](tmc_dissector::Sdu).
    pub digest: Option<u64>,
    pub sdap_header: bool,
    /// The QFI that its tunnel names.
    pub qfi: Option<u8>,
    pub fate: Fate,
    pub layer: Option<Layer>,
    pub acknowledged: Option<bool>,
}

/// What the loop needs to know of the rest of the UE.
#[derive(Clone, Copy)]
pub(crate) struct Surroundings<'a> {
    pub routing: &'a Routing,
    /// Each DRB's discard timer.
    pub discard_timers: &'a [(u8, Duration)],
    /// The DRBs whose PDCP delivers out of order.
    pub unordered: u128,
    /// When the UE was last heard.
    pub heard: Option<Moment>,
    /// Whether the capture has shown the UE a downlink packet in a tunnel.
    pub has_downlink_tunnel: bool,
}

/// The bearers that have a loopback entity in mode A.
#[derive(Clone, Copy, Default)]
pub(crate) struct Entities {
    pub drbs: IdSet,
    pub tunnels: IdSet,
    /// The DRBs and the tunnels that have lost theirs, and the frame where the last one did.
    released: ([u128; 2], u64),
}

enum Mode {
    A {
        /// The uplink size in octets of each scaled DRB. A later entry wins.
        sizes: ArrayVec<(u8, u16), 8>,
        /// The DRBs that the UE may scale or not.
        ambiguous: u128,
        entities: Entities,
    },
    B(Delay),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Phase {
    /// CLOSE UE TEST LOOP COMPLETE has not come.
    Closing,
    Closed,
    /// The UE has been told to end it, and has not confirmed that.
    Ending,
    /// It ended on this frame.
    Ended(u64),
}

/// A packet that is no longer waited for.
struct Settled {
    at: Stamp,
    print: Print,
    /// What it is counted as if nothing more happens. `None` where it has been counted, or does not count.
    reason: Option<Reason>,
    /// What its return would be. `None` where that is no fault.
    on_return: Option<FaultKind>,
}

/// An uplink packet that matches no outstanding one. What comes later can yet explain it.
struct Stray {
    at: Stamp,
    moment: Moment,
    bearer: Bearer,
    print: Print,
    is_icmp: bool,
    /// The packet whose turn it was.
    suspect: Option<u64>,
    /// What excuses it, by the loop's state when it came.
    reason: Option<Reason>,
}

/// The highest place that has come back on one path.
#[derive(Clone, Copy)]
struct Front {
    place: (u64, u64),
    frame: u64,
    has_twin: bool,
}

/// What is known of one bearer's traffic.
#[derive(Clone, Copy, Default)]
struct Lane {
    /// When it last had an SDU, by [`Direction`].
    last: [Option<Moment>; 2],
    /// The highest uplink epoch and COUNT.
    uplink_count: Option<(u64, u32)>,
    /// Whether the UE has returned an SDU from behind a gap, which shows that it has what the capture lacks.
    is_past_gap: bool,
    /// The uplink COUNTs that the UE skipped, and that no packet has claimed.
    skipped: u32,
}

pub(crate) struct Loopback {
    mode: Mode,
    phase: Phase,
    report: LoopReport,
    round_trips: RoundTrips,
    closed: Moment,
    ended: Option<Moment>,
    /// Why no packet from now on has to come back.
    waived: Option<Reason>,
    /// Whether data from before CLOSE UE TEST LOOP may still be on its way, by [`Direction`].
    overtook: [bool; 2],
    /// Where a tunnel has data so close to the loop that a second recorder's clock may have put it outside.
    near_miss: Option<Stamp>,
    /// The octets that the UE has to be able to hold, where that is known, and those sent since that was tested.
    buffer: Option<(u64, u64)>,
    /// Since when the UE has had a bearer to return data on. `None` while it has none.
    reachable: Option<Moment>,
    /// When the UE was last left with no bearer, and whether it has been barred since.
    paused: Option<Moment>,
    is_barred: bool,
    /// Whether the data is taken from tunnels, where a capture shows them beside DRBs.
    tunnelled: Option<bool>,
    outstanding: Outstanding,
    last_id: u64,
    settled: VecDeque<Settled>,
    strays: VecDeque<Stray>,
    holes: Holes,
    uplink: Uplink,
    lanes: Vec<(Bearer, Lane)>,
    /// By downlink bearer and, in mode B, flow.
    fronts: FxHashMap<(Bearer, u16), Front>,
    /// Mode B's buffer, by downlink bearer, uplink bearer and, in a 5GS tunnel, flow.
    buffer_fronts: FxHashMap<(Bearer, Bearer, u16), Front>,
    /// Mode B: the flows that have come back.
    routable: FxHashSet<u16>,
    /// Mode B: whether an SDU that is no valid IP packet has come back, so that the UE does not look at that.
    returns_invalid: bool,
    has_unread_discards: bool,
    has_told: Told,
    /// For each doubt, its first frame.
    doubts: Vec<(Doubt, u64)>,
    scaled: Vec<u8>,
}

/// What is told once for each loop, and has been.
#[derive(Default)]
struct Told {
    faults: Vec<Discriminant<FaultKind>>,
    non_ip: bool,
    delayed_again: bool,
}

impl Loopback {
    pub(crate) fn mode_a(list: impl Iterator<Item = LbSetup>, drbs: IdSet, tunnels: IdSet, step: &Step<'_>) -> Self {
        let sizes = list.take(8).map(|entry| (entry.drb, entry.uplink_sdu_bits / 8)).collect();
        let entities = Entities { drbs, tunnels, released: Default::default() };
        Self::new(LoopMode::A, Mode::A { sizes, ambiguous: 0, entities }, step)
    }

    pub(crate) fn mode_b(delay_seconds: u32, step: &Step<'_>) -> Self {
        Self::new(LoopMode::B, Mode::B(Delay::new(delay_seconds, step.now())), step)
    }

    fn new(name: LoopMode, mode: Mode, step: &Step<'_>) -> Self {
        let report = LoopReport {
            ue: UeId(0),
            run: 0,
            mode: name,
            frame: step.at.frame,
            packets_sent: 0,
            octets_sent: 0,
            packets_returned: 0,
            octets_returned: 0,
            packets_lost: 0,
            outcomes: Outcomes::default(),
            round_trip: None,
            not_checked: None,
        };
        Self {
            mode,
            phase: Phase::Closing,
            report,
            round_trips: RoundTrips::default(),
            closed: step.now(),
            ended: None,
            waived: None,
            overtook: [false; 2],
            near_miss: None,
            buffer: None,
            reachable: Some(step.now()),
            paused: None,
            is_barred: false,
            tunnelled: None,
            outstanding: Outstanding::default(),
            last_id: 0,
            settled: VecDeque::new(),
            strays: VecDeque::new(),
            holes: Holes::default(),
            uplink: Uplink::default(),
            lanes: Vec::new(),
            fronts: FxHashMap::default(),
            buffer_fronts: FxHashMap::default(),
            routable: FxHashSet::default(),
            returns_invalid: false,
            has_unread_discards: false,
            has_told: Told::default(),
            doubts: Vec::new(),
            scaled: Vec::new(),
        }
    }

    /// The loop is operational from its CLOSE UE TEST LOOP COMPLETE on, at the latest.
    pub(crate) fn confirm(&mut self) {
        if self.phase == Phase::Closing {
            self.phase = Phase::Closed;
        }
    }

    pub(crate) fn is_closed(&self) -> bool {
        matches!(self.phase, Phase::Closing | Phase::Closed)
    }

    pub(crate) fn is_mode_b(&self) -> bool {
        matches!(self.mode, Mode::B(_))
    }

    /// The UE has to be able to hold this many octets.
    pub(crate) fn limit_buffer(&mut self, octets: u64) {
        self.buffer = Some((octets, 0));
    }

    /// The last packets outside a loop were sent at these moments, by [`Direction`].
    pub(crate) fn follow_data(&mut self, last: [Option<Moment>; 2], is_tunnelled: bool, step: &mut Step<'_>) {
        self.overtook = last.map(|last| last.is_some_and(|last| self.closed.after(last) < AMPLE));
        let is_unanswered = last[Direction::Downlink as usize] > last[Direction::Uplink as usize];
        self.near_miss =
            (is_tunnelled && is_unanswered && self.overtook[Direction::Downlink as usize]).then_some(step.at);
        if let (true, Mode::B(delay)) = (self.overtook[Direction::Downlink as usize], &mut self.mode) {
            delay.hole();
        }
        // CLOSE UE TEST LOOP has waited behind a hole, while data went by.
        if last[Direction::Downlink as usize] > Some(self.closed) {
            self.lose(None, Direction::Downlink, None, Doubt::Signalling, step);
        }
    }

    /// Mode A: the UE may scale this DRB or not.
    pub(crate) fn doubt_size(&mut self, drb: u8) {
        if let Mode::A { ambiguous, .. } = &mut self.mode {
            *ambiguous |= IdSet::bit(drb);
        }
    }

    fn waive(&mut self, is_affected: impl Fn(&Packet) -> bool, reason: Reason) {
        let packets = self.outstanding.packets.values_mut().filter(|packet| !packet.had_time && is_affected(packet));
        packets.for_each(|packet| packet.waived = packet.waived.or(Some(reason)));
    }

    /// From here on no packet has to come back, and the UE may send data of its own.
    pub(crate) fn stop_judging(&mut self, reason: Reason) {
        let is_blind = reason == Reason::Unjudged(Doubt::Signalling);
        if self.waived.is_none() && (self.is_closed() || is_blind) {
            self.waived = Some(reason);
            self.waive(|_| true, reason);
        }
        // What was lost may have opened the loop a while ago, or closed another.
        if is_blind {
            self.strays.iter_mut().for_each(|stray| stray.reason = stray.reason.or(Some(reason)));
        }
    }

    /// The UE is told to end the loop, or with `is_certain` has ended it.
    pub(crate) fn end(&mut self, is_certain: bool, step: &Step<'_>) {
        if self.is_closed() {
            self.cut_short(Reason::Excused(Excuse::InFlight), step);
            self.phase = Phase::Ending;
        }
        if is_certain && self.phase == Phase::Ending {
            self.phase = Phase::Ended(step.at.frame);
        }
    }

    fn lane(&mut self, bearer: Bearer) -> &mut Lane {
        let place = self.lanes.iter().position(|&(own, _)| own == bearer).unwrap_or_else(|| {
            self.lanes.push((bearer, Lane::default()));
            self.lanes.len() - 1
        });
        &mut self.lanes[place].1
    }

    /// The bearer that a packet's return is tied to. Mode B has none.
    fn tie(&self, bearer: Bearer) -> Option<Bearer> {
        (!self.is_mode_b()).then_some(bearer)
    }

    fn count(&mut self, at: Stamp, reason: Reason, packets: u64, step: &mut Step<'_>) {
        if packets == 0 {
            return;
        }
        if let Reason::Unjudged(doubt) = reason {
            self.report.not_checked.get_or_insert(doubt.text());
            match self.doubts.iter_mut().find(|(known, _)| *known == doubt) {
                Some((_, first)) => *first = at.frame.min(*first),
                None => self.doubts.push((doubt, at.frame)),
            }
        }
        self.report.outcomes.add(reason.into(), packets);
        step.facts.push(Fact::Packet(at, reason.into()));
    }

    /// `at` and `bearer` are the uplink packet's, where there is one.
    fn fault(
        &mut self,
        kind: FaultKind,
        (at, bearer, len): (Stamp, Bearer, u32),
        sent: Option<Stamp>,
        step: &mut Step<'_>,
    ) {
        let is_first = !self.has_told.faults.contains(&std::mem::discriminant(&kind));
        self.has_told.faults.extend(is_first.then_some(std::mem::discriminant(&kind)));
        self.report.outcomes.faulty += 1;
        let (closed, mode) = (self.report.frame, self.report.mode);
        step.facts.push(Fact::LoopFault(Box::new(Fault { kind, at, bearer, len, sent, closed, mode, is_first })));
    }

    fn settle(&mut self, settled: Settled, step: &mut Step<'_>) {
        self.settled.push_back(settled);
        if self.settled.len() > MAX_SETTLED
            && let Some(Settled { at, reason: Some(reason), .. }) = self.settled.pop_front()
        {
            self.count(at, self.unless_dead(reason), 1, step);
        }
    }

    /// A loop that returns nothing of what it owed never passes.
    fn unless_dead(&self, reason: Reason) -> Reason {
        let Outcomes { returned, faulty, unjudged, .. } = self.report.outcomes;
        let is_dead =
            returned + faulty == 0 && (unjudged == 0 || self.doubts.iter().any(|&(doubt, _)| doubt == Doubt::DeadLoop));
        match reason {
            Reason::Excused(excuse) if is_dead && excuse.was_owed() => Reason::Unjudged(Doubt::DeadLoop),
            _ => reason,
        }
    }

    /// Settles what is left, and hands in the report. `reason` is for the packets that are on their way. The `next`
    /// loop is told of those that have not come back.
    pub(crate) fn finish(
        mut self: Box<Self>,
        reason: Reason,
        next: Option<&mut Self>,
        around: Surroundings<'_>,
        step: &mut Step<'_>,
    ) {
        self.expire(around, step);
        if self.is_closed() {
            self.cut_short(reason, step);
        }
        self.settle_all(around, step);
        let settled = std::mem::take(&mut self.settled);
        for (at, reason) in settled.iter().filter_map(|settled| Some((settled.at, settled.reason?))) {
            self.count(at, self.unless_dead(reason), 1, step);
        }
        if let Some(next) = next {
            let closed = self.report.frame;
            next.settled.extend(settled.into_iter().map(|old| {
                let is_queued = old.on_return.is_none() && old.reason != Some(Reason::Excused(Excuse::Delayed));
                Settled { reason: None, on_return: (!is_queued).then_some(FaultKind::Stale(closed)), ..old }
            }));
        }
        if self.tunnelled.is_none() {
            self.near_miss.inspect(|&at| self.count(at, Reason::Unjudged(Doubt::Clocks), 1, step));
            self.report.not_checked.get_or_insert("the capture has no user data in the loop");
        }
        let (closed, outcomes) = (self.report.frame, &self.report.outcomes);
        step.facts.extend(self.doubts.iter().map(|&(doubt, frame)| {
            let packets = outcomes.unjudged_because.get(doubt.text()).copied().unwrap_or(0);
            Fact::Unjudged { doubt, packets, frame, closed }
        }));
        step.facts
            .push(Fact::LoopEnded(Box::new(LoopReport { round_trip: self.round_trips.summary(), ..self.report })));
    }

    fn count_returned(&mut self, sent: Stamp, step: &mut Step<'_>) {
        self.report.outcomes.returned += 1;
        step.facts.push(Fact::Packet(sent, Outcome::Returned));
    }
}
