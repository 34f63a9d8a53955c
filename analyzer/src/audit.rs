//! Takes the events of all UEs to each one's audit, and runs their timers.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;
use tmc_dissector::{Cell, Damage, Event, Sink, Stamp, UeId, Unreadable, rrc};

use crate::clock::{Clock, Moment};
use crate::context::{Context, OpenRun};
use crate::model::{Broadcast, Fact, Step};
use crate::pixit::Checker;
use crate::results::Results;
use crate::ue_audit::{UeAudit, Visit};
use crate::{Finding, Observation, Observer, Rule, Settings, Summary, UeChoice};

pub(crate) struct Audit {
    settings: Settings,
    clock: Clock,
    results: Results,
    ues: FxHashMap<UeId, Box<Followed>>,
    /// When to look at each UE that is waiting for something.
    alarms: BTreeSet<(Moment, UeId)>,
    /// The first of `alarms`, or an earlier moment.
    next_alarm: Option<Moment>,
    losses: Losses,
    broadcast: Broadcast,
    pixit: Option<Checker>,
    packets_held: usize,
    /// What the model has found, and the rules have yet to judge.
    facts: Vec<Fact>,
    last: Option<Stamp>,
    /// The frames of no carrier that is read.
    unrelated: u64,
}

/// Signalling has been lost, and it is not known whose.
#[derive(Clone, Copy, Default)]
struct Losses {
    /// The last loss of any kind, counted from 1, and its place.
    last: u64,
    at: Stamp,
    /// The last one that may have changed a UE unseen.
    last_blind: u64,
}

impl Losses {
    /// Where only numbered PDUs are missing, NAS's own numbers will show whose they were.
    fn add(&mut self, at: Stamp, is_hole: bool) {
        *self = Self { last: self.last + 1, at, last_blind: if is_hole { self.last_blind } else { self.last + 1 } };
    }
}

struct Followed {
    ue: UeAudit,
    run: Option<OpenRun>,
    chosen: bool,
    alarm: Option<Moment>,
    /// The last loss that it has been told of.
    losses: u64,
}

impl Followed {
    #[cold]
    fn new(id: UeId, settings: &Settings, losses: &Losses) -> Box<Self> {
        let chosen = settings.ue.is_none_or(|choice| choice == UeChoice::Number(id));
        Box::new(Self { ue: UeAudit::default(), run: None, chosen, alarm: None, losses: losses.last })
    }
}

impl Audit {
    pub(crate) fn new(settings: &Settings) -> Self {
        Self {
            settings: settings.clone(),
            clock: Clock::new(settings.timeout),
            results: Results::default(),
            ues: FxHashMap::default(),
            alarms: BTreeSet::new(),
            next_alarm: None,
            losses: Default::default(),
            broadcast: Broadcast::default(),
            pixit: settings.pixit.clone().map(Checker::new),
            packets_held: 0,
            facts: Vec::new(),
            last: None,
            unrelated: 0,
        }
    }

