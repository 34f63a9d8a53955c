//! Writes a message by its layout.

use super::layout::{Element, Layout, branch};
use super::{FieldDef, MessageType};

/// Why values make no message. Each case names the field's key.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum EncodeError {
    /// The layout calls for this field next.
    #[error("a value for {0} is due")]
    Missing(&'static str),
    /// The layout ended before this field.
    #[error("the message has no place for {0}")]
    Unexpected(&'static str),
    /// The value, or a list's length, needs more bits than the field has.
    #[error("the value of {0} does not fit its bits")]
    TooWide(&'static str),
}

/// Builds a message from the raw values of its fields, in the order in which they are sent.
///
/// Lengths are computed and reserved bits are 0, so neither is given. Values outside their range
/// are written as they are. A body whose layout is not known is left for the caller to append.
pub fn encode(message_type: MessageType, values: &[(&'static FieldDef, u32)]) -> Result<Vec<u8>, EncodeError> {
    let mut writer = Writer { octets: vec![0x0f, message_type.0], free_bits: 0, values };
    writer.layout(message_type.layout())?;
    match writer.values.first() {
        Some((def, _)) => Err(EncodeError::Unexpected(def.name)),
        None => Ok(writer.octets),
    }
}

struct Writer<'a> {
    octets: Vec<u8>,
    /// The unwritten bits of the last octet.
    free_bits: u8,
    values: &'a [(&'static FieldDef, u32)],
}

impl Writer<'_> {
    fn layout(&mut self, layout: Layout) -> Result<(), EncodeError> {
        for element in layout {
            match *element {
                Element::Optional(_) if self.values.is_empty() => {}
                Element::Field(def) | Element::Optional(def) => _ = self.field(def)?,
                Element::Reserved(bits) | Element::Spare(bits) => self.bits(0, bits),
                Element::Choice(def, branches) => {
                    let raw = self.field(def)?;
                    self.layout(branch(branches, raw))?;
                }
                Element::Measured(def, inner) => {
                    let mut contents = Writer { octets: Vec::new(), free_bits: 0, values: self.values };
                    contents.layout(inner)?;
                    self.values = contents.values;
                    self.fitted(def, contents.octets.len().try_into().unwrap_or(u32::MAX))?;
                    self.octets.append(&mut contents.octets);
                }
                Element::List(_, entry) => {
                    while !self.values.is_empty() {
                        self.layout(entry)?;
                    }
                }
                Element::Eutra(inner) => self.layout(inner)?,
                Element::Unknown => {}
            }
        }
        Ok(())
    }

    fn field(&mut self, def: &'static FieldDef) -> Result<u32, EncodeError> {
        let next = self.values.split_off_first().filter(|(given, _)| *given == def);
        let &(_, raw) = next.ok_or(EncodeError::Missing(def.name))?;
        self.fitted(def, raw).map(|()| raw)
    }

    fn fitted(&mut self, def: &FieldDef, raw: u32) -> Result<(), EncodeError> {
        if u64::from(raw) >> def.bits != 0 {
            return Err(EncodeError::TooWide(def.name));
        }
        self.bits(raw, def.bits);
        Ok(())
    }

    fn bits(&mut self, raw: u32, bits: u8) {
        for bit in (0..bits).rev() {
            if self.free_bits == 0 {
                self.octets.push(0);
                self.free_bits = 8;
            }
            self.free_bits -= 1;
            if let Some(last) = self.octets.last_mut() {
                *last |= u8::from(raw >> bit & 1 == 1) << self.free_bits;
            }
        }
    }
}
