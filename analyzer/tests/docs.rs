//! The tables in docs/ are made from the code. `UPDATE_DOCS=1 cargo test --test docs` rewrites them.

use std::fmt::Write;
use std::fs;

use tmc_analyzer::Rule;
use tmc_analyzer::dissector::tmc::{Coding, MessageType, fields};
use tmc_analyzer::plan::BuiltIn;

/// Checks the part of a page between `<!-- generated: NAME -->` and `<!-- end -->`.
fn assert_current(page: &str, name: &str, generated: &str) {
    let path = format!("{}/../docs/{page}", env!("CARGO_MANIFEST_DIR"));
    // Several tests can rewrite parts of one page.
    static PAGES: std::sync::Mutex<()> = std::sync::Mutex::new(());
    let guard = PAGES.lock().unwrap();
    let text = fs::read_to_string(&path).unwrap();
    let marker = format!("<!-- generated: {name} -->\n");
    let start = text.find(&marker).expect("the opening marker") + marker.len();
    let end = start + text[start..].find("<!-- end -->").expect("the closing marker");
    if std::env::var_os("UPDATE_DOCS").is_some() {
        fs::write(&path, [&text[..start], generated, &text[end..]].concat()).unwrap();
    } else {
        drop(guard);
        assert_eq!(&text[start..end], generated, "docs/{page} is stale: run UPDATE_DOCS=1 cargo test --test docs");
    }
}

#[test]
fn the_rule_table_is_current() {
    let mut table = String::from("| Rule | Severity | At fault | Clause | Fires when |\n|---|---|---|---|---|\n");
    for rule in Rule::ALL {
        let (severity, side, clause) = (rule.severity().name(), rule.side().name(), rule.clause());
        writeln!(table, "| `{rule}` | {severity} | {side} | {clause} | {} {} |", rule.summary(), rule.explanation())
            .unwrap();
    }
    assert_current("rules.md", "rules", &table);
}

#[test]
fn the_table_of_built_in_plans_is_current() {
    let mut table = String::from("| Name | Procedure | Parameters |\n|---|---|---|\n");
    for built_in in BuiltIn::ALL {
        let plan = built_in.plan().unwrap();
        let parameters: Vec<_> = plan.parameters().map(|(name, value)| format!("`{name}` ({value})")).collect();
        writeln!(table, "| `{}` | {} | {} |", built_in.name, plan.title(), parameters.join(", ")).unwrap();
    }
    assert_current("plans.md", "built-in", &table);
}

#[test]
fn the_list_of_nas_fields_is_current() {
    let names: Vec<_> = tmc_analyzer::dissector::nas::FIELD_NAMES.iter().map(|name| format!("`{name}`")).collect();
    assert_current("plans.md", "nas-fields", &format!("{}.\n", names.join(", ")));
}

#[test]
fn the_message_table_is_current() {
    let mut table = String::from("| Type | Name | Way | Clause | Fields |\n|---|---|---|---|---|\n");
    for each in MessageType::all() {
        let keys: Vec<_> = each.fields().iter().map(|def| format!("`{}`", def.name)).collect();
        let body = if each.has_layout() { keys.join(", ") } else { "layout not known".into() };
        let way = each.direction().unwrap().name();
        writeln!(table, "| {:#04x} | {each} | {way} | {} | {body} |", each.0, each.clause()).unwrap();
    }
    assert_current("messages.md", "messages", &table);
}

#[test]
fn the_field_table_is_current() {
    let mut table = String::from("| Key | Field | Bits | Unit | Coded values | List |\n|---|---|---|---|---|---|\n");
    for def in fields::ALL {
        let names = def.value_names().iter().map(|named| match (named.raw.start(), named.raw.end()) {
            (first, last) if first == last => format!("{first} `{}`", named.name),
            (first, last) => format!("{first}-{last} `{}`", named.name),
        });
        let range = def.range.iter().map(|range| format!("{} to {}", range.start(), range.end()));
        let offset = matches!(def.coding, Coding::MinusOne).then(|| "the value minus 1".into());
        let values = names.chain(range).chain(offset).collect::<Vec<_>>().join(", ");
        let (mark, bits) = (if def.confirmed { "" } else { " †" }, Some(def.bits).filter(|&bits| bits > 0));
        let bits = bits.map_or("any".into(), |bits| bits.to_string());
        let list = def.list.map(|key| format!("`{key}`")).unwrap_or_default();
        writeln!(table, "| `{}` | {}{mark} | {bits} | {} | {values} | {list} |", def.name, def.label, def.unit)
            .unwrap();
    }
    assert_current("messages.md", "fields", &table);
}
