//! SNOW 3G, and the UEA2 and UIA2 constructions that EEA1 and EIA1 use (TS 35.215, TS 35.216).

use super::galois::{multiply, power};

pub(super) const RIJNDAEL_FIELD: u8 = 0x1b;
pub(super) const DICKSON_FIELD: u8 = 0x69;
const LFSR_FIELD: u8 = 0xa9;

/// The S-box SR.
const fn rijndael(x: u8) -> u8 {
    let y = power(x, 254, RIJNDAEL_FIELD);
    y ^ y.rotate_left(1) ^ y.rotate_left(2) ^ y.rotate_left(3) ^ y.rotate_left(4) ^ 0x63
}

/// The S-box SQ, from the Dickson polynomial g49.
const fn dickson(x: u8) -> u8 {
    let exponents = [1, 9, 13, 15, 33, 41, 45, 47, 49];
    let (mut sum, mut term) = (0x25, 0);
    while term < exponents.len() {
        sum ^= power(x, exponents[term], DICKSON_FIELD);
        term += 1;
    }
    sum
}

/// SR or SQ, by the field that its column is mixed in.
pub(super) const fn s_box(field: u8) -> [u8; 256] {
    let (mut table, mut x) = ([0; 256], 0);
    while x < 256 {
        table[x] = if field == RIJNDAEL_FIELD { rijndael(x as u8) } else { dickson(x as u8) };
        x += 1;
    }
    table
}

/// What each octet of a word adds to S1 or S2: its S-box value, mixed into a column.
const fn mixing_tables(field: u8) -> [[u32; 256]; 4] {
    let (mut tables, s_box) = ([[0; 256]; 4], s_box(field));
    let mut x = 0;
    while x < 256 {
        let once = s_box[x];
        let twice = multiply(once, 2, field);
        let column = u32::from_be_bytes([twice, twice ^ once, once, once]);
        let mut position = 0;
        while position < 4 {
            tables[position][x] = column.rotate_right(8 * position as u32);
            position += 1;
        }
        x += 1;
    }
    tables
}

/// MULα or DIVα.
const fn alpha_table(exponents: [u8; 4]) -> [u32; 256] {
    let mut table = [0; 256];
    let mut position = 0;
    while position < 4 {
        let factor = power(2, exponents[position], LFSR_FIELD);
        let mut x = 0;
        while x < 256 {
            table[x] = table[x] << 8 | multiply(x as u8, factor, LFSR_FIELD) as u32;
            x += 1;
        }
        position += 1;
    }
    table
}

static S1: [[u32; 256]; 4] = mixing_tables(RIJNDAEL_FIELD);
static S2: [[u32; 256]; 4] = mixing_tables(DICKSON_FIELD);
pub(super) static MUL_ALPHA: [u32; 256] = alpha_table([23, 245, 48, 239]);
pub(super) static DIV_ALPHA: [u32; 256] = alpha_table([16, 39, 6, 64]);

#[inline(always)]
fn substitute(tables: &[[u32; 256]; 4], word: u32) -> u32 {
    let [a, b, c, d] = word.to_be_bytes().map(usize::from);
    tables[0][a] ^ tables[1][b] ^ tables[2][c] ^ tables[3][d]
}

/// The LFSR before its first clock. `iv` is IV3 to IV0.
#[inline(always)]
pub(super) fn load(key: &[u8; 16], iv: [u32; 4]) -> [u32; 16] {
    let key = u128::from_be_bytes(*key);
    let mut lfsr: [u32; 16] = std::array::from_fn(|stage| {
        let word = (key >> (32 * (stage % 4))) as u32;
        if stage & 4 == 0 { !word } else { word }
    });
    for (stage, word) in [9, 10, 12, 15].into_iter().zip(iv) {
        lfsr[stage] ^= word;
    }
    lfsr
}

/// The LFSR is a ring: after `step` clocks, stage s0 is at index `step % 16`.
struct Generator {
    lfsr: [u32; 16],
    fsm: [u32; 3],
}

impl Generator {
    /// The first word of keystream comes at step 1.
    #[inline(always)]
    fn new(key: &[u8; 16], iv: [u32; 4]) -> Self {
        let mut generator = Self { lfsr: load(key, iv), fsm: [0; 3] };
        for _ in 0..2 {
            generator.revolve::<true>(0);
        }
        generator.clock::<false>(0);
        generator
    }

