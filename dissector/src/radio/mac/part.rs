//! What a MAC PDU holds.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::radio) enum Part<'a> {
    /// The CCCH. `long` for NR's 64-bit CCCH1.
    Common {
        sdu: &'a [u8],
        long: bool,
    },
    Dedicated {
        lcid: u8,
        sdu: &'a [u8],
    },
    /// The PDU is from the UE that has this C-RNTI.
    Rnti(u16),
    /// What the UE discards for a reserved LCID: the whole PDU in E-UTRA (TS 36.321 5.11), and the rest of
    /// it in NR (TS 38.321 5.13).
    Reserved(&'a [u8]),
    /// This many octets of an uplink grant went unused.
    Padding(usize),
    /// A buffer status report.
    BufferStatus {
        empty: bool,
    },
    /// An SDU of this logical channel, or of an unknown one, goes past the end.
    Cut(Option<u8>),
}
