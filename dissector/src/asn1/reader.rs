//! The building blocks of PER, read from a bit string. Clauses are those of X.691 (02/2021).

use std::borrow::Cow;

/// The encoding ends early, or holds what its type does not allow.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Malformed;

pub(crate) type Result<T> = std::result::Result<T, Malformed>;

/// The variant of S1AP, NGAP and F1AP.
pub(crate) type Aligned<'a> = Reader<'a, true>;
/// The variant of RRC.
pub(crate) type Unaligned<'a> = Reader<'a, false>;

/// The unit in which long values are fragmented (11.9.3.8).
const FRAGMENT: usize = 16384;

/// A position in an encoding. It is cheap to copy, so as to look ahead.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Reader<'a, const ALIGNED: bool> {
    octets: &'a [u8],
    /// In bits, as is `end`. `at <= end <= 8 * octets.len()`.
    at: usize,
    end: usize,
}

/// The number of bits in which the values `0..=span` fit.
pub(crate) const fn width(span: u64) -> u32 {
    u64::BITS - span.leading_zeros()
}

impl<'a, const ALIGNED: bool> Reader<'a, ALIGNED> {
    pub(crate) fn new(octets: &'a [u8]) -> Self {
        Self { octets, at: 0, end: octets.len().saturating_mul(8) }
    }

    /// The number of bits left.
    #[inline]
    pub(crate) fn remaining(&self) -> usize {
        self.end - self.at
    }

    #[inline]
    pub(crate) fn skip(&mut self, bits: usize) -> Result<()> {
        if bits > self.remaining() {
            return Err(Malformed);
        }
        self.at += bits;
        Ok(())
    }

    /// Steps to the next octet boundary. The unaligned variant has no padding.
    #[inline]
    pub(crate) fn align(&mut self) {
        if ALIGNED {
            self.at = self.at.next_multiple_of(8).min(self.end);
        }
    }

    #[inline]
    pub(crate) fn bit(&mut self) -> Result<bool> {
        Ok(self.bits(1)? == 1)
    }

    /// Up to 56 bits, as a number.
    #[inline]
    pub(crate) fn bits(&mut self, count: u32) -> Result<u64> {
        debug_assert!(count <= 56);
        let start = self.at;
        self.skip(count as usize)?;
        let rest = &self.octets[start / 8..];
        let word = match rest.first_chunk() {
            Some(&chunk) => u64::from_be_bytes(chunk),
            None => {
                rest.iter().zip((0..8).rev()).fold(0, |word, (&octet, place)| word | u64::from(octet) << (8 * place))
            }
        };
        // Two shifts, because `count` may be 0.
        Ok(word << (start % 8) >> 1 >> (63 - count))
    }

    /// A constrained whole number (11.5): an INTEGER, an index, or a length whose bound is below 64K.
    /// The range has at most 56 bits. A value beyond it is malformed.
    #[inline]
    pub(crate) fn integer(&mut self, min: u64, max: u64) -> Result<u64> {
        let span = max - min;
        let bits = match span {
            _ if !ALIGNED || span < 255 => width(span),
            255..=0xffff => {
                self.align();
                width(span).next_multiple_of(8)
            }
            _ => {
                let most = width(span).div_ceil(8);
                let octets = self.bits(width(u64::from(most) - 1))? as u32 + 1;
                self.align();
                (octets <= most).then_some(8 * octets).ok_or(Malformed)?
            }
        };
        let offset = self.bits(bits)?;
        if offset <= span { Ok(min + offset) } else { Err(Malformed) }
    }

    /// A normally small non-negative whole number (11.6).
    pub(crate) fn small(&mut self) -> Result<u64> {
        if !self.bit()? {
            return self.bits(6);
        }
        match self.length()? {
            (octets @ 1..=4, _) => self.bits(8 * octets as u32),
            _ => Err(Malformed),
        }
    }

