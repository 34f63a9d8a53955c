//! What each fuzz target does with its input. analyzer/tests/robustness.rs replays the kept cases through it.

use std::ops::ControlFlow;

use tmc_analyzer::capture::{self, Record};
use tmc_analyzer::dissector::{Frame, Framing, LinkType, Stamp, System, Time, tmc};
use tmc_analyzer::pipeline::{self, Visit};
use tmc_analyzer::plan::Recogniser;
use tmc_analyzer::{Analyzer, Edition, Settings, check_message, hex_text};

/// One message: decoded, shown and judged.
pub fn tmc(data: &[u8]) {
    for system in [None, Some(System::Eps), Some(System::FiveGs)] {
        let Some(message) = tmc::Message::decode(data).map(|message| message.within(system)) else { return };
        assert!(!message.to_string().is_empty());
        message.visit_fields(|field| {
            assert!(field.bit_offset + field.bit_len <= 8 * data.len());
            std::hint::black_box((field.to_string(), field.value(), field.bit_pattern()));
        });
        for &edition in Edition::ALL {
            std::hint::black_box(check_message(&message, system, edition));
        }
    }
}

/// NAS, its security and the UE model.
pub fn nas(data: &[u8]) {
    frames(data, &["nas", "nas-eps", "nas-5gs"]);
}

/// The PER walker, and how UEs are followed.
pub fn per(data: &[u8]) {
    frames(data, &["s1ap", "ngap", "f1ap", "gsmtap", "gtp"]);
}

pub fn sctp(data: &[u8]) {
    frames(data, &["sctp", "ip"]);
}

/// MAC, RLC, PDCP and the loopback checks.
pub fn rlc(data: &[u8]) {
    frames(data, &["mac-lte", "mac-nr", "rlc-lte", "rlc-nr", "pdcp-lte", "pdcp-nr"]);
}

/// A whole file, which one thread and two have to judge alike.
pub fn engine(data: &[u8]) {
    let (read, settings) = (|visit: &mut Visit<'_>| capture::read(data, visit), Settings::default());
    let (mut one, mut two) = (Recogniser::default(), Recogniser::default());
    let alone = pipeline::on_one_thread(&read, &settings, &mut one, |_| true);
    let beside = pipeline::on_two_threads(&read, &settings, &mut two, |_| true);
    assert_eq!(format!("{alone:?}"), format!("{beside:?}"));
    assert_eq!(one.finish(), two.finish());
}

/// Qualcomm's containers. The first octet chooses between the file as it is, and its pieces between `7E` octets
/// as HDLC frames with good CRCs, which no mutation would find.
pub fn diag(data: &[u8]) {
    let Some((choice, file)) = data.split_first() else { return };
    if choice % 2 == 0 {
        return log(file);
    }
    let mut framed = Vec::new();
    for packet in file.split(|&octet| octet == 0x7e) {
        let shift = |crc: u16, _| if crc & 1 == 0 { crc >> 1 } else { crc >> 1 ^ 0x8408 };
        let crc = !packet.iter().fold(0xffff, |crc, &octet| (0..8).fold(crc ^ u16::from(octet), shift));
        for &octet in packet.iter().chain(&crc.to_le_bytes()) {
            if matches!(octet, 0x7d | 0x7e) { framed.extend([0x7d, octet ^ 0x20]) } else { framed.push(octet) }
        }
        framed.push(0x7e);
    }
    log(&framed);
}

/// Each text target puts a line before its input that leads to its reader.
pub fn qcat(data: &[u8]) {
    log(&[b"%MOBILE PARSED MESSAGE FILE\n", data].concat());
}

pub fn amarisoft(data: &[u8]) {
    log(&[b"# lteenb version 2024-03-15\n", data].concat());
}

pub fn srsran(data: &[u8]) {
    log(&[b"10:15:02.100000 [RRC ] [I] Starting\n", data].concat());
}

/// Dumps of frames and of NAS, in a file and as `decode` takes them.
pub fn dump(data: &[u8]) {
    log(data);
    std::hint::black_box(hex_text::parse_message(&String::from_utf8_lossy(data)).is_ok());
}

/// Lines and tables of NAS, and AT commands.
pub fn lines(data: &[u8]) {
    log(data);
}

/// A reader alone. A log's frames have rising numbers, and one that is refused has yielded nothing.
fn log(file: &[u8]) {
    let (mut last, mut records) = (0, 0);
    let read = capture::read(file, |record| {
        if let Record::Frame(frame) = record {
            assert!(std::mem::replace(&mut last, frame.at.frame) < frame.at.frame);
        }
        records += 1;
        ControlFlow::Continue(())
    });
    assert!(read.is_ok() || records == 0);
}

/// Each record is an index into `protocols`, whose top bit marks it as snapped; a step in time, as a
/// signed cube of milliseconds; a length of two octets; and the frame.
fn frames(mut data: &[u8], protocols: &[&str]) {
    let mut settings = Settings::default();
    settings.link_types = (0..).zip(protocols).map(|(index, name)| (LinkType(index), name.parse().unwrap())).collect();
    let (mut analyzer, mut observer) = (Analyzer::new(&settings), Recogniser::default());
    let (mut number, mut time) = (0, 0);
    while let Some((&[kind, step, high, low], rest)) = data.split_first_chunk() {
        let frame;
        (frame, data) = rest.split_at(rest.len().min(u16::from_be_bytes([high, low]).into()));
        (number, time) = (number + 1, time + i64::from(step.cast_signed()).pow(3) * 1_000_000);
        let framing = Framing::Link(LinkType(u16::from(kind & 0x7f) % protocols.len() as u16));
        let (at, wire_len) = (Stamp { frame: number, time: Some(Time(time)) }, frame.len() + usize::from(kind >> 7));
        analyzer.push(&Frame { at, framing, data: frame, wire_len }, &mut observer);
    }
    std::hint::black_box((analyzer.finish(&mut observer), observer.finish()));
}
