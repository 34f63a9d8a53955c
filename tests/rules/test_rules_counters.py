"""The packet counters (TS 36.509 5.6)."""

import pytest

from calls import EPS, fires, passes


@pytest.mark.parametrize("mode", [None, "A", "B"])
@fires("counter-without-mode-c", "ss", on=EPS)
def test_counter_in_another_mode(ue, mode):
    ue.prepare("C")
    if mode:
        ue.close(mode)
    return ue.dl("0f89")


@fires("counter-without-mode-c", "ss", on=EPS)
def test_counter_after_open(ue):
    ue.prepare("C")
    ue.close("C")
    ue.count(10)
    ue.open()
    return ue.count(0) - 1


@pytest.mark.parametrize("message", ["0f8c", "0f8e"])
@fires("counter-without-mode-c", "ss", on=["s1ap"])
def test_counter_of_a_later_mode_in_mode_c(ue, message):
    ue.prepare("C")
    ue.close("C")
    return ue.dl(message)


@passes("counter-without-mode-c", on=EPS)
def test_counter_after_idle(ue):
    ue.prepare("C")
    ue.close("C")
    ue.idle()
    ue.count(0)


@fires("counter-decreased", "ue", on=EPS)
def test_counter_that_restarts_in_idle(ue):
    ue.prepare("C")
    ue.close("C")
    ue.count(100)
    ue.idle()
    frame = ue.count(99)
    ue.count(99)
    return frame


@pytest.mark.parametrize("values", [(0, 0, 1), (2**32 - 5, 7)], ids=["stands-still", "wraps"])
@passes("counter-decreased", on=["s1ap"])
def test_counter_that_does_not_fall(ue, values):
    ue.prepare("C")
    ue.close("C")
    for value in values:
        ue.count(value)


@passes("counter-decreased", on=EPS)
def test_close_zeroes_the_counter(ue):
    ue.prepare("C")
    ue.close("C")
    ue.count(100)
    ue.open()
    ue.close("C")
    ue.count(3)
