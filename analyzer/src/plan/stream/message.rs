//! An observed message, as a plan sees it.

use std::borrow::Cow;
use std::fmt;
use std::ops::Deref;

use tmc_dissector::{Direction, Stamp, System, nas, rrc, tmc};

use crate::Known;

/// One thing that happens to a UE.
#[derive(Clone, Debug)]
pub(crate) enum Input<'a> {
    Message(Message<'a>),
    Gap(Stamp, Option<Direction>),
    Released(Stamp),
}

impl Input<'_> {
    pub fn at(&self) -> Stamp {
        match self {
            Self::Message(Message { at, .. }) | Self::Gap(at, _) | Self::Released(at) => *at,
        }
    }

    pub fn into_owned(self) -> Input<'static> {
        match self {
            Self::Message(message) => Input::Message(message.into_owned()),
            Self::Gap(at, direction) => Input::Gap(at, direction),
            Self::Released(at) => Input::Released(at),
        }
    }
}

/// As a `Cow`, but small: nearly all are borrowed, and each is moved several times.
#[derive(Clone, Debug)]
pub(crate) enum NasMessage<'a> {
    Borrowed(&'a nas::Message),
    Owned(Box<nas::Message>),
}

impl Deref for NasMessage<'_> {
    type Target = nas::Message;

    fn deref(&self) -> &nas::Message {
        match self {
            Self::Borrowed(message) => message,
            Self::Owned(message) => message,
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) enum Body<'a> {
    /// The octets of a TMC message, and the system of its envelope.
    Tmc(Cow<'a, [u8]>, Option<System>),
    Nas(NasMessage<'a>),
    Rrc(&'static str, rrc::Kind),
    /// The run of a registered UE ends with no detach or deregistration. It is `certain` where the next run or a
    /// command shows that the UE has lost its power.
    PowerOff {
        certain: bool,
        connection: Connection,
    },
}

/// The state of a UE's signalling connection.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Connection {
    Idle,
    Inactive,
    Connected,
    #[default]
    Unknown,
}

/// Why the receiver of a message has to discard it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Flaw {
    WrongMac,
    Unprotected,
    ReusedCount,
    /// It has the type that its namesake of the other direction has (TS 24.501 9.7).
    WrongType(u8),
}

impl fmt::Display for Flaw {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::WrongMac => f.write_str("with a wrong MAC"),
            Self::Unprotected => f.write_str("unprotected"),
            Self::ReusedCount => f.write_str("under a NAS COUNT that was used before"),
            Self::WrongType(kind) => write!(f, "with type {kind:#04x} of the other direction"),
        }
    }
}

/// What the earlier messages of its run say about a message.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Background {
    /// Whether NAS security has been in use.
    pub secured: bool,
    /// Whether its PDU session began as a PDN connection.
    pub from_eps: Known,
    /// How many PDN connections the UE took from S1 mode to N1 mode.
    pub pdns: Option<u32>,
}

#[derive(Clone, Debug)]
pub(crate) struct Message<'a> {
    pub at: Stamp,
    pub direction: Option<Direction>,
    pub body: Body<'a>,
    /// The RRC message that carried it, where the capture shows one.
    pub carrier: Option<&'static str>,
    /// Whether it is the first NAS message of a connection, where S1AP or NGAP shows that.
    pub opens: Known,
    /// The frame that showed it first, in another form.
    pub copy_of: Option<u64>,
    pub flaw: Option<Flaw>,
    /// Whether it was integrity protected on the air.
    pub protected: Known,
    pub non_3gpp: Known,
    pub background: Background,
}

impl<'a> Message<'a> {
    /// One of which nothing else is known.
    pub fn new(at: Stamp, direction: Option<Direction>, body: Body<'a>) -> Self {
        Self {
            at,
            direction,
            body,
            carrier: None,
            opens: Known::Unknown,
            copy_of: None,
            flaw: None,
            protected: Known::Unknown,
            non_3gpp: Known::Unknown,
            background: Background::default(),
        }
    }

    pub fn nas(&self) -> Option<&nas::Message> {
        if let Body::Nas(nas) = &self.body { Some(nas) } else { None }
    }

    /// The first NAS field of this name.
    pub fn field(&self, name: &str) -> Option<u32> {
        self.nas()?.fields().find(|field| field.0 == name).map(|field| field.1)
    }

    pub fn tmc(&self) -> Option<tmc::Message<'_>> {
        match &self.body {
            Body::Tmc(octets, system) => Some(tmc::Message::decode(octets)?.within(*system)),
            _ => None,
        }
    }

    pub fn is_rrc(&self) -> bool {
        matches!(self.body, Body::Rrc(..))
    }

    pub fn is_power_off(&self) -> bool {
        matches!(self.body, Body::PowerOff { .. })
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
            Body::Nas(NasMessage::Borrowed(message)) => Body::Nas(NasMessage::Owned(message.clone().into())),
            Body::Nas(NasMessage::Owned(message)) => Body::Nas(NasMessage::Owned(message)),
            Body::Rrc(name, kind) => Body::Rrc(name, kind),
            Body::PowerOff { certain, connection } => Body::PowerOff { certain, connection },
        };
        let Self { at, direction, carrier, opens, copy_of, flaw, protected, non_3gpp, background, .. } = self;
        Message { at, direction, body, carrier, opens, copy_of, flaw, protected, non_3gpp, background }
    }
}

/// Whether two directions, either of which may be unknown, can be the same.
pub(crate) fn agree(one: Option<Direction>, other: Option<Direction>) -> bool {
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
            (Body::Rrc(name, _), _) => f.write_str(name),
            (Body::PowerOff { .. }, _) => f.write_str("a power-off"),
        }
    }
}
