//! Takes the records of logs that are made above PDCP to their UEs.

use super::identifiers::{ConnId, Key, View};
use super::nas_path::Arrival;
use super::tracker::Tracker;
use crate::logger::{self, Content, Origin, commands};
use crate::radio::LinkId;
use crate::rrc::{self, Channel, Message};
use crate::{Carrier, Cell, Event, Sink, Stamp, UeId};

#[derive(Clone, Copy)]
pub(super) struct Record<'a> {
    pub at: Stamp,
    pub origin: Origin,
    pub content: Content,
    pub octets: &'a [u8],
}

impl Tracker {
    pub(super) fn logged(&mut self, record: Record<'_>, parser: &mut rrc::Parser, sink: &mut impl Sink) {
        let Record { at, origin, content, octets } = record;
        match content {
            Content::Rrc { rat, channel, cell } => {
                cell.inspect(|&cell| self.logged_cell(at, origin, channel, cell, sink));
                let message = parser.parse_for(rrc::Receiver(origin.source().0), rat, channel, octets);
                self.logged_rrc(at, origin, &message, sink);
            }
            Content::RrcName { rat, channel, suspends } => {
                self.logged_rrc(at, origin, &parser.outline(rat, channel, octets, suspends), sink);
            }
            Content::Cell(cell) => self.logged_cell(at, origin, Channel::BcchDlSch, cell, sink),
            Content::Nas { system, direction, as_sent, tmsi } => {
                let conn = self.log_conn(at, origin, if as_sent { View::Rrc } else { View::Log }, sink);
                tmsi.inspect(|&tmsi| self.ues.name_by_tmsi(conn, tmsi, at, sink));
                let (carrier, logged) = (Carrier::Nas, !as_sent);
                let arrival = Arrival { at, carrier, system, direction, logged, run: None, pdu: octets };
                match origin {
                    Origin::Export(_) => self.exported_nas(conn, arrival, sink),
                    _ if as_sent => self.nas(conn, arrival, sink),
                    _ if logger::is_filler(octets) => self.repeats += 1,
                    _ => self.nas(
                        conn,
                        Arrival { pdu: logger::without_service_request_padding(octets), ..arrival },
                        sink,
                    ),
                }
            }
            Content::Commands => {
                for line in commands::lines(octets) {
                    let ue = self.commanded(at, origin, sink);
                    sink.event(ue, at, Event::Command(&line));
                }
            }
            Content::Gap(direction) => {
                let conn = self.log_conn(at, origin, View::Log, sink);
                self.ues.emit(conn, at, Event::Gap(direction), sink);
            }
        }
    }

    /// The connection that stands for a log's NAS (`View::Log`) or RRC.
    fn log_conn(&mut self, at: Stamp, origin: Origin, view: View, sink: &mut impl Sink) -> ConnId {
        if let Origin::Connection(number) = origin {
            return self.link_conn(at, LinkId(1 << 63 | u64::from(number)), View::Air, sink);
        }
        self.tidy();
        let (source, index) = (origin.source(), usize::from(view != View::Log));
        let conns = self.radio.sources.get(&source).copied().unwrap_or_default();
        conns[index].unwrap_or_else(|| {
            let slot = match (conns[1 - index], origin) {
                (Some(other), _) => self.ues[other].ue,
                (None, Origin::Export(number)) => self.ues.create_numbered(number, at, sink),
                (None, _) => self.ues.create(at, sink),
            };
            let conn = self.ues.prepare(slot, Key::Source(source), view);
            self.ues[conn].identified = matches!(origin, Origin::Export(_));
            self.ues.make_current(conn);
            self.tidy();
            self.radio.sources.entry(source).or_default()[index] = Some(conn);
            conn
        })
    }

    /// The UE that a command is for. A log of commands alone names none, so it is the one under test, else the
    /// last to signal, else the next.
    fn commanded(&mut self, at: Stamp, origin: Origin, sink: &mut impl Sink) -> UeId {
        if origin != Origin::default() || self.radio.sources.contains_key(&origin.source()) {
            let conn = self.log_conn(at, origin, View::Log, sink);
            return self.ues.of(conn).id();
        }
        let mut owners = self.recent.under_test.iter().chain(self.recent.owners());
        match owners.find(|owner| self.ues.still(owner.slot, owner.id).is_some()) {
            Some(owner) => owner.id,
            None => {
                let slot = self.ues.commanded(at, sink);
                self.ues[slot].id()
            }
        }
    }

    /// A logger's header names the cell of its next record. A log of broadcasts alone makes no UE.
    fn logged_cell(&mut self, at: Stamp, origin: Origin, channel: Channel, cell: Cell, sink: &mut impl Sink) {
        self.frequencies.note_logged(cell);
        if channel == Channel::BcchDlSch {
            return sink.broadcasting_cell(at, cell);
        }
        let conn = self.log_conn(at, origin, View::Rrc, sink);
        self.ues.emit(conn, at, Event::Cell(cell), sink);
    }

    fn logged_rrc(&mut self, at: Stamp, origin: Origin, message: &Message<'_>, sink: &mut impl Sink) {
        if message.channel == Channel::BcchDlSch {
            return self.broadcast(at, message, sink);
        }
        let (conn, is_export) = (self.log_conn(at, origin, View::Rrc, sink), matches!(origin, Origin::Export(_)));
        // The LTE message that it was nested in has been read.
        if message.channel != Channel::BareReconfiguration || is_export || !self.ues.of(conn).on_lte {
            self.rrc(at, conn, Carrier::Rrc(message.rat), message, !is_export, sink);
        }
    }
}
