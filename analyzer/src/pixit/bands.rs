//! The bands in use against the declared ones (TS 38.523-3 9.2).

use super::band_plan::{lte_band_at, lte_band_may_hold, nr_band_holds};
use super::sighting::{Sighting, nr_list};
use super::table::{Combination, Pixit};
use crate::{Finding, Rule};

/// What became of holding a cell against the declared bands.
pub(super) enum Checked {
    /// It shows no band, or only a channel while a declared band's channels are not known.
    Unknown,
    Declared,
    Undeclared(Finding),
}

/// Checks an NR cell. `anchor` is the E-UTRA PCell in EN-DC, which is itself `None` where no record shows its band.
pub(super) fn check(pixit: &Pixit, cell: &Sighting, anchor: Option<Option<&Sighting>>) -> Checked {
    let declared = pixit.nr_bands(anchor.is_some());
    let is_on = |bands: &[u16]| match cell.arfcn {
        _ if !cell.bands.is_empty() => Some(cell.bands.iter().any(|band| bands.contains(band))),
        Some(arfcn) if bands.iter().any(|&band| nr_band_holds(band, arfcn) == Some(true)) => Some(true),
        Some(arfcn) => bands.iter().all(|&band| nr_band_holds(band, arfcn).is_some()).then_some(false),
        None => None,
    };
    let place = match cell.arfcn {
        Some(arfcn) if cell.bands.is_empty() => format!("NR-ARFCN {arfcn}"),
        _ => nr_list(&cell.bands),
    };
    let undeclared = |message| Checked::Undeclared(Finding::new(Rule::PixitBand, message));
    match (is_on(&declared), anchor.flatten()) {
        (None, _) => Checked::Unknown,
        (Some(false), _) => {
            undeclared(format!("{} is on {place}, and [pixit] declares {}", cell.name(), nr_list(&declared)))
        }
        (Some(true), Some(anchor)) if !pixit.endc.is_empty() => {
            let fits =
                |combination: &Combination| is_on(&combination.nr) != Some(false) && may_be_in(anchor, combination);
            let band = anchor.bands.first().copied().or_else(|| lte_band_at(anchor.arfcn?));
            let Some(band) = band.filter(|_| !pixit.endc.iter().any(fits)) else { return Checked::Declared };
            let names: Vec<_> = pixit.endc.iter().map(|combination| combination.name.as_str()).collect();
            undeclared(format!("EN-DC joins E-UTRA band {band} and {place}, and [pixit] declares {}", names.join(", ")))
        }
        (Some(true), _) => Checked::Declared,
    }
}

/// Whether an E-UTRA cell may be on one of a combination's bands.
fn may_be_in(anchor: &Sighting, combination: &Combination) -> bool {
    combination.lte.iter().any(|&band| may_be_on(anchor, band))
}

pub(super) fn may_be_on(anchor: &Sighting, band: u16) -> bool {
    match (&anchor.bands[..], anchor.arfcn) {
        ([], Some(earfcn)) if anchor.logged => lte_band_may_hold(band, earfcn),
        ([], Some(earfcn)) => lte_band_at(earfcn).is_none_or(|own| own == band),
        (bands, _) => bands.contains(&band),
    }
}
