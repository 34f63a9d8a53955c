//! The keys that the user supplies.

use std::fmt;

use rustc_hash::FxHashMap;
use zeroize::Zeroizing;

use crate::{Imsi, Plmn};

/// A key of `N` octets. It is wiped when dropped, and `Debug` does not show it.
#[derive(Clone, PartialEq, Eq)]
pub struct Key<const N: usize>(Zeroizing<[u8; N]>);

impl<const N: usize> Key<N> {
    pub(crate) fn octets(&self) -> &[u8; N] {
        &self.0
    }
}

impl<const N: usize> From<[u8; N]> for Key<N> {
    fn from(octets: [u8; N]) -> Self {
        Self(Zeroizing::new(octets))
    }
}

impl<const N: usize> fmt::Debug for Key<N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Key(..)")
    }
}

/// A USIM's authentication algorithm.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum UsimAlgorithm {
    /// The test algorithm of TS 34.108 8.1.2.
    Test,
    /// Milenage, with OP.
    MilenageOp(Key<16>),
    /// Milenage, with OPc.
    MilenageOpc(Key<16>),
}

/// One USIM.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Subscriber {
    /// Its key K.
    pub k: Key<16>,
    /// Its algorithm.
    pub algorithm: UsimAlgorithm,
    /// Needed in 5GS where the capture does not show it.
    pub imsi: Option<Imsi>,
    /// Needed where the capture does not name it.
    pub serving_plmn: Option<Plmn>,
}

impl Subscriber {
    /// One whose IMSI and serving network are taken from the capture.
    pub fn new(k: Key<16>, algorithm: UsimAlgorithm) -> Self {
        Self { k, algorithm, imsi: None, serving_plmn: None }
    }
}

/// The keys of a security context whose authentication is not in the capture. Any may be left out.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct ContextKeys {
    /// KAMF.
    pub kamf: Option<Key<32>>,
    /// KASME.
    pub kasme: Option<Key<32>>,
    /// KNASenc.
    pub knas_enc: Option<Key<16>>,
    /// KNASint.
    pub knas_int: Option<Key<16>>,
    /// KeNB.
    pub kenb: Option<Key<32>>,
    /// KgNB.
    pub kgnb: Option<Key<32>>,
    /// KRRCenc.
    pub k_rrc_enc: Option<Key<16>>,
    /// KRRCint.
    pub k_rrc_int: Option<Key<16>>,
    /// KUPenc.
    pub k_up_enc: Option<Key<16>>,
}

/// A cell whose channel number the radio keys need, where the capture does not show it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct KnownCell {
    /// Its downlink EARFCN, or the NR-ARFCN of its SSB.
    pub arfcn: u32,
    /// Its physical cell identity. Without one, each is tried.
    pub pci: Option<u16>,
}

impl KnownCell {
    /// One on this channel.
    pub fn new(arfcn: u32, pci: Option<u16>) -> Self {
        Self { arfcn, pci }
    }
}

/// The subscribers, contexts and cells that the user supplied, and the two well-known test USIMs.
#[derive(Clone, Debug)]
pub struct Keyring {
    subscribers: Vec<Subscriber>,
    by_imsi: FxHashMap<Imsi, usize>,
    contexts: Vec<ContextKeys>,
    cells: Vec<KnownCell>,
}

impl Default for Keyring {
    fn default() -> Self {
        let test_usim =
            |step: u8| Subscriber::new(std::array::from_fn(|at| at as u8 * step).into(), UsimAlgorithm::Test);
        Self {
            subscribers: vec![test_usim(1), test_usim(0x11)],
            by_imsi: FxHashMap::default(),
            contexts: Vec::new(),
            cells: Vec::new(),
        }
    }
}

impl Keyring {
    /// Adds a USIM. It is matched to a UE by the AUTN check.
    pub fn add_subscriber(&mut self, subscriber: Subscriber) {
        self.by_imsi.extend(subscriber.imsi.map(|imsi| (imsi, self.subscribers.len())));
        self.subscribers.push(subscriber);
    }

    /// Adds a context. It is matched to a UE by the MAC.
    pub fn add_context(&mut self, keys: ContextKeys) {
        self.contexts.push(keys);
    }

    /// Adds a cell. It is matched to a key change by the MAC-I.
    pub fn add_cell(&mut self, cell: KnownCell) {
        self.cells.push(cell);
    }

    pub(crate) fn cells(&self) -> &[KnownCell] {
        &self.cells
    }

    /// Every subscriber, after the one with this IMSI.
    pub(super) fn subscribers(&self, imsi: Option<Imsi>) -> impl Iterator<Item = &Subscriber> {
        let named = imsi.and_then(|imsi| self.by_imsi.get(&imsi)).map(|&index| &self.subscribers[index]);
        named.into_iter().chain(&self.subscribers)
    }

    pub(crate) fn contexts(&self) -> &[ContextKeys] {
        &self.contexts
    }
}
