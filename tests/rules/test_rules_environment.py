"""The checks that a `[pixit]` table turns on (TS 38.523-3 7, 9.2 and 11)."""

import inspect
import re
import struct
from dataclasses import dataclass, field

import pytest

import calls
from builder import DL, FR1, FR2, UL, Capture, asn1
from builder.capture import Carrier
from builder.loggers import Gsmtap3, exported
from builder.nr import Nr
from conftest import ROOT

NEA2 = 'px_NR_CipheringAlgorithm = "nea2"\npx_NR_IntegrityProtAlgorithm = "nia2"'
N78 = "px_NR_PrimaryBand = 78"
LAYER_2 = "layer2_test_model = true"
# A channel on each band.
ON = {12: 147_000, 28: 156_000, 29: 144_500, 41: 520_000, 51: 285_800, 75: 290_000, 77: 660_000, 78: FR1}


def check(tmcscan, capture, table):
    return tmcscan.check(capture, "--config", tmcscan.file(f"[pixit]\n{table}\n", ".toml"))


def call_test(judge, table, on, options):
    """As the decorators of `calls`, with a `[pixit]` table. A parameter named `table` adds to it."""

    def decorate(call):
        def test(tmcscan, **parameters):
            capture = Capture(on)
            result = call(capture.ue(**options), **parameters)
            judge(check(tmcscan, capture, f"{table}\n{parameters.get('table', '')}"), result)

        names = ["tmcscan", *list(inspect.signature(call).parameters)[1:]]
        test.__signature__ = inspect.Signature([inspect.Parameter(n, inspect.Parameter.KEYWORD_ONLY) for n in names])
        return test

    return decorate


def fires(rule, table="", on="nr-rrc", says="", **options):
    """The call has this one finding, on the frame that it returns."""
    calls.FIRED.add(rule)

    def judge(report, frame):
        side = "capture" if rule == "pixit-unchecked" else "ss"
        assert report.findings == [(rule, frame, side)], report.text
        assert says in report.text and report.verdict == ("fail" if side == "ss" else "inconclusive"), report.text

    return call_test(judge, table, on, options)


def passes(near, table="", on="nr-rrc", **options):
    calls.APPROACHED.add(near)

    def judge(report, _):
        assert (report.verdict, report.findings) == ("pass", []), report.text

    return call_test(judge, table, on, options)


def secured(ue):
    """Gives the frame of RRC's SecurityModeCommand."""
    ue.register()
    ue.activate()
    frame = ue.secure_radio()
    ue.establish()
    return frame


def broadcast(ue, name, ies):
    rat = ue.rrc.rat
    pdu = asn1.rrc(rat, "BCCH-DL-SCH-Message", {"message": (name, ies)})
    return ue.capture.add(exported(f"{rat}-rrc.bcch.dl.sch", pdu))


def sib1(ue, *bands):
    frequency = {"frequencyBandList": [{"freqBandIndicatorNR": band} for band in bands]}
    common = {"downlinkConfigCommon": {"frequencyInfoDL": frequency}}
    return broadcast(ue, "systemInformationBlockType1", {"servingCellConfigCommon": common})


def cell(band, pci=2, arfcn=None):
    frequency = {"absoluteFrequencySSB": arfcn or ON[band], "frequencyBandList": [band]}
    return {"physCellId": pci, "downlinkConfigCommon": {"frequencyInfoDL": frequency}}


def special_cell(band, pci=2):
    return {"reconfigurationWithSync": {"spCellConfigCommon": cell(band, pci), "newUE-Identity": 0x4601}}


def add_pscell(ue, band, pci=2):
    nested = asn1.rrc("nr", "RRCReconfiguration", {"secondaryCellGroup": {"spCellConfig": special_cell(band, pci)}})
    return ue.rrc.reconfigure({"nr-Config": ("setup", {"nr-SecondaryCellGroupConfig": nested})})


def add_scell(ue, band, pci=2, arfcn=None):
    added = {"sCellIndex": 1, "sCellConfigCommon": cell(band, pci, arfcn)}
    return ue.rrc.reconfigure({"masterCellGroup": {"sCellToAddModList": [added]}})


