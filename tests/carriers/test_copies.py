"""One NAS message that is recorded in several forms counts once, and two messages never count as one."""

from dataclasses import replace

import pytest

from builder import DL, UL, Capture, XorUsim, ip_packet, taps
from builder.loggers import exported
from builder.modems import KeepsHeader, Qualcomm, gsmtap, logged, with_header
from builder.samples import LAB_USIM
from recordings import assert_faulty, assert_good, assert_unjudged, faulty_call, good_call

USIMS = pytest.mark.parametrize("usim", [XorUsim(), LAB_USIM], ids=["key", "no key"])
MODEMS = [
    KeepsHeader(),
    KeepsHeader(srsue=True),
    Qualcomm(),
    Qualcomm(pads=True),
    Qualcomm(pads=True, protected=True, uplink_bit=False),
]


@USIMS
@pytest.mark.parametrize("modem", MODEMS, ids=repr)
def test_each_modem_s_copies(tmcscan, modem, usim):
    assert_good(tmcscan, good_call(logged(modem).ue(usim=usim)))
    assert_faulty(tmcscan, faulty_call(logged(modem).ue(usim=usim)))


@USIMS
@pytest.mark.parametrize("options", [{}, {"ciphering": 0}], ids=str)
def test_header_over_a_deciphered_5gs_body(tmcscan, usim, options):
    assert_faulty(tmcscan, faulty_call(logged(KeepsHeader(), nr=True).ue(usim=usim, **options)))


def log_beside(ue, log):
    """Has srsUE's NAS log written as the UE's messages are sent."""
    protect = ue.protect

    def log_too(direction, message, header=2):
        nas = protect(direction, message, header)
        log._clock = ue.capture._clock
        log.add(with_header(nas, mac=direction == DL))
        return nas

    ue.protect = log_too


@USIMS
@pytest.mark.parametrize("lag", [-0.3, -0.001, 0.001, 0.05])
@pytest.mark.parametrize("carrier", ["s1ap", "lte-mac"])
def test_srsue_s_nas_log_beside_another_capture(tmcscan, carrier, lag, usim):
    log, other = Capture("eps-nas-srsue"), Capture(carrier)
    ue = other.ue(usim=usim, as_ciphering=0)
    log_beside(ue, log)
    ue.run_loop()
    files = [tmcscan.file(taps.changed(log, bytes, lag)), tmcscan.file(other)]
    report = assert_good(tmcscan, files[0], "--join", files[1])
    assert len({row["ue"] for row in tmcscan.rows(files[0], "--join", files[1])}) == 1, report.text


@pytest.mark.parametrize(("pads", "zeros"), [(True, 1), (True, 6), (False, 5), (False, 6), (False, 7)])
def test_zeros_that_the_ue_has_sent_are_no_padding(tmcscan, pads, zeros):
    ue = logged(Qualcomm(pads=pads)).ue()
    ue.prepare()
    ue.dl("0f86")
    ue.ul("0f87" + "00" * zeros)
    assert tmcscan.check(ue.capture).rules == ["trailing-octets"]


def test_padding_in_a_log_of_plain_nas_alone(tmcscan):
    capture = Capture("lte-rrc")
    for record in ["0f8400", "0f85" + "00" * 6, "0f86", "0f87" + "00" * 6]:
        gsmtap(capture, 0x12, 0, bytes.fromhex(record))
    assert tmcscan.check(capture).findings == []


def test_a_record_that_is_not_all_zeros_is_no_filler(tmcscan):
    capture = good_call(logged(Qualcomm(pads=True)).ue())
    gsmtap(capture, 0x12, 1, bytes(7) + b"\1")
    assert_unjudged(tmcscan, capture, "neither EPS nor 5GS")


def without_copy(ue, direction, message):
    modem, ue.rrc.framing = ue.rrc.framing, replace(ue.rrc.framing, copies=False)
    ue.send(direction, message)
    ue.rrc.framing = modem


NESTED = 17 + 13


