//! What the UE does with each TMC message and test command (clause 5 of TS 36.509 and TS 38.509).

use std::time::Duration;

use tmc_dissector::nas::SecurityHeader;
use tmc_dissector::security::Integrity;
use tmc_dissector::tmc::{LoopMode, Message, MessageType, fields};
use tmc_dissector::{Carrier, Direction, NasRecord, Stamp, System};

use super::fact::Silence;
use super::loopback::{Excuse, Loopback, Reason};
use super::requests::Debt;
use super::rsrpb::Reporting;
use super::{Command, Doubt, Fact, Functions, State, Step, Truth, Ue};
use crate::{Edition, Known};

/// The loopback buffer that every E-UTRA UE has, in octets (TS 36.509 5.4.2.1a).
const EUTRA_BUFFER: u64 = 60_000;

/// What NAS security has shown of a message, beside its record.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Envelope {
    /// Its COUNT, and the frame that used that up.
    pub reused_count: Option<(u32, u64)>,
    pub has_null_integrity: bool,
}

/// What the receiver has to do with a message, by its envelope.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Reception {
    Accepted,
    /// A log shows no protection, and may have stripped it.
    Doubtful,
    Discarded,
}

/// Whether the specification says what the UE does with a request.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Standing {
    Specified,
    Unspecified,
    /// It needs test mode, and that is off.
    WithoutTestMode,
}

/// The messages that a UE takes with no protection before security is on (TS 24.301 4.4.4.2, TS 24.501 4.4.4.2).
fn may_be_plain(message: &tmc_dissector::nas::Message) -> bool {
    let cause = || message.fields().find(|&(name, _)| name == "cause").map(|(_, cause)| cause);
    match (message.system, message.message_type) {
        (System::Eps, 0x46 | 0x52 | 0x54 | 0x55) | (System::FiveGs, 0x46 | 0x56 | 0x58 | 0x5a | 0x5b) => true,
        (System::Eps, 0x44 | 0x4b | 0x4e) => cause() != Some(25),
        (System::FiveGs, 0x44 | 0x4d) => !matches!(cause(), Some(76 | 78)),
        _ => false,
    }
}

impl Ue {
    #[inline]
    pub(crate) fn reception(&self, record: &NasRecord<'_>, envelope: Envelope, is_tmc: bool) -> Reception {
        let is_downlink = record.direction == Some(Direction::Downlink);
        let is_bare = record.header != SecurityHeader::CIPHERED;
        let is_unprotected = match record.message {
            _ if is_tmc => is_bare,
            Some(message) if is_downlink && record.header == SecurityHeader::PLAIN => {
                (self.is_secured && !record.non_3gpp) || !may_be_plain(message)
            }
            _ => false,
        };
        if record.integrity == Integrity::Failed
            || envelope.reused_count.is_some()
            || (record.real_envelope && is_unprotected)
        {
            Reception::Discarded
        } else if is_tmc && is_downlink && is_bare && self.seen.logged_envelope && record.copy_of.is_none() {
            Reception::Doubtful
        } else {
            Reception::Accepted
        }
    }

    /// A NAS record comes, before its message is applied.
    #[inline]
    pub(crate) fn arrive(&mut self, record: &NasRecord<'_>, reception: Reception, step: &mut Step<'_>) {
        let Some(direction) = record.direction else { return };
        self.requests.has_messages[direction as usize] = true;
        self.seen.numbers[direction as usize] |= record.header != SecurityHeader::PLAIN;
        let is_news = record.plaintext.is_some() && record.copy_of.is_none();
        self.seen.logged_envelope |= is_news && record.carrier == Carrier::Nas && record.header.is_ciphered();
        if direction == Direction::Uplink {
            self.heard = self.heard.max(Some(step.now()));
        } else if is_news {
            self.requests.downlink_is_whole(step);
            // The set-up of this connection is not in the capture.
            if self.connected == Known::No && !record.non_3gpp {
                (self.connected, self.requests.seen_from_start) = (Known::Unknown, false);
                (self.resources, self.radio) = Default::default();
            }
        }
        // SECURITY MODE COMPLETE is the one uplink message whose header says that its context is new.
        let is_usual = record.header == SecurityHeader::CIPHERED;
        let secures = match direction {
            Direction::Downlink => is_news && is_usual,
            Direction::Uplink => record.header.is_ciphered() && !is_usual,
        };
        self.is_secured |=
            secures && reception == Reception::Accepted && self.connected == Known::Yes && !record.non_3gpp;
    }

