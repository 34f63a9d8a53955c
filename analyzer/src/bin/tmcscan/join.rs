//! Reads several files as one capture: one after the other, and merged by time where they overlap.

use std::collections::VecDeque;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{Receiver, sync_channel};
use std::thread::{Builder, Scope};

use tmc_analyzer::capture::{self, Record};
use tmc_analyzer::dissector::{Frame, Stamp, Time};
use tmc_analyzer::pipeline::Visit;

/// The most files that are read beside the first. One more waits until any of them has ended.
const MAX_BESIDE: usize = 64;
/// The records that go from a file's thread at a time, unless they have this many octets sooner.
const BATCH: usize = 256;
const BATCH_OCTETS: usize = 256 << 10;

/// Reads one file to its end, or until the visitor has had enough.
pub type Read<'a> = dyn Fn(&Path, &mut Visit<'_>) -> Result<(), capture::Error> + Sync + 'a;

/// Gives `visit` the records of all files, with their frames numbered through. One that cannot be read is a
/// damaged record. `peek` reads as `read` does, and is used for the files' first frames.
pub fn read(files: &[PathBuf], peek: &Read<'_>, read: &Read<'_>, visit: &mut Visit<'_>) {
    // A ring buffer reuses its names, so files go by the time of their first frames. A pipe can be read only once.
    let can_peek = files.iter().all(|path| path.is_file());
    let start = |path: &Path| can_peek.then(|| first_time(path, peek)).flatten();
    let mut waiting: Vec<_> = files.iter().map(|path| (start(path), path.as_path())).collect();
    waiting.sort_by_key(|&(start, _)| start);
    std::thread::scope(|scope| {
        let output = Output { visit, last: 0 };
        let _ = Merge { scope, read, waiting: waiting.into(), beside: Vec::new(), output }.all();
    });
}

fn first_time(path: &Path, peek: &Read<'_>) -> Option<Time> {
    let mut time = None;
    // A file that cannot be read is reported when its turn comes.
    let _ = peek(path, &mut |record| {
        let Record::Frame(frame) = record else { return ControlFlow::Continue(()) };
        time = frame.at.time;
        ControlFlow::Break(())
    });
    time
}

struct Merge<'scope, 'env, 'v> {
    scope: &'scope Scope<'scope, 'env>,
    read: &'env Read<'env>,
    waiting: VecDeque<(Option<Time>, &'env Path)>,
    /// The files that overlap the one being read, each on a thread of its own.
    beside: Vec<Beside<'env>>,
    output: Output<'env, 'v>,
}

impl Merge<'_, '_, '_> {
    fn all(&mut self) -> ControlFlow<()> {
        while let Some((start, path)) = self.waiting.pop_front() {
            let (mut place, mut flow) = (Place { path, frame: 0 }, ControlFlow::Continue(()));
            let result = (self.read)(path, &mut |record| {
                // Files that cannot be put in order of time are not merged either.
                if let (Some(_), Record::Frame(Frame { at: Stamp { time: Some(now), .. }, .. })) = (start, record) {
                    flow = self.catch_up(Some(*now));
                    flow?;
                }
                flow = self.output.give(&mut place, record);
                flow
            });
            flow?;
            if let Err(error) = result {
                Owned::Damaged(place.frame + 1, error.to_string()).give(&mut self.output, &mut place)?;
            }
        }
        self.catch_up(None)
    }

    /// Gives what the other files have before `now`, or with `None` all that they have left.
    fn catch_up(&mut self, now: Option<Time>) -> ControlFlow<()> {
        let is_due = |time: Option<Time>| now.is_none() || time < now;
        while self.beside.len() < MAX_BESIDE
            && let Some(&(start, path)) = self.waiting.front().filter(|&&(start, _)| is_due(start))
            && let Some(file) = Beside::open(self.scope, self.read, path, start)
        {
            self.waiting.pop_front();
            self.beside.push(file);
        }
        loop {
            self.beside.retain_mut(Beside::fill);
            let Some(file) = self.beside.iter_mut().filter(|file| is_due(file.time)).min_by_key(|file| file.time)
            else {
                return ControlFlow::Continue(());
            };
            if let Some(record) = file.records.pop_front() {
                record.give(&mut self.output, &mut file.place)?;
            }
        }
    }
}

