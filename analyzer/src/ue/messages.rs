//! What happens to each NAS message: counting, the envelope's rules, and the way to its handler.

use tmc_dissector::nas::SecurityHeader;
use tmc_dissector::security::Integrity;
use tmc_dissector::tmc::{self, MessageType, fields};
use tmc_dissector::{Direction, NasRecord, Stamp};

use super::Ue;
use super::fact::Truth;
use crate::checks::message::{check_message, is_defined};
use crate::scene::Scene;
use crate::{Edition, Finding, Known, Observation, Rule, Severity, Side, TmcSeen};

/// How far a message can be relied on to take effect.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Condition {
    Sound,
    /// The receiver may discard it for its envelope.
    Untrusted,
    /// It is not known what the receiver makes of it.
    Malformed,
}

impl Ue {
    pub(super) fn nas(&mut self, record: &NasRecord<'_>, scene: &mut Scene<'_>) {
        let message = record.tmc();
        let has = |fact| record.message.is_some_and(|message| message.facts().contains(&fact));
        let registers = has(tmc_dissector::nas::Fact::InitialRegistration) && !record.non_3gpp;
        if scene.run.is_none() || (registers && record.copy_of.is_none()) {
            self.finish_loop(scene);
            scene.begin_run();
        }
        if let Some(run) = scene.run {
            run.last_frame = scene.at.frame;
            run.tmc += u64::from(message.is_some() && record.copy_of.is_none());
            if has(tmc_dissector::nas::Fact::SwitchOff) {
                run.ending = crate::RunEnding::SwitchOff;
            }
        }
        if scene.is_chosen() {
            count(record, message.is_some(), scene);
        }
        let trusted = self.check_envelope(record, message, scene);
        if record.copy_of.is_some() {
            if !trusted && let Some(request) = message.and_then(|message| message.message_type()) {
                self.answers.waive_request(request);
            }
            return scene.show(Observation::Nas(record));
        }
        if record.direction == Some(Direction::Uplink) && record.plaintext.is_some() {
            self.answers.uplink_is_whole(&mut self.functions, scene);
        }
        if record.direction == Some(Direction::Downlink) && record.plaintext.is_some() {
            self.answers.downlink_is_whole(scene);
            // The set-up of this connection is not in the capture.
            if self.connected == Known::No && !record.non_3gpp {
                (self.connected, self.answers.seen_from_start) = (Known::Unknown, false);
                (self.resources, self.radio) = Default::default();
            }
        }
        match message {
            Some(message) => {
                let request = self.tmc(record, message, trusted, scene);
                scene.show(Observation::Tmc(&TmcSeen { record, message, request, state: self.state() }));
            }
            None => {
                scene.show(Observation::Nas(record));
                self.manage(record, scene);
            }
        }
    }

    /// Returns whether the receiver has to accept the message.
    fn check_envelope(&mut self, record: &NasRecord<'_>, tmc: Option<tmc::Message<'_>>, scene: &mut Scene<'_>) -> bool {
        let name = || record.name().unwrap_or("a NAS message");
        let fault = if record.integrity == Integrity::Failed {
            let text = format!("{} has a wrong MAC under a key that is proved right for this UE", name());
            let severity = if tmc.is_some() { Severity::Error } else { Severity::Note };
            Some(Finding { severity, ..Finding::new(Rule::IntegrityFailure, text) })
        } else if tmc.is_some() && record.real_envelope && record.header != SecurityHeader::CIPHERED {
            let header = record.header;
            let text = format!(
                "{} has security header type {} ({}); expected 2 (integrity protected and ciphered)",
                name(),
                header.0,
                header.name()
            );
            Some(Finding::new(Rule::UnprotectedMessage, text))
        } else {
            None
        };
        let Some(fault) = fault else {
            if tmc.is_some() && record.null_ciphered && !std::mem::replace(&mut self.seen.null_ciphering, true) {
                scene.raise(Finding::new(Rule::NullCiphering, "TMC travels under the null ciphering algorithm"));
            }
            return true;
        };
        scene.raise(Finding { side: Side::sending(record.direction), ..fault });
        false
    }

