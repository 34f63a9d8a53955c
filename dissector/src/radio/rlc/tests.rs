//! However RLC cuts, repeats and reorders, the same SDUs come out.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::*;
use crate::Rat;

/// Packs fields of the given widths, and pads to an octet.
fn pack(fields: &[(usize, u8)], data: &[u8]) -> Vec<u8> {
    let bits: Vec<u8> =
        fields.iter().flat_map(|&(value, width)| (0..width).rev().map(move |bit| (value >> bit & 1) as u8)).collect();
    let header = bits.chunks(8).map(|octet| octet.iter().fold(0, |sum, bit| sum << 1 | bit) << (8 - octet.len()));
    header.chain(data.iter().copied()).collect()
}

/// Cuts `0..len` at each size in turn.
fn ranges(len: usize, sizes: &mut impl Iterator<Item = usize>) -> Vec<(usize, usize)> {
    let mut start = 0;
    std::iter::from_fn(|| {
        let range = (start < len).then(|| (start, len.min(start + sizes.next().unwrap())))?;
        start = range.1;
        Some(range)
    })
    .collect()
}

/// One way to send an SDU or PDU of `len` octets, and in acknowledged mode a second one that cuts it elsewhere.
fn transmissions(mode: Mode, len: usize, sizes: &mut impl Iterator<Item = usize>) -> Vec<(usize, usize)> {
    let mut all = ranges(len, sizes);
    if mode.acknowledged && sizes.next().unwrap().is_multiple_of(2) {
        all.truncate(all.len() / 2);
        all.extend(ranges(len, sizes));
    }
    all
}

fn nr_pdus(mode: Mode, first: usize, sdus: &[Vec<u8>], sizes: &mut impl Iterator<Item = usize>) -> Vec<Vec<u8>> {
    let mut pdus = Vec::new();
    for (index, sdu) in sdus.iter().enumerate() {
        for (start, end) in transmissions(mode, sdu.len(), sizes) {
            let position = usize::from(start > 0) << 1 | usize::from(end < sdu.len());
            let reserved = if matches!((mode.acknowledged, mode.sn_bits), (true, 18) | (false, 12)) { 2 } else { 0 };
            let sn_bits = if mode.acknowledged || position != 0 { mode.sn_bits } else { 0 };
            let fields = [
                (2, 2 * u8::from(mode.acknowledged)),
                (position, 2),
                (0, reserved),
                (first + index, sn_bits),
                (start, 16 * u8::from(start > 0)),
            ];
            pdus.push(pack(&fields, &sdu[start..end]));
        }
    }
    pdus
}

fn lte_pdus(mode: Mode, first: usize, sdus: &[Vec<u8>], sizes: &mut impl Iterator<Item = usize>) -> Vec<Vec<u8>> {
    let stream = sdus.concat();
    let edges: Vec<_> = (0..=sdus.len()).map(|count| sdus[..count].iter().map(Vec::len).sum()).collect();
    let mut pdus = Vec::new();
    for (index, (base, limit)) in ranges(stream.len(), &mut sizes.map(|size| size + 20)).into_iter().enumerate() {
        let parts = if mode.acknowledged { transmissions(mode, limit - base, sizes) } else { vec![(0, limit - base)] };
        for (offset, end) in parts {
            let (start, end, is_last) = (base + offset, base + end, usize::from(base + end == limit));
            let inner: Vec<_> = edges.iter().copied().filter(|&edge| start < edge && edge < end).collect();
            let framing = usize::from(!edges.contains(&start)) << 1 | usize::from(!edges.contains(&end));
            let (is_segment, common) =
                (offset > 0 || is_last == 0, [(framing, 2), (usize::from(!inner.is_empty()), 1)]);
            let (sn, width) = ((first + index, mode.sn_bits), u8::from(is_segment));
            let mut fields = match (mode.acknowledged, mode.sn_bits) {
                (false, bits) => [&[(0, 3 * u8::from(bits == 10))], &common[..], &[sn]].concat(),
                (true, 10) => [
                    &[(1, 1), (is_segment.into(), 1), (0, 1)],
                    &common[..],
                    &[sn, (is_last, width), (offset, 15 * width)],
                ]
                .concat(),
                (true, _) => [
                    &[(1, 1), (is_segment.into(), 1), (0, 1)],
                    &common[..],
                    &[(is_last * usize::from(width), 1), (0, 1), sn, (offset, 16 * width)],
                ]
                .concat(),
            };
            for (place, &edge) in inner.iter().enumerate() {
                let before = if place == 0 { start } else { inner[place - 1] };
                fields.extend([
                    (usize::from(place + 1 < inner.len()), 1),
                    (edge - before, if mode.long_li { 15 } else { 11 }),
                ]);
            }
            pdus.push(pack(&fields, &stream[start..end]));
        }
    }
    pdus
}

