"""The benchmark's synthetic captures. Each is built once, into target/benchmark."""

import hashlib
import random
import struct
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from pathlib import Path

from builder import Capture, Milenage, Ue, diag, ip_packet
from builder.layer2 import Rlc
from builder.logged import Call
from builder.net import UDP, ethernet, gtp_u, ipv4, udp

FOLDER = Path(__file__).resolve().parents[2] / "target/benchmark"
UES = 6000
# This many UEs are in a call at once, and their steps interleave.
WAVE = 100
SUBSCRIBERS = 1000
LOOPED_PACKETS = 25_000
SEGMENTED_PACKETS = 10_000
DIAG_BLOCKS = 1000
PCAP_HEADER = 24
TCP = 6


def cached(name: str, build: Callable[[], Iterable[bytes]]) -> Path:
    path = FOLDER / name
    if not path.exists():
        print(f"building {name}", flush=True)
        FOLDER.mkdir(parents=True, exist_ok=True)
        partial = path.with_suffix(".part")
        with partial.open("wb") as file:
            file.writelines(build())
        partial.rename(path)
    return path


def signalling() -> Path:
    """NGAP under NEA2. Each UE authenticates, closes and opens loop A four times, and switches off."""

    def build() -> Iterator[bytes]:
        capture = Capture("ngap")
        capture.step = 0.001
        steps: list[Callable[[Ue], int]] = [Ue.register, Ue.activate, Ue.establish]
        steps += [Ue.close, Ue.open] * 4
        steps += [Ue.deactivate, Ue.switch_off]
        for _ in range(UES // WAVE):
            ues = [capture.ue() for _ in range(WAVE)]
            for step in steps:
                for ue in ues:
                    step(ue)
        yield capture.pcap()

    return cached("signalling.pcap", build)


def looped(algorithm: int) -> Path:
    """NR PDCP, with 1,400-octet packets round loop A under this ciphering algorithm."""

    def build() -> Iterator[bytes]:
        capture = Capture("nr-pdcp")
        ue = capture.ue(ciphering=algorithm)
        ue.prepare()
        ue.close()
        capture.step = 0.0005
        for number in range(LOOPED_PACKETS):
            ue.echo(ip_packet(number, 1400))
        ue.finish()
        yield capture.pcap()

    return cached(f"looped-nea{algorithm}.pcap", build)


def segmented() -> Path:
    """LTE MAC under EEA2, with 1,400-octet packets round loop A in RLC segments of 500 octets."""

    def build() -> Iterator[bytes]:
        capture = Capture("lte-mac")
        ue = capture.ue()
        ue.prepare()
        ue.close()
        assert isinstance(ue.rrc.framing, Rlc)
        capture.step, ue.rrc.framing.segment = 0.0005, 500
        for number in range(SEGMENTED_PACKETS):
            ue.echo(ip_packet(number, 1400))
        ue.finish()
        yield capture.pcap()

    return cached("segmented.pcap", build)


def records(path: Path) -> list[bytes]:
    """Each frame with its record header."""
    octets, at, found = path.read_bytes(), PCAP_HEADER, []
    while at < len(octets):
        end = at + 16 + int.from_bytes(octets[at + 8 : at + 12], "little")
        found.append(octets[at:end])
        at = end
    return found


def filler() -> list[bytes]:
    """99 frames of TCP, UDP and foreign GTP-U, a third of them small, each without its time."""
    rng = random.Random(1)
    frames = []
    for number in range(99):
        payload = rng.randbytes(40 if number % 3 == 0 else 1430)
        segment = struct.pack(">HHIIHHHH", 40000 + number, 5001, 1, 1, 0x5010, 1000, 0, 0) + payload
        kinds = [
            ethernet(ipv4("192.0.2.7", "192.0.2.8", TCP, segment)),
            ethernet(ipv4("192.0.2.7", "192.0.2.8", UDP, udp(40000, 5002, payload))),
            gtp_u("192.0.2.9", "192.0.2.10", 77, ipv4("192.0.2.7", "192.0.2.8", UDP, udp(40000, 5002, payload))),
        ]
        frames.append(kinds[number // 3 % 3])
    return [struct.pack("<II", len(frame), len(frame)) + frame for frame in frames]


def diluted(share: float) -> Iterator[bytes]:
    """This share of the signalling capture, with 99 unrelated frames after each of its own."""
    path, unrelated = signalling(), filler()
    frames = records(path)
    yield path.read_bytes()[:PCAP_HEADER]
    for frame in frames[: round(len(frames) * share)]:
        yield frame[:8].join([frame, *unrelated])


def mostly_unrelated() -> Path:
    return cached("mostly-unrelated.pcap", lambda: diluted(0.1))


def short_unrelated() -> Path:
    """120,000 frames, which is short enough for tshark."""
    return cached("unrelated-120000.pcap", lambda: diluted(1 / 170))


def folder(copies: int = 32) -> Path:
    path = FOLDER / "folder"
    original = signalling()
    path.mkdir(exist_ok=True)
    for number in range(copies):
        if not (copy := path / f"{number}.pcap").exists():
            copy.hardlink_to(original)
    return path


def first_ues(ues: int) -> Path:
    def build() -> Iterator[bytes]:
        frames = records(signalling())
        yield signalling().read_bytes()[:PCAP_HEADER]
        yield from frames[: len(frames) * ues // UES]

    return cached(f"signalling-{ues}.pcap", build)


def usim(number: int) -> Milenage:
    return Milenage(hashlib.sha256(b"k%d" % number).digest()[:16], bytes(16))


def subscribers() -> Path:
    """Each UE has a Milenage key of its own."""

    def build() -> Iterator[bytes]:
        capture = Capture("ngap")
        for number in range(SUBSCRIBERS):
            capture.ue(f"00101{number:010}", usim=usim(number)).run_loop()
        yield capture.pcap()

    return cached("subscribers.pcap", build)


def key_file(entries: int, named: bool) -> Path:
    """The capture's subscribers come last. With no IMSI, each UE has to try the entries before its own."""

    def build() -> Iterator[bytes]:
        for number in reversed(range(entries)):
            imsi = f'imsi = "00101{number:010}"\n' * named
            yield f'[[subscriber]]\nk = "{usim(number).k.hex()}"\nopc = "{usim(number).opc.hex()}"\n{imsi}'.encode()

    return cached(f"keys-{entries}-{'named' if named else 'unnamed'}.toml", build)


def modem_log(blocks: int) -> Path:
    """A .qmdl in blocks of 1 MB. Each has one loop test, and else frames that are 93% debug messages."""

    def build() -> Iterator[bytes]:
        call, chance = Call(), random.Random(1)
        ue = call.ue()
        ue.run_loop()
        ue.reconnect()
        ue.switch_off()
        records = diag.records(call)

        def other() -> bytes:
            if chance.random() < 0.07:
                return diag.Record(0xB139, chance.randbytes(chance.randrange(20, 400))).packet()
            if chance.random() < 0.5:
                return b"\x99" + chance.randbytes(15 + 4 * chance.randrange(8))
            return diag.debug_packet(bytes(chance.choices(range(32, 125), k=chance.randrange(20, 90))))

        fillers = []
        for _ in records:
            filler = bytearray()
            while len(filler) < 10**6 / len(records):
                filler += diag.frame(other())
            fillers.append(bytes(filler))
        for block in range(blocks):
            for record, before in zip(records, fillers, strict=True):
                yield before + diag.frame(replace(record, microseconds=record.microseconds + block * 10**7).packet())

    return cached(f"modem-{blocks}.qmdl", build)
