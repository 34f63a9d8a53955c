"""What each key of a plan means, what a capture cannot show, and the errors in a plan."""

import itertools
import json
import re

import pytest

from builder import DL, Capture, samples, tmc
from conftest import ROOT
from plan_helpers import expect

# One letter for each of four messages, so that a capture can be written as a word.
LETTERS = {
    "a": ("ACTIVATE BEAMLOCK", "0fa003"),
    "d": ("DEACTIVATE BEAMLOCK", "0fa2"),
    "n": ("NSSAI DELETE REQUEST", "0fa600"),
    "r": ("RESET UE POSITIONING STORED INFORMATION", "0f8800"),
}
A, D, N, R = (f'"{name}"' for name, _ in LETTERS.values())


def word(letters, release=True):
    """A digit is a pause in seconds, and `_` is a downlink message that the capture lacks."""
    capture = Capture("s1ap")
    ue = capture.ue()
    ue.register()
    for letter in letters:
        if letter.isdigit():
            capture.wait(int(letter) - capture.step)
        elif letter == "_":
            ue.protect(DL, "0f8800")
        else:
            ue.dl(LETTERS[letter][1])
    if release:
        ue.release()
    return capture


def plan(tmcscan, *steps, top=""):
    return tmcscan.file(f"format = 1\n{top}\nstep = [{', '.join(steps)}]\n", ".toml")


@pytest.mark.parametrize(
    ("steps", "language"),
    [
        ([A, D], "ad"),
        ([A, f"{{ message = {D}, optional = true }}", N], "ad?n"),
        ([f'{{ message = {A}, repeat = "2..3" }}', D], "a{2,3}d"),
        ([f'{{ sequence = [{A}, {D}], repeat = "1.." }}'], "(ad)+"),
        ([A, f"{{ one_of = [{D}, {{ sequence = [{D}, {N}] }}, {N}] }}", A], "a(d|dn|n)a"),
        ([f"{{ any_order = [{{ sequence = [{A}, {D}] }}, {N}] }}"], "adn|and|nad"),
        ([f'{{ message = {A}, repeat = "0.." }}', A, f"{{ one_of = [{D}, {N}], repeat = 2 }}"], "a*a[dn]{2}"),
        ([f"{{ sequence = [{A}, {D}], repeat = 2, overlap = true }}"], "adad|aadd"),
    ],
)
def test_an_exact_plan_takes_the_words_of_its_regular_expression(tmcscan, words, steps, language):
    done = tmcscan.run("check", "--format", "json", "--expect", plan(tmcscan, *steps, top="exact = true"), words)
    verdicts = {c["path"].split("/")[-1][:-5]: c["plans"][0]["verdict"] for c in json.loads(done.stdout)["captures"]}
    assert len(verdicts) == 120
    assert verdicts == {letters: "pass" if re.fullmatch(language, letters) else "fail" for letters in verdicts}


@pytest.fixture(scope="module")
def words(tmp_path_factory):
    """A capture for every word of up to four of the letters a, d and n."""
    folder = tmp_path_factory.mktemp("words")
    for length in range(1, 5):
        for letters in map("".join, itertools.product("adn", repeat=length)):
            word(letters).write(folder / f"{letters}.pcap")
    return folder


NO_N = f"{{ message = {N}, forbidden = true }}"


