//! Wireshark's exported PDUs, the form in which a log's messages reach the engine and an annotated copy.

use tmc_dissector::exported_tags::*;
use tmc_dissector::{Direction, LinkType, Rat};

pub(super) const LINK_TYPE: LinkType = LinkType(252);

/// Whose a message is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Owner {
    /// The log's one UE's.
    #[default]
    Only,
    /// That of one of several radios or SIMs, from 1.
    Radio(u32),
    /// That of one connection of a base station or a core. NAS shows which connections are one UE's.
    Connection(u32),
}

/// The cell that an RRC message was logged in.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Cell {
    pub arfcn: Option<u32>,
    pub pci: Option<u16>,
    pub sfn: Option<u16>,
}

/// An RRC message type's logical channel.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Channel {
    Bch,
    BcchDlSch,
    Mcch,
    Pcch,
    DlCcch,
    DlDcch,
    UlCcch,
    UlCcch1,
    UlDcch,
}

impl Channel {
    /// Wireshark's name for its dissector.
    pub(super) fn dissector(self, rat: Rat) -> &'static str {
        let [lte, nb_iot, nr] = match self {
            Self::Bch => ["lte-rrc.bcch.bch", "lte-rrc.bcch.bch.nb", "nr-rrc.bcch.bch"],
            Self::BcchDlSch => ["lte-rrc.bcch.dl.sch", "lte-rrc.bcch.dl.sch.nb", "nr-rrc.bcch.dl.sch"],
            Self::Mcch => ["lte-rrc.mcch", "lte-rrc.sc.mcch.nb", "nr-rrc.mcch"],
            Self::Pcch => ["lte-rrc.pcch", "lte-rrc.pcch.nb", "nr-rrc.pcch"],
            Self::DlCcch => ["lte-rrc.dl.ccch", "lte-rrc.dl.ccch.nb", "nr-rrc.dl.ccch"],
            Self::DlDcch => ["lte-rrc.dl.dcch", "lte-rrc.dl.dcch.nb", "nr-rrc.dl.dcch"],
            Self::UlCcch => ["lte-rrc.ul.ccch", "lte-rrc.ul.ccch.nb", "nr-rrc.ul.ccch"],
            Self::UlCcch1 => ["lte-rrc.ul.ccch", "lte-rrc.ul.ccch.nb", "nr-rrc.ul.ccch1"],
            Self::UlDcch => ["lte-rrc.ul.dcch", "lte-rrc.ul.dcch.nb", "nr-rrc.ul.dcch"],
        };
        match rat {
            Rat::Lte => lte,
            Rat::NbIot => nb_iot,
            Rat::Nr => nr,
        }
    }
}

/// What stands before a PDU.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Exported<'a> {
    pub dissector: &'a str,
    pub owner: Owner,
    pub direction: Option<Direction>,
    pub cell: Cell,
    /// Whether a NAS message has the envelope that it had on the air.
    pub as_sent: bool,
    /// The M-TMSI that the text of an earlier message gave for the connection.
    pub tmsi: Option<u32>,
    /// The name of an RRC message whose octets the log lacks.
    pub outline: Option<&'a str>,
    /// Whether that message suspends the connection.
    pub suspends: bool,
}

impl<'a> Exported<'a> {
    pub(super) fn named(dissector: &'a str) -> Self {
        Self { dissector, ..Self::default() }
    }

    pub(super) fn write(&self, pdu: &[u8], into: &mut Vec<u8>) {
        into.clear();
        let mut tag = |tag: u16, value: &[u8]| {
            let (len, end) = (value.len().next_multiple_of(4), into.len() + 4);
            into.extend(tag.to_be_bytes().into_iter().chain((len as u16).to_be_bytes()));
            into.extend_from_slice(value);
            into.resize(end + len, 0);
        };
        match self.outline {
            None => tag(DISSECTOR, self.dissector.as_bytes()),
            // Wireshark would call an RRC message with no octets malformed.
            Some(name) => {
                tag(DISSECTOR, b"data");
                tag(COLUMN_TEXT, name.as_bytes());
                tag(OWN_DISSECTOR, self.dissector.as_bytes());
                tag(RRC_NAME, name.as_bytes());
            }
        }
        let (radio, connection) = match self.owner {
            Owner::Only => (None, None),
            Owner::Radio(number) => (Some(number), None),
            Owner::Connection(number) => (None, Some(number)),
        };
        let numbers = [
            // A radio is a pair of loopback addresses, as in SCAT's captures.
            (SOURCE_ADDRESS, radio.map(|_| 0x7f00_0001)),
            (DESTINATION_ADDRESS, radio.map(|number| 0x7f00_0000 | number & 0xff_ffff)),
            (CONNECTION, connection),
            // Wireshark's 0 is uplink, and its 1 downlink.
            (DIRECTION, self.direction.map(|direction| direction as u32)),
            (ARFCN, self.cell.arfcn),
            (PCI, self.cell.pci.map(u32::from)),
            (SFN, self.cell.sfn.map(u32::from)),
            (AS_SENT, self.as_sent.then_some(1)),
            (TMSI, self.tmsi),
            (SUSPENDS, self.suspends.then_some(1)),
        ];
        for (code, number) in numbers {
            if let Some(number) = number {
                tag(code, &number.to_be_bytes());
            }
        }
        tag(END, &[]);
        into.extend_from_slice(pdu);
    }
}
