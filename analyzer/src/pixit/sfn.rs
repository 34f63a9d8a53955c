//! The SFN offsets between NR cells (TS 38.523-3 7.1.5.2).
//!
//! A cell's phase is its SFN less the time of the record, in frames. The difference of two phases is the offset.

use tmc_dissector::rrc::Role;

use super::band_plan::{Duplex, duplex};
use super::sighting::Sighting;
use super::table::Pixit;
use crate::{Finding, Rule};

/// The cell, and its SFN offset in FDD and in TDD (table 7.1.5.2-1).
#[rustfmt::skip]
const OFFSETS: [(u8, i64, i64); 15] = [
    (1, 0, 0), (2, 124, 0), (3, 257, 257), (4, 1000, 0), (6, 656, 656), (10, 129, 129), (11, 956, 0), (12, 1015, 257),
    (13, 890, 656), (14, 680, 680), (23, 383, 257), (28, 890, 890), (29, 680, 890), (30, 1015, 129), (31, 53, 129),
];
const CYCLE: i64 = 1024;
const FRAME_NANOS: i64 = 10_000_000;
/// By how many frames an offset may be out, as a record is stamped a little after its frame.
const TOLERANCE: i64 = 3;
/// Where one cell's own phases differ by more, the logger's times are too rough.
const MAX_SPREAD: i64 = 10;

pub(super) fn cell_numbers() -> impl Iterator<Item = u8> {
    OFFSETS.iter().map(|row| row.0)
}

/// The same point of the cycle, from -512 to 511.
fn centred(frames: i64) -> i64 {
    (frames + CYCLE / 2).rem_euclid(CYCLE) - CYCLE / 2
}

struct TimedCell {
    number: u8,
    pci: u16,
    /// Its first record, and that record's phase.
    frame: u64,
    phase: i64,
    /// The least and the greatest of its phases, from the first.
    spread: (i64, i64),
    /// One offset, or two where its duplex mode is not known.
    offsets: Vec<i64>,
}

/// The declared cells that one run has seen.
#[derive(Default)]
pub(super) struct Timing {
    cells: Vec<TimedCell>,
    /// The PCIs of SCells and of NR-DC's PSCells, which take their PCell's offset.
    followers: Vec<u16>,
}

/// How far a run let the offsets be checked. The greater is the further.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Timed {
    #[default]
    NoCell,
    OneCell,
    Roughly,
    Compared,
}

impl Timing {
    /// `standalone` where the UE is served by NR/5GC.
    pub fn add(&mut self, pixit: &Pixit, cell: &Sighting, standalone: bool) {
        let Some(&(number, pci)) = pixit.cells.iter().find(|&&(_, pci)| cell.nr && cell.pci == Some(pci)) else {
            return;
        };
        let follows = cell.role == Role::Secondary || (cell.role == Role::PrimarySecondary && standalone);
        if follows && !self.followers.contains(&pci) {
            self.followers.push(pci);
        }
        let Some((sfn, time)) = cell.sfn.zip(cell.at.time) else { return };
        let phase = i64::from(sfn) - time.0.div_euclid(FRAME_NANOS);
        if let Some(known) = self.cells.iter_mut().find(|known| known.pci == pci) {
            let drift = centred(phase - known.phase);
            known.spread = (known.spread.0.min(drift), known.spread.1.max(drift));
        } else {
            let offsets = offsets(number, &cell.possible_bands(&pixit.nr_bands(!standalone)));
            self.cells.push(TimedCell { number, pci, frame: cell.at.frame, phase, spread: (0, 0), offsets });
        }
    }

    pub fn finish(mut self) -> (Timed, Vec<Finding>) {
        self.cells.retain(|cell| !self.followers.contains(&cell.pci));
        let seen = self.cells.len();
        self.cells.retain(|cell| cell.spread.1 - cell.spread.0 <= MAX_SPREAD);
        let timed = match seen {
            0 => Timed::NoCell,
            1 => Timed::OneCell,
            _ if self.cells.len() < seen => Timed::Roughly,
            _ => Timed::Compared,
        };
        let Some((first, others)) = self.cells.split_first() else { return (timed, Vec::new()) };
        (timed, others.iter().filter_map(|other| compare(first, other)).collect())
    }
}

fn offsets(number: u8, bands: &[u16]) -> Vec<i64> {
    let is_tdd = |band: &u16| duplex(*band).map(|mode| mode == Duplex::Tdd);
    let may_be = |tdd: bool| bands.is_empty() || bands.iter().any(|band| is_tdd(band) != Some(!tdd));
    let row = OFFSETS.iter().filter(|row| row.0 == number);
    row.flat_map(|&(_, fdd, tdd)| [may_be(false).then_some(fdd), may_be(true).then_some(tdd)]).flatten().collect()
}

fn compare(first: &TimedCell, other: &TimedCell) -> Option<Finding> {
    let measured = other.phase - first.phase;
    let slack = other.spread.0 - first.spread.1 - TOLERANCE..=other.spread.1 - first.spread.0 + TOLERANCE;
    let differences = other.offsets.iter().flat_map(|own| first.offsets.iter().map(move |base| own - base));
    let mut due: Vec<_> = differences.map(|difference| difference.rem_euclid(CYCLE)).collect();
    if due.iter().any(|due| slack.contains(&centred(due - measured))) {
        return None;
    }
    due.sort_unstable();
    due.dedup();
    let due: Vec<_> = due.iter().map(i64::to_string).collect();
    let message = format!(
        "the SFN of NR Cell {} (PCI {}) is {} frames ahead of that of NR Cell {} (PCI {}), and the table has {}",
        other.number,
        other.pci,
        measured.rem_euclid(CYCLE),
        first.number,
        first.pci,
        due.join(" or ")
    );
    Some(Finding::new(Rule::SfnOffset, message).on(other.frame).related([first.frame]))
}
