//! Takes one UE's events through the rules and the model, and cuts them into runs.

use tmc_dissector::nas::Fact as NasFact;
use tmc_dissector::security::Integrity;
use tmc_dissector::tmc::{self, LoopMode, MessageType};
use tmc_dissector::{Bearer, Direction, Event, NasNote, NasRecord, Release, Stamp, Unreadable, rrc};

use crate::clock::Moment;
use crate::context::{Context, OpenRun};
use crate::model::{Command, Envelope, Functions, Reception, Standing, Step, Ue};
use crate::rules::{self, Ruling, capture, commands, fr2, message, protection, test_mode};
use crate::{Observation, Rule, Run, RunEnding, Severity, Side, TmcSeen, UeState};

/// One event's place, as the model and the rules each need it.
pub(crate) struct Visit<'a> {
    pub step: Step<'a>,
    pub context: Context<'a>,
}

impl Visit<'_> {
    pub(crate) fn set_place(&mut self, at: Stamp) {
        (self.step.at, self.context.at) = (at, at);
    }

    /// Hands the rules what the model has found.
    #[inline]
    fn judge(&mut self) {
        if !self.step.facts.is_empty() {
            self.step.facts.drain(..).for_each(|fact| rules::judge(fact, &mut self.context));
        }
    }
}

#[derive(Default)]
pub(crate) struct UeAudit {
    model: Ue,
    /// What has been told of the NAS record or the tunnelled packet that comes next.
    envelope: Envelope,
    qfi: Option<u8>,
    /// The last RRC message, where it should not carry TMC, and its frame.
    unfit_carrier: Option<(&'static str, u64)>,
    /// The frame of the request for a connection that has had no NAS yet.
    connection_request: Option<u64>,
    /// Whether the run has had nothing but attach requests, so that another is a retransmission.
    is_attaching: bool,
    /// The causes that `unreadable-nas` has been raised for in this run.
    unreadable: Vec<Unreadable>,
    /// What stood before the last command line, while its result has not come.
    before_command: Option<Box<BeforeCommand>>,
    shown: UeState,
}

struct BeforeCommand {
    frame: u64,
    functions: Functions,
    ending: Option<RunEnding>,
    /// Whether it is a test command that has no finding.
    is_sound_test: bool,
}

impl UeAudit {
    #[inline]
    pub(crate) fn event(&mut self, event: Event<'_>, visit: &mut Visit<'_>) {
        let Visit { step, context } = visit;
        let (model, frame) = (&mut self.model, step.at.frame);
        let mut is_of_run = true;
        match event {
            Event::Nas(record) => self.nas(record, visit),
            Event::NasNote(NasNote::ReusedCount { count, first_frame }) => {
                return self.envelope.reused_count = Some((count, first_frame));
            }
            Event::NasNote(NasNote::NullIntegrity) => return self.envelope.has_null_integrity = true,
            Event::Command(line) => self.command(line, visit),
            Event::Cell(cell) => return model.cell(cell, frame),
            Event::Rrc(message) => {
                is_of_run =
                    !matches!(message.kind, rrc::Kind::SetupRequest | rrc::Kind::Setup | rrc::Kind::SetupComplete);
                if is_of_run {
                    context.show(Observation::Rrc(message))
                } else {
                    context.show_always(Observation::Rrc(message))
                }
                self.connection_request =
                    if message.kind == rrc::Kind::SetupRequest { Some(frame) } else { self.connection_request };
                self.unfit_carrier = protection::unfit_carrier(message).map(|name| (name, frame));
                model.rrc(message, step);
            }
            Event::Connected(carrier) => {
                is_of_run = false;
                model.connect(carrier, step);
            }
            Event::Released(release) => {
                is_of_run = release != Release::Implied;
                if release == Release::OutOfSight {
                    context.show(Observation::Gap(None));
                }
                model.release(release, step);
            }
            Event::LinkLost => model.lose_link(true, step),
            Event::Resumed => model.resume(step),
            Event::ResourceUp(id) => model.resource(id, true, step),
            Event::ResourceDown(id) => model.resource(id, false, step),
            Event::ResourcesUnknown => model.lose_bearers(step),
            Event::QosFlow(qfi) => return self.qfi = Some(qfi),
            Event::Sdu(sdu) => model.sdu(sdu, step),
            Event::Data(data) => {
                context.show(Observation::Data(data));
                if matches!(data.bearer, Bearer::Drb(_)) {
                    return;
                }
                model.tunnelled(data, self.qfi.take(), step);
            }
            Event::Layer2(note) => model.layer2(note, step),
            Event::DataGap(bearer, direction, gap) => model.data_gap(bearer, direction, gap, step),
            Event::MbmsPacket(lcid) => return model.mbms_packet(lcid, frame),
            Event::Gap(direction) => {
                context.show(Observation::Gap(direction));
                model.gap(direction, step);
            }
            Event::NasMissing(direction) => context.note_loss(capture::nas_missing(direction).on(frame)),
            Event::Undelivered => model.undelivered(step),
            Event::Unreadable(cause) => self.unreadable(cause, context),
            Event::Identified(imsi) => return context.show_always(Observation::Identified(imsi)),
            Event::Gone => {
                self.finish(visit);
                return visit.context.show_always(Observation::Gone);
            }
            _ => return,
        }
        if let Some(open) = visit.context.run.as_mut().filter(|_| is_of_run) {
            open.run.last_frame = open.run.last_frame.max(frame);
        }
        self.conclude(visit);
    }