def test_nothing_is_checked_without_the_table(tmcscan):
    capture = Capture("nr-rrc")
    ue = capture.ue(as_ciphering=0)
    sib1(ue, 1, 3)
    secured(ue)
    assert tmcscan.check(capture).findings == []
    assert check(tmcscan, capture, "").rules == ["mfbi-bands", "pixit-null-algorithm"]


# Algorithms


@fires("pixit-algorithm", NEA2, says="nea1, and px_NR_CipheringAlgorithm is nea2", as_ciphering=1)
def test_another_ciphering_algorithm(ue):
    return secured(ue)


@fires("pixit-algorithm", NEA2, on="nr-mac", says="nia3", integrity=3)
def test_another_integrity_algorithm(ue):
    return secured(ue)


@passes("pixit-algorithm", NEA2, ciphering=1, as_ciphering=2)
def test_nas_may_have_another_algorithm(ue):
    secured(ue)


def secondary_algorithm(ue, key):
    security = {"securityAlgorithmConfig": {"cipheringAlgorithm": "nea1"}, "keyToUse": key}
    config = asn1.rrc("nr", "RadioBearerConfig", {"securityConfig": security})
    return ue.rrc.reconfigure({"nr-RadioBearerConfig1": config})


@fires("pixit-algorithm", NEA2, on="lte-rrc-exported")
def test_another_algorithm_in_en_dc(ue):
    secured(ue)
    return secondary_algorithm(ue, "secondary")


@passes("pixit-algorithm", NEA2, on="lte-rrc-exported", ciphering=1)
def test_the_master_key_keeps_the_algorithm_of_e_utra(ue):
    secured(ue)
    secondary_algorithm(ue, "master")


@fires("pixit-null-algorithm", NEA2, says="nea0", as_ciphering=0)
def test_null_ciphering_in_rrc(ue):
    return secured(ue)


@fires("pixit-null-algorithm", says="5G-EA0", ciphering=0, as_ciphering=2)
def test_null_ciphering_in_nas(ue):
    ue.request_registration()
    ue.authenticate()
    frame = ue.security_mode()
    ue.activate()
    return frame


@fires("pixit-null-algorithm", on="lte-rrc-exported", says="eea0", as_ciphering=0)
def test_null_ciphering_on_the_anchor_of_en_dc(ue):
    frame = secured(ue)
    add_pscell(ue, 78)
    return frame


@passes("pixit-null-algorithm", f"{NEA2}\n{LAYER_2}", as_ciphering=0)
def test_a_layer_2_model_has_null_ciphering(ue):
    secured(ue)


@fires("pixit-algorithm", f"{NEA2}\n{LAYER_2}", as_ciphering=1)
def test_a_layer_2_model_has_no_other_algorithm(ue):
    return secured(ue)


def test_null_ciphering_with_no_nr_is_a_warning(tmcscan):
    capture = Capture("lte-rrc")
    secured(capture.ue(as_ciphering=0))
    report = check(tmcscan, capture, f"{NEA2}\n{N78}")
    assert (report.verdict, report.finding("pixit-null-algorithm")["severity"]) == ("pass", "warning")
    assert "no NR" in report.finding("pixit-unchecked")["message"]


# Bands


@fires("pixit-band", N78, says="SIB1's cell is on n77, and [pixit] declares n78")
def test_sib1_on_another_band(ue):
    frame = sib1(ue, 77)
    secured(ue)
    return frame


@fires("pixit-band", N78, says="n257")
def test_a_handover_to_another_band(ue):
    secured(ue)
    return ue.rrc.handover(FR2)


@fires("pixit-band", 'px_NR_CA_BandCombination = "CA_n3A_n78A"', says="an SCell is on n77")
def test_an_scell_on_another_band(ue):
    secured(ue)
    return add_scell(ue, 77)