@pytest.mark.parametrize(
    ("steps", "top", "verdicts"),
    [
        ([A, D], "", {"nandn": "pass", "aad": "pass", "da": "fail", "n": "fail"}),
        ([A, D, N], "", {"andn": "fail", "anadn": "pass"}),
        ([A, D, N], f"ignore = [{N}]", {"andn": "pass"}),
        ([A, D], f"exact = true\nignore = [{R}]", {"rardr": "pass", "adn": "fail", "a_rd": "inconclusive"}),
        ([A, NO_N, D], "", {"nadn": "pass", "and": "fail", "a_d": "inconclusive", "_ad": "pass"}),
        ([A, NO_N], "", {"na": "pass", "arn": "fail", "a_r": "inconclusive"}),
        ([f'{{ message = {N}, forbidden = "always" }}', A, D], "", {"ad": "pass", "nad": "fail", "adn": "fail"}),
        ([A, f"{{ message = {N}, forbidden = true, within = 2 }}"], "", {"a3n": "pass", "a2n": "fail"}),
        ([A, f"{{ message = {D}, within = 2 }}"], "", {"a2d": "pass", "a3d": "fail", "a3da1d": "pass"}),
        ([A, f'{{ message = {D}, not_before = "2000ms" }}'], "", {"a2d": "pass", "a1d": "fail"}),
        ([f'{{ message = {A}, repeat = 3, within = "1s" }}'], "", {"a1a1a": "pass", "a1a2a": "fail", "aaaa": "fail"}),
        ([A, D, N], "", {"a_n": "inconclusive", "a_dn": "pass", "a_d": "inconclusive", "ad": "fail"}),
    ],
)
def test_what_a_plan_takes(tmcscan, steps, top, verdicts):
    path = plan(tmcscan, *steps, top=top)
    assert {letters: expect(tmcscan, word(letters), path).verdict for letters in verdicts} == verdicts


@pytest.mark.parametrize(
    ("message", "fields", "verdict"),
    [
        (tmc.rsrpb_report(70), 'rsrpb_branch0 = "-87..-80"', "pass"),
        (tmc.rsrpb_report(69), 'rsrpb_branch0 = "-87..-80"', "fail"),
        (tmc.rsrpb_report(ssb=5), 'ssb_id = [1, "4..0x5"]', "pass"),
        (tmc.rsrpb_report(ssb=3), 'ssb_id = [1, "4.."]', "fail"),
        (tmc.location(), "latitude = 43.6, longitude = 7.05", "pass"),
        (tmc.location(), "latitude = 43.6001", "fail"),
        (tmc.close_a([(1, 8), (2, 16)]), "lb_setup = [{ drb = 1 }, { uplink_sdu_size = 16 }]", "pass"),
        (tmc.close_a([(1, 8), (2, 16)]), "lb_setup = [{ drb = 1 }]", "fail"),
        (tmc.close_a([(1, 8), (2, 16)]), 'lb_setup = "1..2"', "pass"),
        (tmc.close_a(), 'lb_setup = [], loop_mode = "a", ip_pdu_delay = "absent"', "pass"),
        (tmc.close_b(), "lb_setup = []", "fail"),
        (tmc.close_c(), "mch = 0", "inconclusive"),
        (tmc.delete_configured_nssai("001-01"), 'plmn = "00101"', "pass"),
        (tmc.delete_configured_nssai("001-01"), 'plmn = "001-010"', "fail"),
    ],
)
def test_field_values(tmcscan, message, fields, verdict):
    capture = Capture("ngap")
    ue = capture.ue()
    ue.register()
    (ue.ul if message[1] == 0xA5 else ue.dl)(message)
    path = plan(tmcscan, f'{{ message = "{message[1]:#x}", fields = {{ {fields} }} }}')
    assert expect(tmcscan, capture, path).verdict == verdict


def beamlocks(values):
    """A digit is an ACTIVATE BEAMLOCK of that function, `n` an NSSAI DELETE REQUEST and `_` a message that is lost."""
    capture = Capture("s1ap")
    ue = capture.ue()
    ue.register()
    for value in values:
        if value == "_":
            ue.protect(DL, "0f8800")
        else:
            ue.dl("0fa600" if value == "n" else f"0fa00{value}")
    ue.release()
    return capture


BINDS = f'{{ message = {A}, bind.beamlock = "first" }}'
SAME = f'{{ message = {A}, fields.beamlock = "@first" }}'


