//! Each request's preconditions and effects (clause 5 of TS 36.509 and TS 38.509).

use tmc_dissector::NasRecord;
use tmc_dissector::tmc::{LoopMode, Message, MessageType, fields};

use super::fact::{Fact, IdSet, Truth};
use super::messages::Condition;
use super::rsrpb::Reporting;
use super::{Functions, Ue};
use crate::loopback::{Ending, Loopback};
use crate::scene::Scene;
use crate::{Edition, Finding, Rule};

/// MAX_ModeA_LB_entities (TS 36.509 7.2).
const MAX_LOOPED_DRBS: u32 = 8;

/// What the specification makes of a request in the UE's present state.
enum Ruling {
    Specified,
    /// It is unspecified, or may be, through a fault that is already reported.
    Open,
    Fault(Box<Finding>),
}

fn fault(rule: Rule, message: String, related: impl IntoIterator<Item = u64>) -> Ruling {
    Ruling::Fault(Box::new(Finding::new(rule, message).related(related)))
}

impl Ruling {
    fn resting_on(facts: &[Fact]) -> Self {
        if facts.iter().any(|fact| fact.is(Truth::Unspecified)) { Self::Open } else { Self::Specified }
    }
}

impl Functions {
    /// The facts that a request settles, each with its new truth and the cause to give for that.
    fn touched(&mut self, request: MessageType) -> impl Iterator<Item = (&mut Fact, Truth, &'static str)> {
        let Self { test_mode, loop_closed, beamlock, .. } = self;
        const DEACTIVATED: &str = "DEACTIVATE TEST MODE was sent";
        let (first, second) = match request {
            MessageType::ACTIVATE_TEST_MODE => (Some((test_mode, Truth::Yes, "")), None),
            MessageType::DEACTIVATE_TEST_MODE => {
                (Some((test_mode, Truth::No, DEACTIVATED)), Some((loop_closed, Truth::No, DEACTIVATED)))
            }
            MessageType::CLOSE_LOOP => (Some((loop_closed, Truth::Yes, "")), None),
            MessageType::OPEN_LOOP => (Some((loop_closed, Truth::No, "OPEN UE TEST LOOP was sent")), None),
            MessageType::ACTIVATE_BEAMLOCK => (Some((beamlock, Truth::Yes, "")), None),
            MessageType::DEACTIVATE_BEAMLOCK => (Some((beamlock, Truth::No, "the lock was deactivated")), None),
            _ => (None, None),
        };
        first.into_iter().chain(second)
    }

    /// An answer settles what its request, on frame `asked`, left open.
    pub(super) fn confirm(&mut self, request: MessageType, asked: Option<u64>, unsolicited: bool, frame: u64) {
        for (fact, truth, cause) in self.touched(request) {
            match asked {
                Some(asked) if fact.since == asked => *fact = Fact::new(truth, asked, cause),
                Some(_) => {}
                None if fact.is(truth) => {}
                None => *fact = Fact::new(if unsolicited { Truth::Unspecified } else { truth }, frame, cause),
            }
        }
        if asked.is_none() && request == MessageType::CLOSE_LOOP && self.loop_closed.since == frame {
            (self.loop_mode, self.counter) = (None, None);
        }
    }

    /// The request on frame `asked` got no answer, so it may not have taken effect.
    pub(super) fn unsettle(&mut self, request: MessageType, asked: u64) {
        self.touched(request).filter(|(fact, ..)| fact.since == asked).for_each(|(fact, ..)| {
            fact.truth = Truth::Unspecified;
        });
    }
}

