"""MAC, RLC and PDCP, with AS security."""

import subprocess

import pytest

from builder import DL, UL, Capture, Milenage, ip_packet
from builder.keys import Use

CARRIERS = [f"{rat}-{layer}" for rat in ("lte", "nr") for layer in ("mac", "rlc", "pdcp")]
SEGMENTING = [carrier for carrier in CARRIERS if "pdcp" not in carrier]


def closed(carrier, segment=9000, bearer=None, **options):
    capture = Capture(carrier)
    ue = capture.ue(**options)
    ue.rrc.framing.segment = segment
    ue.register()
    ue.activate()
    ue.establish(**(bearer or {}))
    ue.close()
    return capture, ue


def echo(ue, count=3, drb=1):
    for number in range(count):
        ue.echo(ip_packet(number), drb)


def assert_looped(tmcscan, capture, packets, keys=None):
    report = tmcscan.check(capture, keys=keys)
    assert (report.verdict, report.findings) == ("pass", [])
    assert tmcscan.messages(capture, keys=keys) == capture.tmc()
    loops = report.json["loops"]
    assert [loop["not_checked"] for loop in loops] == [None] * len(loops)
    assert sum(loop["packets_returned"] for loop in loops) == packets


@pytest.mark.parametrize("carrier", CARRIERS)
@pytest.mark.parametrize("algorithm", [1, 2, 3])
def test_both_layers_of_ciphering(tmcscan, carrier, algorithm):
    capture, ue = closed(carrier, segment=25, ciphering=algorithm, integrity=algorithm)
    echo(ue)
    ue.finish()
    assert_looped(tmcscan, capture, 3)


@pytest.mark.parametrize("carrier", SEGMENTING)
def test_tshark_finds_the_same_nas_in_the_builders_framing(tmcscan, carrier):
    capture, ue = closed(carrier, segment=25, ciphering=0)
    rat = carrier.split("-")[0]
    command = ["tshark", "-r", tmcscan.file(capture), "--enable-heuristic", f"{carrier[-3:]}_{rat}_udp"]
    command += ["-o", "rlc-lte.do_sequence_analysis_am:Only-RLC-frames"] * (carrier == "lte-rlc")
    command += ["-Y", "nas-eps or nas-5gs", "-T", "fields", "-e", "frame.number"]
    theirs = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    assert [str(row["frame"]) for row in tmcscan.rows(capture, "--nas")] == theirs


@pytest.mark.parametrize(
    ("carrier", "bearer", "packets"),
    [
        ("lte-mac", {"sn_bits": 7, "acknowledged": False}, 300),
        ("lte-mac", {"sn_bits": 12, "acknowledged": False}, 3),
        ("lte-pdcp", {"sn_bits": 15}, 3),
        ("lte-rlc", {"sn_bits": 18}, 3),
        ("nr-mac", {"sn_bits": 18, "sdap": True, "integrity": True}, 3),
        ("nr-mac", {"sn_bits": 12, "acknowledged": False}, 4200),
    ],
)
def test_each_sequence_number_length_and_its_wrap(tmcscan, carrier, bearer, packets):
    capture, ue = closed(carrier, segment=40, bearer=bearer)
    if bearer.get("sdap"):
        ue.open()
        ue.close("B")
    echo(ue, packets)
    ue.finish()
    report = tmcscan.check(capture)
    assert report.findings == []
    assert (report.json["loops"][-1]["packets_returned"], report.json["loops"][-1]["not_checked"]) == (packets, None)


@pytest.mark.parametrize("carrier", CARRIERS)
@pytest.mark.parametrize("acknowledged", [True, False])
def test_the_loop_goes_on_across_handovers_and_reestablishment(tmcscan, carrier, acknowledged):
    capture, ue = closed(carrier, segment=40, bearer={"acknowledged": acknowledged})
    for move in (ue.handover, lambda: ue.rrc.handover(vertical=True), ue.handover, ue.rrc.reestablish):
        echo(ue)
        move()
    echo(ue)
    ue.finish()
    assert_looped(tmcscan, capture, 15)


