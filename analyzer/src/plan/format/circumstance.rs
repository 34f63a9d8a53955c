//! What a step can require of a message beside its contents.

use super::name::{advice, same};
use crate::Known;
use crate::plan::stream::{Body, Connection, Message};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Circumstance {
    Discarded,
    Protected,
    Non3gpp,
    FromEps,
    Idle,
    Inactive,
    Connected,
}

const NAMES: [(&str, Circumstance); 7] = [
    ("discarded", Circumstance::Discarded),
    ("protected", Circumstance::Protected),
    ("non-3GPP", Circumstance::Non3gpp),
    ("from-EPS", Circumstance::FromEps),
    ("idle", Circumstance::Idle),
    ("inactive", Circumstance::Inactive),
    ("connected", Circumstance::Connected),
];

impl Circumstance {
    /// `None` for `any`, with which a parameter lifts the requirement.
    pub fn parse(word: &str) -> Result<Option<Self>, String> {
        match NAMES.iter().find(|(name, _)| same(name, word)) {
            Some(&(_, circumstance)) => Ok(Some(circumstance)),
            None if word == "any" => Ok(None),
            None => Err(format!("a step cannot require {word:?}; {}", advice(word, &NAMES.map(|(name, _)| name)))),
        }
    }

    pub fn is_state(self) -> bool {
        matches!(self, Self::Idle | Self::Inactive | Self::Connected)
    }

    /// Some are taken for granted unless the capture shows otherwise, as few loggers could prove them.
    pub fn holds(self, message: &Message<'_>) -> Known {
        let is = |holds: bool| if holds { Known::Yes } else { Known::No };
        let in_state = |wanted| match state_before(message) {
            Connection::Unknown if message.is_power_off() => Known::Unknown,
            state => is(state == wanted || state == Connection::Unknown),
        };
        match self {
            Self::Discarded => is(message.flaw.is_some()),
            Self::Protected => is(message.protected != Known::No || !message.background.secured),
            Self::Non3gpp => message.non_3gpp,
            Self::FromEps => is(message.background.from_eps != Known::No),
            Self::Idle => in_state(Connection::Idle),
            // S1AP and NGAP do not see a resumption.
            Self::Inactive if message.carrier.is_none() && message.opens == Known::No => Known::Yes,
            Self::Inactive => in_state(Connection::Inactive),
            Self::Connected => in_state(Connection::Connected),
        }
    }

    /// What follows the message's name in a step's description.
    pub fn describe(self) -> &'static str {
        match self {
            Self::Discarded => " that must be discarded",
            Self::Non3gpp => " over non-3GPP access",
            Self::Idle => " in RRC_IDLE",
            Self::Inactive => " in RRC_INACTIVE",
            Self::Connected => " in RRC_CONNECTED",
            Self::Protected | Self::FromEps => "",
        }
    }

    /// What is wrong with a message of which it does not hold.
    pub fn breach(self) -> &'static str {
        match self {
            Self::Discarded => "it came with nothing wrong in its protection",
            Self::Protected => "it came unprotected",
            Self::Non3gpp => "it came over 3GPP access",
            Self::FromEps => "its PDU session was not taken over from a PDN connection in S1 mode",
            Self::Idle => "it came on a connection that was already in use",
            Self::Inactive => "it did not come with the resumption of a connection",
            Self::Connected => "it came with the set-up or the resumption of a connection",
        }
    }
}

/// The state in which the UE was when it had the message to send, or lost its power.
fn state_before(message: &Message<'_>) -> Connection {
    match (&message.body, message.carrier, message.opens) {
        (Body::PowerOff { connection, .. }, ..) => *connection,
        (_, Some(rrc), _) if rrc.ends_with("SetupComplete") => Connection::Idle,
        (_, Some(rrc), _) if rrc.ends_with("ResumeComplete") => Connection::Inactive,
        (_, Some(_), _) | (_, None, Known::No) => Connection::Connected,
        (_, None, Known::Yes) => Connection::Idle,
        (_, None, Known::Unknown) => Connection::Unknown,
    }
}
