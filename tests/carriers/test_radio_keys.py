"""The radio keys through resumption, re-establishment, handover and faults, and the cells that they need."""

from dataclasses import replace

import pytest

from builder import DL, FR1, UL, Capture, Milenage, asn1, ip_packet, net
from builder.capture import Carrier
from builder.keys import Protection, kdf
from builder.layer2 import Mac
from builder.loggers import Gsmtap3
from builder.lte import Lte
from builder.nr import Nr
from builder.pdcp import PORT, signalling_pdu
from builder.radio import EARFCN, Rrc
from conftest import ROOT
from recordings import assert_good, assert_unjudged, returned

MAC = ["lte-mac", "nr-mac"]


def prepared(carrier, **options):
    ue = Capture(carrier).ue(**options)
    ue.prepare()
    return ue


def finished(ue):
    """A loop whose messages and data only the right keys can show."""
    ue.close()
    ue.echo(ip_packet(1))
    ue.finish()
    return ue.capture


def assert_keyed(tmcscan, ue, keys=None):
    assert returned(assert_good(tmcscan, finished(ue), keys=keys)) == 1


def resume_elsewhere(ue, arfcn):
    ue.rrc.suspend()
    ue.rrc.pci, ue.rrc.arfcn = 321, arfcn
    ue.rrc.resume()


@pytest.mark.parametrize("carrier", MAC)
@pytest.mark.parametrize("cell", ["arfcn = {}", "arfcn = {}\npci = 321", 'ARFCN = "{}"\npci = 7'])
def test_a_cell_of_the_key_file(tmcscan, carrier, cell):
    ue = prepared(carrier)
    resume_elsewhere(ue, ue.rrc.arfcn + 96)
    assert_keyed(tmcscan, ue, f"[[cell]]\narfcn = 100\n[[cell]]\n{cell.format(ue.rrc.arfcn)}")
    assert_unjudged(tmcscan, ue.capture, "RRC stays ciphered")


def measurement_object(ue, arfcn):
    if ue.link.five_g:
        return ue.rrc.measure(1, arfcn)
    target = {"measObjectId": 1, "measObject": ("measObjectEUTRA", {"carrierFreq": arfcn})}
    return ue.rrc.reconfigure({"measConfig": {"measObjectToAddModList": [target]}})


def system_information(ue, arfcn):
    neighbours = {"interFreqCarrierFreqList": [{"dl-CarrierFreq": arfcn}]}
    blocks = {"sib-TypeAndInfo": [("sib4" if ue.link.five_g else "sib5", neighbours)]}
    pdu = asn1.rrc(ue.rrc.rat, "BCCH-DL-SCH-Message", {"message": ("systemInformation", blocks)})
    signature = b"mac-nr" if ue.link.five_g else b"mac-lte"
    ue.capture.add(net.ethernet(net.loopback(PORT, signature + bytes([1, DL, 4, 1]) + pdu)))


def logger_s_header(ue, arfcn):
    Gsmtap3()._record(ue.rrc, 3, 1, bytes.fromhex("00020004") + arfcn.to_bytes(4), bytes(3))


@pytest.mark.parametrize("carrier", MAC)
@pytest.mark.parametrize("show", [measurement_object, system_information, logger_s_header])
def test_a_cell_that_the_capture_shows(tmcscan, carrier, show):
    ue = prepared(carrier)
    show(ue, ue.rrc.arfcn + 96)
    resume_elsewhere(ue, ue.rrc.arfcn + 96)
    assert_keyed(tmcscan, ue)


def test_a_resumption_after_a_reject_keeps_the_chaining_count(tmcscan):
    ue = prepared("nr-mac")
    radio = ue.rrc
    radio._ncc += 1
    radio.suspend()
    radio.rnti += 0x100
    radio.send(UL, "rrcResumeRequest", radio._resume_request(), srb=0)
    radio.send(DL, "rrcReject", srb=0)
    radio._hop = ue.security.next_hop(radio._hop)
    radio.protection = replace(radio.protection, root=radio._hop)
    radio.resume()
    assert_keyed(tmcscan, ue, f"[[cell]]\narfcn = {FR1}")


