//! Audits a whole input, on one thread or on two. The observer is told the same either way.

use std::ops::ControlFlow;
use std::sync::mpsc::{self, Receiver, Sender, SyncSender};
use std::thread;

use tmc_dissector::{Batch, Dissector, Stamp};

use crate::audit::Audit;
use crate::capture::{Error, Record};
use crate::{Analyzer, Observer, Settings, Summary};

/// A parcel is sent at this size. Smaller ones cost more in waking the other thread than they save in the cache.
const PARCEL_SIZE: usize = 512 << 10;
/// How many parcels may wait to be judged.
const MAX_WAITING: usize = 4;

/// Takes each record of an input, until it breaks.
pub type Visit<'a> = dyn FnMut(Record<'_>) -> ControlFlow<()> + 'a;
/// Reads an input from its start.
pub type Reader<'a> = dyn Fn(&mut Visit<'_>) -> Result<(), Error> + Sync + 'a;

/// Judges each record before the next is read, as a live pipe needs it. It stops once `goes_on` says so.
pub fn on_one_thread<O: Observer>(
    read: &Reader<'_>,
    settings: &Settings,
    observer: &mut O,
    goes_on: impl Fn(&O) -> bool,
) -> Result<Summary, Error> {
    let mut analyzer = Analyzer::new(settings);
    read(&mut |record| {
        match record {
            Record::Frame(frame) => _ = analyzer.push(frame, observer),
            Record::Damaged { frame, cause } => analyzer.damaged(Some(frame), cause, observer),
            Record::Remark { frame, text } => analyzer.remark(frame, text, observer),
        }
        if goes_on(observer) { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    })?;
    Ok(analyzer.finish(observer))
}

/// As [`on_one_thread`], while a second thread reads and decodes. A record is judged only once its parcel is full.
pub fn on_two_threads<O: Observer>(
    read: &Reader<'_>,
    settings: &Settings,
    observer: &mut O,
    goes_on: impl Fn(&O) -> bool,
) -> Result<Summary, Error> {
    thread::scope(|scope| {
        let ((full, parcels), (spare, spares)) = (mpsc::sync_channel(MAX_WAITING), mpsc::channel());
        let decode = move || Decoder::new(settings, full, spares).decode(read);
        match thread::Builder::new().spawn_scoped(scope, decode) {
            Ok(_) => judge(parcels, &spare, settings, observer, goes_on),
            Err(_) => on_one_thread(read, settings, observer, goes_on),
        }
    })
}

/// A record, less the events that it gave.
#[derive(Clone, Copy)]
enum Step {
    /// Its events end at `calls` in the parcel's batch.
    Frame {
        at: Stamp,
        calls: u32,
        is_ours: bool,
        is_holding: bool,
    },
    /// These two have the place of their text in the parcel.
    Damaged(u64, usize),
    Remark(Option<u64>, usize),
}

/// What some records gave.
#[derive(Default)]
struct Parcel {
    steps: Vec<Step>,
    events: Batch,
    texts: Vec<Box<str>>,
    /// In the last parcel: the dissector's repeats, or why the input was not read. Events follow its last step.
    end: Option<Result<u64, Error>>,
}

struct Decoder {
    dissector: Dissector,
    parcel: Parcel,
    full: SyncSender<Parcel>,
    spares: Receiver<Parcel>,
}

impl Decoder {
    fn new(settings: &Settings, full: SyncSender<Parcel>, spares: Receiver<Parcel>) -> Self {
        let dissector = Dissector::new(settings.keys.clone(), &settings.link_types);
        Self { dissector, parcel: Parcel::default(), full, spares }
    }

    fn decode(mut self, read: &Reader<'_>) {
        self.parcel.end = Some(read(&mut |record| self.take(record)).map(|()| {
            self.dissector.finish(&mut self.parcel.events);
            self.dissector.repeats()
        }));
        // Where the judge has stopped, nobody wants it.
        let _ = self.send();
    }

    #[inline]
    fn take(&mut self, record: Record<'_>) -> ControlFlow<()> {
        let Parcel { steps, events, texts, .. } = &mut self.parcel;
        let mut keep = |text: &str| {
            texts.push(text.into());
            texts.len() - 1
        };
        steps.push(match record {
            Record::Frame(frame) => {
                let is_ours = self.dissector.push(frame, events);
                Step::Frame {
                    at: frame.at,
                    calls: events.calls() as u32,
                    is_ours,
                    is_holding: self.dissector.is_holding(),
                }
            }
            Record::Damaged { frame, cause } => Step::Damaged(frame, keep(cause)),
            Record::Remark { frame, text } => Step::Remark(frame, keep(text)),
        });
        if size_of_val(&steps[..]) + events.size() < PARCEL_SIZE { ControlFlow::Continue(()) } else { self.send() }
    }

    /// Breaks where the judge has stopped.
    fn send(&mut self) -> ControlFlow<()> {
        let mut next = self.spares.try_recv().unwrap_or_default();
        next.steps.clear();
        next.events.clear();
        next.texts.clear();
        match self.full.send(std::mem::replace(&mut self.parcel, next)) {
            Ok(()) => ControlFlow::Continue(()),
            Err(_) => ControlFlow::Break(()),
        }
    }
}

fn judge<O: Observer>(
    parcels: Receiver<Parcel>,
    spare: &Sender<Parcel>,
    settings: &Settings,
    observer: &mut O,
    goes_on: impl Fn(&O) -> bool,
) -> Result<Summary, Error> {
    let (mut audit, mut repeats) = (Audit::new(settings), 0);
    'input: for mut parcel in parcels {
        let mut done = 0;
        for step in &parcel.steps {
            match *step {
                Step::Frame { at, calls, is_ours, is_holding } => {
                    audit.begin_frame(at);
                    parcel.events.replay(done..calls as usize, &mut audit.sink(observer));
                    done = calls as usize;
                    audit.end_frame(at, is_ours, is_holding, observer);
                }
                Step::Damaged(frame, cause) => audit.damaged(Some(frame), &parcel.texts[cause], observer),
                Step::Remark(frame, text) => audit.remark(frame, &parcel.texts[text], observer),
            }
            if !goes_on(observer) {
                break 'input;
            }
        }
        if let Some(end) = parcel.end.take() {
            repeats = end?;
            parcel.events.replay(done..parcel.events.calls(), &mut audit.sink(observer));
            break;
        }
        // The decoder has ended once it has sent its last parcel.
        let _ = spare.send(parcel);
    }
    Ok(audit.finish(repeats, observer))
}