@pytest.mark.parametrize(
    ("steps", "verdicts"),
    [
        ([BINDS, SAME], {"11": "pass", "22": "pass", "12": "fail"}),
        ([BINDS, f'{{ message = {A}, fields.beamlock = ["@first", "TxRx"] }}'], {"13": "pass", "12": "fail"}),
        ([f"{{ sequence = [{BINDS}, {SAME}], repeat = 2 }}"], {"1122": "pass", "1121": "fail", "11_2": "inconclusive"}),
        ([f'{{ message = {A}, distinct = "beamlock", repeat = 3 }}'], {"123": "pass", "121": "fail"}),
        ([f"{{ optional = true, sequence = [{BINDS}, {N}] }}", SAME], {"2": "pass", "2n2": "pass", "1n2": "fail"}),
    ],
)
def test_a_later_step_requires_what_an_earlier_one_bound(tmcscan, steps, verdicts):
    path = plan(tmcscan, *steps, top="exact = true")
    assert {values: expect(tmcscan, beamlocks(values), path).verdict for values in verdicts} == verdicts


def test_a_forbidden_step_can_name_a_bound_value(tmcscan):
    steps = BINDS, f'{{ message = {A}, fields.beamlock = "@first", forbidden = true }}'
    path = plan(tmcscan, N, *steps)
    assert [expect(tmcscan, beamlocks(values), path).verdict for values in ("n12", "n11")] == ["pass", "fail"]


def test_a_parameter_can_leave_a_step_out(tmcscan):
    path = plan(tmcscan, A, f'{{ message = {D}, if = "$unlocks" }}', top="parameters.unlocks = true")
    assert [expect(tmcscan, word("a"), f"{path}:unlocks={truth}").verdict for truth in ("true", "false")] == [
        "fail",
        "pass",
    ]


def test_a_capture_that_starts_late(tmcscan):
    capture = Capture("s1ap")
    ue = capture.ue(ciphering=0)
    with capture.unrecorded():
        ue.prepare()
    ue.close()
    ue.finish()
    outcome = expect(tmcscan, capture, "loop-a")
    assert outcome.doubts == dict.fromkeys("12", "the capture starts too late to show it")
    assert outcome.labels("pass") == list("345678")
    assert expect(tmcscan, capture, "ss-rsrpb").failure == (
        "1",
        1,
        "it did not come; downlink CLOSE UE TEST LOOP came instead",
    )


def test_a_step_missing_after_switch_on_fails(tmcscan):
    assert expect(tmcscan, word("d"), plan(tmcscan, A, D)).failure[0] == "1"


def test_a_capture_that_ends_early(tmcscan):
    assert "ends too early" in expect(tmcscan, word("a", release=False), plan(tmcscan, A, D)).doubts["2"]
    assert "ends too early" in expect(tmcscan, word("a9r", release=False), "activate-beamlock-both").doubts["2"]
    assert expect(tmcscan, word("a99r", release=False), "activate-beamlock-both").failure[0] == "2"
    quiet = plan(tmcscan, A, f"{{ message = {N}, forbidden = true, within = 5 }}")
    assert "ends too early" in expect(tmcscan, word("a4"), quiet).doubts["2"]


def test_a_file_that_is_cut_short(tmcscan):
    cut = tmcscan.file(word("a").pcap() + bytes(9))
    assert "missing" in expect(tmcscan, cut, plan(tmcscan, A, D), "--allow", "capture-damaged").doubts["2"]


def test_unreadable_nas(tmcscan):
    outcome = expect(tmcscan, ROOT / "captures/needs-keys.pcap", "loop-b", "--allow", "unreadable-nas")
    assert all("unreadable" in reason for reason in outcome.doubts.values())
    assert outcome.labels("pass") == []