@pytest.mark.parametrize(
    "table",
    [
        "px_NR_SecondaryBand = 'n77'",
        "px_NR_CA_BandCombination = 'CA_n77(2A)'",
        "px_nr_dc_bandcombination = 'DC_n77A-n257A'",
    ],
)
@passes("pixit-band", N78)
def test_every_declared_band_may_be_used(ue, table):
    sib1(ue, 78)
    secured(ue)
    add_scell(ue, 77)
    ue.rrc.measure(1, FR2)


@pytest.mark.parametrize(("arfcn", "rules"), [(653_333, []), (653_334, ["pixit-band"])])
def test_a_logger_s_channel_must_lie_in_a_declared_band(tmcscan, arfcn, rules):
    capture = Capture("nr-rrc-gsmtap3")
    ue = capture.ue()
    ue.rrc.arfcn = arfcn
    secured(ue)
    assert check(tmcscan, capture, N78).rules == rules


def en_dc(ue, anchor, band):
    broadcast(ue, "systemInformationBlockType1", {"freqBandIndicator": anchor})
    secured(ue)
    return add_pscell(ue, band)


COMBINATIONS = 'px_ENDC_BandCombination = "DC_1A_n28A"\npx_ENDC_SecondaryBandCombination = "DC_3A-7A_n78A"'


@pytest.mark.parametrize(("anchor", "band"), [(1, 77), (1, 78), (20, 28)])
@fires("pixit-band", f"{COMBINATIONS}\npx_NR_PrimaryBand = 77", on="lte-rrc-exported")
def test_en_dc_outside_its_combinations(ue, anchor, band):
    return en_dc(ue, anchor, band)


@pytest.mark.parametrize(("anchor", "band"), [(1, 28), (7, 78)])
@passes("pixit-band", COMBINATIONS, on="lte-rrc-exported")
def test_en_dc_in_a_combination(ue, anchor, band):
    en_dc(ue, anchor, band)


def test_system_information_belongs_to_the_run_that_follows_it(tmcscan):
    capture = Capture("nr-rrc")
    ue = capture.ue()
    for band in (78, 77, 78):
        sib1(ue, band)
        secured(ue)
        ue.switch_off()
    assert [run["verdict"] for run in check(tmcscan, capture, N78).json["runs"]] == ["pass", "fail", "pass"]


# Restrictions on bands


def measure(ue, band, count):
    """Gives the frame of the last of `count` measurement objects, each on a frequency of its own."""
    return [ue.rrc.measure(number + 1, ON[band] + 20 * number) for number in range(count)][-1]


@pytest.mark.parametrize(("band", "count"), [(51, 2), (12, 4), (41, 4)])
@fires("too-many-frequencies")
def test_one_frequency_too_many(ue, band, count):
    sib1(ue, band)
    secured(ue)
    return measure(ue, band, count)


@pytest.mark.parametrize(("band", "count"), [(51, 1), (12, 3), (41, 3), (78, 5)])
@passes("too-many-frequencies")
def test_as_many_frequencies_as_a_band_has(ue, band, count):
    sib1(ue, band)
    secured(ue)
    measure(ue, band, count)


@passes("too-many-frequencies")
def test_each_run_counts_its_own_frequencies(ue):
    for number in range(2):
        sib1(ue, 51)
        secured(ue)
        ue.rrc.measure(1, ON[51] + 20 * number)
        ue.switch_off()


@fires("too-many-frequencies", says="2 frequencies on n51")
def test_frequencies_in_sib4(ue):
    sib1(ue, 51)
    carriers = [{"dl-CarrierFreq": ON[51] + offset} for offset in (0, 20)]
    frame = broadcast(ue, "systemInformation", {"sib-TypeAndInfo": [("sib4", {"interFreqCarrierFreqList": carriers})]})
    secured(ue)
    return frame


@pytest.mark.parametrize(("anchor", "rules"), [(41, ["too-many-frequencies"]), (3, [])])
def test_n41_has_one_frequency_only_beside_band_41(tmcscan, anchor, rules):
    capture = Capture("lte-rrc-exported")
    ue = capture.ue()
    en_dc(ue, anchor, 41)
    measure(ue, 41, 2)
    assert check(tmcscan, capture, "").rules == rules


