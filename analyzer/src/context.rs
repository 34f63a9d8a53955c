//! What a rule has at hand while it looks at one UE: its run, and where findings go.

use tmc_dissector::{Event, Stamp, UeId};

use crate::pixit::Checker;
use crate::results::Results;
use crate::rules::capture::CAPTURE_AGAIN;
use crate::{Finding, Observation, Observer, Rule, Run, RunEnding, Settings, Verdict};

/// A run whose verdict is still open.
pub(crate) struct OpenRun {
    pub run: Run,
    /// The rules that are raised once for each run, and have been.
    raised: Vec<Rule>,
    /// The first sign that the capture lacks a message, which is raised only if nothing else tells of a loss.
    loss: Option<Box<Finding>>,
    pub tells_of_loss: bool,
}

pub(crate) struct Context<'a> {
    pub ue: UeId,
    /// The event being looked at.
    pub at: Stamp,
    /// Whether the user asked for this UE. The others are followed in silence.
    pub is_ue_chosen: bool,
    pub run: &'a mut Option<OpenRun>,
    pub settings: &'a Settings,
    pub results: &'a mut Results,
    pub pixit: Option<&'a mut Checker>,
    pub observer: &'a mut dyn Observer,
}

impl Context<'_> {
    /// Whether the user asked for this UE and this run.
    #[inline]
    pub(crate) fn is_chosen(&self) -> bool {
        let is_run = |number| self.run.as_ref().is_some_and(|open| open.run.number == number);
        self.is_ue_chosen && self.settings.run.is_none_or(is_run)
    }

    /// The UE's run, which begins here if it has none.
    #[inline]
    pub(crate) fn run(&mut self) -> &mut Run {
        self.run_from(self.at.frame)
    }

    pub(crate) fn begin_run(&mut self, first_frame: u64) {
        *self.run = None;
        self.run_from(first_frame);
    }

    #[inline]
    fn run_from(&mut self, first_frame: u64) -> &mut Run {
        let open = || {
            let (number, ue, last_frame) = (self.results.begin_run(), self.ue, self.at.frame);
            if self.is_ue_chosen && self.settings.run.is_none_or(|chosen| chosen == number) {
                self.observer.observe(ue, self.at, Observation::RunBegan(number));
            }
            let (verdict, ending) = (Verdict::Pass, RunEnding::CaptureEnd);
            let run = Run { number, ue, first_frame, last_frame, verdict, ending, tmc: 0 };
            OpenRun { run, raised: Vec::new(), loss: None, tells_of_loss: false }
        };
        &mut self.run.get_or_insert_with(open).run
    }

    /// `ending` counts unless the UE has been switched off.
    pub(crate) fn end_run(&mut self, ending: RunEnding) {
        if self.run.is_none() {
            return;
        }
        let ue = self.ue;
        self.pixit
            .as_mut()
            .map(|pixit| pixit.run_ended(ue))
            .into_iter()
            .flatten()
            .for_each(|finding| self.raise(finding));
        let loss = self.run.as_mut().filter(|open| !open.tells_of_loss).and_then(|open| open.loss.take());
        match loss {
            Some(finding) if self.run().tmc > 0 => self.raise(*finding),
            // With no TMC there is nothing to pass, and traffic generators number their messages as they please.
            Some(finding) => self.results.keep_loss(*finding),
            None => {}
        }
        let is_chosen = self.is_chosen();
        let Some(OpenRun { mut run, .. }) = self.run.take() else { return };
        run.ending = if run.ending == RunEnding::CaptureEnd { ending } else { run.ending };
        self.results.end_run(run, is_chosen);
        if is_chosen {
            self.observer.observe(self.ue, self.at, Observation::RunEnded(&run));
        }
    }

    /// Holds an event of the UE that went by this number against `[pixit]`.
    #[inline]
    pub(crate) fn check_environment(&mut self, ue: UeId, event: &Event<'_>) {
        if let Some(pixit) = self.pixit.as_mut().filter(|_| self.is_ue_chosen) {
            pixit.event(ue, self.at, event).into_iter().for_each(|finding| self.raise(finding));
        }
    }

    /// Raises a finding on this UE and its run: on the event's frame, unless it has one.
    pub(crate) fn raise(&mut self, mut finding: Finding) {
        finding.run = Some(self.run().number);
        if !self.is_chosen() {
            return;
        }
        let frame = *finding.frame.get_or_insert(self.at.frame);
        finding.related.retain(|&related| related != 0 && related != frame);
        finding.ue = Some(self.ue);
        if let Some(open) = self.run {
            open.run.verdict =
                open.run.verdict.max(self.settings.level(finding.rule).unwrap_or(finding.severity).into());
            open.tells_of_loss |= matches!(finding.rule, Rule::UnreadableNas | Rule::CaptureDamaged);
        }
        self.results.raise(finding, self.settings, self.observer);
    }

    /// Raises a rule's finding, unless this run has had one.
    pub(crate) fn raise_once(&mut self, finding: impl FnOnce() -> Finding, rule: Rule) {
        if let Some(open) = self.run.as_mut().filter(|open| !open.raised.contains(&rule)) {
            open.raised.push(rule);
            self.raise(finding());
        }
    }

    /// The capture lacks a message of this UE's.
    pub(crate) fn note_loss(&mut self, finding: Finding) {
        let finding = Finding { ue: Some(self.ue), run: Some(self.run().number), ..finding.fix(CAPTURE_AGAIN) };
        if self.is_chosen() {
            self.run.iter_mut().for_each(|open| _ = open.loss.get_or_insert_with(|| Box::new(finding.clone())));
        }
    }

    /// The capture is damaged while the UE's run goes on.
    pub(crate) fn note_damage(&mut self) {
        if let Some(open) = self.run.as_mut().filter(|open| open.run.ending == RunEnding::CaptureEnd) {
            let severity = self.settings.level(Rule::CaptureDamaged).unwrap_or(Rule::CaptureDamaged.severity());
            (open.run.verdict, open.tells_of_loss) = (open.run.verdict.max(severity.into()), true);
        }
    }

    #[inline]
    pub(crate) fn show(&mut self, observation: Observation<'_>) {
        self.show_at(self.at, observation);
    }

    #[inline]
    pub(crate) fn show_at(&mut self, at: Stamp, observation: Observation<'_>) {
        if self.is_chosen() {
            self.observer.observe(self.ue, at, observation);
        }
    }

    /// Shows what belongs to the UE rather than to one of its runs.
    pub(crate) fn show_always(&mut self, observation: Observation<'_>) {
        if self.is_ue_chosen {
            self.observer.observe(self.ue, self.at, observation);
        }
    }
}
