"""Two calls whose verdicts are known, for the tests of how a call can be recorded."""

from builder import Ue, ip_packet
from builder.recording import Recording
from conftest import Argument, Report, Tmcscan

GOOD_TMC = 8
FAULTS = [("open-without-loop", "ss"), ("sdu-size-unaligned", "ss"), ("unsolicited-response", "ue")]


def good_call(ue: Ue) -> Recording:
    ue.prepare()
    ue.idle()
    ue.close()
    ue.finish()
    return ue.capture


def faulty_call(ue: Ue) -> Recording:
    ue.prepare()
    ue.open()
    ue.close(sizes={1: 1001})
    ue.open()
    ue.ul("0f83")
    ue.deactivate()
    ue.release()
    return ue.capture


def loop_call(ue: Ue, returned: int = 3, pause: float = 0) -> Recording:
    """Three equal packets in mode B, of which the UE returns some. `pause` comes before the loop."""
    ue.prepare("B")
    ue.capture.wait(pause)
    ue.close("B")
    for number in range(3):
        (ue.echo if number < returned else ue.data_dl)(ip_packet(1))
    ue.capture.wait(0 if returned == 3 else 11)
    ue.finish()
    return ue.capture


def assert_good(tmcscan: Tmcscan, capture: Argument, *options: Argument, keys: str | None = None) -> Report:
    report = tmcscan.check(capture, *options, keys=keys)
    assert (report.verdict, report.findings, report.counts["tmc"]) == ("pass", [], GOOD_TMC), report.text
    return report


def assert_faulty(tmcscan: Tmcscan, capture: Argument) -> None:
    report = tmcscan.check(capture)
    assert (sorted((rule, side) for rule, _, side in report.findings), report.counts["tmc"]) == (FAULTS, 11), (
        report.text
    )


def assert_unjudged(tmcscan: Tmcscan, capture: Argument, says: str = "") -> None:
    report = tmcscan.check(capture)
    assert (report.verdict, report.accusations) == ("inconclusive", []), report.text
    assert says in report.text


def returned(report: Report) -> int:
    return sum(loop["packets_returned"] for loop in report.json["loops"])
