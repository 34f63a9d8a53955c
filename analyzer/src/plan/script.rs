//! What a plan asks of one UE: a tree of steps.

use std::fmt;
use std::time::Duration;

use tmc_dissector::Direction;

use super::message::Message;
use super::name::Name;
use super::pattern::Pattern;

/// The steps that some UEs must each go through.
#[derive(Debug, Default)]
pub(super) struct Script {
    /// How many UEs.
    pub ues: u32,
    pub root: Node,
    /// The leaves of `root`, in the order of the verdict table.
    pub steps: Vec<Step>,
    /// The messages of which every one must be a step.
    pub exact: Vec<Name>,
    /// The messages that fail a run when they come out of turn.
    pub named: Vec<(Name, Option<Direction>)>,
    /// The messages that may come at any time.
    pub ignored: Vec<Name>,
    /// The steps that are [`Presence::Never`].
    pub never: Vec<usize>,
    /// Whether any step has a time limit.
    pub timed: bool,
}

impl Script {
    pub fn names(&self, message: &Message<'_>) -> bool {
        self.named.iter().any(|&(name, direction)| name.fits(message) && message.goes(direction))
    }

    pub fn is_exact_for(&self, message: &Message<'_>) -> bool {
        self.exact.iter().any(|name| name.fits(message))
    }

    pub fn ignores(&self, message: &Message<'_>) -> bool {
        self.ignored.iter().any(|name| name.fits(message))
    }
}

/// A step or a group of them.
#[derive(Debug, Default)]
pub(super) struct Node {
    pub shape: Shape,
    pub repeat: Repeat,
    pub optional: bool,
}

impl Node {
    pub fn once(shape: Shape) -> Self {
        Self { shape, ..Self::default() }
    }

    pub fn may_be_left_out(&self) -> bool {
        self.optional || self.repeat.min == 0
    }
}

#[derive(Debug)]
pub(super) enum Shape {
    /// An index into [`Script::steps`].
    Step(usize),
    /// With `overlap`, the first member may come for later rounds before this one is over.
    Sequence {
        members: Vec<Node>,
        overlap: bool,
    },
    OneOf(Vec<Node>),
    AnyOrder(Vec<Node>),
}

impl Default for Shape {
    fn default() -> Self {
        Self::Sequence { members: Vec::new(), overlap: false }
    }
}

/// How many times in a row.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Repeat {
    pub min: u32,
    pub max: Option<u32>,
}

impl Repeat {
    pub fn is_once(self) -> bool {
        self == Self::default()
    }

    pub fn allows_more_than(self, rounds: u32) -> bool {
        self.max.is_none_or(|max| rounds < max)
    }
}

impl Default for Repeat {
    fn default() -> Self {
        Self { min: 1, max: Some(1) }
    }
}

impl fmt::Display for Repeat {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.min, self.max) {
            (0, None) => write!(f, "any number of times"),
            (1, None) => write!(f, "once or more"),
            (min, None) => write!(f, "{min} times or more"),
            (min, Some(max)) if min == max => write!(f, "{min} times"),
            (min, Some(max)) => write!(f, "{min} to {max} times"),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Presence {
    Required,
    /// It, or a group that holds it, may be left out.
    Optional,
    /// It must not come between its neighbours.
    Forbidden,
    /// It must not come at all.
    Never,
    /// A last row, which forbids further messages of a name that the script is exact for.
    End,
}

impl Presence {
    pub fn forbids(self) -> bool {
        !matches!(self, Self::Required | Self::Optional)
    }
}

/// One message, and one row of the verdict table.
#[derive(Debug)]
pub(super) struct Step {
    pub label: String,
    pub pattern: Pattern,
    pub presence: Presence,
    pub repeat: Repeat,
    /// Both limits run from the step that was met before it.
    pub within: Option<Duration>,
    pub not_before: Option<Duration>,
}

impl Step {
    /// A step that comes once, at any time.
    pub fn new(label: String, pattern: Pattern, presence: Presence) -> Self {
        Self { label, pattern, presence, repeat: Repeat::default(), within: None, not_before: None }
    }

    /// Whether it repeats up to a limit, so that one more of its messages is a fault.
    pub fn is_counted(&self) -> bool {
        !self.repeat.is_once() && self.repeat.max.is_some()
    }

    /// The step in words, with or without the RRC message around its NAS.
    pub fn describe(&self, with_carrier: bool) -> String {
        let message = match self.pattern.carrier {
            Some(carrier) if with_carrier => format!("{carrier} with {}", self.pattern),
            _ => self.pattern.to_string(),
        };
        let mut parts = vec![match self.presence {
            Presence::Required => message,
            Presence::Optional => format!("{message}, optional"),
            Presence::Forbidden => format!("no {message}"),
            Presence::Never => format!("no {message} at any time"),
            Presence::End => format!("no further {message}"),
        }];
        parts.extend((!self.repeat.is_once()).then(|| self.repeat.to_string()));
        parts.extend(self.not_before.map(|limit| format!("not before {}", Seconds(limit))));
        parts.extend(self.within.map(|limit| format!("within {}", Seconds(limit))));
        parts.join(", ")
    }
}

/// A duration that displays in seconds.
pub(super) struct Seconds(pub Duration);

impl fmt::Display for Seconds {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} s", self.0.as_nanos() as f64 / 1e9)
    }
}
