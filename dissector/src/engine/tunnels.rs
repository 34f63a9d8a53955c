//! The GTP-U tunnels that S1AP and NGAP have set up, by their receiving ends.

use arrayvec::ArrayVec;
use rustc_hash::FxHashMap;

use super::identifiers::TunnelEnd;
use crate::logger::Duplicates;
use crate::transport::{GtpHeader, Host};
use crate::{Direction, UeId};

/// How many tunnels with one TEID are looked at for a packet whose address is none of theirs.
const MAX_NAMESAKES: usize = 4;

#[derive(Clone, Copy)]
pub(super) struct Tunnel {
    pub ue: UeId,
    pub resource: u8,
    pub direction: Direction,
    /// The address of the resource's tunnel in the other direction, once the capture has shown it.
    pub peer: Option<Host>,
    /// Whether it is a late connection's.
    pub is_late: bool,
    /// Whether a packet has come to the very address that signalling gave.
    pub is_reached: bool,
    /// A digest of the addresses and ports of its first packet, and whether any packet has had others.
    pub path: Option<u64>,
    pub has_other_paths: bool,
    /// The frame that last changed the UE's tunnels. A new path after that is a handover's, and no second recording.
    pub since: u64,
}

/// The tunnels that a packet can be of.
pub(super) enum Route {
    Certain(TunnelEnd),
    Uncertain(ArrayVec<TunnelEnd, MAX_NAMESAKES>),
}

#[derive(Default)]
pub(super) struct Tunnels {
    pub by_end: FxHashMap<TunnelEnd, Tunnel>,
    /// How many tunnels have each TEID, and the addresses of the latest.
    by_teid: FxHashMap<u32, (usize, ArrayVec<Host, MAX_NAMESAKES>)>,
    pub packets: Duplicates<u64>,
    /// The frame of the last G-PDU.
    pub last_packet: u64,
}

impl Tunnels {
    #[inline]
    pub(super) fn may_know(&self, teid: u32) -> bool {
        self.by_teid.contains_key(&teid)
    }

    pub(super) fn insert(&mut self, end: TunnelEnd, tunnel: Tunnel) {
        let (count, hosts) = self.by_teid.entry(end.1).or_default();
        *count += usize::from(self.by_end.insert(end, tunnel).is_none());
        hosts.retain(|host| *host != end.0);
        hosts.truncate(MAX_NAMESAKES - 1);
        hosts.insert(0, end.0);
    }

    pub(super) fn forget(&mut self, ue: UeId, end: TunnelEnd) {
        if self.by_end.get(&end).is_none_or(|tunnel| tunnel.ue != ue) {
            return;
        }
        self.by_end.remove(&end);
        match self.by_teid.get_mut(&end.1) {
            Some((count @ 2.., hosts)) => {
                *count -= 1;
                hosts.retain(|host| *host != end.0);
            }
            _ => _ = self.by_teid.remove(&end.1),
        }
    }

    /// Behind an address translation, a packet goes to another address than signalling gave. Its TEID and its
    /// sender tell then, until a packet to the right address shows that there is no translation.
    #[inline]
    pub(super) fn route(&self, header: &GtpHeader, packet: &[u8]) -> Route {
        if let Some([_, (to, _)]) = header.ends
            && self.by_end.contains_key(&(to, header.teid))
        {
            return Route::Certain((to, header.teid));
        }
        let namesakes = self.by_teid.get(&header.teid).into_iter().flat_map(|(_, hosts)| hosts);
        let tunnels = namesakes.filter_map(|&host| Some(((host, header.teid), self.by_end.get(&(host, header.teid))?)));
        // F1-U and X2-U have the same hosts and small TEIDs too, but carry PDCP.
        let is_ip = matches!(packet.first(), Some(0x45..0x50 | 0x60..0x70));
        let open = || tunnels.clone().filter(|(_, tunnel)| header.ends.is_none() || (is_ip && !tunnel.is_reached));
        let sender = header.ends.map(|[(from, _), _]| from);
        let mut fitting = open().filter(|(_, tunnel)| sender.is_none() || tunnel.peer == sender);
        // A node with two addresses has a tunnel end for each.
        let differs = |one: &Tunnel, other: &Tunnel| (one.ue, one.direction) != (other.ue, other.direction);
        match fitting.next() {
            Some((end, first)) if !fitting.any(|(_, other)| differs(first, other)) => Route::Certain(end),
            _ => Route::Uncertain(open().map(|(end, _)| end).collect()),
        }
    }
}