    /// The record's message has been applied. An uplink sequence number that shows no hole clears the capture.
    #[inline]
    pub(crate) fn depart(&mut self, record: &NasRecord<'_>, step: &mut Step<'_>) {
        if record.direction == Some(Direction::Uplink) && record.plaintext.is_some() && self.is_numbered(record) {
            self.requests.uplink_is_whole(&mut self.functions, step);
        }
    }

    /// Whether an uplink record has its sequence number, or none can be expected.
    pub(super) fn is_numbered(&self, record: &NasRecord<'_>) -> bool {
        record.header != SecurityHeader::PLAIN || !self.seen.numbers[Direction::Uplink as usize]
    }

    /// The UE has refused a command, so its test functions are as `before` it.
    pub(crate) fn undo_command(&mut self, before: Functions) {
        if !before.loop_closed.is(Truth::No) && self.functions.loop_closed.is(Truth::No) {
            self.doubt_data(Doubt::LoopUnknown);
        }
        (self.functions, self.sessions) = (before, Default::default());
    }

    /// A TMC message comes, whatever it is.
    pub(crate) fn note_tmc(&mut self, direction: Option<Direction>) {
        self.seen.tmc = true;
        direction.inspect(|&direction| self.requests.has_messages[direction as usize] = true);
    }

    /// No answer is owed any more to the last request of this type, or with `None` to any.
    pub(crate) fn waive(&mut self, request: Option<MessageType>) {
        self.requests.waive(request);
    }

    /// A request comes, before it is ruled on.
    pub(crate) fn announce(&mut self, request: MessageType, step: &mut Step<'_>) {
        self.requests.repeat(request, &mut self.functions, step);
    }

    pub(crate) fn request(
        &mut self,
        request: MessageType,
        message: Message<'_>,
        reception: Reception,
        standing: Standing,
        step: &mut Step<'_>,
    ) {
        let frame = step.at.frame;
        // Both requests that have a mode start with it.
        let mode = message.octets().get(2).copied().map(LoopMode);
        let is_specified = standing == Standing::Specified && reception != Reception::Discarded;
        let needs_loop_state =
            [MessageType::CLOSE_LOOP, MessageType::OPEN_LOOP, MessageType::MBMS_COUNTER_REQUEST].contains(&request);
        let debt = match (reception, self.functions.reattached) {
            _ if !is_specified => Debt::Optional,
            (Reception::Doubtful, _) => Debt::Excused(Silence::Unprotected, 0),
            (_, Some(attach)) if needs_loop_state => Debt::Excused(Silence::PowerCycle, attach),
            _ => Debt::Owed,
        };
        if standing == Standing::WithoutTestMode {
            self.functions.test_mode = State::new(Truth::Unspecified, frame, "");
        }
        let is_discarded = reception == Reception::Discarded;
        match request {
            MessageType::CLOSE_LOOP if is_discarded && self.functions.loop_closed.is(Truth::Yes) => {}
            MessageType::CLOSE_LOOP => self.close(message, mode, is_specified, step),
            MessageType::RSRPB_REQUEST if !is_discarded || self.reporting.is_none() => {
                let object = message.raw(&fields::MEAS_OBJECT_ID).filter(|_| is_specified);
                let settings = object.and_then(|id| self.radio.as_ref()?.reporting(id as u8));
                let new = Reporting::new(settings, self.reporting.as_ref(), step);
                self.stop_reporting(step);
                self.reporting = Some(new);
            }
            _ if is_discarded => {}
            MessageType::ACTIVATE_TEST_MODE => self.functions.announced_mode = mode.filter(|_| is_specified),
            MessageType::OPEN_LOOP => {
                self.opened_after_release = self.released_in_mode_b.map(|_| frame);
                self.end_loop(false, step);
            }
            MessageType::DEACTIVATE_TEST_MODE => {
                self.stop_reporting(step);
                self.end_loop(false, step);
            }
            MessageType::NSSAI_DELETE_REQUEST if is_specified => {
                self.nssai.get_or_insert_default().delete(message, frame)
            }
            _ => {}
        }
        for (state, truth, cause) in self.functions.touched(request) {
            *state = match is_discarded {
                true => State { is_contested: true, ..*state },
                false => State::new(if is_specified { truth } else { Truth::Unspecified }, frame, cause),
            };
        }
        if request.response().is_some() {
            let reporting = self.reporting.as_ref().filter(|_| request == MessageType::RSRPB_REQUEST);
            self.requests.expect(request, debt, reporting.map_or(Duration::ZERO, |own| own.first_within), step);
        }
    }

