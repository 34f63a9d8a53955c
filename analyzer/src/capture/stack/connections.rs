//! Gives each connection in a network's log a number of its own, whatever identifiers it has on the way.

use rustc_hash::FxHashMap;

use super::message::{Layer, Message, Octets, Party};
use crate::capture::exported::Owner;

/// The most identifiers that are remembered. Past it, all are forgotten, and each connection seems to start in mid-call.
const MAX_IDENTIFIERS: usize = 200_000;

#[derive(Default)]
pub(super) struct Connections {
    /// By whether the identifier is S1AP's or NGAP's, and its value.
    numbers: FxHashMap<(bool, u64), u32>,
    last_number: u32,
    /// The identities that connections have begun with, until their first NAS takes them along.
    tmsis: FxHashMap<u32, u32>,
    /// The connection whose reconfiguration is unanswered. A handover's answer comes under a new identifier.
    reconfigured: Option<u32>,
    /// The suspended connections: how many, and the last.
    suspended: (usize, u32),
}

impl Connections {
    pub(super) fn owner(&mut self, message: &Message) -> Owner {
        let id = match message.party {
            Party::Ue(number) => return Owner::Radio(number),
            Party::Connection(id) => id,
        };
        let key = (matches!(message.layer, Layer::Core { .. }), id);
        let stem = message.rrc_stem().unwrap_or_default();
        let known = self.numbers.get(&key).copied();
        let number = match stem {
            "Request" | "SetupRequest" | "EarlyDataRequest" => None,
            "ReestablishmentRequest" => {
                old_rnti(message).and_then(|rnti| self.numbers.get(&(false, rnti.into())).copied()).or(known)
            }
            "ResumeRequest" | "ResumeRequest1" => self.resume().or(known),
            "ReconfigurationComplete" => known.or(self.reconfigured),
            _ if matches!(&message.layer, Layer::Core { name, .. } if name.ends_with("initialuemessage")) => None,
            _ => known,
        };
        let number = number.unwrap_or_else(|| {
            self.last_number = self.last_number.wrapping_add(1);
            self.last_number
        });
        if self.numbers.len() == MAX_IDENTIFIERS {
            self.numbers.clear();
        }
        if self.tmsis.len() == MAX_IDENTIFIERS {
            self.tmsis.clear();
        }
        self.numbers.insert(key, number);
        if let Some(tmsi) = message.content.as_ref().and_then(|content| content.tmsi) {
            self.tmsis.insert(number, tmsi);
        }
        match stem {
            "Reconfiguration" => self.reconfigured = Some(number),
            "ReconfigurationComplete" => _ = self.reconfigured.take_if(|waiting| *waiting == number),
            "Release" if message.content.as_ref().is_some_and(|content| content.suspends) => {
                self.suspended = (self.suspended.0 + 1, number);
            }
            _ => {}
        }
        Owner::Connection(number)
    }

    pub(super) fn take_tmsi(&mut self, owner: Owner) -> Option<u32> {
        if let Owner::Connection(number) = owner { self.tmsis.remove(&number) } else { None }
    }

    /// The connection that is resumed, where only one can be.
    fn resume(&mut self) -> Option<u32> {
        (self.suspended.0 == 1).then(|| std::mem::take(&mut self.suspended).1)
    }

    /// The log says that a connection goes on under an earlier identifier.
    pub(super) fn alias(&mut self, id: u64, earlier: u64) {
        if let Some(&number) = self.numbers.get(&(false, earlier)).filter(|_| self.numbers.len() < MAX_IDENTIFIERS) {
            self.numbers.insert((false, id), number);
        }
    }
}

/// In LTE and NR alike, a re-establishment request has the C-RNTI after three bits (TS 36.331 6.2.2, TS 38.331 6.2.2).
fn old_rnti(message: &Message) -> Option<u16> {
    match &message.octets {
        Octets::Whole(pdu) => pdu.first_chunk().map(|&start| (u32::from_be_bytes(start) >> 13) as u16),
        _ => message.content.as_ref()?.old_rnti,
    }
}
