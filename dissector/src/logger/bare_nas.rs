//! What a modem's own record of a NAS message can have that the message did not.

use crate::Direction;
use crate::{nas, tmc};

/// Many Qualcomm modems leave the room of the security header after a plain uplink message.
pub(super) const PADDING: [u8; 6] = [0; 6];

/// Whether a record is nothing but zeros, as those modems write one before ATTACH COMPLETE.
pub(crate) fn is_filler(record: &[u8]) -> bool {
    record.len() >= PADDING.len() && record.iter().all(|&octet| octet == 0)
}

/// An EPS SERVICE REQUEST is no message at all with its padding.
pub(crate) fn without_service_request_padding(record: &[u8]) -> &[u8] {
    record.strip_suffix(&PADDING).filter(|message| matches!(message, [0xc7, _, _, _])).unwrap_or(record)
}

/// The way that a plain message goes, where its type tells.
pub(super) fn direction_of(plain: &[u8]) -> Option<Direction> {
    match tmc::Message::decode(plain) {
        Some(message) => message.message_type()?.direction(),
        None => nas::Message::decode(plain)?.direction,
    }
}

/// Whether an uplink record is a whole message and then padding, with nothing known of the modem.
pub(super) fn seems_padded(record: &[u8]) -> bool {
    let Some(message) = record.strip_suffix(&PADDING) else { return false };
    match (tmc::Message::decode(message), nas::Message::decode(message)) {
        (Some(message), _) => message.is_exact(),
        (_, Some(decoded)) => nas::is_exact(message, decoded.system),
        _ => false,
    }
}

pub(super) fn is_session_management(plain: &[u8]) -> bool {
    is_5gsm(plain) || plain.first().is_some_and(|first| first & 0xf == 2)
}

/// Such a message never travels but inside another.
pub(super) fn is_5gsm(plain: &[u8]) -> bool {
    plain.first() == Some(&0x2e)
}
