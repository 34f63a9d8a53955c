"""File formats, link types and carriers, and what other tools do to a capture."""

import gzip
import resource
import struct
import subprocess

import pytest

from builder import DL, UL, Capture, net
from builder.loggers import exported
from builder.recording import Frame, Recording


def faulty(carrier="ngap"):
    """A run with one fault, so that both false alarms and false passes show."""
    capture = Capture(carrier)
    ue = capture.ue()
    ue.prepare()
    ue.close()
    ue.open()
    ue.finish()
    return capture


def outcome(tmcscan, capture, *options):
    return [row["plaintext"] for row in tmcscan.rows(capture, *options)], tmcscan.check(capture, *options).rules


def expected(capture):
    return [plaintext for _, plaintext in capture.tmc()], ["open-without-loop"]


def rewritten(capture, link_type, rewrite):
    """`rewrite` makes a list of frames of each one."""
    copy = Recording(link_type)
    copy.frames = [Frame(frame.microseconds, data) for frame in capture.frames for data in rewrite(frame.data)]
    return copy


def tool(*command):
    return subprocess.run(list(map(str, command)), check=True, capture_output=True).stdout


def ipv6(packet, extension=b"", kind=None):
    addresses = b"\xfd" + bytes(11) + packet[12:16] + b"\xfd" + bytes(11) + packet[16:20]
    payload = extension + packet[20:]
    return struct.pack(">IHBB", 6 << 28, len(payload), packet[9] if kind is None else kind, 64) + addresses + payload