    #[inline]
    fn conclude(&mut self, visit: &mut Visit<'_>) {
        visit.judge();
        let state = self.model.state();
        if std::mem::replace(&mut self.shown, state) != state {
            visit.context.show(Observation::State(state));
        }
    }

    fn end_run(&mut self, visit: &mut Visit<'_>) {
        if visit.context.run.is_some() {
            self.model.end_run(&mut visit.step);
            visit.judge();
            visit.context.end_run(RunEnding::NextRun);
        }
        self.unreadable.clear();
    }

    /// A run begins at an attach or initial registration, and at TMC that follows a switch-off with none.
    #[inline]
    fn place_in_run(&mut self, record: &NasRecord<'_>, is_tmc: bool, visit: &mut Visit<'_>) {
        let facts = record.message.map_or(&[][..], |message| message.facts());
        let attaches = facts.contains(&NasFact::InitialRegistration);
        let ending = visit.context.run.as_ref().map(|open| open.run.ending);
        let begins = match ending {
            None => true,
            Some(RunEnding::CaptureEnd) => attaches && !record.non_3gpp && !self.is_attaching,
            Some(_) => attaches || (is_tmc && record.direction != Some(Direction::Uplink)),
        };
        let first_frame = self.connection_request.take().unwrap_or(visit.step.at.frame);
        if begins {
            self.end_run(visit);
            visit.context.begin_run(first_frame);
        }
        self.is_attaching = attaches;
        let run = visit.context.run();
        run.tmc += u64::from(is_tmc);
        if facts.contains(&NasFact::SwitchOff) {
            run.ending = RunEnding::SwitchOff;
        }
    }

    #[inline]
    fn nas(&mut self, record: &NasRecord<'_>, visit: &mut Visit<'_>) {
        let (message, envelope) = (record.tmc(), std::mem::take(&mut self.envelope));
        if record.copy_of.is_none() {
            self.place_in_run(record, message.is_some(), visit);
        }
        let Visit { step, context } = visit;
        if context.is_chosen() {
            count(record, message.is_some(), context);
        }
        protection::check_envelope(record, envelope, message.is_some(), context);
        let reception = self.model.reception(record, envelope, message.is_some());
        // The UE has sent what it sent, whatever the SS makes of it.
        let is_void = reception == Reception::Discarded && record.direction != Some(Direction::Uplink);
        self.model.arrive(record, reception, step);
        if is_void {
            context.show(Observation::Discarded);
        }
        if let Some((carrier, _)) = self.unfit_carrier.filter(|&(_, frame)| message.is_some() && frame == step.at.frame)
        {
            context.raise(protection::outside_transfer(record, carrier));
        }
        match message {
            _ if record.copy_of.is_some() => {
                if let Some(request) = message.and_then(|message| message.message_type()).filter(|_| is_void) {
                    self.model.waive(Some(request));
                }
                context.show(Observation::Nas(record));
            }
            Some(message) => {
                let request = self.tmc(record, message, reception, visit);
                visit.judge();
                visit.context.show(Observation::Tmc(&TmcSeen { record, message, request, state: self.model.state() }));
            }
            None => {
                context.show(Observation::Nas(record));
                if !is_void {
                    self.model.manage(record, step);
                }
            }
        }
        self.model.depart(record, &mut visit.step);
    }

