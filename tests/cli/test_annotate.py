"""`tmcscan annotate`, as tshark reads its output."""

import gzip
import json
import os
import struct
import subprocess

import pytest

from builder import samples
from conftest import ROOT

CAPTURES = ROOT / "captures"
IDENTITY = ["frame.number", "frame.time_epoch", "frame.len", "frame.cap_len", "frame.encap_type", "frame.md5_hash"]


def tool(*command):
    return subprocess.run(command, check=True, capture_output=True).stdout


def frames(path, *fields):
    """Each frame's identity, comments and `fields`. Each value is a list."""
    options = [word for field in (*IDENTITY, "frame.comment", *fields) for word in ("-e", field)]
    packets = json.loads(tool("tshark", "-n", "-o", "frame.generate_md5_hash:TRUE", "-r", path, "-T", "json", *options))
    return [packet["_source"]["layers"] for packet in packets]


def comments(read):
    return {number: frame["frame.comment"] for number, frame in enumerate(read, 1) if "frame.comment" in frame}


def without_ours(read):
    foreign = [[text for text in frame.get("frame.comment", []) if not text.startswith("tmcscan: ")] for frame in read]
    return [frame | {"frame.comment": texts} for frame, texts in zip(read, foreign, strict=True)]


@pytest.fixture
def annotate(tmcscan):
    def run(source, *options, name="out.pcapng", stdin=b""):
        done = tmcscan.run("annotate", *options, source, name, stdin=stdin)
        assert done.returncode == 0, done.stderr
        return tmcscan.folder / name

    return run


def test_comments_hold_the_decodes_and_a_late_finding(tmcscan, annotate):
    source = CAPTURES / "faulty-ue.pcap"
    out = annotate(source)
    read = frames(out)
    assert without_ours(read) == without_ours(frames(source))

    found, rows = comments(read), tmcscan.rows(source)
    for row in rows:
        assert found[row["frame"]][0].startswith(f"tmcscan: {row['name']}")
        assert f"plaintext: {row['plaintext']}" in found[row["frame"]][0]
    assert set(found) == {row["frame"] for row in rows}
    late = tmcscan.check(source).finding("missing-response")
    assert found[late["frame"]][1].startswith(f"tmcscan: error[missing-response]: {late['message']}")
    assert b"tmcscan: verdict FAIL (1 error)" in tool("capinfos", "-k", out)
    assert tmcscan.check(out).findings == tmcscan.check(source).findings


def test_all_nas_is_commented_on_request(tmcscan, annotate):
    source, keys = CAPTURES / "needs-keys.pcap", ("--keys", CAPTURES / "needs-keys.toml")
    found = comments(frames(annotate(source, "--nas", *keys)))
    names = {row["frame"]: row["name"] for row in tmcscan.rows(source, "--nas", *keys)}
    assert set(found) == set(names) and all(name in "".join(found[frame]) for frame, name in names.items())
    assert samples.LAB_USIM.k.hex() not in str(found)


def test_interfaces_nanoseconds_and_comments_stay_and_ours_do_not_double(tmcscan, annotate):
    nanoseconds, merged, source = (tmcscan.folder / name for name in ("ns.pcap", "merged.pcapng", "in.pcapng"))
    tool("editcap", "-F", "nsecpcap", "-t", "60.000000123", CAPTURES / "beamlock-rsrpb.pcap", nanoseconds)
    assert without_ours(frames(annotate(nanoseconds))) == without_ours(frames(nanoseconds))

    tool("mergecap", "-w", merged, CAPTURES / "faulty-ue.pcap", nanoseconds)
    tmc = tmcscan.rows(merged)[0]["frame"]
    tool("editcap", "-a", "1:first", "-a", f"{tmc}:mine", "--capture-comment", "bench 3", merged, source)
    once = annotate(source)
    read = frames(once, "frame.interface_id")
    assert without_ours(read) == without_ours(frames(source, "frame.interface_id"))
    assert comments(read)[tmc][0] == "mine" and len(comments(read)[tmc]) == 2
    assert b"bench 3" in tool("capinfos", "-k", once)
    assert annotate(once, name="twice.pcapng").read_bytes() == once.read_bytes()


def block(order, kind, layout, *values, tail=b""):
    body = struct.pack(order + layout, *values) + tail + bytes(-len(tail) % 4)
    return struct.pack(order + "II", kind, len(body) + 12) + body + struct.pack(order + "I", len(body) + 12)


