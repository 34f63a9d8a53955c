//! AES in counter mode and as CMAC, which EEA2 and EIA2 are (TS 33.401 B.1.3 and B.2.3).
//!
//! Most NAS messages fill less than one block, so the work around each block matters more than the block.

use aes::Aes128Enc;
use aes::cipher::inout::InOutBuf;
use aes::cipher::{BlockEncrypt, InnerIvInit, KeyInit, StreamCipherCore};

const BLOCK: usize = 16;

#[inline]
fn encrypt(aes: &Aes128Enc, block: u128) -> u128 {
    let mut block = block.to_be_bytes().into();
    aes.encrypt_block(&mut block);
    u128::from_be_bytes(block.into())
}

#[derive(Clone)]
pub(super) struct Ctr {
    aes: Aes128Enc,
    #[cfg(target_arch = "x86_64")]
    pub key: [u8; 16],
}

impl Ctr {
    pub(super) fn new(key: &[u8; 16]) -> Self {
        Self {
            aes: Aes128Enc::new(key.into()),
            #[cfg(target_arch = "x86_64")]
            key: *key,
        }
    }

    /// Ciphers or deciphers. `prefix` is the first half of the counter block.
    pub(super) fn apply(&self, prefix: u64, data: &mut [u8]) {
        if data.len() <= BLOCK {
            let keystream = encrypt(&self.aes, u128::from(prefix) << 64);
            return data.iter_mut().zip(keystream.to_be_bytes()).for_each(|(octet, key)| *octet ^= key);
        }
        self.apply_long(prefix, data.into());
    }

    #[inline(never)]
    pub(super) fn apply_long(&self, prefix: u64, data: InOutBuf<'_, '_, u8>) {
        let counter = u128::from(prefix) << 64;
        ctr::CtrCore::<_, ctr::flavors::Ctr64BE>::inner_iv_init(&self.aes, &counter.to_be_bytes().into())
            .apply_keystream_partial(data);
    }
}

/// RFC 4493. The `cmac` crate derives the subkeys for each message, which doubles the cost of a short one.
#[derive(Clone)]
pub(super) struct Cmac {
    aes: Aes128Enc,
    /// K1 for a last block that is whole, and K2 for one that is padded.
    subkeys: [u128; 2],
}

impl Cmac {
    pub(super) fn new(key: &[u8; 16]) -> Self {
        let double = |value: u128| (value << 1) ^ ((value >> 127) * 0x87);
        let aes = Aes128Enc::new(key.into());
        let first = double(encrypt(&aes, 0));
        Self { aes, subkeys: [first, double(first)] }
    }

    /// The first 32 bits of the MAC of `prefix` and `message`.
    pub(super) fn mac(&self, prefix: u64, message: &[u8]) -> u32 {
        // The block so far, with the chaining value added, and the bits that are still free in it.
        let (mut block, mut free, mut rest) = (u128::from(prefix) << 64, 64, message);
        while let Some((half, after)) = rest.split_first_chunk() {
            if free == 0 {
                (block, free) = (encrypt(&self.aes, block), 128);
            }
            (free, rest) = (free - 64, after);
            block ^= u128::from(u64::from_be_bytes(*half)) << free;
        }
        if free == 0 && rest.is_empty() {
            return (encrypt(&self.aes, block ^ self.subkeys[0]) >> 96) as u32;
        } else if free == 0 {
            (block, free) = (encrypt(&self.aes, block), 128);
        }
        let padded = rest.iter().rfold(1 << 63, |later: u64, &octet| later >> 8 | u64::from(octet) << 56);
        (encrypt(&self.aes, block ^ (u128::from(padded) << (free - 64)) ^ self.subkeys[1]) >> 96) as u32
    }
}
