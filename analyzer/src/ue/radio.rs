//! What RRC has configured: bearers, serving cells and measurements.

use tmc_dissector::rrc::{self, CellGroup, Change, Kind, Periodical};
use tmc_dissector::tmc::LbSetup;
use tmc_dissector::{Carrier, Rat};

use super::fact::IdSet;

/// The NR-ARFCN of 24.25 GHz, where FR2 begins (TS 38.104 Table 5.4.2.1-1).
const FIRST_FR2_ARFCN: u32 = 2_016_667;

/// The default is a configuration of which nothing is known.
#[derive(Clone, Debug, Default)]
pub(super) struct Radio {
    pub drbs: IdSet,
    one_way: u128,
    /// The DRBs that have NR PDCP.
    pub nr_drbs: u128,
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
    pub(super) fn set_up(carrier: Carrier, frame: u64) -> Self {
        let mut master = Group::empty(frame);
        master.cells.add(0, frame);
        // UERANSIM sets its bearers up with no RRC.
        let drbs = if carrier == Carrier::Rls { IdSet::default() } else { IdSet::empty(frame) };
        Self { drbs, groups: [master, Group::empty(frame)], ..Self::default() }
    }

    /// Whether RRC has shown anything.
    pub(super) fn is_seen(&self) -> bool {
        self.rat.is_some()
    }

    /// A suspended connection keeps its bearers. What else it keeps depends on how it is resumed.
    pub(super) fn suspend(&mut self) {
        self.groups = Default::default();
    }

    /// Returns whether the message confirms a reconfiguration that the capture lacks.
    pub(super) fn apply(&mut self, message: &rrc::Message<'_>, frame: u64) -> bool {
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
            Kind::Reestablishment => self.groups[0].fr1 = 0,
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
                *self = Self { drbs: IdSet::empty(frame), rat: self.rat, groups, ..Self::default() };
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

    fn group(&mut self, group: CellGroup) -> &mut Group {
        &mut self.groups[if self.on_srb3 { CellGroup::Secondary } else { group } as usize]
    }

    fn is_eutra(&self) -> bool {
        self.rat.is_some_and(|rat| rat != Rat::Nr)
    }

    /// Whether the UE is known to be on E-UTRA alone.
    pub(super) fn is_eutra_only(&self) -> bool {
        self.is_eutra() && self.drbs.is_exact() && self.nr_drbs == 0 && self.groups[1].cells.is_empty()
    }

    /// The DRBs that mode A can loop.
    pub(super) fn two_way_drbs(&self) -> IdSet {
        let mut drbs = self.drbs;
        drbs.keep_only(!self.one_way, drbs.since);
        drbs
    }

    /// Whether an entry of the mode A list surely names no bearer. In EN-DC both RATs share the
    /// identities, and TS 38.509 6.3.1 does not say whose a split bearer is, so Q5 is not judged.
    pub(super) fn lacks(&self, entry: LbSetup) -> bool {
        let single_rat = self.drbs.is_exact() && self.groups[1].cells.is_empty();
        let wrong_rat = match self.rat {
            Some(Rat::Nr) => !entry.nr,
            Some(_) => entry.nr && self.nr_drbs == 0,
            None => false,
        };
        self.drbs.lacks(entry.drb) || (single_rat && wrong_rat)
    }

    /// The frames that show that no serving cell is in FR2, where they do.
    pub(super) fn outside_fr2(&self) -> Option<[u64; 2]> {
        let mut groups = self.groups.iter().skip(self.is_eutra().into());
        let known = self.is_seen() && groups.all(|group| group.cells.possible & !group.fr1 == 0);
        known.then(|| self.groups.each_ref().map(|group| group.cells.since))
    }

    /// The measurement objects of both cell groups.
    pub(super) fn objects(&self) -> IdSet {
        let [master, secondary] = self.groups.each_ref().map(|group| group.objects);
        IdSet {
            sure: master.sure | secondary.sure,
            possible: master.possible | secondary.possible,
            since: master.since.max(secondary.since),
        }
    }

    /// The periodical report configurations of a measurement object, where all are known.
    pub(super) fn reporting(&self, id: u8) -> Option<impl Iterator<Item = Periodical>> {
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
