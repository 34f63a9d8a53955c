//! EEA/NEA and EIA/NIA 0 to 3 (TS 33.401 annex B, TS 33.501 annex D).

use aes::cipher::inout::InOutBuf;

use super::aes_modes::{Cmac, Ctr};
use super::snow3g;
use crate::Direction;

/// What a ciphering or integrity algorithm takes besides its key and the message.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Inputs {
    pub count: u32,
    /// Five bits. For a radio bearer it is the identity less one.
    pub bearer: u8,
    pub direction: Direction,
}

impl Inputs {
    /// BEARER and DIRECTION, in the top six bits.
    pub(super) fn bearer_direction(self) -> u32 {
        u32::from(self.bearer) << 27 | (self.direction as u32) << 26
    }

    /// How the counter block of EEA2 and the message of EIA2 begin.
    pub(super) fn prefix(self) -> u64 {
        u64::from(self.count) << 32 | u64::from(self.bearer_direction())
    }
}

#[derive(Clone)]
pub(super) enum Keyed<Aes> {
    Null,
    Snow3g([u8; 16]),
    Aes(Box<Aes>),
    Zuc([u8; 16]),
}

impl<Aes> Keyed<Aes> {
    fn new(algorithm: u8, key: &[u8; 16], aes: impl FnOnce(&[u8; 16]) -> Aes) -> Option<Self> {
        match algorithm {
            0 => Some(Self::Null),
            1 => Some(Self::Snow3g(*key)),
            2 => Some(Self::Aes(Box::new(aes(key)))),
            3 => Some(Self::Zuc(*key)),
            _ => None,
        }
    }
}

/// A ciphering algorithm with its key. Only making one allocates.
#[derive(Clone)]
pub(crate) struct Cipher(pub(super) Keyed<Ctr>);

impl Cipher {
    /// `None` for an algorithm above 3.
    pub(crate) fn new(algorithm: u8, key: &[u8; 16]) -> Option<Self> {
        Keyed::new(algorithm, key, Ctr::new).map(Self)
    }

    pub(crate) fn is_null(&self) -> bool {
        matches!(self.0, Keyed::Null)
    }

    /// Ciphers or deciphers in place.
    pub(crate) fn apply(&self, inputs: Inputs, data: &mut [u8]) {
        match &self.0 {
            Keyed::Null => {}
            Keyed::Snow3g(key) => snow3g::apply(key, inputs.count, inputs.bearer_direction(), data),
            Keyed::Aes(ctr) => ctr.apply(inputs.prefix(), data),
            Keyed::Zuc(key) => zuc_apply(key, inputs, data),
        }
    }

    /// As [`apply`](Self::apply), into a buffer of the same length.
    pub(super) fn apply_into(&self, inputs: Inputs, data: &[u8], into: &mut [u8]) {
        if let (Keyed::Aes(ctr), Ok(both)) = (&self.0, InOutBuf::new(data, into)) {
            return ctr.apply_long(inputs.prefix(), both);
        }
        into.copy_from_slice(data);
        self.apply(inputs, into);
    }
}

/// An integrity algorithm with its key. Only making one allocates.
#[derive(Clone)]
pub(crate) struct Authenticator(Keyed<Cmac>);

impl Authenticator {
    /// `None` for an algorithm above 3.
    pub(crate) fn new(algorithm: u8, key: &[u8; 16]) -> Option<Self> {
        Keyed::new(algorithm, key, Cmac::new).map(Self)
    }

    pub(crate) fn is_null(&self) -> bool {
        matches!(self.0, Keyed::Null)
    }

    /// The 32-bit MAC, which is 0 under the null algorithm.
    pub(crate) fn mac(&self, inputs: Inputs, message: &[u8]) -> u32 {
        let Inputs { count, bearer, direction } = inputs;
        match &self.0 {
            Keyed::Null => 0,
            Keyed::Snow3g(key) => snow3g::mac(key, count, u32::from(bearer) << 27, direction as u32, message),
            Keyed::Aes(cmac) => cmac.mac(inputs.prefix(), message),
            Keyed::Zuc(key) => zuc_mac(key, inputs, message, 8 * message.len()),
        }
    }
}

#[inline(never)]
fn zuc_apply(key: &[u8; 16], inputs: Inputs, data: &mut [u8]) {
    let bits = 8 * data.len();
    zuc::eea3::eea3_xor_inplace(inputs.count, inputs.bearer, inputs.direction as u8, key, data, bits);
}

/// No published test set of EIA3 is whole octets, so this takes a length in bits.
#[inline(never)]
pub(super) fn zuc_mac(key: &[u8; 16], inputs: Inputs, message: &[u8], bits: usize) -> u32 {
    zuc::eia3::Eia3Mac::compute(inputs.count, inputs.bearer, inputs.direction as u8, key, message, bits)
}
