//! How a field is described.

use std::ops::RangeInclusive;

/// The description of one field: the single source of its parsing, range, text and Wireshark field.
#[derive(Debug)]
#[non_exhaustive]
pub struct FieldDef {
    /// Its key in JSON and plans, and its Wireshark name after `tmc.`.
    pub name: &'static str,
    /// Its name for people.
    pub label: &'static str,
    /// Its width, or 0 where that varies.
    pub bits: u8,
    /// How its bits become a value.
    pub coding: Coding,
    /// The unit of its value, or nothing.
    pub unit: &'static str,
    /// The raw values that the specification allows, where the width has room for others.
    pub range: Option<RangeInclusive<u32>>,
    /// The key of the list that it is in, or that it gives the length of.
    pub list: Option<&'static str>,
    /// Whether its layout was read in a specification, and not only in other decoders.
    pub confirmed: bool,
    /// The words before its value in a message's one line. `None` leaves it out.
    pub(super) brief: Option<&'static str>,
}

/// Each field exists once, so its address identifies it.
impl PartialEq for FieldDef {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self, other)
    }
}

impl Eq for FieldDef {}

/// How a field's bits become a value.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Coding {
    /// A binary number.
    Number,
    /// A binary number that is one less than the value.
    MinusOne,
    /// Two octets, the low one first, of which this mask holds the value.
    LowOctetFirst(u16),
    /// One of these names.
    Named(&'static [ValueName]),
    /// The message type.
    MessageType,
    /// A sign, and a magnitude in steps of 90/2^23 degrees (TS 23.032 6.1).
    Latitude,
    /// Two's complement, in steps of 360/2^24 degrees (TS 23.032 6.1).
    Longitude,
    /// A sign, and a magnitude in metres (TS 23.032 6.3).
    Altitude,
    /// A step of TS 38.133 Table 10.1.6.1-1. The value is its lower edge.
    Rsrp,
    /// An MCC and MNC in BCD, or all zeros for every PLMN.
    Plmn,
    /// Bits with no meaning.
    Padding,
    /// A string of octets.
    Octets,
}

/// The name of one value, or of a run of values that mean the same.
#[derive(Debug)]
#[non_exhaustive]
pub struct ValueName {
    /// The raw values.
    pub raw: RangeInclusive<u32>,
    /// The name in JSON and plans.
    pub name: &'static str,
    /// What it means, where the name does not say.
    pub meaning: &'static str,
    /// Whether it came after TS 36.509 version 11.
    pub later: bool,
}

impl ValueName {
    pub(super) const fn new(raw: u32, name: &'static str, meaning: &'static str) -> Self {
        Self { raw: raw..=raw, name, meaning, later: false }
    }

    pub(super) const fn through(mut self, last: u32) -> Self {
        self.raw = *self.raw.start()..=last;
        self
    }

    pub(super) const fn later(mut self) -> Self {
        self.later = true;
        self
    }
}

impl FieldDef {
    pub(super) const fn new(name: &'static str, label: &'static str, bits: u8) -> Self {
        Self {
            name,
            label,
            bits,
            coding: Coding::Number,
            unit: "",
            range: None,
            list: None,
            confirmed: true,
            brief: None,
        }
    }

    pub(super) const fn coding(mut self, coding: Coding) -> Self {
        self.coding = coding;
        self
    }

    pub(super) const fn names(self, names: &'static [ValueName]) -> Self {
        self.coding(Coding::Named(names))
    }

    pub(super) const fn unit(mut self, unit: &'static str) -> Self {
        self.unit = unit;
        self
    }

    pub(super) const fn range(mut self, first: u32, last: u32) -> Self {
        self.range = Some(first..=last);
        self
    }

    pub(super) const fn list(mut self, key: &'static str) -> Self {
        self.list = Some(key);
        self
    }

    pub(super) const fn unconfirmed(mut self) -> Self {
        self.confirmed = false;
        self
    }

    pub(super) const fn brief(mut self, words: &'static str) -> Self {
        self.brief = Some(words);
        self
    }

    /// The names of its values, if it has any.
    pub fn value_names(&self) -> &'static [ValueName] {
        match self.coding {
            Coding::Named(names) => names,
            _ => &[],
        }
    }

    /// The name of this raw value.
    pub fn value_name(&self, raw: u32) -> Option<&'static ValueName> {
        self.value_names().iter().find(|name| name.raw.contains(&raw))
    }
}
