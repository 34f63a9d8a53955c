"""LTE and NR PDCP (TS 36.323, TS 38.323) with AS security, in Wireshark's framing over UDP."""

import struct

from . import net
from .keys import Use
from .link import DL, UL, Bearer
from .radio import Framing, Radio, Rrc

PORT = 9999


def signalling_pdu(radio: Radio, message: Rrc) -> bytes:
    """The CCCH has no PDCP, so its messages stay as they are."""
    if message.srb == 0:
        return message.pdu
    count = radio.take_count(message.direction, message.srb)
    header = (count % 4096).to_bytes(2) if radio.five_g else (count % 32).to_bytes(1)
    if radio.protection is None:
        return header + message.pdu + bytes(4)
    inputs = (Use.RRC, count, message.srb - 1, message.direction)
    body = message.pdu + radio.protection.mac(*inputs, header + message.pdu)
    return header + (radio.protection.cipher(*inputs, body) if message.ciphered else body)


def data_pdu(radio: Radio, direction: int, bearer: Bearer, sdu: bytes) -> bytes:
    """An SDAP header, for the bearer's QoS flow or flow 1, is integrity protected but not ciphered."""
    count, width = radio.take_count(direction, bearer), bearer.sn_bits // 8 + 1
    header = (1 << 8 * width - 1 | count % (1 << bearer.sn_bits)).to_bytes(width)
    if bearer.has_sdap(direction):
        header += bytes([(direction == UL) << 7 | (bearer.qfi or 1)])
    protection = radio.secondary if bearer.secondary else radio.protection
    if protection is None:
        return header + sdu
    inputs = (Use.USER_PLANE, count, bearer.drb - 1, direction)
    if bearer.integrity:
        sdu += protection.mac(*inputs, header + sdu)
    return header + protection.cipher(*inputs, sdu)


class Pdcp(Framing):
    """A writer of a lower layer overrides `carry`."""

    def signalling(self, radio: Radio, message: Rrc) -> int:
        return self.carry(radio, message.direction, message.srb, signalling_pdu(radio, message))

    def data(self, radio: Radio, direction: int, bearer: Bearer, sdu: bytes) -> int:
        return self.carry(radio, direction, bearer, data_pdu(radio, direction, bearer, sdu))

    def carry(self, radio: Radio, direction: int, bearer: int | Bearer, pdu: bytes) -> int:
        """Records a PDCP PDU of a data bearer, or of the SRB with that number."""
        nr = radio.five_g or (isinstance(bearer, Bearer) and bearer.secondary)
        context = (_nr_context if nr else _lte_context)(direction, bearer, radio.setting.number)
        return radio.recording.add(net.ethernet(net.loopback(PORT, context + b"\1" + pdu)))


def _lte_context(direction: int, bearer: int | Bearer, ue: int) -> bytes:
    if isinstance(bearer, Bearer):
        fixed, identity = [0, 2, bearer.rohc, 2, bearer.sn_bits], bearer.drb
    else:
        fixed, identity = [bearer == 0, 1, 0, 4, 1 if bearer else 3], bearer
    return b"pdcp-lte" + bytes(fixed) + struct.pack(">BBBHBH", 3, direction, 13, identity, 14, ue)


def _nr_context(direction: int, bearer: int | Bearer, ue: int) -> bytes:
    if isinstance(bearer, Bearer):
        tags = [2, 2, bearer.sn_bits, 5, bearer.drb, 16, bearer.has_sdap(UL) | bearer.has_sdap(DL) << 1]
        tags += [7] * bearer.rohc + [15] * bearer.integrity
    else:
        tags = [1, 2, 12, 4, 1, 5, bearer, 15] if bearer else [1, 2, 0, 4, 4]
    return b"pdcp-nr" + bytes(tags) + struct.pack(">BBBH", 3, direction, 6, ue)
