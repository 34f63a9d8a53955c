//! Wireshark's exported PDUs: a PDU behind tags that name its dissector.

use tmc_analyzer::capture::Interface;
use tmc_analyzer::dissector::nas::Envelope;
use tmc_analyzer::dissector::{Direction, LinkType, System, exported_tags};

/// Its times are in nanoseconds.
pub const INTERFACE: Interface = Interface { link_type: LinkType(252), snap_len: 0, resolution: 9, offset: 0 };

/// The numbers of wsutil/exported_pdu_tlvs.h.
#[derive(Clone, Copy)]
#[repr(u16)]
pub enum Tag {
    End = exported_tags::END,
    Dissector = exported_tags::DISSECTOR,
    SourceIpv4 = exported_tags::SOURCE_ADDRESS,
    DestinationIpv4 = exported_tags::DESTINATION_ADDRESS,
    OriginalFrame = 30,
    ProtocolColumn = exported_tags::COLUMN_TEXT,
    Direction = exported_tags::DIRECTION,
}

pub fn add_tag(frame: &mut Vec<u8>, tag: Tag, value: &[u8]) {
    let padded = value.len().next_multiple_of(4);
    frame.extend([tag as u16, padded as u16].map(u16::to_be_bytes).as_flattened());
    frame.extend(value);
    frame.resize(frame.len() + padded - value.len(), 0);
}

/// Adds the last tags, and the PDU.
pub fn add_pdu(frame: &mut Vec<u8>, dissector: &str, direction: Option<Direction>, pdu: &[u8]) {
    add_tag(frame, Tag::Dissector, dissector.as_bytes());
    if let Some(direction) = direction {
        // Wireshark's 0 is uplink, and its 1 downlink.
        add_tag(frame, Tag::Direction, &(direction as u32).to_be_bytes());
    }
    add_tag(frame, Tag::End, &[]);
    frame.extend(pdu);
}

/// Wireshark's dissector for a NAS PDU. `system` decides where the PDU itself does not.
pub fn nas_dissector(pdu: &[u8], system: Option<System>) -> &'static str {
    let envelope = Envelope::parse(pdu);
    match (envelope.and_then(|envelope| envelope.system).or(system), envelope) {
        (Some(System::FiveGs), _) => "nas-5gs",
        // A SERVICE REQUEST is all header.
        (_, Some(envelope)) if envelope.header.0 == 0 => "nas-eps_plain",
        _ => "nas-eps",
    }
}
