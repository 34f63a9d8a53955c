"""The built-in plans, and the plans that `tmcscan plan` writes."""

import json
import subprocess

import pytest

from builder import DL, UL, Capture, Milenage, samples
from builder.nas import FiveGs
from conftest import ROOT
from plan_helpers import expect
from procedures import (
    disconnect,
    eps_off,
    exchange,
    from_eps,
    loop,
    modification,
    modify,
    off_from_connected,
    off_from_idle,
    off_from_inactive,
    off_over_wlan,
    off_when_deregistered,
    preamble,
    registered,
    reject,
    rsrpb,
)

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
    ("pdu-session-modification", lambda: modification("R1 C1 D1")),
    ("pdu-session-modification:rrc=false", lambda: modification("R1 C1 D1", carrier="ngap")),
    ("pdu-session-modification", lambda: modification("R1 C1 D1 R2 C2 D2", pdns=2)),
    ("pdu-session-modification:n=1", lambda: modification("R2 C2 D2", pdns=2)),
    ("pdu-session-modification:n=3", lambda: modification("R1 R2 C1 R3 D1 C2 D2 C3 D3", pdns=3)),
    ("pdu-session-modification", lambda: modification("R1 R2 C2 D2 C1 D1", pdns=2)),
    ("loop-preamble", preamble),
    ("loop-preamble:rrc=false", lambda: preamble(carrier="s1ap")),
    ("switch-off-connected", lambda: off_from_connected(carrier="ngap")),
    ("switch-off-connected:local_release=false", lambda: off_from_connected(released=True)),
    ("switch-off-deregistered", off_when_deregistered),
    ("eps-switch-off-deregistered", lambda: off_when_deregistered("lte-rrc")),
    ("eps-switch-off-idle", lambda: eps_off(from_idle=True)),
    ("eps-switch-off-idle:rrc=false", lambda: eps_off(from_idle=True, carrier="s1ap")),
    ("eps-switch-off-connected", lambda: eps_off(from_idle=False)),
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
    ("switch-off-connected", lambda: off_from_connected(answer=None), "3", "did not come"),
    ("switch-off-wlan", lambda: off_over_wlan(kind=2), "1a2", "switch_off = false"),
    ("registration-reject", lambda: reject(11), "8", "cause = 11"),
    ("registration-reject", lambda: reject(None), "8", "REGISTRATION ACCEPT came"),
    ("registration-reject", lambda: reject(authenticate=False), "4", "REGISTRATION REJECT came instead"),
    ("pdu-session-modification", lambda: modification("R1 C1", 2), "4", "did not come"),
    ("pdu-session-modification", lambda: modification("R1 C1 D1 R2 C2 D2", 3), "end", "MODIFICATION REQUEST came"),
    ("pdu-session-modification:n=2", lambda: modification("R1 C1 D1", 3), "1", "met once; then it did not come"),
    ("pdu-session-modification", lambda: modification("R1 C1 D1", 3, pdns=2), "1", "met once; then it did not come"),
    ("pdu-session-modification", lambda: modification("R1 C1 D1 R1", 3, pdns=2), "1", "pdu_session_id = 1 again"),
    ("pdu-session-modification", lambda: modification("R1 C21 D2", 1), "3", "pdu_session_id = 2, and @session is 1"),
    ("pdu-session-modification", lambda: modification("R1 C17 D1", 1), "3", "pti = 7, and @pti is 1"),
    ("pdu-session-modification", lambda: modification("R1 R2 C2 D1", 3, pdns=2), "4", "and @session is 2"),
    ("pdu-session-modification", lambda: modification("R1 R2 C1 D1 C1", 4, pdns=2), "3", "and @session is 2"),
    ("loop-preamble", lambda: preamble(closes="B"), "22", "loop_mode = B, and @mode is A"),
    ("loop-preamble:rrc=false", lambda: preamble(idle=False), "17", "CLOSE UE TEST LOOP came instead"),
    ("switch-off-idle", lambda: off_from_idle(header=0), "1a4", "it came unprotected"),
    ("switch-off-connected", lambda: off_from_connected(released=True), "4", "RRCRelease came"),
    ("switch-off-connected", lambda: off_from_connected(answer="7e0046"), "3", "type 0x46"),
    ("switch-off-wlan", lambda: off_over_wlan(untrusted=False), "1a2", "it came over 3GPP access"),
    ("switch-off-deregistered", lambda: off_when_deregistered(silent=False), "1", "RRCSetupRequest came"),
    ("eps-switch-off-deregistered", lambda: off_when_deregistered("lte-rrc", False), "1", "RRCConnectionRequest came"),
    ("eps-switch-off-idle", lambda: eps_off(from_idle=True, switch_off=False), "3a", "switch_off = false"),
    ("eps-switch-off-idle:rrc=false", lambda: eps_off(from_idle=False, carrier="s1ap"), "3a", "already in use"),
    ("eps-switch-off-connected", lambda: eps_off(from_idle=True), "2", "it came in RRCConnectionSetupComplete"),
    ("eps-switch-off-connected:rrc=false", lambda: eps_off(from_idle=True, carrier="s1ap"), "2", "with the set-up"),
    ("pdn-disconnect", lambda: disconnect(messages=("6203cd24", "6200ce")), "2", "pti = 3, and @pti is 2"),
    ("pdn-disconnect", lambda: disconnect(messages=("5202cd24", "6200ce")), "2", "eps_bearer_id = 5, and @bearer is 6"),
    ("pdn-disconnect", lambda: disconnect(messages=("6202cd24", "5200ce")), "4", "eps_bearer_id = 5, and @bearer is 6"),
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
    assert all(row["frame"] for row in outcome.rows("pass") if not row["expected"].startswith("no "))
    name = plan.split(":")[0]
    assert recognised(tmcscan, capture) == ([] if name.endswith("deregistered") else [name])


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
    assert expect(tmcscan, capture, "switch-off-idle:rrc=false").failure[:2] == ("1a4", frame)
    assert recognised(tmcscan, capture) == []


