"""The command line: exit codes, flags, settings, inputs and the forms of output."""

import csv
import io
import json
import os
import pty
import re
import select
import subprocess

import pytest

from builder import Capture, samples, tmc
from conftest import TIME_LIMIT

PASS, FAIL, LOCKED = (samples.FOLDER / f"{name}.pcap" for name in ("loop-a-ciphered", "faulty-ss", "needs-keys"))
KEYS = samples.FOLDER / "needs-keys.toml"
ESCAPE = "\x1b"


def warned():
    """Its one finding is the warning deactivate-without-test-mode."""
    capture = Capture("ngap")
    ue = capture.ue()
    ue.register()
    ue.deactivate()
    return capture


def slow():
    """Its UE takes 3 s to answer."""
    capture = Capture("ngap")
    ue = capture.ue()
    ue.register()
    ue.dl(tmc.activate("A"))
    capture.wait(3)
    ue.ul("0f85")
    return capture


def verdicts(done):
    return [(capture["path"], capture["verdict"]) for capture in json.loads(done.stdout)["captures"]]


def copy(source, target):
    target.parent.mkdir(parents=True, exist_ok=True)
    target.write_bytes(source.read_bytes())
    return target


# Exit status


@pytest.mark.parametrize(
    "captures, status",
    [([PASS], 0), ([FAIL], 1), ([LOCKED], 3), ([PASS, LOCKED], 3), ([LOCKED, FAIL, PASS], 1), ([FAIL, "absent"], 2)],
)
@pytest.mark.parametrize("form", ["text", "json", "jsonl", "junit", "html"])
def test_exit_status(tmcscan, captures, status, form):
    done = tmcscan.run("check", "--format", form, *captures)
    assert done.returncode == status
    assert done.stdout
    assert bool(done.stderr) == (status == 2)


def test_each_sample_has_the_verdict_that_its_line_gives(tmcscan):
    lines = re.findall(r"^\| `(.+?)` \|.+?\| (\w+) \|", (samples.FOLDER / "README.md").read_text(), re.MULTILINE)
    done = tmcscan.run("check", "--format", "json", samples.FOLDER)
    assert verdicts(done) == sorted((str(samples.FOLDER / name), verdict) for name, verdict in lines)
    assert tmcscan.check(LOCKED, "--keys", KEYS).verdict == "pass"


@pytest.mark.parametrize(
    "arguments, named",
    [
        ([], "Usage"),
        (["check"], "CAPTURE"),
        (["check", PASS, "--allow", "open-without-lop"], "open-without-loop"),
        (["check", PASS, "--edition", "16"], "15.10"),
        (["check", PASS, "--timeout", "0"], "timeout"),
        (["check", PASS, "--timeout", "nan"], "timeout"),
        (["check", PASS, "--keys", "absent.toml"], "absent.toml"),
        (["check", PASS, "--config", "absent.toml"], "absent.toml"),
        (["check", PASS, "--ue", "first"], "--ue"),
        (["check", PASS, "--output", "no/such/folder.txt"], "no/such/folder.txt"),
        (["list", "absent.pcap"], "absent.pcap"),
        (["explain", "open-without-lop"], "open-without-loop"),
    ],
)
def test_mistake_is_named_on_standard_error(tmcscan, arguments, named):
    done = tmcscan.run(*arguments)
    assert (done.returncode, done.stdout) == (2, "")
    assert named in done.stderr


def test_file_that_is_no_capture_does_not_stop_the_others(tmcscan):
    archive = tmcscan.file(b"PK\3\4" + bytes(60))
    done = tmcscan.run("check", "--format", "json", archive, PASS)
    assert done.returncode == 2
    assert archive.name in done.stderr and "zip" in done.stderr.lower()
    assert verdicts(done)[1] == (str(PASS), "pass")
    assert json.loads(done.stdout)["verdict"] != "pass"


# Levels and settings


@pytest.mark.parametrize(
    "flags, verdict, severity",
    [
        ([], "pass", "warning"),
        (["--deny", "warnings"], "fail", "error"),
        (["--deny", "deactivate-without-test-mode"], "fail", "error"),
        (["--deny", "unknown-drb,trailing-octets"], "pass", "warning"),
        (["--deny", "warnings", "--allow", "deactivate-without-test-mode"], "pass", "note"),
        (["--allow", "deactivate-without-test-mode", "--deny", "warnings"], "pass", "note"),
    ],
)
def test_level_of_a_warning(tmcscan, flags, verdict, severity):
    report = tmcscan.check(warned(), *flags)
    assert (report.verdict, report.finding("deactivate-without-test-mode")["severity"]) == (verdict, severity)


