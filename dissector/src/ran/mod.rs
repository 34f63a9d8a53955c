//! S1AP, NGAP and F1AP, as far as needed to follow a UE and reach its NAS.

mod shortcut;

use std::net::IpAddr;

use crate::asn1::{Node, Span, Tag, Tree, tables};
use crate::{Direction, Plmn};

/// `successful-handover`, in the radio network causes of both TS 36.413 9.2.1.3 and TS 38.413 9.3.1.2.
const SUCCESSFUL_HANDOVER: u64 = 2;
/// `radio-connection-with-ue-lost` in both, and `failure-in-radio-interface-procedure` in each.
const CONNECTION_LOST: u64 = 21;
const S1AP_RADIO_FAILURE: u64 = 26;
const NGAP_RADIO_FAILURE: u64 = 24;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Protocol {
    S1ap,
    Ngap,
    F1ap,
}

impl Protocol {
    /// By an SCTP payload protocol identifier, whose octets some stacks swap.
    #[inline(always)]
    pub(crate) fn by_identifier(identifier: u32) -> Option<Self> {
        match identifier.min(identifier.swap_bytes()) {
            18 => Some(Self::S1ap),
            60 => Some(Self::Ngap),
            62 => Some(Self::F1ap),
            _ => None,
        }
    }

    /// By either port of a packet.
    #[inline(always)]
    pub(crate) fn by_port(ports: [u16; 2]) -> Option<Self> {
        ports.into_iter().find_map(|port| match port {
            36412 => Some(Self::S1ap),
            38412 => Some(Self::Ngap),
            38472 => Some(Self::F1ap),
            _ => None,
        })
    }

    /// What a report calls one of its messages.
    pub(crate) fn a_message(self) -> &'static str {
        match self {
            Self::S1ap => "an S1AP message",
            Self::Ngap => "an NGAP message",
            Self::F1ap => "an F1AP message",
        }
    }
}

/// Whether some octets start as a PDU of any of these protocols does: its kind, procedure and criticality.
pub(crate) fn starts_as_pdu(octets: &[u8]) -> bool {
    matches!(octets, [0x00 | 0x20 | 0x40, _, 0x00 | 0x40 | 0x80, ..])
}

/// Whether they also have the length that they state.
pub(crate) fn is_whole_pdu(octets: &[u8]) -> bool {
    starts_as_pdu(octets)
        && match octets[3..] {
            [len @ ..0x80, ref rest @ ..] => usize::from(len) == rest.len() && len > 0,
            [high, low, ref rest @ ..] => usize::from(u16::from_be_bytes([high & 0x7f, low])) == rest.len(),
            _ => false,
        }
}

/// What a message does to a UE's connection.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    /// Initial UE Message; in F1AP, Initial UL RRC Message Transfer.
    Initial,
    /// UE Context Release Command. After a `handover` the UE stays connected. It is `lost` where the radio link failed.
    ReleaseCommand {
        handover: bool,
        lost: bool,
    },
    ReleaseComplete,
    /// UE Context Suspend Request, or a report that the UE entered RRC_INACTIVE.
    Suspend,
    /// UE Context Resume Request, or a report that the UE is back in RRC_CONNECTED.
    Resume,
    HandoverRequired,
    HandoverRequest,
    HandoverNotify,
    /// `core_id` is the source's identifier of the UE.
    PathSwitchRequest,
    /// The NAS PDU in it is a downlink one that never reached the UE.
    NasNonDelivery,
    /// Reset of the whole interface, or of the connections in `Item::Connection`.
    Reset,
    /// S1, NG or F1 Setup Request.
    Setup,
    Other,
}

