"""What is different on Windows. packaging/test-windows runs these, and sets the variables."""

import json
import os
import pty
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from conftest import ROOT, TIME_LIMIT

CAPTURES = ROOT / "captures"
SAMPLES = sorted(CAPTURES.rglob("*.pcap"))
WINDOWS, LINUX, EXE = (os.environ[name] for name in ("TMCSCAN", "TMCSCAN_LINUX", "TMCSCAN_EXE"))
GOOD, FAULTY = CAPTURES / "loop-a-ciphered.pcap", CAPTURES / "faulty-ss.pcap"


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(*arguments, program=WINDOWS, stdin=b"", **variables):
    command, environment = [program, *arguments], os.environ | variables
    return subprocess.run(command, input=stdin, capture_output=True, env=environment, timeout=TIME_LIMIT)


def place(source, *names):
    for name in names:
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(source, name)


def on_drive(path):
    return "Z:" + str(Path(path).resolve()).replace("/", "\\")


def verdicts(*arguments, **options):
    done = run("check", "--format", "json", *arguments, **options)
    assert done.returncode != 2, done.stderr
    return [(capture["path"], capture["verdict"]) for capture in json.loads(done.stdout)["captures"]]


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda path: path.name)
def test_a_sample_gives_what_it_gives_on_linux(sample):
    place(sample, "sample")
    keys = ["--keys", sample.with_suffix(".toml")] if sample.with_suffix(".toml").exists() else []
    for command in (["check", "--format", "json", "sample"], ["export", "--data", "sample", "-"]):
        windows, linux = run(*command, *keys), run(*command, *keys, program=LINUX)
        assert linux.stdout and (windows.returncode, windows.stdout) == (linux.returncode, linux.stdout)


def test_the_zip_has_the_licences_and_a_sample_that_passes():
    folder = Path(EXE).parent
    assert {"LICENSE-APACHE", "LICENSE-MIT", "README.md"} <= {path.name for path in folder.iterdir()}
    assert "pcap-parser" in (folder / "THIRD-PARTY-LICENSES.txt").read_text()
    assert run("check", on_drive(folder / "captures/loop-a-ciphered.pcap")).returncode == 0


def test_it_imports_only_what_windows_has():
    headers = subprocess.run(["x86_64-w64-mingw32-objdump", "-p", EXE], capture_output=True, text=True).stdout
    imported = {name.lower() for name in re.findall(r"DLL Name: (.*)\.dll", headers, re.IGNORECASE)}
    of_windows = {"kernel32", "msvcrt", "ntdll", "bcryptprimitives", "userenv", "ws2_32", "advapi32"}
    assert "kernel32" in imported and {name for name in imported if not name.startswith("api-ms-win-")} <= of_windows


def test_wildcards():
    place(GOOD, "b.pcap", "A.PCAP", "c.pcapng", "run [1]/d.pcap", "run 2/e.pcap")
    place(FAULTY, "a1.pcap")
    assert verdicts("*.pcap") == [("A.PCAP", "pass"), ("a1.pcap", "fail"), ("b.pcap", "pass")]
    assert [path for path, _ in verdicts("?.pcap*", r"run [1]\*")] == [
        "A.PCAP",
        "b.pcap",
        "c.pcapng",
        r"run [1]\d.pcap",
    ]
    assert [path for path, _ in verdicts(r"run *\*.pcap")] == [r"run 2\e.pcap", r"run [1]\d.pcap"]
    assert verdicts(on_drive(".") + r"\a?.pcap") == [(on_drive("a1.pcap"), "fail")]
    assert run("list", "*.pcap").stdout.count(b"DEACTIVATE TEST MODE COMPLETE") == 3


def test_a_wildcard_that_matches_nothing_or_too_much():
    place(GOOD, "a.pcap", "b.pcap", "c.pcapng")
    done = run("check", "*.log", "a.pcap")
    assert done.returncode == 2 and b"*.log: no file matches" in done.stderr and b"PASS" in done.stdout
    for command in (["export", "*.pcap", "out"], ["annotate", "*.pcap", "out"], ["plan", "*.pcap"]):
        done = run(*command)
        assert done.returncode == 2 and b"2 files match" in done.stderr
    assert run("export", "*.pcapng", "out").returncode == 0
    assert b"is an input" in run("check", "*.pcap", "--output", "B.PCAP").stderr


