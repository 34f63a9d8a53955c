"""The built-in plans, and the plans that `tmcscan plan` writes."""

import json
import subprocess

import pytest

from builder import DL, UL, Capture, Milenage, samples
from builder.nas import FiveGs, lv, octets
from conftest import ROOT
from plan_helpers import expect

MODIFY = FiveGs().transport(UL, 1, "01c9 280100 13ffff")
MODIFY_COMMAND = FiveGs().transport(DL, 1, "01cb")
MODIFY_COMPLETE = FiveGs().transport(UL, 1, "01cc")


def registered(carrier="nr-rrc"):
    capture = Capture(carrier)
    ue = capture.ue()
    ue.register()
    ue.establish()
    return capture, ue


def deregistration(ue, kind):
    """`kind` is the de-registration type of TS 24.501 9.11.3.20."""
    return octets("7e0045", kind, lv(ue.nas.guti(ue.guti), 2))


# Each procedure gives its capture. With a fault, it gives the frame at which that shows too.


def loop(mode, fault=None, carrier="ngap"):
    capture = Capture(carrier)
    ue = capture.ue()
    ue.prepare(mode)
    frame = ue.close("B" if fault == "mode" else mode)
    if fault == "counter":
        ue.dl("0f89")
        frame = capture.last + 1
    elif mode == "C":
        ue.count(7)
    if fault == "open":
        frame = ue.deactivate()
        ue.release()
    else:
        ue.finish()
    return capture, frame


def rsrpb(reports):
    capture, ue = registered()
    ue.rsrpb(reports=reports)
    last = capture.last
    released = ue.release()
    return capture, last if reports else released


def exchange(request, answered=True):
    capture, ue = registered()
    frame = ue.exchange(request) if answered else ue.dl(request) + 1
    ue.release()
    return capture, frame


def off_from_idle(kind=0x9, carrier="nr-rrc"):
    capture, ue = registered(carrier)
    ue.release()
    frame = ue.link.connect(ue.protect(UL, deregistration(ue, kind), 1), ue.guti)
    ue.release()
    return capture, frame


def off_from_inactive(in_complete=True):
    capture, ue = registered()
    ue.rrc.suspend()
    if in_complete:
        ue.rrc.send(UL, "rrcResumeRequest", ue.rrc._resume_request(), srb=0)
        ue.rrc.send(DL, "rrcResume")
        frame = ue.rrc.send(
            UL, "rrcResumeComplete", {"dedicatedNAS-Message": ue.protect(UL, deregistration(ue, 9)).pdu}
        )
    else:
        ue.rrc.resume()
        frame = ue.ul(deregistration(ue, 9))
    ue.release()
    return capture, frame


def off_from_connected(request="7e004709", answered=True):
    capture, ue = registered()
    frame = ue.dl(request)
    if answered:
        ue.ul("7e0048")
    released = ue.release()
    return capture, frame if answered else released


def off_over_wlan(kind=0xA):
    capture = Capture("ngap")
    ue = capture.ue()
    ue.ran.untrusted = True
    ue.register()
    ue.accept()
    frame = ue.ul(deregistration(ue, kind))
    ue.release()
    return capture, frame


def reject(cause=6, authenticate=True, carrier="nr-rrc"):
    capture = Capture(carrier)
    ue = capture.ue()
    (ue.register if authenticate else ue.request_registration)()
    frame = ue.dl(octets("7e0044", cause)) if cause else ue.accept()
    ue.release()
    return capture, frame


def modification(order, fault_at=0, request=MODIFY, carrier="nr-rrc"):
    """`order` has R for a request, C for a command and D for its completion."""
    capture, ue = registered(carrier)
    steps = {"R": (UL, request), "C": (DL, MODIFY_COMMAND), "D": (UL, MODIFY_COMPLETE)}
    frames = [ue.send(*steps[letter]) for letter in order] + [ue.release()]
    return capture, frames[fault_at]


