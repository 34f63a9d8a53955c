//! A message, as a view of its octets.

use std::fmt;

use super::decode::{self, HEADER_LEN};
use super::{Coding, Field, FieldDef, LoopMode, MessageType, Shortfall, fields};
use crate::System;

/// The list entries, and the undecoded octets, that a message's one line shows.
const BRIEF_LIMIT: usize = 8;

/// One entry of the mode A list.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct LbSetup {
    /// The uplink PDCP SDU size in bits.
    pub uplink_sdu_bits: u16,
    /// The DRB identity, 1 to 32.
    pub drb: u8,
    /// Q5: whether it is an NR bearer.
    pub nr: bool,
}

/// A test mode control message. Nothing in it is judged, and nothing is allocated.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Message<'a> {
    /// Never empty.
    octets: &'a [u8],
    in_5gs: bool,
}

impl<'a> Message<'a> {
    /// Gives `None` where the protocol discriminator is not 1111.
    pub fn decode(octets: &'a [u8]) -> Option<Self> {
        (octets.first()? & 0xf == 0xf).then_some(Self { octets, in_5gs: false })
    }

    /// The message as read in this system's envelope. In 5GS the setup of loop modes C and E stays
    /// undecoded, because only its E-UTRA layout is known.
    pub fn within(self, system: Option<System>) -> Self {
        Self { in_5gs: system == Some(System::FiveGs), ..self }
    }

    /// The whole message.
    pub fn octets(&self) -> &'a [u8] {
        self.octets
    }

    /// The skip indicator.
    pub fn skip_indicator(&self) -> u8 {
        self.octets[0] >> 4
    }

    /// `None` where the message ends before its type.
    pub fn message_type(&self) -> Option<MessageType> {
        self.octets.get(1).copied().map(MessageType)
    }

    /// The skip indicator, the protocol discriminator and the type, as far as they are there.
    pub fn header(&self) -> impl Iterator<Item = Field<'a>> + 'a {
        let octets = self.octets;
        [(&fields::SKIP_INDICATOR, 0), (&fields::PROTOCOL_DISCRIMINATOR, 4), (&fields::TYPE, 8)]
            .into_iter()
            .filter_map(move |(def, bit)| decode::field(octets, def, bit, def.bits.into()))
    }

    /// Calls `visit` with each field after the type octet, reserved bits and trailing octets included.
    pub fn visit_fields(&self, visit: impl FnMut(Field<'a>)) {
        self.read(visit);
    }

    /// As [`visit_fields`](Self::visit_fields), and tells where the message ends too early.
    pub fn read(&self, visit: impl FnMut(Field<'a>)) -> Option<Shortfall> {
        match self.message_type() {
            Some(message_type) => decode::body(self.octets, message_type.layout(), self.in_5gs, visit).err(),
            None => Some(Shortfall::Field(&fields::TYPE)),
        }
    }

    /// The raw value of the first such field.
    pub fn raw(&self, def: &FieldDef) -> Option<u32> {
        let mut raw = None;
        self.visit_fields(|field| raw = raw.or((field.def == def).then_some(field.raw)));
        raw
    }

    /// The whole entries of a mode A list.
    pub fn lb_setups(&self) -> impl Iterator<Item = LbSetup> + 'a {
        let list = match (self.message_type(), self.octets.get(HEADER_LEN..)) {
            (Some(MessageType::CLOSE_LOOP), Some([mode, len, rest @ ..])) if LoopMode(*mode) == LoopMode::A => {
                rest.get(..usize::from(*len)).unwrap_or(rest)
            }
            _ => &[],
        };
        list.as_chunks().0.iter().map(|&[high, low, bearer]| LbSetup {
            uplink_sdu_bits: u16::from_be_bytes([high, low]),
            drb: (bearer & 0x1f) + 1,
            nr: bearer & 0x20 != 0,
        })
    }

    /// Whether it has skip indicator 0, a defined type, and exactly that type's length. Octets whose
    /// layout is not known prove nothing, so a message with any is not exact.
    pub fn is_exact(&self) -> bool {
        let mut all_decoded = true;
        self.skip_indicator() == 0
            && self.message_type().and_then(MessageType::name).is_some()
            && self.read(|field| all_decoded &= !matches!(field.def.coding, Coding::Octets)).is_none()
            && all_decoded
    }
}

/// One line: its name and main values.
impl fmt::Display for Message<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some(message_type) = self.message_type() else { return f.write_str("message with no type") };
        write!(f, "{message_type}")?;
        let mut line = Line { f, last: None, outcome: Ok(()) };
        let shortfall = self.read(|field| line.outcome = line.outcome.and_then(|()| line.value(field)));
        line.outcome?;
        match (line.last.is_some(), shortfall.is_some()) {
            (true, true) => f.write_str(", cut short)"),
            (true, false) => f.write_str(")"),
            (false, true) => f.write_str(" (cut short)"),
            (false, false) => Ok(()),
        }
    }
}

/// The bracketed values of a message's one line.
struct Line<'a, 'f, 'b> {
    f: &'f mut fmt::Formatter<'b>,
    last: Option<Field<'a>>,
    outcome: fmt::Result,
}

impl<'a> Line<'a, '_, '_> {
    fn value(&mut self, field: Field<'a>) -> fmt::Result {
        let Some(words) = field.def.brief else { return Ok(()) };
        let last = self.last.replace(field);
        let same_entry = field.entry.is_some() && last.is_some_and(|last| last.entry == field.entry);
        match field.entry {
            Some(BRIEF_LIMIT) if !same_entry => return self.f.write_str(", ..."),
            Some(BRIEF_LIMIT..) => return Ok(()),
            _ => {}
        }
        let separator = match last {
            None => " (",
            Some(_) if same_entry => " ",
            Some(_) => ", ",
        };
        write!(self.f, "{separator}{words}{}", if words.is_empty() { "" } else { " " })?;
        let shown = field.octets.get(..BRIEF_LIMIT).unwrap_or(field.octets);
        Field { octets: shown, ..field }.write_brief(self.f)?;
        self.f.write_str(if shown.len() < field.octets.len() { "..." } else { "" })
    }
}
