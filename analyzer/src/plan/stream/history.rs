//! What the messages of a run have shown so far.

use tmc_dissector::nas::Fact;
use tmc_dissector::rrc::Kind;
use tmc_dissector::{Direction, Stamp, System};

use super::message::{Background, Body, Connection, Input, Message};
use crate::Known;

#[derive(Default)]
pub(super) struct History {
    /// The system of the last NAS message.
    pub system: Option<System>,
    /// Whether a message has shown that the UE is switched off.
    pub switched_off: bool,
    registered: Known,
    connection: Connection,
    secured: bool,
    non_3gpp: Known,
    sessions: Sessions,
}

/// Whether a message says that the UE is switched off: the UE's own, or the SS's of TS 38.508-1 4.9.6.3.
pub(crate) fn is_switch_off(message: &Message<'_>) -> bool {
    let is_valid = message.flaw.is_none() || message.direction == Some(Direction::Uplink);
    is_valid && message.field("switch_off") == Some(1)
}

impl History {
    /// Takes the next input in, and gives a message its background.
    pub fn note(&mut self, input: &mut Input<'_>) {
        match input {
            Input::Gap(..) => (self.connection, self.sessions.is_whole) = (Connection::Unknown, false),
            Input::Released(_) if self.connection == Connection::Inactive => {}
            Input::Released(_) => self.connection = Connection::Idle,
            Input::Message(message) => {
                self.message(message);
                message.background = Background { secured: self.secured, ..self.sessions.background(message) };
            }
        }
    }

    fn message(&mut self, message: &Message<'_>) {
        self.connection = match message.body {
            _ if message.copy_of.is_some() => self.connection,
            Body::Rrc(_, Kind::Suspend) => Connection::Inactive,
            Body::Rrc(_, Kind::Release) => Connection::Idle,
            Body::Rrc(_, Kind::SetupRequest | Kind::ResumeRequest | Kind::Reject) => self.connection,
            _ => Connection::Connected,
        };
        self.secured |= message.protected == Known::Yes;
        self.switched_off |= is_switch_off(message);
        let Some(nas) = message.nas().filter(|_| message.flaw.is_none() || message.goes(Some(Direction::Uplink)))
        else {
            return;
        };
        (self.system, self.non_3gpp) = (Some(nas.system), message.non_3gpp);
        let ends = |fact: &Fact| matches!(fact, Fact::InitialRegistration | Fact::SwitchOff | Fact::Deregistered);
        if nas.facts().iter().any(ends) || matches!(nas.name, "DETACH REQUEST" | "DEREGISTRATION REQUEST") {
            self.registered = Known::No;
        } else if matches!(nas.name, "ATTACH ACCEPT" | "REGISTRATION ACCEPT") {
            self.registered = Known::Yes;
        }
        self.sessions.note(message);
    }

    /// The power-off with which the run ends, unless the UE is known not to be registered.
    pub fn power_off(&self, at: Stamp, certain: bool) -> Option<Message<'static>> {
        let message = Message::new(at, None, Body::PowerOff { certain, connection: self.connection });
        (self.registered != Known::No).then_some(Message { non_3gpp: self.non_3gpp, ..message })
    }
}

/// Which PDU sessions began as PDN connections. In each set, bit n stands for identity n.
#[derive(Default)]
struct Sessions {
    /// Whether the run has been seen from its attach or registration, with no gap.
    is_whole: bool,
    default_bearers: u16,
    /// The PDU session identities that the UE gave its PDN connections (TS 24.301 6.5.1.2).
    named_in_eps: u16,
    established_in_5gs: u16,
}

impl Sessions {
    fn note(&mut self, message: &Message<'_>) {
        let Some(nas) = message.nas().filter(|_| message.copy_of.is_none()) else { return };
        let bit = |identity: u8| 1u16.checked_shl(identity.into()).unwrap_or(0);
        for fact in nas.facts() {
            match (nas.system, *fact) {
                (_, Fact::InitialRegistration) => *self = Self { is_whole: true, ..Self::default() },
                (System::Eps, Fact::SessionUp(bearer)) => self.default_bearers |= bit(bearer),
                (System::Eps, Fact::SessionDown(bearer)) => self.default_bearers &= !bit(bearer),
                (System::Eps, Fact::SessionStatus(active)) => self.default_bearers &= active,
                (System::FiveGs, Fact::SessionUp(session)) => self.established_in_5gs |= bit(session),
                _ => {}
            }
        }
        if let (System::Eps, Some(session)) = (nas.system, message.field("pdu_session_id")) {
            self.named_in_eps |= bit(session as u8);
        }
    }

    fn background(&self, message: &Message<'_>) -> Background {
        let Some(session) = message.field("pdu_session_id") else { return Background::default() };
        let holds = |set: u16| set.checked_shr(session).is_some_and(|set| set & 1 == 1);
        let is_named = self.named_in_eps == 0 || holds(self.named_in_eps);
        let from_eps = if holds(self.established_in_5gs) {
            Known::No
        } else if !self.is_whole {
            Known::Unknown
        } else if self.default_bearers != 0 && is_named {
            Known::Yes
        } else {
            Known::No
        };
        // A PDN connection with no PDU session identity cannot be taken over.
        let named = if self.named_in_eps == 0 { u32::MAX } else { self.named_in_eps.count_ones() };
        let pdns = Some(self.default_bearers.count_ones().min(named)).filter(|&pdns| self.is_whole && pdns > 0);
        Background { from_eps, pdns, secured: false }
    }
}
