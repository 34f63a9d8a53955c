//! Reads a message body by its layout.

use nom::IResult;
use nom::bits::complete::take;

use super::layout::{Element, Layout, branch};
use super::{Field, FieldDef, fields};

/// The octets before a message's body.
pub(super) const HEADER_LEN: usize = 2;

/// Where a message, or an element with a length of its own, ends too early.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shortfall {
    /// This field is missing or cut.
    Field(&'static FieldDef),
    /// A length field promises more octets than follow it.
    Length {
        /// The length field.
        def: &'static FieldDef,
        /// Its value.
        promised: usize,
        /// The octets after it.
        present: usize,
    },
}

/// Visits the fields of `message`'s body. Octets that no field covers are visited last.
#[inline]
pub(super) fn body<'a>(
    message: &'a [u8],
    layout: Layout,
    nr: bool,
    visit: impl FnMut(Field<'a>),
) -> Result<(), Shortfall> {
    // Half of all messages are a type alone.
    if layout.is_empty() && message.len() == HEADER_LEN {
        return Ok(());
    }
    let mut reader = Reader { message, bit: HEADER_LEN * 8, end: message.len(), entry: None, nr, visit };
    let outcome = reader.layout(layout);
    reader.rest(if outcome.is_ok() { &fields::TRAILING } else { &fields::UNDECODED });
    outcome
}

/// The field of `bit_len` bits at `bit_offset`, if `octets` reach that far.
pub(super) fn field<'a>(
    octets: &'a [u8],
    def: &'static FieldDef,
    bit_offset: usize,
    bit_len: usize,
) -> Option<Field<'a>> {
    let octets = octets.get(bit_offset / 8..(bit_offset + bit_len).div_ceil(8))?;
    let parsed: IResult<_, u32, ()> = take(bit_len)((octets, bit_offset % 8));
    Some(Field { def, bit_offset, bit_len, raw: parsed.ok()?.1, octets, entry: None })
}

struct Reader<'a, V> {
    message: &'a [u8],
    bit: usize,
    /// The octet at which the element being read ends.
    end: usize,
    entry: Option<usize>,
    nr: bool,
    visit: V,
}

impl<'a, V: FnMut(Field<'a>)> Reader<'a, V> {
    fn layout(&mut self, layout: Layout) -> Result<(), Shortfall> {
        for (index, element) in layout.iter().enumerate() {
            match *element {
                Element::Optional(_) if self.left() == 0 => {}
                Element::Field(def) | Element::Optional(def) => _ = self.field(def)?,
                Element::Reserved(bits) => self.padding(&fields::RESERVED, bits, &layout[index..])?,
                Element::Spare(bits) => self.padding(&fields::SPARE, bits, &layout[index..])?,
                Element::Choice(def, branches) => {
                    let raw = self.field(def)?;
                    self.layout(branch(branches, raw))?;
                }
                Element::Measured(def, inner) => self.measured(def, inner)?,
                Element::List(entry_len, entry) => self.list(entry_len, entry)?,
                Element::Eutra(inner) if !self.nr => self.layout(inner)?,
                Element::Eutra(_) | Element::Unknown => self.rest(&fields::UNDECODED),
            }
        }
        Ok(())
    }

    fn left(&self) -> usize {
        self.end.saturating_sub(self.bit.div_ceil(8))
    }

    fn bits(&mut self, def: &'static FieldDef, bits: u8) -> Option<u32> {
        let field = field(self.message.get(..self.end)?, def, self.bit, bits.into())?;
        self.bit += field.bit_len;
        (self.visit)(Field { entry: self.entry, ..field });
        Some(field.raw)
    }

    fn field(&mut self, def: &'static FieldDef) -> Result<u32, Shortfall> {
        self.bits(def, def.bits).ok_or(Shortfall::Field(def))
    }

    /// Where padding is missing, what the reader misses is the field that it pads.
    fn padding(&mut self, def: &'static FieldDef, bits: u8, following: Layout) -> Result<(), Shortfall> {
        if self.bits(def, bits).is_some() {
            return Ok(());
        }
        let padded = following.iter().find_map(|element| match element {
            Element::Field(def) | Element::Choice(def, _) => Some(*def),
            _ => None,
        });
        Err(Shortfall::Field(padded.unwrap_or(def)))
    }

    fn measured(&mut self, def: &'static FieldDef, inner: Layout) -> Result<(), Shortfall> {
        let promised = self.field(def)? as usize;
        let (present, outer_end) = (self.left(), self.end);
        self.end -= present.saturating_sub(promised);
        let outcome = self.layout(inner);
        self.rest(&fields::UNDECODED);
        self.end = outer_end;
        if promised > present { Err(Shortfall::Length { def, promised, present }) } else { outcome }
    }

    fn list(&mut self, entry_len: usize, entry: Layout) -> Result<(), Shortfall> {
        for index in 0..self.left() / entry_len {
            self.entry = Some(index);
            self.layout(entry)?;
        }
        self.entry = None;
        Ok(())
    }

    /// Visits the whole octets that are left, if any.
    fn rest(&mut self, def: &'static FieldDef) {
        let start = self.bit.div_ceil(8);
        if let Some(octets @ [_, ..]) = self.message.get(start..self.end) {
            (self.visit)(Field { def, bit_offset: start * 8, bit_len: octets.len() * 8, raw: 0, octets, entry: None });
            self.bit = self.end * 8;
        }
    }
}
