"""A PDU with the facts that it should give, and the facts that the dissector does read from it."""

import os
import subprocess
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]


@dataclass(frozen=True)
class Case:
    family: str
    # RRC's logical channel.
    channel: str
    pdu: bytes
    facts: list[str] = field(default_factory=list)
    name: str = ""


def rust(value: object) -> str:
    """As Rust's `Debug` shows it."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, list):
        return f"[{', '.join(map(rust, value))}]"
    return str(value)


def option(value: object) -> str:
    return "None" if value is None else f"Some({rust(value)})"


def fact(name: str, /, *values: object, **members: object) -> str:
    if values:
        return f"{name}({', '.join(map(rust, values))})"
    return f"{name} {{ {', '.join(f'{member}: {rust(value)}' for member, value in members.items())} }}"


def dissect(cases: Sequence[Case]) -> list[list[str]]:
    """Runs dissector/src/asn1/facts.rs. All the PDUs are one UE's, in this order."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "pdus"
        path.write_text("".join(f"{case.family} {case.channel} {case.pdu.hex()}\n" for case in cases))
        command = [os.environ.get("CARGO", "cargo"), "test", "--package", "tmc-dissector", "--lib"]
        command += ["--", "--ignored", "--exact", "asn1::facts::write"]
        done = subprocess.run(command, cwd=ROOT, env=os.environ | {"PDUS": str(path)}, capture_output=True, text=True)
        assert done.returncode == 0 and " 1 passed" in done.stdout, done.stdout + done.stderr
        return [line.split("\t") for line in path.read_text().splitlines()]
