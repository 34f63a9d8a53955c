//! One UE's radio connection, and the way of a PDU to its bearer.

use std::hash::BuildHasher;
use std::time::Duration;

use arrayvec::ArrayVec;
use rustc_hash::FxBuildHasher;

use super::keys::Cells;
use super::pdcp::Entity;
use super::protection::Protection;
use super::rlc::{Mode, Outcome, Receiver};
use super::rrc::{self, CellGroup, Kind, RadioBearer};
use super::{LinkId, Name, Upper};
use crate::backlog::Backlog;
use crate::security::Keystreams;
use crate::transport::Layer2;
use crate::{Bearer, Carrier, DataGap, Direction, Discard, Event, Layer2Note, Rat, Stamp, Unreadable};

/// How long a retransmission can take.
pub(super) const PATIENCE: Duration = Duration::from_secs(1);

/// What all links share while one reads a PDU.
#[derive(Default)]
pub(super) struct Shared {
    pub parser: rrc::Parser,
    pub buffer: Vec<u8>,
    pub keystreams: Keystreams,
    pub cells: Cells,
    /// Whether SCTP has shown the capture to lack frames.
    pub is_lossy: bool,
    last_sdu: u64,
}

impl Shared {
    pub(super) fn next_sdu(&mut self) -> u64 {
        self.last_sdu += 1;
        self.last_sdu
    }
}

/// An RLC bearer.
pub(super) struct Leg {
    pub group: CellGroup,
    /// `None` in an RLC framing, which names the bearer.
    pub lcid: Option<u8>,
    pub bearer: RadioBearer,
    pub receivers: [Option<Receiver>; 2],
}

impl Leg {
    pub(super) fn set_mode(&mut self, direction: Direction, mode: Mode, from_start: bool) {
        let receiver = Receiver::new(mode, from_start);
        let is_looped = direction == Direction::Downlink && matches!(self.bearer, RadioBearer::Drb(_));
        self.receivers[direction as usize] = Some(if is_looped { receiver.of_ue() } else { receiver });
    }
}

/// What an RLC PDU travels on.
#[derive(Clone, Copy)]
pub(super) enum Route {
    Lcid(u8),
    Bearer(RadioBearer, Option<Mode>),
}

pub(super) struct Spoilt {
    pub at: Stamp,
    pub message: Box<[u8]>,
}

pub(super) struct Link {
    pub id: LinkId,
    /// The master node's RAT.
    pub rat: Rat,
    pub carrier: Carrier,
    /// When it was last heard, and released.
    pub last: Stamp,
    pub released: Option<(Stamp, Kind)>,
    /// The names that RRC has given it and that are not yet in the lookup table.
    pub new_names: Vec<(CellGroup, Name)>,
    /// The RNTIs beside its C-RNTI that it is scheduled under.
    pub other_rntis: ArrayVec<u16, 4>,
    /// Since when the SS has been repeating PDUs with no word from the UE.
    pub unanswered_since: Option<Stamp>,
    /// Whether RRC may have configured something unseen.
    pub(super) is_config_unknown: bool,
    pub(super) legs: Vec<Leg>,
    /// What the last reconfiguration released, until the UE confirms it.
    pub(super) released_bearers: (Vec<Leg>, Vec<Entity>),
    pub(super) entities: Vec<Entity>,
    pub(super) protection: Protection,
    /// The last downlink message with a wrong MAC-I, which the UE has to discard, until it is heard again.
    pub(super) spoilt: Option<Spoilt>,
    pub(super) backlog: Backlog<(RadioBearer, Direction), u32>,
    /// Digests of its latest signalling PDUs, by which a retransmission is known.
    pub(super) recent: ArrayVec<u64, 32>,
}

impl Link {
    pub(super) fn new(id: LinkId, rat: Rat, carrier: Carrier, at: Stamp) -> Self {
        Self {
            id,
            rat,
            carrier,
            last: at,
            released: None,
            new_names: Vec::new(),
            other_rntis: ArrayVec::new(),
            unanswered_since: None,
            is_config_unknown: true,
            legs: Vec::new(),
            released_bearers: Default::default(),
            entities: Vec::new(),
            protection: Protection::default(),
            spoilt: None,
            backlog: Backlog::default(),
            recent: ArrayVec::new(),
        }
    }

