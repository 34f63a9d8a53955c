//! Radio bearers, and the settings of their RLC, PDCP and SDAP entities.

use super::read::Reading;
use super::{CellGroup, Change, Detail, RadioBearer, RlcMode};
use crate::Rat;
use crate::asn1::{Node, Tag};

/// NB-IoT signals neither length (TS 36.322 6.2.1.3, TS 36.323 6.2.4).
const NB_IOT_UM_SN_BITS: u8 = 5;
const NB_IOT_PDCP_SN_BITS: u8 = 7;

impl Reading<'_> {
    /// Releases come before additions (TS 36.331 5.3.10.0). One item sets up both PDCP and RLC.
    pub(super) fn lte_bearers(&mut self, parent: Node<'_>, rat: Rat) {
        self.changes.extend(parent.all(Tag::DrbDown).map(|node| Change::DrbDown { id: node.value as u8, nr: false }));
        for (id, node) in identified(parent, Tag::Drb) {
            let bearer = RadioBearer::Drb(id);
            self.changes.push(Change::DrbUp { id, nr: false });
            if node.has(Tag::Pdcp) {
                self.details.push(pdcp(node, bearer, rat, None));
            }
            self.details.push(rlc(node, Some(bearer), rat, CellGroup::Master));
        }
    }

    /// A `RadioBearerConfig` (TS 38.331 5.3.5.6.1).
    pub(super) fn nr_bearers(&mut self, parent: Node<'_>) {
        let secondary_key = parent.has(Tag::KeyToUse).then(|| parent.is(Tag::KeyToUse));
        for (id, node) in identified(parent, Tag::Srb) {
            self.details.push(pdcp(node, RadioBearer::Srb(id), Rat::Nr, secondary_key));
        }
        self.changes.extend(parent.all(Tag::DrbDown).map(|node| Change::DrbDown { id: node.value as u8, nr: true }));
        for (id, node) in identified(parent, Tag::Drb) {
            self.changes.push(Change::DrbUp { id, nr: true });
            self.details.push(pdcp(node, RadioBearer::Drb(id), Rat::Nr, secondary_key));
        }
    }

    /// Those of a `CellGroupConfig` (TS 38.331 5.3.5.5.3 and 5.3.5.5.4).
    pub(super) fn nr_rlc_bearers(&mut self, parent: Node<'_>, group: CellGroup) {
        self.details.extend(parent.all(Tag::RlcDown).map(|node| Detail::RlcDown { group, lcid: node.value as u8 }));
        // A multicast bearer's `logicalChannelIdentity` may be a dummy.
        for node in parent.all(Tag::Rlc).filter(|node| !node.has(Tag::Multicast)) {
            let bearer = node.get(Tag::SrbId).map(RadioBearer::Srb).or(node.get(Tag::Id).map(RadioBearer::Drb));
            self.details.push(rlc(node, bearer, Rat::Nr, group));
        }
    }

    /// It follows all the bearers, since a DRB may have one RLC bearer for each direction.
    pub(super) fn one_way_bearers(&mut self) {
        let mut served = [0u64; 2];
        for detail in self.details.iter() {
            if let Detail::RlcUp { bearer: Some(RadioBearer::Drb(id @ ..=32)), modes, .. } = *detail {
                served = [0, 1].map(|direction| served[direction] | u64::from(modes[direction].is_some()) << id);
            }
        }
        let one_way = served[0] ^ served[1];
        self.changes.extend((1..=32).filter(|id| one_way >> id & 1 == 1).map(Change::DrbOneWay));
    }
}

fn identified(parent: Node<'_>, tag: Tag) -> impl Iterator<Item = (u8, Node<'_>)> {
    parent.all(tag).filter_map(|node| Some((node.get(Tag::Id)?, node)))
}

/// The one of two sizes that an ENUMERATED chooses.
fn size(parent: Node<'_>, tag: Tag, sizes: [u8; 2]) -> Option<u8> {
    sizes.get(parent.get::<usize>(tag)?).copied()
}

