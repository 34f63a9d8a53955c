//! What RRC has configured: bearers, serving cells and measurements.

use std::time::Duration;

use tmc_dissector::rrc::{self, CellGroup, Change, Kind, Periodical, Setting};
use tmc_dissector::tmc::LbSetup;
use tmc_dissector::{Carrier, Rat};

use super::state::IdSet;

/// The NR-ARFCN of 24.25 GHz, where FR2 begins (TS 38.104 Table 5.4.2.1-1).
pub(crate) const FIRST_FR2_ARFCN: u32 = 2_016_667;

/// The default is a configuration of which nothing is known.
#[derive(Clone, Debug, Default)]
pub(crate) struct Radio {
    pub drbs: IdSet,
    one_way: u128,
    /// The DRBs that have NR PDCP.
    pub nr_drbs: u128,
    /// The DRBs whose PDCP delivers out of order.
    pub unordered: u128,
    /// Each DRB's discard timer, where it has one.
    pub discard_timers: Vec<(u8, Duration)>,
    /// Whether RRC has not given the frequency of the primary cell, as the UE chose that itself.
    is_camped: bool,
    /// The master node's RAT.
    rat: Option<Rat>,
    groups: [Group; 2],
    /// Whether the message being applied came on SRB3.
    on_srb3: bool,
    /// The master node's reconfigurations that the UE has yet to confirm.
    unconfirmed: u8,
}

#[derive(Clone, Debug, Default)]
struct Group {
    /// The NR serving cells, by index.
    cells: IdSet,
    /// Those of them that are known to be in FR1.
    fr1: u128,
    objects: IdSet,
    /// Each measurement identity, with its object and report configuration.
    links: Vec<(u8, u8, u8)>,
    periodical: Vec<(u8, Periodical)>,
}

impl Group {
    fn empty(frame: u64) -> Self {
        Self { cells: IdSet::empty(frame), objects: IdSet::empty(frame), ..Self::default() }
    }
}

impl Radio {
    /// A new connection's. RRC does not give the frequency of an NR cell that the UE camped on.
    pub(crate) fn set_up(carrier: Carrier, frame: u64) -> Self {
        let mut master = Group::empty(frame);
        master.cells.add(0, frame);
        // UERANSIM sets its bearers up with no RRC.
        let drbs = if carrier == Carrier::Rls { IdSet::default() } else { IdSet::empty(frame) };
        Self { drbs, groups: [master, Group::empty(frame)], is_camped: true, ..Self::default() }
    }

    /// Whether RRC has shown anything.
    pub(crate) fn is_seen(&self) -> bool {
        self.rat.is_some()
    }

    /// A suspended connection keeps its bearers. What else it keeps depends on how it is resumed.
    pub(crate) fn suspend(&mut self) {
        // It may keep its other cells, and chooses the primary one itself.
        self.groups = self.groups.each_ref().map(|old| Group { cells: old.cells, fr1: old.fr1, ..Group::default() });
        (self.groups[0].fr1, self.is_camped) = (self.groups[0].fr1 & !1, true);
    }

    /// Returns whether the message confirms a reconfiguration that the capture lacks.
    pub(crate) fn apply(&mut self, message: &rrc::Message<'_>, frame: u64) -> bool {
        if message.kind != Kind::Other {
            self.rat.get_or_insert(message.rat);
        }
        // NR RRC under an E-UTRA master comes on SRB3, and all of it is the secondary node's.
        self.on_srb3 = self.is_eutra() && message.rat == Rat::Nr;
        let unconfirmed = self.unconfirmed;
        message.changes.iter().for_each(|&change| self.change(change, frame));
        self.unconfirmed = unconfirmed;
        match message.kind {
            Kind::MobilityFrom => *self = Self::default(),
            // The UE has chosen a cell itself (TS 38.331 5.3.7.3).
            Kind::Reestablishment => (self.groups[0].fr1, self.is_camped) = (0, true),
            _ if self.rat != Some(message.rat) => {}
            Kind::Reconfiguration => self.unconfirmed = unconfirmed.saturating_add(1),
            Kind::ReconfigurationComplete if unconfirmed > 0 => self.unconfirmed -= 1,
            Kind::ReconfigurationComplete => {
                self.change(Change::Opaque, frame);
                return true;
            }
            _ => {}
        }
        false
    }

