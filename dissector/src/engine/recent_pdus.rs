//! The latest NAS PDUs of all UEs, by which a connection with no identity finds its UE.

use std::collections::VecDeque;

use super::identifiers::{Slot, View};
use crate::UeId;

const DEPTH: usize = 256;

#[derive(Clone, Copy)]
pub(super) struct Owner {
    pub pdu: u64,
    pub view: View,
    pub slot: Slot,
    pub id: UeId,
}

#[derive(Default)]
pub(super) struct RecentPdus {
    latest: VecDeque<Owner>,
    views: u8,
    /// The owner of the last TMC message.
    pub under_test: Option<Owner>,
}

impl RecentPdus {
    #[inline]
    pub(super) fn add(&mut self, owner: Owner) {
        if self.latest.len() == DEPTH {
            self.latest.pop_front();
        }
        self.latest.push_back(owner);
        self.views |= owner.view.bit();
    }

    /// The latest first.
    pub(super) fn owners(&self) -> impl Iterator<Item = &Owner> {
        self.latest.iter().rev()
    }

    pub(super) fn has_views_beside(&self, view: View) -> bool {
        self.views & !view.bit() != 0
    }

    /// Those who have had this PDU in another view.
    pub(super) fn beside(&self, view: View, pdu: u64) -> impl Iterator<Item = &Owner> {
        let depth = if self.has_views_beside(view) { DEPTH } else { 0 };
        self.owners().take(depth).filter(move |owner| owner.pdu == pdu && owner.view != view)
    }
}
