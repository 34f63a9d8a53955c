//! The checks of one run.

use std::time::Duration;

use tmc_dissector::rrc::{self, Kind, Role};
use tmc_dissector::{NasRecord, Rat, Stamp, System};

use super::algorithms;
use super::bands::{self, Checked};
use super::cell_change::CellChanges;
use super::coverage::Coverage;
use super::restrictions::Restrictions;
use super::sfn::Timing;
use super::sighting::Sighting;
use super::table::Pixit;
use crate::{Finding, Rule, Severity};

/// The most different findings on one run's algorithms and bands.
const MAX_RAISED: usize = 64;
/// An SFN from longer before a run may be of the test case before, which had a system time of its own.
const LEAD_TIME: Duration = Duration::from_secs(2);

#[derive(Default)]
pub(super) struct RunChecks {
    /// Whether it has taken in any sightings.
    pub begun: bool,
    /// Whether the UE's PCell is NR's now, and whether it has been.
    on_nr: bool,
    standalone: bool,
    has_nr: bool,
    /// The E-UTRA PCell, where its band or channel has shown.
    anchor: Option<Sighting>,
    restrictions: Restrictions,
    timing: Timing,
    pub changes: CellChanges,
    /// The rule and message of each finding so far, so that each is raised once.
    raised: Vec<(Rule, String)>,
    /// Null algorithms, while the run has had no NR.
    held: Vec<Finding>,
}

impl RunChecks {
    /// Ends the run, and makes ready for the UE's next.
    pub fn finish(&mut self, pixit: &Pixit, coverage: &mut Coverage) -> Vec<Finding> {
        let run = std::mem::replace(self, Self { on_nr: self.on_nr, ..Self::default() });
        let (timed, mut found) = run.timing.finish();
        coverage.timed = coverage.timed.max(timed);
        coverage.cell_change |= run.changes.any;
        found.extend(run.restrictions.finish(pixit, run.standalone, run.anchor.as_ref()));
        let severity = if run.has_nr { Severity::Error } else { Severity::Warning };
        found.extend(run.held.into_iter().map(|finding| Finding { severity, ..finding }));
        found
    }
}

/// One event against one run.
pub(super) struct Check<'a> {
    pub pixit: &'a Pixit,
    pub coverage: &'a mut Coverage,
    pub run: &'a mut RunChecks,
    pub found: Vec<Finding>,
}

impl Check<'_> {
    fn raise(&mut self, frame: u64, finding: Finding) {
        let key = (finding.rule, finding.message.clone());
        if self.run.raised.contains(&key) || self.run.raised.len() == MAX_RAISED {
            return;
        }
        self.run.raised.push(key);
        let is_held = finding.rule == Rule::PixitNullAlgorithm && !self.run.has_nr;
        if is_held { &mut self.run.held } else { &mut self.found }.push(finding.on(frame));
    }

    fn note_nr(&mut self) {
        (self.run.has_nr, self.coverage.nr) = (true, true);
    }

    /// Only the PCell carries NAS, or sets a connection up.
    pub fn note_rat(&mut self, message: &rrc::Message<'_>) {
        self.coverage.rrc = true;
        self.coverage.set_up |= message.kind == Kind::Setup;
        if message.kind == Kind::Setup || message.carries_nas() {
            self.run.on_nr = message.rat == Rat::Nr;
        }
    }

    pub fn nas(&mut self, at: Stamp, record: &NasRecord<'_>) {
        if record.system == Some(System::FiveGs) {
            self.run.standalone = true;
            self.note_nr();
        }
        for finding in
            record.message.into_iter().flat_map(|message| algorithms::of_nas(self.pixit, message)).collect::<Vec<_>>()
        {
            self.raise(at.frame, finding);
        }
    }

    pub fn rrc(&mut self, at: Stamp, message: &rrc::Message<'_>) {
        let cells = message.cells().unwrap_or_else(|| {
            self.coverage.unread_rrc = true;
            rrc::Cells::default()
        });
        self.found.extend(self.run.changes.rrc(at.frame, message, &cells));
        if cells.algorithms.iter().any(|algorithms| algorithms.nr) {
            self.coverage.nr_algorithms = true;
            self.note_nr();
        }
        for algorithms in cells.algorithms {
            self.coverage.algorithms = true;
            algorithms::of_rrc(self.pixit, algorithms).into_iter().for_each(|finding| self.raise(at.frame, finding));
        }
        if !cells.supported_bands.is_empty() {
            self.run.restrictions.capabilities(at.frame, cells.supported_bands);
        }
        cells.frequencies.into_iter().for_each(|cell| self.cell(Sighting::in_rrc(at, cell)));
    }

    pub fn take_in(&mut self, now: Stamp, waiting: impl Iterator<Item = Sighting>) {
        let begun = std::mem::replace(&mut self.run.begun, true);
        for cell in waiting {
            let is_stale = !begun && now.since(cell.at).is_some_and(|age| age > LEAD_TIME);
            self.cell(Sighting { sfn: cell.sfn.filter(|_| !is_stale), ..cell });
        }
    }

    pub fn cell(&mut self, cell: Sighting) {
        let shows_band = cell.arfcn.is_some() || !cell.bands.is_empty();
        self.run.timing.add(self.pixit, &cell, self.run.on_nr);
        self.run.restrictions.add(self.pixit, &cell).into_iter().for_each(|finding| self.raise(cell.at.frame, finding));
        if cell.is_nr_cell() {
            self.note_nr();
            self.coverage.nr_cell |= shows_band;
            self.nr_band(&cell);
        } else if shows_band && matches!(cell.role, Role::Primary | Role::Broadcasting) && !self.is_anchor_better(&cell)
        {
            self.run.anchor = Some(cell);
        }
    }

    /// A logger's EARFCN may be cut short, so it does not replace a band that it agrees with.
    fn is_anchor_better(&self, cell: &Sighting) -> bool {
        let known = self.run.anchor.as_ref().and_then(|anchor| anchor.bands.first());
        cell.logged && cell.bands.is_empty() && known.is_some_and(|&band| bands::may_be_on(cell, band))
    }

    fn nr_band(&mut self, cell: &Sighting) {
        if self.pixit.nr_bands(false).is_empty() {
            return;
        }
        let is_endc = !self.run.on_nr && cell.role != Role::Broadcasting && !self.run.standalone;
        self.coverage.unknown_anchor |= is_endc && self.run.anchor.is_none();
        match bands::check(self.pixit, cell, is_endc.then_some(self.run.anchor.as_ref())) {
            Checked::Unknown => return,
            Checked::Declared => {}
            // One cell shows in many records, and in several ways.
            Checked::Undeclared(_) if self.run.raised.iter().any(|(rule, _)| *rule == Rule::PixitBand) => {}
            Checked::Undeclared(finding) => self.raise(cell.at.frame, finding),
        }
        self.coverage.nr_band = true;
    }
}
