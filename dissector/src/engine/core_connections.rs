//! The connections on S1AP and NGAP, by their identifiers.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use super::identifiers::{ConnId, CoreLeg, Slot, forget};
use crate::UeId;
use crate::ran::Protocol;
use crate::transport::Association;

/// A handover that has been asked for.
pub(super) struct Handover {
    pub container: u64,
    pub core_id: Option<u64>,
    pub protocol: Protocol,
    pub ue: (Slot, UeId),
}

/// An association that has connections.
#[derive(Default)]
pub(super) struct Node {
    pub by_ran_id: FxHashMap<(Protocol, u32), ConnId>,
    pub gaps: u32,
}

#[derive(Default)]
pub(super) struct CoreConnections {
    pub nodes: FxHashMap<Association, Node>,
    /// The latest connection with each identifier, on any association, as a path switch needs it.
    pub by_core_id: FxHashMap<(Protocol, u64), ConnId>,
    pub handovers: VecDeque<Handover>,
}

impl CoreConnections {
    pub(super) fn note_gap(&mut self, association: Association) {
        if let Some(node) = self.nodes.get_mut(&association) {
            node.gaps = node.gaps.wrapping_add(1);
        }
    }

    pub(super) fn register(&mut self, conn: ConnId, leg: &CoreLeg) {
        if let Some(id) = leg.ran_id {
            self.nodes.entry(leg.association).or_default().by_ran_id.insert((leg.protocol, id), conn);
        }
        if let Some(id) = leg.core_id {
            self.by_core_id.insert((leg.protocol, id), conn);
        }
    }

    pub(super) fn forget(&mut self, conn: ConnId, leg: &CoreLeg) {
        if let (Some(id), Some(node)) = (leg.ran_id, self.nodes.get_mut(&leg.association)) {
            forget(&mut node.by_ran_id, &(leg.protocol, id), &conn);
            if node.by_ran_id.is_empty() {
                self.nodes.remove(&leg.association);
            }
        }
        if let Some(id) = leg.core_id {
            forget(&mut self.by_core_id, &(leg.protocol, id), &conn);
        }
    }
}
