//! S1AP, NGAP and F1AP, as far as needed to follow a UE and reach its NAS.

use std::net::IpAddr;

use crate::{Direction, Plmn};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Protocol {
    S1ap,
    Ngap,
    F1ap,
}

/// What a message does to a UE's connection.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    /// Initial UE Message; in F1AP, Initial UL RRC Message Transfer.
    Initial,
    /// UE Context Setup Request (F1AP), Initial Context Setup Request.
    ContextSetup,
    /// UE Context Release Command. `handover` where the cause is a completed or cancelled handover,
    /// or a move to another node, so that the UE stays connected.
    ReleaseCommand {
        handover: bool,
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
pub(crate) enum Item<'a> {
    Nas(&'a [u8]),
    /// The M-TMSI or 5G-TMSI of an S-TMSI.
    Tmsi(u32),
    /// A PLMN of a tracking area, cell, GUAMI or GUMMEI, in the NAS layout.
    Plmn(Plmn),
    /// The node is an N3IWF, TNGF or W-AGF.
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
    Container(&'a [u8]),
    /// The UE's new core identifier, which replaces `core_id`.
    NewCoreId(u64),
    /// One connection of a partial reset.
    Connection {
        ran_id: Option<u32>,
        core_id: Option<u64>,
    },
    /// F1AP: an RRC container. On SRB 0 it is a CCCH message, otherwise a PDCP PDU.
    Rrc {
        srb: u8,
        pdu: &'a [u8],
    },
    /// F1AP: the C-RNTI.
    Rnti(u16),
    /// F1AP: the gNB-DU's earlier identifier of this UE.
    OldRanId(u32),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Message {
    pub kind: Kind,
    /// Uplink is from the eNB, gNB or gNB-DU. `None` where either end can send it.
    pub direction: Option<Direction>,
    /// eNB UE S1AP ID, RAN UE NGAP ID or gNB-DU UE F1AP ID.
    pub ran_id: Option<u32>,
    /// MME UE S1AP ID, AMF UE NGAP ID or gNB-CU UE F1AP ID.
    pub core_id: Option<u64>,
}

/// Decodes messages, reusing its buffers.
#[derive(Default)]
pub(crate) struct Parser {}

/// A decoded message.
pub(crate) struct Parsed<'a> {
    pub message: Message,
    /// Whether it broke off. What came before the fault is still there.
    pub corrupt: bool,
    items: &'a [Item<'a>],
}

impl<'a> Parsed<'a> {
    pub(crate) fn items(&self) -> impl Iterator<Item = Item<'a>> + '_ {
        self.items.iter().copied()
    }
}

impl Parser {
    pub(crate) fn parse<'a>(&'a mut self, protocol: Protocol, pdu: &'a [u8]) -> Parsed<'a> {
        todo!()
    }
}
