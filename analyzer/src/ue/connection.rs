//! What registration, connections and bearers do to the test functions.

use tmc_dissector::nas::Fact as NasFact;
use tmc_dissector::rrc::{self, Change};
use tmc_dissector::tmc::LoopMode;
use tmc_dissector::{Bearer, Carrier, NasRecord, Release};

use super::fact::{Fact, IdSet, Truth};
use super::radio::Radio;
use super::{Functions, Ue};
use crate::loopback::Ending;
use crate::scene::Scene;
use crate::{Edition, Finding, Known, Observation, Rule};

/// How the names end of the messages that a UE sends first on a new connection.
const OPENING_MESSAGES: [&str; 3] = ["SERVICE REQUEST", "TRACKING AREA UPDATE REQUEST", "REGISTRATION REQUEST"];

impl Functions {
    fn all_off(frame: u64, cause: &'static str) -> Self {
        let off = Fact::new(Truth::No, frame, cause);
        Self { test_mode: off, loop_closed: off, beamlock: off, ..Self::default() }
    }

    fn has_loop(&self, mode: LoopMode) -> bool {
        self.loop_mode == Some(mode) && !self.loop_closed.is(Truth::No)
    }
}

impl Ue {
    /// Applies a mobility or session management message.
    pub(super) fn manage(&mut self, record: &NasRecord<'_>, scene: &mut Scene<'_>) {
        let Some(message) = record.message else { return };
        let frame = scene.at.frame;
        self.seen.non_3gpp |= record.non_3gpp;
        // Between EPS and 5GS, bearers and sessions are mapped with no message for each.
        if self.system.replace(message.system).is_some_and(|system| system != message.system) {
            self.sessions = IdSet::default();
        }
        if !self.seen.connections && OPENING_MESSAGES.iter().any(|name| message.name.ends_with(name)) {
            self.functions.beamlock.doubt();
            self.doubt_loop(scene);
            self.reporting.iter_mut().for_each(|reporting| reporting.stop_judging());
        }
        for &fact in message.facts() {
            match fact {
                NasFact::InitialRegistration => self.register(record.non_3gpp, scene),
                NasFact::SwitchOff => {
                    self.answers.settle("the UE is switched off", &mut self.functions, scene);
                    self.end_loop(Ending::Certain, scene);
                    self.finish_loop(scene);
                    self.functions = Functions::all_off(frame, "the UE was switched off");
                    self.sessions = IdSet::empty(frame);
                }
                NasFact::Deregistered => {
                    self.seen.history = true;
                    self.end_sessions(scene);
                }
                NasFact::SessionUp(id) => self.sessions.add(id, frame),
                NasFact::SessionDown(id) => {
                    self.sessions.remove(id, frame);
                    self.after_session_loss(scene);
                }
                NasFact::SessionStatus(active) => {
                    let active = u128::from(active);
                    self.sessions = IdSet { sure: self.sessions.sure & active, possible: active, since: frame };
                    if active == 0 {
                        self.after_session_loss(scene);
                    }
                }
                _ => {}
            }
        }
    }

    /// An attach or initial registration. Only the first thing seen of a UE proves a switch-on.
    pub(super) fn register(&mut self, non_3gpp: bool, scene: &mut Scene<'_>) {
        if self.seen.history || self.seen.tmc || self.seen.registration {
            self.functions.test_mode.doubt();
            self.functions.loop_closed.doubt();
            self.functions.beamlock.doubt();
            self.end_loop(Ending::Unclear("the UE registers again"), scene);
            self.end_sessions(scene);
        } else {
            self.functions = Functions::all_off(scene.at.frame, "the UE was switched on");
            self.sessions = IdSet::empty(scene.at.frame);
        }
        self.seen.registration = true;
        self.answers.seen_from_start |= !non_3gpp || !self.seen.history;
    }

    /// The sessions of the other access may live on.
    fn end_sessions(&mut self, scene: &mut Scene<'_>) {
        self.sessions = if self.seen.non_3gpp { IdSet::default() } else { IdSet::empty(scene.at.frame) };
        self.after_session_loss(scene);
    }

