"""The verdict in Wireshark: the statistics, the outcomes of loops, and the settings file."""

import re
from collections import Counter

import pytest

from builder import Capture, ip_packet, samples
from builder.recording import Recording
from conftest import ROOT

pytest_plugins = ["wireshark"]

CAPTURES = ROOT / "captures"
OUTCOMES = ("returned", "excused", "faulty", "unjudged")


def statistics(wireshark, capture, *options):
    """The count of each line of `-z tmc,tree`, by the names that lead to it."""
    done = wireshark.run("tshark", "-n", "-q", "-r", capture, *options, "-z", "tmc,tree")
    assert done.returncode == 0, done.stderr
    tree, path = {}, []
    for indent, name, count in re.findall(r"^( *)(\S.*?)  +(\d+) ", done.stdout, re.MULTILINE):
        path[len(indent) :] = [name]
        assert tuple(path) not in tree
        tree[tuple(path)] = int(count)
    return tree


def under(tree, *path):
    return {key[-1]: count for key, count in tree.items() if key[:-1] == path}


def verdict(tree):
    return next(iter(tree))[0].removeprefix("Verdict: ").lower()


def campaign():
    """A run that passes, and one whose loop returns a packet, changes another and loses a third."""
    capture = Capture("nr-pdcp")
    ue = capture.ue()
    ue.run_loop()
    ue.switch_off()
    ue.prepare()
    close = ue.close()
    returned = ue.data_dl(ip_packet(1))
    ue.data_ul(ip_packet(1))
    ue.echo(ip_packet(2))
    lost = ue.data_dl(ip_packet(3))
    capture.wait(11)
    ue.finish()
    return capture, close, returned, lost


@pytest.mark.parametrize("passes", [[], ["-2"]], ids=["one-pass", "two-pass"])
@pytest.mark.parametrize("name", ["loop-b-data", "faulty-ue", "faulty-ss", "needs-keys", "campaign"])
def test_the_tree_equals_the_commands_report(tmcscan, wireshark, name, passes):
    capture = campaign()[0] if name == "campaign" else CAPTURES / f"{name}.pcap"
    tree, report = statistics(wireshark, capture, *passes), tmcscan.check(capture).json
    assert verdict(tree) == report["verdict"]
    findings = {key[1:]: count for key, count in tree.items() if key[0] == "Findings" and len(key) == 3}
    assert findings == Counter((finding["severity"], finding["rule"]) for finding in report["findings"])
    assert under(tree, "Messages") == Counter(row["name"] for row in tmcscan.rows(capture))
    assert under(tree, "Runs") == Counter(run["verdict"] for run in report["runs"])
    totals = {outcome: sum(loop["outcomes"][outcome] for loop in report["loops"]) for outcome in OUTCOMES}
    assert under(tree, "Loop outcomes") == totals
    assert len(under(tree, "Loop outcomes of each loop")) == len(report["loops"])


def test_a_single_pass_judges_what_is_open_at_the_end(wireshark):
    capture = Capture("ngap")
    ue = capture.ue()
    ue.register()
    ue.dl("0f8400")
    tree = statistics(wireshark, capture)
    assert (verdict(tree), under(tree, "Findings", "inconclusive")) == ("inconclusive", {"capture-ends-early": 1})


def test_a_finding_on_the_whole_capture(wireshark):
    capture = Capture("ngap")
    capture.ue().register()
    tree = statistics(wireshark, capture)
    assert under(tree, "Findings", "inconclusive") == {"no-tmc-messages (on the whole capture)": 1}
    assert verdict(tree) == verdict(statistics(wireshark, Recording(1))) == "inconclusive"


def test_the_tree_in_sharkd_and_once_more(wireshark):
    load, tap = ("load", {"file": wireshark.file(CAPTURES / "faulty-ue.pcap")}), ("tap", {"tap0": "stat:tmc"})
    _, first, second = wireshark.sharkd(load, tap, tap)
    counts = {node["name"]: node["count"] for node in first["taps"][0]["stats"]}
    assert first == second and (counts["Verdict: FAIL"], counts["Messages"]) == (1, 5)


def test_a_loop_shows_its_counts_and_each_packet_its_outcome(wireshark):
    capture, close, returned, lost = campaign()
    counts = [f"tmc.loop.{outcome}" for outcome in OUTCOMES]
    rows = wireshark.fields(capture, [*counts, "tmc.loop.outcome", "tmc.loop.reason"], "-2")
    assert [rows[close][name] for name in counts] == [["2"], ["0"], ["1"], ["0"]]
    assert rows[returned] == {"tmc.loop.outcome": ["returned"]}
    assert rows[lost] == {"tmc.loop.outcome": ["faulty"], "tmc.loop.reason": ["loopback-missing"]}


