"""What the RRC of LTE, NB-IoT and NR have in common, and the AS security that it controls."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace

from . import asn1
from .asn1 import Values
from .keys import NasContext, Protection, kdf
from .link import DL, FR1, UL, Bearer, Link, Nas, Setting

EARFCN = 1575


@dataclass(frozen=True)
class Rrc:
    """An encoded message. SRB 0 is the CCCH."""

    direction: int
    srb: int
    pdu: bytes
    # False for the few messages that are integrity protected only.
    ciphered: bool = True

    @property
    def channel(self) -> str:
        return f"{'DL' if self.direction == DL else 'UL'}-{'DCCH' if self.srb else 'CCCH'}"


class Framing(ABC):
    """How a capture records one UE's RRC."""

    @abstractmethod
    def signalling(self, radio: "Radio", message: Rrc) -> int: ...

    def deciphered(self, radio: "Radio", direction: int, nas: Nas) -> None:
        """A modem's own record of a NAS message. Other framings have none."""
        return

    def data(self, radio: "Radio", direction: int, bearer: Bearer, sdu: bytes) -> int:
        raise TypeError("this carrier has no user plane")


class Radio(Link):
    """`counts` has the next PDCP COUNT by direction and bearer, where an SRB is its number."""

    rat: str

    def __init__(self, setting: Setting, framing: Framing) -> None:
        super().__init__(setting, five_g=self.rat == "nr")
        self.framing = framing
        self.rnti = 0x4600 + setting.number
        self.pci = 1
        self.arfcn = FR1 if self.five_g else EARFCN
        self.bearers: list[Bearer] = []
        self.counts: dict[tuple[int, int | Bearer], int] = {}
        self.protection: Protection | None = None
        self.secondary: Protection | None = None
        self._context: NasContext | None = None
        self._hop = b""
        self._ncc = 0

    def raw(self, direction: int, pdu: bytes, srb: int = 1) -> int:
        return self.framing.signalling(self, Rrc(direction, srb, pdu))

    def send(
        self,
        direction: int,
        name: str,
        ies: Values | None = None,
        *,
        srb: int = 1,
        nas: Nas | None = None,
        ciphered: bool = True,
    ) -> int:
        """Any message, by its ASN.1 name. `nas` is what it carries, for a modem's copy."""
        message = Rrc(direction, srb, b"", ciphered)
        kind = f"{message.channel}-Message{'-NB' if self.rat == 'nb-iot' else ''}"
        if self.five_g and message.channel == "UL-CCCH":
            ies = {name: ies}
        pdu = asn1.rrc(self.rat, kind, {"message": (name, ies)})
        if nas and direction == UL:
            self.framing.deciphered(self, UL, nas)
        frame = self.framing.signalling(self, replace(message, pdu=pdu))
        if nas and direction == DL:
            self.framing.deciphered(self, DL, nas)
        return frame

    def _named(self, procedure: str) -> str:
        return ("rrc" if self.five_g else "rrcConnection") + procedure

    @property
    def _nas_srb(self) -> int:
        return 2 if self.bearers and self.rat != "nb-iot" else 1

    def reconfigure(self, ies: Values, nas: Nas | None = None) -> int:
        nas_list = "dedicatedNAS-MessageList" if self.five_g else "dedicatedInfoNASList"
        frame = self.send(DL, self._named("Reconfiguration"), {**ies, nas_list: nas and [nas.pdu]}, nas=nas)
        self.send(UL, self._named("ReconfigurationComplete"))
        return frame

    def secure(self, context: NasContext, count: int, ciphering: int, integrity: int) -> int:
        if self.protection:
            return self.recording.last
        self._context, self._hop, self._ncc = context, context.radio_key(count), 0
        self.protection = Protection(self._hop, self.five_g, ciphering, integrity)
        ies = {"securityConfigSMC": {"securityAlgorithmConfig": self._algorithms(self.protection)}}
        frame = self.send(DL, "securityModeCommand", ies, ciphered=False)
        self.send(UL, "securityModeComplete", ciphered=False)
        return frame

    @staticmethod
    def _algorithms(protection: Protection) -> Values:
        letter = "n" if protection.five_g else "e"
        ciphering, integrity = f"{letter}ea{protection.ciphering}", f"{letter}ia{protection.integrity}"
        later = {"eia0": "eia0-v920", "eea3": "eea3-v1130", "eia3": "eia3-v1130"}
        return {
            "cipheringAlgorithm": later.get(ciphering, ciphering),
            "integrityProtAlgorithm": later.get(integrity, integrity),
        }

    def _forget_connection(self) -> None:
        self.bearers, self.counts, self.protection, self.secondary = [], {}, None, None

    def _rekey(self, vertical: bool = False) -> None:
        """KeNB* or KgNB* for the current cell. Only acknowledged bearers keep their COUNT."""
        self.counts = {
            key: count for key, count in self.counts.items() if isinstance(key[1], Bearer) and key[1].acknowledged
        }
        if not (self.protection and self._context):
            return
        key = self.protection.root
        if vertical:
            key = self._hop = self._context.next_hop(self._hop)
        fc, width = (0x70, 3) if self.five_g else (0x13, 2)
        self.protection = replace(self.protection, root=kdf(key, fc, self.pci.to_bytes(2), self.arfcn.to_bytes(width)))

    def release(self) -> int:
        frame = self.send(DL, self._named("Release"), None if self.five_g else {"releaseCause": "other"})
        self._forget_connection()
        return frame

    def handover(self, arfcn: int | None = None, vertical: bool = False) -> int:
        """To the next cell, under a new C-RNTI and a new key."""
        pci, rnti, arfcn = self.pci + 1, self.rnti + 0x100, arfcn or self.arfcn
        self._ncc += vertical
        frame = self.send(DL, self._named("Reconfiguration"), self._mobility(pci, rnti, arfcn))
        self.pci, self.rnti, self.arfcn = pci, rnti, arfcn
        self._rekey(vertical)
        self.send(UL, self._named("ReconfigurationComplete"))
        return frame

    def reestablish(self) -> int:
        """After a radio link failure, in the same cell."""
        identity = {"ue-Identity": {"c-RNTI": self.rnti, "physCellId": self.pci}}
        self.rnti += 0x100
        ies: Values = {**identity, "reestablishmentCause": "otherFailure"}
        frame = self.send(UL, self._named("ReestablishmentRequest"), ies, srb=0)
        self._rekey()
        ies = {"nextHopChainingCount": self._ncc}
        self.send(DL, self._named("Reestablishment"), ies, srb=int(self.five_g), ciphered=False)
        self.send(UL, self._named("ReestablishmentComplete"))
        self.reconfigure(self._resumed_bearers())
        return frame

    def resume(self) -> int:
        """After `suspend`, in the same cell."""
        self.rnti += 0x100
        frame = self.send(UL, self._named("ResumeRequest"), self._resume_request(), srb=0)
        self._rekey()
        self.counts = {}
        ies = None if self.five_g else {"nextHopChainingCount": self._ncc}
        self.send(DL, self._named("Resume"), ies, ciphered=self.five_g)
        self.send(UL, self._named("ResumeComplete"))
        return frame

    def take_count(self, direction: int, bearer: int | Bearer) -> int:
        count = self.counts.get((direction, bearer), 0)
        self.counts[direction, bearer] = count + 1
        return count

    def data(self, direction: int, bearer: Bearer, sdu: bytes) -> int:
        return self.framing.data(self, direction, bearer, sdu)

    def add_bearers(self, bearers: Sequence[Bearer], nas: Nas | None) -> int:
        if not bearers:
            return super().add_bearers(bearers, nas)
        frame = self.reconfigure(self._addition(bearers), nas)
        self.bearers += bearers
        return frame

    def release_bearers(self, bearers: Sequence[Bearer], nas: Nas | None) -> int:
        self.bearers = [bearer for bearer in self.bearers if bearer not in bearers]
        self.counts = {key: count for key, count in self.counts.items() if key[1] not in bearers}
        config = "radioBearerConfig" if self.five_g else "radioResourceConfigDedicated"
        return self.reconfigure({config: {"drb-ToReleaseList": [bearer.drb for bearer in bearers]}}, nas)

    @abstractmethod
    def suspend(self) -> int: ...

    @abstractmethod
    def measure(self, identity: int, arfcn: int, interval: str | None = None, amount: str = "r16") -> int:
        """Configures an NR measurement object and, given an `interval`, a periodical report on it."""

    @abstractmethod
    def add_secondary_cell(self, arfcn: int) -> int:
        """An NR cell: the PSCell of EN-DC, or an SCell."""

    @abstractmethod
    def _addition(self, bearers: Sequence[Bearer]) -> Values: ...

    @abstractmethod
    def _mobility(self, pci: int, rnti: int, arfcn: int) -> Values: ...

    @abstractmethod
    def _resumed_bearers(self) -> Values: ...

    @abstractmethod
    def _resume_request(self) -> Values: ...
