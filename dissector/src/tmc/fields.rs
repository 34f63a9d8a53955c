//! The field table. Each field is a `static`, named as its key.

use super::{Coding, FieldDef, ValueName};

macro_rules! fields {
    ($($id:ident $name:literal $label:literal $bits:literal $(.$with:ident($($argument:expr),*))*;)*) => {
        $(
            #[doc = concat!($label, ".")]
            pub static $id: FieldDef = FieldDef::new($name, $label, $bits)$(.$with($($argument),*))*;
        )*

        /// Every field.
        pub static ALL: &[&FieldDef] = &[$(&$id),*];
    };
}

fields! {
    SKIP_INDICATOR "skip_indicator" "Skip indicator" 4;
    PROTOCOL_DISCRIMINATOR "protocol_discriminator" "Protocol discriminator" 4;
    TYPE "type" "Message type" 8 .coding(Coding::MessageType);

    // TS 36.509 6.1 and TS 38.509 6.3.1
    LOOP_MODE "loop_mode" "UE test loop mode" 8 .names(LOOP_MODES).brief("mode");
    LB_SETUP_LENGTH "lb_setup_length" "Length of the LB setup list" 8 .unit("octets").list("lb_setup");
    UPLINK_SDU_SIZE "uplink_sdu_size" "Uplink PDCP SDU size" 16 .unit("bits").range(0, 12160).list("lb_setup").brief("");
    DRB_RAT "drb_rat" "RAT of the bearer" 1 .names(RATS).list("lb_setup").brief("on");
    DRB "drb" "DRB identity" 5 .coding(Coding::MinusOne).list("lb_setup").brief("DRB");
    IP_PDU_DELAY "ip_pdu_delay" "IP PDU delay" 8 .unit("s").brief("delay");
    MBSFN_AREA "mbsfn_area" "MBSFN area identity" 8 .brief("area");
    MCH "mch" "MCH identity" 4 .range(0, 14).brief("MCH");
    MTCH_LCID "mtch_lcid" "Logical channel identity" 5 .range(0, 28).brief("LCID");

    // The set-up of loop modes D to H
    DISCOVERY_LENGTH "discovery_length" "Length of the mode D setup" 16 .unit("octets").list("monitor_list").unconfirmed();
    DISCOVERY "discovery" "Discovery" 1 .names(DISCOVERY_ROLES).unconfirmed().brief("");
    PROSE_APP_CODE "prose_app_code" "ProSe App Code, 9 low bits" 16
        .coding(Coding::LowOctetFirst(0x1ff)).list("monitor_list").unconfirmed();
    COMMUNICATION_LENGTH "communication_length" "Length of the mode E setup" 8 .unit("octets").list("groups").unconfirmed();
    COMMUNICATION_OPTIONS "communication_options" "Further mode E options" 7 .unconfirmed();
    COMMUNICATION "communication" "Communication" 1 .names(COMMUNICATION_ROLES).unconfirmed().brief("");
    GROUP_DESTINATION_ID "group_destination_id" "Group destination ID" 8 .list("groups").unconfirmed();
    SC_MTCH_ID "sc_mtch_id" "SC-MTCH ID" 16 .coding(Coding::LowOctetFirst(0xffff)).unconfirmed().brief("SC-MTCH");
    UPLINK_RETURN "uplink_return" "Uplink return path" 1 .names(RETURN_PATHS).unconfirmed().brief("via");
    REPETITIONS "repetitions" "Repetitions" 7 .unconfirmed().brief("repetitions");
    UPLINK_DATA_DELAY "uplink_data_delay" "Uplink data delay" 8 .unit("s").unconfirmed().brief("delay");

    // TS 36.509 6.9, 6.11 and 6.12
    POSITIONING_TECHNOLOGY "positioning_technology" "UE positioning technology" 8 .names(TECHNOLOGIES).brief("");
    MBMS_PACKET_COUNTER "mbms_packet_counter" "MBMS packet counter" 32 .unit("packets").brief("");
    LATITUDE "latitude" "Latitude" 24 .coding(Coding::Latitude).unit("°").brief("");
    LONGITUDE "longitude" "Longitude" 24 .coding(Coding::Longitude).unit("°").brief("");
    ALTITUDE "altitude" "Altitude" 16 .coding(Coding::Altitude).unit("m").brief("altitude");
    BEARING "bearing" "Bearing" 9 .unit("°").range(0, 359).brief("bearing");
    HORIZONTAL_SPEED "horizontal_speed" "Horizontal speed" 11 .unit("km/h").brief("");
    GNSS_TOD "gnss_tod" "GNSS time of day" 22 .unit("ms").range(0, 3_599_999);

    // TS 38.509 6.4 to 6.7
    BEAMLOCK "beamlock" "UE beamlock test function" 2 .names(BEAMLOCKS).brief("");
    MEAS_OBJECT_ID "meas_object_id" "MeasObjectId" 8 .range(1, 64).brief("measObjectId");
    SSB_ID "ssb_id" "SSB ID" 6 .brief("SSB");
    RSRPB_BRANCH0 "rsrpb_branch0" "SS-RSRPB of branch 0" 8 .coding(Coding::Rsrp).unit("dBm").range(0, 126).brief("");
    RSRPB_BRANCH1 "rsrpb_branch1" "SS-RSRPB of branch 1" 8 .coding(Coding::Rsrp).unit("dBm").range(0, 126).brief("");
    NSSAI_TYPE "nssai_type" "Delete NSSAI type" 2 .names(NSSAI_TYPES).brief("");
    PLMN "plmn" "PLMN" 24 .coding(Coding::Plmn).brief("PLMN");
    ACCESS_TYPE "access_type" "Access type" 2 .names(ACCESS_TYPES).brief("access");

    // TS 34.109 6
    UTRA_LOOP_MODE "utra_loop_mode" "UE test loop mode (UTRA)" 2 .names(UTRA_LOOP_MODES).unconfirmed().brief("mode");
    RB_SETUP_LENGTH "rb_setup_length" "Length of the RB setup list" 8 .unit("octets").list("rb_setup").unconfirmed();
    UPLINK_RLC_SDU_SIZE "uplink_rlc_sdu_size" "Uplink RLC SDU size" 16 .unit("bits").list("rb_setup").unconfirmed().brief("");
    RADIO_BEARER "radio_bearer" "Radio bearer" 5 .list("rb_setup").unconfirmed().brief("on RB");
    MBMS_SHORT_ID "mbms_short_id" "MBMS short transmission identity" 5 .coding(Coding::MinusOne).unconfirmed().brief("identity");
    GNSS_TECHNOLOGY "gnss_technology" "Positioning technology (UTRA, GSM)" 8 .names(GNSS_TECHNOLOGIES).unconfirmed().brief("");
    RLC_SDU_COUNTER "rlc_sdu_counter" "RLC SDU counter" 32 .unit("SDUs").unconfirmed().brief("");

    // TS 44.014 8
    TCH_LOOP "tch_loop" "TCH loop" 5 .names(TCH_LOOPS).unconfirmed().brief("loop");
    SUB_CHANNEL "sub_channel" "Sub-channel" 1 .unconfirmed().brief("sub-channel");
    ACKNOWLEDGE "acknowledge" "Acknowledge element" 8 .unconfirmed();
    TESTED_DEVICE "tested_device" "Tested device" 8 .names(TESTED_DEVICES).unconfirmed().brief("");
    TIMESLOT "timeslot" "Timeslot" 3 .unconfirmed().brief("timeslot");
    LOOP_MECHANISM "loop_mechanism" "Loop mechanism" 3 .coding(Coding::MinusOne).unconfirmed().brief("mechanism");
    MULTISLOT_LOOP "multislot_loop" "Multi-slot loop" 2 .names(MULTISLOT_LOOPS).unconfirmed().brief("loop");
    MULTISLOT_RESULT "multislot_result" "Multi-slot loop result" 1 .names(MULTISLOT_RESULTS).unconfirmed().brief("");
    PDU_DESCRIPTION_FLAG "pdu_description_flag" "PDU description flag" 1 .unconfirmed();
    PDU_COUNT "pdu_count" "Number of PDUs, 0 for no limit" 12 .unconfirmed().brief("PDUs");
    TIMESLOT_OFFSET "timeslot_offset" "Downlink timeslot offset" 3 .unconfirmed().brief("offset");
    GPRS_TEST_MODE "gprs_test_mode" "GPRS test mode" 1 .names(GPRS_TEST_MODES).unconfirmed().brief("");
    EGPRS_MODULATION "egprs_modulation" "Uplink modulation" 1 .names(MODULATIONS).unconfirmed().brief("");

    // What lies between and after the fields
    RESERVED "reserved" "Reserved" 0 .coding(Coding::Padding);
    SPARE "spare" "Spare" 0 .coding(Coding::Padding).unconfirmed();
    UNDECODED "undecoded" "Undecoded octets" 0 .coding(Coding::Octets).brief("octets");
    TRAILING "trailing" "Trailing octets" 0 .coding(Coding::Octets).brief("trailing");
}

