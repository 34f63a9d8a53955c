"""The plugin in the real tshark and sharkd."""

import random
import re
import subprocess
import xml.etree.ElementTree as xml
from collections import defaultdict

import pytest

from builder import Capture, ip_packet, net, tmc
from builder.loggers import exported
from builder.recording import ETHERNET, Recording
from conftest import ROOT

pytest_plugins = ["wireshark"]

CAPTURES = ROOT / "captures"
SAMPLES = sorted(CAPTURES.glob("*.pcap"))
EXPORTED_PDU = 252
NOTE, WARNING, ERROR = "4194304", "6291456", "8388608"


def recording(link_type, frames):
    capture = Recording(link_type)
    for frame in frames:
        capture.add(bytes.fromhex(frame) if isinstance(frame, str) else frame)
    return capture


def user_link(number, protocol):
    return "-o", f'uat:user_dlts:"User {number - 147} (DLT={number})","{protocol}","0","","0",""'


def protocols(pdml):
    """The frame number and the element of each `tmc` tree."""
    for number, packet in enumerate(xml.fromstring(pdml), 1):
        yield from ((number, tree) for tree in packet.findall("proto[@name='tmc']"))


def shown(tree, name):
    return [field.get("show") for field in tree.iterfind(f".//field[@name='tmc.{name}']")]


def flattened(fields):
    """The CLI's fields, with each key's values in order."""
    values = defaultdict(list)
    for key, value in fields.items():
        for entry in value if isinstance(value, list) else [{key: value}]:
            for name, each in entry.items():
                values[name].append(each)
    return values


def names_of_values():
    """From the table in the docs, which is made from the code."""
    rows = re.findall(r"^\| `(\w+)` \|(.*)$", (ROOT / "docs/messages.md").read_text(), re.MULTILINE)
    return {key: {name: int(raw) for raw, name in re.findall(r"(\d+) `([^`]+)`", row)} for key, row in rows}


@pytest.mark.parametrize("passes", [[], ["-2"]], ids=["one-pass", "two-pass"])
@pytest.mark.parametrize("sample", SAMPLES, ids=lambda path: path.stem)
def test_fields_equal_the_commands(tmcscan, wireshark, sample, passes):
    keys = sample.with_suffix(".toml")
    options = ["-o", f"tmc.keys_file:{wireshark.file(keys)}"] if keys.exists() else []
    key_text = keys.read_text() if keys.exists() else None
    trees = list(protocols(wireshark.tshark("-n", "-r", sample, *passes, *options, "-T", "pdml")))
    messages = [(number, tree) for number, tree in trees if shown(tree, "type")]
    rows, numbers = tmcscan.rows(sample, keys=key_text), names_of_values()
    assert rows and len(messages) == len(rows)
    for (number, tree), row in zip(messages, rows, strict=True):
        assert (number, int(shown(tree, "type")[0], 16)) == (row["frame"], row["type"])
        for key in ("ue", "direction", "carrier", "integrity"):
            assert shown(tree, key) == [str(row[key])]
        for key, values in flattened(row["fields"]).items():
            values = [numbers[key].get(value, value) for value in values]
            assert [type(value)(text) for value, text in zip(values, shown(tree, key), strict=True)] == values

    found = sorted((rule, n) for n, tree in trees for rule in shown(tree, "rule") + shown(tree, "note"))
    expected = [(f["rule"], f["frame"]) for f in tmcscan.check(sample, keys=key_text).json["findings"] if f["frame"]]
    late = set() if passes else {"missing-response", "left-in-test-mode"}
    assert [f for f in found if f[0] not in late] == sorted(f for f in expected if f[0] not in late)


