//! What each UE did, kept for the reports that draw it.

use std::collections::{BTreeMap, VecDeque};
use std::ops::RangeInclusive;

use tmc_dissector::nas::SecurityHeader;
use tmc_dissector::security::Integrity;
use tmc_dissector::{Carrier, Direction, Imsi, NasRecord, Stamp, System, UeId, tmc};

use crate::{Observation, Observer, Outcome, Run, UeState, Verdict};

/// One NAS or TMC message.
#[derive(Clone, Debug)]
pub struct Pdu {
    pub carrier: Carrier,
    pub system: Option<System>,
    pub direction: Option<Direction>,
    pub header: SecurityHeader,
    pub pdu: Box<[u8]>,
    pub plaintext: Option<Box<[u8]>>,
    pub integrity: Integrity,
    pub inferred: bool,
}

impl Pdu {
    /// The inner message, where it is TMC.
    pub fn tmc(&self) -> Option<tmc::Message<'_>> {
        Some(tmc::Message::decode(self.plaintext.as_deref()?)?.within(self.system))
    }
}

impl From<&NasRecord<'_>> for Pdu {
    fn from(record: &NasRecord<'_>) -> Self {
        Self {
            carrier: record.carrier,
            system: record.system,
            direction: record.direction,
            header: record.header,
            pdu: record.pdu.into(),
            plaintext: record.plaintext.map(Box::from),
            integrity: record.integrity,
            inferred: record.inferred,
        }
    }
}

#[derive(Clone, Debug)]
pub enum Entry {
    /// [`Pdu::tmc`] gives its name and fields.
    Tmc {
        pdu: Pdu,
        request: Option<Stamp>,
    },
    /// `name` is `None` where it stayed unreadable.
    Nas {
        pdu: Pdu,
        name: Option<&'static str>,
        inner: Option<&'static str>,
        fields: Box<[(&'static str, u32)]>,
    },
    Rrc {
        direction: Direction,
        name: &'static str,
    },
    State(UeState),
    Looped {
        sent: Stamp,
    },
    /// A packet of a loop that was not returned rightly.
    Packet(Outcome),
    /// An AT or MMI command line. It is untrusted text.
    Command(Box<str>),
}

#[derive(Clone, Debug, Default)]
pub struct Timeline {
    pub imsi: Option<Imsi>,
    pub entries: Vec<(Stamp, Entry)>,
    has_tmc: bool,
    /// The last state among the entries.
    state: UeState,
    /// The number of its latest run.
    run: u32,
}

#[derive(Clone, Debug, Default)]
pub struct Transcript {
    pub ues: BTreeMap<UeId, Timeline>,
    /// Messages left out because the transcript was full.
    pub omitted: u64,
    /// The frame of the first of them.
    pub first_omitted: Option<u64>,
    /// Looped packets left out.
    pub omitted_packets: u64,
    /// Runs that pass, and were left out to keep room for those that do not.
    pub omitted_runs: u64,
}

/// How much to keep.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Scope {
    #[default]
    Nothing,
    /// TMC messages and commands.
    Tmc,
    /// Every message, state change and looped packet.
    Everything,
}

/// The most entries that are kept for the text report.
const MAX_LISTED: usize = 1_000;
/// The entries that are kept for drawing: a capture's share of the report's, within these bounds.
const DRAWN_PER_CAPTURE: RangeInclusive<usize> = 1_000..=100_000;
const DRAWN_PER_REPORT: usize = 500_000;
/// A run is kept until this many later ones have ended, as a plan's verdict on it comes late.
const RUNS_IN_DOUBT: usize = 16;
/// The most characters that are kept of a command.
const MAX_COMMAND: usize = 200;

/// How many more entries there may be.
#[derive(Clone, Copy)]
struct Room {
    all: usize,
    context: usize,
    packets: usize,
}

/// Builds a [`Transcript`].
///
/// A long capture is mostly other signalling and looped packets. They may take half and a fifth of
/// the entries, so that room is left for TMC. Once half of any share is used, runs that pass are dropped.
pub struct Recorder {
    scope: Scope,
    room: Room,
    /// The room with which it began.
    capacity: Room,
    ended: VecDeque<Run>,
    transcript: Transcript,
}

impl Recorder {
    /// A recorder for one of a report's `captures`.
    pub fn new(scope: Scope, captures: usize) -> Self {
        let all = match scope {
            Scope::Nothing => 0,
            Scope::Tmc => MAX_LISTED,
            Scope::Everything => {
                (DRAWN_PER_REPORT / captures.max(1)).clamp(*DRAWN_PER_CAPTURE.start(), *DRAWN_PER_CAPTURE.end())
            }
        };
        let room = Room { all, context: all / 2, packets: all / 5 };
        Self { scope, room, capacity: room, ended: VecDeque::new(), transcript: Transcript::default() }
    }

    pub fn finish(mut self) -> Transcript {
        self.transcript.ues.retain(|_, timeline| !timeline.entries.is_empty());
        self.transcript
    }

    /// Drops the runs that pass, where room is short. `is_missed` tells a run that has not met a plan.
    pub fn make_room(&mut self, is_missed: impl Fn(u32) -> bool) {
        while self.ended.len() > RUNS_IN_DOUBT {
            let (Room { all, context, packets }, capacity) = (self.room, self.capacity);
            let is_short = all < capacity.all / 2 || context < capacity.context / 2 || packets < capacity.packets / 2;
            match self.ended.pop_front() {
                Some(run) if is_short && run.verdict == Verdict::Pass && !is_missed(run.number) => self.forget(run),
                _ => {}
            }
        }
    }

