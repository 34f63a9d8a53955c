//! Reads the text of a plan.

use tmc_dissector::tmc::{Coding, FieldDef, fields};
use tmc_dissector::{Direction, nas};
use toml::de::DeTable;

use super::Plan;
use super::automaton::Automaton;
use super::name::{Name, advice};
use super::pattern::{Pattern, Subject, Test};
use super::script::{Node, Presence, Repeat, Script, Shape, Step};
use super::source::{Fault, Item, Parameters, check_keys, fault, in_order, members};

/// The most steps in a plan.
pub(super) const MAX_STEPS: usize = 10_000;
/// The most `[[ue]]` tables, and the most members of `one_of` and `any_order`.
pub(super) const MAX_MEMBERS: usize = 64;
/// The most groups inside one another.
const MAX_DEPTH: usize = 8;

const PLAN_KEYS: &[&str] = &["format", "name", "title", "parameters", "rrc", "exact", "ignore", "step", "ue"];
const UE_KEYS: &[&str] = &["count", "exact", "ignore", "step"];
const KINDS: [&str; 4] = ["message", "sequence", "one_of", "any_order"];
const MESSAGE_KEYS: &[&str] = &["direction", "in", "fields", "within", "not_before", "forbidden"];
const COMMON_KEYS: &[&str] = &["label", "repeat", "optional", "overlap"];

/// Reads a plan. `origin` names it in errors, and `arguments` is such as `n=2,rrc=false`.
pub(super) fn plan(source: &str, origin: &str, arguments: &str) -> Result<Plan, String> {
    let line = |offset| source.bytes().take(offset).filter(|&octet| octet == b'\n').count() + 1;
    let place = |(span, cause): Fault| format!("{origin}:{}: {cause}", line(span.start));
    let document = DeTable::parse(source).map_err(|error| {
        let span = error.span().unwrap_or(0..0);
        let hint = hint(source.lines().nth(line(span.start) - 1).unwrap_or_default());
        place((span, format!("this is not TOML: {}{hint}", error.message())))
    })?;
    let table = document.get_ref();
    let mut parameters = header(table).map_err(place)?;
    let mut rrc = parameters.flag(table, "rrc").map_err(place)?.unwrap_or(true);
    for argument in arguments.split(',').filter(|argument| !argument.trim().is_empty()) {
        let (name, value) = argument.split_once('=').unwrap_or((argument, ""));
        let (name, value) = (name.trim(), value.trim());
        let advice = || advice(name, &[parameters.names(), vec!["rrc"]].concat());
        match parameters.0.iter().position(|(known, _)| known.eq_ignore_ascii_case(name)) {
            Some(index) => parameters.0[index].1 = vec![value.to_owned()],
            None if name == "rrc" => rrc = value.parse().map_err(|_| format!("{origin}: rrc is true or false"))?,
            None => return Err(format!("{origin}: it has no parameter {name:?}; {}", advice())),
        }
    }
    body(table, &parameters, rrc).map_err(place)
}

/// What an editor or a paste has most likely done to a line that is not TOML.
fn hint(line: &str) -> &'static str {
    if line.contains(['“', '”', '‘', '’']) {
        "; use straight quotes"
    } else if line.starts_with("```") {
        "; remove the ``` lines around the plan"
    } else if !line.is_ascii() {
        "; save the file as UTF-8"
    } else if line.contains("..") {
        "; a range goes in quotes, such as \"1..8\""
    } else {
        ""
    }
}

/// The format goes first: a later one may have any keys, and a file with none may be a key file.
fn header(table: &DeTable<'_>) -> Result<Parameters, Fault> {
    let mut parameters = Parameters::default();
    let Some(format) = table.get("format") else {
        return Err((0..0, "a plan starts with the line: format = 1".into()));
    };
    if parameters.words(format)? != ["1"] {
        return fault(format, "this version of tmcscan reads plans of format 1");
    }
    check_keys(table, "a plan has no key", PLAN_KEYS)?;
    if let Some(item) = table.get("parameters") {
        let Some(defaults) = item.get_ref().as_table() else { return fault(item, "write it as a table: [parameters]") };
        for (name, default) in in_order(defaults) {
            let words = Parameters::default().words(default)?;
            parameters.0.push((name.to_owned(), words));
        }
    }
    Ok(parameters)
}

