//! ZUC (TS 35.222) for several messages at once.

use fearless_simd::prelude::*;

use super::lanes::{Generator, STAGES, look_up_16, rotate_left, substitute};
use crate::security::galois::power;

/// The modulus of the LFSR.
const PRIME: u32 = 0x7fff_ffff;
/// The constants of the key loading.
const D: [u32; STAGES] = [
    0x44d7, 0x26bc, 0x626b, 0x135e, 0x5789, 0x35e2, 0x7135, 0x09af, 0x4d78, 0x2f13, 0x6bc4, 0x1af1, 0x5e26, 0x3c4d,
    0x789a, 0x47ac,
];
/// The S-box S0 is three Feistel rounds over these tables, and a rotation.
static S0_ROUNDS: [[u8; 16]; 3] = [
    [9, 15, 0, 14, 15, 15, 2, 10, 0, 4, 0, 12, 7, 5, 3, 9],
    [8, 13, 6, 5, 7, 0, 12, 4, 11, 1, 14, 10, 15, 3, 9, 2],
    [2, 6, 10, 6, 0, 13, 10, 15, 3, 3, 13, 5, 0, 9, 12, 13],
];
/// The S-box S1 is an affine map of the inverse.
static S1: [u8; 256] = {
    let columns = [0x97, 0x3e, 0x6d, 0xcb, 0xee, 0xdd, 0xbb, 0x77];
    let (mut table, mut x) = ([0x55; 256], 0);
    while x < 256 {
        let (inverse, mut bit) = (power(x as u8, 254, 0x8b), 0);
        while bit < 8 {
            table[x] ^= columns[bit] * (inverse >> bit & 1);
            bit += 1;
        }
        x += 1;
    }
    table
};

/// The LFSR before its first clock, with the IV of 128-EEA3 (TS 35.221 3.3).
#[inline(always)]
pub(super) fn load(key: &[u8; 16], count: u32, bearer_direction: u32) -> [u32; STAGES] {
    let iv = (u64::from(count) << 32 | u64::from(bearer_direction)).to_be_bytes();
    std::array::from_fn(|stage| u32::from(key[stage]) << 23 | D[stage] << 8 | u32::from(iv[stage % 8]))
}

pub(super) struct Zuc<S: Simd> {
    simd: S,
    lfsr: [S::u32s; STAGES],
    registers: [S::u32s; 2],
}

impl<S: Simd> Zuc<S> {
    #[inline(always)]
    fn stage(&self, step: usize, stage: usize) -> S::u32s {
        self.lfsr[(step + stage) % STAGES]
    }

    /// The low half of one stage, and the high half of another.
    #[inline(always)]
    fn halves(&self, step: usize, low: usize, high: usize) -> S::u32s {
        (self.stage(step, low) << 16) | (self.stage(step, high) >> 15)
    }

    #[inline(always)]
    fn s0(&self, octets: S::u32s) -> S::u32s {
        let high = (octets >> 4) ^ look_up_16(self.simd, &S0_ROUNDS[0], octets);
        let low = octets ^ look_up_16(self.simd, &S0_ROUNDS[1], high);
        let high = high ^ look_up_16(self.simd, &S0_ROUNDS[2], low);
        // The octet of these two nibbles, rotated left by five.
        (low << 5) & 0xe0e0_e0e0 | (high << 1) & 0x1e1e_1e1e | (low >> 3) & 0x0101_0101
    }

    /// The non-linear function F.
    #[inline(always)]
    fn f(&mut self, step: usize) -> S::u32s {
        let [r1, r2] = self.registers;
        let x0 = (self.stage(step, 15) << 1) & 0xffff_0000 | self.stage(step, 14) & 0xffff;
        let (w1, w2) = (r1 + self.halves(step, 11, 9), r2 ^ self.halves(step, 7, 5));
        let u = linear::<S>((w1 << 16) | (w2 >> 16), [2, 10, 18, 24]);
        let v = linear::<S>((w2 << 16) | (w1 >> 16), [8, 14, 22, 30]);
        // The octets take S0 and S1 in turn, so those of both words share one pass through each.
        let (even, odd) = (0x00ff_00ff, 0xff00_ff00);
        let s0 = self.s0(u & odd | (v >> 8) & even);
        let s1 = substitute(self.simd, &S1, u & even | (v << 8) & odd);
        self.registers = [s0 & odd | s1 & even, (s0 << 8) & odd | (s1 >> 8) & even];
        (x0 ^ r1) + r2
    }

    /// Clocks the LFSR. `sum` is s0, with anything else that is fed in.
    #[inline(always)]
    fn shift(&mut self, step: usize, mut sum: S::u32s) {
        for (stage, bits) in [(0, 8), (4, 20), (10, 21), (13, 17), (15, 15)] {
            let word = self.stage(step, stage);
            sum = add::<S>(sum, (word << bits) & PRIME | (word >> (31 - bits)));
        }
        self.lfsr[step % STAGES] = sum;
    }
}

/// L1 or L2.
#[inline(always)]
fn linear<S: Simd>(words: S::u32s, [a, b, c, d]: [u32; 4]) -> S::u32s {
    words
        ^ rotate_left::<S>(words, a)
        ^ rotate_left::<S>(words, b)
        ^ rotate_left::<S>(words, c)
        ^ rotate_left::<S>(words, d)
}

/// Addition modulo [`PRIME`]. No stage is 0, so a multiple of it comes out as itself, as the LFSR wants it.
#[inline(always)]
fn add<S: Simd>(one: S::u32s, other: S::u32s) -> S::u32s {
    let sum = one + other;
    (sum & PRIME) + (sum >> 31)
}

impl<S: Simd> Generator<S> for Zuc<S> {
    #[inline(always)]
    fn new(simd: S, lfsr: [S::u32s; STAGES]) -> Self {
        Self { simd, lfsr, registers: [S::u32s::splat(simd, 0); 2] }
    }

    #[inline(always)]
    fn mix(&mut self, step: usize) {
        let w = self.f(step);
        self.shift(step, add::<S>(self.stage(step, 0), w >> 1));
    }

    #[inline(always)]
    fn word(&mut self, step: usize) -> S::u32s {
        let word = self.f(step) ^ self.halves(step, 2, 0);
        self.shift(step, self.stage(step, 0));
        word
    }
}
