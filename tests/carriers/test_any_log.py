"""What holds for every kind of modem and tester log, and the files that are named but not read."""

import gzip
import io
import json
import random
import struct
import subprocess
import zipfile

import pytest

from builder import Capture
from builder.log_samples import SAMPLES, run
from builder.stack_logs import KEY

each_log = pytest.mark.parametrize("kind", SAMPLES, ids="-".join)
PLAINTEXTS = ["0f8400", "0f85", "0f800000", "0f81", "0f82", "0f83", "0f86", "0f87"]


def octets(kind, faulty=False):
    log = SAMPLES[kind](faulty)
    return log.encode() if isinstance(log, str) else log


def tool(*command):
    return subprocess.run(list(map(str, command)), check=True, capture_output=True).stdout


@each_log
def test_a_good_run_passes_and_a_fault_is_found(tmcscan, kind):
    good = tmcscan.file(octets(kind), "")
    assert [row["plaintext"] for row in tmcscan.rows(good)] == PLAINTEXTS
    assert tmcscan.check(good).findings == []
    assert tmcscan.check(tmcscan.file(octets(kind, faulty=True), "")).rules == ["open-without-loop"]


@each_log
def test_compressed_and_from_a_pipe(tmcscan, kind):
    done = tmcscan.run("list", "--format", "jsonl", "-", stdin=gzip.compress(octets(kind)))
    from_file = [row | {"path": "-"} for row in tmcscan.rows(tmcscan.file(octets(kind), ""))]
    assert [json.loads(row) for row in done.stdout.splitlines()] == from_file != []


@each_log
def test_a_good_run_that_is_cut_anywhere_blames_nobody_and_keeps_what_came_before(tmcscan, kind):
    log = octets(kind)
    ends = sorted(random.Random(1).sample(range(len(log)), 150))
    done = tmcscan.run("check", "--format", "json", *(tmcscan.file(log[:end], "") for end in ends))
    read = [capture for capture in json.loads(done.stdout)["captures"] if not capture.get("error")]
    loud = [f for capture in read for f in capture["findings"] if f["severity"] in ("error", "warning")]
    assert [f for f in loud if f["rule"] != "left-in-test-mode"] == []
    counts = [capture["counts"]["tmc"] for capture in read]
    assert len(read) > 120 and counts == sorted(counts) and counts[-1] >= 7


@each_log
def test_an_annotated_copy_reads_the_same_and_no_output_has_a_key(tmcscan, kind):
    log, copy, page = tmcscan.file(octets(kind, faulty=True), ""), tmcscan.folder / "copy.pcapng", "page.html"
    runs = [
        ("annotate", log, copy),
        ("list", "--nas", "--format", "jsonl", log),
        ("check", "--report", f"html={page}", log),
    ]
    printed = "".join(done.stdout + done.stderr for done in (tmcscan.run(*words) for words in runs))
    printed += (tmcscan.folder / page).read_text() + copy.read_bytes().hex()
    assert KEY[4:12].hex() not in printed.replace(" ", "").lower()
    assert tmcscan.check(copy).findings == tmcscan.check(log).findings != []
    # Wireshark tries ciphered NAS as plain.
    assert tool("tshark", "-r", copy, "-Y", "_ws.malformed && !nas-eps && !nas-5gs") == b""


def zipped(*names):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as file:
        for name in names:
            file.writestr(name, octets(("amarisoft", "text")))
    return archive.getvalue()


def test_a_zip_of_one_log_is_read_and_one_of_more_does_not_pass(tmcscan):
    assert tmcscan.check(tmcscan.file(zipped("enb.log"), ".zip")).verdict == "pass"
    report = tmcscan.check(tmcscan.file(zipped("enb.log", "mme.log"), ".zip"))
    assert "holds more files" in report.finding("capture-damaged")["message"]


