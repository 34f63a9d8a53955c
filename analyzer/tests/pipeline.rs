//! Two threads tell an observer exactly what one does.

use std::fmt::Write;
use std::fs;
use std::sync::atomic::{AtomicU64, Ordering};

use tmc_analyzer::capture::{self, Error};
use tmc_analyzer::dissector::{Stamp, UeId};
use tmc_analyzer::pipeline::{self, Visit};
use tmc_analyzer::{Finding, Observation, Observer, Settings};

/// A line for each call.
#[derive(Default)]
struct Lines(String);

impl Observer for Lines {
    fn observe(&mut self, ue: UeId, at: Stamp, observation: Observation<'_>) {
        if let Observation::Rrc(message) = observation {
            write!(self.0, "{:?} {:?} ", message.octets(), message.nas().collect::<Vec<_>>()).unwrap();
        }
        writeln!(self.0, "{ue} {at:?} {observation:?}").unwrap();
    }

    fn finding(&mut self, finding: &Finding) {
        writeln!(self.0, "{finding:?}").unwrap();
    }
}

fn samples() -> Vec<Vec<u8>> {
    let folders = ["", "/real"].map(|inner| format!("{}/../captures{inner}", env!("CARGO_MANIFEST_DIR")));
    let paths = folders.iter().flat_map(|folder| fs::read_dir(folder).unwrap()).map(|entry| entry.unwrap().path());
    paths.filter(|path| path.is_file()).map(|path| fs::read(path).unwrap()).collect()
}

/// Returns what both have told.
fn assert_alike(input: &[u8]) -> String {
    let (read, settings) = (|visit: &mut Visit<'_>| capture::read(input, visit), Settings::default());
    let (mut one, mut two) = (Lines::default(), Lines::default());
    let alone = pipeline::on_one_thread(&read, &settings, &mut one, |_| true);
    let beside = pipeline::on_two_threads(&read, &settings, &mut two, |_| true);
    assert_eq!(one.0.lines().zip(two.0.lines()).find(|(one, two)| one != two), None);
    assert_eq!((one.0.len(), format!("{alone:?}")), (two.0.len(), format!("{beside:?}")));
    format!("{}{alone:?}", one.0)
}

#[test]
fn each_sample_is_told_alike_whole_and_cut_short() {
    let told: String =
        samples().iter().flat_map(|sample| [sample, &sample[..sample.len() * 2 / 3]]).map(assert_alike).collect();
    for kind in ["Tmc(", "Nas(", "Rrc(", "Data(", "Looped", "CaptureDamaged", "NotACapture"] {
        assert!(told.contains(kind), "no sample has {kind}");
    }
}

#[test]
fn an_input_of_many_parcels_is_told_alike() {
    let pcaps = samples().into_iter().filter(|sample| sample.starts_with(&[0xd4, 0xc3])).collect::<Vec<_>>().concat();
    assert!(assert_alike(&pcaps.repeat(1 + (3 << 20) / pcaps.len())).contains("Ok(Summary"));
    let log = "DL 0f8400\nUL 0f85\nAT+CFUN=1\nDL 0f860\n".repeat(8000);
    assert!(assert_alike(log.as_bytes()).contains("Command("));
}

#[test]
fn the_reader_stops_soon_after_the_observer() {
    const LINES: u64 = 200_000;
    let (log, records) = ("DL 0f8400\nUL 0f85\n".repeat(LINES as usize / 2), AtomicU64::new(0));
    let read = |visit: &mut Visit<'_>| -> Result<(), Error> {
        capture::read(log.as_bytes(), |record| {
            records.fetch_add(1, Ordering::Relaxed);
            visit(record)
        })
    };
    let summary = pipeline::on_two_threads(&read, &Settings::default(), &mut (), |_| false).unwrap();
    assert_eq!(summary.counts.frames, 1);
    assert!(records.into_inner() < LINES / 4);
}
