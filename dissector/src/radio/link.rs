//! One UE's radio connection: its bearers, and what RRC does to them.

use std::hash::BuildHasher;
use std::time::Duration;

use arrayvec::ArrayVec;
use rustc_hash::FxBuildHasher;

use super::keys::Cells;
use super::pdcp::{Entity, Format};
use super::protection::Protection;
use super::rlc::{Mode, Outcome, Receiver};
use super::rrc::{self, CellGroup, Change, Detail, Kind, Message, RadioBearer, RlcMode};
use super::{LinkId, Name, Upper};
use crate::backlog::Backlog;
use crate::transport::Layer2;
use crate::{Bearer, Carrier, DataGap, Direction, Event, Rat, Stamp, Unreadable};

/// How long a retransmission can take.
pub(super) const PATIENCE: Duration = Duration::from_secs(1);

/// What all links share while one reads a PDU.
#[derive(Default)]
pub(super) struct Shared {
    pub parser: rrc::Parser,
    pub buffer: Vec<u8>,
    pub cells: Cells,
    /// Whether SCTP has shown the capture to lack frames.
    pub is_lossy: bool,
}

/// An RLC bearer.
struct Leg {
    group: CellGroup,
    /// `None` in an RLC framing, which names the bearer.
    lcid: Option<u8>,
    bearer: RadioBearer,
    receivers: [Option<Receiver>; 2],
}

impl Leg {
    fn restart(&mut self) {
        self.receivers.iter_mut().flatten().for_each(|receiver| *receiver = Receiver::new(receiver.mode));
    }
}

