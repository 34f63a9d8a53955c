//! The context that stands before a PDU in Wireshark's MAC, RLC and PDCP framings.

use super::mac;
use super::pdcp::Format;
use super::rlc::Mode;
use super::rrc::RadioBearer;
use crate::transport::Layer2;
use crate::{Direction, Rat};

const PAYLOAD_TAG: u8 = 1;

/// What a record's PDU belongs to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Path {
    /// MAC: one UE's shared channel.
    Shared,
    /// MAC: the multicast channel.
    Multicast,
    Common,
    Broadcast,
    Bearer(RadioBearer),
    /// RLC: the MTCH with this logical channel identity.
    Mtch(u8),
    /// MAC: a shared channel's PDU whose CRC failed.
    FailedCrc,
    /// Paging, random access, or an event with no PDU.
    Irrelevant,
}

#[derive(Clone, Copy)]
pub(super) struct Framed<'a> {
    pub rat: Rat,
    pub direction: Direction,
    pub rnti: Option<u16>,
    /// MAC: `rnti` is the one of semi-persistent scheduling.
    pub is_sps: bool,
    /// MAC: the system frame number, perhaps with the subframe.
    pub radio_frame: Option<u16>,
    pub ue: u16,
    pub path: Path,
    pub rlc: Option<Mode>,
    pub pdcp: Option<Format>,
    /// PDCP: the PDU has neither header nor MAC-I.
    pub bare: bool,
    pub pdu: &'a [u8],
}

/// The values of the tags, by tag. One with no value is 1.
struct Tags([Option<u16>; 0x12]);

impl Tags {
    /// `lengths` has each tag's value length, from tag 2 on. An unknown tag cannot be stepped over.
    #[inline]
    fn read<'a>(mut input: &'a [u8], lengths: &[u8]) -> Option<(Self, &'a [u8])> {
        let mut tags = Self([None; 0x12]);
        while let Some((&tag, rest)) = input.split_first() {
            if tag == PAYLOAD_TAG {
                return Some((tags, rest));
            }
            let len = match *lengths.get(usize::from(tag).checked_sub(2)?)? {
                COUNTED => 1 + usize::from(*rest.first()?),
                PAIRS => 2 + 4 * usize::from(u16::from_be_bytes(*rest.first_chunk()?)),
                len => len.into(),
            };
            let (value, rest) = rest.split_at_checked(len)?;
            tags.0[usize::from(tag)] = Some(match *value {
                [] => 1,
                [only] => only.into(),
                [high, low, ..] => u16::from_be_bytes([high, low]),
            });
            input = rest;
        }
        Some((tags, input))
    }

    fn get(&self, tag: usize) -> u16 {
        self.0[tag].unwrap_or(0)
    }
}

/// A value that starts with its length, and one that starts with a count of 4-octet items.
const COUNTED: u8 = 0xfe;
const PAIRS: u8 = 0xff;

fn bearer(is_signalling: bool, id: u16) -> Path {
    // Some writers leave the identity out where there is only one bearer.
    let id = id.clamp(1, 32) as u8;
    Path::Bearer(if is_signalling { RadioBearer::Srb(id) } else { RadioBearer::Drb(id) })
}

impl<'a> Framed<'a> {
    /// `None` where the context is cut short or has an unknown tag.
    #[inline]
    pub(super) fn parse(layer: Layer2, rat: Rat, record: &'a [u8]) -> Option<Self> {
        let is_nr = rat == Rat::Nr;
        let (fixed_len, lengths): (_, &[u8]) = match (layer, is_nr) {
            (Layer2::Mac, false) => (3, &[2, 2, 2, 1, 1, 1, 0, 2, 1, COUNTED, 0, 0, 1, 1, 1, PAIRS]),
            (Layer2::Mac, true) => (3, &[2, 2, 2, 1, 1, 4]),
            (Layer2::Rlc, false) => (1, &[1, 1, 1, 2, 2, 2, 0, 1]),
            (Layer2::Rlc, true) => (2, &[1, 2, 1, 1]),
            (Layer2::Pdcp, false) => (3, &[1, 1, 1, 1, 2, 1, 1, 1, 1, 1, 2, 2, 2]),
            (Layer2::Pdcp, true) => (1, &[1, 1, 1, 1, 2, 0, 1, 0, 0, 1, 0, 0, 2, 0, 1, 0]),
        };
        let (fixed, rest) = record.split_at_checked(fixed_len)?;
        let (tags, pdu) = Tags::read(rest, lengths)?;
        let (direction, ue) = match (layer, is_nr) {
            (Layer2::Mac, _) => (fixed[1].into(), tags.get(3)),
            (Layer2::Rlc, false) => (tags.get(3), tags.get(5)),
            (Layer2::Rlc, true) => (tags.get(2), tags.get(3)),
            (Layer2::Pdcp, false) => (tags.get(3), tags.get(0xe)),
            (Layer2::Pdcp, true) => (tags.get(3), tags.get(6)),
        };
        let direction = if direction == 0 { Direction::Uplink } else { Direction::Downlink };
        let path = Path::Irrelevant;
        let mut framed = Self {
            rat,
            direction,
            rnti: None,
            is_sps: false,
            radio_frame: None,
            ue,
            path,
            rlc: None,
            pdcp: None,
            bare: false,
            pdu,
        };
        let is_nb_iot = match layer {
            _ if pdu.is_empty() => false,
            Layer2::Mac => framed.mac(fixed[2], &tags),
            Layer2::Rlc => framed.rlc(fixed, &tags),
            Layer2::Pdcp if is_nr => framed.nr_pdcp(fixed[0], &tags),
            Layer2::Pdcp => framed.lte_pdcp(fixed, &tags),
        };
        framed.rat = if is_nb_iot { Rat::NbIot } else { rat };
        Some(framed)
    }