def test_the_reason_for_an_excuse_is_on_the_packet_the_loop_and_the_tree(wireshark):
    capture = Capture("lte-pdcp")
    ue = capture.ue()
    ue.prepare()
    close = ue.close(sizes={1: 0})
    first, _ = ue.data_dl(ip_packet(1)), ue.data_dl(ip_packet(2))
    ue.finish()
    rows = wireshark.fields(capture, ["tmc.loop.outcome", "tmc.loop.reason", "tmc.loop.because"], "-2")
    (outcome,), (reason,) = rows[first].values()
    assert (outcome, rows[close]) == ("excused", {"tmc.loop.because": [f"{reason} (2)"]})
    assert under(statistics(wireshark, capture), "Loop outcomes", "excused") == {reason: 2}


@pytest.mark.parametrize("passes", [[], ["-2"]], ids=["one-pass", "two-pass"])
def test_response_times(wireshark, passes):
    capture = Capture("nr-rrc")
    ue = capture.ue()
    ue.prepare()
    for seconds in (0.25, 1.75):
        capture.next_at(seconds, after=ue.dl("0f8400"))
        ue.ul("0f85")
    ue.rsrpb(reports=3)
    table = wireshark.tshark("-q", "-r", capture, *passes, "-z", "tmc,srt")
    rows = {name: numbers.split() for name, numbers in re.findall(r"^ +\d+ +(\D+?) +(\d.*)$", table, re.MULTILINE)}
    assert rows["ACTIVATE TEST MODE"][:4] == ["3", "0.020000", "1.750000", "0.673333"]
    assert rows["SS-RSRPB REPORT REQUEST"][0] == "1"


def test_the_settings_file_gives_the_commands_verdict(tmcscan, wireshark):
    capture = Capture("ngap")
    ue = capture.ue(usim=samples.LAB_USIM)
    ue.register()
    ue.activate("C")
    ue.dl("0f8400")
    capture.wait(2)
    ue.ul("0f85")
    ue.deactivate()
    settings = wireshark.home / "ci/tmcscan.toml"
    settings.parent.mkdir()
    settings.with_name("keys.toml").write_text(samples.KEY_FILE)
    settings.write_text('keys = "keys.toml"\nedition = "15.10"\ntimeout = 1\n[rules]\nmode-not-in-5gs = "deny"\n')
    named = ("-o", f"tmc.config_file:{settings}")
    errors = [
        f["rule"] for f in tmcscan.check(capture, "--config", settings).json["findings"] if f["side"] != "capture"
    ]
    assert set(under(statistics(wireshark, capture, *named), "Findings", "error")) == set(errors)
    assert {"mode-not-in-5gs", "missing-response"} <= set(errors)
    outranked = statistics(wireshark, capture, *named, "-o", "tmc.timeout:5")
    assert under(outranked, "Findings", "error") == {"mode-not-in-5gs": 1}


def test_a_settings_file_that_cannot_be_used_keeps_a_capture_from_passing(wireshark):
    settings = wireshark.home / "tmcscan.toml"
    settings.write_text("\ntimeout = -1\n")
    arguments = (CAPTURES / "loop-a-ciphered.pcap", "-o", f"tmc.config_file:{settings}")
    assert f"tmc.config_file is ignored: {settings}:2: " in wireshark.run("tshark", "-r", *arguments).stderr
    assert under(statistics(wireshark, *arguments), "Verdict: INCONCLUSIVE") == {
        "The preference tmc.config_file is ignored.": 1
    }


def test_it_needs_no_other_postdissector_and_can_be_turned_off(wireshark):
    """The fixture hides every other plugin. These are the postdissectors that are built in."""
    known = {line.split("\t")[2] for line in wireshark.tshark("-G", "protocols").splitlines()}
    assert not known & {"mate", "transum"}
    off = [word for name in sorted(known & {"snort", "prp", "communityid"}) for word in ("--disable-protocol", name)]
    sample = CAPTURES / "faulty-ss.pcap"
    assert wireshark.fields(sample, ["tmc.type"], *off) == wireshark.fields(sample, ["tmc.type"]) != {}
    assert wireshark.fields(sample, ["tmc.type"], "--disable-protocol", "tmc") == {}
