"""Packets at the end of a loop, timers that excuse them, and loops that prove nothing."""

import pytest

from builder import UL, Capture, ip_packet
from builder.nas import lv, octets
from calls import CORE, PDCP, fires, passes

ONE, TWO, THREE = (ip_packet(number) for number in range(1, 4))
USER_PLANE = (*PDCP, *CORE)


def closed(ue, mode="A", delay=0, **bearer):
    ue.register()
    ue.activate(mode)
    ue.establish(**bearer)
    ue.close(mode, delay=delay)


@pytest.mark.parametrize("mode", "AB")
@pytest.mark.parametrize("end", ["open", "deactivate"])
@fires("loopback-after-end", "ue", on=USER_PLANE)
def test_data_is_looped_after_the_end(ue, mode, end):
    closed(ue, mode)
    ue.echo(ONE)
    getattr(ue, end)()
    ue.capture.wait(2)
    frame = ue.echo(TWO) + 1
    ue.release()
    return frame


@pytest.mark.parametrize("returns", [True, False])
@passes("loopback-after-end", on=USER_PLANE)
def test_a_packet_that_open_overtakes_may_come_back_or_not(ue, returns):
    closed(ue)
    ue.echo(ONE)
    ue.data_dl(TWO)
    ue.open()
    if returns:
        ue.data_ul(TWO)
    ue.deactivate()
    ue.release()


@fires("loopback-missing", "ue", on=USER_PLANE)
def test_open_does_not_excuse_a_packet_that_has_had_its_time(ue):
    closed(ue)
    ue.echo(ONE)
    frame = ue.data_dl(TWO)
    ue.capture.wait(3)
    ue.finish()
    return frame


@fires("loopback-unjudged", "capture", on=USER_PLANE)
def test_a_loop_that_returns_nothing_never_passes(ue):
    closed(ue)
    frame = ue.data_dl(ONE)
    ue.finish()
    return frame


@fires("loopback-delayed-again", "ue", on=USER_PLANE)
def test_the_delay_is_applied_again(ue):
    return second_packet_after(ue, 2)


@passes("loopback-delayed-again", on=USER_PLANE)
def test_a_later_packet_is_merely_slow(ue):
    second_packet_after(ue, 1.5)


def second_packet_after(ue, seconds):
    closed(ue, "B", delay=2)
    for packet, delay in [(ONE, 2), (TWO, seconds)]:
        ue.capture.wait(3)
        ue.capture.next_at(delay, after=ue.data_dl(packet))
        frame = ue.data_ul(packet)
    ue.finish()
    return frame


@pytest.mark.parametrize("carrier", ["lte-mac", "nr-mac"])
@pytest.mark.parametrize("bearer, rules", [({"discard": 100}, []), ({}, ["loopback-missing"])], ids=str)
def test_a_packet_may_be_discarded_only_where_a_timer_is_configured(tmcscan, carrier, bearer, rules):
    """RLC's numbers have no hole, so the COUNT that is passed over is not the recorder's loss."""
    ue = Capture(carrier).ue()
    closed(ue, **bearer)
    ue.echo(ONE)
    ue.data_dl(TWO)
    ue.rrc.take_count(UL, ue.bearer(1))
    ue.capture.wait(0.5)
    ue.echo(THREE)
    ue.capture.wait(11)
    ue.finish()
    assert tmcscan.check(ue.capture).rules == rules


def test_the_outcomes_add_up_and_the_signalling_can_be_judged_alone(tmcscan):
    ue = Capture("nr-pdcp").ue()
    closed(ue, rohc=True)
    ue.echo(ONE)
    ue.echo(TWO)
    ue.finish()
    report = tmcscan.check(ue.capture)
    outcomes = report.json["loops"][0]["outcomes"]
    assert (report.verdict, outcomes["unjudged_because"]) == ("inconclusive", {"the bearer uses compression": 2})
    assert [outcomes[name] for name in ("returned", "excused", "faulty", "unjudged")] == [0, 0, 0, 2]
    assert tmcscan.check(ue.capture, "--allow", "loopback-unjudged").verdict == "pass"


@fires("loopback-unjudged", "capture", on=USER_PLANE)
def test_a_power_off_pardons_no_packet(ue):
    closed(ue)
    ue.echo(ONE)
    frame = ue.data_dl(TWO)
    ue.capture.wait(30)
    ue.run_loop()
    return frame


@pytest.mark.parametrize("mode", "AB")
@fires("loopback-missing", "ue", on=[*PDCP, "lte-mac", "nr-mac"])
def test_a_later_loss_of_the_link_does_not_excuse_an_overtaken_packet(ue, mode):
    closed(ue, mode)
    ue.handover()
    frame = ue.data_dl(ONE)
    ue.echo(TWO)
    ue.capture.wait(3)
    ue.rrc.reestablish()
    ue.finish()
    return frame