    #[inline(always)]
    fn clock<const INITIALISING: bool>(&mut self, step: usize) -> u32 {
        let [s0, s2, s5, s11, s15] = [0, 2, 5, 11, 15].map(|stage| self.lfsr[(step + stage) % 16]);
        let [r1, r2, r3] = self.fsm;
        let f = s15.wrapping_add(r1) ^ r2;
        self.fsm = [r2.wrapping_add(r3 ^ s5), substitute(&S1, r1), substitute(&S2, r2)];
        let feedback = (s0 << 8) ^ MUL_ALPHA[(s0 >> 24) as usize] ^ s2 ^ (s11 >> 8) ^ DIV_ALPHA[(s11 & 0xff) as usize];
        self.lfsr[step % 16] = if INITIALISING { feedback ^ f } else { feedback };
        f ^ s0
    }

    /// Sixteen clocks, written out so that every index into the ring is a constant.
    #[inline(always)]
    fn revolve<const INITIALISING: bool>(&mut self, first: usize) -> [u32; 16] {
        macro_rules! steps {
            ($($step:literal)*) => { [$(self.clock::<INITIALISING>(first + $step)),*] };
        }
        steps!(0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15)
    }
}

/// Ciphers or deciphers. `bearer_direction` holds BEARER and DIRECTION in its top six bits.
#[inline(never)]
pub(super) fn apply(key: &[u8; 16], count: u32, bearer_direction: u32, data: &mut [u8]) {
    let mut generator = Generator::new(key, [count, bearer_direction, count, bearer_direction]);
    let (blocks, tail) = data.as_chunks_mut::<64>();
    for block in blocks {
        for (word, keystream) in block.as_chunks_mut::<4>().0.iter_mut().zip(generator.revolve::<false>(1)) {
            *word = (u32::from_be_bytes(*word) ^ keystream).to_be_bytes();
        }
    }
    for (step, word) in tail.chunks_mut(4).enumerate() {
        for (octet, keystream) in word.iter_mut().zip(generator.clock::<false>(step + 1).to_be_bytes()) {
            *octet ^= keystream;
        }
    }
}

/// Multiplication by one element of GF(2^64), four bits at a time.
struct Multiplier([u128; 16]);

impl Multiplier {
    fn new(factor: u64) -> Self {
        let mut multiples = [0; 16];
        for nibble in 1..16 {
            multiples[nibble] = (multiples[nibble / 2] << 1) ^ (u128::from(factor) * (nibble as u128 & 1));
        }
        Self(multiples)
    }

    fn times(&self, value: u64) -> u64 {
        let product = (0..16).fold(0, |sum, at| sum ^ (self.0[(value >> (4 * at)) as usize & 0xf] << (4 * at)));
        // x^64 is x^4 + x^3 + x + 1.
        let high = (product >> 64) as u64;
        let high = high ^ (high >> 60) ^ (high >> 61) ^ (high >> 63);
        product as u64 ^ high ^ (high << 1) ^ (high << 3) ^ (high << 4)
    }
}

/// The MAC of `message`, with BEARER in the top five bits of `fresh`.
#[inline(never)]
pub(super) fn mac(key: &[u8; 16], count: u32, fresh: u32, direction: u32, message: &[u8]) -> u32 {
    let mut generator = Generator::new(key, [count, fresh, count ^ (direction << 31), fresh ^ (direction << 15)]);
    let [z1, z2, z3, z4, z5] = [1, 2, 3, 4, 5].map(|step| u64::from(generator.clock::<false>(step)));
    let p = Multiplier::new(z1 << 32 | z2);
    let (blocks, tail) = message.as_chunks::<8>();
    let mut sum = blocks.iter().fold(0, |sum, block| p.times(sum ^ u64::from_be_bytes(*block)));
    if !tail.is_empty() {
        let last = tail.iter().fold(0, |last, &octet| last << 8 | u64::from(octet));
        sum = p.times(sum ^ (last << (64 - 8 * tail.len())));
    }
    let sum = Multiplier::new(z3 << 32 | z4).times(sum ^ (8 * message.len() as u64));
    (sum >> 32 ^ z5) as u32
}