    /// Where a lower layer shows bearers, it tells what becomes of loop A.
    fn after_session_loss(&mut self, scene: &mut Scene<'_>) {
        if self.sessions.sure == 0 || !self.seen.connections {
            self.doubt_loop(scene);
        } else {
            self.loopback.iter_mut().for_each(|loopback| loopback.excuse("a bearer was released under it"));
        }
    }

    /// Something happened that only a mode C loop surely survives.
    fn doubt_loop(&mut self, scene: &mut Scene<'_>) {
        if !self.functions.has_loop(LoopMode::C) {
            self.functions.loop_closed.doubt();
            self.end_loop(Ending::Unclear("it is not known whether the loop stayed closed"), scene);
        }
    }

    pub(super) fn connect(&mut self, carrier: Carrier, scene: &mut Scene<'_>) {
        self.begin_connection(scene);
        self.answers.seen_from_start = true;
        if carrier.shows_rrc() {
            self.radio = Some(Box::new(Radio::set_up(carrier, scene.at.frame)));
        } else {
            self.resources = IdSet::empty(scene.at.frame);
        }
    }

    pub(super) fn begin_connection(&mut self, scene: &mut Scene<'_>) {
        if self.connected != Known::Yes {
            self.answers.reconnect(&mut self.functions, scene);
            self.functions.beamlock.end(scene.at.frame, "the connection began");
            self.reporting = None;
            // A suspended connection that is set up afresh has lost its bearers.
            if self.functions.has_loop(LoopMode::A) {
                self.end_loop_a(scene);
            }
        }
        (self.connected, self.seen.connections) = (Known::Yes, true);
    }

    pub(super) fn resume(&mut self, scene: &mut Scene<'_>) {
        self.connected = Known::Yes;
        self.loopback.iter_mut().for_each(|loopback| loopback.resume(scene));
    }

    pub(super) fn release(&mut self, release: Release, scene: &mut Scene<'_>) {
        self.seen.connections = true;
        if release == Release::OutOfSight {
            self.answers.abandon("the UE moves to a node that is not in the capture", scene);
            self.connected = Known::Unknown;
            return self.gap(None, scene);
        }
        let was_connected = std::mem::replace(&mut self.connected, Known::No) != Known::No;
        self.answers.release(scene);
        self.reporting.iter_mut().for_each(|reporting| reporting.stop_judging());
        let functions = &mut self.functions;
        functions.may_report_unlock |= scene.settings.edition == Edition::V15_2 && !functions.beamlock.is(Truth::No);
        functions.beamlock.end(scene.at.frame, "the UE left RRC_CONNECTED");
        match functions.loop_mode.filter(|_| !functions.loop_closed.is(Truth::No)) {
            Some(LoopMode::A) if release != Release::Suspended => self.end_loop_a(scene),
            Some(LoopMode::B) if !was_connected => {}
            Some(LoopMode::B) => self.release_in_mode_b(release, scene),
            _ => self.doubt_loop(scene),
        }
        if release == Release::Suspended {
            self.radio.iter_mut().for_each(|radio| radio.suspend());
        } else {
            (self.resources, self.radio) = Default::default();
        }
    }

    fn end_loop_a(&mut self, scene: &mut Scene<'_>) {
        self.functions.loop_closed.end(scene.at.frame, "the mode A loop ended with its bearers");
        self.end_loop(Ending::Certain, scene);
    }

