//! What UEs, their connections and their tunnels are looked up by.

use std::hash::Hash;

use rustc_hash::FxHashMap;

use crate::radio::LinkId;
use crate::ran::Protocol;
use crate::transport::{Association, Host, Source};

/// An index into the UEs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Slot(pub usize);

/// An index into the connections.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct ConnId(pub usize);

/// A vantage point. A UE has at most one current connection in each.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum View {
    /// S1AP or NGAP.
    Core,
    /// NGAP from a non-3GPP gateway, whose connection comes and goes on its own.
    Non3gpp,
    /// Bare NAS, which shows no connections.
    Log,
    /// Bare RRC.
    Rrc,
    /// Layer 2 or RLS.
    Air,
    F1,
}

impl View {
    pub(super) const COUNT: usize = 6;

    pub(super) fn bit(self) -> u8 {
        1 << self as u8
    }

    pub(super) fn follows_rrc_connection(self) -> bool {
        !matches!(self, Self::Non3gpp | Self::Log)
    }
}

/// What a connection is looked up by.
#[derive(Clone, Copy, Debug)]
pub(super) enum Key {
    Core(CoreLeg),
    Link(LinkId),
    /// A log of one radio. It stays with its UE for good.
    Source(Source),
}

/// One UE-associated logical connection.
#[derive(Clone, Copy, Debug)]
pub(super) struct CoreLeg {
    pub protocol: Protocol,
    pub association: Association,
    pub ran_id: Option<u32>,
    pub core_id: Option<u64>,
    /// The association's count of gaps when this connection was last heard.
    pub gaps: u32,
    /// Whether it is the target of a handover that has not completed.
    pub standby: bool,
    /// Whether the UE's resources differ there.
    pub changes_resources: bool,
}

impl CoreLeg {
    pub(super) fn has_identifiers_of(&self, other: &Self) -> bool {
        (self.association, self.ran_id, self.core_id) == (other.association, other.ran_id, other.core_id)
    }
}

/// The receiving end of a GTP-U tunnel: its address and TEID.
pub(super) type TunnelEnd = (Host, u32);

/// Removes a key, unless it has been given to another owner since.
pub(super) fn forget<K: Hash + Eq, V: PartialEq>(map: &mut FxHashMap<K, V>, key: &K, owner: &V) {
    if map.get(key) == Some(owner) {
        map.remove(key);
    }
}