def test_spaces_backslashes_and_other_scripts():
    name = "my logs/試験 Prüfung/запись 1.pcap"
    place(GOOD, name)
    relative = name.replace("/", "\\")
    for spelling in (relative, on_drive(name), "\\\\?\\" + on_drive(name)):
        assert verdicts(spelling) == [(spelling, "pass")]
    # What a program gets for "my logs\", as a shell completes a folder's name.
    assert verdicts("my logs") == verdicts('my logs"') == [(relative, "pass")]
    assert run("check", relative, "--report", r"html=my logs\отчёт.html").returncode == 0
    assert "запись 1.pcap" in Path("my logs/отчёт.html").read_text()


def test_a_settings_file_above_the_folder_names_keys_with_backslashes(monkeypatch):
    place(CAPTURES / "needs-keys.pcap", "logs/a.pcap")
    place(CAPTURES / "needs-keys.toml", "lab keys/k.toml")
    Path("tmcscan.toml").write_bytes(b"\xef\xbb\xbfkeys = 'lab keys\\k.toml'\r\n")
    monkeypatch.chdir("logs")
    assert verdicts("a.pcap") == [("a.pcap", "pass")]


def test_standard_input_is_binary_and_a_pipe_is_live():
    capture = FAULTY.read_bytes()
    # A text stream would end at 0x1a, and drop the 0x0d.
    capture = capture[:8] + b"\r\n\x1a\0" + capture[12:]
    windows, linux = (run("check", "--format", "json", "-", stdin=capture, program=each) for each in (WINDOWS, LINUX))
    assert (windows.returncode, windows.stdout, windows.stderr) == (1, linux.stdout, linux.stderr)
    assert b"open-without-loop" in windows.stderr


@pytest.mark.parametrize("command", ["check - --output a.pcap", "export - a.pcap", "annotate - a.pcap"])
def test_a_file_on_standard_input_is_not_overwritten(command):
    place(GOOD, "a.pcap")
    Path("run.bat").write_text(f"@{on_drive(EXE)} {command} < a.pcap\r\n")
    assert b"is an input" in run("cmd", "/c", "run.bat", program="wine").stderr
    assert Path("a.pcap").read_bytes() == GOOD.read_bytes()


def test_a_folder_is_searched_in_depth_and_in_order():
    place(GOOD, "runs/10.pcap", "runs/2.pcap", "runs/night/no-extension", "runs/.hidden/a.pcap")
    assert [path for path, _ in verdicts("runs")] == [r"runs\2.pcap", r"runs\10.pcap", r"runs\night\no-extension"]


def on_a_console(*arguments, **variables):
    ours, theirs = pty.openpty()
    with subprocess.Popen(
        [WINDOWS, *arguments], stdin=theirs, stdout=theirs, stderr=theirs, env=os.environ | variables
    ):
        os.close(theirs)
        shown = b""
        try:
            while chunk := os.read(ours, 4096):
                shown += chunk
        except OSError:
            # Linux says EIO once the other end is closed.
            os.close(ours)
    return shown


def test_colour_is_for_the_console_alone():
    place(FAULTY, "a.pcap")
    red = re.compile(rb"\x1b\[(\d+;)*(31|91)m")
    assert red.search(on_a_console("check", "a.pcap"))
    plain = on_a_console("check", "a.pcap", NO_COLOR="1")
    assert b"FAIL" in plain and not red.search(plain)
    assert b"\x1b" not in run("check", "a.pcap").stdout


def test_a_report_that_exists_is_replaced():
    place(GOOD, "a.pcap")
    for name in ("report.json", "report.html", "out.pcapng"):
        Path(name).write_text("old " * 100_000)
    assert run("check", "a.pcap", "--format", "json", "-o", "report.json", "--report", "html=report.html").stderr == b""
    assert run("export", "a.pcap", "out.pcapng").returncode == 0
    assert json.loads(Path("report.json").read_text())["verdict"] == "pass"
    assert {path.name: b"old old" in path.read_bytes() for path in Path().iterdir()} == dict.fromkeys(
        ["a.pcap", "report.json", "report.html", "out.pcapng"], False
    )


def test_a_report_can_go_to_nul():
    done = run("check", GOOD, "--output", "NUL")
    assert (done.returncode, done.stdout, done.stderr, list(Path().iterdir())) == (0, b"", b"", [])


@pytest.mark.parametrize("action", ["install", "status", "uninstall"])
def test_the_plugin_is_for_linux(action):
    done = run("plugin", action)
    assert done.returncode == 2 and b"for Linux" in done.stderr and b"tmcscan export" in done.stderr
