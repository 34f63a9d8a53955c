//! The restrictions of TS 38.523-3 11 on what a band can be used for.

use tmc_dissector::rrc::Role;

use super::band_plan::{Duplex, duplex, lte_band_at, nr_band_holds};
use super::bands::may_be_on;
use super::sighting::{Sighting, nr_list};
use super::table::Pixit;
use crate::{Finding, Rule};

/// Each band that the UE must not support, with a primary band that it overlaps (table 11.3.3-1).
const MFBI_PAIRS: [(u16, u16); 10] =
    [(2, 25), (25, 2), (38, 41), (41, 38), (77, 78), (78, 77), (257, 258), (257, 261), (258, 257), (261, 257)];
/// The NR bands with few test frequencies in NR/5GC, and how many (11.3.1.1).
const NARROW_NR: [(u16, usize); 5] = [(51, 1), (12, 3), (34, 3), (41, 3), (70, 3)];
/// The E-UTRA bands with one test frequency (11.3.2.1).
const NARROW_LTE: [u16; 5] = [13, 18, 31, 72, 73];
/// The most different cells and frequencies that are kept of one run.
const MAX_KEPT: usize = 256;

/// The cells and frequencies of one run.
#[derive(Default)]
pub(super) struct Restrictions {
    seen: Vec<Sighting>,
    /// The NR bands of the UE's capabilities, and their frame.
    supported: Option<(u64, Vec<u16>)>,
}

impl Restrictions {
    pub fn add(&mut self, pixit: &Pixit, cell: &Sighting) -> Option<Finding> {
        let key = |seen: &Sighting| (seen.nr, seen.role, seen.arfcn);
        if self.seen.iter().any(|seen| key(seen) == key(cell) && seen.bands == cell.bands) {
            return None;
        } else if self.seen.len() < MAX_KEPT {
            self.seen.push(cell.clone());
        }
        match cell.role {
            Role::Primary | Role::PrimarySecondary if cell.nr => without_uplink(pixit, cell),
            Role::Broadcasting if is_mfbi(cell) => mfbi_pair(pixit, cell),
            _ => None,
        }
    }

    pub fn capabilities(&mut self, frame: u64, bands: Vec<u16>) {
        self.supported = Some((frame, bands));
    }

    /// `standalone` where the UE has been served by NR/5GC. `anchor` is its last E-UTRA PCell.
    pub fn finish(self, pixit: &Pixit, standalone: bool, anchor: Option<&Sighting>) -> Vec<Finding> {
        let mut findings = Vec::from_iter(self.mfbi_support());
        if standalone {
            findings.extend(NARROW_NR.into_iter().filter_map(|(band, most)| self.on_nr(pixit, band, most, false)));
            findings.extend(NARROW_LTE.into_iter().filter_map(|band| self.on_lte(band)));
        } else {
            // Of the combinations in 11.2.1, one has n41 and all the others have n51.
            let is_declared = !pixit.endc.is_empty() && pixit.endc.iter().all(|each| each.lte == [41]);
            let is_on_41 = anchor.is_some_and(|anchor| may_be_on(anchor, 41) && (!anchor.logged || is_declared));
            let bands = [51].into_iter().chain((is_on_41 || (anchor.is_none() && is_declared)).then_some(41));
            findings.extend(bands.filter_map(|band| self.on_nr(pixit, band, 1, true)));
        }
        findings
    }

    fn on_nr(&self, pixit: &Pixit, band: u16, most: usize, endc: bool) -> Option<Finding> {
        let declared = pixit.nr_bands(endc);
        self.seen.iter().find(|seen| seen.is_nr_cell() && seen.possible_bands(&declared) == [band])?;
        // The clause is about single carriers.
        let is_aggregated =
            |arfcn| self.seen.iter().any(|seen| seen.role == Role::Secondary && seen.arfcn == Some(arfcn));
        let is_on_band = |seen: &Sighting, arfcn| {
            let may_be = seen.bands.is_empty() || seen.bands.contains(&band);
            seen.nr && may_be && nr_band_holds(band, arfcn) == Some(true) && !is_aggregated(arfcn)
        };
        let clause = if endc { "TS 38.523-3 11.2.1" } else { "TS 38.523-3 11.3.1.1" };
        Some(self.too_many(&format!("n{band}"), most, is_on_band)?.clause(clause))
    }