def test_fields_equal_wiresharks_own(wireshark):
    rng = random.Random(1)
    messages = [bytes([0x0F, kind]) for kind in (0x81, 0x82, 0x83, 0x85, 0x86, 0x87, 0x89, 0x8C, 0x8D, 0x8E, 0x8F)]
    messages += [bytes([0x0F, 0x84, mode]) for mode in range(8)] + [bytes([0x0F, 0x88, kind]) for kind in range(6)]
    for _ in range(20):
        entries = rng.randrange(1, 9)
        for head, length in [
            (f"8000{entries * 3:02x}", entries * 3),
            ("8001", 1),
            ("8002", 3),
            (f"8003{entries * 2 + 1:04x}", entries * 2 + 1),
            (f"8004{entries + 1:02x}{entries % 2:02x}", entries),
            ("8005", 2),
            ("8006", 2),
            ("8007", 2),
            ("8a", 4),
            ("8b", 14),
        ]:
            messages.append(bytes.fromhex("0f" + head) + rng.randbytes(length))
    capture = recording(EXPORTED_PDU, [exported("nas-eps_plain", message) for message in dict.fromkeys(messages)])
    same = {
        "loop_mode": "ue_tl_mode",
        "uplink_sdu_size": "ue_tl_a_ul_sdu_size",
        "ip_pdu_delay": "ue_tl_b_ip_pdu_delay",
        "mbsfn_area": "ue_tl_c_mbsfn_area_id",
        "mch": "ue_tl_c_mch_id",
        "mtch_lcid": "ue_tl_c_lcid",
        "discovery": "ue_tl_d_discovery",
        "prose_app_code": "ue_tl_d_prose_app_code",
        "communication": "ue_tl_e_communication",
        "group_destination_id": "ue_tl_e_group_destination_id",
        "sc_mtch_id": "ue_tl_f_sc_mtch_id",
        "uplink_return": "ue_tl_gh_ul_loopback_op_mode",
        "repetitions": "ue_tl_gh_repetitions",
        "uplink_data_delay": "ue_tl_gh_ul_data_delay",
        "positioning_technology": "ue_positioning_technology",
        "mbms_packet_counter": "mbms_packet_counter_value",
        "bearing": "bearing",
        "horizontal_speed": "horizontal_speed",
        "gnss_tod": "gnss_tod_msec",
    }
    converted = {
        "drb": (["ue_tl_a_drb"], lambda coded: coded + 1),
        "latitude": (["latitude_sign", "degrees_latitude"], lambda south, n: (-1) ** south * n * 90 / 2**23),
        # Wireshark 4.0 leaves the sign of this two's complement number unextended.
        "longitude": (["degrees_longitude"], lambda n: (n * 360 / 2**24 + 180) % 360 - 180),
        "altitude": (["altitude_direction", "altitude"], lambda depth, n: (-1) ** depth * n),
    } | {ours: ([theirs], lambda n: n) for ours, theirs in same.items()}
    names = [f"tmc.{ours}" for ours in converted] + [f"gsm_a.dtap.epc.{n}" for t, _ in converted.values() for n in t]
    rows = wireshark.fields(capture, ["tmc.type", "gsm_a.dtap.msg_tp_type", *names])

    def numbers(row, name):
        return [float({"True": 1, "False": 0}.get(text, text)) for text in row.get(name, [])]

    assert len(rows) == capture.last
    assert {name for row in rows.values() for name in row} >= set(names)
    for row in rows.values():
        assert row["tmc.type"] == row["gsm_a.dtap.msg_tp_type"]
        for ours, (theirs, convert) in converted.items():
            expected = map(convert, *(numbers(row, f"gsm_a.dtap.epc.{name}") for name in theirs))
            assert numbers(row, f"tmc.{ours}") == pytest.approx(list(expected), abs=1e-6), row


def test_a_field_highlights_its_own_octets(wireshark):
    capture = Capture("ngap")
    ue = capture.ue(ciphering=0)
    ue.prepare()
    frame = ue.close(sizes={1: 1024})
    tree = dict(protocols(wireshark.tshark("-r", capture, "-T", "pdml")))[frame]
    start = capture.frames[frame - 1].data.index(tmc.close_a([(1, 1024)], nr=True))
    spans = {field.get("name"): (int(field.get("pos")) - start, int(field.get("size"))) for field in tree.iter()}
    assert [spans[name] for name in ("tmc", "tmc.type", "tmc.uplink_sdu_size", "tmc.drb")] == [
        (0, 7),
        (1, 1),
        (4, 2),
        (6, 1),
    ]


