"""Mode B chooses the uplink bearer by filters (TS 36.509 5.4.4.2, TS 24.008 10.5.6.12, TS 24.501 9.11.4.13)."""

import struct
from ipaddress import IPv6Address

import pytest

from builder import DL, UL, Capture, ip_packet, net
from builder.nas import lv, octets
from calls import fires, passes

UE, SERVER = "10.45.0.2", "192.0.2.1"


def v4(protocol=17, local=UE, remote=SERVER, ports=(5000, 6000), tos=0, spi=None):
    """As the uplink filters see it: from the local address and port to the remote ones."""
    payload = net.udp(*ports, b"data") if spi is None else struct.pack(">II", spi, 1)
    packet = bytearray(net.ipv4(local, remote, protocol, payload.ljust(20, b"\0")))
    packet[1], packet[10:12] = tos, b"\0\0"
    total = sum(struct.unpack(">10H", packet[:20]))
    packet[10:12] = (~(total % 0xFFFF) & 0xFFFF).to_bytes(2)
    return bytes(packet)


def v6(remote="2001:db8::1", label=0, traffic_class=0):
    payload = net.udp(5000, 6000, b"data")
    start = struct.pack(">IHBB", 6 << 28 | traffic_class << 20 | label, len(payload), 17, 64)
    return start + IPv6Address("2001:db8:1::2").packed + IPv6Address(remote).packed + payload


def tft(components, precedence=1, direction=3, operation=1):
    return octets(operation << 5 | 1, direction << 4 | 1, precedence, lv(octets(components)))


PREFIX = IPv6Address("2001:db8::").packed.hex()
# A filter's components, a packet that they take, and one that they just do not.
COMPONENTS = {
    "remote address": ("10 c0000200 ffffff00", v4(), v4(remote="192.0.3.1")),
    "local address": ("11 0a2d0002 ffffffff", v4(), v4(local="10.45.0.3")),
    "protocol": ("30 11", v4(), v4(protocol=6)),
    "local port": ("40 1388", v4(), v4(ports=(5001, 5000))),
    "local ports": ("41 1387 1388", v4(), v4(ports=(5001, 5000))),
    "remote port": ("50 1770", v4(), v4(ports=(6000, 6001))),
    "remote ports": ("51 1770 1771", v4(), v4(ports=(6000, 5999))),
    "security parameter index": ("60 00000102", v4(50, spi=0x102), v4(50, spi=0x103)),
    "type of service": ("70 a8 fc", v4(tos=0xA9), v4(tos=0xAC)),
    "all must hold": ("30 11 50 1770", v4(), v4(protocol=6)),
    "IPv6 mask": ("20" + PREFIX + "ff" * 6 + "00" * 10, v6(), v6("2001:db8:2::1")),
    "IPv6 prefix": ("21" + PREFIX + "30", v6(), v6("2001:db8:2::1")),
    "flow label": ("80 000005", v6(label=5), v6(label=6)),
    "traffic class": ("70 b0 fc", v6(traffic_class=0xB0), v6(traffic_class=0xB4)),
}


def closed(*tfts, carrier="lte-pdcp"):
    ue = Capture(carrier).ue()
    ue.dual_stack = True
    ue.prepare("B")
    for template in tfts:
        ue.add_bearer(template)
    ue.close("B")
    return ue


def judge(tmcscan, ue, *routes):
    """Each route is a packet and the DRB that it comes back on, if it does. Gives the rules that fire."""
    for packet, drb in routes:
        ue.data_dl(packet)
        if drb:
            ue.data_ul(packet, drb)
    ue.capture.wait(11)
    ue.finish()
    return tmcscan.check(ue.capture).rules


@pytest.mark.parametrize("components, taken, left", COMPONENTS.values(), ids=COMPONENTS)
def test_each_component_of_a_filter(tmcscan, components, taken, left):
    assert judge(tmcscan, closed(tft(components)), (taken, 2), (left, 1)) == []
    assert judge(tmcscan, closed(tft(components)), (taken, 1), (left, 2)) == ["loopback-mismatch"] * 2


@pytest.mark.parametrize("carrier", ["lte-pdcp", "s1ap"])
@pytest.mark.parametrize("precedences, winner", [((1, 2), 2), ((2, 1), 3)])
def test_the_lowest_precedence_value_wins(tmcscan, carrier, precedences, winner):
    tfts = [tft("3011", precedence) for precedence in precedences]
    assert judge(tmcscan, closed(*tfts, carrier=carrier), (v4(), winner)) == []
    assert judge(tmcscan, closed(*tfts, carrier=carrier), (v4(), 5 - winner)) == ["loopback-mismatch"]


def test_a_downlink_filter_does_not_route(tmcscan):
    template = octets("22", "11 01 02 3011", "22 02 02 3006")
    assert judge(tmcscan, closed(template), (v4(), 1), (v4(protocol=6), 2)) == []


def modify(ue, ebi, template):
    ue.dl(octets(ebi << 4 | 2, "00c9 36", lv(template)))
    ue.ul(octets(ebi << 4 | 2, "00ca"))
    ue.capture.wait(2)


def test_filters_change_while_the_loop_is_closed(tmcscan):
    def run(drb):
        ue = closed(tft("3006"))
        ue.echo(v4())
        ue.capture.wait(2)
        modify(ue, 6, tft("3011", operation=4))
        return judge(tmcscan, ue, (v4(ports=(1, 2)), drb))

    assert (run(2), run(1)) == ([], ["loopback-mismatch"])


def test_a_packet_that_matches_no_filter_is_dropped(tmcscan):
    def run(*routes):
        ue = closed(tft("3006"))
        modify(ue, 5, tft("3011", precedence=9))
        return judge(tmcscan, ue, *routes)

    other = v4(50, spi=1)
    assert run((v4(), 1), (other, None)) == []
    assert run((v4(), 1), (other, 1)) == ["loopback-unexpected"]
    assert run((v4(), None), (v4(protocol=6), 2)) == ["loopback-missing"]


@pytest.mark.parametrize("drb, rules", [(2, []), (1, ["loopback-mismatch"])])
def test_a_qos_rule_picks_the_flow_and_sdap_its_bearer(tmcscan, drb, rules):
    ue = Capture("nr-pdcp").ue()
    ue.prepare("B")
    ue.add_bearer(qfi=2)
    rule = octets("02", lv(octets("21 31 02 3006 10 02"), 2))
    ue.send(DL, ue.nas.transport(DL, 1, "00cb 7a" + lv(rule, 2).hex()))
    ue.send(UL, ue.nas.transport(UL, 1, "00cc"))
    ue.close("B")
    ue.capture.wait(2)
    assert judge(tmcscan, ue, (v4(), 1), (v4(protocol=6), drb)) == rules


@fires("non-ip-sdu", "ss", on=["lte-pdcp", "nr-pdcp"])
def test_an_sdu_that_is_no_ip_packet_need_not_come_back(ue):
    ue.prepare("B")
    ue.close("B")
    ue.echo(ip_packet(1))
    frame = ue.data_dl(bytes(range(30)))
    ue.capture.wait(11)
    ue.finish()
    return frame


@passes("non-ip-sdu", on=["lte-pdcp", "nr-pdcp"])
def test_mode_a_takes_any_octets(ue):
    ue.prepare()
    ue.close()
    ue.echo(bytes(range(30)))
    ue.finish()