    fn on_lte(&self, band: u16) -> Option<Finding> {
        let is_on_band = |seen: &Sighting, earfcn| !seen.nr && lte_band_at(earfcn) == Some(band);
        Some(self.too_many(&format!("E-UTRA band {band}"), 1, is_on_band)?.clause("TS 38.523-3 11.3.2.1"))
    }

    fn too_many(&self, band: &str, most: usize, is_on_band: impl Fn(&Sighting, u32) -> bool) -> Option<Finding> {
        let mut channels: Vec<(u32, u64)> = Vec::new();
        for seen in &self.seen {
            let is_new = |&arfcn: &u32| is_on_band(seen, arfcn) && channels.iter().all(|&(known, _)| known != arfcn);
            let new = seen.arfcn.filter(is_new);
            channels.extend(new.map(|arfcn| (arfcn, seen.at.frame)));
        }
        let &(_, frame) = channels.get(most)?;
        let listed: Vec<_> = channels.iter().map(|(arfcn, _)| arfcn.to_string()).collect();
        let (count, listed) = (channels.len(), listed.join(", "));
        let message = format!("the run uses {count} frequencies on {band} (ARFCN {listed}), which has room for {most}");
        let others = channels.iter().map(|&(_, frame)| frame).filter(|&other| other != frame);
        Some(Finding::new(Rule::TooManyFrequencies, message).on(frame).related(others))
    }

    fn mfbi_support(&self) -> Option<Finding> {
        let (frame, supported) = self.supported.as_ref()?;
        let supports_all = |cell: &&Sighting| cell.bands.iter().all(|band| supported.contains(band));
        let cell = self.seen.iter().filter(|seen| is_mfbi(seen)).find(supports_all)?;
        let message = format!(
            "the UE supports every band of SIB1 ({}), and an MFBI test needs one that it lacks",
            nr_list(&cell.bands)
        );
        Some(Finding::new(Rule::MfbiBands, message).on(*frame).related([cell.at.frame]))
    }
}

fn is_mfbi(cell: &Sighting) -> bool {
    cell.nr && cell.role == Role::Broadcasting && cell.bands.len() > 1
}

fn without_uplink(pixit: &Pixit, cell: &Sighting) -> Option<Finding> {
    let bands = cell.possible_bands(&pixit.nr_bands(cell.role == Role::PrimarySecondary));
    let has_none = !bands.is_empty() && bands.iter().all(|&band| duplex(band) == Some(Duplex::Sdl));
    let message = format!("{} is on {}, which has no uplink", cell.name(), nr_list(&bands));
    has_none.then(|| Finding::new(Rule::PcellWithoutUplink, message))
}

fn mfbi_pair(pixit: &Pixit, cell: &Sighting) -> Option<Finding> {
    let pairs =
        || MFBI_PAIRS.iter().filter(|(other, primary)| cell.bands.contains(other) && cell.bands.contains(primary));
    // The defaults of table 9.2-1 are one and the same band, which declares no pair.
    let declared = pixit.mfbi_band.filter(|&band| Some(band) != pixit.primary_band);
    let is_declared = |&(other, primary): &(u16, u16)| {
        Some(other) == declared && pixit.primary_band.is_none_or(|band| band == primary)
    };
    let fault = match declared {
        _ if pairs().next().is_none() => "which is no pair of table 11.3.3-1".to_owned(),
        Some(band) if !pairs().any(is_declared) => {
            let primary = pixit.primary_band.map(|primary| format!(" with n{primary}")).unwrap_or_default();
            format!("and [pixit] declares n{band}{primary} for MFBI")
        }
        _ => return None,
    };
    Some(Finding::new(Rule::MfbiBands, format!("SIB1 lists {}, {fault}", nr_list(&cell.bands))))
}