@pytest.mark.parametrize(("earfcns", "rules"), [((5180, 5279), ["too-many-frequencies"]), ((5279, 5280), [])])
def test_a_narrow_e_utra_band_in_an_inter_rat_run(tmcscan, earfcns, rules):
    capture = Capture("nr-rrc")
    ue = capture.ue()
    secured(ue)
    carriers = {"carrierFreqListEUTRA": [{"carrierFreq": earfcn} for earfcn in earfcns]}
    broadcast(ue, "systemInformation", {"sib-TypeAndInfo": [("sib5", carriers)]})
    ue.release()
    assert check(tmcscan, capture, "").rules == rules


@pytest.mark.parametrize("band", [29, 75])
@fires("pcell-without-uplink")
def test_a_handover_to_a_supplementary_downlink(ue, band):
    secured(ue)
    return ue.rrc.reconfigure({"masterCellGroup": {"spCellConfig": special_cell(band)}})


@passes("pcell-without-uplink")
def test_an_scell_on_a_supplementary_downlink(ue):
    secured(ue)
    add_scell(ue, 75)


MFBI = "px_NR_OverlappingNotSupportedBand_MFBI = 77\npx_NR_PrimaryBand = 78"


def capabilities(ue, *bands):
    supported = {"rf-Parameters": {"supportedBandListNR": [{"bandNR": band} for band in bands]}}
    container = {"rat-Type": "nr", "ue-CapabilityRAT-Container": asn1.rrc("nr", "UE-NR-Capability", supported)}
    return ue.rrc.send(UL, "ueCapabilityInformation", {"ue-CapabilityRAT-ContainerList": [container]})


@pytest.mark.parametrize(
    ("bands", "table"), [((48, 78), ""), ((38, 41), "px_NR_OverlappingNotSupportedBand_MFBI = 77")]
)
@fires("mfbi-bands")
def test_an_mfbi_cell_with_another_pair(ue, bands, table):
    frame = sib1(ue, *bands)
    secured(ue)
    return frame


@fires("mfbi-bands", MFBI, says="supports every band of SIB1 (n77, n78)")
def test_a_ue_that_supports_both_mfbi_bands(ue):
    sib1(ue, 77, 78)
    secured(ue)
    return capabilities(ue, 1, 77, 78)


@passes("mfbi-bands", MFBI)
def test_a_listed_mfbi_pair(ue):
    sib1(ue, 77, 78)
    secured(ue)
    capabilities(ue, 1, 78)


# SFN offsets


