"""Test mode and the test loops (TS 36.509 5.3 and 5.4)."""

import pytest

from builder import DL, tmc
from calls import BOTH_SYSTEMS, CORE, EPS, FIVE_GS, RRC, fires, passes


@pytest.mark.parametrize("mode", "AB")
@passes("close-without-test-mode")
def test_generic_procedure(ue, mode):
    """TS 36.508 4.5: the loop is closed on a later connection than the one that activated test mode."""
    ue.prepare(mode)
    ue.idle()
    ue.close(mode)
    ue.finish()


@fires("activate-with-bearer", "ss")
def test_activate_after_the_bearer(ue):
    ue.register()
    ue.establish()
    frame = ue.activate()
    ue.close()
    ue.finish()
    return frame


@fires("activate-with-bearer", "ss")
def test_bearer_context_outlives_the_connection(ue):
    ue.register()
    ue.establish()
    ue.idle(bearers=False)
    return ue.activate()


@passes("activate-with-bearer", on=FIVE_GS)
def test_activate_between_registration_and_session(ue):
    ue.register()
    ue.accept()
    ue.activate()


@passes("activate-with-bearer")
def test_activate_after_the_last_session_has_gone(ue):
    ue.register()
    ue.establish()
    ue.release_session()
    ue.activate()


@passes("activate-with-bearer", on=FIVE_GS)
def test_activate_after_a_rejected_session(ue):
    ue.register()
    ue.accept()
    ue.ul(ue.nas.session(1)[0])
    ue.dl(ue.nas.transport(DL, 1, "01c31a"))
    ue.activate()


@passes("activate-with-bearer", on=FIVE_GS)
def test_activate_while_a_session_is_only_requested(ue):
    ue.register()
    ue.accept()
    ue.ul(ue.nas.session(1)[0])
    ue.activate()


@passes("activate-with-bearer", on=FIVE_GS)
def test_activate_after_a_local_release(ue):
    """The PDU session status of SERVICE ACCEPT ends sessions with no 5GSM message (TS 24.501 5.6.1.4.1)."""
    ue.register()
    ue.establish()
    ue.idle(bearers=False)
    ue.dl("7e004e 50020000")
    ue.activate()


@passes("activate-with-bearer", on=EPS)
def test_activate_after_a_rejected_default_bearer(ue):
    ue.register()
    ue.dl(ue.nas.session(5)[1])
    ue.ul("5200c31f")
    ue.activate()


@passes("activate-with-bearer", on=["s1ap", "nb-iot-rrc"])
def test_activate_after_an_attach_without_pdn(ue):
    ue.register()
    ue.dl("07420149 060000f1100001 0003 0200dc")
    ue.ul("0743 0003 0200dc")
    ue.activate()


@passes("activate-with-bearer")
def test_activate_twice(ue):
    ue.register()
    ue.activate("B")
    ue.activate("A")
    ue.establish()
    ue.close("A")


@fires("close-without-test-mode", "ss")
def test_close_with_no_activation(ue):
    ue.register()
    ue.establish()
    frame = ue.close()
    ue.open()
    return frame


@fires("close-without-test-mode", "ss")
def test_close_after_deactivation(ue):
    ue.prepare()
    ue.deactivate()
    return ue.close()


@fires("close-without-test-mode", "ss", on=BOTH_SYSTEMS)
def test_ue_need_not_answer_an_unspecified_close(ue):
    ue.register()
    ue.establish()
    frame = ue.dl(tmc.close_a())
    ue.capture.wait(11)
    ue.release()
    return frame


@pytest.mark.parametrize("mode", "AB")
@fires("close-without-bearer", "ss")
def test_close_before_the_bearer(ue, mode):
    ue.register()
    ue.activate(mode)
    frame = ue.close(mode)
    ue.open()
    return frame


@fires("close-without-bearer", "ss")
def test_mode_a_on_a_signalling_connection(ue):
    ue.prepare()
    ue.release()
    ue.update()
    return ue.close("A")


@passes("close-without-bearer")
def test_mode_b_needs_only_the_bearer_context(ue):
    ue.prepare("B")
    ue.release()
    ue.update()
    ue.close("B")


