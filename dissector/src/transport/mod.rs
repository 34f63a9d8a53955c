//! From a link-layer frame to the 3GPP PDUs in it.

mod fragments;
mod frames;
mod gtp;
mod ip;
mod packet;
mod payload;
mod ports;
mod protocol;
mod sctp;
mod sctp_flow;
#[cfg(test)]
mod tests;

pub(crate) use self::frames::Transport;
pub(crate) use self::gtp::GtpHeader;
pub(crate) use self::packet::{Association, Host, Socket};
pub(crate) use self::payload::{Layer2, Payload};
pub use self::protocol::LinkProtocol;
pub(crate) use crate::logger::Source;
