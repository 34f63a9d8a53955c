//! The rules that one message can break on its own.

use tmc_dissector::System;
use tmc_dissector::tmc::{self, Field, LoopMode, MessageType, Shortfall, fields};

use crate::{Edition, Finding, Rule, Severity, Side};

#[cfg(test)]
mod tests;

/// MAX_ModeA_LB_entities (TS 36.509 7.2).
const MAX_LB_ENTRIES: u32 = 8;
const LB_ENTRY_LEN: u32 = 3;

/// Release 17 has a ninth mode, I. Its value is not confirmed, so the first free one is let pass.
const NINTH_MODE: LoopMode = LoopMode(8);

/// The top of the SS-RSRPB range in TS 38.509 version 15.2, 6.5.2.
const RSRPB_MAX_15_2: u32 = 127;

/// Checks a message's form and ranges. The findings have no frame or UE yet, and their side is the
/// one that sends this type. A sound message allocates nothing.
pub fn check_message(message: &tmc::Message<'_>, system: Option<System>, edition: Edition) -> Vec<Finding> {
    let message = message.within(system);
    let message_type = message.message_type();
    let mut findings = match message_type {
        // The receiver reads no further than a skip indicator that is set.
        _ if message.skip_indicator() != 0 => {
            let text = format!("{message} has skip indicator {}; expected 0", message.skip_indicator());
            vec![Finding::new(Rule::SkipIndicator, text)]
        }
        None => vec![Finding::new(Rule::MessageTruncated, "the message ends after 1 octet; expected a message type")],
        Some(message_type) if !is_defined(message_type, edition) => vec![unknown_message(message_type, edition)],
        Some(message_type) => Check { message, message_type, system, edition, findings: Vec::new() }.body(),
    };
    for finding in &mut findings {
        finding.side = Side::sending(message_type.and_then(MessageType::direction));
    }
    findings
}

/// Whether this edition defines the type.
pub(crate) fn is_defined(message_type: MessageType, edition: Edition) -> bool {
    message_type.name().is_some() && edition >= first_edition(message_type)
}

fn first_edition(message_type: MessageType) -> Edition {
    match message_type {
        MessageType::NSSAI_DELETE_REQUEST | MessageType::NSSAI_DELETE_RESPONSE => Edition::V15_10,
        MessageType(0x8c..=0x9f | 0xa8..) => Edition::Latest,
        _ => Edition::V15_2,
    }
}

fn unknown_message(message_type: MessageType, edition: Edition) -> Finding {
    let text = match message_type.name() {
        Some(name) => format!(
            "{name} (type {:#04x}) is not in edition {edition}; it needs edition {}",
            message_type.0,
            first_edition(message_type)
        ),
        None => format!("{message_type} is not a known message; expected a type that edition {edition} defines"),
    };
    let clause =
        if message_type.owner() == Some("TS 38.509") { "TS 38.509 6.1" } else { Rule::UnknownMessage.clause() };
    Finding::new(Rule::UnknownMessage, text).clause(clause)
}

struct Check<'a> {
    message: tmc::Message<'a>,
    message_type: MessageType,
    system: Option<System>,
    edition: Edition,
    findings: Vec<Finding>,
}

