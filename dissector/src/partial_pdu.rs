//! Joins a PDU from pieces that can come in any order, twice, or overlapping.

/// The most holes in one PDU. A piece that would make more is dropped.
const MAX_RANGES: usize = 256;

#[derive(Default)]
pub(crate) struct PartialPdu {
    /// The runs that have come, in order, each with its offset. None touches another.
    runs: Vec<(usize, Vec<u8>)>,
    len: Option<usize>,
}

impl PartialPdu {
    /// Adds a piece. Returns whether the PDU is whole.
    pub(crate) fn add(&mut self, offset: usize, piece: &[u8], is_last: bool) -> bool {
        let end = offset + piece.len();
        self.len = self.len.or(is_last.then_some(end));
        let first = self.runs.partition_point(|(start, run)| start + run.len() < offset);
        if self.runs.get(first).is_none_or(|&(start, _)| start > offset) {
            if self.runs.len() == MAX_RANGES {
                return false;
            }
            self.runs.insert(first, (offset, Vec::new()));
        }
        Self::append(&mut self.runs[first], offset, piece);
        while self.runs.get(first + 1).is_some_and(|&(start, _)| start <= end) {
            let (start, run) = self.runs.remove(first + 1);
            Self::append(&mut self.runs[first], start, &run);
        }
        self.len.is_some_and(|len| self.start().len() >= len)
    }

    fn append((start, run): &mut (usize, Vec<u8>), offset: usize, piece: &[u8]) {
        run.extend(piece.get(*start + run.len() - offset..).unwrap_or_default());
    }

    /// The octets before the first hole.
    pub(crate) fn start(&self) -> &[u8] {
        let run = self.runs.first().filter(|(start, _)| *start == 0).map_or(&[][..], |(_, run)| run);
        run.get(..self.len.unwrap_or(usize::MAX)).unwrap_or(run)
    }

    /// The octets held.
    pub(crate) fn size(&self) -> usize {
        self.runs.iter().map(|(_, run)| run.len()).sum()
    }
}
