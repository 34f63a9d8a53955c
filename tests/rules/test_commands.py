"""AT commands in a text log (TS 27.007 8.2 and 15), and remarks on the log itself."""

import pytest

import calls

calls.FIRED.update(["command-without-test-mode", "log-remark"])
calls.APPROACHED.update(["command-without-test-mode", "log-remark"])


def check(tmcscan, *lines):
    return tmcscan.check(tmcscan.file("\n".join(lines) + "\n", ".log"))


@pytest.mark.parametrize(
    "commands, rules",
    [
        (["AT+CATM=1,1", "AT+CCUTLE=0,1", "AT+CCUTLE=1", "AT+CATM=0"], []),
        (["AT+CATM=0", "AT+CUTCR"], ["command-without-test-mode"]),
        (["AT+CATM=1,1", "AT+CUTCR"], []),
        (["AT+CATM=1,1", "AT+CFUN=0", "AT+CFUN=1", "AT+CUTCR"], ["command-without-test-mode"]),
        (["AT+CATM=1,1", "AT+CFUN=4", "AT+CFUN=1", "AT+CUTCR"], []),
        (["AT+CATM=1,1", "AT+CCUTLE=0,1", "AT+CCUTLE=0,1"], ["close-while-closed"]),
        (["AT+CATM=1,1", "AT+CSPSAIR=4"], ["value-out-of-range"]),
    ],
    ids=str,
)
def test_commands_move_the_test_functions(tmcscan, commands, rules):
    assert check(tmcscan, "DL 0f8800", *commands).rules == rules


def test_a_switch_off_ends_a_run(tmcscan):
    report = check(tmcscan, *["AT+CFUN=1", "DL 0f8400", "UL 0f85", "AT+CFUN=0"] * 2)
    assert (report.findings, len(report.json["runs"])) == ([], 2)


@pytest.mark.parametrize("date, is_open", [("01/02/2024", True), ("13/02/2024", False)])
def test_a_date_that_reads_two_ways_is_remarked_on(tmcscan, date, is_open):
    report = check(tmcscan, f"{date} 10:00:00 DL 0f8400", f"{date} 10:00:01 UL 0f85")
    assert ("log-remark" in report.notes, report.verdict) == (is_open, "pass")


@pytest.mark.parametrize(
    "lines, rules",
    [
        (["AT+CATM=1,1", "ERROR"], ["response-unjudged"]),
        (["AT+CATM=1,1", "OK", "AT+CCUTLE=0,1", "+CME ERROR: 3", "AT+CCUTLE=0,1", "OK"], ["response-unjudged"]),
        (["AT+CATM=1,1", "OK", "AT+CFUN=0", "ERROR", "AT+CUTCR", "OK"], []),
        (["AT+CATM=1,1", "OK", "AT+CGMI", "ERROR", "AT+CUTCR", "OK"], []),
        (["AT+CATM=1,1", "OK", "AT+CCUTLE=0,1", "AT+CCUTLE=0,1", "OK"], []),
        (["AT+CATM=1,1", "OK", "AT+CCUTLE=0,1", "OK", "AT+CCUTLE=0,1", "OK"], ["close-while-closed"]),
    ],
    ids=["refused", "tried again", "refused switch-off", "another's error", "echo", "no echo"],
)
def test_results_and_echoes(tmcscan, lines, rules):
    assert check(tmcscan, *lines).rules == rules
