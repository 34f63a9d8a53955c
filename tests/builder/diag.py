"""Synthetic Qualcomm DIAG logs, and QCAT's and QXDM's text of them."""

import binascii
import struct
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from .link import DL, UL, Nas
from .logged import Call, Logged
from .loggers import CHANNELS
from .radio import Rrc

GPS_EPOCH = 315_964_800
EARFCN, NR_ARFCN, PCI = 1575, 632_628, 77
# By version, the PDU numbers of DL-CCCH, DL-DCCH, UL-CCCH and UL-DCCH.
NUMBERS = {
    "lte": {
        **dict.fromkeys([2, 3, 4, 6, 7, 8, 13, 22], (5, 6, 7, 8)),
        **dict.fromkeys([9, 12], (12, 13, 14, 15)),
        **dict.fromkeys([14, 15, 16, 20, 24, 25], (6, 7, 8, 9)),
        **dict.fromkeys([19, 26, 27, 29, 30, 31], (8, 9, 10, 11)),
    },
    "nb-iot": {
        15: (43, 44, 45, 46),
        **dict.fromkeys([19, 26, 27, 29, 30, 31], (48, 49, 50, 52)),
        **dict.fromkeys([20, 24, 25], (57, 58, 59, 61)),
    },
    "nr": {
        **dict.fromkeys([7, 8, 9, 12, 14, 17, 19, 25], (3, 4, 6, 8)),
        **dict.fromkeys([20, 23, 24, 26, 28], (3, 4, 7, 9)),
    },
}
_REVERSED = bytes(int(f"{octet:08b}"[::-1], 2) for octet in range(256))


@dataclass(frozen=True)
class Record:
    code: int
    body: bytes
    microseconds: int = 1_700_000_000 * 10**6
    # 0 for no wrapper.
    subscription: int = 0

    def octets(self) -> bytes:
        ticks, rest = divmod(self.microseconds - GPS_EPOCH * 10**6, 1250)
        return struct.pack("<HHQ", 12 + len(self.body), self.code, ticks << 16 | rest * 49152 // 1250) + self.body

    def packet(self) -> bytes:
        wrapper = struct.pack("<II", 0x198, self.subscription) if self.subscription else b""
        return wrapper + struct.pack("<BxH", 0x10, 12 + len(self.body)) + self.octets()


def lte_body(version: int, number: int, pdu: bytes, segment: int = 0) -> bytes:
    releases = bytes([15, 0x40] if version < 25 else [15, 0x40, 15, 0x40])
    cell = struct.pack("<BHH" if version < 8 else "<BHI", 1, PCI, EARFCN)
    tail = struct.pack("<HB", 0, number) + bytes(0 if version < 5 else 4) + struct.pack("<H", len(pdu))
    return bytes([version]) + releases + cell + tail + (bytes([0, 0, segment]) if version >= 30 else b"") + pdu


def nr_body(version: int, number: int, pdu: bytes, segment: int = 0) -> bytes:
    head = struct.pack("<IBBBH", version, 15, 0x40, 1, PCI) + bytes(8 if version >= 17 else 0)
    tail = struct.pack("<I", NR_ARFCN) + bytes(4 if version < 12 else 3) + struct.pack("<B4xH", number, len(pdu))
    extra = bytes([0, 0, 0, segment]) if version in (23, 24, 26, 28) else bytes(version in (19, 20, 25))
    return head + tail + extra + pdu


def _rrc(rat: str, version: int, message: Rrc, piece: int) -> Iterator[tuple[int, bytes]]:
    number = NUMBERS[rat][version][CHANNELS.index(message.channel)]
    pieces = [message.pdu[at : at + piece] for at in range(0, len(message.pdu), piece)]
    for index, part in enumerate(pieces, 1):
        segment = 0 if len(pieces) == 1 else 7 if index == len(pieces) else index
        body = (nr_body if rat == "nr" else lte_body)(version, number, part, segment)
        yield 0xB821 if rat == "nr" else 0xB0C0, body


def _nas(rat: str, direction: int, nas: Nas) -> list[tuple[int, bytes]]:
    header, base = (bytes.fromhex("010000000f0400"), 0xB808) if rat == "nr" else (bytes.fromhex("01090500"), 0xB0EA)
    records = [(base + 2 + (direction == UL), header + nas.plain)]
    records += [(base + (direction == UL), header + nas.pdu)] * (nas.pdu != nas.plain)
    return records[::-1] if direction == DL else records


def records(call: Call, version: int = 26, *, rrc: bool = True, nas: bool = True, piece: int = 9999) -> list[Record]:
    """Each UE is a SIM where there are several. `piece` is where the logger cuts RRC into segments."""

    def bodies(logged: Logged) -> Iterable[tuple[int, bytes]]:
        if isinstance(logged.message, Rrc):
            return _rrc(call.rat, version, logged.message, piece) if rrc else []
        return _nas(call.rat, logged.direction, logged.message) if nas else []

    return [
        Record(code, body, logged.microseconds, logged.ue * (len(call.ues) > 1))
        for logged in call.records
        for code, body in bodies(logged)
    ]


def frame(packet: bytes) -> bytes:
    """CRC-16/X-25 is the CCITT one with all bits reflected, and inverted."""
    crc = binascii.crc_hqx(packet.translate(_REVERSED), 0xFFFF) ^ 0xFFFF
    whole = packet + crc.to_bytes(2).translate(_REVERSED)
    return whole.replace(b"\x7d", b"\x7d\x5d").replace(b"\x7e", b"\x7d\x5e") + b"\x7e"


def debug_packet(text: bytes) -> bytes:
    """An extended message: the time, a line, a subsystem and a mask, then its format and its file."""
    return struct.pack("<BxxxQHHI", 0x79, 0xD0 << 48, 100, 9501, 4) + text + b"\0lte_rrc.c\0"


def qmdl(log: Iterable[Record]) -> bytes:
    return b"".join(frame(debug_packet(b"state ~ {%d}")) + frame(record.packet()) for record in log)


def dlf(log: Iterable[Record]) -> bytes:
    return b"".join(record.octets() for record in log)


def hdf(log: Iterable[Record]) -> bytes:
    return b"\1\2\0\0QXDM" + b"".join(record.packet() + b"\x10\0\7\0\0" for record in log)


def qcat(log: Iterable[Record], with_hex: bool = True) -> bytes:
    lines = ["%MOBILE PARSED MESSAGE FILE", "%QCAT VERSION   : synthetic", ""]
    for record in log:
        lines += [f"2023 Nov  4  22:13:20.000  [00]  0x{record.code:04X}  OTA Packet  --  Message"]
        lines += [f"Subscription ID = {record.subscription}"] * bool(record.subscription) + ["Pkt Version = 26", ""]
        octets = record.octets()
        rows = [octets[at : at + 12].hex(" ").upper() for at in range(0, len(octets), 12)]
        labels = ["Header:  ", "Payload: ", *[" " * 9] * len(rows)]
        block = [f"\tLength:  {len(octets)}", *(f"\t{label}{row}" for label, row in zip(labels, rows, strict=False))]
        lines += [*block, ""] * with_hex
    return "\r\n".join(lines).encode()


def qxdm(log: Iterable[Record]) -> bytes:
    row = "[0x{0.code:04X}]      LOG      22:13:20.000      OTA PacketLength: {1}      1      0x{2}\n"
    return "".join(row.format(record, len(record.body), record.packet().hex()) for record in log).encode()


CONTAINERS = {"qmdl": qmdl, "dlf": dlf, "hdf": hdf, "qcat": qcat, "qxdm": qxdm}
