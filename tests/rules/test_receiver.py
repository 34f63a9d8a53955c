"""What the UE's MAC, RLC and PDCP must discard or hold back. Each excuse stands beside the fault next to it."""

from dataclasses import replace

import pytest

from builder import DL, UL, Capture, ip_packet
from builder.rlc_pdus import Sender
from calls import fires, passes

ONE, TWO, THREE = (ip_packet(number) for number in range(1, 4))
MAC = ("lte-mac", "nr-mac")


def closed(ue, **bearer):
    ue.register()
    ue.activate()
    ue.establish(**bearer)
    ue.close()
    sender = Sender(ue)
    sender.send_sdu(ONE)
    ue.data_ul(ONE)
    return sender


def finish(ue, sender):
    """A last packet shows that no sequence number is missing."""
    sender.send_sdu(THREE)
    ue.data_ul(THREE)
    ue.capture.wait(11)
    ue.finish()


def failed_crc(ue):
    sender = closed(ue, acknowledged=False, reordering=50)
    sender.spoil_crc(*sender.pdus([sender.whole(TWO)]))
    return sender


def invalid_header(ue):
    sender = closed(ue, acknowledged=False, reordering=50)
    sender.send(*sender.pdus([sender.whole(TWO)]), invalid=True)
    return sender


def outside_window(ue):
    sender = closed(ue)
    (pdu,) = sender.pdus([sender.whole(TWO)])
    sender.send(replace(pdu, number=pdu.number + (1 << sender.bits - 1) + 3))
    sender.number -= 1
    ue.rrc.counts[DL, sender.bearer] -= 1
    return sender


def too_late(ue):
    sender = closed(ue, acknowledged=False, reordering=50)
    late, timely = sender.pdus([sender.whole(TWO)]), sender.pdus([sender.whole(ONE)])
    sender.send(*timely)
    ue.capture.wait(0.05)
    ue.data_ul(ONE)
    ue.capture.wait(0.3)
    sender.send(*late)
    return sender


def wrong_mac_i(ue):
    sender = closed(ue, integrity=True, reordering=50)
    part = sender.whole(TWO)
    sender.send(*sender.pdus([replace(part, pdu=part.pdu[:-1] + bytes([part.pdu[-1] ^ 1]))]))
    return sender


DISCARDS = [
    ("lte-mac", failed_crc, "CRC"),
    ("lte-mac", invalid_header, "header is invalid"),
    *((carrier, outside_window, "outside the window") for carrier in MAC),
    *((carrier, too_late, "reordering timer") for carrier in MAC),
    ("nr-mac", wrong_mac_i, "MAC-I"),
]


@pytest.mark.parametrize("carrier, send, reason", DISCARDS)
def test_a_pdu_that_the_ue_must_discard_is_excused(tmcscan, carrier, send, reason):
    ue = Capture(carrier).ue()
    finish(ue, send(ue))
    report = tmcscan.check(ue.capture)
    assert report.findings == [], report.text
    (excuse,) = report.json["loops"][0]["outcomes"]["excused_because"]
    assert reason in excuse


@pytest.mark.parametrize("carrier, send, reason", DISCARDS)
def test_returning_it_is_a_fault(tmcscan, carrier, send, reason):
    ue = Capture(carrier).ue()
    sender = send(ue)
    frame = ue.data_ul(TWO)
    finish(ue, sender)
    assert tmcscan.check(ue.capture).findings == [("loopback-unexpected", frame, "ue")]


@passes("loopback-unjudged", on=MAC)
def test_pdus_out_of_order_are_returned_in_order(ue):
    sender = closed(ue)
    first, second = sender.pdus([sender.whole(TWO)]), sender.pdus([sender.whole(ONE)])
    sender.send(*second)
    ue.capture.wait(20)
    sender.send(*first)
    ue.data_ul(TWO)
    ue.data_ul(ONE)
    finish(ue, sender)


@fires("loopback-missing", "ue", on=MAC)
def test_a_pdu_that_comes_before_the_timer_runs_out_is_owed(ue):
    sender = closed(ue, acknowledged=False, reordering=200)
    late, timely = sender.pdus([sender.whole(TWO)]), sender.pdus([sender.whole(ONE)])
    sender.send(*timely)
    frame = sender.send(*late)
    ue.data_ul(ONE)
    finish(ue, sender)
    return frame