fn modes() -> impl Strategy<Value = Mode> {
    let lte = [(false, 5, false), (false, 10, false), (true, 10, false), (true, 10, true), (true, 16, true)]
        .map(|mode| (Rat::Lte, mode));
    let nr = [(false, 6, false), (false, 12, false), (true, 12, false), (true, 18, false)].map(|mode| (Rat::Nr, mode));
    let all = lte
        .into_iter()
        .chain(nr)
        .map(|(rat, (acknowledged, bits, long_li))| Mode::new(rat, acknowledged, bits, long_li).unwrap());
    proptest::sample::select(all.collect::<Vec<_>>())
}

proptest! {
    #![proptest_config(Config { cases: 600, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn the_same_sdus_come_out(
        mode in modes(),
        first in prop_oneof![Just(0usize), Just((1 << 18) - 3), 0..1usize << 18],
        lengths in vec(2..120usize, 1..40),
        sizes in vec(1..90usize, 1..12),
        delays in vec((0..10usize, proptest::option::weighted(0.3, 0..10usize)), 1..30),
    ) {
        let sdus: Vec<Vec<u8>> = lengths.iter().enumerate().map(|(index, &len)| (0..len).map(|at| (index + at * at) as u8).collect()).collect();
        let mut sizes = sizes.into_iter().cycle();
        let pdus = if mode.nr { nr_pdus(mode, first, &sdus, &mut sizes) } else { lte_pdus(mode, first, &sdus, &mut sizes) };
        let mut arrivals = Vec::new();
        for ((place, pdu), &(delay, repeat)) in pdus.iter().enumerate().zip(delays.iter().cycle()) {
            arrivals.extend([Some(delay), repeat].into_iter().flatten().map(|delay| (place + delay, pdu)));
        }
        arrivals.sort_by_key(|&(time, _)| time);

        let mut receiver = Receiver::new(mode, false);
        let mut received = Vec::new();
        for (_, pdu) in arrivals {
            match receiver.push(pdu, None) {
                Outcome::Sdus(sdus) => received.extend(sdus.into_iter().map(|(sdu, _)| sdu.octets.into_owned())),
                Outcome::Repeat(_) => {}
                _ => panic!("{pdu:02x?} is not read as data"),
            }
        }
        // An SDU's first octet stands for its PDCP sequence number. NR's unacknowledged mode leaves repeats to that.
        received.sort_by_key(|sdu| sdu[0]);
        if mode.nr && !mode.acknowledged {
            received.dedup();
        }
        prop_assert_eq!(received, sdus);
    }
}

/// How many PDUs a STATUS PDU shows the capture to lack.
fn lost(receiver: &mut Receiver, status: &[u8]) -> u32 {
    let Outcome::Status(status) = Receiver::new(receiver.mode, true).push(status, None) else { panic!("no STATUS") };
    receiver.acknowledge(&status).and_then(|acknowledgement| acknowledgement.lost).map_or(0, |(pdus, _)| pdus)
}

#[test]
fn an_acknowledgement_shows_what_the_capture_lacks() {
    let mut receiver = Receiver::new(Mode::signalling(Rat::Nr), false);
    assert_eq!(lost(&mut receiver, &[0, 5, 0]), 0);
    receiver.push(&[0x80, 0, 1], None);
    assert_eq!(lost(&mut receiver, &[0, 1, 0]), 0);
    assert_eq!(lost(&mut receiver, &[0, 2, 0]), 1);
    receiver.push(&[0x90, 2, 1], None);
    assert_eq!(lost(&mut receiver, &[0, 3, 0]), 1);
    assert_eq!(lost(&mut receiver, &[0, 3, 0]), 0);
}

#[test]
fn the_first_pdu_of_an_entity_can_be_lost() {
    assert_eq!(lost(&mut Receiver::new(Mode::signalling(Rat::Lte), true), &pack(&[(0, 4), (1, 10), (0, 1)], &[])), 1);
}

#[test]
fn what_the_peer_reports_missing_is_no_loss_of_the_capture() {
    // ACK_SN 4, a segment of 0, and 2.
    let lte = [(0, 4), (4, 10), (1, 1), (0, 10), (1, 1), (1, 1), (3, 15), (9, 15), (2, 10), (0, 2)];
    assert_eq!(lost(&mut Receiver::new(Mode::signalling(Rat::Lte), true), &pack(&lte, &[])), 2);
    // ACK_SN 6, a run of three from 1, and 5.
    let nr = [0x00, 0x06, 0x80, 0x00, 0x1a, 0x03, 0x00, 0x50];
    assert_eq!(lost(&mut Receiver::new(Mode::signalling(Rat::Nr), true), &nr), 2);
}
