//! The connections on the radio side, by their link or their log.

use arrayvec::ArrayVec;
use rustc_hash::FxHashMap;

use super::identifiers::ConnId;
use crate::Plmn;
use crate::radio::LinkId;
use crate::rrc::{Detail, Message};
use crate::transport::Source;

#[derive(Default)]
pub(super) struct RadioConnections {
    pub links: FxHashMap<LinkId, ConnId>,
    /// Each log's NAS records and RRC records.
    pub sources: FxHashMap<Source, [Option<ConnId>; 2]>,
    /// The PLMNs that cells have broadcast, the latest first.
    pub broadcast: ArrayVec<Plmn, 6>,
}

impl RadioConnections {
    pub(super) fn forget_source(&mut self, source: Source, conn: ConnId) {
        if let Some(conns) = self.sources.get_mut(&source) {
            conns.iter_mut().filter(|own| **own == Some(conn)).for_each(|own| *own = None);
            if *conns == [None, None] {
                self.sources.remove(&source);
            }
        }
    }

    pub(super) fn note_broadcast(&mut self, message: &Message<'_>) {
        for detail in message.details.iter().rev() {
            if let Detail::Plmn(plmn) = *detail {
                self.broadcast.retain(|known| *known != plmn);
                self.broadcast.truncate(self.broadcast.capacity() - 1);
                self.broadcast.insert(0, plmn);
            }
        }
    }
}
