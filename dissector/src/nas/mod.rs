//! EPS and 5GS NAS: the security envelope, and the messages that bear on test mode.

mod body;
mod envelope;
mod identity;
mod meaning;
mod session;
mod table;
#[cfg(test)]
mod tests;

use arrayvec::ArrayVec;

pub(crate) use self::body::{Body, Protocol};
pub use self::envelope::{Envelope, SecurityHeader};
pub(crate) use self::identity::Identity;
pub use self::session::{SessionMessage, SessionStep, session_messages};
use crate::{Direction, Imsi, System, tmc};

/// What a message says about its UE.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fact {
    /// The UE names itself by IMSI or null-scheme SUCI.
    Imsi(Imsi),
    /// It names itself by the M-TMSI or 5G-TMSI of a GUTI (mapped and additional ones too) or S-TMSI.
    Tmsi(u32),
    /// The network gives it this one.
    AssignedTmsi(u32),
    /// An attach, or an initial or emergency registration.
    InitialRegistration,
    /// The UE detaches or deregisters because it is switched off.
    SwitchOff,
    /// Every EPS bearer and PDU session ends: any other detach, deregistration or rejection that
    /// leaves the UE deregistered. An IMSI-only detach is none, nor is one from non-3GPP access alone.
    Deregistered,
    /// The UE is deregistered from non-3GPP access alone.
    Non3gppDeregistered,
    /// The network activates a default EPS bearer or accepts a PDU session.
    SessionUp(u8),
    /// An EPS bearer or PDU session is deactivated, released or refused.
    SessionDown(u8),
    /// The EPS bearers or PDU sessions that are active: bit n stands for identity n.
    SessionStatus(u16),
}

/// A plain mobility or session management message.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Message {
    /// Whose message it is.
    pub system: System,
    /// Its message type octet.
    pub message_type: u8,
    /// Its name in upper case, such as `ATTACH REQUEST`.
    pub name: &'static str,
    /// The name of the session management message inside it.
    pub inner: Option<&'static str>,
    /// `None` where both sides send it.
    pub direction: Option<Direction>,
    facts: ArrayVec<Fact, 6>,
    values: ArrayVec<(Field, u8), 8>,
}

/// An index into [`FIELD_NAMES`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Field {
    Cause,
    SwitchOff,
    AccessType,
    ReRegistration,
    RegistrationType,
    Ciphering,
    Integrity,
    EpsBearerId,
    PduSessionId,
    HasSmCapability,
    HasMaxDataRate,
    Pti,
    LinkedEpsBearerId,
    DetachType,
    HasEapMessage,
    EapCode,
}

/// Every name that [`Message::fields`] can give. Each value is the element's, as coded.
pub const FIELD_NAMES: &[&str] = &[
    "cause",
    "switch_off",
    "access_type",
    "re_registration_required",
    "registration_type",
    "ciphering_algorithm",
    "integrity_algorithm",
    "eps_bearer_id",
    "pdu_session_id",
    "has_5gsm_capability",
    "has_max_data_rate",
    "pti",
    "linked_eps_bearer_id",
    "detach_type",
    "has_eap_message",
    "eap_code",
];

impl Message {
    /// Gives `None` for TMC, and for what is no known message. One that is cut short gives what it has.
    pub fn decode(plain: &[u8]) -> Option<Self> {
        Body::parse(plain).map(|body| Self::of(&body))
    }

    /// What it and the message inside it say about the UE.
    pub fn facts(&self) -> &[Fact] {
        &self.facts
    }

    /// The values that a plan can test, by name. Those of the message inside it are among them.
    pub fn fields(&self) -> impl Iterator<Item = (&'static str, u32)> + '_ {
        self.values.iter().map(|&(field, value)| (FIELD_NAMES[field as usize], value.into()))
    }
}

/// The value of a plain message's optional element.
pub fn element(plain: &[u8], identifier: u8) -> Option<&[u8]> {
    Body::parse(plain)?.element(identifier)
}

/// Every name that a [`Message`] can have, with its direction. A name can come more than once.
pub fn names() -> impl Iterator<Item = (&'static str, Option<Direction>)> {
    let rows = [table::EMM, table::ESM, table::MM_5G, table::SM_5G].into_iter().flatten();
    rows.chain([&table::SERVICE_REQUEST]).map(|row| (row.name, row.direction))
}

/// Whether some octets are exactly one plain message that can stand in this system's envelope. Of
/// random octets, fewer than 3 in 1,000 are.
pub(crate) fn is_exact(plain: &[u8], system: System) -> bool {
    match tmc::Message::decode(plain) {
        Some(message) => message.within(Some(system)).is_exact(),
        None => Body::parse(plain).is_some_and(|body| body.fits(system) && body.is_exact()),
    }
}

/// Whether some octets start as a plain message does, even an unknown or faulty one.
pub(crate) fn is_plausible(plain: &[u8], system: System) -> bool {
    match (plain, system) {
        ([0x0f, ..] | [0x07, _, ..], System::Eps) | ([0x0f, ..] | [0x7e, 0, _, ..], System::FiveGs) => true,
        _ => match tmc::Message::decode(plain) {
            Some(message) => message.message_type().and_then(tmc::MessageType::name).is_some(),
            None => Body::parse(plain).is_some_and(|body| body.fits(system)),
        },
    }
}
