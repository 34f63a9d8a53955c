//! Reads the steps of one script.

use tmc_dissector::tmc::fields;
use tmc_dissector::{Direction, nas};
use toml::de::DeTable;

use super::circumstance::Circumstance;
use super::name::Name;
use super::pattern::Pattern;
use super::plan::Scope;
use super::read_fields::FieldReader;
use super::script::{Node, Optional, Presence, Repeat, Script, Shape, Step};
use super::source::{Fault, Item, Parameters, check_keys, fault, members};

/// The most steps in a plan.
pub(crate) const MAX_STEPS: usize = 10_000;
/// The most `[[ue]]` tables, and the most members of `one_of` and `any_order`.
pub(crate) const MAX_MEMBERS: usize = 64;
/// The most groups inside one another.
const MAX_DEPTH: usize = 8;

const KINDS: [&str; 4] = ["message", "sequence", "one_of", "any_order"];
const MESSAGE_KEYS: &[&str] =
    &["direction", "in", "fields", "bind", "distinct", "requires", "within", "not_before", "forbidden"];
const COMMON_KEYS: &[&str] = &["label", "repeat", "optional", "overlap", "if"];

/// What the groups around a step make of it.
#[derive(Clone, Copy, Default)]
struct Setting {
    depth: usize,
    optional: bool,
    optional_at_switch_off: bool,
    repeated: bool,
    /// Whether it is a member of `one_of` or `any_order`, where it has no neighbours.
    unordered: bool,
}

pub(super) struct Reader<'a> {
    pub parameters: &'a Parameters,
    pub rrc: bool,
    pub scope: Scope,
    /// The steps that the script may have.
    pub room: usize,
    pub script: Script,
}

