//! A captured frame and its place in time.

use std::time::Duration;

use crate::{Direction, System};

/// Nanoseconds since the Unix epoch.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Time(pub i64);

impl Time {
    /// The time from `earlier` to this one, or `None` where the clock ran backwards.
    pub fn since(self, earlier: Time) -> Option<Duration> {
        (self >= earlier).then(|| Duration::from_nanos(self.0.abs_diff(earlier.0)))
    }
}

/// Where and when something was seen.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Stamp {
    /// The frame number, from 1 as in Wireshark. In a text log, the line number.
    pub frame: u64,
    /// `None` where the input records no time.
    pub time: Option<Time>,
}

impl Stamp {
    /// The time from `earlier` to this stamp, where both have one and it runs forwards.
    pub fn since(self, earlier: Stamp) -> Option<Duration> {
        self.time?.since(earlier.time?)
    }

    /// Whether the two lie no more than `span` apart, either way round, as far as their times tell.
    pub(crate) fn is_within(self, span: Duration, other: Stamp) -> bool {
        self.time.zip(other.time).is_none_or(|(one, other)| u128::from(one.0.abs_diff(other.0)) <= span.as_nanos())
    }
}

/// A pcap link type number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct LinkType(pub u16);

/// What a frame's first octet is the start of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Framing {
    /// A record of a capture file.
    Link(LinkType),
    /// One NAS PDU that something else has unwrapped, such as a text log or Wireshark.
    Nas {
        /// `None` lets the PDU's first octet decide.
        system: Option<System>,
        /// `None` lets the message type decide.
        direction: Option<Direction>,
    },
}

/// One record of a capture.
#[derive(Clone, Copy, Debug)]
pub struct Frame<'a> {
    /// Its number and time.
    pub at: Stamp,
    /// How to read `data`.
    pub framing: Framing,
    /// The captured octets.
    pub data: &'a [u8],
    /// Its length before any snap length cut it.
    pub wire_len: usize,
}
