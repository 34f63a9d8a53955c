"""The test functions of a UE. Each procedure gives the frame of its request."""

from collections.abc import Mapping

from . import tmc
from .link import DL, UL
from .nas import octets
from .subscriber import Subscriber


class Ue(Subscriber):
    def exchange(self, request: str | bytes) -> int:
        """A request, and the empty answer whose type is one more."""
        frame = self.dl(request)
        self.ul(octets("0f", octets(request)[1] + 1))
        return frame

    def activate(self, mode: str = "A") -> int:
        return self.exchange(tmc.activate(mode))

    def deactivate(self) -> int:
        return self.exchange("0f86")

    def close(self, mode: str = "A", sizes: Mapping[int, int] | None = None, delay: int = 0) -> int:
        """`sizes` has uplink SDU sizes in bits by DRB, for mode A. `delay` is mode B's, in seconds."""
        mode_a = tmc.close_a((sizes or {}).items(), nr=self.link.five_g)
        return self.exchange({"A": mode_a, "B": tmc.close_b(delay), "C": tmc.close_c()}[mode])

    def open(self) -> int:
        return self.exchange("0f82")

    def count(self, value: int) -> int:
        """Gives the frame of the answer, which holds the MBMS packet counter."""
        self.dl("0f89")
        return self.ul(tmc.counter(value))

    def lock(self, function: int = 3) -> int:
        return self.exchange(octets("0fa0", function))

    def unlock(self) -> int:
        return self.exchange("0fa2")

    def rsrpb(self, meas_object: int = 1, reports: int = 1, interval: float = 0.64) -> int:
        frame = self.dl(octets("0fa4", meas_object))
        for number in range(reports):
            if number:
                self.capture.wait(interval - self.capture.step)
            self.ul(tmc.rsrpb_report(72 + number * 5 % 9 - number // 4, 66 + number * 3 % 7, ssb=number // 12))
        return frame

    def data_dl(self, sdu: bytes, drb: int = 1) -> int:
        return self.link.data(DL, self.bearer(drb), sdu)

    def data_ul(self, sdu: bytes, drb: int = 1) -> int:
        return self.link.data(UL, self.bearer(drb), sdu)

    def echo(self, sdu: bytes, drb: int = 1) -> int:
        frame = self.data_dl(sdu, drb)
        self.data_ul(sdu, drb)
        return frame

    def prepare(self, mode: str = "A") -> int:
        """All that comes before CLOSE UE TEST LOOP: registration, test mode and a bearer."""
        frame = self.register()
        self.activate(mode)
        self.establish()
        return frame

    def finish(self) -> int:
        """Opens the loop, leaves test mode and releases the connection."""
        frame = self.open()
        self.deactivate()
        self.release()
        return frame

    def run_loop(self, mode: str = "A") -> int:
        """A whole passing run."""
        frame = self.prepare(mode)
        self.close(mode)
        self.finish()
        return frame
