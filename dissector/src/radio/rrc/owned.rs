//! An RRC message that outlives its frame and its parser.

use super::{Change, Channel, Detail, Kind, Message, Strings};
use crate::asn1::Tree;
use crate::{Direction, Rat};

/// A buffer for one message above this size is let go, and not reused.
const MAX_REUSED: usize = 4 << 10;

/// The parts of a [`Message`] that borrow nothing.
#[derive(Clone, Copy)]
struct Head {
    rat: Rat,
    direction: Direction,
    channel: Channel,
    name: &'static str,
    kind: Kind,
    corrupt: bool,
}

pub(crate) struct OwnedMessage {
    head: Head,
    changes: Vec<Change>,
    details: Vec<Detail>,
    tree: Tree,
    pdu: Vec<u8>,
}

impl From<&Message<'_>> for Head {
    fn from(&Message { rat, direction, channel, name, kind, corrupt, .. }: &Message<'_>) -> Self {
        Self { rat, direction, channel, name, kind, corrupt }
    }
}

impl From<&Message<'_>> for OwnedMessage {
    fn from(message: &Message<'_>) -> Self {
        let (changes, details, tree, pdu) = Default::default();
        let mut owned = Self { head: message.into(), changes, details, tree, pdu };
        owned.replace(message);
        owned
    }
}

impl OwnedMessage {
    /// Becomes another message, in the buffers that it has.
    pub(crate) fn replace(&mut self, message: &Message<'_>) {
        if self.size() > MAX_REUSED {
            (self.changes, self.details, self.tree, self.pdu) = Default::default();
        }
        let Strings(tree, pdu) = message.nas;
        self.head = message.into();
        message.changes.clone_into(&mut self.changes);
        message.details.clone_into(&mut self.details);
        self.tree.copy_from(tree);
        pdu.clone_into(&mut self.pdu);
    }

    pub(crate) fn message(&self) -> Message<'_> {
        let Head { rat, direction, channel, name, kind, corrupt } = self.head;
        let (changes, details, nas) = (&self.changes[..], &self.details[..], Strings(&self.tree, &self.pdu));
        Message { rat, direction, channel, name, kind, changes, details, corrupt, nas }
    }

    /// About how many octets it takes.
    pub(crate) fn size(&self) -> usize {
        let lists = size_of_val(&self.changes[..]) + size_of_val(&self.details[..]);
        size_of::<Self>() + lists + self.tree.size() + self.pdu.len()
    }
}