impl Ue {
    pub(super) fn request(
        &mut self,
        request: MessageType,
        message: Message<'_>,
        record: &NasRecord<'_>,
        condition: Condition,
        scene: &mut Scene<'_>,
    ) {
        let frame = scene.at.frame;
        self.answers.repeat(request, &mut self.functions, scene);
        // Both requests that have a mode start with it.
        let mode = message.octets().get(2).copied().map(LoopMode);
        let ruling = match request {
            _ if condition == Condition::Malformed => Ruling::Open,
            MessageType::ACTIVATE_TEST_MODE => self.may_activate(mode),
            MessageType::DEACTIVATE_TEST_MODE => self.may_deactivate(scene),
            MessageType::CLOSE_LOOP => mode.map_or(Ruling::Open, |mode| self.may_close(mode, record)),
            MessageType::OPEN_LOOP => self.may_open(),
            MessageType::MBMS_COUNTER_REQUEST => self.may_count(request, &[LoopMode::C]),
            MessageType::PROSE_COUNTER_REQUEST => self.may_count(request, &[LoopMode::D, LoopMode::E]),
            MessageType::SCPTM_COUNTER_REQUEST => self.may_count(request, &[LoopMode::F]),
            MessageType::ACTIVATE_BEAMLOCK => self.needs_fr2(request, "TS 38.509 5.4.2.2"),
            MessageType::DEACTIVATE_BEAMLOCK => self.may_unlock(),
            MessageType::RSRPB_REQUEST => self.may_report(message, scene.settings.edition),
            _ => Ruling::Specified,
        };
        let specified = matches!(ruling, Ruling::Specified) && condition == Condition::Sound;
        if let Ruling::Fault(finding) = ruling {
            if finding.rule == Rule::CloseWithoutTestMode {
                self.functions.test_mode = Fact::new(Truth::Unspecified, frame, "");
            }
            scene.raise(*finding);
        }
        match request {
            MessageType::ACTIVATE_TEST_MODE => self.functions.announced_mode = mode.filter(|_| specified),
            MessageType::CLOSE_LOOP => self.close(message, mode, specified, record, scene),
            MessageType::OPEN_LOOP | MessageType::DEACTIVATE_TEST_MODE => self.end_loop(Ending::Certain, scene),
            MessageType::RSRPB_REQUEST => {
                let object = message.raw(&fields::MEAS_OBJECT_ID).filter(|_| specified);
                let settings = object.and_then(|id| self.radio.as_ref()?.reporting(id as u8));
                self.reporting = Some(Reporting::new(settings, self.reporting.take(), scene));
            }
            _ => {}
        }
        for (fact, truth, cause) in self.functions.touched(request) {
            *fact = Fact::new(if specified { truth } else { Truth::Unspecified }, frame, cause);
        }
        if request.response().is_some() {
            self.answers.expect(request, specified, scene);
        }
    }

    /// The DRBs where RRC shows them, else the E-RABs or PDU session resources.
    fn bearers(&self) -> IdSet {
        let drbs = self.radio.as_ref().map(|radio| radio.two_way_drbs());
        drbs.filter(|drbs| drbs.is_exact() || drbs.sure != 0).unwrap_or(self.resources)
    }

    fn may_activate(&self, mode: Option<LoopMode>) -> Ruling {
        let (sessions, bearers) = (self.sessions, self.bearers());
        let since = match () {
            () if sessions.sure != 0 => sessions.since,
            () if bearers.sure != 0 && !sessions.is_empty() => bearers.since,
            () => return Ruling::Specified,
        };
        // Whether the condition holds for the later modes is not confirmed.
        if mode.is_some_and(|mode| mode.0 > LoopMode::C.0) {
            return Ruling::Open;
        }
        let what = if self.system == Some(tmc_dissector::System::Eps) { "default EPS bearer" } else { "PDU session" };
        let text = format!("ACTIVATE TEST MODE comes with a {what} in place; expected it before the first one");
        fault(Rule::ActivateWithBearer, text, [since])
    }

    /// The UE has to answer even so (TS 36.509 5.3.3.3).
    fn may_deactivate(&self, scene: &mut Scene<'_>) -> Ruling {
        let Fact { truth, since, cause } = self.functions.test_mode;
        if truth == Truth::No {
            let text = format!("DEACTIVATE TEST MODE comes with test mode off since {cause}; expected it active");
            scene.raise(Finding::new(Rule::DeactivateWithoutTestMode, text).related([since]));
        }
        Ruling::Specified
    }

