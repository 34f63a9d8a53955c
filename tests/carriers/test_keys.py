"""NAS security, from the USIM key down."""

from dataclasses import replace

import pytest

from builder import DL, UL, Capture, Milenage, XorUsim
from builder.keys import Use, kdf

K, OP = bytes.fromhex("5b1f0c7e92d43a68e1b7045cd9a32f86"), bytes(range(100, 116))
MILENAGE = Milenage(K, OP)
KEYS = f'[[subscriber]]\nk = "{K.hex()}"\nopc = "{MILENAGE.opc.hex()}"\n'
CORES = ["s1ap", "ngap"]


def run(carrier="ngap", plmn="001-01", imsi=None, **options):
    capture = Capture(carrier, plmn)
    capture.ue(imsi, **options).run_loop()
    return capture


def assert_opens(tmcscan, capture, keys=None):
    report = tmcscan.check(capture, keys=keys)
    assert (report.verdict, report.findings) == ("pass", [])
    rows = tmcscan.rows(capture, keys=keys)
    assert [(row["frame"], row["plaintext"]) for row in rows] == capture.tmc()
    assert {row["integrity"] for row in rows} == {"verified"}


def assert_locked(tmcscan, capture, cause, keys=None):
    report = tmcscan.check(capture, keys=keys)
    assert (report.verdict, report.rules) == ("inconclusive", ["unreadable-nas"])
    assert cause in report.finding("unreadable-nas")["message"]
    assert tmcscan.rows(capture, keys=keys) == []


@pytest.mark.parametrize("carrier", CORES)
@pytest.mark.parametrize(("ciphering", "integrity"), [(0, 1), (1, 2), (2, 3), (3, 1)])
def test_each_algorithm(tmcscan, carrier, ciphering, integrity):
    assert_opens(tmcscan, run(carrier, ciphering=ciphering, integrity=integrity))


@pytest.mark.parametrize("carrier", CORES)
def test_ciphering_with_null_integrity(tmcscan, carrier):
    capture = run(carrier, integrity=0)
    assert tmcscan.messages(capture) == capture.tmc()
    assert {row["integrity"] for row in tmcscan.rows(capture)} == {"unchecked"}


def test_the_second_well_known_key(tmcscan):
    assert_opens(tmcscan, run(usim=XorUsim(bytes(range(0, 256, 17)))))


def test_a_key_that_shares_its_autn_with_a_well_known_one(tmcscan):
    k = bytes(range(15)) + b"\xff"
    assert_opens(tmcscan, run(usim=XorUsim(k)), f'[[subscriber]]\nk = "{k.hex()}"')


def test_eap_aka_prime(tmcscan):
    assert_opens(tmcscan, run(usim=MILENAGE, eap=True), KEYS)


@pytest.mark.parametrize("carrier", [*CORES, "lte-rrc", "nr-rrc"])
@pytest.mark.parametrize(("home", "imsi"), [("310-410", "310410123456789"), ("262-01", "2620112345678")])
def test_other_networks_and_imsi_lengths(tmcscan, carrier, home, imsi):
    assert_opens(tmcscan, run(carrier, home, imsi, home=home))


@pytest.mark.parametrize("carrier", CORES)
def test_a_roaming_ue_takes_the_serving_network_from_the_carrier(tmcscan, carrier):
    assert_opens(tmcscan, run(carrier, "310-260"))


def test_a_serving_network_that_the_capture_does_not_name(tmcscan):
    capture = run("5gs-nas", "310-260", usim=MILENAGE)
    assert_locked(tmcscan, capture, "no serving network", KEYS)
    assert_opens(tmcscan, capture, KEYS + 'serving_plmn = "310-260"')


def test_a_concealed_suci_needs_the_imsi(tmcscan):
    capture = run(usim=MILENAGE, concealed=True)
    assert_locked(tmcscan, capture, "IMSI is unknown", KEYS)
    others = "".join(f'{KEYS}imsi = "00101012345600{digit}"\n' for digit in range(3))
    assert_opens(tmcscan, capture, f'{others}{KEYS}imsi = "{capture.ues[0].imsi}"')


@pytest.mark.parametrize("keys", [None, KEYS.replace("opc", "op")])
def test_a_wrong_key_gives_no_garbage(tmcscan, keys):
    capture = Capture("s1ap")
    ue = capture.ue(usim=MILENAGE)
    ue.prepare()
    for _ in range(300):
        ue.exchange("0f86")
    assert_locked(tmcscan, capture, "no key fits", keys)