def test_the_steps_of_a_run_belong_to_one_ue(tmcscan):
    capture = Capture("ngap")
    first, second = capture.ue(), capture.ue()
    first.register()
    second.register()
    first.lock()
    second.unlock()
    first.release()
    second.release()
    assert expect(tmcscan, capture, plan(tmcscan, A, D)).verdict == "fail"
    assert expect(tmcscan, capture, "deactivate-beamlock").json["ue"] == 2
    assert expect(tmcscan, capture, "deactivate-beamlock", "--ue", "1").verdict == "fail"
    assert expect(tmcscan, capture, plan(tmcscan, f"{{ message = {D}, forbidden = true }}")).verdict == "fail"
    assert expect(tmcscan, capture, plan(tmcscan, NO_N)).verdict == "pass"


def test_no_ue_counts_twice(tmcscan):
    def verdict(*ues):
        step = '[[ue]]\ncount = {}\nstep = {{ message = "CLOSE UE TEST LOOP", fields.loop_mode = "{}" }}\n'
        path = tmcscan.file("format = 1\n" + "".join(step.format(*ue) for ue in ues), ".toml")
        return expect(tmcscan, samples.two_ues_handover(), path).verdict

    assert [verdict((1, "any"), (1, "A")), verdict((2, "any"))] == ["pass", "pass"]
    assert [verdict((2, "A")), verdict((2, "any"), (1, "B"))] == ["fail", "fail"]


STEP = "format = 1\n\n[[step]]\n"


@pytest.mark.parametrize(
    ("text", "error"),
    [
        ('[[subscriber]]\nk = "00"', "1: a plan starts with the line: format = 1"),
        ("format = 2\nnew = 1", "1: this version of tmcscan reads plans of format 1"),
        ("format = 1\n", "1: the plan has no [[step]]"),
        ("format = 1\n[[steps]]", '2: a plan has no key "steps"; did you mean step?'),
        (STEP + "message = “TMC”", "use straight quotes"),
        (STEP + "repeat = 1..8", "a range goes in quotes"),
        (STEP + "message", "4: this is not TOML"),
        (STEP + 'message = "ACTIVATE BEEMLOCK"', 'did you mean "ACTIVATE BEAMLOCK"?'),
        (STEP + 'message = "RRCSetupReq"', 'did you mean "RRCSetupRequest"?'),
        (STEP + f"mesage = {A}", '4: a step has no key "mesage"; did you mean message?'),
        (STEP + f'message = {A}\nbeamlock = "Tx"', "5: beamlock is a field: write fields = { beamlock = ... }"),
        (STEP + f"message = {A}\nexact = true", "5: exact belongs to the whole plan"),
        (STEP + f"message = {A}\nfields.beamlok = 1", '5: ACTIVATE BEAMLOCK has no field "beamlok"; did you mean beam'),
        (STEP + f'message = {A}\nfields.beamlock = "up"', '5: beamlock has no value "up"; choose from Tx, Rx, TxRx'),
        (STEP + f"message = {A}\nfields.beamlock = 4", "5: beamlock is 0 to 3, not 4"),
        (STEP + 'message = "0x80"\nfields.drb = 1', "5: drb belongs to an entry: write lb_setup = [{ drb = ... }]"),
        (STEP + 'message = "0xa5"\nfields.ssb_id = "8..1"', "5: ssb_id is a number, a range"),
        (STEP + 'message = "0xa5"\nfields.ssb_id = -1', "5: ssb_id is 0 to 63, not -1"),
        (STEP + f'message = {A}\nrepeat = "$m"', '5: [parameters] has no "m"'),
        (STEP + f"message = {A}\nrepeat = 0", "5: repeat is a count from 1"),
        (STEP + f'message = {A}\ndirection = "up"', '5: direction is "ul" or "dl", not "up"'),
        (STEP + f"message = {A}\nwithin = 1", "4: a time limit runs from the step before"),
        (STEP + f'message = {A}\nwithin = "1,5"', "5: within is a time"),
        (STEP + f"message = {A}\noptional = true", "every step is optional"),
        (STEP + f"message = {A}\nin = {D}", "5: in names the RRC message"),
        (STEP + f"message = {A}\none_of = [{D}]", "3: a step has exactly one of"),
        (STEP + f"one_of = [{A}, {NO_N}]", "4: a forbidden step lies between its neighbours"),
        (STEP + f'message = {A}\nfields.beamlock = "@first"', '5: no earlier step binds "first"'),
        (STEP + f'message = {A}\nbind.beamlok = "first"', '5: ACTIVATE BEAMLOCK has no field "beamlok"; did you mean'),
        (STEP + f'message = {A}\nbind = "beamlock"', "5: give each field the name of a variable"),
        (STEP + f'message = {A}\nforbidden = true\ndistinct = "beamlock"', "4: a forbidden step is never met"),
        (
            STEP + f'message = {A}\nrequires = "protectd"',
            '5: a step cannot require "protectd"; did you mean protected?',
        ),
        (STEP + 'message = "RRCSetup"\nrequires = "protected"', "5: POWER OFF can require only"),
        (STEP + f'message = {A}\noptional = "switch-off"', '5: a switch-off ends a run, so write scope = "run"'),
        (STEP + f'one_of = [{A}, {D}]\nrepeat = "pdns"', '3: repeat = "pdns" belongs to a message'),
        (STEP + f"message = {A}\nif = false", "there is no step to check"),
        ('format = 1\nscope = "test"', '2: scope is "run" or "ue", not "test"'),
        (STEP + "sequence = []", "4: sequence is empty"),
        (STEP + "sequence = [" + "{ sequence = [" * 8 + A + "] }" * 8 + "]", "4: the limit is 8 groups"),
    ],
)
def test_an_error_names_the_file_the_line_and_the_cause(tmcscan, text, error):
    path = tmcscan.file(text, ".toml")
    done = tmcscan.run("check", "--expect", path, ROOT / "captures/loop-c.pcap")
    assert (done.returncode, done.stdout) == (2, "")
    assert f"{path}:" in done.stderr and error in done.stderr, done.stderr