def test_allowed_error_is_still_shown(tmcscan):
    report = tmcscan.check(FAIL, "--allow", "open-without-loop")
    assert (report.verdict, report.notes) == ("pass", ["open-without-loop"])


def test_note_can_be_denied(tmcscan):
    assert tmcscan.check(samples.FOLDER / "positioning.pcap", "--deny", "null-ciphering").verdict == "fail"


@pytest.mark.parametrize("timeout, verdict", [("2", "fail"), ("2.9s", "fail"), ("3100ms", "pass"), ("4", "pass")])
def test_timeout(tmcscan, timeout, verdict):
    assert tmcscan.check(slow(), "--timeout", timeout).verdict == verdict


def test_settings_file_lies_between_the_defaults_and_the_flags(tmcscan):
    (tmcscan.folder / "tmcscan.toml").write_text("timeout = 2\n")
    assert tmcscan.check(slow()).verdict == "fail"
    assert tmcscan.check(slow(), "--timeout", "4").verdict == "pass"
    assert tmcscan.check(slow(), "--no-config").verdict == "pass"
    assert tmcscan.check(slow(), "--config", tmcscan.file("", ".toml")).verdict == "pass"


def test_settings_of_a_folder_above_find_their_key_file(tmcscan):
    copy(KEYS, tmcscan.folder / "lab/keys.toml")
    (tmcscan.folder / "tmcscan.toml").write_text('keys = "lab/keys.toml"\n')
    tmcscan.folder /= "run"
    tmcscan.folder.mkdir()
    assert tmcscan.check(LOCKED).verdict == "pass"


def test_levels_and_edition_in_the_settings_file(tmcscan):
    settings = 'edition = 15.2\n[rules]\nwarnings = "deny"\nopen-without-loop = "warn"\nunknown-drb = "allow"\n'
    (tmcscan.folder / "tmcscan.toml").write_text(settings)
    assert tmcscan.check(warned()).verdict == "fail"
    assert tmcscan.check(warned(), "--allow", "deactivate-without-test-mode").verdict == "pass"
    report = tmcscan.check(FAIL)
    assert (report.verdict, report.rules) == ("pass", ["open-without-loop"])
    assert "unknown-message" in tmcscan.check(samples.FOLDER / "nssai-delete.pcap").rules


@pytest.mark.parametrize(
    "line", ["timout = 2", "timeout = -1", "edition = 15.1", "keys = 3", "timeout =", 'rules.no-such = "deny"']
)
def test_mistake_in_the_settings_file_is_placed(tmcscan, line):
    (tmcscan.folder / "tmcscan.toml").write_text(f"# The lab's settings\n{line}\n")
    done = tmcscan.run("check", PASS)
    assert done.returncode == 2
    assert "tmcscan.toml:2:" in done.stderr


def test_key_file_given_as_settings_is_not_quoted(tmcscan):
    done = tmcscan.run("check", "--config", KEYS, LOCKED)
    assert done.returncode == 2
    assert samples.LAB_USIM.k.hex() not in done.stdout + done.stderr


def two_ues():
    capture = Capture("ngap")
    good, bad = capture.ue("001010000000001"), capture.ue("001010000000002")
    good.run_loop()
    bad.prepare()
    bad.open()
    return capture


@pytest.mark.parametrize(
    "choice, number, verdict",
    [("1", 1, "pass"), ("2", 2, "fail"), ("001010000000001", 1, "pass"), ("001010000000002", 2, "fail")],
)
def test_one_ue(tmcscan, choice, number, verdict):
    capture = two_ues()
    assert tmcscan.check(capture, "--ue", choice).verdict == verdict
    assert {row["ue"] for row in tmcscan.rows(capture, "--ue", choice)} == {number}


@pytest.mark.parametrize("choice", ["3", "001010000000003"])
def test_ue_that_is_not_there_does_not_pass(tmcscan, choice):
    assert tmcscan.check(two_ues(), "--ue", choice).verdict == "inconclusive"


