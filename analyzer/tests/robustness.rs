//! No input makes the engine panic: not the cases that fuzzing found, and not a damaged sample.

#[path = "../../fuzz/harness.rs"]
mod harness;

use std::fs;
use std::path::Path;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::{Config, RngSeed};

/// The contents of the files in a folder of the checkout, in order of name.
fn files(folder: &str) -> Vec<Vec<u8>> {
    let entries = fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(folder));
    let mut paths: Vec<_> = entries.into_iter().flatten().map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    paths.iter().filter(|path| path.is_file()).map(|path| fs::read(path).unwrap()).collect()
}

fn samples() -> Vec<Vec<u8>> {
    files("captures").into_iter().filter(|file| file.starts_with(&[0xd4, 0xc3, 0xb2, 0xa1])).collect()
}

#[test]
fn each_case_that_fuzzing_found_is_survived() {
    type Target = fn(&[u8]);
    let targets: [(_, Target); 12] = [
        ("tmc", harness::tmc),
        ("nas", harness::nas),
        ("per", harness::per),
        ("sctp", harness::sctp),
        ("rlc", harness::rlc),
        ("engine", harness::engine),
        ("diag", harness::diag),
        ("qcat", harness::qcat),
        ("amarisoft", harness::amarisoft),
        ("srsran", harness::srsran),
        ("dump", harness::dump),
        ("lines", harness::lines),
    ];
    let replay = |(name, target): (&str, Target)| {
        files(&format!("fuzz/cases/{name}")).iter().inspect(|case| target(case)).count()
    };
    assert!(targets.into_iter().map(replay).sum::<usize>() > 0);
}

proptest! {
    #![proptest_config(Config { cases: 1500, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn a_cut_sample_is_survived(sample in select(samples()), end: Index) {
        harness::engine(&sample[..end.index(sample.len())]);
    }

    #[test]
    fn a_changed_sample_is_survived(mut sample in select(samples()), changes in vec(any::<(Index, u8)>(), 1..4)) {
        for (place, octet) in changes {
            *place.get_mut(&mut sample) = octet;
        }
        harness::engine(&sample);
    }
}
