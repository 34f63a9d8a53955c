use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::*;
use crate::hex_text;

fn check(text: &str, system: Option<System>, edition: Edition) -> Vec<Finding> {
    check_message(&tmc::Message::decode(&hex_text::parse(text).unwrap()).unwrap(), system, edition)
}

fn rules(text: &str, system: Option<System>, edition: Edition) -> Vec<Rule> {
    check(text, system, edition).iter().map(|finding| finding.rule).collect()
}

/// In each pair the first message is sound, and the second, one step on, breaks this rule alone.
#[track_caller]
fn assert_boundaries(rule: Rule, pairs: &[(&str, &str)]) {
    for (quiet, firing) in pairs {
        assert_eq!(rules(quiet, None, Edition::Latest), [], "{quiet}");
        assert_eq!(rules(firing, None, Edition::Latest), [rule], "{firing}");
    }
}

/// CLOSE UE TEST LOOP for mode A, with an entry for each of this many bearers.
fn mode_a(entries: u8) -> String {
    (0..entries).fold(format!("0f8000{:02x}", entries * 3), |text, drb| format!("{text}0008{drb:02x}"))
}

#[test]
fn message_truncated() {
    assert_boundaries(
        Rule::MessageTruncated,
        &[
            ("0f85", "0f"),
            ("0f8400", "0f84"),
            ("0f800000", "0f8000"),
            ("0f800003 000800", "0f800003 0008"),
            ("0f800100", "0f8001"),
            ("0f8002 010001", "0f8002 0100"),
            ("0f8a 00000000", "0f8a 000000"),
            ("0f8b 0000000000000000 000000 000000", "0f8b 0000000000000000 000000 0000"),
            ("0fa5 000000", "0fa5 0000"),
            ("0fa602 00f110 00", "0fa602 00f110"),
        ],
    );
}

#[test]
fn a_layout_known_only_from_other_decoders_gives_no_error() {
    let severities = |text| check(text, None, Edition::Latest).iter().map(|found| found.severity).collect::<Vec<_>>();
    assert_eq!(severities("0f8006 00"), [Severity::Warning]);
    assert_eq!(severities("0f8001"), [Severity::Error]);
    assert_eq!(severities("0f4003"), []);
}

#[test]
fn value_out_of_range() {
    assert_boundaries(
        Rule::ValueOutOfRange,
        &[
            ("0f800003 2f8000", "0f800003 2f8800"),
            ("0f8002 000e00", "0f8002 000f00"),
            ("0f8002 00001c", "0f8002 00001d"),
            ("0f8b 0000000000000000 b38000 000000", "0f8b 0000000000000000 b40000 000000"),
            ("0f8b 0000000000000000 000000 36ee7f", "0f8b 0000000000000000 000000 36ee80"),
            ("0fa5 007e00", "0fa5 007f00"),
            ("0fa5 00007e", "0fa5 00007f"),
            ("0fa401", "0fa400"),
            ("0fa440", "0fa441"),
            ("0fa601 99f999", "0fa601 9af999"),
            ("0fa601 999999", "0fa601 99e999"),
            ("0fa601 000000", "0fa601 00f1f0"),
        ],
    );
}

#[test]
fn reserved_value() {
    assert_boundaries(
        Rule::ReservedValue,
        &[
            ("0fa001", "0fa000"),
            ("0fa600", "0fa603"),
            ("0fa602 00f110 02", "0fa602 00f110 03"),
            ("0f8408", "0f8409"),
            ("0f8805", "0f8806"),
        ],
    );
}

#[test]
fn the_mode_a_list() {
    assert_boundaries(
        Rule::SduSizeUnaligned,
        &[("0f800003 000800", "0f800003 000900"), ("0f800003 000000", "0f800003 000400")],
    );
    assert_boundaries(Rule::LbListLength, &[(&mode_a(8), &mode_a(9)), ("0f800003 000800", "0f800004 00080000")]);
    assert_boundaries(Rule::DuplicateDrb, &[("0f800006 000801 000821", "0f800006 000801 001001")]);
    assert_eq!(rules("0f800009 000801 000801 000801", None, Edition::Latest), [Rule::DuplicateDrb]);
}

