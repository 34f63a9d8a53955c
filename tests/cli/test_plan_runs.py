"""Plans against the runs of a campaign, against messages that are discarded, and against a power-off."""

import pytest

from builder import DL, UL, Capture
from conftest import ROOT
from plan_helpers import expect
from procedures import deregistration, from_eps, modify, registered

RELEASED = ROOT / "tests/released"


def campaign(carrier, *tests, switch_off=True):
    """Each test is a function of the UE, which is registered and in test mode. Gives what each returns too."""
    capture = Capture(carrier)
    ue = capture.ue()
    results = []
    for test in tests:
        ue.prepare()
        results.append(test(ue))
        if switch_off:
            ue.switch_off()
        capture.wait(20)
    return capture, results


def deleted(ue):
    return ue.exchange("0fa600")


def unanswered(ue):
    return ue.dl("0fa600")


def unrelated(ue):
    return ue.dl("0f8800")


def every_run(tmcscan, capture, plan, *options):
    """The plan's verdict, and the runs that did not meet it."""
    outcome = expect(tmcscan, capture, plan, "--every-run", *options)
    return outcome.verdict, [missed["run"] for missed in outcome.json["every_run"]["missed"]]


@pytest.mark.parametrize("carrier", ["ngap", "nr-rrc", "5gs-nas", "nr-mac"])
def test_one_good_run_is_enough_unless_every_run_must_meet_the_plan(tmcscan, carrier):
    capture, _ = campaign(carrier, unanswered, unrelated, deleted, unanswered)
    outcome = expect(tmcscan, capture, "nssai-delete")
    assert (outcome.verdict, outcome.json["run"], outcome.json["every_run"]) == ("pass", 3, None)
    assert every_run(tmcscan, capture, "nssai-delete") == ("fail", [1, 4])
    assert every_run(tmcscan, campaign(carrier, deleted, unrelated, deleted)[0], "nssai-delete") == ("pass", [])


def test_a_missed_plan_is_in_the_verdict_of_its_run(tmcscan):
    capture, _ = campaign("ngap", deleted, unanswered, unrelated)
    flags = "--allow", "missing-response,response-unjudged", "--expect", "nssai-delete"
    report = tmcscan.check(capture, *flags, "--every-run")
    assert [run["verdict"] for run in report.json["runs"]] == ["pass", "fail", "pass"]
    assert report.counts["run_verdicts"] == {"pass": 2, "fail": 1, "inconclusive": 0}
    assert report.json["plans"][0]["every_run"]["verdicts"] == {"pass": 1, "fail": 1, "inconclusive": 0}
    assert tmcscan.check(capture, *flags).verdict == "pass"


def test_a_plan_that_no_run_begins_is_not_met(tmcscan):
    assert every_run(tmcscan, campaign("ngap", unrelated, unrelated)[0], "nssai-delete") == ("fail", [])
    done = tmcscan.run("check", "--every-run", ROOT / "captures/loop-c.pcap")
    assert done.returncode == 2 and "--expect" in done.stderr


def test_other_values_from_the_ss_begin_another_procedure(tmcscan):
    capture, _ = campaign("ngap", lambda ue: ue.lock(1), lambda ue: ue.lock(2))
    assert every_run(tmcscan, capture, "activate-beamlock-tx") == ("pass", [])


def test_a_wrong_first_message_of_the_ue_begins_the_plan(tmcscan):
    capture, ue = from_eps(1)
    modify(ue, "R1 C1 D1")
    ue.switch_off()
    ue.register()
    ue.establish()
    modify(ue, "R1 C1 D1")
    assert expect(tmcscan, capture, "pdu-session-modification").verdict == "pass"
    assert every_run(tmcscan, capture, "pdu-session-modification") == ("fail", [2])


def test_the_steps_of_a_procedure_belong_to_one_run(tmcscan):
    capture, _ = campaign("ngap", unanswered, lambda ue: ue.ul("0fa7"))
    assert expect(tmcscan, capture, "nssai-delete").verdict == "fail"
    assert tmcscan.check(capture).json["procedures"] == []


def test_a_plan_with_no_scope_spans_runs_but_not_under_every_run(tmcscan):
    capture, _ = campaign("ngap", lambda ue: ue.lock(), deleted)
    steps = 'step = ["ACTIVATE BEAMLOCK", "NSSAI DELETE REQUEST"]\n'
    spanning = tmcscan.file(f"format = 1\n{steps}", ".toml")
    assert expect(tmcscan, capture, spanning).verdict == "pass"
    assert every_run(tmcscan, capture, spanning) == ("fail", [1])
    assert expect(tmcscan, capture, tmcscan.file(f'format = 1\nscope = "run"\n{steps}', ".toml")).verdict == "fail"


