"""`tmcscan decode`, with pycrate as a second opinion on the parts that it knows."""

import json
import random
import re

import pytest
from pycrate_asn1dir.LPP import LPP_PDU_Definitions as lpp
from pycrate_mobile.TS24008_IE import PLMN
from pycrate_mobile.TS24301_EMM import EMMSecProtNASMessage
from pycrate_mobile.TS24501_FGMM import FGMMSecProtNASMessage

from conftest import ROOT


def decode(tmcscan, *arguments):
    done = tmcscan.run("decode", "--format", "json", *arguments)
    assert done.returncode != 2, done.stderr
    return json.loads(done.stdout)


def test_the_example_in_the_docs_is_real(tmcscan):
    page = (ROOT / "docs/messages.md").read_text()
    command, output = re.search(r"\$ tmcscan (.*?)\n(.*?)```", page, re.DOTALL).groups()
    done = tmcscan.run(*command.split())
    assert (done.returncode, done.stdout) == (1, output)


@pytest.mark.parametrize("pasted", [["0f", "84", "01"], ["'0F8401'H"], ["0x0f:0x84:0x01"], ["27 11223344 05 0f8401"]])
def test_reads_hex_as_it_is_pasted(tmcscan, pasted):
    message = decode(tmcscan, *pasted)
    assert (message["name"], message["direction"]) == ("ACTIVATE TEST MODE", "dl")
    assert (message["fields"], message["findings"]) == ({"loop_mode": "B"}, [])


def test_reads_standard_input_as_windows_writes_it(tmcscan):
    done = tmcscan.run("decode", "-", stdin="0f 85\r\n".encode("utf-16"))
    assert done.stdout.startswith("ACTIVATE TEST MODE COMPLETE\n")


def test_the_envelope_and_the_edition_decide_the_findings(tmcscan):
    def rules(*arguments):
        return [finding["rule"] for finding in decode(tmcscan, *arguments)["findings"]]

    assert rules("--edition", "15.10", "7e02 11223344 05 0f8402") == ["mode-not-in-5gs"]
    assert rules("--edition", "15.10", "27 11223344 05 0f8402") == []
    assert rules("7e02 11223344 05 0f8402") == []


def test_only_an_error_changes_the_exit_status(tmcscan):
    assert [tmcscan.run("decode", text).returncode for text in ("0f85", "0f8500", "0f84")] == [0, 0, 1]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0f8g", "character 4 is not a hex digit"),
        ("0f840", "odd number"),
        ("7e0041", "a NAS message, but no TMC"),
        ("7e02 1122", "no whole NAS PDU"),
        ("7e02 11223344 05 9f3c71", "ciphered"),
    ],
)
def test_says_why_it_cannot_decode(tmcscan, text, cause):
    done = tmcscan.run("decode", text)
    assert (done.returncode, done.stdout) == (2, "")
    assert cause in done.stderr


def test_envelopes_agree_with_pycrate(tmcscan):
    values = {"MAC": bytes.fromhex("01020304"), "Seqn": 200, "NASMessage": bytes.fromhex("0f86")}
    for system, pdu in [
        ("EPS", EMMSecProtNASMessage(val={"EMMHeaderSec": {"SecHdr": 2}, **values})),
        ("5GS", FGMMSecProtNASMessage(val={"5GMMHeaderSec": {"SecHdr": 2}, **values})),
    ]:
        message = decode(tmcscan, pdu.to_bytes().hex())
        assert message["envelope"] == {"system": system, "security_header": 2, "mac": "01020304", "sequence": 200}
        assert message["plaintext"] == "0f86"


@pytest.mark.parametrize("plmn", ["001-01", "310-260", "262-09", "405-005"])
def test_plmns_agree_with_pycrate(tmcscan, plmn):
    octets = PLMN(val=plmn.replace("-", "")).to_bytes()
    assert decode(tmcscan, "0fa601", octets.hex())["fields"]["plmn"] == plmn


def test_locations_agree_with_pycrate(tmcscan):
    """TS 36.509 6.12 takes both elements from LPP. PER counts a longitude from its minimum, so its top bit differs."""
    rng = random.Random(1)
    for _ in range(30):
        north, up = rng.choice([1, -1]), rng.choice([1, -1])
        latitude, longitude, altitude = rng.randrange(2**23), rng.randrange(-(2**23), 2**23), rng.randrange(2**15)
        bearing, speed = rng.randrange(360), rng.randrange(2048)
        point = {
            "latitudeSign": "north" if north > 0 else "south",
            "degreesLatitude": latitude,
            "degreesLongitude": longitude,
            "altitudeDirection": "height" if up > 0 else "depth",
            "altitude": altitude,
        }
        place = bytearray(lpp.EllipsoidPointWithAltitude.to_uper(point))
        place[3] ^= 0x80
        velocity = lpp.HorizontalVelocity.to_uper({"bearing": bearing, "horizontalSpeed": speed})
        assert decode(tmcscan, "0f8b", place.hex(), velocity.hex(), "000007")["fields"] == {
            "latitude": pytest.approx(north * latitude * 90 / 2**23, abs=1e-7),
            "longitude": pytest.approx(longitude * 360 / 2**24, abs=1e-7),
            "altitude": up * altitude,
            "bearing": bearing,
            "horizontal_speed": speed,
            "gnss_tod": 7,
        }
