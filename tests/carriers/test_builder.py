"""The builder is the other tests' yardstick, so it is held to published vectors and to tshark."""

import subprocess

import pytest

from builder import CARRIERS, FR2, Capture, Milenage, ciphers, ip_packet, samples, zuc
from builder.radio import Radio
from builder.ran import Ran

H = bytes.fromhex
KEY = "d3c5d592327fb11c4035c6680af8c6d1"
PLAIN = "981ba6824c1bfb1ab485472029b71d808ce33e2cc3c0b5fc1f3de8a6dc66b1"


# The whole octets of the first test sets of TS 33.401 annex C and TS 35.223.
@pytest.mark.parametrize(
    "algorithm, key, inputs, plain, ciphered",
    [
        (1, KEY, (0x398A59B4, 0x15, 1), PLAIN, "5d5bfe75eb04f68ce0a12377ea00b37d47c6a0ba06309155086a859c4341b3"),
        (2, KEY, (0x398A59B4, 0x15, 1), PLAIN, "e9fed8a63d155304d71df20bf3e82214b20ed7dad2f233dc3c22d7bdeeed8e"),
        (
            3,
            "173d14ba5003731d7a60049470f00a29",
            (0x66035492, 0x0F, 0),
            "6cf65340735552ab0c9752fa6f9025fe0bd675d9005875b2",
            "a6c85fc66afb8533aafc2518dfe784940ee1e4b030238cc8",
        ),
    ],
)
def test_ciphering_vectors(algorithm, key, inputs, plain, ciphered):
    assert ciphers.cipher(algorithm, H(key), *inputs, H(plain)).hex() == ciphered


def test_integrity_vectors():
    snow_key = H("2bd6459f82c5b300952c49104881ff48")
    assert ciphers.mac(1, snow_key, 0x38A6F056, 0x1F, 0, H("3332346263393861373479")).hex() == "731f1165"
    assert ciphers.mac(2, H(KEY), 0x398A59B4, 0x1A, 1, H("484583d5afe082ae")).hex() == "b93787e6"
    assert zuc.mac_of_bits(bytes(16), 0, 0, 0, "0").hex() == "c8a9595e"
    assert zuc.mac_of_bits(H("47054125561eb2dda94059da05097850"), 0x561EB2DD, 0x14, 0, "0" * 90).hex() == "6719a088"


def test_milenage_vector():
    """Test set 1 of TS 35.207."""
    usim = Milenage(H("465b5ce8b199b49faa5f0a2ee238a6bc"), H("cdc202d5123e20f62b6d676ac72cb318"))
    vector = usim.vector(H("23553cbe9637a89d218ae64dae47bf35"), H("ff9bb4d0b607"), H("b9b9"))
    assert usim.opc.hex() == "cd63cb71954a9f4e48a5994e37a02baf"
    assert vector.autn.hex() == "55f328b43577b9b94a9ffac354dfafb3"
    assert vector.res.hex() == "a54211d5e3ba50bf"
    assert vector.ck.hex() == "b40ba9a3c58b2a05bbf0d987b21bf8cb"
    assert vector.ik.hex() == "f769bcd751044604127672711c6d3441"


def tshark(path, display_filter, *options):
    """The frames that match, with checksums checked and every framing of the builder's switched on."""
    preferences = [
        "sctp.checksum:CRC-32C",
        # Its sequence analysis does not follow a resumed connection, whose numbers start again.
        *(f"pdcp-{rat}.check_sequence_numbers:No-Analysis" for rat in ("lte", "nr")),
        "rlc-lte.do_sequence_analysis_am:No-Analysis",
        "ip.check_checksum:TRUE",
        'uat:user_dlts:"User 1 (DLT=148)","nas-eps","0","","0",""',
        'uat:user_dlts:"User 4 (DLT=151)","nas-5gs","0","","0",""',
    ]
    command = ["tshark", "-n", "-r", path, "-Y", display_filter, "-T", "fields", "-e", "frame.number", *options]
    framings = [f"{layer}_{rat}_udp" for layer in ("mac", "rlc", "pdcp") for rat in ("lte", "nr")]
    command += [word for framing in framings for word in ("--enable-heuristic", framing)]
    command += [word for preference in preferences for word in ("-o", preference)]
    return [int(line) for line in subprocess.run(command, capture_output=True, check=True).stdout.split()]


COMPLAINT = "_ws.malformed || _ws.expert.severity >= warning"
# Without keys, tshark compares each MAC-I with zero.
NO_MAC_CHECK = ["-o", "pdcp-nr.verify_integrity:FALSE", "-o", "pdcp-lte.verify_integrity:FALSE"]
# tshark 4.0 knows neither of these framings.
KNOWN_TO_TSHARK = [name for name in CARRIERS if not any(word in name for word in ("gsmtap3", "qcsuper", "nr-rrc-co"))]


@pytest.mark.parametrize("carrier", KNOWN_TO_TSHARK)
def test_tshark_reads_every_step(carrier, tmp_path):
    capture = Capture(carrier)
    ue = capture.ue(ciphering=0, eap=carrier == "ngap")
    ue.request_registration()
    ue.identify()
    ue.authenticate(synch_failure=True)
    ue.authenticate()
    ue.security_mode()
    ue.establish()
    ue.add_bearer()
    if isinstance(ue.link, Ran) or "pdcp" in carrier:
        ue.echo(ip_packet(1))
    if isinstance(ue.link, Ran):
        ue.handover()
        ue.ran.path_switch()
    if isinstance(ue.link, Radio):
        ue.rrc.suspend()
        ue.rrc.resume()
    if isinstance(ue.link, Radio) and ue.rrc.rat != "nb-iot":
        ue.handover()
        ue.rrc.reestablish()
        ue.rrc.add_secondary_cell(FR2)
        ue.rrc.measure(1, FR2, "ms240")
    ue.release_session(2)
    ue.release()
    ue.reconnect()
    ue.release()
    ue.update()
    ue.switch_off()
    path = capture.write(tmp_path / "steps.pcap")
    assert tshark(path, COMPLAINT, "-o", "nas-5gs.null_decipher:TRUE", *NO_MAC_CHECK) == []
    assert len(tshark(path, "nas-eps || nas-5gs")) >= 15


def test_samples_are_current():
    committed = {
        path.name: path.read_bytes() for path in samples.FOLDER.iterdir() if path.name not in ("README.md", "real")
    }
    assert committed == samples.files(), "captures/README.md says how to rebuild them"


@pytest.mark.parametrize("name", [samples.file_name(sample) for sample in samples.SAMPLES])
def test_sample_is_described_and_tshark_reads_its_carrier(name):
    assert f"`{name}`" in (samples.FOLDER / "README.md").read_text()
    # Left on, these would have tshark take ciphered octets for plain.
    guesses = ["nas-eps.null_decipher", "pdcp-nr.show_user_plane_as_ip", "pdcp-nr.show_signalling_plane_as_rrc"]
    options = [word for guess in guesses for word in ("-o", f"{guess}:FALSE")]
    assert tshark(samples.FOLDER / name, COMPLAINT, *options, *NO_MAC_CHECK) == []
