//! From a PDU to a [`Message`]: walks it, and unwraps a message that another one carries.

use super::read::Reading;
use super::segments::{Joined, Receiver, Segments};
use super::{Change, Channel, Detail, Kind, Message, Strings};
use crate::asn1::tables::rrc as table;
use crate::asn1::{Node, Tag, Tree};
use crate::{Direction, Rat};

/// Decodes messages, reusing its buffers.
#[derive(Default)]
pub(crate) struct Parser {
    pub(super) tree: Tree,
    pub(super) changes: Vec<Change>,
    pub(super) details: Vec<Detail>,
    segments: Segments,
    /// The message that the last PDU carried or completed.
    unwrapped: Vec<u8>,
}

impl Parser {
    /// Reads a PDU on its own, and remembers nothing of it. A segment is then corrupt.
    pub(crate) fn parse<'a>(&'a mut self, rat: Rat, channel: Channel, pdu: &'a [u8]) -> Message<'a> {
        self.read(None, rat, channel, pdu)
    }

    /// Reads the next PDU to or from one UE.
    pub(crate) fn parse_for<'a>(&'a mut self, ue: Receiver, rat: Rat, channel: Channel, pdu: &'a [u8]) -> Message<'a> {
        self.read(Some(ue), rat, channel, pdu)
    }

    fn read<'a>(&'a mut self, ue: Option<Receiver>, mut rat: Rat, channel: Channel, mut pdu: &'a [u8]) -> Message<'a> {
        let mut whole = self.tree.read_rrc(channel.root(rat), pdu);
        if whole && channel == Channel::DlDcch && is_wrapper(&self.tree) {
            match self.unwrap(ue, rat, pdu) {
                (Joined::Whole, inner_rat) => {
                    (rat, pdu) = (inner_rat, &self.unwrapped);
                    whole = self.tree.read_rrc(channel.root(rat), pdu) && !is_wrapper(&self.tree);
                }
                (joined, _) => whole = joined == Joined::Waiting,
            }
        }
        let Self { tree, changes, details, segments, .. } = self;
        changes.clear();
        details.clear();
        let direction = channel.direction();
        let (name, kind) = match tree.root() {
            Some(root) => {
                let name = table::NAMES[root.value as usize].0;
                let kind = kind(name, suspends(root, rat));
                whole &= !root.has(Tag::Future);
                // Another procedure has begun, so the rest of a segmented message went unseen.
                whole &= kind == Kind::Other || !ue.is_some_and(|ue| segments.abandon(ue));
                if whole {
                    Reading { changes, details }.message(root, rat, kind);
                }
                (name, kind)
            }
            None if channel == Channel::BcchDlSch => ("SystemInformation", Kind::Other),
            None => {
                whole = false;
                ("UnknownMessage", Kind::Other)
            }
        };
        if !whole && matches!(channel, Channel::DlCcch | Channel::DlDcch | Channel::BareReconfiguration) {
            changes.push(Change::Opaque);
        }
        Message { rat, direction, channel, name, kind, changes, details, corrupt: !whole, nas: Strings(tree, pdu) }
    }

    /// Puts the carried message into `unwrapped` once it is whole, and gives its technology.
    #[cold]
    fn unwrap(&mut self, ue: Option<Receiver>, rat: Rat, pdu: &[u8]) -> (Joined, Rat) {
        let mut children = self.tree.root().into_iter().flat_map(Node::children);
        let octets = |node: Node<'_>| self.tree.octets(pdu, node.span());
        match ([children.next(), children.next(), children.next()], ue) {
            ([Some(number), Some(container), Some(last)], Some(ue)) => {
                let (number, is_last) = (number.value as u8, last.value == 1);
                (self.segments.add(ue, number, octets(container), is_last, &mut self.unwrapped), rat)
            }
            ([Some(message), None, None], _) => {
                octets(message).clone_into(&mut self.unwrapped);
                (Joined::Whole, if message.tag == Tag::NrMessage { Rat::Nr } else { Rat::Lte })
            }
            _ => (Joined::Broken, rat),
        }
    }
}

fn is_wrapper(tree: &Tree) -> bool {
    let first = tree.root().and_then(|root| root.children().next());
    first.is_some_and(|first| matches!(first.tag, Tag::Segment | Tag::NrMessage | Tag::LteMessage))
}

