//! Splits a MAC PDU into its SDUs.

mod lte;
mod nr;
mod part;

pub(super) use self::lte::multicast;
pub(super) use self::part::Part;
use crate::{Direction, Rat};

/// Appends the parts of a shared channel's PDU.
#[inline]
pub(super) fn shared<'a>(rat: Rat, direction: Direction, pdu: &'a [u8], parts: &mut Vec<Part<'a>>) {
    if rat == Rat::Nr { nr::shared(direction, pdu, parts) } else { lte::shared(rat, direction, pdu, parts) }
}

/// Whether a downlink PDU that is logged under a C-RNTI is a random access response, as OAI and srsUE log them.
#[inline]
pub(super) fn is_random_access_response(rat: Rat, rnti: u16, pdu: &[u8]) -> bool {
    if rat == Rat::Nr { nr::is_random_access_response(rnti, pdu) } else { lte::is_random_access_response(rnti, pdu) }
}
