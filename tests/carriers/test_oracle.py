"""The PER walker against pycrate: RRC, S1AP, NGAP and F1AP.

ORACLE_COUNT sets the number of random messages of each family, and ORACLE_SEED chooses other ones.
"""

import os
import random
from dataclasses import replace

import pytest

from builder import asn1
from codegen.__main__ import FOLDER, tables
from oracle import ran, rrc
from oracle.case import Case, dissect

# pycrate is slow with the reconfigurations of LTE and NR.
COUNTS = {"lte": 150, "nb_iot": 1000, "nr": 150, "s1ap": 1000, "ngap": 1000, "f1ap": 1000}
NAS = bytes.fromhex("7e020102030405")


def random_cases(family):
    count = int(os.environ.get("ORACLE_COUNT", COUNTS[family]))
    return (rrc if family in rrc.RATS else ran).cases(family, count, int(os.environ.get("ORACLE_SEED", 0)))


def nas_of(facts):
    return [fact for fact in facts if fact.startswith("Nas(")]


def downlink(family, name, members):
    return Case(family, "DL-DCCH", asn1.rrc(family, "DL-DCCH-Message", {"message": (name, members)}))


def segments(case, count):
    size = -(-len(case.pdu) // count)
    for number in range(count):
        members = {
            "segmentNumber": number,
            "rrc-MessageSegmentContainer": case.pdu[number * size :][:size],
            "rrc-MessageSegmentType": "lastSegment" if number == count - 1 else "notLastSegment",
        }
        yield downlink(case.family, "dlDedicatedMessageSegment", members)


def reconfiguration(**members):
    bearers = {"drb-ToAddModList": [{"drb-Identity": 4}]}
    members = {"radioBearerConfig": bearers, "dedicatedNAS-MessageList": [NAS], **members}
    return downlink("nr", "rrcReconfiguration", members)


def test_the_tables_are_current():
    for name, text in tables().items():
        assert (FOLDER / name).read_text() == text, "run `target/venv/bin/python -m codegen`"


@pytest.mark.parametrize("family", COUNTS)
def test_random_messages_give_what_pycrate_put_in(family):
    cases = random_cases(family)
    for case, facts in zip(cases, dissect(cases), strict=True):
        assert facts == case.facts, f"{case.channel} {case.pdu.hex():.400}"


@pytest.mark.parametrize("family", COUNTS)
def test_a_message_cut_short_is_corrupt_or_has_lost_nothing(family):
    choose = random.Random(1).randrange
    cases = [replace(case, pdu=case.pdu[: choose(len(case.pdu))]) for case in random_cases(family)]
    # System information whose type is cut off is not known to be SIB1.
    cases = [case for case in cases if case.pdu or case.channel != "BCCH-DL-SCH"]
    for case, facts in zip(cases, dissect(cases), strict=True):
        if facts[-1] != "Corrupt":
            assert facts == case.facts
        elif family in rrc.RATS:
            assert set(facts[1:]) <= {*nas_of(case.facts), "Opaque", "Corrupt"}


@pytest.mark.parametrize("family", COUNTS)
def test_flipped_bits_cause_no_panic(family):
    choose = random.Random(2).randrange
    cases = []
    for case in 5 * [case for case in random_cases(family) if len(case.pdu) < 5000]:
        pdu = bytearray(case.pdu)
        pdu[choose(len(pdu))] ^= 1 << choose(8)
        cases.append(replace(case, pdu=bytes(pdu)))
    assert {facts[-1] == "Corrupt" for facts in dissect(cases)} == {True, False}


@pytest.mark.parametrize("size", [16383, 16384, 16385, 65536, 90000])
def test_fragments_are_joined(size):
    nas = random.Random(size).randbytes(size)
    ies = {"AMF-UE-NGAP-ID": 1, "RAN-UE-NGAP-ID": 2, "NAS-PDU": nas}
    cases = [
        reconfiguration(**{"dedicatedNAS-MessageList": [nas, NAS]}),
        Case("ngap", "-", asn1.application("NGAP", "DownlinkNASTransport", ies, {})),
    ]
    assert [nas_of(facts) for facts in dissect(cases)] == [
        [f"Nas({nas.hex()})", f"Nas({NAS.hex()})"],
        [f"Nas({nas.hex()})"],
    ]


@pytest.mark.parametrize("family", ["lte", "nr"])
def test_the_last_segment_gives_the_whole_message(family):
    cases = [case for case in random_cases(family) if case.channel == "DL-DCCH" and len(case.pdu) > 50][:20]
    parts = [list(segments(case, 1 + index % 5)) for index, case in enumerate(cases)]
    waiting = [f"{rrc.RATS[family]} Downlink DLDedicatedMessageSegment Other"]
    expected = [
        facts for case, own in zip(cases, parts, strict=True) for facts in [*[waiting] * (len(own) - 1), case.facts]
    ]
    assert len(cases) == 20
    assert dissect([part for own in parts for part in own]) == expected


@pytest.mark.parametrize("lost", [0, 1, 2])
def test_a_lost_segment_does_not_pass(lost):
    parts = list(segments(reconfiguration(), 3))
    del parts[lost]
    read = [fact for facts in dissect([*parts, downlink("nr", "rrcRelease", {})]) for fact in facts[1:]]
    assert set(read) == {"Opaque", "Corrupt"}


def test_a_message_by_way_of_the_secondary_node_is_read_as_itself():
    lte = downlink("lte", "rrcConnectionReconfiguration", {"dedicatedInfoNASList": [NAS]})
    wrapped = downlink("nr", "dlInformationTransferMRDC", {"dl-DCCH-MessageEUTRA": lte.pdu})
    twice = downlink("nr", "dlInformationTransferMRDC", {"dl-DCCH-MessageNR": wrapped.pdu})
    assert dissect([wrapped, twice]) == [
        ["Lte Downlink RRCConnectionReconfiguration Reconfiguration", f"Nas({NAS.hex()})"],
        ["Nr Downlink DLInformationTransferMRDC Other", "Opaque", "Corrupt"],
    ]


def test_a_broken_container_hides_only_its_own_content():
    cells = {"rlc-BearerToReleaseList": [5], "sCellToAddModList": [{"sCellIndex": index} for index in range(1, 9)]}
    whole = asn1.rrc("nr", "CellGroupConfig", cells)
    (facts,) = dissect([reconfiguration(secondaryCellGroup=whole[:-2])])
    assert facts[1:4] == [f"Nas({NAS.hex()})", "DrbUp { id: 4, nr: true }", "Opaque"]
    assert [fact.split()[0] for fact in facts[4:]] == ["Pdcp"]


@pytest.mark.parametrize(
    ("family", "channel", "pdu", "heading"),
    [
        ("nr", "DL-DCCH", "78", "Nr Downlink UnknownMessage Other"),
        ("nr", "DL-DCCH", "29", "Nr Downlink DLInformationTransfer Other"),
        ("nr", "UL-DCCH", "21", "Nr Uplink RRCResumeComplete Other"),
        ("lte", "UL-DCCH", "c0", "Lte Uplink UnknownMessage Other"),
        ("lte", "DL-CCCH", "6200", "Lte Downlink RRCConnectionSetup Setup"),
    ],
)
def test_a_spare_type_or_a_future_version_does_not_pass(family, channel, pdu, heading):
    (facts,) = dissect([Case(family, channel, bytes.fromhex(pdu))])
    assert (facts[0], facts[-1]) == (heading, "Corrupt")


def test_two_one_way_rlc_bearers_make_a_two_way_drb():
    def rlc(lcid, drb, way):
        served = ("drb-Identity", drb)
        return {
            "logicalChannelIdentity": lcid,
            "servedRadioBearer": served,
            "rlc-Config": (f"um-Uni-Directional-{way}", {}),
        }

    cells = {"rlc-BearerToAddModList": [rlc(4, 1, "UL"), rlc(5, 1, "DL"), rlc(6, 2, "DL")]}
    (facts,) = dissect([reconfiguration(masterCellGroup=cells)])
    assert [fact for fact in facts if "OneWay" in fact] == ["DrbOneWay(2)"]
