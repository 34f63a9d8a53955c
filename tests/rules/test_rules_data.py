"""The looped data on PDCP and through GTP-U: mode A (TS 36.509 5.4.3), and what mode B shares with it."""

import pytest

from builder import DL, UL, Capture, ip_packet, net, tmc
from calls import CORE, PDCP, blames_nobody, fires, passes

USER_PLANE = (*PDCP, *CORE)
ONE, TWO, THREE, FOUR = (ip_packet(number) for number in range(1, 5))
# Mode A takes any octets.
SDU = bytes(range(1, 11))


def close(ue, mode, bearers=1, **setup):
    ue.prepare(mode)
    for _ in range(bearers - 1):
        ue.add_bearer()
    return ue.close(mode, **setup)


def finish_late(ue):
    """Whatever has not come back by then is overdue."""
    ue.capture.wait(11)
    ue.finish()


def changed(sdu):
    return sdu[:-1] + bytes([sdu[-1] ^ 1])


def resend(ue, direction, sdu, drb=1):
    """The bearer's last PDU again, under its old COUNT."""
    ue.rrc.counts[direction, ue.bearer(drb)] -= 1
    return ue.link.data(direction, ue.bearer(drb), sdu)


# Mode A


@pytest.mark.parametrize(
    "bits, returned",
    [(None, SDU), (80, SDU), (8, SDU[:1]), (72, SDU[:9]), (88, SDU + SDU[:1]), (160, SDU * 2), (12160, SDU * 152)],
    ids=["unscaled", "equal", "one-octet", "cut", "one-more", "twice", "largest"],
)
@passes("loopback-mismatch", on=PDCP)
def test_scaling(ue, bits, returned):
    close(ue, "A", sizes=bits and {1: bits})
    ue.data_dl(SDU)
    ue.data_ul(returned)
    finish_late(ue)


@pytest.mark.parametrize(
    "bits, returned",
    [(None, changed(SDU)), (None, SDU[:9]), (None, SDU + b"\0"), (160, SDU), (160, SDU + bytes(10)), (40, SDU[5:])],
    ids=["changed", "cut", "longer", "not-scaled", "padded", "wrong-end"],
)
@fires("loopback-mismatch", "ue", on=PDCP)
def test_wrong_sdu_uses_up_its_original(ue, bits, returned):
    close(ue, "A", sizes=bits and {1: bits})
    ue.data_dl(SDU)
    frame = ue.data_ul(returned)
    finish_late(ue)
    return frame


@pytest.mark.parametrize("mode", "AB")
@fires("loopback-mismatch", "ue", on=PDCP)
def test_one_wrong_sdu_in_a_burst(ue, mode):
    close(ue, mode)
    for sdu in (ONE, TWO, THREE):
        ue.data_dl(sdu)
    frames = [ue.data_ul(sdu) for sdu in (ONE, changed(TWO), THREE)]
    finish_late(ue)
    return frames[1]


@passes("loopback-mismatch", on=PDCP)
def test_each_bearer_has_its_own_size_and_order(ue):
    close(ue, "A", bearers=3, sizes={2: 16, 3: 0})
    for drb, sdu in enumerate((ONE, TWO, THREE), 1):
        ue.data_dl(sdu, drb)
    ue.data_ul(TWO[:2], drb=2)
    ue.data_ul(ONE, drb=1)
    finish_late(ue)


@passes("loopback-mismatch", on=PDCP)
def test_sizes_end_with_their_loop(ue):
    close(ue, "A", sizes={1: 8})
    ue.open()
    ue.close("A")
    ue.echo(SDU)
    finish_late(ue)


@fires("duplicate-drb", "ss", on=PDCP)
def test_last_size_of_a_bearer_wins(ue):
    ue.prepare()
    frame = ue.exchange(tmc.close_a([(1, 8), (1, 16)], nr=ue.link.five_g))
    ue.data_dl(SDU)
    ue.data_ul(SDU[:2])
    finish_late(ue)
    return frame


@fires("sdu-size-unaligned", "ss", on=PDCP)
def test_data_is_not_judged_after_a_faulty_close(ue):
    frame = close(ue, "A", sizes={1: 20})
    ue.data_dl(SDU)
    ue.data_ul(SDU[:3])
    ue.data_dl(SDU)
    finish_late(ue)
    return frame