    fn may_close(&self, mode: LoopMode, record: &NasRecord<'_>) -> Ruling {
        let Functions { test_mode, loop_closed, loop_mode, .. } = self.functions;
        let text = |rest: String| format!("CLOSE UE TEST LOOP (mode {mode}) comes with {rest}");
        if test_mode.is(Truth::No) {
            let rest = format!("test mode off since {}; expected ACTIVATE TEST MODE first", test_mode.cause);
            return fault(Rule::CloseWithoutTestMode, text(rest), [test_mode.since]);
        }
        if loop_closed.is(Truth::Yes) {
            let which = loop_mode.map_or("a loop".into(), |mode| format!("loop {mode}"));
            let rest = format!("{which} already closed; expected OPEN UE TEST LOOP first");
            return fault(Rule::CloseWhileClosed, text(rest), [loop_closed.since]);
        }
        let (sessions, bearers) = (self.sessions, if record.non_3gpp { IdSet::default() } else { self.bearers() });
        // A core that sets up no resources at all shows nothing by their absence.
        let shows_bearers = self.seen.resources || self.radio.as_ref().is_some_and(|radio| radio.drbs.is_exact());
        let missing = match mode {
            LoopMode::A if bearers.is_empty() && shows_bearers => Some(("bi-directional radio bearer", bearers.since)),
            LoopMode::A | LoopMode::B if sessions.is_empty() && bearers.sure == 0 => {
                Some(("EPS bearer or PDU session", sessions.since))
            }
            _ => None,
        };
        if let Some((what, since)) = missing {
            return fault(Rule::CloseWithoutBearer, text(format!("no {what}; expected at least one")), [since]);
        }
        let count = bearers.sure.count_ones();
        if mode == LoopMode::A && count > MAX_LOOPED_DRBS {
            let rest = format!("{count} bearers established; expected at most {MAX_LOOPED_DRBS}");
            return fault(Rule::TooManyDrbs, text(rest), [bearers.since]);
        }
        Ruling::resting_on(&[test_mode, loop_closed])
    }

    fn close(
        &mut self,
        message: Message<'_>,
        mode: Option<LoopMode>,
        specified: bool,
        record: &NasRecord<'_>,
        scene: &mut Scene<'_>,
    ) {
        let was_closed = self.functions.loop_closed.is(Truth::Yes);
        self.end_loop(Ending::Unclear("another CLOSE UE TEST LOOP came"), scene);
        self.finish_loop(scene);
        let Functions { test_mode, announced_mode, .. } = self.functions;
        self.functions.loop_mode = mode.filter(|_| !was_closed);
        let Some(mode) = mode else { return };
        if let Some(announced) = announced_mode.filter(|&announced| specified && announced != mode) {
            let text = format!("CLOSE UE TEST LOOP names mode {mode}, and ACTIVATE TEST MODE named mode {announced}");
            scene.raise(Finding::new(Rule::LoopModeMismatch, text).related([test_mode.since]));
        }
        let mut loopback = match mode {
            LoopMode::A => {
                let drbs = self.radio.as_ref().map(|radio| radio.two_way_drbs()).unwrap_or_default();
                let mut loopback = Loopback::mode_a(message.lb_setups(), drbs, self.resources, scene);
                if let Some(radio) = self.radio.as_ref().filter(|_| specified) {
                    let mut named = 0;
                    for entry in message.lb_setups().filter(|&entry| radio.lacks(entry)) {
                        // Whether the UE scales the other RAT's bearer of that identity is its own affair.
                        loopback.leave_out(entry.drb);
                        if named & IdSet::bit(entry.drb) != 0 {
                            continue;
                        }
                        named |= IdSet::bit(entry.drb);
                        let (rat, drb, known) = (if entry.nr { "NR" } else { "E-UTRA" }, entry.drb, radio.drbs.list());
                        let other = if radio.drbs.lacks(drb) { "" } else { ", of the other RAT" };
                        let text = format!("CLOSE UE TEST LOOP names {rat} DRB {drb}; established: {known}{other}");
                        scene.raise(Finding::new(Rule::UnknownDrb, text).related([radio.drbs.since]));
                    }
                }
                loopback
            }
            LoopMode::B => Loopback::mode_b(message.raw(&fields::IP_PDU_DELAY).unwrap_or(0), record.system, scene),
            _ => {
                let lcid = message.raw(&fields::MTCH_LCID).filter(|_| specified);
                self.functions.mtch = lcid.map(|lcid| (lcid as u8, None));
                return;
            }
        };
        if self.radio.as_ref().is_some_and(|radio| radio.is_eutra_only()) {
            loopback.limit_buffer();
        }
        self.unlooped_data.inspect(|&last| loopback.follow_data(last));
        if !specified {
            loopback.stop_judging("the UE's behaviour after this CLOSE UE TEST LOOP is unspecified", scene);
        }
        self.loopback = Some(Box::new(loopback));
    }

