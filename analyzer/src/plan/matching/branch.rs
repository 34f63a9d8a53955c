//! One way through a script, and the steps met on it so far.

use std::time::Duration;

use tmc_dissector::{Direction, Stamp};

use super::automaton::StateId;
use super::bindings::Bindings;
use crate::plan::format::{Seconds, Shown, Step};

const NO_RRC: &str = "the capture does not show RRC here (add :rrc=false to the plan's name to leave RRC out)";

pub(crate) const THE_END: u64 = u64::MAX;

/// Why the capture cannot show a step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Doubt {
    Rrc,
    /// The NAS message was seen, but not the RRC message around it.
    Carrier,
    Gap(u64),
    NoTime,
    /// Its time limit runs from a step that was not seen.
    NoReference,
    /// A field may lie in octets whose layout is not known.
    Undecoded,
    Access,
    PowerOff,
    CaptureStarts,
    CaptureEnds,
}

impl Doubt {
    pub fn of(shown: Shown) -> Option<Self> {
        match shown {
            Shown::All => None,
            Shown::NotCarrier => Some(Self::Carrier),
            Shown::NotField => Some(Self::Undecoded),
            Shown::NotAccess => Some(Self::Access),
            Shown::NotPowerOff => Some(Self::PowerOff),
        }
    }

    pub fn explain(self) -> String {
        match self {
            Self::Rrc | Self::Carrier => NO_RRC.into(),
            Self::Gap(frame) => format!("a message is unreadable or missing at frame {frame}"),
            Self::NoTime => "the capture has no usable times here".into(),
            Self::NoReference => "its time limit runs from a step that the capture does not show".into(),
            Self::Undecoded => "a field that the step tests lies in octets whose layout is not known".into(),
            Self::Access => "the capture does not show whether the access is 3GPP or not".into(),
            Self::PowerOff => "the capture does not show whether the UE lost its power here".into(),
            Self::CaptureStarts => "the capture starts too late to show it".into(),
            Self::CaptureEnds => "the capture ends too early to tell".into(),
        }
    }
}

/// What became of one step.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct StepRecord {
    /// How often it was met, or for a forbidden step, kept.
    pub count: u32,
    pub first_frame: Option<u64>,
    /// For a forbidden step, the frame up to which it holds, which is [`THE_END`] where no step follows.
    pub last_frame: u64,
    pub doubt: Option<Doubt>,
}

/// A message that is no step.
#[derive(Clone, Debug)]
pub(crate) struct Sighting {
    pub frame: u64,
    pub text: String,
}

/// A forbidden step's message came, or may have.
pub(crate) type Breach = Result<Sighting, Doubt>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Phase {
    /// No step has been met. The branch passes over everything, and starts the others.
    Waiting,
    Begun,
    /// Only the forbidden steps at the end are still open.
    Over,
}

#[derive(Clone, Debug)]
pub(crate) struct Branch {
    pub state: StateId,
    pub phase: Phase,
    /// Indexed by step, as far as any was reached.
    records: Vec<StepRecord>,
    /// The messages that met steps.
    pub seen: u32,
    /// The times that a step was left in doubt.
    pub doubts: u32,
    /// The last message that met a step.
    pub last: Option<Stamp>,
    /// The step that it met. In a waiting branch, the step that the last message started another branch at.
    pub last_step: Option<usize>,
    /// The frame of the last NAS or TMC message that met a step.
    pub last_nas: u64,
    /// Whether a step has gone unseen since `last`.
    pub blurred: bool,
    /// The first gap in each direction since `last`.
    pub gaps: [Option<u64>; 2],
    /// The first gap of all.
    pub first_gap: Option<u64>,
    /// Whether it began before the capture did.
    pub joined_late: bool,
    /// Whether it has passed over a modem's record of a message, to take the copy that RRC carries.
    pub awaits_copy: bool,
    /// What came next after `last`, and whether it has the layer and the direction that are due.
    pub instead: Option<(Sighting, bool)>,
    pub breaches: Vec<(usize, Breach)>,
    pub bindings: Bindings,
}