def test_a_plan_that_only_forbids_binds_every_run(tmcscan):
    plan = tmcscan.file('format = 1\nscope = "run"\nstep = { message = "0xa6", forbidden = true }\n', ".toml")
    capture, _ = campaign("ngap", unrelated, deleted, unrelated)
    assert expect(tmcscan, capture, plan).verdict == "fail"
    assert every_run(tmcscan, capture, plan) == ("fail", [2])


def test_the_plan_of_one_run_can_be_held_against_a_campaign(tmcscan):
    capture, _ = campaign("nr-rrc", deleted, lambda ue: ue.lock(), deleted)
    plan = tmcscan.file(tmcscan.run("plan", "--run", "1", capture).stdout, ".toml")
    assert every_run(tmcscan, capture, plan) == ("fail", [2])
    assert [expect(tmcscan, capture, plan, "--run", run).verdict for run in "123"] == ["pass", "fail", "pass"]
    whole = tmcscan.run("plan", capture).stdout
    assert 'scope = "ue"' in whole and expect(tmcscan, capture, tmcscan.file(whole, ".toml")).verdict == "pass"


def test_released_plans_keep_their_meaning(tmcscan):
    capture, _ = campaign("ngap", deleted, lambda ue: ue.lock())
    assert expect(tmcscan, capture, RELEASED / "plan-drafted.toml").verdict == "pass"
    longer, _ = campaign("ngap", deleted, lambda ue: ue.lock(), deleted)
    assert expect(tmcscan, longer, RELEASED / "plan-drafted.toml").failure[0] == "end"
    sample = ROOT / "captures/loop-c.pcap"
    assert expect(tmcscan, sample, RELEASED / "plan-written.toml").verdict == "pass"
    assert expect(tmcscan, sample, f"{RELEASED / 'plan-written.toml'}:mode=A").verdict == "fail"


# A loop that ends in a switch-off


@pytest.mark.parametrize("carrier", ["s1ap", "nr-rrc"])
@pytest.mark.parametrize("mode", "AB")
@pytest.mark.parametrize("rounds", ["C", "CO", "COC", "CIC"])
def test_a_loop_may_end_in_a_switch_off(tmcscan, carrier, mode, rounds):
    capture = Capture(carrier)
    ue = capture.ue()
    ue.prepare(mode)
    for letter in rounds:
        {"C": lambda: ue.close(mode), "O": ue.open, "I": ue.idle}[letter]()
    ue.switch_off()
    plan = f"loop-{mode.lower()}"
    outcome = expect(tmcscan, capture, plan)
    assert (outcome.verdict, outcome.rows("skipped")[-1]["detail"]) == ("pass", "the run ends in a switch-off")
    assert plan in [procedure["name"] for procedure in tmcscan.check(capture).json["procedures"]]


@pytest.mark.parametrize(("last", "step"), [("0f800000", "4"), ("0f82", "6"), ("0f86", "8")])
def test_a_switch_off_does_not_stand_for_an_answer(tmcscan, last, step):
    def test(ue):
        if step > "4":
            ue.close()
        if step > "6":
            ue.open()
        ue.dl(last)

    assert expect(tmcscan, campaign("s1ap", test)[0], "loop-a").failure[0] == step


def test_a_loop_must_be_closed_before_the_switch_off(tmcscan):
    assert expect(tmcscan, campaign("s1ap", unrelated)[0], "loop-a").failure[0] == "3"


def test_only_the_next_run_shows_that_a_loop_ended_in_a_power_off(tmcscan):
    capture, _ = campaign("lte-rrc", *[lambda ue: ue.close()] * 2, switch_off=False)
    assert [expect(tmcscan, capture, "loop-a", "--run", run).verdict for run in "12"] == ["pass", "inconclusive"]
    assert every_run(tmcscan, capture, "loop-a") == ("inconclusive", [2])


# The power-off branches


@pytest.mark.parametrize("carrier", ["nr-rrc", "nr-rrc-copies", "ngap", "lte-rrc", "s1ap"])
def test_the_power_off_branch_in_idle(tmcscan, carrier):
    capture, ue = registered(carrier)
    ue.release()
    assert "lost its power" in str(expect(tmcscan, capture, "switch-off-idle").doubts)
    capture.wait(20)
    ue.register()
    outcome = expect(tmcscan, capture, "switch-off-idle")
    assert (outcome.verdict, [row["expected"] for row in outcome.rows("pass")]) == ("pass", ["power-off in RRC_IDLE"])
    assert expect(tmcscan, capture, "switch-off-idle:power_off=false", "--run", "1").verdict == "fail"


@pytest.mark.parametrize("carrier", ["nr-rrc", "ngap"])
@pytest.mark.parametrize("ending", ["connected", "switched off", "deregistered"])
def test_what_is_no_power_off_in_idle(tmcscan, carrier, ending):
    capture, ue = registered(carrier)
    if ending != "connected":
        ue.deregister(switch_off=ending == "switched off")
    capture.wait(20)
    ue.register()
    assert expect(tmcscan, capture, "switch-off-idle", "--run", "1").verdict == "fail"