    /// A new connection begins, which is seen `from_start` or not.
    pub(super) fn restart(&mut self, from_start: bool) {
        (self.legs, self.entities, self.protection, self.released) = Default::default();
        (self.other_rntis, self.released_bearers, self.spoilt) = Default::default();
        (self.protection.from_start, self.is_config_unknown) = (from_start, !from_start);
    }

    pub(super) fn remember(&mut self, digest: u64) {
        if self.recent.is_full() {
            self.recent.remove(0);
        }
        self.recent.push(digest);
    }

    pub(super) fn entity(&mut self, bearer: RadioBearer, rat: Rat) -> usize {
        self.entities.iter().position(|entity| entity.bearer == bearer).unwrap_or_else(|| {
            let is_srb = matches!(bearer, RadioBearer::Srb(_));
            // SRB2 has the same PDCP as SRB1 (TS 36.331 4.2.2).
            let is_like_srb1 = is_srb && self.entities.iter().any(|own| own.bearer == RadioBearer::Srb(1) && own.nr);
            self.entities.push(Entity::new(
                bearer,
                rat == Rat::Nr || is_like_srb1,
                self.protection.from_start && is_srb,
            ));
            self.entities.len() - 1
        })
    }

    /// Tells that something is missing or unreadable on a bearer.
    pub(super) fn report_hole(&mut self, bearer: RadioBearer, direction: Direction, at: Stamp, upper: &mut impl Upper) {
        match bearer {
            RadioBearer::Srb(_) => self.report_unreadable(Unreadable::MissingRrc, direction, at, upper),
            RadioBearer::Drb(id) => self.report_lost(id, direction, None, at, upper),
        }
    }

    pub(super) fn report_unreadable(
        &mut self,
        cause: Unreadable,
        direction: Direction,
        at: Stamp,
        upper: &mut impl Upper,
    ) {
        self.is_config_unknown |= direction == Direction::Downlink;
        self.protection.lose_step();
        upper.event(self.id, at, Event::Gap(Some(direction)));
        upper.event(self.id, at, Event::Unreadable(cause));
    }

    /// The RLC bearer of a route. An SRB needs no configuration.
    fn leg(&mut self, group: CellGroup, rat: Rat, route: Route) -> Option<usize> {
        let known = self.legs.iter().position(|leg| match route {
            Route::Lcid(lcid) => (leg.group, leg.lcid) == (group, Some(lcid)),
            Route::Bearer(bearer, _) => (leg.group, leg.bearer) == (group, bearer),
        });
        let (lcid, bearer, mode) = match (known, route) {
            (Some(index), _) if self.legs[index].receivers.iter().any(Option::is_some) => return known,
            (_, Route::Lcid(lcid @ 1..=3)) if lcid < 3 || rat != Rat::Lte => (Some(lcid), RadioBearer::Srb(lcid), None),
            (_, Route::Bearer(bearer, mode)) => (None, bearer, mode),
            _ => return None,
        };
        let mode = mode.or(matches!(bearer, RadioBearer::Srb(_)).then(|| Mode::signalling(rat)))?;
        let index = known.unwrap_or(self.legs.len());
        self.legs.extend(known.is_none().then_some(Leg { group, lcid, bearer, receivers: [None, None] }));
        for direction in [Direction::Uplink, Direction::Downlink] {
            self.legs[index].set_mode(direction, mode, self.protection.from_start);
        }
        self.note_modes();
        Some(index)
    }

    /// The bearer that a logical channel serves.
    pub(super) fn bearer(&mut self, group: CellGroup, rat: Rat, lcid: u8) -> Option<RadioBearer> {
        self.leg(group, rat, Route::Lcid(lcid)).map(|index| self.legs[index].bearer)
    }

