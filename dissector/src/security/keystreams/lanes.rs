//! Runs a word-oriented stream cipher on a vector register, with one message in each lane.
//!
//! Every function here is inlined, as only then is it compiled for the vector instructions that were detected.

use fearless_simd::prelude::*;

/// The octets of keystream that one lane gives in a turn of its LFSR.
pub(super) const BLOCK: usize = 64;
/// The stages of the LFSR, in both SNOW 3G and ZUC.
pub(super) const STAGES: usize = 16;

/// A keystream generator. Its LFSR is a ring: after `step` clocks, stage s0 is at index `step % STAGES`.
pub(super) trait Generator<S: Simd> {
    fn new(simd: S, lfsr: [S::u32s; STAGES]) -> Self;
    /// Clocks it in the initialisation mode.
    fn mix(&mut self, step: usize);
    /// Clocks it in the keystream mode.
    fn word(&mut self, step: usize) -> S::u32s;
}

/// Fills `octets` with the first block of each lane, then the second of each, and so on. `load` gives a lane's LFSR.
#[inline(always)]
pub(super) fn generate<S: Simd, G: Generator<S>>(simd: S, load: impl Fn(u32) -> [u32; STAGES], octets: &mut [u8]) {
    let mut lfsr = [S::u32s::splat(simd, 0); STAGES];
    for lane in 0..S::u32s::LEN {
        for (stage, word) in lfsr.iter_mut().zip(load(lane as u32)) {
            stage[lane] = word;
        }
    }
    let mut generator = G::new(simd, lfsr);
    for step in 0..2 * STAGES {
        generator.mix(step);
    }
    // Both ciphers drop their first word.
    generator.word(0);
    for blocks in octets.chunks_exact_mut(BLOCK * S::u32s::LEN) {
        let mut words = lfsr;
        for (step, word) in words.iter_mut().enumerate() {
            *word = generator.word(step + 1);
        }
        // Each perfect shuffle turns the bits of a word's index by one, so four put the lane before the step.
        let by_lane = shuffle::<S>(shuffle::<S>(shuffle::<S>(shuffle::<S>(words))));
        for (into, words) in blocks.chunks_exact_mut(S::u8s::LEN).zip(by_lane) {
            words.swap_bytes().bitcast::<S::u8s>().store_slice(into);
        }
    }
}

#[inline(always)]
fn shuffle<S: Simd>(vectors: [S::u32s; STAGES]) -> [S::u32s; STAGES] {
    let mut shuffled = vectors;
    for index in 0..STAGES / 2 {
        (shuffled[2 * index], shuffled[2 * index + 1]) = vectors[index].interleave(vectors[index + STAGES / 2]);
    }
    shuffled
}

#[inline(always)]
pub(super) fn rotate_left<S: Simd>(words: S::u32s, bits: u32) -> S::u32s {
    (words << bits) | (words >> (32 - bits))
}

/// Takes each octet from `set` where that of `indices` has this bit, and else from `clear`.
#[inline(always)]
pub(super) fn by_bit<S: Simd>(simd: S, indices: S::u32s, bit: u32, set: S::u32s, clear: S::u32s) -> S::u32s {
    let is_set = (indices << (7 - bit)).bitcast::<S::i8s>().simd_lt(S::i8s::splat(simd, 0));
    is_set.select(set.bitcast::<S::i8s>(), clear.bitcast::<S::i8s>()).bitcast()
}

/// Looks each octet up in a table of 16.
#[inline(always)]
pub(super) fn look_up_16<S: Simd>(simd: S, table: &[u8], indices: S::u32s) -> S::u32s {
    let table = S::u8s::block_splat(SimdBase::from_slice(simd, &table[..16]));
    table.swizzle_dyn_within_blocks((indices & 0x0f0f_0f0f).bitcast::<S::u8s>()).bitcast()
}

/// Looks the low six bits of each octet up.
#[inline(always)]
pub(super) fn look_up_64<S: Simd>(simd: S, table: &[u8], indices: S::u32s) -> S::u32s {
    if S::u8s::LEN == 64 {
        let indices = (indices & 0x3f3f_3f3f).bitcast::<S::u8s>();
        return S::u8s::from_slice(simd, &table[..64]).swizzle_dyn(indices).bitcast();
    }
    let low = by_bit(simd, indices, 4, look_up_16(simd, &table[16..], indices), look_up_16(simd, table, indices));
    let high =
        by_bit(simd, indices, 4, look_up_16(simd, &table[48..], indices), look_up_16(simd, &table[32..], indices));
    by_bit(simd, indices, 5, high, low)
}

#[inline(always)]
fn look_up_128<S: Simd>(simd: S, table: &[u8], indices: S::u32s) -> S::u32s {
    if S::u8s::LEN == 64 {
        let (low, high) = (S::u8s::from_slice(simd, &table[..64]), S::u8s::from_slice(simd, &table[64..128]));
        return low.concat_swizzle_dyn(high, (indices & 0x7f7f_7f7f).bitcast::<S::u8s>()).bitcast();
    }
    by_bit(simd, indices, 6, look_up_64(simd, &table[64..], indices), look_up_64(simd, table, indices))
}

/// Puts each octet through an S-box.
#[inline(always)]
pub(super) fn substitute<S: Simd>(simd: S, table: &[u8; 256], octets: S::u32s) -> S::u32s {
    by_bit(simd, octets, 7, look_up_128(simd, &table[128..], octets), look_up_128(simd, table, octets))
}
