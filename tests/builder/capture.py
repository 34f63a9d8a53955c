"""A capture, and the carriers that it can be made on."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypedDict, Unpack

from .f1ap import CentralUnit, F1ap
from .layer2 import Mac, Rlc
from .link import Link, Setting
from .loggers import BareNas, ExportedPdu, Gsmtap2, Gsmtap3, QcsuperNr
from .lte import Lte, NbIot
from .nr import Nr
from .pdcp import Pdcp
from .ran import Ngap, S1ap
from .recording import ETHERNET, Recording
from .ue import Ue
from .usim import Usim

RAW_IPV4, EXPORTED_PDU, EPS_NAS, FIVE_GS_NAS = 228, 252, 148, 151


@dataclass(frozen=True)
class Carrier:
    link: Callable[[Setting], Link]
    link_type: int = ETHERNET


CARRIERS = {
    "s1ap": Carrier(S1ap),
    "ngap": Carrier(Ngap),
    "lte-rrc": Carrier(lambda s: Lte(s, Gsmtap2())),
    "lte-rrc-copies": Carrier(lambda s: Lte(s, Gsmtap2(copies=True))),
    "lte-rrc-scat": Carrier(lambda s: Lte(s, Gsmtap2(copies=True, uplink_bit=False))),
    "lte-rrc-gsmtap3": Carrier(lambda s: Lte(s, Gsmtap3())),
    "lte-rrc-exported": Carrier(lambda s: Lte(s, ExportedPdu()), EXPORTED_PDU),
    "nb-iot-rrc": Carrier(lambda s: NbIot(s, Gsmtap2())),
    "nb-iot-rrc-gsmtap3": Carrier(lambda s: NbIot(s, Gsmtap3())),
    "nb-iot-rrc-exported": Carrier(lambda s: NbIot(s, ExportedPdu()), EXPORTED_PDU),
    "nr-rrc": Carrier(lambda s: Nr(s, ExportedPdu()), EXPORTED_PDU),
    "nr-rrc-gsmtap3": Carrier(lambda s: Nr(s, Gsmtap3())),
    "nr-rrc-copies": Carrier(lambda s: Nr(s, Gsmtap3(copies=True))),
    "nr-rrc-qcsuper": Carrier(lambda s: Nr(s, QcsuperNr()), RAW_IPV4),
    "eps-nas": Carrier(lambda s: BareNas(s, five_g=False), EPS_NAS),
    "5gs-nas": Carrier(lambda s: BareNas(s, five_g=True), FIVE_GS_NAS),
    "eps-nas-srsue": Carrier(lambda s: BareNas(s, five_g=False, plaintext=True), EPS_NAS),
    "5gs-nas-srsue": Carrier(lambda s: BareNas(s, five_g=True, plaintext=True), FIVE_GS_NAS),
    "lte-pdcp": Carrier(lambda s: Lte(s, Pdcp())),
    "nr-pdcp": Carrier(lambda s: Nr(s, Pdcp())),
    "lte-rlc": Carrier(lambda s: Lte(s, Rlc())),
    "nr-rlc": Carrier(lambda s: Nr(s, Rlc())),
    "lte-mac": Carrier(lambda s: Lte(s, Mac())),
    "nr-mac": Carrier(lambda s: Nr(s, Mac())),
    "f1ap": Carrier(lambda s: Nr(s, F1ap())),
    "f1ap-ngap": Carrier(CentralUnit),
}


class UeOptions(TypedDict, total=False):
    home: str
    usim: Usim
    ciphering: int
    integrity: int
    as_ciphering: int
    eap: bool
    concealed: bool


class Capture(Recording):
    """`plmn` is the serving network."""

    def __init__(self, carrier: str | Carrier, plmn: str = "001-01") -> None:
        self.carrier = CARRIERS[carrier] if isinstance(carrier, str) else carrier
        super().__init__(self.carrier.link_type)
        self.plmn = plmn
        self.ues: list[Ue] = []

    def ue(self, imsi: str | None = None, **options: Unpack[UeOptions]) -> Ue:
        """A new UE. By default it has the test USIM, and AES for ciphering and integrity."""
        number = len(self.ues) + 1
        link = self.carrier.link(Setting(self, number, self.plmn))
        self.ues.append(Ue(link, imsi or f"00101{123456062 + number:010}", **options))
        return self.ues[-1]

    def link(self, carrier: str, ue: Ue) -> Link:
        """Another carrier of the same link type, for a UE to move to."""
        assert CARRIERS[carrier].link_type == self.link_type
        return CARRIERS[carrier].link(replace(ue.link.setting, plmn=self.plmn))

    def tmc(self) -> list[tuple[int, str]]:
        """The frame and the plaintext of each TMC message recorded."""
        return sorted((sent.frame, sent.plaintext) for ue in self.ues for sent in ue.sent)
