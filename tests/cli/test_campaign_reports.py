"""The reports of a capture with several runs, and what they say of a loop's packets and of commands."""

import json
import re
from xml.etree import ElementTree

import pytest

from builder import Capture
from campaigns import campaign, mixed_loop
from conftest import ROOT


@pytest.fixture(scope="module")
def three_hundred(tmp_path_factory):
    return campaign(300, faulty={257}).write(tmp_path_factory.mktemp("campaign") / "campaign.pcap")


def test_each_run_has_its_frames_verdict_and_ending(tmcscan):
    capture = Capture("s1ap")
    ue = capture.ue()
    firsts = [ue.prepare()]
    ue.switch_off()
    firsts.append(ue.prepare())
    fault = ue.open()
    firsts.append(ue.run_loop())
    report = tmcscan.check(capture)
    runs = report.json["runs"]
    assert [(run["number"], run["ue"], run["first_frame"], run["verdict"], run["ending"]) for run in runs] == [
        (1, 1, firsts[0], "pass", "switch-off"),
        (2, 1, firsts[1], "fail", "next-run"),
        (3, 1, firsts[2], "pass", "capture-end"),
    ]
    assert fault < runs[1]["last_frame"] < firsts[2]
    assert report.finding("open-without-loop")["run"] == 2
    assert [part["run"] for part in report.json["loops"]] == [3]
    assert [part["run"] for part in report.json["procedures"] if part["name"] == "loop-a"] == [3]


def test_text_has_a_line_for_each_run_and_the_details_of_one_that_fails(tmcscan):
    text = tmcscan.run("check", campaign(5, faulty={4})).stdout
    assert re.findall(r"^ +(\d) +(pass|FAIL) +UE 1", text, re.MULTILINE) == [
        (str(run), "FAIL" if run == 4 else "pass") for run in range(1, 6)
    ]
    assert re.findall(r"^Run \d+", text, re.MULTILINE) == ["Run 4"]
    assert text.count("CLOSE UE TEST LOOP COMPLETE") == 1
    assert re.search(r"error\[loopback-mismatch\].*\n  --> .*, UE 1, run 4\n", text)


def test_three_hundred_runs_fit_one_screen_which_names_the_one_that_fails(tmcscan, three_hundred):
    lines = tmcscan.run("check", three_hundred).stdout.splitlines()
    assert len(lines) <= 24
    assert lines[-1].endswith("(1 error; 299 of 300 runs pass, run 257 fails)")
    assert [line.split()[:2] for line in lines[2:5]] == [["1-256", "pass"], ["257", "FAIL"], ["258-300", "pass"]]
    assert sum("TEST LOOP" in line for line in lines) == 2


def test_warnings_of_runs_that_pass_are_told_once(tmcscan):
    capture = Capture("s1ap")
    ue = capture.ue()
    for _ in range(8):
        ue.register()
        ue.deactivate()
        ue.switch_off()
    text = tmcscan.run("check", capture).stdout
    assert text.count("warning[deactivate-without-test-mode]:") == 1
    assert "warning[deactivate-without-test-mode] also in runs 2, 3, 4, 5, 6 and 2 more" in text
    assert text.endswith("(8 warnings; all 8 runs pass)\n")


def test_junit_has_a_case_for_each_run(tmcscan, three_hundred):
    root = ElementTree.fromstring(tmcscan.run("check", "--format", "junit", three_hundred).stdout)
    cases = [case for case in root.iter("testcase") if case.get("classname").endswith(".runs")]
    assert [case.get("name") for case in cases] == [f"run {number}" for number in range(1, 301)]
    (failure,) = (failure for case in cases for failure in case.iter("failure"))
    assert failure is cases[256][0] and failure.get("message") == "fail: loopback-mismatch"
    assert "2 returned, 0 excused, 1 faulty, 0 unjudged" in failure.text


def test_run_picks_one(tmcscan):
    capture = tmcscan.file(campaign(3, faulty={2}))
    reports = [tmcscan.check(capture, "--run", run) for run in "123"]
    assert [report.verdict for report in reports] == ["pass", "fail", "pass"]
    assert [[run["number"] for run in report.json["runs"]] for report in reports] == [[1], [2], [3]]
    text = tmcscan.run("check", "--run", "3", capture).stdout
    assert "Run 3, UE 1" in text and text.count("CLOSE UE TEST LOOP COMPLETE") == 1
    assert len(tmcscan.rows(capture, "--run", "2")) == 4
    for command in ("check", "list", "plan"):
        done = tmcscan.run(command, "--run", "4", capture)
        assert done.returncode == 2 and "no such run" in done.stderr


def test_counts_stay_true_past_the_limits_on_lists(tmcscan):
    log = tmcscan.file("DL 0f8400\nUL 0f85\n" + "DL 0f800000\nUL 0f81\nDL 0f82\nUL 0f83\nDL 1f82\n" * 10_050, ".log")
    json_file, page = tmcscan.folder / "a.json", tmcscan.folder / "a.html"
    text = tmcscan.run("check", log, "--report", f"json={json_file}", "--report", f"html={page}").stdout
    (capture,) = json.loads(json_file.read_text())["captures"]
    assert (len(capture["loops"]), capture["counts"]["loops"]) == (10_000, 10_050)
    assert capture["counts"]["findings"]["error"] == 10_050
    assert all(words in text for words in ("data of 10050 loops", "10000 more of skip-indicator", "(10050 errors"))
    assert all(words in page.read_text() for words in ("Not listed: 9850 more.", "9850 more of skip-indicator"))


def test_every_report_has_the_four_outcomes_and_their_reasons(tmcscan):
    capture = tmcscan.file(mixed_loop())
    (loop,) = tmcscan.check(capture).json["loops"]
    outcomes = loop["outcomes"]
    assert [outcomes[name] for name in ("returned", "excused", "faulty", "unjudged")] == [4, 3, 1, 2]
    (excuse,), (doubt,) = outcomes["excused_because"], outcomes["unjudged_because"]
    assert tmcscan.check(capture).counts["packets"] == outcomes
    for form in ("text", "junit", "html"):
        text = tmcscan.run("check", "--format", form, capture).stdout.replace("&#39;", "'")
        assert f"3 excused: {excuse}" in text and f"2 unjudged: {doubt}" in text
        assert form == "html" or "4 returned, 3 excused, 1 faulty, 2 unjudged" in text


def test_commands_show_in_the_exchange_without_their_secrets(tmcscan):
    log = tmcscan.file('AT+CPIN="4711"\nAT+CFUN=1\nDL 0f8400\nUL 0f85\nAT+CFUN=0\n', ".log")
    text = tmcscan.run("check", log).stdout
    assert re.findall(r"command  (.*)", text) == ["AT+CPIN=...", "AT+CFUN=1", "AT+CFUN=0"]
    page = tmcscan.run("check", "--format", "html", log).stdout
    assert "AT+CFUN=0" in page and "4711" not in page


def test_the_table_of_clauses_names_every_rule_and_plan_and_no_other(tmcscan):
    named = set(re.findall(r"`([a-z0-9]+(?:-[a-z0-9]+)+)`", (ROOT / "docs/clauses.md").read_text()))
    listings = tmcscan.run("explain").stdout, tmcscan.run("plan", "--list").stdout.split("\n\n")[0]
    assert named == {line.split()[0] for listing in listings for line in listing.splitlines()}
