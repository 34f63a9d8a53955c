//! Puts views back in order that were merged from different clocks.
//!
//! A downlink message reaches one view first and an uplink message the other. Where one view is first both
//! ways, its clock is behind, and what it shows is held back by that much.

use std::collections::VecDeque;
use std::time::Duration;

use crate::transport::Payload;
use crate::{Carrier, Direction, Stamp, ran};

const COUNT: usize = 4;
/// In nanoseconds: a lead both ways that the order of writing explains, one that one direction alone shows to be
/// the clock's, and the most that is made up for.
const JITTER: i64 = 5_000_000;
const EVIDENT: i64 = 100_000_000;
const MAX_LEAD: Duration = Duration::from_millis(1500);
/// The most octets that are held. Past it, the oldest PDUs go on.
const MAX_OCTETS: usize = 32 << 20;

/// Which of the clocks a carrier's frames have.
pub(super) fn of_carrier(carrier: Carrier) -> u8 {
    match carrier {
        Carrier::S1ap | Carrier::Ngap => 0,
        Carrier::F1ap => 1,
        Carrier::Nas | Carrier::Rrc(_) => 2,
        _ => 3,
    }
}

fn of_payload(payload: &Payload<'_>) -> Option<usize> {
    let carrier = match payload {
        Payload::Ran { protocol: ran::Protocol::F1ap, .. } => Carrier::F1ap,
        Payload::Ran { .. } | Payload::GtpU { .. } => Carrier::Ngap,
        Payload::Logged { .. } => Carrier::Nas,
        Payload::Layer2 { .. } | Payload::Rls { .. } => Carrier::Rls,
        _ => return None,
    };
    Some(of_carrier(carrier).into())
}

pub(super) struct Held {
    pub at: Stamp,
    pub payload: Payload<'static>,
    pub octets: Box<[u8]>,
}

#[derive(Default)]
pub(super) struct Clocks {
    /// By how much the first index had the last message of each direction before the second had it.
    leads: [[[Option<i64>; 2]; COUNT]; COUNT],
    delays: [i64; COUNT],
    queues: [VecDeque<Held>; COUNT],
    /// The octets held, with each PDU's overhead.
    octets: usize,
}

impl Clocks {
    /// Two clocks have stamped one message.
    pub(super) fn compare(&mut self, direction: Direction, first: (u8, Stamp), second: (u8, Stamp)) {
        let (one, other) = (usize::from(first.0), usize::from(second.0));
        let Some((early, late)) = first.1.time.zip(second.1.time) else { return };
        if one == other || !first.1.is_within(MAX_LEAD, second.1) {
            return;
        }
        self.leads[one][other][direction as usize] = Some(late.0 - early.0);
        self.leads[other][one][direction as usize] = Some(early.0 - late.0);
        let proved = |leads: [Option<i64>; 2]| match leads {
            [Some(uplink), Some(downlink)] => Some(uplink.min(downlink)).filter(|&lead| lead > JITTER),
            [uplink, downlink] => uplink.or(downlink).filter(|&lead| lead > EVIDENT),
        };
        self.delays = self.leads.map(|leads| leads.into_iter().filter_map(proved).max().unwrap_or(0));
    }

    #[inline]
    pub(super) fn is_holding(&self) -> bool {
        self.octets > 0
    }

    /// Keeps a PDU where its clock is behind. Returns whether it does.
    #[inline]
    pub(super) fn hold(&mut self, at: Stamp, payload: Payload<'_>) -> bool {
        (self.is_holding() || self.delays != [0; COUNT]) && self.enqueue(at, payload)
    }

    #[cold]
    fn enqueue(&mut self, at: Stamp, payload: Payload<'_>) -> bool {
        let is_behind = |&clock: &usize| self.delays[clock] > 0 || !self.queues[clock].is_empty();
        let Some(clock) = of_payload(&payload).filter(is_behind) else { return false };
        let (payload, octets) = payload.replace_octets(&[]);
        self.octets += size_of::<Held>() + octets.len();
        self.queues[clock].push_back(Held { at, payload, octets: octets.into() });
        true
    }

    /// The next PDU that is due before `now`, or with `None` the next of all.
    pub(super) fn due(&mut self, now: Option<Stamp>) -> Option<Held> {
        let due = |clock: usize| {
            let at = self.queues[clock].front()?.at;
            Some((at.time.map_or(i64::MIN, |time| time.0.saturating_add(self.delays[clock])), clock, at))
        };
        let (time, clock, at) = (0..COUNT).filter_map(due).min_by_key(|&(time, ..)| time)?;
        let waits = |now: Stamp| now.time.is_some_and(|now| now.0 <= time) && now.is_within(MAX_LEAD, at);
        if self.octets <= MAX_OCTETS && now.is_some_and(waits) {
            return None;
        }
        self.queues[clock].pop_front().inspect(|held| self.octets -= size_of::<Held>() + held.octets.len())
    }
}