@pytest.mark.parametrize("carrier", CORES)
def test_reauthentication_resynchronisation_and_new_algorithms(tmcscan, carrier):
    capture = Capture(carrier)
    ue = capture.ue()
    ue.request_registration()
    ue.authenticate(synch_failure=True)
    ue.authenticate()
    ue.security_mode()
    ue.activate()
    ue.establish()
    ue.authenticate()
    ue.close()
    ue.security_mode()
    ue.open()
    for ue.ciphering, ue.integrity in [(3, 2), (1, 1), (0, 1)]:
        ue.security_mode()
        ue.close()
        ue.open()
    assert_opens(tmcscan, capture)


@pytest.mark.parametrize("carrier", CORES)
def test_count_across_idle_periods_wraps_and_handover(tmcscan, carrier):
    capture = Capture(carrier)
    ue = capture.ue()
    ue.prepare()
    for _ in range(70):
        ue.release()
        ue.reconnect()
        ue.close()
        ue.handover()
        ue.open()
        ue.close()
        ue.open()
    assert_opens(tmcscan, capture)
    assert {row["integrity"] for row in tmcscan.rows(capture, "--nas")[3:]} == {"verified"}


def test_count_is_found_again_after_lost_wraps(tmcscan):
    capture = Capture("5gs-nas")
    ue = capture.ue()
    ue.prepare()
    ue.security.counts = [700, 1000]
    ue.close()
    ue.finish()
    assert_opens(tmcscan, capture)


@pytest.mark.parametrize(("first", "second", "command"), [(*CORES, True), (*CORES[::-1], True), (*CORES[::-1], False)])
def test_a_mapped_context(tmcscan, first, second, command):
    capture = Capture(first)
    ue = capture.ue()
    ue.prepare()
    ue.release()
    ue.change_system(capture.link(second, ue), security_mode=command)
    ue.deactivate()
    assert_opens(tmcscan, capture)


@pytest.mark.parametrize("direction", [UL, DL])
def test_a_horizontally_derived_kamf(tmcscan, direction):
    capture = Capture("ngap")
    ue = capture.ue()
    ue.prepare()
    old = ue.security
    root = kdf(old.protection.root, 0x72, bytes([direction]), (old.counts[direction] - 1).to_bytes(4))
    ue.context = replace(old, protection=replace(old.protection, root=root), counts=[0, 0])
    ue.security_mode()
    ue.deactivate()
    assert_opens(tmcscan, capture)


@pytest.mark.parametrize("five_g", [True, False])
def test_a_context_that_a_handover_maps_with_no_command(tmcscan, five_g):
    capture = Capture("5gs-nas" if five_g else "eps-nas")
    ue = capture.ue()
    ue.prepare()
    old = ue.security
    if five_g:
        root, counts = kdf(old.protection.root, 0x74, old.take_count(DL).to_bytes(4)), old.counts
    else:
        root, counts = kdf(old.protection.root, 0x76, old.next_hop(old.radio_key(0))), [0, 0]
    ue.link.five_g, capture.link_type = not five_g, 148
    protection = replace(old.protection, root=root, five_g=not five_g)
    ue.context = replace(old, protection=protection, bearer=int(not five_g), counts=counts)
    ue.deactivate()
    assert_opens(tmcscan, capture)


def test_non_3gpp_access(tmcscan):
    capture = Capture("ngap")
    ue = capture.ue()
    ue.link.untrusted = True
    ue.run_loop("B")
    assert_opens(tmcscan, capture)


@pytest.mark.parametrize(("carrier", "root"), [("s1ap", "kasme"), ("ngap", "kamf")])
@pytest.mark.parametrize("ciphering", [1, 2, 3])
def test_a_context_for_a_capture_that_starts_late(tmcscan, carrier, root, ciphering):
    capture = Capture(carrier)
    ue = capture.ue(ciphering=ciphering, integrity=4 - ciphering)
    with capture.unrecorded():
        ue.prepare()
        ue.security.counts = [5000, 900]
    ue.close()
    ue.finish()
    keys = ue.security.protection
    pair = f'knas_enc = "{keys.ciphering_key(Use.NAS).hex()}"\nknas_int = "{keys.integrity_key(Use.NAS).hex()}"'
    assert_locked(tmcscan, capture, "no authentication")
    assert_locked(tmcscan, capture, "no [[context]]", f'[[context]]\n{root} = "{"11" * 32}"')
    assert_locked(
        tmcscan, capture, "no ciphering key", f'[[context]]\nknas_enc = "{"11" * 16}"\n{pair.splitlines()[1]}'
    )
    assert_opens(tmcscan, capture, f'[[context]]\n{root} = "{keys.root.hex()}"')
    assert_opens(tmcscan, capture, f"[[context]]\n{pair}")


