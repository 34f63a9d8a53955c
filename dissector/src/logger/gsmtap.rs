//! GSMTAP versions 2 and 3, with the two layouts in which SCAT's earlier releases wrote NR.

use super::record::{Content, Reading, logged_cell};
use crate::nas::Envelope;
use crate::rrc::Channel::{self, BareReconfiguration, BcchDlSch, DlCcch, DlDcch, UlCcch, UlCcch1, UlDcch};
use crate::{Cell, Damage, Direction, Rat, System};

const CHANNELS: [Channel; 4] = [DlCcch, DlDcch, UlCcch, UlDcch];
const UNKNOWN_TYPE: Damage = Damage::Unsupported("a GSMTAP record of this type");
const UNKNOWN_CHANNEL: Damage = Damage::Unsupported("RRC on this GSMTAP channel");
const LAYER_2: &str = "layer 2 in GSMTAP, with no RRC record beside it,";
const DIAG: &str = "raw DIAG in GSMTAP, with no RRC record beside it,";

fn be16(octets: &[u8], at: usize) -> Option<u16> {
    octets.get(at..)?.first_chunk().copied().map(u16::from_be_bytes)
}

/// Reads a datagram, or gives `None` where its header is cut short. NAS is uplink where the header says so,
/// and else downlink, which is true only of a logger that ever sets the uplink bit.
pub(crate) fn read(datagram: &[u8]) -> Option<Reading<'_>> {
    match *datagram {
        // The second octet is reserved in the layout that version 3 has now.
        [3, 0, ..] => version_3(datagram),
        [2 | 3, ..] => version_2(datagram),
        [] => None,
        _ => Some(Reading::Damaged(Damage::Unsupported("this version of GSMTAP"))),
    }
}

fn version_2(datagram: &[u8]) -> Option<Reading<'_>> {
    let &[_, words, kind, _, high, low, _, _, f1, f2, f3, f4, subtype, ..] = datagram else { return None };
    let pdu = datagram.get(4 * usize::from(words)..)?;
    let direction = Some(if high & 0x40 != 0 { Direction::Uplink } else { Direction::Downlink });
    let nas =
        |system| Reading::Record(Content::Nas { system: Some(system), direction, as_sent: false, tmsi: None }, pdu);
    let (arfcn, sfn) = (u32::from(u16::from_be_bytes([high & 0x3f, low])), u32::from_be_bytes([f1, f2, f3, f4]));
    let rrc = |rat, channel| {
        // Fourteen bits hold no NR-ARFCN.
        let cell = logged_cell(rat, Some(arfcn).filter(|_| rat != Rat::Nr), None, Some(sfn));
        Reading::rrc(rat, channel, cell, pdu)
    };
    Some(match (kind, subtype) {
        (0x0d, 0..=3) => rrc(Rat::Lte, CHANNELS[usize::from(subtype)]),
        (0x0d, 5) => rrc(Rat::Lte, BcchDlSch),
        (0x0d, 14..=17) => rrc(Rat::NbIot, CHANNELS[usize::from(subtype - 14)]),
        (0x0d, 20) => rrc(Rat::NbIot, BcchDlSch),
        (0x21, 1..=3) => rrc(Rat::Nr, [BcchDlSch, DlCcch, DlDcch][usize::from(subtype - 1)]),
        (0x21, 6..=8) => rrc(Rat::Nr, [UlCcch, UlCcch1, UlDcch][usize::from(subtype - 6)]),
        // Paging, multicast, sidelink, and NR's inner containers.
        (0x0d, ..=22) | (0x21, _) => Reading::Irrelevant,
        (0x0d, _) => Reading::Damaged(UNKNOWN_CHANNEL),
        (0x12, _) => nas(System::Eps),
        (0x0e | 0x0f, _) => Reading::Sample(LAYER_2),
        (0x11, _) => Reading::Sample(DIAG),
        // GSM, UMTS, the SIM, other radio systems, and text.
        (0x01..=0x0c | 0x10 | 0x13, _) => Reading::Irrelevant,
        // No type is assigned to 5GS NAS, so each logger has picked its own.
        _ if Envelope::parse(pdu).is_some_and(|envelope| envelope.system == Some(System::FiveGs)) => {
            nas(System::FiveGs)
        }
        _ => Reading::Damaged(UNKNOWN_TYPE),
    })
}

