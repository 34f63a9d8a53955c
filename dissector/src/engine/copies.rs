//! Tells when one NAS message is recorded twice, and when one is missing.
//!
//! A message can come in two views, as a retransmission, or as a modem's deciphered copy with no
//! envelope. That copy can come before or after the ciphered PDU, and not always next to it.

use std::time::Duration;

use super::digest;
use super::ues::View;
use crate::nas::{Envelope, SecurityHeader};
use crate::{Direction, Event, Stamp, System, Unreadable};

/// How far apart two recordings of one message can lie.
const WINDOW: Duration = Duration::from_secs(2);
/// How many of a UE's latest messages are remembered.
const DEPTH: usize = 12;
/// Stands beside the bits of the views for a record that has lost its envelope.
const STRIPPED: u8 = 1 << View::COUNT;

/// A record of a NAS PDU, reduced to what tells copies apart.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Sighting {
    at: Stamp,
    direction: Option<Direction>,
    pub pdu: u64,
    /// The digest of the plaintext less any zero padding, and that length.
    plaintext: Option<(u64, u32)>,
    body_len: u32,
    /// The views and forms that have shown the message. It is 0 in an empty place.
    forms: u8,
}

impl Sighting {
    pub(super) fn new(
        at: Stamp,
        direction: Option<Direction>,
        view: View,
        envelope: &Envelope<'_>,
        logged: bool,
    ) -> Self {
        let forms = if logged && envelope.header == SecurityHeader::PLAIN { STRIPPED } else { view.bit() };
        Self { at, direction, pdu: digest(envelope.pdu), plaintext: None, body_len: envelope.body.len() as u32, forms }
    }

    pub(super) fn read(&mut self, direction: Option<Direction>, plaintext: Option<&[u8]>) {
        self.direction = direction;
        self.plaintext = plaintext.map(|text| {
            let unpadded = text.iter().rposition(|&octet| octet != 0).map_or(0, |last| last + 1);
            (digest(&text[..unpadded]), unpadded as u32)
        });
    }

    fn is_near(&self, other: &Self) -> bool {
        let same_way = self.direction.zip(other.direction).is_none_or(|(one, other)| one == other);
        same_way && self.at.is_within(WINDOW, other.at)
    }

    /// Whether one is the deciphered copy of the other. Of a ciphered one, only the length can tell.
    fn is_form_of(&self, other: &Self) -> bool {
        let (stripped, carried) = if self.forms & STRIPPED != 0 { (self, other) } else { (other, self) };
        match (stripped.plaintext, carried.plaintext) {
            _ if stripped.forms & STRIPPED == 0 => false,
            (Some(one), Some(other)) => one == other,
            (Some((_, unpadded)), None) => (unpadded..=stripped.body_len).contains(&carried.body_len),
            (None, _) => false,
        }
    }
}

/// A message that stayed ciphered, while its deciphered copy may still come.
struct Unread {
    sighting: Sighting,
    cause: Unreadable,
    /// Whether its [`Event::Gap`] has been given.
    warned: bool,
}

/// What a new record is to those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Relation {
    New,
    /// The same message as this frame's, in another form.
    CopyOf(u64),
    /// The deciphered copy of this frame's message, which could not be read.
    Opens(u64),
}

/// One UE's latest NAS messages.
#[derive(Default)]
pub(super) struct Copies {
    latest: [Sighting; DEPTH],
    next: usize,
    /// The views and forms that have shown any of them.
    forms: u8,
    unread: Vec<Unread>,
    /// The last sequence number in each direction.
    sequence: [Option<(System, u8)>; 2],
}

impl Copies {
    /// Whether these very octets have been seen as this same message.
    pub(super) fn is_repeat(&mut self, new: &Sighting, envelope: &Envelope<'_>) -> bool {
        self.forms |= new.forms;
        let (newer, older) = self.latest.split_at_mut(self.next);
        let mut is_last = true;
        for old in newer.iter_mut().rev().chain(older.iter_mut().rev()) {
            if old.pdu == new.pdu && old.forms != 0 && old.is_near(new) {
                // In one view, only a MAC shows that it is no second message with the same content.
                let resent = is_last && envelope.mac != 0;
                if old.forms & new.forms == 0 || resent {
                    old.forms |= new.forms;
                    return true;
                }
            }
            is_last &= old.direction != new.direction && new.direction.is_some();
            if !is_last && self.forms == new.forms {
                break;
            }
        }
        false
    }

