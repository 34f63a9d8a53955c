//! Writes the plan that a capture meets.

use std::fmt::Write;

use tmc_dissector::tmc::{self, Coding, Value, fields};
use tmc_dissector::{Direction, Stamp, UeId};

use super::format::{MAX_MEMBERS, MAX_REPEAT, MAX_STEPS, Name};
use super::stream::{Body, Follower, Input, Message, RunEnd, Ues};
use crate::{Observation, Observer, Rule, Summary};

/// The NAS fields that say what a message is for. The others differ from one good run to the next.
const NAS_FIELDS: [&str; 2] = ["cause", "switch_off"];

/// Observes one capture, and writes a plan that it meets.
pub struct Draft {
    ues: Ues<[Listing; 2]>,
    lists: Lists,
}

/// One UE's steps.
#[derive(Default)]
struct Listing {
    /// The keys of each step, and how often it came in a row.
    steps: Vec<(String, u32)>,
    messages: u32,
    /// Whether a message may have gone unseen.
    gaps: bool,
    /// Whether a run has ended since the first step.
    is_past_a_run: bool,
    /// Whether the steps belong to several runs.
    spans_runs: bool,
}

impl Listing {
    fn is_too_long(&self) -> bool {
        self.steps.len() >= MAX_STEPS || self.messages > MAX_REPEAT
    }

    fn add(&mut self, message: &Message<'_>) {
        if self.is_too_long() {
            return;
        }
        self.messages += 1;
        self.spans_runs |= self.is_past_a_run;
        let step = step(message);
        match self.steps.last_mut() {
            Some((last, count)) if *last == step => *count += 1,
            _ => self.steps.push((step, 1)),
        }
    }
}

/// The different listings of a capture, each with its number of UEs.
#[derive(Default)]
struct Tally {
    kinds: Vec<(Listing, u32)>,
    too_large: bool,
}

impl Tally {
    fn add(&mut self, listing: Listing) {
        if let Some((kind, ues)) = self.kinds.iter_mut().find(|(kind, _)| kind.steps == listing.steps) {
            (kind.gaps, *ues) = (kind.gaps || listing.gaps, ues.saturating_add(1));
            kind.spans_runs |= listing.spans_runs;
        } else if !listing.steps.is_empty() {
            let steps: usize = self.kinds.iter().map(|(kind, _)| kind.steps.len() + 1).sum();
            self.too_large |=
                listing.is_too_long() || steps + listing.steps.len() >= MAX_STEPS || self.kinds.len() == MAX_MEMBERS;
            self.kinds.extend((!self.too_large).then_some((listing, 1)));
        }
    }
}

struct Lists {
    with_nas: bool,
    /// Of TMC alone, and with NAS.
    tallies: [Tally; 2],
    saw_tmc: bool,
}

impl Follower for Lists {
    type State = [Listing; 2];

    fn begin(&mut self, _shows_rrc: bool) -> Self::State {
        Default::default()
    }

    fn feed(&mut self, [tmc, all]: &mut Self::State, input: &Input<'_>) {
        match input {
            Input::Message(message) if !message.is_rrc() && !message.is_power_off() && message.copy_of.is_none() => {
                if message.tmc().is_some() {
                    self.saw_tmc = true;
                    tmc.add(message);
                }
                if self.with_nas || !self.saw_tmc {
                    all.add(message);
                }
            }
            Input::Gap(..) => (tmc.gaps, all.gaps) = (true, true),
            _ => {}
        }
    }

    fn end_run(&mut self, listings: &mut Self::State, _end: RunEnd) {
        listings.iter_mut().for_each(|listing| listing.is_past_a_run = !listing.steps.is_empty());
    }

    fn end(&mut self, _ue: UeId, listings: Self::State) {
        self.tallies.iter_mut().zip(listings).for_each(|(tally, listing)| tally.add(listing));
    }
}

impl Draft {
    /// The plan will have the TMC messages. It has the other NAS messages `with_nas`, or where there is no TMC.
    pub fn new(with_nas: bool) -> Self {
        Self { ues: Ues::default(), lists: Lists { with_nas, tallies: Default::default(), saw_tmc: false } }
    }