@dataclass(frozen=True)
class WithSfn(Gsmtap3):
    """GSMTAP v3 with each record's SFN. `offsets` has each PCI's."""

    offsets: dict[int, int] = field(default_factory=dict)

    def _record(self, radio, layer, subtype, metadata, pdu):
        sfn = (radio.recording._clock // 10_000 + self.offsets[radio.pci]) % 1024
        return super()._record(radio, layer, subtype, metadata + struct.pack(">HHI", 8, 4, sfn), pdu)


def two_cells(offset, arfcn=FR1, secondary=False):
    """A UE on PCI 1 that comes back on PCI 2, whose SFN is `offset` ahead."""
    capture = Capture(Carrier(lambda setting: Nr(setting, WithSfn(offsets={1: 700, 2: 700 + offset}))))
    ue = capture.ue()
    ue.rrc.arfcn = arfcn
    secured(ue)
    if secondary:
        add_scell(ue, 78)
    ue.release()
    capture.wait(31.4)
    ue.rrc.pci = 2
    ue.reconnect()
    return capture


calls.FIRED.add("sfn-offset")
calls.APPROACHED.add("sfn-offset")


@pytest.mark.parametrize(
    ("cells", "band", "offset", "is_right"),
    [
        ((1, 3), 78, 257, True),
        ((1, 3), 78, 260, True),
        ((1, 3), 78, 261, False),
        ((1, 3), 78, -257, False),
        ((3, 1), 78, -257, True),
        ((1, 2), 78, 0, True),
        ((1, 2), 78, 124, False),
        ((1, 2), 28, 124, True),
        ((1, 2), 28, 0, False),
        ((4, 2), 28, 148, True),
    ],
)
def test_sfn_offsets(tmcscan, cells, band, offset, is_right):
    table = f"px_NR_PrimaryBand = {band}\npci = {{ cell{cells[0]} = 1, cell{cells[1]} = 2 }}"
    report = check(tmcscan, two_cells(offset, ON[band]), table)
    assert report.rules == ([] if is_right else ["sfn-offset"]), report.text
    assert is_right or f"is {offset % 1024} frames ahead" in report.text


def test_an_scell_has_the_offset_of_its_pcell(tmcscan):
    assert check(tmcscan, two_cells(0, secondary=True), "pci = { 1 = 1, 3 = 2 }").rules == []


def test_rough_times_leave_the_offsets_unchecked(tmcscan):
    capture = two_cells(0)
    capture.frames[-1].microseconds += 200_000
    report = check(tmcscan, capture, "pci = { 1 = 1, 3 = 2 }")
    assert report.rules == ["pixit-unchecked"] and "does not keep step" in report.text


# The order of a handover and of a PSCell change


def handover(ue, between, pci=2):
    """A handover that keeps its keys and COUNTs. Gives what `between` returns, which comes before the Complete."""
    ue.rrc.send(DL, "rrcReconfiguration", {"masterCellGroup": {"spCellConfig": special_cell(78, pci)}})
    result = between()
    ue.rrc.send(UL, "rrcReconfigurationComplete")
    return result


@fires("cell-change-order", on="nr-pdcp", says="data on DRB 1 before the UE has completed the handover")
def test_data_during_a_handover(ue):
    secured(ue)
    return handover(ue, lambda: ue.data_dl(bytes(20)))


@passes("cell-change-order", on="nr-pdcp")
def test_data_around_a_handover_and_from_the_ue(ue):
    secured(ue)
    ue.data_dl(bytes(20))
    handover(ue, lambda: ue.data_ul(bytes(20)))
    ue.data_dl(bytes(20))
    handover(ue, lambda: ue.data_dl(bytes(20)))


def counted_over_a_handover(ue, acknowledged, count, sdu):
    """Three SDUs, a handover that re-establishes PDCP, and `sdu` under `count`."""
    ue.register()
    ue.activate()
    ue.establish(acknowledged=acknowledged)
    for number in range(3):
        ue.data_dl(bytes([number]) * 20)
    ue.rrc.handover()
    ue.rrc.counts[DL, ue.bearer(1)] = count
    return ue.data_dl(bytes([sdu]) * 20)


@pytest.mark.parametrize(("acknowledged", "count"), [(True, 0), (False, 3)])
@fires("cell-change-order", on="nr-pdcp", says="PDCP COUNT on DRB 1")
def test_the_wrong_count_after_a_handover(ue, acknowledged, count):
    return counted_over_a_handover(ue, acknowledged, count, sdu=3)


@pytest.mark.parametrize(("acknowledged", "count", "sdu"), [(True, 3, 3), (True, 0, 0), (False, 0, 3), (False, 1, 4)])
@passes("cell-change-order", on="nr-pdcp")
def test_the_right_count_a_retransmission_and_a_lost_sdu(ue, acknowledged, count, sdu):
    counted_over_a_handover(ue, acknowledged, count, sdu)


@fires("cell-change-order", says="reconfigures again")
def test_a_reconfiguration_during_a_handover(ue):
    secured(ue)
    return handover(ue, lambda: ue.rrc.measure(1, FR1))


@passes("cell-change-order")
def test_a_complete_that_the_capture_lacks(ue):
    secured(ue)
    ue.rrc.send(DL, "rrcReconfiguration", {"masterCellGroup": {"spCellConfig": special_cell(78)}})
    ue.rrc.measure(1, FR1)
    ue.release()


@pytest.mark.parametrize(("drb", "rules"), [(1, []), (2, ["cell-change-order"])])
def test_data_during_a_pscell_change(tmcscan, drb, rules):
    capture = Capture("lte-pdcp")
    ue = capture.ue()
    secured(ue)
    ue.add_bearer(secondary=True)
    nested = asn1.rrc("nr", "RRCReconfiguration", {"secondaryCellGroup": {"spCellConfig": special_cell(78)}})
    ue.rrc.send(DL, "rrcConnectionReconfiguration", {"nr-Config": ("setup", {"nr-SecondaryCellGroupConfig": nested})})
    ue.data_dl(bytes(20), drb)
    ue.rrc.send(UL, "rrcConnectionReconfigurationComplete")
    report = check(tmcscan, capture, "")
    assert report.rules == rules, report.text
    assert not rules or report.finding("cell-change-order")["clause"] == "TS 38.523-3 7.2.6.4"


# What a capture cannot support


@fires("pixit-unchecked", NEA2, on="ngap", says="shows no RRC")
def test_no_rrc(ue):
    secured(ue)


@fires("pixit-unchecked", N78, says="NR cell's band")
def test_no_band(ue):
    secured(ue)


@fires("pixit-unchecked", "pci = { cell1 = 1 }", says="no record has an SFN")
def test_no_sfn(ue):
    secured(ue)


@fires("pixit-unchecked", COMBINATIONS, on="lte-rrc-exported", says="E-UTRA PCell's band")
def test_no_band_of_the_anchor(ue):
    secured(ue)
    add_pscell(ue, 78)


@fires("pixit-unchecked", f"{NEA2}\n{LAYER_2}", says="names NR's algorithms", ciphering=0)
def test_a_start_after_the_security_mode_command(ue):
    with ue.capture.unrecorded():
        secured(ue)
    ue.close()
    ue.finish()


@passes("pixit-unchecked", NEA2)
def test_no_algorithm_to_check(ue):
    ue.register()
    ue.activate()


# The table


@pytest.mark.parametrize(
    ("table", "error"),
    [
        ("px_NR_PrimaryBnd = 78", "2: [pixit] has no such parameter; did you mean px_NR_PrimaryBand?"),
        ("px_NR_PrimaryBand = 0", "2: px_NR_PrimaryBand is an NR band"),
        ("px_NR_PrimaryBand = [78]", "2: px_NR_PrimaryBand is an NR band"),
        ('px_NR_CipheringAlgorithm = "nia2"', '2: px_NR_CipheringAlgorithm is one of "nea0" to "nea3"'),
        ('px_ENDC_BandCombination = "DC_n78A_n257A"', "2: px_ENDC_BandCombination is a combination of E-UTRA and NR"),
        ('px_NR_CA_BandCombination = "CA_1A_n3A"', "2: px_NR_CA_BandCombination is a combination such as"),
        ("layer2_test_model = 1", "2: layer2_test_model is true or false"),
        ("pci = 1", "2: pci is a table"),
        ("[pixit.pci]\ncell5 = 1", "3: the cells of TS 38.523-3 table 7.1.5.2-1 are cell1, cell2"),
        ("[pixit.pci]\ncell1 = 1008", "3: a PCI is 0 to 1007"),
        ("[pixit.pci]\ncell1 = 1\ncell2 = 1", "4: each cell comes once, with a PCI of its own"),
    ],
)
def test_an_error_names_the_line_and_the_cause(tmcscan, table, error):
    path = tmcscan.file(f"[pixit]\n{table}\n", ".toml")
    done = tmcscan.run("check", "--config", path, ROOT / "captures/loop-c.pcap")
    assert done.returncode == 2 and f"{path}:{error}" in done.stderr, done.stderr


def test_the_example_in_the_manual(tmcscan):
    (example,) = re.findall(r"```toml\n\[pixit\]\n(.*?)```", (ROOT / "docs/pixit.md").read_text(), re.DOTALL)
    capture = Capture(Carrier(lambda setting: Nr(setting, WithSfn(offsets={1: 0, 3: 257}))))
    ue = capture.ue()
    secured(ue)
    ue.release()
    ue.rrc.pci = 3
    ue.reconnect()
    report = check(tmcscan, capture, example)
    assert (report.verdict, "pixit-unchecked" in report.notes) == ("pass", False), report.text
