"""The verdict depends on the call, not on how it was recorded."""

import pytest

from builder import CARRIERS, Capture, Ue, ip_packet, samples
from calls import CORE, PDCP, RRC


def faulty_call(carrier, **options):
    """Faults that NAS alone shows. Gives the capture, and its findings' rules and sides."""
    capture = Capture(carrier)
    ue = capture.ue(**options)
    ue.prepare()
    ue.open()
    ue.close(sizes={1: 1001})
    ue.open()
    ue.ul("0f83")
    ue.dl("0f86")
    capture.wait(11)
    ue.switch_off()
    faults = ["open-without-loop", "sdu-size-unaligned", "unsolicited-response", "missing-response"]
    return capture, list(zip(faults, ["ss", "ss", "ue", "ue"], strict=True))


def rules_and_sides(report):
    return [(rule, side) for rule, _, side in report.findings]


@pytest.mark.parametrize("ciphering", [0, 2])
@pytest.mark.parametrize("carrier", CARRIERS)
def test_same_call_same_findings(tmcscan, carrier, ciphering):
    capture, expected = faulty_call(carrier, ciphering=ciphering)
    report = tmcscan.check(capture)
    assert rules_and_sides(report) == expected, report.text
    assert (report.counts["frames"], report.counts["tmc"], report.counts["unreadable"]) == (capture.last, 10, 0)
    rows = [row for row in tmcscan.rows(capture) if not row["copy_of"]]
    assert [row["plaintext"] for row in rows] == [plaintext for _, plaintext in capture.tmc()]
    assert {row["ue"] for row in rows} == {1}


@pytest.mark.parametrize("carrier", CARRIERS)
def test_long_correct_call_passes(tmcscan, carrier):
    capture = Capture(carrier)
    ue = capture.ue()
    for mode in "AB":
        ue.prepare(mode)
        ue.idle()
        ue.close(mode)
        ue.handover()
        ue.open()
        ue.close(mode)
        ue.finish()
        ue.switch_off(from_idle=True)
    report = tmcscan.check(capture)
    assert (report.verdict, report.findings, report.counts["tmc"]) == ("pass", [], 24), report.text


@pytest.mark.parametrize("carrier", CARRIERS)
def test_each_frame_recorded_twice(tmcscan, carrier):
    capture, expected = faulty_call(carrier)
    report = tmcscan.check(capture.only(frame for frame in range(1, capture.last + 1) for _ in range(2)))
    assert rules_and_sides(report) == expected, report.text
    assert report.counts["tmc"] == 10


@pytest.mark.parametrize("carrier", [*CORE, "f1ap", *PDCP])
def test_retransmission_after_the_answer(tmcscan, carrier):
    capture = Capture(carrier)
    ue = capture.ue()
    ue.prepare()
    close = ue.close()
    ue.open()
    capture.wait(1)
    capture.repeat(close)
    capture.repeat(close + 1)
    ue.close()
    report = tmcscan.check(capture)
    assert (report.findings, report.counts["tmc"]) == ([], 8)


@pytest.mark.parametrize("carrier", ["lte-rrc-copies", "nr-rrc-copies", "f1ap-ngap", "eps-nas-srsue"])
def test_request_that_is_really_sent_twice_is_no_copy(tmcscan, carrier):
    capture = Capture(carrier)
    ue = capture.ue()
    ue.prepare()
    ue.close()
    ue.open()
    ue.open()
    assert tmcscan.check(capture).rules == ["open-without-loop"]


@pytest.mark.parametrize("carrier", ["lte-rrc-copies", "nr-rrc-copies"])
def test_modem_s_copies_need_no_key(tmcscan, carrier):
    capture, expected = faulty_call(carrier, usim=samples.LAB_USIM)
    report = tmcscan.check(capture)
    assert rules_and_sides(report) == expected, report.text


@pytest.mark.parametrize("carrier", ["lte-rrc-copies", "nr-rrc-copies"])
def test_modem_that_copies_all_but_tmc_does_not_pass(tmcscan, carrier):
    capture = Capture(carrier)
    ue = capture.ue(usim=samples.LAB_USIM)
    ue.register()
    ue.activate()
    framing, ue.rrc.framing = ue.rrc.framing, type(ue.rrc.framing)(copies=False)
    ue.open()
    ue.rrc.framing = framing
    ue.establish()
    report = tmcscan.check(capture)
    assert (report.verdict, report.rules) == ("inconclusive", ["unreadable-nas"])


# Frames that the capture lacks

FAULTY = (samples.faulty_ss, samples.faulty_ue)
PASSING = [sample for sample in samples.SAMPLES if sample not in FAULTY]


def correct_call(carrier, ciphering):
    """It ends with NAS in both directions, so that a sequence number shows any earlier loss."""
    capture = Capture(carrier)
    ue = capture.ue(ciphering=ciphering)
    ue.prepare("A")
    ue.idle()
    ue.close("A", sizes={1: 800})
    ue.handover()
    ue.open()
    ue.close("B")
    ue.open()
    ue.deactivate()
    ue.identify()
    return capture


