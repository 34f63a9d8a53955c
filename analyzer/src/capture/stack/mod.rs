//! What the logs of protocol stacks share. Amarisoft and srsRAN record one message in several layers, each as a dump,
//! as text or by its name alone.

mod connections;
mod content;
mod message;
mod selection;

pub(super) use content::Content;
pub(super) use message::{Layer, Message, NasForm, Octets, Party, Rrc, core_pdu_len};
pub(super) use selection::Selection;
