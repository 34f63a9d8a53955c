//! Qualcomm DIAG logs. Three containers hold the same log record. All numbers are little-endian.

mod dlf;
mod hdf;
mod hdlc;
mod lte_rrc;
mod record;
mod signalling;

pub(super) use dlf::Dlf;
pub(super) use hdf::Hdf;
pub(super) use hdlc::Hdlc;
pub(super) use record::{Header, Kind, Packet};
pub(super) use signalling::Signalling;