    /// Returns the request that the message answers.
    fn tmc(
        &mut self,
        record: &NasRecord<'_>,
        message: tmc::Message<'_>,
        trusted: bool,
        scene: &mut Scene<'_>,
    ) -> Option<Stamp> {
        self.seen.tmc = true;
        let edition = scene.settings.edition;
        let side = Side::sending(record.direction);
        let message_type = message.message_type().filter(|&message_type| is_defined(message_type, edition));
        let ignored = message.skip_indicator() != 0;
        if let (Some(due), Some(went)) = (message_type.and_then(MessageType::direction), record.direction)
            && due != went
            && !ignored
        {
            let way = |direction| if direction == Direction::Uplink { "UE to SS" } else { "SS to UE" };
            let text = format!("{message} goes from {}; expected {}", way(went), way(due));
            let clause = message_type.map_or(Rule::WrongDirection.clause(), MessageType::clause);
            scene.raise(Finding { side, ..Finding::new(Rule::WrongDirection, text).clause(clause) });
            message_type.and_then(MessageType::request).inspect(|&request| self.answers.waive_request(request));
            return None;
        }

        let mut condition = if trusted { Condition::Sound } else { Condition::Untrusted };
        for finding in check_message(&message, record.system, edition) {
            if finding.severity == Severity::Error
                || matches!(finding.rule, Rule::ModeNotIn5gs | Rule::MessageTruncated)
            {
                condition = Condition::Malformed;
            }
            scene.raise(Finding { side: if side == Side::Sender { finding.side } else { side }, ..finding });
        }
        match message_type.map(|message_type| (message_type, message_type.request())) {
            // A message with no type may be the answer that is due.
            None if message.message_type().is_none() && side == Side::Ue => self.answers.waive(),
            None => {}
            Some((_, Some(request))) if ignored => self.answers.waive_request(request),
            Some(_) if ignored => {}
            Some((_, Some(request))) => return self.answer(request, message, condition, scene),
            Some((request, None)) => self.request(request, message, record, condition, scene),
        }
        None
    }

    fn answer(
        &mut self,
        request: MessageType,
        message: tmc::Message<'_>,
        condition: Condition,
        scene: &mut Scene<'_>,
    ) -> Option<Stamp> {
        let asked = self.answers.take(request, scene);
        if let (MessageType::RSRPB_REQUEST, Some(reporting)) = (request, &mut self.reporting) {
            return Some(reporting.report(scene));
        }
        let functions = &mut self.functions;
        let unlocks_itself = request == MessageType::DEACTIVATE_BEAMLOCK
            && scene.settings.edition == Edition::V15_2
            && (std::mem::take(&mut functions.may_report_unlock) || !functions.beamlock.is(Truth::No));
        let unsolicited = asked.is_none() && !unlocks_itself && self.answers.unasked(request, scene);
        functions.confirm(request, asked.map(|asked| asked.frame), unsolicited, scene.at.frame);
        match request {
            MessageType::CLOSE_LOOP if asked.is_some() => {
                self.loopback.iter_mut().for_each(|loopback| loopback.confirm());
            }
            MessageType::MBMS_COUNTER_REQUEST if condition != Condition::Malformed && !unsolicited => {
                message.raw(&fields::MBMS_PACKET_COUNTER).inspect(|&value| self.counter(value, scene));
            }
            _ => {}
        }
        asked
    }

    /// TS 36.509 5.4.4a.1.
    fn counter(&mut self, value: u32, scene: &mut Scene<'_>) {
        let functions = &mut self.functions;
        let in_mode_c = functions.loop_mode.is_none_or(|mode| mode == tmc::LoopMode::C);
        if !in_mode_c || !matches!(functions.loop_closed.truth, Truth::Yes | Truth::Unknown) {
            return;
        }
        // A fall by more than half the range is a wrap.
        let fell = |&(last, _): &(u32, u64)| value < last && last - value <= u32::MAX / 2;
        if let Some((last, frame)) = functions.counter.replace((value, scene.at.frame)).filter(fell) {
            let text = format!("the MBMS packet counter is {value}; expected at least {last}, its last value");
            scene.raise(Finding::new(Rule::CounterDecreased, text).related([frame]));
        } else if let Some((lcid, Some(sent))) = functions.mtch
            && u64::from(value) > sent
        {
            let text = format!("the MBMS packet counter is {value}; expected at most the {sent} sent on MTCH {lcid}");
            let finding = Finding::new(Rule::LoopbackMismatch, text).clause("TS 36.509 5.4.4a.1");
            let fix = "Count each packet of the named MTCH once, from CLOSE UE TEST LOOP on.";
            scene.raise(Finding { fix, ..finding.related([functions.loop_closed.since]) });
            functions.mtch = None;
        }
    }
}

/// A message that stayed unreadable is counted once no deciphered copy can come any more.
fn count(record: &NasRecord<'_>, is_tmc: bool, scene: &mut Scene<'_>) {
    let counts = &mut scene.ledger.counts;
    let Some(plaintext) = record.plaintext else { return };
    counts.deciphered += u64::from(!plaintext.is_empty() && !record.pdu.as_ptr_range().contains(&plaintext.as_ptr()));
    counts.verified += u64::from(record.integrity == Integrity::Verified);
    if record.copy_of.is_none() {
        counts.nas += 1;
        counts.tmc += u64::from(is_tmc);
    }
}
