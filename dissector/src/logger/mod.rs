//! What loggers wrap around a PDU, and the matching of their copies.

mod bare_nas;
pub mod commands;
mod copies;
mod datagrams;
mod duplicates;
mod exported;
pub mod exported_tags;
mod gsmtap;
pub mod qualcomm;
mod record;
mod sighting;

pub(crate) use self::bare_nas::{is_filler, without_service_request_padding};
pub(crate) use self::copies::{ByOctets, Copies, Relation};
pub(crate) use self::datagrams::Datagrams;
pub(crate) use self::duplicates::{Duplicates, digest};
pub(crate) use self::exported::Header as ExportedHeader;
pub(crate) use self::record::{Content, Origin, Reading, Source};
pub(crate) use self::sighting::{Recorder, Sighting, are_near};
