//! Tells which records of one UE are the same NAS message.
//!
//! Each carrier shows a message as it was sent. A modem's log can show it as sent, with its security header
//! over the deciphered body, and stripped to the plain message. Each of these forms has a message at most once.
//! Two records are matched by the best proof that they offer:
//!
//! 1. the same octets,
//! 2. the same security header and length,
//! 3. the same plaintext,
//! 4. where one stays ciphered: the same length, in the place that a modem logs its copy in.
//!
//! Only the last two need the PDU to be opened, and so they are asked for apart.

use std::collections::VecDeque;

use super::bare_nas::{PADDING, seems_padded};
use super::sighting::{CARRIED, DECIPHERED, STRIPPED, Sighting, are_near};
use crate::{Direction, Event, Stamp, Unreadable};

/// How many messages are remembered at least, and at most while they are in the window.
const MIN_DEPTH: usize = 16;
const MAX_DEPTH: usize = 128;
/// How many messages wait for a deciphered copy, and how many are kept for the session management in them.
const MAX_UNREAD: usize = 12;
const MAX_SESSIONS: usize = 4;

/// What a new record is to those before it.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Relation {
    New,
    /// Another form of this message.
    CopyOf(Sighting),
    /// The deciphered copy of this message, which could not be read.
    Opens(Sighting),
    /// The session management inside this message.
    PartOf(Sighting),
}

impl Relation {
    /// Whether no earlier record has shown the message's sequence number.
    pub(crate) fn is_first_number(&self) -> bool {
        match self {
            Self::New => true,
            Self::CopyOf(first) | Self::Opens(first) => first.seal.is_none(),
            Self::PartOf(_) => false,
        }
    }

    /// Whether no earlier record has shown the message's MAC.
    pub(crate) fn is_first_mac(&self) -> bool {
        self.is_first_number() || matches!(self, Self::CopyOf(first) | Self::Opens(first) if !first.has_mac())
    }
}

/// What a record's octets alone tell.
#[derive(Clone, Copy)]
pub(crate) enum ByOctets {
    /// It adds nothing. It has the message's first record where another form showed that.
    Repeat(Option<Sighting>),
    /// It is the message with this number, and has to be opened all the same.
    Same(u64),
    Unknown,
}

/// A message that stayed ciphered, while its deciphered copy may still come.
struct Unread {
    number: u64,
    at: Stamp,
    direction: Option<Direction>,
    cause: Unreadable,
    /// Whether its [`Event::Gap`] has been given.
    warned: bool,
}

/// One UE's latest NAS messages.
#[derive(Default)]
pub(crate) struct Copies {
    latest: VecDeque<Sighting>,
    /// The number of the first of them.
    dropped: u64,
    /// A part of the digest of each of the last few, by its number. It rules a repeat out with no look at them.
    tags: [u16; MIN_DEPTH],
    /// The forms that have shown any message.
    forms: u16,
    generation: u8,
    unread: Vec<Unread>,
    /// The plaintexts that are or hold session management, each with its message's number.
    sessions: Vec<(u64, Box<[u8]>)>,
    /// Whether the modem pads its uplink records, once a message in two forms has shown that.
    pads: Option<bool>,
}

impl Copies {
    /// The COUNTs may start again, so that a message can have the very octets of an earlier one.
    pub(crate) fn restart(&mut self) {
        self.generation = self.generation.wrapping_add(1);
    }

    /// A message is the first after a restart.
    pub(crate) fn renew(&mut self, first: &Sighting) {
        if let Some(message) = self.latest.iter_mut().rfind(|message| message.pdu == first.pdu) {
            message.generation = self.generation;
        }
    }

    fn get(&self, number: u64) -> Option<&Sighting> {
        self.latest.get(number.checked_sub(self.dropped)? as usize)
    }

    fn numbered(&self) -> impl DoubleEndedIterator<Item = (u64, &Sighting)> {
        self.latest.iter().enumerate().map(|(index, message)| (self.dropped + index as u64, message))
    }