@pytest.mark.parametrize("carrier", CARRIERS)
def test_a_resumed_connection_on_a_channel_that_rrc_never_named(tmcscan, carrier):
    capture, ue = closed(carrier)
    ue.rrc.reestablish()
    echo(ue)
    ue.open()
    ue.rrc.suspend()
    capture.wait(5)
    ue.rrc.resume()
    ue.close()
    echo(ue)
    ue.finish()
    assert_looped(tmcscan, capture, 6)


@pytest.mark.parametrize("carrier", CARRIERS)
def test_interleaved_ues_across_idle(tmcscan, carrier):
    capture = Capture(carrier)
    ues = [capture.ue() for _ in range(3)]
    for step in ("prepare", "release", "reconnect", "close"):
        for ue in ues:
            getattr(ue, step)()
    for ue in ues:
        echo(ue)
        ue.finish()
    assert_looped(tmcscan, capture, 9)
    assert {row["ue"] for row in tmcscan.rows(capture)} == {1, 2, 3}


@pytest.mark.parametrize("carrier", ["lte-mac", "lte-rlc", "lte-pdcp"])
def test_en_dc_with_the_secondary_key(tmcscan, carrier):
    capture = Capture(carrier)
    ue = capture.ue()
    ue.prepare()
    ue.add_bearer(secondary=True, sn_bits=18)
    ue.close()
    echo(ue, drb=1)
    echo(ue, drb=2)
    ue.finish()
    assert_looped(tmcscan, capture, 6)


@pytest.mark.parametrize("carrier", SEGMENTING)
def test_every_frame_twice_and_out_of_order(tmcscan, carrier):
    capture, ue = closed(carrier, segment=25)
    first = capture.last
    for number in range(4):
        ue.data_dl(ip_packet(number))
    capture.frames[first:] = capture.frames[first:][::-1]
    for number in range(4):
        ue.data_ul(ip_packet(number))
    ue.finish()
    capture.frames = [frame for frame in capture.frames for _ in range(2)]
    report = tmcscan.check(capture)
    assert (report.findings, report.counts["tmc"]) == ([], 8)
    assert (report.json["loops"][0]["packets_returned"], report.json["loops"][0]["not_checked"]) == (4, None)


def test_a_failed_crc_is_passed_over(tmcscan):
    capture, ue = closed("lte-mac")
    ue.rrc.framing.record(ue.rrc, UL, 1, bytes(range(128, 160)), crc=False)
    echo(ue)
    ue.finish()
    assert_looped(tmcscan, capture, 3)


@pytest.mark.parametrize("carrier", CARRIERS)
def test_a_lost_request_is_inconclusive_and_its_answer_no_fault(tmcscan, carrier):
    capture, ue = closed(carrier)
    with capture.unrecorded():
        ue.dl("0f82")
    ue.ul("0f83")
    ue.deactivate()
    report = tmcscan.check(capture)
    assert (report.rules, report.counts["tmc"]) == (["unreadable-nas"], 7)


@pytest.mark.parametrize("carrier", SEGMENTING)
def test_an_acknowledged_answer_that_the_capture_lacks_is_no_fault(tmcscan, carrier):
    capture, ue = closed(carrier)
    ue.dl("0f82")
    with capture.unrecorded():
        ue.ul("0f83")
    ue.rrc.framing.status(ue.rrc, DL, 2)
    ue.release()
    assert tmcscan.check(capture).rules == ["unreadable-nas"]


@pytest.mark.parametrize("carrier", CARRIERS)
def test_without_the_key_rrc_stays_ciphered(tmcscan, carrier):
    capture, ue = closed(carrier, usim=Milenage(bytes(16), bytes(16)), ciphering=0, as_ciphering=2)
    echo(ue)
    ue.finish()
    report = tmcscan.check(capture)
    assert (report.rules, report.counts["tmc"]) == (["unreadable-nas"], 2)
    assert "RRC stays ciphered" in report.finding("unreadable-nas")["message"]