    // Each of the following returns whether the record is NB-IoT's.

    fn mac(&mut self, rnti_type: u8, tags: &Tags) -> bool {
        let is_lte = self.rat != Rat::Nr;
        self.rnti = tags.0[2];
        self.radio_frame = tags.0[4].or(tags.0[7].filter(|_| !is_lte));
        self.is_sps = rnti_type == 5;
        let has_failed = is_lte && tags.0[7].is_some_and(|crc| crc != 1);
        let is_response = |rnti| mac::is_random_access_response(self.rat, rnti, self.pdu);
        self.path = match rnti_type {
            // Predefined data.
            _ if is_lte && tags.get(5) != 0 => Path::Irrelevant,
            3 | 5 if has_failed && self.rnti.is_none_or(|rnti| rnti < 0xfffe) => Path::FailedCrc,
            _ if has_failed => Path::Irrelevant,
            3 if self.direction == Direction::Downlink && self.rnti.is_some_and(is_response) => Path::Irrelevant,
            // srsUE gives every RNTI as a C-RNTI, those of paging and system information too.
            3 if self.rnti == Some(0xfffe) => Path::Irrelevant,
            3 if self.rnti == Some(0xffff) => Path::Broadcast,
            3 | 5 => Path::Shared,
            4 => Path::Broadcast,
            6 if is_lte => Path::Multicast,
            _ => Path::Irrelevant,
        };
        is_lte && tags.get(0xf) == 1
    }

    fn rlc(&mut self, fixed: &[u8], tags: &Tags) -> bool {
        let is_lte = self.rat != Rat::Nr;
        let (sn_bits, kind, id) = match is_lte {
            true => (tags.0[2].map_or(10, |bits| bits as u8), tags.get(6), tags.get(7)),
            false => (fixed[1], tags.get(4), tags.get(5)),
        };
        self.rlc = Mode::new(self.rat, fixed[0] == 4, sn_bits, is_lte && tags.get(8) == 1)
            .filter(|_| matches!(fixed[0], 2 | 4));
        self.path = match kind {
            1 => Path::Common,
            // SRB0 is the common channel, in transparent mode.
            4 if fixed[0] == 1 => Path::Common,
            4 | 5 => bearer(kind == 4, id),
            6 => Path::Broadcast,
            8 if is_lte => Path::Mtch(id as u8),
            _ => Path::Irrelevant,
        };
        is_lte && tags.get(9) == 1
    }

    fn lte_pdcp(&mut self, fixed: &[u8], tags: &Tags) -> bool {
        let (is_signalling, channel) = (fixed[1] == 1, tags.get(4));
        self.bare = fixed[0] != 0;
        self.pdcp = Some(Format { sn_bits: [tags.get(2) as u8; 2], compressed: fixed[2] != 0, ..Format::default() });
        self.path = match channel {
            _ if !is_signalling => bearer(false, tags.get(0xd)),
            0 | 1 | 5 => bearer(true, tags.get(0xd)),
            2 | 6 if tags.get(5) == 2 => Path::Broadcast,
            3 | 7 => Path::Common,
            _ => Path::Irrelevant,
        };
        channel >= 5
    }

    fn nr_pdcp(&mut self, plane: u8, tags: &Tags) -> bool {
        self.pdcp = Some(Format {
            sn_bits: [tags.get(2) as u8; 2],
            compressed: tags.get(7) == 1,
            integrity: tags.get(0xf) == 1,
            ciphering_disabled: tags.get(0x11) == 1,
            sdap_header: [1, 2].map(|bit| tags.get(0x10) & bit != 0),
        });
        self.path = match tags.get(4) {
            _ if plane != 1 => bearer(false, tags.get(5)),
            0 | 1 => bearer(true, tags.get(5)),
            3 => Path::Broadcast,
            4 => Path::Common,
            _ => Path::Irrelevant,
        };
        false
    }
}
