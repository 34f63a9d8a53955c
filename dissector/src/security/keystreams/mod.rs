//! Deciphers user data in vector registers.
//!
//! A keystream depends on the key, the bearer, the direction and COUNT, and not on the data. So under SNOW 3G and ZUC,
//! while a bearer's COUNT rises by one, those of its next packets are made together, one in each lane. Under AES, the
//! lanes hold blocks of one packet.

// Only x86-64 has been measured, so other processors make one keystream at a time.
#![cfg_attr(not(target_arch = "x86_64"), allow(dead_code))]

#[cfg(target_arch = "x86_64")]
mod aes_lanes;
mod lanes;
mod snow3g_lanes;
#[cfg(test)]
mod tests;
mod zuc_lanes;

use fearless_simd::Level;
use fearless_simd::prelude::*;

use self::lanes::{BLOCK, generate};
use self::snow3g_lanes::Snow3g;
use self::zuc_lanes::Zuc;
use super::algorithms::{Cipher, Inputs, Keyed};
use super::snow3g;

/// How many bearers and directions are followed. A further one takes the place of the longest silent.
const MAX_STREAMS: usize = 32;
/// A longer packet is deciphered alone. A PDCP SDU has at most 9,000 octets (TS 38.323 4.3.1).
const MAX_LEN: usize = 9 << 10;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Algorithm {
    Snow3g,
    Zuc,
}

/// All that a keystream depends on, but for COUNT.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Source {
    bearer_direction: u32,
    algorithm: Algorithm,
    key: [u8; 16],
}

impl Source {
    /// Makes keystreams of so many `blocks` for the COUNTs from `first` on. Returns for how many.
    fn make(&self, level: Level, first: u32, blocks: usize, octets: &mut Vec<u8>) -> usize {
        #[cfg(target_arch = "x86_64")]
        if let Some(simd) = level.as_avx512() {
            return self.make_with(simd, first, blocks, octets);
        } else if let Some(simd) = level.as_avx2() {
            return self.make_with(simd, first, blocks, octets);
        }
        let _ = (level, first, blocks, octets);
        0
    }

    fn make_with<S: Simd>(&self, simd: S, first: u32, blocks: usize, octets: &mut Vec<u8>) -> usize {
        let Self { bearer_direction, algorithm, key } = *self;
        octets.resize(blocks * BLOCK * S::u32s::LEN, 0);
        let count = |lane| first.wrapping_add(lane);
        let snow3g = |lane| snow3g::load(&key, [count(lane), bearer_direction, count(lane), bearer_direction]);
        let zuc = |lane| zuc_lanes::load(&key, count(lane), bearer_direction);
        simd.vectorize(
            #[inline(always)]
            || match algorithm {
                Algorithm::Snow3g => generate::<S, Snow3g<S>>(simd, snow3g, octets),
                Algorithm::Zuc => generate::<S, Zuc<S>>(simd, zuc, octets),
            },
        );
        S::u32s::LEN
    }
}

/// One direction of a bearer.
struct Stream {
    source: Source,
    /// The COUNT of its last packet, and that packet's number among those of all streams.
    last: u32,
    heard: u64,
    /// The keystreams that are ready: the first one's COUNT, how many there are, and the blocks of each.
    first: u32,
    lanes: usize,
    blocks: usize,
    octets: Vec<u8>,
    /// The blocks of the longest packet since they were made.
    longest: usize,
}

impl Stream {
    /// Returns whether it has a keystream for the packet.
    fn apply(&mut self, level: Level, count: u32, data: &[u8], into: &mut [u8]) -> bool {
        let (blocks, follows) = (data.len().div_ceil(BLOCK), count == self.last.wrapping_add(1));
        self.last = count;
        if count.wrapping_sub(self.first) as usize >= self.lanes || blocks > self.blocks {
            if !follows {
                return false;
            }
            (self.first, self.blocks) = (count, blocks.max(std::mem::take(&mut self.longest)));
            self.lanes = self.source.make(level, count, self.blocks, &mut self.octets);
            if self.lanes == 0 {
                return false;
            }
        }
        self.longest = self.longest.max(blocks);
        let lane = count.wrapping_sub(self.first) as usize;
        let mut keystream = self.octets.as_chunks::<BLOCK>().0.iter().skip(lane).step_by(self.lanes);
        let ((whole, tail), (into, into_tail)) = (data.as_chunks::<BLOCK>(), into.as_chunks_mut::<BLOCK>());
        for ((into, block), keystream) in into.iter_mut().zip(whole).zip(&mut keystream) {
            *into = std::array::from_fn(|at| block[at] ^ keystream[at]);
        }
        for ((into, octet), keystream) in into_tail.iter_mut().zip(tail).zip(keystream.next().unwrap_or(&[0; BLOCK])) {
            *into = octet ^ keystream;
        }
        true
    }
}

pub(crate) struct Keystreams {
    level: Level,
    streams: Vec<Stream>,
    packets: u64,
    /// That of the last AES key.
    #[cfg(target_arch = "x86_64")]
    schedule: Option<aes_lanes::Schedule>,
}

impl Default for Keystreams {
    fn default() -> Self {
        Self {
            level: Level::new(),
            streams: Vec::new(),
            packets: 0,
            #[cfg(target_arch = "x86_64")]
            schedule: None,
        }
    }
}

impl Keystreams {
    /// Ciphers or deciphers `data` into a buffer of the same length.
    pub(crate) fn apply(&mut self, cipher: &Cipher, inputs: Inputs, data: &[u8], into: &mut [u8]) {
        #[cfg(target_arch = "x86_64")]
        if let (Keyed::Aes(ctr), Some(simd)) = (&cipher.0, self.level.as_avx512()) {
            self.schedule.take_if(|schedule| schedule.key != ctr.key);
            let schedule = self.schedule.get_or_insert_with(|| aes_lanes::expand(simd, ctr.key));
            return aes_lanes::apply(simd, schedule, inputs.prefix(), data, into);
        }
        let (algorithm, key) = match cipher.0 {
            Keyed::Snow3g(key) if data.len() <= MAX_LEN => (Algorithm::Snow3g, key),
            Keyed::Zuc(key) if data.len() <= MAX_LEN => (Algorithm::Zuc, key),
            _ => return cipher.apply_into(inputs, data, into),
        };
        let (level, source) = (self.level, Source { bearer_direction: inputs.bearer_direction(), algorithm, key });
        if !self.stream(source, inputs.count).apply(level, inputs.count, data, into) {
            cipher.apply_into(inputs, data, into);
        }
    }

    fn stream(&mut self, source: Source, count: u32) -> &mut Stream {
        let place = self.streams.iter().position(|stream| stream.source == source).unwrap_or_else(|| {
            if self.streams.len() == MAX_STREAMS {
                let silent = (0..MAX_STREAMS).min_by_key(|&place| self.streams[place].heard);
                self.streams.swap_remove(silent.unwrap_or(0));
            }
            let (last, octets) = (count, Vec::new());
            self.streams.push(Stream { source, last, heard: 0, first: 0, lanes: 0, blocks: 0, octets, longest: 0 });
            self.streams.len() - 1
        });
        self.packets += 1;
        self.streams[place].heard = self.packets;
        &mut self.streams[place]
    }
}