@pytest.mark.parametrize("carrier", PDCP)
def test_mode_a_sdu_on_another_bearer_is_one_fault(tmcscan, carrier):
    capture = Capture(carrier)
    ue = capture.ue()
    close(ue, "A", bearers=2)
    ue.data_dl(SDU, drb=1)
    frame = ue.data_ul(SDU, drb=2)
    finish_late(ue)
    assert tmcscan.check(capture).findings == [("loopback-mismatch", frame, "ue")]


@pytest.mark.parametrize(
    "carrier, bearer",
    [
        ("nr-pdcp", {"sn_bits": 18}),
        ("nr-pdcp", {"integrity": True}),
        ("nr-pdcp", {"acknowledged": False}),
        ("lte-pdcp", {"sn_bits": 15}),
        ("lte-pdcp", {"sn_bits": 7, "acknowledged": False}),
        ("lte-pdcp", {"secondary": True}),
    ],
    ids=str,
)
@pytest.mark.parametrize("mode", "AB")
def test_each_kind_of_bearer_is_checked(tmcscan, carrier, bearer, mode):
    capture = Capture(carrier)
    ue = capture.ue()
    ue.prepare(mode)
    ue.add_bearer(**bearer)
    ue.close(mode)
    # Mode B chooses the uplink bearer by the packet, whichever it came on.
    back = 2 if mode == "A" else 1
    for number in range(130):
        ue.data_dl(ip_packet(number), drb=2)
        ue.data_ul(ip_packet(number), drb=back)
    ue.data_dl(ONE, drb=2)
    frame = ue.data_ul(changed(ONE), drb=back)
    finish_late(ue)
    assert tmcscan.check(capture).findings == [("loopback-mismatch", frame, "ue")]


@passes("loopback-mismatch", on=["nr-pdcp"])
def test_mode_a_passes_sdap_by(ue):
    """The PDCP SDU returns as it is, so its first octet stands where the uplink has its SDAP header."""
    ue.register()
    ue.activate()
    ue.establish(sdap=True, sdap_downlink=False)
    ue.close()
    ue.data_dl(b"\x81" + SDU)
    ue.data_ul(SDU)
    finish_late(ue)


@passes("loopback-missing", on=PDCP)
def test_bearer_added_after_close_has_no_loopback_entity(ue):
    close(ue, "A")
    ue.add_bearer()
    ue.data_dl(SDU, drb=2)
    finish_late(ue)


@fires("loopback-unjudged", "capture", on=CORE)
def test_scaled_mode_a_data_in_a_tunnel(ue):
    close(ue, "A", sizes={1: 800})
    frame = ue.data_dl(ONE)
    ue.data_ul((ONE * 2)[:100])
    finish_late(ue)
    return frame


@passes("loopback-missing", on=PDCP)
def test_size_0_returns_nothing(ue):
    close(ue, "A", sizes={1: 0})
    ue.data_dl(ONE)
    finish_late(ue)


@fires("loopback-unexpected", "ue", on=PDCP)
def test_data_from_a_bearer_of_size_0(ue):
    close(ue, "A", sizes={1: 0})
    ue.data_dl(SDU)
    return ue.data_ul(SDU)


# Both modes

each_loop = pytest.mark.parametrize("mode", "AB")


@each_loop
@fires("loopback-missing", "ue", on=PDCP)
def test_sdu_skipped_in_a_burst(ue, mode):
    close(ue, mode)
    frames = [ue.data_dl(sdu) for sdu in (ONE, TWO, THREE)]
    ue.data_ul(ONE)
    ue.data_ul(THREE)
    finish_late(ue)
    return frames[1]


@fires("loopback-missing", "ue", on=USER_PLANE)
def test_last_packet_never_returns(ue):
    close(ue, "B")
    ue.echo(ONE)
    frame = ue.data_dl(TWO)
    finish_late(ue)
    return frame


@each_loop
@fires("loopback-missing", "ue", on=PDCP)
def test_ue_that_returns_nothing(ue, mode):
    close(ue, mode)
    frame = ue.data_dl(ONE)
    finish_late(ue)
    return frame


