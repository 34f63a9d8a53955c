//! What became of the packets of a loop.

use std::collections::BTreeMap;

use crate::Rule;

/// What became of one packet.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Outcome {
    /// It came back as clause 5.4 of TS 36.509 says.
    Returned,
    /// The capture shows this reason why a conforming UE need not return it.
    Excused(&'static str),
    /// It breaks this rule.
    Faulty(Rule),
    /// The capture cannot tell, for this reason.
    Unjudged(&'static str),
}

impl Outcome {
    /// `returned`, `excused`, `faulty` or `unjudged`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Returned => "returned",
            Self::Excused(_) => "excused",
            Self::Faulty(_) => "faulty",
            Self::Unjudged(_) => "unjudged",
        }
    }

    /// Why it is excused or unjudged, or the name of the rule that it breaks.
    pub fn reason(self) -> Option<&'static str> {
        match self {
            Self::Returned => None,
            Self::Excused(reason) | Self::Unjudged(reason) => Some(reason),
            Self::Faulty(rule) => Some(rule.name()),
        }
    }
}

/// How many packets had each [`Outcome`]. An uplink packet that returns no downlink one is a packet of its own.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Outcomes {
    /// Those that came back rightly.
    pub returned: u64,
    /// Those that need not come back.
    pub excused: u64,
    /// Those that break a rule.
    pub faulty: u64,
    /// Those of which the capture cannot tell.
    pub unjudged: u64,
    /// The excused ones, by reason.
    pub excused_because: BTreeMap<&'static str, u64>,
    /// The unjudged ones, by reason.
    pub unjudged_because: BTreeMap<&'static str, u64>,
}

impl Outcomes {
    pub(crate) fn add(&mut self, outcome: Outcome, packets: u64) {
        match outcome {
            Outcome::Returned => self.returned += packets,
            Outcome::Faulty(_) => self.faulty += packets,
            Outcome::Excused(reason) => {
                self.excused += packets;
                *self.excused_because.entry(reason).or_default() += packets;
            }
            Outcome::Unjudged(reason) => {
                self.unjudged += packets;
                *self.unjudged_because.entry(reason).or_default() += packets;
            }
        }
    }

    pub(crate) fn add_all(&mut self, other: &Self) {
        self.returned += other.returned;
        self.faulty += other.faulty;
        other.excused_because.iter().for_each(|(reason, &packets)| self.add(Outcome::Excused(reason), packets));
        other.unjudged_because.iter().for_each(|(reason, &packets)| self.add(Outcome::Unjudged(reason), packets));
    }
}
