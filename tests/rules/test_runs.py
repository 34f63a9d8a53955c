"""One UE through many test cases: each run is judged by itself."""

import pytest

from builder import Capture, ip_packet
from calls import CORE, RRC, fires, passes

CARRIERS = [*CORE, *RRC]


@pytest.mark.parametrize("carrier", CARRIERS)
@pytest.mark.parametrize("ending", ["deactivate", "switch off", "power off"])
def test_a_fault_stays_in_its_run(tmcscan, carrier, ending):
    ue = Capture(carrier).ue()
    for number in range(3):
        ue.prepare()
        ue.close()
        if number == 1:
            frame = ue.close()
        if ending == "deactivate":
            ue.finish()
        elif ending == "switch off":
            ue.switch_off()
        ue.capture.wait(30)
    report = tmcscan.check(ue.capture)
    assert report.findings == [("close-while-closed", frame, "ss")], report.text
    assert [run["verdict"] for run in report.json["runs"]] == ["pass", "fail", "pass"]
    assert report.finding("close-while-closed")["run"] == 2
    assert tmcscan.check(ue.capture, "--run", "3").verdict == "pass"


@fires("loopback-unexpected", "ue", on=["lte-pdcp", "nr-pdcp"])
def test_a_packet_of_an_earlier_loop_comes_back(ue):
    ue.prepare()
    ue.close()
    ue.echo(ip_packet(1))
    ue.open()
    ue.capture.wait(2)
    ue.close()
    ue.capture.wait(2)
    frame = ue.data_ul(ip_packet(1))
    ue.echo(ip_packet(2))
    ue.finish()
    return frame


@fires("response-unjudged", "capture", on=RRC)
def test_the_radio_link_fails_before_the_answer(ue):
    ue.prepare()
    frame = ue.dl("0f800000")
    ue.capture.wait(2)
    ue.rrc.reestablish()
    ue.capture.wait(11)
    ue.deactivate()
    ue.release()
    return frame


@passes("response-unjudged", on=RRC)
def test_the_answer_comes_once_the_link_is_back(ue):
    ue.prepare()
    ue.dl("0f800000")
    ue.capture.wait(2)
    ue.rrc.reestablish()
    ue.ul("0f81")
    ue.finish()


@passes("missing-response", on=["ngap", "nr-rrc"])
def test_two_like_requests_get_their_answers_in_turn(ue):
    ue.register()
    ue.establish()
    ue.dl("0fa600")
    ue.dl("0fa60100f110")
    ue.ul("0fa7")
    ue.ul("0fa7")
    ue.release()