@pytest.mark.parametrize(
    ("carrier", "ciphering", "tab"), [("ngap", 2, "Deciphered NAS"), ("lte-rrc", 0, "TMC message")]
)
def test_a_message_that_is_not_in_the_frame_gets_a_tab(wireshark, carrier, ciphering, tab):
    capture = Capture(carrier)
    ue = capture.ue(ciphering=ciphering)
    ue.register()
    ue.activate("B")
    assert f"{tab} (3 bytes):\n0000  0f 84 01 " in wireshark.tshark("-r", capture, "-x")


@pytest.mark.parametrize("carrier", ["ngap", "s1ap"])
def test_other_deciphered_nas_goes_to_wiresharks_dissectors(wireshark, carrier):
    capture = Capture(carrier)
    ue = capture.ue()
    ue.register()
    accept = ue.accept()
    tmsi = "3gpp.tmsi"
    row = wireshark.fields(capture, ["tmc.deciphered", tmsi], "-Y", "tmc.deciphered")[accept]
    assert int(row[tmsi][0]).to_bytes(4).hex() in row["tmc.deciphered"][0].replace(":", "")


def test_columns_name_the_message_and_other_frames_stay_as_they_were(wireshark, stock):
    capture = Capture("ngap")
    ue = capture.ue(ciphering=0)
    ue.prepare()
    capture.add(net.ethernet(ip_packet(1)))
    close = ue.close("B", delay=5)
    ue.finish()
    changed = {frame for frame, _ in capture.tmc()}
    for view, separator in [([], "\n"), (["-V"], "\n\nFrame ")]:
        ours, theirs = (user.tshark("-2", "-r", capture, *view).split(separator) for user in (wireshark, stock))
        assert {n for n, pair in enumerate(zip(ours, theirs, strict=True), 1) if pair[0] != pair[1]} == changed
    line = wireshark.tshark("-r", capture).splitlines()[close - 1]
    assert " TMC " in line and line.endswith(", CLOSE UE TEST LOOP (mode B, delay 5 s)")


def test_a_link_type_of_another_technology_is_left_alone(wireshark):
    wifi = recording(105, ["d4000000020000000001"])
    assert wireshark.fields(wifi, ["tmc", "_ws.expert"], "-2") == {}


def test_requests_and_responses_are_linked_and_show_the_state(wireshark):
    capture = Capture("s1ap")
    ue = capture.ue()
    ue.prepare("B")
    request = ue.dl(tmc.close_b())
    capture.next_at(0.25, after=request)
    response = ue.ul("0f81")
    state = {"tmc.state.test_mode": ["1"], "tmc.state.loop": ["1"], "tmc.state.loop_mode": ["1"]}
    rows = wireshark.fields(capture, ["tmc.response_in", "tmc.request_in", "tmc.response_time", *state], "-2")
    assert rows[request]["tmc.response_in"] == [str(response)]
    assert rows[response] == {"tmc.request_in": [str(request)], "tmc.response_time": ["0.250000000"], **state}
    by_name = 'tmc.type == "CLOSE UE TEST LOOP" && tmc.loop_mode == "B" && tmc.state.test_mode == "on"'
    assert list(wireshark.fields(capture, ["tmc.type"], "-Y", by_name)) == [request]


@pytest.mark.parametrize(("carrier", "mode"), [("nr-pdcp", "A"), ("ngap", "B")])
def test_returned_packets_are_linked_to_their_originals(wireshark, carrier, mode):
    capture = Capture(carrier)
    ue = capture.ue()
    ue.prepare(mode)
    ue.close(mode)
    first, second = ue.data_dl(ip_packet(1)), ue.data_dl(ip_packet(2))
    returns = {ue.data_ul(ip_packet(1)): first, ue.data_ul(ip_packet(2)): second}
    ue.finish()
    rows = wireshark.fields(capture, ["tmc.loop.sent_in", "tmc.loop.returned_in", "tmc.loop.round_trip"], "-2")
    assert rows == {sent: {"tmc.loop.returned_in": [str(back)]} for back, sent in returns.items()} | {
        back: {"tmc.loop.sent_in": [str(sent)], "tmc.loop.round_trip": ["0.040000000"]}
        for back, sent in returns.items()
    }


