"""Requests and their answers, and the rules on what the capture could not show."""

import pytest

from builder import DL, UL, Capture, Milenage, ip_packet, net, tmc
from calls import BOTH_SYSTEMS, CORE, RRC, blames_nobody, fires, passes

SECRET_USIM = Milenage(k=b"no test has this", op=b"nor this one....")


@fires("missing-response", "ue")
def test_no_answer_before_the_timeout(ue):
    ue.prepare()
    frame = ue.dl(tmc.close_a())
    ue.capture.wait(11)
    ue.finish()
    return frame


@fires("missing-response", "ue")
def test_no_answer_before_the_same_request(ue):
    ue.prepare()
    frame = ue.dl(tmc.close_a())
    ue.capture.wait(2)
    ue.close()
    ue.finish()
    return frame


@fires("missing-response", "ue")
def test_no_answer_before_the_release(ue):
    ue.prepare()
    frame = ue.dl("0f86")
    ue.release()
    return frame


@fires("missing-response", "ue")
def test_no_answer_before_switch_off(ue):
    ue.prepare()
    frame = ue.dl("0f86")
    ue.switch_off()
    return frame


@fires("missing-response", "ue")
def test_unanswered_activation_leaves_test_mode_unknown(ue):
    ue.register()
    frame = ue.dl(tmc.activate("A"))
    ue.capture.wait(11)
    ue.establish()
    ue.close()
    ue.finish()
    return frame


@fires("missing-response", "ue", on=BOTH_SYSTEMS)
def test_deactivation_is_owed_an_answer_in_any_state(ue):
    """TS 36.509 5.3.3.3 has no condition. The state is unknown here, so there is no warning."""
    ue.prepare()
    ue.release()
    ue.register()
    frame = ue.dl("0f86")
    ue.release()
    return frame


def answer_after(ue, seconds):
    ue.prepare()
    frame = ue.dl(tmc.close_a())
    ue.capture.next_at(seconds, after=frame)
    ue.ul("0f81")
    ue.finish()
    return frame


@fires("missing-response", "ue")
def test_late_answer_is_one_fault(ue):
    return answer_after(ue, 10.001)


@passes("missing-response")
def test_answer_at_the_timeout(ue):
    answer_after(ue, 10)


@fires("missing-response", "ue", on=["ngap"], flags=["--timeout", "500ms"])
def test_shorter_timeout(ue):
    return answer_after(ue, 0.501)


@passes("missing-response", on=["ngap"], flags=["--timeout", "60"])
def test_longer_timeout(ue):
    answer_after(ue, 59)


@pytest.mark.parametrize("seconds", [-0.5, -3600, 3e7], ids=["skew", "back-an-hour", "on-a-year"])
@passes("missing-response", on=BOTH_SYSTEMS)
def test_clock_that_is_set_between_request_and_answer(ue, seconds):
    answer_after(ue, seconds)


@fires("missing-response", "ue", on=CORE)
def test_other_traffic_shows_that_the_timeout_has_passed(ue):
    ue.prepare()
    frame = ue.dl(tmc.close_a())
    for number in range(11):
        ue.capture.wait(1)
        ue.capture.add(net.ethernet(ip_packet(number)))
    return frame


@passes("missing-response")
def test_answer_after_a_handover(ue):
    ue.prepare()
    ue.dl(tmc.close_a())
    ue.handover()
    ue.ul("0f81")
    ue.finish()


@passes("missing-response", on=RRC)
def test_answer_after_reestablishment(ue):
    ue.prepare()
    ue.dl(tmc.close_a())
    ue.rrc.reestablish()
    ue.ul("0f81")
    ue.finish()


@passes("missing-response", on=CORE)
def test_answer_that_crosses_the_release_command(ue):
    ue.prepare()
    ue.dl("0f86")
    ue.ran.send(DL, "UEContextReleaseCommand", {"Cause": ("nas", "normal-release")})
    ue.ul("0f87")
    ue.ran.send(UL, "UEContextReleaseComplete")


@blames_nobody(on=CORE)
def test_request_that_the_base_station_could_not_deliver(ue):
    """TS 36.413 8.6.2.4 and TS 38.413 8.6.4: the UE never had it, so the SS sends it again."""
    ue.prepare()
    close = ue.protect(DL, tmc.close_a())
    ue.ran.transfer(DL, close)
    ue.ran.send(UL, "NASNonDeliveryIndication", {"NAS-PDU": close.pdu, "Cause": ("radioNetwork", "unspecified")})
    ue.close()
    ue.finish()


@passes("missing-response", on=BOTH_SYSTEMS)
def test_requests_that_overlap(ue):
    ue.prepare()
    ue.close()
    ue.dl("0f82")
    ue.dl("0f86")
    ue.ul("0f83")
    ue.ul("0f87")


@passes("missing-response", on=BOTH_SYSTEMS)
def test_open_that_does_not_wait_for_the_answer_to_close(ue):
    ue.prepare()
    ue.dl(tmc.close_a())
    ue.dl("0f82")
    ue.ul("0f81")
    ue.ul("0f83")
    ue.close()


