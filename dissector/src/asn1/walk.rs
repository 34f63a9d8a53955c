//! Walks one encoding along its shape.

use super::shape::{Dots, Shape};
use super::tree::{Span, Token, Tree};
use super::{Bits, Tag, tables};

/// The most values picked up from one PDU. A reset of 65,535 connections has three for each.
const MAX_TOKENS: usize = 1 << 18;
/// The unit of a length determinant that more fragments follow (X.691 11.9.3.8).
const FRAGMENT: usize = 16_384;

impl Tree {
    /// Walks an RRC message. Returns whether it is whole. What came before a fault is kept.
    pub(crate) fn read_rrc(&mut self, root: u16, pdu: &[u8]) -> bool {
        self.read::<false>(tables::rrc::SHAPES, root, pdu)
    }

    /// As [`read_rrc`](Self::read_rrc), for what RRC says of cells, bands and algorithms.
    pub(crate) fn read_cells(&mut self, root: u16, pdu: &[u8]) -> bool {
        self.read::<false>(tables::cells::SHAPES, root, pdu)
    }

    /// As [`read_rrc`](Self::read_rrc), for S1AP, NGAP or F1AP.
    pub(crate) fn read_ran(&mut self, root: u16, pdu: &[u8]) -> bool {
        self.read::<true>(tables::ran::SHAPES, root, pdu)
    }

    fn read<const ALIGNED: bool>(&mut self, shapes: &'static [Shape], root: u16, pdu: &[u8]) -> bool {
        self.tokens.clear();
        self.copies.clear();
        Walker::<ALIGNED> { shapes, tree: self, in_pdu: true }.walk(root, &mut Bits::new(pdu)).is_some()
    }
}

struct Walker<'t, const ALIGNED: bool> {
    shapes: &'static [Shape],
    tree: &'t mut Tree,
    /// Whether the bits being read are the PDU's own, and not fragments that were joined.
    in_pdu: bool,
}

