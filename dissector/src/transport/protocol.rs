//! Link types, and the framings that Wireshark's dissector names stand for.

use std::str::FromStr;

use super::payload::Layer2;
use crate::rrc::Channel;
use crate::{LinkType, Rat, System, ran};

/// What the frames of a link type hold. It is read from a Wireshark dissector's name, such as `ngap`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LinkProtocol(pub(super) Protocol);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Protocol {
    Ethernet,
    /// Linux cooked capture: the offset of the EtherType, and the header's length.
    Cooked(usize, usize),
    /// IPv4 or IPv6, after a header of this length.
    Ip(usize),
    Udp,
    /// A UDP payload that starts with a layer 2 signature.
    Signed,
    Sctp,
    Gsmtap,
    GtpU,
    Exported,
    Ran(ran::Protocol),
    Rrc(Rat, Channel),
    Nas(Option<System>),
    /// TS 24.007 messages, of which only TMC is read.
    Dtap,
    Layer2(Layer2, Rat),
    /// An RRC broadcast or page that is not read.
    OtherRrc(Rat),
    /// AT commands and their results, as text.
    Commands,
    /// It cannot carry NAS.
    Irrelevant,
}

impl Protocol {
    #[inline]
    pub(super) fn of_link_type(LinkType(number): LinkType, frame: &[u8]) -> Option<Self> {
        // A MAC context starts with FDD or TDD, a direction and an RNTI type, and goes on with a tag.
        let is_mac = || matches!(frame, [1 | 2, 0 | 1, 0..=10, 1..=0x11, ..]);
        Some(match number {
            1 => Self::Ethernet,
            0 | 108 => Self::Ip(4),
            12 | 14 | 101 | 228 | 229 => Self::Ip(0),
            113 => Self::Cooked(14, 16),
            276 => Self::Cooked(0, 20),
            248 => Self::Sctp,
            252 => Self::Exported,
            // srsRAN's use of the user link types.
            147 if is_mac() => Self::Layer2(Layer2::Mac, Rat::Lte),
            148 => Self::Nas(Some(System::Eps)),
            149 if frame.get(8..).and_then(Layer2::by_signature).is_some() => Self::Udp,
            150 => Self::Ran(ran::Protocol::S1ap),
            151 => Self::Nas(Some(System::FiveGs)),
            152 => Self::Ran(ran::Protocol::Ngap),
            153 | 155 => Self::Irrelevant,
            154 => Self::Ran(ran::Protocol::F1ap),
            156 => Self::GtpU,
            157 if is_mac() => Self::Layer2(Layer2::Mac, Rat::Nr),
            _ => return None,
        })
    }

    /// `.`, `_` and `-` are alike, and so are the cases.
    pub(super) fn named(name: &[u8]) -> Option<Self> {
        let mut buffer = [0; 32];
        let plain = buffer.get_mut(..name.len())?;
        for (plain, octet) in plain.iter_mut().zip(name) {
            *plain = if matches!(octet, b'.' | b'_') { b'-' } else { octet.to_ascii_lowercase() };
        }
        let name = str::from_utf8(plain).ok()?;
        let (name, lte) = name.strip_suffix("-nb").map_or((name, Rat::Lte), |name| (name, Rat::NbIot));
        let layer2 = |layer, rat| if name.ends_with("udp") { Self::Signed } else { Self::Layer2(layer, rat) };
        Some(match name.trim_end_matches("-framed").trim_end_matches("-udp") {
            "eth" | "ethernet" | "eth-withoutfcs" | "eth-withfcs" | "eth-maybefcs" => Self::Ethernet,
            "ip" | "ipv4" | "ipv6" | "raw-ip" => Self::Ip(0),
            "udp" => Self::Udp,
            "sctp" => Self::Sctp,
            "gsmtap" => Self::Gsmtap,
            "gtp" => Self::GtpU,
            "s1ap" => Self::Ran(ran::Protocol::S1ap),
            "ngap" => Self::Ran(ran::Protocol::Ngap),
            "f1ap" => Self::Ran(ran::Protocol::F1ap),
            "nas-eps" | "nas-eps-plain" => Self::Nas(Some(System::Eps)),
            "nas-5gs" => Self::Nas(Some(System::FiveGs)),
            "nas" | "tmc" => Self::Nas(None),
            "gsm-a-dtap" => Self::Dtap,
            "mac-lte" => layer2(Layer2::Mac, Rat::Lte),
            "mac-nr" => layer2(Layer2::Mac, Rat::Nr),
            "rlc-lte" => layer2(Layer2::Rlc, Rat::Lte),
            "rlc-nr" => layer2(Layer2::Rlc, Rat::Nr),
            "pdcp-lte" => layer2(Layer2::Pdcp, Rat::Lte),
            "pdcp-nr" => layer2(Layer2::Pdcp, Rat::Nr),
            "at" => Self::Commands,
            "none" => Self::Irrelevant,
            "nr-rrc-rrc-reconf" | "nr-rrc-rrc-reconf-msg" => Self::Rrc(Rat::Nr, Channel::BareReconfiguration),
            rrc => {
                let (rat, channel) = rrc.split_once("-rrc-")?;
                let rat = [("lte", lte), ("nr", Rat::Nr)].into_iter().find(|&(name, _)| name == rat)?.1;
                let channel = match channel {
                    "dl-ccch" => Channel::DlCcch,
                    "dl-dcch" => Channel::DlDcch,
                    "ul-ccch" => Channel::UlCcch,
                    "ul-ccch1" => Channel::UlCcch1,
                    "ul-dcch" => Channel::UlDcch,
                    "bcch-dl-sch" => Channel::BcchDlSch,
                    "bcch-bch" | "pcch" => return Some(Self::OtherRrc(rat)),
                    _ => return None,
                };
                Self::Rrc(rat, channel)
            }
        })
    }
}

impl FromStr for LinkProtocol {
    type Err = &'static str;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        Protocol::named(name.as_bytes()).map(Self).ok_or(
            "the protocols are s1ap, ngap, f1ap, nas-eps, nas-5gs, tmc, mac-lte, mac-nr, rlc-lte, rlc-nr, pdcp-lte, \
             pdcp-nr, RRC channels such as nr-rrc.dl.dcch, at, gsmtap, gtp, sctp, udp, ip, eth and none",
        )
    }
}
