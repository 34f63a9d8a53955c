//! Tells a MAC PDU that both ends of the link have recorded, by the radio frame that each names.

use std::time::Duration;

use super::framing::Framed;
use crate::Stamp;
use crate::logger::digest;

/// How many transmissions are remembered, each in the place that its digest gives.
const PLACES: usize = 8192;
/// How far two recordings can lie apart, with clocks that differ by a second. A frame number recurs after 10.24 s.
const WINDOW: Duration = Duration::from_millis(1500);
/// How many octets tell a PDU from the others of its radio frame.
const TELLING: usize = 32;

#[derive(Default)]
pub(super) struct Transmissions {
    seen: Vec<(u64, Stamp)>,
    first_frame: Option<u16>,
    /// Some writers give every record the same frame number.
    are_frames_real: bool,
}

impl Transmissions {
    #[inline]
    pub(super) fn is_recorded_again(&mut self, at: Stamp, framed: &Framed<'_>) -> bool {
        let Some(frame) = framed.radio_frame.filter(|_| at.time.is_some()) else { return false };
        self.are_frames_real |= *self.first_frame.get_or_insert(frame) != frame;
        self.seen.resize(PLACES, Default::default());
        let start = &framed.pdu[..framed.pdu.len().min(TELLING)];
        let transmission = digest((frame, framed.rnti, framed.direction, framed.pdu.len(), start));
        let (known, then) = &mut self.seen[transmission as usize % PLACES];
        let is_again = self.are_frames_real && *known == transmission && at.is_within(WINDOW, *then);
        (*known, *then) = (transmission, at);
        is_again
    }
}
