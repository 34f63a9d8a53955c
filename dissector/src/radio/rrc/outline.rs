//! An RRC message that a log names, but does not dump.

use super::parser::{Parser, kind};
use super::{Change, Channel, Kind, Message, Strings};
use crate::Rat;
use crate::asn1::Tree;
use crate::asn1::tables::rrc::NAMES;

static NO_VALUES: std::sync::LazyLock<Tree> = std::sync::LazyLock::new(Tree::default);

impl Parser {
    /// What can be told from a message's ASN.1 name, in any case and with any `-r13` or `-NB` after it.
    /// `suspends` where it is a release that suspends the connection.
    pub(crate) fn outline(&self, rat: Rat, channel: Channel, name: &[u8], suspends: bool) -> Message<'static> {
        let stem = name.split(|&octet| matches!(octet, 0 | b'-')).next().unwrap_or_default();
        let known = NAMES.iter().find(|(known, _)| known.as_bytes().eq_ignore_ascii_case(stem));
        let name = known.map_or("UnknownMessage", |&(name, _)| name);
        let kind = kind(name, suspends);
        // A set-up adds no data bearer. The last two wrap a reconfiguration.
        let configures = matches!(kind, Kind::Reconfiguration | Kind::Resume)
            || matches!(name, "DLDedicatedMessageSegment" | "DLInformationTransferMRDC");
        let changes: &[Change] = if configures { &[Change::Opaque] } else { &[] };
        let (direction, nas) = (channel.direction(), Strings(&NO_VALUES, &[]));
        Message { rat, direction, channel, name, kind, changes, details: &[], corrupt: false, nas }
    }
}
