//! A cell or a frequency, from whichever record shows it.

use tmc_dissector::rrc::{Frequency, Role};
use tmc_dissector::{Cell, Rat, Stamp};

use super::band_plan::{nr_band_holds, nr_bands_at};

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Sighting {
    pub at: Stamp,
    pub role: Role,
    pub nr: bool,
    /// Whether a logger's header shows it, and not RRC.
    pub logged: bool,
    pub arfcn: Option<u32>,
    pub pci: Option<u16>,
    pub bands: Vec<u16>,
    pub sfn: Option<u16>,
}

impl Sighting {
    pub fn in_rrc(at: Stamp, Frequency { role, nr, arfcn, pci, bands, .. }: Frequency) -> Self {
        Self { at, role, nr, logged: false, arfcn, pci, bands, sfn: None }
    }

    pub fn logged(at: Stamp, Cell { rat, arfcn, pci, band, sfn, .. }: Cell, role: Role) -> Self {
        Self { at, role, nr: rat == Rat::Nr, logged: true, arfcn, pci, bands: Vec::from_iter(band), sfn }
    }

    pub fn is_nr_cell(&self) -> bool {
        self.nr && self.role != Role::Neighbour
    }

    /// The NR bands that it may be on: its own, else the `declared` ones that hold its channel, else all that do.
    pub fn possible_bands(&self, declared: &[u16]) -> Vec<u16> {
        let Some(arfcn) = self.arfcn.filter(|_| self.bands.is_empty()) else { return self.bands.clone() };
        let holding: Vec<_> =
            declared.iter().copied().filter(|&band| nr_band_holds(band, arfcn) == Some(true)).collect();
        if holding.is_empty() { nr_bands_at(arfcn).collect() } else { holding }
    }

    /// `the PCell`, as a sentence names it.
    pub fn name(&self) -> &'static str {
        match self.role {
            Role::Broadcasting if self.logged => "a cell",
            Role::Broadcasting => "SIB1's cell",
            Role::Primary if self.logged => "the serving cell",
            Role::Primary => "the handover's target cell",
            Role::PrimarySecondary => "the PSCell",
            Role::Secondary => "an SCell",
            Role::Neighbour => "a neighbour",
        }
    }
}

/// `n77, n78`.
pub(super) fn nr_list(bands: &[u16]) -> String {
    bands.iter().map(|band| format!("n{band}")).collect::<Vec<_>>().join(", ")
}
