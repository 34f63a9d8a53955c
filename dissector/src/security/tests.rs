//! The algorithms against their published test sets, and against a second implementation.

use oxirush_security as second;

use super::algorithms::zuc_mac;
use super::challenge::{Challenge, eap_master_key};
use super::*;

fn octets<const N: usize>(text: &str) -> [u8; N] {
    hex::decode(text).unwrap().try_into().unwrap()
}

fn inputs(count: u32, bearer: u8, direction: u8) -> Inputs {
    Inputs { count, bearer, direction: if direction == 0 { Direction::Uplink } else { Direction::Downlink } }
}

fn challenge(rand: &str, autn: &str) -> Challenge {
    Challenge {
        system: System::Eps,
        rand: octets(rand),
        autn: octets(autn),
        abba: Default::default(),
        eap_network: None,
    }
}

/// The whole octets of TS 33.401 C.1.1, of that set under SNOW 3G (TS 35.217), and of set 1 of TS 35.223.
#[test]
fn the_ciphers_meet_their_test_sets() {
    let common = (
        "d3c5d592327fb11c4035c6680af8c6d1",
        inputs(0x398a_59b4, 0x15, 1),
        "981ba6824c1bfb1ab485472029b71d808ce33e2cc3c0b5fc1f3de8a6dc66b1",
    );
    let zuc = (
        "173d14ba5003731d7a60049470f00a29",
        inputs(0x6603_5492, 0xf, 0),
        "6cf65340735552ab0c9752fa6f9025fe0bd675d9005875b2",
    );
    for (algorithm, (key, inputs, plain), ciphered) in [
        (1, common, "5d5bfe75eb04f68ce0a12377ea00b37d47c6a0ba06309155086a859c4341b3"),
        (2, common, "e9fed8a63d155304d71df20bf3e82214b20ed7dad2f233dc3c22d7bdeeed8e"),
        (3, zuc, "a6c85fc66afb8533aafc2518dfe784940ee1e4b030238cc8"),
    ] {
        let mut data = hex::decode(plain).unwrap();
        Cipher::new(algorithm, &octets(key)).unwrap().apply(inputs, &mut data);
        assert_eq!(hex::encode(data), ciphered, "algorithm {algorithm}");
    }
}

/// TS 33.401 C.4.1 and C.2.2, and set 2 of TS 35.223.
#[test]
fn the_macs_meet_their_test_sets() {
    let mac = |algorithm, key, inputs, message| {
        Authenticator::new(algorithm, &octets(key)).unwrap().mac(inputs, &hex::decode::<&str>(message).unwrap())
    };
    assert_eq!(
        mac(1, "2bd6459f82c5b300952c49104881ff48", inputs(0x38a6_f056, 0x1f, 0), "3332346263393861373479"),
        0x731f_1165
    );
    assert_eq!(
        mac(2, "d3c5d592327fb11c4035c6680af8c6d1", inputs(0x398a_59b4, 0x1a, 1), "484583d5afe082ae"),
        0xb937_87e6
    );
    assert_eq!(
        zuc_mac(&octets("47054125561eb2dda94059da05097850"), inputs(0x561e_b2dd, 0x14, 0), &[0; 12], 90),
        0x6719_a088
    );
}

#[test]
fn a_second_implementation_agrees_at_every_length() {
    for (algorithm, len) in (1..=3).flat_map(|algorithm| (0..=80).chain([1400]).map(move |len| (algorithm, len))) {
        let key: [u8; 16] = std::array::from_fn(|at| (at * 37 + len) as u8);
        let message: Vec<u8> = (0..len).map(|at| (at * 101 + 7) as u8).collect();
        let ours = inputs(0x8000_0000 | (len as u32 * 0x0101), len as u8 % 32, len as u8 % 2);
        let (bearer, direction) = (ours.bearer.try_into().unwrap(), (ours.direction as u8).try_into().unwrap());

        let (mut ciphered, mut expected) = (message.clone(), message.clone());
        Cipher::new(algorithm, &key).unwrap().apply(ours, &mut ciphered);
        let their_key = second::nas_5gs::KNasEnc::new(&key);
        second::nea_cipher(&their_key, ours.count, bearer, direction, &mut expected, algorithm.try_into().unwrap());
        assert_eq!(ciphered, expected, "cipher {algorithm}, {len} octets");

        let their_key = second::nas_5gs::KNasInt::new(&key);
        let expected =
            second::nia_mac(&their_key, ours.count, bearer, direction, &message, algorithm.try_into().unwrap());
        assert_eq!(
            Authenticator::new(algorithm, &key).unwrap().mac(ours, &message),
            expected,
            "MAC {algorithm}, {len} octets"
        );
    }
}

/// Set 1 of TS 35.208, whose SQN, AK, AMF and MAC-A make this AUTN.
#[test]
fn milenage_meets_its_test_set() {
    let challenge = challenge("23553cbe9637a89d218ae64dae47bf35", "55f328b43577b9b94a9ffac354dfafb3");
    let k = Key::from(octets("465b5ce8b199b49faa5f0a2ee238a6bc"));
    let (op, opc) =
        (Key::from(octets("cdc202d5123e20f62b6d676ac72cb318")), Key::from(octets("cd63cb71954a9f4e48a5994e37a02baf")));
    let answer = |algorithm| challenge.answer(&Subscriber::new(k.clone(), algorithm)).map(hex::encode);
    let ck_ik = "b40ba9a3c58b2a05bbf0d987b21bf8cbf769bcd751044604127672711c6d3441";
    assert_eq!(answer(UsimAlgorithm::MilenageOp(op.clone())).as_deref(), Some(ck_ik));
    assert_eq!(answer(UsimAlgorithm::MilenageOpc(opc)).as_deref(), Some(ck_ik));
    assert_eq!(answer(UsimAlgorithm::MilenageOpc(op)), None);
    assert_eq!(answer(UsimAlgorithm::Test), None);
}

/// Case 1 of RFC 5448 appendix C.
#[test]
fn eap_aka_prime_meets_its_test_case() {
    let ck_ik = octets("5349fbe098649f948f5d2e973a81c00f9744871ad32bf9bbd1dd5ce54e3e2e5a");
    let primed = kdf(&ck_ik, 0x20, &[b"WLAN", &octets::<6>("bb52e91c747a")]);
    assert_eq!(hex::encode(primed), "0093962d0dd84aa5684b045c9edffa04ccfc230ca74fcc96c0a5d61164f5a76c");
    let master = eap_master_key(&primed, [b"0", b"555444333222111"]);
    assert_eq!(hex::encode(&master[144..176]), "f861703cd775590e16c7679ea3874ada866311de290764d760cf76df647ea01c");
}

#[test]
fn debug_output_shows_no_key() {
    let mut keyring = Keyring::default();
    keyring.add_subscriber(Subscriber::new([0xab; 16].into(), UsimAlgorithm::MilenageOpc([0xab; 16].into())));
    assert!(!format!("{keyring:?}{keyring:x?}").contains("171, 171") && !format!("{keyring:x?}").contains("ab, ab"));
}
