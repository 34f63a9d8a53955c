"""Synthetic captures for the tests of reports."""

from collections.abc import Collection

from builder import Capture


def campaign(runs: int, faulty: Collection[int] = (), carrier: str = "lte-pdcp") -> Capture:
    """Test cases that each loop three SDUs and switch off. In a `faulty` one, the UE changes an SDU."""
    capture = Capture(carrier)
    ue = capture.ue()
    for run in range(1, runs + 1):
        ue.prepare()
        ue.close()
        for number in range(3):
            sdu = bytes([number]) * 40
            ue.data_dl(sdu)
            ue.data_ul(sdu[:-1] + b"\xff" if run in faulty and number == 1 else sdu)
        ue.switch_off()
        capture.wait(20)
    return capture


def mixed_loop() -> Capture:
    """One loop in which 4 SDUs are returned, 3 excused, 1 faulty and 2 unjudged."""
    capture = Capture("lte-pdcp")
    ue = capture.ue()
    ue.prepare()
    ue.add_bearer()
    ue.close(sizes={2: 0})
    for number in range(5):
        sdu = bytes([number]) * 40
        ue.data_dl(sdu)
        ue.data_ul(sdu[:-1] + b"\xff" if number == 2 else sdu)
    for _ in range(3):
        ue.data_dl(bytes(40), drb=2)
    capture.wait(20)
    # The capture ends before these are due.
    for _ in range(2):
        ue.data_dl(bytes(40))
    return capture
