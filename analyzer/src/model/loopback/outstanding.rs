//! The downlink packets that may still come back, in order and by content.

use std::collections::hash_map::Entry;
use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use rustc_hash::FxHashMap;
use tmc_dissector::{Bearer, Layer, Stamp};

use super::print::Print;
use super::reasons::Reason;
use crate::clock::Moment;
use crate::model::routing::Flow;

/// How many packets with one content are compared, to find the one that a return fits best.
const MAX_COMPARED: usize = 512;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Duty {
    Owed,
    /// The UE's receiver holds it behind a gap.
    Waiting,
    /// It may come back, and need not.
    Optional(Reason),
}

#[derive(Clone, Debug)]
pub(super) struct Packet {
    pub at: Stamp,
    /// When the UE's receiver delivered it.
    pub moment: Moment,
    pub bearer: Bearer,
    /// Its place in its bearer's order of delivery, where that is known.
    pub place: Option<(u64, u64)>,
    /// What has to come back.
    pub print: Print,
    /// What the receiver makes of it.
    pub duty: Duty,
    /// What the loop makes of it, which outranks `duty`.
    pub waived: Option<Reason>,
    /// `None` in a tunnel.
    pub layer: Option<Layer>,
    /// Whether RLC shows that the UE has it.
    pub is_acknowledged_mode: bool,
    /// Mode B: its header, and the PDN connection or session that it arrived in.
    pub flow: Option<(Flow, Option<u8>)>,
    pub discard_timer: Option<Duration>,
    /// Mode B: whether it is no IP packet of the PDN type.
    pub is_invalid: bool,
    /// Mode B: whether the UE surely buffered it.
    pub is_buffered: bool,
    /// Whether another with its content has been outstanding, so that a return may be either's.
    pub has_twin: bool,
    /// Whether an uplink packet may be a wrong copy of it.
    pub is_suspected: bool,
    /// Whether the UE passed it over before its discard timer ran out.
    pub is_skipped: bool,
    /// Whether it was overdue when the loop, its bearer or the connection ended.
    pub had_time: bool,
}

impl Packet {
    /// Why it need not come back.
    pub(super) fn reason(&self) -> Option<Reason> {
        self.waived.or(if let Duty::Optional(reason) = self.duty { Some(reason) } else { None })
    }

    pub(super) fn is_owed(&self) -> bool {
        self.duty == Duty::Owed && self.waived.is_none()
    }
}

/// The ids of the packets with one content. Most have one, which needs no allocation.
struct Alike {
    first: u64,
    later: VecDeque<u64>,
}

#[derive(Default)]
pub(super) struct Outstanding {
    pub packets: BTreeMap<u64, Packet>,
    by_content: FxHashMap<u64, Alike>,
    pub octets: u64,
    /// How many cannot be read.
    pub illegible: usize,
}

impl Outstanding {
    pub(super) fn len(&self) -> usize {
        self.packets.len()
    }

    pub(super) fn push(&mut self, id: u64, mut packet: Packet) {
        match self.by_content.entry(packet.print.digest) {
            Entry::Vacant(entry) => _ = entry.insert(Alike { first: id, later: VecDeque::new() }),
            Entry::Occupied(entry) => {
                let alike = entry.into_mut();
                alike.later.push_back(id);
                packet.has_twin = true;
                self.packets.entry(alike.first).and_modify(|first| first.has_twin = true);
            }
        }
        self.octets += u64::from(packet.print.len);
        self.illegible += usize::from(!packet.print.has_octets());
        self.packets.insert(id, packet);
    }

    pub(super) fn remove(&mut self, id: u64) -> Option<Packet> {
        let packet = self.packets.remove(&id)?;
        self.octets -= u64::from(packet.print.len);
        self.illegible -= usize::from(!packet.print.has_octets());
        if let Entry::Occupied(mut entry) = self.by_content.entry(packet.print.digest) {
            let alike = entry.get_mut();
            if alike.first != id {
                alike.later.iter().position(|&other| other == id).map(|place| alike.later.remove(place));
            } else if let Some(next) = alike.later.pop_front() {
                alike.first = next;
            } else {
                entry.remove();
            }
        }
        Some(packet)
    }

    /// The packets with this content, oldest first.
    pub(super) fn alike(&self, print: &Print) -> impl Iterator<Item = (u64, &Packet)> {
        let alike = self.by_content.get(&print.digest).into_iter();
        let ids = alike.flat_map(|alike| std::iter::once(&alike.first).chain(&alike.later)).take(MAX_COMPARED);
        ids.filter_map(|&id| Some((id, self.packets.get(&id)?)))
    }

    /// The oldest packets.
    pub(super) fn oldest(&self) -> impl Iterator<Item = (u64, &Packet)> {
        self.packets.iter().map(|(&id, packet)| (id, packet)).take(2 * MAX_COMPARED)
    }
}