@each_loop
@fires("loopback-missing", "ue", on=PDCP)
def test_one_of_several_equal_sdus_is_missing(ue, mode):
    close(ue, mode)
    frames = [ue.data_dl(ONE) for _ in range(3)]
    ue.data_ul(ONE)
    ue.data_ul(ONE)
    finish_late(ue)
    return frames[2]


@each_loop
@blames_nobody(on=["lte-pdcp"])
def test_loopback_buffer_that_overflows(ue, mode):
    """A UE need hold only 60,000 octets, and its behaviour beyond that is unspecified (5.4.2.1a)."""
    close(ue, mode)
    packets = [ip_packet(number, 1500) for number in range(42)]
    for packet in packets:
        ue.data_dl(packet)
    for packet in packets[:40]:
        ue.data_ul(packet)
    finish_late(ue)


@fires("loopback-missing", "ue", on=["lte-pdcp"])
def test_loss_from_a_buffer_that_is_just_full(ue):
    close(ue, "A")
    packets = [ip_packet(number, 1500) for number in range(40)]
    frames = [ue.data_dl(packet) for packet in packets]
    for packet in packets[:-1]:
        ue.data_ul(packet)
    finish_late(ue)
    return frames[-1]


@each_loop
@pytest.mark.parametrize("end", ["open", "deactivate", "switch_off"])
@passes("loopback-missing", on=["nr-pdcp", "s1ap"])
def test_data_in_flight_when_the_loop_ends(ue, mode, end):
    """An RF test keeps the downlink full to its last moment."""
    close(ue, mode)
    ue.data_dl(ONE)
    ue.data_dl(TWO)
    ue.data_ul(ONE)
    ue.data_dl(THREE)
    getattr(ue, end)()
    ue.capture.wait(11)
    ue.capture.add(net.ethernet(ONE))


@each_loop
@blames_nobody(on=["nr-pdcp", "s1ap"])
def test_data_in_flight_when_the_capture_ends(ue, mode):
    close(ue, mode)
    ue.echo(ONE)
    ue.data_dl(TWO)


@each_loop
@passes("loopback-unexpected", on=USER_PLANE)
def test_data_outside_the_loop(ue, mode):
    ue.prepare(mode)
    ue.data_dl(ONE)
    ue.data_ul(TWO)
    ue.close(mode)
    ue.echo(THREE)
    ue.open()
    ue.data_ul(FOUR)
    ue.data_dl(ONE)
    ue.capture.wait(11)
    ue.deactivate()


@each_loop
@pytest.mark.parametrize("returned", [True, False])
@passes("loopback-unexpected", on=["nr-pdcp", "s1ap"])
def test_data_between_close_and_its_answer(ue, mode, returned):
    """The loop starts at some moment between the two (5.4.2.3)."""
    ue.prepare(mode)
    ue.dl(tmc.close_a() if mode == "A" else tmc.close_b())
    ue.data_ul(FOUR)
    ue.data_dl(ONE)
    ue.ul("0f81")
    if returned:
        ue.data_ul(ONE)
    ue.echo(TWO)
    finish_late(ue)


@each_loop
@passes("loopback-unexpected", on=["nr-pdcp", "s1ap"])
def test_data_that_close_overtook(ue, mode):
    """Signalling has the higher priority, so the UE may get CLOSE before an earlier packet."""
    ue.prepare(mode)
    ue.data_dl(ONE)
    ue.close(mode)
    ue.data_ul(ONE)
    ue.echo(TWO)
    finish_late(ue)


@each_loop
@passes("loopback-unexpected", on=["nr-pdcp", "s1ap"])
def test_data_that_returns_after_open(ue, mode):
    close(ue, mode)
    ue.data_dl(ONE)
    ue.data_dl(TWO)
    ue.dl("0f82")
    ue.data_ul(ONE)
    ue.ul("0f83")
    ue.data_ul(TWO)


@each_loop
@fires("loopback-unexpected", "ue", on=PDCP)
def test_sdu_returned_twice(ue, mode):
    close(ue, mode)
    ue.echo(ONE)
    frame = ue.data_ul(ONE)
    ue.echo(TWO)
    finish_late(ue)
    return frame