/// What an RLC PDU travels on.
#[derive(Clone, Copy)]
pub(super) enum Route {
    Lcid(u8),
    Bearer(RadioBearer, Option<Mode>),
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
    legs: Vec<Leg>,
    pub(super) entities: Vec<Entity>,
    pub(super) protection: Protection,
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
            legs: Vec::new(),
            entities: Vec::new(),
            protection: Protection::default(),
            backlog: Backlog::default(),
            recent: ArrayVec::new(),
        }
    }

    /// A new connection begins, which is seen `from_start` or not.
    pub(super) fn restart(&mut self, from_start: bool) {
        (self.legs, self.entities, self.protection, self.released) = Default::default();
        self.protection.from_start = from_start;
    }

    /// The UE asks to re-establish or resume its connection (TS 36.331 5.3.7.5, TS 38.331 5.3.7.4).
    pub(super) fn recover(&mut self, resumes: bool, pci: Option<u16>) {
        self.legs.iter_mut().for_each(Leg::restart);
        self.entities.iter_mut().for_each(if resumes { Entity::restart } else { Entity::reestablish });
        self.protection.leave_cell(pci);
        self.protection.resumes_ciphered = resumes && self.rat == Rat::Nr;
        self.released = None;
    }

    pub(super) fn remember(&mut self, digest: u64) {
        if self.recent.is_full() {
            self.recent.remove(0);
        }
        self.recent.push(digest);
    }

    pub(super) fn entity(&mut self, bearer: RadioBearer, rat: Rat) -> usize {
        self.entities.iter().position(|entity| entity.bearer == bearer).unwrap_or_else(|| {
            let from_start = self.protection.from_start && matches!(bearer, RadioBearer::Srb(_));
            self.entities.push(Entity::new(bearer, rat == Rat::Nr, from_start));
            self.entities.len() - 1
        })
    }

    /// Tells that something is missing or unreadable on a bearer.
    pub(super) fn report_hole(&self, bearer: RadioBearer, direction: Direction, at: Stamp, upper: &mut impl Upper) {
        match bearer {
            RadioBearer::Srb(_) => self.report_unreadable(Unreadable::MissingRrc, direction, at, upper),
            RadioBearer::Drb(id) => upper.event(self.id, at, Event::DataGap(Bearer::Drb(id), direction, DataGap::Hole)),
        }
    }

    pub(super) fn report_unreadable(&self, cause: Unreadable, direction: Direction, at: Stamp, upper: &mut impl Upper) {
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
        self.legs[index].receivers = [mode; 2].map(|mode| Some(Receiver::new(mode)));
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
        let leg = self.leg(group, pdu.rat, route).map(|index| &mut self.legs[index]);
        let Some((outcome, leg)) =
            leg.and_then(|leg| Some((leg.receivers[direction as usize].as_mut()?.push(pdu.octets), leg)))
        else {
            let id = if let Route::Bearer(RadioBearer::Drb(id), _) = route { id } else { 0 };
            return upper.event(self.id, at, Event::DataGap(Bearer::Drb(id), direction, DataGap::UnknownSettings));
        };
        let bearer = leg.bearer;
        match outcome {
            Outcome::Corrupt => self.report_hole(bearer, direction, at, upper),
            Outcome::Acknowledged(ack) => {
                let sent = direction.reversed();
                if leg.receivers[sent as usize].as_mut().is_some_and(|receiver| receiver.lacks(ack)) {
                    self.drain(None, shared, upper);
                    self.report_hole(bearer, sent, at, upper);
                }
            }
            Outcome::Sdus(sdus) => {
                for sdu in sdus {
                    let pdu = super::Pdu { octets: &sdu, ..pdu };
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

    /// Hands a message up, and follows what it configures.
    pub(super) fn rrc(&mut self, message: &Message<'_>, at: Stamp, cells: &mut Cells, upper: &mut impl Upper) {
        match message.kind {
            Kind::Setup => {
                self.restart(true);
                self.rat = message.rat;
            }
            Kind::Release | Kind::Suspend | Kind::Reject | Kind::MobilityFrom => {
                self.released = Some((at, message.kind))
            }
            _ => {}
        }
        upper.rrc(self.id, self.carrier, at, message);
        self.protection.apply(message, cells);
        let is_lte_handover = message.rat != Rat::Nr
            && message.details.iter().any(|detail| matches!(detail, Detail::Sync { group: CellGroup::Master, .. }));
        if is_lte_handover {
            // An NR PDCP entity is re-established only where its own configuration says so.
            self.legs.iter_mut().filter(|leg| leg.group == CellGroup::Master).for_each(Leg::restart);
            self.entities.iter_mut().filter(|entity| !entity.nr).for_each(Entity::reestablish);
        }
        message.changes.iter().for_each(|&change| self.change(change));
        message.details.iter().for_each(|&detail| self.detail(detail, message.kind));
        if message.kind == Kind::ReconfigurationComplete {
            self.report_discards(at, upper);
        }
    }

    fn report_discards(&mut self, at: Stamp, upper: &mut impl Upper) {
        for entity in &mut self.entities {
            if let (true, RadioBearer::Drb(id)) = (std::mem::take(&mut entity.has_discarded), entity.bearer) {
                upper.event(self.id, at, Event::DataGap(Bearer::Drb(id), Direction::Uplink, DataGap::Discarded));
            }
        }
    }

    fn change(&mut self, change: Change) {
        let is_drb = |bearer| matches!(bearer, RadioBearer::Drb(_));
        match change {
            Change::FullConfig => {
                self.legs.retain(|leg| !is_drb(leg.bearer));
                self.entities.retain(|entity| !is_drb(entity.bearer));
            }
            Change::DrbDown { id, nr } => {
                let bearer = RadioBearer::Drb(id);
                self.legs.retain(|leg| leg.bearer != bearer || nr || leg.group != CellGroup::Master);
                self.entities.retain(|entity| entity.bearer != bearer || entity.nr != nr);
            }
            Change::SecondaryDown => self.legs.retain(|leg| leg.group == CellGroup::Master),
            _ => {}
        }
    }

    fn detail(&mut self, detail: Detail, kind: Kind) {
        match detail {
            Detail::Sync { group, rnti, .. } => self.new_names.push((group, Name::Rnti(rnti))),
            Detail::ResumeIdentity(id) if kind == Kind::Suspend => {
                // E-UTRA's truncated form has bits 9 to 20 and 29 to 40 (TS 36.331 5.3.3.3a).
                let truncated = (id >> 20 & 0xfff) << 12 | id & 0xfff;
                let ids = [id].into_iter().chain((self.rat != Rat::Nr).then_some(truncated));
                self.new_names.extend(ids.map(|id| (CellGroup::Master, Name::Resume(id))));
            }
            Detail::RlcDown { group, lcid } => self.legs.retain(|leg| (leg.group, leg.lcid) != (group, Some(lcid))),
            Detail::RlcUp { group, rat, lcid, bearer, modes, reestablish } => {
                let is_same = |leg: &Leg| {
                    leg.group == group
                        && (lcid.is_some() && leg.lcid == lcid
                            || Some(leg.bearer) == bearer && (lcid.is_none() || leg.lcid.is_none()))
                };
                let Some(index) = self.legs.iter().position(is_same).or_else(|| {
                    self.legs.push(Leg { group, lcid, bearer: bearer?, receivers: [None, None] });
                    Some(self.legs.len() - 1)
                }) else {
                    return;
                };
                let leg = &mut self.legs[index];
                (leg.bearer, leg.lcid) = (bearer.unwrap_or(leg.bearer), lcid.or(leg.lcid));
                for (receiver, mode) in leg.receivers.iter_mut().zip(modes) {
                    let old = receiver.as_ref().map(|receiver| receiver.mode);
                    let (acknowledged, sn_bits, long_li) = match mode {
                        Some(RlcMode::Am { sn_bits, long_li }) => (true, sn_bits, long_li),
                        Some(RlcMode::Um { sn_bits }) => (false, sn_bits, false),
                        None => continue,
                    };
                    let new = sn_bits.and_then(|bits| Mode::new(rat, acknowledged, bits, long_li));
                    if new.is_some() && new != old {
                        *receiver = new.map(Receiver::new);
                    }
                }
                if reestablish {
                    leg.restart();
                }
                self.note_modes();
            }
            Detail::Pdcp {
                bearer,
                nr,
                sn_bits,
                compressed,
                integrity,
                ciphering_disabled,
                sdap_header,
                secondary_key,
                reestablish,
            } => {
                // In mid-call, a bearer that seems new may be an old one that is modified.
                let is_known = self.entities.iter().any(|entity| entity.bearer == bearer && entity.nr == nr);
                if !is_known {
                    self.entities.retain(|entity| entity.bearer != bearer);
                    self.entities.push(Entity::new(bearer, nr, self.protection.from_start));
                }
                let index = self.entity(bearer, self.rat);
                let entity = &mut self.entities[index];
                let old = entity.format;
                if let Some(compressed) = compressed {
                    // E-UTRA gives no length for an acknowledged bearer with the usual one.
                    let sn_bits = [0, 1]
                        .map(|way| sn_bits[way].unwrap_or(if nr || entity.configured { old.sn_bits[way] } else { 12 }));
                    let (integrity, ciphering_disabled) =
                        (integrity | old.integrity, ciphering_disabled | old.ciphering_disabled);
                    entity.format = Format { sn_bits, compressed, integrity, ciphering_disabled, ..old };
                    entity.configured = sn_bits != [0; 2];
                }
                entity.format.sdap_header = sdap_header.unwrap_or(old.sdap_header);
                entity.secondary_key = secondary_key.unwrap_or(entity.secondary_key);
                if reestablish {
                    entity.reestablish();
                }
                self.note_modes();
            }
            _ => {}
        }
    }

    /// Tells each PDCP entity whether its RLC is unacknowledged.
    fn note_modes(&mut self) {
        for leg in &self.legs {
            let unacknowledged = leg.receivers.iter().flatten().any(|receiver| !receiver.mode.acknowledged);
            self.entities
                .iter_mut()
                .filter(|entity| entity.bearer == leg.bearer)
                .for_each(|entity| entity.unacknowledged = unacknowledged);
        }
    }

    /// Whether a logger's identifier stands for the device, and so outlives a connection.
    pub(super) fn is_one_device(&self) -> bool {
        self.carrier == Carrier::Rls
            || self.entities.iter().all(|entity| entity.layer.is_none_or(|layer| layer == Layer2::Pdcp))
                && self.carrier != Carrier::F1ap
    }
}
