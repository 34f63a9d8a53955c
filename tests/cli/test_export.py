"""`tmcscan export`, as a tshark with no plugin reads its output, and as tmcscan reads it back."""

import gzip
import subprocess
from decimal import Decimal

import pytest

from builder import Capture, ip_packet, log_samples, samples
from builder.capture import CARRIERS
from conftest import ROOT

pytest_plugins = ["wireshark"]

CAPTURES = ROOT / "captures"
SAMPLES = sorted(CAPTURES.glob("*.pcap"))
DISSECTOR, COMMENT, INFO = "exported_pdu.prot_name", "frame.comment", "_ws.col.Info"


@pytest.fixture
def export(tmcscan):
    def run(source, *options, name="out.pcapng", stdin=b""):
        done = tmcscan.run("export", *options, source, name, stdin=stdin)
        assert done.returncode == 0, done.stderr
        return tmcscan.folder / name

    return run


def keys_of(sample):
    return ["--keys", sample.with_suffix(".toml")] if sample.with_suffix(".toml").exists() else []


def messages(tmcscan, capture, *options):
    keys = ("ue", "time", "direction", "name", "plaintext", "fields")
    rows = tmcscan.rows(capture, "--nas", *options)
    return [{key: row.get(key) for key in keys} for row in rows if not row.get("copy_of")]


def two_ues(carrier):
    capture = Capture(carrier)
    one, other = capture.ue(), capture.ue()
    one.prepare()
    other.prepare("B")
    one.close()
    other.close("B")
    other.finish()
    one.finish()
    return capture


def merged(tmcscan, exports):
    """One file, as tshark is slow to start."""
    subprocess.run(["mergecap", "-a", "-w", tmcscan.folder / "all.pcapng", *exports], check=True)
    return tmcscan.folder / "all.pcapng"


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda path: path.stem)
def test_a_sample_reads_back_with_no_keys_and_no_new_accusation(tmcscan, export, sample):
    out = export(sample, "--data", *keys_of(sample))
    assert messages(tmcscan, out) == messages(tmcscan, sample, *keys_of(sample)) != []
    before, after = tmcscan.check(sample, *keys_of(sample)), tmcscan.check(out)
    assert {rule for rule, _, _ in after.findings} <= set(before.rules), after.text


@pytest.mark.parametrize("carrier", CARRIERS)
def test_every_carrier_reads_back(tmcscan, export, carrier):
    capture = Capture(carrier)
    capture.ue().run_loop()
    out = export(capture)
    assert [text for _, text in tmcscan.messages(out)] == [text for _, text in capture.tmc()]
    assert tmcscan.check(out).findings == []
    assert messages(tmcscan, export(out, name="again.pcapng")) == messages(tmcscan, out)


@pytest.mark.parametrize("carrier", ["s1ap", "nr-mac", "f1ap-ngap"])
def test_each_ue_keeps_its_number(tmcscan, export, carrier):
    capture = two_ues(carrier)
    assert messages(tmcscan, export(capture)) == messages(tmcscan, capture)
    assert messages(tmcscan, export(capture, "--ue", "2")) == messages(tmcscan, capture, "--ue", "2")
    assert {row["ue"] for row in tmcscan.rows(tmcscan.folder / "out.pcapng")} == {2}


def test_a_later_connection_is_its_ues_from_the_first_message(export, stock):
    capture = Capture("lte-mac")
    ue = capture.ue()
    ue.prepare()
    ue.idle()
    ue.deactivate()
    rows = stock.fields(export(capture), ["exported_pdu.ipv4_src", "exported_pdu.ipv4_dst"])
    assert {address for row in rows.values() for (address,) in row.values()} == {"240.0.0.0", "240.0.0.1"}


def test_wireshark_knows_every_dissector_and_finds_nothing_malformed(tmcscan, export, stock):
    sources = [[sample, *keys_of(sample)] for sample in SAMPLES]
    for carrier in ("lte-mac", "nr-mac", "nb-iot-rrc", "lte-rrc-copies", "5gs-nas"):
        for algorithms in ({}, {"ciphering": 0}, {"ciphering": 0, "integrity": 0}):
            capture = Capture(carrier)
            ue = capture.ue(**algorithms)
            ue.prepare()
            # Some of this ciphertext starts as a plain message does.
            for _ in range(20):
                ue.exchange("0fa2")
            sources.append([capture])
    out = merged(tmcscan, [export(*source, "--data", name=f"{n}.pcapng") for n, source in enumerate(sources)])
    rows = stock.fields(out, [DISSECTOR, "frame.protocols", "_ws.malformed"])
    assert [row for row in rows.values() if "_ws.malformed" in row] == []
    for row in rows.values():
        (dissector,), (protocols,) = row[DISSECTOR], row["frame.protocols"]
        assert dissector == "data" or protocols.split(":")[1][:2] == dissector[:2], row


