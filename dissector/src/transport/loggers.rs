//! The framings of logs made above PDCP: GSMTAP, QCSuper and Wireshark's exported PDUs.

use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;

use super::link::Protocol;
use super::{Association, Deliver, Packet, Payload, Source, Transport};
use crate::rrc::Channel::{self, *};
use crate::{Damage, Direction, Rat, System};

pub(super) fn rrc(source: Source, rat: Rat, channel: Channel, packet: Packet<'_>, deliver: &mut Deliver<'_>) {
    let payload = Payload::Rrc { source, rat, channel, pdu: packet.octets };
    // What a broadcast lacks is no loss.
    Packet { snapped: packet.snapped && channel != BcchDlSch, ..packet }.deliver_whole(
        "an RRC message",
        payload,
        deliver,
    );
}

fn bad_header(name: &'static str, packet: Packet<'_>, deliver: &mut Deliver<'_>) {
    deliver(packet.at, Payload::Damaged(if packet.snapped { Damage::Snapped(name) } else { Damage::Corrupt(name) }));
}

/// What a GSMTAP record holds.
enum Content {
    Rrc(Rat, Channel),
    Nas(System),
}

fn version_2(kind: u8, subtype: u8) -> Option<Content> {
    Some(match (kind, subtype) {
        (0x0d, 0..=3) => Content::Rrc(Rat::Lte, [DlCcch, DlDcch, UlCcch, UlDcch][usize::from(subtype)]),
        (0x0d, 5) => Content::Rrc(Rat::Lte, BcchDlSch),
        (0x0d, 14..=17) => Content::Rrc(Rat::NbIot, [DlCcch, DlDcch, UlCcch, UlDcch][usize::from(subtype - 14)]),
        (0x12, _) => Content::Nas(System::Eps),
        _ => return None,
    })
}

fn version_3(kind: u16, subtype: u16) -> Option<Content> {
    let (rat, channel) = match (kind, subtype) {
        (0x0404, _) => return Some(Content::Nas(System::Eps)),
        (0x0504, _) => return Some(Content::Nas(System::FiveGs)),
        (0x0403, 3) => (Rat::Lte, BcchDlSch),
        (0x0403, 8..=0x0b) => (Rat::Lte, [DlCcch, DlDcch, UlCcch, UlDcch][usize::from(subtype - 8)]),
        (0x0403, 0x0205..=0x0207) => (Rat::NbIot, [DlCcch, DlDcch, UlCcch][usize::from(subtype - 0x0205)]),
        (0x0403, 0x0209) => (Rat::NbIot, UlDcch),
        (0x0503, 2..=4) => (Rat::Nr, [BcchDlSch, DlCcch, DlDcch][usize::from(subtype - 2)]),
        (0x0503, 7..=9) => (Rat::Nr, [UlCcch, UlCcch1, UlDcch][usize::from(subtype - 7)]),
        (0x0503, 0x0201) => (Rat::Nr, BareReconfiguration),
        _ => return None,
    };
    Some(Content::Rrc(rat, channel))
}

/// The PDU follows the metadata's end tag, which can lie before the end that the length field gives.
fn version_3_header_len(packet: Packet<'_>) -> Option<usize> {
    let (stated, mut at) = (4 * usize::from(packet.u16(2)?), 8);
    while at < stated {
        match packet.u16(at)? {
            0xfffe => return Some(at + 2),
            _ => at += 4 + usize::from(packet.u16(at + 2)?),
        }
    }
    Some(stated.max(8))
}

impl Transport {
    pub(super) fn gsmtap(&mut self, source: Source, packet: Packet<'_>, deliver: &mut Deliver<'_>) {
        let header = || match *packet.octets {
            [2, words, kind, _, flags, _, _, _, _, _, _, _, subtype, ..] => {
                Some((version_2(kind, subtype), 4 * usize::from(words), Some(flags & 0x40 != 0)))
            }
            [3, ..] => match version_3(packet.u16(4)?, packet.u16(6)?) {
                None => Some((None, 0, None)),
                content => Some((content, version_3_header_len(packet)?, None)),
            },
            [] | [2, ..] => None,
            _ => Some((None, 0, None)),
        };
        match header().and_then(|(content, len, uplink)| Some((content, packet.after(len)?, uplink))) {
            None => bad_header("a GSMTAP header", packet, deliver),
            Some((None, ..)) => {}
            Some((Some(Content::Rrc(rat, channel)), inner, _)) => rrc(source, rat, channel, inner, deliver),
            Some((Some(Content::Nas(system)), inner, uplink)) => {
                self.marks_uplink |= uplink == Some(true);
                let direction = uplink.filter(|_| self.marks_uplink);
                let direction = direction.map(|uplink| if uplink { Direction::Uplink } else { Direction::Downlink });
                let payload = Payload::Nas { source, system: Some(system), direction, pdu: inner.octets };
                inner.deliver_whole("a NAS message", payload, deliver);
            }
        }
    }

    pub(super) fn exported(&mut self, packet: Packet<'_>, deliver: &mut Deliver<'_>) {
        let (mut at, mut protocol, mut ends) = (0, None, [0u64; 2]);
        loop {
            let option = |len: u16| packet.octets.get(at + 4..at + 4 + usize::from(len));
            let (Some(tag), Some(value)) = (packet.u16(at), packet.u16(at + 2).and_then(option)) else {
                return bad_header("an exported PDU's header", packet, deliver);
            };
            at += 4 + value.len();
            match tag {
                0 => break,
                // The name of a dissector, or of a heuristic one.
                12 | 13 => protocol = Protocol::named(value.split(|&octet| octet == 0).next().unwrap_or_default()),
                // The source's and the destination's IPv4 address, IPv6 address and port.
                20..=23 | 25 | 26 => ends[usize::from(matches!(tag, 21 | 23 | 26))] ^= FxBuildHasher.hash_one(value),
                _ => {}
            }
        }
        if let Some((protocol, inner)) = protocol.zip(packet.after(at)) {
            self.unwrap(protocol, inner, Association::of_ends(ends[0].wrapping_add(ends[1])), deliver);
        }
    }
}

/// The body of Qualcomm's NR RRC log. Its layouts are told apart by where the message's length stands.
pub(super) fn qcsuper_nr(source: Source, packet: Packet<'_>, deliver: &mut Deliver<'_>) {
    let fits = |&header_len: &usize| {
        packet.u16(header_len - 2).map(|len| usize::from(len.swap_bytes()) + header_len) == Some(packet.octets.len())
    };
    let Some((header_len, inner)) = [24, 23].into_iter().find(fits).and_then(|len| Some((len, packet.after(len)?)))
    else {
        const NAME: &str = "this version of QCSuper's NR RRC record";
        let damage = if packet.snapped { Damage::Snapped("an RRC message") } else { Damage::Unsupported(NAME) };
        return deliver(packet.at, Payload::Damaged(damage));
    };
    let channel = match packet.octets[header_len - 7] {
        2 => BcchDlSch,
        3 => DlCcch,
        4 => DlDcch,
        6 => UlCcch,
        7 => UlCcch1,
        8 | 10 => UlDcch,
        9 => BareReconfiguration,
        _ => return,
    };
    rrc(source, Rat::Nr, channel, inner, deliver);
}