/// A file, and the number that its last frame has in it.
struct Place<'a> {
    path: &'a Path,
    frame: u64,
}

struct Output<'a, 'v> {
    visit: &'a mut Visit<'v>,
    /// The number that the last frame was given.
    last: u64,
}

impl Output<'_, '_> {
    /// A text log's frames are its lines, so the numbers keep the steps that they have in their file.
    fn give(&mut self, place: &mut Place<'_>, record: Record<'_>) -> ControlFlow<()> {
        let number = |frame: u64| (self.last + frame).saturating_sub(place.frame);
        let named = |text: &str| format!("{}: {text}", place.path.display());
        match record {
            Record::Frame(frame) => {
                (self.last, place.frame) = (number(frame.at.frame), frame.at.frame);
                (self.visit)(Record::Frame(&Frame { at: Stamp { frame: self.last, ..frame.at }, ..*frame }))
            }
            Record::Damaged { frame, cause } => {
                (self.visit)(Record::Damaged { frame: number(frame), cause: &named(cause) })
            }
            Record::Remark { frame, text } => {
                (self.visit)(Record::Remark { frame: frame.map(number), text: &named(text) })
            }
            _ => ControlFlow::Continue(()),
        }
    }
}

/// A record on its way from another thread.
enum Owned {
    Frame(Frame<'static>, Box<[u8]>),
    Damaged(u64, String),
    Remark(Option<u64>, String),
}

impl Owned {
    fn of(record: Record<'_>) -> Option<Self> {
        match record {
            Record::Frame(&Frame { at, framing, data, wire_len }) => {
                Some(Self::Frame(Frame { at, framing, data: &[], wire_len }, data.into()))
            }
            Record::Damaged { frame, cause } => Some(Self::Damaged(frame, cause.into())),
            Record::Remark { frame, text } => Some(Self::Remark(frame, text.into())),
            _ => None,
        }
    }

    fn give(&self, output: &mut Output<'_, '_>, place: &mut Place<'_>) -> ControlFlow<()> {
        match self {
            Self::Frame(frame, data) => output.give(place, Record::Frame(&Frame { data, ..*frame })),
            Self::Damaged(frame, cause) => output.give(place, Record::Damaged { frame: *frame, cause }),
            Self::Remark(frame, text) => output.give(place, Record::Remark { frame: *frame, text }),
        }
    }
}

struct Beside<'a> {
    place: Place<'a>,
    batches: Receiver<Vec<Owned>>,
    records: VecDeque<Owned>,
    /// The time of its next frame, or of the last that had one.
    time: Option<Time>,
}

impl<'a> Beside<'a> {
    /// `None` where no thread can be had, so that the file is read in its turn.
    fn open<'scope>(
        scope: &'scope Scope<'scope, 'a>,
        read: &'a Read<'a>,
        path: &'a Path,
        time: Option<Time>,
    ) -> Option<Self> {
        let (sender, batches) = sync_channel(1);
        let reader = move || {
            let (mut batch, mut octets) = (Vec::new(), 0);
            let result = read(path, &mut |record| {
                batch.extend(Owned::of(record));
                octets += if let Record::Frame(frame) = record { frame.data.len() } else { 0 };
                if batch.len() < BATCH && octets < BATCH_OCTETS {
                    return ControlFlow::Continue(());
                }
                octets = 0;
                if sender.send(std::mem::take(&mut batch)).is_ok() {
                    ControlFlow::Continue(())
                } else {
                    ControlFlow::Break(())
                }
            });
            batch.extend(result.err().map(|error| Owned::Damaged(1, error.to_string())));
            // Nobody listens where the audit has stopped early.
            let _ = sender.send(batch);
        };
        Builder::new().spawn_scoped(scope, reader).ok()?;
        Some(Self { place: Place { path, frame: 0 }, batches, records: VecDeque::new(), time })
    }

    /// Waits for its next record. Returns whether it has one.
    fn fill(&mut self) -> bool {
        while self.records.is_empty() {
            let Ok(batch) = self.batches.recv() else { return false };
            self.records = batch.into();
        }
        if let Some(Owned::Frame(frame, _)) = self.records.front() {
            self.time = frame.at.time.or(self.time);
        }
        true
    }
}