    /// The index of an ENUMERATED value or a CHOICE alternative, of which the root has `root`.
    /// Additions count on from `root`. An added alternative's value follows as an open type.
    #[inline]
    pub(crate) fn index(&mut self, root: u64, extensible: bool) -> Result<u64> {
        if extensible && self.bit()? { Ok(root + self.small()?) } else { self.integer(0, root - 1) }
    }

    /// An unconstrained length determinant (11.9.3.5), and whether a further fragment follows.
    #[inline]
    pub(crate) fn length(&mut self) -> Result<(usize, bool)> {
        self.align();
        match self.bits(8)? as usize {
            short @ 0..=0x7f => Ok((short, false)),
            high @ 0x80..=0xbf => Ok(((high & 0x3f) << 8 | self.bits(8)? as usize, false)),
            units @ 0xc1..=0xc4 => Ok(((units & 7) * FRAGMENT, true)),
            _ => Err(Malformed),
        }
    }

    /// The next `bits` bits, as a reader of their own.
    #[inline]
    pub(crate) fn take(&mut self, bits: usize) -> Result<Self> {
        let at = self.at;
        self.skip(bits)?;
        Ok(Self { octets: self.octets, at, end: self.at })
    }

    /// All that is left, where it is whole octets of the input.
    #[inline]
    pub(crate) fn as_octets(&self) -> Option<&'a [u8]> {
        (self.at | self.end).is_multiple_of(8).then(|| &self.octets[self.at / 8..self.end / 8])
    }

    /// Appends the whole octets that are left.
    pub(crate) fn copy_to(&self, out: &mut Vec<u8>) {
        let (first, count, shift) = (self.at / 8, self.remaining() / 8, self.at % 8);
        let high = &self.octets[first..first + count];
        if shift == 0 {
            out.extend_from_slice(high);
        } else {
            out.extend(
                high.iter().zip(&self.octets[first + 1..]).map(|(high, low)| high << shift | low >> (8 - shift)),
            );
        }
    }

    /// `count` octets at the next boundary: a string of more than two octets whose size is known.
    /// In the unaligned variant they must happen to lie on one.
    #[inline]
    pub(crate) fn octets(&mut self, count: usize) -> Result<&'a [u8]> {
        self.align();
        self.take(count.saturating_mul(8))?.as_octets().ok_or(Malformed)
    }

    /// An unconstrained OCTET STRING (17.8) or an open type (11.2), in place. `None`, with nothing
    /// consumed, where it comes in fragments.
    #[inline]
    pub(crate) fn unfragmented(&mut self) -> Result<Option<Self>> {
        let mut ahead = *self;
        let (count, false) = ahead.length()? else { return Ok(None) };
        let content = ahead.take(8 * count)?;
        *self = ahead;
        Ok(Some(content))
    }

    /// Gives each fragment of an unconstrained OCTET STRING or an open type.
    #[inline]
    pub(crate) fn fragments(&mut self, mut each: impl FnMut(Self)) -> Result<()> {
        loop {
            let (count, more) = self.length()?;
            each(self.take(8 * count)?);
            if !more {
                return Ok(());
            }
        }
    }

    /// An unconstrained OCTET STRING or an open type. It is copied only where it is fragmented
    /// (16K octets and more) or off the octet boundary.
    #[inline]
    pub(crate) fn open(&mut self) -> Result<Cow<'a, [u8]>> {
        let mut ahead = *self;
        if let Some(octets) = ahead.unfragmented()?.and_then(|content| content.as_octets()) {
            *self = ahead;
            return Ok(Cow::Borrowed(octets));
        }
        let mut joined = Vec::new();
        self.fragments(|fragment| fragment.copy_to(&mut joined))?;
        Ok(Cow::Owned(joined))
    }

    #[inline]
    pub(crate) fn skip_open(&mut self) -> Result<()> {
        self.fragments(|_| ())
    }

    /// The bitmap of a SEQUENCE's extension additions (19.7). An open type follows for each set bit.
    pub(crate) fn additions(&mut self) -> Result<Self> {
        let count = match self.bit()? {
            false => self.bits(6)? as usize + 1,
            true => match self.length()? {
                (count, false) => count,
                (_, true) => return Err(Malformed),
            },
        };
        self.take(count)
    }

    /// Steps over the additions of a SEQUENCE whose extension bit was set.
    pub(crate) fn skip_additions(&mut self) -> Result<()> {
        let mut bitmap = self.additions()?;
        while let Ok(present) = bitmap.bit() {
            if present {
                self.skip_open()?;
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bits_cross_octets_and_stop_at_the_end() {
        let mut reader = Unaligned::new(&[0b1011_0011, 0x45, 0x67, 0x89, 0xab, 0xcd, 0xef, 0x01, 0x23]);
        assert_eq!([reader.bits(0), reader.bits(4)], [Ok(0), Ok(0b1011)]);
        assert_eq!(reader.bits(56), Ok(0x34_5678_9abc_def0));
        assert_eq!([reader.bits(13), reader.bits(12), reader.bits(0)], [Err(Malformed), Ok(0x123), Ok(0)]);
    }

    #[test]
    fn aligned_integers_take_the_form_of_their_range() {
        let after_one_bit = |octets, min, max| {
            let mut reader = Aligned::new(octets);
            reader.skip(1).and_then(|()| reader.integer(min, max))
        };
        assert_eq!(after_one_bit(&[0x01, 0x80], 1, 255), Ok(4));
        assert_eq!(after_one_bit(&[0x00, 0x07], 1, 256), Ok(8));
        assert_eq!(after_one_bit(&[0x00, 0x01, 0x00], 0, 256), Ok(256));
        assert_eq!(after_one_bit(&[0x00, 0x01, 0x01], 0, 256), Err(Malformed));
        assert_eq!(after_one_bit(&[0x20, 0x12, 0x34], 0, 0xffff_ffff), Ok(0x1234));
        assert_eq!(after_one_bit(&[0x40, 1, 2, 3, 4, 5], 0, 0xff_ffff_ffff), Ok(0x01_0203_0405));
        assert_eq!(after_one_bit(&[0x70, 1, 2, 3, 4, 5, 6, 7, 8], 0, 0xff_ffff_ffff), Err(Malformed));
    }

    #[test]
    fn an_open_type_is_borrowed_unless_it_must_be_shifted_or_joined() {
        assert!(matches!(Aligned::new(&[2, 7, 8, 9]).open(), Ok(Cow::Borrowed([7, 8]))));

        let mut shifted = Unaligned::new(&[0xf0, 0x2a, 0xbc, 0xd0]);
        assert_eq!(shifted.skip(4).and_then(|()| shifted.open()).as_deref(), Ok(&[0xab, 0xcd][..]));

        let fragmented = [&[0xc1][..], &[1; FRAGMENT], &[0x80, 0x80], &[2; 128], &[9]].concat();
        let mut reader = Aligned::new(&fragmented);
        assert_eq!(reader.open().as_deref(), Ok(&[&[1; FRAGMENT][..], &[2; 128]].concat()[..]));
        assert_eq!(reader.bits(8), Ok(9));
        assert_eq!(Aligned::new(&fragmented[..=FRAGMENT]).open(), Err(Malformed));
    }

    #[test]
    fn additions_are_stepped_over_by_their_length() {
        // Three additions, of which the first and the last are there.
        let mut reader = Aligned::new(&[0b0000_0101, 0b0100_0000, 1, 0xff, 2, 0xff, 0xff, 0x2a]);
        assert_eq!(reader.skip_additions().and_then(|()| reader.bits(8)), Ok(0x2a));
    }

    #[test]
    fn added_indices_count_on_from_the_root() {
        assert_eq!(Unaligned::new(&[0b0100_0000]).index(3, true), Ok(2));
        assert_eq!(Unaligned::new(&[0b1000_0001]).index(3, true), Ok(4));
        assert_eq!(Unaligned::new(&[0b1100_0000]).index(3, false), Err(Malformed));
    }
}
