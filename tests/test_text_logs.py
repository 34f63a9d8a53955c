"""Text logs, end to end. The forms of a line are tested beside the reader."""

import gzip
import re
import select
import subprocess

import pytest

from builder import Capture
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
    rows = tmcscan.rows(capture, "--nas")
    lines = [form.format(**row, index=n, spaced=bytes.fromhex(row["pdu"]).hex(" ")) for n, row in enumerate(rows, 17)]
    log = tmcscan.file("\n".join(lines), ".log")
    keys = ("pdu", "plaintext", "direction", "integrity")
    assert [[row[key] for key in keys] for row in tmcscan.rows(log, "--nas")] == [
        [row[k] for k in keys] for row in rows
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