def test_findings_are_expert_items_of_their_severity(wireshark):
    capture = Capture("ngap")
    ue = capture.ue()
    ue.register()
    note = ue.ul("7e0043", bad_mac=True)
    warning = ue.deactivate()
    error = ue.dl("0f8400")
    capture.wait(11)
    open_at_end = ue.dl("0fa600")
    rows = wireshark.fields(capture, ["tmc.rule", "tmc.note", "_ws.expert.severity"], "-2", "-Y", "tmc.severity")
    assert rows[note] == {"tmc.note": ["integrity-failure"], "_ws.expert.severity": [NOTE]}
    for frame, rule, severity in [
        (warning, "deactivate-without-test-mode", WARNING),
        (error, "missing-response", ERROR),
        (open_at_end, "capture-ends-early", WARNING),
    ]:
        assert (rows[frame]["tmc.rule"], rows[frame]["_ws.expert.severity"][0]) == ([rule], severity)
    assert "ACTIVATE TEST MODE" in wireshark.tshark("-2", "-q", "-r", capture, "-z", "expert,error")


def slow_mode_c():
    """Mode C, which 5GS lacks in edition 15.10, answered after 2 s."""
    capture = Capture("ngap")
    ue = capture.ue()
    ue.register()
    request = ue.dl("0f8402")
    capture.wait(2)
    ue.ul("0f85")
    ue.deactivate()
    return capture, request


@pytest.mark.parametrize(
    ("preference", "rules"),
    [("edition:latest", None), ("edition:15.10", ["mode-not-in-5gs"]), ("timeout:1.5", ["missing-response"])],
)
def test_preferences(wireshark, preference, rules):
    capture, request = slow_mode_c()
    rows = wireshark.fields(capture, ["tmc.rule"], "-2", "-o", f"tmc.{preference}")
    assert rows.get(request, {}).get("tmc.rule") == rules


def test_a_preference_that_cannot_be_used_is_named_and_the_rest_goes_on(wireshark, tmp_path):
    secret = "00112233445566778899aabbccddee"
    keys = tmp_path / "keys.toml"
    keys.write_text(f'[[subscriber]]\nk = "{secret}"\n')
    wrong = {"keys_file": wireshark.file(keys), "timeout": "-1", "link_types": "147"}
    options = [word for name, value in wrong.items() for word in ("-o", f"tmc.{name}:{value}")]
    done = wireshark.run("tshark", "-r", CAPTURES / "loop-a-ciphered.pcap", *options)
    assert "ACTIVATE TEST MODE" in done.stdout
    assert all(f"tmc.{name} is ignored" in done.stderr for name in wrong)
    assert "keys.toml" in done.stderr and secret not in done.stderr


def test_link_types_can_be_named(wireshark):
    capture = recording(160, ["0f8400", "0f85"])
    assert wireshark.fields(capture, ["tmc.type"]) == {}
    assert list(wireshark.fields(capture, ["tmc.type"], "-o", "tmc.link_types:160=nas-eps")) == [1, 2]


@pytest.mark.parametrize("link_type", [147, 150, EXPORTED_PDU, ETHERNET])
def test_the_named_dissector(wireshark, link_type):
    wrap, options = {
        EXPORTED_PDU: (lambda message: exported("tmc", message), []),
        ETHERNET: (lambda message: net.ethernet(net.loopback(5555, message)), ["-d", "udp.port==5555,tmc"]),
    }.get(link_type, (bytes, user_link(link_type, "tmc")))
    capture = recording(link_type, [wrap(bytes.fromhex(text)) for text in ("0fa000", "0fa1")])
    assert wireshark.fields(capture, ["tmc.type", "tmc.rule", "tmc.request_in"], *options) == {
        1: {"tmc.type": ["0xa0"], "tmc.rule": ["reserved-value"]},
        2: {"tmc.type": ["0xa1"], "tmc.request_in": ["1"]},
    }


