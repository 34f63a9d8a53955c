//! Reads bit fields, most significant bit first.

/// A range of bits in some octets. Reading past its end gives `None`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Bits<'a> {
    octets: &'a [u8],
    at: usize,
    end: usize,
}

impl<'a> Bits<'a> {
    pub(crate) fn new(octets: &'a [u8]) -> Self {
        Self { octets, at: 0, end: octets.len() * 8 }
    }

    /// The next `count` bits, or the last 56 of them where there are more.
    #[inline(always)]
    pub(crate) fn take(&mut self, count: usize) -> Option<u64> {
        self.skip(count)?;
        let count = count.min(56);
        let first = self.at - count;
        let rest = &self.octets[first / 8..];
        let word = match rest.first_chunk() {
            Some(word) => u64::from_be_bytes(*word),
            // The PDU's last word, moved up.
            None => match self.octets.last_chunk() {
                Some(last) => u64::from_be_bytes(*last) << 1 << (63 - 8 * rest.len()),
                None => (0..8).fold(0, |word, index| word << 8 | u64::from(rest.get(index).copied().unwrap_or(0))),
            },
        };
        Some(word << (first % 8) >> 1 >> (63 - count))
    }

    #[inline]
    pub(crate) fn flag(&mut self) -> Option<bool> {
        self.skip(1)?;
        let at = self.at - 1;
        Some(self.octets[at / 8] << (at % 8) & 0x80 != 0)
    }

    #[inline]
    pub(crate) fn skip(&mut self, count: usize) -> Option<()> {
        (count <= self.end - self.at).then(|| self.at += count)
    }

    #[inline]
    pub(crate) fn align(&mut self) {
        self.at = self.at.next_multiple_of(8).min(self.end);
    }

    /// The next `N` octets, from an octet boundary.
    #[inline]
    pub(crate) fn aligned<const N: usize>(&mut self) -> Option<[u8; N]> {
        let start = self.at.div_ceil(8);
        self.at = Some((start + N) * 8).filter(|&end| end <= self.end)?;
        self.octets.get(start..)?.first_chunk().copied()
    }

    /// Splits the next `count` bits off.
    #[inline]
    pub(crate) fn split(&mut self, count: usize) -> Option<Self> {
        let at = self.at;
        self.skip(count)?;
        Some(Self { at, end: self.at, ..*self })
    }

    /// The offsets of its first octet and of the one after its last, where it starts on an octet boundary.
    #[inline]
    pub(crate) fn octet_range(&self) -> Option<(usize, usize)> {
        self.at.is_multiple_of(8).then_some((self.at / 8, self.end / 8))
    }

    /// What follows the octet that is being read.
    pub(crate) fn rest(&self) -> &'a [u8] {
        &self.octets[self.at.div_ceil(8)..]
    }

    /// Appends its whole octets.
    pub(crate) fn copy_to(mut self, into: &mut Vec<u8>) {
        into.extend(std::iter::from_fn(|| self.take(8)).map(|octet| octet as u8));
    }
}
