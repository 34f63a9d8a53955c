//! An observed message, as a plan sees it.

use std::borrow::Cow;
use std::fmt;

use tmc_dissector::{Carrier, Direction, NasRecord, Stamp, System, nas, tmc};

use crate::{Known, Observation};

#[derive(Clone, Debug)]
pub(super) enum Body<'a> {
    /// The octets of a TMC message, and the system of its envelope.
    Tmc(Cow<'a, [u8]>, Option<System>),
    Nas(Cow<'a, nas::Message>),
    Rrc(&'static str),
}

#[derive(Clone, Debug)]
pub(super) struct Message<'a> {
    pub at: Stamp,
    pub direction: Option<Direction>,
    pub body: Body<'a>,
    /// The RRC message that carried it, where the capture shows one.
    pub carrier: Option<&'static str>,
    /// Whether it is the first NAS message of a connection, where S1AP or NGAP shows that.
    pub opens: Known,
    /// The frame that showed it first, in another form.
    pub copy_of: Option<u64>,
}

/// What a UE's earlier observations say about its next message.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Context {
    /// The last RRC message and its frame, for the NAS that follows with the same stamp.
    rrc: Option<(u64, &'static str)>,
    /// The RRC message around NAS that stayed ciphered, for a modem's deciphered copy that follows.
    unread: Option<(Option<Direction>, &'static str)>,
    connected: Known,
    /// Whether the connection has carried no NAS yet.
    fresh: bool,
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
        now == Known::No && before != Known::No
    }

    /// The RRC message that a record came in.
    fn carrier(&self, at: Stamp, record: &NasRecord<'_>) -> Option<&'static str> {
        self.rrc.filter(|&(frame, _)| frame == at.frame && record.carrier.shows_rrc()).map(|(_, name)| name)
    }

    /// The readable message in an observation.
    pub fn read<'a>(&mut self, at: Stamp, observation: Observation<'a>) -> Option<Message<'a>> {
        let (record, body) = match observation {
            Observation::Tmc(seen) => (seen.record, Some(Body::Tmc(seen.message.octets().into(), seen.record.system))),
            Observation::Nas(record) => (record, record.message.map(|message| Body::Nas(Cow::Borrowed(message)))),
            Observation::Rrc(rrc) => {
                self.rrc = Some((at.frame, rrc.name));
                let (direction, body) = (Some(rrc.direction), Body::Rrc(rrc.name));
                return Some(Message { at, direction, body, carrier: None, opens: Known::Unknown, copy_of: None });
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
        Some(Message { at, direction, body: body?, carrier: carrier.or(opened.map(|(_, name)| name)), opens, copy_of })
    }
}

impl Message<'_> {
    pub fn tmc(&self) -> Option<tmc::Message<'_>> {
        match &self.body {
            Body::Tmc(octets, system) => Some(tmc::Message::decode(octets)?.within(*system)),
            _ => None,
        }
    }

    pub fn is_rrc(&self) -> bool {
        matches!(self.body, Body::Rrc(_))
    }

    /// Whether it is an attach or an initial registration, which no step of the same run precedes.
    pub fn switches_on(&self) -> bool {
        matches!(&self.body, Body::Nas(nas) if nas.facts().contains(&nas::Fact::InitialRegistration))
    }

    /// Whether it may have gone this way.
    pub fn goes(&self, direction: Option<Direction>) -> bool {
        agree(self.direction, direction)
    }

    pub fn into_owned(self) -> Message<'static> {
        let body = match self.body {
            Body::Tmc(octets, system) => Body::Tmc(octets.into_owned().into(), system),
            Body::Nas(message) => Body::Nas(Cow::Owned(message.into_owned())),
            Body::Rrc(name) => Body::Rrc(name),
        };
        let Self { at, direction, carrier, opens, copy_of, .. } = self;
        Message { at, direction, body, carrier, opens, copy_of }
    }
}

/// Whether two directions, either of which may be unknown, can be the same.
pub(super) fn agree(one: Option<Direction>, other: Option<Direction>) -> bool {
    one.zip(other).is_none_or(|(one, other)| one == other)
}

/// Its direction and name.
impl fmt::Display for Message<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.direction {
            Some(Direction::Uplink) => f.write_str("uplink ")?,
            Some(Direction::Downlink) => f.write_str("downlink ")?,
            None => {}
        }
        match (&self.body, self.tmc().and_then(|tmc| tmc.message_type())) {
            (Body::Tmc(..), Some(message_type)) => message_type.fmt(f),
            (Body::Tmc(..), None) => f.write_str("TMC message with no type"),
            (Body::Nas(nas), _) => match nas.inner {
                Some(inner) => write!(f, "{} with {inner}", nas.name),
                None => f.write_str(nas.name),
            },
            (Body::Rrc(name), _) => f.write_str(name),
        }
    }
}
