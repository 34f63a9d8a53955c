//! IP reassembly. etherparse's pool has no bound, and drops the start of what stays incomplete.

use std::collections::VecDeque;
use std::time::Duration;

use etherparse::IpNumber;
use rustc_hash::FxHashMap;

use super::packet::{Hosts, Packet};
use crate::Stamp;
use crate::partial_pdu::PartialPdu;

/// The most datagrams being joined. Past it, the oldest counts as cut short.
const MAX_DATAGRAMS: usize = 512;
const MAX_LEN: usize = 65_535;
const PATIENCE: Duration = Duration::from_secs(1);

#[derive(Clone, Copy)]
pub(super) struct Fragment {
    pub hosts: Hosts,
    pub protocol: IpNumber,
    pub id: u32,
    pub offset: usize,
    pub is_last: bool,
}

type Key = (Hosts, IpNumber, u32);

pub(super) struct Datagram {
    pub hosts: Hosts,
    pub protocol: IpNumber,
    /// Its first fragment's frame.
    pub at: Stamp,
    pub pieces: PartialPdu,
    /// Whether it has been whole once, so that what is left is a second recording.
    delivered: bool,
}

#[derive(Default)]
pub(super) struct Fragments {
    datagrams: FxHashMap<Key, Datagram>,
    by_age: VecDeque<(Key, Stamp)>,
}

impl Fragments {
    pub(super) fn is_empty(&self) -> bool {
        self.by_age.is_empty()
    }

    /// Returns the datagram that the fragment completes.
    pub(super) fn add(&mut self, fragment: Fragment, packet: Packet<'_>) -> Option<PartialPdu> {
        let Fragment { hosts, protocol, id, offset, is_last } = fragment;
        if offset + packet.octets.len() > MAX_LEN {
            return None;
        }
        let datagram = self.datagrams.entry((hosts, protocol, id)).or_insert_with(|| {
            self.by_age.push_back(((hosts, protocol, id), packet.at));
            Datagram { hosts, protocol, at: packet.at, pieces: PartialPdu::default(), delivered: false }
        });
        let is_whole = datagram.pieces.add(offset, packet.octets, is_last && !packet.snapped);
        datagram.delivered |= is_whole;
        is_whole.then(|| std::mem::take(&mut datagram.pieces))
    }

    /// The next datagram that is given up at `now`, and whose start is there.
    pub(super) fn overdue(&mut self, now: Option<Stamp>) -> Option<Datagram> {
        loop {
            let &(key, at) = self.by_age.front()?;
            if self.by_age.len() <= MAX_DATAGRAMS && now.is_some_and(|now| now.is_within(PATIENCE, at)) {
                return None;
            }
            self.by_age.pop_front();
            let datagram = self.datagrams.remove(&key)?;
            if !datagram.delivered && !datagram.pieces.start().is_empty() {
                return Some(datagram);
            }
        }
    }
}
