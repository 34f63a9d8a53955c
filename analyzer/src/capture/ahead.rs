//! Reads a file on a thread of its own, so that the kernel's copying overlaps the parsing.

use std::io::{self, ErrorKind, Read};
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread::{Builder, Scope};

/// Copying from the page cache is fastest to the start of a page.
pub(super) const PAGE: usize = 4096;
/// The octets asked for at a time: enough that the threads seldom wake each other.
const CHUNK: usize = 512 << 10;
/// The buffers that wait to be filled or parsed.
const SPARES: usize = 4;
/// The room before each chunk, for the start of the record that it completes.
const HEADROOM: usize = 64 << 10;

/// What one read gave, as a part of its buffer. It is empty at the end of the input.
pub(super) struct Chunk {
    pub buffer: Vec<u8>,
    pub start: usize,
    pub end: usize,
}

/// The parser's side. Dropping it ends the thread.
pub(super) struct Ahead {
    filled: Receiver<io::Result<Chunk>>,
    spare: Sender<Vec<u8>>,
}

impl Ahead {
    pub(super) fn spawn<'a>(scope: &'a Scope<'a, '_>, mut source: impl Read + Send + 'a) -> io::Result<Self> {
        let ((spare, spares), (fill, filled)) = (mpsc::channel(), mpsc::channel());
        Builder::new().spawn_scoped(scope, move || {
            for buffer in std::iter::repeat_n(Vec::new(), SPARES).chain(spares) {
                let chunk = read_into(buffer, &mut source);
                let is_last = !chunk.as_ref().is_ok_and(|chunk| chunk.end > chunk.start);
                if fill.send(chunk).is_err() || is_last {
                    break;
                }
            }
        })?;
        Ok(Self { filled, spare })
    }

    pub(super) fn next(&self) -> io::Result<Chunk> {
        self.filled.recv().map_err(io::Error::other)?
    }

    /// Each chunk has to be paid for with a buffer, of any size.
    pub(super) fn give_back(&self, buffer: Vec<u8>) {
        // The thread has ended once it has read everything.
        let _ = self.spare.send(buffer);
    }
}

fn read_into(mut buffer: Vec<u8>, source: &mut impl Read) -> io::Result<Chunk> {
    if buffer.len() != HEADROOM + PAGE + CHUNK {
        buffer = vec![0; HEADROOM + PAGE + CHUNK];
    }
    let start = HEADROOM + buffer.as_ptr().addr().wrapping_neg() % PAGE;
    loop {
        match source.read(&mut buffer[start..start + CHUNK]) {
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            result => return result.map(|count| Chunk { buffer, start, end: start + count }),
        }
    }
}

#[cfg(test)]
mod tests {
    use std::ops::ControlFlow;

    use super::*;
    use crate::capture::{self, Record};

    /// A pcap whose records end before, at and far beyond the headroom and the chunk.
    fn pcap() -> Vec<u8> {
        let mut file = [0xa1b2_c3d4, 0x4_0002, 0, 0, u32::MAX, 1].map(u32::to_le_bytes).concat();
        let lens = [60, 1500, HEADROOM - 16, 0, CHUNK, HEADROOM + 1, 3 * CHUNK + 7, 1, CHUNK - 99, 60];
        for (number, len) in lens.into_iter().cycle().take(30).enumerate() {
            file.extend([1, 0, len as u32, len as u32].map(u32::to_le_bytes).concat());
            file.extend((number..number + len).map(|octet| (octet % 251) as u8));
        }
        file
    }

    fn keep(records: &mut Vec<Vec<u8>>, most: usize) -> impl FnMut(Record<'_>) -> ControlFlow<()> {
        move |record| {
            records.push(match record {
                Record::Frame(frame) => frame.data.to_vec(),
                Record::Damaged { cause: text, .. } | Record::Remark { text, .. } => text.into(),
            });
            if records.len() < most { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        }
    }

    #[test]
    fn it_gives_what_a_plain_read_gives_also_when_cut_or_stopped() {
        let file = pcap();
        for (len, most, count) in [(file.len(), 99, 30), (file.len() - 1, 99, 30), (CHUNK, 99, 5), (file.len(), 2, 2)] {
            let (mut plain, mut ahead) = (Vec::new(), Vec::new());
            capture::read(&file[..len], keep(&mut plain, most)).unwrap();
            capture::read_ahead(&file[..len], keep(&mut ahead, most)).unwrap();
            assert!(ahead == plain && ahead.len() == count, "{len} octets gave {} records", ahead.len());
        }
    }

    #[test]
    fn an_error_of_the_thread_comes_after_what_was_read() {
        struct Broken;
        impl Read for Broken {
            fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
                Err(io::Error::other("bad sector"))
            }
        }
        let mut records = Vec::new();
        capture::read_ahead(pcap().chain(Broken), keep(&mut records, 99)).unwrap();
        assert!(records.len() == 31 && records[30].ends_with(b"bad sector"));
    }
}