    fn may_open(&self) -> Ruling {
        let closed = self.functions.loop_closed;
        if closed.is(Truth::No) {
            let text = format!("OPEN UE TEST LOOP needs a closed loop, and there is none since {}", closed.cause);
            return fault(Rule::OpenWithoutLoop, text, [closed.since]);
        }
        Ruling::resting_on(&[closed])
    }

    fn may_count(&self, request: MessageType, modes: &[LoopMode]) -> Ruling {
        let Functions { loop_closed, loop_mode, .. } = self.functions;
        let state = match (loop_closed.truth, loop_mode) {
            (Truth::No, _) => "no loop closed".into(),
            (Truth::Yes, Some(mode)) if !modes.contains(&mode) => format!("loop {mode} closed"),
            _ => return Ruling::resting_on(&[loop_closed]),
        };
        let modes: Vec<_> = modes.iter().map(LoopMode::to_string).collect();
        let text = format!("{request} comes with {state}; expected mode {}", modes.join(" or "));
        fault(Rule::CounterWithoutModeC, text, [loop_closed.since])
    }

    fn needs_fr2(&self, request: MessageType, clause: &'static str) -> Ruling {
        let Some(frames) = self.radio.as_ref().and_then(|radio| radio.outside_fr2()) else { return Ruling::Specified };
        let text = format!("{request} comes with no serving cell in FR2; expected at least one");
        Ruling::Fault(Box::new(Finding::new(Rule::NotFr2, text).clause(clause).related(frames)))
    }

    fn may_unlock(&self) -> Ruling {
        let lock = self.functions.beamlock;
        if lock.is(Truth::No) {
            let text = format!("DEACTIVATE BEAMLOCK needs a locked beam, and there is none since {}", lock.cause);
            return fault(Rule::BeamlockNotActive, text, [lock.since]);
        }
        // The lock's activation outside FR2 has been reported, or the FR2 cell has gone since.
        match self.radio.as_ref().and_then(|radio| radio.outside_fr2()) {
            Some(_) => Ruling::Open,
            None => Ruling::resting_on(&[lock]),
        }
    }

    fn may_report(&self, message: Message<'_>, edition: Edition) -> Ruling {
        let objects = self.radio.as_ref().map(|radio| radio.objects()).unwrap_or_default();
        let id = message.raw(&fields::MEAS_OBJECT_ID).unwrap_or(0) as u8;
        match self.needs_fr2(MessageType::RSRPB_REQUEST, "TS 38.509 5.5.3") {
            Ruling::Specified if objects.lacks(id) && edition != Edition::V15_2 => {
                let text = format!("SS-RSRPB REPORT REQUEST names measObjectId {id}; configured: {}", objects.list());
                fault(Rule::UnknownMeasObject, text, [objects.since])
            }
            ruling => ruling,
        }
    }
}