def disconnect(order="34", carrier="lte-rrc"):
    capture, ue = registered(carrier)
    ue.establish()
    ue.ul("0202d206")
    request = ue.protect(DL, "6202cd24")
    if order == "transfer":
        frame = ue.link.transfer(DL, request)
    else:
        frame = ue.rrc.send(DL, "rrcConnectionReconfiguration", {"dedicatedInfoNASList": [request.pdu]}, nas=request)
    for step in order:
        if step == "3":
            ue.rrc.send(UL, "rrcConnectionReconfigurationComplete")
        elif step == "4":
            ue.ul("6200ce")
    released = ue.release()
    return capture, frame if order == "transfer" else released


FOLLOWED = [
    ("loop-a", lambda: loop("A")),
    ("loop-b", lambda: loop("B", carrier="s1ap")),
    ("loop-c", lambda: loop("C", carrier="lte-rrc")),
    ("ss-rsrpb", lambda: rsrpb(3)),
    ("ss-rsrpb:reports=16", lambda: rsrpb(16)),
    ("nssai-delete", lambda: exchange("0fa600")),
    ("activate-beamlock-tx", lambda: exchange("0fa001")),
    ("activate-beamlock-rx", lambda: exchange("0fa002")),
    ("activate-beamlock-both", lambda: exchange("0fa003")),
    ("deactivate-beamlock", lambda: exchange("0fa2")),
    ("switch-off-idle", off_from_idle),
    ("switch-off-idle", lambda: off_from_idle(carrier="nr-rrc-copies")),
    ("switch-off-idle:rrc=false", lambda: off_from_idle(carrier="ngap")),
    ("switch-off-inactive", off_from_inactive),
    ("switch-off-connected", off_from_connected),
    ("switch-off-wlan", off_over_wlan),
    ("registration-reject", reject),
    ("registration-reject", lambda: reject(carrier="nr-rrc-copies")),
    ("registration-reject", lambda: reject(carrier="f1ap-ngap")),
    ("registration-reject:cause=11", lambda: reject(11)),
    ("pdu-session-modification", lambda: modification("RCD")),
    ("pdu-session-modification", lambda: modification("RCD", carrier="f1ap-ngap")),
    ("pdu-session-modification:n=2", lambda: modification("RCDRCD")),
    ("pdu-session-modification:n=3", lambda: modification("RRCRDCDCD")),
    ("pdn-disconnect", lambda: disconnect("34")),
    ("pdn-disconnect", lambda: disconnect("43")),
    ("pdn-disconnect", lambda: disconnect("34", "lte-rrc-copies")),
]

NOT_FOLLOWED = [
    ("loop-a", lambda: loop("A", "mode"), "3", "loop_mode = B"),
    ("loop-b", lambda: loop("B", "open"), "5", "DEACTIVATE TEST MODE came instead"),
    ("loop-c", lambda: loop("C", "counter", "s1ap"), "4a2", "OPEN UE TEST LOOP came instead"),
    ("ss-rsrpb", lambda: rsrpb(0), "2", "RRCRelease came instead"),
    ("ss-rsrpb:reports=16", lambda: rsrpb(17), "2", "met 16 times; then it came once more"),
    ("nssai-delete", lambda: exchange("0fa600", answered=False), "2", "did not come"),
    ("nssai-delete:nssai_type=allowed", lambda: exchange("0fa600"), "1", "nssai_type = default-configured"),
    ("activate-beamlock-tx", lambda: exchange("0fa002"), "1", "beamlock = Rx"),
    ("activate-beamlock-rx", lambda: exchange("0fa003"), "1", "beamlock = TxRx"),
    ("activate-beamlock-both", lambda: exchange("0fa003", answered=False), "2", "did not come"),
    ("activate-beamlock-both", lambda: exchange("1fa003"), "1", "skip_indicator = 1"),
    ("deactivate-beamlock", lambda: exchange("0fa2", answered=False), "2", "did not come"),
    ("switch-off-idle", lambda: off_from_idle(kind=1), "1a4", "switch_off = false"),
    ("switch-off-inactive", lambda: off_from_inactive(False), "1a4", "it came in ULInformationTransfer"),
    ("switch-off-connected", lambda: off_from_connected("7e00470d"), "2", "re_registration_required = true"),
    ("switch-off-connected", lambda: off_from_connected("7e0047095803"), "2", "cause = 3"),
    ("switch-off-connected", lambda: off_from_connected(answered=False), "3", "did not come"),
    ("switch-off-wlan", lambda: off_over_wlan(kind=2), "1a2", "switch_off = false"),
    ("registration-reject", lambda: reject(11), "8", "cause = 11"),
    ("registration-reject", lambda: reject(None), "8", "REGISTRATION ACCEPT came instead"),
    ("registration-reject", lambda: reject(authenticate=False), "4", "REGISTRATION REJECT came instead"),
    ("pdu-session-modification", lambda: modification("RC", 2), "4", "did not come"),
    ("pdu-session-modification", lambda: modification("RCDRCD", 3), "end", "MODIFICATION REQUEST came"),
    ("pdu-session-modification:n=2", lambda: modification("RCD", 3), "1", "met once; then it did not come"),
    (
        "pdu-session-modification",
        lambda: modification("RCD", 0, FiveGs().transport(UL, 1, "01c9 13ffff")),
        "1",
        "has_5gsm_capability = false",
    ),
    ("pdn-disconnect", lambda: disconnect("transfer"), "2", "it came in DLInformationTransfer"),
    ("pdn-disconnect", lambda: disconnect("4"), "3", "did not come"),
    ("pdn-disconnect", lambda: disconnect("3"), "4", "did not come"),
]