impl<const ALIGNED: bool> Walker<'_, ALIGNED> {
    /// The commonest shapes are read in place, which saves most of the calls.
    #[inline(always)]
    fn step(&mut self, index: u16, bits: &mut Bits<'_>) -> Option<u64> {
        match self.shapes[usize::from(index)] {
            Shape::Bits(count) => bits.take(count as usize),
            Shape::Aligned(count) => {
                bits.align();
                bits.take(count as usize)
            }
            Shape::Wide(count) => {
                let octets = bits.take(count.into())? as usize + 1;
                bits.align();
                bits.take(octets * 8)
            }
            Shape::Octets => self.string(bits, |walker, content| Some(walker.span(content))),
            _ => self.walk(index, bits),
        }
    }

    fn walk(&mut self, index: u16, bits: &mut Bits<'_>) -> Option<u64> {
        match self.shapes[usize::from(index)] {
            Shape::Unread => {}
            Shape::Bits(_) | Shape::Aligned(_) | Shape::Wide(_) | Shape::Octets => return self.step(index, bits),
            Shape::From(lower, number) => return Some(self.step(number, bits)? + u64::from(lower)),
            Shape::Enumerated(count) => return Self::index(Dots::Open, count.into(), bits).map(|index| index as u64),
            Shape::Either(root, beyond) => return self.step(if bits.flag()? { beyond } else { root }, bits),
            Shape::Length => return Self::length(bits).filter(|&(_, more)| !more).map(|(count, _)| count as u64),
            Shape::Text(count, unit) => {
                let len = self.step(count, bits)? as usize * usize::from(unit);
                if ALIGNED && len > 0 {
                    bits.align();
                }
                let content = bits.split(len)?;
                // Odd bits are no address, and are given as no octets.
                return Some(if len.is_multiple_of(8) { self.span(content) } else { 0 });
            }
            Shape::BitString => loop {
                let (len, more) = Self::length(bits)?;
                bits.skip(len)?;
                if !more {
                    break;
                }
            },
            Shape::Contains(inner) => {
                let before = self.tree.tokens.len();
                if !self.string(bits, |walker, mut content| Some(walker.walk(inner, &mut content).is_some()))? {
                    self.tree.tokens.truncate(before);
                    self.tree.tokens.push(Token { tag: Tag::Broken, inside: 0, value: 1 });
                }
            }
            Shape::List(count, item) => {
                for _ in 0..self.step(count, bits)? {
                    self.step(item, bits)?;
                }
            }
            Shape::Fields(arms) => {
                let [_extension, high, low] = bits.aligned()?;
                for _ in 0..u16::from_be_bytes([high, low]) {
                    self.keyed(16, arms, bits)?;
                }
            }
            Shape::Sequence(dots, optional, members, additions) => {
                self.sequence(dots, optional, members, additions, bits)?;
            }
            Shape::Choice(dots, root, additions) => {
                let index = Self::index(dots, root.len(), bits)?;
                match root.get(index) {
                    Some(&arm) => self.step(arm, bits)?,
                    None => self.open(additions.get(index - root.len()).copied().unwrap_or(0), bits)?,
                };
                return Some(index as u64);
            }
            Shape::Keyed(width, arms) => return self.keyed(width, arms, bits),
            Shape::Mark(tag, inner) => return self.mark(tag, None, inner, bits),
            Shape::Named(name, inner) => return self.mark(Tag::Name, Some(name.into()), inner, bits),
        }
        Some(1)
    }

    /// A value that breaks off stays only for the sake of its name or of what is inside it.
    #[inline(always)]
    fn mark(&mut self, tag: Tag, name: Option<u64>, inner: u16, bits: &mut Bits<'_>) -> Option<u64> {
        let at = self.tree.tokens.len();
        if at >= MAX_TOKENS {
            return None;
        }
        self.tree.tokens.push(Token { tag, inside: 0, value: 0 });
        let value = self.step(inner, bits);
        let inside = (self.tree.tokens.len() - at - 1) as u32;
        match name.or(value).or((inside > 0).then_some(1)) {
            Some(value) => self.tree.tokens[at] = Token { tag, inside, value },
            None => self.tree.tokens.truncate(at),
        }
        value
    }

    /// The criticality has an octet to itself.
    #[inline(always)]
    fn keyed(&mut self, width: u8, arms: &[(u16, u16)], bits: &mut Bits<'_>) -> Option<u64> {
        let key = match width {
            8 => bits.aligned().map(|[key, _]| key.into())?,
            _ => bits.aligned().map(|[high, low, _]| u16::from_be_bytes([high, low]))?,
        };
        self.open(arms.iter().find(|arm| arm.0 == key).map_or(0, |arm| arm.1), bits)
    }

    /// X.691 19.
    fn sequence(
        &mut self,
        dots: Dots,
        optional: u8,
        members: &[i16],
        added: &[u16],
        bits: &mut Bits<'_>,
    ) -> Option<()> {
        let extended = dots != Dots::Closed && bits.flag()?;
        let mut present = bits.split(optional.into())?;
        for &member in members {
            if member > 0 || present.flag()? {
                self.step(member.unsigned_abs(), bits)?;
            }
        }
        if extended && dots == Dots::Open {
            let count = if bits.flag()? { Self::length(bits)?.0 } else { bits.take(6)? as usize + 1 };
            let mut present = bits.split(count)?;
            for index in 0..count {
                if present.flag()? {
                    self.open(added.get(index).copied().unwrap_or(0), bits)?;
                }
            }
        }
        Some(())
    }

    /// The index of a CHOICE or an ENUMERATED. The additions follow the `root` ones (X.691 14, 23).
    #[inline(always)]
    fn index(dots: Dots, root: usize, bits: &mut Bits<'_>) -> Option<usize> {
        if dots == Dots::Closed || !bits.flag()? {
            let width = usize::BITS - root.saturating_sub(1).leading_zeros();
            return Some(bits.take(width as usize)? as usize).filter(|&index| index < root);
        }
        let width = if bits.flag()? { Self::length(bits)?.0 * 8 } else { 6 };
        Some(root + bits.take(width)? as u16 as usize)
    }

    /// A length determinant, and whether another follows what it measures (X.691 11.9).
    #[inline(always)]
    fn length(bits: &mut Bits<'_>) -> Option<(usize, bool)> {
        match if ALIGNED { bits.aligned::<1>()?[0].into() } else { bits.take(8)? as usize } {
            short @ ..0x80 => Some((short, false)),
            high @ 0x80..=0xbf => Some(((high & 0x3f) << 8 | bits.take(8)? as usize, false)),
            units @ 0xc1..=0xc4 => Some(((units & 7) * FRAGMENT, true)),
            _ => None,
        }
    }

    /// An open type. One that is a single picked-up value, as most IEs are, is read in place.
    #[inline(always)]
    fn open(&mut self, inner: u16, bits: &mut Bits<'_>) -> Option<u64> {
        let (len, more) = Self::length(bits)?;
        let mut content = bits.split(len * 8)?;
        match self.shapes[usize::from(inner)] {
            _ if more => self.fragmented(content, bits, |walker, mut joined| walker.walk(inner, &mut joined)),
            Shape::Unread => Some(1),
            Shape::Mark(tag, value) => self.mark(tag, None, value, &mut content),
            _ => self.walk(inner, &mut content),
        }
    }

    /// Gives `read` the octets that a length determinant measures.
    #[inline(always)]
    fn string<T>(&mut self, bits: &mut Bits<'_>, read: impl FnOnce(&mut Self, Bits<'_>) -> Option<T>) -> Option<T> {
        let (len, more) = Self::length(bits)?;
        let first = bits.split(len * 8)?;
        if more { self.fragmented(first, bits, read) } else { read(self, first) }
    }

    #[cold]
    fn fragmented<T>(
        &mut self,
        first: Bits<'_>,
        bits: &mut Bits<'_>,
        read: impl FnOnce(&mut Self, Bits<'_>) -> Option<T>,
    ) -> Option<T> {
        let joined = Self::join(first, bits)?;
        let in_pdu = std::mem::replace(&mut self.in_pdu, false);
        let result = read(self, Bits::new(&joined));
        self.in_pdu = in_pdu;
        result
    }

    fn join(first: Bits<'_>, bits: &mut Bits<'_>) -> Option<Vec<u8>> {
        let mut joined = Vec::new();
        first.copy_to(&mut joined);
        loop {
            let (len, more) = Self::length(bits)?;
            bits.split(len * 8)?.copy_to(&mut joined);
            if !more {
                return Some(joined);
            }
        }
    }

    #[inline]
    fn span(&mut self, content: Bits<'_>) -> u64 {
        if let Some((start, end)) = content.octet_range().filter(|_| self.in_pdu) {
            return Span::value(start, end, false);
        }
        let start = self.tree.copies.len();
        content.copy_to(&mut self.tree.copies);
        Span::value(start, self.tree.copies.len(), true)
    }
}