    pub(super) fn rlc(
        &mut self,
        group: CellGroup,
        route: Route,
        pdu: super::Pdu<'_>,
        shared: &mut Shared,
        upper: &mut impl Upper,
    ) {
        let (direction, at) = (pdu.direction, pdu.at);
        self.unanswered_since.take_if(|_| direction == Direction::Uplink);
        let leg = self.leg(group, pdu.rat, route).filter(|&leg| self.legs[leg].receivers[direction as usize].is_some());
        let Some(index) = leg else { return self.report_unknown(group, route, pdu, upper) };
        let leg = &mut self.legs[index];
        let bearer = leg.bearer;
        if let RadioBearer::Drb(drb) = bearer {
            return self.rlc_data(index, drb, pdu, shared, upper);
        }
        let Some(receiver) = leg.receivers[direction as usize].as_mut() else { return };
        match receiver.push(pdu.octets, at.time) {
            Outcome::Repeat(_) if direction == Direction::Downlink => self.note_repeat(at, upper),
            Outcome::Repeat(_) | Outcome::OutsideWindow => {}
            Outcome::Corrupt | Outcome::Invalid => self.report_hole(bearer, direction, at, upper),
            Outcome::Status(status) => {
                let sent = direction.reversed();
                let acknowledgement = leg.receivers[sent as usize].as_mut().and_then(|own| own.acknowledge(&status));
                if acknowledgement.is_some_and(|acknowledgement| acknowledgement.lost.is_some()) {
                    self.drain(None, shared, upper);
                    self.report_hole(bearer, sent, at, upper);
                }
            }
            Outcome::Sdus(sdus) => {
                for (sdu, _) in sdus {
                    let pdu = super::Pdu { octets: &sdu.octets, ..pdu };
                    // NB-IoT's SRB1bis has no PDCP.
                    if pdu.rat == Rat::NbIot && bearer == RadioBearer::Srb(3) {
                        self.bare_rrc(pdu, shared, upper);
                    } else {
                        self.pdcp(bearer, None, pdu, shared, upper);
                    }
                }
            }
        }
    }

    /// A PDU travels on a route whose RLC settings are not known.
    fn report_unknown(&self, group: CellGroup, route: Route, pdu: super::Pdu<'_>, upper: &mut impl Upper) {
        let is_whole = !self.is_config_unknown && self.backlog.first().is_none();
        let drb = match route {
            Route::Bearer(RadioBearer::Drb(id), _) => id,
            Route::Lcid(lcid)
                if is_whole
                    && pdu.direction == Direction::Downlink
                    && self.legs.iter().all(|leg| (leg.group, leg.lcid) != (group, Some(lcid))) =>
            {
                return self.note(pdu.at, Layer2Note::Discarded(Discard::UnknownLcid), upper);
            }
            _ => 0,
        };
        upper.event(self.id, pdu.at, Event::DataGap(Bearer::Drb(drb), pdu.direction, DataGap::UnknownSettings));
    }

    /// A dedicated message that has no PDCP header.
    pub(super) fn bare_rrc(&mut self, pdu: super::Pdu<'_>, shared: &mut Shared, upper: &mut impl Upper) {
        self.remember(FxBuildHasher.hash_one(pdu.octets));
        let message = shared.parser.parse_for(
            rrc::Receiver(self.id.0),
            pdu.rat,
            rrc::Channel::new(pdu.direction, false),
            pdu.octets,
        );
        self.rrc(&message, pdu.at, &mut shared.cells, upper);
    }

    /// Tells each PDCP entity whether its RLC is acknowledged.
    pub(super) fn note_modes(&mut self) {
        for leg in &self.legs {
            let acknowledged = leg.receivers.iter().flatten().map(|receiver| receiver.mode.acknowledged).min();
            self.entities
                .iter_mut()
                .filter(|entity| entity.bearer == leg.bearer)
                .for_each(|entity| entity.acknowledged = acknowledged);
        }
    }

    /// Whether a logger's identifier stands for the device, and so outlives a connection.
    pub(super) fn is_one_device(&self) -> bool {
        self.carrier == Carrier::Rls
            || self.entities.iter().all(|entity| entity.layer.is_none_or(|layer| layer == Layer2::Pdcp))
                && self.carrier != Carrier::F1ap
    }
}
