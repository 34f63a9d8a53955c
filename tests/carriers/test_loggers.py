"""The layouts that SCAT and QCSuper have written over the years."""

import pytest

from builder import DL, UL, Capture, net
from builder.loggers import GSMTAP_PORT, QCSUPER_NR_PORT
from builder.modems import NR_RECORDS, EarlyScatNr, QcsuperVersion, gsmtap, logged
from recordings import assert_faulty, assert_good, assert_unjudged, faulty_call, good_call


@pytest.mark.parametrize("framing", [EarlyScatNr(2), EarlyScatNr(3), *map(QcsuperVersion, NR_RECORDS)], ids=repr)
def test_each_layout_of_nr_rrc(tmcscan, framing):
    assert_faulty(tmcscan, faulty_call(logged(framing, nr=True).ue()))


@pytest.mark.parametrize(("version", "number"), [(9, 10), (19, 10), (20, 11), (26, 12), (28, 12), (26, 36)])
def test_a_bare_message_is_not_read_as_a_channel_s(tmcscan, version, number):
    framing = QcsuperVersion(version)
    ue = logged(framing, nr=True).ue()
    ue.prepare()
    framing.record(ue.rrc, number, b"\xc0")
    ue.close()
    ue.finish()
    assert_good(tmcscan, ue.capture)


def test_records_in_segments(tmcscan):
    assert_faulty(tmcscan, faulty_call(logged(QcsuperVersion(26, segment=12), nr=True).ue()))
    capture = good_call(logged(QcsuperVersion(26, segment=12), nr=True).ue())
    assert [frame.data[28 + 34] for frame in capture.frames[2:5]] == [1, 2, 7]
    assert_unjudged(tmcscan, capture.only(n for n in range(1, capture.last + 1) if n != 3), "segmented")


def test_an_unknown_version_of_the_nr_record_is_named(tmcscan):
    capture = good_call(logged(QcsuperVersion(17), nr=True).ue())
    capture.add(net.loopback(QCSUPER_NR_PORT, b"\x63" + capture.frames[0].data[29:]))
    assert_unjudged(tmcscan, capture, "this version of QCSuper's")


@pytest.mark.parametrize(
    ("datagram", "says"),
    [
        ("0204 55" + "00" * 15, "record of this type"),
        ("0204 0d" + "00" * 9 + "63" + "00" * 5, "GSMTAP channel"),
        ("0300 0002 0505 0001 2000", "record of this type"),
        ("0300 0002 0503 0063 2000", "GSMTAP channel"),
        ("0400 0002 0503 0004 2000", "this version of GSMTAP"),
        ("0204 0c" + "00" * 15, None),
        ("0204 0d" + "00" * 9 + "06" + "00" * 5, None),
        ("0300 0002 0503 0001 200000", None),
    ],
)
def test_gsmtap_that_is_not_read(tmcscan, datagram, says):
    capture = good_call(Capture("lte-rrc").ue())
    capture.add(net.ethernet(net.loopback(GSMTAP_PORT, bytes.fromhex(datagram))))
    assert_unjudged(tmcscan, capture, says) if says else assert_good(tmcscan, capture)


STUB = b"pdcp-lte" + bytes.fromhex("000100 0205 0301 0401 01 05d4e9")


@pytest.mark.parametrize(
    "sample", [lambda c: c.add(net.ethernet(net.loopback(47290, STUB))), lambda c: gsmtap(c, 15, 0, STUB)]
)
def test_scat_s_partial_layer_2_is_no_loss_beside_its_rrc(tmcscan, sample):
    for carrier in ["lte-rrc", "s1ap"]:
        capture = Capture(carrier)
        sample(capture)
        good_call(capture.ue())
        sample(capture)
        assert_good(tmcscan, capture) if carrier == "lte-rrc" else assert_unjudged(tmcscan, capture, "no RRC record")


@pytest.mark.parametrize(
    ("direction", "message", "name"),
    [
        (UL, "7e0069 01 000100", "RELAY KEY REQUEST"),
        (DL, "7e006a 01 000100", "RELAY KEY ACCEPT"),
        (DL, "7e006b 01", "RELAY KEY REJECT"),
        (DL, "7e006c 01 000403010004", "RELAY AUTHENTICATION REQUEST"),
        (UL, "7e006d 01 000403010004", "RELAY AUTHENTICATION RESPONSE"),
        (DL, "7e0068 01 0007 2e0100d8000100", "SERVICE-LEVEL AUTHENTICATION COMMAND"),
        (UL, "7e0067 01 0007 2e0100d9000100", "SERVICE-LEVEL AUTHENTICATION COMPLETE"),
        (UL, "7e0067 01 0004 2e0101da", "REMOTE UE REPORT"),
        (DL, "7e0068 01 0004 2e0101db", "REMOTE UE REPORT RESPONSE"),
    ],
)
def test_names_of_later_5gs_messages(tmcscan, direction, message, name):
    ue = Capture("ngap").ue()
    ue.register()
    ue.send(direction, message)
    assert tmcscan.run("list", "--nas", ue.capture).stdout.splitlines()[-1].endswith(name)
