//! One way through a script: the steps met so far, and the verdict table that they make.

use std::time::Duration;

use tmc_dissector::{Direction, Stamp};

use super::automaton::StateId;
use super::script::{Script, Seconds, Step};
use super::{StepOutcome, StepVerdict};
use crate::Verdict;

const NO_RRC: &str = "the capture does not show RRC here (add :rrc=false to the plan's name to leave RRC out)";
pub(super) const DAMAGED: &str = "the capture is damaged, so a message may be missing from it";

pub(super) const THE_END: u64 = u64::MAX;

/// Why the capture cannot show a step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Doubt {
    Rrc,
    /// The NAS message was seen, but not the RRC message around it.
    Carrier,
    Gap(u64),
    NoTime,
    /// Its time limit runs from a step that was not seen.
    NoReference,
    /// A field may lie in octets whose layout is not known.
    Undecoded,
    CaptureStarts,
    CaptureEnds,
}

impl Doubt {
    pub fn explain(self) -> String {
        match self {
            Self::Rrc | Self::Carrier => NO_RRC.into(),
            Self::Gap(frame) => format!("a message is unreadable or missing at frame {frame}"),
            Self::NoTime => "the capture has no usable times here".into(),
            Self::NoReference => "its time limit runs from a step that the capture does not show".into(),
            Self::Undecoded => "a field that the step tests lies in octets whose layout is not known".into(),
            Self::CaptureStarts => "the capture starts too late to show it".into(),
            Self::CaptureEnds => "the capture ends too early to tell".into(),
        }
    }
}

/// What became of one step.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Mark {
    /// How often it was met, or for a forbidden step, kept.
    pub count: u32,
    pub first_frame: Option<u64>,
    /// For a forbidden step, the frame up to which it holds, which is [`THE_END`] where no step follows.
    pub last_frame: u64,
    pub doubt: Option<Doubt>,
}

/// A message that is no step.
#[derive(Clone, Debug)]
pub(super) struct Sighting {
    pub frame: u64,
    pub text: String,
}

/// A forbidden step's message came, or may have.
pub(super) type Breach = Result<Sighting, Doubt>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Phase {
    /// No step has been met. The run passes over everything, and starts the others.
    Waiting,
    Begun,
    /// Only the forbidden steps at the end are still open.
    Over,
}

#[derive(Clone, Debug)]
pub(super) struct Run {
    pub state: StateId,
    pub phase: Phase,
    /// Indexed by step, as far as any was reached.
    marks: Vec<Mark>,
    /// The messages that met steps.
    pub seen: u32,
    /// The times that a step was left in doubt.
    pub doubts: u32,
    /// The last message that met a step.
    pub last: Option<Stamp>,
    /// The step that it met. In a waiting run, the step that the last message started another run at.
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
}

impl Run {
    pub fn new() -> Self {
        Self {
            state: StateId::START,
            phase: Phase::Waiting,
            marks: Vec::new(),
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
        }
    }

    pub fn mark(&self, step: usize) -> Mark {
        self.marks.get(step).copied().unwrap_or_default()
    }

