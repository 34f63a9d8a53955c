//! Text with NAS in hex, a message to a line or to a dump, and with AT and MMI commands.

mod columns;
mod command;
mod line;
mod message;
mod scanner;
#[cfg(test)]
mod tests;
mod token;

use std::collections::VecDeque;

use tmc_dissector::{Direction, Framing, Stamp};

use super::exported::Exported;
use super::format::{Error, Format, Head};
use super::input::Input;
use super::output::Output;
use super::text::time::{Clock, Order, Reading};
use super::text::{Line, Lines, MAX_LINE};
use command::Role;
use message::{Grade, Message, Problem};
use scanner::{Entry, Scanner};
use token::Way;

/// A text is judged on this many lines at most, and on the second number where none of those is understood.
const MAX_JUDGED: usize = 2000;
const MAX_BEFORE_FIRST: usize = 200;
/// This many lines above the first message can be a banner, and do not speak against a log.
const MAX_BANNER: usize = 20;
/// The most lines that are each named as not understood. The rest share one cause.
const MAX_NAMED: usize = 100;
/// The most entries that wait for the meaning of bare arrows to show, and for the order of day and month.
const MAX_FOR_ARROWS: usize = 64;
const MAX_FOR_DATES: usize = 50_000;
/// The most octets that they hold.
const MAX_WAITING_OCTETS: usize = 16 << 20;
/// The lead that one meaning of the arrows needs before lines stop waiting.
const CLEAR_LEAD: i64 = 3;

pub(super) struct NasText;

impl Format for NasText {
    /// Any program's log has some lines that look like NAS. In one of NAS, they are at least half of all.
    fn recognises(&self, head: &Head<'_>) -> bool {
        let Scanner { entries, passed_over, .. } = scan(head);
        let grade = |(_, entry): &(u64, Entry)| match entry {
            Entry::Message(message) => Some(message.grade),
            Entry::Command(command) if matches!(command.role, Role::At | Role::Mmi) => Some(Grade::Known),
            Entry::Command(_) => Some(Grade::Possible),
            // Such a row of a table has NAS.
            Entry::Problem(Problem::Cell(_) | Problem::OtherUe) => Some(Grade::Possible),
            Entry::Problem(_) => None,
        };
        let (understood, best) = (entries.iter().filter_map(grade).count(), entries.iter().filter_map(grade).max());
        let banner = entries.iter().take(MAX_BANNER).take_while(|entry| grade(entry).is_none()).count();
        let has_message =
            entries.iter().any(|(_, entry)| matches!(entry, Entry::Message(_) | Entry::Problem(Problem::Cell(_))));
        let forgiven = if has_message && understood > 1 && best > Some(Grade::Possible) { banner } else { 0 };
        // A modem answers in a few lines of free text, but a manual has many between its examples.
        let judged = entries.len() - forgiven + passed_over / 4;
        // Only a message that is sure, or the end of the text, tells more than the next line might.
        let is_settled =
            head.is_complete || best == Some(Grade::Exact) || best == Some(Grade::Known) && understood == entries.len();
        (has_message || best > Some(Grade::Possible)) && 2 * understood >= judged && is_settled
    }

    fn read(&self, input: &mut Input<'_>, output: &mut Output<'_>) -> Result<(), Error> {
        let mut scanner = Scanner::default();
        scanner.has_ways = scan(&Head::new(input.available(), input.ended())).has_ways;
        let (mut lines, mut log) = (Lines::new(input), Log::default());
        while output.is_open()
            && let Some(line) = lines.next()
        {
            scanner.line(line);
            let is_idle = lines.is_idle();
            if is_idle {
                scanner.pause();
            }
            log.take(&mut scanner);
            if !log.is_waiting(is_idle) {
                log.release(output);
            }
        }
        scanner.finish();
        log.take(&mut scanner);
        log.release(output);
        log.remark_on_dates(output);
        if scanner.has_ambiguous_time() {
            let text = "a time such as 2,100 or 2.100 is ambiguous, and was read as having decimals; if its mark sets \
                thousands apart, export the column without it";
            output.remark(None, text);
        }
        Ok(())
    }
}

