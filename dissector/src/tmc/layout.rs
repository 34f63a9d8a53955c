//! The order of the fields in each message body. The decoder and the encoder both follow it.

use Element::{Choice, Eutra, Field, List, Measured, Optional, Reserved, Spare, Unknown};

use super::FieldDef;
use super::fields::*;

pub(super) type Layout = &'static [Element];

pub(super) enum Element {
    Field(&'static FieldDef),
    /// A field that the message may end before.
    Optional(&'static FieldDef),
    /// This many bits that a specification reserves.
    Reserved(u8),
    /// This many unused bits of an unconfirmed layout.
    Spare(u8),
    /// A field, then the layout at the index of its value, or else the last one.
    Choice(&'static FieldDef, &'static [Layout]),
    /// A length in octets, then that much of the layout.
    Measured(&'static FieldDef, Layout),
    /// Entries of this many octets, to the end.
    List(usize, Layout),
    /// A layout that holds for E-UTRA. Its NR counterpart is not known.
    Eutra(Layout),
    /// Octets to the end, whose layout is not known.
    Unknown,
}

pub(super) static HEADER: Layout = &[Field(&SKIP_INDICATOR), Field(&PROTOCOL_DISCRIMINATOR), Field(&TYPE)];
pub(super) static EMPTY: Layout = &[];
pub(super) static UNKNOWN: Layout = &[Unknown];

// TS 36.509 6.1, with Q5 of TS 38.509 6.3.1
pub(super) static CLOSE_LOOP: Layout = &[Choice(
    &LOOP_MODE,
    &[MODE_A, MODE_B, &[Eutra(MODE_C)], MODE_D, &[Eutra(MODE_E)], MODE_F, MODE_GH, MODE_GH, UNKNOWN],
)];
static MODE_A: Layout =
    &[Measured(&LB_SETUP_LENGTH, &[List(3, &[Field(&UPLINK_SDU_SIZE), Reserved(2), Field(&DRB_RAT), Field(&DRB)])])];
static MODE_B: Layout = &[Field(&IP_PDU_DELAY)];
static MODE_C: Layout = &[Field(&MBSFN_AREA), Reserved(4), Field(&MCH), Reserved(3), Field(&MTCH_LCID)];
static MODE_D: Layout =
    &[Measured(&DISCOVERY_LENGTH, &[Spare(7), Field(&DISCOVERY), List(2, &[Field(&PROSE_APP_CODE)])])];
// The entries are known only for ProSe, which sets no further option.
static MODE_E: Layout = &[Measured(
    &COMMUNICATION_LENGTH,
    &[Choice(
        &COMMUNICATION_OPTIONS,
        &[&[Field(&COMMUNICATION), List(1, &[Field(&GROUP_DESTINATION_ID)])], &[Field(&COMMUNICATION), Unknown]],
    )],
)];
static MODE_F: Layout = &[Field(&SC_MTCH_ID)];
static MODE_GH: Layout = &[Field(&UPLINK_RETURN), Field(&REPETITIONS), Field(&UPLINK_DATA_DELAY)];

// TS 36.509 6.5, 6.9, 6.11 and 6.12
pub(super) static ACTIVATE_TEST_MODE: Layout = &[Field(&LOOP_MODE)];
pub(super) static RESET_POSITIONING: Layout = &[Field(&POSITIONING_TECHNOLOGY)];
pub(super) static MBMS_COUNTER: Layout = &[Field(&MBMS_PACKET_COUNTER)];
pub(super) static LOCATION: Layout = &[
    Field(&LATITUDE),
    Field(&LONGITUDE),
    Field(&ALTITUDE),
    Field(&BEARING),
    Field(&HORIZONTAL_SPEED),
    Reserved(4),
    Reserved(2),
    Field(&GNSS_TOD),
];

// TS 38.509 6.4.1, 6.5.1, 6.5.2 and 6.7.1
pub(super) static ACTIVATE_BEAMLOCK: Layout = &[Reserved(6), Field(&BEAMLOCK)];
pub(super) static RSRPB_REQUEST: Layout = &[Field(&MEAS_OBJECT_ID)];
pub(super) static RSRPB_RESPONSE: Layout = &[Reserved(2), Field(&SSB_ID), Field(&RSRPB_BRANCH0), Field(&RSRPB_BRANCH1)];
pub(super) static NSSAI_DELETE: Layout = &[
    Reserved(6),
    Choice(&NSSAI_TYPE, &[EMPTY, &[Field(&PLMN)], &[Field(&PLMN), Reserved(6), Field(&ACCESS_TYPE)], UNKNOWN]),
];

// TS 34.109 6
pub(super) static UTRA_CLOSE_LOOP: Layout =
    &[Spare(6), Choice(&UTRA_LOOP_MODE, &[UTRA_MODE_1, EMPTY, &[Spare(3), Field(&MBMS_SHORT_ID)], UNKNOWN])];
static UTRA_MODE_1: Layout =
    &[Measured(&RB_SETUP_LENGTH, &[List(3, &[Field(&UPLINK_RLC_SDU_SIZE), Spare(3), Field(&RADIO_BEARER)])])];
pub(super) static RESET_GNSS: Layout = &[Field(&GNSS_TECHNOLOGY)];
pub(super) static RLC_COUNTER: Layout = &[Field(&RLC_SDU_COUNTER)];

// TS 44.014 8
pub(super) static CLOSE_TCH_LOOP: Layout = &[Spare(2), Field(&TCH_LOOP), Field(&SUB_CHANNEL)];
pub(super) static OPEN_TCH_LOOP: Layout = &[Optional(&ACKNOWLEDGE)];
pub(super) static TEST_INTERFACE: Layout = &[Field(&TESTED_DEVICE)];
pub(super) static CLOSE_MULTISLOT: Layout = &[Field(&TIMESLOT), Field(&LOOP_MECHANISM), Field(&MULTISLOT_LOOP)];
pub(super) static CLOSE_MULTISLOT_ACK: Layout =
    &[Spare(2), Field(&MULTISLOT_LOOP), Field(&LOOP_MECHANISM), Field(&MULTISLOT_RESULT)];
pub(super) static GPRS_TEST: Layout = &[
    Field(&PDU_DESCRIPTION_FLAG),
    Spare(3),
    Field(&PDU_COUNT),
    Spare(4),
    Field(&TIMESLOT_OFFSET),
    Field(&GPRS_TEST_MODE),
];
pub(super) static EGPRS_LOOPBACK: Layout = &[Spare(4), Field(&TIMESLOT_OFFSET), Field(&EGPRS_MODULATION)];

/// The layout that a [`Element::Choice`] takes for this value.
pub(super) fn branch(branches: &[Layout], raw: u32) -> Layout {
    branches.get(raw as usize).or(branches.last()).copied().unwrap_or(EMPTY)
}

/// Calls `visit` with each field that the layout can hold, and the bits before it in its first octet.
/// Returns the same for what follows the layout.
pub(super) fn survey(layout: Layout, mut bit: u8, visit: &mut impl FnMut(&'static FieldDef, u8)) -> u8 {
    for element in layout {
        if let Field(def) | Optional(def) | Choice(def, _) | Measured(def, _) = element {
            visit(def, bit);
            bit = (bit + def.bits) % 8;
        }
        bit = match element {
            Reserved(bits) | Spare(bits) => (bit + bits) % 8,
            Choice(_, branches) => branches.iter().fold(bit, |_, branch| survey(branch, bit, visit)),
            Measured(_, inner) | List(_, inner) | Eutra(inner) => survey(inner, bit, visit),
            Field(_) | Optional(_) | Unknown => bit,
        };
    }
    bit
}