@fires("loopback-unexpected", "ue", on=USER_PLANE)
def test_traffic_of_the_ue_s_own(ue):
    close(ue, "B")
    ue.echo(ONE)
    ue.capture.wait(1)
    frame = ue.data_ul(ip_packet(9, 48))
    finish_late(ue)
    return frame


@each_loop
@fires("loopback-unexpected", "ue", on=PDCP)
def test_traffic_of_the_ue_s_own_amid_looped_data(ue, mode):
    close(ue, mode)
    ue.capture.wait(1)
    ue.data_dl(ONE)
    ue.data_dl(TWO)
    frame = ue.data_ul(ip_packet(9, 48))
    ue.data_ul(ONE)
    ue.data_ul(TWO)
    finish_late(ue)
    return frame


@each_loop
@passes("loopback-unexpected", on=PDCP)
def test_pdcp_duplicates_and_status_reports_are_no_data(ue, mode):
    close(ue, mode)
    ue.data_dl(ONE)
    resend(ue, DL, ONE)
    ue.data_ul(ONE)
    resend(ue, UL, ONE)
    ue.rrc.framing.carry(ue.rrc, UL, ue.bearer(1), b"\0\0\0\0\1" if ue.link.five_g else b"\0\1")
    finish_late(ue)


@each_loop
@pytest.mark.parametrize("first", [0, 2], ids=["downlink", "uplink"])
@passes("loopback-order", on=PDCP)
def test_pdus_that_lower_layers_reordered(ue, mode, first):
    """Order is that of the sequence numbers."""
    close(ue, mode)
    ue.echo(FOUR)
    frames = [ue.data_dl(ONE), ue.data_dl(TWO), ue.data_ul(ONE), ue.data_ul(TWO)]
    ue.capture.swap(*frames[first : first + 2])
    finish_late(ue)


@each_loop
@passes(on=USER_PLANE)
def test_data_in_flight_across_a_handover(ue, mode):
    close(ue, mode)
    ue.echo(ONE)
    ue.data_dl(TWO)
    ue.handover()
    ue.data_ul(TWO)
    ue.echo(THREE)
    finish_late(ue)


@each_loop
@pytest.mark.parametrize("step", ["handover", "reestablish"])
@passes(on=PDCP)
def test_pdcp_retransmits_under_the_new_key(ue, mode, step):
    close(ue, mode)
    ue.echo(ONE)
    getattr(ue.rrc, step)()
    resend(ue, DL, ONE)
    resend(ue, UL, ONE)
    ue.echo(TWO)
    finish_late(ue)


@blames_nobody(on=PDCP)
def test_unacknowledged_bearer_loses_data_at_handover(ue):
    ue.prepare()
    ue.add_bearer(acknowledged=False)
    ue.close()
    ue.echo(ONE, drb=2)
    ue.data_dl(TWO, drb=2)
    ue.handover()
    ue.echo(THREE, drb=2)
    finish_late(ue)


@pytest.mark.parametrize(
    "carrier, step",
    [(c, "handover") for c in USER_PLANE] + [(c, "path_switch") for c in CORE] + [(c, "reestablish") for c in PDCP],
)
def test_checking_goes_on_after_a_move(tmcscan, carrier, step):
    capture = Capture(carrier)
    ue = capture.ue()
    close(ue, "B")
    ue.echo(ONE)
    getattr(ue.link, step)()
    ue.echo(TWO)
    ue.data_dl(THREE)
    frame = ue.data_ul(changed(THREE))
    finish_late(ue)
    assert tmcscan.check(capture).findings == [("loopback-mismatch", frame, "ue")]


@pytest.mark.parametrize("carrier", USER_PLANE)
def test_equal_packets_of_two_ues_stay_apart(tmcscan, carrier):
    capture = Capture(carrier)
    good, bad = capture.ue(), capture.ue()
    for ue in (good, bad):
        close(ue, "B")
        ue.echo(ONE)
    frame = bad.data_dl(TWO)
    good.echo(TWO)
    finish_late(good)
    bad.finish()
    report = tmcscan.check(capture)
    assert report.findings == [("loopback-missing", frame, "ue")]
    assert report.finding("loopback-missing")["ue"] == 2