def first_key(ue, root, five_g, counts):
    """Gives the UE a derived NAS key, and returns the radio key that a handover starts from."""
    protection = replace(ue.security.protection, root=root, five_g=five_g)
    ue.context = replace(ue.security, protection=protection, bearer=int(five_g), counts=counts)
    return ue.context.radio_key(2**32 - 1)


def test_a_handover_that_changes_kamf(tmcscan):
    ue = prepared("nr-mac")
    radio, mobility = ue.rrc, ue.rrc._mobility
    kamf = kdf(ue.security.protection.root, 0x72, b"\1", ue.security.counts[DL].to_bytes(4))
    key, rekey = first_key(ue, kamf, True, [0, 0]), radio._rekey

    def change_key(vertical):
        radio.protection = replace(radio.protection, root=key)
        rekey()

    radio._mobility = lambda *cell: {**mobility(*cell), "masterKeyUpdate": {"keySetChangeIndicator": True}}
    radio._rekey = change_key
    radio.handover()
    assert_keyed(tmcscan, ue)


@pytest.mark.parametrize("to_nr", [False, True])
def test_a_handover_that_changes_the_system(tmcscan, to_nr):
    """TS 33.501 8.3.2 and 8.4.2."""
    ue = prepared("lte-mac" if to_nr else "nr-mac")
    source, old = ue.rrc, ue.security
    target = (Nr if to_nr else Lte)(source.setting, Mac())
    target.rnti, target.pci = 0x5001, 9
    if to_nr:
        key = first_key(ue, kdf(old.protection.root, 0x76, old.next_hop(source._hop)), True, [0, 0])
    else:
        key = first_key(ue, kdf(old.protection.root, 0x74, old.take_count(DL).to_bytes(4)), False, old.counts)
        key = ue.security.next_hop(ue.security.next_hop(key))
    target._context, target.protection = ue.security, Protection(key, to_nr, 2, 2)
    ue.bearers = [replace(ue.bearers[0], session=1 if to_nr else 5)]
    algorithms = {"securityAlgorithmConfig": target._algorithms(target.protection)}
    ies = {**target._mobility(target.pci, target.rnti, target.arfcn), **(bearers := target._addition(ue.bearers))}
    if to_nr:
        ies["masterCellGroup"] |= {"spCellConfig": target._mobility(9, 0x5001, FR1)["masterCellGroup"]["spCellConfig"]}
        ies["radioBearerConfig"] = {**bearers["radioBearerConfig"], "securityConfig": algorithms}
        handover = {"targetRAT-Type": "nr", "targetRAT-MessageContainer": asn1.rrc("nr", "RRCReconfiguration", ies)}
        source.send(DL, "mobilityFromEUTRACommand", {"purpose": ("handover", handover)})
    else:
        ies["securityConfigHO"] = {"handoverType": ("interRAT", algorithms)}
        container = asn1.rrc("lte", "DL-DCCH-Message", {"message": ("rrcConnectionReconfiguration", ies)})
        source.send(DL, "mobilityFromNRCommand", {"targetRAT-Type": "eutra", "targetRAT-MessageContainer": container})
    ue.link, target.bearers = target, list(ue.bearers)
    target._rekey()
    target.send(UL, target._named("ReconfigurationComplete"))
    assert_keyed(tmcscan, ue)


def spoilt(ue, send):
    """What `send` sends first has a wrong MAC-I."""
    framing = ue.rrc.framing

    def signalling(radio, message):
        del framing.signalling
        pdu = signalling_pdu(radio, message)
        return framing.carry(radio, message.direction, message.srb, pdu[:-1] + bytes([pdu[-1] ^ 1]))

    framing.signalling = signalling
    send()


@pytest.mark.parametrize("carrier", MAC)
@pytest.mark.parametrize("ciphering", [0, 2])
def test_a_handover_command_with_a_wrong_mac_i_is_discarded(tmcscan, carrier, ciphering):
    ue = prepared(carrier, as_ciphering=ciphering)
    radio = ue.rrc
    spoilt(ue, lambda: radio.send(DL, radio._named("Reconfiguration"), radio._mobility(77, 0x7001, radio.arfcn)))
    radio.reestablish()
    assert_keyed(tmcscan, ue)


@pytest.mark.parametrize("carrier", MAC)
def test_a_wrong_mac_i_that_the_ue_answers(tmcscan, carrier):
    ue = Capture(carrier).ue()
    ue.register()
    ue.activate()
    ue.secure_radio()
    spoilt(ue, ue.establish)
    assert_keyed(tmcscan, ue)


