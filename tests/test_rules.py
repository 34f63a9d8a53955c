"""Every rule is tested from both sides, and has its published severity."""

import importlib
import re
from pathlib import Path

import calls

ERRORS = """
    message-truncated value-out-of-range reserved-value sdu-size-unaligned lb-list-length skip-indicator wrong-direction
    unprotected-message integrity-failure activate-with-bearer close-without-test-mode close-without-bearer
    close-while-closed too-many-drbs open-without-loop counter-without-mode-c counter-decreased beamlock-not-active
    not-fr2 unknown-meas-object missing-response unsolicited-response loopback-mismatch loopback-missing
    loopback-unexpected loopback-early loopback-order
"""
WARNINGS = """
    trailing-octets reserved-bits unknown-message duplicate-drb unknown-drb mode-not-in-5gs
    deactivate-without-test-mode release-in-mode-b rsrpb-reporting
"""
INCONCLUSIVE = "no-tmc-messages unreadable-nas capture-ends-early capture-damaged"
NOTES = "null-ciphering loop-mode-mismatch left-in-test-mode"
SEVERITIES = {
    rule: severity
    for severity, rules in {"error": ERRORS, "warning": WARNINGS, "inconclusive": INCONCLUSIVE, "note": NOTES}.items()
    for rule in rules.split()
}


def test_explain_lists_each_rule_with_its_severity(tmcscan):
    assert dict(line.split()[:2] for line in tmcscan.run("explain").stdout.splitlines()) == SEVERITIES


def test_each_rule_has_a_call_that_fires_it_and_one_that_just_does_not():
    for module in Path(__file__).parent.glob("test_rules_*.py"):
        importlib.import_module(module.stem)
    assert set(SEVERITIES) == calls.FIRED
    assert set(SEVERITIES) == calls.APPROACHED


def test_each_rule_is_explained_with_a_clause_and_a_fix(tmcscan):
    for rule, severity in SEVERITIES.items():
        text = tmcscan.run("explain", rule).stdout
        assert text.startswith(f"{rule} ({severity})")
        assert re.search(r"clause: +TS \d\d\.\d{3}", text) and re.search(r"fix: +\w", text), text
