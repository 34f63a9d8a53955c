//! What mobility and session management do to the UE.

use tmc_dissector::nas::{self, Fact as NasFact, SessionStep};
use tmc_dissector::{Bearer, Carrier, NasRecord, System};

use super::loopback::{Excuse, Reason};
use super::{Fact, Functions, IdSet, Step, Truth, Ue};

/// How the names end of the messages that a UE sends first on a new connection.
const OPENING_MESSAGES: [&str; 3] = ["SERVICE REQUEST", "TRACKING AREA UPDATE REQUEST", "REGISTRATION REQUEST"];
/// The first message type of session management, in both systems.
const FIRST_SESSION_TYPE: u8 = 0xc1;

impl Ue {
    /// Applies a mobility or session management message.
    pub(crate) fn manage(&mut self, record: &NasRecord<'_>, step: &mut Step<'_>) {
        let (Some(message), Some(plain)) = (record.message, record.plaintext) else { return };
        let frame = step.at.frame;
        self.seen.non_3gpp |= record.non_3gpp;
        // Between EPS and 5GS, bearers and sessions are mapped with no message for each.
        if self.system.replace(message.system).is_some_and(|system| system != message.system) {
            self.sessions = IdSet::default();
            self.routing.forget_sessions(|_| false, step.now());
        }
        if !self.seen.connections && OPENING_MESSAGES.iter().any(|name| message.name.ends_with(name)) {
            self.functions.beamlock.doubt();
            self.doubt_loop();
            self.reporting.iter_mut().for_each(|reporting| reporting.miss_report());
            self.stop_reporting(step);
        }
        for &fact in message.facts() {
            match fact {
                NasFact::InitialRegistration => self.register(record.non_3gpp, step),
                NasFact::SwitchOff => {
                    // The number of its protected copy may yet show that an answer was lost.
                    if self.is_numbered(record) {
                        self.requests.settle("the UE is switched off", &mut self.functions, step);
                    } else {
                        self.requests.release(step);
                    }
                    self.switch_off(step);
                }
                NasFact::Deregistered => {
                    let is_both = message.fields().any(|field| field == ("access_type", 3));
                    self.seen.history = true;
                    self.end_sessions(if is_both { 0 } else { self.other_access(record.non_3gpp) }, step);
                }
                NasFact::Non3gppDeregistered => {
                    self.seen.non_3gpp = true;
                    // A log of bare NAS does not show over which access a session was set up.
                    self.sessions.sure &= if record.carrier == Carrier::Nas { 0 } else { u128::MAX };
                    self.keep_sessions(!self.non_3gpp_sessions, step);
                }
                NasFact::SessionUp(id) => {
                    self.sessions.add(id, frame);
                    self.non_3gpp_sessions &= !IdSet::bit(id);
                    self.non_3gpp_sessions |= if record.non_3gpp { IdSet::bit(id) } else { 0 };
                }
                NasFact::SessionDown(id) => {
                    self.sessions.remove(id, frame);
                    self.with_loop(|loopback, around| loopback.lose_path(Bearer::Tunnel(id), around, step));
                    self.after_session_loss(step);
                }
                NasFact::SessionStatus(active) => {
                    let (active, other) = (u128::from(active), self.other_access(record.non_3gpp) & self.sessions.sure);
                    self.sessions =
                        IdSet { sure: self.sessions.sure & active | other, possible: active | other, since: frame };
                    self.routing.forget_sessions(|id| (active | other) & IdSet::bit(id) != 0, step.now());
                    if active == 0 {
                        self.after_session_loss(step);
                    }
                }
                _ => {}
            }
        }
        if message.inner.is_some() || message.message_type >= FIRST_SESSION_TYPE {
            self.manage_sessions(plain, message.system, step);
        } else if message.system == System::FiveGs && !record.non_3gpp {
            let revived = self.nssai.get_or_insert_default().read(message.message_type, plain);
            step.facts.extend(revived.map(Fact::NssaiRevived));
        }
    }

    fn manage_sessions(&mut self, plain: &[u8], system: System, step: &mut Step<'_>) {
        nas::session_messages(plain, |message| {
            self.routing.apply_nas(message, system, step.now());
            let test_mode = self.functions.test_mode;
            match message.step {
                SessionStep::RejectActivation(cause) if test_mode.is(Truth::Yes) => {
                    step.facts.push(Fact::BearerRejected { id: message.id, cause, activated: test_mode.since });
                }
                // The UE has taken a request that it should have discarded, or that the capture lacks.
                SessionStep::Accept if self.sessions.is_empty() => self.sessions = IdSet::default(),
                _ => {}
            }
        });
    }

    /// The sessions that are, or may be, of the other access than a message's.
    fn other_access(&self, non_3gpp: bool) -> u128 {
        match (self.seen.non_3gpp, non_3gpp) {
            (false, _) => 0,
            (true, true) => !self.non_3gpp_sessions,
            (true, false) => self.non_3gpp_sessions | !self.sessions.sure,
        }
    }

    /// An attach or initial registration. Only the first thing seen of a UE proves a switch-on.
    pub(super) fn register(&mut self, non_3gpp: bool, step: &mut Step<'_>) {
        if !(self.seen.history || self.seen.tmc || self.seen.registration) {
            self.functions = Functions::all_off(step.at.frame, "the UE was switched on");
            self.sessions = IdSet::empty(step.at.frame);
        } else if non_3gpp {
            // With no 3GPP connection, the UE may have been switched off and on.
            if self.connected != crate::Known::Yes {
                self.functions.reattach(step.at.frame);
            }
            self.keep_sessions(!self.non_3gpp_sessions, step);
        } else {
            self.functions.reattach(step.at.frame);
            self.end_sessions(self.other_access(false), step);
        }
        self.seen.registration = true;
        self.requests.seen_from_start |= !non_3gpp || !self.seen.history;
    }

    pub(super) fn switch_off(&mut self, step: &mut Step<'_>) {
        self.stop_reporting(step);
        self.end_loop(false, step);
        self.functions = Functions::all_off(step.at.frame, "the UE was switched off");
        (self.sessions, self.non_3gpp_sessions) = (IdSet::empty(step.at.frame), 0);
    }

    fn keep_sessions(&mut self, kept: u128, step: &Step<'_>) {
        self.sessions.keep_only(kept, step.at.frame);
        self.routing.forget_sessions(|id| kept & IdSet::bit(id) != 0, step.now());
    }

    fn end_sessions(&mut self, kept: u128, step: &mut Step<'_>) {
        self.keep_sessions(kept, step);
        self.with_loop(|loopback, _| loopback.interrupt(Reason::Excused(Excuse::InFlight), step));
        self.after_session_loss(step);
    }

    /// Where a lower layer shows bearers, it tells what becomes of loop A.
    fn after_session_loss(&mut self, step: &mut Step<'_>) {
        if self.sessions.is_empty() {
            self.with_loop(|loopback, _| loopback.end(false, step));
        }
        if self.sessions.sure == 0 || !self.seen.connections {
            self.doubt_loop();
        }
    }
}
