//! However SCTP and IP cut, bundle, repeat and reorder, the same messages come out.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::{Payload, Transport};
use crate::{Damage, Frame, Framing, LinkType, Stamp};

/// The DATA chunks of some NGAP messages, with at most `size` octets in each.
fn chunks(messages: &[Vec<u8>], first_tsn: u32, size: usize) -> Vec<Vec<u8>> {
    let parts = messages.iter().flat_map(|message| {
        let last = (message.len() - 1) / size;
        message
            .chunks(size)
            .enumerate()
            .map(move |(index, part)| (u8::from(index == 0) << 1 | u8::from(index == last), part))
    });
    let chunk = |(index, (flags, part)): (usize, (u8, &[u8]))| {
        let (len, tsn) = (16 + part.len() as u16, first_tsn.wrapping_add(index as u32));
        let padding = &[0; 3][..part.len().wrapping_neg() % 4];
        [&[0, flags][..], &len.to_be_bytes(), &tsn.to_be_bytes(), &[0, 0, 0, 0, 0, 0, 0, 60], part, padding].concat()
    };
    parts.enumerate().map(chunk).collect()
}

/// The IPv4 packets that carry some chunks, last fragment first.
fn packets(id: u16, chunks: &[Vec<u8>], fragment: usize) -> Vec<Vec<u8>> {
    let datagram = [&[0xc3, 0x50, 0x96, 0x0c, 1, 2, 3, 4, 0, 0, 0, 0][..], &chunks.concat()].concat();
    let packet = |(index, part): (usize, &[u8])| {
        let place = u16::from((index + 1) * fragment < datagram.len()) << 13 | (index * fragment / 8) as u16;
        let fields = [0x4500, 20 + part.len() as u16, id, place, 0x4084, 0, 0x0a00, 1, 0x0a00, 2];
        fields.into_iter().flat_map(u16::to_be_bytes).chain(part.iter().copied()).collect()
    };
    datagram.chunks(fragment).enumerate().map(packet).rev().collect()
}

fn read(packets: &[Vec<u8>]) -> (Vec<Vec<u8>>, Vec<Damage>) {
    let (mut transport, mut messages, mut damages) = (Transport::default(), Vec::new(), Vec::new());
    let mut deliver = |_, payload: Payload<'_>| match payload {
        Payload::Ran { pdu, .. } => messages.push(pdu.to_vec()),
        Payload::Damaged(damage) => damages.push(damage),
        _ => {}
    };
    for data in packets {
        let frame = Frame { at: Stamp::default(), framing: Framing::Link(LinkType(101)), data, wire_len: data.len() };
        transport.push(&frame, &mut deliver);
    }
    transport.expire(None, &mut deliver);
    (messages, damages)
}

proptest! {
    #![proptest_config(Config { cases: 300, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn the_same_messages_come_out(
        messages in vec(vec(any::<u8>(), 1..200), 1..20),
        first_tsn in prop_oneof![Just(u32::MAX - 2), any::<u32>()],
        (size, bundle, fragment) in (10..300usize, 1..4usize, 4..40usize),
        delays in vec((0..6usize, proptest::option::weighted(0.3, 0..9usize)), 1..20),
    ) {
        let chunks = chunks(&messages, first_tsn, size);
        let mut arrivals = Vec::new();
        for ((place, bundled), &(delay, repeat)) in chunks.chunks(bundle).enumerate().zip(delays.iter().cycle()) {
            // What comes first tells where the numbers begin.
            let delay = if place == 0 { 0 } else { delay };
            arrivals.extend([Some(delay), repeat].into_iter().flatten().map(|delay| (place + delay, bundled)));
        }
        arrivals.sort_by_key(|&(time, _)| time);
        let packets: Vec<_> = (0..).zip(arrivals).flat_map(|(id, (_, bundled))| packets(id, bundled, 8 * fragment)).collect();
        prop_assert_eq!(read(&packets), (messages, vec![]));
    }

    #[test]
    fn a_lost_chunk_costs_one_message_and_is_reported(messages in vec(vec(any::<u8>(), 1..100), 3..10), lost in 1..50usize) {
        let mut chunks = chunks(&messages, 7, 40);
        chunks.remove(1 + lost % (chunks.len() - 2));
        let (read, damages) = read(&chunks.chunks(1).flat_map(|chunk| packets(0, chunk, 1480)).collect::<Vec<_>>());
        prop_assert!(read.len() == messages.len() - 1 && read.iter().all(|message| messages.contains(message)));
        prop_assert!(!damages.is_empty());
    }
}
