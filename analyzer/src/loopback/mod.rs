//! Checks that a mode A or B loop returns its data (TS 36.509 5.4.3 and 5.4.4, TS 38.509 5.3.4).

mod delay;
mod lane;
mod packet;
mod round_trips;
mod traffic;

use std::collections::VecDeque;
use std::time::Duration;

use arrayvec::ArrayVec;
use rustc_hash::FxHashMap;
use tmc_dissector::tmc::{LbSetup, LoopMode};
use tmc_dissector::{Bearer, DataGap, Direction, System};

use self::delay::Delay;
use self::lane::{Lane, Sent};
use self::round_trips::RoundTrips;
use self::traffic::Stray;
use crate::clock::Moment;
use crate::scene::Scene;
use crate::ue::IdSet;
use crate::{Finding, Known, LoopReport, Rule};

/// The longest that a packet is taken to be queued. Signalling overtakes it meanwhile.
const AMPLE: Duration = Duration::from_secs(1);
/// The loopback buffer that every E-UTRA UE has, in octets (TS 36.509 5.4.2.1a).
const EUTRA_BUFFER: u64 = 60_000;

/// Why a loop returns no more data.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Ending {
    /// It is opened, or its bearers or the capture end.
    Certain,
    /// It is not known whether it goes on, for this reason.
    Unclear(&'static str),
}

enum Mode {
    A {
        /// The uplink size in octets of each scaled DRB. A later entry wins.
        sizes: ArrayVec<(u8, u16), 8>,
        /// The DRBs and the tunnels that were there when it closed, and still are.
        drbs: IdSet,
        tunnels: IdSet,
    },
    B {
        delay: Delay,
        /// Whether one tunnel can stand for several radio bearers.
        in_5gs: bool,
    },
}

pub(crate) struct Loopback {
    mode: Mode,
    report: LoopReport,
    round_trips: RoundTrips,
    closed: Moment,
    /// Whether CLOSE UE TEST LOOP COMPLETE has come.
    confirmed: bool,
    /// Whether downlink data from before CLOSE UE TEST LOOP may have reached the UE after it.
    overtook_data: bool,
    /// The octets that the UE has to be able to hold, where that is known.
    buffer: Option<u64>,
    ended: Option<Moment>,
    judged: bool,
    /// Whether all data was in the clear or under a proved key. If not, only a match shows the key to be right.
    legible: bool,
    matched: bool,
    /// Since when the UE has had a bearer to return data on. `None` while it has none.
    reachable: Option<Moment>,
    /// Whether the data is taken from tunnels, where a capture shows them beside DRBs.
    tunnelled: Option<bool>,
    /// Mode A has one for each bearer, and mode B one for all.
    lanes: Vec<(Option<Bearer>, Lane)>,
    strays: VecDeque<Stray>,
    /// The last downlink hole. What comes back of it matches nothing.
    hole: Option<Moment>,
    /// Mode B: the highest buffered packet that has come back, and its frame, for each path.
    fronts: FxHashMap<(Bearer, Bearer, u16), (u64, u64)>,
    /// The rules that are raised once for each loop, and have been.
    raised: ArrayVec<Rule, 2>,
    scaled: Vec<u8>,
}

impl Loopback {
    pub(crate) fn mode_a(list: impl Iterator<Item = LbSetup>, drbs: IdSet, tunnels: IdSet, scene: &Scene<'_>) -> Self {
        let sizes = list.take(8).map(|entry| (entry.drb, entry.uplink_sdu_bits / 8)).collect();
        Self::new(LoopMode::A, Mode::A { sizes, drbs, tunnels }, scene)
    }

    pub(crate) fn mode_b(delay_seconds: u32, system: Option<System>, scene: &Scene<'_>) -> Self {
        let delay = Delay::new(delay_seconds, scene.now());
        Self::new(LoopMode::B, Mode::B { delay, in_5gs: system != Some(System::Eps) }, scene)
    }

    fn new(name: LoopMode, mode: Mode, scene: &Scene<'_>) -> Self {
        let report = LoopReport {
            ue: scene.ue,
            run: scene.run.map_or(0, |run| run.number),
            outcomes: Default::default(),
            mode: name,
            frame: scene.at.frame,
            packets_sent: 0,
            octets_sent: 0,
            packets_returned: 0,
            octets_returned: 0,
            packets_lost: 0,
            round_trip: None,
            not_checked: None,
        };
        let closed = scene.now();
        Self {
            mode,
            report,
            round_trips: RoundTrips::default(),
            closed,
            confirmed: false,
            overtook_data: false,
            buffer: None,
            ended: None,
            judged: true,
            legible: true,
            matched: false,
            reachable: Some(closed),
            tunnelled: None,
            lanes: Vec::new(),
            strays: VecDeque::new(),
            hole: None,
            fronts: FxHashMap::default(),
            raised: ArrayVec::new(),
            scaled: Vec::new(),
        }
    }

    /// The loop is operational from its CLOSE UE TEST LOOP COMPLETE on, at the latest.
    pub(crate) fn confirm(&mut self) {
        self.confirmed = true;
    }