# Inputs


def test_ring_buffer_is_joined_in_time_order(tmcscan):
    capture = samples.faulty_ss()
    parts = {"ring.pcap2": range(1, 9), "ring.pcap0": range(9, 17), "ring.pcap1": range(17, capture.last + 1)}
    (tmcscan.folder / "ring").mkdir()
    for name, frames in parts.items():
        capture.only(frames).write(tmcscan.folder / "ring" / name)
    whole, joined = tmcscan.check(capture), tmcscan.check("ring", "--join")
    assert (joined.findings, joined.counts) == (whole.findings, whole.counts)
    assert tmcscan.messages("ring", "--join") == capture.tmc()
    assert len(verdicts(tmcscan.run("check", "--format", "json", "ring"))) == 3


def test_unreadable_part_of_a_joined_capture_does_not_pass(tmcscan):
    assert tmcscan.run("check", "--join", PASS, "absent.pcap").returncode in (2, 3)


def test_folder_is_searched_in_depth_and_in_order(tmcscan):
    names = ["runs/2.pcap", "runs/10.pcap", "runs/night/no-extension"]
    for name in [*reversed(names), "runs/.hidden/a.pcap"]:
        copy(FAIL if "10" in name else PASS, tmcscan.folder / name)
    (tmcscan.folder / "runs/notes.txt").write_text("The second run failed.\n")
    (tmcscan.folder / "runs/night/again").symlink_to(tmcscan.folder / "runs")
    done = tmcscan.run("check", "--format", "json", "runs")
    assert (done.returncode, verdicts(done)) == (1, list(zip(names, ["pass", "fail", "pass"], strict=True)))


@pytest.mark.parametrize("content", [{}, {"notes.txt": "None yet.\n"}, {"a.pcap": "Not found\n"}], ids=str)
@pytest.mark.parametrize("command", ["check", "list"])
def test_folder_with_no_capture_does_not_pass(tmcscan, command, content):
    (tmcscan.folder / "runs").mkdir()
    for name, text in content.items():
        (tmcscan.folder / "runs" / name).write_text(text)
    done = tmcscan.run(command, "runs")
    assert done.returncode == 2
    assert "runs" in done.stderr


def test_standard_input(tmcscan):
    done = tmcscan.run("check", "--format", "json", "-", stdin=FAIL.read_bytes())
    assert done.returncode == 1
    assert json.loads(done.stdout)["captures"][0]["findings"] == tmcscan.check(FAIL).json["findings"]
    assert tmcscan.run("check", "-").returncode == 2


def start(tmcscan, *arguments, **streams):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen([tmcscan.binary, *arguments], cwd=tmcscan.folder, bufsize=0, **pipes | streams)


def wait_for(stream, text):
    seen = b""
    while text.encode() not in seen:
        assert select.select([stream], [], [], TIME_LIMIT / 4)[0], f"no {text} after {seen}"
        more = stream.read(4096)
        assert more, f"no {text} in {seen}"
        seen += more


@pytest.mark.parametrize(
    "command, stream, text",
    [("check", "stderr", "open-without-loop"), ("list", "stdout", "DEACTIVATE TEST MODE COMPLETE")],
)
def test_live_pipe_is_reported_before_it_ends(tmcscan, command, stream, text):
    with start(tmcscan, command, "-") as process:
        process.stdin.write(FAIL.read_bytes())
        try:
            wait_for(getattr(process, stream), text)
        finally:
            process.communicate(timeout=TIME_LIMIT)


@pytest.mark.parametrize(
    "arguments, status",
    [
        (["check", FAIL], 1),
        (["check", "--format", "html", FAIL], 1),
        (["list", "--nas", "--format", "jsonl", *[PASS] * 50], 0),
        (["explain"], 0),
        (["completions", "bash"], 0),
        (["man"], 0),
    ],
)
def test_closed_pipe_ends_quietly_and_keeps_the_verdict(tmcscan, arguments, status):
    reader, writer = os.pipe()
    os.close(reader)
    with start(tmcscan, *arguments, stdout=writer) as process:
        os.close(writer)
        assert process.communicate(timeout=TIME_LIMIT)[1] == b""
        assert process.returncode == status


