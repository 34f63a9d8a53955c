//! Which link a record belongs to.

use rustc_hash::FxHashMap;
use slab::Slab;

use super::link::{Link, PATIENCE};
use super::name::{Handle, Name};
use super::rrc::{CellGroup, Kind};
use super::{LinkId, Pdu, Upper};
use crate::{Carrier, Damage, Direction, Event, Rat, Stamp, Unreadable};

/// The most links that are kept. Past it, the longest silent quarter is dropped, released ones first.
const MAX_LINKS: usize = 20_000;
/// The most names of one link. The oldest are those of cells that it has left.
const MAX_NAMES: usize = 16;
/// The most links that wait for a retransmission at once, and that are told of MBMS packets.
const MAX_HOLDING: usize = 256;
const MAX_LISTENERS: usize = 256;

#[derive(Clone, Copy)]
struct Entry {
    slot: usize,
    group: CellGroup,
    /// When the link left the cell of this RNTI.
    left: Option<Stamp>,
}

struct Named {
    link: Link,
    handles: Vec<Handle>,
}

#[derive(Default)]
pub(super) struct Links {
    slots: Slab<Box<Named>>,
    entries: FxHashMap<Handle, Entry>,
    /// The links that have a backlog, each with a handle that it has been heard under.
    pub holding: Vec<(usize, Handle)>,
    last_id: u64,
}

impl std::ops::Index<usize> for Links {
    type Output = Link;
    fn index(&self, slot: usize) -> &Link {
        &self.slots[slot].link
    }
}

impl std::ops::IndexMut<usize> for Links {
    fn index_mut(&mut self, slot: usize) -> &mut Link {
        &mut self.slots[slot].link
    }
}

impl Links {
    pub(super) fn find(&self, handle: Handle) -> Option<usize> {
        self.entries.get(&handle).map(|entry| entry.slot)
    }

    /// The handle of a MAC PDU. A test system gives one value to several uses, so a link with signalling of its own
    /// keeps its C-RNTI unless the record `is_sps`.
    #[inline]
    pub(super) fn scheduled(&self, handle: Handle, is_sps: bool) -> Handle {
        let Name::Rnti(rnti) = handle.name else { return handle };
        let is_live = |entry: &Entry| {
            entry.left.is_none() && self[entry.slot].released.is_none() && !self[entry.slot].recent.is_empty()
        };
        if !is_sps && self.entries.get(&handle).is_some_and(is_live) {
            return handle;
        }
        let other = Handle { name: Name::OtherRnti(rnti), ..handle };
        let has_it = |entry: &Entry| is_live(entry) && self[entry.slot].other_rntis.contains(&rnti);
        if self.entries.get(&other).is_some_and(has_it) { other } else { handle }
    }

    /// The link and cell group of a dedicated PDU. `None` for a straggler of a cell that the UE has left.
    #[inline]
    pub(super) fn find_or_add(
        &mut self,
        handle: Handle,
        carrier: Carrier,
        pdu: Pdu<'_>,
        upper: &mut impl Upper,
    ) -> Option<(usize, CellGroup)> {
        if let Some(&Entry { slot, group, left }) = self.entries.get(&handle) {
            let link = &mut self[slot];
            let is_rnti = matches!(handle.name, Name::Rnti(_));
            match left.or(link.released.filter(|_| is_rnti).map(|(at, _)| at)) {
                // The RNTI has been given to another UE.
                Some(since) if !pdu.at.is_within(PATIENCE, since) => {}
                Some(_) if left.is_some() => return None,
                _ => {
                    link.last = pdu.at;
                    let is_other_rat = (pdu.rat == Rat::Nr) != (link.rat == Rat::Nr);
                    return Some((slot, if is_other_rat { CellGroup::Secondary } else { group }));
                }
            }
        }
        Some((self.bind(handle, None, carrier, pdu, upper), CellGroup::Master))
    }

    /// Gives a handle to the link in `slot`, or to a new one.
    pub(super) fn bind(
        &mut self,
        handle: Handle,
        slot: Option<usize>,
        carrier: Carrier,
        pdu: Pdu<'_>,
        upper: &mut impl Upper,
    ) -> usize {
        let slot = slot.unwrap_or_else(|| {
            self.make_room(pdu.at, upper);
            self.last_id += 1;
            let link = Link::new(LinkId(self.last_id), pdu.rat, carrier, pdu.at);
            self.slots.insert(Box::new(Named { link, handles: Vec::new() }))
        });
        self[slot].last = pdu.at;
        self.name(slot, handle, CellGroup::Master, upper);
        slot
    }