SDM_RECORD = struct.pack("<HH6xHBBBI", 24, 0x7F39, 1, 0xA0, 2, 0x52, 0) + bytes.fromhex("04010300 2a0000")


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (bytes.fromhex("083160ab") + bytes(99), ".isf"),
        (b"\6\0header" + SDM_RECORD * 3, ".sdm"),
        (bytes.fromhex("7f1000000d000100a00252") + bytes(6) + b"\x7e", ".sdm"),
        (bytes.fromhex("ffffff7f") * 4 + bytes(range(200)), "QDSS"),
        (bytes(1 << 20) + b"\1", "zeros"),
    ],
)
def test_a_format_that_is_not_read_is_named(tmcscan, content, name):
    done = tmcscan.run("check", tmcscan.file(content, ""))
    assert done.returncode == 2 and name in done.stderr


def trace_xml(capture):
    message = '<msg function="S1" name="m" changeTime="{}.000" vendorSpecific="false">{}</msg>\n'
    raw = '<rawMsg protocol="s1ap" version="1">{}</rawMsg>'
    pdus = (frame.data[62:][: int.from_bytes(frame.data[48:50]) - 16] for frame in capture.frames)
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n<traceCollecFile xmlns="http://www.3gpp.org/ftp/specs/archive/'
        '32_series/32.423#traceData">\n<fileHeader fileFormatVersion="32.423 V8.1.0"><traceCollec beginTime='
        '"2023-11-14T22:13:20Z"/></fileHeader>\n<traceRecSession traceRecSessionRef="1">\n'
        + "".join(message.format(second, raw.format(pdu.hex())) for second, pdu in enumerate(pdus))
        + "</traceRecSession>\n</traceCollecFile>\n"
    )


def dct2000(capture):
    lines = [f"eth.1/ethernet/1/// s tm {n}.0000 ${frame.data.hex()}" for n, frame in enumerate(capture.frames)]
    return "\n".join(["Session Transcript (format 3.1)", "November 14, 2023     22:13:20.0000", *lines, ""])


def k12_text(capture):
    frame = "+---------+---------------+----------+\n22:13:{:02},000,000   ETHER\n|0   |{}|\n\n"
    return "".join(frame.format(second, own.data.hex("|")) for second, own in enumerate(capture.frames))


def k12_binary(capture):
    """One page, with a source's description and then its frames."""

    def record(kind, frame_len, rest):
        rest += bytes(-len(rest) % 4)
        return struct.pack(">4I", 16 + len(rest), kind, frame_len, 1) + rest

    records = [record(0x70041, 0, bytes(14) + struct.pack(">3H", 0, 4, 6) + b"eth\0stack\0")]
    records += [record(0x10020, len(f.data), struct.pack(">8xQ", 2 * f.microseconds) + f.data) for f in capture.frames]
    body = bytes(16) + b"".join(records) + b"\xff\xff"
    return (bytes.fromhex("0000020012050010") + struct.pack(">II", 512 + len(body), len(records))).ljust(
        512, b"\0"
    ) + body


@pytest.mark.parametrize(
    ("write", "name"), [(trace_xml, "32.423"), (dct2000, "DCT2000"), (k12_text, "K12"), (k12_binary, "K15")]
)
def test_the_conversion_that_is_advised_works(tmcscan, write, name):
    trace = tmcscan.file(write(run(Capture("s1ap"), faulty=True)), "")
    advice = tmcscan.run("check", trace).stderr
    assert name in advice
    command = advice.split("`")[1].replace("FILE", str(trace))
    subprocess.run(command, shell=True, check=True, capture_output=True, cwd=tmcscan.folder)
    (converted,) = tmcscan.folder.glob("OUT.*")
    assert tmcscan.check(converted).rules == ["open-without-loop"]


@pytest.mark.parametrize("len", [16, 1 << 20])
def test_zeros_after_a_pcap_header_are_refused_at_once(tmcscan, len):
    report = tmcscan.check(tmcscan.file(Capture("s1ap").pcap() + bytes(len)))
    assert "zeros stand in place of a record at offset 24" in report.finding("capture-damaged")["message"]
    assert report.counts["frames"] == 0


def test_an_empty_frame_of_a_writer_with_no_clock_is_no_damage(tmcscan):
    capture = run(Capture("s1ap"))
    for frame in capture.frames:
        frame.microseconds = 0
    pcap = capture.pcap()
    assert tmcscan.check(tmcscan.file(pcap[:24] + bytes(16) + pcap[24:])).findings == []
