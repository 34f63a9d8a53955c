"""What every carrier does for one UE."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

from .keys import NasContext
from .nas import Guti
from .recording import Recording

UL, DL = 0, 1
# NR-ARFCNs in bands n78 and n257.
FR1, FR2 = 632_640, 2_079_167


@dataclass(frozen=True)
class Bearer:
    """A data radio bearer. `session` is its EPS bearer identity or its PDU session identity."""

    drb: int
    session: int
    sn_bits: int = 12
    acknowledged: bool = True
    sdap: bool = False
    # With `sdap`, whether the downlink has the header too.
    sdap_downlink: bool = True
    integrity: bool = False
    rohc: bool = False
    # An EN-DC bearer that ends in the secondary node, with NR PDCP and the secondary key.
    secondary: bool = False
    # In milliseconds: the discard timer, and t-Reordering or t-Reassembly of both RLC and NR PDCP.
    discard: int | None = None
    reordering: int | None = None
    # The QoS flow that is mapped to it, where that is not 1 for a session's first DRB and else the DRB identity.
    qfi: int | None = None

    def has_sdap(self, direction: int) -> bool:
        return self.sdap and (direction == UL or self.sdap_downlink)


@dataclass(frozen=True)
class Nas:
    """A NAS PDU, and what a modem knows it to hold."""

    pdu: bytes
    plain: bytes


@dataclass(frozen=True)
class Setting:
    """Where a link writes, and whose it is. UEs are numbered from 1."""

    recording: Recording
    number: int
    plmn: str


class Link(ABC):
    """Each step gives the frame that holds its NAS PDU, else its first frame.

    A carrier that cannot show a step records nothing for it.
    """

    def __init__(self, setting: Setting, five_g: bool) -> None:
        self.setting = setting
        self.recording = setting.recording
        self.five_g = five_g

    @abstractmethod
    def transfer(self, direction: int, nas: Nas) -> int: ...

    def connect(self, nas: Nas, guti: Guti | None) -> int:
        return self.transfer(UL, nas)

    def secure(self, context: NasContext, count: int, ciphering: int, integrity: int) -> int:
        """Starts AS security, on the key of an uplink NAS COUNT."""
        return self.recording.last

    def add_bearers(self, bearers: Sequence[Bearer], nas: Nas | None) -> int:
        return self.transfer(DL, nas) if nas else self.recording.last

    def release_bearers(self, bearers: Sequence[Bearer], nas: Nas | None) -> int:
        return self.transfer(DL, nas) if nas else self.recording.last

    def release(self) -> int:
        return self.recording.last

    def handover(self) -> int:
        return self.recording.last

    def data(self, direction: int, bearer: Bearer, sdu: bytes) -> int:
        raise TypeError("this carrier has no user plane")
