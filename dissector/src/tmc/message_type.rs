//! The table of message types.

use std::fmt;

use super::FieldDef;
use super::layout::{self, EMPTY, Layout, UNKNOWN};
use crate::Direction::{self, Downlink, Uplink};

/// The message type octet. Unknown values survive.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct MessageType(pub u8);

#[allow(missing_docs)]
impl MessageType {
    pub const CLOSE_LOOP: Self = Self(0x80);
    pub const CLOSE_LOOP_COMPLETE: Self = Self(0x81);
    pub const OPEN_LOOP: Self = Self(0x82);
    pub const OPEN_LOOP_COMPLETE: Self = Self(0x83);
    pub const ACTIVATE_TEST_MODE: Self = Self(0x84);
    pub const ACTIVATE_TEST_MODE_COMPLETE: Self = Self(0x85);
    pub const DEACTIVATE_TEST_MODE: Self = Self(0x86);
    pub const DEACTIVATE_TEST_MODE_COMPLETE: Self = Self(0x87);
    pub const RESET_POSITIONING: Self = Self(0x88);
    pub const MBMS_COUNTER_REQUEST: Self = Self(0x89);
    pub const MBMS_COUNTER_RESPONSE: Self = Self(0x8a);
    pub const UPDATE_LOCATION: Self = Self(0x8b);
    pub const PROSE_COUNTER_REQUEST: Self = Self(0x8c);
    pub const PROSE_COUNTER_RESPONSE: Self = Self(0x8d);
    pub const SCPTM_COUNTER_REQUEST: Self = Self(0x8e);
    pub const SCPTM_COUNTER_RESPONSE: Self = Self(0x8f);
    pub const ACTIVATE_BEAMLOCK: Self = Self(0xa0);
    pub const ACTIVATE_BEAMLOCK_COMPLETE: Self = Self(0xa1);
    pub const DEACTIVATE_BEAMLOCK: Self = Self(0xa2);
    pub const DEACTIVATE_BEAMLOCK_COMPLETE: Self = Self(0xa3);
    pub const RSRPB_REQUEST: Self = Self(0xa4);
    pub const RSRPB_RESPONSE: Self = Self(0xa5);
    pub const NSSAI_DELETE_REQUEST: Self = Self(0xa6);
    pub const NSSAI_DELETE_RESPONSE: Self = Self(0xa7);
    pub const SET_UL_MESSAGE_REQUEST: Self = Self(0xac);
    pub const SET_UL_MESSAGE_RESPONSE: Self = Self(0xad);

    /// Every defined type, those of TS 36.509 and TS 38.509 first.
    pub fn all() -> impl Iterator<Item = Self> {
        TYPES.iter().map(|def| Self(def.0))
    }

    fn def(self) -> Option<&'static TypeDef> {
        TYPES.get(usize::from(ROWS[usize::from(self.0)]))
    }

    /// Its name in upper case, or `None` for an undefined type.
    pub fn name(self) -> Option<&'static str> {
        self.def().map(|def| def.1)
    }

    /// The way it must travel, or `None` for an undefined type.
    pub fn direction(self) -> Option<Direction> {
        self.def().map(|def| def.2)
    }

    /// The answer that it is owed. `None` for every TS 34.109 and TS 44.014 message.
    pub fn response(self) -> Option<Self> {
        let next = Self(self.0.checked_add(1)?);
        next.request().map(|_| next)
    }

    /// The request that it answers. `None` for every TS 34.109 and TS 44.014 message.
    pub fn request(self) -> Option<Self> {
        // Each uplink type of TS 36.509 and TS 38.509 directly follows its request.
        (self.0 >= Self::CLOSE_LOOP.0 && self.direction() == Some(Uplink)).then(|| Self(self.0 - 1))
    }

    /// The clause that defines it, such as `TS 36.509 6.1`.
    pub fn clause(self) -> &'static str {
        match (self.def(), self.0) {
            (Some(def), _) => def.3,
            (None, 0xa0..=0xbf) => "TS 38.509 6.1",
            (None, _) => "TS 36.509 6",
        }
    }

    /// The document that its range of values belongs to (TS 36.509 6 and TS 38.509 6.1, note 3).
    pub fn owner(self) -> Option<&'static str> {
        match self.0 {
            0x00..=0x2f => Some("TS 44.014"),
            0x40..=0x4f => Some("TS 34.109"),
            0x90..=0x93 => Some("TR 36.978"),
            0x80..=0x9f => Some("TS 36.509"),
            0xa0..=0xbf => Some("TS 38.509"),
            _ => None,
        }
    }

    /// The fields that its body can hold, in order.
    pub fn fields(self) -> Vec<&'static FieldDef> {
        let mut fields = Vec::new();
        layout::survey(self.layout(), 0, &mut |def, _| {
            if !fields.contains(&def) {
                fields.push(def);
            }
        });
        fields
    }

    /// Whether the layout of its body is known.
    pub fn has_layout(self) -> bool {
        !matches!(self.layout(), [layout::Element::Unknown])
    }

    pub(super) fn layout(self) -> Layout {
        self.def().map_or(UNKNOWN, |def| def.4)
    }
}

