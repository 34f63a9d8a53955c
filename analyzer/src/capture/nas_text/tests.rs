use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use std::ops::ControlFlow;

use tmc_dissector::{Direction, Frame, Framing};

use crate::capture::tests::Chunks;
use crate::capture::text::MAX_LINE;
use crate::capture::{self, Record};

const CIPHERED_EPS: &str = "27 a1 b2 c3 d4 05 9c 31 e8";

/// Each record as `line milliseconds direction hex`, or its cause. `None` for a text that is no log.
fn records_in(octets: &[u8], chunk: usize) -> Option<Vec<String>> {
    let mut seen = Vec::new();
    let read = capture::read(Chunks(octets, chunk), |record| {
        seen.push(match record {
            Record::Frame(&Frame { at, framing: Framing::Nas { direction, .. }, data, .. }) => {
                let time = at.time.map_or("-".to_owned(), |time| (time.0 / 1_000_000).to_string());
                format!("{} {time} {} {}", at.frame, direction.map_or("-", Direction::name), hex::encode(data))
            }
            Record::Frame(&Frame { at, data: [0, 12, 0, 4, b'a', b't', 0, 0, 0, 0, 0, 0, text @ ..], .. }) => {
                let time = at.time.map_or("-".to_owned(), |time| (time.0 / 1_000_000).to_string());
                format!("{} {time} {}", at.frame, str::from_utf8(text).unwrap())
            }
            Record::Damaged { cause, .. } => cause.to_owned(),
            Record::Remark { .. } => return ControlFlow::Continue(()),
            other => panic!("{other:?}"),
        });
        ControlFlow::Continue(())
    });
    read.is_ok().then_some(seen)
}

fn records(text: &str) -> Vec<String> {
    records_in(text.as_bytes(), 4096).unwrap_or_else(|| panic!("no log: {text}"))
}

#[track_caller]
fn assert_each(lines: &[&str], expected: &str) {
    for line in lines {
        assert_eq!(records(line), [format!("1 {expected}")], "{line}");
    }
}

#[test]
fn reads_hex_in_every_usual_form() {
    let forms = [
        "0f8400",
        "0F 84 00",
        "0f:84:00",
        "0f-84-00",
        "0f.84.00",
        "0x0f8400",
        "0f84 00",
        "{0x0f, 0x84, 0x0};",
        "0f,84,00",
        "'0F8400'H",
        "'0F 84 00'O",
        "\"0f8400\"",
        "\\x0f\\x84\\x00",
        "NAS: 0f8400",
        "pdu=0f8400",
        "0f8400 # UL",
        "0f8400 // 12:00:00",
        "0f8400 ACTIVATE TEST MODE",
        "=\"0f8400\"",
    ];
    assert_each(&forms, "- - 0f8400");
}

#[test]
fn an_index_or_a_length_is_never_hex() {
    let forms = [
        "1 0f8400",
        "17 0f8400",
        "27 0f 84 00",
        "07 0f 84 00",
        "12 0f 84 00",
        "1 3 0f 84 00",
        "17: 0f 84 00",
        "17. 0f8400",
        "17) 0f8400",
        "#17 0f8400",
        "[17] 0f8400",
        "17,0f8400",
        "#N/A,0f8400",
        "17;0f 84 00;3",
        "0741,0f8400",
        "0000  0f 84 00",
    ];
    assert_each(&forms, "- - 0f8400");
    assert_each(&["17 7e0211223344010f8400", "27 7e 02 11 22 33 44 01 0f 84 00"], "- - 7e0211223344010f8400");
}

#[test]
fn earlier_lines_show_whether_a_number_is_an_index() {
    let ciphered = CIPHERED_EPS.replace(' ', "");
    assert_eq!(records(&format!("26 0f 85\n27 {CIPHERED_EPS}"))[1], format!("2 - - {ciphered}"));
    assert_eq!(records(&format!("0f 85\n27 {CIPHERED_EPS}"))[1], format!("2 - - 27{ciphered}"));
}

