//! Turns the values picked up from a message into changes and details.

use super::{CellGroup, Change, Detail, Periodical, RadioBearer, RlcMode};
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
    pub(super) fn message(&mut self, message: Node<'_>, rat: Rat) {
        if message.has(Tag::FullConfig) {
            self.changes.push(Change::FullConfig);
        }
        // The secondary node's new configuration can precede the order to drop its old one.
        let drops = |setup: Node<'_>| {
            setup.value == 0 || setup.has(Tag::SecondaryDown) || setup.get(Tag::ReleaseAndAdd) == Some(1)
        };
        if message.child(Tag::SecondarySetup).is_some_and(drops) {
            self.changes.push(Change::SecondaryDown);
        }
        self.configuration(message, rat, CellGroup::Master);
        self.security(message, rat == Rat::Nr);
        self.identities(message);
    }

    fn configuration(&mut self, parent: Node<'_>, rat: Rat, group: CellGroup) {
        self.bearers(parent, false);
        for node in parent.children() {
            match node.tag {
                Tag::NrBearers => {
                    self.security(node, true);
                    self.bearers(node, true);
                    self.doubt(node);
                }
                Tag::MasterGroup => self.cell_group(node, CellGroup::Master),
                Tag::SecondaryGroup => self.cell_group(node, CellGroup::Secondary),
                Tag::Measurements => self.measurements(node, group),
                Tag::SecondarySetup => self.configuration(node, rat, group),
                Tag::SecondaryNode => self.configuration(node, Rat::Nr, CellGroup::Secondary),
                Tag::Sync => self.sync(node, group),
                _ => {}
            }
        }
        self.doubt(parent);
    }

    fn doubt(&mut self, parent: Node<'_>) {
        if parent.children().any(|node| matches!(node.tag, Tag::Opaque | Tag::Broken | Tag::Future)) {
            self.changes.push(Change::Opaque);
        }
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
            let for_secondary_key = parent.get(Tag::KeyToUse) == Some(1);
            self.details.push(Detail::Algorithms { ciphering, integrity, nr, of_bearers, for_secondary_key });
        }
        if let Some(ncc) = parent.get(Tag::Ncc) {
            self.details.push(Detail::NextHop { ncc, fresh: parent.get(Tag::FreshKey) == Some(1) });
        }
        self.details.extend(parent.get(Tag::SecondaryCounter).map(Detail::SecondaryCounter));
    }

    /// Releases come before additions (TS 36.331 5.3.10.0, TS 38.331 5.3.5.6.1).
    fn bearers(&mut self, parent: Node<'_>, nr: bool) {
        self.changes.extend(parent.all(Tag::DrbDown).map(|node| Change::DrbDown { id: node.value as u8, nr }));
        let secondary_key = parent.get::<u8>(Tag::KeyToUse).map(|key| key == 1);
        for node in parent.children().filter(|node| matches!(node.tag, Tag::Srb | Tag::Drb)) {
            let Some(id) = node.get(Tag::Id) else { continue };
            let bearer = if node.tag == Tag::Srb { RadioBearer::Srb(id) } else { RadioBearer::Drb(id) };
            if node.tag == Tag::Drb {
                self.changes.push(Change::DrbUp { id, nr });
            }
            let pdcp = node.child(Tag::Pdcp);
            if nr || pdcp.is_some() {
                // Of the two values, `present` is the first.
                let sdap = [Tag::UplinkSdap, Tag::DownlinkSdap].map(|tag| node.get(tag) == Some(0));
                self.details.push(Detail::Pdcp {
                    bearer,
                    nr,
                    sn_bits: pdcp.map_or([None; 2], |pdcp| pdcp_sn_bits(pdcp, nr)),
                    compressed: pdcp.map(|pdcp| pdcp.all(Tag::Compressed).any(|choice| choice.value != 0)),
                    integrity: pdcp.is_some_and(|pdcp| pdcp.has(Tag::Integrity)),
                    ciphering_disabled: pdcp.is_some_and(|pdcp| pdcp.has(Tag::CipheringDisabled)),
                    sdap_header: node.has(Tag::UplinkSdap).then_some(sdap),
                    secondary_key,
                    reestablish: node.has(Tag::Reestablish),
                });
            }
            if !nr {
                self.rlc(node, Some(bearer), Rat::Lte, CellGroup::Master);
            }
        }
    }

    fn rlc(&mut self, node: Node<'_>, bearer: Option<RadioBearer>, rat: Rat, group: CellGroup) {
        let tags = [
            [Tag::UplinkAm, Tag::UplinkUm, Tag::UplinkLongSn, Tag::UplinkLongLi],
            [Tag::DownlinkAm, Tag::DownlinkUm, Tag::DownlinkLongSn, Tag::DownlinkLongLi],
        ];
        let modes = tags.map(|[am, um, long_sn, long_li]| {
            let length = |entity: Node<'_>, sizes: [u8; 2]| sizes.get(entity.get::<usize>(Tag::SnLength)?).copied();
            let is_set = |tag| node.get(tag) == Some(1);
            match (node.child(am), node.child(um), rat) {
                (Some(am), _, Rat::Nr) => Some(RlcMode::Am { sn_bits: length(am, [12, 18]), long_li: false }),
                (Some(_), ..) => {
                    Some(RlcMode::Am { sn_bits: Some(if is_set(long_sn) { 16 } else { 10 }), long_li: is_set(long_li) })
                }
                (_, Some(um), _) => {
                    Some(RlcMode::Um { sn_bits: length(um, if rat == Rat::Nr { [6, 12] } else { [5, 10] }) })
                }
                _ => None,
            }
        });
        if let (Some(RadioBearer::Drb(id)), [Some(_), None] | [None, Some(_)]) = (bearer, modes) {
            self.changes.push(Change::DrbOneWay(id));
        }
        let (lcid, reestablish) = (node.get(Tag::Lcid), node.has(Tag::Reestablish));
        self.details.push(Detail::RlcUp { group, rat, lcid, bearer, modes, reestablish });
    }

    fn sync(&mut self, node: Node<'_>, group: CellGroup) {
        if let Some(rnti) = node.get(Tag::Rnti) {
            self.details.push(Detail::Sync { group, rnti, pci: node.get(Tag::Pci), arfcn: node.get(Tag::Arfcn) });
        }
    }

    fn cell_group(&mut self, parent: Node<'_>, group: CellGroup) {
        self.details.extend(parent.all(Tag::RlcDown).map(|node| Detail::RlcDown { group, lcid: node.value as u8 }));
        self.changes.extend(parent.all(Tag::CellDown).map(|node| Change::CellDown(group, node.value as u8)));
        for node in parent.children() {
            let arfcn = || node.get(Tag::Arfcn).or(node.get(Tag::PointA));
            match (node.tag, node.get(Tag::Id)) {
                (Tag::Rlc, drb) => {
                    let bearer = drb.map(RadioBearer::Drb).or(node.get(Tag::SrbId).map(RadioBearer::Srb));
                    self.rlc(node, bearer, Rat::Nr, group);
                }
                (Tag::Sync, _) => {
                    self.changes.push(Change::CellUp { group, index: 0, arfcn: arfcn() });
                    self.sync(node, group);
                }
                (Tag::Cell, Some(index)) => self.changes.push(Change::CellUp { group, index, arfcn: arfcn() }),
                _ => {}
            }
        }
        self.doubt(parent);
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

fn pdcp_sn_bits(pdcp: Node<'_>, nr: bool) -> [Option<u8>; 2] {
    let chosen = |tag, sizes: [u8; 2]| sizes.get(pdcp.get::<usize>(tag)?).copied();
    if nr {
        return [Tag::UplinkSnLength, Tag::DownlinkSnLength].map(|tag| chosen(tag, [12, 18]));
    }
    let long = [(Tag::Sn18, 18), (Tag::Sn15, 15)].into_iter().find(|&(tag, _)| pdcp.has(tag));
    [long.map(|(_, bits)| bits).or(chosen(Tag::SnLength, [7, 12])); 2]
}

/// Two or three digits, with the filler in place of a third that is not there.
fn digits(plmn: Node<'_>, tag: Tag) -> Option<[u8; 3]> {
    let mut digits = plmn.all(tag).map(|digit| digit.value as u8);
    Some([digits.next()?, digits.next()?, digits.next().unwrap_or(0xf)])
}