fn body(top: &DeTable<'_>, parameters: &Parameters, rrc: bool) -> Result<Plan, Fault> {
    let reader = |earlier: &[Script]| Reader {
        parameters,
        rrc,
        room: MAX_STEPS.saturating_sub(earlier.iter().map(|script| script.steps.len()).sum()),
        script: Script::default(),
    };
    let mut scripts = Vec::new();
    match (top.get("step"), top.get("ue")) {
        (Some(_), Some(ues)) => return fault(ues, "a plan has [[step]] tables or [[ue]] tables, not both"),
        (Some(steps), None) => scripts.push(reader(&scripts).script(steps, [top, top])?),
        (None, Some(ues)) if !members(ues).is_empty() => {
            for (index, ue) in members(ues).iter().enumerate() {
                let Some(table) = ue.get_ref().as_table() else { return fault(ue, "write it as a table: [[ue]]") };
                check_keys(table, "[[ue]] has no key", UE_KEYS)?;
                match table.get("step") {
                    _ if index == MAX_MEMBERS => return fault(ue, format!("the limit is {MAX_MEMBERS} [[ue]] tables")),
                    Some(steps) => scripts.push(reader(&scripts).script(steps, [table, top])?),
                    None => return fault(ue, "this UE has no [[ue.step]]"),
                }
            }
        }
        _ => return Err((0..0, "the plan has no [[step]]".into())),
    }
    let text = |key| Parameters::default().text(top, key).map(Option::unwrap_or_default);
    let defaults = parameters.0.iter().map(|(name, words)| (name.clone(), words.join(" or "))).collect();
    Ok(Plan { name: text("name")?, title: text("title")?, path: None, parameters: defaults, skip_rrc: !rrc, scripts })
}

/// What the groups around a step make of it.
#[derive(Clone, Copy, Default)]
struct Setting {
    depth: usize,
    optional: bool,
    repeated: bool,
    /// Whether it is a member of `one_of` or `any_order`, where it has no neighbours.
    unordered: bool,
}

struct Reader<'a> {
    parameters: &'a Parameters,
    rrc: bool,
    /// The steps that the script may have.
    room: usize,
    script: Script,
}

