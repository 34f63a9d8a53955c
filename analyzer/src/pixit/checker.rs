//! Sorts a capture's RRC, cells and data into the runs that are checked.

use std::collections::VecDeque;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use tmc_dissector::rrc::{self, Kind, Role};
use tmc_dissector::{Bearer, Cell, Direction, Event, Stamp, UeId, Unreadable};

use super::coverage::Coverage;
use super::run_checks::{Check, RunChecks};
use super::sighting::Sighting;
use super::table::Pixit;
use crate::Finding;

/// The most sightings that wait for a run.
const MAX_WAITING: usize = 256;

/// Checks one capture against a `[pixit]` table.
pub(crate) struct Checker {
    pixit: Arc<Pixit>,
    ues: FxHashMap<UeId, Ue>,
    broadcasts: Waiting,
    coverage: Coverage,
}

/// Sightings whose run is not known yet: a run begins with its NAS, after system information and connection set-up.
#[derive(Default)]
struct Waiting(VecDeque<Sighting>);

impl Waiting {
    fn push(&mut self, cell: Sighting) {
        let repeats = |old: &Sighting| cell.sfn.is_none() && *old == Sighting { at: old.at, ..cell.clone() };
        if !self.0.iter().any(repeats) {
            // SFNs keep coming, so they make way first.
            let oldest = self.0.iter().position(|old| old.sfn.is_some()).unwrap_or(0);
            if self.0.len() == MAX_WAITING {
                self.0.remove(oldest);
            }
            self.0.push_back(cell);
        }
    }
}

#[derive(Default)]
struct Ue {
    waiting: Waiting,
    run: RunChecks,
}

impl Checker {
    pub(crate) fn new(pixit: Arc<Pixit>) -> Self {
        Self { pixit, ues: FxHashMap::default(), broadcasts: Waiting::default(), coverage: Coverage::default() }
    }

    pub(crate) fn broadcast(&mut self, at: Stamp, message: &rrc::Message<'_>) {
        for cell in message.cells().into_iter().flat_map(|cells| cells.frequencies) {
            self.broadcasts.push(Sighting::in_rrc(at, cell));
        }
    }

    pub(crate) fn broadcasting_cell(&mut self, at: Stamp, cell: Cell) {
        self.broadcasts.push(Sighting::logged(at, cell, Role::Broadcasting));
    }

    /// To be called once the UE's run has been brought up to the event.
    pub(crate) fn event(&mut self, id: UeId, at: Stamp, event: &Event<'_>) -> Vec<Finding> {
        match *event {
            Event::Gone => drop(self.ues.remove(&id)),
            Event::SameAs(earlier) => self.merge(id, earlier),
            _ => return self.check(id, at, event),
        }
        Vec::new()
    }

    fn check(&mut self, id: UeId, at: Stamp, event: &Event<'_>) -> Vec<Finding> {
        let Self { pixit, ues, broadcasts, coverage } = self;
        let Ue { waiting, run } = ues.entry(id).or_default();
        let mut check = Check { pixit, coverage, run, found: Vec::new() };
        match *event {
            Event::Cell(cell) => waiting.push(Sighting::logged(at, cell, Role::Primary)),
            Event::Rrc(message) => {
                check.note_rat(message);
                if !matches!(message.kind, Kind::SetupRequest | Kind::Reject | Kind::Setup | Kind::SetupComplete) {
                    check.take_in(at, broadcasts.0.drain(..).chain(waiting.0.drain(..)));
                }
                check.rrc(at, message);
            }
            Event::Nas(record) => {
                check.nas(at, record);
                check.take_in(at, broadcasts.0.drain(..).chain(waiting.0.drain(..)));
            }
            Event::Sdu(sdu) => {
                check.coverage.user_plane = true;
                if let (Bearer::Drb(drb), Direction::Downlink) = (sdu.bearer, sdu.direction) {
                    check.found.extend(check.run.changes.data(at.frame, drb, sdu));
                }
            }
            Event::Gap(_) => check.run.changes.gap(),
            Event::Unreadable(Unreadable::CipheredRrc | Unreadable::MalformedRrc | Unreadable::MissingRrc) => {
                check.coverage.unread_rrc = true;
            }
            _ => {}
        }
        of_ue(id, check.found)
    }

    /// What a UE did before it was known to be an earlier one is a connection set-up, or the start of a run.
    fn merge(&mut self, id: UeId, earlier: UeId) {
        let Some(later) = self.ues.remove(&id) else { return };
        let ue = self.ues.entry(earlier).or_default();
        later.waiting.0.into_iter().for_each(|cell| ue.waiting.push(cell));
        if !ue.run.begun {
            ue.run = later.run;
        }
    }

    pub(crate) fn run_ended(&mut self, id: UeId) -> Vec<Finding> {
        let Some(ue) = self.ues.get_mut(&id) else { return Vec::new() };
        of_ue(id, ue.run.finish(&self.pixit, &mut self.coverage))
    }

    /// The findings on the whole capture, and on system information that no run has followed.
    pub(crate) fn finish(mut self) -> Vec<Finding> {
        let mut run = RunChecks::default();
        let mut check = Check { pixit: &self.pixit, coverage: &mut self.coverage, run: &mut run, found: Vec::new() };
        self.broadcasts.0.into_iter().for_each(|cell| check.cell(Sighting { sfn: None, ..cell }));
        let mut found = check.found;
        found.extend(self.coverage.findings(&self.pixit));
        found
    }
}

fn of_ue(ue: UeId, mut findings: Vec<Finding>) -> Vec<Finding> {
    findings.iter_mut().for_each(|finding| finding.ue = Some(ue));
    findings
}
