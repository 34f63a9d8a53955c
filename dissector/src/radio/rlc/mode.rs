//! What decides the layout of an RLC PDU.

use crate::Rat;

/// The most PDUs back that are remembered, where the window is wider.
const MAX_REMEMBERED: u64 = 8192;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Mode {
    pub nr: bool,
    pub acknowledged: bool,
    pub sn_bits: u8,
    pub long_li: bool,
}

impl Mode {
    /// `None` for a sequence number length that the mode does not have.
    pub(crate) fn new(rat: Rat, acknowledged: bool, sn_bits: u8, long_li: bool) -> Option<Self> {
        let nr = rat == Rat::Nr;
        let exists = matches!(
            (nr, acknowledged, sn_bits),
            (false, false, 5 | 10) | (false, true, 10 | 16) | (true, false, 6 | 12) | (true, true, 12 | 18)
        );
        exists.then_some(Self { nr, acknowledged, sn_bits, long_li })
    }

    /// That of an SRB, unless RRC says otherwise.
    pub(crate) fn signalling(rat: Rat) -> Self {
        Self { nr: rat == Rat::Nr, acknowledged: true, sn_bits: if rat == Rat::Nr { 12 } else { 10 }, long_li: false }
    }

    /// Half the sequence numbers (TS 36.322 7.2, TS 38.322 7.2).
    pub(super) fn window(self) -> u64 {
        1 << (self.sn_bits - 1)
    }

    pub(super) fn remembered(self) -> u64 {
        self.window().min(MAX_REMEMBERED)
    }
}