#[test]
fn reads_directions() {
    let downlink = [
        "DL 0f85",
        "dl: 0f85",
        "DL:0f85",
        "[DL] 0f85",
        "0f85 DL",
        "Downlink,0f85",
        "\x1b[32mDL\x1b[0m 0f85",
        "↓ 0f85",
        "SS -> UE 0f85",
        "SS->UE: 0f85",
        "UE <-- SS 0f85",
        "UE ← SS\t0f85",
        "gNB => UE 0f85",
        "UE < 0f85",
        "DL ACTIVATE TEST MODE COMPLETE 0f85",
    ];
    assert_each(&downlink, "- dl 0f85");
    assert_each(&["UL 0f85", "SS <- UE 0f85", "UE→SS 0f85", "3;UL;NAS;0f 85;an answer"], "- ul 0f85");
}

#[test]
fn bare_arrows_mean_what_most_messages_show() {
    for (down, up) in [("->", "<-"), ("<--", "-->"), ("TX", "RX"), ("RX", "TX")] {
        let log = format!("{up} 0f8400\n{up} 0f85\n{down} 0f86\n{up} 0f87\n{down} {CIPHERED_EPS}");
        let directions: Vec<_> = records(&log).iter().map(|record| record[4..6].to_owned()).collect();
        assert_eq!(directions, ["ul", "ul", "dl", "ul", "dl"], "{log}");
    }
    assert_eq!(records("-> 0f8400\n-> 0f85"), ["1 - - 0f8400", "2 - - 0f85"]);
}

#[test]
fn reads_times() {
    let dated = [
        "2023-11-14T22:13:20.120Z 0f85",
        "2023-11-14 22:13:20,120 0f85",
        "2023-11-14T23:13:20.12+01:00 0f85",
        "2023/11/14 22:13:20.120 0f 85",
        "14.11.2023 22:13:20,12;0f85",
        "2023 Nov 14  22:13:20.120 0f85",
        "Nov 14, 2023 10:13:20.120 PM 0f85",
        "14-Nov-2023 22:13:20.120 0f85",
        "2023-11-14,22:13:20.120,0f85",
        "1700000000.12 0f85",
        "1700000000120 0f85",
        "1700000000120000,0f85",
    ];
    assert_each(&dated, "1700000000120 - 0f85");
    let undated = [
        "07:41:05.250 0f85",
        "[7:41:05.25] 0f 85",
        "07:41:05:250 0f:85",
        "Dec 17 07:41:05.250 0f85",
        "12-17 07:41:05.250 0f85",
        "27665.25 0f85",
        "27665,25;0f85",
        "27665250ms 0f85",
        "2.766525E+04,0f85",
        "\"27,665.25\",0f85",
        "27.665,25;0f85",
        "27 665,25;0f85",
        "0f85 07:41:05.250",
    ];
    assert_each(&undated, "27665250 - 0f85");
    assert_each(&["07:44:11 0f85", "07:44:11: 0f85"], "27851000 - 0f85");
}

#[test]
fn a_time_of_day_runs_on_past_midnight() {
    let log = "23:59:59.9 0f8400\n00:00:00.1 0f85\n23:59:59.8 0f86";
    assert_eq!(records(log), ["1 86399900 - 0f8400", "2 86400100 - 0f85", "3 86399800 - 0f86"]);
    assert_eq!(records("59:59.9,0f8400\n00:00.1,0f85"), ["1 3599900 - 0f8400", "2 3600100 - 0f85"]);
}

#[test]
fn a_header_names_the_columns() {
    for log in [
        "time,direction,hex\n2,DL,0f8400",
        "No.;Message;Time (ms);Dir;PDU length;NAS PDU\n0741;ACTIVATE TEST MODE;2000;D;3;0F 84 00",
        "\"Hex\"\t\"Comment\"\t\"Timestamp\"\t\"UL/DL\"\n\"0f8400\"\t\"0f85 is next; UL\"\t\"2,0\"\t\"SS -> UE\"",
        "Date,Time,Direction,Data\n1970-01-01,00:00:02,DL,0x0f,0x84,0x00",
        "# time, direction, message\n2, DL, \"0x0f, 0x84, 0x00\"",
        "Zeit;Richtung;Nachricht\n2,0;DL;0f8400",
        "Time    Dir  Hex\n2.000   DL   0f 84 00",
    ] {
        assert_eq!(records(log), ["2 2000 dl 0f8400"], "{log}");
    }
    assert_eq!(
        records("sep=;\nTest case 7.1.2, run 12;\n\ndir;hex\n;\nUL;0f85\ndir;hex\nDL;0f86"),
        ["6 - ul 0f85", "8 - dl 0f86"]
    );
}

