"""The delay and buffer of mode B (TS 36.509 5.4.4), and the packets that mode C counts (5.4.4a)."""

import pytest
from test_rules_data import ONE, THREE, TWO, USER_PLANE, changed, close, finish_late

from builder import DL, Capture, ip_packet, net
from calls import CORE, PDCP, blames_nobody, fires, passes

# Mode B


def buffer(ue, delay, *packets, after=None, bearers=1):
    """The next frame comes `after` seconds from the first packet, by default just as the timer expires."""
    close(ue, "B", bearers, delay=delay)
    ue.capture.wait(3)
    frames = [ue.data_dl(packet) for packet in packets]
    ue.capture.next_at(delay if after is None else after, after=frames[0])
    return frames


@pytest.mark.parametrize("both_ways", [True, False])
@fires("loopback-mismatch", "ue", on=["nr-pdcp"])
def test_mode_b_loops_what_is_inside_the_sdap_header(ue, both_ways):
    ue.register()
    ue.activate("B")
    ue.establish(sdap=True, sdap_downlink=both_ways)
    ue.close("B")
    ue.echo(ONE)
    ue.data_dl(TWO)
    return ue.data_ul(changed(TWO))


@pytest.mark.parametrize("delay", [1, 255])
@passes("loopback-early", on=USER_PLANE)
def test_only_the_first_packet_starts_the_timer(ue, delay):
    buffer(ue, delay, ONE, after=delay - 0.1)
    ue.data_dl(TWO)
    ue.capture.wait(0.08)
    ue.data_ul(ONE)
    ue.data_ul(TWO)
    ue.echo(THREE)
    finish_late(ue)


@fires("loopback-early", "ue", on=USER_PLANE)
def test_timer_that_ran_from_close(ue):
    buffer(ue, 4, ONE, TWO, after=1)
    frame = ue.data_ul(ONE)
    ue.data_ul(TWO)
    finish_late(ue)
    return frame


@fires("loopback-early", "ue", on=["nr-pdcp"])
def test_second_loop_buffers_again(ue):
    buffer(ue, 2, ONE)
    ue.data_ul(ONE)
    ue.open()
    ue.close("B", delay=2)
    return ue.echo(TWO) + 1


@fires("loopback-missing", "ue", on=USER_PLANE)
def test_buffered_packet_never_returns(ue):
    frames = buffer(ue, 20, ONE, TWO)
    ue.data_ul(ONE)
    finish_late(ue)
    return frames[1]


@passes("loopback-missing", on=USER_PLANE)
def test_open_while_the_timer_runs(ue):
    buffer(ue, 60, ONE, after=30)
    ue.finish()


@pytest.mark.parametrize("order", [(1, 0, 2), (2, 0, 1), (1, 2, 0)], ids=str)
@pytest.mark.parametrize("carrier", ["nr-pdcp", "s1ap"])
def test_one_packet_out_of_place_is_one_fault(tmcscan, carrier, order):
    capture = Capture(carrier)
    ue = capture.ue()
    buffer(ue, 2, *map(ip_packet, range(3)))
    for number in order:
        ue.data_ul(ip_packet(number))
    finish_late(ue)
    assert tmcscan.check(capture).rules == ["loopback-order"]


@fires("loopback-order", "ue", on=USER_PLANE)
def test_last_in_first_out(ue):
    buffer(ue, 2, ONE, TWO)
    ue.data_ul(TWO)
    frame = ue.data_ul(ONE)
    finish_late(ue)
    return frame


@passes("loopback-order", on=["s1ap", "lte-pdcp"])
def test_bearers_do_not_keep_order_with_each_other(ue):
    tcp = net.ipv4("192.0.2.1", "10.45.0.2", 6, bytes(20))
    buffer(ue, 2, ONE, tcp, THREE, bearers=2)
    ue.data_ul(tcp, drb=2)
    ue.data_ul(ONE, drb=1)
    ue.data_ul(THREE, drb=1)
    finish_late(ue)


@pytest.mark.parametrize("idle", [5, 120], ids=["at-expiry", "barred-for-long"])
@passes("release-in-mode-b", on=USER_PLANE)
def test_buffered_packet_makes_an_idle_ue_call(ue, idle):
    """The way to give a UE uplink data in idle, as tests of access barring do."""
    buffer(ue, 5, ONE, after=0.1)
    ue.idle(idle)
    ue.data_ul(ONE)
    finish_late(ue)


@pytest.mark.parametrize("inactive", [5, 120])
@passes("release-in-mode-b", on=PDCP)
def test_buffered_packet_makes_a_suspended_ue_resume(ue, inactive):
    buffer(ue, 5, ONE, after=0.1)
    # The new key derives from the cell's identity and frequency, which only a handover shows.
    ue.handover()
    ue.rrc.suspend()
    ue.capture.wait(inactive)
    ue.rrc.resume()
    ue.data_ul(ONE)
    finish_late(ue)


@fires("loopback-mismatch", "ue", on=USER_PLANE)
def test_packet_that_changed_in_idle(ue):
    buffer(ue, 5, ONE, after=0.1)
    ue.idle(5)
    return ue.data_ul(changed(ONE))


@fires("release-in-mode-b", "ss", on=USER_PLANE)
def test_release_after_the_timer_has_expired(ue):
    buffer(ue, 2, ONE)
    ue.data_ul(ONE)
    ue.capture.wait(1)
    return ue.release()


@passes(on=CORE)
def test_tunnel_captured_on_two_interfaces(ue):
    close(ue, "B")
    ue.capture.step = 0.0001
    for packet in (ONE, TWO):
        ue.capture.repeat(ue.data_dl(packet))
        ue.capture.wait(0.01)
        ue.capture.repeat(ue.data_ul(packet))
    finish_late(ue)


@passes("loopback-early", on=["nr-pdcp"])
def test_clock_that_is_set_back_while_the_timer_runs(ue):
    buffer(ue, 2, ONE, after=-3600)
    ue.data_ul(ONE)
    finish_late(ue)


@blames_nobody(on=["nr-pdcp"])
def test_log_whose_frames_all_have_one_time(ue):
    ue.capture.step = 0
    close(ue, "B", delay=2)
    ue.echo(ONE)
    ue.finish()


# Mode C


def broadcast(ue, packets, lcid=1):
    """MBMS packets, each in one UMD PDU with a 5-bit sequence number, in Wireshark's RLC framing."""
    for number in range(packets):
        context = bytes([2, 2, 5, 3, DL, 6, 0, 8, 7, 0, lcid, 1])
        ue.capture.add(net.ethernet(net.loopback(9999, b"rlc-lte" + context + bytes([number]) + ip_packet(number))))


@pytest.mark.parametrize("counted", [0, 5])
@passes("loopback-mismatch", on=["lte-pdcp"])
def test_counter_within_the_packets_sent(ue, counted):
    close(ue, "C")
    broadcast(ue, 5)
    ue.count(counted)


@fires("loopback-mismatch", "ue", on=["lte-pdcp"])
def test_counter_above_the_packets_sent(ue):
    close(ue, "C")
    broadcast(ue, 5)
    return ue.count(6)
