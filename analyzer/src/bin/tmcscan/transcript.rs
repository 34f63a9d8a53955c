//! What each UE did, kept for the reports that draw it.

use std::collections::BTreeMap;

use tmc_analyzer::dissector::security::Integrity;
use tmc_analyzer::dissector::{Carrier, Direction, Imsi, NasRecord, Stamp, UeId};
use tmc_analyzer::{Observation, Observer, UeState};

/// One NAS or TMC message.
#[derive(Clone, Debug)]
pub struct Pdu {
    pub carrier: Carrier,
    pub direction: Option<Direction>,
    pub pdu: Box<[u8]>,
    pub plaintext: Option<Box<[u8]>>,
    pub integrity: Integrity,
    pub inferred: bool,
}

#[derive(Clone, Debug)]
pub enum Entry {
    /// `tmc::Message::decode` of the plaintext gives its name and fields.
    Tmc {
        pdu: Pdu,
        request: Option<Stamp>,
    },
    /// `name` is `None` where it stayed unreadable.
    Nas {
        pdu: Pdu,
        name: Option<&'static str>,
        inner: Option<&'static str>,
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
}

#[derive(Clone, Debug, Default)]
pub struct Transcript {
    pub ues: BTreeMap<UeId, Timeline>,
    /// Messages left out because the transcript was full.
    pub omitted: u64,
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

impl Scope {
    /// The most entries that are kept of one capture.
    fn limit(self) -> usize {
        match self {
            Self::Nothing => 0,
            Self::Tmc => 1_000,
            Self::Everything => 100_000,
        }
    }
}

/// Looped packets come by the million, so they may take only this many of the entries.
const MAX_LOOPED: usize = 20_000;

/// Builds a [`Transcript`].
pub struct Recorder {
    scope: Scope,
    entries: usize,
    looped: usize,
    transcript: Transcript,
}

impl Recorder {
    pub fn new(scope: Scope) -> Self {
        Self { scope, entries: 0, looped: 0, transcript: Transcript::default() }
    }

    pub fn finish(mut self) -> Transcript {
        self.transcript.ues.retain(|_, timeline| !timeline.entries.is_empty());
        self.transcript
    }

    fn keep(&mut self, ue: UeId, at: Stamp, entry: impl FnOnce() -> Entry) {
        if self.entries < self.scope.limit() {
            self.entries += 1;
            self.transcript.ues.entry(ue).or_default().entries.push((at, entry()));
        } else {
            self.transcript.omitted += 1;
        }
    }
}

impl From<&NasRecord<'_>> for Pdu {
    fn from(record: &NasRecord<'_>) -> Self {
        Self {
            carrier: record.carrier,
            direction: record.direction,
            pdu: record.pdu.into(),
            plaintext: record.plaintext.map(Box::from),
            integrity: record.integrity,
            inferred: record.inferred,
        }
    }
}

impl Observer for Recorder {
    fn observe(&mut self, ue: UeId, at: Stamp, observation: Observation<'_>) {
        let has_room = self.entries < self.scope.limit();
        match observation {
            _ if self.scope == Scope::Nothing => {}
            Observation::Tmc(seen) => {
                self.keep(ue, at, || Entry::Tmc { pdu: seen.record.into(), request: seen.request })
            }
            Observation::Identified(imsi) if has_room => self.transcript.ues.entry(ue).or_default().imsi = Some(imsi),
            Observation::SameAs(earlier) => {
                if let Some(timeline) = self.transcript.ues.remove(&ue) {
                    let into = self.transcript.ues.entry(earlier).or_default();
                    into.imsi = into.imsi.or(timeline.imsi);
                    into.entries.extend(timeline.entries);
                }
            }
            Observation::Gone if self.transcript.ues.get(&ue).is_some_and(|timeline| timeline.entries.is_empty()) => {
                self.transcript.ues.remove(&ue);
            }
            _ if self.scope == Scope::Tmc => {}
            Observation::Nas(record) if record.copy_of.is_none() => self.keep(ue, at, || Entry::Nas {
                pdu: record.into(),
                name: record.name(),
                inner: record.message.and_then(|message| message.inner),
            }),
            Observation::Rrc(message) => {
                self.keep(ue, at, || Entry::Rrc { direction: message.direction, name: message.name })
            }
            Observation::State(state) if has_room => self.keep(ue, at, || Entry::State(state)),
            Observation::Looped { sent } if has_room && self.looped < MAX_LOOPED => {
                self.looped += 1;
                self.keep(ue, at, || Entry::Looped { sent });
            }
            _ => {}
        }
    }
}
