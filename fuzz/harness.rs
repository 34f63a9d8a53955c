//! What each fuzz target does with its input. analyzer/tests/robustness.rs replays the kept cases through it.

use std::ops::ControlFlow;

use tmc_analyzer::capture::{self, Record};
use tmc_analyzer::dissector::{Frame, Framing, LinkType, Stamp, System, Time, tmc};
use tmc_analyzer::plan::Recogniser;
use tmc_analyzer::{Analyzer, Edition, Settings, check_message};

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

/// A whole file.
pub fn engine(data: &[u8]) {
    let (mut analyzer, mut observer) = (Analyzer::new(&Settings::default()), Recogniser::default());
    let read = capture::read(data, |record| {
        match record {
            Record::Frame(frame) => _ = analyzer.push(frame, &mut observer),
            Record::Damaged { frame, cause } => analyzer.damaged(Some(frame), cause, &mut observer),
            _ => {}
        }
        ControlFlow::Continue(())
    });
    std::hint::black_box((read.is_ok(), analyzer.finish(&mut observer), observer.finish()));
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
