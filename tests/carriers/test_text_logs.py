"""Text logs, end to end. The forms of a line are tested beside the reader."""

import gzip
import re
import select
import subprocess

import pytest

from builder import Capture
from builder.log_samples import rows
from conftest import ROOT, TIME_LIMIT

RUN = [("DL", "0f8400"), ("UL", "0f85"), ("DL", "0f86"), ("UL", "0f87")]
LOG = "".join(f"10:15:0{second}.100 {direction} {octets}\n" for second, (direction, octets) in enumerate(RUN))
NUMBERED = [(line, octets) for line, (_, octets) in enumerate(RUN, 1)]


def test_the_examples_of_the_page_pass(tmcscan):
    examples = re.findall(r"```(?:text|csv)\n(.*?)```", (ROOT / "docs/text-logs.md").read_text(), re.DOTALL)
    reports = [tmcscan.check(tmcscan.file(example, ".txt")) for example in examples[:2]]
    assert [(report.verdict, report.counts["tmc"]) for report in reports] == [("pass", 4), ("pass", 2)]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_the_encodings_of_windows(tmcscan, encoding):
    text = (LOG.replace(" ", "\xa0") + "# geprüft\n").replace("\n", "\r\n")
    assert tmcscan.messages(tmcscan.file(text.encode(encoding), ".txt")) == NUMBERED


def test_a_compressed_log(tmcscan):
    assert tmcscan.messages(tmcscan.file(gzip.compress(LOG.encode()), ".txt.gz")) == NUMBERED


@pytest.mark.parametrize("carrier", ["s1ap", "ngap"])
@pytest.mark.parametrize("form", ["{time} {direction} {spaced}", "{index} {spaced}", "{index};{pdu};{direction}"])
def test_a_ciphered_log_reads_as_its_capture_does(tmcscan, carrier, form):
    capture = Capture(carrier)
    capture.ue().run_loop("A")
    listed = tmcscan.rows(capture, "--nas")
    lines = [form.format(**row, index=n, spaced=bytes.fromhex(row["pdu"]).hex(" ")) for n, row in enumerate(listed, 17)]
    log = tmcscan.file("\n".join(lines), ".log")
    keys = ("pdu", "plaintext", "direction", "integrity")
    assert [[row[key] for key in keys] for row in tmcscan.rows(log, "--nas")] == [
        [row[k] for k in keys] for row in listed
    ]
    assert tmcscan.check(log).verdict == "pass"


def test_a_list_is_a_log(tmcscan):
    source = ROOT / "captures/faulty-ue.pcap"
    log = tmcscan.file(tmcscan.run("list", "--nas", "--format", "csv", source).stdout, ".csv")
    assert tmcscan.check(log).rules == tmcscan.check(source).rules == ["missing-response"]


def test_times_and_directions_are_judged(tmcscan):
    assert (
        tmcscan.check(tmcscan.file(LOG.replace("UL 0f87", "DL 0f87"), ".log")).finding("wrong-direction")["frame"] == 4
    )
    late = "23:59:55 DL 0f8400\n00:00:06 UL 0f85\n"
    assert tmcscan.check(tmcscan.file(late, ".log")).findings == [("missing-response", 1, "ue")]
    assert tmcscan.check(tmcscan.file(late.replace(":06", ":04"), ".log")).findings == []


def test_a_line_that_is_not_understood_is_named_and_raises_no_alarm(tmcscan):
    report = tmcscan.check(tmcscan.file(LOG.replace("0f85", "0f8") + "power cycle\n", ".log"))
    assert report.verdict == "inconclusive"
    assert report.findings == [("capture-damaged", 2, "capture"), ("capture-damaged", 5, "capture")]
    assert report.json["findings"][0]["message"].startswith("line 2 is not understood: there is an odd number")
    assert report.counts["tmc"] == 3 and sum(report.counts["skipped"].values()) == 2


def test_other_text_is_no_capture(tmcscan):
    for path in (ROOT / "Cargo.lock", ROOT / "captures/README.md", ROOT / "captures/needs-keys.toml"):
        done = tmcscan.run("check", path)
        assert done.returncode == 2 and "not a capture" in done.stderr


