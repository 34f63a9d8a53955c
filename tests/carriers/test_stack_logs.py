"""The logs of Amarisoft and srsRAN, all synthetic."""

import select
import subprocess

import pytest

from builder import DL, Capture, Milenage
from builder.log_samples import run
from builder.logged import Call
from builder.stack_logs import amarisoft, amarisoft_core, srsran, srsran_core
from conftest import TIME_LIMIT

# Base stations, each with RRC as text and as dumps.
STATIONS = {
    "amarisoft-text": amarisoft,
    "amarisoft-dumps": lambda call: amarisoft(call, limit=9999),
    "srsran-text": lambda call: srsran(call, limit=0),
    "srsran-dumps": lambda call: srsran(call, debug=False),
}
each_station = pytest.mark.parametrize("write", STATIONS.values(), ids=STATIONS)


def check(tmcscan, log):
    return tmcscan.check(tmcscan.file(log, ".log"))


def count_ues(report):
    return len({own["ue"] for own in report.json["runs"]})


@pytest.mark.parametrize("rat", ["lte", "nb-iot", "nr"])
@pytest.mark.parametrize("limit", [0, 32, 9999])
@pytest.mark.parametrize("writer", ["lteenb", "lteue"])
def test_amarisoft_with_and_without_dumps(tmcscan, rat, limit, writer):
    call = run(Call(rat), faulty=True)
    report = check(tmcscan, amarisoft(call, limit=limit, nas=bool(limit), writer=writer))
    assert (report.rules, report.counts["tmc"]) == (["open-without-loop"], len(call.tmc()))


@pytest.mark.parametrize("carrier", ["s1ap", "ngap"])
@pytest.mark.parametrize("write", [amarisoft_core, lambda core: amarisoft_core(core, limit=9999), srsran_core])
def test_a_log_of_the_core_alone(tmcscan, carrier, write):
    capture = Capture(carrier)
    ues = capture.ue(), capture.ue()
    for step in ("prepare", "close", "finish", "reconnect", "open"):
        for ue in ues:
            getattr(ue, step)()
    report = check(tmcscan, write(capture))
    assert (report.rules, count_ues(report)) == (tmcscan.check(capture).rules, 2) and report.rules


@each_station
@pytest.mark.parametrize("rat", ["lte", "nr"])
def test_connections_are_tied_to_their_ues(tmcscan, write, rat):
    call = Call(rat)
    ues = call.ue(), call.ue()
    for step in ("prepare", "close", "handover", "open", "release"):
        for ue in ues:
            getattr(ue, step)()
    # The UEs come back under each other's identifier.
    ues[0].rrc.rnti, ues[1].rrc.rnti = ues[1].rrc.rnti, ues[0].rrc.rnti
    for step in ("reconnect", "deactivate"):
        for ue in ues:
            getattr(ue, step)()
    log = tmcscan.file(write(call), ".log")
    assert tmcscan.check(log).findings == []
    assert [row["ue"] for row in tmcscan.rows(log) if row["plaintext"] in ("0f8400", "0f86")] == [1, 2, 1, 2]


@pytest.mark.parametrize("write", [STATIONS["srsran-text"], STATIONS["srsran-dumps"]])
@pytest.mark.parametrize("rat", ["lte", "nr"])
def test_a_reestablishment_goes_on_with_its_ue(tmcscan, write, rat):
    call = Call(rat)
    ue = call.ue()
    ue.prepare()
    ue.close()
    ue.rrc.reestablish()
    ue.open()
    ue.finish()
    report = check(tmcscan, write(call))
    assert (report.rules, count_ues(report)) == (["open-without-loop"], 1)


def test_amarisoft_says_whose_a_reestablishment_is(tmcscan):
    call = Call()
    ue = call.ue()
    ue.prepare()
    ue.close()
    before, rnti = amarisoft(call), ue.rrc.rnti
    request = "22:13:22.000 [RRC] UL 0002 01 CCCH: RRC Connection Reestablishment Request\n"
    remark = f"22:13:22.000 [RRC] -  0002 01 Changing UE_ID to {rnti:#x}\n"
    ue.rrc.rnti = 2
    ue.open()
    ue.finish()
    report = check(tmcscan, before + request + remark + amarisoft(call).removeprefix(before))
    assert (report.rules, count_ues(report)) == (["open-without-loop"], 1)


def test_bearers_are_known_from_dumps_and_unknown_from_text(tmcscan):
    call = Call()
    ue = call.ue()
    ue.prepare()
    ue.close(sizes={7: 128})
    ue.finish()
    assert "DRB 7" in check(tmcscan, amarisoft(call, limit=9999)).text
    assert "DRB 7" not in check(tmcscan, amarisoft(call)).text


