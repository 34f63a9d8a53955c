//! The values that decide what becomes of user data. They are read only when asked for.

use super::{CellGroup, Kind, Message};
use crate::Rat;
use crate::asn1::{Node, Tag};

/// `discardTimer` of TS 36.331 6.3.2 and 6.7.3, and of TS 38.331 6.3.2, in milliseconds. Infinity follows the last.
const LTE_DISCARD: &[u32] = &[50, 100, 150, 300, 500, 750, 1500];
const NB_IOT_DISCARD: &[u32] = &[5120, 10_240, 20_480, 40_960, 81_920];
const NR_DISCARD: &[u32] = &[10, 20, 30, 40, 50, 60, 75, 100, 150, 200, 250, 300, 500, 750, 1500];
/// The longest `discardTimerExt`.
const SHORT_DISCARD: u32 = 8;
/// PDCP's `t-Reordering` of TS 38.331 6.3.2.
const NR_REORDERING: &[u32] = &[
    0, 1, 2, 4, 5, 8, 10, 15, 20, 30, 40, 50, 60, 80, 100, 120, 140, 160, 180, 200, 220, 240, 260, 280, 300, 500, 750,
    1000, 1250, 1500, 1750, 2000, 2250, 2500, 2750, 3000,
];

/// One value of a message. A time is in milliseconds, and `None` for infinity.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Setting {
    /// A DRB serves this EPS bearer.
    EpsBearer(u8, u8),
    /// A DRB's `sdap-Config`.
    Sdap {
        /// Its DRB identity.
        drb: u8,
        /// Its PDU session.
        session: u8,
        /// Whether it takes the session's QoS flows that are not mapped.
        is_default: bool,
        /// The QoS flows that are mapped to it: bit n stands for QFI n.
        added: u64,
        /// Those that no longer are.
        released: u64,
    },
    /// A DRB's `discardTimer`.
    DiscardTimer(u8, Option<u32>),
    /// The `t-Reordering` of a DRB with NR PDCP.
    PdcpReordering(u8, Option<u32>),
    /// A DRB has `outOfOrderDelivery`.
    OutOfOrder(u8),
    /// The `t-Reordering` or `t-Reassembly` of an unacknowledged RLC bearer.
    RlcTimer {
        /// Its cell group.
        group: CellGroup,
        /// Its DRB, where the message names it.
        drb: Option<u8>,
        /// Its logical channel, where the message names it.
        lcid: Option<u8>,
        /// The timer's length.
        milliseconds: u32,
    },
    /// An SPS C-RNTI, CS-RNTI or MCS-C-RNTI, under which the UE is scheduled too.
    OtherRnti(CellGroup, u16),
    /// SIB1 names this NR band.
    Band(u16),
    /// System information bars access for data.
    Barring,
    /// A release redirects the UE to UTRA, GERAN or CDMA2000.
    LegacyRat,
    /// The UE asks to re-establish because a reconfiguration or a handover failed.
    ReconfigurationFailed,
}

impl Message<'_> {
    /// Gives each of its settings to `visit`.
    pub fn settings(&self, mut visit: impl FnMut(Setting)) {
        if let Some(root) = self.nas.0.root().filter(|_| !self.corrupt) {
            read(root, self.rat, CellGroup::Master, &mut visit);
            // `otherFailure` is the third cause.
            if self.kind == Kind::ReestablishmentRequest && matches!(root.get(Tag::Failure), Some(0 | 1)) {
                visit(Setting::ReconfigurationFailed);
            }
        }
    }
}

fn read(parent: Node<'_>, rat: Rat, group: CellGroup, visit: &mut impl FnMut(Setting)) {
    for node in parent.children() {
        match node.tag {
            Tag::Drb => {
                node.get(Tag::Id).inspect(|&drb| bearer(node, drb, rat, visit));
                rlc_timer(node, group, visit);
            }
            Tag::Rlc => rlc_timer(node, group, visit),
            Tag::NrBearers | Tag::MasterGroup | Tag::SecondarySetup => read(node, Rat::Nr, group, visit),
            Tag::SecondaryGroup | Tag::SecondaryNode => read(node, Rat::Nr, CellGroup::Secondary, visit),
            Tag::OtherRnti => visit(Setting::OtherRnti(group, node.value as u16)),
            Tag::Band => visit(Setting::Band(node.value as u16)),
            Tag::Barring => visit(Setting::Barring),
            Tag::LegacyRat => visit(Setting::LegacyRat),
            _ => {}
        }
    }
}

fn bearer(node: Node<'_>, drb: u8, rat: Rat, visit: &mut impl FnMut(Setting)) {
    node.get(Tag::EpsBearer).inspect(|&ebi| visit(Setting::EpsBearer(drb, ebi)));
    if let Some(session) = node.get(Tag::Session) {
        let flows = |tag| node.all(tag).fold(0, |flows, flow| flows | 1 << (flow.value & 63));
        let (added, released) = (flows(Tag::FlowUp), flows(Tag::FlowDown));
        visit(Setting::Sdap { drb, session, is_default: node.is(Tag::DefaultDrb), added, released });
    }
    let Some(pdcp) = node.child(Tag::Pdcp) else { return };
    let lengths = match rat {
        Rat::Lte => LTE_DISCARD,
        Rat::NbIot => NB_IOT_DISCARD,
        Rat::Nr => NR_DISCARD,
    };
    if pdcp.is(Tag::ShortDiscardTimer) {
        visit(Setting::DiscardTimer(drb, Some(SHORT_DISCARD)));
    } else if let Some(index) = pdcp.get::<usize>(Tag::DiscardTimer) {
        visit(Setting::DiscardTimer(drb, lengths.get(index).copied()));
    }
    if rat == Rat::Nr {
        let length = pdcp.get::<usize>(Tag::Timer).and_then(|index| NR_REORDERING.get(index).copied());
        visit(Setting::PdcpReordering(drb, length));
    }
    if pdcp.has(Tag::OutOfOrder) {
        visit(Setting::OutOfOrder(drb));
    }
}

/// Both RATs count in steps of 5 ms up to 100, and of 10 up to 200. A later release's length is left unknown.
fn rlc_timer(node: Node<'_>, group: CellGroup, visit: &mut impl FnMut(Setting)) {
    let milliseconds = match node.child(Tag::DownlinkUm).and_then(|um| um.get(Tag::Timer)) {
        _ if node.has(Tag::LongTimer) => return,
        Some(index @ ..=20) => 5 * index,
        Some(index @ 21..=30) => 10 * (index - 10),
        _ => return,
    };
    visit(Setting::RlcTimer { group, drb: node.get(Tag::Id), lcid: node.get(Tag::Lcid), milliseconds });
}
