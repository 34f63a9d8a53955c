//! The rules that one message can break on its own.

use tmc_dissector::tmc::{self, Field, LoopMode, MessageType, Shortfall, fields};
use tmc_dissector::{Direction, System};

use crate::{Edition, Finding, Rule, Severity, Side};

#[cfg(test)]
mod tests;

family! {
    message_rules

    MessageTruncated = 0 "message-truncated" Error Sender "TS 36.509 6"
    "A mandatory element is missing or short."
    "The message ends before an element that its type or mode calls for. The UE need not answer, and the state that the message touches becomes unknown."
    "Send every mandatory element of the message's table."

    ValueOutOfRange = 1 "value-out-of-range" Error Sender "TS 36.509 6"
    "A field lies outside its range."
    "The limits are 12160 bits for the uplink SDU size, 14 for the MCH, 28 for the logical channel, 359 for the bearing, 3599999 for the time of day, 126 for SS-RSRPB (127 in edition 15.2) and 1 to 64 for measObjectId. PLMN digits are decimal."
    "Keep the field within its range."

    ReservedValue = 2 "reserved-value" Error Sender "TS 36.509 6"
    "A field has a reserved value."
    "These have no meaning: beamlock function 00, NSSAI type 11, access type 11, and a loop mode or positioning technology that the edition does not define."
    "Use a defined value, or choose the edition that defines this one."

    SduSizeUnaligned = 3 "sdu-size-unaligned" Error Ss "TS 36.509 6.1"
    "The uplink SDU size is no multiple of 8."
    "The size is given in bits, but a PDCP SDU is a whole number of octets."
    "Give the size in bits, as 8 times the number of octets."

    LbListLength = 4 "lb-list-length" Error Ss "TS 36.509 6.1"
    "The mode A list is no multiple of 3 octets, or has more than 8 entries."
    "Each entry takes 3 octets, and a UE has 8 loopback entities."
    "Set the length to 3 times the number of entries, and list at most 8."

    SkipIndicator = 5 "skip-indicator" Error Sender "TS 36.509 6"
    "The skip indicator is not 0."
    "The receiver ignores such a message, so it has no effect and is owed no answer."
    "Send 0x0f as the first octet."

    WrongDirection = 6 "wrong-direction" Error Sender "TS 36.509 6"
    "A message goes the wrong way."
    "Each type is sent in one direction only. One that goes the other way has no effect."
    "Check the message type, and that the log has uplink and downlink the right way round."

    TrailingOctets = 27 "trailing-octets" Warning Sender "TS 36.509 6"
    "Octets follow the last element."
    "The message is longer than its table. It is applied without them."
    "Remove the octets, or check the length that the sender passes to NAS."

    ReservedBits = 28 "reserved-bits" Warning Sender "TS 36.509 6"
    "Reserved bits are set."
    "A later edition may give them a meaning. The message is applied without them."
    "Send reserved bits as 0."

    UnknownMessage = 29 "unknown-message" Warning Sender "TS 36.509 6"
    "The message type is undefined."
    "The edition in use defines no such type, or its value could not be confirmed. It is owed no answer."
    "Check the type octet and --edition."

    DuplicateDrb = 30 "duplicate-drb" Warning Ss "TS 36.509 5.4.2.3"
    "The mode A list names a bearer twice."
    "The UE takes the entries in order, so the last size wins."
    "List each bearer once."

    ModeNotIn5gs = 32 "mode-not-in-5gs" Warning Ss "TS 38.509 5.3.4"
    "A 5GS envelope names a loop mode that the edition lacks."
    "Release 15 has modes A and B. Later releases add C and E."
    "Use a mode that 5GS has, or choose a later --edition."
}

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

/// The finding on a message that `went` against its type's direction.
pub(crate) fn wrong_direction(
    message: &tmc::Message<'_>,
    message_type: MessageType,
    went: Direction,
) -> Option<Finding> {
    let due = message_type.direction().filter(|&due| due != went && message.skip_indicator() == 0)?;
    let way = |direction| if direction == Direction::Uplink { "UE to SS" } else { "SS to UE" };
    let finding =
        Finding::new(Rule::WrongDirection, format!("{message} goes from {}; expected {}", way(went), way(due)));
    Some(finding.clause(message_type.clause()).side(Side::sending(Some(went))))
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