    fn change(&mut self, change: Change, frame: u64) {
        match change {
            Change::FullConfig => {
                let mut master = Group::empty(frame);
                master.cells.add(0, frame);
                master.fr1 = self.groups[0].fr1 & 1;
                let groups = [master, Group::empty(frame)];
                *self = Self {
                    drbs: IdSet::empty(frame),
                    rat: self.rat,
                    groups,
                    is_camped: self.is_camped,
                    ..Self::default()
                };
            }
            Change::DrbUp { id, nr } => {
                self.drbs.add(id, frame);
                self.nr_drbs |= if nr { IdSet::bit(id) } else { 0 };
            }
            Change::DrbDown { id, nr: false } if self.nr_drbs & IdSet::bit(id) != 0 => {}
            // A DRB from before the capture may have NR PDCP.
            Change::DrbDown { id, nr: false } if !self.drbs.is_exact() => self.drbs.sure &= !IdSet::bit(id),
            Change::DrbDown { id, .. } => {
                self.drbs.remove(id, frame);
                self.one_way &= !IdSet::bit(id);
                self.nr_drbs &= !IdSet::bit(id);
                self.unordered &= !IdSet::bit(id);
                self.discard_timers.retain(|&(drb, _)| drb != id);
            }
            Change::DrbOneWay(id) => self.one_way |= IdSet::bit(id),
            Change::MeasObjectUp(group, id) => self.group(group).objects.add(id, frame),
            Change::MeasObjectDown(group, id) => {
                self.group(group).objects.remove(id, frame);
                self.group(group).links.retain(|&(_, object, _)| object != id);
            }
            Change::ReportConfigUp(group, id, settings) => {
                let periodical = &mut self.group(group).periodical;
                periodical.retain(|&(report, _)| report != id);
                periodical.extend(settings.map(|settings| (id, settings)));
            }
            Change::ReportConfigDown(group, id) => {
                self.group(group).periodical.retain(|&(report, _)| report != id);
                self.group(group).links.retain(|&(_, _, report)| report != id);
            }
            Change::MeasIdUp { group, id, object, report } => {
                self.change(Change::MeasIdDown(group, id), frame);
                self.group(group).links.push((id, object, report));
            }
            Change::MeasIdDown(group, id) => self.group(group).links.retain(|&(link, ..)| link != id),
            Change::CellUp { group, index, arfcn } => {
                self.is_camped &= (group, index) != (CellGroup::Master, 0) || arfcn.is_none();
                let group = self.group(group);
                group.cells.add(index, frame);
                match arfcn {
                    Some(..FIRST_FR2_ARFCN) => group.fr1 |= IdSet::bit(index),
                    Some(_) => group.fr1 &= !IdSet::bit(index),
                    None => {}
                }
            }
            Change::CellDown(group, index) => {
                self.group(group).cells.remove(index, frame);
                self.group(group).fr1 &= !IdSet::bit(index);
            }
            Change::SecondaryDown => self.groups[1] = Group::empty(frame),
            _ => *self = Self { rat: self.rat, ..Self::default() },
        }
    }

    pub(crate) fn set(&mut self, setting: Setting) {
        match setting {
            Setting::DiscardTimer(id, milliseconds) => {
                self.discard_timers.retain(|&(drb, _)| drb != id);
                self.discard_timers.extend(milliseconds.map(|length| (id, Duration::from_millis(length.into()))));
            }
            Setting::OutOfOrder(id) => self.unordered |= IdSet::bit(id),
            _ => {}
        }
    }

