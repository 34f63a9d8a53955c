"""RLC (TS 36.322, TS 38.322) and MAC (TS 36.321, TS 38.321), in Wireshark's framings over UDP."""

import struct
from collections.abc import Iterator

from . import net
from .link import DL, UL, Bearer
from .pdcp import PORT, Pdcp
from .radio import Radio, Rrc


def is_nr(radio: Radio, bearer: int | Bearer) -> bool:
    return radio.five_g or (isinstance(bearer, Bearer) and bearer.secondary)


def mode(nr: bool, bearer: int | Bearer) -> tuple[bool, int]:
    """Whether the RLC bearer is acknowledged, and its sequence number's length, as RRC configures them."""
    if not isinstance(bearer, Bearer):
        return True, 12 if nr else 10
    return bearer.acknowledged, (bearer.sn_bits if bearer.acknowledged else 12) if nr else 10


class Rlc(Pdcp):
    """`segment` is the most octets of an SDU in one PDU. `carry` gives the frame of the last."""

    def __init__(self, segment: int = 9000) -> None:
        self.segment = segment
        self._numbers: dict[tuple[int, int, int | Bearer], int] = {}

    def signalling(self, radio: Radio, message: Rrc) -> int:
        if message.srb == 0:
            self._numbers = {}
        return super().signalling(radio, message)

    def _number(self, radio: Radio, direction: int, bearer: int | Bearer, step: int = 1) -> int:
        """A new C-RNTI comes with new RLC entities."""
        key = (radio.rnti, direction, bearer)
        self._numbers[key] = self._numbers.get(key, 0) + step
        return (self._numbers[key] - step) % (1 << mode(is_nr(radio, bearer), bearer)[1])

    def _pdus(self, radio: Radio, direction: int, bearer: int | Bearer, sdu: bytes) -> Iterator[bytes]:
        nr = is_nr(radio, bearer)
        acknowledged, bits = mode(nr, bearer)
        for at in range(0, len(sdu), self.segment):
            part, last = sdu[at : at + self.segment], at + self.segment >= len(sdu)
            position = (at > 0) << 1 | (not last)
            if not nr:
                yield (acknowledged << 15 | position << 11 | self._number(radio, direction, bearer)).to_bytes(2) + part
            elif not acknowledged and position == 0:
                yield b"\0" + part
            else:
                width, number = 3 if bits == 18 else 2, self._number(radio, direction, bearer, last)
                first = 0x80 | position << 4 if acknowledged else position << 6
                yield (first << 8 * (width - 1) | number).to_bytes(width) + (at.to_bytes(2) if at else b"") + part

    def status(self, radio: Radio, direction: int, bearer: int | Bearer) -> int:
        """A STATUS PDU, which acknowledges all that was sent the other way."""
        bits = mode(is_nr(radio, bearer), bearer)[1]
        width = 2 if bits == 10 else 3
        ack = self._number(radio, 1 - direction, bearer, 0)
        return self.record(radio, direction, bearer, (ack << 8 * width - 4 - bits).to_bytes(width))

    def carry(self, radio: Radio, direction: int, bearer: int | Bearer, pdu: bytes) -> int:
        for part in [pdu] if bearer == 0 else self._pdus(radio, direction, bearer, pdu):
            self.record(radio, direction, bearer, part)
        return radio.recording.last

    def record(self, radio: Radio, direction: int, bearer: int | Bearer, pdu: bytes) -> int:
        nr, ue = is_nr(radio, bearer), radio.setting.number
        acknowledged, bits = mode(nr, bearer)
        kind, identity = (5, bearer.drb) if isinstance(bearer, Bearer) else (4 if bearer else 1, bearer)
        rlc_mode = 1 if bearer == 0 else 4 if acknowledged else 2
        if nr:
            fields = (rlc_mode, bits * (bearer != 0), 2, direction, 3, ue, 4, kind, 5, identity)
            context = b"rlc-nr" + struct.pack(">5BH4B", *fields)
        else:
            context = b"rlc-lte" + struct.pack(">6BHBHBH", rlc_mode, 2, bits, 3, direction, 5, ue, 6, kind, 7, identity)
        return _add(radio, context, pdu)


def _add(radio: Radio, context: bytes, pdu: bytes) -> int:
    return radio.recording.add(net.ethernet(net.loopback(PORT, context + b"\1" + pdu)))


class Mac(Rlc):
    """Each PDU has a control element and padding beside its SDU."""

    def record(self, radio: Radio, direction: int, bearer: int | Bearer, pdu: bytes, crc: bool = True) -> int:
        nr = is_nr(radio, bearer)
        lcid = bearer.drb + 2 + nr if isinstance(bearer, Bearer) else bearer
        rnti = radio.rnti + (0x1000 if nr and not radio.five_g else 0)
        context = struct.pack(">4BHBH", 1, direction, 3, 2, rnti, 3, radio.setting.number)
        if not nr:
            length = len(pdu).to_bytes(1) if len(pdu) < 128 else (0x8000 | len(pdu)).to_bytes(2)
            # A timing advance command or a short BSR, which have the same LCID.
            body = b"\x3d" + bytes([0x20 | lcid]) + length + b"\x1f" + b"\x1f" + pdu + bytes(3)
            return _add(radio, b"mac-lte" + context + bytes([7, crc]), body)
        if (direction, lcid) == (UL, 0):
            sdu = b"\x34" + pdu
        else:
            sdu = (bytes([lcid, len(pdu)]) if len(pdu) < 256 else bytes([0x40 | lcid]) + len(pdu).to_bytes(2)) + pdu
        element = b"\x3d\x1f"
        return _add(radio, b"mac-nr" + context, (element + sdu if direction == DL else sdu + element) + b"\x3f\0\0")

    def mbms(self, radio: Radio, lcid: int, packet: bytes) -> int:
        """One packet on an MTCH."""
        number = self._number(radio, DL, -lcid) % 32
        return _add(radio, b"mac-lte" + bytes([1, DL, 6]), bytes([lcid, number]) + packet)
