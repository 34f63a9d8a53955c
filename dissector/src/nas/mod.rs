//! EPS and 5GS NAS: the security envelope, and the messages that bear on test mode.

use arrayvec::ArrayVec;

use crate::{Direction, Imsi, System};

/// The security header type (TS 24.301 9.3.1, TS 24.501 9.3).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SecurityHeader(pub u8);

impl SecurityHeader {
    /// No protection.
    pub const PLAIN: Self = Self(0);
    /// Integrity protected and ciphered.
    pub const CIPHERED: Self = Self(2);

    /// Its meaning, in the words of the specification.
    pub fn name(self) -> &'static str {
        todo!()
    }
}

/// A NAS PDU split into its security header and body.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Envelope<'a> {
    /// The whole PDU.
    pub pdu: &'a [u8],
    /// `None` for a bare TMC message, which fits either.
    pub system: Option<System>,
    /// `PLAIN` for a message with no envelope, a bare TMC or ESM message included.
    pub header: SecurityHeader,
    /// The message authentication code, or 0 in a plain message.
    pub mac: u32,
    /// The sequence number, or 0 in a plain message.
    pub sequence: u8,
    /// What follows the header. For a plain message and an EPS SERVICE REQUEST, the whole PDU.
    pub body: &'a [u8],
}

impl<'a> Envelope<'a> {
    /// Splits a PDU, or gives `None` where it is no NAS.
    pub fn parse(pdu: &'a [u8]) -> Option<Self> {
        todo!()
    }
}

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
    /// leaves the UE deregistered. An IMSI-only detach is none.
    Deregistered,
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
    /// What it and the message inside it say about the UE.
    pub facts: ArrayVec<Fact, 6>,
}

impl Message {
    /// The values that a plan can test, by name: `cause`, `switch_off`, `access_type` and others.
    pub fn fields(&self) -> impl Iterator<Item = (&'static str, u32)> + '_ {
        std::iter::empty()
    }
}

/// Every name that a [`Message`] can have, with its direction.
pub fn names() -> impl Iterator<Item = (&'static str, Option<Direction>)> {
    std::iter::empty()
}

/// Every name that [`Message::fields`] can give.
pub const FIELD_NAMES: &[&str] = &[];