    fn forget(&mut self, run: Run) {
        let Some(timeline) = self.transcript.ues.get_mut(&run.ue) else { return };
        let next = self.ended.iter().find(|later| later.ue == run.ue).map(|later| later.first_frame);
        let end = next.unwrap_or(if timeline.run == run.number { u64::MAX } else { run.last_frame + 1 });
        let start = timeline.entries.iter().rposition(|(at, _)| at.frame < run.first_frame).map_or(0, |last| last + 1);
        for (_, entry) in timeline.entries.extract_if(start.., |(at, _)| at.frame < end) {
            self.room.all += 1;
            match entry {
                Entry::Looped { .. } | Entry::Packet(_) => self.room.packets += 1,
                Entry::Tmc { .. } | Entry::Command(_) => {}
                _ => self.room.context = self.capacity.context.min(self.room.context + 1),
            }
        }
        if timeline.entries.is_empty() && timeline.run == run.number {
            self.transcript.ues.remove(&run.ue);
        }
        self.transcript.omitted_runs += 1;
    }

    /// The state that a run begins in is kept with it, as the run before may be dropped.
    fn begin_run(&mut self, ue: UeId, at: Stamp, number: u32) {
        let timeline = self.transcript.ues.entry(ue).or_default();
        let (state, is_first) = (timeline.state, std::mem::replace(&mut timeline.run, number) == 0);
        if self.scope == Scope::Everything && !is_first {
            self.context(ue, at, || Entry::State(state));
        }
    }

    fn packet(&mut self, ue: UeId, at: Stamp, entry: Entry) {
        if self.room.all.min(self.room.packets) == 0 {
            self.transcript.omitted_packets += 1;
        } else {
            self.room.packets -= 1;
            self.keep(ue, at, entry);
        }
    }

    fn keep(&mut self, ue: UeId, at: Stamp, entry: Entry) {
        self.room.all -= 1;
        let timeline = self.transcript.ues.entry(ue).or_default();
        timeline.has_tmc |= matches!(entry, Entry::Tmc { .. });
        timeline.entries.push((at, entry));
    }

    fn omit(&mut self, at: Stamp) {
        self.transcript.omitted += 1;
        self.transcript.first_omitted.get_or_insert(at.frame);
    }

    fn context(&mut self, ue: UeId, at: Stamp, entry: impl FnOnce() -> Entry) {
        if self.room.all.min(self.room.context) == 0 {
            return self.omit(at);
        }
        self.room.context -= 1;
        self.keep(ue, at, entry());
    }

    fn state(&mut self, ue: UeId, at: Stamp, state: UeState) {
        let has_tmc = self.transcript.ues.get(&ue).is_some_and(|timeline| timeline.has_tmc);
        if self.scope == Scope::Everything && self.room.all > 0 && (has_tmc || self.room.context > 0) {
            let timeline = self.transcript.ues.entry(ue).or_default();
            if std::mem::replace(&mut timeline.state, state) != state {
                self.room.context -= usize::from(!has_tmc);
                self.keep(ue, at, Entry::State(state));
            }
        }
    }

    fn merge(&mut self, ue: UeId, earlier: UeId) {
        let Some(timeline) = self.transcript.ues.remove(&ue) else { return };
        let into = self.transcript.ues.entry(earlier).or_default();
        into.imsi = into.imsi.or(timeline.imsi);
        into.has_tmc |= timeline.has_tmc;
        into.run = into.run.max(timeline.run);
        // While it passed for a new UE, only its connection was known.
        let mut state = into.state;
        into.entries.extend(timeline.entries.into_iter().map(|(at, entry)| match entry {
            Entry::State(seen) if !timeline.has_tmc => {
                state.connected = seen.connected;
                (at, Entry::State(state))
            }
            Entry::State(seen) => {
                state = seen;
                (at, entry)
            }
            other => (at, other),
        }));
        into.state = state;
    }
}

impl Observer for Recorder {
    fn observe(&mut self, ue: UeId, at: Stamp, observation: Observation<'_>) {
        match observation {
            _ if self.scope == Scope::Nothing => {}
            Observation::Tmc(_) | Observation::Command(_) if self.room.all == 0 => self.omit(at),
            Observation::Tmc(seen) => {
                self.keep(ue, at, Entry::Tmc { pdu: seen.record.into(), request: seen.request });
                self.state(ue, at, seen.state);
            }
            Observation::Command(line) => self.keep(ue, at, Entry::Command(line.chars().take(MAX_COMMAND).collect())),
            Observation::RunBegan(number) if self.room.all > 0 => self.begin_run(ue, at, number),
            Observation::RunEnded(run) => self.ended.push_back(*run),
            Observation::Identified(imsi) if self.room.all > 0 => {
                self.transcript.ues.entry(ue).or_default().imsi = Some(imsi);
            }
            Observation::SameAs(earlier) => self.merge(ue, earlier),
            Observation::Gone if self.transcript.ues.get(&ue).is_some_and(|timeline| timeline.entries.is_empty()) => {
                self.transcript.ues.remove(&ue);
            }
            _ if self.scope == Scope::Tmc => {}
            Observation::Nas(record) if record.copy_of.is_none() => self.context(ue, at, || Entry::Nas {
                pdu: record.into(),
                name: record.name(),
                inner: record.message.and_then(|message| message.inner),
                fields: record.message.iter().flat_map(|message| message.fields()).collect(),
            }),
            Observation::Rrc(message) => {
                self.context(ue, at, || Entry::Rrc { direction: message.direction, name: message.name });
            }
            Observation::State(state) => self.state(ue, at, state),
            Observation::Looped { sent } => self.packet(ue, at, Entry::Looped { sent }),
            Observation::Packet(outcome) if outcome != Outcome::Returned => self.packet(ue, at, Entry::Packet(outcome)),
            _ => {}
        }
    }
}
