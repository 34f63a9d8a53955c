//! SNOW 3G (TS 35.216) for several messages at once.

use fearless_simd::prelude::*;

use super::lanes::{Generator, STAGES, by_bit, look_up_64, rotate_left, substitute};
use crate::security::snow3g::{DICKSON_FIELD, DIV_ALPHA, MUL_ALPHA, RIJNDAEL_FIELD, s_box};

static SR: [u8; 256] = s_box(RIJNDAEL_FIELD);
static SQ: [u8; 256] = s_box(DICKSON_FIELD);
static MUL_NIBBLES: [[u8; 64]; 2] = by_nibble(&MUL_ALPHA);
static DIV_NIBBLES: [[u8; 64]; 2] = by_nibble(&DIV_ALPHA);

/// MULα and DIVα are linear, so each is the sum of what the two nibbles give. Octet k of that for n is at 16k + n.
const fn by_nibble(table: &[u32; 256]) -> [[u8; 64]; 2] {
    let (mut nibbles, mut at) = ([[0; 64]; 2], 0);
    while at < 64 {
        nibbles[0][at] = table[at % 16].to_le_bytes()[at / 16];
        nibbles[1][at] = table[at % 16 * 16].to_le_bytes()[at / 16];
        at += 1;
    }
    nibbles
}

pub(super) struct Snow3g<S: Simd> {
    simd: S,
    lfsr: [S::u32s; STAGES],
    fsm: [S::u32s; 3],
}

impl<S: Simd> Snow3g<S> {
    /// S1 or S2.
    #[inline(always)]
    fn mix_column(&self, s_box: &[u8; 256], field: u8, words: S::u32s) -> S::u32s {
        let once = substitute(self.simd, s_box, words);
        let shifted = (once << 1) & 0xfefe_fefe;
        let twice = by_bit(self.simd, once, 7, shifted ^ (u32::from(field) * 0x0101_0101), shifted);
        twice ^ rotate_left::<S>(twice ^ once, 24) ^ rotate_left::<S>(once, 16) ^ rotate_left::<S>(once, 8)
    }

    /// MULα or DIVα of one octet of each word, counted from the least significant.
    #[inline(always)]
    fn alpha(&self, nibbles: &[[u8; 64]; 2], words: S::u32s, octet: u8) -> S::u32s {
        let places: [u8; 16] = std::array::from_fn(|at| at as u8 / 4 * 4 + octet);
        let places = S::u8s::block_splat(SimdBase::from_slice(self.simd, &places));
        let spread: S::u32s = words.bitcast::<S::u8s>().swizzle_dyn_within_blocks(places).bitcast();
        look_up_64(self.simd, &nibbles[0], spread & 0x0f0f_0f0f | 0x3020_1000)
            ^ look_up_64(self.simd, &nibbles[1], (spread >> 4) & 0x0f0f_0f0f | 0x3020_1000)
    }

    /// Returns F and the old s0. The caller adds F to the feedback or to the keystream.
    #[inline(always)]
    fn clock(&mut self, step: usize) -> (S::u32s, S::u32s) {
        let (s0, s11) = (self.lfsr[step % STAGES], self.lfsr[(step + 11) % STAGES]);
        let [r1, r2, r3] = self.fsm;
        let f = (self.lfsr[(step + 15) % STAGES] + r1) ^ r2;
        self.fsm = [
            r2 + (r3 ^ self.lfsr[(step + 5) % STAGES]),
            self.mix_column(&SR, RIJNDAEL_FIELD, r1),
            self.mix_column(&SQ, DICKSON_FIELD, r2),
        ];
        let times_alpha = (s0 << 8) ^ self.alpha(&MUL_NIBBLES, s0, 3);
        let by_alpha = (s11 >> 8) ^ self.alpha(&DIV_NIBBLES, s11, 0);
        self.lfsr[step % STAGES] = times_alpha ^ self.lfsr[(step + 2) % STAGES] ^ by_alpha;
        (f, s0)
    }
}

impl<S: Simd> Generator<S> for Snow3g<S> {
    #[inline(always)]
    fn new(simd: S, lfsr: [S::u32s; STAGES]) -> Self {
        Self { simd, lfsr, fsm: [S::u32s::splat(simd, 0); 3] }
    }

    #[inline(always)]
    fn mix(&mut self, step: usize) {
        let (f, _) = self.clock(step);
        self.lfsr[step % STAGES] ^= f;
    }

    #[inline(always)]
    fn word(&mut self, step: usize) -> S::u32s {
        let (f, s0) = self.clock(step);
        f ^ s0
    }
}
