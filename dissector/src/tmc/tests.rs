//! The expected values are worked out from the bit tables of TS 36.509 6 and TS 38.509 6.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::*;
use crate::{Direction, System};

/// The body's values as `key=value`, without padding.
fn values(text: &str) -> String {
    let octets = hex::decode(text.replace(' ', "")).unwrap();
    let message = Message::decode(&octets).unwrap();
    let mut values = Vec::new();
    let shortfall = message.read(|field| {
        if !matches!(field.def.coding, Coding::Padding) {
            values.push(format!("{}={}", field.def.name, field.value()));
        }
    });
    assert_eq!(shortfall, None, "{text}");
    values.join(" ")
}

fn line(text: &str) -> String {
    Message::decode(&hex::decode(text.replace(' ', "")).unwrap()).unwrap().to_string()
}

#[test]
fn reads_the_loop_setups() {
    assert_eq!(
        values("0f80 00 06 2f80 3f 0008 c0"),
        "loop_mode=A lb_setup_length=6 uplink_sdu_size=12160 drb_rat=NR drb=32 uplink_sdu_size=8 drb_rat=E-UTRA drb=1"
    );
    assert_eq!(values("0f80 01 ff"), "loop_mode=B ip_pdu_delay=255");
    assert_eq!(values("0f80 02 81 fe fc"), "loop_mode=C mbsfn_area=129 mch=14 mtch_lcid=28");
    assert_eq!(values("0f80 03 0003 01 02ff"), "loop_mode=D discovery_length=3 discovery=announce prose_app_code=258");
    assert_eq!(
        values("0f80 04 02 01 07"),
        "loop_mode=E communication_length=2 communication_options=0 communication=transmit group_destination_id=7"
    );
    assert_eq!(values("0f80 05 0102"), "loop_mode=F sc_mtch_id=513");
    assert_eq!(values("0f80 06 83 09"), "loop_mode=G uplink_return=SRB repetitions=3 uplink_data_delay=9");
    assert_eq!(values("0f80 07 7f 00"), "loop_mode=H uplink_return=NAS repetitions=127 uplink_data_delay=0");
}

#[test]
fn reads_a_location_in_each_hemisphere() {
    assert_eq!(
        values("0f8b 400000 400000 0064 b3fff0 36ee7f"),
        "latitude=45 longitude=90 altitude=100 bearing=359 horizontal_speed=2047 gnss_tod=3599999"
    );
    assert_eq!(
        values("0f8b c00000 800000 8064 00801f c00001"),
        "latitude=-45 longitude=-180 altitude=-100 bearing=1 horizontal_speed=1 gnss_tod=1"
    );
}

#[test]
fn reads_the_5gs_messages() {
    assert_eq!(["0fa001", "0fa002", "0fa0ff"].map(values), ["beamlock=Tx", "beamlock=Rx", "beamlock=TxRx"]);
    assert_eq!(values("0fa440"), "meas_object_id=64");
    assert_eq!(values("0fa5 ff 01 7d"), "ssb_id=63 rsrpb_branch0=-156 rsrpb_branch1=-32");
    assert_eq!(line("0fa5 00 00 7e"), "SS-RSRPB REPORT RESPONSE (SSB 0, below -156 dBm, -31 dBm or more)");
    assert_eq!(values("0fa600"), "nssai_type=default-configured");
    assert_eq!(values("0fa601 000000"), "nssai_type=configured plmn=all");
    assert_eq!(values("0fa601 21f354"), "nssai_type=configured plmn=123-45");
    assert_eq!(values("0fa602 216354 01"), "nssai_type=allowed plmn=123-456 access_type=non-3GPP");
}

#[test]
fn reads_the_utra_and_gsm_messages() {
    assert_eq!(
        values("0f40 00 03 0140 05"),
        "utra_loop_mode=1 rb_setup_length=3 uplink_rlc_sdu_size=320 radio_bearer=5"
    );
    assert_eq!(values("0f40 02 1f"), "utra_loop_mode=3 mbms_short_id=32");
    assert_eq!(values("0f4a 01020304"), "rlc_sdu_counter=16909060");
    assert_eq!(values("0f00 07"), "tch_loop=C sub_channel=1");
    assert_eq!(["0f06", "0f0681"].map(values), ["", "acknowledge=129"]);
    assert_eq!(values("0f20 a1"), "timeslot=5 loop_mechanism=1 multislot_loop=H");
    assert_eq!(values("0f21 13"), "multislot_loop=H loop_mechanism=2 multislot_result=error");
    assert_eq!(
        values("0f24 8123 07"),
        "pdu_description_flag=1 pdu_count=291 timeslot_offset=3 gprs_test_mode=loopback"
    );
}

#[test]
fn keeps_what_it_does_not_know() {
    assert_eq!(values("0f80 08 aabb"), "loop_mode=8 undecoded=aabb");
    assert_eq!(values("0f8f 00000001"), "undecoded=00000001");
    assert_eq!(values("0f85 aa"), "trailing=aa");
    assert_eq!(line("0fa8 02"), "type 0xa8 (TS 38.509 range) (octets 02)");
    assert_eq!(Message::decode(&[0x07, 0x41]), None);
    assert_eq!(Message::decode(&[]), None);

    let mode_c = Message::decode(&[0x0f, 0x80, 2, 1, 2, 3]).unwrap();
    assert_eq!(mode_c.within(Some(System::Eps)).raw(&fields::MCH), Some(2));
    assert_eq!(mode_c.within(Some(System::FiveGs)).raw(&fields::MCH), None);
}