def test_the_power_off_branch_in_inactive(tmcscan):
    capture, ue = registered()
    ue.rrc.suspend()
    capture.wait(20)
    ue.register()
    verdicts = [
        expect(tmcscan, capture, plan, "--run", "1").verdict for plan in ("switch-off-inactive", "switch-off-idle")
    ]
    assert verdicts == ["pass", "fail"]


def test_a_command_shows_a_power_off(tmcscan):
    log = "DL 0f8400\nUL 0f85\nDL 0f800000\nUL 0f81\n"
    assert expect(tmcscan, tmcscan.file(log, ".log"), "loop-a").verdict == "inconclusive"
    assert expect(tmcscan, tmcscan.file(log + "AT+CFUN=0\n", ".log"), "loop-a").verdict == "pass"


# The silence after a reject


def rejected(ue):
    ue.register()
    ue.dl("7e004406")
    ue.release()
    ue.capture.wait(20)


@pytest.mark.parametrize("carrier", ["nr-rrc", "nr-rrc-copies", "f1ap-ngap"])
def test_the_next_registration_does_not_break_the_silence(tmcscan, carrier):
    capture = Capture(carrier)
    ue = capture.ue()
    for _ in range(8):
        rejected(ue)
    assert every_run(tmcscan, capture, "registration-reject") == ("pass", [])
    assert expect(tmcscan, capture, "registration-reject", "--run", "7").verdict == "pass"


@pytest.mark.parametrize(("pause", "verdict"), [(1, "pass"), (20, "fail")])
def test_a_lone_connection_request_breaks_it_unless_it_is_the_next_registration_s(tmcscan, pause, verdict):
    capture = Capture("nr-rrc")
    ue = capture.ue()
    rejected(ue)
    ue.rrc.send(UL, "rrcSetupRequest", {"ue-Identity": ("randomValue", 1)}, srb=0)
    capture.wait(pause)
    ue.register()
    assert expect(tmcscan, capture, "registration-reject").verdict == verdict


def test_nas_breaks_the_silence_where_no_rrc_shows(tmcscan):
    capture, ue = registered("ngap")
    ue.release()
    ue.register(by_guti=True)
    ue.dl("7e004406")
    ue.release()
    frame = ue.switch_off(from_idle=True)
    assert expect(tmcscan, capture, "registration-reject:rrc=false").failure[:2] == ("10", frame)


# Messages that are discarded


def spoil(ue, message, flaw):
    if flaw == "replay":
        ue.security.counts[DL] -= 1
    return ue.dl(message, header=0 if flaw == "plain" else 2, bad_mac=flaw == "mac")


@pytest.mark.parametrize("carrier", ["nr-rrc", "nr-rrc-copies"])
@pytest.mark.parametrize(("flaw", "detail"), [("mac", "wrong MAC"), ("plain", "unprotected"), ("replay", "COUNT")])
def test_a_message_that_the_ue_must_discard_meets_no_step(tmcscan, carrier, flaw, detail):
    def played(again):
        capture = Capture(carrier)
        ue = capture.ue()
        ue.register()
        frame = spoil(ue, "7e004406", flaw)
        if again:
            ue.dl("7e004406")
        ue.release()
        return capture, frame

    capture, frame = played(again=False)
    failure = expect(tmcscan, capture, "registration-reject").failure
    assert failure[:2] == ("8", frame) and detail in failure[2], failure
    assert tmcscan.check(capture).json["procedures"] == []
    assert expect(tmcscan, played(again=True)[0], "registration-reject").verdict == "pass"


def test_a_wrong_mac_of_the_ue_meets_no_step(tmcscan):
    capture, ue = registered()
    ue.release()
    nas = ue.protect(UL, deregistration(ue, 9), 1)
    frame = ue.link.connect(type(nas)(nas.pdu[:2] + b"\x12\x34\x56\x78" + nas.pdu[6:], nas.plain), ue.guti)
    ue.release()
    failure = expect(tmcscan, capture, "switch-off-idle").failure
    assert failure[:2] == ("1a4", frame) and "wrong MAC" in failure[2]


def test_a_step_can_ask_for_a_message_that_is_discarded(tmcscan):
    def played(bad_mac):
        capture, ue = registered()
        ue.dl("0fa600", bad_mac=bad_mac)
        ue.release()
        return capture

    text = tmcscan.run("plan", played(True)).stdout
    assert 'requires = "discarded"' in text
    assert [expect(tmcscan, played(bad), tmcscan.file(text, ".toml")).verdict for bad in (True, False)] == [
        "pass",
        "fail",
    ]
