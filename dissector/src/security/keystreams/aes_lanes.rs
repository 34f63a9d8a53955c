//! AES in counter mode with four blocks to a register, on processors with AVX-512.
//!
//! The `ctr` crate makes its counter blocks one at a time, so it gains nothing from the `aes` crate's wide registers.

use std::arch::x86_64::*;

use fearless_simd::prelude::*;
use fearless_simd::{Avx512, kernel, u8x16, u8x64, u64x8};

/// The round constants of the key expansion (FIPS 197 5.2).
const ROUND_CONSTANTS: [i32; 10] = [0x01, 0x02, 0x04, 0x08, 0x10, 0x20, 0x40, 0x80, 0x1b, 0x36];

/// A key and its round keys.
pub(super) struct Schedule {
    pub key: [u8; 16],
    rounds: [__m128i; 11],
}

kernel!(
    pub(super) fn expand(simd: Avx512, key: [u8; 16]) -> Schedule {
        let mut rounds = [u8x16::from_slice(simd, &key).into(); 11];
        for (round, constant) in ROUND_CONSTANTS.into_iter().enumerate() {
            // With the rotated last word in every column, a last round is SubWord and the constant.
            let rotated = _mm_shuffle_epi8(rounds[round], _mm_set1_epi32(0x0c0f_0e0d));
            let substituted = _mm_aesenclast_si128(rotated, _mm_set1_epi32(constant));
            let pairs = _mm_xor_si128(rounds[round], _mm_slli_si128::<4>(rounds[round]));
            rounds[round + 1] = _mm_xor_si128(_mm_xor_si128(pairs, _mm_slli_si128::<8>(pairs)), substituted);
        }
        Schedule { key, rounds }
    }
);

kernel!(
    /// Ciphers or deciphers into a buffer of the same length. `prefix` is the first half of the counter block.
    pub(super) fn apply(simd: Avx512, schedule: &Schedule, prefix: u64, data: &[u8], into: &mut [u8]) {
        let [first, middle @ .., last] = schedule.rounds.map(|round| _mm512_broadcast_i32x4(round));
        let mut counters = u64x8::from_slice(simd, &[prefix, 0, prefix, 1, prefix, 2, prefix, 3]);
        let mut keystream = || -> u8x64<Avx512> {
            let mut blocks = _mm512_xor_si512(counters.swap_bytes().into(), first);
            counters += u64x8::from_slice(simd, &[0, 4, 0, 4, 0, 4, 0, 4]);
            for round in middle {
                blocks = _mm512_aesenc_epi128(blocks, round);
            }
            _mm512_aesenclast_epi128(blocks, last).simd_into(simd)
        };
        let ((whole, tail), (into, into_tail)) = (data.as_chunks::<64>(), into.as_chunks_mut::<64>());
        for (into, octets) in into.iter_mut().zip(whole) {
            (u8x64::from_slice(simd, octets) ^ keystream()).store_slice(into);
        }
        for ((into, octet), keystream) in into_tail.iter_mut().zip(tail).zip(<[u8; 64]>::from(keystream())) {
            *into = octet ^ keystream;
        }
    }
);