    /// TS 36.509 5.4.4.11.
    fn release_in_mode_b(&mut self, release: Release, scene: &mut Scene<'_>) {
        let closed = self.functions.loop_closed;
        let loopback = self.loopback.as_mut().filter(|_| closed.is(Truth::Yes));
        match loopback.map(|loopback| (loopback.is_buffering(scene), loopback)) {
            Some((Known::Yes, loopback)) => loopback.pause(),
            Some((Known::No, _)) if release == Release::Idle => {
                let message = "the connection is released with loop B closed and not buffering; \
                               expected OPEN UE TEST LOOP first";
                scene.raise(Finding::new(Rule::ReleaseInModeB, message).related([closed.since]));
                self.functions.loop_closed = Fact::new(Truth::Unspecified, scene.at.frame, "");
                self.end_loop(Ending::Certain, scene);
            }
            _ => {
                self.doubt_loop(scene);
                // If it was not buffering, the UE is free to leave an OPEN unanswered.
                self.functions.loop_closed.truth = Truth::Unspecified;
            }
        }
    }

    pub(super) fn rrc(&mut self, message: &rrc::Message<'_>, scene: &mut Scene<'_>) {
        scene.show(Observation::Rrc(message));
        self.seen.connections = true;
        let radio = self.radio.get_or_insert_default();
        let (before, kept) = (radio.drbs, radio.nr_drbs);
        let shows_loss = radio.apply(message, scene.at.frame);
        let after = radio.drbs;
        if shows_loss {
            self.bearer_down(None, after, scene);
        }
        for &change in message.changes {
            match change {
                Change::DrbUp { id, .. } if before.sure & IdSet::bit(id) == 0 => self.bearer_up(Bearer::Drb(id), scene),
                Change::DrbUp { .. } | Change::DrbOneWay(_) | Change::CellUp { .. } | Change::CellDown(..) => {}
                Change::DrbDown { id, nr: false } if kept & IdSet::bit(id) != 0 => {}
                Change::DrbDown { id, .. } => {
                    // In EPS the UE drops the bearer context with its DRB (TS 24.301 6.4.4.6).
                    self.sessions.sure &= if message.rat == tmc_dissector::Rat::Nr { u128::MAX } else { 0 };
                    self.bearer_down(Some(Bearer::Drb(id)), after, scene);
                }
                Change::FullConfig | Change::Opaque => self.bearer_down(None, after, scene),
                _ => self.reporting.iter_mut().for_each(|reporting| reporting.stop_judging()),
            }
        }
        if message.kind == rrc::Kind::MobilityFrom {
            self.functions.beamlock.doubt();
            self.answers.seen_from_start = false;
            self.sessions = IdSet::default();
            self.lose_bearers(scene);
        }
    }

    pub(super) fn resource(&mut self, id: u8, up: bool, scene: &mut Scene<'_>) {
        self.seen.resources = true;
        if up {
            if self.resources.sure & IdSet::bit(id) == 0 {
                self.bearer_up(Bearer::Tunnel(id), scene);
            }
            self.resources.add(id, scene.at.frame);
        } else {
            self.resources.remove(id, scene.at.frame);
            self.sessions.sure &= !IdSet::bit(id);
            self.bearer_down(Some(Bearer::Tunnel(id)), self.resources, scene);
        }
    }

    /// The bearers may have changed unseen.
    pub(super) fn lose_bearers(&mut self, scene: &mut Scene<'_>) {
        self.resources = IdSet::default();
        self.bearer_down(None, self.resources, scene);
    }

    fn bearer_up(&mut self, bearer: Bearer, scene: &mut Scene<'_>) {
        self.loopback.iter_mut().for_each(|loopback| loopback.bearer_up(bearer, scene));
    }

    /// A bearer is released, or with `None` any may be. `left` are those of its kind that remain.
    fn bearer_down(&mut self, bearer: Option<Bearer>, left: IdSet, scene: &mut Scene<'_>) {
        if bearer.is_none() {
            self.reporting.iter_mut().for_each(|reporting| reporting.stop_judging());
        }
        let goes_on = self.loopback.as_mut().is_some_and(|loopback| loopback.bearer_down(bearer, left.sure != 0));
        match self.functions.loop_mode {
            _ if goes_on || self.functions.loop_closed.is(Truth::No) => {}
            Some(LoopMode::A) if left.is_empty() => self.end_loop_a(scene),
            _ => self.doubt_loop(scene),
        }
    }
}