fn rlc(node: Node<'_>, bearer: Option<RadioBearer>, rat: Rat, group: CellGroup) -> Detail {
    let tags = [
        [Tag::UplinkAm, Tag::UplinkUm, Tag::UplinkLongSn, Tag::UplinkLongLi],
        [Tag::DownlinkAm, Tag::DownlinkUm, Tag::DownlinkLongSn, Tag::DownlinkLongLi],
    ];
    // E-UTRA gives the logical channel only at set-up. After that, a long sequence number may be in force.
    let usual_am_bits = (rat == Rat::NbIot || node.has(Tag::Lcid)).then_some(10);
    let modes = tags.map(|[am, um, long_sn, long_li]| {
        Some(match (node.child(am), node.child(um).or(node.child(Tag::BothUm)), rat) {
            (Some(am), _, Rat::Nr) => RlcMode::Am { sn_bits: size(am, Tag::SnLength, [12, 18]), long_li: false },
            (Some(_), ..) => {
                RlcMode::Am { sn_bits: size(node, long_sn, [10, 16]).or(usual_am_bits), long_li: node.is(long_li) }
            }
            (_, Some(um), Rat::Nr) => RlcMode::Um { sn_bits: size(um, Tag::SnLength, [6, 12]) },
            (_, Some(um), Rat::Lte) => RlcMode::Um { sn_bits: size(um, Tag::SnLength, [5, 10]) },
            (_, Some(_), Rat::NbIot) => RlcMode::Um { sn_bits: Some(NB_IOT_UM_SN_BITS) },
            (None, None, _) => return None,
        })
    });
    // NB-IoT has E-UTRA's RLC.
    let rat = if rat == Rat::Nr { Rat::Nr } else { Rat::Lte };
    Detail::RlcUp { group, rat, lcid: node.get(Tag::Lcid), bearer, modes, reestablish: node.has(Tag::Reestablish) }
}

fn pdcp(node: Node<'_>, bearer: RadioBearer, rat: Rat, secondary_key: Option<bool>) -> Detail {
    let config = node.child(Tag::Pdcp);
    let has = |tag| config.is_some_and(|config| config.has(tag));
    // Of the two values, `present` is the first.
    let sdap = [Tag::UplinkSdap, Tag::DownlinkSdap].map(|tag| !node.is(tag));
    Detail::Pdcp {
        bearer,
        nr: rat == Rat::Nr,
        sn_bits: config.map_or([None; 2], |config| pdcp_sn_bits(config, rat)),
        compressed: config.and_then(is_compressed),
        integrity: has(Tag::Integrity),
        ciphering_disabled: has(Tag::CipheringDisabled),
        sdap_header: node.has(Tag::UplinkSdap).then_some(sdap),
        secondary_key,
        // In E-UTRA the tag is that of the RLC entity.
        reestablish: rat == Rat::Nr && node.has(Tag::Reestablish),
    }
}

/// An NR `PDCP-Config` with no `drb` leaves header compression as it was.
fn is_compressed(config: Node<'_>) -> Option<bool> {
    let compressed = config.is(Tag::HeaderCompression) || config.is(Tag::OtherCompression);
    (compressed || config.has(Tag::HeaderCompression)).then_some(compressed)
}

fn pdcp_sn_bits(config: Node<'_>, rat: Rat) -> [Option<u8>; 2] {
    match rat {
        Rat::Nr => [Tag::UplinkSnLength, Tag::DownlinkSnLength].map(|tag| size(config, tag, [12, 18])),
        Rat::NbIot => [Some(NB_IOT_PDCP_SN_BITS); 2],
        Rat::Lte if config.has(Tag::Sn18) => [Some(18); 2],
        Rat::Lte if config.has(Tag::Sn15) => [Some(15); 2],
        Rat::Lte => [size(config, Tag::SnLength, [7, 12]); 2],
    }
}
