//! What connections and their bearers do to the test functions.

use tmc_dissector::rrc::{self, Change, Kind, Setting};
use tmc_dissector::tmc::LoopMode;
use tmc_dissector::{Bearer, Carrier, Cell, Direction, Rat, Release};

use super::loopback::{Doubt, Entities, Excuse, Phase, Reason};
use super::radio::{FIRST_FR2_ARFCN, Radio};
use super::routing::{Confirmer, Routing};
use super::{IdSet, State, Step, Truth, Ue};
use crate::{Edition, Known};

/// What a reconfiguration can change.
pub(super) struct Snapshot {
    radio: Option<Box<Radio>>,
    sessions: IdSet,
    routing: Routing,
    loop_closed: State,
    loopback: Option<(Phase, Option<Entities>)>,
    changes_bearers: bool,
}

impl Ue {
    /// Something happened that only a mode C loop surely survives.
    pub(super) fn doubt_loop(&mut self) {
        if !self.functions.has_loop(LoopMode::C) {
            self.functions.loop_closed.doubt();
            self.doubt_data(Doubt::LoopUnknown);
        }
    }

    pub(crate) fn connect(&mut self, carrier: Carrier, step: &mut Step<'_>) {
        self.begin_connection(step);
        self.requests.seen_from_start = true;
        self.seen.user_plane |= matches!(carrier, Carrier::Mac(_) | Carrier::Rlc(_));
        if carrier.shows_rrc() {
            self.radio = Some(Box::new(Radio::set_up(carrier, step.at.frame)));
        } else {
            self.resources = IdSet::empty(step.at.frame);
        }
    }

    pub(super) fn begin_connection(&mut self, step: &mut Step<'_>) {
        if self.connected != Known::Yes {
            self.requests.restart("a new connection begins", &mut self.functions, step);
            self.functions.beamlock.end(step.at.frame, "the connection began");
            (self.reporting, self.snapshot, self.is_secured) = (None, None, false);
            self.routing.forget_bearers(step.now());
            // A suspended connection that is set up afresh has lost its bearers.
            if self.functions.has_loop(LoopMode::A) {
                self.end_loop_a(step);
            }
        }
        (self.connected, self.seen.connections) = (Known::Yes, true);
    }

    pub(crate) fn resume(&mut self, step: &mut Step<'_>) {
        self.connected = Known::Yes;
        self.with_loop(|loopback, _| loopback.resume(step));
    }

    /// The radio link has failed, as the capture shows or as a new connection implies.
    pub(crate) fn lose_link(&mut self, is_shown: bool, step: &mut Step<'_>) {
        self.requests.lose_link(is_shown, step.at.frame);
        self.reporting.iter_mut().for_each(|reporting| reporting.miss_report());
        self.with_loop(|loopback, around| loopback.lose_link(is_shown, around, step));
    }

    pub(crate) fn release(&mut self, release: Release, step: &mut Step<'_>) {
        self.seen.connections = true;
        match release {
            Release::OutOfSight => {
                self.requests.abandon("the UE moves to a node that is not in the capture", step);
                self.connected = Known::Unknown;
                return self.gap(None, step);
            }
            Release::Implied => {
                self.requests.expire(&mut self.functions, step);
                self.lose_link(false, step);
            }
            Release::Idle | Release::Suspended => {}
        }
        let was_connected = std::mem::replace(&mut self.connected, Known::No) != Known::No;
        self.requests.release(step);
        self.stop_reporting(step);
        let functions = &mut self.functions;
        functions.may_report_unlock |= step.edition == Edition::V15_2 && !functions.beamlock.is(Truth::No);
        functions.beamlock.end(step.at.frame, "the UE left RRC_CONNECTED");
        match functions.loop_mode.filter(|_| !functions.loop_closed.is(Truth::No)) {
            // The bearers are kept, and no clause ends the loop. An SS may still take it as ended.
            Some(LoopMode::A | LoopMode::B) if release == Release::Suspended => {
                functions.loop_closed.is_contested = true
            }
            Some(LoopMode::A) => self.end_loop_a(step),
            Some(LoopMode::B) if was_connected => self.release_in_mode_b(release, step),
            Some(LoopMode::B) => {}
            _ => self.doubt_loop(),
        }
        self.with_loop(|loopback, _| loopback.pause(step));
        if release == Release::Suspended {
            self.radio.iter_mut().for_each(|radio| radio.suspend());
        } else {
            (self.resources, self.radio, self.snapshot, self.is_secured) = Default::default();
            self.routing.forget_bearers(step.now());
        }
    }

    fn end_loop_a(&mut self, step: &mut Step<'_>) {
        self.functions.loop_closed.end(step.at.frame, "the mode A loop ended with its bearers");
        self.end_loop(true, step);
    }

