"""The rules on one message, in the call around it: each fault gives one finding, answered or not."""

import pytest

from builder import FR2, tmc
from calls import BOTH_SYSTEMS, EPS, FIVE_GS, fires, passes

NGAP, S1AP = ["ngap"], ["s1ap"]
answered_or_not = pytest.mark.parametrize("answered", [True, False], ids=["answered", "unanswered"])


def request(ue, message, answered=True):
    """The call goes on after the timeout."""
    frame = ue.exchange(message) if answered else ue.dl(message)
    ue.capture.wait(11)
    ue.identify()
    return frame


@answered_or_not
@pytest.mark.parametrize("message", ["0f80", "0f8000", "0f8000030400", "0f8001", "0f80020100"])
@fires("message-truncated", "ss", on=S1AP)
def test_short_close(ue, message, answered):
    ue.prepare()
    frame = request(ue, message, answered)
    ue.finish()
    return frame


@fires("message-truncated", "ss", on=BOTH_SYSTEMS)
def test_activate_with_no_mode_leaves_test_mode_unknown(ue):
    ue.register()
    frame = ue.dl("0f84")
    ue.establish()
    ue.close()
    ue.finish()
    return frame


@fires("message-truncated", "ue", on=EPS)
def test_short_counter_still_answers_its_request(ue):
    ue.prepare("C")
    ue.close("C")
    ue.count(500)
    ue.dl("0f89")
    frame = ue.ul("0f8a000001")
    ue.count(501)
    ue.finish()
    return frame


@passes("message-truncated", on=BOTH_SYSTEMS)
def test_empty_mode_a_list(ue):
    ue.prepare()
    ue.exchange("0f800000")
    ue.finish()


@answered_or_not
@pytest.mark.parametrize(
    "message", [tmc.close_a([(1, 12168)]), tmc.close_c(mch=15), tmc.close_c(lcid=29)], ids=bytes.hex
)
@fires("value-out-of-range", "ss", on=S1AP)
def test_close_past_a_limit(ue, message, answered):
    ue.prepare()
    frame = request(ue, message, answered)
    ue.finish()
    return frame


@pytest.mark.parametrize(
    "message", [tmc.close_a([(1, 12160)]), tmc.close_c(255, 14, 28), tmc.close_b(255)], ids=bytes.hex
)
@passes("value-out-of-range", on=S1AP)
def test_close_at_a_limit(ue, message):
    ue.prepare()
    ue.exchange(message)
    ue.finish()


@pytest.mark.parametrize("message", [tmc.location(bearing=360), tmc.location(time_of_day=3_600_000)], ids=bytes.hex)
@fires("value-out-of-range", "ss", on=S1AP)
def test_location_past_a_limit(ue, message):
    ue.register()
    return ue.dl(message)


@passes("value-out-of-range", on=S1AP)
def test_location_at_its_limits(ue):
    ue.register()
    ue.dl(tmc.location(-89.9, -180, -32767, bearing=359, speed=2047, time_of_day=3_599_999))


@pytest.mark.parametrize("identity", [0, 65])
@fires("value-out-of-range", "ss", on=FIVE_GS)
def test_meas_object_that_cannot_exist(ue, identity):
    ue.register()
    return ue.rsrpb(identity)


@fires("value-out-of-range", "ue", on=NGAP)
def test_rsrpb_127(ue):
    ue.register()
    ue.rsrpb(64, reports=0)
    ue.ul(tmc.rsrpb_report(0, 126))
    return ue.ul(tmc.rsrpb_report(0, 127))


@passes("value-out-of-range", on=NGAP, flags=["--edition", "15.2"])
def test_rsrpb_127_in_edition_15_2(ue):
    ue.register()
    ue.rsrpb(reports=0)
    ue.ul(tmc.rsrpb_report(127, 127))


@fires("value-out-of-range", "ss", on=NGAP)
def test_plmn_digit_that_is_not_decimal(ue):
    ue.register()
    return ue.exchange("0fa6010af110")


@pytest.mark.parametrize("message", ["0fa600", "0fa601000000", "0fa60100f110", "0fa60213001402"])
@passes("reserved-value", on=NGAP)
def test_nssai_delete(ue, message):
    ue.register()
    ue.exchange(message)


