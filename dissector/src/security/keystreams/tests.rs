//! Keystreams that are made in vector registers, against those that are made one at a time and meet the published test sets.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::Direction;

/// This processor's level, and each lower one that takes another path.
fn levels() -> Vec<Level> {
    let mut levels = vec![Level::new(), Level::baseline()];
    #[cfg(target_arch = "x86_64")]
    levels.extend(Level::new().as_avx2().map(Simd::level));
    levels
}

fn agrees(keystreams: &mut Keystreams, cipher: &Cipher, inputs: Inputs, len: usize) -> bool {
    let (mut alone, mut ahead) = (Vec::from_iter((0..len).map(|at| (at * 101 + 7) as u8)), vec![0xee; len]);
    keystreams.apply(cipher, inputs, &alone, &mut ahead);
    cipher.apply(inputs, &mut alone);
    ahead == alone
}

#[test]
fn a_steady_bearer_is_deciphered_from_the_lanes_also_where_count_wraps() {
    for (level, algorithm) in levels().into_iter().flat_map(|level| [(level, 1), (level, 3)]) {
        let mut keystreams = Keystreams { level, ..Keystreams::default() };
        let cipher = Cipher::new(algorithm, b"sixteen octets..").unwrap();
        for number in 0..40 {
            let inputs =
                Inputs { count: (u32::MAX - 20).wrapping_add(number), bearer: 4, direction: Direction::Downlink };
            assert!(
                agrees(&mut keystreams, &cipher, inputs, 1400),
                "{level:?}, algorithm {algorithm}, packet {number}"
            );
        }
        #[cfg(target_arch = "x86_64")]
        assert_eq!(keystreams.streams[0].lanes >= 8, level.as_avx2().is_some());
    }
}

#[test]
fn more_bearers_than_are_followed_take_no_more_room() {
    let mut keystreams = Keystreams::default();
    for (count, key) in (0..3).flat_map(|count| (0..2 * MAX_STREAMS as u8).map(move |key| (count, key))) {
        let inputs = Inputs { count, bearer: 0, direction: Direction::Uplink };
        assert!(agrees(&mut keystreams, &Cipher::new(3, &[key; 16]).unwrap(), inputs, 70));
    }
    assert_eq!(keystreams.streams.len(), MAX_STREAMS);
}

#[test]
fn aes_gives_what_the_library_gives_at_every_length_and_as_the_key_changes() {
    for level in levels() {
        let mut keystreams = Keystreams { level, ..Keystreams::default() };
        // From 4,097 octets on, the block counter has a second octet.
        for len in (0..200).chain([1400, 4096, 4097, 9000]) {
            let cipher = Cipher::new(2, &std::array::from_fn(|at| (at * 37 + len / 2) as u8)).unwrap();
            let inputs = Inputs { count: 0x0123_4567 + len as u32, bearer: 21, direction: Direction::Downlink };
            assert!(agrees(&mut keystreams, &cipher, inputs, len), "{level:?}, {len} octets");
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 12, rng_seed: RngSeed::Fixed(35_222), failure_persistence: None, ..Default::default() })]

    /// The two keys, algorithms, bearers and directions have the same COUNTs, so none may take another's keystream.
    #[test]
    fn any_order_and_length_of_packets_gives_what_one_at_a_time_gives(
        keys: [[u8; 16]; 2],
        first: u32,
        packets in prop::collection::vec((0..5usize, prop_oneof![8 => Just(1), 1 => -3..20i32], 0..300usize), 120),
    ) {
        use Direction::{Downlink, Uplink};
        let streams = [(0, 1, 0, Uplink), (1, 1, 0, Uplink), (0, 3, 0, Uplink), (0, 3, 31, Uplink), (0, 3, 0, Downlink)];
        for level in levels() {
            let (mut keystreams, mut counts) = (Keystreams { level, ..Keystreams::default() }, [first; 5]);
            for &(stream, step, len) in &packets {
                let (key, algorithm, bearer, direction) = streams[stream];
                counts[stream] = counts[stream].wrapping_add_signed(step);
                let (cipher, count) = (Cipher::new(algorithm, &keys[key]).unwrap(), counts[stream]);
                let inputs = Inputs { count, bearer, direction };
                prop_assert!(agrees(&mut keystreams, &cipher, inputs, len));
            }
        }
    }
}