    /// The text of the plan, or why there is none. `summary` is the capture's audit.
    pub fn finish(mut self, summary: &Summary) -> Result<String, String> {
        self.ues.finish(&mut self.lists);
        let Lists { with_nas, tallies, saw_tmc } = &self.lists;
        let Tally { kinds, too_large } = &tallies[usize::from(*with_nas || !saw_tmc)];
        if *too_large {
            return Err(format!(
                "it holds too much for one plan ({MAX_STEPS} steps, {MAX_MEMBERS} kinds of UE, {MAX_REPEAT} messages \
                 of a UE); pick a run with --run or a UE with --ue"
            ));
        } else if kinds.is_empty() {
            return Err("it holds no readable TMC or NAS message to write a plan from".into());
        }
        let damaged = summary.findings.iter().any(|finding| finding.rule == Rule::CaptureDamaged);
        let mut text = String::from("format = 1\n");
        text.push_str(if kinds.iter().any(|(listing, _)| listing.spans_runs) {
            "# The steps belong to several runs. `tmcscan plan --run N` writes the plan of one.\nscope = \"ue\"\n"
        } else {
            "scope = \"run\"\n"
        });
        for (listing, ues) in kinds {
            let several = kinds.len() > 1 || *ues > 1;
            if several {
                _ = write!(text, "\n[[ue]]\ncount = {ues}\n");
            }
            text.push_str(if damaged || listing.gaps {
                "# Part of the capture could not be read, so it may hold other TMC messages too.\nexact = false\n"
            } else {
                "# Any other TMC message fails the plan.\nexact = true\n"
            });
            for (step, count) in &listing.steps {
                _ = write!(text, "\n[[{}step]]\n{step}", if several { "ue." } else { "" });
                text.extend((*count > 1).then(|| format!("repeat = {count}\n")));
            }
        }
        Ok(text)
    }
}

impl Observer for Draft {
    fn observe(&mut self, ue: UeId, at: Stamp, observation: Observation<'_>) {
        self.ues.observe(ue, at, observation, &mut self.lists);
    }
}

/// The keys of the step that a message meets.
fn step(message: &Message<'_>) -> String {
    let name = Name::of(message);
    let mut text = format!("message = \"{}\"\n", name.spelling());
    text.extend(message.direction.map(|direction| format!("direction = \"{}\"\n", direction.name())));
    text.extend(message.flaw.map(|_| "requires = \"discarded\"\n"));
    let values = match (&message.body, message.tmc()) {
        (Body::Nas(nas), _) => {
            // Where a message and the one inside it both have a field, a plan tests the first.
            let value = |key| nas.fields().find(|field| field.0 == key).map(|(_, value)| format!("{key} = {value}"));
            NAS_FIELDS.into_iter().filter_map(value).collect()
        }
        (_, Some(tmc)) => tmc_values(tmc, name.direction().or(message.direction) == Some(Direction::Uplink)),
        _ => Vec::new(),
    };
    if !values.is_empty() {
        _ = writeln!(text, "fields = {{ {} }}", values.join(", "));
    }
    text
}

/// What the UE measured and the time of day are left out, as no second run would repeat them.
fn tmc_values(message: tmc::Message<'_>, measured: bool) -> Vec<String> {
    let mut values = Vec::new();
    values.extend((message.skip_indicator() != 0).then(|| format!("skip_indicator = {}", message.skip_indicator())));
    let mut list: Option<(&str, Vec<Vec<String>>)> = None;
    message.visit_fields(|field| {
        if measured || matches!(field.def.coding, Coding::Padding) || *field.def == fields::GNSS_TOD {
            return;
        }
        let key = field.def.name;
        let value = match field.value() {
            Value::Text(text) => format!("{key} = \"{text}\""),
            // In hex, as some values have digits for names.
            Value::Integer(raw) if !field.def.value_names().is_empty() => format!("{key} = \"{raw:#x}\""),
            number => format!("{key} = {number}"),
        };
        match (field.def.list, field.entry, &mut list) {
            (Some(key), None, _) => list = Some((key, Vec::new())),
            (Some(_), Some(entry), Some((_, entries))) => {
                entries.resize(entry + 1, Vec::new());
                entries[entry].push(value);
            }
            (_, None, _) if !values.iter().any(|earlier| earlier.split(' ').next() == Some(key)) => values.push(value),
            _ => {}
        }
    });
    if let Some((key, entries)) = list {
        let entries: Vec<_> = entries.iter().map(|entry| format!("{{ {} }}", entry.join(", "))).collect();
        values.push(format!("{key} = [{}]", entries.join(", ")));
    }
    values
}
