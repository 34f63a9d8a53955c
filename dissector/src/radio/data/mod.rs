//! What is followed of a data radio bearer's PDCP entity.

mod downlink;
mod numbering;
mod uplink;

pub(super) use self::downlink::{Downlink, Procedure, Sent};
pub(super) use self::numbering::{Carriage, Numbering};
pub(super) use self::uplink::{Origin, Uplink};