    /// The message that another form has shown with these octets or this header.
    fn sealed_alike(&self, new: &Sighting) -> Option<(u64, &Sighting)> {
        self.numbered().find(|&(number, old)| {
            let is_proved = old.has_mac() && new.has_mac();
            // Ciphertext that looks like a message is taken for the deciphered form, before that comes.
            (old.pdu == new.pdu || old.has_seal_of(new))
                && (old.forms & new.forms == 0 || (old.pdu != new.pdu && self.is_unread(number)))
                && (old.is_near(new) || (is_proved && old.generation == self.generation && old.goes_with(new)))
        })
    }

    /// The first record of a message that this one's form has not shown yet.
    pub(crate) fn first_record(&self, new: &Sighting) -> Option<Stamp> {
        self.sealed_alike(new).map(|(_, old)| old.at)
    }

    #[inline]
    pub(crate) fn by_octets(&mut self, new: &Sighting) -> ByOctets {
        self.forms |= new.forms;
        if self.forms != new.forms
            && let Some((number, &old)) = self.sealed_alike(new)
        {
            if old.pdu != new.pdu || (new.is_carried() && old.is_unproved) || (old.is_stripped() && new.seal.is_some())
            {
                return ByOctets::Same(number);
            }
            self.latest[(number - self.dropped) as usize].forms |= new.forms;
            return ByOctets::Repeat(Some(old));
        }
        if self.is_resent(new) { ByOctets::Repeat(None) } else { ByOctets::Unknown }
    }

    /// Whether one form shows a message again. Only a MAC tells that from a second message with the same content.
    #[inline]
    fn is_resent(&self, new: &Sighting) -> bool {
        // With no early way out, all are compared at once.
        let is_tagged = self.tags.iter().fold(false, |found, &tag| found | (tag == new.pdu as u16));
        if !new.has_mac() || (new.forms != DECIPHERED && !is_tagged) {
            return false;
        }
        let mut is_last = true;
        let latest = self.latest.iter().rev().take(MIN_DEPTH);
        for old in latest.take_while(|old| old.generation == self.generation) {
            if (old.pdu == new.pdu || (new.forms == DECIPHERED && old.has_mac() && old.has_seal_of(new)))
                && old.goes_with(new)
            {
                // A node sends its last message again after a link failure. An earlier one is a replay.
                return is_last || new.run.is_none() || old.run != new.run;
            }
            is_last &= old.direction != new.direction;
        }
        false
    }