impl Check<'_> {
    fn body(mut self) -> Vec<Finding> {
        let message = self.message;
        // After a fault that puts the layout in doubt, the rest of the message is not judged.
        let mut trusted = true;
        let shortfall = message.read(|field| trusted = trusted && self.field(&field));
        if trusted {
            self.duplicate_drbs();
            if let Some(shortfall) = shortfall {
                self.truncated(shortfall);
            }
        }
        self.findings
    }

    /// Adds a finding whose text goes on from the message's name.
    fn raise(&mut self, rule: Rule, text: String) -> &mut Finding {
        let in_5gs_table = self.message_type == MessageType::CLOSE_LOOP && rule == Rule::ReservedBits;
        let clause = match rule {
            Rule::ModeNotIn5gs | Rule::DuplicateDrb => rule.clause(),
            _ if in_5gs_table && self.system == Some(System::FiveGs) => "TS 38.509 6.3.1",
            _ => self.message_type.clause(),
        };
        let index = self.findings.len();
        self.findings.push(Finding::new(rule, format!("{} {text}", self.message_type)).clause(clause));
        &mut self.findings[index]
    }

    /// Returns whether the fields after this one can be judged.
    fn field(&mut self, field: &Field<'_>) -> bool {
        let def = field.def;
        if !def.confirmed {
            return true;
        }
        if def == &fields::LOOP_MODE {
            return self.loop_mode(field);
        } else if def == &fields::LB_SETUP_LENGTH {
            return self.lb_list_length(field.raw);
        } else if def == &fields::RESERVED {
            self.reserved_bits(field);
        } else if def == &fields::TRAILING {
            let (extra, len) = (field.octets.len(), self.message.octets().len());
            self.raise(Rule::TrailingOctets, format!("has {len} octets; expected {}", len - extra));
        } else if field.plmn().is_some_and(|plmn| !plmn.is_bcd()) {
            let text = format!("has PLMN {field}; expected decimal digits, with f only as the third of the MNC");
            self.raise(Rule::ValueOutOfRange, text);
        } else if self.named_value(field)
            && self.range(field)
            && def == &fields::UPLINK_SDU_SIZE
            && !field.raw.is_multiple_of(8)
        {
            self.raise(Rule::SduSizeUnaligned, format!("has {}; expected a multiple of 8", describe(field)));
        }
        true
    }

    fn loop_mode(&mut self, field: &Field<'_>) -> bool {
        let mode = LoopMode(field.raw as u8);
        let latest = self.edition == Edition::Latest;
        let exists = mode == NINTH_MODE || field.def.value_name(field.raw).is_some();
        if self.system == Some(System::FiveGs) && exists {
            let (allowed, expected): (&[_], _) = match latest {
                true => (&[LoopMode::A, LoopMode::B, LoopMode::C, LoopMode::E], "A, B, C or E"),
                false => (&[LoopMode::A, LoopMode::B], "A or B"),
            };
            if !allowed.contains(&mode) {
                let text = format!("names mode {mode} in 5GS; expected {expected} in edition {}", self.edition);
                self.raise(Rule::ModeNotIn5gs, text);
            }
            return allowed.contains(&mode);
        }
        (latest && exists) || self.named_value(field)
    }

    fn lb_list_length(&mut self, len: u32) -> bool {
        let (entries, whole) = (len / LB_ENTRY_LEN, len.is_multiple_of(LB_ENTRY_LEN));
        if !whole {
            let text = format!("has an LB setup list of length {len}; expected a multiple of {LB_ENTRY_LEN} octets");
            self.raise(Rule::LbListLength, text);
        } else if entries > MAX_LB_ENTRIES {
            let text = format!("has an LB setup list of {entries} entries; expected at most {MAX_LB_ENTRIES}");
            self.raise(Rule::LbListLength, text);
        }
        whole && entries <= MAX_LB_ENTRIES
    }

    fn reserved_bits(&mut self, field: &Field<'_>) {
        if field.raw != 0 {
            let text =
                format!("has reserved bits {} in octet {}; expected 0", field.bit_pattern(), field.bit_offset / 8 + 1);
            self.raise(Rule::ReservedBits, text);
        }
    }

    /// Returns whether the value is one that the edition names, or the field has no names.
    fn named_value(&mut self, field: &Field<'_>) -> bool {
        let (names, edition) = (field.def.value_names(), self.edition);
        let defined = || names.iter().filter(|name| !name.later || edition == Edition::Latest);
        if names.is_empty() || defined().any(|name| name.raw.contains(&field.raw)) {
            return true;
        }
        let expected: Vec<_> = defined().map(|name| format!("{} ({})", name.raw.start(), name.name)).collect();
        let why = match field.def.value_name(field.raw) {
            Some(later) => format!(" ({}), which edition {edition} lacks", later.name),
            None => ", which is reserved".into(),
        };
        let text = format!("has {} {}{why}; expected one of {}", noun(field.def), field.raw, expected.join(", "));
        self.raise(Rule::ReservedValue, text);
        false
    }

    /// Returns whether the value is within its range.
    fn range(&mut self, field: &Field<'_>) -> bool {
        let Some(range) = &field.def.range else { return true };
        let rsrpb = matches!(field.def.coding, tmc::Coding::Rsrp);
        let (first, last) =
            (*range.start(), if rsrpb && self.edition == Edition::V15_2 { RSRPB_MAX_15_2 } else { *range.end() });
        let within = (first..=last).contains(&field.raw);
        if !within {
            let arrived = if rsrpb { format!("{} coded {}", noun(field.def), field.raw) } else { describe(field) };
            self.raise(Rule::ValueOutOfRange, format!("has {arrived}; expected {first} to {last}"));
        }
        within
    }

    fn duplicate_drbs(&mut self) {
        let message = self.message;
        for (index, entry) in message.lb_setups().enumerate() {
            let mut same =
                message.lb_setups().enumerate().filter(|(_, other)| (other.drb, other.nr) == (entry.drb, entry.nr));
            // A bearer is reported once, at its second entry.
            if let (Some((first, _)), Some((second, _))) = (same.next(), same.next())
                && second == index
            {
                let rat = if entry.nr { "NR" } else { "E-UTRA" };
                let text = format!(
                    "names {rat} DRB {} in entries {} and {}; expected it once",
                    entry.drb,
                    first + 1,
                    second + 1
                );
                self.raise(Rule::DuplicateDrb, text);
            }
        }
    }

    fn truncated(&mut self, shortfall: Shortfall) {
        let (def, text) = match shortfall {
            Shortfall::Field(def) => {
                let len = self.message.octets().len();
                (def, format!("ends after {len} octets; expected {} ({} bits) next", noun(def), def.bits))
            }
            Shortfall::Length { def, promised, present } => {
                (def, format!("has {present} of the {promised} octets that {} calls for", noun(def)))
            }
        };
        let finding = self.raise(Rule::MessageTruncated, text);
        // A layout known only from other decoders is no ground for an error.
        if !def.confirmed {
            finding.severity = Severity::Warning;
        }
    }
}

/// A field's label as it reads inside a sentence.
fn noun(def: &tmc::FieldDef) -> String {
    let first_word = def.label.split(' ').next().unwrap_or_default();
    match def.label.split_at_checked(1) {
        Some((initial, rest)) if !first_word[1..].contains(char::is_uppercase) => initial.to_lowercase() + rest,
        _ => def.label.into(),
    }
}

fn describe(field: &Field<'_>) -> String {
    let place = field.entry.map(|entry| format!(" in entry {}", entry + 1)).unwrap_or_default();
    format!("{} {field}{place}", noun(field.def))
}