def test_full_disk_is_an_error(tmcscan):
    with open("/dev/full", "wb") as full, start(tmcscan, "check", PASS, stdout=full) as process:
        assert b"cannot write" in process.communicate(timeout=TIME_LIMIT)[1]
        assert process.returncode == 2


# Output


def test_output_file_holds_what_standard_output_would(tmcscan):
    report = tmcscan.folder / "report.txt"
    report.write_text("An earlier report, which is longer. " * 1000)
    done = tmcscan.run("check", "--output", report, FAIL)
    assert (done.returncode, done.stdout) == (1, "")
    assert report.read_text() == tmcscan.run("check", FAIL).stdout


@pytest.mark.parametrize(
    "target", ["runs/a.pcap", "runs/../runs/a.pcap", "soft", "hard", "runs/b", "keys.toml", "tmcscan.toml"]
)
@pytest.mark.parametrize("flag", ["--output={}", "--report=json={}"])
def test_output_never_replaces_an_input(tmcscan, flag, target):
    folder = tmcscan.folder
    capture = copy(PASS, folder / "runs/a.pcap")
    copy(PASS, folder / "runs/b")
    copy(KEYS, folder / "keys.toml")
    (folder / "tmcscan.toml").write_text("timeout = 5\n")
    (folder / "soft").symlink_to(capture)
    (folder / "hard").hardlink_to(capture)
    before = (folder / target).read_bytes()
    done = tmcscan.run("check", "runs", "--keys", "keys.toml", flag.format(target))
    assert done.returncode == 2
    assert "is an input" in done.stderr
    assert (folder / target).read_bytes() == before


def test_output_never_replaces_standard_input(tmcscan):
    capture = copy(PASS, tmcscan.folder / "a.pcap")
    with capture.open("rb") as source, start(tmcscan, "check", "-", "-o", capture, stdin=source) as process:
        process.communicate(timeout=TIME_LIMIT)
    assert (process.returncode, capture.read_bytes()) == (2, PASS.read_bytes())


def test_json_report(tmcscan):
    capture = Capture("ngap")
    ue = capture.ue()
    ue.prepare()
    ue.close()
    first, second = ue.open(), ue.open()
    ue.deactivate()
    path = tmcscan.file(capture)
    report = json.loads(tmcscan.run("check", "--format", "json", path).stdout)
    (only,) = report["captures"]
    (finding,) = only["findings"]
    assert report.items() >= {"format": 1, "verdict": "fail"}.items()
    assert only.items() >= {"path": str(path), "verdict": "fail"}.items()
    assert only["counts"].items() >= {"frames": capture.last, "nas": 19, "tmc": 10, "unreadable": 0}.items()
    expected = {"rule": "open-without-loop", "severity": "error", "frame": second, "ue": 1, "side": "ss"}
    assert finding.items() >= {**expected, "clause": "TS 36.509 5.4.5.3"}.items()
    assert first in finding["related"]
    assert "OPEN UE TEST LOOP" in finding["message"]


def test_json_lines_of_several_runs_concatenate(tmcscan):
    def lines(*captures):
        return tmcscan.run("check", "--format", "jsonl", *captures).stdout

    assert lines(PASS) + lines(FAIL) == lines(PASS, FAIL)
    assert [json.loads(line)["verdict"] for line in lines(PASS, FAIL).splitlines()] == ["pass", "fail"]


def test_list_row(tmcscan):
    row = tmcscan.rows(PASS)[0]
    expected = {
        "frame": 6,
        "time": "2023-11-14T22:13:20.120000Z",
        "ue": 1,
        "direction": "dl",
        "carrier": "ngap",
        "type": 132,
        "name": "ACTIVATE TEST MODE",
        "fields": {"loop_mode": "A"},
        "plaintext": "0f8400",
        "integrity": "verified",
    }
    assert row.items() >= expected.items()
    assert row["pdu"].startswith("7e02") and bytes.fromhex(row["pdu"]) in samples.loop_a_ciphered().frames[5].data


def test_csv_has_the_rows_of_json_lines(tmcscan):
    table = list(csv.DictReader(io.StringIO(tmcscan.run("list", "--nas", "--format", "csv", PASS).stdout)))
    rows = tmcscan.rows(PASS, "--nas")
    assert len(table) == len(rows) > len(tmcscan.rows(PASS))
    for cells, row in zip(table, rows, strict=True):
        assert list(cells) == list(row)
        assert (int(cells["frame"]), cells["name"], json.loads(cells["fields"])) == (
            row["frame"],
            row["name"],
            row["fields"],
        )


