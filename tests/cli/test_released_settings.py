"""A tmcscan.toml that was written for the first release keeps its meaning."""

from builder import Capture, samples
from conftest import ROOT

SETTINGS = ("--config", ROOT / "tests/released/tmcscan.toml")


def test_every_setting_takes_effect(tmcscan):
    capture = Capture("ngap")
    ue = capture.ue(usim=samples.LAB_USIM)
    ue.register()
    ue.deactivate()
    ue.activate("C")
    ue.dl("0f8400")
    capture.wait(1)
    ue.ul("0f8500")
    ue.activate()
    severities = {f["rule"]: f["severity"] for f in tmcscan.check(capture, *SETTINGS).json["findings"]}
    assert severities.items() >= {
        ("deactivate-without-test-mode", "error"),
        ("mode-not-in-5gs", "error"),
        ("missing-response", "error"),
        ("trailing-octets", "note"),
        ("left-in-test-mode", "warning"),
    }