impl Reader<'_> {
    /// `tables` are the UE's and the plan's, of which the first outranks the second.
    fn script(mut self, steps: &Item<'_>, tables: [&DeTable<'_>; 2]) -> Result<Script, Fault> {
        let positive = |word: &str| word.parse().ok().filter(|&count| count > 0);
        self.script.ues = self.parameters.get(tables[0], "count", "a number of UEs", positive)?.unwrap_or(1);
        let mut nodes = Vec::new();
        for (index, item) in members(steps).iter().enumerate() {
            nodes.push(self.node(item, (index + 1).to_string(), Setting::default())?);
        }
        if !self.script.steps.iter().any(|step| self.rrc || !step.pattern.name.is_rrc()) {
            return fault(steps, "there is no step to check");
        }
        // What is forbidden throughout is settled last, wherever it is written.
        nodes.sort_by_key(|node| matches!(node.shape, Shape::Step(step) if self.script.never.contains(&step)));

        let [exact, ignored] = ["exact", "ignore"].map(|key| tables.iter().find_map(|table| table.get(key)));
        self.script.ignored = ignored.map_or(Ok(Vec::new()), |item| self.names(item))?;
        self.script.exact = match exact.map(|item| (item, item.get_ref().as_bool())) {
            None | Some((_, Some(false))) => Vec::new(),
            Some((_, Some(true))) => vec![Name::AnyTmc],
            Some((item, None)) => self.names(item)?,
        };
        for name in self.script.exact.clone() {
            let pattern = Pattern { name, direction: name.direction(), carrier: None, tests: Vec::new() };
            nodes.push(Node::once(self.add(Step::new("end".into(), pattern, Presence::End))));
        }
        self.script.root = Node::once(Shape::Sequence { members: nodes, overlap: false });
        if !Automaton::new(&self.script, true).asks_something() {
            return fault(steps, "every step is optional, so no capture could fail the plan");
        }
        Ok(self.script)
    }

    fn names(&self, item: &Item<'_>) -> Result<Vec<Name>, Fault> {
        members(item).iter().map(|member| self.name(member)).collect()
    }

    fn name(&self, item: &Item<'_>) -> Result<Name, Fault> {
        match &self.parameters.words(item)?[..] {
            [word] => Name::parse(word).or_else(|cause| fault(item, cause)),
            _ => fault(item, "give one message here; one_of lists alternatives"),
        }
    }

    /// A step: a table, or just the name of a message.
    fn node(&mut self, item: &Item<'_>, label: String, outer: Setting) -> Result<Node, Fault> {
        if self.script.steps.len() >= self.room {
            return fault(item, format!("the limit is {MAX_STEPS} steps"));
        }
        let bare = DeTable::new();
        let table = item.get_ref().as_table().unwrap_or(&bare);
        check_keys(table, "a step has no key", &[&KINDS, MESSAGE_KEYS, COMMON_KEYS].concat())
            .map_err(|unknown| misplaced(table, &unknown).unwrap_or(unknown))?;
        let mut kinds = KINDS.iter().filter_map(|&kind| Some((kind, table.get(kind)?)));
        let (kind, content) = match (kinds.next(), kinds.next()) {
            _ if item.get_ref().is_str() => ("message", item),
            (Some(only), None) => only,
            _ => return fault(item, format!("a step has exactly one of {}", KINDS.join(", "))),
        };

        let label = self.parameters.text(table, "label")?.unwrap_or(label);
        let (repeat, optional) =
            (self.parameters.repeat(table)?, self.parameters.flag(table, "optional")? == Some(true));
        let overlap = self.parameters.flag(table, "overlap")? == Some(true);
        let setting = Setting {
            optional: outer.optional || optional || (repeat.min == 0 && kind != "message"),
            repeated: outer.repeated || repeat.allows_more_than(1),
            ..outer
        };
        let shape = if kind == "message" {
            let step = self.step(content, table, label, repeat, setting)?;
            self.add(step)
        } else if let Some((key, item)) = MESSAGE_KEYS.iter().find_map(|&key| Some((key, table.get(key)?))) {
            return fault(item, format!("{key} belongs to a message: put it on the steps inside {kind}"));
        } else {
            let members = self.group(kind, content, &label, setting)?;
            match kind {
                "sequence" => Shape::Sequence { members, overlap },
                "one_of" => Shape::OneOf(members),
                _ => Shape::AnyOrder(members),
            }
        };
        let single =
            |node: &Node| matches!(node, Node { shape: Shape::Step(_), optional: false, repeat } if repeat.is_once());
        if overlap && !matches!(&shape, Shape::Sequence { members, .. } if single(&members[0])) {
            return fault(item, "overlap belongs to a sequence that starts with one required message");
        }
        Ok(Node { shape, repeat, optional })
    }

    /// Members are labelled as in the specifications' tables: 3a, 3b, and within those 3a1, 3a2.
    fn group(&mut self, kind: &str, content: &Item<'_>, label: &str, outer: Setting) -> Result<Vec<Node>, Fault> {
        let unordered = kind != "sequence";
        let items = members(content);
        if items.is_empty() {
            return fault(content, format!("{kind} is empty"));
        } else if unordered && items.len() > MAX_MEMBERS {
            return fault(content, format!("the limit is {MAX_MEMBERS} members of {kind}"));
        } else if outer.depth == MAX_DEPTH {
            return fault(content, format!("the limit is {MAX_DEPTH} groups inside one another"));
        }
        let setting = Setting { depth: outer.depth + 1, unordered, ..outer };
        let lettered = label.ends_with(char::is_alphabetic);
        let node = |(index, item)| {
            let label = match ('a'..='z').nth(index) {
                Some(letter) if kind == "one_of" && !lettered => format!("{label}{letter}"),
                _ => format!("{label}{}{}", if lettered { "" } else { "." }, index + 1),
            };
            self.node(item, label, setting)
        };
        items.iter().enumerate().map(node).collect()
    }

    fn step(
        &self,
        message: &Item<'_>,
        table: &DeTable<'_>,
        label: String,
        repeat: Repeat,
        setting: Setting,
    ) -> Result<Step, Fault> {
        let forbidden = self.parameters.get(table, "forbidden", r#"true, false or "always""#, |word| match word {
            "true" => Some(Some(Presence::Forbidden)),
            "always" => Some(Some(Presence::Never)),
            _ => (word == "false").then_some(None),
        })?;
        let presence =
            forbidden.flatten().unwrap_or(if setting.optional { Presence::Optional } else { Presence::Required });
        let (within, not_before) =
            (self.parameters.duration(table, "within")?, self.parameters.duration(table, "not_before")?);
        let timed = within.or(not_before).is_some();
        let is_first = self.script.steps.iter().all(|step| step.presence.forbids());
        let cause = if presence.forbids() && (table.contains_key("repeat") || table.contains_key("optional")) {
            "a forbidden step can be neither optional nor repeated"
        } else if presence == Presence::Never && (setting.depth > 0 || timed) {
            r#"a step with forbidden = "always" stands outside any group, and has no time limit"#
        } else if presence.forbids() && setting.unordered {
            "a forbidden step lies between its neighbours, so it cannot be a member of one_of or any_order"
        } else if timed && is_first && !setting.repeated && !setting.unordered {
            "a time limit runs from the step before, so the first step cannot have one"
        } else if within.zip(not_before).is_some_and(|(within, not_before)| within < not_before) {
            "not_before is later than within, so no time is left"
        } else {
            return Ok(Step {
                repeat,
                within,
                not_before,
                ..Step::new(label, self.pattern(message, table)?, presence)
            });
        };
        fault(message, cause)
    }

    fn add(&mut self, step: Step) -> Shape {
        let script = &mut self.script;
        let named = (step.pattern.name, step.pattern.direction);
        if step.presence == Presence::Never {
            script.never.push(script.steps.len());
        } else if !step.presence.forbids() && !script.named.contains(&named) {
            script.named.push(named);
        }
        script.timed |= step.within.or(step.not_before).is_some();
        script.steps.push(step);
        Shape::Step(script.steps.len() - 1)
    }

    fn pattern(&self, message: &Item<'_>, table: &DeTable<'_>) -> Result<Pattern, Fault> {
        let name = self.name(message)?;
        let direction = self.parameters.get(table, "direction", r#""ul" or "dl""#, |word| {
            match word.to_ascii_lowercase().as_str() {
                "ul" | "uplink" | "-->" => Some(Direction::Uplink),
                "dl" | "downlink" | "<--" => Some(Direction::Downlink),
                _ => None,
            }
        })?;
        let direction = direction.or_else(|| name.direction());
        let carrier = match table.get("in") {
            Some(item) => match self.name(item)? {
                Name::Rrc(carrier) if !name.is_rrc() => Some(carrier).filter(|_| self.rrc),
                _ => return fault(item, "in names the RRC message that carries a TMC or NAS message"),
            },
            None => None,
        };
        let mut tests = Vec::new();
        if let Some(item) = table.get("fields") {
            self.tests(name, item, None, &mut tests)?;
        }
        Ok(Pattern { name, direction, carrier, tests })
    }

    /// The tests on a message, or on one entry of a list in it.
    fn tests(
        &self,
        name: Name,
        item: &Item<'_>,
        entry: Option<(&str, usize)>,
        tests: &mut Vec<Test>,
    ) -> Result<(), Fault> {
        let Some(table) = item.get_ref().as_table() else {
            return fault(item, "give fields as a table, such as { drb = 1 }");
        };
        let subjects = subjects(name, entry);
        let keys: Vec<_> = subjects.iter().map(|&(key, _)| key).collect();
        let owner = entry.map_or_else(|| name.to_string(), |(list, _)| format!("an entry of {list}"));
        let in_list = |def: &&FieldDef| def.list.is_some_and(|list| keys.contains(&list));
        if let Some((def, item)) =
            fields::ALL.iter().copied().filter(in_list).find_map(|def| Some((def, table.get(def.name)?)))
        {
            let (key, list) = (def.name, def.list.unwrap_or_default());
            return fault(item, format!("{key} belongs to an entry: write {list} = [{{ {key} = ... }}]"));
        }
        check_keys(table, &format!("{owner} has no field"), &keys)?;
        for (key, item) in in_order(table) {
            let Some(&(_, subject)) = subjects.iter().find(|&&(known, _)| known == key) else { continue };
            let entries = members(item);
            let is_list =
                matches!(subject, Subject::Entries(_)) && entries.iter().all(|entry| entry.get_ref().is_table());
            let words = if is_list { vec![entries.len().to_string()] } else { self.parameters.words(item)? };
            tests.push(Test::new(subject, &words).or_else(|cause| fault(item, cause))?);
            for (index, entry) in entries.iter().enumerate().filter(|_| is_list) {
                self.tests(name, entry, Some((key, index)), tests)?;
            }
        }
        Ok(())
    }
}