impl Channel {
    pub(super) fn direction(self) -> Direction {
        match self {
            Self::UlCcch | Self::UlCcch1 | Self::UlDcch => Direction::Uplink,
            _ => Direction::Downlink,
        }
    }

    pub(super) fn root(self, rat: Rat) -> u16 {
        let [lte, nb_iot, nr] = match self {
            Self::DlCcch => [table::LTE_DL_CCCH, table::NB_IOT_DL_CCCH, table::NR_DL_CCCH],
            Self::DlDcch => [table::LTE_DL_DCCH, table::NB_IOT_DL_DCCH, table::NR_DL_DCCH],
            Self::UlCcch => [table::LTE_UL_CCCH, table::NB_IOT_UL_CCCH, table::NR_UL_CCCH],
            Self::UlCcch1 => [table::LTE_UL_CCCH, table::NB_IOT_UL_CCCH, table::NR_UL_CCCH1],
            Self::UlDcch => [table::LTE_UL_DCCH, table::NB_IOT_UL_DCCH, table::NR_UL_DCCH],
            Self::BcchDlSch => [table::LTE_BCCH_DL_SCH, table::NB_IOT_BCCH_DL_SCH, table::NR_BCCH_DL_SCH],
            Self::BareReconfiguration => [table::NR_RECONFIGURATION; 3],
        };
        match rat {
            Rat::Lte => lte,
            Rat::NbIot => nb_iot,
            Rat::Nr => nr,
        }
    }
}

/// Whether a release keeps the connection's context.
fn suspends(root: Node<'_>, rat: Rat) -> bool {
    // The index of `rrc-Suspend` among the release causes.
    root.get(Tag::Cause) == Some(if rat == Rat::NbIot { 2 } else { 3 }) || root.has(Tag::Suspend)
}

pub(super) fn kind(name: &str, suspends: bool) -> Kind {
    match name.strip_prefix("RRCConnection").or(name.strip_prefix("RRC")).unwrap_or(name) {
        "Request" | "SetupRequest" | "EarlyDataRequest" => Kind::SetupRequest,
        "Setup" => Kind::Setup,
        "SetupComplete" => Kind::SetupComplete,
        "Reject" | "ReestablishmentReject" => Kind::Reject,
        "SecurityModeCommand" => Kind::SecurityModeCommand,
        "SecurityModeComplete" => Kind::SecurityModeComplete,
        "SecurityModeFailure" => Kind::SecurityModeFailure,
        "Reconfiguration" => Kind::Reconfiguration,
        "ReconfigurationComplete" => Kind::ReconfigurationComplete,
        "ReestablishmentRequest" => Kind::ReestablishmentRequest,
        "Reestablishment" => Kind::Reestablishment,
        "ResumeRequest" | "ResumeRequest1" => Kind::ResumeRequest,
        "Resume" => Kind::Resume,
        "Release" if suspends => Kind::Suspend,
        "Release" | "EarlyDataComplete" => Kind::Release,
        "MobilityFromEUTRACommand" | "MobilityFromNRCommand" => Kind::MobilityFrom,
        _ => Kind::Other,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Ciphertext that is tried as plaintext can look like the first segment of a message.
    #[test]
    fn a_pdu_read_on_its_own_leaves_nothing_under_way() {
        let (first_segment, reject) = ([0x48, 0x00, 0x3f, 0xe0], [0x00, 0x00]);
        let mut parser = Parser::default();
        let segment = parser.parse(Rat::Nr, Channel::DlDcch, &first_segment);
        assert_eq!((segment.name, segment.corrupt), ("DLDedicatedMessageSegment", true));
        assert!(!parser.parse(Rat::Nr, Channel::DlCcch, &reject).corrupt);

        assert!(!parser.parse_for(Receiver(1), Rat::Nr, Channel::DlDcch, &first_segment).corrupt);
        assert!(!parser.parse_for(Receiver(2), Rat::Nr, Channel::DlCcch, &reject).corrupt);
        assert!(parser.parse_for(Receiver(1), Rat::Nr, Channel::DlCcch, &reject).corrupt);
    }
}