    /// TS 36.509 5.4.4.11. A connection that never had a bearer, as for a tracking area update, changes nothing.
    fn release_in_mode_b(&mut self, release: Release, step: &mut Step<'_>) {
        let closed = self.functions.loop_closed;
        let Some(loopback) = self.loopback.as_mut().filter(|loopback| !loopback.is_paused()) else { return };
        let is_armed = loopback.is_armed();
        match loopback.is_buffering(step) {
            Known::Yes => return,
            _ if is_armed && self.seen.user_plane => return,
            Known::No if release == Release::Idle && closed.is(Truth::Yes) => {
                self.released_in_mode_b = Some((step.at.frame, closed.since));
                loopback.end(false, step);
            }
            _ => {}
        }
        // A packet that the capture shows later also shows that none before it has started the delay.
        if !is_armed {
            loopback.pause(step);
            loopback.stop_judging(Reason::Unjudged(Doubt::ReleasedInModeB));
        }
        self.functions.loop_closed = State::new(Truth::Unspecified, step.at.frame, "");
    }

    pub(crate) fn cell(&mut self, cell: Cell, frame: u64) {
        if cell.rat == Rat::Nr {
            self.logged_cell = cell.arfcn.map(|arfcn| (arfcn, frame));
        }
    }

    /// The frames that show that no serving cell is in FR2, where they do.
    pub(crate) fn outside_fr2(&self, step: &Step<'_>) -> Option<[u64; 3]> {
        let camped_in_fr1 = match self.logged_cell {
            Some((arfcn, frame)) => (arfcn < FIRST_FR2_ARFCN).then_some(frame),
            None => step.broadcast.only_fr1().filter(|_| !self.seen.fr2),
        };
        self.radio.as_ref()?.outside_fr2(camped_in_fr1)
    }

    pub(crate) fn rrc(&mut self, message: &rrc::Message<'_>, step: &mut Step<'_>) {
        self.seen.connections = true;
        let (mut has_failed, mut leaves_lte) = (false, message.kind == Kind::MobilityFrom);
        match message.kind {
            Kind::Reconfiguration if self.snapshot.is_none() => self.take_snapshot(message),
            Kind::ReestablishmentRequest | Kind::Release => message.settings(|setting| {
                has_failed |= setting == Setting::ReconfigurationFailed;
                leaves_lte |= setting == Setting::LegacyRat;
            }),
            Kind::Reject => self.with_loop(|loopback, _| loopback.bar()),
            _ => {}
        }
        if message.kind == Kind::ReestablishmentRequest {
            self.lose_link(true, step);
            self.undo_reconfiguration(has_failed, step);
        } else if message.direction == Direction::Uplink && message.kind != Kind::SetupRequest {
            self.heard = self.heard.max(Some(step.now()));
        }
        self.configure(message, step);
        if leaves_lte {
            self.with_loop(|loopback, _| loopback.leave_rat(step));
        }
        if message.kind == Kind::MobilityFrom {
            self.functions.beamlock.doubt();
            self.requests.seen_from_start = false;
            self.sessions = IdSet::default();
            self.lose_bearers(step);
        }
    }

    fn configure(&mut self, message: &rrc::Message<'_>, step: &mut Step<'_>) {
        let radio = self.radio.get_or_insert_default();
        let (before, kept) = (radio.drbs, radio.nr_drbs);
        let shows_loss = radio.apply(message, step.at.frame);
        let (after, now) = (radio.drbs, step.now());
        if message.kind == Kind::ReconfigurationComplete && !radio.is_reconfiguring() {
            self.snapshot = None;
            self.routing.confirm(Confirmer::Rrc, now);
        }
        if shows_loss {
            self.lose_drbs(step);
        }
        for &change in message.changes {
            match change {
                Change::DrbUp { id, .. } if before.sure & IdSet::bit(id) == 0 => {
                    self.with_loop(|loopback, _| loopback.bearer_up(Bearer::Drb(id), !before.lacks(id), step));
                }
                Change::CellUp { arfcn: Some(FIRST_FR2_ARFCN..), .. } => self.seen.fr2 = true,
                Change::DrbUp { .. } | Change::DrbOneWay(_) | Change::CellUp { .. } | Change::CellDown(..) => {}
                Change::DrbDown { id, nr: false } if kept & IdSet::bit(id) != 0 => {}
                Change::DrbDown { id, .. } => {
                    let comes_back = after.sure & IdSet::bit(id) != 0;
                    // In EPS the UE drops the bearer context with its DRB (TS 24.301 6.4.4.6).
                    let (is_eps, pdn) = (message.rat != Rat::Nr, self.routing.pdn(Bearer::Drb(id)));
                    self.routing.release(Bearer::Drb(id), comes_back, now);
                    self.sessions.sure &= match pdn {
                        Some((pdn, _)) if is_eps && !self.routing.has_session(pdn) => !IdSet::bit(pdn),
                        None if is_eps => 0,
                        _ => u128::MAX,
                    };
                    self.bearer_down(Bearer::Drb(id), after, comes_back, step);
                }
                Change::FullConfig => {
                    self.routing.forget_bearers(now);
                    self.bearers_unknown(after, step);
                }
                Change::Opaque => self.lose_drbs(step),
                _ => self.stop_reporting(step),
            }
        }
        let is_read = !message.changes.is_empty() && !message.changes.contains(&Change::Opaque);
        if let Some(radio) = self.radio.as_mut().filter(|_| is_read) {
            message.settings(|setting| {
                radio.set(setting);
                self.routing.apply_rrc(setting, now);
            });
        }
    }