    pub(crate) fn is_closed(&self) -> bool {
        self.ended.is_none()
    }

    /// The UE is on E-UTRA alone.
    pub(crate) fn limit_buffer(&mut self) {
        self.buffer = Some(EUTRA_BUFFER);
    }

    /// The last downlink packet before the loop was closed was sent at this moment.
    pub(crate) fn follow_data(&mut self, last: Moment) {
        self.overtook_data = self.closed.after(last) < AMPLE;
        if let (true, Mode::B { delay, .. }) = (self.overtook_data, &mut self.mode) {
            delay.hole();
        }
    }

    /// Mode A: this DRB's data is not judged.
    pub(crate) fn leave_out(&mut self, drb: u8) {
        self.unloop(Some(Bearer::Drb(drb)));
    }

    fn unloop(&mut self, bearer: Option<Bearer>) {
        if let Mode::A { drbs, tunnels, .. } = &mut self.mode {
            let gone = match bearer {
                Some(Bearer::Drb(id)) => [IdSet::bit(id), 0],
                Some(Bearer::Tunnel(id)) => [0, IdSet::bit(id)],
                None => [u128::MAX; 2],
            };
            for (set, gone) in [drbs, tunnels].into_iter().zip(gone) {
                (set.sure, set.possible) = (set.sure & !gone, set.possible & !gone);
            }
        }
    }

    /// Mode A loops only the bearers that were there when it closed (TS 36.509 5.4.2.3).
    pub(crate) fn bearer_up(&mut self, bearer: Bearer, scene: &Scene<'_>) {
        self.unloop(Some(bearer));
        self.resume(scene);
    }

    /// A bearer is released, or with `None` any may be. Returns whether the loop surely goes on.
    pub(crate) fn bearer_down(&mut self, bearer: Option<Bearer>, others_remain: bool) -> bool {
        self.unloop(bearer);
        self.pardon(bearer, "a bearer was released under it");
        match (&self.mode, bearer) {
            _ if self.ended.is_some() => false,
            (Mode::A { drbs, .. }, Some(Bearer::Drb(_))) => drbs.sure != 0,
            (Mode::A { tunnels, .. }, _) => tunnels.sure != 0,
            (Mode::B { .. }, _) => others_remain || bearer.is_none(),
        }
    }

    pub(crate) fn is_buffering(&self, scene: &Scene<'_>) -> Known {
        match &self.mode {
            Mode::B { delay, .. } if self.ended.is_none() => delay.is_buffering(scene),
            _ => Known::Unknown,
        }
    }

    /// The connection is released while the loop buffers. The SS may keep the UE out for any time.
    pub(crate) fn pause(&mut self) {
        self.reachable = None;
    }

    pub(crate) fn resume(&mut self, scene: &Scene<'_>) {
        self.reachable.get_or_insert(scene.now());
    }

    /// The packets that are on their way need not come back.
    pub(crate) fn excuse(&mut self, reason: &'static str) {
        self.pardon(None, reason);
    }

    fn pardon(&mut self, bearer: Option<Bearer>, reason: &'static str) {
        let concerned = |own: Option<Bearer>| own.zip(bearer).is_none_or(|(own, bearer)| own == bearer);
        for (_, lane) in self.lanes.iter_mut().filter(|(own, lane)| concerned(*own) && lane.len() > 0) {
            lane.pardon();
            self.report.not_checked.get_or_insert(reason);
        }
    }

    /// From here on the data is only counted.
    pub(crate) fn stop_judging(&mut self, reason: &'static str, scene: &mut Scene<'_>) {
        self.report.not_checked.get_or_insert(reason);
        self.judged = false;
        self.strays.clear();
        *scene.packets_held -= self.lanes.drain(..).map(|(_, lane)| lane.len()).sum::<usize>();
    }

    pub(crate) fn gap(&mut self, bearer: Bearer, direction: Direction, gap: DataGap, scene: &mut Scene<'_>) {
        let is_ours = self.tunnelled.is_none_or(|tunnelled| tunnelled == matches!(bearer, Bearer::Tunnel(_)));
        if !is_ours || (self.ended.is_some() && self.lanes.iter().all(|(_, lane)| lane.len() == 0)) {
            return self.strays.retain(|_| !is_ours);
        }
        let reason = match gap {
            DataGap::Hole => {
                const HOLE: &str = "packets are missing from the capture";
                self.report.not_checked.get_or_insert(HOLE);
                if direction == Direction::Uplink {
                    return self.pardon(Some(bearer), HOLE);
                }
                if let Mode::B { delay, .. } = &mut self.mode {
                    delay.hole();
                }
                self.strays.clear();
                return self.hole = Some(scene.now());
            }
            DataGap::Discarded => return self.pardon(Some(bearer), "an unacknowledged bearer was re-established"),
            DataGap::Compressed => "the bearer uses compression",
            DataGap::Ciphered => "the user plane stays ciphered",
            _ => "the capture does not give the bearer's settings",
        };
        match &self.mode {
            Mode::A { .. } => {
                self.report.not_checked.get_or_insert(reason);
                self.unloop(Some(bearer));
                self.pardon(Some(bearer), reason);
            }
            Mode::B { .. } => self.stop_judging(reason, scene),
        }
    }

