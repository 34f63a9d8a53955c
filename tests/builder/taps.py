"""What a network, and the place where it is tapped, do to a capture's Ethernet frames."""

import struct
from collections.abc import Callable, Iterable

from . import net
from .recording import Frame, Recording

IP, TRANSPORT = 14, 34
# In an SCTP packet with one DATA chunk.
TAG, TSN, STREAM, IDENTIFIER, MESSAGE = (TRANSPORT + at for at in (4, 16, 20, 24, 28))


def of_frames(link_type: int, frames: Iterable[Frame]) -> Recording:
    recording = Recording(link_type)
    recording.frames = list(frames)
    return recording


def changed(recording: Recording, change: Callable[[bytes], bytes | None], later: float = 0) -> Recording:
    """Each frame as `change` gives it, unless that is `None`, and `later` by so many seconds."""
    pairs = ((frame.microseconds + round(later * 10**6), change(frame.data)) for frame in recording.frames)
    return of_frames(recording.link_type, (Frame(time, data) for time, data in pairs if data is not None))


def merged(*recordings: Recording) -> Recording:
    """As mergecap does."""
    frames = (frame for recording in recordings for frame in recording.frames)
    return of_frames(recordings[0].link_type, sorted(frames, key=lambda frame: frame.microseconds))


def with_lag(recording: Recording, is_behind: Callable[[bytes], bool], seconds: float) -> Recording:
    """Merged from two taps, of which one stamps its frames so many seconds later."""
    behind = changed(recording, lambda frame: frame if is_behind(frame) else None, seconds)
    return merged(changed(recording, lambda frame: None if is_behind(frame) else frame), behind)


def is_sctp(frame: bytes) -> bool:
    return frame[IP + 9] == net.SCTP


def ports(frame: bytes) -> tuple[int, int]:
    return int.from_bytes(frame[TRANSPORT : TRANSPORT + 2]), int.from_bytes(frame[TRANSPORT + 2 : TRANSPORT + 4])


def patched(frame: bytes, at: int, octets: bytes) -> bytes:
    return frame[:at] + octets + frame[at + len(octets) :]


def translated(frame: bytes, host: str, public: str, port_step: int = 0) -> bytes:
    """One host's address, and its port, as they are outside its NAT. The checksums are left as they were."""
    for end in (0, 1):
        if frame[IP + 12 + 4 * end : IP + 16 + 4 * end] == net.address(host):
            frame = patched(frame, IP + 12 + 4 * end, net.address(public))
            frame = patched(frame, TRANSPORT + 2 * end, (ports(frame)[end] + port_step).to_bytes(2))
    return frame


def message(frame: bytes) -> bytes:
    """What an SCTP packet's DATA chunk holds."""
    (length,) = struct.unpack_from(">H", frame, TRANSPORT + 14)
    return frame[MESSAGE : MESSAGE + length - 16]


def erspan(frame: bytes, kind: int) -> bytes:
    """Mirrored in ERSPAN of type 1, 2 or 3."""
    header = {1: "000088be", 2: "100088be 00000001 1000000100000000", 3: "100022eb 00000001 20000001" + "00" * 8}
    return net.ethernet(net.ipv4("192.0.2.8", "192.0.2.9", 47, bytes.fromhex(header[kind]) + frame))
