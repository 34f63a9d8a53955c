"""The habits of real modems and loggers, as framings of RRC."""

import struct
from dataclasses import dataclass

from . import net
from .capture import EXPORTED_PDU, RAW_IPV4, Capture, Carrier
from .link import DL, UL, Nas
from .loggers import CHANNELS, GSMTAP_PORT, QCSUPER_NR_PORT, ExportedPdu, Gsmtap2, exported
from .lte import Lte
from .nr import Nr
from .radio import Framing, Radio, Rrc
from .recording import ETHERNET, Recording

PADDING = bytes(6)


def gsmtap(recording: Recording, kind: int, subtype: int, pdu: bytes, uplink: bool = False, version: int = 2) -> int:
    """A record in the layout of version 2. SCAT's first version 3 has a time after that."""
    time = bytes(12 * (version == 3))
    header = struct.pack(">4BH2xIB3x", version, 4 + len(time) // 4, kind, 0, uplink << 14, 0, subtype) + time
    return recording.add(net.ethernet(net.loopback(GSMTAP_PORT, header + pdu)))


def with_header(nas: Nas, mac: bool = True) -> bytes:
    """The security header over the deciphered body."""
    header = nas.pdu[: len(nas.pdu) - len(nas.plain)]
    return (header if mac or not header else header[:-5] + bytes(4) + header[-1:]) + nas.plain


@dataclass(frozen=True)
class KeepsHeader(ExportedPdu):
    """Nordic's nRF91, whose uplink NAS is plain. With `srsue` that keeps its header too, and has no MAC yet."""

    srsue: bool = False

    def deciphered(self, radio: Radio, direction: int, nas: Nas) -> None:
        record = with_header(nas, direction == DL) if direction == DL or self.srsue else nas.plain
        radio.recording.add(exported("nas-5gs" if radio.five_g else "nas-eps", record))


@dataclass(frozen=True)
class Qualcomm(Gsmtap2):
    """`pads` puts six zero octets after each plain uplink message that will be protected."""

    copies: bool = True
    pads: bool = False
    protected: bool = False

    def deciphered(self, radio: Radio, direction: int, nas: Nas) -> None:
        is_protected, plain = nas.pdu != nas.plain, nas.plain
        if plain[0] == 0xC7:
            plain = b"\xc7\x01\x16\x00"
        records = [(0, plain + PADDING * (self.pads and direction == UL and (is_protected or plain[0] == 0xC7)))]
        records += [(1, nas.pdu)] * (self.protected and is_protected)
        if plain[:2] == b"\x07\x43" and self.pads:
            records.insert(0, (1, bytes(8)))
        if plain[:2] == b"\x07\x42":
            # The ESM container, and on to the end.
            records.insert(0, (0, plain[7 + plain[4] :]))
        for subtype, pdu in (records if direction == UL else reversed(records)) if self.copies else []:
            gsmtap(radio.recording, 0x12, subtype, pdu, self.uplink_bit and direction == UL)


@dataclass(frozen=True)
class EarlyScatNr(Framing):
    version: int

    def signalling(self, radio: Radio, message: Rrc) -> int:
        subtype = (2, 3, 6, 8)[CHANNELS.index(message.channel)]
        return gsmtap(radio.recording, 0x21, subtype, message.pdu, version=self.version)


# By version: the octets before the ARFCN, between it and the PDU number and after the length, and UL-CCCH's number.
NR_RECORDS = {
    **dict.fromkeys((7, 8, 9), (0, 4, 0, 6)),
    **dict.fromkeys((12, 14), (0, 3, 0, 6)),
    17: (8, 3, 0, 6),
    **dict.fromkeys((19, 25), (8, 3, 1, 6)),
    20: (8, 3, 1, 7),
    **dict.fromkeys((23, 24, 26, 28), (8, 3, 4, 7)),
}


@dataclass(frozen=True)
class QcsuperVersion(Framing):
    """Qualcomm's NR RRC record of any version. The latest ones cut a message into `segment` octets."""

    version: int
    segment: int = 9000

    def record(self, radio: Radio, number: int, pdu: bytes, segment: int = 0) -> int:
        identity, frame, tail, _ = NR_RECORDS[self.version]
        start = struct.pack(f"<I3xH{identity}xI{frame}xB4xH", self.version, radio.pci, radio.arfcn, number, len(pdu))
        return radio.recording.add(net.loopback(QCSUPER_NR_PORT, start + segment.to_bytes(tail) + pdu))

    def signalling(self, radio: Radio, message: Rrc) -> int:
        uplink = NR_RECORDS[self.version][3]
        number = (3, 4, uplink, uplink + 2)[CHANNELS.index(message.channel)]
        *firsts, last = [message.pdu[at : at + self.segment] for at in range(0, len(message.pdu), self.segment)]
        for index, part in enumerate(firsts, 1):
            self.record(radio, number, part, index)
        return self.record(radio, number, last, 7 if firsts else 0)


def logged(framing: Framing, nr: bool = False) -> Capture:
    """A capture that this framing writes."""
    link_type = EXPORTED_PDU if isinstance(framing, ExportedPdu) else ETHERNET
    link_type = RAW_IPV4 if isinstance(framing, QcsuperVersion) else link_type
    return Capture(Carrier(lambda setting: (Nr if nr else Lte)(setting, framing), link_type))