    /// Makes a handle the link's, and takes it from any other.
    pub(super) fn name(&mut self, slot: usize, handle: Handle, group: CellGroup, upper: &mut impl Upper) {
        let at = self[slot].last;
        if let Name::Rnti(_) = handle.name {
            let rntis = self.slots[slot].handles.iter().filter(|old| matches!(old.name, Name::Rnti(_)));
            for old in rntis {
                self.entries
                    .entry(*old)
                    .and_modify(|entry| entry.left = entry.left.or((entry.group == group).then_some(at)));
            }
        }
        match self.entries.insert(handle, Entry { slot, group, left: None }) {
            Some(old) if old.slot == slot => return,
            Some(old) => {
                self.slots[old.slot].handles.retain(|own| *own != handle);
                // The target of an F1 handover has a context before RRC says whose it is.
                if self[old.slot].recent.is_empty() {
                    std::mem::take(&mut self.slots[old.slot].handles)
                        .into_iter()
                        .for_each(|handle| self.add(slot, handle, group));
                }
                let is_suspended = matches!(self[old.slot].released, Some((_, Kind::Suspend)));
                if old.left.is_none()
                    && old.group == CellGroup::Master
                    && !is_suspended
                    && !matches!(self[old.slot].carrier, Carrier::F1ap)
                    || self.slots[old.slot].handles.is_empty()
                {
                    self.close(old.slot, at, upper);
                }
            }
            None => {}
        }
        self.add(slot, handle, group);
    }

    fn add(&mut self, slot: usize, handle: Handle, group: CellGroup) {
        self.entries.insert(handle, Entry { slot, group, left: None });
        let handles = &mut self.slots[slot].handles;
        handles.push(handle);
        if handles.len() > MAX_NAMES {
            let oldest = handles.iter().position(|old| !old.name.outlives_connection()).unwrap_or(0);
            self.entries.remove(&handles.remove(oldest));
        }
    }

    /// A MAC record has the UE identifier that its logger gives the same UE's RLC and PDCP records.
    pub(super) fn alias(&mut self, handle: Handle, ue: u16) {
        let alias = Handle::new(handle.source, Rat::Lte, Name::Ue(ue));
        if let Some(slot) = self.find(handle).filter(|&slot| self.find(alias) != Some(slot)) {
            self.unname(alias);
            self.add(slot, alias, CellGroup::Master);
        }
    }

    /// Takes a handle from its link.
    pub(super) fn unname(&mut self, handle: Handle) {
        if let Some(entry) = self.entries.remove(&handle) {
            self.slots[entry.slot].handles.retain(|own| *own != handle);
        }
    }

    /// Whether a link can still be heard under an F1AP identifier.
    pub(super) fn is_on_f1(&self, slot: usize) -> bool {
        self.slots[slot].handles.iter().any(|handle| matches!(handle.name, Name::F1(..)))
    }

    /// Takes note of what a link has been told, after it has read a PDU that came under `handle`.
    #[inline]
    pub(super) fn settle(&mut self, slot: usize, handle: Handle, upper: &mut impl Upper) {
        while let Some((group, name)) = self[slot].new_names.pop() {
            let rat = if group == CellGroup::Secondary { Rat::Nr } else { self[slot].rat };
            let new = Handle::new(handle.source, rat, name);
            // Under a new RNTI, no data of the old key can be taken for the new one's.
            if group == CellGroup::Master
                && matches!((handle.name, name), (Name::Rnti(old), Name::Rnti(new)) if old != new)
            {
                self[slot].protection.is_switching = false;
            }
            if matches!(name, Name::OtherRnti(_)) {
                self.unname(new);
            }
            self.name(slot, new, group, upper);
        }
        if self[slot].is_waiting()
            && self.holding.len() < MAX_HOLDING
            && self.holding.iter().all(|&(own, _)| own != slot)
        {
            self.holding.push((slot, handle));
        }
    }

    pub(super) fn close(&mut self, slot: usize, at: Stamp, upper: &mut impl Upper) {
        let Named { link, handles } = *self.slots.remove(slot);
        handles.iter().for_each(|handle| _ = self.entries.remove(handle));
        self.holding.retain(|&(own, _)| own != slot);
        if link.backlog.first().is_some() {
            upper.event(link.id, at, Event::Gap(None));
            upper.event(link.id, at, Event::Unreadable(Unreadable::MissingRrc));
        }
        if link.entities.iter().any(|entity| entity.uplink.is_waiting()) {
            link.report_lost(0, Direction::Uplink, None, at, upper);
        }
        upper.closed(link.id, at);
    }

    fn make_room(&mut self, at: Stamp, upper: &mut impl Upper) {
        if self.slots.len() < MAX_LINKS {
            return;
        }
        let mut order: Vec<_> = self
            .slots
            .iter()
            .map(|(slot, named)| (named.link.released.is_none(), named.link.last.frame, slot))
            .collect();
        order.sort_unstable();
        order.truncate(MAX_LINKS / 4);
        if order.iter().any(|&(is_live, ..)| is_live) {
            upper.damage(at, Damage::Limit("radio connections (20,000)"));
        }
        order.into_iter().for_each(|(.., slot)| self.close(slot, at, upper));
    }

    pub(super) fn listeners(&self) -> impl Iterator<Item = LinkId> + '_ {
        self.slots.iter().take(MAX_LISTENERS).map(|(_, named)| named.link.id)
    }
}
