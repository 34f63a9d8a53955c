//! Turns the values picked up from a message into changes and details.

use super::{CellGroup, Change, Detail, Kind, Periodical};
use crate::asn1::{Node, Tag};
use crate::{Plmn, Rat};

/// ReportInterval of TS 38.331 6.3.2, in milliseconds.
const INTERVALS: [u32; 14] =
    [120, 240, 480, 640, 1024, 2048, 5120, 10_240, 20_480, 40_960, 60_000, 360_000, 720_000, 1_800_000];
/// `reportAmount` is a power of two up to this index, which is infinity.
const ENDLESS: u8 = 7;

pub(super) struct Reading<'a> {
    pub changes: &'a mut Vec<Change>,
    pub details: &'a mut Vec<Detail>,
}

impl Reading<'_> {
    pub(super) fn message(&mut self, message: Node<'_>, rat: Rat, kind: Kind) {
        self.security(message, rat == Rat::Nr);
        if !matches!(kind, Kind::Setup | Kind::Reconfiguration | Kind::Reestablishment | Kind::Resume) {
            return self.identities(message);
        }
        if message.has(Tag::FullConfig) {
            self.changes.push(Change::FullConfig);
        }
        self.configuration(message, rat, CellGroup::Master);
        self.one_way_bearers();
        if message.descendants().any(|tag| matches!(tag, Tag::Opaque | Tag::Broken | Tag::Future)) {
            self.changes.push(Change::Opaque);
        }
    }

    /// In the order of TS 38.331 5.3.5.3 and TS 36.331 5.3.5.3. `group` is that of the node that speaks.
    fn configuration(&mut self, parent: Node<'_>, rat: Rat, group: CellGroup) {
        parent.all(Tag::Sync).for_each(|node| self.sync(node, group));
        self.lte_bearers(parent, rat);
        parent.all(Tag::MasterGroup).for_each(|node| self.cell_group(node, CellGroup::Master));
        let setup = parent.child(Tag::SecondarySetup);
        if setup.is_some_and(|setup| setup.value == 0 || setup.has(Tag::SecondaryDown) || setup.is(Tag::ReleaseAndAdd))
        {
            self.changes.push(Change::SecondaryDown);
        }
        parent.all(Tag::SecondaryGroup).for_each(|node| self.cell_group(node, CellGroup::Secondary));
        for node in setup.unwrap_or(parent).all(Tag::SecondaryNode) {
            self.configuration(node, Rat::Nr, CellGroup::Secondary);
        }
        for node in parent.all(Tag::NrBearers) {
            self.security(node, true);
            self.nr_bearers(node);
        }
        parent.all(Tag::Measurements).for_each(|node| self.measurements(node, group));
    }

    fn identities(&mut self, message: Node<'_>) {
        let mut mcc = None;
        for node in message.children() {
            match node.tag {
                Tag::Tmsi => self.details.push(Detail::Tmsi(node.value as u32)),
                Tag::OldRnti => {
                    let pci = message.get(Tag::Pci).unwrap_or_default();
                    self.details.push(Detail::OldCell { rnti: node.value as u16, pci });
                }
                Tag::ResumeId => self.details.push(Detail::ResumeIdentity(node.value)),
                Tag::Suspend => {
                    self.security(node, false);
                    self.details.extend(node.all(Tag::ResumeId).map(|id| Detail::ResumeIdentity(id.value)));
                }
                Tag::Plmn => {
                    // An entry with no MCC has that of the one before it.
                    mcc = digits(node, Tag::Mcc).or(mcc);
                    let plmn = mcc.zip(digits(node, Tag::Mnc)).map(|(mcc, mnc)| Plmn::from_digits(mcc, mnc));
                    self.details.extend(plmn.map(Detail::Plmn));
                }
                _ => {}
            }
        }
    }

    fn security(&mut self, parent: Node<'_>, nr: bool) {
        if let Some(ciphering) = parent.get(Tag::Ciphering) {
            let (integrity, of_bearers) = (parent.get(Tag::Integrity), parent.tag == Tag::NrBearers);
            let for_secondary_key = parent.is(Tag::KeyToUse);
            self.details.push(Detail::Algorithms { ciphering, integrity, nr, of_bearers, for_secondary_key });
        }
        if let Some(ncc) = parent.get(Tag::Ncc) {
            self.details.push(Detail::NextHop { ncc, fresh: parent.is(Tag::FreshKey) });
        }
        self.details.extend(parent.get(Tag::SecondaryCounter).map(Detail::SecondaryCounter));
    }

    fn sync(&mut self, node: Node<'_>, group: CellGroup) {
        if let Some(rnti) = node.get(Tag::Rnti) {
            self.details.push(Detail::Sync { group, rnti, pci: node.get(Tag::Pci), arfcn: node.get(Tag::Arfcn) });
        }
    }

    /// TS 38.331 5.3.5.5.1.
    fn cell_group(&mut self, parent: Node<'_>, group: CellGroup) {
        parent.all(Tag::Sync).for_each(|node| self.sync(node, group));
        self.nr_rlc_bearers(parent, group);
        self.changes.extend(parent.all(Tag::CellDown).map(|node| Change::CellDown(group, node.value as u8)));
        self.changes.extend(parent.all(Tag::Sync).chain(parent.all(Tag::Cell)).map(|cell| Change::CellUp {
            group,
            index: cell.get(Tag::Id).unwrap_or(0),
            arfcn: cell.get(Tag::Arfcn).or(cell.get(Tag::PointA)),
        }));
    }

    /// The encoding has the order in which the UE applies it (TS 38.331 5.5.2.1).
    fn measurements(&mut self, parent: Node<'_>, group: CellGroup) {
        self.changes.extend(parent.all(Tag::ObjectDown).map(|node| Change::MeasObjectDown(group, node.value as u8)));
        self.changes.extend(parent.children().filter_map(|node| {
            Some(match node.tag {
                Tag::ObjectUp => Change::MeasObjectUp(group, node.value as u8),
                Tag::ReportDown => Change::ReportConfigDown(group, node.value as u8),
                Tag::Report => Change::ReportConfigUp(group, node.get(Tag::Id)?, periodical(node)),
                Tag::LinkDown => Change::MeasIdDown(group, node.value as u8),
                Tag::Link => {
                    let (id, object, report) = (node.get(Tag::Id)?, node.get(Tag::Object)?, node.get(Tag::ReportId)?);
                    Change::MeasIdUp { group, id, object, report }
                }
                _ => return None,
            })
        }));
    }
}

fn periodical(report: Node<'_>) -> Option<Periodical> {
    let amount: u8 = report.get(Tag::Amount)?;
    let interval_ms = *INTERVALS.get(report.get::<usize>(Tag::Interval)?)?;
    Some(Periodical { interval_ms, amount: (amount < ENDLESS).then(|| 1 << amount) })
}

/// Two or three digits, with the filler in place of a third that is not there.
fn digits(plmn: Node<'_>, tag: Tag) -> Option<[u8; 3]> {
    let mut digits = plmn.all(tag).map(|digit| digit.value as u8);
    Some([digits.next()?, digits.next()?, digits.next().unwrap_or(0xf)])
}