    /// Records one more round of a step.
    pub fn record(&mut self, step: usize, frame: Option<u64>, last_frame: u64, doubt: Option<Doubt>) {
        if self.marks.len() <= step {
            self.marks.resize(step + 1, Mark::default());
        }
        let mark = &mut self.marks[step];
        // A doubt about the carrier alone would show the NAS message as passed.
        let doubt_kept = mark.doubt.filter(|&kept| kept != Doubt::Carrier).or(doubt).or(mark.doubt);
        let count = mark.count.saturating_add(1);
        *mark = Mark { count, first_frame: mark.first_frame.or(frame), last_frame, doubt: doubt_kept };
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

    /// Whether every further message would do the same to both runs.
    pub fn has_same_future(&self, other: &Self, timed: bool) -> bool {
        let key = |(step, breach): &(usize, Breach)| (*step, breach.is_ok());
        (self.state, self.phase, self.awaits_copy) == (other.state, other.phase, other.awaits_copy)
            && (!timed || self.last == other.last)
            && self.breaches.iter().map(key).eq(other.breaches.iter().map(key))
    }
}

/// The step at which a run stopped.
#[derive(Clone, Debug)]
pub(super) struct Stop {
    pub step: usize,
    /// Whether the capture shows it for certain.
    pub certain: bool,
    /// Whether the step's own message came, with something wrong in it.
    pub near: bool,
    /// The frame that stopped it, or `None` where the step never came.
    pub decided_at: Option<u64>,
    /// The frame to show.
    pub frame: Option<u64>,
    pub detail: String,
}

/// A run that is over.
#[derive(Clone, Debug)]
pub(super) struct Ending {
    pub run: Run,
    /// `None` where it reached the end of the script.
    pub stop: Option<Stop>,
}

impl Ending {
    pub fn verdict(&self) -> Verdict {
        match &self.stop {
            Some(stop) if stop.certain => Verdict::Fail,
            None if self.run.doubts == 0 => Verdict::Pass,
            _ => Verdict::Inconclusive,
        }
    }

    /// How near it came to meeting the script. The greater is the nearer.
    pub fn nearness(&self) -> impl Ord + use<> {
        let verdict = self.verdict();
        let doubts = i64::from(self.run.doubts);
        let doubts = if self.stop.is_some() { doubts } else { -doubts };
        // The tail of an earlier run says less than a later one that went further.
        let whole = self.stop.is_none() && !self.run.joined_late;
        let near = self.stop.as_ref().is_none_or(|stop| stop.near);
        (verdict == Verdict::Pass, whole, self.run.seen, self.stop.is_none(), near, doubts, verdict != Verdict::Fail)
    }

    /// The verdict table. In a `damaged` capture, messages may be missing after the last one seen.
    pub fn rows(&self, script: &Script, damaged: bool) -> Vec<StepOutcome> {
        let mut rows = Vec::new();
        for (index, step) in script.steps.iter().enumerate() {
            let mark = self.run.mark(index);
            let mut row = StepOutcome { frame: mark.first_frame, ..skipped(step) };
            if let Some(stop) = self.stop.as_ref().filter(|stop| stop.step == index) {
                let so_far = if mark.count > 0 && !step.presence.forbids() { times(mark.count) } else { String::new() };
                let so_far = if so_far.is_empty() { so_far } else { format!("met {so_far}; then ") };
                let damaged = damaged && stop.certain && stop.decided_at.is_none();
                row.verdict = if stop.certain && !damaged { StepVerdict::Fail } else { StepVerdict::Inconclusive };
                row.detail = format!("{so_far}{}", stop.detail);
                row.detail.extend(damaged.then(|| format!(", but {DAMAGED}")));
                row.frame = stop.frame;
            } else if let Some(doubt) = mark.doubt {
                (row.verdict, row.detail) = (StepVerdict::Inconclusive, doubt.explain());
                if let (Doubt::Carrier, Some(carrier)) = (doubt, step.pattern.carrier) {
                    rows.push(StepOutcome { expected: carrier.into(), frame: None, ..row.clone() });
                    (row.expected, row.verdict, row.detail) = (step.describe(false), StepVerdict::Pass, String::new());
                }
            } else if mark.count > 0 {
                row.verdict = StepVerdict::Pass;
                if damaged && mark.last_frame == THE_END {
                    (row.verdict, row.detail) = (StepVerdict::Inconclusive, DAMAGED.into());
                } else if mark.count > 1 && !step.presence.forbids() {
                    row.detail = format!("{}, up to frame {}", times(mark.count), mark.last_frame);
                }
            }
            rows.push(row);
        }
        rows
    }
}

fn times(count: u32) -> String {
    if count == 1 { "once".into() } else { format!("{count} times") }
}

/// The row of a step that was not reached.
pub(super) fn skipped(step: &Step) -> StepOutcome {
    StepOutcome {
        step: step.label.clone(),
        direction: step.pattern.direction,
        expected: step.describe(true),
        verdict: StepVerdict::Skipped,
        frame: None,
        detail: String::new(),
    }
}
