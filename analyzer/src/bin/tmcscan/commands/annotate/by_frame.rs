//! Comments that arrive in any order and leave in frame order, through temporary files where they are many.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Read, Seek, Write};

/// The octets of comments that are held in memory.
const MEMORY: usize = 16 << 20;
/// What holding one comment takes beside its text.
const OVERHEAD: usize = 64;

type Comment = (u64, String);
/// Comments in frame order.
type Run = Box<dyn Iterator<Item = io::Result<Comment>>>;

#[derive(Default)]
pub struct Comments {
    held: Vec<Comment>,
    octets: usize,
    runs: Vec<Run>,
    error: Option<io::Error>,
}

impl Comments {
    /// A failure is kept for [`sorted`](Self::sorted) to give.
    pub fn add(&mut self, frame: u64, text: String) {
        self.octets += text.len() + OVERHEAD;
        self.held.push((frame, text));
        if self.octets >= MEMORY {
            self.spill();
        }
    }

    fn take_held(&mut self) -> Vec<Comment> {
        self.octets = 0;
        self.held.sort_by_key(|(frame, _)| *frame);
        std::mem::take(&mut self.held)
    }

    fn spill(&mut self) {
        match write_run(self.take_held()) {
            Ok(mut file) => self.runs.push(Box::new(std::iter::from_fn(move || read_comment(&mut file).transpose()))),
            Err(error) => self.error = Some(error),
        }
    }

    /// The comments of one frame stay in the order in which they were added.
    pub fn sorted(mut self) -> io::Result<Sorted> {
        let held = self.take_held();
        self.runs.push(Box::new(held.into_iter().map(Ok)));
        let mut sorted = Sorted { runs: self.runs, heads: BinaryHeap::new() };
        (0..sorted.runs.len()).try_for_each(|run| sorted.advance(run))?;
        self.error.map_or(Ok(sorted), Err)
    }
}

fn write_run(comments: Vec<Comment>) -> io::Result<BufReader<File>> {
    let mut out = BufWriter::new(tempfile::tempfile()?);
    for (frame, text) in comments {
        out.write_all(&frame.to_ne_bytes())?;
        out.write_all(&(text.len() as u64).to_ne_bytes())?;
        out.write_all(text.as_bytes())?;
    }
    let mut file = out.into_inner()?;
    file.rewind()?;
    Ok(BufReader::new(file))
}

fn read_comment(file: &mut BufReader<File>) -> io::Result<Option<Comment>> {
    if file.fill_buf()?.is_empty() {
        return Ok(None);
    }
    let mut head = [[0; 8]; 2];
    file.read_exact(head.as_flattened_mut())?;
    let [frame, len] = head.map(u64::from_ne_bytes);
    Ok(Some((frame, io::read_to_string(file.take(len))?)))
}

/// The runs, merged.
pub struct Sorted {
    runs: Vec<Run>,
    /// The next comment of each run: its frame, the run's index, and its text.
    heads: BinaryHeap<Reverse<(u64, usize, String)>>,
}

impl Sorted {
    fn advance(&mut self, run: usize) -> io::Result<()> {
        let next = self.runs[run].next().transpose()?;
        self.heads.extend(next.map(|(frame, text)| Reverse((frame, run, text))));
        Ok(())
    }

    /// Takes the comments of the frames up to this one.
    pub fn up_to(&mut self, frame: u64) -> io::Result<Vec<String>> {
        let mut texts = Vec::new();
        while self.heads.peek().is_some_and(|Reverse(head)| head.0 <= frame)
            && let Some(Reverse((_, run, text))) = self.heads.pop()
        {
            texts.push(text);
            self.advance(run)?;
        }
        Ok(texts)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_late_comment_joins_those_of_its_frame_on_disk() {
        let long = |frame: u64| frame.to_string().repeat(MEMORY / 3);
        let mut comments = Comments::default();
        (1..=7).for_each(|frame| comments.add(frame, long(frame)));
        comments.add(2, "a late one".to_owned());
        assert_eq!((comments.runs.len(), comments.held.len()), (2, 2));

        let mut sorted = comments.sorted().unwrap();
        for frame in 1..=7 {
            let late = (frame == 2).then(|| "a late one".to_owned());
            assert!(sorted.up_to(frame).unwrap() == [long(frame)].into_iter().chain(late).collect::<Vec<_>>());
        }
        assert!(sorted.up_to(u64::MAX).unwrap().is_empty());
    }
}
