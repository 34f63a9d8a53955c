"""Downlink RLC PDUs one by one, for an SS that writes its headers itself (TS 36.322 6.2.1, TS 38.322 6.2.2)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from .layer2 import Mac, Rlc, is_nr, mode
from .link import DL, UL, Bearer
from .pdcp import data_pdu
from .ue import Ue


@dataclass(frozen=True)
class Part:
    """The octets of a PDCP PDU from `start` to `end`."""

    count: int
    pdu: bytes
    start: int
    end: int

    @property
    def octets(self) -> bytes:
        return self.pdu[self.start : self.end]


@dataclass(frozen=True)
class Pdu:
    """An RLC PDU, or in LTE a segment of one from `offset`. NR's has one part."""

    number: int
    parts: tuple[Part, ...]
    offset: int = 0
    is_last: bool = True

    def __len__(self) -> int:
        return sum(part.end - part.start for part in self.parts)

    def cut(self, at: int) -> tuple["Pdu", "Pdu"]:
        """LTE's re-segmentation, after `at` octets."""
        head, tail, left = [], [], at
        for part in self.parts:
            middle = min(part.start + max(left, 0), part.end)
            head += [replace(part, end=middle)] * (middle > part.start)
            tail += [replace(part, start=middle)] * (middle < part.end)
            left -= part.end - part.start
        first = Pdu(self.number, tuple(head), self.offset, False)
        return first, Pdu(self.number, tuple(tail), self.offset + at, self.is_last)


def packed(fields: Sequence[tuple[int, int]]) -> bytes:
    """Values and their widths, padded to an octet."""
    bits = "".join(f"{value % (1 << width):0{width}b}" for value, width in fields if width)
    return int(bits.ljust(-(-len(bits) // 8) * 8, "0"), 2).to_bytes(-(-len(bits) // 8))


class Sender:
    """The SS's side of one DRB's downlink."""

    def __init__(self, ue: Ue, drb: int = 1) -> None:
        self.ue, self.bearer = ue, ue.bearer(drb)
        self.nr = is_nr(ue.rrc, self.bearer)
        self.acknowledged, self.bits = mode(self.nr, self.bearer)
        self.number = 0

    def whole(self, sdu: bytes) -> Part:
        """The next PDCP PDU."""
        count = self.ue.rrc.counts.get((DL, self.bearer), 0)
        pdu = data_pdu(self.ue.rrc, DL, self.bearer, sdu)
        return Part(count, pdu, 0, len(pdu))

    def pdus(self, parts: Sequence[Part], size: int = 9000) -> list[Pdu]:
        """They are cut to `size` octets, and in LTE concatenated up to it."""
        pdus: list[Pdu] = []
        if self.nr:
            for part in parts:
                starts = range(0, part.end, size)
                pdus += [Pdu(self.number, (replace(part, start=at, end=min(at + size, part.end)),)) for at in starts]
                self.number += self.acknowledged or len(starts) > 1
            return pdus
        rest = Pdu(0, tuple(parts))
        while len(rest):
            first, rest = rest.cut(size)
            pdus.append(Pdu(self.number, first.parts))
            self.number += 1
        return pdus

    def encode(self, pdu: Pdu, invalid: bool = False) -> bytes:
        """An `invalid` LTE PDU has a length indicator that goes past its data."""
        first, last = pdu.parts[0], pdu.parts[-1]
        position, number = ((first.start > 0) << 1 | (last.end < len(last.pdu)), 2), (pdu.number, self.bits)
        if self.nr:
            reserved = (0, 2 * (self.bits == 18 or not self.acknowledged))
            fields = [(2, 2 * self.acknowledged), position, reserved, number, (first.start, 16 * (first.start > 0))]
            return (packed(fields) if self.acknowledged or position[0] else b"\0") + first.octets
        lengths = [len(pdu) + 1] if invalid else [len(part.octets) for part in pdu.parts[:-1]]
        is_segment = pdu.offset > 0 or not pdu.is_last
        fields = [(self.acknowledged << 2 | is_segment << 1, 3), position, (bool(lengths), 1), number]
        fields += [(pdu.is_last, 1), (pdu.offset, 15)] * is_segment
        for place, length in enumerate(lengths, 1):
            fields += [(place < len(lengths), 1), (length, 11)]
        return packed(fields) + b"".join(part.octets for part in pdu.parts)

    def record(self, direction: int, octets: bytes, route: int | Bearer | None = None) -> int:
        """`route` is a logical channel other than the bearer's."""
        framing = self.ue.rrc.framing
        assert isinstance(framing, Rlc), "this carrier has no RLC"
        return framing.record(self.ue.rrc, direction, route or self.bearer, octets)

    def send(self, pdu: Pdu, invalid: bool = False) -> int:
        return self.record(DL, self.encode(pdu, invalid))

    def send_sdu(self, sdu: bytes) -> int:
        (pdu,) = self.pdus([self.whole(sdu)])
        return self.send(pdu)

    def spoil_crc(self, pdu: Pdu) -> int:
        framing = self.ue.rrc.framing
        assert isinstance(framing, Mac), "this carrier has no MAC"
        return framing.record(self.ue.rrc, DL, self.bearer, self.encode(pdu), crc=False)

    def status(self, ack: int, nacks: Sequence[int] = ()) -> int:
        """The UE's STATUS PDU."""
        pad = -(5 + self.bits) % 8 if self.nr else 0
        fields = [(0, 4), (ack, self.bits), (bool(nacks), 1), (0, pad)]
        for place, number in enumerate(nacks, 1):
            fields += [(number, self.bits), (place < len(nacks), 1), (0, (-(1 + self.bits) % 8) if self.nr else 1)]
        return self.record(UL, packed(fields))
