//! Turns a frame's entries into a plain list of things to draw.

use std::ffi::CStr;
use std::fmt::Display;
use std::io::Write;
use std::ops::Range;
use std::time::Duration;

use tmc_analyzer::dissector::tmc::{self, Field, MessageType};
use tmc_analyzer::dissector::{Direction, System};
use tmc_analyzer::{Finding, LoopReport, Severity, Side, UeState};

use crate::catalogue::{ExpertId, FIELDS, FieldId, Kind, Own, switch_value};
use crate::results::{Entry, Nas, Origin, Place, Results};
use crate::statistics::by_outcome;

pub const PROTOCOL: &CStr = c"3GPP Test Mode Control";
pub const PROTOCOL_SHORT: &CStr = c"TMC";

/// The depth of the deepest item, the top of the tree being 0.
pub const MAX_DEPTH: usize = 2;

/// What Wireshark will look at. Nothing else is built.
#[derive(Clone, Copy)]
pub struct Wanted {
    pub columns: bool,
    pub tree: bool,
    /// Whether the tree is shown, or something refers to one of our fields.
    pub fields: bool,
    pub labels: bool,
    /// Whether Wireshark leaves null-ciphered EPS NAS unread. It looks a preference up, so it is asked only where needed.
    pub null_ciphered: fn() -> bool,
}

/// A string in [`Drawing::octets`].
#[derive(Clone, Copy)]
pub struct Text(usize);

pub enum Value {
    /// The octets that the item covers, or nothing for a heading.
    Covered,
    Unsigned(u32),
    Signed(i32),
    Real(f64),
    Text(Text),
    Time(Duration),
}

pub struct Item {
    /// `None` for the protocol itself.
    pub field: Option<FieldId>,
    pub value: Value,
    /// It goes under the latest item that is one less deep.
    pub depth: usize,
    /// Its octets in the current source. An item with none is shown as generated.
    pub span: Range<usize>,
    /// Replaces Wireshark's own text.
    pub label: Option<Text>,
}

