//! From lines to entries: joins the rows of a dump, and takes the line above it as its title.

use std::collections::VecDeque;

use super::command::{self, Command, Role};
use super::line::{self, Parser};
use super::message::{Grade, Message, Problem};
use super::token;
use crate::capture::text::Line;
use crate::capture::text::time::Reading;
use crate::hex_text::dump::{Caption, Dump, Fault, Row};

/// The most lines of free text in the answer to one command.
const MAX_ANSWER: usize = 64;

pub(super) enum Entry {
    Message(Message),
    Command(Command),
    Problem(Problem),
}

impl Entry {
    pub(super) fn time(&self) -> Option<Reading> {
        match self {
            Self::Message(message) => message.time,
            Self::Command(command) => command.time,
            Self::Problem(_) => None,
        }
    }
}

/// A line with no message, which is a title if a dump follows.
struct Title {
    number: u64,
    text: String,
    /// What is wrong with it otherwise.
    problem: Option<Problem>,
}

/// A dump whose rows are being read.
struct Rows {
    number: u64,
    first: String,
    dump: Dump,
    is_ended: bool,
}

#[derive(Default)]
pub(super) struct Scanner {
    /// The entries that are found, each with its line.
    pub entries: VecDeque<(u64, Entry)>,
    /// Whether the log gives its messages directions.
    pub has_ways: bool,
    /// The lines that were taken for answers to commands.
    pub passed_over: usize,
    parser: Parser,
    title: Option<Title>,
    rows: Option<Rows>,
    caption: Option<Caption>,
    /// Whether a message or a command has been found.
    has_begun: bool,
    has_commands: bool,
    has_results: bool,
    /// Whether the last line goes to or from the network, as no answer to a command does.
    is_marked_as_nas: bool,
    /// The last AT command while it has no result, and the lines since, which that result would show to be its answer.
    asked: Option<(String, Option<token::Way>)>,
    answer: Vec<(u64, Entry)>,
}

impl Scanner {
    pub(super) fn line(&mut self, line: Line<'_>) {
        // A length in its title shows whether the end of the file has cut a dump.
        let shows_end = line.is_ended || self.title.as_ref().is_some_and(|title| stated_len(&title.text).is_some());
        if let Some(rows) = &mut self.rows
            && rows.dump.add_line(line.text, shows_end)
        {
            rows.is_ended = line.is_ended;
            return;
        }
        self.end_dump(false);
        if line.is_too_long {
            self.end_title();
            self.add(line.number, Entry::Problem(Problem::TooLong));
        } else if let Some(dump) = Dump::start(line.text).or_else(|| self.rest_of_dump(line.text)) {
            self.rows = Some(Rows { number: line.number, first: line.text.to_owned(), dump, is_ended: line.is_ended });
        } else if let Some(caption) = Caption::parse(line.text) {
            self.caption = Some(caption);
        } else if !line.text.trim().is_empty() {
            self.single(line.number, line.text);
        }
    }

    /// A later row of a dump whose start is missing would pass for an index and a message.
    fn rest_of_dump(&self, text: &str) -> Option<Dump> {
        let is_row =
            !self.parser.is_numbered() && Row::parse(text).is_some_and(|row| row.is_later() && row.is_spaced());
        is_row.then(|| Dump::without_start(text))?
    }

    /// A live log has no more for now, so a dump whose last row is short is taken to have ended.
    pub(super) fn pause(&mut self) {
        if self.rows.as_ref().is_some_and(|rows| rows.is_ended && !rows.dump.may_go_on()) {
            self.end_dump(false);
        }
    }

    /// Whether a table has had a time such as `2,100` in a column of milliseconds or less.
    pub(super) fn has_ambiguous_time(&self) -> bool {
        self.parser.has_ambiguous_time
    }

    pub(super) fn has_begun(&self) -> bool {
        self.has_begun
    }

    pub(super) fn finish(&mut self) {
        self.end_dump(true);
        self.end_title();
        self.entries.extend(self.answer.drain(..));
        self.has_begun = true;
    }

    /// A line that is no row of a dump.
    fn single(&mut self, number: u64, text: &str) {
        self.end_title();
        if let Some(command) = command::parse(text).filter(|command| self.has_commands || command.role != Role::Result)
        {
            return self.command(number, command);
        }
        let is_fixed = |token: &token::Token<'_>| matches!(token.kind, token::Kind::Way(token::Way::Fixed(_)));
        self.is_marked_as_nas = self.asked.is_some() && token::tokens(text, false).iter().any(is_fixed);
        match self.parser.line(text) {
            Ok(line::Line::Message(message)) => self.message(number, Ok(message), text),
            // What stands above a header row is the table's title.
            Ok(line::Line::Header) if !self.has_begun => self.entries.clear(),
            Ok(line::Line::Header) => {}
            parsed => self.title = Some(Title { number, text: text.to_owned(), problem: parsed.err() }),
        }
    }