def radio_keys(protection, up_key=None):
    names = {"k_rrc_enc": protection.ciphering_key(Use.RRC), "k_rrc_int": protection.integrity_key(Use.RRC)}
    names["k_up_enc"] = up_key or protection.ciphering_key(Use.USER_PLANE)
    return "[[context]]\n" + "".join(f'{name} = "{key.hex()}"\n' for name, key in names.items())


@pytest.mark.parametrize(("carrier", "node"), [("lte-mac", "kenb"), ("nr-mac", "kgnb")])
def test_radio_keys_from_the_key_file(tmcscan, carrier, node):
    capture, ue = closed(carrier, usim=Milenage(bytes(16), bytes(16)), ciphering=0, as_ciphering=1)
    protection = ue.rrc.protection
    echo(ue)
    ue.finish()
    assert_looped(tmcscan, capture, 3, radio_keys(protection))
    assert_looped(tmcscan, capture, 3, f'[[context]]\n{node} = "{protection.root.hex()}"')
    wrong = tmcscan.check(capture, keys=radio_keys(protection, up_key=bytes(16)))
    assert (wrong.verdict, wrong.rules) == ("inconclusive", ["loopback-unjudged"])
    assert "key" in wrong.json["loops"][0]["not_checked"]


@pytest.mark.parametrize("carrier", CARRIERS)
@pytest.mark.parametrize("as_ciphering", [0, 2])
def test_a_capture_that_starts_in_mid_call(tmcscan, carrier, as_ciphering):
    capture = Capture(carrier)
    ue = capture.ue(ciphering=0, as_ciphering=as_ciphering)
    with capture.unrecorded():
        ue.prepare()
        for _ in range(20):
            ue.close()
            ue.open()
    keys = radio_keys(ue.rrc.protection) if as_ciphering else None
    ue.close()
    echo(ue)
    ue.finish()
    # Only a log of PDCP gives the bearer's settings, and none gives its COUNT.
    is_legible = carrier.endswith("pdcp") and not as_ciphering
    assert tmcscan.check(capture, keys=keys).rules == ([] if is_legible else ["loopback-unjudged"])
    assert tmcscan.messages(capture, keys=keys) == capture.tmc()


@pytest.mark.parametrize(("counter", "rules"), [(40, []), (41, ["loopback-mismatch"])])
def test_the_mbms_counter_cannot_exceed_the_packets_sent(tmcscan, counter, rules):
    capture = Capture("lte-mac")
    ue = capture.ue()
    ue.prepare("C")
    ue.exchange("0f8002010203")
    for number in range(40):
        ue.rrc.framing.mbms(ue.rrc, 3, ip_packet(number))
        ue.rrc.framing.mbms(ue.rrc, 4, ip_packet(number))
    ue.count(counter)
    ue.finish()
    assert tmcscan.check(capture).rules == rules
    # Without the answer to ACTIVATE TEST MODE, the later signalling waits while the packets go by.
    lost = capture.tmc()[1][0]
    assert tmcscan.check(capture.only(n for n in range(1, capture.last + 1) if n != lost)).accusations == []


@pytest.mark.parametrize("carrier", CARRIERS)
def test_snapped_signalling_is_damage_and_snapped_data_is_not_checked(tmcscan, carrier):
    capture, ue = closed(carrier)
    capture.snap(ue.echo(ip_packet(1)), 30)
    opened = ue.finish()
    report = tmcscan.check(capture)
    assert report.rules == ["loopback-unjudged"] and report.json["loops"][0]["not_checked"]
    capture.snap(opened, 8)
    assert "capture-damaged" in tmcscan.check(capture).rules
    assert tmcscan.check(capture).verdict == "inconclusive"
