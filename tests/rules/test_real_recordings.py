"""The recordings of captures/real. Their data is legible only under the right user-plane key, KeNB* and NH."""

import pytest

from conftest import ROOT

RECORDINGS = {
    "loop-b": (8, []),
    "loop-b-handovers": (6, []),
    "loop-b-idle": (3, []),
    "loop-b-delayed-again": (4, ["loopback-delayed-again"]),
}


@pytest.mark.parametrize("name", RECORDINGS)
def test_every_packet_is_returned(tmcscan, name):
    report = tmcscan.check(ROOT / f"captures/real/{name}.pcap")
    (loop,) = report.json["loops"]
    assert (loop["outcomes"]["returned"], report.rules) == RECORDINGS[name]
    assert (report.verdict, loop["packets_sent"]) == ("pass", loop["packets_returned"])
