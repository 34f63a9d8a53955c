//! Hands each PDU of a frame to the layer that reads it.

use std::sync::Arc;

use super::associations::Associations;
use super::logs::Record;
use super::tracker::Tracker;
use crate::logger::{Content, Duplicates, Origin, digest};
use crate::radio::{self, Radio};
use crate::security::Keyring;
use crate::transport::{Association, Payload, Transport};
use crate::{Cell, Damage, Event, Frame, Framing, LinkProtocol, LinkType, Sink, Stamp, UeId, ran, rrc};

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
    associations: Associations,
    /// The latest PDUs of carriers that have no sequence numbers, each with a digest of its sender.
    unnumbered: Duplicates<u64>,
    /// The first record that is read only through the RRC beside it, and whether any logger has given RRC.
    sample: Option<(Stamp, &'static str)>,
    has_logged_rrc: bool,
    tracker: Tracker,
}

/// Stands for every sink, so that the layers are compiled once.
struct AnySink<'a>(&'a mut dyn Sink);

impl Sink for AnySink<'_> {
    fn event(&mut self, ue: UeId, at: Stamp, event: Event<'_>) {
        self.0.event(ue, at, event);
    }

    fn damage(&mut self, at: Stamp, damage: Damage) {
        self.0.damage(at, damage);
    }

    fn broadcast(&mut self, at: Stamp, message: &rrc::Message<'_>) {
        self.0.broadcast(at, message);
    }

    fn broadcasting_cell(&mut self, at: Stamp, cell: Cell) {
        self.0.broadcasting_cell(at, cell);
    }
}

impl Dissector {
    /// `link_types` says what the frames of a link type hold, where the default is wrong.
    pub fn new(keyring: Arc<Keyring>, link_types: &[(LinkType, LinkProtocol)]) -> Self {
        let layers = Layers { tracker: Tracker { keyring, ..Tracker::default() }, ..Layers::default() };
        Self { transport: Transport::new(link_types), layers }
    }

    /// Reads the next frame. Returns whether it belongs to a carrier that is read here.
    pub fn push(&mut self, frame: &Frame<'_>, sink: &mut impl Sink) -> bool {
        self.read(frame, &mut AnySink(sink))
    }

    fn read(&mut self, frame: &Frame<'_>, sink: &mut AnySink<'_>) -> bool {
        if self.transport.is_waiting() || self.layers.is_holding() {
            self.expire(Some(frame.at), sink);
        }
        if self.layers.tracker.ues.awaits_copies() && !self.is_holding() {
            self.layers.tracker.ues.give_up_copies(frame.at, sink);
        }
        let (mut ours, is_recorded) = (false, matches!(frame.framing, Framing::Link(_)));
        self.transport.push(frame, &mut |at, payload| ours |= self.layers.take(at, payload, is_recorded, sink));
        ours
    }

    fn expire(&mut self, now: Option<Stamp>, sink: &mut AnySink<'_>) {
        let layers = &mut self.layers;
        self.transport.expire(now, &mut |at, payload| _ = layers.take(at, payload, true, sink));
        // A view whose clock is behind must not overtake what waits for a retransmission.
        layers.read_due(self.transport.held_since().or(now), sink);
        layers.radio.expire(now, &mut layers.tracker.above(sink));
    }

    /// Whether messages that have been seen wait behind a missing one, or for a view whose clock is ahead. They
    /// follow within 2 s of capture time.
    #[inline]
    pub fn is_holding(&self) -> bool {
        self.transport.held_since().is_some() || self.layers.is_holding()
    }

    /// How many PDUs were dropped as retransmissions or second recordings.
    pub fn repeats(&self) -> u64 {
        self.layers.tracker.repeats
    }

    /// Ends the capture, and reports what was still waiting.
    pub fn finish(&mut self, sink: &mut impl Sink) {
        let sink = &mut AnySink(sink);
        self.expire(None, sink);
        if let Some((at, name)) = self.layers.sample.take().filter(|_| !self.layers.has_logged_rrc) {
            sink.damage(at, Damage::Unsupported(name));
        }
        self.layers.tracker.ues.finish(sink);
    }
}

