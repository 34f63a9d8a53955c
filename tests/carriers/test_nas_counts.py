"""A NAS COUNT that is used twice, and the recordings and procedures that only look like that."""

import pytest

from builder import DL, UL, Capture, XorUsim, taps
from builder.link import Nas
from builder.modems import KeepsHeader, Qualcomm, logged
from builder.samples import LAB_USIM
from recordings import assert_good, assert_unjudged

CAPTURES = {
    name: lambda name=name: Capture(name) for name in ["s1ap", "f1ap-ngap", "lte-mac", "nr-rrc-copies", "eps-nas"]
}
CAPTURES |= {"nordic": lambda: logged(KeepsHeader()), "qualcomm": lambda: logged(Qualcomm(pads=True, protected=True))}
EACH = pytest.mark.parametrize("make", CAPTURES.values(), ids=CAPTURES)


def reuses(tmcscan, capture):
    """With the notes, which a reuse outside TMC is."""
    return [f["side"] for f in tmcscan.check(capture).json["findings"] if f["rule"] == "reused-nas-count"]


@EACH
@pytest.mark.parametrize("back", [1, 2])
@pytest.mark.parametrize(("direction", "side"), [(UL, "ue"), (DL, "ss")])
def test_a_count_that_is_used_twice(tmcscan, make, direction, side, back):
    ue = make().ue()
    ue.prepare()
    ue.close()
    ue.security.counts[direction] -= back
    ue.open()
    assert reuses(tmcscan, ue.capture) == [side]


@pytest.mark.parametrize("carrier", ["s1ap", "nr-mac"])
def test_an_old_message_that_is_sent_again_is_a_replay(tmcscan, carrier):
    ue = Capture(carrier).ue()
    ue.prepare()
    ue.link.transfer(DL, close := ue.protect(DL, "0f800000"))
    ue.ul("0f81")
    ue.open()
    ue.link.transfer(DL, close)
    assert tmcscan.check(ue.capture).accusations == [("reused-nas-count", ue.capture.last, "ss")]


@EACH
def test_the_last_message_again_is_a_retransmission(tmcscan, make):
    ue = make().ue()
    ue.prepare()
    close = ue.protect(DL, "0f800000")
    ue.link.transfer(DL, close)
    ue.capture.wait(3)
    ue.link.transfer(DL, close)
    ue.ul("0f81")
    ue.finish()
    assert reuses(tmcscan, ue.capture) == []


@pytest.mark.parametrize(("stream", "sides"), [(1, ["ss"]), (2, [])])
def test_a_lower_count_is_late_only_within_one_stream(tmcscan, stream, sides):
    ue = Capture("ngap").ue()
    ue.prepare()
    for nas in reversed([ue.protect(DL, ue.nas.information) for _ in range(2)]):
        ue.link.transfer(DL, nas)
    last = ue.capture.frames[-1]
    last.data = taps.patched(last.data, taps.STREAM, stream.to_bytes(2))
    assert reuses(tmcscan, ue.capture) == sides


def campaign(ue):
    """A tester gives each test case the same RAND and SQN, so the key and every message are the same."""
    for _ in range(3):
        ue._challenges = ue._gutis = 0
        ue.run_loop()
    return ue.capture


@EACH
def test_counts_start_again_under_the_same_key(tmcscan, make):
    report = tmcscan.check(campaign(make().ue()))
    assert (report.findings, report.counts["tmc"]) == ([], 24), report.text


@pytest.mark.parametrize("carrier", ["s1ap", "nr-rrc", "lte-rrc-copies"])
def test_no_lost_frame_makes_a_restart_look_like_a_replay(tmcscan, carrier):
    capture = campaign(Capture(carrier).ue())
    frames = range(1, capture.last + 1)
    spans = [range(start, start + size) for start in range(capture.last // 3, capture.last // 2) for size in (1, 2, 7)]
    reports = tmcscan.check_each([capture.only(n for n in frames if n not in span) for span in spans])
    assert [span for span, report in zip(spans, reports, strict=True) if "reused-nas-count" in report.rules] == []


@pytest.mark.parametrize("carrier", ["s1ap", "nr-rrc", "lte-rrc-copies"])
@pytest.mark.parametrize("algorithms", [(0, 0), (0, 2), (1, 2), (3, 1)], ids=str)
@pytest.mark.parametrize("new_key", [False, True])
@pytest.mark.parametrize("header", [0, 2])
def test_a_rejected_security_mode_command_changes_nothing(tmcscan, carrier, algorithms, new_key, header):
    ue = Capture(carrier).ue()
    ue.prepare()
    old = ue.security
    if new_key:
        ue.authenticate()
    ue.ciphering, ue.integrity = algorithms
    commanded = ue._new_context(*(ue._fresh or (old.ksi, old.protection.root)))
    commanded.counts = commanded.counts if new_key else old.counts
    command = ue.nas.security_mode_command(commanded.ksi, algorithms[0] << 4 | algorithms[1], False)
    ue.link.transfer(DL, Nas(commanded.protect(DL, command, 3, ue.link.five_g), command))
    ue.ul("7e005f18" if ue.link.five_g else "075f18", header)
    ue.close()
    ue.finish()
    assert assert_good(tmcscan, ue.capture).notes == []
    assert {row["integrity"] for row in tmcscan.rows(ue.capture) if row["carrier"] != "nas"} == {"verified"}


@EACH
def test_null_integrity_is_named(tmcscan, make):
    ue = make().ue(integrity=0)
    ue.run_loop()
    report = tmcscan.check(ue.capture)
    assert (report.rules, report.counts["tmc"]) == (["null-integrity"], 8), report.text


@pytest.mark.parametrize("lost", [None, "command"])
def test_an_unknown_key_is_named_as_the_cause_in_a_modem_log(tmcscan, lost):
    ue = logged(Qualcomm()).ue(usim=LAB_USIM)
    ue.request_registration()
    ue.authenticate()
    if lost:
        with ue.capture.unrecorded():
            ue.security_mode()
    else:
        ue.security_mode()
    ue.rrc.framing = Qualcomm(copies=False)
    for _ in range(4):
        ue.activate()
    assert_unjudged(tmcscan, ue.capture, "no key fits")
    assert "no authentication" not in tmcscan.check(ue.capture).text


def test_the_test_usims_are_tried_beside_a_key_file(tmcscan):
    ue = Capture("ngap").ue(usim=XorUsim())
    ue.run_loop()
    assert_good(tmcscan, ue.capture, keys=f'[[subscriber]]\nk = "{"11" * 16}"\n[[cell]]\narfcn = 1575')


@pytest.mark.parametrize("is_sent, rules", [(True, ["capture-damaged"]), (False, ["missing-response"])])
def test_the_number_of_a_switch_off_shows_that_the_last_answer_was_lost(tmcscan, is_sent, rules):
    ue = logged(Qualcomm()).ue()
    ue.prepare()
    ue.dl("0f800000")
    if is_sent:
        with ue.capture.unrecorded():
            ue.ul("0f81")
    ue.capture.wait(3)
    ue.switch_off()
    assert tmcscan.check(ue.capture).rules == rules
