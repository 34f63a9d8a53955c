//! Which checks a capture has supported, and the findings on those that it has not.

use super::sfn::Timed;
use super::table::Pixit;
use crate::{Finding, Rule, Severity};

#[derive(Default)]
pub(super) struct Coverage {
    pub rrc: bool,
    /// Whether a connection was seen from its set-up, and so with its SecurityModeCommand if it had one.
    pub set_up: bool,
    /// Whether any RRC message's contents stayed unread.
    pub unread_rrc: bool,
    pub nr: bool,
    pub algorithms: bool,
    pub nr_algorithms: bool,
    /// Whether an NR cell showed its band or its channel.
    pub nr_cell: bool,
    /// Whether one was held against the declared bands.
    pub nr_band: bool,
    /// Whether EN-DC was seen with an E-UTRA PCell whose band did not show.
    pub unknown_anchor: bool,
    pub cell_change: bool,
    pub user_plane: bool,
    pub timed: Timed,
}

impl Coverage {
    pub fn findings(&self, pixit: &Pixit) -> Vec<Finding> {
        if !self.rrc {
            let unchecked = "the access stratum's algorithms, bands, SFN offsets and cell changes are not checked";
            return vec![Finding::new(Rule::PixitUnchecked, format!("the capture shows no RRC, so {unchecked}"))];
        }
        let is_whole = self.set_up && !self.unread_rrc;
        if !self.nr && is_whole {
            return vec![note("the capture has no NR, so only its algorithms are checked, for null ones")];
        }
        let each =
            [self.of_algorithms(pixit, is_whole), self.of_bands(pixit), self.of_timing(pixit), self.of_cell_changes()];
        each.into_iter().flatten().collect()
    }

    fn of_algorithms(&self, pixit: &Pixit, is_whole: bool) -> Option<Finding> {
        let is_declared = pixit.ciphering.or(pixit.integrity).is_some();
        if self.nr_algorithms || (self.algorithms && !is_declared) {
            None
        } else if is_whole {
            Some(note("RRC configures no NR algorithm, so there is none to check"))
        } else {
            Some(Finding::new(Rule::PixitUnchecked, "no RRC message that was read names NR's algorithms"))
        }
    }

    fn of_bands(&self, pixit: &Pixit) -> Option<Finding> {
        const NO_CELL: &str = "no SIB1, reconfiguration or logger's header shows an NR cell's band";
        let is_declared = !pixit.nr_bands(false).is_empty();
        let message = match (self.nr_cell, self.nr_band) {
            (false, _) if !is_declared => {
                return Some(
                    note(&format!("{NO_CELL}, so the restrictions on bands are not checked")).clause("TS 38.523-3 11"),
                );
            }
            (false, _) => format!("{NO_CELL}, so the bands and their restrictions are not checked"),
            (true, false) if is_declared => "only ARFCNs show, and those of a declared band are not known".to_owned(),
            _ if self.unknown_anchor && !pixit.endc.is_empty() => {
                "nothing shows the E-UTRA PCell's band, so only the NR part of the EN-DC combination is checked"
                    .to_owned()
            }
            _ => return None,
        };
        Some(Finding::new(Rule::PixitUnchecked, message))
    }

    fn of_timing(&self, pixit: &Pixit) -> Option<Finding> {
        let unchecked =
            |cause: &str| Finding::new(Rule::PixitUnchecked, format!("{cause}, so the SFN offsets are not checked"));
        let finding = match self.timed {
            _ if pixit.cells.is_empty() => return None,
            Timed::Compared => return None,
            Timed::NoCell => unchecked("no record has an SFN, a time and a PCI of [pixit.pci]"),
            Timed::OneCell => note("no run has the SFNs of two cells of [pixit.pci], so there is no offset to check"),
            Timed::Roughly => unchecked("a cell's SFN does not keep step with the times of its records"),
        };
        Some(finding.clause("TS 38.523-3 7.1.5.2"))
    }

    fn of_cell_changes(&self) -> Option<Finding> {
        let message = "the capture shows no DRB data, so only the signalling of its cell changes is checked";
        (self.cell_change && !self.user_plane).then(|| note(message).clause("TS 38.523-3 7.3.5.3.4"))
    }
}

fn note(message: &str) -> Finding {
    let fix = "Nothing needs mending. To have it checked, capture the radio interface of a test case that has it.";
    Finding { severity: Severity::Note, fix, ..Finding::new(Rule::PixitUnchecked, message) }
}