#[test]
fn skip_indicator_hides_every_other_fault() {
    assert_boundaries(Rule::SkipIndicator, &[("0f85", "1f85"), ("0fa001", "8fa000ff")]);
}

#[test]
fn trailing_octets() {
    assert_boundaries(
        Rule::TrailingOctets,
        &[("0f85", "0f8500"), ("0f800000", "0f80000000"), ("0fa600", "0fa600 00f110")],
    );
}

#[test]
fn reserved_bits() {
    assert_boundaries(
        Rule::ReservedBits,
        &[
            ("0fa003", "0fa007"),
            ("0f800003 00083f", "0f800003 00087f"),
            ("0f8002 000000", "0f8002 001000"),
            ("0f8002 000000", "0f8002 000020"),
            ("0f8b 0000000000000000 000010 000000", "0f8b 0000000000000000 000008 000000"),
            ("0f8b 0000000000000000 000000 200000", "0f8b 0000000000000000 000000 400000"),
            ("0fa5 3f0000", "0fa5 400000"),
        ],
    );
}

#[test]
fn unknown_message() {
    assert_boundaries(Rule::UnknownMessage, &[("0f8f", "0f90"), ("0fa7", "0fa8"), ("0fad", "0fae")]);
}

#[test]
fn mode_not_in_5gs() {
    let in_5gs = |text, edition| rules(text, Some(System::FiveGs), edition);
    assert_eq!(in_5gs("0f8401", Edition::V15_10), []);
    assert_eq!(in_5gs("0f8402", Edition::V15_10), [Rule::ModeNotIn5gs]);
    assert_eq!(in_5gs("0f8402", Edition::Latest), []);
    assert_eq!(in_5gs("0f8403", Edition::Latest), [Rule::ModeNotIn5gs]);
    assert_eq!(rules("0f8402", Some(System::Eps), Edition::V15_10), []);
}

#[test]
fn editions() {
    for (text, quiet, firing, rule) in [
        ("0fa5 007f7e", Edition::V15_2, Edition::V15_10, Rule::ValueOutOfRange),
        ("0fa600", Edition::V15_10, Edition::V15_2, Rule::UnknownMessage),
        ("0f8c", Edition::Latest, Edition::V15_10, Rule::UnknownMessage),
        ("0f8403", Edition::Latest, Edition::V15_10, Rule::ReservedValue),
        ("0f8802", Edition::Latest, Edition::V15_10, Rule::ReservedValue),
    ] {
        assert_eq!((rules(text, None, quiet), rules(text, None, firing)), (vec![], vec![rule]), "{text}");
    }
}

#[test]
fn a_finding_names_the_sender_the_value_and_the_clause() {
    let [finding] = &check("0fa5 007f00", None, Edition::Latest)[..] else { panic!("expected one finding") };
    assert_eq!((finding.side, finding.clause), (Side::Ue, "TS 38.509 6.5.2"));
    assert_eq!(finding.message, "SS-RSRPB REPORT RESPONSE has SS-RSRPB of branch 0 coded 127; expected 0 to 126");
}

proptest! {
    #![proptest_config(Config { cases: 4000, rng_seed: RngSeed::Fixed(509), failure_persistence: None, ..Config::default() })]

    #[test]
    fn no_message_that_is_cut_short_goes_unremarked(
        message_type in prop_oneof![Just(0x80_u8), 0x80..0xb0_u8, any::<u8>()],
        body in prop::collection::vec(prop_oneof![0..8_u8, any::<u8>()], 0..30),
        system in prop::sample::select(&[None, Some(System::Eps), Some(System::FiveGs)][..]),
        edition in prop::sample::select(Edition::ALL),
    ) {
        let octets = [vec![0x0f, message_type], body].concat();
        let message = tmc::Message::decode(&octets).unwrap().within(system);
        let findings = check_message(&message, system, edition);
        prop_assert!(message.read(|_| ()).is_none() || !findings.is_empty());
    }
}