@pytest.mark.parametrize("carrier", MAC)
def test_a_request_under_a_wrong_mac_i_is_owed_no_answer(tmcscan, carrier):
    ue = prepared(carrier)
    spoilt(ue, lambda: ue.dl("0f86"))
    ue.rrc.reestablish()
    ue.capture.wait(11)
    ue.deactivate()
    report = tmcscan.check(ue.capture)
    assert (report.accusations, report.counts["tmc"]) == ([], 5), report.text


@pytest.mark.parametrize("carrier", MAC)
def test_keys_that_have_changed_unseen_are_no_wrong_mac_i(tmcscan, carrier):
    ue = prepared(carrier)
    ue.rrc.protection = replace(ue.rrc.protection, root=bytes(32))
    assert_unjudged(tmcscan, finished(ue), "RRC stays ciphered")


@pytest.mark.parametrize("carrier", MAC)
@pytest.mark.parametrize("is_second", [False, True])
def test_a_refused_rrc_security_mode_command(tmcscan, carrier, is_second):
    ue = Capture(carrier).ue()
    ue.register()
    ue.activate()
    if is_second:
        ue.secure_radio()
    algorithms = {"securityAlgorithmConfig": ue.rrc._algorithms(Protection(b"", ue.link.five_g, 0, 1))}
    ue.rrc.send(DL, "securityModeCommand", {"securityConfigSMC": algorithms})
    ue.rrc.send(UL, "securityModeFailure")
    ue.establish()
    assert_keyed(tmcscan, ue)


@pytest.mark.parametrize("carrier", MAC)
@pytest.mark.parametrize("ciphering", [0, 2])
def test_a_connection_that_arrives_by_handover(tmcscan, carrier, ciphering):
    capture = Capture(carrier)
    visitor = capture.ue(as_ciphering=ciphering)
    visitor.prepare()
    arrival = visitor.handover() + 1
    visitor.rrc.reconfigure({})
    visitor.release()
    capture.ue().run_loop()
    part = capture.only(range(arrival, capture.last + 1))
    assert_unjudged(tmcscan, part, "RRC stays ciphered") if ciphering else assert_good(tmcscan, part)


class NgEnb(Lte):
    """E-UTRA's RRC towards a 5G core, with NR's PDCP and key derivations."""

    def __init__(self, setting):
        super().__init__(setting, Mac())

    def send(self, direction, name, ies=None, *, srb=1, nas=None, ciphered=True):
        message = Rrc(direction, srb, b"", ciphered)
        message = replace(message, pdu=asn1.rrc("lte", f"{message.channel}-Message", {"message": (name, ies)}))
        self.five_g = True
        pdu, self.five_g = signalling_pdu(self, message), False
        frame, self.five_g = self.framing.carry(self, direction, srb, pdu), True
        return frame

    def _algorithms(self, protection):
        return super()._algorithms(replace(protection, five_g=False))


def test_an_ng_enb_has_nr_pdcp_on_its_srbs(tmcscan):
    ue = Capture(Carrier(NgEnb)).ue()
    ue.link.five_g = True
    ue.register()
    ue.secure_radio()
    ue.activate()
    ue.link.bearers = [None]
    ue.deactivate()
    report = tmcscan.check(ue.capture)
    assert (report.findings, report.counts["tmc"]) == ([], 4), report.text


def test_a_reestablishment_on_another_channel(tmcscan):
    ue = prepared("lte-mac")
    rekey = ue.rrc._rekey

    def move():
        ue.rrc.pci, ue.rrc.arfcn = 400, EARFCN + 25
        rekey()

    ue.rrc._rekey = move
    ue.rrc.reestablish()
    assert_keyed(tmcscan, ue, f"[[cell]]\narfcn = {EARFCN + 25}")


@pytest.mark.parametrize("name", ["keys.toml", "user_db.csv"])
def test_a_key_file_of_the_first_release(tmcscan, name):
    ue = Capture("lte-mac").ue(usim=Milenage(bytes.fromhex("5b1f0c7e92d43a68e1b7045cd9a32f86"), bytes(range(100, 116))))
    ue.run_loop()
    assert_good(tmcscan, ue.capture, "--keys", ROOT / "tests/released" / name)