@pytest.mark.parametrize(
    ("given", "error"),
    [
        ("swich-off-idle", "did you mean switch-off-idle?"),
        ("absent.toml", "absent.toml: No such file"),
        ("registration-reject:cuase=3", 'no parameter "cuase"; did you mean cause?'),
        ("pdu-session-modification:n=none", "repeat is a count"),
        (ROOT / "captures/loop-c.pcap", "this is not text"),
    ],
)
def test_a_plan_that_cannot_be_found(tmcscan, given, error):
    done = tmcscan.run("check", "--expect", given, ROOT / "captures/loop-c.pcap")
    assert done.returncode == 2 and error in done.stderr, done.stderr


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_plan_as_windows_saves_it(tmcscan, encoding):
    text = "format\xa0= 1\r\nname = \"Prüfung\"\r\nstep = ['activate_beamlock']\r\n"
    outcome = expect(tmcscan, word("a"), tmcscan.file(text.encode(encoding), ".toml"))
    assert (outcome.json["plan"], outcome.verdict) == ("Prüfung", "pass")


def test_the_examples_in_the_manual(tmcscan):
    loop, tied, several = re.findall(r"```toml\n(.*?)```", (ROOT / "docs/plans.md").read_text(), re.DOTALL)
    capture = Capture("ngap")
    first, *others = (capture.ue() for _ in range(4))
    first.prepare()
    first.close(sizes={1: 1024})
    first.open()
    capture.wait(1)
    first.deactivate()
    for ue, request in zip(others, ("0fa003", "0fa600", "0fa001"), strict=True):
        ue.register()
        ue.exchange(request)
    assert [expect(tmcscan, capture, tmcscan.file(text, ".toml")).verdict for text in (loop, tied, several)] == [
        "pass"
    ] * 3


def test_a_time_limit_across_a_clock_that_runs_backwards(tmcscan):
    capture = word("ad")
    capture.frames[capture.tmc()[1][0] - 1].microseconds -= 10**6
    timed = plan(tmcscan, A, f"{{ message = {D}, within = 1 }}")
    assert expect(tmcscan, capture, timed).doubts == {"2": "the capture has no usable times here"}
