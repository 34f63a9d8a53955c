//! What one UE's NAS sequence numbers show: a message that is missing, and a COUNT that is used twice.

use crate::nas::{Envelope, SecurityHeader};
use crate::security::Count;
use crate::{Direction, NasNote, System};

/// How far back a message can come that two views or streams have put out of order.
const DISORDER: u8 = 8;

/// The highest COUNT that a receiver has accepted.
#[derive(Clone, Copy)]
struct Accepted {
    count: Count,
    frame: u64,
    run: Option<u32>,
    /// Bit n for whether the COUNT that is n lower has been used.
    used: u8,
}

/// Where a message's COUNT puts it among those before it.
#[derive(Clone, Copy)]
pub(super) enum Place {
    Next,
    /// Another view or stream has shown a later message first.
    Late,
    Reused(NasNote),
}

#[derive(Default)]
pub(super) struct NasNumbers {
    /// The last sequence number in each direction.
    sequence: [Option<(System, u8)>; 2],
    accepted: [Option<Accepted>; 2],
    /// Whether the last new context was announced by a SECURITY MODE COMMAND that is not completed yet.
    is_commanded: bool,
}

impl NasNumbers {
    /// The COUNTs may start again.
    pub(super) fn restart(&mut self) {
        self.accepted = [None; 2];
    }

    /// The next sequence numbers can be any.
    pub(super) fn forget_sequence(&mut self) {
        self.sequence = [None; 2];
    }

    /// Whether a message with this header is the first that the capture shows of a new context.
    pub(super) fn starts_context(&mut self, header: SecurityHeader) -> bool {
        match header {
            SecurityHeader::NEW_CONTEXT => {
                self.is_commanded = true;
                true
            }
            SecurityHeader(4) => !std::mem::take(&mut self.is_commanded),
            _ => false,
        }
    }

    /// How many numbers before this message's are left out (TS 24.301 4.4.3.1).
    #[inline]
    pub(super) fn skipped(&mut self, direction: Direction, envelope: &Envelope<'_>, is_verified: bool) -> u8 {
        let last = &mut self.sequence[direction as usize];
        match (envelope.header.0, envelope.system) {
            (1 | 2 | 5, Some(system)) => {
                let old = last.filter(|old| old.0 == system).map(|(_, old)| old);
                let step = old.map_or(1, |old| envelope.sequence.wrapping_sub(old));
                if !(is_verified && step.wrapping_neg() <= DISORDER && self.accepted[direction as usize].is_some()) {
                    *last = Some((system, envelope.sequence));
                }
                // A new context that was set up unseen starts again at 0.
                if step < 128 { step.saturating_sub(1) } else { 0 }
            }
            (3 | 4, Some(system)) => {
                // A new key starts at 0. New algorithms under the old one go on counting.
                let old = last.replace((system, envelope.sequence)).filter(|old| old.0 == system);
                old.map_or(0, |(_, old)| envelope.sequence.saturating_sub(old).saturating_sub(1))
            }
            // A SERVICE REQUEST has only 5 bits of it.
            (12.., Some(System::Eps)) => last.as_mut().map_or(0, |(_, old)| {
                let step = envelope.sequence.wrapping_sub(*old) & 0x1f;
                *old = old.wrapping_add(step);
                step.saturating_sub(1)
            }),
            // A plain message may belong to a new registration.
            _ => {
                *last = None;
                0
            }
        }
    }

    /// Takes a new message whose MAC is right. The messages of one `run` reach the receiver in the capture's order.
    #[inline]
    pub(super) fn accept(&mut self, direction: Direction, count: Count, frame: u64, run: Option<u32>) -> Place {
        let accepted = &mut self.accepted[direction as usize];
        let Some(highest) = accepted.as_mut().filter(|highest| highest.count.context == count.context) else {
            *accepted = Some(Accepted { count, frame, run, used: 1 });
            return Place::Next;
        };
        let Some(back) = highest.count.value.checked_sub(count.value) else {
            let used = highest.used.checked_shl(count.value - highest.count.value).unwrap_or(0) | 1;
            *highest = Accepted { count, frame, run, used };
            return Place::Next;
        };
        let bit = 1u8.checked_shl(back).unwrap_or(0);
        let is_reused = highest.used & bit != 0 || (run.is_some() && run == highest.run);
        highest.used |= bit;
        if is_reused {
            Place::Reused(NasNote::ReusedCount { count: count.value, first_frame: highest.frame })
        } else {
            Place::Late
        }
    }
}
