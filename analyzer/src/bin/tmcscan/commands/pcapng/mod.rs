//! What `annotate` and `export` share: the pcapng file that they write, and the comments in it.

pub mod comment;
pub mod exported_pdu;
mod target;
mod writer;

pub use target::{Target, no_room};
pub use writer::{Opt, Writer};
