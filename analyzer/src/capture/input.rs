//! A window on a stream, in which records are parsed where the system call put them.

use std::io::{self, BufRead, ErrorKind, Read};

use super::ahead::{Ahead, Chunk, PAGE};

/// The octets asked for at a time: few enough to stay in the processor's cache until they are parsed.
const CHUNK: usize = 128 << 10;

enum Source<'a> {
    Direct(Box<dyn Read + 'a>),
    Ahead(Ahead),
}

pub(super) struct Input<'a> {
    source: Source<'a>,
    buffer: Vec<u8>,
    start: usize,
    end: usize,
    /// The octets taken from the source so far.
    fetched: u64,
    decompressed: bool,
    /// Whether the last read gave little, as that of a live pipe does.
    trickles: bool,
    ended: bool,
    error: Option<io::Error>,
}

impl<'a> Input<'a> {
    pub(super) fn new(source: impl Read + 'a) -> Self {
        Self::of(Source::Direct(Box::new(source)))
    }

    pub(super) fn ahead(source: Ahead) -> Self {
        Self::of(Source::Ahead(source))
    }

    fn of(source: Source<'a>) -> Self {
        Self {
            source,
            // Zeroed memory of this size is mapped lazily, so a small file touches little of it.
            buffer: vec![0; 2 * CHUNK],
            start: 0,
            end: 0,
            fetched: 0,
            decompressed: false,
            trickles: false,
            ended: false,
            error: None,
        }
    }

    /// An input whose offsets are not those of the file.
    pub(super) fn decompressed(source: impl Read + 'a) -> Self {
        Self { decompressed: true, ..Self::new(source) }
    }

    /// What has arrived and is not yet consumed.
    #[inline]
    pub(super) fn available(&self) -> &[u8] {
        &self.buffer[self.start..self.end]
    }

    /// At least `len` octets, unless the input ends or fails first. It waits for no more than that.
    #[inline]
    pub(super) fn peek(&mut self, len: usize) -> &[u8] {
        if self.end - self.start < len && !self.ended {
            self.fetch(len);
        }
        self.available()
    }

    #[cold]
    fn fetch(&mut self, len: usize) {
        if let Source::Direct(_) = self.source {
            self.make_room(len);
        }
        while self.end - self.start < len && !self.ended {
            let kept = self.start..self.end;
            let count = match &mut self.source {
                Source::Direct(source) => source.read(&mut self.buffer[kept.end..kept.end + CHUNK]),
                Source::Ahead(ahead) => ahead.next().map(|Chunk { mut buffer, start, end }| {
                    if let Some(first) = start.checked_sub(kept.len()) {
                        buffer[first..start].copy_from_slice(&self.buffer[kept]);
                        std::mem::swap(&mut self.buffer, &mut buffer);
                        (self.start, self.end) = (first, start);
                    } else {
                        self.buffer.truncate(kept.end);
                        self.buffer.drain(..kept.start);
                        self.buffer.extend_from_slice(&buffer[start..end]);
                        (self.start, self.end) = (0, kept.len());
                    }
                    ahead.give_back(buffer);
                    end - start
                }),
            };
            match count {
                Ok(0) => self.ended = true,
                Ok(count) => {
                    self.end += count;
                    self.trickles = count < PAGE && !self.decompressed;
                    self.fetched += count as u64;
                }
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => (self.ended, self.error) = (true, Some(error)),
            }
        }
    }

    /// Moves what is left to the front, so that it ends at a page and `len` octets fit.
    fn make_room(&mut self, len: usize) {
        if self.buffer.len() < PAGE + len + CHUNK {
            self.buffer.resize(PAGE + len + CHUNK, 0);
        }
        let kept = self.end - self.start;
        let start = (self.buffer.as_ptr().addr() + kept).wrapping_neg() % PAGE;
        self.buffer.copy_within(self.start..self.end, start);
        (self.start, self.end) = (start, start + kept);
    }

    /// Whether more was asked for than the source had.
    pub(super) fn ended(&self) -> bool {
        self.ended
    }

    /// Whether all that a slow source has written is consumed. What waits for later input should then wait no longer.
    pub(super) fn is_idle(&self) -> bool {
        self.trickles && self.start == self.end
    }

    pub(super) fn failed(&self) -> bool {
        self.error.is_some()
    }

    /// The error that ended the input, if one did.
    pub(super) fn take_error(&mut self) -> Option<io::Error> {
        self.error.take()
    }

    /// The position of the next octet, for a message.
    pub(super) fn place(&self) -> String {
        let offset = self.fetched - (self.end - self.start) as u64;
        format!("offset {offset}{}", if self.decompressed { " of the decompressed data" } else { "" })
    }
}

impl BufRead for Input<'_> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.peek(1).is_empty()
            && let Some(error) = self.take_error()
        {
            return Err(error);
        }
        Ok(self.available())
    }

    #[inline]
    fn consume(&mut self, len: usize) {
        self.start = self.end.min(self.start + len);
    }
}

impl Read for Input<'_> {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        let len = self.fill_buf()?.read(into)?;
        self.consume(len);
        Ok(len)
    }
}
