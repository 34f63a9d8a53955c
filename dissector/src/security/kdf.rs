//! The key derivation function of TS 33.220 B.2.

use hmac::{Hmac, KeyInit, Mac};
use sha2::Sha256;

/// Derives a key from `key`, the function code FC and the parameters P0, P1 and so on.
pub(crate) fn kdf(key: &[u8; 32], fc: u8, parameters: &[&[u8]]) -> [u8; 32] {
    let mut hmac = keyed_hmac(key);
    hmac.update(&[fc]);
    for parameter in parameters {
        hmac.update(parameter);
        hmac.update(&(parameter.len() as u16).to_be_bytes());
    }
    hmac.finalize().into_bytes().into()
}

pub(super) fn keyed_hmac(key: &[u8; 32]) -> Hmac<Sha256> {
    let mut block = [0; 64];
    block[..32].copy_from_slice(key);
    Hmac::new(&block.into())
}

/// The algorithm type distinguisher (TS 33.401 A.7, TS 33.501 A.8).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum KeyUse {
    NasEnc = 1,
    NasInt = 2,
    RrcEnc = 3,
    RrcInt = 4,
    UpEnc = 5,
    UpInt = 6,
}

/// The key of one algorithm, under KASME or KeNB (`Eps`: TS 33.401 A.7) or under KAMF or KgNB
/// (`FiveGs`: TS 33.501 A.8).
pub(crate) fn algorithm_key(system: crate::System, parent: &[u8; 32], key_use: KeyUse, algorithm: u8) -> [u8; 16] {
    let fc = match system {
        crate::System::Eps => 0x15,
        crate::System::FiveGs => 0x69,
    };
    let key = kdf(parent, fc, &[&[key_use as u8], &[algorithm]]);
    std::array::from_fn(|at| key[16 + at])
}