/// One thing that a message carries, in the order of its encoding.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Item {
    Nas(Span),
    /// The M-TMSI or 5G-TMSI of an S-TMSI.
    Tmsi(u32),
    /// A PLMN of a tracking area, cell, GUAMI or GUMMEI.
    Plmn(Plmn),
    /// The node is an N3IWF, TNGF, TWIF or W-AGF.
    Non3gppAccess,
    /// An E-RAB or PDU session is to be set up, switched or admitted.
    ResourceUp(u8),
    /// It is released, or failed.
    ResourceDown(u8),
    /// The receiving end of that resource's tunnel in one direction. Forwarding tunnels are left out.
    Tunnel {
        resource: u8,
        direction: Direction,
        address: IpAddr,
        teid: u32,
    },
    /// The source-to-target container, which ties a Handover Request to its Handover Required.
    Container(Span),
    /// The UE's new core identifier.
    NewCoreId(u64),
    /// One connection of a partial reset.
    Connection {
        ran_id: Option<u32>,
        core_id: Option<u64>,
    },
    /// F1AP: an RRC container. On SRB 0 it is a CCCH message, otherwise a PDCP PDU.
    Rrc {
        srb: u8,
        pdu: Span,
    },
    /// F1AP: the C-RNTI.
    Rnti(u16),
    /// F1AP: the gNB-DU's earlier identifier of this UE.
    OldRanId(u32),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Message {
    pub kind: Kind,
    /// The way that its NAS or RRC travels.
    pub direction: Direction,
    /// eNB UE S1AP ID, RAN UE NGAP ID or gNB-DU UE F1AP ID.
    pub ran_id: Option<u32>,
    /// MME UE S1AP ID, AMF UE NGAP ID or gNB-CU UE F1AP ID.
    pub core_id: Option<u64>,
}

/// Decodes messages, reusing its buffers.
#[derive(Default)]
pub(crate) struct Parser {
    tree: Tree,
    items: Vec<Item>,
}

/// A decoded message. One that does not bear on a UE is `Kind::Other` with no identifiers.
pub(crate) struct Parsed<'a> {
    pub message: Message,
    /// Whether it broke off. What came before the fault is still there.
    pub corrupt: bool,
    parser: &'a Parser,
    pdu: &'a [u8],
}

impl<'a> Parsed<'a> {
    pub(crate) fn items(&self) -> impl Iterator<Item = Item> + 'a {
        self.parser.items.iter().copied()
    }

    /// Its NAS PDU, where it is whole and has nothing else to say.
    #[inline]
    pub(crate) fn only_nas(&self) -> Option<&'a [u8]> {
        let (Kind::Other, false, &[Item::Nas(span)]) = (self.message.kind, self.corrupt, &self.parser.items[..]) else {
            return None;
        };
        Some(self.octets(span))
    }

    pub(crate) fn octets(&self, span: Span) -> &'a [u8] {
        self.parser.tree.octets(self.pdu, span)
    }
}

impl Parser {
    #[inline]
    pub(crate) fn parse<'a>(&'a mut self, protocol: Protocol, pdu: &'a [u8]) -> Parsed<'a> {
        self.items.clear();
        let Some((message, nas)) = shortcut::nas_transport(protocol, pdu) else { return self.walk(protocol, pdu) };
        self.items.push(Item::Nas(nas));
        Parsed { message, corrupt: false, parser: self, pdu }
    }

    #[inline(never)]
    fn walk<'a>(&'a mut self, protocol: Protocol, pdu: &'a [u8]) -> Parsed<'a> {
        let root = match protocol {
            Protocol::S1ap => tables::ran::S1AP,
            Protocol::Ngap => tables::ran::NGAP,
            Protocol::F1ap => tables::ran::F1AP,
        };
        let corrupt = !self.tree.read_ran(root, pdu);
        let mut message = Message { kind: Kind::Other, direction: Direction::Downlink, ran_id: None, core_id: None };
        if let Some(root) = self.tree.root() {
            message.kind = kind(root, protocol);
            if matches!(root.tag, Tag::Initial | Tag::Uplink) {
                message.direction = Direction::Uplink;
            }
            collect(root, protocol, &mut message, |span| self.tree.octets(pdu, span), &mut self.items);
        }
        Parsed { message, corrupt, parser: self, pdu }
    }
}

