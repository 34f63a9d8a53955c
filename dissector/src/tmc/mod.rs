//! The messages of protocol discriminator 1111: decoding, encoding and the field table.

use std::fmt;

use crate::Direction;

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

    /// Its name in upper case, or `None` for an undefined type.
    pub fn name(self) -> Option<&'static str> {
        todo!()
    }

    /// The way it must travel, or `None` for an undefined type.
    pub fn direction(self) -> Option<Direction> {
        todo!()
    }

    /// The answer that it is owed. `None` for every TS 34.109 and TS 44.014 message.
    pub fn response(self) -> Option<Self> {
        todo!()
    }

    /// The request that it answers. `None` for every TS 34.109 and TS 44.014 message.
    pub fn request(self) -> Option<Self> {
        todo!()
    }

    /// The clause that defines it, such as `TS 36.509 6.1`.
    pub fn clause(self) -> &'static str {
        todo!()
    }
}

/// Its name, or its value and the owner of its range.
impl fmt::Display for MessageType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        todo!()
    }
}

/// The UE test loop mode octet. Unknown values survive. It displays as its letter.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct LoopMode(pub u8);

#[allow(missing_docs)]
impl LoopMode {
    pub const A: Self = Self(0);
    pub const B: Self = Self(1);
    pub const C: Self = Self(2);
    pub const D: Self = Self(3);
    pub const E: Self = Self(4);
    pub const F: Self = Self(5);
    pub const G: Self = Self(6);
    pub const H: Self = Self(7);
}

impl fmt::Display for LoopMode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        todo!()
    }
}

/// One entry of the mode A list.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LbSetup {
    /// The uplink PDCP SDU size in bits.
    pub uplink_sdu_bits: u16,
    /// The DRB identity, 1 to 32.
    pub drb: u8,
    /// Q5: whether it is an NR bearer.
    pub nr: bool,
}

/// The description of one field: the single source of its parsing, range, text and Wireshark field.
#[derive(Debug)]
pub struct FieldDef {
    /// Its key in JSON and plans, and its Wireshark name after `tmc.`.
    pub name: &'static str,
    /// Its name for people.
    pub label: &'static str,
}

/// The field table. Each is a `static`, named as its key.
pub mod fields {
    use super::FieldDef;
    macro_rules! defs { ($($id:ident $name:literal)*) => { $(#[allow(missing_docs)] pub static $id: FieldDef = FieldDef { name: $name, label: $name };)* } }
    defs!(LOOP_MODE "loop_mode" IP_PDU_DELAY "ip_pdu_delay" MTCH_LCID "mtch_lcid" MBMS_PACKET_COUNTER "mbms_packet_counter"
          BEAMLOCK "beamlock" MEAS_OBJECT_ID "meas_object_id" SSB_ID "ssb_id" RSRPB_BRANCH0 "rsrpb_branch0" RSRPB_BRANCH1 "rsrpb_branch1");
}

/// One decoded field.
#[derive(Clone, Copy, Debug)]
pub struct Field<'a> {
    /// What it is.
    pub def: &'static FieldDef,
    /// Its first bit, counted from the top bit of the message's first octet.
    pub bit_offset: usize,
    /// Its width.
    pub bit_len: usize,
    /// Its bits as a number, or 0 for a string of octets.
    pub raw: u32,
    /// The octets that it lies in.
    pub octets: &'a [u8],
    /// The list entry that it belongs to, from 0.
    pub entry: Option<usize>,
}

/// A field's value in the units that people read.
#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    /// A count, an identity, or a quantity in the field's unit.
    Integer(i64),
    /// Degrees.
    Real(f64),
    /// A value's short name, a PLMN, or octets in hex.
    Text(String),
}

impl Field<'_> {
    /// Its value for JSON and plans.
    pub fn value(&self) -> Value {
        todo!()
    }
}

/// Its value with unit or meaning.
impl fmt::Display for Field<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        todo!()
    }
}

/// A test mode control message. Nothing in it is judged, and nothing is allocated.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Message<'a> {
    octets: &'a [u8],
}

impl<'a> Message<'a> {
    /// Gives `None` where the protocol discriminator is not 1111.
    pub fn decode(octets: &'a [u8]) -> Option<Self> {
        (octets.first()? & 0xf == 0xf).then_some(Self { octets })
    }

    /// The whole message.
    pub fn octets(&self) -> &'a [u8] {
        self.octets
    }

    /// The skip indicator.
    pub fn skip_indicator(&self) -> u8 {
        self.octets[0] >> 4
    }

    /// `None` where the message ends before its type.
    pub fn message_type(&self) -> Option<MessageType> {
        self.octets.get(1).copied().map(MessageType)
    }

    /// Calls `visit` with each field after the type octet, reserved bits and trailing octets included.
    pub fn visit_fields(&self, visit: impl FnMut(Field<'a>)) {
        todo!()
    }

    /// The raw value of the first such field.
    pub fn raw(&self, def: &FieldDef) -> Option<u32> {
        todo!()
    }

    /// The whole entries of a mode A list.
    pub fn lb_setups(&self) -> impl Iterator<Item = LbSetup> + 'a {
        std::iter::empty()
    }

    /// Whether it has skip indicator 0, a defined type, and exactly that type's length.
    pub fn is_exact(&self) -> bool {
        todo!()
    }
}

/// One line: its name and main values.
impl fmt::Display for Message<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        todo!()
    }
}