def recognised(tmcscan, capture):
    return [procedure["name"] for procedure in tmcscan.check(capture).json["procedures"]]


@pytest.mark.parametrize(("plan", "procedure"), FOLLOWED)
def test_a_built_in_plan_passes_and_is_recognised(tmcscan, plan, procedure):
    capture, _ = procedure()
    outcome = expect(tmcscan, capture, plan)
    assert outcome.verdict == "pass", outcome.json
    assert all(row["frame"] for row in outcome.rows("pass") if row["step"] != "end")
    assert recognised(tmcscan, capture) == [plan.split(":")[0]]


@pytest.mark.parametrize(("plan", "procedure", "step", "detail"), NOT_FOLLOWED)
def test_a_built_in_plan_fails_at_the_right_step(tmcscan, plan, procedure, step, detail):
    capture, frame = procedure()
    failure = expect(tmcscan, capture, plan).failure
    assert failure[:2] == (step, frame) and detail in failure[2], failure


def test_every_built_in_plan_is_listed_shown_and_tested_both_ways(tmcscan):
    listed = {line.split()[0] for line in tmcscan.run("plan", "--list").stdout.split("\n\n")[0].splitlines()}
    for cases in (FOLLOWED, NOT_FOLLOWED):
        assert {case[0].split(":")[0] for case in cases} == listed
    shown = tmcscan.file(tmcscan.run("plan", "--show", "registration-reject").stdout, ".toml")
    assert expect(tmcscan, reject(11)[0], f"{shown}:cause=11").verdict == "pass"


def test_rrc_steps_are_inconclusive_on_ngap(tmcscan):
    outcome = expect(tmcscan, off_from_idle(carrier="ngap")[0], "switch-off-idle")
    assert list(outcome.doubts) == ["1a2", "1a3", "1a4", "1a5"]
    assert [row["expected"] for row in outcome.rows("pass")] == ["DEREGISTRATION REQUEST (switch_off = true)"]


def test_ngap_shows_that_a_switch_off_was_not_from_idle(tmcscan):
    capture, ue = registered("ngap")
    frame = ue.switch_off()
    assert expect(tmcscan, capture, "switch-off-idle").failure[:2] == ("1a4", frame)
    assert recognised(tmcscan, capture) == []


def test_a_modem_log_with_no_keys_shows_what_carried_each_message(tmcscan):
    capture = Capture("lte-rrc-copies")
    ue = capture.ue(usim=Milenage(bytes(range(1, 17)), bytes(16)))
    ue.prepare()
    ue.ul("0202d205")
    ue.release_session()
    assert expect(tmcscan, capture, "pdn-disconnect").verdict == "pass"


def test_a_broken_procedure_is_not_recognised(tmcscan):
    assert recognised(tmcscan, loop("A", "open")[0]) == []


