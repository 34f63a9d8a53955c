//! The messages of protocol discriminator 1111: decoding, encoding and the field table.
//!
//! ```
//! use tmc_dissector::tmc::{self, Message, MessageType, fields};
//!
//! let message = Message::decode(&[0x0f, 0x80, 0x01, 0x05]).unwrap();
//! assert_eq!(message.to_string(), "CLOSE UE TEST LOOP (mode B, delay 5 s)");
//! assert_eq!(message.raw(&fields::IP_PDU_DELAY), Some(5));
//!
//! let values = [(&fields::LOOP_MODE, 1), (&fields::IP_PDU_DELAY, 5)];
//! assert_eq!(tmc::encode(MessageType::CLOSE_LOOP, &values).unwrap(), message.octets());
//! ```

mod decode;
mod def;
mod encode;
mod field;
pub mod fields;
mod layout;
mod message;
mod message_type;
#[cfg(test)]
mod tests;

use std::fmt;

pub use decode::Shortfall;
pub use def::{Coding, FieldDef, ValueName};
pub use encode::{EncodeError, encode};
pub use field::{Field, Value};
pub use message::{LbSetup, Message};
pub use message_type::MessageType;

/// The UE test loop mode octet. Unknown values survive. It displays as its letter.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct LoopMode(pub u8);

#[allow(missing_docs)]
impl LoopMode {
    pub const A: Self = Self(0);
    pub const B: Self = Self(1);
    pub const C: Self = Self(2);
    pub const D: Self = Self(3);
    pub const E: Self = Self(4);
    pub const F: Self = Self(5);
    pub const G: Self = Self(6);
    pub const H: Self = Self(7);
}

impl fmt::Display for LoopMode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match fields::LOOP_MODE.value_name(self.0.into()) {
            Some(mode) => f.pad(mode.name),
            None => self.0.fmt(f),
        }
    }
}