fn scan(head: &Head<'_>) -> Scanner {
    let mut scanner = Scanner::default();
    for (number, text) in (1..).zip(head.lines()) {
        let is_too_long = text.len() > MAX_LINE;
        scanner.line(Line { number, text: if is_too_long { "" } else { text }, is_too_long, is_ended: true });
        if scanner.entries.len() >= if scanner.has_begun() { MAX_JUDGED } else { MAX_BEFORE_FIRST } {
            break;
        }
    }
    scanner.finish();
    scanner
}

/// The entries that wait until later lines have shown how to read them.
#[derive(Default)]
struct Log {
    held: VecDeque<(u64, Entry)>,
    held_octets: usize,
    clock: Clock,
    /// For bare arrows, and for TX and RX: how many more messages show the first of the pair
    /// to be downlink than uplink. It depends on who wrote the log.
    votes: [Option<i64>; 2],
    /// The order of day and month, once a date has shown it.
    order: Option<Order>,
    /// The first line whose date needs that order, and the order that such lines were read in without it.
    first_unordered: Option<u64>,
    assumed: Option<Order>,
    problems: usize,
}

impl Log {
    fn take(&mut self, scanner: &mut Scanner) {
        // A header row can still show the lines so far to be a title.
        if !scanner.has_begun() && scanner.entries.len() < MAX_BEFORE_FIRST {
            return;
        }
        for (number, entry) in scanner.entries.drain(..) {
            if let Entry::Message(Message { way: Some(Way::Relative { pair, first }), natural, .. }) = entry {
                let vote = natural.map_or(0, |natural| if (natural == Direction::Downlink) == first { 1 } else { -1 });
                *self.votes[pair as usize].get_or_insert(0) += vote;
            }
            match entry.time() {
                Some(Reading::Ordered { order, .. }) => _ = self.order.get_or_insert(order),
                Some(Reading::Either { .. }) => _ = self.first_unordered.get_or_insert(number),
                _ => {}
            }
            self.held_octets += match &entry {
                Entry::Message(message) => message.octets.len(),
                Entry::Command(command) => command.text.len(),
                Entry::Problem(_) => 0,
            };
            self.held.push_back((number, entry));
        }
    }

    /// A live log that `is_idle` does not wait for its dates, which can take days to tell.
    fn is_waiting(&self, is_idle: bool) -> bool {
        let for_arrows =
            self.held.len() < MAX_FOR_ARROWS && self.votes.iter().flatten().any(|lead| lead.abs() < CLEAR_LEAD);
        let is_unordered = self.first_unordered.is_some() && self.order.or(self.assumed).is_none();
        let for_dates = is_unordered && self.held.len() < MAX_FOR_DATES && !is_idle;
        (for_arrows || for_dates) && self.held_octets < MAX_WAITING_OCTETS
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

    fn release(&mut self, output: &mut Output<'_>) {
        if self.first_unordered.is_some() && self.order.or(self.assumed).is_none() {
            self.assumed = Some(Order::likeliest(self.held.iter().filter_map(|(_, entry)| entry.time())));
        }
        self.clock.order = self.order.or(self.assumed).unwrap_or_default();
        self.held_octets = 0;
        while let Some((frame, entry)) = self.held.pop_front() {
            let at = Stamp { frame, time: entry.time().map(|time| self.clock.time(time)) };
            match entry {
                Entry::Message(Message { octets, way, .. }) => {
                    let direction = way.and_then(|way| self.direction(way));
                    output.frame(at, Framing::Nas { system: None, direction }, &octets);
                }
                Entry::Command(command) => output.exported(at, &Exported::named("at"), command.text.as_bytes()),
                Entry::Problem(problem) if self.problems < MAX_NAMED => {
                    self.problems += 1;
                    output.damaged(frame, &format!("line {frame} {problem}"));
                }
                Entry::Problem(_) => {
                    output.damaged(
                        frame,
                        &format!("more than {MAX_NAMED} lines are not understood, and the rest are not named"),
                    );
                }
            }
        }
    }

    fn remark_on_dates(&self, output: &mut Output<'_>) {
        let Some(assumed) = self.assumed.filter(|&assumed| self.order != Some(assumed)) else { return };
        let first = if assumed == Order::DayFirst { "day" } else { "month" };
        let why = if self.order.is_some() { "until a later one showed otherwise" } else { "as none shows the order" };
        let text =
            format!("the dates are ambiguous, and were read with the {first} first, {why}; write them as 2024-01-15");
        output.remark(self.first_unordered, &text);
    }
}