    fn end_title(&mut self) {
        if let Some(Title { number, problem: Some(problem), .. }) = self.title.take() {
            self.add(number, Entry::Problem(problem));
        }
    }

    fn end_dump(&mut self, is_last: bool) {
        let Some(Rows { number, first, dump, is_ended }) = self.rows.take() else { return };
        let caption = self.caption.take();
        let is_untitled = caption.is_none() && self.title.as_ref().is_none_or(|title| title.problem.is_none());
        // The file's end may have cut off what would show it to be a dump.
        if !dump.is_certain() && is_untitled && (is_ended || !is_last) {
            return self.single(number, &first);
        }
        let title = self.title.take().map(|title| title.text).unwrap_or_default();
        if caption.is_some_and(|caption| !caption.is_frame) {
            return;
        }
        let stated_len = caption.map(|caption| caption.len).or_else(|| stated_len(&title));
        let is_cut = stated_len.map_or(is_last && !is_ended && !dump.shows_its_end(), |len| dump.len() < len);
        // Where the file ends after a full row, only a message that is seen to be whole is.
        let may_be_cut = is_last && stated_len.is_none() && dump.may_go_on();
        let message = dump.finish().map_err(Problem::Dump).and_then(Message::of).and_then(|mut message| {
            if message.grade < Grade::Exact && (is_cut || may_be_cut && message.is_plain_tmc()) {
                return Err(Problem::Dump(Fault::Cut));
            }
            let tokens = token::tokens(title.trim_start_matches(['#', ' ']), false);
            (message.time, message.way) =
                (line::time_in(tokens.iter().copied()), line::way_in(tokens.into_iter()).flatten());
            if message.grade < Grade::Exact && names_other_layer(&title) { Err(Problem::Doubtful) } else { Ok(message) }
        });
        self.message(number, message, &title);
    }

    fn message(&mut self, number: u64, message: Result<Message, Problem>, text: &str) {
        let entry = match message {
            Ok(message) if message.is_doubtful(text, self.has_ways) => Entry::Problem(Problem::Doubtful),
            Ok(message) => {
                self.has_ways |= message.way.is_some();
                self.has_begun = true;
                Entry::Message(message)
            }
            Err(problem) => Entry::Problem(problem),
        };
        self.add(number, entry);
    }

    fn add(&mut self, number: u64, entry: Entry) {
        // An identity, say, can look like NAS.
        let may_be_answer = match &entry {
            Entry::Message(message) => {
                message.grade == Grade::Possible && message.way.is_none() && message.is_decimal()
            }
            _ => !self.is_marked_as_nas,
        };
        if self.asked.is_some() && may_be_answer && self.answer.len() < MAX_ANSWER {
            return self.answer.push((number, entry));
        }
        self.asked = None;
        self.entries.extend(self.answer.drain(..).chain([(number, entry)]));
    }

    fn command(&mut self, number: u64, command: Command) {
        self.has_commands |= command.role != Role::Reply;
        self.has_begun |= self.has_commands;
        self.has_results |= command.role == Role::Result;
        // With no marks of direction, only a log that has results shows a repeat to be no second command.
        let is_echo = |(text, way): &(String, Option<_>)| {
            *text == command.text && (*way != command.way || (way.is_none() && self.has_results))
        };
        match command.role {
            Role::Reply if command.text.is_empty() => return,
            // A modem echoes each command.
            Role::At if self.asked.as_ref().is_some_and(is_echo) => return,
            Role::Result | Role::Reply => self.passed_over += self.answer.drain(..).count(),
            Role::At | Role::Mmi => {}
        }
        if command.role != Role::Reply {
            self.asked = (command.role == Role::At).then(|| (command.text.clone(), command.way));
        }
        self.entries.extend(self.answer.drain(..).chain([(number, Entry::Command(command))]));
    }
}

/// The length in a title such as `DL, 22 bytes`, `(22 B)` or `len=22`.
fn stated_len(title: &str) -> Option<usize> {
    let title = title.to_ascii_lowercase();
    let words: Vec<_> = title.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty()).collect();
    words.windows(2).find_map(|pair| match *pair {
        [count, "b" | "bytes" | "octets"] | ["len" | "length" | "size", count] => count.parse().ok(),
        _ => None,
    })
}

fn names_other_layer(title: &str) -> bool {
    let names = |names: &[&str]| {
        title
            .split(|c: char| !c.is_ascii_alphanumeric())
            .any(|word| names.iter().any(|name| word.eq_ignore_ascii_case(name)))
    };
    names(&["phy", "mac", "rlc", "pdcp", "rrc", "s1ap", "ngap", "gtp", "gtpu", "apdu"]) && !names(&["nas", "tmc"])
}
