"""What is known of a UE, and how it is followed through its connections."""

import random

import pytest

from builder import DL, UL, Capture, ip_packet
from calls import BOTH_SYSTEMS, CORE, EPS, FIVE_GS, RRC, blames_nobody, fires, passes

IMSI = "001010123456063"


# A start in mid-call


@pytest.mark.parametrize("message", ["0f8400", "0f86", "0f800003032004", "0f800100", "0f82", "0fa2", "0fa003"])
@passes(on=BOTH_SYSTEMS, ciphering=0)
def test_any_request_may_come_first(ue, message):
    with ue.capture.unrecorded():
        ue.prepare()
    ue.exchange(message)


@fires("open-without-loop", "ss", ciphering=0)
def test_first_exchange_makes_a_fact_known(ue):
    with ue.capture.unrecorded():
        ue.prepare()
        ue.close()
    ue.open()
    return ue.open()


@pytest.mark.parametrize("start", ["reconnect", "update"])
@passes(ciphering=0)
def test_capture_that_starts_in_idle(ue, start):
    with ue.capture.unrecorded():
        ue.prepare("B")
        ue.close("B", delay=9)
        ue.release()
    getattr(ue, start)()
    ue.finish()


@passes(ciphering=0)
def test_capture_that_starts_between_activation_and_the_bearer(ue):
    with ue.capture.unrecorded():
        ue.register()
        ue.activate()
    ue.establish()
    ue.close()
    ue.finish()


@passes(ciphering=0)
def test_bearers_from_before_the_capture_outlast_one_that_is_seen_to_go(ue):
    with ue.capture.unrecorded():
        ue.prepare()
    ue.establish()
    ue.release_session(2)
    ue.close(sizes={1: 800})
    ue.finish()


def test_message_read_with_no_security_mode_command_is_marked_inferred(tmcscan):
    capture = Capture("ngap")
    late, whole = capture.ue(ciphering=0), capture.ue(ciphering=0)
    with capture.unrecorded():
        late.register()
    late.activate()
    whole.register()
    whole.activate()
    assert [row["inferred"] for row in tmcscan.rows(capture)] == [True, True, False, False]


# Switch-off and registration


@pytest.mark.parametrize("from_idle", [False, True], ids=["connected", "idle"])
@pytest.mark.parametrize("by_guti", [False, True], ids=["imsi", "guti"])
@fires("close-without-test-mode", "ss")
def test_switch_off_ends_test_mode(ue, from_idle, by_guti):
    ue.prepare()
    if from_idle:
        ue.release()
    ue.switch_off(from_idle)
    ue.register(by_guti)
    ue.establish()
    return ue.close()


@pytest.mark.parametrize("by_guti", [False, True], ids=["imsi", "guti"])
@passes()
def test_test_mode_may_outlive_a_deregistration(ue, by_guti):
    ue.prepare()
    ue.deregister()
    ue.register(by_guti)
    ue.establish()
    ue.close()
    ue.finish()


@pytest.mark.parametrize("by_guti", [False, True], ids=["imsi", "guti"])
@passes()
def test_power_off_with_no_deregistration(ue, by_guti):
    """TS 38.508-1 4.9.6.1 step 1b1. Not even the connection is seen to end."""
    ue.prepare("B")
    ue.close("B")
    ue.capture.wait(30)
    ue.register(by_guti)
    ue.activate("B")
    ue.establish()
    ue.close("B")
    ue.finish()


@passes(on=FIVE_GS)
def test_deregistration_by_the_network_ends_the_sessions(ue):
    """TS 38.508-1 4.9.6.3, where the SS releases the connection locally."""
    ue.prepare()
    ue.close()
    ue.dl("7e004709")
    ue.ul("7e0048")
    ue.run_loop()


@passes(on=EPS)
def test_test_mode_outlives_a_detach_by_the_network(ue):
    ue.prepare()
    ue.dl("074501")
    ue.ul("0746")
    ue.release()
    ue.register(by_guti=True)
    ue.establish()
    ue.close()


@fires("close-without-test-mode", "ss")
def test_what_was_off_stays_off_through_a_new_registration(ue):
    ue.run_loop()
    ue.register()
    ue.establish()
    return ue.close()


