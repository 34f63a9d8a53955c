"""Frames, their clock and the pcap file."""

import struct
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from .net import Association

ETHERNET = 1
START = 1_700_000_000


@dataclass
class Frame:
    microseconds: int
    data: bytes
    # Octets that a snap length cut off.
    missing: int = 0


class Recording:
    """`step` is the time in seconds before each frame. `sctp_payload` is where SCTP fragments."""

    def __init__(self, link_type: int) -> None:
        self.link_type = link_type
        self.frames: list[Frame] = []
        self.step = 0.02
        self.sctp_payload = 1400
        self._clock = START * 10**6
        self._recording = True
        self._associations: dict[tuple[str, str, int], Association] = {}

    @property
    def last(self) -> int:
        """The number of the newest frame."""
        return len(self.frames)

    @property
    def clock(self) -> int:
        """The time in microseconds."""
        return self._clock

    def wait(self, seconds: float) -> None:
        """Moves the clock, backwards too."""
        self._clock += round(seconds * 10**6)

    def next_at(self, seconds: float, after: int) -> None:
        """Has the next frame come exactly `seconds` after the frame numbered `after`."""
        self._clock = self.frames[after - 1].microseconds
        self.wait(seconds - self.step)

    def add(self, data: bytes) -> int:
        self.wait(self.step)
        if self._recording:
            self.frames.append(Frame(self._clock, data))
        return self.last

    def repeat(self, frame: int) -> int:
        """Records a frame again, as a retransmission or a second interface does."""
        return self.add(self.frames[frame - 1].data)

    def snap(self, frame: int, octets: int) -> None:
        """Cuts the last `octets` off a frame, as a snap length does."""
        snapped = self.frames[frame - 1]
        snapped.data, snapped.missing = snapped.data[:-octets], snapped.missing + octets

    def swap(self, first: int, second: int) -> None:
        """Has two frames arrive in each other's place."""
        one, other = self.frames[first - 1], self.frames[second - 1]
        one.data, other.data = other.data, one.data

    def only(self, frames: Iterable[int]) -> "Recording":
        """A capture of these frames, in this order."""
        part = Recording(self.link_type)
        part.frames = [self.frames[frame - 1] for frame in frames]
        return part

    @contextmanager
    def unrecorded(self) -> Iterator[None]:
        """What happens inside is missing from the capture, but moves all counters and the clock."""
        before, self._recording = self._recording, False
        yield
        self._recording = before

    def association(self, near: str, far: str, port: int, ppid: int) -> Association:
        return self._associations.setdefault((near, far, port), Association((near, far), port, ppid))

    def add_sctp(self, association: Association, direction: int, message: bytes) -> int:
        """Gives the frame that completes the message."""
        for chunk in association.chunks(direction, message, self.sctp_payload):
            self.add(association.frame(direction, chunk))
        return self.last

    def pcap(self) -> bytes:
        parts = [struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 262144, self.link_type)]
        for frame in self.frames:
            lengths = (len(frame.data), len(frame.data) + frame.missing)
            parts += [struct.pack("<4I", *divmod(frame.microseconds, 10**6), *lengths), frame.data]
        return b"".join(parts)

    def write(self, path: Path) -> Path:
        path.write_bytes(self.pcap())
        return path