    fn close(&mut self, message: Message<'_>, mode: Option<LoopMode>, is_specified: bool, step: &mut Step<'_>) {
        let was_closed = self.functions.loop_closed.is_plainly(Truth::Yes);
        let mut new = match mode {
            Some(LoopMode::A) => {
                let drbs = self.radio.as_ref().map(|radio| radio.two_way_drbs()).unwrap_or_default();
                Some(Box::new(Loopback::mode_a(message.lb_setups(), drbs, self.resources, step)))
            }
            Some(LoopMode::B) => {
                Some(Box::new(Loopback::mode_b(message.raw(&fields::IP_PDU_DELAY).unwrap_or(0), step)))
            }
            _ => None,
        };
        self.finish_loop(Reason::Excused(Excuse::InFlight), new.as_deref_mut(), step);
        let lcid = (is_specified && mode == Some(LoopMode::C)).then(|| message.raw(&fields::MTCH_LCID)).flatten();
        // CLOSE UE TEST LOOP may have waited behind a hole, while packets went by uncounted.
        let lcid = lcid.filter(|_| self.last_mbms_frame < step.at.frame);
        (self.functions.counter, self.functions.mtch) = (None, lcid.map(|lcid| (lcid as u8, None)));
        self.functions.loop_mode = mode.filter(|_| !was_closed);
        let Some(mut loopback) = new else { return };
        if let Some(radio) = &self.radio {
            // Whether the UE scales the other RAT's bearer of that identity is its own affair.
            let unclear = message.lb_setups().filter(|&entry| radio.lacks(entry) || radio.is_of_other_rat(entry));
            unclear.for_each(|entry| loopback.doubt_size(entry.drb));
        }
        // With no RRC, a UE in EPS may be on E-UTRA alone.
        if self.radio.as_ref().map_or(self.system == Some(System::Eps), |radio| radio.is_eutra_only()) {
            loopback.limit_buffer(EUTRA_BUFFER);
        }
        loopback.follow_data(self.unlooped_data, self.seen.downlink_tunnel, step);
        if !is_specified {
            loopback.stop_judging(Reason::Excused(Excuse::Unspecified));
        }
        self.routing.is_looping = loopback.is_mode_b();
        self.loopback = Some(loopback);
    }

