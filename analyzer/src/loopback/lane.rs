//! The downlink packets that are due back on one path, in order and by content.

use std::collections::BTreeMap;
use std::collections::hash_map::Entry;

use rustc_hash::FxHashMap;
use tmc_dissector::{Bearer, Stamp};

use super::packet::Print;
use crate::clock::Moment;

#[derive(Clone, Copy, Debug)]
pub(super) struct Sent {
    /// Its place in the lane.
    pub number: u64,
    pub at: Stamp,
    pub moment: Moment,
    /// What has to come back.
    pub print: Print,
    pub bearer: Bearer,
    /// Mode B: its flow, where the UE surely buffered it.
    pub buffered: Option<u16>,
}

/// The packets with one content. Test patterns repeat, so only their count can be owed.
struct Alike {
    first: u64,
    last: u64,
    count: u32,
    /// How many of them have to come back: the latest ones.
    owed: u32,
    /// The lane's count of pardons when `owed` was set.
    pardons: u32,
}

#[derive(Default)]
pub(super) struct Lane {
    /// Each with the number of the next one that is alike.
    packets: BTreeMap<u64, (Sent, u64)>,
    by_content: FxHashMap<u64, Alike>,
    next: u64,
    octets: u64,
    /// One more than the highest number that has come back.
    returned: u64,
    pardons: u32,
}

impl Lane {
    pub(super) fn len(&self) -> usize {
        self.packets.len()
    }

    pub(super) fn octets(&self) -> u64 {
        self.octets
    }

    pub(super) fn push(&mut self, packet: Sent, owed: bool) {
        let (number, pardons) = (self.next, self.pardons);
        self.next += 1;
        self.octets += u64::from(packet.print.len());
        self.packets.insert(number, (Sent { number, ..packet }, 0));
        let new = Alike { first: number, last: number, count: 0, owed: 0, pardons };
        let alike = self.by_content.entry(packet.print.digest).or_insert(new);
        if let Some((_, next)) = self.packets.get_mut(&alike.last).filter(|_| alike.count > 0) {
            *next = number;
        }
        let still_owed = if alike.pardons == pardons { alike.owed } else { 0 };
        *alike = Alike { last: number, count: alike.count + 1, owed: still_owed + u32::from(owed), pardons, ..*alike };
    }

    /// Takes the oldest packet with this content, and tells whether it was owed.
    fn remove(&mut self, digest: u64, came_back: bool) -> Option<(Sent, bool)> {
        let Entry::Occupied(mut entry) = self.by_content.entry(digest) else { return None };
        let alike = entry.get_mut();
        let (packet, next) = self.packets.remove(&alike.first)?;
        self.octets -= u64::from(packet.print.len());
        let any_owed = alike.pardons == self.pardons && alike.owed > 0;
        let owed = any_owed && (came_back || alike.owed == alike.count);
        (alike.first, alike.count, alike.owed) = (next, alike.count - 1, alike.owed - u32::from(owed));
        if alike.count == 0 {
            entry.remove();
        }
        if came_back {
            self.returned = self.returned.max(packet.number + 1);
        }
        Some((packet, owed))
    }

    /// The packet that an uplink one returns exactly.
    pub(super) fn claim(&mut self, print: &Print) -> Option<Sent> {
        self.remove(print.digest, true).map(|(packet, _)| packet)
    }

    /// Uses up the packet whose turn it is, for an uplink one that matches none.
    pub(super) fn claim_next(&mut self) -> Option<Sent> {
        let (_, &(next, _)) = self.packets.range(self.returned..).next()?;
        self.claim(&next.print)
    }

    pub(super) fn oldest(&self) -> Option<&Sent> {
        self.packets.first_key_value().map(|(_, (packet, _))| packet)
    }

    /// Gives up on the oldest packet, and tells whether it was owed.
    pub(super) fn give_up(&mut self) -> Option<(Sent, bool)> {
        self.remove(self.oldest()?.print.digest, false)
    }

    pub(super) fn is_overtaken(&self, packet: &Sent) -> bool {
        packet.number < self.returned
    }

    /// None of the packets so far has to come back.
    pub(super) fn pardon(&mut self) {
        self.pardons = self.pardons.wrapping_add(1);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn lane(packets: &[(&[u8], bool)]) -> Lane {
        let mut lane = Lane::default();
        for &(octets, owed) in packets {
            let (at, moment, print) = (Stamp::default(), Moment::default(), Print::of(octets));
            lane.push(Sent { number: 0, at, moment, print, bearer: Bearer::Drb(1), buffered: None }, owed);
        }
        lane
    }

    fn lost(mut lane: Lane) -> Vec<u64> {
        std::iter::from_fn(|| lane.give_up()).filter(|&(_, owed)| owed).map(|(packet, _)| packet.number).collect()
    }

    #[test]
    fn what_is_not_claimed_is_lost() {
        let mut lane = lane(&[(b"a", true), (b"b", true), (b"c", true)]);
        assert_eq!(lane.claim(&Print::of(b"b")).map(|packet| packet.number), Some(1));
        assert!(lane.claim(&Print::of(b"b")).is_none());
        assert_eq!(lost(lane), [0, 2]);
    }

    #[test]
    fn one_return_pays_for_the_owed_one_of_two_that_are_alike() {
        let mut lane = lane(&[(b"a", false), (b"a", true)]);
        lane.claim(&Print::of(b"a"));
        assert_eq!(lost(lane), []);
    }

    #[test]
    fn a_wrong_packet_uses_up_the_first_that_is_not_overtaken() {
        let mut lane = lane(&[(b"a", true), (b"b", true), (b"c", true)]);
        lane.claim(&Print::of(b"b"));
        assert_eq!(lane.claim_next().map(|packet| packet.number), Some(2));
        assert_eq!(lost(lane), [0]);
    }

    #[test]
    fn a_pardon_covers_only_the_packets_before_it() {
        let mut lane = lane(&[(b"a", true)]);
        lane.pardon();
        let again = *lane.oldest().unwrap();
        lane.push(again, true);
        assert_eq!(lost(lane), [1]);
    }
}