@pytest.mark.parametrize("carrier", ["lte-mac", "lte-rrc-copies", "s1ap", "nr-pdcp"])
def test_wireshark_names_each_tmc_message_once_at_its_time(tmcscan, export, stock, carrier):
    capture = Capture(carrier)
    capture.ue().run_loop()
    names = ["gsm_a.dtap.msg_tp_type", "exported_pdu.orig_fno", "frame.time_epoch", "exported_pdu.p2p_dir", COMMENT]
    rows = stock.fields(export(capture), names, "-Y", "gsm_a.dtap.msg_tp_type")
    assert len(rows) == len(capture.tmc())
    for row, (frame, text) in zip(rows.values(), tmcscan.messages(capture), strict=True):
        (kind,), (original,), (time,), (direction,), comments = (row[name] for name in names)
        assert (int(kind, 16), int(original)) == (int(text[2:4], 16), frame)
        assert Decimal(time) * 10**6 == capture.frames[frame - 1].microseconds
        # The SS sends the even types, and Wireshark's 1 is the downlink.
        assert int(direction) == 1 - int(kind, 16) % 2
        assert comments[0] == f"original frame {frame}" and f"plaintext: {text}" in comments[1]


def test_ciphered_rrc_is_in_the_clear(export, stock):
    capture = Capture("lte-mac")
    capture.ue().run_loop()
    lines = stock.tshark("-r", export(capture)).splitlines()
    for name in ("RRCConnectionReconfigurationComplete", "Attach accept", "Close UE Test Loop Complete"):
        assert sum(name in line for line in lines) == 1, name


def test_a_loggers_deciphered_copy_replaces_what_it_opens(tmcscan, export, stock):
    capture = Capture("lte-rrc-copies")
    capture.ue(usim=samples.LAB_USIM).run_loop()
    rows = stock.fields(export(capture), [DISSECTOR])
    assert sum(row[DISSECTOR][0].startswith("nas-") for row in rows.values()) == tmcscan.check(capture).counts["nas"]


def test_user_packets_are_added_on_request(export, stock):
    capture = Capture("nr-mac")
    ue = capture.ue()
    ue.prepare()
    ue.close()
    ue.echo(ip_packet(7))
    ue.echo(b"no IP packet")
    ue.finish()
    wanted = ([DISSECTOR, "exported_pdu.exported_pdu"], "-Y", 'frame.comment contains "DRB 1" && !gsm_a.dtap')
    assert stock.fields(export(capture), *wanted) == {}
    rows = stock.fields(export(capture, "--data"), *wanted)
    packets = [(kind, bytes.fromhex(pdu.replace(":", ""))) for (kind,), (pdu,) in map(dict.values, rows.values())]
    assert packets == [("ip", ip_packet(7))] * 2 + [("data", b"no IP packet")] * 2


def test_findings_stand_on_their_message_or_on_a_frame_of_their_own(tmcscan, export, stock):
    capture = Capture("nr-pdcp")
    ue = capture.ue()
    ue.prepare()
    ue.close()
    ue.data_dl(ip_packet(1))
    ue.data_ul(ip_packet(1)[:-1] + b"?")
    ue.open()
    ue.dl("0f86")
    capture.wait(11)
    ue.deactivate()
    out = export(capture)
    rows = stock.fields(out, [DISSECTOR, COMMENT], "-Y", 'frame.comment contains "error["')
    report = tmcscan.check(capture)
    for row, rule, dissector in zip(rows.values(), report.rules, ["data", "gsm_a_dtap"], strict=True):
        finding = report.finding(rule)
        assert (row[DISSECTOR], row[COMMENT][0]) == ([dissector], f"original frame {finding['frame']}")
        assert row[COMMENT][-1].startswith(f"tmcscan: error[{rule}]: {finding['message']}")
    assert b"tmcscan: verdict FAIL" in subprocess.run(["capinfos", "-k", out], capture_output=True).stdout