@passes("missing-response")
def test_positioning_gets_no_answer(ue):
    ue.register()
    ue.dl("0f8800")
    ue.dl("0f8800")
    ue.dl(tmc.location())
    ue.capture.wait(11)
    ue.release()


@pytest.mark.parametrize("answer", ["0f81", "0f85", "0f87", "0fa5000000", "0fa7"])
@fires("unsolicited-response", "ue", on=["ngap"])
def test_answer_to_nothing(ue, answer):
    ue.register()
    return ue.ul(answer)


@fires("unsolicited-response", "ue")
def test_second_answer(ue):
    ue.prepare()
    ue.close()
    frame = ue.ul("0f81")
    ue.finish()
    return frame


@passes("unsolicited-response", ciphering=0)
def test_capture_that_starts_with_an_answer(ue):
    with ue.capture.unrecorded():
        ue.prepare()
        ue.dl(tmc.close_a())
    ue.ul("0f81")
    ue.finish()


@fires("capture-ends-early", "capture")
def test_capture_ends_inside_the_timeout(ue):
    ue.prepare()
    frame = ue.dl(tmc.close_a())
    ue.capture.next_at(9.9, after=frame)
    ue.dl(ue.nas.information)
    return frame


@passes("capture-ends-early", on=BOTH_SYSTEMS)
def test_capture_ends_with_the_answer(ue):
    ue.prepare()
    ue.close()


@fires("no-tmc-messages", "capture")
def test_ordinary_call(ue):
    ue.register()
    ue.establish()
    ue.switch_off()


@fires("no-tmc-messages", "capture", on=["ngap"])
def test_capture_with_no_frame(ue):
    pass


@passes("no-tmc-messages", on=BOTH_SYSTEMS)
def test_one_message_is_enough(ue):
    ue.register()
    ue.dl("0f8800")


@fires("unreadable-nas", "capture", usim=SECRET_USIM)
def test_unknown_key(ue):
    ue.register()
    security_mode_complete = ue.capture.last
    ue.activate()
    ue.establish()
    ue.finish()
    return security_mode_complete


@fires("unreadable-nas", "capture")
def test_capture_starts_after_authentication(ue):
    with ue.capture.unrecorded():
        ue.prepare()
    frame = ue.close()
    ue.finish()
    return frame


@fires("unreadable-nas", "capture")
def test_readable_start_does_not_pass_an_unreadable_end(ue):
    ue.prepare()
    ue.usim = SECRET_USIM
    ue.authenticate()
    ue.security_mode()
    security_mode_complete = ue.capture.last
    ue.open()
    return security_mode_complete


@passes("unreadable-nas", usim=SECRET_USIM, ciphering=0)
def test_null_ciphering_needs_no_key(ue):
    ue.run_loop()


@blames_nobody()
def test_unreadable_stretch_makes_the_state_unknown(ue):
    known = ue.usim
    ue.prepare()
    for usim, step in [(SECRET_USIM, ue.close), (known, ue.finish)]:
        ue.usim = usim
        ue.authenticate()
        ue.security_mode()
        step()


def test_each_unreadable_ue_has_a_finding_and_a_fault_outranks_them(tmcscan):
    capture = Capture("ngap")
    for _ in range(2):
        capture.ue(usim=SECRET_USIM).run_loop()
    ue = capture.ue()
    ue.prepare()
    ue.open()
    report = tmcscan.check(capture)
    assert report.verdict == "fail"
    found = [(f["rule"], f["ue"]) for f in report.json["findings"] if f["severity"] != "note"]
    assert found == [("unreadable-nas", 1), ("unreadable-nas", 2), ("open-without-loop", 3)]
    assert report.counts["tmc"] == 4
    assert report.counts["unreadable"] > 16


@pytest.mark.parametrize("lost", [0, 1], ids=["request", "answer"])
@fires("capture-damaged", "capture", on=[*CORE, *RRC, "nr-pdcp"])
def test_snapped_message(ue, lost):
    ue.prepare()
    frame = ue.close() + lost
    ue.capture.snap(frame, 6)
    ue.finish()
    return frame


@passes("capture-damaged", on=CORE)
def test_snapped_frame_of_other_traffic(ue):
    ue.prepare()
    ue.capture.snap(ue.capture.add(net.ethernet(ip_packet(1, 1400))), 1000)


@pytest.mark.parametrize("carrier", BOTH_SYSTEMS)
def test_cut_file_keeps_what_was_read(tmcscan, carrier):
    capture = Capture(carrier)
    ue = capture.ue()
    ue.prepare()
    frame = ue.open()
    ue.deactivate()
    report = tmcscan.check(tmcscan.file(capture.pcap()[:-3]))
    assert report.accusations == [("open-without-loop", frame, "ss")]
    assert "capture-damaged" in report.rules
    assert report.counts["tmc"] == 5


@fires("null-ciphering", "ss", ciphering=0)
def test_null_ciphering_is_noted_once(ue):
    ue.register()
    frame = ue.activate()
    ue.deactivate()
    return frame


@passes("null-ciphering", on=["nr-pdcp"], as_ciphering=0)
def test_null_ciphering_below_nas(ue):
    ue.run_loop()
