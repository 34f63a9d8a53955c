"""MAC control elements and LCIDs up to Release 18 (TS 36.321 6.2.1, TS 38.321 6.2.1)."""

import struct

import pytest

from builder import DL, UL, Bearer, Capture, ip_packet, net, taps
from builder.capture import Carrier
from builder.layer2 import Mac
from builder.lte import Lte, NbIot
from builder.nr import Nr
from builder.pdcp import PORT
from recordings import GOOD_TMC, assert_faulty, assert_good, faulty_call, good_call

# By direction, each identity and its size. In NR, those from 216 on are eLCIDs.
LTE = {
    DL: {13: 0, 14: 1, 15: 1, 17: 0, 18: 1, 19: 1, 20: 4, 22: 2, 23: 0, 24: 4, 26: 0, 27: 1, 28: 6, 29: 1, 30: 0},
    UL: {14: 1, 15: 2, 17: 1, 18: 4, 19: 1, 20: 2, 21: 0, 26: 1, 28: 1, 29: 1, 30: 3},
}
NR = {
    DL: {47: 2, 48: 2, 49: 3, 51: 2, 52: 2, 56: 1, 57: 4, 58: 1, 59: 0, 60: 0, 61: 1, 62: 6}
    | {218: 3, 221: 1, 225: 1, 226: 1, 230: 1, 236: 3, 237: 1, 242: 2, 243: 3, 244: 3, 247: 3}
    | {251: 1, 252: 2, 254: 4, 255: 2},
    UL: {44: 2, 48: 4, 49: 1, 53: 2, 55: 0, 57: 2, 59: 1, 61: 1}
    | {221: 4, 222: 1, 225: 3, 231: 3, 238: 1, 242: 0, 243: 3, 244: 3, 245: 2, 247: 2, 252: 4, 253: 1, 254: 4},
}


def add(radio, direction, pdu, rnti=None):
    timing = struct.pack(">BH", 4, radio.recording.last << 4)
    context = struct.pack(">4BH", 1, direction, 3, 2, rnti or radio.rnti) + b"\x0f\1" * (radio.rat == "nb-iot")
    signature = b"mac-nr" if radio.five_g else b"mac-lte"
    return radio.recording.add(net.ethernet(net.loopback(PORT, signature + context + timing + b"\1" + pdu)))


class Elements(Mac):
    """Puts the same control elements before each SDU of a direction. `common` is the uplink CCCH's subheader."""

    def __init__(self, direction=None, elements=(), common=None):
        super().__init__()
        self.direction, self.elements, self.common = direction, elements, common

    def record(self, radio, direction, bearer, pdu, crc=True):
        lcid = bearer.drb + 2 + radio.five_g if isinstance(bearer, Bearer) else bearer
        elements = self.elements if direction == self.direction else ()
        if (direction, lcid) == (UL, 0):
            return add(radio, UL, (self.common or (b"\x34" if radio.five_g else b"\0")) + pdu)
        if radio.five_g:
            start = b"".join(bytes([34, id] if id > 63 else [id]) + b"\x7f" * size for id, size in elements)
            return add(radio, direction, start + bytes([lcid, len(pdu)]) + pdu)
        subheaders = bytes(0x20 | id for id, _ in elements) + bytes([lcid] if lcid <= 10 else [16, 0])
        return add(radio, direction, subheaders + b"".join(b"\x7f" * size for _, size in elements) + pdu)


def ue_on(radio, framing):
    return Capture(Carrier(lambda setting: radio(setting, framing))).ue()


@pytest.mark.parametrize("direction", [UL, DL])
@pytest.mark.parametrize(("radio", "table"), [(Lte, LTE), (Nr, NR)], ids=["lte", "nr"])
def test_every_element_of_fixed_size_before_an_sdu(tmcscan, radio, table, direction):
    ue = ue_on(radio, Elements(direction, table[direction].items()))
    assert_faulty(tmcscan, faulty_call(ue))