@pytest.mark.parametrize("carrier", ["s1ap", "nr-mac"])
def test_what_stayed_ciphered_is_said_and_does_not_pass(tmcscan, carrier):
    capture = Capture(carrier)
    capture.ue().run_loop()
    capture.ue(usim=samples.LAB_USIM).run_loop()
    done = tmcscan.run("export", capture, "out.pcapng")
    assert done.returncode == 0 and "unreadable-nas" in done.stderr
    report = tmcscan.check("out.pcapng")
    assert (report.verdict, report.accusations) == ("inconclusive", [])


@pytest.mark.parametrize("carrier", ["s1ap", "lte-mac", "nr-rrc"])
def test_a_message_that_the_source_lacks_blames_nobody_and_does_not_pass(tmcscan, export, carrier):
    capture = Capture(carrier)
    ue = capture.ue()
    ue.prepare()
    with capture.unrecorded():
        ue.close()
    ue.finish()
    report = tmcscan.check(export(capture))
    assert (report.verdict, report.accusations) == (tmcscan.check(capture).verdict, [])


def test_a_message_that_the_ue_must_discard_is_not_held_against_it(tmcscan, export):
    capture = Capture("s1ap")
    ue = capture.ue()
    ue.prepare()
    ue.dl("0f86", bad_mac=True)
    capture.wait(11)
    ue.deactivate()
    assert tmcscan.check(export(capture)).accusations == []


@pytest.mark.parametrize(("header", "rule"), [(1, "response-unjudged"), (2, "missing-response")])
def test_silence_is_held_against_the_ue_only_where_the_source_does(tmcscan, export, header, rule):
    capture = Capture("eps-nas")
    ue = capture.ue()
    ue.prepare()
    ue.dl("0f86", header=header)
    capture.wait(11)
    ue.deactivate()
    before, after = tmcscan.check(capture), tmcscan.check(export(capture))
    assert before.rules == [rule] and after.verdict == before.verdict


def test_a_text_log_keeps_its_times_and_equal_lines(tmcscan, export):
    log = tmcscan.file("time,dir,hex\n1,DL,0f8400\n1,DL,0f8400\n1,UL,0f85\n2,UL,7e0043\n", ".csv")
    assert messages(tmcscan, export(log)) == messages(tmcscan, log)


@pytest.mark.parametrize("kind", log_samples.SAMPLES, ids="-".join)
@pytest.mark.parametrize("command", ["export", "annotate"])
def test_every_kind_of_log_is_converted(tmcscan, command, kind):
    log = tmcscan.file(log_samples.SAMPLES[kind](True), ".log")
    assert tmcscan.run(command, log, "out.pcapng").returncode == 0
    before, after = ([(row["ue"], row["plaintext"]) for row in tmcscan.rows(each)] for each in (log, "out.pcapng"))
    assert before == after != []
    assert set(tmcscan.check("out.pcapng").rules) <= set(tmcscan.check(log).rules)


def test_a_command_is_exported_unless_it_may_hold_a_secret(tmcscan, export):
    content = export(tmcscan.file('AT+CPIN="4711"\nDL 0f8400\nUL 0f85\nAT+CFUN=0\n', ".log")).read_bytes()
    assert b"AT+CFUN=0" in content and b"4711" not in content


def test_no_key_is_in_it(export):
    content = export(CAPTURES / "needs-keys.pcap", "--data", "--keys", CAPTURES / "needs-keys.toml").read_bytes()
    assert b"ACTIVATE TEST MODE" in content
    for secret in (samples.LAB_USIM.k, samples.LAB_USIM.opc):
        assert secret not in content and secret.hex().encode() not in content.lower()


def test_compression_and_pipes_make_no_difference(tmcscan, export):
    source = CAPTURES / "faulty-ss.pcap"
    expected = export(source).read_bytes()
    assert export("-", stdin=gzip.compress(source.read_bytes())).read_bytes() == expected
    assert gzip.decompress(export(source, name="out.pcapng.gz").read_bytes()) == expected
    assert subprocess.run([tmcscan.binary, "export", source, "-"], capture_output=True).stdout == expected


def test_a_failure_leaves_the_old_output_alone_and_no_input_is_overwritten(tmcscan):
    source, other, old = tmcscan.file(samples.loop_c()), tmcscan.file(b"%PDF-1.7"), tmcscan.file("old", ".pcapng")
    for arguments, cause in [((other, old), "not a capture"), ((source, source.name), "is an input")]:
        done = tmcscan.run("export", *arguments)
        assert done.returncode == 2 and cause in done.stderr
    assert (old.read_text(), source.read_bytes()) == ("old", samples.loop_c().pcap())
    assert set(tmcscan.folder.iterdir()) == {source, other, old}