    /// Returns the request that the message answers.
    fn tmc(
        &mut self,
        record: &NasRecord<'_>,
        message: tmc::Message<'_>,
        reception: Reception,
        visit: &mut Visit<'_>,
    ) -> Option<Stamp> {
        let Visit { step, context } = visit;
        let (edition, side) = (context.settings.edition, Side::sending(record.direction));
        let message_type = message.message_type().filter(|&message_type| message::is_defined(message_type, edition));
        self.model.note_tmc(record.direction.or(message_type.and_then(MessageType::direction)));
        let request = message_type.and_then(MessageType::request);
        if let Some(finding) =
            message_type.zip(record.direction).and_then(|(own, went)| message::wrong_direction(&message, own, went))
        {
            context.raise(finding);
            request.inspect(|&request| self.model.waive(Some(request)));
            return None;
        }
        let mut is_sound = true;
        for finding in message::check_message(&message, record.system, edition) {
            is_sound &= finding.severity != Severity::Error
                && !matches!(finding.rule, Rule::ModeNotIn5gs | Rule::MessageTruncated);
            context.raise(if side == Side::Sender { finding } else { finding.side(side) });
        }
        let is_ignored = message.skip_indicator() != 0;
        match (message_type, request) {
            // A message with no type may be the answer that is due.
            (None, _) if message.message_type().is_none() && side == Side::Ue => self.model.waive(None),
            (Some(_), Some(request)) if is_ignored => self.model.waive(Some(request)),
            (Some(_), Some(request)) => return self.model.answer(request, message, is_sound, step),
            (Some(request), None) if !is_ignored => {
                self.model.announce(request, step);
                let standing = if is_sound {
                    self.standing(request, message, record, reception, visit)
                } else {
                    Standing::Unspecified
                };
                self.model.request(request, message, reception, standing, &mut visit.step);
            }
            _ => {}
        }
        None
    }

    /// Holds a request against the UE's state.
    fn standing(
        &self,
        request: MessageType,
        message: tmc::Message<'_>,
        record: &NasRecord<'_>,
        reception: Reception,
        visit: &mut Visit<'_>,
    ) -> Standing {
        let (Visit { step, context }, ue) = (visit, &self.model);
        let mode = message.octets().get(2).copied().map(LoopMode);
        let ruling = test_mode::ruling(ue, request, mode, record, context);
        match ruling.unwrap_or_else(|| fr2::ruling(ue, request, message, ue.outside_fr2(step), step.edition)) {
            Ruling::Specified => {
                if let (MessageType::CLOSE_LOOP, Some(mode), true) = (request, mode, reception != Reception::Discarded)
                {
                    test_mode::check_setup(ue, message, mode, context);
                }
                Standing::Specified
            }
            Ruling::Open => Standing::Unspecified,
            Ruling::Fault(finding) => {
                let standing = if finding.rule == Rule::CloseWithoutTestMode {
                    Standing::WithoutTestMode
                } else {
                    Standing::Unspecified
                };
                context.raise(*finding);
                standing
            }
        }
    }

    fn refuse_command(&mut self, visit: &mut Visit<'_>) {
        let Some(before) = self.before_command.take() else { return };
        self.model.undo_command(before.functions);
        if let Some((open, ending)) = visit.context.run.as_mut().zip(before.ending) {
            open.run.ending = ending;
        }
        if before.is_sound_test {
            visit.context.raise(commands::refused(before.frame));
        }
    }

