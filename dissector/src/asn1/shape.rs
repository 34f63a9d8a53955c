//! What the walker knows of a type: only what decides its width.

use super::Tag;

/// Whether a SEQUENCE or CHOICE has an extension marker.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Dots {
    Closed,
    Open,
    /// It has one, and nothing after the listed members is wanted.
    Last,
}

/// A `u16` is the index of another shape in the same table, always an earlier one, so nesting is
/// bounded. Walking a shape gives a value: the number, the CHOICE's index, or else 1.
#[derive(Debug)]
pub(crate) enum Shape {
    /// Nothing more of its container is wanted. It has index 0.
    Unread,
    Bits(u32),
    /// This many bits, from an octet boundary.
    Aligned(u32),
    /// An aligned number of as many octets as this many bits say, plus one.
    Wide(u8),
    /// A number with this lower bound.
    From(u8, u16),
    /// An extensible ENUMERATED with this many root values.
    Enumerated(u8),
    /// An extension bit, which chooses the second.
    Either(u16, u16),
    /// A count of under 16,384, as a length determinant.
    Length,
    /// A string with a count, in units of this many bits.
    Text(u16, u8),
    /// A string with a length determinant in octets.
    Octets,
    /// A string with a length determinant in bits.
    BitString,
    /// An OCTET STRING that holds an encoding of its own. A fault in it gives [`Tag::Broken`] in place of
    /// its values.
    Contains(u16),
    /// A count and an item.
    List(u16, u16),
    /// The number of optional members; the members, negative where optional; the extension additions.
    Sequence(Dots, u8, &'static [i16], &'static [u16]),
    /// The root alternatives and the additions.
    Choice(Dots, &'static [u16], &'static [u16]),
    /// An identifier of this many bits, a criticality and an open type, with the shapes by identifier.
    Keyed(u8, &'static [(u16, u16)]),
    /// A SEQUENCE of nothing but a container of IEs, after which nothing is wanted: their shapes by identifier.
    Fields(&'static [(u16, u16)]),
    /// It is picked up.
    Mark(Tag, u16),
    /// A message, picked up as [`Tag::Name`] with this value.
    Named(u8, u16),
}