/// Its name, or its value and the owner of its range.
impl fmt::Display for MessageType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.name(), self.owner()) {
            (Some(name), _) => f.pad(name),
            (None, Some(owner)) => f.pad(&format!("type {:#04x} ({owner} range)", self.0)),
            (None, None) => f.pad(&format!("type {:#04x} (unassigned range)", self.0)),
        }
    }
}

/// Value, name, direction, clause and body.
struct TypeDef(u8, &'static str, Direction, &'static str, Layout);

static TYPES: &[TypeDef] = &[
    TypeDef(0x80, "CLOSE UE TEST LOOP", Downlink, "TS 36.509 6.1", layout::CLOSE_LOOP),
    TypeDef(0x81, "CLOSE UE TEST LOOP COMPLETE", Uplink, "TS 36.509 6.2", EMPTY),
    TypeDef(0x82, "OPEN UE TEST LOOP", Downlink, "TS 36.509 6.3", EMPTY),
    TypeDef(0x83, "OPEN UE TEST LOOP COMPLETE", Uplink, "TS 36.509 6.4", EMPTY),
    TypeDef(0x84, "ACTIVATE TEST MODE", Downlink, "TS 36.509 6.5", layout::ACTIVATE_TEST_MODE),
    TypeDef(0x85, "ACTIVATE TEST MODE COMPLETE", Uplink, "TS 36.509 6.6", EMPTY),
    TypeDef(0x86, "DEACTIVATE TEST MODE", Downlink, "TS 36.509 6.7", EMPTY),
    TypeDef(0x87, "DEACTIVATE TEST MODE COMPLETE", Uplink, "TS 36.509 6.8", EMPTY),
    TypeDef(0x88, "RESET UE POSITIONING STORED INFORMATION", Downlink, "TS 36.509 6.9", layout::RESET_POSITIONING),
    TypeDef(0x89, "UE TEST LOOP MODE C MBMS PACKET COUNTER REQUEST", Downlink, "TS 36.509 6.10", EMPTY),
    TypeDef(0x8a, "UE TEST LOOP MODE C MBMS PACKET COUNTER RESPONSE", Uplink, "TS 36.509 6.11", layout::MBMS_COUNTER),
    TypeDef(0x8b, "UPDATE UE LOCATION INFORMATION", Downlink, "TS 36.509 6.12", layout::LOCATION),
    TypeDef(0x8c, "UE TEST LOOP PROSE PACKET COUNTER REQUEST", Downlink, "TS 36.509 5.7", EMPTY),
    TypeDef(0x8d, "UE TEST LOOP PROSE PACKET COUNTER RESPONSE", Uplink, "TS 36.509 5.7", UNKNOWN),
    TypeDef(0x8e, "UE TEST LOOP MODE F SCPTM PACKET COUNTER REQUEST", Downlink, "TS 36.509 6", EMPTY),
    TypeDef(0x8f, "UE TEST LOOP MODE F SCPTM PACKET COUNTER RESPONSE", Uplink, "TS 36.509 6", UNKNOWN),
    TypeDef(0xa0, "ACTIVATE BEAMLOCK", Downlink, "TS 38.509 6.4.1", layout::ACTIVATE_BEAMLOCK),
    TypeDef(0xa1, "ACTIVATE BEAMLOCK COMPLETE", Uplink, "TS 38.509 6.4.2", EMPTY),
    TypeDef(0xa2, "DEACTIVATE BEAMLOCK", Downlink, "TS 38.509 6.4.3", EMPTY),
    TypeDef(0xa3, "DEACTIVATE BEAMLOCK COMPLETE", Uplink, "TS 38.509 6.4.4", EMPTY),
    TypeDef(0xa4, "SS-RSRPB REPORT REQUEST", Downlink, "TS 38.509 6.5.1", layout::RSRPB_REQUEST),
    TypeDef(0xa5, "SS-RSRPB REPORT RESPONSE", Uplink, "TS 38.509 6.5.2", layout::RSRPB_RESPONSE),
    TypeDef(0xa6, "NSSAI DELETE REQUEST", Downlink, "TS 38.509 6.7.1", layout::NSSAI_DELETE),
    TypeDef(0xa7, "NSSAI DELETE RESPONSE", Uplink, "TS 38.509 6.7", EMPTY),
    TypeDef(0xac, "SET UL MESSAGE REQUEST", Downlink, "TS 38.509 5.10", UNKNOWN),
    TypeDef(0xad, "SET UL MESSAGE RESPONSE", Uplink, "TS 38.509 5.10", UNKNOWN),
    TypeDef(0x40, "CLOSE UE TEST LOOP (UTRA)", Downlink, "TS 34.109 6.2", layout::UTRA_CLOSE_LOOP),
    TypeDef(0x41, "CLOSE UE TEST LOOP COMPLETE (UTRA)", Uplink, "TS 34.109 6", EMPTY),
    TypeDef(0x42, "OPEN UE TEST LOOP (UTRA)", Downlink, "TS 34.109 6", EMPTY),
    TypeDef(0x43, "OPEN UE TEST LOOP COMPLETE (UTRA)", Uplink, "TS 34.109 6", EMPTY),
    TypeDef(0x44, "ACTIVATE RB TEST MODE", Downlink, "TS 34.109 6", EMPTY),
    TypeDef(0x45, "ACTIVATE RB TEST MODE COMPLETE", Uplink, "TS 34.109 6", EMPTY),
    TypeDef(0x46, "DEACTIVATE RB TEST MODE", Downlink, "TS 34.109 6", EMPTY),
    TypeDef(0x47, "DEACTIVATE RB TEST MODE COMPLETE", Uplink, "TS 34.109 6", EMPTY),
    TypeDef(0x48, "RESET UE POSITIONING STORED INFORMATION (UTRA)", Downlink, "TS 34.109 6", layout::RESET_GNSS),
    TypeDef(0x49, "UE TEST LOOP MODE 3 RLC SDU COUNTER REQUEST", Downlink, "TS 34.109 6", EMPTY),
    TypeDef(0x4a, "UE TEST LOOP MODE 3 RLC SDU COUNTER RESPONSE", Uplink, "TS 34.109 6", layout::RLC_COUNTER),
    TypeDef(0x00, "CLOSE_TCH_LOOP_CMD", Downlink, "TS 44.014 8.1", layout::CLOSE_TCH_LOOP),
    TypeDef(0x01, "CLOSE_TCH_LOOP_ACK", Uplink, "TS 44.014 8.2", EMPTY),
    TypeDef(0x06, "OPEN_LOOP_CMD", Downlink, "TS 44.014 8.3", layout::OPEN_TCH_LOOP),
    TypeDef(0x0c, "ACT_EMMI_CMD", Downlink, "TS 44.014 8.8", EMPTY),
    TypeDef(0x0d, "ACT_EMMI_ACK", Uplink, "TS 44.014 8.9", EMPTY),
    TypeDef(0x10, "DEACT_EMMI", Downlink, "TS 44.014 8.10", EMPTY),
    TypeDef(0x14, "TEST_INTERFACE", Downlink, "TS 44.014 8.11", layout::TEST_INTERFACE),
    TypeDef(0x20, "CLOSE_MULTI-SLOT_LOOP_CMD", Downlink, "TS 44.014 8.4", layout::CLOSE_MULTISLOT),
    TypeDef(0x21, "CLOSE_MULTI-SLOT_LOOP_ACK", Uplink, "TS 44.014 8.5", layout::CLOSE_MULTISLOT_ACK),
    TypeDef(0x22, "OPEN_MULTI-SLOT_LOOP_CMD", Downlink, "TS 44.014 8.6", EMPTY),
    TypeDef(0x23, "OPEN_MULTI-SLOT_LOOP_ACK", Uplink, "TS 44.014 8.7", EMPTY),
    TypeDef(0x24, "GPRS_TEST_MODE_CMD", Downlink, "TS 44.014 8.13", layout::GPRS_TEST),
    TypeDef(0x25, "EGPRS_START_RADIO_BLOCK_LOOPBACK_CMD", Downlink, "TS 44.014 8.14", layout::EGPRS_LOOPBACK),
    TypeDef(0x26, "RESET MS POSITIONING STORED INFORMATION", Downlink, "TS 44.014 8.15", layout::RESET_GNSS),
];

/// Each value's row in `TYPES`, or a number past its end.
static ROWS: [u8; 256] = {
    let mut rows = [u8::MAX; 256];
    let mut row = 0;
    while row < TYPES.len() {
        rows[TYPES[row].0 as usize] = row as u8;
        row += 1;
    }
    rows
};
