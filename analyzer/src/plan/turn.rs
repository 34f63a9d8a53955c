//! What one message, gap or ending does to a way through a script.

use tmc_dissector::{Direction, Stamp};

use super::automaton::{Automaton, Move, State};
use super::message::{Body, Message, agree};
use super::name::Name;
use super::pattern::Shown;
use super::run::{Doubt, Ending, Phase, Run, Sighting, Stop, THE_END};
use super::script::{Presence, Step};
use crate::Settings;

/// How a UE's messages come to an end.
#[derive(Clone, Copy, Debug)]
pub(super) enum Finish {
    /// The UE is let go, so nothing more can come.
    Gone,
    /// The capture ends at this stamp. `early` where the UE still has time to answer a request, and
    /// `idle` where its connection has ended.
    Capture { end: Stamp, early: bool, idle: bool },
}

/// What became of the runs that are over.
#[derive(Default)]
pub(super) struct Results {
    pub nearest: Option<Ending>,
    /// Whether a run was dropped at a limit.
    pub crowded: bool,
}

impl Results {
    pub fn add(&mut self, run: Run, stop: Option<Stop>) {
        let ending = Ending { run, stop };
        if self.nearest.as_ref().is_none_or(|nearest| ending.nearness() > nearest.nearness()) {
            self.nearest = Some(ending);
        }
    }
}

/// The effect of one input on a UE's runs.
pub(super) struct Turn<'a> {
    pub automaton: &'a Automaton<'a>,
    pub skip_rrc: bool,
    /// The runs that go on.
    pub next: Vec<Run>,
    pub results: &'a mut Results,
}

