//! The cells that a capture names anywhere. A UE that chooses a cell itself has its channel number in the new key.

use std::collections::VecDeque;

use crate::logger::digest;
use crate::rrc::{Change, Channel, Kind, Message};
use crate::security::KnownCell;
use crate::{Cell, Rat};

const MAX_CELLS: usize = 32;
/// How many messages are known again, so that the same broadcast or configuration is read once.
const MAX_MESSAGES: usize = 16;

#[derive(Default)]
pub(super) struct Frequencies {
    /// The latest first, each with whether it is NR's.
    cells: VecDeque<(bool, KnownCell)>,
    messages: VecDeque<u64>,
}

impl Frequencies {
    pub(super) fn of(&self, rat: Rat) -> impl Iterator<Item = KnownCell> {
        self.cells.iter().filter(move |(is_nr, _)| *is_nr == (rat == Rat::Nr)).map(|&(_, cell)| cell)
    }

    fn note(&mut self, is_nr: bool, arfcn: Option<u32>, pci: Option<u16>) {
        let Some(cell) = arfcn.map(|arfcn| (is_nr, KnownCell::new(arfcn, pci))) else { return };
        if self.cells.front() != Some(&cell) {
            self.cells.retain(|known| *known != cell);
            self.cells.truncate(MAX_CELLS - 1);
            self.cells.push_front(cell);
        }
    }

    pub(super) fn note_logged(&mut self, cell: Cell) {
        self.note(cell.rat == Rat::Nr, cell.arfcn, cell.pci);
    }

    /// Takes measurement objects, serving cells, redirections and the neighbours in system information.
    #[inline]
    pub(super) fn note_message(&mut self, message: &Message<'_>) {
        let names_cell = |change: &Change| matches!(change, Change::MeasObjectUp(..) | Change::CellUp { .. });
        let may_redirect = matches!(message.kind, Kind::Release | Kind::Suspend) && message.octets().len() > 4;
        if !(message.channel == Channel::BcchDlSch || may_redirect || message.changes.iter().any(names_cell)) {
            return;
        }
        let octets = digest(message.octets());
        if self.messages.contains(&octets) {
            return;
        }
        self.messages.truncate(MAX_MESSAGES - 1);
        self.messages.push_front(octets);
        for frequency in message.cells().iter().flat_map(|cells| cells.frequencies.iter().rev()) {
            self.note(frequency.nr, frequency.arfcn, frequency.pci);
        }
    }
}
