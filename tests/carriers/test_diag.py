"""Qualcomm DIAG logs and their text exports, all synthetic."""

import json
import random
from dataclasses import replace

import pytest

from builder import Milenage, diag
from builder.diag import Record, frame, qmdl
from builder.log_samples import run
from builder.logged import Call

OTHER_LOG = Record(0xB193, bytes(range(60)))


def check(tmcscan, log):
    return tmcscan.check(tmcscan.file(log, ""))


def damage(report):
    assert report.accusations == []
    return report.finding("capture-damaged")["message"]


@pytest.mark.parametrize("rat", diag.NUMBERS)
def test_every_version(tmcscan, rat):
    call = run(Call(rat), faulty=True)
    logs = [tmcscan.file(qmdl(diag.records(call, version, nas=False)), "") for version in diag.NUMBERS[rat]]
    for report in tmcscan.check_each(logs):
        assert (report.rules, report.counts["tmc"]) == (["open-without-loop"], len(call.tmc())), report.json["file"]


@pytest.mark.parametrize("rat", ["lte", "nr"])
@pytest.mark.parametrize("rrc", [True, False])
def test_plain_nas_opens_what_no_key_does(tmcscan, rat, rrc):
    call = run(Call(rat), faulty=True, usim=Milenage(bytes(16), bytes(16)))
    report = check(tmcscan, qmdl(diag.records(call, rrc=rrc)))
    assert (report.rules, report.counts["tmc"]) == (["open-without-loop"], len(call.tmc()))


def test_the_time_is_the_records(tmcscan):
    call = run(Call())
    row = tmcscan.rows(tmcscan.file(qmdl(diag.records(call, nas=False)), ""))[0]
    assert row["time"] == f"{call.records[call.tmc()[0][0] - 1].time:%Y-%m-%dT%H:%M:%S.%fZ}"


@pytest.mark.parametrize("container", ["qmdl", "hdf", "qcat", "qxdm"])
def test_two_sims_are_two_ues(tmcscan, container):
    call = Call()
    ues = call.ue(), call.ue()
    for step in ("prepare", "close", "finish"):
        for ue in ues:
            getattr(ue, step)()
    log = tmcscan.file(diag.CONTAINERS[container](diag.records(call)), "")
    assert tmcscan.check(log).findings == []
    assert sorted(row["ue"] for row in tmcscan.rows(log)) == [1] * 8 + [2] * 8


@pytest.mark.parametrize(("rat", "version"), [("lte", 30), ("nr", 26)])
def test_a_missing_segment_is_damage(tmcscan, rat, version):
    records = diag.records(run(Call(rat)), version, nas=False, piece=24)
    assert check(tmcscan, qmdl(records)).findings == []
    first = next(at for at, record in enumerate(records) if record.body[23 if rat == "lte" else 34] == 1)
    assert "lacks a segment" in damage(check(tmcscan, qmdl(records[:first] + records[first + 1 :])))


@pytest.mark.parametrize(
    ("record", "says"),
    [
        (Record(0xB0C0, diag.lte_body(32, 9, b"\0\0")), "0xB0C0 has the unknown version 32"),
        (Record(0xB0C0, diag.lte_body(10, 9, b"\0\0")), "0xB0C0 has the unknown version 10"),
        (Record(0xB0C0, diag.lte_body(26, 99, b"\0\0")), "unknown PDU number 99 in version 26"),
        (Record(0xB0C0, diag.lte_body(26, 9, b"\0\0") + b"\0"), "does not fit"),
        (Record(0xB821, diag.nr_body(99, 4, b"\0\0")), "99"),
        (Record(0xB0EC, bytes.fromhex("02090500 0f82")), "0xB0EC has the unknown version 2"),
    ],
)
def test_what_is_not_known_is_named_and_never_guessed(tmcscan, record, says):
    report = check(tmcscan, qmdl([*diag.records(run(Call())), record]))
    assert says in damage(report) and report.counts["tmc"] == 8


def spoilt(packet, at):
    good = frame(packet)
    return good[:at] + bytes([good[at] ^ 1]) + good[at + 1 :]


