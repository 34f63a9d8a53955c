"""The walk for `[pixit]` against pycrate: it must find what is planted in a random message.

ORACLE_COUNT sets the least number of messages of each kind.
"""

import json
import os

from builder import DL, UL, Capture, asn1
from builder.loggers import exported
from codegen.asn1_types import rrc_type
from oracle.rrc import Generator
from oracle.rrc_facts import plain

COUNT = int(os.environ.get("ORACLE_COUNT", 6))


def hold(tmcscan, family, rule, play):
    """`play` adds random messages to a run on NR, and tells whether they break the rule."""
    generator, captures, expected = Generator(family, 0), [], []
    while len(captures) < COUNT or not any(expected):
        generator.choose_presence()
        captures.append(Capture("nr-rrc"))
        ue = captures[-1].ue()
        ue.register()
        expected.append(play(generator, ue))
        ue.release()
    done = tmcscan.run("check", "--format", "json", "--config", tmcscan.file("[pixit]", ".toml"), *captures)
    found = [rule in {f["rule"] for f in capture["findings"]} for capture in json.loads(done.stdout)["captures"]]
    assert found == expected


def add(ue, family, channel, name, value):
    pdu = rrc_type(family, f"{channel}-Message").to_uper({"message": ("c1", (name, value))})
    ue.capture.add(exported(f"{family}-rrc.{channel.lower().replace('-', '.')}", pdu))


def members(value, name):
    """Every member of this name, at any depth."""
    inner = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    own = [value[name]] if isinstance(value, dict) and name in value else []
    return own + [found for item in inner for found in members(item, name)]


def reconfiguration(family, name):
    def play(generator, ue):
        generator.hooks["FreqBandIndicatorNR"] = lambda _: 75
        generator.hooks["absoluteFrequencySSB"] = lambda _: 290_000
        value = generator.value(rrc_type(family, name))
        add(ue, family, "DL-DCCH", "rrc" + name.removeprefix("RRC"), value)
        message = plain(value)
        # A secondary node has no say in the master cell group.
        for node in members(message, "nr-SCG") + members(message, "nr-SecondaryCellGroupConfig-r15"):
            for group in members(node, "masterCellGroup"):
                group.clear()
        return any(members(cell, "frequencyInfoDL") for cell in members(message, "spCellConfigCommon"))

    return play


def test_the_special_cell_of_nr(tmcscan):
    hold(tmcscan, "nr", "pcell-without-uplink", reconfiguration("nr", "RRCReconfiguration"))


def test_the_special_cell_of_en_dc(tmcscan):
    hold(tmcscan, "lte", "pcell-without-uplink", reconfiguration("lte", "RRCConnectionReconfiguration"))


def test_the_bands_of_sib1(tmcscan):
    def play(generator, ue):
        generator.hooks["FreqBandIndicatorNR"] = lambda _: 1
        value = generator.value(rrc_type("nr", "SIB1"))
        add(ue, "nr", "BCCH-DL-SCH", "systemInformationBlockType1", value)
        return len(members(members(plain(value), "frequencyInfoDL"), "freqBandIndicatorNR")) > 1

    hold(tmcscan, "nr", "mfbi-bands", play)


def test_the_bands_of_the_ue(tmcscan):
    def play(generator, ue):
        listed = {"frequencyBandList": [{"freqBandIndicatorNR": 77}, {"freqBandIndicatorNR": 78}]}
        sib1 = {"servingCellConfigCommon": {"downlinkConfigCommon": {"frequencyInfoDL": listed}}}
        pdu = asn1.rrc("nr", "BCCH-DL-SCH-Message", {"message": ("systemInformationBlockType1", sib1)})
        ue.capture.add(exported("nr-rrc.bcch.dl.sch", pdu))
        generator.hooks["bandNR"] = lambda _: generator.random.choice([77, 78])
        kind = rrc_type("nr", "UE-NR-Capability")
        value = {name: generator.value(kind._cont[name]) for name in list(kind._cont)[:6]}
        container = {"rat-Type": "nr", "ue-CapabilityRAT-Container": bytes(kind.to_uper(value))}
        ue.rrc.send(DL, "ueCapabilityEnquiry")
        ue.rrc.send(UL, "ueCapabilityInformation", {"ue-CapabilityRAT-ContainerList": [container]})
        return len({band["bandNR"] for band in value["rf-Parameters"]["supportedBandListNR"]}) == 2

    hold(tmcscan, "nr", "mfbi-bands", play)


def system_information(family, frequency):
    def play(generator, ue):
        generator.hooks["ARFCN-ValueEUTRA"] = lambda _: generator.random.randint(5180, 5279)
        value = generator.value(rrc_type(family, "SystemInformation"))
        _, ies = value["criticalExtensions"]
        if "sib-TypeAndInfo" in ies:
            kind = rrc_type(family, "SIB5" if family == "nr" else "SystemInformationBlockType5")
            ies["sib-TypeAndInfo"][-1] = "sib5", generator.value(kind)
        add(ue, family, "BCCH-DL-SCH", "systemInformation", value)
        carriers = members(members(plain(value), "sib5"), frequency[0])
        return len(set(members(carriers, frequency[1]))) > 1

    return play


def test_the_e_utra_frequencies_of_nr_s_system_information(tmcscan):
    hold(tmcscan, "nr", "too-many-frequencies", system_information("nr", ("carrierFreqListEUTRA", "carrierFreq")))


def test_the_frequencies_of_e_utra_s_system_information(tmcscan):
    hold(
        tmcscan,
        "lte",
        "too-many-frequencies",
        system_information("lte", ("interFreqCarrierFreqList", "dl-CarrierFreq")),
    )
