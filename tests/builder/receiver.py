"""A conforming UE's RLC and PDCP receiver for one DRB, as the specifications word it. Times are in milliseconds.

It takes PDUs as `rlc_pdus` describes them, with numbers that do not wrap, and gives the COUNTs that it delivers.
"""

from collections.abc import Callable

from .rlc_pdus import Part, Pdu


class Timer:
    def __init__(self, length: int, on_expiry: Callable[[int], None]) -> None:
        self.length, self.on_expiry = length, on_expiry
        self.end: int | None = None
        self.trigger = 0

    def start(self, now: int, trigger: int) -> None:
        if self.end is None:
            self.end, self.trigger = now + self.length, trigger


def covers(parts: list[Part], start: int = 0) -> int:
    """How far the parts of one PDCP PDU reach with no hole."""
    for part in sorted(parts, key=lambda part: part.start):
        start = max(start, part.end) if part.start <= start else start
    return start


class Receiver:
    """`forged` has the COUNTs whose MAC-I is wrong."""

    def __init__(self, nr: bool, acknowledged: bool, window: int, reordering: int) -> None:
        self.nr, self.acknowledged, self.window = nr, acknowledged, window
        self.delivered: list[int] = []
        self.forged: set[int] = set()
        self.rlc_timer = Timer(reordering, self._rlc_expiry)
        self.pdcp_timer = Timer(reordering, self._pdcp_expiry)
        self.low = self.high = self._due = 0
        self._pdus: dict[int, list[Pdu]] = {}
        self._parts: dict[int, list[Part]] = {}
        self._done: set[int] = set()
        self._stored: set[int] = set()

    @property
    def expiries(self) -> list[int]:
        return [timer.end for timer in (self.rlc_timer, self.pdcp_timer) if timer.end is not None]

    def advance(self, now: int) -> None:
        while self.expiries and (end := min(self.expiries)) <= now:
            timer = self.rlc_timer if self.rlc_timer.end == end else self.pdcp_timer
            timer.end = None
            timer.on_expiry(end)

    def is_whole(self, number: int) -> bool:
        pdus = self._pdus.get(number, [])
        if self.nr:
            return bool(pdus) and covers([pdu.parts[0] for pdu in pdus]) == len(pdus[0].parts[0].pdu)
        return any(pdu.is_last for pdu in self._in_sequence(number))

    def _in_sequence(self, number: int) -> list[Pdu]:
        reach, pdus = 0, []
        for pdu in sorted(self._pdus.get(number, []), key=lambda pdu: pdu.offset):
            if pdu.offset <= reach:
                reach = max(reach, pdu.offset + len(pdu))
                pdus.append(pdu)
        return pdus

    def receive(self, pdu: Pdu, now: int) -> None:
        first = pdu.parts[0]
        if self.nr and not self.acknowledged and first.end - first.start == len(first.pdu):
            return self._pdcp(first.count, now)
        is_outside = self.acknowledged and pdu.number >= self.low + self.window
        if pdu.number < self.low or is_outside or self.is_whole(pdu.number):
            return None
        self._pdus.setdefault(pdu.number, []).append(pdu)
        self.high = max(self.high, pdu.number + 1)
        if self.nr and self.is_whole(pdu.number):
            self._pdcp(first.count, now)
        return self._pass(self.low, now)

    def _pass(self, number: int, now: int) -> None:
        while self.low < number or self.is_whole(self.low):
            self._reassemble(self.low, now)
            self.low += 1
        self._reassemble(self.low, now)
        if self.rlc_timer.trigger <= self.low:
            self.rlc_timer.end = None
        parts = [pdu.parts[0] for pdu in self._pdus.get(self.low, [])]
        has_hole = self.nr and any(part.start > covers(parts) for part in parts)
        if not self.acknowledged and (self.high > self.low + self.nr or has_hole):
            self.rlc_timer.start(now, self.high)

    def _rlc_expiry(self, now: int) -> None:
        self._pass(self.rlc_timer.trigger, now)

    def _reassemble(self, number: int, now: int) -> None:
        """LTE delivers in sequence."""
        for part in (part for pdu in self._in_sequence(number) for part in pdu.parts if not self.nr):
            self._parts.setdefault(part.count, []).append(part)
            if covers(self._parts[part.count]) == len(part.pdu) and part.count not in self._done:
                self._done.add(part.count)
                self._pdcp(part.count, now)

    def _pdcp(self, count: int, now: int) -> None:
        if not self.nr:
            self.delivered.append(count)
        elif count >= self._due and count not in self.forged:
            self._stored.add(count)
            self._deliver(self._due, now)

    def _deliver(self, end: int, now: int) -> None:
        while self._due < end or self._due in self._stored:
            self.delivered += [self._due] * (self._due in self._stored)
            self._stored.discard(self._due)
            self._due += 1
        if self.pdcp_timer.trigger <= self._due:
            self.pdcp_timer.end = None
        if self._stored:
            self.pdcp_timer.start(now, max(self._stored) + 1)

    def _pdcp_expiry(self, now: int) -> None:
        self._deliver(self.pdcp_timer.trigger, now)

    def reestablish(self) -> None:
        """At a handover, once no timer runs. Only acknowledged mode keeps its COUNT."""
        self.low = self.high = self.rlc_timer.trigger = 0
        self._pdus, self._parts, self._done = {}, {}, set()
        if not self.acknowledged:
            self._due, self.forged = 0, set()