    /// Where the dissector's events go.
    #[inline]
    pub(crate) fn sink<'a>(&'a mut self, observer: &'a mut dyn Observer) -> impl Sink {
        Listener { audit: self, observer }
    }

    /// A frame comes. Its events follow.
    #[inline]
    pub(crate) fn begin_frame(&mut self, at: Stamp) {
        self.results.counts.frames += 1;
        self.last = Some(at);
        self.clock.advance(at.time);
    }

    /// A frame's events have come. No timer runs out while the dissector `is_holding` what may be its answer.
    #[inline]
    pub(crate) fn end_frame(&mut self, at: Stamp, is_ours: bool, is_holding: bool, observer: &mut dyn Observer) {
        self.unrelated += u64::from(!is_ours);
        if !is_holding && self.next_alarm.is_some_and(|alarm| self.clock.has_passed(alarm)) {
            self.ring(at, observer);
        }
    }

    pub(crate) fn damaged(&mut self, frame: Option<u64>, cause: &str, observer: &mut dyn Observer) {
        let last = self.last.unwrap_or_default();
        self.losses.add(Stamp { frame: frame.unwrap_or(last.frame), ..last }, false);
        let finding = Finding { frame, ..Finding::new(Rule::CaptureDamaged, cause) };
        self.results.damaged("damaged records", finding, &self.settings, observer);
    }

    pub(crate) fn remark(&mut self, frame: Option<u64>, text: &str, observer: &mut dyn Observer) {
        self.results.raise(Finding { frame, ..Finding::new(Rule::LogRemark, text) }, &self.settings, observer);
    }

    /// Judges what is still open, after the dissector's last event. That has dropped so many `repeats`.
    pub(crate) fn finish(mut self, repeats: u64, observer: &mut dyn Observer) -> Summary {
        self.clock.stop();
        let mut ues: Vec<_> = self.ues.keys().copied().collect();
        ues.sort_unstable();
        for id in ues {
            self.visit(id, self.last.unwrap_or_default(), observer, UeAudit::finish);
        }
        for finding in self.pixit.take().map(Checker::finish).into_iter().flatten() {
            self.results.raise(finding, &self.settings, observer);
        }
        self.results.skip("unrelated frames", self.unrelated);
        self.results.skip("repeated messages", repeats);
        self.results.close(self.last, &self.settings, observer)
    }

    /// Lets `act` work on a UE, after telling it of any loss, and sets its alarm afterwards.
    #[inline]
    fn visit(
        &mut self,
        id: UeId,
        at: Stamp,
        observer: &mut dyn Observer,
        act: impl FnOnce(&mut UeAudit, &mut Visit<'_>),
    ) {
        let Self { settings, clock, results, packets_held, losses, broadcast, pixit, facts, .. } = self;
        let followed = self.ues.entry(id).or_insert_with(|| Followed::new(id, settings, losses));
        let (run, pixit, timeout, edition) = (&mut followed.run, pixit.as_mut(), settings.timeout, settings.edition);
        let mut visit = Visit {
            step: Step { at, clock, timeout, edition, broadcast, packets_held, facts },
            context: Context { ue: id, at, is_ue_chosen: followed.chosen, run, settings, results, pixit, observer },
        };
        let told = std::mem::replace(&mut followed.losses, losses.last);
        if told < losses.last {
            visit.set_place(losses.at);
            followed.ue.loss(told >= losses.last_blind, &mut visit);
            visit.set_place(at);
        }
        act(&mut followed.ue, &mut visit);

        // A standing alarm that is early only costs a look, so it is left.
        let due = followed.ue.deadline(&visit.step);
        if let Some(due) = due.filter(|&due| followed.alarm.is_none_or(|alarm| due < alarm)) {
            if let Some(alarm) = followed.alarm.replace(due) {
                self.alarms.remove(&(alarm, id));
            }
            self.alarms.insert((due, id));
            self.next_alarm = Some(self.next_alarm.map_or(due, |next| next.min(due)));
        }
    }

    fn ring(&mut self, at: Stamp, observer: &mut dyn Observer) {
        let due: Vec<_> = self.alarms.iter().copied().take_while(|&(alarm, _)| self.clock.has_passed(alarm)).collect();
        for (alarm, id) in due {
            self.alarms.remove(&(alarm, id));
            self.ues.entry(id).and_modify(|followed| followed.alarm = None);
            self.visit(id, at, observer, UeAudit::wake);
        }
        self.next_alarm = self.alarms.first().map(|&(alarm, _)| alarm);
    }

    fn remove(&mut self, id: UeId) -> Option<Box<Followed>> {
        let followed = self.ues.remove(&id)?;
        if let Some(alarm) = followed.alarm {
            self.alarms.remove(&(alarm, id));
        }
        Some(followed)
    }
}

struct Listener<'a> {
    audit: &'a mut Audit,
    observer: &'a mut dyn Observer,
}

impl Sink for Listener<'_> {
    fn event(&mut self, id: UeId, at: Stamp, event: Event<'_>) {
        let Self { audit, observer } = self;
        if let Event::Identified(imsi) = event
            && audit.settings.ue == Some(UeChoice::Imsi(imsi))
        {
            audit.visit(id, at, *observer, |_, _| {});
            audit.ues.entry(id).and_modify(|followed| followed.chosen = true);
        }
        audit.visit(id, at, *observer, |ue, visit| {
            ue.event(event, visit);
            if !matches!(event, Event::SameAs(_)) {
                visit.context.check_environment(id, &event);
            }
        });
        match event {
            Event::Gone => drop(audit.remove(id)),
            // The message that names the UE may be what is missing, so the connection can be anyone's.
            Event::Unreadable(Unreadable::MissingRrc) => {
                if let Some(followed) = audit.ues.get_mut(&id).filter(|followed| !followed.ue.has_nas()) {
                    audit.losses.add(at, true);
                    followed.losses = audit.losses.last;
                }
            }
            Event::SameAs(earlier) => {
                let Some(Followed { ue: newer, run, chosen, .. }) = audit.remove(id).map(|boxed| *boxed) else {
                    return;
                };
                if chosen {
                    observer.observe(id, at, Observation::SameAs(earlier));
                }
                audit.visit(earlier, at, *observer, |ue, visit| {
                    ue.absorb(newer, run, visit);
                    visit.context.check_environment(id, &event);
                });
                if chosen && matches!(audit.settings.ue, Some(UeChoice::Imsi(_))) {
                    audit.ues.entry(earlier).and_modify(|followed| followed.chosen = true);
                }
            }
            _ => {}
        }
    }

    fn broadcast(&mut self, at: Stamp, message: &rrc::Message<'_>) {
        let Audit { broadcast, clock, pixit, .. } = self.audit;
        broadcast.read(message, at.frame, clock.moment(at.time));
        pixit.iter_mut().for_each(|pixit| pixit.broadcast(at, message));
    }

    fn broadcasting_cell(&mut self, at: Stamp, cell: Cell) {
        self.audit.pixit.iter_mut().for_each(|pixit| pixit.broadcasting_cell(at, cell));
    }

    fn damage(&mut self, at: Stamp, damage: Damage) {
        let audit = &mut *self.audit;
        if audit.results.damage(at, damage, &audit.settings, self.observer) {
            audit.losses.add(at, matches!(damage, Damage::Missing(_)));
        }
    }
}