def test_a_modem_log_with_no_keys_shows_what_carried_each_message(tmcscan):
    capture = Capture("lte-rrc-copies")
    ue = capture.ue(usim=Milenage(bytes(range(1, 17)), bytes(16)))
    ue.prepare()
    ue.ul("0202d205")
    ue.rrc.reconfigure({}, ue.protect(DL, "5202cd24"))
    ue.ul("5200ce")
    assert expect(tmcscan, capture, "pdn-disconnect").verdict == "pass"


@pytest.mark.parametrize("from_idle", [False, True])
@pytest.mark.parametrize("disconnects", [False, True])
def test_the_switch_off_plans_take_the_eps_postambles(tmcscan, from_idle, disconnects):
    plan = "switch-off-idle" if from_idle else "switch-off-connected"
    outcome = expect(tmcscan, eps_off(from_idle, disconnects=disconnects)[0], plan)
    assert outcome.verdict == "pass", outcome.json
    assert any("PDN DISCONNECT" in row["expected"] for row in outcome.rows("pass")) == disconnects


def test_a_modification_request_needs_its_two_elements(tmcscan):
    capture, ue = from_eps(1)
    frame = ue.ul(FiveGs().transport(UL, 1, "01c9 13ffff"))
    failure = expect(tmcscan, capture, "pdu-session-modification").failure
    assert failure == ("1", frame, "it came with has_5gsm_capability = false")


def test_a_modified_session_must_come_from_s1_mode(tmcscan):
    capture, ue = registered()
    frame = modify(ue, "R1 C1 D1")[0]
    assert expect(tmcscan, capture, "pdu-session-modification").failure[:2] == ("1", frame)
    assert expect(tmcscan, capture, "pdu-session-modification:session=any").verdict == "pass"

    capture = Capture("nr-rrc")
    ue = capture.ue(ciphering=0)
    with capture.unrecorded():
        ue.register()
        ue.establish()
    modify(ue, "R1 C1 D1")
    assert expect(tmcscan, capture, "pdu-session-modification").verdict == "pass"


def test_a_modified_session_is_the_one_that_the_ue_named_in_s1_mode(tmcscan):
    def verdict(order):
        capture = Capture("lte-rrc-exported")
        ue = capture.ue()
        ue.register()
        # ESM INFORMATION RESPONSE, whose protocol configuration options have PDU session identity 3.
        ue.ul("0201da 2705 80 001a0103")
        ue.establish()
        ue.release()
        ue.change_system(capture.link("nr-rrc", ue))
        modify(ue, order)
        return expect(tmcscan, capture, "pdu-session-modification").verdict

    assert (verdict("R3 C3 D3"), verdict("R1 C1 D1")) == ("pass", "fail")


@pytest.mark.parametrize("with_success", [True, False])
def test_eap_needs_its_success_in_the_security_mode_command(tmcscan, with_success):
    capture = Capture("nr-rrc")
    ue = capture.ue(eap=True)
    ue.request_registration()
    ue.authenticate()
    ue.eap = with_success
    frame = ue.security_mode()
    ue.dl("7e004406")
    ue.release()
    outcome = expect(tmcscan, capture, "registration-reject")
    assert outcome.verdict == "pass" if with_success else outcome.failure[:2] == ("6", frame)


def test_a_nas_log_cannot_show_the_access(tmcscan):
    log = tmcscan.file("UL 7e00450a000bf200f110010041c0100001\n", ".log")
    assert "access" in expect(tmcscan, log, "switch-off-wlan").doubts["1a2"]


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