    /// Returns the request that it answers.
    pub(crate) fn answer(
        &mut self,
        request: MessageType,
        message: Message<'_>,
        is_sound: bool,
        step: &mut Step<'_>,
    ) -> Option<Stamp> {
        let asked = self.requests.take(request, step);
        if let (MessageType::RSRPB_REQUEST, Some(reporting)) = (request, &mut self.reporting) {
            return Some(reporting.report(step));
        }
        let functions = &mut self.functions;
        let unlocks_itself = request == MessageType::DEACTIVATE_BEAMLOCK
            && step.edition == Edition::V15_2
            && (std::mem::take(&mut functions.may_report_unlock) || !functions.beamlock.is(Truth::No));
        let unsolicited = asked.is_none() && !unlocks_itself && self.requests.unasked(request, step);
        functions.confirm(request, asked.map(|asked| asked.frame), unsolicited, step.at.frame);
        let is_open = functions.loop_closed.is(Truth::No);
        match request {
            MessageType::CLOSE_LOOP if asked.is_some() => self.with_loop(|loopback, _| loopback.confirm()),
            MessageType::OPEN_LOOP | MessageType::DEACTIVATE_TEST_MODE if asked.is_some() && is_open => {
                self.settle_release(None, step);
                self.end_loop(true, step);
            }
            // The capture lacks a request that has changed the loop, or the UE acts unasked.
            MessageType::CLOSE_LOOP | MessageType::OPEN_LOOP | MessageType::DEACTIVATE_TEST_MODE if asked.is_none() => {
                self.doubt_data(Doubt::Signalling);
            }
            MessageType::MBMS_COUNTER_REQUEST if is_sound && !unsolicited => {
                message.raw(&fields::MBMS_PACKET_COUNTER).inspect(|&value| self.counter(value, step));
            }
            _ => {}
        }
        asked
    }

    /// TS 36.509 5.4.4a.1.
    fn counter(&mut self, value: u32, step: &mut Step<'_>) {
        let functions = &mut self.functions;
        let in_mode_c = functions.loop_mode.is_none_or(|mode| mode == LoopMode::C);
        if !in_mode_c || !matches!(functions.loop_closed.truth, Truth::Yes | Truth::Unknown) {
            return;
        }
        // A fall by more than half the range is a wrap.
        let fell = |&(last, _): &(u32, u64)| value < last && last - value <= u32::MAX / 2;
        if let Some((last, last_frame)) = functions.counter.replace((value, step.at.frame)).filter(fell) {
            step.facts.push(Fact::CounterFell { value, last, last_frame });
        } else if let Some((lcid, Some(sent))) =
            functions.mtch.take_if(|(_, sent)| sent.is_some_and(|sent| u64::from(value) > sent))
        {
            step.facts.push(Fact::CounterExceeds { value, sent, lcid, closed: functions.loop_closed.since });
        }
    }

    /// An AT or MMI command. One that `is_faulty` leaves open what it touches.
    pub(crate) fn command(&mut self, command: Command, is_faulty: bool, step: &mut Step<'_>) {
        let frame = step.at.frame;
        let state = |is_on, cause| match (is_faulty, is_on) {
            (true, _) => State::new(Truth::Unspecified, frame, ""),
            (false, is_on) => State::new(if is_on { Truth::Yes } else { Truth::No }, frame, cause),
        };
        match command {
            Command::SwitchOn if !(self.seen.history || self.seen.tmc || self.seen.registration) => {
                self.functions = Functions::all_off(frame, "the UE was switched on");
            }
            Command::SwitchOff | Command::RadioOff => {
                self.requests.release(step);
                if command == Command::SwitchOff {
                    self.switch_off(step);
                } else {
                    self.functions.reattach(frame);
                    self.doubt_data(Doubt::LoopUnknown);
                }
            }
            Command::TestMode(is_on) => {
                self.functions.test_mode =
                    State::new(if is_on { Truth::Yes } else { Truth::No }, frame, "+CATM=0 was sent");
                (self.functions.announced_mode, self.functions.reattached) = (is_on.then_some(LoopMode::E), None);
                if !is_on {
                    self.functions.loop_closed.end(frame, "+CATM=0 was sent");
                    self.end_loop(false, step);
                }
            }
            Command::LoopE(closes) => {
                self.functions.loop_closed = state(closes, "+CCUTLE=1 was sent");
                self.functions.loop_mode = Some(LoopMode::E);
                self.end_loop(false, step);
            }
            Command::Malformed { name: "+CATM", .. } => self.functions.test_mode = state(true, ""),
            Command::Malformed { name: "+CCUTLE", .. } => self.functions.loop_closed = state(true, ""),
            _ => {}
        }
        if is_faulty && command.is_test() && command != Command::TestMode(false) {
            self.functions.test_mode.is_contested = true;
        }
        self.seen.tmc |= command.is_test();
    }
}
