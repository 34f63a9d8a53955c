"""Hex dumps of several rows, each made by the real tool."""

import subprocess

import pytest

from builder import Capture
from builder.log_samples import rows, run

# CLOSE UE TEST LOOP with six entries, whose ASCII column has letters.
CLOSE = bytes.fromhex("0f800012 042000 046001 042002 040003 040004 040005")
TOOLS = ["hexdump -C", "xxd", "xxd -g1", "xxd -u -g4 -c8", "od -Ax -tx1", "od -tx1", "od -Ad -tx1z", "od -Ax -tx1 -w8"]


def output(command, octets=b""):
    return subprocess.run(command, shell=True, input=octets, check=True, capture_output=True).stdout.decode()


def plaintexts(tmcscan, text):
    return [row["plaintext"] for row in tmcscan.rows(tmcscan.file(text, ".txt"))]


@pytest.mark.parametrize("tool", TOOLS)
def test_a_message_in_each_form(tmcscan, tool):
    dump = output(tool, CLOSE)
    assert plaintexts(tmcscan, dump) == [CLOSE.hex()]
    assert tmcscan.run("decode", "-", stdin=dump.encode()).stdout == tmcscan.run("decode", CLOSE.hex()).stdout
    # A message that really is short stays a fault.
    assert "message-truncated" in tmcscan.check(tmcscan.file(output(tool, CLOSE[:-1]), ".txt")).rules


@pytest.mark.parametrize("tool", ["hexdump -C", "od -Ax -tx1", "od -tx1", "xxd -a"])
def test_rows_that_repeat(tmcscan, tool):
    message = bytes.fromhex("0f800060") + bytes(96)
    assert "*" in output(tool, message) and plaintexts(tmcscan, output(tool, message)) == [message.hex()]


@pytest.mark.parametrize("tool", TOOLS)
def test_the_line_above_gives_the_time_and_the_direction(tmcscan, tool):
    run = [(0, "DL", "0f8400"), (1, "UL", "0f85"), (2, "DL", CLOSE.hex()), (14, "DL", "0f81")]
    log = "".join(f"10:15:{at:02}.000 {way} NAS\n{output(tool, bytes.fromhex(pdu))}\n" for at, way, pdu in run)
    listed = tmcscan.rows(tmcscan.file(log + "10:15:20.000 DL 0f86\n", ".txt"))
    assert [(int(row["time"][17:19]), row["direction"].upper(), row["plaintext"]) for row in listed] == [
        *run,
        (20, "DL", "0f86"),
    ]


@pytest.mark.parametrize("tool", ["hexdump", "od -x", "od -Ax -tx2", "hexdump -x"])
def test_swapped_words_are_refused(tmcscan, tool):
    dump = output(tool, CLOSE)
    for done in (tmcscan.run("check", tmcscan.file(dump, ".txt")), tmcscan.run("decode", "-", stdin=dump.encode())):
        assert done.returncode == 2 and "hexdump -C" in done.stderr


@pytest.mark.parametrize(
    "dump",
    [
        "DL (22 bytes)\n" + rows(CLOSE[:16]),
        "DL\n" + rows(CLOSE[:16]) + "...\n",
        "DL\n" + rows(CLOSE[:16]),
        "DL\n" + rows(CLOSE)[:-4],
        "DL\n" + rows(CLOSE).replace("0010", "0020"),
        "DL\n" + rows(CLOSE).replace(" 05\n", " 0g\n"),
        rows(bytes(16) + CLOSE[:16]).splitlines()[1] + "\n",
    ],
    ids=["length", "mark", "end of file", "end in a row", "missing row", "garbled row", "missing start"],
)
def test_a_dump_that_is_cut_is_no_short_message(tmcscan, dump):
    report = tmcscan.check(tmcscan.file("DL 0f8400\nUL 0f85\n" + dump, ".txt"))
    assert (report.rules, report.counts["tmc"]) == (["capture-damaged"], 2)


@pytest.mark.parametrize("carrier", ["ngap", "lte-rrc", "nr-rrc", "nr-rrc-qcsuper", "nr-mac"])
@pytest.mark.parametrize("options", ["-x", "-P -x", "-V -x"])
def test_tsharks_dump_reads_as_its_capture_does(tmcscan, carrier, options):
    capture = run(Capture(carrier), faulty=True)
    dump = output(f"tshark -n -r {tmcscan.file(capture)} {options}")
    assert plaintexts(tmcscan, dump) == [plaintext for _, plaintext in capture.tmc()]
    assert tmcscan.check(tmcscan.file(dump, ".txt")).rules == ["open-without-loop"]


def test_a_frame_whose_first_row_is_garbled_is_damage(tmcscan):
    dumps = [rows(frame.data) for frame in run(Capture("s1ap")).frames]
    dumps[-1] = dumps[-1].replace("0000  02", "0000  0g")
    assert tmcscan.check(tmcscan.file("".join(dumps), ".txt")).rules == ["capture-damaged"]


def test_a_summary_line_gives_the_time(tmcscan):
    capture = Capture("s1ap")
    ue = capture.ue()
    ue.register()
    ue.dl("0f8400")
    capture.wait(11)
    ue.ul("0f85")
    dump = output(f"tshark -n -r {tmcscan.file(capture)} -P -x")
    assert tmcscan.check(tmcscan.file(dump, ".txt")).rules == tmcscan.check(capture).rules == ["missing-response"]


def test_bare_pdus_need_a_name_or_the_advised_conversion(tmcscan):
    capture = run(Capture("s1ap"), faulty=True)
    pdus = [frame.data[62:][: int.from_bytes(frame.data[48:50]) - 16] for frame in capture.frames]
    named = tmcscan.file("".join(f"S1AP\n{rows(pdu)}" for pdu in pdus), ".txt")
    assert tmcscan.check(named).rules == ["open-without-loop"]
    bare = tmcscan.file("".join(map(rows, pdus)), ".txt")
    command = tmcscan.run("check", bare).stderr.split("`")[1].replace("PROTOCOL", "s1ap").replace("FILE", str(bare))
    output(f"cd {tmcscan.folder} && {command}")
    assert tmcscan.check(tmcscan.folder / "OUT.pcapng").rules == ["open-without-loop"]


@pytest.mark.parametrize(
    "text, rule",
    [
        ("000000 0f 80 00 12 04 00 00 04 00 ", "capture-damaged"),
        ("000000 0f 80 00 12 04 00 00 04 00 01 04 00 02 04 00 03\n00001", "capture-damaged"),
        ("000000 0f 80 00 12 04 00 00 04 00\n", "message-truncated"),
    ],
    ids=["in its first row", "in its second offset", "not at all"],
)
def test_a_dump_that_is_cut_before_it_shows_its_form(tmcscan, text, rule):
    report = tmcscan.check(tmcscan.file("DL 0f8400\nUL 0f85\n" + text, ".txt"))
    assert rule in report.rules and ("message-truncated" in report.rules) == (rule == "message-truncated"), report.text