def test_list_says_what_it_could_not_read(tmcscan):
    done = tmcscan.run("list", LOCKED)
    assert done.stdout == ""
    assert "unreadable-nas" in done.stderr
    assert tmcscan.rows(LOCKED, "--nas")[-1]["plaintext"] is None


def test_text_report_has_the_exchange_the_finding_and_the_verdict(tmcscan):
    text = tmcscan.run("check", FAIL).stdout
    finding = tmcscan.check(FAIL).finding("open-without-loop")
    for part in (
        "ACTIVATE TEST MODE COMPLETE",
        "20",
        finding["rule"],
        finding["message"],
        finding["clause"],
        finding["fix"],
    ):
        assert part in " ".join(text.split())
    assert "fail" in text.splitlines()[-1].lower()


@pytest.mark.parametrize("arguments", [["check"], ["list"], ["list", "--format", "csv"]], ids=" ".join)
def test_file_name_stays_text(tmcscan, arguments):
    name = f"=1+1,{ESCAPE}]0;title\a{ESCAPE}[2J\rPASS\nline.pcap"
    copy(FAIL, tmcscan.folder / name)
    environment = os.environ | {"CLICOLOR_FORCE": "1"}
    with start(tmcscan, *arguments, name, name + ".absent", env=environment) as process:
        output = b"".join(process.communicate(timeout=TIME_LIMIT)).decode()
    assert "line.pcap" in output
    for raw in (f"{ESCAPE}]", f"{ESCAPE}[2J", "\a", "\r", "\nline.pcap", ',"=1+1'):
        assert raw not in output


def test_file_name_that_is_not_utf_8(tmcscan):
    name = os.fsdecode(b"caf\xe9.pcap")
    copy(PASS, tmcscan.folder / name)
    assert tmcscan.check(name).verdict == "pass"


@pytest.mark.parametrize("variables, coloured", [({}, True), ({"NO_COLOR": "1"}, False)])
def test_colour_only_on_a_terminal(tmcscan, variables, coloured):
    screen, terminal = pty.openpty()
    with start(tmcscan, "check", FAIL, stdout=terminal, env={"TERM": "xterm", **variables}) as process:
        process.communicate(timeout=TIME_LIMIT)
    shown = os.read(screen, 1 << 16).decode()
    os.close(screen)
    os.close(terminal)
    assert (ESCAPE in shown) == coloured
    assert ESCAPE not in tmcscan.run("check", FAIL).stdout


# The manual


def commands(tmcscan):
    listed = tmcscan.run("--help").stdout.split("Commands:")[1].split("Options:")[0]
    return [name for name in re.findall(r"^  (\w+)", listed, re.MULTILINE) if name != "help"]


@pytest.mark.parametrize("shell", ["bash", "zsh", "fish"])
def test_completions_know_the_commands_and_the_rules(tmcscan, shell):
    script = tmcscan.run("completions", shell).stdout
    assert [word for word in (*commands(tmcscan), "edition", "15.10") if word not in script] == []


def test_bash_completes_a_flag(tmcscan):
    ask = 'COMP_WORDS=(tmcscan check --time); COMP_CWORD=2; _tmcscan tmcscan --time check; echo "${COMPREPLY[@]}"'
    script = tmcscan.run("completions", "bash").stdout + ask
    assert subprocess.run(["bash"], input=script, capture_output=True, text=True).stdout == "--timeout\n"


def test_man_page_has_each_command_and_flag(tmcscan):
    page = tmcscan.file(tmcscan.run("man").stdout, ".1")
    environment = {"PATH": os.environ["PATH"], "MANWIDTH": "1000", "LC_ALL": "C"}
    done = subprocess.run(["man", "--warnings", "-l", page], capture_output=True, text=True, env=environment)
    assert (done.returncode, done.stderr) == (0, "")
    assert {"check", "list", "explain"} <= set(commands(tmcscan))
    for command in commands(tmcscan):
        flags = re.findall(r"^ +(?:-\w, )?(--[a-z-]+)", tmcscan.run(command, "--help").stdout, re.MULTILINE)
        assert [word for word in (command, *flags) if word not in done.stdout] == []
