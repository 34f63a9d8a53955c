//! What each UE did, kept for the reports that draw it.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use tmc_analyzer::dissector::nas::SecurityHeader;
use tmc_analyzer::dissector::security::Integrity;
use tmc_analyzer::dissector::{Carrier, Direction, Imsi, NasRecord, Stamp, System, UeId, tmc};
use tmc_analyzer::{Observation, Observer, UeState};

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
}

#[derive(Clone, Debug, Default)]
pub struct Timeline {
    pub imsi: Option<Imsi>,
    pub entries: Vec<(Stamp, Entry)>,
    has_tmc: bool,
    /// The last state among the entries.
    state: UeState,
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
}

/// How much to keep.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Scope {
    #[default]
    Nothing,
    /// TMC messages.
    Tmc,
    /// Every message, state change and looped packet.
    Everything,
}

/// The most entries that are kept for the text report.
const MAX_LISTED: usize = 1_000;
/// The entries that are kept for drawing: a capture's share of the run's, within these bounds.
const DRAWN_PER_CAPTURE: RangeInclusive<usize> = 1_000..=100_000;
const DRAWN_PER_RUN: usize = 500_000;

/// Builds a [`Transcript`].
///
/// A long capture is mostly other signalling and looped packets. They may take half and a fifth of
/// the entries, so that room is left for TMC.
pub struct Recorder {
    scope: Scope,
    room: usize,
    room_for_context: usize,
    room_for_packets: usize,
    transcript: Transcript,
}

impl Recorder {
    /// A recorder for one of a run's `captures`.
    pub fn new(scope: Scope, captures: usize) -> Self {
        let room = match scope {
            Scope::Nothing => 0,
            Scope::Tmc => MAX_LISTED,
            Scope::Everything => {
                (DRAWN_PER_RUN / captures.max(1)).clamp(*DRAWN_PER_CAPTURE.start(), *DRAWN_PER_CAPTURE.end())
            }
        };
        Self { scope, room, room_for_context: room / 2, room_for_packets: room / 5, transcript: Transcript::default() }
    }

    pub fn finish(mut self) -> Transcript {
        self.transcript.ues.retain(|_, timeline| !timeline.entries.is_empty());
        self.transcript
    }

    fn keep(&mut self, ue: UeId, at: Stamp, entry: Entry) {
        self.room -= 1;
        let timeline = self.transcript.ues.entry(ue).or_default();
        timeline.has_tmc |= matches!(entry, Entry::Tmc { .. });
        timeline.entries.push((at, entry));
    }

    fn omit(&mut self, at: Stamp) {
        self.transcript.omitted += 1;
        self.transcript.first_omitted.get_or_insert(at.frame);
    }

    fn context(&mut self, ue: UeId, at: Stamp, entry: impl FnOnce() -> Entry) {
        if self.room.min(self.room_for_context) == 0 {
            return self.omit(at);
        }
        self.room_for_context -= 1;
        self.keep(ue, at, entry());
    }

    fn state(&mut self, ue: UeId, at: Stamp, state: UeState) {
        let has_tmc = self.transcript.ues.get(&ue).is_some_and(|timeline| timeline.has_tmc);
        if self.scope == Scope::Everything && self.room > 0 && (has_tmc || self.room_for_context > 0) {
            let timeline = self.transcript.ues.entry(ue).or_default();
            if std::mem::replace(&mut timeline.state, state) != state {
                self.room_for_context -= usize::from(!has_tmc);
                self.keep(ue, at, Entry::State(state));
            }
        }
    }

    fn merge(&mut self, ue: UeId, earlier: UeId) {
        let Some(timeline) = self.transcript.ues.remove(&ue) else { return };
        let into = self.transcript.ues.entry(earlier).or_default();
        into.imsi = into.imsi.or(timeline.imsi);
        into.has_tmc |= timeline.has_tmc;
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
            Observation::Tmc(_) if self.room == 0 => self.omit(at),
            Observation::Tmc(seen) => {
                self.keep(ue, at, Entry::Tmc { pdu: seen.record.into(), request: seen.request });
                self.state(ue, at, seen.state);
            }
            Observation::Identified(imsi) if self.room > 0 => {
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
            Observation::Looped { .. } if self.room.min(self.room_for_packets) == 0 => {
                self.transcript.omitted_packets += 1;
            }
            Observation::Looped { sent } => {
                self.room_for_packets -= 1;
                self.keep(ue, at, Entry::Looped { sent });
            }
            _ => {}
        }
    }
}
