//! The way from frames to per-UE events.

mod copies;
mod core_side;
mod nas_path;
mod radio_side;
mod ues;

use std::hash::{BuildHasher, Hash};
use std::sync::Arc;

use rustc_hash::{FxBuildHasher, FxHashMap};

use self::copies::Echoes;
use self::core_side::CoreSide;
use self::nas_path::{Arrival, Sightings};
use self::radio_side::RadioSide;
use self::ues::{Dropped, Key, Ues, View};
use crate::radio::{Radio, Record};
use crate::security::Keyring;
use crate::transport::{Payload, Transport};
use crate::{Carrier, Damage, Frame, Framing, LinkProtocol, LinkType, Sink, Stamp, ran, rrc};

/// Turns the frames of one capture into events.
pub struct Dissector {
    transport: Transport,
    layers: Layers,
}

/// What lies above the transport.
#[derive(Default)]
struct Layers {
    radio: Radio,
    ran: ran::Parser,
    rrc: rrc::Parser,
    echoes: Echoes,
    tracker: Tracker,
}

/// What is known of the UEs and their connections.
#[derive(Default)]
struct Tracker {
    keyring: Arc<Keyring>,
    ues: Ues,
    core: CoreSide,
    radio: RadioSide,
    /// Holds the NAS message that was deciphered last.
    plaintext: Vec<u8>,
    sightings: Sightings,
    repeats: u64,
}

impl Dissector {
    /// `link_types` says what the frames of a link type hold, where the default is wrong.
    pub fn new(keyring: Arc<Keyring>, link_types: &[(LinkType, LinkProtocol)]) -> Self {
        let layers = Layers { tracker: Tracker { keyring, ..Tracker::default() }, ..Layers::default() };
        Self { transport: Transport::new(link_types), layers }
    }

    /// Reads the next frame. Returns whether it belongs to a carrier that is read here.
    pub fn push(&mut self, frame: &Frame<'_>, sink: &mut impl Sink) -> bool {
        if self.transport.is_waiting() || self.layers.radio.is_holding() {
            self.expire(Some(frame.at), sink);
        }
        let (mut ours, is_recorded) = (false, matches!(frame.framing, Framing::Link(_)));
        self.transport.push(frame, &mut |at, payload| {
            ours |= match payload {
                Payload::GtpU { to, teid, .. } if !self.layers.tracker.core.note_packet(at, (to, teid)) => false,
                _ => self.layers.read(at, payload, is_recorded, sink),
            }
        });
        ours
    }

    fn expire(&mut self, now: Option<Stamp>, sink: &mut impl Sink) {
        self.transport.expire(now, &mut |at, payload| _ = self.layers.read(at, payload, true, sink));
        self.layers.radio.expire(now, &mut self.layers.tracker.above(sink));
    }

    /// Whether messages that have been seen wait behind a missing one. They follow within 2 s of capture time.
    pub fn is_holding(&self) -> bool {
        self.transport.is_holding() || self.layers.radio.is_holding()
    }

    /// How many PDUs were dropped as retransmissions or second recordings.
    pub fn repeats(&self) -> u64 {
        self.layers.tracker.repeats
    }

    /// Ends the capture, and reports what was still waiting.
    pub fn finish(&mut self, sink: &mut impl Sink) {
        self.expire(None, sink);
        self.layers.tracker.ues.finish(sink);
    }
}

impl Layers {
    /// Returns whether the PDU is a UE's.
    #[inline(never)]
    fn read(&mut self, at: Stamp, payload: Payload<'_>, is_recorded: bool, sink: &mut impl Sink) -> bool {
        let Self { radio, ran, rrc, echoes, tracker } = self;
        // SCTP and layer 2 have sequence numbers to tell a frame that was recorded twice.
        let echo = match payload {
            Payload::Ran { association, pdu, .. } if !association.is_sctp() => {
                echoes.repeats(at, digest((association, pdu)))
            }
            Payload::Rrc { source, channel, pdu, .. } => echoes.repeats(at, digest((source, channel, pdu))),
            Payload::Nas { source, pdu, .. } if is_recorded => echoes.repeats(at, digest((source, pdu))),
            Payload::Rls { from, to, datagram, .. } => echoes.repeats(at, digest((from, to, datagram))),
            _ => false,
        };
        match if echo { Payload::Repeat } else { payload } {
            Payload::Ran { protocol: protocol @ ran::Protocol::F1ap, association, pdu } => {
                radio.f1ap(at, association, &ran.parse(protocol, pdu), &mut tracker.above(sink));
            }
            Payload::Ran { protocol, association, pdu } => {
                tracker.ran(at, protocol, association, &ran.parse(protocol, pdu), sink);
            }
            Payload::Rrc { source, rat, channel, pdu } => {
                let message = rrc.parse_for(rrc::Receiver(source.0), rat, channel, pdu);
                tracker.logged_rrc(at, source, channel, &message, sink);
            }
            Payload::Nas { source, system, direction, pdu } => {
                let conn = tracker.source_conn(at, source, View::Log, sink);
                tracker.nas(conn, Arrival { at, carrier: Carrier::Nas, system, direction, logged: true, pdu }, sink);
            }
            Payload::Layer2 { source, layer, rat, record, snapped } => {
                radio.record(at, Record { source, layer, rat, octets: record, snapped }, &mut tracker.above(sink));
            }
            Payload::Rls { from, to, datagram, snapped } => {
                radio.rls(at, [from, to], datagram, snapped, &mut tracker.above(sink));
            }
            Payload::GtpU { to, teid, packet, snapped } => tracker.tunnelled(at, (to, teid), packet, snapped, sink),
            Payload::AssociationGap(association) => {
                radio.note_gap();
                tracker.core.note_gap(association);
            }
            Payload::Held => {}
            Payload::Repeat => tracker.repeats += 1,
            Payload::Damaged(damage) => {
                sink.damage(at, damage);
                return !matches!(damage, Damage::UnknownLinkType(_));
            }
        }
        true
    }
}

/// Stands for a PDU where only equality matters.
fn digest(value: impl Hash) -> u64 {
    FxBuildHasher.hash_one(value)
}

/// Removes a key, unless it has been given to another owner since.
fn forget<K: Hash + Eq, V: PartialEq>(map: &mut FxHashMap<K, V>, key: &K, owner: &V) {
    if map.get(key) == Some(owner) {
        map.remove(key);
    }
}

impl Tracker {
    /// Takes what the UE table has dropped out of the lookup tables. Call it before each lookup.
    fn tidy(&mut self) {
        while let Some(dropped) = self.ues.dropped.pop() {
            match dropped {
                Dropped::Conn(conn, Key::Core(leg)) => self.core.forget(conn, &leg),
                Dropped::Conn(conn, Key::Link(link)) => forget(&mut self.radio.links, &link, &conn),
                Dropped::Conn(conn, Key::Source(source)) => self.radio.forget_source(source, conn),
                Dropped::Tunnel(ue, end) => self.core.forget_tunnel(ue, end),
            }
        }
    }
}
