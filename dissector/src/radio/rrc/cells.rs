//! What RRC says of cells, bands and algorithms. Few audits need it, so it is read on demand, in a second walk.

use super::{Channel, Message};
use crate::Rat;
use crate::asn1::tables::cells as table;
use crate::asn1::{Node, Tag, Tree};

/// `maxFBI` and `maxEARFCN` stand for a value in a later extension (TS 36.331 6.3.4), which is not read.
const LATER_LTE_BAND: u64 = 64;
const LATER_EARFCN: u32 = 65_535;

/// What one message says of cells, bands and algorithms.
#[doc(hidden)]
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Cells {
    pub algorithms: Vec<Algorithms>,
    pub frequencies: Vec<Frequency>,
    /// The NR bands in the UE's capabilities.
    pub supported_bands: Vec<u16>,
    /// The DRBs that are given an RLC bearer in the secondary cell group.
    pub secondary_drbs: Vec<u8>,
    /// Whether a DRB goes on in the source cell during the handover.
    pub daps: bool,
}

/// A `SecurityAlgorithmConfig`. The null algorithms are 0.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Algorithms {
    /// Whether they are NR's choice. NR PDCP under E-UTRA's key takes E-UTRA's (TS 38.331 6.3.2).
    pub nr: bool,
    pub ciphering: u8,
    pub integrity: Option<u8>,
}

/// A cell, or a frequency on which the UE is told to look for cells.
#[doc(hidden)]
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Frequency {
    pub role: Role,
    pub nr: bool,
    /// The downlink EARFCN, or the NR-ARFCN of the SSB.
    pub arfcn: Option<u32>,
    pub pci: Option<u16>,
    pub bands: Vec<u16>,
}

#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// The cell whose SIB1 this is.
    Broadcasting,
    /// The target of a handover.
    Primary,
    /// A PSCell that is added or changed.
    PrimarySecondary,
    Secondary,
    /// A frequency to measure, to reselect to, or to be redirected to.
    Neighbour,
}

impl Message<'_> {
    /// `None` where the capture lacks its octets, or they do not decode.
    #[doc(hidden)]
    pub fn cells(&self) -> Option<Cells> {
        let root = match (self.rat, self.channel) {
            (Rat::Lte, Channel::DlDcch) => table::LTE_DL_DCCH,
            (Rat::Lte, Channel::BcchDlSch) => table::LTE_BCCH_DL_SCH,
            (Rat::NbIot, Channel::DlDcch) => table::NB_IOT_DL_DCCH,
            (Rat::Nr, Channel::DlDcch) => table::NR_DL_DCCH,
            (Rat::Nr, Channel::UlDcch) => table::NR_UL_DCCH,
            (Rat::Nr, Channel::BcchDlSch) => table::NR_BCCH_DL_SCH,
            (_, Channel::BareReconfiguration) => table::RRC_RECONFIGURATION,
            _ => return Some(Cells::default()),
        };
        let (mut tree, mut cells) = (Tree::default(), Cells::default());
        if !tree.read_cells(root, self.octets()) {
            return None;
        }
        let Some(message) = tree.root() else { return Some(cells) };
        if message.descendants().any(|tag| tag == Tag::Broken) {
            return None;
        }
        let nr = self.rat == Rat::Nr;
        cells.algorithms.extend(algorithms(message, nr));
        cells.read(message, nr);
        let is_band = |band: &Node<'_>| nr || band.value != LATER_LTE_BAND;
        let bands: Vec<_> = message.all(Tag::Band).filter(is_band).map(|band| band.value as u16).collect();
        if !bands.is_empty() {
            cells.frequencies.push(Frequency { role: Role::Broadcasting, nr, arfcn: None, pci: None, bands });
        }
        // The first `RAT-Type` is `nr`.
        for (_, container) in message.all(Tag::Id).zip(message.all(Tag::Container)).filter(|(rat, _)| rat.value == 0) {
            cells.supported_bands.extend(supported_bands(tree.octets(self.octets(), container.span()))?);
        }
        Some(cells)
    }
}

impl Cells {
    /// `nr` where the master node is NR's.
    fn read(&mut self, parent: Node<'_>, nr: bool) {
        for node in parent.children() {
            match node.tag {
                Tag::Sync => self.frequencies.push(frequency(node, Role::Primary, false)),
                Tag::MasterGroup => self.cell_group(node, Role::Primary),
                Tag::SecondaryGroup => {
                    self.cell_group(node, Role::PrimarySecondary);
                    self.secondary_drbs.extend(node.all(Tag::Id).map(|drb| drb.value as u8));
                }
                Tag::SecondaryNode => self.read(node, nr),
                Tag::NrFrequency => self.frequencies.push(frequency(node, Role::Neighbour, true)),
                Tag::LteFrequency => self.frequencies.push(frequency(node, Role::Neighbour, false)),
                Tag::NrBearers => {
                    self.algorithms.extend(algorithms(node, nr || node.get(Tag::KeyToUse) != Some(0)));
                    self.daps |= node.has(Tag::Daps);
                }
                _ => {}
            }
        }
    }

    fn cell_group(&mut self, group: Node<'_>, special: Role) {
        self.frequencies.extend(group.all(Tag::Sync).map(|cell| frequency(cell, special, true)));
        self.frequencies.extend(group.all(Tag::Cell).map(|cell| frequency(cell, Role::Secondary, true)));
    }
}

fn algorithms(parent: Node<'_>, nr: bool) -> Option<Algorithms> {
    Some(Algorithms { nr, ciphering: parent.get(Tag::Ciphering)?, integrity: parent.get(Tag::Integrity) })
}

fn frequency(node: Node<'_>, role: Role, nr: bool) -> Frequency {
    let arfcn = node.get(Tag::Arfcn).filter(|&arfcn| nr || arfcn != LATER_EARFCN);
    let bands = node.all(Tag::Band).map(|band| band.value as u16).collect();
    Frequency { role, nr, arfcn, pci: node.get(Tag::Pci), bands }
}

fn supported_bands(capability: &[u8]) -> Option<Vec<u16>> {
    let mut tree = Tree::default();
    let root = tree.read_cells(table::UE_NR_CAPABILITY, capability).then(|| tree.root())??;
    Some(root.all(Tag::Band).map(|band| band.value as u16).collect())
}
