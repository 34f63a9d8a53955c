"""Writes the fuzz targets' first inputs to target/fuzz/corpus, in the forms that fuzz/harness.rs reads."""

import gzip
import re
from collections.abc import Iterator
from pathlib import Path

from builder import CARRIERS, DL, FR2, Capture, diag, ip_packet
from builder.layer2 import Rlc
from builder.log_samples import SAMPLES, run
from builder.logged import Call

ROOT = Path(__file__).resolve().parent.parent
IP, SCTP, UDP_PAYLOAD, CHUNK_DATA = 14, 34, 42, 62
FRAMINGS = [b"mac-lte", b"mac-nr", b"rlc-lte", b"rlc-nr", b"pdcp-lte", b"pdcp-nr"]


def call(carrier: str, ciphering: int, mode: str) -> Capture:
    """As much as the carrier can show."""
    capture = Capture(carrier)
    ue = capture.ue(ciphering=ciphering, integrity=ciphering, eap=mode == "B")
    has_data = carrier[-3:] in ("mac", "rlc", "dcp", "1ap", "gap") and carrier != "f1ap"
    if carrier[-3:] in ("mac", "rlc") and isinstance(ue.rrc.framing, Rlc):
        ue.rrc.framing.segment = 30
    ue.prepare(mode)
    ue.close(mode, sizes={1: 128} if mode == "A" and ciphering else None, delay=1)
    for number in range(3 * has_data):
        ue.echo(ip_packet(number, 32))
    if not carrier.startswith("nb-iot"):
        ue.handover()
    if carrier.endswith("-rrc") and not carrier.startswith("nb-iot"):
        ue.rrc.add_secondary_cell(FR2)
        ue.rrc.measure(1, FR2, "ms640")
    ue.lock()
    ue.rsrpb(reports=2)
    ue.count(7)
    ue.send(DL, "0f8800")
    ue.finish()
    ue.reconnect()
    ue.switch_off()
    return capture


def record(kind: int, frame: bytes) -> bytes:
    return bytes([kind, 3]) + len(frame).to_bytes(2) + frame


def seeds(carrier: str, capture: Capture) -> Iterator[tuple[str, bytes]]:
    frames = [frame.data for frame in capture.frames]
    yield "engine", capture.pcap()
    for _, plaintext in capture.tmc():
        yield "tmc", bytes.fromhex(plaintext)
    if "nas" in carrier:
        yield "nas", b"".join(record(0, frame) for frame in frames)
    elif carrier.endswith("ap"):
        yield "engine", gzip.compress(capture.pcap(), mtime=0)
        yield "sctp", b"".join(record(1, frame[IP:]) for frame in frames)
        yield "sctp", b"".join(record(0, frame[SCTP:]) for frame in frames)
        kinds = [{18: 0, 60: 1, 62: 2}.get(frame[CHUNK_DATA - 1], 4) for frame in frames]
        parts = [frame[UDP_PAYLOAD if kind == 4 else CHUNK_DATA :] for kind, frame in zip(kinds, frames, strict=True)]
        yield "per", b"".join(map(record, kinds, parts))
    elif carrier[-3:] in ("mac", "rlc", "dcp"):
        kind = FRAMINGS.index("-".join(carrier.split("-")[::-1]).encode())
        yield "rlc", b"".join(record(kind, frame[UDP_PAYLOAD + len(FRAMINGS[kind]) :]) for frame in frames)
    elif capture.link_type == 1:
        yield "per", b"".join(record(3, frame[UDP_PAYLOAD:]) for frame in frames)


def log_seeds() -> Iterator[tuple[str, bytes]]:
    for (target, _), write in SAMPLES.items():
        log = write(False)
        log = log.encode() if isinstance(log, str) else log
        yield "engine", log
        # Short inputs are tried faster.
        for at in range(0, len(log), 3000):
            yield target, b"\0" * (target == "diag") + log[at : at + 4000]
    for rat, numbers in diag.NUMBERS.items():
        call = run(Call(rat))
        for version in numbers:
            piece = 40 if version in (26, 30) else 9999
            yield "diag", b"\1" + b"\x7e".join(own.packet() for own in diag.records(call, version, piece=piece)[:12])
    for example in re.findall(r"```(?:text|csv)\n(.*?)```", (ROOT / "docs/text-logs.md").read_text(), re.DOTALL):
        yield from (("lines", example.encode(encoding)) for encoding in ("utf-8", "utf-16"))
        yield "dump", example.encode()
    yield "lines", b"01/02/2024 10:15:02 PM -> 0f86\n13/02/24 10:15:03 <- 0x0f, 0x87\n"
    yield "dump", b"00000000: 0f80 0060 0000 0000  ...`....\n*\n00000060: 0000 0000  ....\n"


def main() -> None:
    found = {("engine", path.read_bytes()) for path in (ROOT / "captures").glob("*.pcap")}
    found |= set(log_seeds())
    for carrier in CARRIERS:
        for ciphering, mode in [(0, "A"), (0, "B"), (2, "A")]:
            found |= set(seeds(carrier, call(carrier, ciphering, mode)))
    for number, (target, content) in enumerate(sorted(found)):
        folder = ROOT / "target/fuzz/corpus" / target
        folder.mkdir(parents=True, exist_ok=True)
        (folder / f"seed-{number}").write_bytes(content)


if __name__ == "__main__":
    main()
