//! Reads the commonest messages, the NAS transports, several times faster than the walker does.

use super::{Kind, Message, Protocol};
use crate::Direction;
use crate::asn1::Span;

/// The message and its NAS PDU, or `None` where it is another message or anything in it is unusual.
#[inline]
pub(super) fn nas_transport(protocol: Protocol, pdu: &[u8]) -> Option<(Message, Span)> {
    // The procedure codes, downlink first, and the identifiers of the core's ID, the RAN's ID and the NAS PDU.
    let (procedures, [core_key, ran_key, nas_key]) = match protocol {
        Protocol::S1ap => ([11, 13], [0, 8, 26]),
        Protocol::Ngap => ([4, 46], [10, 85, 38]),
        Protocol::F1ap => return None,
    };
    let &[0, procedure, _, len @ ..0x80, 0, 0, count, ref fields @ ..] = pdu else { return None };
    let direction = [Direction::Downlink, Direction::Uplink][procedures.iter().position(|&code| code == procedure)?];
    let (mut message, mut nas) = (Message { kind: Kind::Other, direction, ran_id: None, core_id: None }, None);
    let mut rest = Some(fields).filter(|_| fields.len() + 3 == len.into())?;
    for _ in 0..count {
        let (&[high, low, _, len], after) = rest.split_first_chunk()?;
        let value;
        (value, rest) = after.split_at_checked(len.into())?;
        let end = pdu.len() - rest.len();
        let number = |count_bits| number(value, *pdu[..end].last_chunk()?, count_bits);
        match u16::from_be_bytes([high, low]) {
            key if key == core_key => message.core_id = Some(number(if protocol == Protocol::Ngap { 3 } else { 2 })?),
            key if key == ran_key => message.ran_id = Some(number(2)? as u32),
            key if key == nas_key && nas.is_none() && usize::from(*value.first()?) + 1 == value.len() => {
                nas = Some(Span::of_pdu(end + 1 - value.len(), end));
            }
            key if key == nas_key => return None,
            _ => {}
        }
    }
    Some((message, nas?))
}

/// A number after its count of octets, which has `count_bits`. `word` ends where `value` does.
#[inline(always)]
fn number(value: &[u8], word: [u8; 8], count_bits: u32) -> Option<u64> {
    let (first, octets) = value.split_first()?;
    let is_whole = usize::from(first >> (8 - count_bits)) + 1 == octets.len() && octets.len() < 8;
    is_whole.then(|| u64::from_be_bytes(word) & ((1 << (8 * octets.len())) - 1))
}
