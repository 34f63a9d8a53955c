//! A decoded field, and its value as people read it.

use std::fmt::{self, Write};

use super::{Coding, FieldDef, MessageType, layout};
use crate::Plmn;

/// The steps in 90° of latitude, and in 180° of longitude.
const ANGLE_STEPS: f64 = (1 << 23) as f64;

/// What step 0 of TS 38.133 Table 10.1.6.1-1 would start at, had it a lower edge.
const RSRP_BASE_DBM: i64 = -157;

/// One decoded field.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Field<'a> {
    /// What it is.
    pub def: &'static FieldDef,
    /// Its first bit, counted from the top bit of the message's first octet.
    pub bit_offset: usize,
    /// Its width.
    pub bit_len: usize,
    /// Its bits as a number, or 0 for a string of octets.
    pub raw: u32,
    /// The octets that it lies in.
    pub octets: &'a [u8],
    /// The list entry that it belongs to, from 0.
    pub entry: Option<usize>,
}

/// A field's value in the units that people read.
#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    /// A count, an identity, a quantity in the field's unit, or a value that has no name.
    Integer(i64),
    /// Degrees.
    Real(f64),
    /// A value's short name, a PLMN, or octets in hex.
    Text(String),
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Integer(number) => number.fmt(f),
            Self::Real(number) => number.fmt(f),
            Self::Text(text) => text.fmt(f),
        }
    }
}

impl FieldDef {
    /// Its bits within the octets that it lies in, or `None` where they differ between messages.
    pub fn mask(&self) -> Option<u32> {
        let mut starts = Vec::new();
        for layout in MessageType::all().map(MessageType::layout).chain([layout::HEADER]) {
            layout::survey(layout, 0, &mut |def, start| starts.extend((def == self).then_some(start)));
        }
        starts.dedup();
        let [start] = starts[..] else { return None };
        let end = start + self.bits;
        Some(u32::MAX >> (32 - self.bits) << (end.next_multiple_of(8) - end))
    }
}

impl Field<'_> {
    /// Its value for JSON and plans.
    pub fn value(&self) -> Value {
        let raw = i64::from(self.raw);
        match self.def.coding {
            Coding::Number | Coding::Padding | Coding::MessageType => Value::Integer(raw),
            Coding::MinusOne => Value::Integer(raw + 1),
            Coding::LowOctetFirst(mask) => Value::Integer(((self.raw as u16).swap_bytes() & mask).into()),
            Coding::Named(_) => {
                self.def.value_name(self.raw).map_or(Value::Integer(raw), |named| Value::Text(named.name.into()))
            }
            Coding::Latitude => degrees(self.signed(), 90.0),
            Coding::Longitude => degrees(self.signed(), 180.0),
            Coding::Altitude => Value::Integer(self.signed()),
            Coding::Rsrp => Value::Integer(RSRP_BASE_DBM + raw),
            Coding::Plmn => Value::Text(self.plmn().map_or("all".into(), |plmn| plmn.to_string())),
            Coding::Octets => Value::Text(self.octets.iter().fold(String::new(), |mut hex, octet| {
                _ = write!(hex, "{octet:02x}");
                hex
            })),
        }
    }

    /// The one PLMN that it names, if it does.
    pub fn plmn(&self) -> Option<Plmn> {
        let [_, octets @ ..] = self.raw.to_be_bytes();
        (matches!(self.def.coding, Coding::Plmn) && self.raw != 0).then_some(Plmn(octets))
    }

    /// Its bits among dots for the others of its octets, such as `..1. ....`.
    pub fn bit_pattern(&self) -> String {
        let own = self.bit_offset % 8..self.bit_offset % 8 + self.bit_len;
        let mut pattern = String::new();
        for bit in 0..self.octets.len() * 8 {
            if bit > 0 && bit % 4 == 0 {
                pattern.push(' ');
            }
            let digit = char::from(b'0' + (self.octets[bit / 8] >> (7 - bit % 8) & 1));
            pattern.push(if own.contains(&bit) { digit } else { '.' });
        }
        pattern
    }

    /// Its line in a tree: its bits where it shares its octets, its label and its value.
    pub fn line(&self) -> impl fmt::Display {
        struct Line<'a>(Field<'a>);
        impl fmt::Display for Line<'_> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                let Self(field) = self;
                if field.bit_len != field.octets.len() * 8 {
                    write!(f, "{} = ", field.bit_pattern())?;
                }
                write!(f, "{}: {field}", field.def.label)
            }
        }
        Line(*self)
    }

    /// The number in a field whose top bit is its sign.
    fn signed(&self) -> i64 {
        let (raw, sign) = (i64::from(self.raw), 1 << (self.def.bits - 1));
        match self.def.coding {
            _ if raw < sign => raw,
            Coding::Longitude => raw - 2 * sign,
            _ => sign - raw,
        }
    }

    /// Writes its value and unit.
    pub(super) fn write_brief(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let unit = self.def.unit;
        match (self.def.coding, self.value()) {
            (Coding::MessageType, _) => write!(f, "{}", MessageType(self.raw as u8)),
            (Coding::Named(_), Value::Integer(raw)) => write!(f, "{raw}"),
            (Coding::Latitude, Value::Real(north)) => {
                write!(f, "{:.6}° {}", north.abs(), if north < 0.0 { 'S' } else { 'N' })
            }
            (Coding::Longitude, Value::Real(east)) => {
                write!(f, "{:.6}° {}", east.abs(), if east < 0.0 { 'W' } else { 'E' })
            }
            (Coding::Rsrp, Value::Integer(dbm)) => match self.raw {
                0 => write!(f, "below {} {unit}", dbm + 1),
                1..=125 => write!(f, "{dbm} {unit}"),
                126 => write!(f, "{dbm} {unit} or more"),
                127 => f.write_str("infinity"),
                _ => f.write_str("no level"),
            },
            (_, value) if matches!(unit, "" | "°") => write!(f, "{value}{unit}"),
            (_, value) => write!(f, "{value} {unit}"),
        }
    }
}

/// Seven decimals tell every step from its neighbours.
fn degrees(steps: i64, span: f64) -> Value {
    Value::Real((steps as f64 * span / ANGLE_STEPS * 1e7).round() / 1e7)
}

/// Its value with unit or meaning.
impl fmt::Display for Field<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.write_brief(f)?;
        match self.def.coding {
            Coding::MessageType if MessageType(self.raw as u8).name().is_some() => write!(f, " ({:#04x})", self.raw),
            Coding::Named(_) => match self.def.value_name(self.raw) {
                Some(named) if named.meaning.is_empty() => Ok(()),
                Some(named) => write!(f, " ({})", named.meaning),
                None => f.write_str(" (unknown)"),
            },
            Coding::Latitude | Coding::Longitude => write!(f, " (coded {})", self.signed()),
            Coding::MinusOne | Coding::Rsrp => write!(f, " (coded {})", self.raw),
            _ => Ok(()),
        }
    }
}
