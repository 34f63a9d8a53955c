"""The files of captures/. Run as a module, it writes them."""

from collections.abc import Callable
from pathlib import Path

from . import tmc
from .capture import Capture
from .link import FR2
from .net import ip_packet
from .usim import Milenage

FOLDER = Path(__file__).resolve().parents[2] / "captures"
# Made up for the sample: no real USIM has them.
LAB_USIM = Milenage(k=b"tmcscan sample K", op=b"tmcscan demo OP.")
KEY_FILE = f"""\
# The made-up subscriber of needs-keys.pcap.
[[subscriber]]
k = "{LAB_USIM.k.hex()}"
opc = "{LAB_USIM.opc.hex()}"
"""


def loop_a_ciphered() -> Capture:
    capture = Capture("ngap")
    ue = capture.ue()
    ue.prepare("A")
    ue.close("A", sizes={1: 1024})
    capture.wait(2)
    ue.finish()
    return capture


def faulty_ss() -> Capture:
    """The SS scales a bearer that is not there, and opens a loop that ended with its connection."""
    capture = Capture("lte-rrc")
    ue = capture.ue()
    ue.prepare("A")
    ue.close("A", sizes={2: 1024})
    capture.wait(2)
    ue.release()
    capture.wait(1)
    ue.reconnect()
    ue.finish()
    return capture


def faulty_ue() -> Capture:
    capture = Capture("s1ap")
    ue = capture.ue(ciphering=3, integrity=3)
    ue.prepare("B")
    ue.dl(tmc.close_b())
    capture.wait(12)
    ue.deactivate()
    ue.release()
    return capture


def beamlock_rsrpb() -> Capture:
    capture = Capture("nr-rrc")
    ue = capture.ue()
    ue.register()
    ue.establish()
    ue.rrc.handover(FR2)
    ue.rrc.measure(1, FR2)
    ue.lock()
    ue.rsrpb(1, reports=16)
    ue.unlock()
    ue.release()
    return capture


def loop_a_data() -> Capture:
    capture = Capture("nr-pdcp")
    ue = capture.ue()
    ue.prepare("A")
    ue.add_bearer(sn_bits=18)
    ue.close("A", sizes={2: 800})
    for number in range(8):
        sdu = ip_packet(number, 40 + 16 * number)
        ue.data_dl(sdu, drb=1 + number % 2)
        capture.wait(number * 5 % 7 / 1000)
        ue.data_ul((sdu * 3)[:100] if number % 2 else sdu, drb=1 + number % 2)
    ue.finish()
    return capture


def loop_b_data() -> Capture:
    capture = Capture("s1ap")
    ue = capture.ue(ciphering=1, integrity=1)
    ue.prepare("B")
    ue.close("B", delay=2)
    buffered = [ip_packet(number) for number in range(4)]
    frames = [ue.data_dl(packet) for packet in buffered]
    capture.next_at(2.03, after=frames[0])
    for packet in buffered:
        ue.data_ul(packet)
    for number in range(4, 8):
        ue.echo(ip_packet(number))
    ue.finish()
    return capture


def loop_c() -> Capture:
    capture = Capture("lte-rrc")
    ue = capture.ue()
    ue.prepare("C")
    ue.close("C")
    capture.wait(3)
    ue.count(118)
    ue.release()
    capture.wait(5)
    ue.reconnect()
    ue.count(320)
    ue.finish()
    return capture


def nssai_delete() -> Capture:
    capture = Capture("nr-rrc-gsmtap3")
    ue = capture.ue()
    ue.register()
    ue.accept()
    ue.exchange("0fa600")
    ue.exchange(tmc.delete_configured_nssai("001-01"))
    ue.exchange(tmc.delete_allowed_nssai("001-01", access=2))
    ue.switch_off()
    return capture


def positioning() -> Capture:
    capture = Capture("s1ap")
    ue = capture.ue(ciphering=0)
    ue.register()
    ue.accept()
    ue.dl("0f8800")
    ue.dl(tmc.location())
    ue.release()
    return capture


def en_dc_beamlock() -> Capture:
    capture = Capture("lte-rrc-copies")
    ue = capture.ue()
    ue.register()
    ue.accept()
    ue.rrc.add_secondary_cell(FR2)
    ue.lock(1)
    capture.wait(1)
    ue.unlock()
    ue.release()
    return capture


def two_ues_handover() -> Capture:
    capture = Capture("ngap")
    first, second = capture.ue(), capture.ue(eap=True)
    first.prepare("A")
    second.prepare("B")
    first.close("A")
    second.close("B")
    first.handover()
    second.ran.path_switch()
    second.finish()
    first.finish()
    return capture


def needs_keys() -> Capture:
    capture = Capture("ngap")
    capture.ue(usim=LAB_USIM).run_loop("B")
    return capture


SAMPLES: list[Callable[[], Capture]] = [
    loop_a_ciphered,
    faulty_ss,
    faulty_ue,
    beamlock_rsrpb,
    loop_a_data,
    loop_b_data,
    loop_c,
    nssai_delete,
    positioning,
    en_dc_beamlock,
    two_ues_handover,
    needs_keys,
]


def file_name(sample: Callable[[], Capture]) -> str:
    return sample.__name__.replace("_", "-") + ".pcap"


def files() -> dict[str, bytes]:
    return {file_name(sample): sample().pcap() for sample in SAMPLES} | {"needs-keys.toml": KEY_FILE.encode()}


if __name__ == "__main__":
    for name, content in files().items():
        (FOLDER / name).write_bytes(content)