def accused(tmcscan, variants):
    """The accusations in each variant that has any."""
    reports = tmcscan.check_each(list(variants.values()))
    return {key: report.accusations for key, report in zip(variants, reports, strict=True) if report.accusations}


def suffixes(capture):
    return {start: capture.only(range(start, capture.last + 1)) for start in range(1, capture.last + 1)}


def without(capture, frames):
    return {lost: capture.only(n for n in range(1, capture.last + 1) if n != lost) for lost in frames}


@pytest.mark.parametrize("sample", PASSING, ids=samples.file_name)
def test_sample_may_start_at_any_frame(tmcscan, sample):
    assert accused(tmcscan, suffixes(sample())) == {}


@pytest.mark.parametrize("sample", PASSING, ids=samples.file_name)
def test_sample_may_end_at_any_frame(tmcscan, sample):
    capture = sample()
    assert accused(tmcscan, {end: capture.only(range(1, end + 1)) for end in range(capture.last)}) == {}


@pytest.mark.parametrize("carrier", CARRIERS)
def test_readable_call_may_start_at_any_frame(tmcscan, carrier):
    assert accused(tmcscan, suffixes(correct_call(carrier, ciphering=0))) == {}


@pytest.mark.parametrize("ciphering", [0, 2])
@pytest.mark.parametrize("carrier", [*CORE, *RRC, *PDCP, "f1ap-ngap", "lte-rrc-copies", "5gs-nas"])
def test_call_may_lose_any_frame(tmcscan, carrier, ciphering):
    capture = correct_call(carrier, ciphering)
    assert accused(tmcscan, without(capture, range(1, capture.last + 1))) == {}


@pytest.mark.parametrize("sample", PASSING, ids=samples.file_name)
def test_sample_may_lose_any_frame_whose_loss_shows(tmcscan, sample, monkeypatch):
    # NAS in both directions before each release, whose sequence numbers show any earlier loss.
    monkeypatch.setattr(Ue, "release", lambda ue: (ue.identify(), ue.link.release()))
    capture = sample()
    # GTP-U has no sequence numbers, and nothing shows the loss of a bearer's last PDUs.
    data = {samples.loop_b_data: range(13, 29), samples.loop_a_data: range(33, 37)}.get(sample, ())
    frames = [frame for frame in range(1, capture.last + 1) if frame not in data]
    assert accused(tmcscan, without(capture, frames)) == {}


@pytest.mark.parametrize("carrier", [*CORE, *RRC, *PDCP])
def test_lost_exchange_does_not_pass(tmcscan, carrier):
    """The NAS sequence numbers show that something is missing, and it could be a fault."""
    capture = Capture(carrier)
    ue = capture.ue()
    ue.prepare()
    with capture.unrecorded():
        ue.open()
    ue.deactivate()
    assert tmcscan.check(capture).verdict == "inconclusive"


@pytest.mark.parametrize("carrier", PDCP)
def test_short_ciphertext_is_not_taken_for_a_plain_message(tmcscan, carrier):
    """Two ciphered octets often spell some RRC message, so this takes many keys."""
    captures = [Capture(carrier) for _ in range(40)]
    for number, capture in enumerate(captures):
        ue = capture.ue(f"0010100000{number:05}")
        ue.prepare()
        ue.handover()
        ue.rrc.suspend()
        ue.rrc.resume()
        ue.deactivate()
    assert [report.findings for report in tmcscan.check_each(captures)] == [[]] * 40


@pytest.mark.parametrize("carrier", CORE)
def test_tunnel_of_which_one_direction_is_known(tmcscan, carrier):
    """The capture starts between the set-up request and its response."""
    capture = Capture(carrier)
    ue = capture.ue(ciphering=0)
    ue.register()
    ue.activate("B")
    response = ue.establish() + (5 if ue.link.five_g else 1)
    ue.close("B")
    ue.echo(ip_packet(1))
    capture.wait(11)
    ue.finish()
    assert tmcscan.check(capture.only(range(response, capture.last + 1))).accusations == []


@pytest.mark.parametrize("carrier", CORE)
def test_path_switch_whose_request_was_not_captured(tmcscan, carrier):
    capture = Capture(carrier)
    ue = capture.ue()
    ue.prepare("B")
    ue.close("B")
    ue.echo(ip_packet(1))
    request = ue.link.path_switch()
    ue.echo(ip_packet(2))
    ue.finish()
    assert accused(tmcscan, without(capture, [request])) == {}


@pytest.mark.parametrize("carrier", PDCP)
def test_handover_while_pdcp_waits_for_a_lost_message(tmcscan, carrier):
    capture = Capture(carrier)
    ue = capture.ue()
    ue.prepare()
    ue.identify()
    lost = ue.identify()
    ue.close()
    ue.handover()
    ue.finish()
    variant = without(capture, [lost])[lost]
    assert tmcscan.check(variant).accusations == []
    assert [plaintext for _, plaintext in tmcscan.messages(variant)] == [plaintext for _, plaintext in capture.tmc()]