@pytest.mark.parametrize("ciphering", [0, 2])
def test_a_wrong_mac_fails_tmc_and_is_a_note_on_other_nas(tmcscan, ciphering):
    capture = Capture("ngap")
    ue = capture.ue(ciphering=ciphering)
    ue.prepare()
    ue.send(DL, ue.nas.information, bad_mac=True)
    ue.dl("0f800000")
    wrong = ue.send(UL, "0f81", bad_mac=True)
    ue.finish()
    report = tmcscan.check(capture)
    assert report.findings == [("integrity-failure", wrong, "ue")]
    assert "integrity-failure" in report.notes
    assert [row["frame"] for row in tmcscan.rows(capture) if row["integrity"] != "verified"] == [wrong]


@pytest.mark.parametrize("ciphering", [0, 2])
def test_a_missed_authentication_is_no_integrity_failure(tmcscan, ciphering):
    capture = Capture("5gs-nas")
    ue = capture.ue(ciphering=ciphering)
    ue.prepare()
    ue.close()
    with capture.unrecorded():
        ue.authenticate()
        ue.security_mode()
    ue.finish()
    assert tmcscan.check(capture).rules == (["unreadable-nas"] if ciphering else [])


@pytest.mark.parametrize("carrier", ["eps-nas-srsue", "5gs-nas-srsue"])
@pytest.mark.parametrize("usim", [XorUsim(), MILENAGE])
def test_plaintext_under_a_ciphered_header_raises_nothing(tmcscan, carrier, usim):
    capture = run(carrier, usim=usim)
    report = tmcscan.check(capture)
    assert (report.verdict, report.findings, report.notes) == ("pass", [], [])
    assert tmcscan.messages(capture) == capture.tmc()


SPACED = K.hex(" ").upper()
KEY_FILES = {
    "upper case": f'[[Subscriber]]\nK = "{SPACED}"\nOPc = "0x{MILENAGE.opc.hex()}"\nIMSI = "001010123456063"'.encode(),
    "op": f'format = 1\n[subscriber]\nk = "{K.hex(":")}"\nop = "{OP.hex()}"'.encode(),
    "bare hex": f"[[subscriber]]\nk = 0x{K.hex()}\nopc = 0x{MILENAGE.opc.hex()}".encode(),
    "mark and CRLF": KEYS.replace("\n", "\r\n").encode("utf-8-sig"),
    "pasted": KEYS.replace(' = "', "\xa0= “").replace('"', "”").encode(),
    "UTF-16": KEYS.encode("utf-16"),
    "user_db.csv": (
        "# Name,Auth,IMSI,Key,OP_Type,OP/OPc,AMF,SQN,QCI,IP_alloc\n"
        f"ue1,xor,001010123456789,{'00' * 16},opc,{'00' * 16},9001,000000001234,7,dynamic\n"
        f"ue2,mil,001010123456063,{K.hex()},op,{OP.hex()},8000,000000001234,7,dynamic\n"
    ).encode(),
}


@pytest.mark.parametrize("form", KEY_FILES)
def test_key_files_as_people_write_them(tmcscan, form):
    assert tmcscan.check(run(usim=MILENAGE), "--keys", tmcscan.file(KEY_FILES[form], ".txt")).verdict == "pass"


def test_no_output_holds_a_key(tmcscan):
    capture, good, bad = run(usim=MILENAGE), tmcscan.file(KEYS, ".toml"), tmcscan.file(KEYS[:-3], ".toml")
    runs = [tmcscan.run("check", "--keys", good, "--format", form, capture) for form in ("text", "json", "html")]
    runs += [tmcscan.run("check", "--keys", bad, capture), tmcscan.run("check", good), tmcscan.run("list", good)]
    assert runs[3].returncode == 2 and f"{bad}:3:" in runs[3].stderr
    for done in runs:
        assert not any(key.hex()[:12] in done.stdout + done.stderr for key in (K, MILENAGE.opc))


@pytest.mark.parametrize("carrier", ["s1ap", "ngap"])
def test_keys_that_changed_in_a_connection_that_was_not_captured_are_not_blamed(tmcscan, carrier):
    """Under null ciphering, nothing but the connection's first MAC shows that the old keys are gone."""
    capture = Capture(carrier)
    ue = capture.ue(ciphering=0)
    ue.register()
    ue.establish()
    ue.release()
    with capture.unrecorded():
        ue.reconnect()
        ue.authenticate()
        ue.security_mode()
        for _ in range(3):
            ue.identify()
        ue.release()
    ue.reconnect()
    ue.lock()
    ue.unlock()
    assert tmcscan.check(capture).accusations == []