impl Branch {
    pub fn new() -> Self {
        Self {
            state: StateId::START,
            phase: Phase::Waiting,
            records: Vec::new(),
            seen: 0,
            doubts: 0,
            last: None,
            last_step: None,
            last_nas: 0,
            blurred: false,
            gaps: [None; 2],
            first_gap: None,
            joined_late: false,
            awaits_copy: false,
            instead: None,
            breaches: Vec::new(),
            bindings: Bindings::default(),
        }
    }

    pub fn record_of(&self, step: usize) -> StepRecord {
        self.records.get(step).copied().unwrap_or_default()
    }

    /// Records one more round of a step.
    pub fn record(&mut self, step: usize, frame: Option<u64>, last_frame: u64, doubt: Option<Doubt>) {
        if self.records.len() <= step {
            self.records.resize(step + 1, StepRecord::default());
        }
        let record = &mut self.records[step];
        // A doubt about the carrier alone would show the NAS message as passed.
        let doubt_kept = record.doubt.filter(|&kept| kept != Doubt::Carrier).or(doubt).or(record.doubt);
        let count = record.count.saturating_add(1);
        *record = StepRecord { count, first_frame: record.first_frame.or(frame), last_frame, doubt: doubt_kept };
        self.doubts = self.doubts.saturating_add(doubt.is_some().into());
    }

    /// The time from the last step to `at`, where both have times.
    pub fn elapsed(&self, at: Stamp) -> Option<Duration> {
        at.since(self.last?)
    }

    /// Judges the time at which a step's message came.
    pub fn timing(&self, step: &Step, at: Stamp, blurred: bool) -> Result<Option<Doubt>, String> {
        if step.within.or(step.not_before).is_none() {
            return Ok(None);
        }
        if self.last.is_none() {
            return Ok(blurred.then_some(Doubt::NoReference));
        }
        let Some(elapsed) = self.elapsed(at) else { return Ok(Some(Doubt::NoTime)) };
        let late = step.within.is_some_and(|limit| elapsed > limit);
        if step.not_before.is_some_and(|limit| elapsed < limit) {
            Err(format!("it came after only {}", Seconds(elapsed)))
        } else if blurred && (late || step.not_before.is_some()) {
            Ok(Some(Doubt::NoReference))
        } else if late {
            Err(format!("it came after {}", Seconds(elapsed)))
        } else {
            Ok(None)
        }
    }

    pub fn breach(&self, step: usize) -> Option<&Breach> {
        self.breaches.iter().find(|(breached, _)| *breached == step).map(|(_, breach)| breach)
    }

    /// Keeps the first breach of a step, or the first certain one.
    pub fn add_breach(&mut self, step: usize, breach: Breach) {
        match self.breaches.iter_mut().find(|(breached, _)| *breached == step) {
            Some((_, kept)) if kept.is_err() && breach.is_ok() => *kept = breach,
            Some(_) => {}
            None => self.breaches.push((step, breach)),
        }
    }

    /// A gap since the last step that could hide a message going this way.
    pub fn gap(&self, direction: Option<Direction>) -> Option<u64> {
        direction.map_or(self.gaps[0].or(self.gaps[1]), |direction| self.gaps[direction as usize])
    }

    /// Whether every further message would do the same to both branches.
    pub fn has_same_future(&self, other: &Self, timed: bool) -> bool {
        let key = |(step, breach): &(usize, Breach)| (*step, breach.is_ok());
        (self.state, self.phase, self.awaits_copy) == (other.state, other.phase, other.awaits_copy)
            && self.bindings == other.bindings
            && (!timed || self.last == other.last)
            && self.breaches.iter().map(key).eq(other.breaches.iter().map(key))
    }
}
