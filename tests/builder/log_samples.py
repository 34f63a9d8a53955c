"""One synthetic log of each kind, for the tests that treat them all alike and for the fuzzers' seeds."""

from collections.abc import Callable
from typing import TypeVar

from . import diag, stack_logs
from .capture import Capture
from .logged import Call
from .usim import Usim

Made = TypeVar("Made", bound=Capture)


def run(capture: Made, faulty: bool = False, usim: Usim | None = None) -> Made:
    """A loop test. The faulty one opens its loop twice, so that both false alarms and false passes show."""
    ue = capture.ue(usim=usim) if usim else capture.ue()
    ue.prepare()
    ue.close()
    if faulty:
        ue.open()
    ue.finish()
    return capture


def rows(octets: bytes) -> str:
    """As text2pcap reads them."""
    return "".join(f"{at:04x}  {octets[at : at + 16].hex(' ')}\n" for at in range(0, len(octets), 16))


def _nas_dumps(faulty: bool) -> str:
    call = run(Call(), faulty)
    nas = (logged for logged in call.records if hasattr(logged.message, "plain"))
    title = "{0.time:%H:%M:%S.%f} {1} ({2} bytes)\n"
    return "".join(title.format(n, ("UL", "DL")[n.direction], len(n.message.pdu)) + rows(n.message.pdu) for n in nas)


def _frame_dumps(faulty: bool) -> str:
    return "\n".join(rows(frame.data) for frame in run(Capture("s1ap"), faulty).frames)


# By the fuzz target and a name: what writes the log of a good or a faulty run.
SAMPLES: dict[tuple[str, str], Callable[[bool], str | bytes]] = {
    ("diag", "qmdl"): lambda faulty: diag.qmdl(diag.records(run(Call(), faulty))),
    ("diag", "qmdl-nr"): lambda faulty: diag.qmdl(diag.records(run(Call("nr"), faulty), piece=40)),
    ("diag", "dlf"): lambda faulty: diag.dlf(diag.records(run(Call("nb-iot"), faulty), 30, piece=40)),
    ("diag", "hdf"): lambda faulty: diag.hdf(diag.records(run(Call(), faulty), 8)),
    ("qcat", "qcat"): lambda faulty: diag.qcat(diag.records(run(Call(), faulty))),
    ("qcat", "qxdm"): lambda faulty: diag.qxdm(diag.records(run(Call("nr"), faulty))),
    ("amarisoft", "text"): lambda faulty: stack_logs.amarisoft(run(Call(), faulty)),
    ("amarisoft", "dumps"): lambda faulty: stack_logs.amarisoft(run(Call("nr"), faulty), limit=9999, text=False),
    ("amarisoft", "nas"): lambda faulty: stack_logs.amarisoft(run(Call(), faulty), text=False, nas=True),
    ("amarisoft", "core"): lambda faulty: stack_logs.amarisoft_core(run(Capture("ngap"), faulty), limit=32),
    ("srsran", "enb"): lambda faulty: stack_logs.srsran(run(Call(), faulty), limit=32),
    ("srsran", "ue"): lambda faulty: stack_logs.srsran(run(Call(), faulty), "ue", debug=False),
    ("srsran", "project"): lambda faulty: stack_logs.srsran(run(Call("nr"), faulty), "project", limit=0),
    ("srsran", "core"): lambda faulty: stack_logs.srsran_core(run(Capture("s1ap"), faulty)),
    ("dump", "frames"): _frame_dumps,
    ("dump", "nas"): _nas_dumps,
}
