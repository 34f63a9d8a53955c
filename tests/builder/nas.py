"""Plain NAS messages of EPS (TS 24.301 clause 8) and 5GS (TS 24.501 clause 8), under common names."""

import hmac
from dataclasses import dataclass

from . import keys
from .usim import Vector

NO_KEY = 7
CAPABILITIES = "02f0f0"
UE_ADDRESS = "0a2d0002"


def octets(*parts: str | bytes | int) -> bytes:
    """Joins hex, octets and single octet values."""
    return b"".join(bytes.fromhex(p) if isinstance(p, str) else bytes([p]) if isinstance(p, int) else p for p in parts)


def lv(value: bytes, length_octets: int = 1) -> bytes:
    return len(value).to_bytes(length_octets) + value


def bcd(digits: str) -> bytes:
    return bytes.fromhex((digits + "f" * (len(digits) % 2))[::-1])[::-1]


def plmn_octets(plmn: str) -> bytes:
    """TS 24.008 10.5.1.3, from a text such as 001-01."""
    mcc, mnc = plmn.split("-")
    return bcd(mcc + (mnc[2:] or "f") + mnc[:2])


@dataclass(frozen=True)
class Guti:
    """`node` is the MME group and code, or the AMF region, set and pointer (TS 23.003 2.10.2)."""

    plmn: str
    node: int
    tmsi: int

    def encode(self, kind: int) -> bytes:
        return octets(kind, plmn_octets(self.plmn), self.node.to_bytes(3), self.tmsi.to_bytes(4))

    @property
    def s_tmsi(self) -> int:
        """The 48 bits of 5GS, of which EPS takes the low 40."""
        return (self.node & 0xFFFF) << 32 | self.tmsi


@dataclass(frozen=True)
class Challenge:
    """One authentication: its two messages, and the KASME or KAMF that it gives."""

    request: bytes
    response: bytes
    root: bytes


@dataclass(frozen=True)
class Eps:
    """With `dual_stack` a PDN connection has an IPv6 interface identifier too."""

    dual_stack: bool = False
    five_g = False
    security_mode_complete = octets("075e")
    deregistration_accept = octets("0746")
    update_complete = octets("074a")
    information = octets("0761")
    status = octets("07606f")

    def guti(self, guti: Guti) -> bytes:
        return guti.encode(0xF6)

    def permanent_identity(self, imsi: str, home: str, concealed: bool) -> bytes:
        return bcd(("9" if len(imsi) % 2 else "1") + imsi)

    def registration_request(self, ksi: int, identity: bytes) -> bytes:
        return octets("0741", ksi << 4 | 1, lv(identity), CAPABILITIES, "0004 0201d011")

    def update_request(self, ksi: int, guti: Guti) -> bytes:
        return octets("0748", ksi << 4, lv(self.guti(guti)))

    def update_accept(self, guti: Guti) -> bytes:
        return octets("074900 50", lv(self.guti(guti)))

    def identification(self, identity: bytes) -> tuple[bytes, bytes]:
        return octets("075501"), octets("0756", lv(identity))

    def challenge(self, ksi: int, vector: Vector, plmn: str, imsi: str, eap: bool) -> Challenge:
        kasme = keys.kdf(vector.ck + vector.ik, 0x10, plmn_octets(plmn), vector.concealed_sqn)
        request = octets("0752", ksi, vector.rand, lv(vector.autn))
        return Challenge(request, octets("0753", lv(vector.res)), kasme)

    def synch_failure(self, auts: bytes) -> bytes:
        return octets("075c15 30", lv(auts))

    def security_mode_command(self, ksi: int, algorithms: int, eap: bool) -> bytes:
        return octets("075d", algorithms, ksi, CAPABILITIES)

    def registration_accept(self, guti: Guti) -> tuple[bytes, bytes]:
        request, accept = self.session(5)[1:]
        areas = lv(octets(0, plmn_octets(guti.plmn), "0001"))
        message = octets("07420149", areas, lv(request, 2), "50", lv(self.guti(guti)))
        return message, octets("0743", lv(accept, 2))

    def session(self, ebi: int) -> tuple[bytes, bytes, bytes]:
        """PDN CONNECTIVITY REQUEST, and the default bearer's request and accept."""
        address = octets("03 0000000000000002" if self.dual_stack else "01", UE_ADDRESS)
        request = octets(ebi << 4 | 2, "01c1 0109", lv(lv(b"test")), lv(address))
        return octets("0201d011"), request, octets(ebi << 4 | 2, "00c2")

    def dedicated_bearer(self, ebi: int, tft: bytes | None = None) -> tuple[bytes, bytes]:
        """Its TFT takes TCP, unless one is given."""
        tft = tft or octets("2131", ebi, "023006")
        return octets(ebi << 4 | 2, "00c505 0108", lv(tft)), octets(ebi << 4 | 2, "00c6")

    def session_release(self, ebi: int) -> tuple[bytes, bytes]:
        return octets(ebi << 4 | 2, "00cd24"), octets(ebi << 4 | 2, "00ce")

    def deregistration_request(self, ksi: int, identity: bytes, switch_off: bool) -> bytes:
        return octets("0745", ksi << 4 | switch_off << 3 | 1, lv(identity))