impl Layers {
    #[inline]
    fn is_holding(&self) -> bool {
        self.radio.is_holding() || self.tracker.clocks.is_holding()
    }

    /// Returns whether the PDU is a UE's. A text log is not `is_recorded` frame by frame, so nothing doubles its lines.
    #[inline]
    fn take(&mut self, at: Stamp, payload: Payload<'_>, is_recorded: bool, sink: &mut impl Sink) -> bool {
        if let Payload::GtpU { header, .. } = &payload
            && !self.tracker.clocks.is_holding()
            && !self.tracker.tunnels.may_know(header.teid)
        {
            self.tracker.tunnels.last_packet = at.frame;
            return false;
        }
        if is_recorded && self.is_doubled(at, &payload) {
            return self.read(at, Payload::Repeat, sink);
        }
        if self.tracker.clocks.is_holding() && matches!(payload, Payload::Ran { .. }) {
            self.read_due(Some(at), sink);
        }
        self.tracker.clocks.hold(at, payload) || self.read(at, payload, sink)
    }

    /// Reads what has been held back long enough at `now`, or with `None` all of it.
    fn read_due(&mut self, now: Option<Stamp>, sink: &mut impl Sink) {
        while let Some(held) = self.tracker.clocks.due(now) {
            self.read(held.at, held.payload.replace_octets(&held.octets).0, sink);
        }
    }

    /// SCTP and layer 2 have sequence numbers to tell a frame that was recorded twice.
    #[inline]
    fn is_doubled(&mut self, at: Stamp, payload: &Payload<'_>) -> bool {
        let (sender, octets) = match *payload {
            Payload::Ran { association, .. } if association.is_sctp() => return false,
            Payload::Ran { association, pdu, .. } => (digest(association), pdu),
            Payload::Logged { origin: Origin::Export(_), .. } => return false,
            Payload::Logged { origin, content: Content::Rrc { channel, .. }, octets } => {
                (digest((origin, channel)), octets)
            }
            Payload::Logged { origin, content: Content::Nas { direction, as_sent, .. }, octets } => {
                (digest((origin, direction, as_sent)), octets)
            }
            Payload::Rls { from, to, datagram, .. } => (digest((from, to)), datagram),
            _ => return false,
        };
        self.unnumbered.is_doubled(at, digest(octets), sender)
    }

    #[inline(never)]
    fn read(&mut self, at: Stamp, payload: Payload<'_>, sink: &mut impl Sink) -> bool {
        let Self { radio, tracker, .. } = self;
        match payload {
            Payload::Ran { protocol, association, stream, digest, pdu } => {
                let parsed = self.ran.parse(protocol, pdu);
                match self.associations.admit(at, association, digest, &parsed) {
                    None => tracker.repeats += 1,
                    Some(first) if protocol == ran::Protocol::F1ap => {
                        radio.f1ap(at, first, &parsed, &mut tracker.above(sink));
                    }
                    Some(first) => tracker.ran(at, protocol, first, run(association, stream), &parsed, sink),
                }
            }
            Payload::Logged { origin, content, octets } => {
                self.has_logged_rrc |= matches!(content, Content::Rrc { .. });
                tracker.logged(Record { at, origin, content, octets }, &mut self.rrc, sink);
            }
            Payload::Layer2 { source, layer, rat, record, snapped } => {
                let record = radio::Record { source, layer, rat, octets: record, snapped };
                radio.record(at, record, &mut tracker.above(sink));
            }
            Payload::Rls { from, to, datagram, snapped } => {
                radio.rls(at, [from, to], datagram, snapped, &mut tracker.above(sink));
            }
            Payload::GtpU { header, packet } => return tracker.tunnelled(at, &header, packet, sink),
            Payload::Sample(name) => _ = self.sample.get_or_insert((at, name)),
            Payload::AssociationGap(association) => {
                radio.note_gap();
                tracker.core.note_gap(self.associations.first(association));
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

/// Names the run of TSNs and stream numbers that a PDU is in. A bare framing has none.
fn run(association: Association, stream: Option<u16>) -> Option<u32> {
    Some(digest((association, stream.filter(|_| association.is_sctp())?)) as u32)
}
