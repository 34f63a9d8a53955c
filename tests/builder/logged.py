"""A call as a list of RRC and NAS messages, for the writers of modem and tester logs to lay out."""

from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta

from .capture import Capture, Carrier
from .link import Nas
from .lte import Lte, NbIot
from .nr import Nr
from .radio import Framing, Radio, Rrc

RADIOS = {"lte": Lte, "nb-iot": NbIot, "nr": Nr}


@dataclass(frozen=True)
class Logged:
    """An RRC message, or a modem's own record of the NAS in one."""

    microseconds: int
    ue: int
    rnti: int
    direction: int
    message: Rrc | Nas

    @property
    def time(self) -> datetime:
        return datetime.fromtimestamp(0, UTC) + timedelta(microseconds=self.microseconds)


@dataclass(frozen=True)
class _Collector(Framing):
    records: list[Logged] = field(default_factory=list)

    def _add(self, radio: Radio, direction: int, message: Rrc | Nas) -> int:
        frame = radio.recording.add(b"")
        time = radio.recording.frames[-1].microseconds
        self.records.append(Logged(time, radio.setting.number, radio.rnti, direction, message))
        return frame

    def signalling(self, radio: Radio, message: Rrc) -> int:
        return self._add(radio, message.direction, message)

    def deciphered(self, radio: Radio, direction: int, nas: Nas) -> None:
        self._add(radio, direction, nas)


class Call(Capture):
    """`rat` is `lte`, `nb-iot` or `nr`. A NAS record comes before its RRC message on the uplink, else after it."""

    def __init__(self, rat: str = "lte") -> None:
        collector = _Collector()
        super().__init__(Carrier(lambda setting: RADIOS[rat](setting, collector)))
        self.rat, self.records = rat, collector.records

    def plaintexts(self) -> list[str]:
        return [plaintext for _, plaintext in self.tmc()]
