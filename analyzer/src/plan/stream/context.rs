//! Makes messages of one UE's observations.

use tmc_dissector::nas::SecurityHeader;
use tmc_dissector::security::Integrity;
use tmc_dissector::{Carrier, Direction, NasRecord, Stamp, System};

use super::message::{Body, Flaw, Message, NasMessage};
use crate::{Known, Observation};

/// The 5GMM types of DEREGISTRATION REQUEST and ACCEPT, which differ by direction (TS 24.501 9.7).
const DEREGISTRATION_TYPES: std::ops::RangeInclusive<u8> = 0x45..=0x48;

/// What a UE's earlier observations say about its next message.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Context {
    /// The last RRC message and its frame, for the NAS that follows with the same stamp.
    rrc: Option<(u64, &'static str)>,
    /// The RRC message around NAS that stayed ciphered, for a modem's deciphered copy that follows.
    unread: Option<(Option<Direction>, &'static str)>,
    connected: Known,
    /// Whether the connection has carried no NAS yet.
    fresh: bool,
    /// Whether the start of the connection was seen, where NGAP names the access.
    seen_from_start: bool,
    /// Whether the analyzer has said that the next message is to be discarded.
    discards_next: bool,
    /// The last flaw and its frame, for a copy of that message.
    flawed: Option<(u64, Flaw)>,
}

impl Context {
    pub fn shows_rrc(&self) -> bool {
        self.rrc.is_some()
    }

    pub fn is_idle(&self) -> bool {
        self.connected == Known::No
    }

    /// Returns whether the connection has just ended.
    pub fn connection(&mut self, now: Known) -> bool {
        let before = std::mem::replace(&mut self.connected, now);
        self.fresh |= now == Known::Yes && before != Known::Yes;
        self.seen_from_start |= now == Known::No;
        now == Known::No && before != Known::No
    }

    /// The readable message in an observation.
    #[inline]
    pub fn read<'a>(&mut self, at: Stamp, observation: Observation<'a>) -> Option<Message<'a>> {
        let (record, body) = match observation {
            Observation::Tmc(seen) => (seen.record, Some(Body::Tmc(seen.message.octets().into(), seen.record.system))),
            Observation::Nas(record) => {
                (record, record.message.map(|message| Body::Nas(NasMessage::Borrowed(message))))
            }
            Observation::Rrc(rrc) => {
                self.rrc = Some((at.frame, rrc.name));
                return Some(Message::new(at, Some(rrc.direction), Body::Rrc(rrc.name, rrc.kind)));
            }
            Observation::Discarded => {
                self.discards_next = true;
                return None;
            }
            _ => return None,
        };
        let NasRecord { copy_of, .. } = *record;
        let direction = record.direction.or_else(|| record.message?.direction);
        let opens = match (record.carrier, std::mem::take(&mut self.fresh)) {
            (Carrier::S1ap | Carrier::Ngap, true) => Known::Yes,
            (Carrier::S1ap | Carrier::Ngap, false) if !self.shows_rrc() => Known::No,
            _ => Known::Unknown,
        };
        let opened = self.unread.take().filter(|&(way, _)| way == direction && record.carrier == Carrier::Nas);
        let carrier = self.carrier(at, record);
        if record.plaintext.is_none() && copy_of.is_none() {
            self.unread = carrier.map(|carrier| (direction, carrier));
        }
        let flaw = self.flaw(at, record);
        let mut message = Message::new(at, direction, body?);
        self.seen_from_start |= message.switches_on();
        (message.carrier, message.opens) = (carrier.or(opened.map(|(_, name)| name)), opens);
        (message.copy_of, message.non_3gpp) = (copy_of, self.non_3gpp(record));
        // The network takes an attach whatever its MAC (TS 24.301 4.4.4.3), and a step can ask for a skip indicator.
        let is_exempt = message.switches_on() || message.tmc().is_some_and(|tmc| tmc.skip_indicator() != 0);
        message.flaw = flaw.filter(|_| !is_exempt);
        message.protected = match record.header {
            _ if !record.real_envelope => Known::Unknown,
            SecurityHeader::PLAIN => Known::No,
            _ => Known::Yes,
        };
        Some(message)
    }

    /// The RRC message that a record came in.
    fn carrier(&self, at: Stamp, record: &NasRecord<'_>) -> Option<&'static str> {
        self.rrc.filter(|&(frame, _)| frame == at.frame && record.carrier.shows_rrc()).map(|(_, name)| name)
    }

    fn non_3gpp(&self, record: &NasRecord<'_>) -> Known {
        match record.carrier {
            _ if record.non_3gpp => Known::Yes,
            // The access is an input of the MAC (TS 33.501 6.4.2.2).
            _ if record.integrity == Integrity::Verified => Known::No,
            Carrier::Nas => Known::Unknown,
            Carrier::Ngap if !self.seen_from_start => Known::Unknown,
            _ => Known::No,
        }
    }

    fn flaw(&mut self, at: Stamp, record: &NasRecord<'_>) -> Option<Flaw> {
        let discarded = std::mem::take(&mut self.discards_next);
        let wrong_type = record.message.filter(|message| {
            let ways = message.direction.zip(record.direction);
            message.system == System::FiveGs
                && DEREGISTRATION_TYPES.contains(&message.message_type)
                && ways.is_some_and(|(own, gone)| own != gone)
        });
        // TMC has to be ciphered too (TS 36.509 5.2).
        let is_unprotected =
            record.header == SecurityHeader::PLAIN || (record.message.is_none() && !record.header.is_ciphered());
        let flaw = if record.integrity == Integrity::Failed {
            Flaw::WrongMac
        } else if let Some(message) = wrong_type {
            Flaw::WrongType(message.message_type)
        } else if discarded && is_unprotected {
            Flaw::Unprotected
        } else if discarded {
            Flaw::ReusedCount
        } else {
            return self.flawed.filter(|&(frame, _)| record.copy_of == Some(frame)).map(|(_, flaw)| flaw);
        };
        self.flawed = Some((at.frame, flaw));
        Some(flaw)
    }
}