    /// A stripped record without any padding.
    pub(crate) fn unpadded<'a>(&self, new: &Sighting, record: &'a [u8]) -> &'a [u8] {
        let is_uplink = new.may_be_padded && new.direction == Some(Direction::Uplink);
        let is_padded = is_uplink && self.pads.unwrap_or_else(|| seems_padded(record));
        &record[..record.len() - if is_padded { PADDING.len() } else { 0 }]
    }

    /// Remembers an opened record. `holds_session` where its plaintext has session management inside.
    #[inline]
    pub(crate) fn relate(&mut self, new: Sighting, known: ByOctets, plaintext: &[u8], holds_session: bool) -> Relation {
        let number = match known {
            ByOctets::Same(number) => self.get(number).and(Some(number)),
            _ if self.forms & STRIPPED == 0 => None,
            _ => match self.by_text(&new) {
                None => match self.container_of(&new, plaintext) {
                    Some(container) => return Relation::PartOf(container),
                    None => self.by_place(&new),
                },
                found => found,
            },
        };
        let (number, relation) = match number {
            Some(number) => (number, self.join(number, new)),
            None => (self.push(new), Relation::New),
        };
        if self.forms & STRIPPED != 0 && (holds_session || new.is_session) {
            self.keep_session(number, &new, plaintext);
        }
        relation
    }

    fn by_text(&self, new: &Sighting) -> Option<u64> {
        let is_same = |old: &Sighting| match (old.is_stripped(), new.is_stripped()) {
            (true, false) => old.fits(new.body_len),
            (false, true) => old.forms & STRIPPED == 0 && new.fits(old.body_len),
            _ => false,
        };
        let mut equal = self.numbered().filter(|(_, old)| new.text != 0 && old.text == new.text);
        equal.find(|(_, old)| is_same(old) && old.is_near(new)).map(|(number, _)| number)
    }

    /// A modem logs its copy after a downlink message and before an uplink one, and keeps their order. A logger
    /// in the network does it the other way round, with nothing in between.
    fn by_place(&self, new: &Sighting) -> Option<u64> {
        let usual = if new.is_stripped() { Direction::Downlink } else { Direction::Uplink };
        let direction = new.direction.unwrap_or(usual);
        let is_in_order = new.is_stripped() == (direction == Direction::Downlink);
        let own = || self.numbered().filter(|(_, old)| old.direction.is_none_or(|own| own == direction));
        let last_pair =
            own().rfind(|(_, old)| old.forms & STRIPPED != 0 && !old.is_stripped()).map(|(number, _)| number);
        let last = self.numbered().next_back()?.0;
        let mut open = own().filter(|&(number, old)| Some(number) > last_pair && old.is_near(new));
        let found = open.find(|&(number, old)| {
            let is_placed = |stripped: &Sighting| is_in_order || (number == last && !stripped.is_session);
            if new.is_stripped() {
                let may_be_nested = new.is_nested || (new.is_session && self.has_room_after(old, new));
                self.is_unread(number) && new.fits(old.body_len) && is_placed(new) && !may_be_nested
            } else {
                new.text == 0 && old.is_stripped() && !old.is_nested && old.fits(new.body_len) && is_placed(old)
            }
        });
        found.map(|(number, _)| number)
    }

    /// Whether a ciphered message of a later frame than `old` is long enough to have `new` inside it.
    fn has_room_after(&self, old: &Sighting, new: &Sighting) -> bool {
        let mut unread = self.unread.iter().filter_map(|unread| self.get(unread.number));
        unread.any(|later| later.at.frame > old.at.frame && later.goes_with(new) && later.body_len > new.body_len)
    }

    /// The message that a record of session management is out of. Qualcomm's runs on to that message's end.
    fn container_of(&mut self, new: &Sighting, plaintext: &[u8]) -> Option<Sighting> {
        let index = self.sessions.iter().filter(|_| new.is_session).position(|(number, text)| {
            // The UE can send the same request again on its own, but not as its very next message.
            let is_last = || !self.numbered().any(|(later, old)| later > *number && old.goes_with(new));
            let is_due = |old: &Sighting| old.is_near(new) && (old.direction == Some(Direction::Downlink) || is_last());
            holds(text, plaintext) && self.get(*number).is_some_and(is_due)
        })?;
        let (number, _) = self.sessions.remove(index);
        self.get(number).copied()
    }

    /// Keeps a plaintext for the record that may nest in it, and marks the one before it that does.
    fn keep_session(&mut self, number: u64, new: &Sighting, plaintext: &[u8]) {
        for (inner, _) in self.sessions.iter().filter(|(_, text)| holds(plaintext, text)) {
            let inner = inner.checked_sub(self.dropped).and_then(|index| self.latest.get_mut(index as usize));
            if let Some(inner) = inner.filter(|inner| inner.is_stripped() && inner.is_near(new)) {
                inner.is_nested = true;
            }
        }
        self.sessions.retain(|(own, _)| *own != number);
        if self.sessions.len() == MAX_SESSIONS {
            self.sessions.remove(0);
        }
        self.sessions.push((number, plaintext.into()));
    }

    #[inline]
    fn push(&mut self, new: Sighting) -> u64 {
        while self.latest.len() >= MIN_DEPTH && (self.latest.len() == MAX_DEPTH || !are_near(new.at, self.latest[0].at))
        {
            self.latest.pop_front();
            self.dropped += 1;
        }
        if self.latest.is_empty() {
            self.latest.reserve(2 * MIN_DEPTH);
        }
        let number = self.dropped + self.latest.len() as u64;
        self.latest.push_back(Sighting { generation: self.generation, ..new });
        self.tags[number as usize % MIN_DEPTH] = new.pdu as u16;
        number
    }

    fn join(&mut self, number: u64, new: Sighting) -> Relation {
        let opens = new.text != 0 && self.is_unread(number);
        self.unread.retain(|unread| !opens || unread.number != number);
        let is_tagged = number + MIN_DEPTH as u64 >= self.dropped + self.latest.len() as u64;
        let message = &mut self.latest[(number - self.dropped) as usize];
        let first = *message;
        let (stripped, sealed) = if new.is_stripped() { (new, first) } else { (first, new) };
        if stripped.is_stripped()
            && sealed.direction == Some(Direction::Uplink)
            && sealed.seal.is_some_and(|seal| seal.header.is_ciphered())
        {
            self.pads = Some(stripped.body_len > sealed.body_len);
        }
        // The message goes by the record that is nearest to what was sent.
        if first.is_stripped() || (!first.is_carried() && !new.is_stripped() && new.forms != DECIPHERED) {
            *message = Sighting { at: first.at, clock: first.clock, generation: first.generation, ..new };
            if is_tagged {
                self.tags[number as usize % MIN_DEPTH] = new.pdu as u16;
            }
        }
        message.forms = first.forms | new.forms;
        message.direction = first.direction.or(new.direction);
        message.text = if first.text == 0 { new.text } else { first.text };
        if opens { Relation::Opens(first) } else { Relation::CopyOf(first) }
    }

    /// How many messages between the last with a sequence number and this one only a stripped record has shown.
    /// Each may have used a number up.
    pub(crate) fn unnumbered_before(&self, new: &Sighting) -> u8 {
        let own =
            self.latest.iter().rev().filter(|old| old.goes_with(new)).skip_while(|old| old.pdu != new.pdu).skip(1);
        own.take_while(|old| old.seal.is_none()).filter(|old| old.is_stripped() && !old.is_nested).count() as u8
    }

    fn is_unread(&self, number: u64) -> bool {
        self.unread.iter().any(|unread| unread.number == number)
    }

    /// Waits for a deciphered copy of the last message before calling it unreadable.
    pub(crate) fn hold(&mut self, cause: Unreadable, warned: bool) {
        let last = self.numbered().next_back().map(|(number, last)| (number, last.at, last.direction));
        self.unread.extend(last.map(|(number, at, direction)| Unread { number, at, direction, cause, warned }));
    }

    /// Whether anything but a logger's bare NAS has shown a message.
    pub(crate) fn has_carrier(&self) -> bool {
        self.forms & CARRIED != 0
    }

    /// Whether a logger has given the plaintext of any message.
    pub(crate) fn has_plain_copies(&self) -> bool {
        self.forms & (STRIPPED | DECIPHERED) != 0
    }

    /// Gives the gap of each message before `frame` that is still unread, once.
    #[inline]
    pub(crate) fn warn_of_unread(&mut self, frame: u64, mut report: impl FnMut(Stamp, Event<'_>)) {
        for unread in self.unread.iter_mut().filter(|unread| !unread.warned && unread.at.frame < frame) {
            unread.warned = true;
            report(unread.at, Event::Gap(unread.direction));
        }
    }

    /// Reports the messages whose copy can no longer come at `now`, or all of them.
    #[inline]
    pub(crate) fn give_up(&mut self, now: Option<Stamp>, mut report: impl FnMut(Stamp, Event<'_>)) {
        while let Some(&Unread { at, direction, cause, warned, .. }) = self.unread.first() {
            if self.unread.len() < MAX_UNREAD && now.is_some_and(|now| are_near(now, at)) {
                break;
            }
            if !warned {
                report(at, Event::Gap(direction));
            }
            report(at, Event::Unreadable(cause));
            self.unread.remove(0);
        }
    }
}

fn holds(container: &[u8], inner: &[u8]) -> bool {
    container.len() > inner.len() && !inner.is_empty() && container.windows(inner.len()).any(|part| part == inner)
}
