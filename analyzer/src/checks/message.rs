//! The rules that one message can break on its own.

use tmc_dissector::{System, tmc};

use crate::{Edition, Finding};

/// Checks a message's form and ranges. The findings have no frame or UE yet, and their side is the
/// one that sends this type. A sound message allocates nothing.
pub fn check_message(message: &tmc::Message<'_>, system: Option<System>, edition: Edition) -> Vec<Finding> {
    todo!()
}

/// Whether this edition defines the type.
pub(crate) fn is_defined(message_type: tmc::MessageType, edition: Edition) -> bool {
    todo!()
}
