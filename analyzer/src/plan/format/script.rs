//! What a plan asks of one UE: a tree of steps.

use std::fmt;
use std::time::Duration;

use tmc_dissector::Direction;

use super::field::Subject;
use super::name::Name;
use super::pattern::Pattern;
use crate::plan::stream::Message;

/// The steps that some UEs must each go through.
#[derive(Debug, Default)]
pub(crate) struct Script {
    /// How many UEs.
    pub ues: u32,
    pub root: Node,
    /// The leaves of `root`, in the order of the verdict table.
    pub steps: Vec<Step>,
    /// The messages of which every one must be a step.
    pub exact: Vec<Name>,
    /// The messages that fail a branch when they come out of turn.
    pub named: Vec<(Name, Option<Direction>)>,
    /// The messages that may come at any time.
    pub ignored: Vec<Name>,
    /// The steps that are [`Presence::Never`].
    pub never: Vec<usize>,
    /// Whether any step has a time limit.
    pub timed: bool,
    /// The names of the variables that its steps bind.
    pub variables: Vec<String>,
}

impl Script {
    /// Whether it only forbids, so that any bystander would meet it.
    pub fn only_forbids(&self) -> bool {
        self.steps.iter().all(|step| step.presence.forbids())
    }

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
pub(crate) struct Node {
    pub shape: Shape,
    pub repeat: Repeat,
    pub optional: Optional,
}

/// When a node may be left out.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Optional {
    #[default]
    Never,
    Always,
    /// Where the run ends in a switch-off before it.
    AtSwitchOff,
}

impl Node {
    pub fn once(shape: Shape) -> Self {
        Self { shape, ..Self::default() }
    }

    pub fn may_be_left_out(&self, switched_off: bool) -> bool {
        self.repeat.min == 0
            || self.optional == Optional::Always
            || (switched_off && self.optional == Optional::AtSwitchOff)
    }

    /// Whether any run that ends in a switch-off could fail it.
    pub fn asks_something(&self) -> bool {
        !self.may_be_left_out(true)
            && match &self.shape {
                Shape::Step(_) => true,
                Shape::Sequence { members, .. } | Shape::AnyOrder(members) => members.iter().any(Self::asks_something),
                Shape::OneOf(members) => members.iter().all(Self::asks_something),
            }
    }

    /// The step that it is, where that comes exactly once.
    pub fn single_step(&self) -> Option<usize> {
        match self.shape {
            Shape::Step(step) if self.optional == Optional::Never && self.repeat.is_once() => Some(step),
            _ => None,
        }
    }
}

#[derive(Debug)]
pub(crate) enum Shape {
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
pub(crate) struct Repeat {
    pub min: u32,
    pub max: Option<u32>,
    /// Whether the count is that of the PDN connections which the UE took from S1 mode.
    pub per_pdn: bool,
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
        Self { min: 1, max: Some(1), per_pdn: false }
    }
}

impl fmt::Display for Repeat {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.min, self.max) {
            _ if self.per_pdn => write!(f, "once for each PDN connection"),
            (0, None) => write!(f, "any number of times"),
            (1, None) => write!(f, "once or more"),
            (min, None) => write!(f, "{min} times or more"),
            (min, Some(max)) if min == max => write!(f, "{min} times"),
            (min, Some(max)) => write!(f, "{min} to {max} times"),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Presence {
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
pub(crate) struct Step {
    pub label: String,
    pub pattern: Pattern,
    pub presence: Presence,
    pub repeat: Repeat,
    /// Both limits run from the step that was met before it.
    pub within: Option<Duration>,
    pub not_before: Option<Duration>,
    /// The variables that it gives a value, and the fields that have it.
    pub binds: Vec<(usize, Subject)>,
    /// The fields that must have another value each time that it is met.
    pub distinct: Vec<Subject>,
    /// Whether it begins the rounds of an overlapping sequence, so that its values wait for their round.
    pub overlaps: bool,
    /// Whether it must be met once for each PDN connection.
    pub per_pdn: bool,
    /// Whether a switch-off can take its place.
    pub optional_at_switch_off: bool,
    /// Whether it is left out, with no doubt, where the capture shows no RRC.
    pub only_if_shown: bool,
}

impl Step {
    /// A step that comes once, at any time.
    pub fn new(label: String, pattern: Pattern, presence: Presence) -> Self {
        Self {
            label,
            pattern,
            presence,
            repeat: Repeat::default(),
            within: None,
            not_before: None,
            binds: Vec::new(),
            distinct: Vec::new(),
            overlaps: false,
            per_pdn: false,
            optional_at_switch_off: false,
            only_if_shown: false,
        }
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
pub(crate) struct Seconds(pub Duration);

impl fmt::Display for Seconds {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} s", self.0.as_nanos() as f64 / 1e9)
    }
}
