"""Beamlock and SS-RSRPB reporting (TS 38.509 5.4 and 5.5), standalone and in EN-DC."""

import pytest

from builder import FR1, FR2, tmc
from builder.nr import FIRST_FR2
from builder.radio import Radio
from calls import CORE, RRC, fires, passes

EDITION_15_2 = ["--edition", "15.2"]


def serve(ue, arfcn=FR2):
    """Makes this the frequency of the NR special cell, where the carrier can show it."""
    if isinstance(ue.link, Radio):
        (ue.rrc.handover if ue.link.five_g else ue.rrc.add_secondary_cell)(arfcn)


def connect(ue, arfcn=FR2):
    ue.register()
    ue.establish()
    serve(ue, arfcn)


@pytest.mark.parametrize("function", [1, 2, 3])
@passes("beamlock-not-active", on=["ngap"])
def test_beamlock_needs_no_test_mode(ue, function):
    connect(ue)
    ue.lock(function)
    ue.unlock()


@passes("beamlock-not-active")
def test_lock_outlives_test_mode_and_handover(ue):
    ue.prepare()
    serve(ue)
    ue.lock()
    ue.close()
    ue.deactivate()
    ue.handover()
    ue.unlock()


@passes("beamlock-not-active")
def test_second_lock_changes_the_function(ue):
    connect(ue)
    ue.lock(1)
    ue.lock(2)
    ue.unlock()


@fires("beamlock-not-active", "ss")
def test_unlock_twice(ue):
    connect(ue)
    ue.lock()
    ue.unlock()
    return ue.unlock()


@fires("beamlock-not-active", "ss")
def test_lock_ends_with_the_connection(ue):
    connect(ue)
    ue.lock()
    ue.idle()
    serve(ue)
    return ue.unlock()


@fires("beamlock-not-active", "ss", on=["nr-rrc"])
def test_lock_ends_in_rrc_inactive(ue):
    connect(ue)
    ue.lock()
    ue.rrc.suspend()
    ue.rrc.resume()
    return ue.unlock()


@passes("beamlock-not-active", on=["nr-rrc"])
def test_ue_stays_connected_through_reestablishment(ue):
    connect(ue)
    ue.lock()
    ue.rrc.reestablish()
    ue.unlock()


def unlock_unasked(ue):
    connect(ue)
    ue.lock()
    ue.idle()
    return ue.ul("0fa3")


@passes("unsolicited-response", flags=EDITION_15_2)
def test_edition_15_2_reports_the_end_of_the_lock(ue):
    unlock_unasked(ue)


@passes(flags=EDITION_15_2)
def test_edition_15_2_report_just_before_the_release(ue):
    connect(ue)
    ue.lock()
    ue.ul("0fa3")
    ue.release()


@fires("unsolicited-response", "ue", flags=["--edition", "15.10"])
def test_edition_15_10_does_not(ue):
    return unlock_unasked(ue)


@fires("unsolicited-response", "ue", on=["ngap"], flags=EDITION_15_2)
def test_edition_15_2_report_with_no_lock(ue):
    connect(ue)
    return ue.ul("0fa3")


@pytest.mark.parametrize("arfcn", [FR1, FIRST_FR2 - 1])
@fires("not-fr2", "ss", on=RRC)
def test_lock_below_fr2(ue, arfcn):
    connect(ue, arfcn)
    return ue.lock()


@fires("not-fr2", "ss", on=RRC)
def test_rsrpb_below_fr2_is_owed_no_report(ue):
    connect(ue, FR1)
    ue.rrc.measure(1, FR1)
    frame = ue.rsrpb(reports=0)
    ue.release()
    return frame


@fires("not-fr2", "ss", on=["lte-rrc"])
def test_lock_after_the_secondary_cell_group_has_gone(ue):
    connect(ue)
    ue.rrc.release_secondary_cell()
    return ue.lock()


@passes("not-fr2", on=RRC)
def test_lock_on_the_lowest_fr2_channel(ue):
    connect(ue, FIRST_FR2)
    ue.lock()


@passes("not-fr2", on=["nr-rrc"])
def test_fr2_scell_beside_an_fr1_pcell(ue):
    connect(ue, FR1)
    ue.rrc.add_secondary_cell(FR2)
    ue.lock()


@passes("not-fr2", on=["nr-rrc", *CORE])
def test_frequency_that_the_capture_does_not_show(ue):
    ue.register()
    ue.establish()
    ue.lock()


@passes("not-fr2", on=["nr-rrc"])
def test_ue_may_reselect_to_fr2_in_idle(ue):
    connect(ue, FR1)
    ue.idle()
    ue.lock()


@passes("not-fr2", on=["nr-rrc"])
def test_ue_may_resume_in_an_fr2_cell(ue):
    connect(ue, FR1)
    ue.rrc.suspend()
    ue.rrc.resume()
    ue.lock()


@passes("not-fr2", on=["nr-rrc"])
def test_ue_may_reestablish_in_an_fr2_cell(ue):
    connect(ue, FR1)
    ue.rrc.reestablish()
    ue.lock()


@passes("not-fr2", on=["lte-rrc"], ciphering=0)
def test_secondary_cell_added_before_the_capture(ue):
    with ue.capture.unrecorded():
        connect(ue)
    ue.lock()


@fires("unknown-meas-object", "ss", on=RRC)
def test_another_meas_object(ue):
    connect(ue)
    ue.rrc.measure(1, FR2)
    return ue.rsrpb(2)