def fragments(packet, version):
    for at in reversed(range(0, len(packet) - 20, 24)):
        part, more = packet[20 + at :][:24], at + 44 < len(packet)
        if version == 6:
            header = struct.pack(">BxH", packet[9], at | more) + packet[28:32]
            yield ipv6(packet[:20] + part, header, 44)
        else:
            fields = struct.pack(">H2sH", 20 + len(part), packet[28:30], more << 13 | at // 8)
            yield packet[:2] + fields + packet[8:20] + part


def tunnel(protocol, header):
    return lambda frame: [net.ipv4("192.0.2.1", "192.0.2.2", protocol, header + frame)]


LINKS = {
    "VLANs": (1, lambda frame: [frame[:12] + bytes.fromhex("88a80001 81000002") + frame[12:] + bytes(6)]),
    "MPLS": (1, lambda frame: [frame[:12] + bytes.fromhex("8847 00001040 00002140") + frame[14:]]),
    "cooked": (113, lambda frame: [bytes(14) + frame[12:]]),
    "cooked 2": (276, lambda frame: [frame[12:14] + bytes(18) + frame[14:]]),
    "loopback": (0, lambda frame: [b"\2\0\0\0" + frame[14:]]),
    "raw": (101, lambda frame: [frame[14:]]),
    "IPv6": (229, lambda frame: [ipv6(frame[14:], bytes([frame[23], 0, 1, 4, 0, 0, 0, 0]), 60)]),
    "IPv4 fragments": (228, lambda frame: fragments(frame[14:], 4)),
    "IPv6 fragments": (229, lambda frame: fragments(frame[14:], 6)),
    "GRE": (101, tunnel(47, bytes.fromhex("2000 6558 00000001"))),
    "VXLAN": (101, lambda frame: tunnel(17, b"")(net.udp(50000, 4789, b"\x08" + bytes(7) + frame))),
    "SCTP": (248, lambda frame: [frame[34:]]),
    "no payload identifier": (1, lambda frame: [frame[:58] + bytes(4) + frame[62:]]),
    "bare NGAP": (152, lambda frame: [frame[62:]]),
    "exported NGAP": (252, lambda frame: [exported("ngap", frame[62:])]),
}


@pytest.mark.parametrize("link", LINKS)
def test_each_link(tmcscan, link):
    capture = faulty()
    assert outcome(tmcscan, rewritten(capture, *LINKS[link])) == expected(capture)


def test_a_user_link_type_is_named_or_inconclusive(tmcscan):
    capture = faulty()
    bare = rewritten(capture, 147, lambda frame: [frame[62:]])
    assert outcome(tmcscan, bare, "--link-type", "147=ngap") == expected(capture)
    assert "--link-type" in tmcscan.check(bare).finding("capture-damaged")["fix"]
    assert "s1ap, ngap" in tmcscan.run("check", "--link-type", "147=gnap", bare).stderr


def test_ueransims_radio_link(tmcscan):
    capture = faulty("nr-rrc")

    def wrap(frame):
        channel = {b"dl.ccch": 2, b"dl.dcch": 3, b"ul.ccch": 5, b"ul.dcch": 7}[frame[11:18]]
        datagram = bytes([3, 3, 2, 6, 6, *bytes(8), 1]) + struct.pack(">III", 0, channel, len(frame) - 24) + frame[24:]
        ports = (4997, 40000) if channel < 5 else (40000, 4997)
        return [net.ipv4("127.0.0.1", "127.0.0.1", 17, net.udp(*ports, datagram))]

    assert outcome(tmcscan, rewritten(capture, 101, wrap)) == expected(capture)


def test_sctp_fragments_and_retransmissions(tmcscan):
    capture = Capture("s1ap")
    capture.sctp_payload = 16
    ue = capture.ue()
    ue.run_loop()
    for frame in range(1, capture.last, 3):
        capture.repeat(frame)
    assert tmcscan.messages(capture) == capture.tmc()
    assert tmcscan.check(capture).verdict == "pass"


def test_a_request_that_is_retransmitted_after_a_later_one_is_read_first(tmcscan):
    capture = Capture("ngap")
    ue = capture.ue()
    ue.prepare()
    first = ue.dl("0f800000")
    ue.dl("0f82")
    capture.frames[first - 1].data, capture.frames[first].data = (
        capture.frames[first].data,
        capture.frames[first - 1].data,
    )
    ue.ul("0f81")
    ue.ul("0f83")
    assert tmcscan.check(capture).findings == []


@pytest.mark.parametrize("lost", [DL, UL])
def test_a_hole_in_sctp_is_damage_and_no_fault(tmcscan, lost):
    capture = Capture("ngap")
    ue = capture.ue()
    ue.prepare()
    del capture.frames[ue.close() - lost]
    capture.wait(20)
    ue.release()
    assert tmcscan.check(capture).rules == ["capture-damaged"]


@pytest.mark.parametrize("form", ["pcapng", "nsecpcap", "modpcap"])
@pytest.mark.parametrize("packer", ["cat", "gzip", "zstd", "lz4"])
def test_each_format_and_compression(tmcscan, form, packer):
    capture = faulty()
    converted = tmcscan.file(tool("editcap", "-F", form, tmcscan.file(capture), "-"))
    packed = tmcscan.file(tool(packer, *["-c"] * (packer != "cat"), converted), ".bin")
    assert outcome(tmcscan, packed) == expected(capture)
    assert tmcscan.rows(packed)[0]["time"] == tmcscan.rows(capture)[0]["time"]


def test_a_big_endian_file(tmcscan):
    capture = faulty()
    records = (struct.pack(">4I", *divmod(f.microseconds, 10**6), *[len(f.data)] * 2) + f.data for f in capture.frames)
    swapped = tmcscan.file(struct.pack(">IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 0, 1) + b"".join(records))
    assert outcome(tmcscan, swapped) == expected(capture)


def test_sections_with_interfaces_of_their_own(tmcscan):
    capture = faulty()
    halves = [rewritten(capture, 1, lambda frame: [frame]), rewritten(capture, *LINKS["cooked"])]
    halves[0].frames, halves[1].frames = halves[0].frames[:9], halves[1].frames[9:]
    joined = b"".join(tool("editcap", "-F", "pcapng", tmcscan.file(half), "-") for half in halves)
    assert outcome(tmcscan, tmcscan.file(joined)) == expected(capture)


@pytest.mark.parametrize("carrier", ["ngap", "s1ap", "lte-rrc-copies", "nr-rrc", "eps-nas", "nr-pdcp", "lte-mac"])
def test_merged_with_itself_and_with_other_traffic(tmcscan, carrier):
    capture, other = faulty(carrier), Recording(101)
    for number in range(40):
        other.add(net.ip_packet(number))
    merged = tool("mergecap", "-w", "-", tmcscan.file(capture), tmcscan.file(capture), tmcscan.file(other))
    assert outcome(tmcscan, tmcscan.file(merged)) == expected(capture)


@pytest.mark.parametrize("carrier", ["ngap", "lte-rrc", "nr-rrc", "5gs-nas", "nr-mac"])
@pytest.mark.parametrize("snap", [10, 30, 40, 64, 80])
def test_snapped_signalling_is_damage_and_no_fault(tmcscan, carrier, snap):
    capture = Capture(carrier)
    capture.ue().run_loop()
    snapped = tmcscan.check(tmcscan.file(tool("editcap", "-s", snap, tmcscan.file(capture), "-")))
    is_cut = any(len(frame.data) > snap for frame in capture.frames)
    assert (snapped.verdict, "capture-damaged" in snapped.rules) == ("inconclusive" if is_cut else "pass", is_cut)


def test_snapped_unrelated_traffic_is_no_damage(tmcscan):
    capture = faulty()
    capture.snap(capture.add(net.ethernet(net.ip_packet(1, 1400))), 1300)
    assert outcome(tmcscan, capture) == expected(capture)


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_cut_tail_keeps_what_was_read(tmcscan, pack):
    capture = faulty()
    cut = tmcscan.file(pack(capture.pcap())[:-15])
    assert outcome(tmcscan, cut) == (expected(capture)[0], ["open-without-loop", "capture-damaged"])
    assert "offset" in tmcscan.check(cut).finding("capture-damaged")["message"]


@pytest.mark.parametrize("seconds", [3600, -3600, -5, 86400 * 365])
def test_a_clock_that_is_set_at_any_frame_raises_no_alarm(tmcscan, seconds):
    capture = faulty()
    for frame in reversed(capture.frames[1:]):
        frame.microseconds += seconds * 10**6
        assert tmcscan.check(capture).rules == ["open-without-loop"]


@pytest.mark.parametrize(
    ("content", "looks"),
    [(b"", "empty"), (b"PK\3\4" + bytes(40), "zip"), (b"<html><body>", "web page"), (bytes(range(256)), "binary")],
)
def test_what_is_no_capture_is_named_and_the_others_are_checked(tmcscan, content, looks):
    other = tmcscan.file(content)
    done = tmcscan.run("check", other, faulty())
    assert done.returncode == 2 and str(other) in done.stderr and looks in done.stderr
    assert "open-without-loop" in done.stdout


def many(capture, template, count, change):
    """Copies of one frame, each changed by its number."""
    data = capture.frames[template - 1].data
    capture.frames += [Frame(capture.frames[-1].microseconds + n * 1000, change(data, n)) for n in range(count)]
    return capture


def huge_record():
    return faulty().pcap() + struct.pack("<4I", 0, 0, 2**31, 2**31) + bytes(100)


def endless_message():
    capture = Capture("ngap")
    capture.sctp_payload = 60_000
    capture.add_sctp(capture.association("10.0.0.1", "10.0.0.2", 38412, 60), UL, bytes(2 << 20))
    return capture.pcap()


def endless_paths():
    return many(faulty(), 1, 100_001, lambda data, n: data[:38] + n.to_bytes(4) + data[42:46]).pcap()


def endless_ues():
    def radio(data, number):
        return data[:30] + (0x7F000000 + number).to_bytes(4) + data[34:]

    return many(faulty("lte-rrc"), 2, 100_001, radio).pcap()


def endless_findings():
    capture = Capture("eps-nas")
    capture.add(bytes.fromhex("1f86"))
    return many(capture, 1, 10_001, lambda data, _: data).pcap()


def endless_wrappers():
    capture, frame = Recording(101), faulty().frames[0].data[14:]
    for _ in range(100):
        frame = net.ipv4("192.0.2.1", "192.0.2.2", 4, frame)
    capture.add(frame)
    return capture.pcap()


@pytest.mark.parametrize(
    ("build", "limit"),
    [
        (huge_record, "16 MiB"),
        (endless_message, "SCTP message"),
        (endless_paths, "SCTP paths"),
        (endless_ues, "live UEs"),
        (endless_findings, "findings kept"),
        (endless_wrappers, "wrappers"),
    ],
)
def test_a_limit_is_named_within_capped_memory_and_time(tmcscan, build, limit):
    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (768 << 20, 768 << 20))
        resource.setrlimit(resource.RLIMIT_CPU, (60, 60))

    done = subprocess.run(
        [tmcscan.binary, "check", tmcscan.file(build())], capture_output=True, text=True, preexec_fn=cap
    )
    assert done.returncode in (1, 3), done.stderr
    assert any("capture-damaged" in line and "limit" in line and limit in line for line in done.stdout.splitlines())
