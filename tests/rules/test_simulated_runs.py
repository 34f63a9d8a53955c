"""Seeded random runs of a simulated conforming UE against an SS that reorders, repeats, withholds and corrupts.

SIMULATED_RUNS sets how many are made of each RAT.
"""

import os
import random
from collections import Counter
from dataclasses import replace

import pytest

from builder import DL, Capture, ip_packet
from builder.receiver import Receiver
from builder.rlc_pdus import Sender

RUNS = int(os.environ.get("SIMULATED_RUNS", 30))
REORDERING = 100
# The capture cannot tell on which side of an expiry a PDU lies that comes this close to it.
MARGIN = 30
FAULTS = ["drops", "changes", "repeats", "swaps", "sends its own", "keeps what it must discard", "stays closed"]


class Run:
    """The same seed gives the same run, but for the `fault`."""

    def __init__(self, rat, seed, fault=None):
        self.chance, self.fault, self.is_planted = random.Random(seed), fault, False
        chance = self.chance
        self.capture = Capture(f"{rat}-mac")
        self.ue = ue = self.capture.ue(ciphering=chance.choice([0, 2]))
        self.mode, acknowledged = chance.choice("AAB"), chance.random() < 0.5
        sn_bits = chance.choice([12, 18] if rat == "nr" else [12, 15] if acknowledged else [7, 12])
        integrity = rat == "nr" and chance.random() < 0.5
        ue.register()
        ue.activate(self.mode)
        ue.establish(acknowledged=acknowledged, sn_bits=sn_bits, reordering=REORDERING, integrity=integrity)
        self.size = chance.choice([None, None, 30, 90]) if self.mode == "A" else None
        ue.close(self.mode, sizes=self.size and {1: 8 * self.size})
        ue.rrc.framing.segment = chance.choice([25, 9000])
        self.capture.step = 0.001
        self.sender = Sender(ue)
        self.receiver = Receiver(self.sender.nr, acknowledged, 1 << self.sender.bits - 1, REORDERING)
        self.sdus, self.sent, self.queue, self.returns = {}, 0, [], 0
        self.victim = chance.randrange(4)
        for _ in range(chance.randint(2, 4)):
            self.round()
            if chance.random() < 0.3:
                ue.handover()
                self.sender.number = 0
                self.receiver.reestablish()
        self.wait(2000)
        ue.open()
        if fault == "stays closed":
            sdu = ip_packet(999)
            self.sender.send_sdu(sdu)
            self.plant(self.looped(sdu))
        ue.deactivate()
        ue.release()

    @property
    def now(self):
        return self.capture.clock // 1000

    def wait(self, milliseconds):
        for _ in range(0, milliseconds, 50):
            self.capture.wait(min(milliseconds, 50) / 1000)
            self.loop_back()

    def looped(self, sdu):
        return (sdu * 9)[: self.size] if self.size else sdu

    def plant(self, sdu):
        self.is_planted = True
        self.ue.data_ul(sdu)

    def loop_back(self):
        self.receiver.advance(self.now)
        self.queue += [self.looped(self.sdus.pop(count)) for count in self.receiver.delivered]
        self.receiver.delivered.clear()
        while self.queue:
            is_due = self.returns >= self.victim and not self.is_planted
            fault = self.fault if is_due else None
            if fault == "swaps" and self.mode == "A" and len(self.queue) > 1:
                self.plant(self.queue.pop(1))
            sdu = self.queue.pop(0)
            self.returns += 1
            if fault == "drops":
                self.is_planted = True
            elif fault == "changes":
                self.plant(sdu[:-1] + bytes([sdu[-1] ^ 1]))
            else:
                self.ue.data_ul(sdu)
            if fault in ("repeats", "sends its own"):
                self.plant(sdu if fault == "repeats" else ip_packet(998, 44))

    def transmit(self, pdu):
        while any(abs(end - self.now) < MARGIN for end in self.receiver.expiries):
            self.wait(10)
        self.loop_back()
        self.sender.send(pdu)
        self.receiver.receive(pdu, self.now)
        if self.sender.acknowledged and self.chance.random() < 0.3:
            missing = range(self.receiver.low, self.receiver.high)
            self.sender.status(self.receiver.high, [n for n in missing if not self.receiver.is_whole(n)])
        self.loop_back()

    def part(self):
        self.sent += 1
        sdu = ip_packet(self.sent, self.chance.randint(40, 140))
        part = self.sender.whole(sdu)
        self.sdus[part.count] = sdu
        if self.sender.bearer.integrity and self.chance.random() < 0.15:
            self.receiver.forged.add(part.count)
            return replace(part, pdu=part.pdu[:-1] + bytes([part.pdu[-1] ^ 1]))
        return part

    def corrupt(self, pdu):
        """Sends a form of the PDU that the UE has to discard."""
        sender, forms = self.sender, [lambda: self.sender.record(DL, self.sender.encode(pdu), route=9)]
        if not sender.nr:
            forms += [lambda: sender.spoil_crc(pdu), lambda: sender.send(pdu, invalid=True)]
        if sender.acknowledged:
            forms += [lambda: sender.send(replace(pdu, number=self.receiver.low + self.receiver.window + 3))]
        self.chance.choice(forms)()

    def round(self):
        chance, sender = self.chance, self.sender
        pdus = sender.pdus([self.part() for _ in range(chance.randint(2, 6))], chance.choice([30, 70, 200]))
        if sender.acknowledged and not sender.nr:
            cut = [pdu.cut(chance.randrange(1, len(pdu))) if len(pdu) > 1 else [pdu] for pdu in pdus]
            pdus = [one for pdu, two in zip(pdus, cut, strict=True) for one in chance.choice([[pdu], [pdu], two])]
        places = [(place + chance.choice([0, 0, 0, 1.5, 4]), pdu) for place, pdu in enumerate(pdus)]
        places += [(place + chance.uniform(0, 4), pdu) for place, pdu in places if chance.random() < 0.15]
        withheld = []
        for _, pdu in sorted(places, key=lambda placed: placed[0]):
            action = chance.choices(["send", "withhold", "corrupt"], [12, 1, 1])[0]
            if action == "send":
                self.transmit(pdu)
            else:
                withheld.append(pdu)
            if action == "corrupt":
                self.corrupt(pdu)
            self.wait(chance.choice([0, 0, 0, 20, 150]))
        self.wait(chance.choice([0, 400, 3000]))
        for pdu in withheld:
            if sender.acknowledged or chance.random() < 0.7:
                self.transmit(pdu)
        self.wait(1200)
        if self.fault == "keeps what it must discard" and self.sdus and not self.is_planted:
            self.plant(self.looped(next(iter(self.sdus.values()))))
        self.sdus.clear()