/// A better error for a key that is right in another place.
fn misplaced(table: &DeTable<'_>, (span, _): &Fault) -> Option<Fault> {
    let key: &str = table.keys().find(|key| key.span() == *span)?.get_ref();
    let cause =
        if fields::ALL.iter().any(|def| def.name == key || def.list == Some(key)) || nas::FIELD_NAMES.contains(&key) {
            format!("{key} is a field: write fields = {{ {key} = ... }}")
        } else if ["exact", "ignore", "title"].contains(&key) {
            format!("{key} belongs to the whole plan: write it above the first step")
        } else if ["name", "tmc", "nas", "rrc"].contains(&key) {
            format!("a step has no key {key:?}; did you mean message?")
        } else {
            return None;
        };
    Some((span.clone(), cause))
}

/// The keys of `fields` for a message, or for one entry of a list in it.
fn subjects(name: Name, entry: Option<(&str, usize)>) -> Vec<(&'static str, Subject)> {
    let mut defs = match name {
        Name::Nas(_) => return nas::FIELD_NAMES.iter().map(|&key| (key, Subject::Nas(key))).collect(),
        Name::Rrc(_) => return Vec::new(),
        Name::Tmc(kind) => kind.fields(),
        Name::AnyTmc => Vec::new(),
    };
    let common = [&fields::SKIP_INDICATOR, &fields::UNDECODED, &fields::TRAILING];
    defs.retain(|def| !matches!(def.coding, Coding::Padding) && !common.contains(def));
    defs.extend(common);
    // The field that gives a list's length comes before those of its entries.
    let is_length =
        |def: &FieldDef| defs.iter().find(|first| first.list == def.list).is_some_and(|first| *first == def);
    let subject = |&def: &&'static FieldDef| match (def.list, entry) {
        (None, None) => Some((def.name, Subject::Tmc(def, None))),
        (Some(list), None) if is_length(def) => Some((list, Subject::Entries(list))),
        (Some(list), Some((wanted, index))) if list == wanted && !is_length(def) => {
            Some((def.name, Subject::Tmc(def, Some(index))))
        }
        _ => None,
    };
    defs.iter().filter_map(subject).collect()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::sample::{Index, select};
    use proptest::test_runner::{Config, RngSeed};

    use crate::plan::{BuiltIn, Matcher};
    use crate::{Summary, Verdict};

    const LINES: &[&str] = &[
        "[[step]]",
        "[[ue]]",
        "[[step.one_of]]",
        "[[step.sequence]]",
        "message = 'TMC'",
        "optional = true",
        "overlap = true",
        "forbidden = true",
        "forbidden = 'always'",
        "exact = []",
        "step = []",
        "rrc = false",
        "repeat = '..50000'",
        "within = 1e300",
        "fields = { lb_setup = [{}, 1] }",
        "any_order = ['TMC', { sequence = 'RRCSetup', repeat = '0..' }]",
        "",
    ];

    proptest! {
        #![proptest_config(Config { rng_seed: RngSeed::Fixed(6), failure_persistence: None, ..Config::with_cases(1000) })]

        #[test]
        fn an_edited_plan_gets_a_placed_error_or_never_passes_an_empty_capture(
            built_in in any::<Index>(),
            edits in prop::collection::vec((any::<Index>(), select(LINES)), 1..4),
        ) {
            let mut lines: Vec<_> = built_in.get(BuiltIn::ALL).source.lines().collect();
            for (place, line) in edits {
                *place.get_mut(&mut lines) = line;
            }
            match super::plan(&lines.join("\n"), "edited", "") {
                Ok(plan) => prop_assert_eq!(Matcher::new(&plan).finish(&Summary::default()).verdict, Verdict::Inconclusive),
                Err(error) => {
                    let line = error.split(':').nth(1).and_then(|line| line.parse::<usize>().ok());
                    prop_assert!(line.is_some_and(|line| line <= lines.len()), "{}", error);
                }
            }
        }
    }
}