def test_sections_byte_orders_and_rare_blocks_stay(tmcscan, annotate):
    capture = samples.loop_a_ciphered()
    parts = []
    for order, half in ((">", capture.frames[:8]), ("<", capture.frames[8:])):
        parts.append(block(order, 0x0A0D0D0A, "IHHq", 0x1A2B3C4D, 1, 0, -1))
        # A tick is 2^-20 s, and the times have an offset.
        parts.append(block(order, 1, "HHI HHB3x HHq I", capture.link_type, 0, 0, 9, 1, 0x94, 14, 8, 1000, 0))
        parts.append(block(order, 3, "I", 60, tail=bytes(60)))
        parts.append(block(order, 0xBAD, "I", 32473, tail=b"custom"))
        for number, frame in enumerate(half):
            ticks, size = divmod(frame.microseconds * 2**20 // 10**6, 2**32), len(frame.data)
            kind, layout = (2, "H2x4I") if number % 2 else (6, "5I")
            parts.append(block(order, kind, layout, 0, *ticks, size, size, tail=frame.data))
    source = tmcscan.file(b"".join(parts), ".pcapng")
    read = frames(annotate(source))
    assert without_ours(read) == without_ours(frames(source))
    assert sorted(comments(read)) == [frame + (2 if frame <= 8 else 4) for frame, _ in capture.tmc()]


def test_compression_and_pipes_make_no_difference(tmcscan, annotate):
    source = CAPTURES / "faulty-ss.pcap"
    expected = annotate(source).read_bytes()
    for packer in ("gzip", "zstd", "lz4"):
        assert annotate("-", stdin=tool(packer, "-c", source)).read_bytes() == expected
    assert gzip.decompress(annotate(source, name="out.pcapng.gz").read_bytes()) == expected
    assert tool(tmcscan.binary, "annotate", source, "-") == expected


def test_a_text_log_keeps_its_line_numbers(tmcscan, annotate):
    lines = ["time,dir,hex", "1.5,DL,0f8400", "1.6,DL,0f85", "", "2,UL,7e0043", "3,DL,0f8", "4,UL,270000000001074a"]
    log = tmcscan.file("\n".join(lines), ".csv")
    out = annotate(log)
    read = frames(out, "_ws.col.Info")
    assert read[1]["frame.time_epoch"] == ["1.500000000"]
    names = [read[line - 1]["_ws.col.Info"][0].lower() for line in (2, 5, 7)]
    assert "activate test mode" in names[0] and "registration complete" in names[1] and "tracking area" in names[2]
    assert "line 6 is not understood" in comments(read)[6][0]
    assert tmcscan.messages(out) == tmcscan.messages(log)
    assert tmcscan.check(out).finding("capture-damaged")["frame"] == 6


def test_a_cut_capture_is_copied_as_far_as_it_goes(tmcscan):
    capture = samples.loop_a_ciphered()
    done = tmcscan.run("annotate", tmcscan.file(capture.pcap()[:-5]), "out.pcapng")
    assert done.returncode == 0 and "capture-damaged" in done.stderr
    assert len(frames(tmcscan.folder / "out.pcapng")) == capture.last - 1
    assert b"the file ends inside" in tool("capinfos", "-k", tmcscan.folder / "out.pcapng")


def test_no_input_is_overwritten(tmcscan):
    source, keys = tmcscan.file(samples.loop_c()), tmcscan.file(samples.KEY_FILE, ".toml")
    (tmcscan.folder / "soft").symlink_to(source)
    os.link(source, tmcscan.folder / "hard")
    for target in (source, source.name, "soft", "hard", keys):
        done = tmcscan.run("annotate", "--keys", keys, source, target)
        assert done.returncode == 2 and "is an input" in done.stderr
    with source.open("rb") as stdin:
        assert subprocess.run([tmcscan.binary, "annotate", "-", source], stdin=stdin).returncode == 2
    assert (source.read_bytes(), keys.read_text()) == (samples.loop_c().pcap(), samples.KEY_FILE)


@pytest.mark.parametrize("content", [b"", b"%PDF-1.7", samples.loop_c().pcap()[:10]], ids=["empty", "pdf", "cut"])
def test_a_failure_leaves_the_old_output_alone(tmcscan, content):
    source, old = tmcscan.file(content), tmcscan.file("old", ".pcapng")
    done = tmcscan.run("annotate", source, old)
    assert done.returncode == 2 and f"{source}: not a capture" in done.stderr
    assert old.read_text() == "old" and set(tmcscan.folder.iterdir()) == {source, old}