def test_a_live_log_is_listed_line_by_line(tmcscan):
    with subprocess.Popen([tmcscan.binary, "list", "-"], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        process.stdin.write(b"DL 0f8400\n")
        process.stdin.flush()
        assert select.select([process.stdout], [], [], TIME_LIMIT)[0]
        assert b"ACTIVATE TEST MODE" in process.stdout.readline()


def test_the_log_of_an_unknown_program_gets_one_refusal(tmcscan):
    lines = [f"10:15:02.{n:03} [sched] slot {n} is free" for n in range(999)]
    for at in (0, 500):
        log = "\n".join([*lines[:at], "10:15:02.000 DL 0f82", *lines[at:]])
        done = tmcscan.run("check", tmcscan.file(log, ".log"))
        assert done.returncode == 2 and "program that is not known" in done.stderr and "0f82" not in done.stderr


def test_lines_that_are_not_understood_are_named_up_to_a_limit(tmcscan):
    report = tmcscan.check(tmcscan.file(LOG * 600 + "noise and more\n" * 5000, ".log"))
    assert report.rules.count("capture-damaged") == 101


@pytest.mark.parametrize("first", ["27", "0f", "5f", "52", "7e02"])
@pytest.mark.parametrize(
    "form",
    ["{}", "K_ASME: {}", "10:15:09.000 DL key {}", "DL k_nas_enc\n{rows}", "Generated:\n{rows}", "DL {} # KASME"],
)
def test_no_output_repeats_a_key(tmcscan, first, form):
    key = bytes.fromhex(first + "c1c2c3c4c5c6c7c8").ljust(32, b"\xd9")
    line = form.format(key.hex(), rows=rows(key)) + "\n"
    log = tmcscan.file(line + LOG + line, ".log")
    runs = [("list", "--nas", "--format", "jsonl", log), ("check", log), ("annotate", "--nas", log, "copy.pcapng")]
    printed = "".join(done.stdout + done.stderr for done in (tmcscan.run(*words) for words in runs))
    assert "c3c4c5" not in printed.replace(" ", "") + (tmcscan.folder / "copy.pcapng").read_bytes().hex()
    report = tmcscan.check(log)
    assert (set(report.rules), report.counts["tmc"]) == ({"capture-damaged"}, 4)


def test_a_message_of_a_keys_length_is_read_where_it_has_a_direction(tmcscan):
    assert tmcscan.check(tmcscan.file(LOG + "DL 0f86" + "00" * 14, ".log")).counts["tmc"] == 5


def days(tmcscan, dates):
    log = tmcscan.file("".join(f"{date} 10:15:02 DL 0f86\n{date} 10:15:03 UL 0f87\n" for date in dates), ".log")
    return [row["time"][:10] for row in tmcscan.rows(log)[::2]], "ambiguous" in tmcscan.check(log).text


def test_the_order_of_day_and_month_is_settled_for_the_whole_file(tmcscan):
    for date in ("15/01/2024", "01/15/2024", "15-01-2024", "1/15/24", "15.01.24", "15-Jan-24"):
        assert days(tmcscan, [date]) == (["2024-01-15"], False), date
    many = ["01/02/2024"] * 3000
    assert days(tmcscan, [*many, "01/13/2024"]) == (["2024-01-02"] * 3000 + ["2024-01-13"], False)
    assert days(tmcscan, ["01/02/2024", "13/02/2024"]) == (["2024-02-01", "2024-02-13"], False)
    assert days(tmcscan, ["03/03/2024"]) == (["2024-03-03"], False)


def test_an_order_that_stays_open_is_remarked_on(tmcscan):
    assert days(tmcscan, ["01/02/2024"]) == (["2024-02-01"], True)
    assert days(tmcscan, ["01/02/2024", "01/03/2024"]) == (["2024-01-02", "2024-01-03"], True)


def test_a_mark_that_may_set_thousands_apart_is_remarked_on(tmcscan):
    def remarks(time):
        return "thousands" in tmcscan.check(tmcscan.file(f"Time (ms);PDU\n{time};0f86\n", ".csv")).text

    assert [remarks(time) for time in ("2,100", "2.100", "2100", "2 100", "2100,125")] == [True] * 2 + [False] * 3


def test_commands_stand_among_the_messages_and_their_secrets_are_dropped(tmcscan):
    commands = '10:15:00 > AT+CPIN="73915"\n10:15:00 < OK\nAT+CIMI\n001010123456789\nOK\n10:15:00 AT+CFUN=1\nOK\n'
    log = tmcscan.file(commands + LOG, ".log")
    assert tmcscan.check(log).findings == []
    tmcscan.run("annotate", log, "copy.pcapng")
    copy = (tmcscan.folder / "copy.pcapng").read_bytes()
    assert b"AT+CFUN=1" in copy and b"AT+CPIN=..." in copy and b"73915" not in copy and b"0010101" not in copy
