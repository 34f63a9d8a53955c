//! What a `[pixit]` table declares.

/// The parameters of TS 38.523-3 table 9.2-1 that a lab declares. One that it leaves out is not checked.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Pixit {
    pub(super) ciphering: Option<u8>,
    pub(super) integrity: Option<u8>,
    pub(super) primary_band: Option<u16>,
    pub(super) mfbi_band: Option<u16>,
    /// The NR bands of every parameter for NR/5GC.
    pub(super) standalone_bands: Vec<u16>,
    pub(super) endc: Vec<Combination>,
    pub(super) layer2_test_model: bool,
    /// Each NR cell's number in TS 38.508-1, and its PCI.
    pub(super) cells: Vec<(u8, u16)>,
}

/// A band combination, such as `DC_1A_n28A`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Combination {
    pub name: String,
    pub lte: Vec<u16>,
    pub nr: Vec<u16>,
}

impl Pixit {
    /// The NR bands for EN-DC or for NR/5GC. Where a lab declares only the one kind, it stands for both.
    pub(super) fn nr_bands(&self, endc: bool) -> Vec<u16> {
        let of_endc = self.endc.iter().flat_map(|combination| combination.nr.iter().copied());
        let takes_endc = self.standalone_bands.is_empty() || (endc && !self.endc.is_empty());
        let mut bands = if takes_endc { of_endc.collect() } else { self.standalone_bands.clone() };
        bands.sort_unstable();
        bands.dedup();
        bands
    }
}