@pytest.mark.parametrize(
    ("carrier", "protocol"), [("eps-nas", "nas-eps"), ("5gs-nas", "nas-5gs"), ("eps-nas-srsue", "nas-eps")]
)
def test_nas_on_a_carrier_that_only_wireshark_knows(wireshark, carrier, protocol):
    capture = Capture(carrier)
    capture.ue().run_loop()
    capture.link_type = 160
    mapping = ("-2", *user_link(160, protocol))
    rows = wireshark.fields(capture, ["tmc.type", "tmc.rule"], *mapping, "-o", "tmc.other_carriers:TRUE")
    assert rows == {frame: {"tmc.type": [f"0x{text[2:4]}"]} for frame, text in capture.tmc()}
    assert list(wireshark.fields(capture, ["tmc.type", "tmc.expert.inconclusive"], *mapping)) == [1]


def test_a_dct2000_log(wireshark, tmp_path):
    """Each line has a primitive's header before its NAS."""
    log = tmp_path / "session.out"
    lines = [("s", "1.0000", "0f8401"), ("r", "1.5000", "0f85")]
    log.write_text(
        "Session Transcript (format 3.1)\nJanuary 1, 2024     00:00:00.0000\n"
        + "".join(f"ue.1/nas_rrc_r8_lte/1/ {way} tm {time} l $020001000000010000{text}\n" for way, time, text in lines)
    )
    rows = wireshark.fields(log, ["tmc.type", "tmc.response_time"], "-o", "tmc.other_carriers:TRUE")
    assert rows == {1: {"tmc.type": ["0x84"]}, 2: {"tmc.type": ["0x85"], "tmc.response_time": ["0.500000000"]}}


@pytest.mark.parametrize("carrier", ["s1ap", "lte-rrc-copies", "eps-nas"])
def test_no_message_is_decoded_twice(wireshark, carrier):
    capture = Capture(carrier)
    capture.ue(ciphering=0).run_loop()
    options = ["-o", "tmc.other_carriers:TRUE", *user_link(148, "nas-eps")]
    rows = wireshark.fields(capture, ["tmc.type", "tmc.rule"], "-2", *options)
    assert list(rows.values()) == [{"tmc.type": [f"0x{text[2:4]}"]} for _, text in capture.tmc()]


def test_a_live_stream_reads_as_the_file_does(wireshark):
    path = wireshark.file(CAPTURES / "faulty-ss.pcap")
    streamed = wireshark.run("sh", "-c", f"cat {path} | tshark -l -r -")
    assert "[open-without-loop]" in streamed.stdout
    assert streamed.stdout == wireshark.tshark("-r", path)


def test_a_frame_that_a_read_filter_drops_leaves_nothing_on_the_next(wireshark):
    rows = wireshark.fields(CAPTURES / "loop-a-ciphered.pcap", ["tmc.type"], "-2", "-R", 'tmc.direction == "ul"')
    assert list(rows.values()) == [{"tmc.type": [kind]} for kind in ("0x85", "0x81", "0x83", "0x87")]


def test_any_order_of_frames_and_a_reload_give_the_same(wireshark):
    sample = ("load", {"file": wireshark.file(CAPTURES / "faulty-ue.pcap")})
    other = ("load", {"file": wireshark.file(CAPTURES / "faulty-ss.pcap")})
    frames = [("frame", {"frame": number, "proto": True, "bytes": True, "columns": True}) for number in range(1, 16)]
    order = random.Random(1).choices(range(len(frames)), k=40)
    in_order = wireshark.sharkd(sample, *frames)[1:]
    assert "missing-response" in str(in_order)
    assert wireshark.sharkd(sample, *(frames[n] for n in order))[1:] == [in_order[n] for n in order]
    assert wireshark.sharkd(other, frames[7], sample, sample, *frames)[4:] == in_order


