"""Writes synthetic captures, the same octets on every run. It shares no code with tmcscan.

    capture = Capture("ngap")       # or any other name in CARRIERS
    ue = capture.ue(ciphering=2)    # call it again for more UEs, and interleave their steps
    ue.register()                   # up to and including NAS security mode control
    ue.activate("A")                # a request and its answer
    ue.establish()                  # the registration's accept, and a data bearer
    frame = ue.dl("0f82")           # any NAS message, protected as the UE's context demands
    capture.wait(11)
    capture.write(path)

Each step gives the number of its first frame. `ue.rrc` and `ue.ran` have the steps that only one
kind of carrier can show, and take raw RRC, S1AP and NGAP messages.
"""

from .capture import CARRIERS, Capture
from .link import DL, FR1, FR2, UL, Bearer
from .net import ip_packet
from .ue import Ue
from .usim import DEFAULT_K, Milenage, XorUsim

__all__ = [
    "CARRIERS",
    "DEFAULT_K",
    "DL",
    "FR1",
    "FR2",
    "UL",
    "Bearer",
    "Capture",
    "Milenage",
    "Ue",
    "XorUsim",
    "ip_packet",
]