@fires("close-without-bearer", "ss")
def test_close_after_the_last_bearer_has_gone(ue):
    ue.prepare()
    ue.release_session()
    return ue.close()


@passes("close-without-bearer", on=EPS)
def test_mtch_bearers_do_not_show(ue):
    ue.register()
    ue.activate("C")
    ue.close("C")


@passes("close-without-bearer")
def test_close_in_the_message_that_sets_the_bearer_up(ue):
    ue.prepare()
    ue.release()
    ue.update()
    ue.secure_radio()
    ue.link.add_bearers(ue.bearers, ue.protect(DL, tmc.close_a([(1, 800)], nr=ue.link.five_g)))
    ue.ul("0f81")
    ue.finish()


@passes("close-without-bearer", on=["s1ap", "eps-nas"])
def test_close_that_does_not_wait_for_the_bearer_s_accept(ue):
    ue.register()
    ue.activate("B")
    _, request, accept = ue.nas.session(5)
    ue.dl(request)
    ue.dl(tmc.close_b())
    ue.ul(accept)
    ue.ul("0f81")


@passes("close-without-bearer", on=["s1ap"])
def test_imsi_detach_leaves_the_eps_bearers(ue):
    ue.prepare("B")
    ue.dl("074503")
    ue.ul("0746")
    ue.release()
    ue.update()
    ue.close("B")


@fires("close-without-bearer", "ss", on=["nr-rrc"])
def test_mode_a_with_only_a_downlink_bearer(ue):
    ue.register()
    ue.activate()
    ue.accept()
    one_way = {"logicalChannelIdentity": 4, "servedRadioBearer": ("drb-Identity", 1)}
    one_way["rlc-Config"] = ("um-Uni-Directional-DL", {})
    bearers = {"drb-ToAddModList": [{"drb-Identity": 1}]}
    ue.rrc.reconfigure({"radioBearerConfig": bearers, "masterCellGroup": {"rlc-BearerToAddModList": [one_way]}})
    return ue.close()


@passes("close-without-bearer", on=["s1ap", "nb-iot-rrc"])
def test_control_plane_loop_needs_no_radio_bearer(ue):
    ue.register()
    ue.activate("G")
    ue.dl(ue.nas.session(5)[1])
    ue.ul(ue.nas.session(5)[2])
    ue.exchange("0f80060100")
    ue.finish()


@passes("close-without-bearer", on=["eps-nas", "5gs-nas"])
def test_nas_log_does_not_show_radio_bearers(ue):
    ue.prepare()
    ue.idle()
    ue.close()
    ue.finish()


@pytest.mark.parametrize("first, second", ["AA", "AB", "BA", "CA", "BC"])
@fires("close-while-closed", "ss", on=EPS)
def test_second_close(ue, first, second):
    ue.prepare(first)
    ue.close(first)
    frame = ue.close(second)
    ue.finish()
    return frame


@passes("close-while-closed")
def test_close_again_after_open(ue):
    ue.prepare()
    ue.close("A")
    ue.open()
    ue.close("B")
    ue.finish()


@passes("close-while-closed")
def test_loop_a_ends_with_the_connection(ue):
    ue.prepare()
    ue.close()
    ue.idle()
    ue.close()
    ue.finish()


@passes("close-while-closed")
def test_loop_a_ends_with_a_connection_that_is_never_released(ue):
    ue.prepare()
    ue.close()
    ue.reconnect()
    ue.close()
    ue.finish()


@passes("close-while-closed")
def test_loop_a_ends_with_its_last_bearer(ue):
    ue.prepare()
    ue.close()
    ue.release_session()
    ue.establish()
    ue.close()
    ue.finish()


@passes("close-while-closed")
def test_later_bearer_does_not_keep_loop_a_alive(ue):
    """5.4.2.3 maps the loopback entities when the loop is closed."""
    ue.prepare()
    ue.close()
    ue.establish()
    ue.release_session(1)
    ue.close()


@fires("close-while-closed", "ss", on=[*CORE, "nr-rrc"])
def test_loop_a_outlives_one_of_its_bearers(ue):
    ue.prepare()
    ue.establish()
    ue.close()
    ue.release_session(2)
    return ue.close()


@fires("close-while-closed", "ss", on=EPS)
def test_loop_c_outlives_the_connection(ue):
    ue.prepare("C")
    ue.close("C")
    ue.idle()
    return ue.close("C")


