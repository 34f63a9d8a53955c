//! Frames in, per-UE events out: the decoding core of `tmcscan` and its Wireshark plugin.
//!
//! The crate does no I/O and gives no verdicts. [`tmc`] decodes one test mode control message.

#![forbid(unsafe_code)]

mod asn1;
mod backlog;
mod batch;
mod engine;
mod event;
mod frame;
mod logger;
pub mod nas;
mod partial_pdu;
mod radio;
mod ran;
pub mod security;
mod terms;
pub mod tmc;
mod transport;

#[doc(hidden)]
pub use batch::Batch;
pub use engine::Dissector;
pub use event::*;
pub use frame::{Frame, Framing, LinkType, Stamp, Time};
#[doc(hidden)]
pub use logger::{commands, exported_tags, qualcomm};
pub use radio::rrc;
pub use terms::{Carrier, Direction, Imsi, Plmn, Rat, System};
pub use transport::LinkProtocol;
