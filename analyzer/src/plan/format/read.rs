//! Reads the text of a plan.

use toml::de::DeTable;

use super::name::advice;
use super::plan::{Plan, Scope};
use super::read_steps::{MAX_MEMBERS, MAX_STEPS, Reader};
use super::script::Script;
use super::source::{Fault, Parameters, check_keys, fault, in_order, members};

const PLAN_KEYS: &[&str] = &["format", "name", "title", "parameters", "scope", "rrc", "exact", "ignore", "step", "ue"];
const UE_KEYS: &[&str] = &["count", "exact", "ignore", "step"];

/// Reads a plan. `origin` names it in errors, and `arguments` is such as `n=2,rrc=false`.
pub(crate) fn read(source: &str, origin: &str, arguments: &str) -> Result<Plan, String> {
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
    let scope = parameters.get(top, "scope", r#""run" or "ue""#, |word| match word.to_ascii_lowercase().as_str() {
        "run" => Some(Scope::Run),
        "ue" => Some(Scope::Ue),
        _ => None,
    })?;
    let scope = scope.unwrap_or(Scope::Ue);
    let reader = |earlier: &[Script]| Reader {
        parameters,
        rrc,
        scope,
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
    Ok(Plan {
        name: text("name")?,
        title: text("title")?,
        path: None,
        parameters: defaults,
        skip_rrc: !rrc,
        scope,
        scripts,
        in_eps: None,
    })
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
        "bind = { pti = 'session' }",
        "fields = { pti = '@session' }",
        "if = false",
        "optional = 'switch-off'",
        "repeat = 'pdns'",
        "message = 'POWER OFF'",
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
            match super::read(&lines.join("\n"), "edited", "") {
                Ok(plan) => prop_assert_eq!(Matcher::new(&plan).finish(&Summary::default()).verdict, Verdict::Inconclusive),
                Err(error) => {
                    let line = error.split(':').nth(1).and_then(|line| line.parse::<usize>().ok());
                    prop_assert!(line.is_some_and(|line| line <= lines.len()), "{}", error);
                }
            }
        }
    }
}
