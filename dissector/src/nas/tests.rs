use super::*;

fn message(text: &str) -> Message {
    Message::decode(&hex::decode(text.replace(' ', "")).unwrap()).unwrap()
}

#[test]
fn the_tables_are_in_order_of_type() {
    for rows in [table::EMM, table::ESM, table::MM_5G, table::SM_5G] {
        assert!(rows.is_sorted_by(|one, next| one.message_type < next.message_type));
    }
}

#[test]
fn an_imsi_has_13_to_15_digits() {
    for (identity, imsi) in [
        ("080910101032540636", "001010123456063"),
        ("0801101010325406f6", "00101012345606"),
        ("0709101010325406", "0010101234560"),
    ] {
        assert_eq!(message(&format!("0756{identity}")).facts(), [Fact::Imsi(imsi.parse().unwrap())]);
    }
}

#[test]
fn only_a_null_scheme_suci_gives_the_imsi() {
    let facts = |scheme| message(&format!("7e005c 000d 01 130014 f0ff {scheme}00 21436587f9")).facts().to_vec();
    assert_eq!(facts("00"), [Fact::Imsi("310410123456789".parse().unwrap())]);
    assert_eq!(facts("01"), []);
}

#[test]
fn a_detach_ends_what_its_type_and_sender_say() {
    let facts = |text| message(text).facts().last().copied().filter(|fact| !matches!(fact, Fact::Tmsi(_)));
    assert_eq!(facts("0745 09 0bf600f110010041c0000001"), Some(Fact::SwitchOff));
    assert_eq!(facts("0745 01 0bf600f110010041c0000001"), Some(Fact::Deregistered));
    assert_eq!(facts("0745 02 0bf600f110010041c0000001"), None);
    assert_eq!(facts("0745 02 5307"), Some(Fact::Deregistered));
    assert_eq!(facts("0745 03"), None);
    assert_eq!(facts("7e0047 09"), Some(Fact::Deregistered));
}

#[test]
fn a_mobility_registration_is_no_initial_one() {
    let is_initial = |kind| {
        message(&format!("7e0041 7{kind} 000b f200f110010041c0000001")).facts().contains(&Fact::InitialRegistration)
    };
    assert_eq!([9, 0xa, 0xb, 0xc].map(|kind| is_initial(format!("{kind:x}"))), [true, false, false, true]);
}

#[test]
fn ciphertext_is_seldom_taken_for_a_message() {
    let mut state = 1u64;
    let mut random = || {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (state >> 56) as u8
    };
    for (system, len) in
        [System::Eps, System::FiveGs].into_iter().flat_map(|system| [2, 3, 4, 6, 20].map(|len| (system, len)))
    {
        let taken =
            (0..50_000).filter(|_| is_exact(&std::array::from_fn::<_, 20, _>(|_| random())[..len], system)).count();
        assert!(taken < 150, "{taken} of 50,000 bodies of {len} octets in {system:?}");
    }
}