#[test]
fn a_line_that_is_laid_out_as_another_format_has_them_is_still_read() {
    let forms = [
        "1970 Jan 01 00:00:02.000 [DL] 0x0f86 DEACTIVATE TEST MODE",
        "1970 Jan 01 00:00:02.000 [12] DL 0x0f86",
        "00:00:02.000 [NAS] DL 0f86",
        "00:00:02.000 [NAS] DL 0001 TMC: 0f 86",
    ];
    assert_each(&forms, "2000 dl 0f86");
}

#[test]
fn a_date_can_be_a_spreadsheets_count_of_days() {
    assert_eq!(records("date,time,hex\n45244,22:13:20,0f86"), ["2 1700000000000 - 0f86"]);
}

#[test]
fn a_line_that_is_commented_out_is_not_read() {
    let log = "#0f8400\n#10:15:02 DL 0f8400\n# 17 0f8400\n//0f8400\n-----\n0f85";
    assert_eq!(records(log), ["6 - - 0f85"]);
}

#[test]
fn names_each_line_that_is_not_understood() {
    for (line, cause) in [
        ("power cycle", "it has no message in hex"),
        ("DL 07:44:11", "it has no message in hex"),
        ("DL 0f840", "there is an odd number of hex digits (5)"),
        ("DL 0f 84 0g", "its hex runs into other text"),
        ("DL 0f 84 ...", "its hex runs into other text"),
        ("DL 7e0x11 0f 85", "its hex runs into other text"),
        ("could not send 0f8400", "its hex runs into other text"),
        ("DL 00 11 aa 33", "its hex is no NAS message"),
        ("0f8400,0f85", "more than one part of it could be the message"),
    ] {
        let expected = ["1 - - 0f86".to_owned(), format!("line 2 is not understood: {cause}"), "3 - - 0f87".to_owned()];
        assert_eq!(records(&format!("0f86\n{line}\n0f87")), expected, "{line}");
    }
    let table = records("ue,time,dir,hex\n1,0,DL,0f86\n1,soon,UL,0f87\n1,1,sideways,0f87\n2,1,UL,0f87");
    assert!(
        table[1].contains("its time is") && table[2].contains("its direction is") && table[3].contains("another UE")
    );
    let long = records(&format!("{}\n0f86", "0f".repeat(MAX_LINE)));
    assert_eq!(long, ["line 1 is longer than the limit of 512 KiB", "2 - - 0f86"]);
}

#[test]
fn a_text_with_no_nas_is_no_log() {
    let sums: String = (0..=255).map(|first| format!("{first:02x}{}  file\n", "c3a9".repeat(8))).collect();
    let numbers: String = (0..3000).map(|number| format!("{number},{}\n", number * 7919)).collect();
    let key_file = "[[subscriber]]\nk = \"27a1b2c3d4e5f60718293a4b5c6d7e8f\"\n";
    let json = "{\"frame\":6,\"direction\":\"dl\",\"plaintext\":\"0f8400\"}";
    let manual = format!("AT+CFUN=1\n{}OK\n", "This is how it is done.\n".repeat(40));
    for text in ["", &manual, "time,direction,hex\n", "Send 0f8400 to the UE.", &sums, &numbers, key_file, json] {
        assert_eq!(records_in(text.as_bytes(), 4096), None, "{text}");
    }
    assert_eq!(records(&format!("DL {CIPHERED_EPS}\nUL {CIPHERED_EPS}")).len(), 2);
}

