"""Runs the tshark and sharkd on PATH with the plugin that $TMC_PLUGIN names, or else the one beside $TMCSCAN."""

import json
import os
import shutil
import subprocess
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pytest

from builder.recording import Recording
from conftest import ROOT, TIME_LIMIT

TMCSCAN = Path(os.environ.get("TMCSCAN", ROOT / "target/release/tmcscan")).resolve()
PLUGIN = Path(os.environ.get("TMC_PLUGIN", TMCSCAN.with_name("libtmc.so")))
# For root, Wireshark loads no personal plugin.
AS_USER = ["setpriv", "--reuid=65534", "--regid=65534", "--clear-groups"] if os.geteuid() == 0 else []

Argument = str | Path | Recording
Row = dict[str, list[str]]


@cache
def series() -> str:
    banner = subprocess.run(["tshark", "--version"], capture_output=True, text=True, check=True).stdout
    return ".".join(banner.split()[2].split(".")[:2])


class Wireshark:
    """A user with an empty home folder. An argument that is a file or a capture is copied there."""

    def __init__(self, home: Path) -> None:
        self.home = home
        home.chmod(0o777)
        self.environment = {
            "HOME": str(home),
            "PATH": os.environ["PATH"],
            # A plugin that is installed on this machine stays out of the tests.
            "WIRESHARK_PLUGIN_DIR": str(home / "global"),
            "WIRESHARK_ABORT_ON_DISSECTOR_BUG": "1",
            "LC_ALL": "C.UTF-8",
        }
        self.plugin = home / ".local/lib/wireshark/plugins" / series() / "epan/tmc.so"

    def file(self, source: Path | Recording) -> str:
        if isinstance(source, Recording):
            path = source.write(self.home / "built.pcap")
        else:
            path = Path(shutil.copy(source, self.home))
        path.chmod(path.stat().st_mode | 0o444)
        return str(path)

    def run(self, *command: Argument, stdin: str = "") -> subprocess.CompletedProcess[str]:
        words = [word if isinstance(word, str) else self.file(word) for word in command]
        return subprocess.run(
            [*AS_USER, *words],
            input=stdin,
            capture_output=True,
            errors="replace",
            cwd=self.home,
            env=self.environment,
            timeout=5 * TIME_LIMIT,
        )

    def tshark(self, *arguments: Argument) -> str:
        done = self.run("tshark", *arguments)
        assert (done.returncode, done.stderr) == (0, "")
        return done.stdout

    def fields(self, capture: Argument, names: list[str], *options: Argument) -> dict[int, Row]:
        """The values of the named fields, for each frame that has any."""
        wanted = [word for name in ["frame.number", *names] for word in ("-e", name)]
        frames = json.loads(self.tshark("-n", "-r", capture, *options, "-T", "json", *wanted))
        rows = {int(row.pop("frame.number")[0]): row for row in (frame["_source"]["layers"] for frame in frames)}
        return {number: row for number, row in rows.items() if row}

    def sharkd(self, *requests: tuple[str, dict[str, Any]]) -> list[Any]:
        calls = [{"jsonrpc": "2.0", "id": n, "method": m, "params": p} for n, (m, p) in enumerate(requests, 1)]
        done = self.run("sharkd", "-", stdin="".join(json.dumps(call) + "\n" for call in calls))
        results = [json.loads(line)["result"] for line in done.stdout.splitlines() if line]
        assert (done.returncode, len(results)) == (0, len(requests)), done.stderr
        return results


@pytest.fixture
def stock() -> Iterator[Wireshark]:
    """Without the plugin. pytest's own folders are closed to other users."""
    with TemporaryDirectory() as home:
        yield Wireshark(Path(home))


@pytest.fixture
def wireshark() -> Iterator[Wireshark]:
    with TemporaryDirectory() as home:
        user = Wireshark(Path(home))
        user.plugin.parent.mkdir(parents=True)
        shutil.copy(PLUGIN, user.plugin)
        yield user