def test_procedures_are_listed_by_ue_with_their_frames(tmcscan):
    capture = samples.two_ues_handover()
    found = [(p["name"], p["ue"], p["first_frame"], p["last_frame"]) for p in tmcscan.check(capture).json["procedures"]]
    first, second = ((ue.sent[0].frame, ue.sent[-1].frame) for ue in capture.ues)
    assert found == [("loop-a", 1, *first), ("loop-b", 2, *second)]


def test_the_list_of_procedures_has_a_limit(tmcscan):
    capture = Capture("5gs-nas-srsue")
    ue = capture.ue()
    for _ in range(10_003):
        ue.exchange("0fa600")
    done = tmcscan.run("check", "--format", "json", capture)
    assert len(json.loads(done.stdout)["captures"][0]["procedures"]) == 10_000
    assert "3 more are not" in done.stderr


@pytest.mark.parametrize("options", [[], ["--nas"]])
@pytest.mark.parametrize("sample", sorted((ROOT / "captures").glob("*.pcap")), ids=lambda path: path.stem)
def test_a_sample_meets_its_own_plan_until_a_message_is_removed(tmcscan, sample, options):
    keys = ["--keys", sample.with_suffix(".toml")] if sample.with_suffix(".toml").exists() else []
    plan, cut = tmcscan.folder / "plan.toml", tmcscan.folder / "cut.pcap"
    assert tmcscan.run("plan", sample, "-o", plan, *keys, *options).returncode == 0
    assert expect(tmcscan, sample, plan, *keys).verdict == "pass"
    rows = tmcscan.rows(sample, *keys)
    assert rows
    for row in rows:
        # A modem's log holds a message twice, and both records have to go.
        frames = [row["frame"], row["frame"] + 1] if sample.stem == "en-dc-beamlock" else [row["frame"]]
        subprocess.run(["editcap", sample, cut, *map(str, frames)], check=True)
        assert len(tmcscan.rows(cut, *keys)) < len(rows)
        assert expect(tmcscan, cut, plan, *keys).verdict != "pass", row


def test_a_written_plan_fails_on_a_changed_value_or_an_extra_message(tmcscan):
    def run(size, extra=False):
        capture = Capture("ngap")
        ue = capture.ue()
        ue.prepare()
        frame = ue.close("A", sizes={1: size})
        ue.open()
        ue.deactivate()
        return capture, ue.lock() if extra else frame

    plan = tmcscan.file(tmcscan.run("plan", run(1024)[0]).stdout, ".toml")
    capture, frame = run(512)
    assert expect(tmcscan, capture, plan).failure == ("3", frame, "it came with uplink_sdu_size[1] = 512")
    capture, frame = run(1024, extra=True)
    assert expect(tmcscan, capture, plan).failure == ("end", frame, "downlink ACTIVATE BEAMLOCK came")


def test_odd_messages_survive_the_round_trip(tmcscan):
    capture, ue = registered("s1ap")
    for message in ("0fb0 0102", "0f", "2f82", "0f8409", "0f80 00 04 0400 01 ff", "0fa601 0af110", "0f4003", "0f82 ff"):
        ue.dl(message)
    ue.ul("0f8400")
    done = tmcscan.run("plan", capture)
    assert "fails `tmcscan check`" in done.stderr
    assert expect(tmcscan, capture, tmcscan.file(done.stdout, ".toml")).verdict == "pass"


def test_plan_says_when_it_could_not_read_the_capture(tmcscan):
    done = tmcscan.run("plan", ROOT / "captures/needs-keys.pcap")
    assert "may lack steps" in done.stderr and "exact = false" in done.stdout
    done = tmcscan.run("plan", Capture("ngap"))
    assert (done.returncode, done.stdout) == (2, "") and "no readable TMC or NAS" in done.stderr


def test_no_output_goes_over_an_input(tmcscan):
    capture = tmcscan.file(loop("A")[0])
    plan = tmcscan.file(tmcscan.run("plan", capture).stdout, ".toml")
    before = capture.read_bytes(), plan.read_bytes()
    for command in (["plan", capture, "-o", capture], ["check", capture, "--expect", f"{plan}:rrc=false", "-o", plan]):
        done = tmcscan.run(*command)
        assert done.returncode == 2 and "is an input" in done.stderr
    assert (capture.read_bytes(), plan.read_bytes()) == before
