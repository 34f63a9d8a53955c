//! From log records to RRC and NAS frames.

use std::fmt::Display;

use rustc_hash::FxHashMap;
use tmc_dissector::qualcomm::{self, Joined, Segments};
use tmc_dissector::{Direction, Stamp};

use super::lte_rrc;
use super::record::{Header, Kind, Packet, u32_at};
use crate::capture::exported::{Cell, Exported, Owner};
use crate::capture::output::Output;

/// The most SIMs in one log.
const MAX_SUBSCRIPTIONS: u32 = 16;

/// Yields the signalling of a log, record by record.
pub(crate) struct Signalling<'a, 'o> {
    pub output: &'a mut Output<'o>,
    /// In a text export, the line of the record. Elsewhere, the signalling records are counted.
    pub line: Option<u64>,
    /// The message that is being joined, by subscription and log code.
    segments: FxHashMap<(u32, u16), Segments>,
    has_signalling: bool,
}

impl<'a, 'o> Signalling<'a, 'o> {
    pub(crate) fn new(output: &'a mut Output<'o>) -> Self {
        Self { output, line: None, segments: FxHashMap::default(), has_signalling: false }
    }

    fn frame(&self) -> u64 {
        self.line.unwrap_or(self.output.next_frame())
    }

    /// A record that holds signalling, or may have, is lost.
    pub(crate) fn lost(&mut self, cause: &str) {
        self.has_signalling = true;
        self.output.damaged(self.frame(), cause);
    }

    fn unread(&mut self, code: u16, fault: impl Display) {
        self.lost(&format!("a record of log {code:#06X} {fault}"));
    }

    /// Reads a whole packet of any kind.
    #[inline]
    pub(crate) fn packet(&mut self, packet: Packet<'_>) {
        if let Some(record) = packet.record() {
            self.record(packet.subscription, record);
        } else if let Some(code) = packet.enciphered_code().filter(|&code| Kind::of(code).is_some()) {
            self.unread(code, "is enciphered, and may hide NAS; turn the modem's secure logging off");
        }
    }

    pub(crate) fn record(&mut self, subscription: u32, record: &[u8]) {
        let Some(header) = Header::parse(record) else { return };
        let (Some(kind), code) = (Kind::of(header.code), header.code) else { return };
        let Some(body) = record.get(Header::LEN..header.len) else { return self.unread(code, "is cut short") };
        let subscription = match subscription {
            0 | u32::MAX => 1,
            1..=MAX_SUBSCRIPTIONS => subscription,
            _ => return self.unread(code, format_args!("has a subscription past the limit of {MAX_SUBSCRIPTIONS}")),
        };
        self.has_signalling = true;
        let place = Place { at: Stamp { frame: self.frame(), time: header.time() }, subscription, code };
        match kind {
            Kind::LteRrc => match lte_rrc::parse(body) {
                Ok(rrc) => self.rrc(place, rrc.dissector, rrc.cell, rrc.segment, rrc.pdu),
                Err(fault) => self.unread(code, fault),
            },
            Kind::NrRrc => match qualcomm::nr_rrc(body) {
                Ok(qualcomm::NrRrc { dissector: Some(dissector), pdu, segment, arfcn, pci, sfn, .. }) => {
                    self.rrc(place, dissector, Cell { arfcn, pci, sfn }, segment, pdu);
                }
                Ok(_) => {}
                Err(fault) => self.lost(&fault.to_string()),
            },
            // After the version, each has three octets of the 3GPP release.
            Kind::EpsNas(direction) => self.nas(place, direction, body.first().map(|&v| v.into()), body.get(4..)),
            Kind::FiveGsNas(direction) => self.nas(place, direction, u32_at(body, 0), body.get(7..)),
        }
    }

    fn rrc(&mut self, place: Place, dissector: &str, cell: Cell, segment: u8, pdu: &[u8]) {
        let header = Exported { owner: Owner::Radio(place.subscription), cell, ..Exported::named(dissector) };
        match self.segments.entry((place.subscription, place.code)).or_default().add(segment, pdu) {
            Joined::Whole(pdu) => self.output.exported(place.at, &header, pdu),
            Joined::Waiting => {}
            Joined::Broken => self.unread(place.code, "lacks a segment"),
        }
    }

    fn nas(&mut self, place: Place, direction: Direction, version: Option<u32>, pdu: Option<&[u8]>) {
        let (Some(version), Some(pdu)) = (version, pdu) else { return self.unread(place.code, "is cut short") };
        if version != 1 {
            return self.unread(place.code, format_args!("has the unknown version {version}"));
        }
        let is_eps = matches!(Kind::of(place.code), Some(Kind::EpsNas(_)));
        let (owner, direction) = (Owner::Radio(place.subscription), Some(direction));
        let dissector = match place.code {
            0xb0e2 | 0xb0e3 | 0xb0ec | 0xb0ed => "nas-eps_plain",
            _ if is_eps => "nas-eps",
            _ => "nas-5gs",
        };
        self.output.exported(place.at, &Exported { owner, direction, ..Exported::named(dissector) }, pdu);
    }

    pub(crate) fn finish(mut self) {
        let unfinished = self.segments.iter().filter(|(_, segments)| segments.is_waiting()).map(|(&(_, code), _)| code);
        if let Some(code) = unfinished.min() {
            self.unread(code, "lacks a segment");
        }
        if !self.has_signalling {
            self.output.remark(
                None,
                "this Qualcomm log has no RRC or NAS record; turn on the log codes 0xB0C0 and 0xB0E0 to 0xB0ED (LTE), \
                 or 0xB821 and 0xB800 to 0xB80B (NR). If .qdss or .bin files lie beside it, the records are in those",
            );
        }
    }
}

#[derive(Clone, Copy)]
struct Place {
    at: Stamp,
    subscription: u32,
    code: u16,
}