impl Reader<'_> {
    /// `tables` are the UE's and the plan's, of which the first outranks the second.
    pub fn script(mut self, steps: &Item<'_>, tables: [&DeTable<'_>; 2]) -> Result<Script, Fault> {
        let positive = |word: &str| word.parse().ok().filter(|&count| count > 0);
        self.script.ues = self.parameters.get(tables[0], "count", "a number of UEs", positive)?.unwrap_or(1);
        let mut nodes = Vec::new();
        for (index, item) in members(steps).iter().enumerate() {
            nodes.extend(self.node(item, (index + 1).to_string(), Setting::default())?);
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
            nodes.push(Node::once(self.add(Step::new("end".into(), Pattern::new(name), Presence::End))));
        }
        self.script.root = Node::once(Shape::Sequence { members: nodes, overlap: false });
        if !self.script.root.asks_something() {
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

    /// A step: a table, or just the name of a message. `None` where `if` leaves it out.
    fn node(&mut self, item: &Item<'_>, label: String, outer: Setting) -> Result<Option<Node>, Fault> {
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

        if self.parameters.flag(table, "if")? == Some(false) {
            return Ok(None);
        }
        let label = self.parameters.text(table, "label")?.unwrap_or(label);
        let (repeat, optional) = (self.parameters.repeat(table)?, self.optional(table)?);
        let overlap = self.parameters.flag(table, "overlap")? == Some(true);
        let setting = Setting {
            optional: outer.optional || optional == Optional::Always || (repeat.min == 0 && kind != "message"),
            optional_at_switch_off: outer.optional_at_switch_off || optional == Optional::AtSwitchOff,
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
                _ if members.is_empty() => return Ok(None),
                "sequence" => Shape::Sequence { members, overlap },
                "one_of" => Shape::OneOf(members),
                _ => Shape::AnyOrder(members),
            }
        };
        let first = match &shape {
            Shape::Sequence { members, .. } => members[0].single_step(),
            &Shape::Step(step) if !overlap => Some(step),
            _ => None,
        };
        match first.map(|first| &mut self.script.steps[first]) {
            Some(first) => (first.overlaps, first.per_pdn) = (overlap, repeat.per_pdn),
            None if overlap => {
                return fault(item, "overlap belongs to a sequence that starts with one required message");
            }
            None if repeat.per_pdn => {
                return fault(item, r#"repeat = "pdns" belongs to a message, or a sequence that starts with one"#);
            }
            None => {}
        }
        Ok(Some(Node { shape, repeat, optional }))
    }

    fn optional(&self, table: &DeTable<'_>) -> Result<Optional, Fault> {
        let optional = self.parameters.get(table, "optional", r#"true, false or "switch-off""#, |word| match word {
            "true" => Some(Optional::Always),
            "false" => Some(Optional::Never),
            _ => (word == "switch-off").then_some(Optional::AtSwitchOff),
        })?;
        match (optional, table.get("optional")) {
            (Some(Optional::AtSwitchOff), Some(item)) if self.scope != Scope::Run => {
                fault(item, r#"a switch-off ends a run, so write scope = "run" above the first step"#)
            }
            _ => Ok(optional.unwrap_or_default()),
        }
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
        items.iter().enumerate().map(node).filter_map(Result::transpose).collect()
    }

    fn step(
        &mut self,
        message: &Item<'_>,
        table: &DeTable<'_>,
        label: String,
        repeat: Repeat,
        setting: Setting,
    ) -> Result<Step, Fault> {
        const FORBIDDEN: &str = r#"true, false, "always" or "if-shown""#;
        let forbidden = self.parameters.get(table, "forbidden", FORBIDDEN, |word| match word {
            "true" | "if-shown" => Some(Some((Presence::Forbidden, word == "if-shown"))),
            "always" => Some(Some((Presence::Never, false))),
            _ => (word == "false").then_some(None),
        })?;
        let allowed = if setting.optional { Presence::Optional } else { Presence::Required };
        let (presence, only_if_shown) = forbidden.flatten().unwrap_or((allowed, false));
        let (within, not_before) =
            (self.parameters.duration(table, "within")?, self.parameters.duration(table, "not_before")?);
        let timed = within.or(not_before).is_some();
        let is_first = self.script.steps.iter().all(|step| step.presence.forbids());
        let cause = if presence.forbids() && (table.contains_key("repeat") || table.contains_key("optional")) {
            "a forbidden step can be neither optional nor repeated"
        } else if presence.forbids() && (table.contains_key("bind") || table.contains_key("distinct")) {
            "a forbidden step is never met, so it has no values for bind or distinct"
        } else if presence == Presence::Never && (setting.depth > 0 || timed) {
            r#"a step with forbidden = "always" stands outside any group, and has no time limit"#
        } else if presence.forbids() && setting.unordered {
            "a forbidden step lies between its neighbours, so it cannot be a member of one_of or any_order"
        } else if timed && is_first && !setting.repeated && !setting.unordered {
            "a time limit runs from the step before, so the first step cannot have one"
        } else if within.zip(not_before).is_some_and(|(within, not_before)| within < not_before) {
            "not_before is later than within, so no time is left"
        } else {
            let optional_at_switch_off = setting.optional_at_switch_off;
            let step = Step::new(label, self.pattern(message, table)?, presence);
            return self
                .fields(table, Step { repeat, within, not_before, optional_at_switch_off, only_if_shown, ..step });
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
        let mut requires = Vec::new();
        if let Some(item) = table.get("requires") {
            for word in self.parameters.words(item)? {
                requires.extend(Circumstance::parse(&word).or_else(|cause| fault(item, cause))?);
            }
            let fits = |circumstance: &Circumstance| match name {
                Name::Rrc(_) => false,
                Name::PowerOff => circumstance.is_state() || *circumstance == Circumstance::Non3gpp,
                _ => true,
            };
            if !requires.iter().all(fits) {
                return fault(item, "POWER OFF can require only a state or non-3GPP, and an RRC message nothing");
            }
        }
        Ok(Pattern { name, direction, carrier, tests: Vec::new(), requires })
    }

    /// Tests come first, as they see only the variables of earlier steps.
    fn fields(&mut self, table: &DeTable<'_>, mut step: Step) -> Result<Step, Fault> {
        let (name, variables) = (step.pattern.name, &mut self.script.variables);
        let mut reader = FieldReader { name, parameters: self.parameters, variables };
        if let Some(item) = table.get("fields") {
            reader.tests(item, None, &mut step.pattern.tests)?;
        }
        if let Some(item) = table.get("distinct") {
            step.distinct = reader.subjects(item)?;
        }
        if let Some(item) = table.get("bind") {
            step.binds = reader.binds(item)?;
        }
        Ok(step)
    }
}

/// A better error for a key that is right in another place.
fn misplaced(table: &DeTable<'_>, (span, _): &Fault) -> Option<Fault> {
    let key: &str = table.keys().find(|key| key.span() == *span)?.get_ref();
    let cause =
        if fields::ALL.iter().any(|def| def.name == key || def.list == Some(key)) || nas::FIELD_NAMES.contains(&key) {
            format!("{key} is a field: write fields = {{ {key} = ... }}")
        } else if ["exact", "ignore", "title", "scope"].contains(&key) {
            format!("{key} belongs to the whole plan: write it above the first step")
        } else if ["name", "tmc", "nas", "rrc"].contains(&key) {
            format!("a step has no key {key:?}; did you mean message?")
        } else {
            return None;
        };
    Some((span.clone(), cause))
}