    /// Remembers a record that is no repeat.
    pub(super) fn relate(&mut self, new: Sighting) -> Relation {
        let pairs =
            |old: &Sighting| old.forms != 0 && old.forms & new.forms == 0 && old.is_form_of(&new) && old.is_near(&new);
        let (newer, older) = self.latest.split_at_mut(self.next);
        if self.forms != new.forms
            && let Some(old) = older.iter_mut().chain(newer).find(|old| pairs(old))
        {
            old.forms |= new.forms;
            if old.plaintext.is_some() {
                return Relation::CopyOf(old.at.frame);
            }
            self.unread.retain(|unread| (unread.sighting.at, unread.sighting.pdu) != (old.at, old.pdu));
            return Relation::Opens(old.at.frame);
        }
        self.latest[self.next] = new;
        self.next = (self.next + 1) % DEPTH;
        Relation::New
    }

    /// Waits for a deciphered copy before calling a message unreadable.
    pub(super) fn hold(&mut self, sighting: Sighting, cause: Unreadable, warned: bool) {
        self.unread.push(Unread { sighting, cause, warned });
    }

    /// The place of a message before `frame` that is still unread, once for each.
    pub(super) fn warn_of_unread(&mut self, direction: Direction, frame: u64) -> Option<Stamp> {
        let due = |unread: &&mut Unread| {
            !unread.warned && unread.sighting.at.frame < frame && unread.sighting.direction == Some(direction)
        };
        self.unread
            .iter_mut()
            .filter(due)
            .map(|unread| {
                unread.warned = true;
                unread.sighting.at
            })
            .last()
    }

    /// Reports the messages whose copy can no longer come at `now`, or all of them.
    pub(super) fn give_up(&mut self, now: Option<Stamp>, mut report: impl FnMut(Stamp, Event<'_>)) {
        while let Some(Unread { sighting, cause, warned }) = self.unread.first() {
            if self.unread.len() < DEPTH && now.is_some_and(|now| now.is_within(WINDOW, sighting.at)) {
                break;
            }
            if !warned {
                report(sighting.at, Event::Gap(sighting.direction));
            }
            report(sighting.at, Event::Unreadable(*cause));
            self.unread.remove(0);
        }
    }

    /// Whether the sequence number shows that a message before this one is missing (TS 24.301 4.4.3.1).
    pub(super) fn follows_hole(&mut self, direction: Direction, envelope: &Envelope<'_>) -> bool {
        let last = &mut self.sequence[direction as usize];
        match (envelope.header.0, envelope.system) {
            (1 | 2 | 5, Some(system)) => {
                let step = last.replace((system, envelope.sequence)).filter(|old| old.0 == system);
                // A new context that was set up unseen starts again at 0.
                step.is_some_and(|(_, old)| (2..128).contains(&envelope.sequence.wrapping_sub(old)))
            }
            (3 | 4, Some(system)) => {
                *last = Some((system, envelope.sequence));
                false
            }
            // A SERVICE REQUEST has only 5 bits of it.
            (12.., Some(System::Eps)) => last.as_mut().is_some_and(|(_, old)| {
                let step = envelope.sequence.wrapping_sub(*old) & 0x1f;
                *old = old.wrapping_add(step);
                step > 1
            }),
            // A plain message may have lost its envelope.
            _ => {
                *last = None;
                false
            }
        }
    }

    /// The UE starts afresh, perhaps with another context.
    pub(super) fn restart_sequence(&mut self) {
        self.sequence = [None; 2];
    }
}

/// Tells a frame that a capture holds twice, on carriers with no sequence number.
#[derive(Default)]
pub(super) struct Echoes {
    latest: [Option<(Stamp, u64)>; 8],
    next: usize,
}

impl Echoes {
    /// Less than any radio takes to send the same message again.
    const WINDOW: Duration = Duration::from_micros(500);

    pub(super) fn repeats(&mut self, at: Stamp, pdu: u64) -> bool {
        // A writer with no clock gives every frame the time 0.
        if at.time.is_none_or(|time| time.0 == 0) {
            return false;
        }
        let repeats = self.latest.iter().flatten().any(|&(then, old)| old == pdu && at.is_within(Self::WINDOW, then));
        if !repeats {
            self.latest[self.next] = Some((at, pdu));
            self.next = (self.next + 1) % self.latest.len();
        }
        repeats
    }
}