def test_a_bad_crc_is_damage_only_where_the_frame_may_have_been_signalling(tmcscan):
    records = diag.records(run(Call()), nas=False)
    before, signalling, after = qmdl(records[:-2]), records[-2].packet(), qmdl(records[-1:])
    debug = diag.debug_packet(b"text")
    for other in (spoilt(debug, 20), spoilt(OTHER_LOG.packet(), 30), frame(debug)[:9] + b"\x7e" + frame(debug)[9:]):
        assert check(tmcscan, before + other + frame(signalling) + after).findings == []
    # A fault in the command, a length, the code and the message, a lost start, and one behind a lost flag.
    faults = [spoilt(signalling, at) for at in (0, 2, 7, 38)] + [frame(signalling)[9:]]
    for fault in [*faults, frame(debug)[:-1] + spoilt(signalling, 38)]:
        assert f"the frame at offset {len(before)} has a bad CRC" in damage(check(tmcscan, before + fault + after))


def test_a_whole_frame_that_has_run_into_a_cut_one_is_read(tmcscan):
    records = [replace(record, subscription=1) for record in diag.records(run(Call()), nas=False)]
    before, last = qmdl(records[:-2]), frame(records[-2].packet()) + qmdl(records[-1:])
    assert check(tmcscan, before + frame(OTHER_LOG.packet())[:30] + last).findings == []
    report = check(tmcscan, before + frame(records[0].packet())[:30] + last)
    assert "bad CRC" in damage(report) and report.counts["tmc"] == 8


@pytest.mark.parametrize(
    "start",
    [b"\x7e\x7e", frame(OTHER_LOG.packet())[20:], b"\x4d\0\0\0" + b"\x7e\x10" * 36 + b"\1", bytes(3 << 20)],
    ids=["flags", "a cut frame", "a prologue", "zeros"],
)
def test_what_a_file_can_start_with(tmcscan, start):
    records = diag.records(run(Call()), nas=False)
    report = check(tmcscan, start + b"".join(frame(record.packet()) for record in records))
    assert (report.findings, report.counts["frames"]) == ([], len(records))


def test_an_enciphered_log_is_damage_where_it_may_hide_nas(tmcscan):
    log = qmdl(diag.records(run(Call())))
    assert check(tmcscan, log + frame(b"\x9e" + bytes(21) + b"\x93\xb1" + bytes(20))).findings == []
    assert "enciphered" in damage(check(tmcscan, log + frame(b"\x9e" + bytes(21) + b"\xec\xb0" + bytes(20))))


@pytest.mark.parametrize("seconds", [40 * 365 * 86400, -3600])
def test_a_jump_of_the_clock_at_any_record_raises_nothing(tmcscan, seconds):
    records = diag.records(run(Call()))
    moved = [replace(record, microseconds=record.microseconds - seconds * 10**6) for record in records]
    logs = [tmcscan.file(qmdl(moved[:at] + records[at:]), "") for at in range(len(records))]
    assert [report.findings for report in tmcscan.check_each(logs)] == [[]] * len(records)


def test_a_dlf_that_loses_its_place_does_not_pass(tmcscan):
    log = diag.dlf(diag.records(run(Call())))
    assert "offset" in damage(check(tmcscan, log + random.Random(1).randbytes(1 << 20)))


@pytest.mark.parametrize("container", diag.CONTAINERS)
def test_a_log_with_no_signalling_names_the_codes_to_turn_on(tmcscan, container):
    report = check(tmcscan, diag.CONTAINERS[container]([OTHER_LOG] * 5))
    assert report.verdict == "inconclusive" and "turn on the log codes 0xB0C0" in report.text


def test_an_export_with_no_hex_says_how_to_make_one(tmcscan):
    records = diag.records(run(Call()))
    done = tmcscan.run("check", tmcscan.file(diag.qcat(records, with_hex=False), ".txt"))
    assert done.returncode == 2 and "hex dump option" in done.stderr
    partly = diag.qcat(records[:-1]) + b"\r\n" + diag.qcat(records[-1:], with_hex=False)
    assert "has no hex" in damage(check(tmcscan, partly))


def test_random_data_is_no_log(tmcscan):
    files = [tmcscan.file(random.Random(seed).randbytes(300_000 >> seed % 12), "") for seed in range(48)]
    captures = json.loads(tmcscan.run("check", "--format", "json", *files).stdout)["captures"]
    assert ["unknown kind" in capture["error"] for capture in captures] == [True] * 48
