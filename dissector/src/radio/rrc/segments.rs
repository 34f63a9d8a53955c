//! Joins downlink messages that come in segments (TS 38.331 5.7.6, TS 36.331 5.6.25).
//!
//! Uplink segments are left as they are: they hold capabilities and application layer reports.

/// The most messages under way at once, each of at most five segments. Beyond it the oldest is
/// forgotten, and so its next segment is broken.
const MAX_UNDER_WAY: usize = 256;

/// Tells the segments to one UE from those to another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Receiver(pub u64);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Joined {
    Waiting,
    Whole,
    /// A segment is missing.
    Broken,
}

struct UnderWay {
    ue: Receiver,
    next: u8,
    octets: Vec<u8>,
}

#[derive(Default)]
pub(super) struct Segments(Vec<UnderWay>);

impl Segments {
    /// A message that this segment completes goes into `whole`.
    pub(super) fn add(
        &mut self,
        ue: Receiver,
        number: u8,
        octets: &[u8],
        is_last: bool,
        whole: &mut Vec<u8>,
    ) -> Joined {
        let mut message = self.take(ue).unwrap_or(UnderWay { ue, next: 0, octets: Vec::new() });
        if number != message.next {
            return Joined::Broken;
        }
        message.next += 1;
        message.octets.extend_from_slice(octets);
        if is_last {
            *whole = message.octets;
            return Joined::Whole;
        }
        if self.0.len() == MAX_UNDER_WAY {
            self.0.remove(0);
        }
        self.0.push(message);
        Joined::Waiting
    }

    /// Gives up the message under way to this UE, and tells whether there was one.
    pub(super) fn abandon(&mut self, ue: Receiver) -> bool {
        self.take(ue).is_some()
    }

    fn take(&mut self, ue: Receiver) -> Option<UnderWay> {
        let index = self.0.iter().position(|message| message.ue == ue)?;
        Some(self.0.remove(index))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_ue_has_its_own_message_up_to_the_limit() {
        let (mut segments, mut whole) = (Segments::default(), Vec::new());
        for ue in 0..=MAX_UNDER_WAY as u64 {
            assert_eq!(segments.add(Receiver(ue), 0, &[ue as u8], false, &mut whole), Joined::Waiting);
        }
        assert_eq!(segments.add(Receiver(0), 1, &[9], true, &mut whole), Joined::Broken);
        assert_eq!(segments.add(Receiver(1), 1, &[9], true, &mut whole), Joined::Whole);
        assert_eq!(whole, [1, 9]);
    }
}