fn kind(root: Node<'_>, protocol: Protocol) -> Kind {
    match root.tag {
        Tag::Initial => Kind::Initial,
        Tag::ReleaseCommand => {
            let cause = root.get(Tag::Cause);
            let failure = if protocol == Protocol::S1ap { S1AP_RADIO_FAILURE } else { NGAP_RADIO_FAILURE };
            let lost = cause == Some(CONNECTION_LOST) || cause == Some(failure);
            Kind::ReleaseCommand { handover: cause == Some(SUCCESSFUL_HANDOVER), lost }
        }
        Tag::ReleaseComplete => Kind::ReleaseComplete,
        Tag::Suspend => Kind::Suspend,
        Tag::Resume => Kind::Resume,
        Tag::Transition => match root.get(Tag::RrcState) {
            Some(0) => Kind::Suspend,
            Some(1) => Kind::Resume,
            _ => Kind::Other,
        },
        Tag::HandoverRequired => Kind::HandoverRequired,
        Tag::HandoverRequest => Kind::HandoverRequest,
        Tag::HandoverNotify => Kind::HandoverNotify,
        Tag::PathSwitch => Kind::PathSwitchRequest,
        Tag::NonDelivery => Kind::NasNonDelivery,
        Tag::Reset => Kind::Reset,
        Tag::Setup => Kind::Setup,
        _ => Kind::Other,
    }
}

fn collect<'a>(
    root: Node<'_>,
    protocol: Protocol,
    message: &mut Message,
    octets: impl Fn(Span) -> &'a [u8],
    items: &mut Vec<Item>,
) {
    let (mut resource, mut address) = (0, &[][..]);
    for node in root.children() {
        let value = node.value;
        if matches!(node.tag, Tag::Up | Tag::Down | Tag::Resource) {
            resource = value as u8;
        }
        match node.tag {
            Tag::RanId => message.ran_id = Some(value as u32),
            // The core can give the UE a new identifier in answer to a path switch.
            Tag::CoreId if root.tag == Tag::PathSwitched => items.push(Item::NewCoreId(value)),
            Tag::CoreId => message.core_id = Some(value),
            Tag::NewCoreId => items.push(Item::NewCoreId(value)),
            Tag::Nas => items.push(Item::Nas(node.span())),
            Tag::Tmsi => items.push(Item::Tmsi(value as u32)),
            Tag::Plmn => items.extend(plmns(value).map(Item::Plmn)),
            Tag::Non3gpp => items.push(Item::Non3gppAccess),
            Tag::Up => items.push(Item::ResourceUp(resource)),
            Tag::Down => items.push(Item::ResourceDown(resource)),
            Tag::Address => address = octets(node.span()),
            Tag::UplinkTeid | Tag::DownlinkTeid => {
                let direction = if node.tag == Tag::UplinkTeid { Direction::Uplink } else { Direction::Downlink };
                let tunnel = |address| Item::Tunnel { resource, direction, address, teid: value as u32 };
                items.extend(addresses(address).map(tunnel));
            }
            Tag::Container if protocol == Protocol::F1ap => {
                let srb = root.get(Tag::SrbId).unwrap_or((root.tag != Tag::Initial).into());
                items.push(Item::Rrc { srb, pdu: node.span() });
            }
            Tag::Container => items.push(Item::Container(node.span())),
            Tag::SetupComplete => items.push(Item::Rrc { srb: 1, pdu: node.span() }),
            Tag::Connection => {
                items.push(Item::Connection { ran_id: node.get(Tag::RanId), core_id: node.get(Tag::CoreId) });
            }
            Tag::Rnti => items.push(Item::Rnti(value as u16)),
            Tag::OldRanId => items.push(Item::OldRanId(value as u32)),
            _ => {}
        }
    }
}

/// A three-digit MNC has its digits in another order than in NAS (TS 36.413 9.2.3.8), but many nodes
/// keep NAS's, so both readings are given.
fn plmns(value: u64) -> impl Iterator<Item = Plmn> {
    let [.., first, second, third] = value.to_be_bytes();
    let as_nas = Plmn([first, second, third]);
    let as_specified = Plmn::from_digits(as_nas.mcc(), [second >> 4, third & 0xf, third >> 4]);
    std::iter::once(as_nas).chain((second >> 4 != 0xf && as_specified != as_nas).then_some(as_specified))
}

/// An IPv4 address, an IPv6 address, or one of each (TS 36.414 5.3).
fn addresses(octets: &[u8]) -> impl Iterator<Item = IpAddr> {
    let v4 = octets.first_chunk::<4>().filter(|_| matches!(octets.len(), 4 | 20)).copied().map(IpAddr::from);
    let v6 = octets.last_chunk::<16>().filter(|_| matches!(octets.len(), 16 | 20)).copied().map(IpAddr::from);
    v4.into_iter().chain(v6)
}