    /// Whether the UE has yet to confirm a reconfiguration.
    pub(crate) fn is_reconfiguring(&self) -> bool {
        self.unconfirmed > 0
    }

    /// The UE will confirm none of the reconfigurations so far.
    pub(crate) fn abandon_reconfiguration(&mut self) {
        self.unconfirmed = 0;
    }

    fn group(&mut self, group: CellGroup) -> &mut Group {
        &mut self.groups[if self.on_srb3 { CellGroup::Secondary } else { group } as usize]
    }

    fn is_eutra(&self) -> bool {
        self.rat.is_some_and(|rat| rat != Rat::Nr)
    }

    /// Whether the UE is known to be on E-UTRA alone.
    pub(crate) fn is_eutra_only(&self) -> bool {
        self.is_eutra() && self.drbs.is_exact() && self.nr_drbs == 0 && self.groups[1].cells.is_empty()
    }

    /// The DRBs that mode A can loop.
    pub(crate) fn two_way_drbs(&self) -> IdSet {
        let mut drbs = self.drbs;
        drbs.keep_only(!self.one_way, drbs.since);
        drbs
    }

    /// Whether an entry of the mode A list surely names no bearer. In EN-DC both RATs share the identities.
    pub(crate) fn lacks(&self, entry: LbSetup) -> bool {
        let single_rat = self.drbs.is_exact() && self.groups[1].cells.is_empty();
        let wrong_rat = match self.rat {
            Some(Rat::Nr) => !entry.nr,
            Some(_) => entry.nr && self.nr_drbs == 0,
            None => false,
        };
        self.drbs.lacks(entry.drb) || (single_rat && wrong_rat)
    }

    /// Whether an entry of the mode A list names a bearer whose PDCP is the other RAT's.
    pub(crate) fn is_of_other_rat(&self, entry: LbSetup) -> bool {
        self.drbs.is_exact() && !self.drbs.lacks(entry.drb) && (self.nr_drbs & IdSet::bit(entry.drb) != 0) != entry.nr
    }

    /// The frames that show that no serving cell is in FR2, where they do. `camped_in_fr1` is the frame that shows
    /// that of a cell which the UE has chosen.
    pub(crate) fn outside_fr2(&self, camped_in_fr1: Option<u64>) -> Option<[u64; 3]> {
        let camped = camped_in_fr1.filter(|_| self.is_camped && !self.is_eutra());
        let [master, secondary] = &self.groups;
        let is_fr1 = |group: &Group, more: u128| group.cells.possible & !(group.fr1 | more) == 0;
        let known =
            self.is_seen() && is_fr1(secondary, 0) && (self.is_eutra() || is_fr1(master, camped.is_some().into()));
        known.then(|| [master.cells.since, secondary.cells.since, camped.unwrap_or(0)])
    }

    /// The measurement objects of both cell groups.
    pub(crate) fn objects(&self) -> IdSet {
        let [master, secondary] = self.groups.each_ref().map(|group| group.objects);
        IdSet {
            sure: master.sure | secondary.sure,
            possible: master.possible | secondary.possible,
            since: master.since.max(secondary.since),
        }
    }

    /// The periodical report configurations of a measurement object, where all are known.
    pub(crate) fn reporting(&self, id: u8) -> Option<impl Iterator<Item = Periodical>> {
        // E-UTRA's own report configurations are not read.
        let is_eutras = self.is_eutra() && self.groups[1].objects.lacks(id) && !self.groups[0].objects.lacks(id);
        let known = !is_eutras && self.groups.iter().all(|group| group.objects.is_exact());
        let linked = self.groups.iter().flat_map(move |group| {
            let is_linked = move |report: u8| group.links.iter().any(|link| (link.1, link.2) == (id, report));
            group.periodical.iter().filter(move |&&(report, _)| is_linked(report)).map(|&(_, settings)| settings)
        });
        known.then_some(linked)
    }
}
