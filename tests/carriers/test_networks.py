"""Captures from taps in a network: translated, mirrored, doubled, merged and partial."""

import pytest

from builder import DL, UL, Capture, ip_packet, net, taps
from builder.ran import GATEWAY
from calls import CORE
from recordings import assert_faulty, assert_good, assert_unjudged, faulty_call, good_call, loop_call, returned

PUBLIC = "198.51.100.7"


def outside(capture, port_step, later=0.0001):
    host = capture.ues[0].ran.host
    return taps.changed(capture, lambda frame: taps.translated(frame, host, PUBLIC, port_step), later)


def bare(capture, later=0):
    """S1AP as srsRAN's nodes record it."""
    recording = taps.changed(capture, taps.message, later)
    recording.link_type = 150
    return recording


@pytest.mark.parametrize("carrier", [*CORE, "f1ap-ngap"])
@pytest.mark.parametrize(("port_step", "later"), [(0, 0.0001), (9, 0.0001), (9, -0.05), (9, 0.95)])
def test_sctp_on_both_sides_of_a_translation(tmcscan, carrier, port_step, later):
    capture = faulty_call(Capture(carrier).ue())
    assert_faulty(tmcscan, taps.merged(capture, outside(capture, port_step, later)))


@pytest.mark.parametrize("later", [0.002, 0.3])
def test_two_nodes_own_recordings_and_a_tap(tmcscan, later):
    capture = faulty_call(Capture("s1ap").ue())
    assert_faulty(tmcscan, taps.merged(bare(capture), bare(capture, later)))
    report = tmcscan.check(capture, "--join", bare(capture, later))
    assert report.rules == tmcscan.check(capture).rules


@pytest.mark.parametrize("carrier", CORE)
@pytest.mark.parametrize("port_step", [0, 9])
@pytest.mark.parametrize("later", [-0.0001, 0.0001, 0.05])
def test_gtp_u_on_both_sides_of_a_translation(tmcscan, carrier, port_step, later):
    good, lossy = (loop_call(Capture(carrier).ue(), count) for count in (3, 2))
    assert returned(assert_good(tmcscan, taps.merged(good, outside(good, port_step, later)))) == 3
    report = tmcscan.check(taps.merged(lossy, outside(lossy, port_step, later)))
    assert (report.rules, returned(report)) == (["loopback-missing"], 2)


@pytest.mark.parametrize("carrier", CORE)
@pytest.mark.parametrize("hidden", ["node", "gateway"])
def test_gtp_u_behind_a_translation(tmcscan, carrier, hidden):
    for count, rules in [(3, []), (2, ["loopback-missing"])]:
        capture = loop_call(Capture(carrier).ue(), count)
        host = capture.ues[0].ran.host if hidden == "node" else GATEWAY
        report = tmcscan.check(taps.changed(capture, lambda frame, host=host: taps.translated(frame, host, PUBLIC)))
        assert (report.rules, returned(report)) == (rules, count)


def test_gtp_u_with_both_ends_translated_is_not_judged(tmcscan):
    capture = outside(loop_call(Capture("ngap").ue(), 2), 0)
    assert_unjudged(tmcscan, taps.changed(capture, lambda frame: taps.translated(frame, GATEWAY, "198.51.100.8")))


def test_equal_packets_on_either_side_of_a_handover_are_two(tmcscan):
    ue = Capture("ngap").ue()
    ue.prepare("B")
    ue.close("B")
    ue.echo(ip_packet(1))
    ue.link.path_switch()
    ue.echo(ip_packet(1))
    ue.finish()
    assert returned(assert_good(tmcscan, ue.capture)) == 2


@pytest.mark.parametrize(("count", "rules"), [(3, []), (2, ["loopback-missing"])])
def test_gtp_u_length_that_is_too_large(tmcscan, count, rules):
    def lengthen(frame):
        at = taps.TRANSPORT + 10
        return frame if taps.is_sctp(frame) else taps.patched(frame, at, (len(frame) - at + 2).to_bytes(2))

    report = tmcscan.check(taps.changed(loop_call(Capture("ngap").ue(), count), lengthen))
    assert (report.rules, returned(report)) == (rules, count)


def test_a_snapped_packet_is_still_no_packet(tmcscan):
    capture = loop_call(Capture("ngap").ue())
    capture.snap(capture.last - 6, 8)
    assert tmcscan.check(capture).accusations == []
    assert returned(tmcscan.check(capture)) == 2


LAGS = [-1, -0.4, -0.13, -0.05, 0.05, 0.13, 0.4, 1]


def is_f1(frame):
    return 38472 in taps.ports(frame)


@pytest.mark.parametrize("lag", LAGS)
def test_views_whose_clocks_differ(tmcscan, lag):
    assert_good(tmcscan, taps.with_lag(good_call(Capture("f1ap-ngap").ue()), is_f1, lag))
    assert_faulty(tmcscan, taps.with_lag(faulty_call(Capture("f1ap-ngap").ue()), is_f1, lag))


@pytest.mark.parametrize("lag", [0, *LAGS])
def test_a_frame_that_one_of_two_views_loses_is_no_fault(tmcscan, lag):
    capture = taps.with_lag(good_call(Capture("f1ap-ngap").ue()), is_f1, lag)
    frames = range(1, capture.last + 1)
    # A view that loses its first message can stay a UE of its own.
    reports = tmcscan.check_each([capture.only(frame for frame in frames if frame != lost) for lost in frames[2:]])
    assert {lost: report.text for lost, report in enumerate(reports, 3) if report.accusations} == {}