@pytest.mark.parametrize("carrier", ["lte-pdcp", "s1ap"])
@pytest.mark.parametrize("mode", "AB")
@pytest.mark.parametrize("drb, rules", [(1, ["loopback-missing"]), (2, [])])
def test_a_release_excuses_only_its_own_bearer(tmcscan, carrier, mode, drb, rules):
    ue = Capture(carrier).ue()
    ue.prepare(mode)
    ue.add_bearer()
    ue.close(mode)
    ue.echo(ONE)
    ue.data_dl(TWO, drb)
    ue.release_session(2)
    ue.capture.wait(12)
    ue.finish()
    assert tmcscan.check(ue.capture).rules == rules


@fires("loopback-mismatch", "ue", on=USER_PLANE)
def test_the_last_packet_is_changed_as_the_loop_opens(ue):
    closed(ue)
    ue.echo(ONE)
    ue.data_dl(TWO)
    ue.dl("0f82")
    frame = ue.data_ul(THREE)
    ue.ul("0f83")
    ue.release()
    return frame


@pytest.mark.parametrize("carrier", ["lte-mac", "nr-mac"])
@pytest.mark.parametrize("seconds, rules", [(0.9, []), (3, ["loopback-unexpected"])])
def test_an_sdu_is_sent_after_its_discard_timer(tmcscan, carrier, seconds, rules):
    ue = Capture(carrier).ue()
    closed(ue, acknowledged=False, discard=500)
    ue.echo(ONE)
    ue.data_dl(TWO)
    ue.capture.wait(seconds)
    ue.data_ul(TWO)
    ue.finish()
    assert tmcscan.check(ue.capture).rules == rules


@pytest.mark.parametrize("carrier, rules", [("s1ap", []), ("lte-pdcp", []), ("ngap", ["loopback-missing"])])
def test_only_e_utra_limits_the_buffer(tmcscan, carrier, rules):
    ue = Capture(carrier).ue()
    closed(ue, "B", delay=5)
    packets = [ip_packet(number, 1400) for number in range(43)]
    ue.capture.next_at(5, after=min(map(ue.data_dl, packets)))
    for packet in packets[:42]:
        ue.data_ul(packet)
    ue.capture.wait(11)
    ue.finish()
    assert tmcscan.check(ue.capture).rules == rules


@passes("open-without-loop", on=["ngap", "nr-pdcp"])
def test_a_switch_off_of_the_other_access_leaves_the_loop(ue):
    closed(ue)
    ue.ul(octets("7e0045 0a", lv(ue.nas.guti(ue.guti), 2)))
    ue.finish()


@pytest.mark.parametrize("returns, rules", [(True, []), (False, ["loopback-missing"])])
def test_a_drb_that_is_added_again_starts_afresh(tmcscan, returns, rules):
    ue = Capture("nr-mac").ue()
    closed(ue)
    ue.echo(ONE)
    ue.open()
    ue.release_session(1)
    ue.establish()
    ue.close()
    ue.echo(TWO)
    (ue.echo if returns else ue.data_dl)(THREE)
    ue.capture.wait(11)
    ue.finish()
    assert tmcscan.check(ue.capture).rules == rules


@pytest.mark.parametrize("carrier", CORE)
@pytest.mark.parametrize("seconds, rules", [(0.5, ["loopback-unjudged"]), (2, [])])
def test_a_tunnel_s_only_packet_comes_before_the_loop(tmcscan, carrier, seconds, rules):
    ue = Capture(carrier).ue()
    ue.prepare()
    ue.data_dl(ONE)
    ue.capture.wait(seconds)
    ue.close()
    ue.finish()
    assert tmcscan.check(ue.capture).rules == rules


@pytest.mark.parametrize("carrier", CORE)
@pytest.mark.parametrize("seconds, rule", [(0.5, "loopback-unjudged"), (2, "loopback-after-end")])
def test_a_tunnel_s_only_echo_comes_after_the_loop(tmcscan, carrier, seconds, rule):
    ue = Capture(carrier).ue()
    closed(ue)
    ue.open()
    ue.capture.wait(seconds)
    ue.echo(ONE)
    ue.release()
    assert tmcscan.check(ue.capture).rules == [rule]


@pytest.mark.parametrize("carrier", CORE)
@pytest.mark.parametrize("both_ways, rule", [(False, "loopback-unjudged"), (True, "loopback-unexpected")])
def test_uplink_data_is_the_ue_s_own_only_where_the_downlink_is_recorded(tmcscan, carrier, both_ways, rule):
    ue = Capture(carrier).ue()
    closed(ue)
    if both_ways:
        ue.echo(ONE)
    ue.data_ul(TWO)
    ue.finish()
    assert tmcscan.check(ue.capture).rules == [rule]
