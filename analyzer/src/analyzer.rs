//! The engine that the command and the Wireshark plugin both push frames into.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;
use tmc_dissector::{Cell, Damage, Dissector, Event, Frame, Sink, Stamp, UeId, Unreadable, rrc};

use crate::clock::{Clock, Moment};
use crate::context::{Context, OpenRun};
use crate::model::{Broadcast, Fact, Step};
use crate::pixit::Checker;
use crate::results::Results;
use crate::ue_audit::{UeAudit, Visit};
use crate::{Finding, Observation, Observer, Rule, Settings, Summary, UeChoice};

/// Audits one capture, frame by frame.
pub struct Analyzer {
    dissector: Dissector,
    audit: Audit,
    unrelated: u64,
}

struct Audit {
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

impl Analyzer {
    /// An analyzer that has seen nothing.
    pub fn new(settings: &Settings) -> Self {
        let audit = Audit {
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
        };
        Self { dissector: Dissector::new(settings.keys.clone(), &settings.link_types), audit, unrelated: 0 }
    }

    /// Reads the next frame. Returns whether it belongs to a carrier that the analyzer reads.
    pub fn push(&mut self, frame: &Frame<'_>, observer: &mut impl Observer) -> bool {
        self.read(frame, observer)
    }

    fn read(&mut self, frame: &Frame<'_>, observer: &mut dyn Observer) -> bool {
        let audit = &mut self.audit;
        audit.results.counts.frames += 1;
        audit.last = Some(frame.at);
        audit.clock.advance(frame.at.time);
        let ours = self.dissector.push(frame, &mut Listener { audit, observer });
        self.unrelated += u64::from(!ours);
        if audit.next_alarm.is_some_and(|alarm| audit.clock.has_passed(alarm)) && !self.dissector.is_holding() {
            audit.ring(frame.at, observer);
        }
        ours
    }

    /// Records that the input is damaged at this frame, or after the last one.
    pub fn damaged(&mut self, frame: Option<u64>, cause: &str, observer: &mut impl Observer) {
        let audit = &mut self.audit;
        let last = audit.last.unwrap_or_default();
        audit.losses.add(Stamp { frame: frame.unwrap_or(last.frame), ..last }, false);
        let finding = Finding { frame, ..Finding::new(Rule::CaptureDamaged, cause) };
        audit.results.damaged("damaged records", finding, &audit.settings, observer);
    }

    /// Notes something about how the input was read. It does not bear on the verdict.
    pub fn remark(&mut self, frame: Option<u64>, text: &str, observer: &mut impl Observer) {
        let audit = &mut self.audit;
        audit.results.raise(Finding { frame, ..Finding::new(Rule::LogRemark, text) }, &audit.settings, observer);
    }

    /// Ends the capture, and judges what was still open.
    pub fn finish(self, observer: &mut impl Observer) -> Summary {
        self.close(observer)
    }

    fn close(self, observer: &mut dyn Observer) -> Summary {
        let Self { mut dissector, mut audit, unrelated } = self;
        dissector.finish(&mut Listener { audit: &mut audit, observer });
        audit.clock.stop();
        let mut ues: Vec<_> = audit.ues.keys().copied().collect();
        ues.sort_unstable();
        for id in ues {
            audit.visit(id, audit.last.unwrap_or_default(), observer, UeAudit::finish);
        }
        for finding in audit.pixit.take().map(Checker::finish).into_iter().flatten() {
            audit.results.raise(finding, &audit.settings, observer);
        }
        audit.results.skip("unrelated frames", unrelated);
        audit.results.skip("repeated messages", dissector.repeats());
        audit.results.close(audit.last, &audit.settings, observer)
    }
}

impl Audit {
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
        let followed = self.ues.entry(id).or_insert_with(|| {
            let chosen = settings.ue.is_none_or(|choice| choice == UeChoice::Number(id));
            Box::new(Followed { ue: UeAudit::default(), run: None, chosen, alarm: None, losses: losses.last })
        });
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
