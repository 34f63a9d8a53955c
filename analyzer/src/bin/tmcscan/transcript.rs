//! What each UE did, kept for the reports that draw it.

use std::collections::BTreeMap;

use tmc_analyzer::UeState;
use tmc_analyzer::dissector::security::Integrity;
use tmc_analyzer::dissector::{Carrier, Direction, Imsi, Stamp, UeId};

/// One NAS or TMC message.
#[derive(Clone, Debug)]
pub struct Pdu {
    pub carrier: Carrier,
    pub direction: Option<Direction>,
    pub pdu: Box<[u8]>,
    pub plaintext: Option<Box<[u8]>>,
    pub integrity: Integrity,
    pub inferred: bool,
}

#[derive(Clone, Debug)]
pub enum Entry {
    /// `tmc::Message::decode` of the plaintext gives its name and fields.
    Tmc {
        pdu: Pdu,
        request: Option<Stamp>,
    },
    /// `name` is `None` where it stayed unreadable.
    Nas {
        pdu: Pdu,
        name: Option<&'static str>,
        inner: Option<&'static str>,
    },
    Rrc {
        direction: Direction,
        name: &'static str,
    },
    State(UeState),
    Looped {
        sent: Stamp,
    },
}

#[derive(Clone, Debug, Default)]
pub struct Timeline {
    pub imsi: Option<Imsi>,
    pub entries: Vec<(Stamp, Entry)>,
}

#[derive(Clone, Debug, Default)]
pub struct Transcript {
    pub ues: BTreeMap<UeId, Timeline>,
    /// Messages left out because the transcript was full.
    pub omitted: u64,
}
