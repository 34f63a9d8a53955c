"""The key hierarchy (annex A of TS 33.401 and of TS 33.501), and what the keys protect with."""

import hmac
from dataclasses import dataclass, field
from enum import IntEnum

from . import ciphers
from .usim import Vector

ABBA = bytes(2)


class Use(IntEnum):
    """The algorithm type distinguisher of a ciphering key. That of its integrity key is one more."""

    NAS = 1
    RRC = 3
    USER_PLANE = 5


def kdf(key: bytes, fc: int, *parameters: bytes) -> bytes:
    """TS 33.220 B.2."""
    text = bytes([fc]) + b"".join(p + len(p).to_bytes(2) for p in parameters)
    return hmac.digest(key, text, "sha256")


def network_name(plmn: str) -> bytes:
    mcc, mnc = plmn.split("-")
    return f"5G:mnc{mnc:0>3}.mcc{mcc}.3gppnetwork.org".encode()


def eap_master_key(vector: Vector, network: bytes, identity: bytes) -> bytes:
    """MK of RFC 5448 3.3: K_encr, K_aut, K_re, MSK and EMSK."""
    primed = kdf(vector.ck + vector.ik, 0x20, network, vector.concealed_sqn)
    key, block, output = primed[16:] + primed[:16], b"", b""
    for turn in range(1, 8):
        block = hmac.digest(key, block + b"EAP-AKA'" + identity + bytes([turn]), "sha256")
        output += block
    return output[:208]


def kamf(kausf: bytes, network: bytes, imsi: str) -> bytes:
    return kdf(kdf(kausf, 0x6C, network), 0x6D, imsi.encode(), ABBA)


@dataclass(frozen=True)
class Protection:
    """A pair of algorithms with the key that theirs derive from: KASME, KAMF, KeNB or KgNB."""

    root: bytes
    five_g: bool
    ciphering: int
    integrity: int

    def _key(self, distinguisher: int, algorithm: int) -> bytes:
        fc = 0x69 if self.five_g else 0x15
        return kdf(self.root, fc, bytes([distinguisher]), bytes([algorithm]))[16:]

    def ciphering_key(self, use: Use) -> bytes:
        return self._key(use, self.ciphering)

    def integrity_key(self, use: Use) -> bytes:
        return self._key(use + 1, self.integrity)

    def cipher(self, use: Use, count: int, bearer: int, direction: int, data: bytes) -> bytes:
        return ciphers.cipher(self.ciphering, self.ciphering_key(use), count, bearer, direction, data)

    def mac(self, use: Use, count: int, bearer: int, direction: int, data: bytes) -> bytes:
        return ciphers.mac(self.integrity, self.integrity_key(use), count, bearer, direction, data)


@dataclass
class NasContext:
    """A NAS security context. `counts` has the next uplink and downlink COUNT."""

    protection: Protection
    ksi: int
    bearer: int
    counts: list[int] = field(default_factory=lambda: [0, 0])

    def take_count(self, direction: int) -> int:
        self.counts[direction] += 1
        return self.counts[direction] - 1

    def protect(self, direction: int, message: bytes, header: int, five_g: bool) -> bytes:
        """The envelope of TS 24.301 9.1 or TS 24.501 9.1."""
        count = self.take_count(direction)
        if header in (2, 4):
            message = self.protection.cipher(Use.NAS, count, self.bearer, direction, message)
        body = bytes([count & 0xFF]) + message
        start = bytes([0x7E, header] if five_g else [header << 4 | 7])
        return start + self.protection.mac(Use.NAS, count, self.bearer, direction, body) + body

    def service_request(self) -> bytes:
        """The four octets of TS 24.301 8.2.25."""
        count = self.take_count(0)
        start = bytes([0xC7, (self.ksi & 7) << 5 | count & 31])
        return start + self.protection.mac(Use.NAS, count, self.bearer, 0, start)[2:]

    def radio_key(self, count: int) -> bytes:
        """KeNB or KgNB, from an uplink COUNT."""
        if self.protection.five_g:
            return kdf(self.protection.root, 0x6E, count.to_bytes(4), b"\1")
        return kdf(self.protection.root, 0x11, count.to_bytes(4))

    def next_hop(self, previous: bytes) -> bytes:
        return kdf(self.protection.root, 0x6F if self.protection.five_g else 0x12, previous)
