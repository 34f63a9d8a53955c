"""Rules on protection, bearers in test mode, NSSAI and commands."""

import pytest

from builder import DL, tmc
from builder.nas import lv, octets
from calls import CORE, EPS, FIVE_GS, RRC, fires, passes


@fires("reused-nas-count", "ss")
def test_a_tmc_message_under_a_used_count(ue):
    ue.prepare()
    ue.close()
    ue.security.counts[DL] -= 1
    frame = ue.dl("0f82")
    ue.finish()
    return frame


@passes("reused-nas-count")
def test_a_count_that_is_passed_over(ue):
    ue.prepare()
    ue.idle()
    ue.close()
    ue.finish()


@fires("null-integrity", "ss", on=CORE, integrity=0)
def test_null_integrity(ue):
    ue.register()
    frame = ue.activate()
    ue.deactivate()
    ue.release()
    return frame


@passes("null-integrity", on=CORE, integrity=1)
def test_the_weakest_other_algorithm(ue):
    ue.run_loop()


def reject_bearer(ue, cause, test_mode=True):
    ue.register()
    if test_mode:
        ue.activate()
    ue.establish()
    ue.dl(ue.nas.dedicated_bearer(6)[0])
    frame = ue.ul(octets("6200c7", cause))
    ue.deactivate() if test_mode else ue.dl(tmc.location())
    ue.release()
    return frame


@fires("bearer-rejected", "ue", on=EPS)
def test_a_bearer_is_rejected_in_test_mode(ue):
    return reject_bearer(ue, 26)


@pytest.mark.parametrize("cause, test_mode", [(41, True), (26, False)], ids=["faulty TFT", "outside test mode"])
@passes("bearer-rejected", on=EPS)
def test_a_rejection_that_is_in_order(ue, cause, test_mode):
    reject_bearer(ue, cause, test_mode)


def request_after_deletion(ue, deletions):
    """The UE is given slice 7 as its configured and allowed NSSAI, and asks for it again."""
    ue.register()
    ue.accept()
    ue.dl("7e0054 15 020107 31 020107")
    for deletion in deletions:
        ue.exchange(deletion)
    ue.release()
    request = octets(ue.nas.update_request(ue.security.ksi, ue.guti), "2f", lv(octets("0107")))
    frame = ue.link.connect(ue.protect(0, request, 1), ue.guti)
    ue.release()
    return frame


DELETIONS = ["0fa600", tmc.delete_configured_nssai("001-01"), tmc.delete_allowed_nssai("001-01", 0)]


@fires("nssai-not-deleted", "ue", on=FIVE_GS)
def test_a_deleted_nssai_is_requested(ue):
    return request_after_deletion(ue, DELETIONS)


@pytest.mark.parametrize("last", [[], [tmc.delete_allowed_nssai("001-02", 0)], [tmc.delete_allowed_nssai("001-01", 1)]])
@passes("nssai-not-deleted", on=FIVE_GS)
def test_the_allowed_nssai_is_left(ue, last):
    request_after_deletion(ue, DELETIONS[:2] + last)


@fires("tmc-outside-transfer", "ss", on=RRC)
def test_tmc_in_a_reconfiguration(ue):
    ue.prepare()
    frame = ue.rrc.reconfigure({}, ue.protect(DL, tmc.close_a()))
    ue.ul("0f81")
    ue.finish()
    return frame


@passes("tmc-outside-transfer", on=RRC)
def test_other_nas_in_a_reconfiguration(ue):
    ue.run_loop()


def close_b_with_two_pdns(ue):
    ue.prepare("B")
    ue.establish()
    frame = ue.close("B")
    ue.finish()
    return frame


@fires("loop-b-several-pdns", "ss", on=["lte-rrc"], flags=["--edition", "15.10"])
def test_loop_b_with_two_pdn_connections(ue):
    return close_b_with_two_pdns(ue)


@passes("loop-b-several-pdns", on=RRC, flags=["--edition", "latest"])
def test_the_latest_edition_allows_that(ue):
    close_b_with_two_pdns(ue)


def scale_secondary_bearer(ue, nr):
    ue.prepare()
    ue.add_bearer(secondary=True)
    frame = ue.exchange(tmc.close_a([(2, 80)], nr))
    ue.finish()
    return frame


@fires("drb-rat-mismatch", "ss", on=["lte-rrc"])
def test_q5_names_the_other_rat(ue):
    return scale_secondary_bearer(ue, nr=False)


@passes("drb-rat-mismatch", on=["lte-rrc"])
def test_q5_names_the_bearer_s_rat(ue):
    scale_secondary_bearer(ue, nr=True)
