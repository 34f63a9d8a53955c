//! A line's octets as NAS, and how sure that is.

use tmc_dissector::nas::{self, Envelope};
use tmc_dissector::{Direction, tmc};

use super::token::Way;
use crate::capture::text::MAX_LINE;
use crate::capture::text::time::Reading;
use crate::hex_text;

/// Why a line is not understood. It follows "line 7", and never quotes the line, which may hold a key.
#[derive(Debug, thiserror::Error)]
pub(super) enum Problem {
    #[error("is not understood: it has no message in hex")]
    NoHex,
    #[error("is not understood: {0}")]
    Hex(#[from] hex_text::Error),
    #[error("is not understood: its hex is no NAS message")]
    NotNas,
    #[error("is not understood: its hex runs into other text")]
    Garbled,
    #[error("is not understood: more than one part of it could be the message")]
    Ambiguous,
    #[error("is not understood: its {0} is in no known form")]
    Cell(&'static str),
    #[error("is of another UE than the lines before it, and a text log holds one")]
    OtherUe,
    #[error("is longer than the limit of {} KiB", MAX_LINE >> 10)]
    TooLong,
    #[error("is not understood: its dump {0}")]
    Dump(hex_text::dump::Fault),
    #[error("is not understood: its hex may be a key or other data, and no NAS message")]
    Doubtful,
}

/// How sure it is that octets are NAS.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Grade {
    /// Only the first octet speaks for it.
    Possible,
    /// It has a known message type, or a 5GS security header.
    Known,
    /// It is a TMC message to the octet.
    Exact,
}

pub(super) struct Message {
    pub octets: Vec<u8>,
    pub grade: Grade,
    /// The way that a message of its type travels.
    pub natural: Option<Direction>,
    pub time: Option<Reading>,
    pub way: Option<Way>,
}

impl Message {
    pub(super) fn of(octets: Vec<u8>) -> Result<Self, Problem> {
        let envelope = Envelope::parse(&octets).ok_or(Problem::NotNas)?;
        let is_protected = envelope.body.len() < octets.len();
        let tmc = tmc::Message::decode(envelope.body);
        let tmc_type = tmc.filter(|message| message.skip_indicator() == 0).and_then(|message| message.message_type());
        let (tmc_direction, other) =
            (tmc_type.and_then(tmc::MessageType::direction), nas::Message::decode(envelope.body));
        let grade = match (octets[0], &other) {
            _ if tmc.is_some_and(|message| message.is_exact()) => Grade::Exact,
            (0x7e, _) if is_protected => Grade::Known,
            _ if tmc_direction.is_some() => Grade::Known,
            (0x07 | 0x17 | 0x27 | 0x37 | 0x47 | 0x2e | 0x7e, Some(_)) => Grade::Known,
            // Four bits are all that speak for a bare ESM message of an unknown type.
            (first, None) if first & 0xf == 2 => return Err(Problem::NotNas),
            _ => Grade::Possible,
        };
        // A ciphered body can look like any message.
        let is_clear = !envelope.header.is_ciphered() || grade == Grade::Exact;
        let natural = tmc_direction.or_else(|| other?.direction).filter(|_| is_clear);
        Ok(Self { octets, grade, natural, time: None, way: None })
    }

    pub(super) fn is_plain_tmc(&self) -> bool {
        tmc::Message::decode(&self.octets).is_some()
    }

    /// Whether its hex is a decimal number too.
    pub(super) fn is_decimal(&self) -> bool {
        self.octets.iter().all(|octet| octet >> 4 < 10 && octet & 0xf < 10)
    }

    /// Whether it may be something else that only starts as NAS does, such as a key, which must never be shown.
    /// `text` is its line, or the one above its dump. `has_ways` where the log gives its messages directions.
    pub(super) fn is_doubtful(&self, text: &str, has_ways: bool) -> bool {
        let is_protected =
            Envelope::parse(&self.octets).is_some_and(|envelope| envelope.body.len() < self.octets.len());
        let is_weak = self.grade == Grade::Possible && !is_protected;
        let has_key_size = matches!(self.octets.len(), 16 | 32);
        if self.grade == Grade::Exact || self.way.is_some() {
            return has_key_size && names_key(text);
        }
        if has_key_size {
            return has_ways || is_weak || names_key(text);
        }
        // Any octet that ends in 0xf starts a TMC message with a skip indicator.
        let has_tmc_type = || tmc::Message::decode(&self.octets)?.message_type()?.name();
        is_weak && self.octets[0] & 0xf == 0xf && (has_ways || self.octets[0] != 0x0f) && has_tmc_type().is_none()
    }
}

fn names_key(text: &str) -> bool {
    const NAMES: [&str; 12] = ["k", "ki", "ck", "ik", "op", "opc", "nh", "secret", "kamf", "kausf", "kseaf", "kasme"];
    const STARTS: [&str; 6] = ["knas", "krrc", "kup", "kenb", "kgnb", "key"];
    let is_key = |word: &str| {
        NAMES.contains(&word) || word.ends_with("key") || STARTS.iter().any(|start| word.starts_with(start))
    };
    text.to_ascii_lowercase().split(|c: char| !c.is_ascii_alphanumeric()).any(is_key)
}
