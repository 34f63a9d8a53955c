//! The keys that the user supplies.

use std::fmt;

use zeroize::Zeroizing;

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

/// The access stratum keys of one context.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct RadioKeys {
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
    /// KUPint.
    pub k_up_int: Option<Key<16>>,
}

/// The subscribers and contexts that the user supplied, and the two well-known test USIMs.
#[derive(Clone, Debug, Default)]
pub struct Keyring {
    radio: Vec<RadioKeys>,
}

impl Keyring {
    /// Adds the radio keys of one context.
    pub fn add_radio_keys(&mut self, keys: RadioKeys) {
        if keys != RadioKeys::default() {
            self.radio.push(keys);
        }
    }

    /// The contexts that have radio keys.
    pub(crate) fn radio_keys(&self) -> &[RadioKeys] {
        &self.radio
    }
}
