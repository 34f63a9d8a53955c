//! What holds for every reader of logs: a cut, or the way that the input arrives, changes no message.

use std::io;

use crc::{CRC_16_IBM_SDLC, Crc};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngSeed};

use super::*;

/// Gives this many octets at a time.
pub(super) struct Chunks<'a>(pub &'a [u8], pub usize);

impl Read for Chunks<'_> {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        let len = into.len().min(self.1);
        self.0.read(&mut into[..len])
    }
}

/// The octets of each frame. A refusal has none.
fn frames(input: impl Read) -> Vec<Vec<u8>> {
    let mut frames = Vec::new();
    let _ = read(input, |record| {
        if let Record::Frame(frame) = record {
            frames.push(frame.data.to_vec());
        }
        ControlFlow::Continue(())
    });
    frames
}

/// CLOSE UE TEST LOOP in mode A, with this many entries. The sizes have the octets that HDLC escapes.
fn close(entries: u8) -> Vec<u8> {
    let mut message = vec![0x0f, 0x80, 0, 3 * entries];
    message.extend((0..entries).flat_map(|drb| [0x7d + drb % 2, 0x40, drb]));
    message
}

fn rows(octets: &[u8], indent: &str) -> String {
    let row = |(index, row): (usize, &[u8])| {
        let spaced: String = row.iter().map(|octet| format!(" {octet:02x}")).collect();
        format!("{indent}{:04x}:{spaced}\n", 16 * index)
    };
    octets.chunks(16).enumerate().map(row).collect()
}

/// One downlink NAS message, as a format has it.
fn written(format: &str, pdu: &[u8]) -> Vec<u8> {
    let len = (16 + pdu.len() as u16).to_le_bytes();
    let record = [&len[..], &[0xec, 0xb0, 0, 0, 0, 0, 0, 0, 0xd0, 0, 1, 9, 5, 0], pdu].concat();
    let packet = [&[0x10, 0], &len[..], &record].concat();
    let spaced = |octets: &[u8]| octets.iter().map(|octet| format!("{octet:02X} ")).collect::<String>();
    let text = match format {
        "hdlc" => {
            let crc = Crc::<u16>::new(&CRC_16_IBM_SDLC).checksum(&packet).to_le_bytes();
            let escape =
                |&octet: &u8| if matches!(octet, 0x7d | 0x7e) { vec![0x7d, octet ^ 0x20] } else { vec![octet] };
            return packet.iter().chain(&crc).flat_map(escape).chain([0x7e]).collect();
        }
        "dlf" => return record,
        "hdf" => return packet,
        "qcat" => {
            let payload: Vec<_> = record[12..].chunks(12).map(spaced).collect();
            format!("\tHeader:  {}\n\tPayload: {}\n\n", spaced(&record[..12]), payload.join("\n\t"))
        }
        "qxdm" => format!("[0xB0EC] LOG 10:15:02.100 EMM 0x{}\n", hex::encode(packet)),
        "amarisoft" => format!("10:15:02.100 [NAS] DL 0001 EMM: Test message\n{}    Decoded\n", rows(pdu, "    ")),
        "asn.1" => format!(
            "10:15:02.100 [RRC] DL 0001 01 DCCH: DL Information Transfer\n {{\n message c1: dlInformationTransfer: {{\n \
             dedicatedInfoType dedicatedInfoNAS: '{}'H\n }}\n }}\n",
            hex::encode_upper(pdu)
        ),
        "srsran" => format!("10:15:02.100000 [NAS ] [I] DL PDU (length {})\n{}", pdu.len(), rows(pdu, "    ")),
        "frames" => rows(&[&[0x45, 0, 0, 20 + pdu.len() as u8], &[0; 16][..], pdu].concat(), ""),
        _ => format!("DL\n{}", rows(pdu, "")),
    };
    text.into()
}

const KINDS: [&str; 10] = ["hdlc", "dlf", "hdf", "qcat", "qxdm", "amarisoft", "asn.1", "srsran", "frames", "dumps"];

fn log() -> impl Strategy<Value = (Vec<Vec<u8>>, Vec<u8>)> {
    (select(&KINDS[..]), prop::collection::vec((0..16u8).prop_map(close), 1..4)).prop_map(|(format, messages)| {
        let file = messages.iter().flat_map(|pdu| written(format, pdu)).collect();
        (messages, file)
    })
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::with_cases(60) })]

    #[test]
    fn a_log_that_is_cut_anywhere_gives_its_first_messages_whole_and_no_other((messages, file) in log()) {
        let whole = frames(&file[..]);
        let mut carriers = whole.iter();
        prop_assert!(messages.iter().all(|pdu| carriers.any(|frame| frame.ends_with(pdu))));
        for end in 0..file.len() {
            let cut = frames(&file[..end]);
            prop_assert!(whole.starts_with(&cut), "{}", String::from_utf8_lossy(&file[..end]));
        }
    }

    #[test]
    fn a_log_reads_the_same_however_it_arrives((_, file) in log(), chunk in 1..40usize) {
        prop_assert_eq!(frames(Chunks(&file, chunk)), frames(&file[..]), "{}", String::from_utf8_lossy(&file));
    }
}