def filled_after_two_timers(ue, third_at, filled_at):
    """Three SDUs each come after a gap, with t-Reordering at 100 ms. The first two gaps are filled too late.

    The timer ends at 100 ms and 200 ms. A third SDU that comes after 100 ms has its gap awaited until 300 ms.
    """
    sender = closed(ue, acknowledged=False, reordering=100)
    sdus = [ip_packet(number) for number in range(10, 16)]
    pdus = [sender.pdus([sender.whole(sdu)]) for sdu in sdus]
    ue.capture.step, start = 0.001, ue.capture.clock

    def at(milliseconds):
        ue.capture.wait(milliseconds / 1e3 - (ue.capture.clock - start) / 1e6)

    for milliseconds, number in [(0, 1), (10, 3), (third_at, 5)]:
        at(milliseconds)
        sender.send(*pdus[number])
    at(230)
    ue.data_ul(sdus[1])
    ue.data_ul(sdus[3])
    sender.send(*pdus[0])
    sender.send(*pdus[2])
    at(filled_at)
    sender.send(*pdus[4])
    frame = ue.data_ul(sdus[4])
    ue.data_ul(sdus[5])
    finish(ue, sender)
    return frame


@pytest.mark.parametrize("carrier", MAC)
@pytest.mark.parametrize("third_at, filled_at, is_fault", [(103, 250, False), (50, 250, True), (103, 350, True)])
def test_a_timer_may_start_again_before_the_pdus_at_its_end(tmcscan, carrier, third_at, filled_at, is_fault):
    ue = Capture(carrier).ue()
    frame = filled_after_two_timers(ue, third_at, filled_at)
    report = tmcscan.check(ue.capture)
    assert report.accusations == [("loopback-unexpected", frame, "ue")] * is_fault, report.text


@pytest.mark.parametrize("carrier", MAC)
@pytest.mark.parametrize("direction", [DL, UL])
def test_a_frame_that_the_recorder_lost_blames_nobody_and_does_not_hide_a_later_fault(tmcscan, carrier, direction):
    def run(drops):
        ue = Capture(carrier).ue()
        ue.prepare()
        ue.close()
        ue.echo(ONE)
        lost = ue.echo(TWO) + (direction == UL)
        for number in range(4, 9):
            ue.capture.wait(1)
            (ue.data_dl if drops and number == 7 else ue.echo)(ip_packet(number))
        ue.capture.wait(11)
        ue.finish()
        return tmcscan.check(ue.capture.only(n for n in range(1, ue.capture.last + 1) if n != lost))

    assert run(drops=False).rules == ["loopback-unjudged"]
    assert run(drops=True).rules == ["loopback-unjudged", "loopback-missing"]


@fires("data-integrity-failure", "ue", on=["nr-pdcp"])
def test_uplink_pdu_with_a_wrong_mac_i(ue):
    closed_with_integrity(ue)
    ue.data_dl(TWO)
    protection = ue.rrc.protection
    ue.rrc.protection = replace(protection, integrity=3)
    frame = ue.data_ul(TWO)
    ue.rrc.protection = protection
    ue.finish()
    return frame


@passes("data-integrity-failure", on=["nr-pdcp", "nr-mac"])
def test_uplink_pdu_with_the_right_mac_i(ue):
    closed_with_integrity(ue)
    ue.finish()


def closed_with_integrity(ue):
    ue.register()
    ue.activate()
    ue.establish(integrity=True)
    ue.close()
    ue.echo(ONE)


@fires("loopback-order", "ue", on=["lte-mac"])
def test_a_nack_of_a_pdu_that_is_sent_only_in_part_excuses_nothing(ue):
    sender = closed(ue)
    (pdu,) = sender.pdus([sender.whole(ONE), sender.whole(TWO)])
    head, tail = pdu.cut(len(pdu) - 1)
    sender.send(head)
    ue.data_ul(ONE)
    sender.send_sdu(THREE)
    sender.status(pdu.number + 2, [pdu.number])
    sender.send(tail)
    ue.data_ul(THREE)
    frame = ue.data_ul(TWO)
    ue.finish()
    return frame