def test_a_changed_preference_holds_from_the_next_load(wireshark):
    capture, request = slow_mode_c()
    load, frame = ("load", {"file": wireshark.file(capture)}), ("frame", {"frame": request, "proto": True})
    results = wireshark.sharkd(load, frame, ("setconf", {"name": "tmc.edition", "value": "15.10"}), load, frame)
    assert ["mode-not-in-5gs" in str(results[n]) for n in (1, 4)] == [False, True]


def damaged(carrier, rng):
    """A call whose NAS is malformed under a good MAC, then its frames again, snapped and changed."""
    capture = Capture(carrier)
    ue = capture.ue()
    ue.prepare()
    for _ in range(12):
        ue.dl(bytes([0x0F, rng.choice([0x80, 0x8B, 0xA6, rng.randrange(256)])]) + rng.randbytes(rng.randrange(6)))
    ue.dl("7e004277ffff" if ue.link.five_g else "07420149ff")
    ue.dl("0f")
    for number in range(1, capture.last + 1):
        data = bytearray(capture.frames[number - 1].data)
        capture.snap(capture.repeat(number), rng.randrange(1, len(data) + 1))
        data[-rng.randrange(1, min(len(data), 30))] ^= 1 << rng.randrange(8)
        capture.add(bytes(data))
    return capture


def merged(folder, *captures):
    paths = [c.write(folder / f"part-{n}.pcap") if isinstance(c, Recording) else c for n, c in enumerate(captures)]
    subprocess.run(["mergecap", "-a", "-w", folder / "merged.pcapng", *paths], check=True)
    return folder / "merged.pcapng"


@pytest.mark.parametrize("carrier", ["ngap", "s1ap", "nr-rrc", "lte-pdcp", "eps-nas"])
def test_malformed_and_snapped_frames(tmcscan, wireshark, carrier):
    capture = damaged(carrier, random.Random(carrier))
    tree = wireshark.tshark("-2", "-r", capture, "-V", "-x")
    assert "plugin failed" not in tree
    rules = [finding["rule"] for finding in tmcscan.check(capture).json["findings"] if finding["frame"]]
    assert {"capture-damaged", "message-truncated"} <= set(rules)
    assert sorted(re.findall(r"^    \[(?:Finding|Note): (.*)\]", tree, re.MULTILINE)) == sorted(rules)


def test_valgrind_finds_no_error_in_the_plugin(wireshark, tmp_path):
    capture = merged(tmp_path, damaged("ngap", random.Random(1)), *SAMPLES)
    # Wireshark's own allocator would hide an overrun.
    wireshark.environment |= {"WIRESHARK_DEBUG_WMEM_OVERRIDE": "simple", "G_SLICE": "always-malloc"}
    valgrind = ["valgrind", "--xml=yes", "--xml-fd=2", "--num-callers=50", "--keep-debuginfo=yes"]
    tshark = ["tshark", "-n", "-2", "-V", "-x", "-o", "tmc.other_carriers:TRUE", "-r", capture]
    tshark += ["-z", "tmc,tree", "-z", "tmc,srt"]
    done = wireshark.run(*valgrind, *tshark)
    assert done.returncode == 0 and "SS-RSRPB REPORT RESPONSE" in done.stdout
    errors = [xml.tostring(error, "unicode") for error in xml.fromstring(done.stderr).iter("error")]
    # tshark never frees a statistics tree, its own ones included.
    errors = [error for error in errors if not ("<kind>Leak_" in error and "stats_tree_manip_node_int" in error)]
    assert [error for error in errors if "tmc.so" in error] == []


def test_the_docs_list_every_field_and_preference(wireshark):
    docs = (ROOT / "docs/wireshark.md").read_text()
    fields = re.findall(r"\ttmc\.([\w.]+)\t", wireshark.tshark("-G", "fields"))
    preferences = re.findall(r"^#tmc\.(\w+):", wireshark.tshark("-G", "defaultprefs"), re.MULTILINE)
    own = {name for name in fields if name not in names_of_values() and not name.startswith("expert.")}
    assert set(re.findall(r"`tmc\.([\w.]+)`", docs)) - names_of_values().keys() == own | set(preferences)
