//! The form in which Wireshark's own dissectors read each message.

use tmc_analyzer::dissector::nas::{Envelope, SecurityHeader};
use tmc_analyzer::dissector::rrc::{self, Channel};
use tmc_analyzer::dissector::{Direction, NasRecord, Rat, System, UserData};

use crate::commands::pcapng::exported_pdu::{Tag, add_pdu, add_tag, nas_dissector};

/// A frame of the export, less the tags of its addresses and its original number.
pub struct Pdu {
    pub direction: Option<Direction>,
    pub octets: Vec<u8>,
}

/// The Protocol column of a frame that stands where a message may have gone unseen.
pub const GAP: &str = "GAP";
/// The same, where signalling is known to be missing or unreadable.
pub const LOST: &str = "LOST";

impl Pdu {
    fn new(dissector: &str, column: Option<&str>, direction: Option<Direction>, pdu: &[u8]) -> Self {
        let mut octets = Vec::with_capacity(pdu.len() + 48);
        if let Some(column) = column {
            add_tag(&mut octets, Tag::ProtocolColumn, column.as_bytes());
        }
        add_pdu(&mut octets, dissector, direction, pdu);
        Self { direction, octets }
    }

    /// A frame that is only there for its Protocol column and its comments.
    pub fn empty(column: &str, direction: Option<Direction>) -> Self {
        Self::new("data", Some(column), direction, &[])
    }

    pub fn nas(record: &NasRecord<'_>) -> Self {
        let plain = record.plaintext.filter(|plain| !plain.is_empty());
        // An envelope that only protects integrity stays: it tells Wireshark that a container inside is ciphered.
        let keeps_envelope =
            record.header != SecurityHeader::PLAIN && !record.header.is_ciphered() && record.tmc().is_none();
        let pdu = plain.filter(|_| !keeps_envelope).unwrap_or(record.pdu);
        match (record.tmc(), record.system) {
            // nas-5gs takes a bare TMC message for a malformed one, and nas-eps would call it EPS.
            (Some(_), Some(System::FiveGs)) => Self::new("gsm_a_dtap", Some("NAS-5GS"), record.direction, pdu),
            (Some(_), None) => Self::new("gsm_a_dtap", None, record.direction, pdu),
            _ => Self::new(nas_dissector(pdu, record.system), None, record.direction, pdu),
        }
    }

    pub fn rrc(message: &rrc::Message<'_>) -> Self {
        let channel = match message.channel {
            Channel::DlCcch => "dl.ccch",
            Channel::UlCcch1 if message.rat == Rat::Nr => "ul.ccch1",
            Channel::UlCcch | Channel::UlCcch1 => "ul.ccch",
            Channel::UlDcch => "ul.dcch",
            Channel::BcchDlSch => "bcch.dl.sch",
            Channel::BareReconfiguration => "rrc_reconf",
            _ => "dl.dcch",
        };
        let dissector = match message.rat {
            Rat::Lte => format!("lte-rrc.{channel}"),
            Rat::NbIot => format!("lte-rrc.{channel}.nb"),
            Rat::Nr => format!("nr-rrc.{channel}"),
        };
        let mut octets = message.octets().to_vec();
        message.nas().filter_map(Envelope::parse).for_each(|envelope| blank(&mut octets, &envelope));
        // The LTE dissectors of these names leave the Protocol column empty.
        Self::new(&dissector, (message.rat != Rat::Nr).then_some("LTE RRC"), Some(message.direction), &octets)
    }

    pub fn command(line: &str) -> Self {
        Self::new("at", None, Some(Direction::Uplink), format!("{line}\r").as_bytes())
    }

    pub fn packet(data: &UserData<'_>) -> Self {
        let packet = data.sdu.get(data.sdap_header.into()..).unwrap_or_default();
        Self::new(if is_whole_ip(packet) { "ip" } else { "data" }, None, Some(data.direction), packet)
    }
}

/// Loop A carries any octets, and cuts or repeats them on the way back.
fn is_whole_ip(packet: &[u8]) -> bool {
    let stated = match *packet {
        [0x45..=0x4f, _, high, low, ..] if packet.len() >= 20 => usize::from(u16::from_be_bytes([high, low])),
        [0x60..=0x6f, _, _, _, high, low, ..] => 40 + usize::from(u16::from_be_bytes([high, low])),
        _ => return false,
    };
    stated == packet.len()
}

/// Sets the ciphered body of an EPS NAS PDU to zeros, inside the RRC message that carries it. Wireshark tries to read
/// such a body where its first octet allows, and then shows a message that was never sent, or a malformed one.
fn blank(rrc: &mut [u8], envelope: &Envelope<'_>) {
    if envelope.system != Some(System::Eps) || !envelope.header.is_ciphered() {
        return;
    }
    // Unaligned PER starts the PDU at any bit.
    let octet_at = |bit: usize| {
        let pair = [rrc[bit / 8], rrc.get(bit / 8 + 1).copied().unwrap_or(0)];
        (u16::from_be_bytes(pair) << (bit % 8) >> 8) as u8
    };
    let starts_at = |&bit: &usize| envelope.pdu.iter().take(32).zip(0..).all(|(&own, n)| octet_at(bit + 8 * n) == own);
    let Some(start) = rrc.len().checked_sub(envelope.pdu.len()).and_then(|spare| (0..=8 * spare).find(starts_at))
    else {
        return;
    };
    let end = start + 8 * envelope.pdu.len();
    (end - 8 * envelope.body.len()..end).for_each(|bit| rrc[bit / 8] &= !(0x80 >> (bit % 8)));
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_ciphered_body_is_blanked_at_any_bit() {
        let pdu = [0x27, 1, 2, 3, 4, 5, 0xff, 0xff];
        for shift in 0..=8 {
            let among_ones = |pdu: [u8; 8]| (!(u128::from(!u64::from_be_bytes(pdu)) << shift)).to_be_bytes();
            let mut rrc = among_ones(pdu);
            blank(&mut rrc, &Envelope::parse(&pdu).unwrap());
            assert_eq!(rrc, among_ones([0x27, 1, 2, 3, 4, 5, 0, 0]));
        }
    }
}