def _eap(code: int, k_aut: bytes, *attributes: tuple[int, bytes]) -> bytes:
    """An AKA'-Challenge packet with its AT_MAC (RFC 5448 3)."""
    body = octets("32 01 0000")
    for kind, value in (*attributes, (11, bytes(18))):
        words = (len(value) + 5) // 4
        body += octets(kind, words, value).ljust(4 * words, b"\0")
    packet = octets(code, 1, (4 + len(body)).to_bytes(2), body)
    return packet[:-16] + hmac.digest(k_aut, packet, "sha256")[:16]


class FiveGs:
    five_g = True
    security_mode_complete = octets("7e005e")
    deregistration_accept = octets("7e0046")
    update_complete = octets("7e0043")
    service_accept = octets("7e004e")
    information = octets("7e0054")
    status = octets("7e00646f")

    def guti(self, guti: Guti) -> bytes:
        return guti.encode(0xF2)

    def permanent_identity(self, imsi: str, home: str, concealed: bool) -> bytes:
        """A SUCI. The concealed one has profile A's shape, but no home network could open it."""
        msin = bcd(imsi[len(home) - 1 :])
        if concealed:
            msin = hmac.digest(b"suci", msin, "sha512")[: 32 + len(msin) + 8]
        return octets(1, plmn_octets(home), "f0ff", concealed, concealed, msin)

    def registration_request(self, ksi: int, identity: bytes, kind: int = 1) -> bytes:
        return octets("7e0041", ksi << 4 | 8 | kind, lv(identity, 2), "2e", CAPABILITIES)

    def update_request(self, ksi: int, guti: Guti) -> bytes:
        return self.registration_request(ksi, self.guti(guti), kind=2)

    def update_accept(self, guti: Guti) -> bytes:
        return octets("7e0042 0101 77", lv(self.guti(guti), 2))

    def identification(self, identity: bytes) -> tuple[bytes, bytes]:
        return octets("7e005b01"), octets("7e005c", lv(identity, 2))

    def challenge(self, ksi: int, vector: Vector, plmn: str, imsi: str, eap: bool) -> Challenge:
        network, ck_ik = keys.network_name(plmn), vector.ck + vector.ik
        if eap:
            master = keys.eap_master_key(vector, network, imsi.encode())
            k_aut, kausf = master[16:48], master[144:176]
            rand, autn = (1, bytes(2) + vector.rand), (2, bytes(2) + vector.autn)
            asked = _eap(1, k_aut, rand, autn, (24, b"\0\1"), (23, lv(network, 2)))
            answered = _eap(2, k_aut, (3, (8 * len(vector.res)).to_bytes(2) + vector.res))
            request, response = octets("78", lv(asked, 2)), octets("78", lv(answered, 2))
        else:
            kausf = keys.kdf(ck_ik, 0x6A, network, vector.concealed_sqn)
            request = octets("21", vector.rand, "20", lv(vector.autn))
            response = octets("2d", lv(keys.kdf(ck_ik, 0x6B, network, vector.rand, vector.res)[16:]))
        request = octets("7e0056", ksi, lv(keys.ABBA), request)
        return Challenge(request, octets("7e0057", response), keys.kamf(kausf, network, imsi))

    def synch_failure(self, auts: bytes) -> bytes:
        return octets("7e005915 30", lv(auts))

    def security_mode_command(self, ksi: int, algorithms: int, eap: bool) -> bytes:
        """It names the same algorithms for a later mapped EPS context."""
        success = octets("78 0004 03010004 38", lv(keys.ABBA)) if eap else b""
        return octets("7e005d", algorithms, ksi, CAPABILITIES, "57", algorithms, success)

    def registration_accept(self, guti: Guti) -> tuple[bytes, bytes]:
        return self.update_accept(guti), self.update_complete

    def transport(self, direction: int, psi: int, message: str) -> bytes:
        """A 5GSM message, from its PTI on, in UL or DL NAS TRANSPORT."""
        return octets("7e00", 0x67 + direction, 1, lv(octets("2e", psi, message), 2), "12", psi)

    def session(self, psi: int) -> tuple[bytes, bytes]:
        accept = "01c211 0009 01000631310101ff01 06060001060001 290501" + UE_ADDRESS
        return self.transport(0, psi, "01c1ffff91") + b"\x81", self.transport(1, psi, accept)

    def session_release(self, psi: int) -> tuple[bytes, bytes]:
        return self.transport(1, psi, "00d324"), self.transport(0, psi, "00d4")

    def service_request(self, ksi: int, guti: Guti) -> bytes:
        return octets("7e004c", 0x10 | ksi, "0007 f4", guti.s_tmsi.to_bytes(6))

    def deregistration_request(self, ksi: int, identity: bytes, switch_off: bool) -> bytes:
        return octets("7e0045", ksi << 4 | switch_off << 3 | 1, lv(identity, 2))
