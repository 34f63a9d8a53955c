//! What one message, gap or ending does to a way through a script.

use tmc_dissector::{Direction, Stamp};

use super::automaton::{Automaton, Move, State};
use super::bindings::Bindings;
use super::branch::{Branch, Doubt, Phase, Sighting, THE_END};
use super::ending::{CaptureEnd, Finish, Results, Stop};
use crate::plan::format::{Mismatch, Name, Presence, Step};
use crate::plan::stream::{Body, Message, agree};
use crate::{Known, Settings};

/// What a message makes of a step that it meets.
#[derive(Clone)]
struct Fit {
    doubt: Option<Doubt>,
    bindings: Bindings,
}

/// The effect of one input on a UE's branches.
pub(crate) struct Advance<'a> {
    pub automaton: &'a Automaton<'a>,
    pub skip_rrc: bool,
    /// The branches that go on.
    pub next: Vec<Branch>,
    pub results: &'a mut Results,
}

impl<'a> Advance<'a> {
    fn step(&self, index: usize) -> &'a Step {
        &self.automaton.script.steps[index]
    }

    fn state(&self, branch: &Branch) -> &'a State {
        self.automaton.state(branch.state)
    }

    fn due<'b>(&self, branch: &'b Branch) -> impl DoubleEndedIterator<Item = &'a Move> + use<'a, 'b> {
        let moves = if branch.phase == Phase::Over { &[][..] } else { &self.state(branch).moves };
        moves.iter().filter(|due| !branch.bindings.has_enough_of(due.step))
    }

    /// The steps crossed in ending the script here, where it can end.
    fn exit(&self, branch: &Branch, switched_off: bool) -> Option<&'a [usize]> {
        let State { exit, exit_at_switch_off, .. } = self.state(branch);
        let exit = exit.as_deref().or(exit_at_switch_off.as_deref().filter(|_| switched_off));
        exit.filter(|_| !branch.bindings.owes_a_round())
    }

    /// Whether no further message can change what becomes of a branch.
    pub fn is_decided(&self, branch: &Branch) -> bool {
        let state = self.state(branch);
        let breached = |step: &usize| branch.breach(*step).is_some_and(Result::is_ok);
        let counting = branch.last_step.is_some_and(|step| self.step(step).is_counted());
        (branch.phase == Phase::Over || (state.moves.is_empty() && !counting))
            && self.exit(branch, false).is_some_and(|exit| state.guards.is_empty() || exit.iter().any(breached))
    }

    /// The due step that a failure is put on: the first required one not yet met, or else the last.
    fn blamed(&self, branch: &Branch) -> usize {
        let due = || self.due(branch).map(|due| due.step);
        let owed = |&step: &usize| self.step(step).presence == Presence::Required && branch.record_of(step).count == 0;
        due().find(owed).or_else(|| due().next_back()).unwrap_or_default()
    }

    /// The due steps of the message's name, and what it makes of each or why it does not meet it.
    fn candidates(&self, branch: &Branch, message: &Message<'_>) -> Vec<(&'a Move, Result<Fit, String>)> {
        let fit = |due: &Move| {
            let (bindings, shown) = branch.bindings.meet(self.automaton.script, due, message)?;
            let blurred = branch.blurred || due.crossed.iter().any(|&crossed| self.goes_unseen(crossed));
            let doubt = branch.timing(self.step(due.step), message.at, blurred)?.or(Doubt::of(shown));
            Ok(Fit { doubt, bindings })
        };
        self.due(branch).filter(|due| self.step(due.step).pattern.names(message)).map(|due| (due, fit(due))).collect()
    }

    /// Starts a branch for each due step that the message meets.
    pub fn meet_any(&mut self, branch: &Branch, message: &Message<'_>) {
        for (due, fit) in self.candidates(branch, message) {
            if let Ok(fit) = fit {
                self.meet(branch.clone(), due, message, fit);
            }
        }
    }

    /// The branch after a step that came before the capture began.
    pub fn before_capture(&self, mut branch: Branch, due: &Move) -> Branch {
        let unseen = due.crossed.iter().filter(|&&step| !(self.skip_rrc && self.step(step).pattern.name.is_rrc()));
        unseen.chain([&due.step]).for_each(|&step| branch.record(step, None, 0, Some(Doubt::CaptureStarts)));
        branch.bindings = branch.bindings.after_unseen(self.automaton.script, due);
        (branch.state, branch.phase, branch.blurred, branch.joined_late) = (due.to, Phase::Begun, true, true);
        branch
    }

    /// A power-off that meets no step is no fault of its own: what was due is then missing.
    pub fn power_off(&mut self, branch: Branch, message: &Message<'_>) {
        self.meet_any(&branch, message);
        self.next.push(branch);
    }

    pub fn message(&mut self, mut branch: Branch, message: &Message<'_>) {
        if message.copy_of.is_some_and(|frame| frame <= branch.last_nas) {
            return self.next.push(branch);
        } else if branch.awaits_copy && message.copy_of.is_none() && !message.is_rrc() {
            return;
        }
        let script = self.automaton.script;
        let carries = |due: &Move| matches!(message.body, Body::Rrc(name, _) if self.step(due.step).pattern.carrier == Some(name));
        let harmless = message.copy_of.is_some() || script.ignores(message) || self.due(&branch).any(carries);
        // The sender may yet send again what the receiver had to discard.
        let is_named = branch.phase == Phase::Begun && message.flaw.is_none() && script.names(message);
        let binding = script.is_exact_for(message) || is_named;
        let stays = harmless || !binding;
        let counted =
            branch.last_step.filter(|&step| self.step(step).is_counted() && self.step(step).pattern.names(message));

        let mut candidates = self.candidates(&branch, message);
        if branch.phase == Phase::Waiting && script.names(message) && message.copy_of.is_none() {
            if candidates.iter().any(|(due, _)| Self::is_failed_start(self.step(due.step), message)) {
                self.results.begun = Some(Known::Yes);
            }
            branch.last_step = candidates.iter().find(|(_, fit)| fit.is_ok()).map(|(due, _)| due.step);
            // A series is counted from its first message.
            candidates.retain(|(due, _)| Some(due.step) != counted);
        }
        let is_rrc = |due: &Move| self.step(due.step).pattern.name.is_rrc();
        let needs_rrc =
            candidates.iter().any(|(_, fit)| fit.as_ref().is_ok_and(|fit| fit.doubt == Some(Doubt::Carrier)))
                || (candidates.is_empty() && self.due(&branch).any(is_rrc));
        if !stays && needs_rrc && self.automaton.with_rrc && message.carrier.is_none() && !message.is_rrc() {
            let mut patient = branch.clone();
            patient.awaits_copy = true;
            self.next.push(patient);
        }

        let mut met: Vec<_> = candidates.iter().filter_map(|(due, fit)| Some((*due, fit.clone().ok()?))).collect();
        if let Some((last, fit)) = met.pop() {
            met.into_iter().for_each(|(due, fit)| self.meet(branch.clone(), due, message, fit));
            if !stays {
                return self.meet(branch, last, message, fit);
            }
            self.meet(branch.clone(), last, message, fit);
        } else if let Some((due, Err(cause))) = candidates.into_iter().next().filter(|_| !script.ignores(message)) {
            self.fail(branch.clone(), due.step, message, Some(cause));
            if !stays {
                return;
            }
        } else if !stays {
            if let Some(step) = counted {
                return self.fail(branch, step, message, Some("it came once more".into()));
            } else if self.exit(&branch, false).is_none() {
                let step = self.blamed(&branch);
                return self.fail(branch, step, message, None);
            }
            branch.phase = Phase::Over;
        }
        self.pass_over(branch, message);
    }

    /// Whether a message of a first step's name begins the script, even if it does not meet the step. With other
    /// values the SS begins another procedure, but the UE gets this one wrong.
    fn is_failed_start(step: &Step, message: &Message<'_>) -> bool {
        match step.pattern.judge(message, &[]) {
            Err(Mismatch::Field(_)) => message.direction == Some(Direction::Uplink),
            other => other.is_err(),
        }
    }

    /// Whether a step that is crossed leaves a message unseen.
    fn goes_unseen(&self, step: usize) -> bool {
        !self.skip_rrc && !self.step(step).presence.forbids()
    }

    fn meet(&mut self, mut branch: Branch, due: &Move, message: &Message<'_>, fit: Fit) {
        let at = message.at;
        self.results.begun = Some(Known::Yes);
        if let Err(stop) = self.cross(&mut branch, &due.crossed, |_, _| (at.frame, None)) {
            return self.results.add(branch, Some(stop));
        }
        branch.record(due.step, Some(at.frame).filter(|_| !message.is_power_off()), at.frame, fit.doubt);
        branch.breaches.retain(|&(step, _)| self.step(step).presence == Presence::Never);
        let last_nas = if message.is_rrc() { branch.last_nas } else { at.frame };
        let (seen, last) = (branch.seen.saturating_add(1), Some(at));
        (branch.state, branch.phase, branch.seen, branch.last, branch.last_nas) =
            (due.to, Phase::Begun, seen, last, last_nas);
        (branch.blurred, branch.gaps, branch.instead) = (false, [None; 2], None);
        (branch.last_step, branch.awaits_copy, branch.bindings) = (Some(due.step), false, fit.bindings);
        self.next.push(branch);
    }

    /// Settles the steps that take no message. `window` gives the last frame of a forbidden step,
    /// and any doubt about it.
    fn cross(
        &self,
        branch: &mut Branch,
        crossed: &[usize],
        window: impl Fn(&Branch, &Step) -> (u64, Option<Doubt>),
    ) -> Result<(), Stop> {
        for &index in crossed {
            let step = self.step(index);
            if step.pattern.name.is_rrc() && !self.automaton.with_rrc {
                if !self.skip_rrc && !step.only_if_shown {
                    branch.record(index, None, 0, Some(Doubt::Rrc));
                }
                continue;
            }
            let (last_frame, doubt) = window(branch, step);
            match branch.breach(index).cloned() {
                Some(Ok(Sighting { frame, text })) => {
                    // Where gaps stand for every step so far, it is only a guess that the time for this one had come.
                    let guess = branch.first_gap.filter(|_| branch.seen == 0 && branch.blurred).map(Doubt::Gap);
                    let but = guess.map(|doubt| format!(", but {}", doubt.explain())).unwrap_or_default();
                    let (frame, detail, certain) = (Some(frame), format!("{text} came{but}"), guess.is_none());
                    return Err(Stop { step: index, certain, near: certain, decided_at: frame, frame, detail });
                }
                Some(Err(doubt)) => branch.record(index, None, last_frame, Some(doubt)),
                None => {
                    let hidden = branch.first_gap.filter(|_| step.presence == Presence::End).map(Doubt::Gap);
                    branch.record(index, None, last_frame, hidden.or(doubt));
                }
            }
        }
        Ok(())
    }

    /// Whether `at` lies in the time for which a step is forbidden, or why that is not known.
    fn forbids_at(branch: &Branch, step: &Step, at: Stamp) -> Result<bool, Doubt> {
        match branch.timing(step, at, branch.blurred) {
            Ok(Some(doubt)) => Err(doubt),
            inside => Ok(inside.is_ok()),
        }
    }

    fn pass_over(&mut self, mut branch: Branch, message: &Message<'_>) {
        let sighting = || Sighting { frame: message.at.frame, text: message.to_string() };
        for &index in &self.state(&branch).guards {
            let step = self.step(index);
            if !step.pattern.names(message)
                || (step.presence == Presence::End && self.automaton.script.ignores(message))
            {
                continue;
            }
            let fit = match step.pattern.judge(message, branch.bindings.current()) {
                // To be exact, or silent, is to send nothing more: not even what has to be discarded.
                Err(Mismatch::Flawed(_)) if step.presence == Presence::End || step.pattern.name == Name::AnyNas => {
                    Ok(None)
                }
                judged => judged.map(Doubt::of),
            };
            match (fit, Self::forbids_at(&branch, step, message.at)) {
                (Err(_), _) | (_, Ok(false)) => {}
                (Ok(Some(Doubt::Carrier)), _) => branch.add_breach(index, Err(Doubt::Rrc)),
                (Ok(Some(doubt)), _) => branch.add_breach(index, Err(doubt)),
                (Ok(None), inside) => branch.add_breach(index, inside.map(|_| sighting())),
            }
        }
        let same_layer = self
            .due(&branch)
            .map(|due| &self.step(due.step).pattern)
            .any(|pattern| pattern.name.is_layer_of(message) && message.goes(pattern.direction));
        if message.copy_of.is_none() && branch.instead.as_ref().is_none_or(|&(_, kept)| same_layer && !kept) {
            branch.instead = Some((sighting(), same_layer));
        }
        self.next.push(branch);
    }

    /// A gap may hide a forbidden message, or any step that is due.
    pub fn gap(&mut self, mut branch: Branch, at: Stamp, direction: Option<Direction>) {
        for way in [Direction::Uplink, Direction::Downlink].into_iter().filter(|&way| agree(Some(way), direction)) {
            branch.gaps[way as usize].get_or_insert(at.frame);
        }
        branch.first_gap.get_or_insert(at.frame);
        let doubt = Doubt::Gap(at.frame);
        for &index in &self.state(&branch).guards {
            let step = self.step(index);
            if agree(step.pattern.direction, direction) && Self::forbids_at(&branch, step, at) != Ok(false) {
                branch.add_breach(index, Err(doubt));
            }
        }
        let steps = &self.automaton.script.steps;
        let may_hide = |due: &&Move| {
            let pattern = &steps[due.step].pattern;
            pattern.name != Name::PowerOff && agree(pattern.direction, direction)
        };
        for due in self.due(&branch).filter(may_hide).collect::<Vec<_>>() {
            let mut unseen = branch.clone();
            if self.cross(&mut unseen, &due.crossed, |_, _| (at.frame, None)).is_ok() {
                unseen.record(due.step, None, at.frame, Some(doubt));
                unseen.breaches.retain(|&(step, _)| self.step(step).presence == Presence::Never);
                (unseen.state, unseen.phase, unseen.blurred, unseen.instead) = (due.to, Phase::Begun, true, None);
                (unseen.last_step, unseen.bindings) = (None, branch.bindings.after_unseen(self.automaton.script, due));
                self.results.begun.get_or_insert(Known::Unknown);
                self.next.push(unseen);
            }
        }
        self.next.push(branch);
    }

    /// Ends a branch on a message that is not what was due. `cause` is given where it has the step's name.
    fn fail(&mut self, branch: Branch, step: usize, message: &Message<'_>, cause: Option<String>) {
        let name = self.step(step).pattern.name;
        // A modem logs NAS apart from RRC, and not in the order in which the two went over the air.
        let doubt = (name.is_rrc() && !message.is_rrc() && message.carrier.is_none()).then_some(Doubt::Rrc);
        let (near, decided_at) = (cause.is_some(), Some(message.at.frame));
        let (frame, detail) = match (cause, &branch.instead) {
            (Some(cause), _) => (decided_at, cause),
            (None, Some((earlier, true))) if !name.is_layer_of(message) => {
                (Some(earlier.frame), format!("{} came instead", earlier.text))
            }
            (None, _) => (decided_at, format!("{message} came instead")),
        };
        self.stop(branch, Stop { step, certain: true, near, decided_at, frame, detail }, doubt);
    }

    fn stop(&mut self, mut branch: Branch, mut stop: Stop, doubt: Option<Doubt>) {
        let gap = self.due(&branch).find_map(|due| branch.gap(self.step(due.step).pattern.direction));
        if let Some(doubt) = gap.map(Doubt::Gap).or(doubt) {
            (stop.certain, stop.detail) = (false, format!("{}, but {}", stop.detail, doubt.explain()));
        }
        // What lies before the step is settled, so that the table shows it.
        let crossed = self.due(&branch).find(|due| due.step == stop.step).map_or(&[][..], |due| &due.crossed);
        let last_frame = stop.decided_at.unwrap_or(THE_END);
        let stop = self.cross(&mut branch, crossed, |_, _| (last_frame, None)).err().unwrap_or(stop);
        self.results.add(branch, Some(stop));
    }

    pub fn finish(&mut self, mut branch: Branch, finish: Finish) {
        if branch.awaits_copy {
            return;
        }
        if let Some(exit) = self.exit(&branch, finish.switched_off) {
            let stop =
                self.cross(&mut branch, exit, |branch, step| (THE_END, Self::unexpired(branch, step, finish))).err();
            return self.results.add(branch, stop);
        }
        let index = self.blamed(&branch);
        let step = self.step(index);
        // Test functions run side by side, but another NAS message means that NAS took another course.
        let displaced = matches!((step.pattern.name, &branch.instead), (Name::Nas(_), Some((_, true))));
        let still_owed = match finish.capture {
            Some(CaptureEnd { at: end, early, idle })
                if step.within.is_none() && branch.last.is_some() && !displaced =>
            {
                let soon = branch.elapsed(end).is_none_or(|elapsed| elapsed < Settings::default().timeout);
                !idle && (early || soon || step.pattern.direction != Some(Direction::Uplink))
            }
            _ => false,
        };
        let may_be_off = finish.is_last && self.exit(&branch, true).is_some();
        let doubt = Self::unexpired(&branch, step, finish).or(still_owed.then_some(Doubt::CaptureEnds));
        let doubt = doubt.or(may_be_off.then_some(Doubt::PowerOff));
        let (frame, detail) = match &branch.instead {
            Some((next, alike)) if branch.last.is_some() || (*alike && matches!(step.pattern.name, Name::Tmc(_))) => {
                (Some(next.frame), format!("it did not come; {} came instead", next.text))
            }
            _ => (None, "it did not come".into()),
        };
        self.stop(branch, Stop { step: index, certain: true, near: false, decided_at: None, frame, detail }, doubt);
    }

    /// Why a step's time limit is not known to have run out by the end of the capture.
    fn unexpired(branch: &Branch, step: &Step, finish: Finish) -> Option<Doubt> {
        let (Some(end), Some(limit), Some(_)) = (finish.capture, step.within, branch.last) else { return None };
        match branch.elapsed(end.at) {
            Some(elapsed) => (elapsed < limit).then_some(Doubt::CaptureEnds),
            None => Some(Doubt::NoTime),
        }
    }
}