pub enum Step {
    /// Makes the frame the source of the items that follow.
    Frame,
    /// Adds a bytes tab, and makes it the source.
    Tab(&'static CStr, Range<usize>),
    Item(Item),
    /// Adds an expert item to the latest item.
    Expert(ExpertId, Text),
    /// Hands the source to Wireshark's NAS dissector.
    Nas(System, Option<Direction>),
    /// Gives the response time table how long the answer to this request took.
    ResponseTime(MessageType, Duration),
    /// Replaces the Protocol column.
    Protocol(&'static CStr),
    /// Appends to the Info column, after a separator.
    Info(&'static CStr, Text),
}

/// What to draw for one frame. Its buffers serve the next frame too.
#[derive(Default)]
pub struct Drawing {
    pub steps: Vec<Step>,
    /// The strings and the contents of the tabs.
    pub octets: Vec<u8>,
}

impl Drawing {
    pub fn draw(&mut self, results: &Results, frame: u64, wanted: Wanted) {
        self.steps.clear();
        self.octets.clear();
        let Self { steps, octets } = self;
        let mut builder = Builder { steps, octets, results, wanted, rooted: false, named: false };
        // Findings go last, under the message that they stand on.
        for remarks in [false, true] {
            let entries =
                results.get(frame).filter(|entry| matches!(entry, Entry::Finding(_) | Entry::Notice(_)) == remarks);
            entries.for_each(|entry| builder.entry(entry));
        }
    }

    pub fn text(&self, text: Text) -> &CStr {
        self.octets.get(text.0..).and_then(|rest| CStr::from_bytes_until_nul(rest).ok()).unwrap_or_default()
    }
}

struct Builder<'a> {
    steps: &'a mut Vec<Step>,
    octets: &'a mut Vec<u8>,
    results: &'a Results,
    wanted: Wanted,
    /// Whether the latest item of depth 0 is the protocol.
    rooted: bool,
    /// Whether the Protocol column names TMC.
    named: bool,
}

impl<'a> Builder<'a> {
    fn entry(&mut self, entry: &Entry) {
        match entry {
            Entry::Tmc { nas, state, request, response, is_first_answer } => {
                let elapsed = request.and_then(|request| request.elapsed);
                if *is_first_answer {
                    let asked = self.results.tmc(nas).and_then(|answer| answer.message_type()?.request());
                    self.steps.extend(asked.zip(elapsed).map(|(asked, elapsed)| Step::ResponseTime(asked, elapsed)));
                }
                if let Some((message, start)) = self.open(nas, "") {
                    self.message(&message, start);
                    self.origin(*request, Own::RequestIn, Own::ResponseTime);
                    if let Some(elapsed) = elapsed {
                        // A column shows a time field with nine decimals, and this one with one.
                        self.generated(2, Own::ResponseMs, Value::Real((elapsed.as_secs_f64() * 1e4).round() / 10.0));
                    }
                    response.iter().for_each(|&frame| self.frame(1, Own::ResponseIn, frame));
                    self.circumstances(nas);
                    self.state(state);
                }
            }
            Entry::Copy(nas, first) => {
                if self.open(nas, "copy of ").is_some() {
                    self.frame(1, Own::CopyOf, *first);
                    self.circumstances(nas);
                }
            }
            Entry::Deciphered(nas, name) => self.deciphered(nas, name),
            Entry::NullCiphered(nas, name) if (self.wanted.null_ciphered)() => self.deciphered(nas, name),
            Entry::Sent(returned) if self.wanted.fields => {
                self.root("looped packet");
                self.frame(1, Own::ReturnedIn, *returned);
            }
            Entry::Returned(origin) if self.wanted.fields => {
                self.root("looped packet");
                self.origin(Some(*origin), Own::SentIn, Own::RoundTrip);
            }
            Entry::Outcome(outcome) if self.wanted.fields => {
                self.root("looped packet");
                self.text(1, Own::Outcome, outcome.name());
                outcome.reason().into_iter().for_each(|reason| self.text(2, Own::Reason, reason));
            }
            Entry::Loop(report) if self.wanted.fields => self.outcomes(report),
            Entry::NullCiphered(..) | Entry::Sent(_) | Entry::Returned(_) | Entry::Outcome(_) | Entry::Loop(_) => {}
            Entry::Finding(finding) => self.finding(finding),
            Entry::Notice(text) => {
                self.root("not audited");
                self.expert(ExpertId::new(None, Severity::Inconclusive), text);
            }
        }
    }

    fn write(&mut self, text: impl Display) -> Text {
        let start = self.octets.len();
        // Writing to a Vec cannot fail.
        _ = write!(self.octets, "{text}");
        self.octets.push(0);
        Text(start)
    }

    fn expert(&mut self, id: ExpertId, text: &str) {
        let text = self.write(text);
        self.steps.push(Step::Expert(id, text));
    }

    fn item(&mut self, depth: usize, field: Option<FieldId>, value: Value, span: Range<usize>, label: impl Display) {
        let label = self.wanted.labels.then(|| self.write(label));
        self.steps.push(Step::Item(Item { field, value, depth, span, label }));
    }

    fn generated(&mut self, depth: usize, field: Own, value: Value) {
        self.steps.push(Step::Item(Item { field: Some(field.into()), value, depth, span: 0..0, label: None }));
    }

    fn text(&mut self, depth: usize, field: Own, text: &str) {
        let text = self.write(text);
        self.generated(depth, field, Value::Text(text));
    }

    fn frame(&mut self, depth: usize, field: Own, frame: u64) {
        self.generated(depth, field, Value::Unsigned(frame as u32));
    }

    fn info(&mut self, separator: &'static CStr, text: impl Display) {
        if self.wanted.columns {
            let text = self.write(text);
            self.steps.push(Step::Info(separator, text));
        }
    }

    fn protocol(&mut self, span: Range<usize>, subject: impl Display) {
        self.rooted = true;
        self.item(0, None, Value::Covered, span, format_args!("{}: {subject}", PROTOCOL.to_string_lossy()));
    }

    /// Adds the protocol, where there is none for the next items to go under.
    fn root(&mut self, subject: &str) {
        if !self.rooted {
            self.steps.push(Step::Frame);
            self.protocol(0..0, subject);
        }
    }

    /// Makes a message's octets the source, and gives their place in it.
    fn source(&mut self, nas: &Nas) -> Range<usize> {
        let plaintext = self.results.plaintext(nas);
        let mut tab = |name| {
            self.octets.extend(plaintext);
            (Step::Tab(name, self.octets.len() - plaintext.len()..self.octets.len()), 0)
        };
        let (step, start) = match nas.place {
            Place::Frame(offset) => (Step::Frame, offset),
            Place::Deciphered => tab(c"Deciphered NAS"),
            Place::Extracted => tab(c"TMC message"),
        };
        self.steps.push(step);
        start..start + plaintext.len()
    }

    /// Names a TMC message in the columns and the tree. Gives it and its offset if its fields are wanted.
    fn open(&mut self, nas: &Nas, prefix: &str) -> Option<(tmc::Message<'a>, usize)> {
        let message = self.results.tmc(nas)?;
        if self.wanted.columns && !std::mem::replace(&mut self.named, true) {
            self.steps.push(Step::Protocol(PROTOCOL_SHORT));
        }
        self.info(c", ", format_args!("{prefix}{message}"));
        // A hex dump shows the tab even where there is no tree.
        let span = self.source(nas);
        self.wanted.fields.then(|| {
            self.protocol(span.clone(), format_args!("{prefix}{message}"));
            (message, span.start)
        })
    }

    fn message(&mut self, message: &tmc::Message<'_>, start: usize) {
        let mut fields: Vec<_> = message.header().collect();
        message.visit_fields(|field| fields.push(field));
        let span = |field: &Field<'_>| {
            let offset = start + field.bit_offset / 8;
            offset..offset + field.octets.len()
        };
        for run in fields.chunk_by(|one, next| one.entry == next.entry) {
            let (first, last) = (&run[0], &run[run.len() - 1]);
            if let Some(entry) = first.entry {
                let whole = span(first).start..span(last).end;
                self.item(1, Some(Own::Entry.into()), Value::Covered, whole, format_args!("Entry {}", entry + 1));
            }
            for field in run {
                let (id, depth) = (FieldId::from(field.def), 1 + usize::from(field.entry.is_some()));
                let value = self.value(field, id);
                self.item(depth, Some(id), value, span(field), field.line());
            }
        }
    }

    fn origin(&mut self, origin: Option<Origin>, frame_field: Own, time_field: Own) {
        let Some(Origin { frame, elapsed }) = origin else { return };
        self.frame(1, frame_field, frame);
        if let Some(elapsed) = elapsed {
            self.generated(1, time_field, Value::Time(elapsed));
        }
    }

    fn circumstances(&mut self, nas: &Nas) {
        self.generated(1, Own::Ue, Value::Unsigned(nas.ue.0));
        if let Some(direction) = nas.direction {
            self.text(1, Own::Direction, direction.name());
        }
        self.text(1, Own::Carrier, nas.carrier.name());
        self.text(1, Own::Integrity, nas.integrity.name());
        if nas.inferred {
            self.generated(1, Own::Inferred, Value::Covered);
        }
    }

    fn state(&mut self, state: &UeState) {
        self.generated(1, Own::State, Value::Covered);
        self.generated(2, Own::TestMode, Value::Unsigned(switch_value(state.test_mode)));
        self.generated(2, Own::Loop, Value::Unsigned(switch_value(state.loop_closed)));
        if let Some(mode) = state.loop_mode {
            self.generated(2, Own::LoopMode, Value::Unsigned(mode.0.into()));
        }
        self.generated(2, Own::Beamlock, Value::Unsigned(switch_value(state.beamlock)));
    }

    fn outcomes(&mut self, report: &LoopReport) {
        self.root("closed loop");
        let fields = [Own::Returned, Own::Excused, Own::Faulty, Own::Unjudged];
        for (field, (_, packets, reasons)) in fields.into_iter().zip(by_outcome(&report.outcomes)) {
            self.generated(1, field, Value::Unsigned(packets.try_into().unwrap_or(u32::MAX)));
            for (reason, packets) in reasons.into_iter().flatten() {
                self.text(2, Own::Because, &format!("{reason} ({packets})"));
            }
        }
    }

    fn deciphered(&mut self, nas: &Nas, name: &str) {
        self.info(c", ", format_args!("{name} (deciphered)"));
        let span = self.source(nas);
        if self.wanted.fields {
            self.rooted = false;
            self.item(0, Some(Own::Deciphered.into()), Value::Covered, span, format_args!("Deciphered NAS: {name}"));
            self.circumstances(nas);
        }
        if let Some(system) = nas.system.filter(|_| self.wanted.tree) {
            self.steps.push(Step::Nas(system, nas.direction));
        }
    }

    fn finding(&mut self, finding: &Finding) {
        let Finding { rule, severity, .. } = *finding;
        if severity != Severity::Note {
            self.info(c" ", format_args!("[{rule}]"));
        }
        self.root(rule.name());
        self.text(1, if severity == Severity::Note { Own::Note } else { Own::Rule }, rule.name());
        self.expert(ExpertId::new(Some(rule), severity), &finding.message);
        self.text(2, Own::Severity, severity.name());
        if severity != Severity::Note && finding.side != Side::Capture {
            self.text(2, Own::Side, finding.side.name());
        }
        self.text(2, Own::Clause, finding.clause);
        finding.related.iter().for_each(|&frame| self.frame(2, Own::Related, frame));
        self.text(2, Own::Fix, finding.fix);
    }

    fn value(&mut self, field: &Field<'_>, id: FieldId) -> Value {
        match (&FIELDS[id.0].kind, field.def.coding) {
            (Kind::Octets, _) => Value::Covered,
            // Wireshark takes a masked value as it stands in its octets.
            (Kind::Unsigned { mask: mask @ 1.., .. }, _) => Value::Unsigned(field.raw << mask.trailing_zeros()),
            (_, tmc::Coding::Named(_)) => Value::Unsigned(field.raw),
            (kind, _) => match field.value() {
                tmc::Value::Integer(number) if matches!(kind, Kind::Signed) => Value::Signed(number as i32),
                tmc::Value::Integer(number) => Value::Unsigned(number as u32),
                tmc::Value::Real(number) => Value::Real(number),
                tmc::Value::Text(text) => Value::Text(self.write(text)),
            },
        }
    }
}