@passes()
def test_registration_that_is_tried_again(ue):
    ue.register()
    ue.activate()
    ue.release()
    ue.register()
    ue.establish()
    ue.close()


# Idle, suspension and mobility


@fires("close-without-test-mode", "ss")
def test_ue_is_followed_through_new_gutis(ue):
    ue.prepare()
    ue.deactivate()
    for _ in range(2):
        ue.release()
        ue.update()
    ue.idle()
    return ue.close()


@passes(on=[*RRC, "nb-iot-rrc"])
def test_loop_a_outlives_a_suspension(ue):
    ue.prepare()
    ue.close()
    ue.rrc.suspend()
    ue.capture.wait(30)
    ue.rrc.resume()
    ue.finish()


@passes(on=RRC)
def test_bearers_return_with_the_resumed_connection(ue):
    ue.prepare()
    ue.rrc.suspend()
    ue.rrc.resume()
    ue.close(sizes={1: 800})


@passes(on=RRC)
def test_set_up_in_place_of_a_resume_ends_loop_a(ue):
    ue.prepare()
    ue.close()
    ue.rrc.suspend()
    ue.reconnect()
    ue.close()


@pytest.mark.parametrize(
    "carrier, step",
    [(c, step) for c in CORE for step in ("handover", "path_switch")]
    + [(c, step) for c in (*RRC, "lte-pdcp", "nr-pdcp", "f1ap") for step in ("handover", "reestablish")],
)
def test_loop_a_stays_closed_through_a_move(tmcscan, carrier, step):
    capture = Capture(carrier)
    ue = capture.ue()
    ue.prepare()
    first = ue.close()
    getattr(ue.link, step)()
    second = ue.close()
    report = tmcscan.check(capture)
    assert report.findings == [("close-while-closed", second, "ss")]
    assert first in report.finding("close-while-closed")["related"]


@blames_nobody(on=CORE)
def test_handover_to_a_node_that_is_not_captured(ue):
    ue.prepare("B")
    ue.close("B")
    ue.dl("0f82")
    start = ue.handover()
    # Only the source node's frames stay: required, command, and the two of the release.
    for target_frame in (4, 2, 1):
        del ue.capture.frames[start - 1 + target_frame]
    ue.capture.wait(11)
    ue.capture.ue().run_loop()


@pytest.mark.parametrize("first, second", [("ngap", "s1ap"), ("s1ap", "ngap")])
def test_loop_b_moves_between_the_systems(tmcscan, first, second):
    capture = Capture(first)
    ue = capture.ue()
    ue.prepare("B")
    ue.close("B", delay=5)
    ue.data_dl(ip_packet(1))
    ue.release()
    ue.change_system(capture.link(second, ue))
    ue.idle(5)
    ue.data_ul(ip_packet(1))
    ue.open()
    frame = ue.open()
    report = tmcscan.check(capture)
    assert report.findings == [("open-without-loop", frame, "ss")]
    assert {row["ue"] for row in tmcscan.rows(capture)} == {1}


@passes(on=["nr-rrc"])
def test_bearers_that_rrc_resume_adds(ue):
    ue.register()
    ue.activate()
    ue.accept()
    ue.rrc.suspend()
    ue.rrc.send(UL, "rrcResumeRequest", {"resumeIdentity": 1}, srb=0)
    ue.rrc.send(DL, "rrcResume", {"radioBearerConfig": {"drb-ToAddModList": [{"drb-Identity": 1}]}})
    ue.rrc.send(UL, "rrcResumeComplete")
    ue.close()


@pytest.mark.parametrize("then", ["open", "close"])
@passes(on=["nr-rrc"])
def test_full_configuration_leaves_loop_a_unknown(ue, then):
    ue.prepare()
    ue.close()
    ue.rrc.reconfigure({"fullConfig": "true", "radioBearerConfig": {"drb-ToAddModList": [{"drb-Identity": 1}]}})
    getattr(ue, then)()


@fires("close-while-closed", "ss")
def test_loop_outlives_new_keys_and_algorithms(ue):
    ue.prepare()
    ue.close()
    ue.ciphering = ue.integrity = 1
    ue.authenticate()
    ue.security_mode()
    return ue.close()


