"""Decorators that make a test of a call: a function that plays it on the `ue` it is given.

    @fires("open-without-loop", "ss")
    def test_open_before_close(ue):
        ue.prepare()
        return ue.open()

The call runs once on each carrier of `on`. `flags` go to `check`, and other keywords to `Capture.ue`.
"""

import inspect
from collections.abc import Callable, Sequence
from typing import Any, Unpack

import pytest

from builder import Capture
from builder.capture import UeOptions
from conftest import Report, Tmcscan

EPS = ("s1ap", "lte-rrc")
FIVE_GS = ("ngap", "nr-rrc")
CORE = ("s1ap", "ngap")
RRC = ("lte-rrc", "nr-rrc")
PDCP = ("lte-pdcp", "nr-pdcp")
# Each system, and each side of the base station.
BOTH_SYSTEMS = ("s1ap", "nr-rrc")

# The rules that some test fires, and those that some test comes close to.
FIRED: set[str] = set()
APPROACHED: set[str] = set()

Call = Callable[..., Any]
Decorator = Callable[[Call], Call]


def _test(judge: Callable[[Report, Any], None], on: Sequence[str], flags: Sequence[str], ue: UeOptions) -> Decorator:
    def decorate(call: Call) -> Call:
        def test(tmcscan: Tmcscan, carrier: str, **parameters: Any) -> None:
            capture = Capture(carrier)
            result = call(capture.ue(**ue), **parameters)
            judge(tmcscan.check(capture, *flags), result)

        names = ["tmcscan", "carrier", *list(inspect.signature(call).parameters)[1:]]
        signature = inspect.Signature([inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY) for name in names])
        test.__dict__.update(__signature__=signature, __wrapped__=call)
        marked: Call = pytest.mark.parametrize("carrier", on)(test)
        return marked

    return decorate


def fires(
    rule: str, side: str, on: Sequence[str] = (*CORE, *RRC), flags: Sequence[str] = (), **ue: Unpack[UeOptions]
) -> Decorator:
    """The call has this one finding, on the frame that it returns. Other rules' notes do not count."""
    FIRED.add(rule)

    def judge(report: Report, frame: int | None) -> None:
        findings = [f for f in report.json["findings"] if f["severity"] != "note" or f["rule"] == rule]
        assert [(f["rule"], f["frame"], f["side"]) for f in findings] == [(rule, frame, side)], report.text
        (finding,) = findings
        assert report.verdict == {"error": "fail", "inconclusive": "inconclusive"}.get(finding["severity"], "pass")
        assert finding["clause"].startswith("TS ") and finding["message"]
        assert finding["ue"] or side == "capture"

    return _test(judge, on, flags, ue)


def passes(
    near: str | None = None, on: Sequence[str] = (*CORE, *RRC), flags: Sequence[str] = (), **ue: Unpack[UeOptions]
) -> Decorator:
    """The call passes with no warning. `near` is the rule at whose boundary it stands."""
    APPROACHED.update([near] if near else [])

    def judge(report: Report, _: object) -> None:
        assert (report.verdict, report.findings) == ("pass", []), report.text
        assert near not in report.notes, report.text

    return _test(judge, on, flags, ue)


def blames_nobody(on: Sequence[str] = (*CORE, *RRC), **ue: Unpack[UeOptions]) -> Decorator:
    """The capture may fall short, but neither side is accused."""

    def judge(report: Report, _: object) -> None:
        assert report.accusations == [], report.text

    return _test(judge, on, (), ue)