#[test]
fn says_where_a_message_falls_short() {
    let shortfall = |octets: &[u8]| Message::decode(octets).unwrap().read(|_| {});
    assert_eq!(shortfall(&[0x0f]), Some(Shortfall::Field(&fields::TYPE)));
    assert_eq!(shortfall(&[0x0f, 0x80, 2, 1]), Some(Shortfall::Field(&fields::MCH)));
    assert_eq!(
        shortfall(&[0x0f, 0x80, 0, 6, 0, 8, 0]),
        Some(Shortfall::Length { def: &fields::LB_SETUP_LENGTH, promised: 6, present: 3 })
    );
}

#[test]
fn pairs_each_request_with_its_answer() {
    let requests: Vec<_> = MessageType::all().filter(|each| each.response().is_some()).map(|each| each.0).collect();
    assert_eq!(requests, [0x80, 0x82, 0x84, 0x86, 0x89, 0x8c, 0x8e, 0xa0, 0xa2, 0xa4, 0xa6, 0xac]);
    assert!(requests.iter().all(|&request| MessageType(request).direction() == Some(Direction::Downlink)));
}

#[test]
fn masks_follow_the_bit_tables() {
    let masks = [&fields::DRB_RAT, &fields::BEARING, &fields::HORIZONTAL_SPEED, &fields::GNSS_TOD].map(FieldDef::mask);
    assert_eq!(masks, [0x20, 0xff80, 0x7ff0, 0x3f_ffff].map(Some));
    assert_eq!(fields::MULTISLOT_LOOP.mask(), None);
}

#[test]
fn refuses_values_that_make_no_message() {
    let beamlock = |values: &[_]| encode(MessageType::ACTIVATE_BEAMLOCK, values);
    assert_eq!(beamlock(&[]), Err(EncodeError::Missing("beamlock")));
    assert_eq!(beamlock(&[(&fields::BEAMLOCK, 4)]), Err(EncodeError::TooWide("beamlock")));
    assert_eq!(beamlock(&[(&fields::BEAMLOCK, 1), (&fields::DRB, 0)]), Err(EncodeError::Unexpected("drb")));
}

/// A defined type and a body. Small octets make modes and lengths that fit.
fn any_message() -> impl Strategy<Value = Vec<u8>> {
    let types: Vec<_> = MessageType::all().flat_map(|each| vec![each.0; 1 + each.fields().len()]).collect();
    let body = prop::collection::vec(prop_oneof![0..8_u8, any::<u8>()], 0..24);
    (prop::sample::select(types), body).prop_map(|(message_type, body)| [vec![0x0f, message_type], body].concat())
}

proptest! {
    #![proptest_config(Config { cases: 4000, rng_seed: RngSeed::Fixed(509), failure_persistence: None, ..Config::default() })]

    #[test]
    fn fields_follow_each_other_and_cover_a_whole_message(octets in any_message(), in_5gs: bool) {
        let message = Message::decode(&octets).unwrap().within(in_5gs.then_some(System::FiveGs));
        let mut fields: Vec<_> = message.header().collect();
        let shortfall = message.read(|field| fields.push(field));
        let mut next = 0;
        for field in fields {
            prop_assert!(field.bit_offset == next || shortfall.is_some() && field.bit_offset > next);
            prop_assert!(field.line().to_string().contains(field.def.label));
            next = field.bit_offset + field.bit_len;
        }
        prop_assert!(next == octets.len() * 8 || shortfall.is_some());
        prop_assert_eq!(message.to_string().ends_with("cut short)"), shortfall.is_some());
    }

    #[test]
    fn what_is_decoded_encodes_to_the_same_message(octets in any_message()) {
        let Some(exact) = (2..=octets.len()).filter_map(|len| Message::decode(&octets[..len])).find(Message::is_exact) else {
            return Ok(());
        };
        let (mut values, mut unpadded) = (Vec::new(), exact.octets().to_vec());
        exact.visit_fields(|field| match field.def.coding {
            Coding::Padding => {
                (field.bit_offset..field.bit_offset + field.bit_len).for_each(|bit| unpadded[bit / 8] &= !(0x80 >> (bit % 8)));
            }
            _ if field.def.list.is_some() && field.entry.is_none() => {}
            _ => values.push((field.def, field.raw)),
        });
        prop_assert_eq!(encode(MessageType(octets[1]), &values), Ok(unpadded));
    }

    #[test]
    fn the_quick_reading_of_the_mode_a_list_agrees(length: u8, list in prop::collection::vec(any::<u8>(), 0..30)) {
        let octets = [vec![0x0f, 0x80, 0, length % 32], list].concat();
        let message = Message::decode(&octets).unwrap();
        let mut raws = Vec::new();
        message.visit_fields(|field| raws.extend(field.entry.filter(|_| field.def != &fields::RESERVED).map(|_| field.raw)));
        let quick = message.lb_setups().flat_map(|setup| [setup.uplink_sdu_bits.into(), setup.nr.into(), u32::from(setup.drb) - 1]);
        prop_assert_eq!(raws, quick.collect::<Vec<_>>());
    }
}
