"""The `tmcscan` fixture, which runs the binary that $TMCSCAN names."""

import json
import os
import subprocess
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pytest

from builder.recording import Recording

pytest.register_assert_rewrite("calls")

ROOT = Path(__file__).resolve().parent.parent
EXIT_CODES = {"pass": 0, "fail": 1, "inconclusive": 3}
# Far above any test's need, so that only a hang reaches it.
TIME_LIMIT = 120

Json = dict[str, Any]
Argument = str | Path | Recording


@dataclass(frozen=True)
class Report:
    """What `check --format json` says of one capture."""

    json: Json

    @property
    def verdict(self) -> str:
        return str(self.json["verdict"])

    @property
    def counts(self) -> Json:
        return dict(self.json["counts"])

    @property
    def findings(self) -> list[tuple[str, int | None, str]]:
        """The rule, frame and side of each finding that is not a note, in frame order."""
        found = [f for f in self.json["findings"] if f["severity"] != "note"]
        return sorted(((f["rule"], f.get("frame"), f["side"]) for f in found), key=lambda f: (f[1] or 0, f[0]))

    @property
    def rules(self) -> list[str]:
        return [rule for rule, _, _ in self.findings]

    @property
    def accusations(self) -> list[tuple[str, int | None, str]]:
        """The findings against the SS or the UE."""
        return [finding for finding in self.findings if finding[2] != "capture"]

    @property
    def text(self) -> str:
        """For a failed assertion to show."""
        return "\n".join(f"{f['frame']} {f['rule']} ({f['side']}): {f['message']}" for f in self.json["findings"])

    @property
    def notes(self) -> list[str]:
        return [f["rule"] for f in self.json["findings"] if f["severity"] == "note"]

    def finding(self, rule: str) -> Json:
        """The one finding of a rule."""
        found = [f for f in self.json["findings"] if f["rule"] == rule]
        assert len(found) == 1, self.json["findings"]
        return dict(found[0])


class Tmcscan:
    """Runs in an empty folder. An argument may be a builder's capture, which is written there."""

    def __init__(self, folder: Path) -> None:
        self.binary = Path(os.environ.get("TMCSCAN", ROOT / "target/release/tmcscan")).resolve()
        self.folder = folder
        self._written = 0

    def file(self, content: str | bytes | Recording, suffix: str = ".pcap") -> Path:
        self._written += 1
        path = self.folder / f"input-{self._written}{suffix}"
        if isinstance(content, Recording):
            return content.write(path)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    def run(self, *arguments: Argument, stdin: bytes = b"") -> subprocess.CompletedProcess[str]:
        command = [str(self.file(a) if isinstance(a, Recording) else a) for a in (self.binary, *arguments)]
        done = subprocess.run(command, input=stdin, capture_output=True, cwd=self.folder, timeout=TIME_LIMIT)
        assert done.returncode in (0, 1, 2, 3), done.stderr.decode()
        return subprocess.CompletedProcess(command, done.returncode, done.stdout.decode(), done.stderr.decode())

    def _keys(self, keys: str | None) -> list[Argument]:
        return [] if keys is None else ["--keys", self.file(keys, ".toml")]

    def check(self, capture: Argument, *options: Argument, keys: str | None = None) -> Report:
        """`keys` is the text of a key file."""
        done = self.run("check", "--format", "json", *self._keys(keys), *options, capture)
        assert done.returncode != 2, done.stderr
        report = json.loads(done.stdout)
        assert done.returncode == EXIT_CODES[report["verdict"]]
        (only,) = report["captures"]
        return Report(only)

    def check_each(self, captures: Sequence[Recording]) -> list[Report]:
        """Many captures in one run."""
        done = self.run("check", "--format", "json", *captures)
        assert done.returncode != 2, done.stderr
        return [Report(capture) for capture in json.loads(done.stdout)["captures"]]

    def rows(self, capture: Argument, *options: Argument, keys: str | None = None) -> list[Json]:
        """The rows of `list --format jsonl`."""
        done = self.run("list", "--format", "jsonl", *self._keys(keys), *options, capture)
        assert done.returncode != 2, done.stderr
        return [json.loads(line) for line in done.stdout.splitlines()]

    def messages(self, capture: Argument, *options: Argument, keys: str | None = None) -> list[tuple[int, str]]:
        """The frame and plaintext of each TMC message, to compare with `Capture.tmc`."""
        return [(row["frame"], row["plaintext"]) for row in self.rows(capture, *options, keys=keys)]


@pytest.fixture
def tmcscan(tmp_path: Path) -> Tmcscan:
    return Tmcscan(tmp_path)