#[test]
fn encodings_and_line_ends_make_no_difference_wherever_the_input_breaks() {
    let log = "# café\r\nSS → UE 0f8400\r\r\n0f85\n";
    let utf16 = |mark: &str, order: fn(u16) -> [u8; 2]| format!("{mark}{log}").encode_utf16().flat_map(order).collect();
    let forms: [Vec<u8>; 5] = [
        log.into(),
        format!("\u{feff}{log}").into(),
        utf16("\u{feff}", u16::to_le_bytes),
        utf16("\u{feff}", u16::to_be_bytes),
        utf16("", u16::to_le_bytes),
    ];
    for (octets, chunk) in forms.iter().flat_map(|octets| (4..20).map(move |chunk| (octets, chunk))) {
        assert_eq!(records_in(octets, chunk).unwrap(), ["2 - dl 0f8400", "4 - - 0f85"]);
    }
}

#[test]
fn reads_commands() {
    let forms = [
        "00:00:02 AT+CFUN=1,1",
        "[00:00:02.000] > at+cfun=1,1\\r\\n",
        "2.0 SS -> UE AT+CFUN = 1, 1<CR>",
        "7;2,0;TX;AT+CFUN=1,1;reset",
        "2.0,\"AT+CFUN=1,1\",reset",
        "2.0,AT+CFUN=1,1,reset",
        "00:00:02 [AT] send: AT+CFUN=1,1 # reset",
    ];
    assert_each(&forms, "2000 AT+CFUN=1,1");
    for command in ["SWITCH_OFF", "POWER_ON", "AT", "ATE0", "AT+CATM?", "AT+CPIN=?", "AT+CCUTLE=0,0,1,1,\"0101\""] {
        assert_each(&[command], &format!("- {command}"));
    }
}

#[test]
fn only_the_arguments_of_known_commands_are_kept() {
    for (line, kept) in [
        ("AT+CPIN=1234", "AT+CPIN=..."),
        ("AT+CLCK=\"SC\",1,\"1;+A234\";+CFUN=1;%CMNG=0,1,3,\"00ff\"", "AT+CLCK=...;+CFUN=1;%CMNG=..."),
        ("ATD**04*1234*5678*5678#;", "ATD..."),
        ("AT+CFUN=secret", "AT+CFUN=..."),
    ] {
        assert_each(&[line], &format!("- {kept}"));
    }
}

#[test]
fn an_answer_is_passed_over_but_for_its_result() {
    let log = "> AT+CSIM=4,\"00ff\"\n< AT+CSIM=4,\"00ff\"\n+CSIM: 4,\"9000\"\n27001122334455667788\nModel X\nOK\nRDY\n\
        AT+CATM?\n+CATM: 1,1\n+CME ERROR: 3";
    assert_eq!(records(log), ["1 - AT+CSIM=...", "6 - OK", "8 - AT+CATM?", "9 - +CATM: 1,1", "10 - +CME ERROR: 3"]);
    // With no result after it, a line is no answer.
    assert!(records("AT+CFUN=1\nnoise\nDL 0f86")[1].starts_with("line 2 is not understood"));
    assert!(records("AT+CFUN=1\nDL 0f8\nOK")[1].starts_with("line 2 is not understood"));
}

#[test]
fn a_command_in_a_sentence_a_comment_or_a_name_is_none() {
    for line in
        ["We could now send it AT+CFUN=0", "# AT+CFUN=0", "// POWER_OFF", "DL 0f85 // AT+CFUN=0", "UL 0f85 ATTACH"]
    {
        assert!(
            !records(&format!("0f86\n{line}\n0f87"))
                .iter()
                .any(|record| record.contains("AT") || record.contains("POWER")),
            "{line}"
        );
    }
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::with_cases(2000) })]

    #[test]
    fn any_line_leaves_its_neighbours_alone(line in "(0f|27|7e02|[0-9]{1,20}|DL|UE|Dec|0x|hex|ms|[-:.,;|<>= \t\"'#é→–]){0,16}") {
        let seen = records(&format!("DL 0f86\n{line}\nUL 0f87"));
        prop_assert_eq!(seen.first().unwrap(), "1 - dl 0f86");
        prop_assert_eq!(seen.last().unwrap(), "3 - ul 0f87");
    }
}