    pub(crate) fn end(&mut self, ending: Ending, scene: &mut Scene<'_>) {
        match (self.ended, ending) {
            (None, Ending::Unclear(reason)) => {
                self.excuse(reason);
                self.report.not_checked = self.report.not_checked.or(self.tunnelled.and(Some(reason)));
                // Data of the UE's own is no fault where the loop was opened unseen.
                self.strays.retain(|stray| stray.used.is_some());
            }
            (Some(_), _) => return,
            _ => {}
        }
        self.ended = Some(scene.now());
    }

    /// When a packet was free to leave the UE. `None` while that is not known.
    fn due(&self, packet: &Sent, scene: &Scene<'_>) -> Option<Moment> {
        let free = match &self.mode {
            Mode::A { .. } => packet.moment,
            Mode::B { delay, .. } => delay.end(scene.clock)?.max(packet.moment),
        };
        Some(free.max(self.reachable?))
    }

    fn lane_deadline(&self, lane: &Lane, scene: &Scene<'_>) -> Option<Moment> {
        Some(scene.clock.deadline(self.due(lane.oldest()?, scene)?, scene.settings.timeout))
    }

    fn stray_deadline(&self, scene: &Scene<'_>) -> Option<Moment> {
        let stray = self.strays.front()?;
        let from = stray.used.map_or(Some(stray.moment), |packet| self.due(&packet, scene))?;
        Some(scene.clock.deadline(from.max(stray.moment), scene.settings.timeout))
    }

    pub(crate) fn deadline(&self, scene: &Scene<'_>) -> Option<Moment> {
        self.lanes
            .iter()
            .filter_map(|(_, lane)| self.lane_deadline(lane, scene))
            .chain(self.stray_deadline(scene))
            .min()
    }

    pub(crate) fn expire(&mut self, scene: &mut Scene<'_>) {
        let clock = scene.clock;
        while self.stray_deadline(scene).is_some_and(|deadline| clock.has_passed(deadline)) {
            self.judge_stray(scene);
        }
        for index in 0..self.lanes.len() {
            while self.lane_deadline(&self.lanes[index].1, scene).is_some_and(|deadline| clock.has_passed(deadline)) {
                self.give_up(index, scene);
            }
        }
    }

    /// Judges the oldest packet of a lane as lost, unless the loop ended too soon for it.
    fn give_up(&mut self, index: usize, scene: &mut Scene<'_>) {
        let lane = &mut self.lanes[index].1;
        let Some((packet, owed)) = lane.give_up() else { return };
        let overtaken = lane.is_overtaken(&packet) && matches!(self.mode, Mode::A { .. });
        *scene.packets_held -= 1;
        let had_time = self
            .ended
            .is_none_or(|end| overtaken || self.due(&packet, scene).is_some_and(|due| end.after(due) >= AMPLE));
        if !owed || !self.is_legible() {
            return;
        }
        if had_time {
            self.report.packets_lost += 1;
            self.report.outcomes.add(crate::Outcome::Faulty(Rule::LoopbackMissing), 1);
            let (bearer, len) = (traffic::name(packet.bearer), packet.print.len());
            let text = format!("a downlink packet on {bearer} never came back; expected {len} octets in the uplink");
            self.raise(Finding::new(Rule::LoopbackMissing, text).on(packet.at.frame), scene);
        } else {
            self.report.not_checked.get_or_insert("packets were on their way when the loop or the capture ended");
        }
    }

    fn is_legible(&mut self) -> bool {
        let is_legible = self.legible || self.matched;
        if !is_legible {
            self.report.not_checked.get_or_insert("no packet came back to prove the user-plane key right");
        }
        is_legible
    }

    fn raise(&self, mut finding: Finding, scene: &mut Scene<'_>) {
        if matches!((finding.rule, &self.mode), (Rule::LoopbackMismatch | Rule::LoopbackMissing, Mode::B { .. })) {
            finding.clause = "TS 36.509 5.4.4.2";
        }
        scene.raise(finding.related([self.report.frame]));
    }

    /// Judges what is left, and hands in the report.
    pub(crate) fn finish(mut self, scene: &mut Scene<'_>) {
        self.expire(scene);
        self.end(Ending::Certain, scene);
        while !self.strays.is_empty() {
            self.judge_stray(scene);
        }
        for index in 0..self.lanes.len() {
            while self.lanes[index].1.len() > 0 {
                self.give_up(index, scene);
            }
        }
        if self.tunnelled.is_none() {
            self.report.not_checked.get_or_insert("the capture has no user data in the loop");
        }
        if scene.is_chosen() {
            let report = LoopReport { ue: scene.ue, round_trip: self.round_trips.summary(), ..self.report };
            scene.show(crate::Observation::LoopEnded(&report));
            scene.ledger.add_loop(report);
        }
    }
}
