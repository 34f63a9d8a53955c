//! The body of Qualcomm's NR RRC log, 0xB821, as DIAG files and QCSuper's datagrams hold it.

use super::record::logged_cell;
use crate::rrc::Channel;
use crate::{Cell, Rat};

/// Seven segments of the largest record.
const MAX_JOINED: usize = 7 << 16;
const LAST_SEGMENT: u8 = 7;

/// One record.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct NrRrc<'a> {
    /// Wireshark's name for its message, or `None` for an inner container.
    pub dissector: Option<&'static str>,
    /// The message, or a segment of it.
    pub pdu: &'a [u8],
    /// 0 for a whole message. See [`Segments`].
    pub segment: u8,
    /// The cell's NR-ARFCN.
    pub arfcn: Option<u32>,
    /// Its physical cell identity.
    pub pci: Option<u16>,
    /// Its system frame number, which is known only in versions 7 to 9.
    pub sfn: Option<u16>,
    pub(crate) channel: Option<Channel>,
    pub(crate) cell: Option<Cell>,
}

/// Why a record cannot be read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// Its version is not known.
    #[error("version {0} of the NR RRC record (0xB821) is not supported")]
    Version(u32),
    /// Its PDU number is not known.
    #[error("PDU number {0} of the NR RRC record (0xB821) is not supported")]
    PduNumber(u8),
    /// Its header and message do not fill it.
    #[error("the length in an NR RRC record (0xB821) does not fit it")]
    Length,
}

/// Reads a record's body.
pub fn nr_rrc(body: &[u8]) -> Result<NrRrc<'_>, Error> {
    let version = u32::from_le_bytes(*body.first_chunk().ok_or(Error::Length)?);
    let (arfcn_at, number_at, header_len) = match version {
        7..=9 => (9, 17, 24),
        12 | 14 => (9, 16, 23),
        17 => (17, 24, 31),
        19 | 20 | 25 => (17, 24, 32),
        23 | 24 | 26 | 28 => (17, 24, 35),
        _ => return Err(Error::Version(version)),
    };
    let (header, pdu) = body.split_at_checked(header_len).ok_or(Error::Length)?;
    let number =
        |at: usize, len: usize| header[at..at + len].iter().rfold(0, |all, &octet| all << 8 | u32::from(octet));
    if number(number_at + 5, 2) as usize != pdu.len() {
        return Err(Error::Length);
    }
    let (dissector, channel) = message(version, header[number_at])?;
    let sfn = (version <= 9).then(|| number(15, 2));
    let cell = logged_cell(Rat::Nr, Some(number(arfcn_at, 4)), Some(number(7, 2)), sfn);
    let Cell { arfcn, pci, sfn, .. } = cell.unwrap_or(Cell::of(Rat::Nr));
    Ok(NrRrc { dissector, pdu, segment: header.get(34).copied().unwrap_or(0), arfcn, pci, sfn, channel, cell })
}

/// The dissector of a PDU number, and its channel where the message is one that is read.
fn message(version: u32, number: u8) -> Result<(Option<&'static str>, Option<Channel>), Error> {
    // Later versions have put multicast channels among the numbers of the first ones.
    let first_number = match (version, number) {
        (20 | 23 | 24 | 26 | 28, 5) | (26, 10) => return Ok((None, None)),
        (28, 10) => 8,
        (26 | 28, 11..) => number - 2,
        (20 | 23 | 24 | 26 | 28, 6..) => number - 1,
        _ => number,
    };
    let (dissector, channel) = match first_number {
        0 => return Err(Error::PduNumber(number)),
        1 => ("nr-rrc.bcch.bch", None),
        2 => ("nr-rrc.bcch.dl.sch", Some(Channel::BcchDlSch)),
        3 => ("nr-rrc.dl.ccch", Some(Channel::DlCcch)),
        4 => ("nr-rrc.dl.dcch", Some(Channel::DlDcch)),
        5 => ("nr-rrc.pcch", None),
        6 => ("nr-rrc.ul.ccch", Some(Channel::UlCcch)),
        7 => ("nr-rrc.ul.ccch1", Some(Channel::UlCcch1)),
        8 => ("nr-rrc.ul.dcch", Some(Channel::UlDcch)),
        9 => ("nr-rrc.rrc_reconf", Some(Channel::BareReconfiguration)),
        // The bare RRCReconfigurationComplete, and the parts of messages that are logged whole too.
        10.. => return Ok((None, None)),
    };
    Ok((Some(dissector), channel))
}

/// What a segment leaves.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Joined<'a> {
    /// A whole message.
    Whole(&'a [u8]),
    /// More is to come.
    Waiting,
    /// A segment is missing.
    Broken,
}

/// Joins the messages of one subscription that the modem has cut into records: 1 to 6 in order, and 7 for the last.
#[derive(Debug, Default)]
pub struct Segments {
    octets: Vec<u8>,
    last: u8,
}

impl Segments {
    /// Takes a record's message. A whole one, numbered 0, can stand between the segments of another.
    pub fn add<'a>(&'a mut self, segment: u8, pdu: &'a [u8]) -> Joined<'a> {
        if segment == 0 {
            return Joined::Whole(pdu);
        }
        let last = std::mem::take(&mut self.last);
        let follows = segment == last + 1 || (segment == LAST_SEGMENT && last > 0);
        if last == 0 || !follows {
            self.octets.clear();
        }
        if (!follows && segment != 1) || self.octets.len() + pdu.len() > MAX_JOINED {
            return Joined::Broken;
        }
        self.octets.extend_from_slice(pdu);
        if segment == LAST_SEGMENT {
            return Joined::Whole(&self.octets);
        }
        self.last = segment;
        if follows { Joined::Waiting } else { Joined::Broken }
    }

    /// Whether a message lacks its last segment.
    pub fn is_waiting(&self) -> bool {
        self.last > 0
    }
}
