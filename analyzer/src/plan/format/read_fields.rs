//! Reads the keys of a step that name fields: `fields`, `bind` and `distinct`.

use tmc_dissector::nas;
use tmc_dissector::tmc::{Coding, FieldDef, fields};

use super::field::{Subject, Test};
use super::name::{Name, advice};
use super::source::{Fault, Item, Parameters, check_keys, fault, in_order, members};

/// Reads fields of the messages of one name.
pub(super) struct FieldReader<'a> {
    pub name: Name,
    pub parameters: &'a Parameters,
    /// The variables that the steps so far bind.
    pub variables: &'a mut Vec<String>,
}

impl FieldReader<'_> {
    /// The tests on the message, or on one entry of a list in it.
    pub fn tests(&self, item: &Item<'_>, entry: Option<(&str, usize)>, tests: &mut Vec<Test>) -> Result<(), Fault> {
        let Some(table) = item.get_ref().as_table() else {
            return fault(item, "give fields as a table, such as { drb = 1 }");
        };
        let subjects = subjects(self.name, entry);
        let keys: Vec<_> = subjects.iter().map(|&(key, _)| key).collect();
        let owner = entry.map_or_else(|| self.name.to_string(), |(list, _)| format!("an entry of {list}"));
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
            tests.push(Test::new(subject, &words, self.variables).or_else(|cause| fault(item, cause))?);
            for (index, entry) in entries.iter().enumerate().filter(|_| is_list) {
                self.tests(entry, Some((key, index)), tests)?;
            }
        }
        Ok(())
    }

    /// Each variable that the step binds, and its field.
    pub fn binds(&mut self, item: &Item<'_>) -> Result<Vec<(usize, Subject)>, Fault> {
        const FORM: &str = r#"give each field the name of a variable, such as bind = { pti = "transaction" }"#;
        let Some(table) = item.get_ref().as_table() else { return fault(item, FORM) };
        let mut binds = Vec::new();
        for (key, value) in in_order(table) {
            let subject = self.subject(key, value)?;
            let name = value.get_ref().as_str().map(|name| name.trim().trim_start_matches('@'));
            let Some(name) = name.filter(|name| !name.is_empty()) else { return fault(value, FORM) };
            let variable = self.variables.iter().position(|known| known == name).unwrap_or_else(|| {
                self.variables.push(name.to_owned());
                self.variables.len() - 1
            });
            if binds.iter().any(|&(earlier, _)| earlier == variable) {
                return fault(value, format!("this step binds {name:?} twice"));
            }
            binds.push((variable, subject));
        }
        Ok(binds)
    }

    /// A list of the message's fields.
    pub fn subjects(&self, item: &Item<'_>) -> Result<Vec<Subject>, Fault> {
        self.parameters.words(item)?.iter().map(|key| self.subject(key, item)).collect()
    }

    fn subject(&self, key: &str, place: &Item<'_>) -> Result<Subject, Fault> {
        let subjects = subjects(self.name, None);
        let keys: Vec<_> = subjects.iter().map(|&(key, _)| key).collect();
        match subjects.iter().find(|&&(known, _)| known == key) {
            Some(&(_, subject)) => Ok(subject),
            None => fault(place, format!("{} has no field {key:?}; {}", self.name, advice(key, &keys))),
        }
    }
}

/// The keys of `fields` for a message, or for one entry of a list in it.
fn subjects(name: Name, entry: Option<(&str, usize)>) -> Vec<(&'static str, Subject)> {
    let mut defs = match name {
        Name::Nas(_) => return nas::FIELD_NAMES.iter().map(|&key| (key, Subject::Nas(key))).collect(),
        Name::Rrc(_) | Name::AnyNas | Name::PowerOff => return Vec::new(),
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
