//! Text logs: one NAS message a line, in hex, with an optional time and direction.

mod columns;
mod line;
mod lines;
#[cfg(test)]
mod tests;
mod time;
mod token;

use std::collections::VecDeque;
use std::io::{self, BufRead};
use std::ops::ControlFlow;

use tmc_dissector::{Direction, Frame, Framing, Stamp};

use super::Record;
use line::{Grade, Message, Parser, Problem};
use lines::Lines;
use time::Clock;
use token::Way;

/// A text with no certain NAS message in this many lines is judged on those.
const MAX_UNDECIDED: usize = 10_000;
/// The most lines that wait for the meaning of bare arrows to show.
const MAX_WAITING: usize = 64;
/// The lead that one meaning of the arrows needs before lines stop waiting.
const CLEAR_LEAD: i64 = 3;

/// Reads a log, and tells whether it is one. Nothing is visited of a text with no NAS in it.
pub(super) fn read(input: &mut impl BufRead, visit: impl FnMut(Record<'_>) -> ControlFlow<()>) -> io::Result<bool> {
    let mut lines = Lines::new(input)?;
    let mut parser = Parser::default();
    let mut log = Log { visit, held: VecDeque::new(), is_log: false, clock: Clock::default(), votes: [None; 2] };
    for number in 1.. {
        let parsed = match lines.next() {
            Ok(Some(line)) => line.and_then(|line| parser.line(line)),
            Ok(None) => break,
            Err(error) if !log.is_log => return Err(error),
            Err(error) => {
                log.held.push_back((number, Err(Problem::Unread(error))));
                break;
            }
        };
        match parsed {
            Ok(line::Line::Message(message)) => log.hold(number, message),
            Ok(line::Line::Blank) => {}
            // What stands above a header row is a title.
            Ok(line::Line::Header) => log.held.clear(),
            Err(problem) => log.held.push_back((number, Err(problem))),
        }
        if !log.is_log && log.held.len() >= MAX_UNDECIDED && !log.decide() {
            return Ok(false);
        }
        if log.is_log && !log.is_waiting() && log.release().is_break() {
            return Ok(true);
        }
    }
    if log.decide() {
        let _ = log.release();
    }
    Ok(log.is_log)
}

struct Log<V> {
    visit: V,
    /// The lines that are not yet visited, by number.
    held: VecDeque<(u64, Result<Message, Problem>)>,
    is_log: bool,
    clock: Clock,
    /// For bare arrows, and for TX and RX: how many more messages show the first of the pair
    /// to be downlink than uplink. It depends on who wrote the log.
    votes: [Option<i64>; 2],
}

impl<V: FnMut(Record<'_>) -> ControlFlow<()>> Log<V> {
    fn hold(&mut self, number: u64, message: Message) {
        let is_telling = message.grade > Grade::Possible;
        if let Some(Way::Relative { pair, first }) = message.way {
            let vote =
                message.natural.map_or(0, |natural| if (natural == Direction::Downlink) == first { 1 } else { -1 });
            *self.votes[pair as usize].get_or_insert(0) += vote;
        }
        self.held.push_back((number, Ok(message)));
        if is_telling && !self.is_log {
            self.decide();
        }
    }

    /// Some lines of any hex look like NAS. The less sure the best one is, the more there must be.
    fn decide(&mut self) -> bool {
        let grades = || self.held.iter().filter_map(|(_, line)| Some(line.as_ref().ok()?.grade));
        self.is_log |= match grades().max() {
            Some(Grade::Exact) => true,
            Some(Grade::Known) => 10 * grades().count() >= self.held.len(),
            Some(Grade::Possible) => 2 * grades().count() >= self.held.len(),
            None => false,
        };
        self.is_log
    }

    fn is_waiting(&self) -> bool {
        self.held.len() < MAX_WAITING && self.votes.iter().flatten().any(|lead| lead.abs() < CLEAR_LEAD)
    }

    fn direction(&self, way: Way) -> Option<Direction> {
        match way {
            Way::Fixed(direction) => Some(direction),
            Way::Relative { pair, first } => {
                let lead = self.votes[pair as usize].filter(|&lead| lead != 0)?;
                Some(if (lead > 0) == first { Direction::Downlink } else { Direction::Uplink })
            }
        }
    }

    fn release(&mut self) -> ControlFlow<()> {
        while let Some((frame, line)) = self.held.pop_front() {
            match line {
                Ok(Message { octets, time, way, .. }) => {
                    let at = Stamp { frame, time: time.map(|time| self.clock.time(time)) };
                    let framing = Framing::Nas { system: None, direction: way.and_then(|way| self.direction(way)) };
                    (self.visit)(Record::Frame(&Frame { at, framing, data: &octets, wire_len: octets.len() }))
                }
                Err(problem) => (self.visit)(Record::Damaged { frame, cause: &format!("line {frame} {problem}") }),
            }?;
        }
        ControlFlow::Continue(())
    }
}