def prepare_bearers(ue, count):
    ue.prepare()
    for _ in range(count - 1):
        ue.add_bearer()


@fires("too-many-drbs", "ss", on=["s1ap", *RRC])
def test_nine_bearers(ue):
    prepare_bearers(ue, 9)
    frame = ue.close()
    ue.finish()
    return frame


@pytest.mark.parametrize("mode, count", [("A", 8), ("B", 9)])
@passes("too-many-drbs", on=["s1ap", *RRC])
def test_as_many_bearers_as_the_mode_takes(ue, mode, count):
    prepare_bearers(ue, count)
    ue.close(mode)


@fires("unknown-drb", "ss", on=RRC)
def test_list_names_a_bearer_that_is_not_there(ue):
    ue.prepare()
    frame = ue.close(sizes={2: 800})
    ue.finish()
    return frame


@fires("unknown-drb", "ss", on=["nr-rrc"])
def test_nr_bearer_named_without_q5(ue):
    ue.prepare()
    return ue.exchange(tmc.close_a([(1, 800)], nr=False))


@passes("unknown-drb", on=CORE)
def test_core_network_does_not_show_drb_identities(ue):
    ue.prepare()
    ue.close(sizes={32: 800})


@fires("open-without-loop", "ss")
def test_open_before_close(ue):
    ue.prepare()
    frame = ue.open()
    ue.close()
    ue.finish()
    return frame


@fires("open-without-loop", "ss")
def test_open_twice(ue):
    ue.prepare()
    ue.close()
    ue.open()
    return ue.open()


@fires("open-without-loop", "ss")
def test_open_after_loop_a_ended_with_its_connection(ue):
    ue.prepare()
    ue.close()
    ue.idle()
    return ue.open()


@pytest.mark.parametrize("mode", "ABC")
@fires("open-without-loop", "ss", on=["s1ap"])
def test_deactivation_ends_the_loop(ue, mode):
    ue.prepare(mode)
    ue.close(mode)
    ue.deactivate()
    return ue.open()


@passes("open-without-loop")
def test_loop_b_outlives_the_connection_while_it_buffers(ue):
    ue.prepare("B")
    ue.close("B", delay=5)
    ue.idle()
    ue.finish()


@fires("release-in-mode-b", "ss")
def test_release_with_no_delay_leaves_loop_b_unknown(ue):
    ue.prepare("B")
    ue.close("B", delay=0)
    frame = ue.idle()
    ue.finish()
    return frame


@fires("release-in-mode-b", "ss", on=BOTH_SYSTEMS)
def test_loop_b_may_be_closed_again_after_such_a_release(ue):
    ue.prepare("B")
    ue.close("B", delay=0)
    frame = ue.idle()
    ue.close("B")
    ue.finish()
    return frame


@passes("release-in-mode-b")
def test_release_after_switch_off_in_mode_b(ue):
    ue.prepare("B")
    ue.close("B")
    ue.switch_off()


@passes("release-in-mode-b")
def test_handover_is_no_release(ue):
    ue.prepare("B")
    ue.close("B")
    ue.handover()
    ue.finish()


@fires("deactivate-without-test-mode", "ss")
def test_deactivate_twice(ue):
    ue.prepare()
    ue.deactivate()
    return ue.deactivate()


@passes("deactivate-without-test-mode")
def test_deactivate_with_the_loop_closed(ue):
    ue.prepare()
    ue.close()
    ue.deactivate()


@fires("loop-mode-mismatch", "ss", on=BOTH_SYSTEMS)
def test_activate_a_and_close_b(ue):
    ue.prepare("A")
    return ue.close("B")


@passes("loop-mode-mismatch", on=BOTH_SYSTEMS)
def test_activate_b_and_close_b(ue):
    ue.run_loop("B")


@fires("left-in-test-mode", "ss", on=BOTH_SYSTEMS)
def test_capture_ends_in_test_mode(ue):
    ue.register()
    frame = ue.activate()
    ue.release()
    return frame


@passes("left-in-test-mode", on=BOTH_SYSTEMS)
def test_switch_off_as_the_postamble(ue):
    ue.prepare()
    ue.close()
    ue.switch_off()