    fn take_snapshot(&mut self, message: &rrc::Message<'_>) {
        let is_of_bearers =
            |change: &Change| matches!(change, Change::DrbUp { .. } | Change::DrbDown { .. } | Change::FullConfig);
        self.snapshot = Some(Box::new(Snapshot {
            radio: self.radio.clone(),
            sessions: self.sessions,
            routing: self.routing.clone(),
            loop_closed: self.functions.loop_closed,
            loopback: self.loopback.as_ref().map(|loopback| loopback.saved()),
            changes_bearers: message.changes.iter().any(is_of_bearers),
        }));
    }

    /// The UE re-establishes with a reconfiguration unconfirmed. If that `has_failed`, it has applied none of it
    /// (TS 36.331 5.3.5.5, TS 38.331 5.3.5.8.2). Else the link failed before or after it came.
    fn undo_reconfiguration(&mut self, has_failed: bool, step: &mut Step<'_>) {
        let Some(before) = self.snapshot.take() else { return };
        (self.radio, self.sessions, self.routing) = (before.radio, before.sessions, before.routing);
        self.radio.iter_mut().for_each(|radio| radio.abandon_reconfiguration());
        if self.functions.loop_closed.is(Truth::No) && before.loop_closed.is(Truth::Yes)
            || self.functions.loop_closed.is(Truth::Unknown)
        {
            self.functions.loop_closed = before.loop_closed;
        }
        self.loopback.iter_mut().zip(before.loopback).for_each(|(loopback, saved)| loopback.restore(saved));
        if !has_failed && before.changes_bearers {
            (self.radio, self.sessions) = Default::default();
            self.lose_drbs(step);
        }
    }

    pub(crate) fn resource(&mut self, id: u8, up: bool, step: &mut Step<'_>) {
        self.seen.resources = true;
        if up {
            if self.resources.sure & IdSet::bit(id) == 0 {
                let may_be_old = !self.resources.lacks(id);
                self.with_loop(|loopback, _| loopback.bearer_up(Bearer::Tunnel(id), may_be_old, step));
            }
            self.resources.add(id, step.at.frame);
            self.routing.add_tunnel(id);
        } else {
            self.resources.remove(id, step.at.frame);
            self.sessions.sure &= !IdSet::bit(id);
            self.routing.release(Bearer::Tunnel(id), false, step.now());
            self.bearer_down(Bearer::Tunnel(id), self.resources, false, step);
        }
    }

    /// The resources may have changed unseen.
    pub(crate) fn lose_bearers(&mut self, step: &mut Step<'_>) {
        self.resources = IdSet::default();
        self.lose_drbs(step);
    }

    fn lose_drbs(&mut self, step: &mut Step<'_>) {
        self.routing.forget_bearers(step.now());
        self.bearers_unknown(IdSet::default(), step);
    }

    /// Any bearer may have been released. `left` are those that there are now. Only mode A is tied to them.
    fn bearers_unknown(&mut self, left: IdSet, step: &mut Step<'_>) {
        self.stop_reporting(step);
        self.with_loop(|loopback, _| loopback.interrupt(Reason::Excused(Excuse::InFlight), step));
        match self.functions.loop_mode {
            _ if self.functions.loop_closed.is(Truth::No) => {}
            Some(LoopMode::A) if left.is_empty() => self.end_loop_a(step),
            Some(LoopMode::B) => {}
            _ => self.doubt_loop(),
        }
    }

    /// `left` are the bearers of its kind that remain. One that `comes_back` in the same message may keep its loop.
    fn bearer_down(&mut self, bearer: Bearer, left: IdSet, comes_back: bool, step: &mut Step<'_>) {
        let mut has_another = false;
        self.with_loop(|loopback, around| has_another = !comes_back && loopback.bearer_down(bearer, around, step));
        match self.functions.loop_mode {
            _ if has_another || self.functions.loop_closed.is(Truth::No) => {}
            Some(LoopMode::A) if left.is_empty() => self.end_loop_a(step),
            // What is left is not part of the loop, or may be from before the capture.
            Some(LoopMode::A) if !comes_back => self.functions.loop_closed.doubt(),
            Some(LoopMode::B) if left.sure != 0 => {}
            Some(LoopMode::B) => {
                self.functions.loop_closed.doubt();
                self.with_loop(|loopback, _| loopback.pause(step));
            }
            _ => self.doubt_loop(),
        }
    }
}
