"""What is reported of each loop: its figures, or why it was not checked."""

import pytest
from test_rules_data import FOUR, ONE, SDU, THREE, TWO, USER_PLANE, close, each_loop, finish_late

from builder import Capture, Milenage, ip_packet
from builder.keys import Use
from calls import PDCP


def only_loop(report):
    assert report.accusations == [], report.text
    (loop,) = report.json["loops"]
    return loop


@pytest.mark.parametrize("carrier", USER_PLANE)
def test_statistics(tmcscan, carrier):
    capture = Capture(carrier)
    ue = capture.ue()
    frame = close(ue, "B")
    for size, milliseconds in [(40, 8), (50, 64), (60, 16)]:
        capture.next_at(milliseconds / 1000, after=ue.data_dl(ip_packet(size, size)))
        ue.data_ul(ip_packet(size, size))
    ue.data_dl(ip_packet(9, 100))
    finish_late(ue)
    assert tmcscan.check(capture).json["loops"] == [
        {
            "ue": 1,
            "run": 1,
            "mode": "B",
            "frame": frame,
            "outcomes": {
                "returned": 3,
                "excused": 0,
                "faulty": 1,
                "unjudged": 0,
                "excused_because": {},
                "unjudged_because": {},
            },
            "packets_sent": 4,
            "octets_sent": 250,
            "packets_returned": 3,
            "octets_returned": 150,
            "packets_lost": 1,
            "round_trip_ms": {"min": 8, "median": pytest.approx(16, rel=0.02), "max": 64},
            "not_checked": None,
        }
    ]


def test_each_loop_has_its_own_figures(tmcscan):
    capture = Capture("nr-pdcp")
    ue = capture.ue()
    first = close(ue, "A", sizes={1: 200})
    ue.data_dl(SDU)
    ue.data_ul((SDU * 3)[:25])
    ue.open()
    second = ue.close("B")
    ue.echo(ONE)
    loops = tmcscan.check(capture).json["loops"]
    figures = [(loop["frame"], loop["mode"], loop["octets_sent"], loop["octets_returned"]) for loop in loops]
    assert figures == [(first, "A", 10, 25), (second, "B", 60, 60)]


@pytest.mark.parametrize("carrier", ["ngap", "lte-rrc", "nr-pdcp"])
def test_loop_with_no_user_plane_is_not_checked(tmcscan, carrier):
    capture = Capture(carrier)
    capture.ue().run_loop("B")
    report = tmcscan.check(capture)
    assert report.verdict == "pass"
    assert only_loop(report)["not_checked"]
    assert "not checked" in tmcscan.run("check", capture).stdout


@each_loop
@pytest.mark.parametrize("lost", range(6))
@pytest.mark.parametrize("carrier", PDCP)
def test_hole_in_the_sequence_numbers_is_not_checked(tmcscan, carrier, mode, lost):
    capture = Capture(carrier)
    ue = capture.ue()
    close(ue, mode)
    first, *_ = [ue.echo(packet) for packet in (ONE, TWO, THREE, FOUR)]
    finish_late(ue)
    del capture.frames[first + lost - 1]
    assert only_loop(tmcscan.check(capture))["not_checked"]


@pytest.mark.parametrize("cut", [0, 1], ids=["downlink", "uplink"])
@pytest.mark.parametrize("carrier", USER_PLANE)
def test_snapped_data_is_not_checked(tmcscan, carrier, cut):
    capture = Capture(carrier)
    ue = capture.ue()
    close(ue, "B")
    ue.echo(ONE)
    capture.snap(ue.echo(ip_packet(2, 1400)) + cut, 1200)
    finish_late(ue)
    assert only_loop(tmcscan.check(capture))["not_checked"]


@pytest.mark.parametrize("carrier", PDCP)
def test_compressed_headers_are_not_checked(tmcscan, carrier):
    capture = Capture(carrier)
    ue = capture.ue()
    ue.prepare("B")
    ue.add_bearer(rohc=True)
    ue.close("B")
    ue.data_dl(b"\xfd\x02" + ONE, drb=2)
    ue.data_ul(b"\x18" + ONE[28:], drb=2)
    finish_late(ue)
    assert "compression" in only_loop(tmcscan.check(capture))["not_checked"]


@pytest.mark.parametrize("carrier", PDCP)
def test_data_that_stays_ciphered_is_not_checked(tmcscan, carrier):
    capture = Capture(carrier)
    ue = capture.ue(usim=Milenage(bytes(range(16, 32)), bytes(16)), ciphering=0, as_ciphering=2)
    close(ue, "B")
    radio = ue.rrc.protection
    keys = f"""[[context]]
        k_rrc_enc = "{radio.ciphering_key(Use.RRC).hex()}"
        k_rrc_int = "{radio.integrity_key(Use.RRC).hex()}"
    """
    ue.echo(ONE)
    finish_late(ue)
    assert "cipher" in only_loop(tmcscan.check(capture, keys=keys))["not_checked"]