@each_station
def test_the_envelope_and_the_direction_are_judged(tmcscan, write):
    call = Call()
    ue = call.ue()
    ue.prepare()
    ue.rrc.send(DL, "dlInformationTransfer", {"dedicatedInfoType": bytes.fromhex("0f81")})
    assert "wrong-direction" in check(tmcscan, write(call)).rules
    call.records.pop()
    ue.rrc.send(DL, "dlInformationTransfer", {"dedicatedInfoType": bytes.fromhex("0f86")})
    assert "unprotected-message" in check(tmcscan, write(call)).rules


@pytest.mark.parametrize(
    ("write", "setting"),
    [
        (lambda call: amarisoft(call, text=False), "rrc.level=debug,rrc.max_size=1"),
        (lambda call: amarisoft(call, text=False, limit=32), "rrc.level=debug,rrc.max_size=1"),
        (lambda call: srsran(call, debug=False, limit=32), "all_hex_limit = -1"),
        (lambda call: srsran(call, "ue", debug=False, limit=32), "all_hex_limit = -1"),
        (lambda call: srsran(call, "project", debug=False, limit=0), "hex_max_size: -1"),
        (lambda _: srsran_core(run(Capture("ngap")), limit=32), "all_hex_limit = -1"),
    ],
)
def test_a_level_that_hides_nas_gets_one_finding_that_names_the_setting(tmcscan, write, setting):
    report = check(tmcscan, write(run(Call())))
    messages = [f["message"] for f in report.json["findings"] if f["rule"] == "capture-damaged"]
    assert (report.verdict, report.accusations) == ("inconclusive", [])
    assert len(messages) == 1 and setting in messages[0]


def test_a_dump_that_was_cut_is_no_short_message(tmcscan):
    call = Call()
    ue = call.ue(ciphering=0)
    ue.prepare()
    ue.close(sizes=dict.fromkeys(range(1, 9), 128))
    for log in (srsran(call, "ue", debug=False, limit=32), amarisoft(call, text=False, limit=32)):
        report = check(tmcscan, log)
        assert report.accusations == [] and "capture-damaged" in report.rules


def test_json_that_is_cut_after_its_nas_is_read_and_before_it_is_damage(tmcscan):
    call = run(Call())
    lines = srsran(call, limit=32).splitlines(keepends=True)
    start = next(at for at, line in enumerate(lines) if "dedicatedInfoNASList" in line)
    end = lines.index("]\n", start) + 1
    assert check(tmcscan, "".join(lines[: start + 3] + lines[end:])).findings == []
    for kept in (0, 2):
        assert check(tmcscan, "".join(lines[: start + kept] + lines[end:])).rules == ["capture-damaged"]


def test_srsues_deciphered_copies_open_the_downlink(tmcscan):
    call = run(Call(), usim=Milenage(bytes(16), bytes(16)))
    log = tmcscan.file(srsran(call, "ue"), ".log")
    assert [row["plaintext"] for row in tmcscan.rows(log)] == call.plaintexts()[::2]
    assert (tmcscan.check(log).verdict, tmcscan.check(log).accusations) == ("inconclusive", [])


def test_amarisofts_header_gives_the_date(tmcscan):
    call = run(Call())
    row = tmcscan.rows(tmcscan.file(amarisoft(call), ".log"))[0]
    assert row["time"] == f"{call.records[call.tmc()[0][0] - 1].time:%Y-%m-%dT%H:%M:%S.%fZ}"


def test_a_folder_with_the_captures_and_logs_of_a_good_run_passes(tmcscan):
    folder = tmcscan.folder / "run"
    folder.mkdir()
    run(Capture("s1ap")).write(folder / "enb_s1ap.pcap")
    (folder / "enb.log").write_text(srsran(run(Call())))
    (folder / "ue.log").write_text(srsran(run(Call()), "ue"))
    quiet = "2023-11-14T22:13:20.000000 [EPC    ] [I] Built\n2023-11-14T22:13:21.000000 [NAS    ] [I] Sending X\n"
    (folder / "epc.log").write_text(quiet)
    assert tmcscan.run("check", folder).returncode == 0
    assert "rrc_level = debug" in tmcscan.run("check", folder / "epc.log").stderr


@each_station
def test_a_live_log_is_listed_as_it_comes(tmcscan, write):
    call = Call()
    call.ue().prepare()
    with subprocess.Popen([tmcscan.binary, "list", "-"], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        process.stdin.write(write(call).encode())
        process.stdin.flush()
        assert select.select([process.stdout], [], [], TIME_LIMIT)[0]
        assert b"ACTIVATE TEST MODE" in process.stdout.readline()
