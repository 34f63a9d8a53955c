"""The procedures of the built-in plans, each played on a UE. With a fault, each gives the frame at which that shows."""

from collections.abc import Sequence

from builder import DL, UL, Capture
from builder.nas import FiveGs, lv, octets
from builder.ran import Ngap
from builder.ue import Ue

MODIFICATION = {"R": (UL, "c9 280100 13ffff"), "C": (DL, "cb"), "D": (UL, "cc")}


def registered(carrier: str = "nr-rrc") -> tuple[Capture, Ue]:
    capture = Capture(carrier)
    ue = capture.ue()
    ue.register()
    ue.establish()
    return capture, ue


def deregistration(ue: Ue, kind: int) -> bytes:
    """`kind` is the de-registration type of TS 24.501 9.11.3.20."""
    assert ue.guti
    return octets("7e0045", kind, lv(ue.nas.guti(ue.guti), 2))


def loop(mode: str, fault: str | None = None, carrier: str = "ngap") -> tuple[Capture, int]:
    capture = Capture(carrier)
    ue = capture.ue()
    ue.prepare(mode)
    frame = ue.close("B" if fault == "mode" else mode)
    if fault == "counter":
        ue.dl("0f89")
        frame = capture.last + 1
    elif mode == "C":
        ue.count(7)
    if fault == "open":
        frame = ue.deactivate()
        ue.release()
    else:
        ue.finish()
    return capture, frame


def preamble(closes: str = "A", idle: bool = True, carrier: str = "lte-rrc") -> tuple[Capture, int]:
    capture = Capture(carrier)
    ue = capture.ue()
    ue.prepare("A")
    if idle:
        ue.idle()
    return capture, ue.close(closes)


def rsrpb(reports: int) -> tuple[Capture, int]:
    capture, ue = registered()
    ue.rsrpb(reports=reports)
    last = capture.last
    released = ue.release()
    return capture, last if reports else released


def exchange(request: str, answered: bool = True) -> tuple[Capture, int]:
    capture, ue = registered()
    frame = ue.exchange(request) if answered else ue.dl(request) + 1
    ue.release()
    return capture, frame


def off_from_idle(kind: int = 0x9, carrier: str = "nr-rrc", header: int = 1) -> tuple[Capture, int]:
    capture, ue = registered(carrier)
    ue.release()
    frame = ue.link.connect(ue.protect(UL, deregistration(ue, kind), header), ue.guti)
    ue.release()
    return capture, frame


def off_from_inactive(in_complete: bool = True) -> tuple[Capture, int]:
    capture, ue = registered()
    ue.rrc.suspend()
    if in_complete:
        ue.rrc.send(UL, "rrcResumeRequest", ue.rrc._resume_request(), srb=0)
        ue.rrc.send(DL, "rrcResume")
        ies = {"dedicatedNAS-Message": ue.protect(UL, deregistration(ue, 9)).pdu}
        frame = ue.rrc.send(UL, "rrcResumeComplete", ies)
    else:
        ue.rrc.resume()
        frame = ue.ul(deregistration(ue, 9))
    ue.release()
    return capture, frame


def off_from_connected(
    request: str = "7e004709", answer: str | None = "7e0048", released: bool = False, carrier: str = "nr-rrc"
) -> tuple[Capture, int]:
    capture, ue = registered(carrier)
    frame = ue.dl(request)
    if answer:
        last = ue.ul(answer)
        frame = frame if answer == "7e0048" else last
    if released or not answer:
        frame = ue.release()
    return capture, frame


def off_over_wlan(kind: int = 0xA, untrusted: bool = True) -> tuple[Capture, int]:
    capture = Capture("ngap")
    ue = capture.ue()
    assert isinstance(ue.link, Ngap)
    ue.link.untrusted = untrusted
    ue.register()
    ue.accept()
    frame = ue.ul(deregistration(ue, kind))
    ue.release()
    return capture, frame


def off_when_deregistered(carrier: str = "nr-rrc", silent: bool = True) -> tuple[Capture, int]:
    capture, ue = registered(carrier)
    ue.deregister()
    frame = capture.last + 1
    if not silent:
        ue.switch_off(from_idle=True)
    return capture, frame


def eps_off(
    from_idle: bool, switch_off: bool = True, disconnects: bool = False, carrier: str = "lte-rrc"
) -> tuple[Capture, int]:
    capture, ue = registered(carrier)
    ue.establish()
    if from_idle:
        ue.release()
    if from_idle and disconnects:
        ue.reconnect()
    if disconnects:
        ue.ul("0202d206")
        ue.rrc.reconfigure({}, ue.protect(DL, "6202cd24"))
        ue.ul("6200ce")
    return capture, ue.deregister(switch_off, from_idle and not disconnects)


def reject(cause: int | None = 6, authenticate: bool = True, carrier: str = "nr-rrc") -> tuple[Capture, int]:
    capture = Capture(carrier)
    ue = capture.ue()
    (ue.register if authenticate else ue.request_registration)()
    frame = ue.dl(octets("7e0044", cause)) if cause else ue.accept()
    ue.release()
    return capture, frame


def from_eps(pdns: int, carrier: str = "nr-rrc") -> tuple[Capture, Ue]:
    """A UE that has moved from S1 mode to N1 mode."""
    capture = Capture("lte-rrc-exported" if carrier == "nr-rrc" else "s1ap")
    ue = capture.ue()
    ue.register()
    for _ in range(pdns):
        ue.establish()
    ue.release()
    ue.change_system(capture.link(carrier, ue))
    return capture, ue


def modify(ue: Ue, order: str) -> list[int]:
    """Each word of `order` is R for a request, C for a command or D for its completion, the session and any PTI."""
    frames = []
    for word in order.split():
        (direction, body), session = MODIFICATION[word[0]], int(word[1])
        frames.append(ue.send(direction, FiveGs().transport(direction, session, f"0{word[-1]} {body}")))
    return frames


def modification(order: str, fault_at: int = 0, pdns: int = 1, carrier: str = "nr-rrc") -> tuple[Capture, int]:
    capture, ue = from_eps(pdns, carrier)
    frames = [*modify(ue, order), ue.release()]
    return capture, frames[fault_at]


def disconnect(
    order: str = "34", carrier: str = "lte-rrc", messages: Sequence[str] = ("6202cd24", "6200ce")
) -> tuple[Capture, int]:
    capture, ue = registered(carrier)
    ue.establish()
    ue.ul("0202d206")
    request = ue.protect(DL, messages[0])
    if order == "transfer":
        frame = ue.link.transfer(DL, request)
    else:
        frame = ue.rrc.send(DL, "rrcConnectionReconfiguration", {"dedicatedInfoNASList": [request.pdu]}, nas=request)
    for step in order:
        if step == "3":
            ue.rrc.send(UL, "rrcConnectionReconfigurationComplete")
        elif step == "4":
            last = ue.ul(messages[1])
            frame = frame if messages[1] == "6200ce" else last
    released = ue.release()
    return capture, released if order in ("3", "4") else frame