impl<'a> Turn<'a> {
    fn step(&self, index: usize) -> &'a Step {
        &self.automaton.script.steps[index]
    }

    fn state(&self, run: &Run) -> &'a State {
        self.automaton.state(run.state)
    }

    fn due(&self, run: &Run) -> &'a [Move] {
        if run.phase == Phase::Over { &[] } else { &self.state(run).moves }
    }

    /// The due step that a failure is put on: the first required one not yet met, or else the last.
    fn blamed(&self, run: &Run) -> usize {
        let due = || self.due(run).iter().map(|due| due.step);
        let owed = |&step: &usize| self.step(step).presence == Presence::Required && run.mark(step).count == 0;
        due().find(owed).or_else(|| due().next_back()).unwrap_or_default()
    }

    /// Whether a message of the step's name is the step, and if not, why.
    fn fit(step: &Step, message: &Message<'_>) -> Result<Option<Doubt>, String> {
        match step.pattern.judge(message) {
            Ok(Shown::All) => Ok(None),
            Ok(Shown::NotCarrier) => Ok(Some(Doubt::Carrier)),
            Ok(Shown::NotField) => Ok(Some(Doubt::Undecoded)),
            Err(mismatch) => Err(mismatch.explain(message)),
        }
    }

    /// The due steps of the message's name, and what it makes of each.
    fn candidates(&self, run: &Run, message: &Message<'_>) -> Vec<(&'a Move, Result<Option<Doubt>, String>)> {
        let judge = |due: &'a Move| {
            let step = self.step(due.step);
            let blurred = run.blurred || due.crossed.iter().any(|&crossed| self.goes_unseen(crossed));
            (due, Self::fit(step, message).and_then(|doubt| Ok(run.timing(step, message.at, blurred)?.or(doubt))))
        };
        self.due(run).iter().filter(|due| self.step(due.step).pattern.names(message)).map(judge).collect()
    }

    /// Branches off a run for each due step that the message meets.
    pub fn meet_any(&mut self, run: &Run, message: &Message<'_>) {
        for (due, fit) in self.candidates(run, message) {
            if let Ok(doubt) = fit {
                self.meet(run.clone(), due, message, doubt);
            }
        }
    }

    /// The run after a step that came before the capture began.
    pub fn before_capture(&self, mut run: Run, due: &Move) -> Run {
        let unseen = due.crossed.iter().filter(|&&step| !(self.skip_rrc && self.step(step).pattern.name.is_rrc()));
        unseen.chain([&due.step]).for_each(|&step| run.record(step, None, 0, Some(Doubt::CaptureStarts)));
        (run.state, run.phase, run.blurred, run.joined_late) = (due.to, Phase::Begun, true, true);
        run
    }

    pub fn message(&mut self, mut run: Run, message: &Message<'_>) {
        if message.copy_of.is_some_and(|frame| frame <= run.last_nas) {
            return self.next.push(run);
        } else if run.awaits_copy && message.copy_of.is_none() && !message.is_rrc() {
            return;
        }
        let script = self.automaton.script;
        let carries =
            |due: &Move| matches!(message.body, Body::Rrc(name) if self.step(due.step).pattern.carrier == Some(name));
        let harmless = message.copy_of.is_some() || script.ignores(message) || self.due(&run).iter().any(carries);
        let binding = script.is_exact_for(message) || (run.phase == Phase::Begun && script.names(message));
        let stays = harmless || !binding;
        let counted =
            run.last_step.filter(|&step| self.step(step).is_counted() && self.step(step).pattern.names(message));

        let mut candidates = self.candidates(&run, message);
        if run.phase == Phase::Waiting && script.names(message) && message.copy_of.is_none() {
            run.last_step = candidates.iter().find(|(_, fit)| fit.is_ok()).map(|(due, _)| due.step);
            // A series is counted from its first message.
            candidates.retain(|(due, _)| Some(due.step) != counted);
        }
        let is_rrc = |due: &Move| self.step(due.step).pattern.name.is_rrc();
        let needs_rrc = candidates.iter().any(|(_, fit)| *fit == Ok(Some(Doubt::Carrier)))
            || (candidates.is_empty() && self.due(&run).iter().any(is_rrc));
        if !stays && needs_rrc && self.automaton.with_rrc && message.carrier.is_none() && !message.is_rrc() {
            let mut patient = run.clone();
            patient.awaits_copy = true;
            self.next.push(patient);
        }

        let met: Vec<_> = candidates.iter().filter_map(|(due, fit)| Some((*due, *fit.as_ref().ok()?))).collect();
        if let Some((&(last, doubt), others)) = met.split_last() {
            others.iter().for_each(|&(due, doubt)| self.meet(run.clone(), due, message, doubt));
            if !stays {
                return self.meet(run, last, message, doubt);
            }
            self.meet(run.clone(), last, message, doubt);
        } else if let Some((due, Err(cause))) = candidates.into_iter().next().filter(|_| !script.ignores(message)) {
            self.fail(run.clone(), due.step, message, Some(cause));
            if !stays {
                return;
            }
        } else if !stays {
            if let Some(step) = counted {
                return self.fail(run, step, message, Some("it came once more".into()));
            } else if self.state(&run).exit.is_none() {
                let step = self.blamed(&run);
                return self.fail(run, step, message, None);
            }
            run.phase = Phase::Over;
        }
        self.pass_over(run, message);
    }

    /// Whether a step that is crossed leaves a message unseen.
    fn goes_unseen(&self, step: usize) -> bool {
        !self.skip_rrc && !self.step(step).presence.forbids()
    }

    fn meet(&mut self, mut run: Run, due: &Move, message: &Message<'_>, doubt: Option<Doubt>) {
        let at = message.at;
        if let Err(stop) = self.cross(&mut run, &due.crossed, |_, _| (at.frame, None)) {
            return self.results.add(run, Some(stop));
        }
        run.record(due.step, Some(at.frame), at.frame, doubt);
        run.breaches.retain(|&(step, _)| self.step(step).presence == Presence::Never);
        let last_nas = if message.is_rrc() { run.last_nas } else { at.frame };
        let (seen, last) = (run.seen.saturating_add(1), Some(at));
        (run.state, run.phase, run.seen, run.last, run.last_nas) = (due.to, Phase::Begun, seen, last, last_nas);
        (run.blurred, run.gaps, run.instead) = (false, [None; 2], None);
        (run.last_step, run.awaits_copy) = (Some(due.step), false);
        self.next.push(run);
    }

    /// Settles the steps that take no message. `window` gives the last frame of a forbidden step,
    /// and any doubt about it.
    fn cross(
        &self,
        run: &mut Run,
        crossed: &[usize],
        window: impl Fn(&Run, &Step) -> (u64, Option<Doubt>),
    ) -> Result<(), Stop> {
        for &index in crossed {
            let step = self.step(index);
            if step.pattern.name.is_rrc() && !self.automaton.with_rrc {
                if !self.skip_rrc {
                    run.record(index, None, 0, Some(Doubt::Rrc));
                }
                continue;
            }
            let (last_frame, doubt) = window(run, step);
            match run.breach(index).cloned() {
                Some(Ok(Sighting { frame, text })) => {
                    let (frame, detail) = (Some(frame), format!("{text} came"));
                    return Err(Stop { step: index, certain: true, near: true, decided_at: frame, frame, detail });
                }
                Some(Err(doubt)) => run.record(index, None, last_frame, Some(doubt)),
                None => {
                    let hidden = run.first_gap.filter(|_| step.presence == Presence::End).map(Doubt::Gap);
                    run.record(index, None, last_frame, hidden.or(doubt));
                }
            }
        }
        Ok(())
    }

    /// Whether `at` lies in the time for which a step is forbidden, or why that is not known.
    fn forbids_at(run: &Run, step: &Step, at: Stamp) -> Result<bool, Doubt> {
        match run.timing(step, at, run.blurred) {
            Ok(Some(doubt)) => Err(doubt),
            inside => Ok(inside.is_ok()),
        }
    }

    fn pass_over(&mut self, mut run: Run, message: &Message<'_>) {
        let sighting = || Sighting { frame: message.at.frame, text: message.to_string() };
        for &index in &self.state(&run).guards {
            let step = self.step(index);
            if !step.pattern.names(message)
                || (step.presence == Presence::End && self.automaton.script.ignores(message))
            {
                continue;
            }
            match (Self::fit(step, message), Self::forbids_at(&run, step, message.at)) {
                (Err(_), _) | (_, Ok(false)) => {}
                (Ok(Some(Doubt::Carrier)), _) => run.add_breach(index, Err(Doubt::Rrc)),
                (Ok(Some(doubt)), _) => run.add_breach(index, Err(doubt)),
                (Ok(None), inside) => run.add_breach(index, inside.map(|_| sighting())),
            }
        }
        let mut due = self.due(&run).iter().map(|due| &self.step(due.step).pattern);
        let same_layer = due.any(|pattern| pattern.name.is_layer_of(message) && message.goes(pattern.direction));
        if message.copy_of.is_none() && run.instead.as_ref().is_none_or(|&(_, kept)| same_layer && !kept) {
            run.instead = Some((sighting(), same_layer));
        }
        self.next.push(run);
    }

    /// A gap may hide a forbidden message, or any step that is due.
    pub fn gap(&mut self, mut run: Run, at: Stamp, direction: Option<Direction>) {
        for way in [Direction::Uplink, Direction::Downlink].into_iter().filter(|&way| agree(Some(way), direction)) {
            run.gaps[way as usize].get_or_insert(at.frame);
        }
        run.first_gap.get_or_insert(at.frame);
        let doubt = Doubt::Gap(at.frame);
        for &index in &self.state(&run).guards {
            let step = self.step(index);
            if agree(step.pattern.direction, direction) && Self::forbids_at(&run, step, at) != Ok(false) {
                run.add_breach(index, Err(doubt));
            }
        }
        let steps = &self.automaton.script.steps;
        for due in self.due(&run).iter().filter(|due| agree(steps[due.step].pattern.direction, direction)) {
            let mut unseen = run.clone();
            if self.cross(&mut unseen, &due.crossed, |_, _| (at.frame, None)).is_ok() {
                unseen.record(due.step, None, at.frame, Some(doubt));
                unseen.breaches.retain(|&(step, _)| self.step(step).presence == Presence::Never);
                (unseen.state, unseen.phase, unseen.blurred, unseen.instead) = (due.to, Phase::Begun, true, None);
                unseen.last_step = None;
                self.next.push(unseen);
            }
        }
        self.next.push(run);
    }

    /// Ends a run on a message that is not what was due. `cause` is given where it has the step's name.
    fn fail(&mut self, run: Run, step: usize, message: &Message<'_>, cause: Option<String>) {
        let name = self.step(step).pattern.name;
        // A modem logs NAS apart from RRC, and not in the order in which the two went over the air.
        let doubt = (name.is_rrc() && !message.is_rrc() && message.carrier.is_none()).then_some(Doubt::Rrc);
        let (near, decided_at) = (cause.is_some(), Some(message.at.frame));
        let (frame, detail) = match (cause, &run.instead) {
            (Some(cause), _) => (decided_at, cause),
            (None, Some((earlier, true))) if !name.is_layer_of(message) => {
                (Some(earlier.frame), format!("{} came instead", earlier.text))
            }
            (None, _) => (decided_at, format!("{message} came instead")),
        };
        self.stop(run, Stop { step, certain: true, near, decided_at, frame, detail }, doubt);
    }

    fn stop(&mut self, mut run: Run, mut stop: Stop, doubt: Option<Doubt>) {
        let gap = self.due(&run).iter().find_map(|due| run.gap(self.step(due.step).pattern.direction));
        if let Some(doubt) = gap.map(Doubt::Gap).or(doubt) {
            (stop.certain, stop.detail) = (false, format!("{}, but {}", stop.detail, doubt.explain()));
        }
        // What lies before the step is settled, so that the table shows it.
        let crossed = self.due(&run).iter().find(|due| due.step == stop.step).map_or(&[][..], |due| &due.crossed);
        let last_frame = stop.decided_at.unwrap_or(THE_END);
        let stop = self.cross(&mut run, crossed, |_, _| (last_frame, None)).err().unwrap_or(stop);
        self.results.add(run, Some(stop));
    }

    pub fn finish(&mut self, mut run: Run, finish: Finish) {
        if run.awaits_copy {
            return;
        }
        if let Some(exit) = &self.state(&run).exit {
            let stop = self.cross(&mut run, exit, |run, step| (THE_END, Self::unexpired(run, step, finish))).err();
            return self.results.add(run, stop);
        }
        let index = self.blamed(&run);
        let step = self.step(index);
        // Test functions run side by side, but another NAS message means that NAS took another course.
        let displaced = matches!((step.pattern.name, &run.instead), (Name::Nas(_), Some((_, true))));
        let still_owed = match finish {
            Finish::Capture { end, early, idle } if step.within.is_none() && run.last.is_some() && !displaced => {
                let soon = run.elapsed(end).is_none_or(|elapsed| elapsed < Settings::default().timeout);
                !idle && (early || soon || step.pattern.direction != Some(Direction::Uplink))
            }
            _ => false,
        };
        let doubt = Self::unexpired(&run, step, finish).or(still_owed.then_some(Doubt::CaptureEnds));
        let (frame, detail) = match &run.instead {
            Some((next, alike)) if run.last.is_some() || (*alike && matches!(step.pattern.name, Name::Tmc(_))) => {
                (Some(next.frame), format!("it did not come; {} came instead", next.text))
            }
            _ => (None, "it did not come".into()),
        };
        self.stop(run, Stop { step: index, certain: true, near: false, decided_at: None, frame, detail }, doubt);
    }

    /// Why a step's time limit is not known to have run out by the end of the capture.
    fn unexpired(run: &Run, step: &Step, finish: Finish) -> Option<Doubt> {
        let (Finish::Capture { end, .. }, Some(limit), Some(_)) = (finish, step.within, run.last) else { return None };
        match run.elapsed(end) {
            Some(elapsed) => (elapsed < limit).then_some(Doubt::CaptureEnds),
            None => Some(Doubt::NoTime),
        }
    }
}