    fn command(&mut self, line: &str, visit: &mut Visit<'_>) {
        let has_ended =
            |visit: &Visit<'_>| visit.context.run.as_ref().is_some_and(|open| open.run.ending != RunEnding::CaptureEnd);
        let parsed = Command::all(line);
        if parsed.first().is_some_and(|first| first.is_test()) && (visit.context.run.is_none() || has_ended(visit)) {
            self.end_run(visit);
            visit.context.begin_run(visit.step.at.frame);
        }
        visit.context.show(Observation::Command(line));
        if line == "ERROR" || line.starts_with("+CME ERROR") {
            return self.refuse_command(visit);
        } else if line.starts_with('+') && line.contains(':') {
            return;
        }
        self.before_command = parsed.first().map(|&command| {
            let (frame, functions) = (visit.step.at.frame, self.model.functions);
            let ending = visit.context.run.as_ref().map(|open| open.run.ending);
            let is_sound_test = command.is_test() && commands::check(command, &functions).is_none();
            Box::new(BeforeCommand { frame, functions, ending, is_sound_test })
        });
        for command in parsed {
            let finding = commands::check(command, &self.model.functions);
            self.model.command(
                command,
                finding.as_ref().is_some_and(|finding| finding.severity == Severity::Error),
                &mut visit.step,
            );
            finding.into_iter().for_each(|finding| visit.context.raise(finding));
            visit.context.results.test_commands += u64::from(command.is_test() && visit.context.is_chosen());
            if matches!(command, Command::SwitchOff | Command::RadioOff) && !has_ended(visit) {
                visit.context.run.iter_mut().for_each(|open| open.run.ending = RunEnding::Command);
            }
        }
    }

    fn unreadable(&mut self, cause: Unreadable, context: &mut Context<'_>) {
        context.run();
        context.show(Observation::Unreadable(cause));
        if context.is_chosen() {
            context.results.counts.unreadable += 1;
            context.results.counts.nas += u64::from(matches!(cause, Unreadable::Nas(_) | Unreadable::MalformedNas));
        }
        // A snapped frame leaves a hole, which is no second fault.
        let follows_snap = cause == Unreadable::MissingRrc && context.results.has_snapped();
        if !follows_snap && !self.unreadable.contains(&cause) {
            self.unreadable.push(cause);
            context.raise(capture::unreadable(cause));
        }
    }

    pub(crate) fn has_nas(&self) -> bool {
        self.model.has_nas()
    }

    /// Signalling has been lost that may be this UE's. Where it `is_numbered`, a later sequence number will show that.
    pub(crate) fn loss(&mut self, is_numbered: bool, visit: &mut Visit<'_>) {
        visit.context.note_damage();
        visit.context.show(Observation::Gap(None));
        if is_numbered {
            self.model.hole(&mut visit.step)
        } else {
            self.model.gap(None, &mut visit.step)
        }
        self.conclude(visit);
    }

    #[inline]
    pub(crate) fn deadline(&self, step: &Step<'_>) -> Option<Moment> {
        self.model.deadline(step)
    }

    pub(crate) fn wake(&mut self, visit: &mut Visit<'_>) {
        self.model.wake(&mut visit.step);
        self.conclude(visit);
    }

    /// Nothing more will be seen of the UE.
    pub(crate) fn finish(&mut self, visit: &mut Visit<'_>) {
        self.model.finish(&mut visit.step);
        visit.judge();
        test_mode::left_on(&self.model.functions).into_iter().for_each(|finding| visit.context.raise(finding));
        visit.context.end_run(RunEnding::CaptureEnd);
    }

    /// Takes in what was seen while this UE went under another number, with the run that began there.
    pub(crate) fn absorb(&mut self, mut newer: Self, run: Option<OpenRun>, visit: &mut Visit<'_>) {
        if let Some(mut open) = run {
            self.end_run(visit);
            open.run = Run { ue: visit.context.ue, ..open.run };
            (*visit.context.run, self.is_attaching) = (Some(open), newer.is_attaching);
        }
        self.model.absorb(newer.model, &mut visit.step);
        self.unreadable.append(&mut newer.unreadable);
        (self.connection_request, self.unfit_carrier) = (newer.connection_request, newer.unfit_carrier);
        self.conclude(visit);
    }
}

/// A message that stayed unreadable is counted once no deciphered copy can come any more.
fn count(record: &NasRecord<'_>, is_tmc: bool, context: &mut Context<'_>) {
    let counts = &mut context.results.counts;
    let Some(plaintext) = record.plaintext else { return };
    counts.deciphered += u64::from(!plaintext.is_empty() && !record.pdu.as_ptr_range().contains(&plaintext.as_ptr()));
    counts.verified += u64::from(record.integrity == Integrity::Verified);
    if record.copy_of.is_none() {
        counts.nas += 1;
        counts.tmc += u64::from(is_tmc);
    }
}
