"""Logs made above PDCP: GSMTAP, QCSuper, Wireshark's exported PDUs and bare NAS."""

import struct
from dataclasses import dataclass

from . import net
from .link import UL, Link, Nas, Setting
from .radio import Framing, Radio, Rrc

GSMTAP_PORT = 4729
QCSUPER_NR_PORT = 47928
CHANNELS = ("DL-CCCH", "DL-DCCH", "UL-CCCH", "UL-DCCH")


def _gsmtap_2(kind: int, subtype: int, arfcn: int, uplink: bool) -> bytes:
    return struct.pack(">4BH2xIB3x", 2, 4, kind, 0, arfcn | uplink << 14, 0, subtype)


@dataclass(frozen=True)
class Gsmtap2(Framing):
    """`copies` adds the modem's deciphered NAS. `uplink_bit` is set by QCSuper, but not by SCAT."""

    copies: bool = False
    uplink_bit: bool = True

    def _add(self, radio: Radio, record: bytes) -> int:
        return radio.recording.add(net.ethernet(net.loopback(GSMTAP_PORT, record, f"127.0.0.{radio.setting.number}")))

    def signalling(self, radio: Radio, message: Rrc) -> int:
        subtype = CHANNELS.index(message.channel) + (14 if radio.rat == "nb-iot" else 0)
        uplink = self.uplink_bit and message.direction == UL
        return self._add(radio, _gsmtap_2(0x0D, subtype, radio.arfcn, uplink) + message.pdu)

    def deciphered(self, radio: Radio, direction: int, nas: Nas) -> None:
        if self.copies:
            self._add(radio, _gsmtap_2(0x12, 0, 0, self.uplink_bit and direction == UL) + nas.plain)


class Gsmtap3(Gsmtap2):
    """SCAT. Its `copies` are a Qualcomm modem's: the protected NAS as well as the plain."""

    def _record(self, radio: Radio, layer: int, subtype: int, metadata: bytes, pdu: bytes) -> int:
        kind = (0x0500 if radio.five_g else 0x0400) + layer
        header = struct.pack(">BxHHH", 3, (13 + len(metadata)) // 4, kind, subtype)
        return self._add(radio, header + metadata + b"\xff\xfe" + pdu)

    def signalling(self, radio: Radio, message: Rrc) -> int:
        subtypes = {"lte": (8, 9, 10, 11), "nb-iot": (0x205, 0x206, 0x207, 0x209), "nr": (3, 4, 7, 9)}
        cell = struct.pack(">HHIHHH", 2, 4, radio.arfcn, 5, 2, radio.pci)
        return self._record(radio, 3, subtypes[radio.rat][CHANNELS.index(message.channel)], cell, message.pdu)

    def deciphered(self, radio: Radio, direction: int, nas: Nas) -> None:
        if self.copies:
            records = [(0, nas.plain), *([(1, nas.pdu)] if nas.pdu != nas.plain else [])]
            for subtype, pdu in records if direction == UL else reversed(records):
                self._record(radio, 4, subtype, b"", pdu)


class QcsuperNr(Framing):
    """The body of Qualcomm's NR RRC log, in its 24-octet layout."""

    def signalling(self, radio: Radio, message: Rrc) -> int:
        number = (3, 4, 6, 8)[CHANNELS.index(message.channel)]
        fields = (7, 15, 0x40, message.srb, radio.pci, radio.arfcn, 0, number, 0, len(message.pdu))
        header = struct.pack("<IBBBHIIBIH", *fields)
        return radio.recording.add(net.loopback(QCSUPER_NR_PORT, header + message.pdu))


def exported(dissector: str, pdu: bytes) -> bytes:
    name = dissector.encode() + bytes(-len(dissector) % 4)
    return struct.pack(">HH", 12, len(name)) + name + bytes(4) + pdu


class ExportedPdu(Framing):
    def signalling(self, radio: Radio, message: Rrc) -> int:
        channel = message.channel.lower().replace("-", ".")
        name = f"{'nr' if radio.five_g else 'lte'}-rrc.{channel}{'.nb' if radio.rat == 'nb-iot' else ''}"
        return radio.recording.add(exported(name, message.pdu))


class BareNas(Link):
    """One PDU a frame, with no direction. With `plaintext` it is srsUE's log: the security header
    stands before the plain message, and an uplink EPS message has no MAC yet."""

    def __init__(self, setting: Setting, five_g: bool, plaintext: bool = False) -> None:
        super().__init__(setting, five_g)
        self.plaintext = plaintext

    def transfer(self, direction: int, nas: Nas) -> int:
        if not self.plaintext:
            return self.recording.add(nas.pdu)
        header = nas.pdu[: len(nas.pdu) - len(nas.plain)]
        if header and direction == UL and not self.five_g:
            header = header[:1] + bytes(4) + header[5:]
        return self.recording.add(header + nas.plain)