@pytest.mark.parametrize("rat", ["lte", "nr"])
def test_a_legal_run_gets_no_error(tmcscan, rat):
    runs = [Run(rat, seed) for seed in range(RUNS)]
    reports = tmcscan.check_each([run.capture for run in runs])
    assert {seed: report.text for seed, report in enumerate(reports) if report.accusations} == {}
    returned = [report.json["loops"][0]["outcomes"]["returned"] for report in reports]
    assert returned == [run.returns for run in runs]
    verdicts = Counter(report.verdict for report in reports)
    print(rat, verdicts, sum(returned), "packets")
    assert verdicts["pass"] > RUNS / 2


@pytest.mark.parametrize("rat", ["lte", "nr"])
def test_a_run_with_one_fault_of_the_ue_never_passes(tmcscan, rat):
    runs = {seed: Run(rat, seed, FAULTS[seed % len(FAULTS)]) for seed in range(RUNS)}
    runs = {seed: run for seed, run in runs.items() if run.is_planted}
    reports = dict(zip(runs, tmcscan.check_each([run.capture for run in runs.values()]), strict=True))
    assert {seed: runs[seed].fault for seed, report in reports.items() if report.verdict == "pass"} == {}
    assert all(side == "ue" for report in reports.values() for _, _, side in report.accusations)
    verdicts = Counter(report.verdict for report in reports.values())
    print(rat, verdicts, Counter(run.fault for run in runs.values()))
    assert verdicts["fail"] > RUNS / 2