# Many UEs


def steps(ue, faulty):
    """A call, paused after each procedure. It yields the frame of its fault, if any."""
    for step in (ue.request_registration, ue.authenticate, ue.security_mode):
        yield step() and None
    if not faulty:
        yield ue.activate() and None
    for step in (ue.establish, ue.release, ue.reconnect, ue.handover):
        yield step() and None
    frame = ue.close()
    yield frame if faulty else None


@pytest.mark.parametrize("carrier", [*CORE, "nr-pdcp", "lte-pdcp", "f1ap"])
def test_interleaved_ues_are_judged_apart(tmcscan, carrier):
    capture, chance = Capture(carrier), random.Random(7)
    calls = [steps(capture.ue(ciphering=number % 4), faulty=number % 3 == 0) for number in range(12)]
    turns = [call for call in calls for _ in range(9)]
    chance.shuffle(turns)
    faults = [frame for call in turns if (frame := next(call, None))]
    assert len(faults) == 4
    assert tmcscan.check(capture).findings == [("close-without-test-mode", frame, "ss") for frame in faults]
    assert len({row["ue"] for row in tmcscan.rows(capture)}) == 12


@pytest.mark.parametrize("released", [True, False])
@pytest.mark.parametrize("carrier", CORE)
def test_connection_identifiers_go_to_another_ue(tmcscan, carrier, released):
    capture = Capture(carrier)
    first, second = capture.ue(), capture.ue()
    first.prepare()
    if released:
        first.release()
    second.ran.reuses_ids, second.ran.ran_id, second.ran.core_id = True, first.ran.ran_id, first.ran.core_id
    second.register()
    second.establish()
    frame = second.close()
    first.reconnect()
    first.close()
    report = tmcscan.check(capture)
    assert report.findings == [("close-without-test-mode", frame, "ss")]
    assert report.finding("close-without-test-mode")["ue"] == 2


@pytest.mark.parametrize("carrier", CORE)
def test_two_nodes_use_the_same_identifier(tmcscan, carrier):
    capture = Capture(carrier)
    first, second = capture.ue(), capture.ue()
    first.register()
    second.ran.reuses_ids, second.ran.node, second.ran.ran_id, second.ran.core_id = True, 2, first.ran.ran_id, 77
    second.register()
    first.activate()
    for ue in (second, first):
        ue.establish()
    first.close()
    frame = second.close()
    assert tmcscan.check(capture).findings == [("close-without-test-mode", frame, "ss")]


@pytest.mark.parametrize("carrier", CORE)
def test_guti_goes_to_another_ue(tmcscan, carrier):
    capture = Capture(carrier)
    first, second = capture.ue(), capture.ue()
    first.run_loop()
    second.link.setting = first.link.setting
    second.prepare()
    assert second.guti == first.guti
    second.idle()
    second.close()
    second.finish()
    assert tmcscan.check(capture).findings == []


@pytest.mark.parametrize("carrier", [*CORE, "nr-pdcp"])
def test_two_test_usims_with_one_imsi_at_once(tmcscan, carrier):
    """Test USIMs come with the same IMSI."""
    capture = Capture(carrier)
    first, second = capture.ue(IMSI), capture.ue(IMSI)
    for step in ("prepare", "close", "open", "deactivate", "release"):
        for ue in (first, second):
            getattr(ue, step)()
    assert tmcscan.check(capture).accusations == []


@pytest.mark.parametrize("carrier", ["lte-rrc-scat", "nr-rrc-gsmtap3"])
def test_two_sims_of_one_modem(tmcscan, carrier):
    capture = Capture(carrier)
    first, second = capture.ue(), capture.ue()
    first.prepare()
    first.close()
    second.register()
    second.establish()
    second.release()
    first.finish()
    assert tmcscan.check(capture).findings == []


@pytest.mark.parametrize("carrier", RRC)
def test_one_ue_after_another_in_a_radio_log(tmcscan, carrier):
    capture = Capture(carrier)
    for _ in range(2):
        ue = capture.ue()
        ue.prepare("B")
        ue.close("B")
    assert tmcscan.check(capture).findings == []
