//! One UE's radio connection: its bearers, and what RRC does to them.

use std::hash::BuildHasher;
use std::time::Duration;

use arrayvec::ArrayVec;
use rustc_hash::FxBuildHasher;

use super::keys::Cells;
use super::pdcp::{Entity, Format};
use super::protection::Protection;
use super::rlc::{Mode, Outcome, Receiver};
use super::rrc::{self, CellGroup, Change, Detail, Kind, Message, RadioBearer, RlcMode, Setting};
use super::{LinkId, Name, Upper};
use crate::backlog::Backlog;
use crate::transport::Layer2;
use crate::{Bearer, Carrier, DataGap, Direction, Discard, Event, Layer2Note, Rat, Stamp, Unreadable};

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
    fn set_mode(&mut self, direction: Direction, mode: Mode, from_start: bool) {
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
    is_config_unknown: bool,
    pub(super) legs: Vec<Leg>,
    /// What the last reconfiguration released, until the UE confirms it.
    released_bearers: (Vec<Leg>, Vec<Entity>),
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
            other_rntis: ArrayVec::new(),
            unanswered_since: None,
            is_config_unknown: true,
            legs: Vec::new(),
            released_bearers: Default::default(),
            entities: Vec::new(),
            protection: Protection::default(),
            backlog: Backlog::default(),
            recent: ArrayVec::new(),
        }
    }

    /// A new connection begins, which is seen `from_start` or not.
    pub(super) fn restart(&mut self, from_start: bool) {
        (self.legs, self.entities, self.protection, self.released) = Default::default();
        (self.other_rntis, self.released_bearers) = Default::default();
        (self.protection.from_start, self.is_config_unknown) = (from_start, !from_start);
    }

    /// The UE asks to re-establish or resume its connection (TS 36.331 5.3.7.5, TS 38.331 5.3.7.4).
    pub(super) fn recover(&mut self, resumes: bool, pci: Option<u16>) {
        // After a failed reconfiguration, the UE goes back to the configuration that it had.
        let (mut legs, mut entities) = std::mem::take(&mut self.released_bearers);
        self.legs.retain(|leg| legs.iter().all(|old| old.bearer != leg.bearer));
        self.entities.retain(|entity| entities.iter().all(|old| old.bearer != entity.bearer));
        self.legs.append(&mut legs);
        self.entities.append(&mut entities);
        if !resumes {
            self.entities.iter_mut().for_each(|entity| entity.downlink.break_link());
        }
        (0..self.legs.len()).for_each(|leg| self.reestablish_rlc(leg));
        self.entities.iter_mut().for_each(if resumes { Entity::restart } else { Entity::reestablish });
        self.protection.leave_cell(pci);
        self.protection.resumes_ciphered = resumes && self.rat == Rat::Nr;
        self.released = None;
    }

    fn reestablish_rlc(&mut self, leg: usize) {
        let leg = &mut self.legs[leg];
        leg.receivers.iter_mut().flatten().for_each(Receiver::reestablish);
        for entity in self.entities.iter_mut().filter(|entity| entity.bearer == leg.bearer) {
            entity.downlink.reestablish_rlc(leg.group, entity.procedure());
            entity.uplink.numbering.forget_rlc();
        }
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
        self.report_settled(at, upper);
        upper.rrc(self.id, self.carrier, at, message);
        self.protection.apply(message, cells);
        let is_lte_handover = message.rat != Rat::Nr
            && message.details.iter().any(|detail| matches!(detail, Detail::Sync { group: CellGroup::Master, .. }));
        if is_lte_handover {
            // An NR PDCP entity is re-established only where its own configuration says so.
            for leg in 0..self.legs.len() {
                if self.legs[leg].group == CellGroup::Master {
                    self.reestablish_rlc(leg);
                }
            }
            self.entities.iter_mut().filter(|entity| !entity.nr).for_each(Entity::reestablish);
        }
        message.changes.iter().for_each(|&change| self.change(change));
        message.details.iter().for_each(|&detail| self.detail(detail, message.kind));
        if matches!(message.kind, Kind::Reconfiguration | Kind::Resume | Kind::Setup | Kind::Reestablishment) {
            message.settings(|setting| self.setting(setting));
        }
        self.report_settled(at, upper);
        if message.kind == Kind::ReconfigurationComplete {
            self.released_bearers = Default::default();
            self.report_reestablished(at, upper);
        }
    }

    fn report_reestablished(&mut self, at: Stamp, upper: &mut impl Upper) {
        for entity in &mut self.entities {
            if let (true, RadioBearer::Drb(id)) = (std::mem::take(&mut entity.is_reestablished), entity.bearer) {
                let (bearer, acknowledged) = (Bearer::Drb(id), entity.acknowledged != Some(false));
                upper.event(self.id, at, Event::Layer2(Layer2Note::Reestablished { bearer, acknowledged }));
                if !acknowledged {
                    upper.event(self.id, at, Event::DataGap(bearer, Direction::Uplink, DataGap::Discarded));
                }
            }
        }
    }

    fn change(&mut self, change: Change) {
        let is_drb = |bearer| matches!(bearer, RadioBearer::Drb(_));
        match change {
            Change::FullConfig => self.release_bearers(|leg| is_drb(leg.bearer), |entity| is_drb(entity.bearer)),
            Change::DrbDown { id, nr } => {
                let bearer = RadioBearer::Drb(id);
                self.release_bearers(
                    |leg| leg.bearer == bearer && !nr && leg.group == CellGroup::Master,
                    |entity| entity.bearer == bearer && entity.nr == nr,
                );
            }
            Change::SecondaryDown => self.release_bearers(|leg| leg.group != CellGroup::Master, |_| false),
            Change::Opaque => self.is_config_unknown = true,
            _ => {}
        }
    }

    fn release_bearers(&mut self, legs: impl Fn(&Leg) -> bool, entities: impl Fn(&Entity) -> bool) {
        let (old_legs, old_entities) = &mut self.released_bearers;
        old_legs.retain(|leg| !legs(leg));
        old_legs.extend(self.legs.extract_if(.., |leg| legs(leg)));
        old_entities.retain(|entity| !entities(entity));
        old_entities.extend(self.entities.extract_if(.., |entity| entities(entity)));
    }

    fn setting(&mut self, setting: Setting) {
        let is_drb = |bearer, id| bearer == RadioBearer::Drb(id);
        match setting {
            Setting::PdcpReordering(drb, length) => {
                let entities = self.entities.iter_mut().filter(|entity| is_drb(entity.bearer, drb));
                entities.for_each(|entity| entity.downlink.timer.configure(length));
            }
            Setting::OutOfOrder(drb) => {
                let entities = self.entities.iter_mut().filter(|entity| is_drb(entity.bearer, drb));
                entities.for_each(|entity| entity.downlink.out_of_order = true);
            }
            Setting::RlcTimer { group, drb, lcid, milliseconds } => {
                let is_named = |leg: &Leg| drb.map_or(leg.lcid == lcid, |drb| is_drb(leg.bearer, drb));
                let legs = self.legs.iter_mut().filter(|leg| leg.group == group && is_named(leg));
                legs.flat_map(|leg| leg.receivers.iter_mut().flatten())
                    .for_each(|own| own.configure_timer(milliseconds));
            }
            Setting::OtherRnti(group, rnti) if !self.other_rntis.contains(&rnti) => {
                self.other_rntis.truncate(self.other_rntis.capacity() - 1);
                self.other_rntis.insert(0, rnti);
                self.new_names.push((group, Name::OtherRnti(rnti)));
            }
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
            Detail::RlcDown { group, lcid } => {
                self.release_bearers(|leg| (leg.group, leg.lcid) == (group, Some(lcid)), |_| false)
            }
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
                for (direction, mode) in [Direction::Uplink, Direction::Downlink].into_iter().zip(modes) {
                    let old = leg.receivers[direction as usize].as_ref().map(|receiver| receiver.mode);
                    let (acknowledged, sn_bits, long_li) = match mode {
                        Some(RlcMode::Am { sn_bits, long_li }) => (true, sn_bits, long_li),
                        Some(RlcMode::Um { sn_bits }) => (false, sn_bits, false),
                        None => continue,
                    };
                    let new = sn_bits.and_then(|bits| Mode::new(rat, acknowledged, bits, long_li));
                    if let Some(new) = new.filter(|_| new != old) {
                        leg.set_mode(direction, new, self.protection.from_start && old.is_none());
                    }
                }
                if reestablish {
                    self.reestablish_rlc(index);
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

    /// Tells each PDCP entity whether its RLC is acknowledged.
    fn note_modes(&mut self) {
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
