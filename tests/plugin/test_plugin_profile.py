"""The profile named TMC."""

import shutil

import pytest

from builder import Capture
from conftest import ROOT

pytest_plugins = ["wireshark"]

ETHERNET_AND_IP, UDP = 34, 8


@pytest.fixture
def profile(wireshark):
    shutil.copytree(ROOT / "analyzer/wireshark-profile", wireshark.home / ".config/wireshark/profiles/TMC")
    return wireshark


def reframed(carrier, link_type):
    """srsRAN's 149 starts at the UDP header, and its 147 and 157 after the signature."""
    capture = Capture(carrier)
    capture.ue().run_loop()
    cut = {149: ETHERNET_AND_IP, 147: ETHERNET_AND_IP + UDP + 7, 157: ETHERNET_AND_IP + UDP + 6}.get(link_type, 0)
    for frame in capture.frames:
        frame.data = frame.data[cut:]
    capture.link_type = link_type
    return capture


@pytest.mark.parametrize(
    ("carrier", "link_type", "protocol"),
    [(f"{rat}-{layer}", 1, f"{layer}-{rat}") for rat in ("lte", "nr") for layer in ("mac", "rlc", "pdcp")]
    + [("lte-mac", 149, "mac-lte"), ("nr-mac", 149, "mac-nr"), ("lte-mac", 147, "mac-lte"), ("nr-mac", 157, "mac-nr")]
    + [("eps-nas", 148, "nas-eps"), ("5gs-nas", 151, "nas-5gs")],
)
def test_wiresharks_own_dissectors_read_the_framings(profile, carrier, link_type, protocol):
    capture = reframed(carrier, link_type)
    rows = profile.fields(capture, [protocol, "pktap", "tmc.type"], "-C", "TMC")
    assert [number for number, row in rows.items() if protocol in row and "pktap" not in row] == list(
        range(1, capture.last + 1)
    )
    assert [number for number, row in rows.items() if "tmc.type" in row] == [frame for frame, _ in capture.tmc()]


def test_ciphertext_is_never_malformed_and_null_ciphered_nas_is_still_read(profile):
    capture = Capture("s1ap")
    ue = capture.ue()
    ue.prepare()
    for _ in range(100):
        ue.activate()
    accept = capture.ue(ciphering=0)
    accept.register()
    frame = accept.accept()
    assert "Malformed" in profile.tshark("-r", capture)
    assert "Malformed" not in profile.tshark("-C", "TMC", "-r", capture)
    assert len(profile.fields(capture, ["3gpp.tmsi"], "-C", "TMC")[frame]["3gpp.tmsi"]) == 1


def test_the_columns(profile):
    capture = Capture("lte-mac")
    ue = capture.ue()
    ue.prepare()
    capture.next_at(0.123456, after=ue.dl("0f86"))
    ue.ul("0f87")
    assert profile.tshark("-C", "TMC", "-r", capture).splitlines()[-1].split()[2:6] == ["1", "ul", "TMC", "123.5"]