@answered_or_not
@pytest.mark.parametrize("message", ["0fa000", "0fa603", "0fa60200f11003", "0f840f"])
@fires("reserved-value", "ss", on=NGAP)
def test_reserved_value(ue, message, answered):
    ue.register()
    return request(ue, message, answered)


@fires("reserved-value", "ss", on=S1AP)
def test_undefined_positioning_technology(ue):
    ue.register()
    ue.dl("0f8805")
    return ue.dl("0f8806")


@fires("reserved-value", "ss", on=NGAP)
def test_unlock_after_a_reserved_lock(ue):
    ue.register()
    frame = ue.dl("0fa000")
    ue.unlock()
    return frame


@fires("sdu-size-unaligned", "ss", on=BOTH_SYSTEMS)
def test_size_of_1023_bits(ue):
    ue.prepare()
    frame = ue.close(sizes={1: 1023})
    ue.finish()
    return frame


@pytest.mark.parametrize("bits", [0, 8])
@passes("sdu-size-unaligned", on=BOTH_SYSTEMS)
def test_smallest_sizes(ue, bits):
    ue.prepare()
    ue.close(sizes={1: bits})
    ue.finish()


@pytest.mark.parametrize("message", ["0f80000404000000", tmc.close_a((drb, 8) for drb in range(1, 10)).hex()])
@fires("lb-list-length", "ss", on=NGAP)
def test_bad_list_length(ue, message):
    ue.prepare()
    frame = ue.exchange(message)
    ue.finish()
    return frame


@passes("lb-list-length")
def test_eight_bearers_all_scaled(ue):
    ue.prepare()
    for _ in range(7):
        ue.add_bearer()
    ue.close(sizes={drb: 8 * drb for drb in range(1, 9)})
    ue.finish()


@fires("skip-indicator", "ss")
def test_skipped_open_leaves_the_loop_closed(ue):
    ue.prepare()
    ue.close()
    frame = request(ue, "1f82", answered=False)
    ue.finish()
    return frame


@passes("skip-indicator", on=BOTH_SYSTEMS)
def test_whole_run(ue):
    ue.run_loop()


@fires("wrong-direction", "ue")
def test_open_from_the_ue_leaves_the_loop_closed(ue):
    ue.prepare()
    ue.close()
    frame = ue.ul("0f82")
    ue.finish()
    return frame


@fires("wrong-direction", "ss")
def test_complete_from_the_ss(ue):
    ue.prepare()
    return ue.dl("0f81")


@passes("wrong-direction", on=["eps-nas", "5gs-nas", "eps-nas-srsue", "5gs-nas-srsue", "lte-rrc-scat"])
def test_log_that_does_not_mark_the_direction(ue):
    ue.run_loop()


@pytest.mark.parametrize("header", [0, 1])
@fires("unprotected-message", "ss")
def test_unciphered_request_is_still_applied(ue, header):
    ue.prepare()
    frame = ue.dl(tmc.close_a(), header)
    ue.ul("0f81")
    ue.finish()
    return frame


@fires("unprotected-message", "ss", on=BOTH_SYSTEMS)
def test_ue_may_discard_a_plain_request(ue):
    """TS 24.301 4.4.4.2 and TS 24.501 4.4.4.2 have it do so."""
    ue.prepare()
    frame = ue.dl(tmc.close_a(), header=0)
    ue.capture.wait(11)
    ue.close()
    ue.finish()
    return frame


@fires("unprotected-message", "ue", on=BOTH_SYSTEMS)
def test_plain_answer(ue):
    ue.register()
    ue.dl(tmc.activate("A"))
    return ue.ul("0f85", header=0)


@passes("unprotected-message", on=["lte-rrc-copies", "nr-rrc-copies"])
def test_modem_copies_have_no_envelope(ue):
    ue.run_loop()


@fires("integrity-failure", "ss")
def test_request_with_a_bad_mac_is_still_applied(ue):
    ue.prepare()
    frame = ue.dl(tmc.close_a(), bad_mac=True)
    ue.ul("0f81")
    ue.finish()
    return frame