@pytest.mark.parametrize("hidden_first", [False, True])
def test_nested_record_is_no_copy_of_a_message_of_its_length(tmcscan, hidden_first):
    ue = logged(Qualcomm()).ue(usim=LAB_USIM)
    ue.register()
    steps = [ue.establish, lambda: without_copy(ue, DL, "0f84" + "11" * (NESTED - 2))]
    for step in reversed(steps) if hidden_first else steps:
        step()
    ue.lock()
    nested = [row for row in tmcscan.rows(ue.capture, "--nas") if row["pdu"].startswith("5201c1")]
    assert [(len(row["pdu"]) // 2, bool(row["copy_of"])) for row in nested] == [(NESTED, True)]
    assert_unjudged(tmcscan, ue.capture, "no key fits")


@pytest.mark.parametrize("direction", [UL, DL])
def test_a_5gsm_record_opens_nothing(tmcscan, direction):
    capture = Capture("nr-rrc-copies")
    ue = capture.ue(usim=LAB_USIM)
    ue.prepare()
    record = bytes.fromhex("2e0100d4" if direction == UL else "2e0100d324")
    steps = [
        lambda: ue.rrc.framing._record(ue.rrc, 4, 0, b"", record),
        lambda: without_copy(ue, direction, "0f80" + "00" * (len(record) - 2)),
    ]
    for step in steps if direction == UL else reversed(steps):
        step()
    assert_unjudged(tmcscan, capture, "no key fits")


def test_an_unread_request_makes_the_state_unknown_at_once(tmcscan):
    ue = logged(Qualcomm()).ue(usim=LAB_USIM)
    ue.register()
    without_copy(ue, DL, "0f8400")
    without_copy(ue, UL, "0f85")
    ue.establish()
    ue.close()
    ue.finish()
    assert_unjudged(tmcscan, ue.capture, "no key fits")


@USIMS
@pytest.mark.parametrize("modem", MODEMS, ids=repr)
@pytest.mark.parametrize("lost", [UL, DL])
def test_a_loss_that_the_next_sequence_number_shows(tmcscan, modem, usim, lost):
    ue = logged(modem).ue(usim=usim)
    ue.prepare()
    for direction, message in [(DL, "0f800000"), (UL, "0f81")]:
        if direction == lost:
            with ue.capture.unrecorded():
                ue.send(direction, message)
        else:
            ue.send(direction, message)
    ue.finish()
    assert_unjudged(tmcscan, ue.capture)


def test_a_plain_record_accounts_for_the_number_of_its_lost_rrc(tmcscan):
    ue = logged(Qualcomm()).ue()
    ue.prepare()
    ue.idle()
    close = ue.close()
    ue.finish()
    assert_good(tmcscan, ue.capture.only(frame for frame in range(1, ue.capture.last + 1) if frame != close))


@pytest.mark.parametrize("modem", [KeepsHeader(), Qualcomm()], ids=repr)
def test_an_unprotected_answer_is_caught_after_its_plain_record(tmcscan, modem):
    ue = logged(modem).ue()
    ue.prepare()
    ue.dl("0f86")
    ue.ul("0f87", header=0)
    assert "unprotected-message" in tmcscan.check(ue.capture).rules


def test_commands_before_any_signalling_are_the_first_ue_s(tmcscan):
    capture = logged(KeepsHeader())
    capture.add(exported("at", b'AT+CPIN="4711"\r\nOK\r\nAT+CFUN=1\r\n'))
    good_call(capture.ue())
    assert_good(tmcscan, capture)
    assert {row["ue"] for row in tmcscan.rows(capture)} == {1}
    assert "4711" not in tmcscan.run("check", "--format", "html", capture).stdout


def test_an_unread_request_is_reported_before_any_timer_runs_out(tmcscan):
    """It is the OPEN after which the packet need not come back."""
    capture, log = Capture("s1ap"), Capture("eps-nas-srsue")
    ue = capture.ue(usim=LAB_USIM)
    log_beside(ue, log)
    ue.prepare("B")
    ue.close("B")
    ue.echo(ip_packet(1))
    with log.unrecorded():
        ue.dl("0f82")
    for _ in range(3):
        ue.data_dl(ip_packet(2))
        capture.wait(11)
    report = tmcscan.check(log, "--join", capture)
    assert (report.verdict, report.accusations, report.counts["tmc"]) == ("inconclusive", [], 4), report.text