const fn name(raw: u32, name: &'static str) -> ValueName {
    ValueName::new(raw, name, "")
}

const LOOP_MODES: &[ValueName] = &[
    ValueName::new(0, "A", "PDCP SDU loopback"),
    ValueName::new(1, "B", "IP PDU loopback"),
    ValueName::new(2, "C", "MBMS packet counting"),
    ValueName::new(3, "D", "ProSe direct discovery").later(),
    ValueName::new(4, "E", "sidelink communication").later(),
    ValueName::new(5, "F", "SC-PTM packet counting").later(),
    ValueName::new(6, "G", "control plane data through EMM").later(),
    ValueName::new(7, "H", "control plane data through SMS").later(),
];
const RATS: &[ValueName] = &[name(0, "E-UTRA"), name(1, "NR")];
const DISCOVERY_ROLES: &[ValueName] = &[name(0, "monitor"), name(1, "announce")];
const COMMUNICATION_ROLES: &[ValueName] = &[name(0, "receive"), name(1, "transmit")];
const RETURN_PATHS: &[ValueName] =
    &[ValueName::new(0, "NAS", "EMM in mode G, SMR in mode H"), ValueName::new(1, "SRB", "SRB2, or SRB1bis in NB-IoT")];
const TECHNOLOGIES: &[ValueName] = &[
    name(0, "AGNSS"),
    name(1, "OTDOA"),
    name(2, "MBS").later(),
    name(3, "WLAN").later(),
    name(4, "Bluetooth").later(),
    name(5, "Sensor").later(),
];
const BEAMLOCKS: &[ValueName] = &[
    ValueName::new(1, "Tx", "transmit beam only"),
    ValueName::new(2, "Rx", "receive beam only"),
    ValueName::new(3, "TxRx", "both beams"),
];
const NSSAI_TYPES: &[ValueName] = &[name(0, "default-configured"), name(1, "configured"), name(2, "allowed")];
const ACCESS_TYPES: &[ValueName] = &[name(0, "3GPP"), name(1, "non-3GPP"), name(2, "both")];
const UTRA_LOOP_MODES: &[ValueName] = &[name(0, "1"), name(1, "2"), name(2, "3")];
const GNSS_TECHNOLOGIES: &[ValueName] = &[name(0, "AGPS"), name(1, "AGNSS")];
const TCH_LOOPS: &[ValueName] = &[
    name(0, "A"),
    name(1, "B"),
    name(2, "C").through(3),
    name(4, "D").through(7),
    name(8, "E").through(11),
    name(12, "F").through(15),
    name(28, "I").through(31),
];
const TESTED_DEVICES: &[ValueName] =
    &[name(0, "normal"), name(1, "speech-decoder"), name(2, "speech-encoder"), name(3, "acoustic")];
const MULTISLOT_LOOPS: &[ValueName] = &[name(0, "G"), name(1, "H")];
const MULTISLOT_RESULTS: &[ValueName] = &[name(0, "closed"), name(1, "error")];
const GPRS_TEST_MODES: &[ValueName] = &[name(0, "pseudorandom"), name(1, "loopback")];
const MODULATIONS: &[ValueName] = &[name(0, "as-received"), name(1, "GMSK")];
