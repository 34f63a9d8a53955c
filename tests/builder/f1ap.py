"""F1AP (TS 38.473), alone or as a gNB-CU's capture has it, beside NGAP."""

from collections.abc import Callable, Sequence

from . import asn1
from .keys import NasContext
from .link import DL, UL, Bearer, Link, Nas, Setting
from .nas import Guti, plmn_octets
from .nr import Nr
from .pdcp import Pdcp
from .radio import Radio
from .ran import Ngap


class F1ap(Pdcp):
    def __init__(self) -> None:
        self._connections = 0

    def carry(self, radio: Radio, direction: int, bearer: int | Bearer, pdu: bytes) -> int:
        if isinstance(bearer, Bearer):
            raise TypeError("F1AP has no user plane")
        ies: asn1.Values = {"RRCContainer": pdu, "SRBID": bearer}
        message = "DLRRCMessageTransfer" if direction == DL else "ULRRCMessageTransfer"
        if (direction, bearer) == (UL, 0):
            self._connections += 1
            message, ies = "InitialULRRCMessageTransfer", {"RRCContainer": pdu, "C-RNTI": radio.rnti}
        identity = self._connections << 16 | radio.setting.number
        defaults = {
            "GNB-DU-UE-F1AP-ID": identity,
            "GNB-CU-UE-F1AP-ID": identity + 0x8000,
            "PLMN-Identity": plmn_octets(radio.setting.plmn),
        }
        association = radio.recording.association("10.0.3.1", "10.0.2.1", 38472, 62)
        return radio.recording.add_sctp(association, direction, asn1.application("F1AP", message, ies, defaults))


class CentralUnit(Link):
    """Each NAS message shows on both interfaces. A step gives the frame of its first showing."""

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting, five_g=True)
        self.radio = Nr(setting, F1ap())
        self.ngap = Ngap(setting)

    def _both(self, direction: int, step: Callable[[Link], int]) -> int:
        first, second = (self.radio, self.ngap) if direction == UL else (self.ngap, self.radio)
        frame = step(first)
        step(second)
        return frame

    def connect(self, nas: Nas, guti: Guti | None) -> int:
        return self._both(UL, lambda link: link.connect(nas, guti))

    def transfer(self, direction: int, nas: Nas) -> int:
        return self._both(direction, lambda link: link.transfer(direction, nas))

    def secure(self, context: NasContext, count: int, ciphering: int, integrity: int) -> int:
        self.ngap.secure(context, count, ciphering, integrity)
        frame = self.ngap.add_bearers([], None)
        self.radio.secure(context, count, ciphering, integrity)
        return frame

    def add_bearers(self, bearers: Sequence[Bearer], nas: Nas | None) -> int:
        return self._both(DL, lambda link: link.add_bearers(bearers, nas))

    def release_bearers(self, bearers: Sequence[Bearer], nas: Nas | None) -> int:
        return self._both(DL, lambda link: link.release_bearers(bearers, nas))

    def release(self) -> int:
        return self._both(DL, lambda link: link.release())

    def data(self, direction: int, bearer: Bearer, sdu: bytes) -> int:
        return self.ngap.data(direction, bearer, sdu)
