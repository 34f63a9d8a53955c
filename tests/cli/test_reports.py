"""The JSON report against its schema, and the JUnit report."""

import json
import re
from xml.etree import ElementTree

import pytest
from jsonschema import Draft202012Validator

from builder import Capture, samples
from conftest import ROOT

SCHEMA = json.loads((ROOT / "docs/report.schema.json").read_text())
CAPTURES = ROOT / "captures"


def closed(schema):
    """The schema allows keys of later versions. This one allows none, so that each must be described."""
    if not isinstance(schema, dict):
        return schema
    inner = {key: closed(value) for key, value in schema.items()}
    return inner | {"additionalProperties": False} if "properties" in schema and "type" in schema else inner


@pytest.fixture
def plan(tmcscan):
    """The plan of a passing loop A run."""
    return tmcscan.file(tmcscan.run("plan", CAPTURES / "loop-a-ciphered.pcap").stdout, ".toml")


def junit(tmcscan, *arguments):
    return ElementTree.fromstring(tmcscan.run("check", "--format", "junit", *arguments).stdout)


def results(suite, group):
    """The name and result of each case of a group."""
    cases = [case for case in suite.iter("testcase") if case.get("classname").rpartition(".")[2].startswith(group)]
    return [(case.get("name"), "passed" if case[0].tag == "system-out" else case[0].tag) for case in cases]


def test_every_sample_has_a_valid_report(tmcscan, plan):
    Draft202012Validator.check_schema(SCHEMA)
    report = json.loads(
        tmcscan.run("check", "--format", "json", "--expect", plan, "--every-run", CAPTURES, "missing.pcap").stdout
    )
    Draft202012Validator(closed(SCHEMA)).validate(report)

    captures = report["captures"]
    assert len(captures) > len(samples.SAMPLES)
    for key in ("error", "runs", "findings", "loops", "procedures", "plans"):
        assert any(capture[key] for capture in captures), key
    steps = {step["verdict"] for capture in captures for outcome in capture["plans"] for step in outcome["steps"]}
    assert steps == {"pass", "fail", "inconclusive", "skipped"}


def keys(value, path=""):
    """The path of every key."""
    if isinstance(value, list):
        return {key for item in value for key in keys(item, path)}
    members = value.items() if isinstance(value, dict) and not path.endswith("skipped") else ()
    return {key for name, item in members for key in {f"{path}/{name}", *keys(item, f"{path}/{name}")}}


def test_a_released_report_is_valid_and_its_keys_stay(tmcscan):
    released = json.loads((ROOT / "tests/released/report.json").read_text())
    Draft202012Validator(closed(SCHEMA)).validate(released)
    today = json.loads(tmcscan.run("check", "--format", "json", "--expect", "loop-a", CAPTURES).stdout)
    assert keys(released) <= keys(today)


def test_the_schema_refuses_a_wrong_report(tmcscan):
    text = tmcscan.run("check", "--format", "json", CAPTURES / "faulty-ss.pcap").stdout
    validator = Draft202012Validator(SCHEMA)
    assert validator.is_valid(json.loads(text))
    for right, wrong in [
        ('"fail"', '"failed"'),
        ('"ss"', "1"),
        ('"clause"', '"section"'),
        ('"format": 1', '"format": 2'),
    ]:
        assert not validator.is_valid(json.loads(text.replace(right, wrong))), wrong


def test_the_lines_of_shards_add_up_to_one_report(tmcscan):
    files = sorted(CAPTURES.glob("*.pcap"))
    shards = "".join(tmcscan.run("check", "--format", "jsonl", *part).stdout for part in (files[:5], files[5:]))
    lines = [json.loads(line) for line in shards.splitlines()]
    whole = json.loads(tmcscan.run("check", "--format", "json", *files).stdout)
    assert lines == [capture | {"format": 1} for capture in whole["captures"]]
    for line in lines:
        Draft202012Validator({"$defs": SCHEMA["$defs"], "$ref": "#/$defs/line"}).validate(line)


def test_the_page_names_the_columns_of_a_list(tmcscan):
    section = (ROOT / "docs/reports.md").read_text().split("## Lists")[1].split("\n## ")[0]
    header = tmcscan.run("list", "--format", "csv", CAPTURES / "loop-c.pcap").stdout.splitlines()[0]
    assert re.findall(r"^\| `(\w+)` \|", section, re.MULTILINE) == header.split(",")


def test_junit_agrees_with_the_json_report(tmcscan, plan):
    arguments = ("--expect", plan, CAPTURES, "missing.pcap")
    root = junit(tmcscan, *arguments)
    captures = json.loads(tmcscan.run("check", "--format", "json", *arguments).stdout)["captures"]
    result = {"pass": "passed", "fail": "failure", "inconclusive": "error", "skipped": "skipped"}
    result |= {"error": "failure", "warning": "passed", "note": "passed"}
    for suite, capture in zip(root, captures, strict=True):
        assert suite.get("name") == capture["path"]
        steps = [part for outcome in capture["plans"] for part in [outcome, *outcome["steps"]]]
        for group, expected in {
            "capture": [capture["verdict"]],
            "runs": [run["verdict"] for run in capture["runs"]],
            "findings": [finding["severity"] for finding in capture["findings"]],
            "procedures": ["pass"] * len(capture["procedures"]),
            "plan ": [step["verdict"] for step in steps],
        }.items():
            assert [outcome for _, outcome in results(suite, group)] == [result[word] for word in expected]
    for element in [root, *root]:
        for attribute, tag in [("tests", "testcase"), ("failures", "failure"), ("errors", "error")]:
            assert int(element.get(attribute)) == len(list(element.iter(tag)))


def test_a_junit_failure_tells_the_whole_finding(tmcscan):
    finding = tmcscan.check(CAPTURES / "faulty-ss.pcap").finding("open-without-loop")
    name = f"error[open-without-loop], frame {finding['frame']}, UE 1"
    failure = junit(tmcscan, CAPTURES / "faulty-ss.pcap").find(f".//testcase[@name='{name}']/failure")
    assert failure.get("message") == finding["message"]
    assert all(part in failure.text for part in (finding["clause"], finding["fix"], "the SS is at fault"))


def test_junit_never_passes_what_was_not_read(tmcscan):
    root = junit(tmcscan, CAPTURES / "needs-keys.pcap", "missing.pcap", tmcscan.file(b""), Capture("ngap"))
    assert [results(suite, "capture") for suite in root] == [[("verdict", "error")]] * 4


def test_junit_cases_have_names_of_their_own(tmcscan):
    capture = Capture("ngap")
    ue = capture.ue()
    ue.register()
    ue.accept()
    for _ in range(3):
        ue.lock()
        ue.unlock()
    names = [(case.get("classname"), case.get("name")) for case in junit(tmcscan, capture).iter("testcase")]
    assert len(set(names)) == len(names) > 3


def test_any_file_name_is_well_formed_xml(tmcscan):
    path = samples.faulty_ss().write(tmcscan.folder / "<a b='c'>&\"]]>\x01\x1b[1m\n\uffff\udcff é.pcap")
    (suite,) = junit(tmcscan, path.name)
    assert suite.get("name") == "<a b='c'>&\"]]>\\u{1}\\u{1b}[1m\\n\\u{ffff}\ufffd é.pcap"