@pytest.mark.parametrize("lag", LAGS)
@pytest.mark.parametrize(("count", "rules"), [(3, []), (2, ["loopback-missing"])])
def test_data_in_one_of_two_views_whose_clocks_differ(tmcscan, lag, count, rules):
    report = tmcscan.check(taps.with_lag(loop_call(Capture("f1ap-ngap").ue(), count, pause=1), is_f1, lag))
    assert (report.rules, returned(report)) == (rules, count), report.text


def test_data_that_comes_after_another_view_s_whole_run_does_not_pass(tmcscan):
    capture = Capture("f1ap-ngap")
    capture.step = 0.01
    assert_unjudged(tmcscan, taps.with_lag(loop_call(capture.ue()), is_f1, -1), "starts only after")


@pytest.mark.parametrize(("count", "rules"), [(3, []), (2, ["loopback-missing"])])
@pytest.mark.parametrize("order", [(0, 1, 2), (2, 1, 0)])
def test_join_merges_files_that_overlap(tmcscan, order, count, rules):
    capture = loop_call(Capture("s1ap").ue(), count)
    is_uplink = [not taps.is_sctp(f.data) and f.data[30:34] == net.address(GATEWAY) for f in capture.frames]
    kinds = [0 if taps.is_sctp(frame.data) else 1 + up for frame, up in zip(capture.frames, is_uplink, strict=True)]
    first, *others = (capture.only(n for n, own in enumerate(kinds, 1) if own == kind) for kind in order)
    joined, whole = tmcscan.check(first, "--join", *others), tmcscan.check(capture)
    assert (joined.rules, joined.findings, joined.counts) == (rules, whole.findings, whole.counts)


def test_join_names_an_overlapping_file_that_is_cut_short(tmcscan):
    capture = loop_call(Capture("s1ap").ue())
    data = tmcscan.file(taps.changed(capture, lambda frame: None if taps.is_sctp(frame) else frame).pcap()[:-5])
    report = tmcscan.check(taps.changed(capture, lambda f: f if taps.is_sctp(f) else None), "--join", data)
    assert data.name in report.finding("capture-damaged")["message"]
    assert report.counts["tmc"] == 8


@pytest.mark.parametrize("carrier", CORE)
@pytest.mark.parametrize("kept", [UL, DL])
def test_one_direction_only(tmcscan, carrier, kept):
    capture = good_call(Capture(carrier).ue(ciphering=0))
    assert_unjudged(tmcscan, taps.changed(capture, lambda f: f if (taps.ports(f)[1] == 50000) == kept else None))


@pytest.mark.parametrize("carrier", CORE)
@pytest.mark.parametrize("silent", [UL, DL])
def test_an_association_that_one_peer_s_identifier_names(tmcscan, carrier, silent):
    def move(frame):
        is_downlink = taps.ports(frame)[1] == 50000
        frame = taps.patched(frame, taps.TRANSPORT + 2 * (not is_downlink), (31412).to_bytes(2))
        return taps.patched(frame, taps.IDENTIFIER, bytes(4)) if is_downlink == silent else frame

    assert_faulty(tmcscan, taps.changed(faulty_call(Capture(carrier).ue()), move))


def as_text2pcap(capture):
    numbers = iter(range(capture.last))
    untagged = taps.changed(capture, lambda frame: taps.patched(frame, taps.TAG, bytes(4)))
    return taps.changed(untagged, lambda frame: taps.patched(frame, taps.TSN, next(numbers).to_bytes(4)))


def test_one_tsn_counter_for_both_directions(tmcscan):
    assert_faulty(tmcscan, as_text2pcap(faulty_call(Capture("ngap").ue())))
    whole = as_text2pcap(good_call(Capture("ngap").ue()))
    assert_unjudged(tmcscan, whole.only(n for n in range(1, whole.last + 1) if n != 9), "SCTP traffic is missing")


@pytest.mark.parametrize("kind", [1, 2, 3])
def test_erspan(tmcscan, kind):
    assert_faulty(tmcscan, taps.changed(faulty_call(Capture("ngap").ue()), lambda frame: taps.erspan(frame, kind)))


def tcp(source_port, port, data):
    return net.ipv4("10.0.2.9", "10.0.0.5", 6, net.udp(source_port, port, bytes(4) + b"\x50" + bytes(7) + data))


def udp(source_port, port, data):
    return net.ipv4("10.0.2.9", "10.0.0.5", net.UDP, net.udp(source_port, port, data))


PDU = bytes.fromhex("00044003000000")


@pytest.mark.parametrize(
    ("packet", "says"),
    [
        (tcp(50001, 38412, b"anything"), "TCP on a port of"),
        (tcp(36412, 2000, bytes(2) + PDU), "TCP on a port of"),
        (udp(50001, 36412, PDU), "UDP on a port of"),
        (udp(50001, 4997, b"\3\4\0\0\6" + bytes(30)), "UERANSIM"),
        (tcp(50001, 38412, b""), None),
        (tcp(38412, 443, b"\x17\3\3\0\1x"), None),
        (udp(36412, 53, bytes(12)), None),
    ],
    ids=range(7),
)
def test_traffic_on_a_signalling_port_that_is_not_read(tmcscan, packet, says):
    capture = good_call(Capture("ngap").ue())
    capture.add(net.ethernet(packet))
    assert_unjudged(tmcscan, capture, says) if says else assert_good(tmcscan, capture)