@fires("integrity-failure", "ss", on=BOTH_SYSTEMS)
def test_ue_may_discard_a_request_with_a_bad_mac(ue):
    ue.prepare()
    frame = ue.dl(tmc.close_a(), bad_mac=True)
    ue.capture.wait(11)
    ue.close()
    ue.finish()
    return frame


@fires("integrity-failure", "ue", on=BOTH_SYSTEMS)
def test_answer_with_a_bad_mac(ue):
    ue.prepare()
    ue.dl(tmc.close_a())
    frame = ue.ul("0f81", bad_mac=True)
    ue.finish()
    return frame


@passes(on=BOTH_SYSTEMS)
def test_bad_mac_on_other_nas(ue):
    ue.prepare()
    ue.dl(ue.nas.information, bad_mac=True)
    ue.close()
    ue.finish()


@passes("integrity-failure", on=["nr-rrc"])
def test_sequence_numbers_that_wrap(ue):
    ue.prepare()
    for _ in range(130):
        ue.close()
        ue.open()


@fires("trailing-octets", "ss", on=BOTH_SYSTEMS)
def test_request_with_one_octet_more_is_applied(ue):
    ue.prepare()
    frame = ue.exchange("0f80000000")
    ue.finish()
    return frame


@fires("trailing-octets", "ue", on=BOTH_SYSTEMS)
def test_answer_with_one_octet_more(ue):
    ue.register()
    ue.dl(tmc.activate("A"))
    return ue.ul("0f8500")


@passes("trailing-octets", on=NGAP)
def test_longest_nssai_delete(ue):
    ue.register()
    ue.exchange(tmc.delete_allowed_nssai("310-410", access=0))


@fires("reserved-bits", "ss", on=NGAP)
def test_lock_with_a_reserved_bit_is_applied(ue):
    ue.register()
    frame = ue.lock(0x07)
    ue.unlock()
    return frame


@passes("reserved-bits", on=["lte-rrc"])
def test_q5_in_an_eps_envelope(ue):
    ue.prepare()
    ue.add_bearer(secondary=True)
    ue.exchange(tmc.close_a([(2, 800)], nr=True))
    ue.finish()


@pytest.mark.parametrize("message", ["0f9f", "0fbf0102"])
@fires("unknown-message", "ss", on=BOTH_SYSTEMS)
def test_undefined_type_is_owed_no_answer(ue, message):
    ue.prepare()
    return request(ue, message, answered=False)


@fires("unknown-message", "ss", on=NGAP, flags=["--edition", "15.2"])
def test_nssai_delete_in_edition_15_2(ue):
    ue.register()
    return request(ue, "0fa600", answered=False)


@passes("unknown-message", on=NGAP, flags=["--edition", "15.10"])
def test_nssai_delete_in_edition_15_10(ue):
    ue.register()
    ue.exchange("0fa600")


@fires("duplicate-drb", "ss", on=BOTH_SYSTEMS)
def test_bearer_listed_twice(ue):
    ue.prepare()
    return ue.exchange(tmc.close_a([(1, 8), (1, 16)], nr=ue.link.five_g))


@passes("duplicate-drb", on=BOTH_SYSTEMS)
def test_two_bearers_of_one_size(ue):
    ue.prepare()
    ue.add_bearer()
    ue.close(sizes={1: 8, 2: 8})


@fires("mode-not-in-5gs", "ss", on=FIVE_GS, flags=["--edition", "15.10"])
def test_mode_c_in_release_15(ue):
    ue.prepare()
    return ue.close("C")


@fires("mode-not-in-5gs", "ss", on=NGAP)
def test_mode_g_in_5gs(ue):
    ue.register()
    return ue.activate("G")


@passes("mode-not-in-5gs", on=NGAP)
def test_mode_c_in_the_latest_edition(ue):
    ue.run_loop("C")


@passes("mode-not-in-5gs", on=S1AP, flags=["--edition", "15.10"])
def test_mode_c_in_eps(ue):
    ue.run_loop("C")


@passes(on=["lte-rrc"])
def test_5gs_messages_in_an_eps_envelope(ue):
    ue.prepare()
    ue.rrc.add_secondary_cell(FR2)
    ue.rrc.measure(3, FR2)
    ue.lock()
    ue.rsrpb(3, reports=2)
    ue.unlock()