def test_an_element_that_is_too_short_does_not_pass(tmcscan):
    report = tmcscan.check(good_call(ue_on(Nr, Elements(DL, [(254, 3)]))))
    assert report.verdict == "inconclusive" and report.counts["tmc"] < GOOD_TMC


@pytest.mark.parametrize(
    ("radio", "subheader"),
    [(Nr, "23"), (Nr, "80"), (Nr, "82"), (Nr, "86"), (Lte, "0b"), (NbIot, "0000"), (NbIot, "0d00")],
)
def test_each_lcid_of_the_uplink_ccch(tmcscan, radio, subheader):
    ue = ue_on(radio, Elements(common=bytes.fromhex(subheader)))
    ue.register()
    ue.activate()
    report = tmcscan.check(ue.capture)
    assert (report.findings, report.counts["tmc"]) == ([], 2), report.text
    request = "RRCSetupRequest" if radio is Nr else "RRCConnectionRequest"
    plan = tmcscan.file(f'format = 1\n[[step]]\nmessage = "{request}"', ".toml")
    assert tmcscan.check(ue.capture, "--expect", plan).verdict == "pass"


@pytest.mark.parametrize(("returned", "rules"), [(2, []), (1, ["loopback-missing"])])
def test_a_drb_on_an_extended_lcid(tmcscan, returned, rules):
    ue = ue_on(Lte, Elements())
    ue.prepare()
    ue.link.add_bearers([bearer := Bearer(9, 13)], None)
    ue.bearers.append(bearer)
    ue.close()
    for number in range(2):
        (ue.echo if number < returned else ue.data_dl)(ip_packet(number), drb=9)
    ue.capture.wait(11)
    ue.finish()
    assert tmcscan.check(ue.capture).rules == rules


@pytest.mark.parametrize(("counter", "rules"), [(3, []), (4, ["loopback-mismatch"])])
def test_an_mtch_on_lcid_0(tmcscan, counter, rules):
    ue = Capture("lte-mac").ue()
    ue.prepare("C")
    ue.exchange("0f8002010000")
    for number in range(3):
        ue.rrc.framing.mbms(ue.rrc, 0, ip_packet(number))
    ue.count(counter)
    assert tmcscan.check(ue.capture).rules == rules


@pytest.mark.parametrize(
    ("radio", "rnti", "response"),
    [
        *[(Nr, 0x10B, f"{start}00f800d706460100") for start in ["807f", "41", "42", "7f", "c100f800d706460242"]],
        (Nr, 0x0F, "410000000d064601"),
        (Lte, 2, "41000d400c4601"),
    ],
)
def test_a_random_access_response_under_a_c_rnti(tmcscan, radio, rnti, response):
    ue = ue_on(radio, Elements())
    add(ue.rrc, DL, bytes.fromhex(response), rnti)
    assert_good(tmcscan, good_call(ue))


def test_an_sdu_under_a_low_c_rnti_is_no_random_access_response(tmcscan):
    class LongLengths(Elements):
        def record(self, radio, direction, bearer, pdu, crc=True):
            if (direction, bearer) == (UL, 0):
                return super().record(radio, direction, bearer, pdu)
            return add(radio, direction, bytes([0x40 | bearer]) + len(pdu).to_bytes(2) + pdu + b"\x3f\0")

    ue = ue_on(Nr, LongLengths())
    ue.rrc.rnti = 0x10B
    assert_faulty(tmcscan, faulty_call(ue))


@pytest.mark.parametrize("radio", [Lte, Nr])
@pytest.mark.parametrize("later", [0.001, 0.2, 1])
def test_both_ends_record_the_same_transmissions(tmcscan, radio, later):
    capture = faulty_call(ue_on(radio, Elements()))
    assert_faulty(tmcscan, taps.merged(capture, taps.changed(capture, bytes, later)))
