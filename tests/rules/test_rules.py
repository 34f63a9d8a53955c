"""Every rule is tested from both sides, and has its published severity."""

import re
import runpy

import calls
from conftest import ROOT

ERRORS = """
    message-truncated value-out-of-range reserved-value sdu-size-unaligned lb-list-length skip-indicator wrong-direction
    unprotected-message integrity-failure activate-with-bearer close-without-test-mode close-without-bearer
    close-while-closed too-many-drbs open-without-loop counter-without-mode-c counter-decreased beamlock-not-active
    not-fr2 unknown-meas-object missing-response unsolicited-response loopback-mismatch loopback-missing
    loopback-unexpected loopback-early loopback-order loopback-after-end data-integrity-failure reused-nas-count
    command-without-test-mode pixit-algorithm pixit-null-algorithm pixit-band too-many-frequencies pcell-without-uplink
    mfbi-bands sfn-offset cell-change-order
"""
WARNINGS = """
    trailing-octets reserved-bits unknown-message duplicate-drb unknown-drb mode-not-in-5gs
    deactivate-without-test-mode release-in-mode-b rsrpb-reporting loopback-delayed-again nssai-not-deleted
    null-integrity bearer-rejected
"""
INCONCLUSIVE = """
    no-tmc-messages unreadable-nas capture-ends-early capture-damaged loopback-unjudged response-unjudged
    pixit-unchecked
"""
NOTES = """
    null-ciphering loop-mode-mismatch left-in-test-mode non-ip-sdu drb-rat-mismatch tmc-outside-transfer
    loop-b-several-pdns log-remark
"""
SEVERITIES = {
    rule: severity
    for severity, rules in {"error": ERRORS, "warning": WARNINGS, "inconclusive": INCONCLUSIVE, "note": NOTES}.items()
    for rule in rules.split()
}


def test_explain_lists_each_rule_with_its_severity(tmcscan):
    assert dict(line.split()[:2] for line in tmcscan.run("explain").stdout.splitlines()) == SEVERITIES


def test_each_rule_has_a_call_that_fires_it_and_one_that_just_does_not():
    for module in (ROOT / "tests").rglob("test_*.py"):
        if re.search(r"^(from calls |import calls)", module.read_text(), re.MULTILINE):
            runpy.run_path(str(module))
    assert set(SEVERITIES) == calls.FIRED
    assert set(SEVERITIES) == calls.APPROACHED


def test_each_rule_is_explained_with_a_clause_and_a_fix(tmcscan):
    for rule, severity in SEVERITIES.items():
        text = tmcscan.run("explain", rule).stdout
        assert text.startswith(f"{rule} ({severity})")
        assert re.search(r"clause: +TS \d\d\.\d{3}", text) and re.search(r"fix: +\w", text), text
