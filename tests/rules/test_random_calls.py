"""Seeded random calls in which both sides keep to clause 5. None may raise an alarm, wherever the capture starts."""

import random

import pytest

from builder import FR2, Capture, ip_packet
from builder.radio import Radio
from builder.ran import Ran
from calls import CORE, PDCP, RRC

SEEDS = range(6)
STEPS = 30


class Call:
    """A UE's true state, and the steps that are legal in it."""

    def __init__(self, ue, chance):
        self.ue, self.chance = ue, chance
        self.has_data = isinstance(ue.link, Ran) or "Pdcp" in type(getattr(ue.link, "framing", None)).__name__
        self.packets = 0
        self.switch_on()

    def switch_on(self):
        self.ue.register(by_guti=self.ue.guti is not None and self.chance.random() < 0.5)
        self.test_mode, self.loop, self.locked = False, None, False
        self.registered = False

    def legal(self):
        ue = self.ue
        if not self.registered:
            return [self.activate, self.establish]
        is_radio = isinstance(ue.link, Radio)
        steps = {
            self.activate: not ue.bearers,
            self.deactivate: self.test_mode and self.chance.random() < 0.3,
            self.establish: len(ue.bearers) < 3,
            self.release_session: len(ue.bearers) > (not ue.link.five_g) and self.loop != "B",
            self.close: self.test_mode and ue.bearers and not self.loop,
            self.open: self.loop,
            self.count: self.loop == "C",
            self.echo: self.loop in ("A", "B") and self.has_data,
            self.lock: True,
            self.unlock: self.locked,
            self.idle: self.loop != "B",
            self.suspend: is_radio and self.loop != "B",
            self.move: is_radio or ue.bearers,
            self.rekey: True,
            self.restart: self.chance.random() < 0.3,
        }
        return [step for step, is_legal in steps.items() if is_legal]

    def activate(self):
        self.ue.activate(self.chance.choice("AB"))
        self.test_mode = True

    def deactivate(self):
        self.ue.deactivate()
        self.test_mode, self.loop = False, None

    def establish(self):
        self.ue.establish()
        self.registered = True

    def release_session(self):
        drb = self.ue.bearers[-1].drb
        self.ue.release_session(drb)
        if self.loop == "A":
            self.looped.discard(drb)
            self.loop = "A" if self.looped else None

    def close(self):
        self.loop = self.chance.choice("AB" if self.ue.link.five_g else "ABC")
        self.looped, self.counter = {bearer.drb for bearer in self.ue.bearers}, 0
        self.ue.close(self.loop)

    def open(self):
        self.ue.open()
        self.loop = None

    def count(self):
        self.counter += self.chance.randrange(100)
        self.ue.count(self.counter)

    def echo(self):
        self.packets += 1
        self.ue.echo(ip_packet(self.packets), self.chance.choice(sorted(self.looped)))

    def serve_in_fr2(self):
        if isinstance(self.ue.link, Radio):
            self.ue.rrc.add_secondary_cell(FR2)

    def lock(self):
        self.serve_in_fr2()
        self.ue.lock()
        self.locked = True

    def unlock(self):
        self.ue.unlock()
        self.locked = False

    def idle(self):
        self.ue.release()
        if self.chance.random() < 0.5:
            self.ue.update()
            self.ue.release()
        self.ue.capture.wait(self.chance.choice([0, 2, 30]))
        self.ue.reconnect()
        self.loop, self.locked = self.loop if self.loop == "C" else None, False

    def suspend(self):
        # The handover shows the cell, from which the keys of the resumed connection derive.
        self.ue.handover()
        self.ue.rrc.suspend()
        self.ue.rrc.resume()
        self.locked = False

    def move(self):
        link = self.ue.link
        self.chance.choice([link.handover, link.path_switch if isinstance(link, Ran) else link.reestablish])()

    def rekey(self):
        self.ue.authenticate()
        self.ue.security_mode()

    def restart(self):
        self.chance.choice([self.ue.switch_off, self.ue.switch_off, lambda: None])()
        self.switch_on()


def random_call(carrier, seed, ciphering):
    capture, chance = Capture(carrier), random.Random(seed)
    call = Call(capture.ue(ciphering=ciphering), chance)
    call.activate()
    for _ in range(STEPS):
        chance.choice(call.legal())()
    return capture, call


CARRIERS = [*CORE, *RRC, *PDCP, "f1ap", "nr-rrc-copies"]


@pytest.mark.parametrize("carrier", CARRIERS)
def test_legal_call_passes_and_a_fault_after_it_is_found(tmcscan, carrier):
    captures = []
    for seed in SEEDS:
        capture, call = random_call(carrier, seed, ciphering=2)
        captures += [capture.only(range(1, capture.last + 1)), capture]
        call.ue.exchange("0fa600")
        call.ue.ul("0fa7")
    assert [report.rules for report in tmcscan.check_each(captures)] == [[], ["unsolicited-response"]] * len(SEEDS)


@pytest.mark.parametrize("carrier", CARRIERS)
def test_legal_call_may_start_at_any_frame(tmcscan, carrier):
    for seed in SEEDS[:4]:
        capture, _ = random_call(carrier, seed, ciphering=0)
        starts = range(2, capture.last + 1, 3)
        reports = tmcscan.check_each([capture.only(range(start, capture.last + 1)) for start in starts])
        accused = {
            start: report.accusations for start, report in zip(starts, reports, strict=True) if report.accusations
        }
        assert accused == {}, f"seed {seed}"