fn version_3(datagram: &[u8]) -> Option<Reading<'_>> {
    let (kind, subtype) = (be16(datagram, 4)?, be16(datagram, 6)?);
    let (rat, channel) = match (kind, subtype) {
        (0x0404 | 0x0504, _) => {
            let system = Some(if kind == 0x0404 { System::Eps } else { System::FiveGs });
            let (_, pdu) = metadata(datagram, Rat::Lte)?;
            return Some(Reading::Record(Content::Nas { system, direction: None, as_sent: false, tmsi: None }, pdu));
        }
        (0x0403, 3) => (Rat::Lte, Some(BcchDlSch)),
        (0x0403, 8..=0x0b) => (Rat::Lte, Some(CHANNELS[usize::from(subtype - 8)])),
        (0x0403, 0x0203) => (Rat::NbIot, Some(BcchDlSch)),
        (0x0403, 0x0205..=0x0207) => (Rat::NbIot, Some(CHANNELS[usize::from(subtype - 0x0205)])),
        (0x0403, 0x0209) => (Rat::NbIot, Some(UlDcch)),
        (0x0403, 1..=0x0c) => (Rat::Lte, None),
        (0x0503, 2..=4) => (Rat::Nr, Some([BcchDlSch, DlCcch, DlDcch][usize::from(subtype - 2)])),
        (0x0503, 7..=9) => (Rat::Nr, Some([UlCcch, UlCcch1, UlDcch][usize::from(subtype - 7)])),
        (0x0503, 0x0201) => (Rat::Nr, Some(BareReconfiguration)),
        (0x0503, 1..=6) => (Rat::Nr, None),
        // Sidelink, NB-IoT's other channels, and inner containers.
        (0x0403 | 0x0503, 0x0100..0x0400) => return Some(Reading::Irrelevant),
        (0x0403 | 0x0503, _) => return Some(Reading::Damaged(UNKNOWN_CHANNEL)),
        (0x0400..=0x0402 | 0x0500..=0x0502, _) => return Some(Reading::Sample(LAYER_2)),
        // Text, the SIM, other radio systems, GSM and UMTS.
        (..0x0400, _) => return Some(Reading::Irrelevant),
        _ => return Some(Reading::Damaged(UNKNOWN_TYPE)),
    };
    let (cell, pdu) = metadata(datagram, rat)?;
    Some(channel.map_or(Reading::cell(cell), |channel| Reading::rrc(rat, channel, cell, pdu)))
}

/// The PDU follows the metadata's end tag, which can lie before the end that the length field gives.
fn metadata(datagram: &[u8], rat: Rat) -> Option<(Option<Cell>, &[u8])> {
    const END: u16 = 0xfffe;
    let (mut end, mut at) = ((4 * usize::from(be16(datagram, 2)?)).max(8), 8);
    let (mut arfcn, mut pci, mut sfn) = (None, None, None);
    while at < end {
        let tag = be16(datagram, at)?;
        if tag == END {
            end = at + 2;
            break;
        }
        let value = datagram.get(at + 4..)?.get(..be16(datagram, at + 2)?.into())?;
        let number = || (value.len() <= 4).then(|| value.iter().fold(0, |all, &octet| all << 8 | u32::from(octet)));
        match tag {
            2 => arfcn = number(),
            5 => pci = number(),
            8 => sfn = number(),
            _ => {}
        }
        at += 4 + value.len();
    }
    Some((logged_cell(rat, arfcn, pci, sfn), datagram.get(end..)?))
}
