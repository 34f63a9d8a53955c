//! One signalling message, as far as one layer's record shows it.

use tmc_dissector::{Direction, Rat, Stamp, rrc};

use super::content::Content;
use crate::capture::exported::{Cell, Channel};

/// Whom a record is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Party {
    /// The writer is a UE, or this one of several.
    Ue(u32),
    /// The writer is the network, and has this identifier for the connection. It reuses them.
    Connection(u64),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Octets {
    Whole(Vec<u8>),
    Cut,
    Absent,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Rrc {
    pub rat: Rat,
    pub channel: Channel,
    /// Its ASN.1 name, from the dissector's list and never from the log.
    pub name: &'static str,
    pub cell: Cell,
}

impl Rrc {
    /// The message that a name such as `rrcConnectionSetup-r13` or `RRC setup request` stands for, and its direction.
    pub(crate) fn named(name: &str) -> Option<(&'static str, Direction)> {
        let stem =
            name.rsplit_once("-r").filter(|(_, release)| release.parse::<u8>().is_ok()).map_or(name, |(stem, _)| stem);
        let letters = || stem.bytes().filter(u8::is_ascii_alphanumeric).map(|c| c.to_ascii_lowercase());
        rrc::names().find(|(known, _)| known.bytes().map(|c| c.to_ascii_lowercase()).eq(letters()))
    }

    pub(crate) fn channel(name: &str, direction: Direction, is_common: bool) -> Channel {
        match (direction, is_common) {
            _ if name == "RRCResumeRequest1" => Channel::UlCcch1,
            (Direction::Downlink, true) => Channel::DlCcch,
            (Direction::Downlink, false) => Channel::DlDcch,
            (Direction::Uplink, true) => Channel::UlCcch,
            (Direction::Uplink, false) => Channel::UlDcch,
        }
    }

    /// Its name without `RRC` or `RRCConnection`, which is the same in LTE and NR.
    pub(super) fn stem(&self) -> &'static str {
        self.name.strip_prefix("RRCConnection").or(self.name.strip_prefix("RRC")).unwrap_or(self.name)
    }
}

/// What a record of the NAS layer holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum NasForm {
    /// The PDU as it was on the air.
    AsSent,
    /// The same, from a layer that records it in one direction only.
    Relayed,
    /// A copy of the last PDU, with its body deciphered.
    Deciphered,
    /// Either.
    Unknown,
}

#[derive(Clone, Debug)]
pub(crate) enum Layer {
    Rrc(Rrc),
    /// S1AP or NGAP. `name` is in lower case, and has only letters and digits.
    Core {
        dissector: &'static str,
        name: String,
    },
    Nas(NasForm),
}

impl Layer {
    /// `layer` is `S1AP` or `NGAP`.
    pub(crate) fn core(layer: &str, name: &str) -> Self {
        let name = name.chars().filter(char::is_ascii_alphanumeric).map(|c| c.to_ascii_lowercase()).collect();
        Self::Core { dissector: if layer == "S1AP" { "s1ap" } else { "ngap" }, name }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Message {
    pub at: Stamp,
    pub party: Party,
    pub layer: Layer,
    pub direction: Direction,
    pub octets: Octets,
    /// Its ASN.1 text or JSON, where the log has all of that.
    pub content: Option<Content>,
}

impl Message {
    pub(super) fn rrc_stem(&self) -> Option<&'static str> {
        if let Layer::Rrc(rrc) = &self.layer { Some(rrc.stem()) } else { None }
    }

    pub(super) fn may_carry_nas(&self) -> bool {
        if let Some(content) = &self.content {
            return !content.nas.is_empty();
        }
        match &self.layer {
            Layer::Rrc(rrc) => matches!(
                rrc.stem(),
                "DLInformationTransfer"
                    | "ULInformationTransfer"
                    | "SetupComplete"
                    | "ResumeComplete"
                    | "Reconfiguration"
                    | "EarlyDataRequest"
                    | "EarlyDataComplete"
            ),
            Layer::Core { name, .. } => {
                let ends = ["nastransport", "initialuemessage", "initialcontextsetuprequest"];
                let of_resources = ["setuprequest", "modifyrequest", "releasecommand"];
                let is_resource = name.starts_with("erab") || name.starts_with("pdusessionresource");
                ends.iter().chain(of_resources.iter().filter(|_| is_resource)).any(|end| name.ends_with(end))
            }
            Layer::Nas(_) => true,
        }
    }

    pub(super) fn is_whole(&self) -> bool {
        matches!(self.octets, Octets::Whole(_))
    }
}

/// The length that an S1AP, NGAP or F1AP PDU gives itself: a choice, a procedure code, a criticality and an open type.
pub(crate) fn core_pdu_len(pdu: &[u8]) -> Option<usize> {
    match *pdu {
        [0x00 | 0x20 | 0x40, _, 0x00 | 0x40 | 0x80, len @ ..0x80, ..] => Some(4 + usize::from(len)),
        [0x00 | 0x20 | 0x40, _, 0x00 | 0x40 | 0x80, high @ ..0xc0, low, ..] => {
            Some(5 + usize::from(u16::from_be_bytes([high & 0x3f, low])))
        }
        _ => None,
    }
}