@fires("unknown-meas-object", "ss", on=["nr-rrc"])
def test_removed_meas_object(ue):
    connect(ue)
    ue.rrc.measure(1, FR2)
    ue.rrc.reconfigure({"measConfig": {"measObjectToRemoveList": [1]}})
    return ue.rsrpb(1)


@fires("unknown-meas-object", "ss", on=RRC)
def test_meas_object_of_an_earlier_connection(ue):
    connect(ue)
    ue.rrc.measure(1, FR2)
    ue.idle()
    serve(ue)
    return ue.rsrpb(1, reports=0)


@passes("unknown-meas-object", on=RRC)
def test_meas_object_outlives_a_handover(ue):
    connect(ue)
    ue.rrc.measure(64, FR2)
    ue.handover()
    ue.rsrpb(64)


@passes("unknown-meas-object", on=["nr-rrc"])
def test_meas_object_outlives_rrc_inactive(ue):
    connect(ue)
    ue.rrc.measure(1, FR2)
    ue.rrc.suspend()
    ue.rrc.resume()
    ue.rsrpb(1)


@passes("unknown-meas-object", on=["lte-rrc"])
def test_nr_meas_object_of_the_master_node(ue):
    connect(ue)
    target = {"measObjectId": 3, "measObject": ("measObjectNR", {"carrierFreq": FR2})}
    ue.rrc.reconfigure({"measConfig": {"measObjectToAddModList": [target]}})
    ue.rsrpb(3)


@passes("unknown-meas-object", on=CORE)
def test_core_network_does_not_show_meas_objects(ue):
    connect(ue)
    ue.rsrpb(7)


@passes("unknown-meas-object", on=RRC, flags=EDITION_15_2)
def test_edition_15_2_falls_back_to_defaults(ue):
    connect(ue)
    ue.rsrpb(7, reports=16)


@passes("rsrpb-reporting", on=RRC)
def test_each_request_gets_sixteen_reports(ue):
    connect(ue)
    ue.rrc.measure(1, FR2)
    ue.rsrpb(reports=16)
    ue.capture.wait(5)
    ue.rsrpb(reports=16)


@fires("rsrpb-reporting", "ue", on=RRC)
def test_eighteen_reports(ue):
    connect(ue)
    ue.rrc.measure(1, FR2)
    return ue.rsrpb(reports=18) + 17


@fires("rsrpb-reporting", "ue", on=RRC)
def test_more_reports_than_configured(ue):
    connect(ue)
    ue.rrc.measure(1, FR2, "ms240", "r2")
    return ue.rsrpb(reports=3, interval=0.24) + 3


@pytest.mark.parametrize("interval", [0.1, 2])
@fires("rsrpb-reporting", "ue", on=["nr-rrc"])
def test_reports_far_off_the_interval(ue, interval):
    connect(ue)
    ue.rrc.measure(1, FR2)
    return ue.rsrpb(reports=4, interval=interval) + 2


@pytest.mark.parametrize(
    "configured, amount, reports, interval",
    [("ms120", "infinity", 70, 0.12), ("ms20480", "r4", 4, 20.48), ("ms640", "r16", 3, 0.75)],
    ids=["endless", "slower-than-the-timeout", "jitter"],
)
@passes("rsrpb-reporting", on=["nr-rrc"])
def test_reports_as_configured(ue, configured, amount, reports, interval):
    connect(ue)
    ue.rrc.measure(1, FR2, configured, amount)
    ue.rsrpb(reports=reports, interval=interval)
    ue.release()


@passes("rsrpb-reporting", on=["nr-rrc"])
def test_log_whose_frames_all_have_one_time(ue):
    ue.capture.step = 0
    connect(ue)
    ue.rrc.measure(1, FR2)
    ue.rsrpb(reports=4, interval=0)


@passes("rsrpb-reporting", on=CORE)
def test_core_network_does_not_show_the_report_configuration(ue):
    connect(ue)
    ue.rsrpb(reports=20, interval=0.12)


@passes("unsolicited-response", on=["ngap"])
def test_reports_go_on_through_other_procedures(ue):
    ue.prepare()
    ue.rsrpb()
    ue.dl("0fa003")
    ue.ul(tmc.rsrpb_report())
    ue.ul("0fa1")
    ue.deactivate()
    ue.ul(tmc.rsrpb_report())


@fires("missing-response", "ue", on=CORE)
def test_no_report(ue):
    connect(ue)
    frame = ue.rsrpb(reports=0)
    ue.capture.wait(11)
    ue.release()
    return frame


def request_slow_reports(ue):
    connect(ue)
    ue.rrc.measure(1, FR2, "ms20480")
    return ue.dl("0fa401")


@passes("missing-response", on=RRC)
def test_the_first_report_takes_its_interval(ue):
    request_slow_reports(ue)
    ue.capture.wait(20.4)
    ue.ul(tmc.rsrpb_report())
    ue.release()


@pytest.mark.parametrize("end", ["release", "switch_off"])
@fires("response-unjudged", "capture", on=RRC)
def test_the_ss_does_not_wait_for_the_first_report(ue, end):
    frame = request_slow_reports(ue)
    ue.capture.wait(5)
    getattr(ue, end)()
    return frame


@fires("missing-response", "ue", on=RRC)
def test_no_report_within_the_interval_and_the_timeout(ue):
    frame = request_slow_reports(ue)
    ue.capture.wait(31)
    ue.release()
    return frame


@fires("rsrpb-reporting", "ue", on=RRC)
def test_too_few_reports(ue):
    connect(ue)
    ue.rrc.measure(1, FR2, "ms640")
    ue.rsrpb(reports=3)
    frame = ue.capture.last
    ue.capture.wait(20)
    ue.release()
    return frame
