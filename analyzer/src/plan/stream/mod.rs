//! Turns the observation stream into the messages of each UE, cut into runs.

mod context;
mod copies;
mod history;
mod message;
mod runs;
mod ues;

pub(super) use self::copies::MessageReader;
pub(super) use self::history::is_switch_off;
pub(super) use self::message::{Body, Connection, Flaw, Input, Message, agree};
pub(super) use self::runs::{Follower, RunEnd};
pub(super) use self::ues::Ues;
