//! What RRC does to a link's bearers.

use super::Upper;
use super::keys::Cells;
use super::link::{Leg, Link};
use super::name::Name;
use super::pdcp::{Entity, Format};
use super::rlc::{Mode, Receiver};
use super::rrc::{CellGroup, Change, Detail, Kind, Message, RadioBearer, RlcMode, Setting};
use crate::{Bearer, DataGap, Direction, Event, Layer2Note, Rat, Stamp};

impl Link {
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
        (self.released, self.spoilt) = (None, None);
    }

    fn reestablish_rlc(&mut self, leg: usize) {
        let leg = &mut self.legs[leg];
        leg.receivers.iter_mut().flatten().for_each(Receiver::reestablish);
        for entity in self.entities.iter_mut().filter(|entity| entity.bearer == leg.bearer) {
            entity.downlink.reestablish_rlc(leg.group, entity.procedure());
            entity.uplink.numbering.forget_rlc();
        }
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
                // An RLC bearer that outlives its DRB starts afresh with the next.
                let left = self.legs.iter_mut().filter(|leg| nr && leg.bearer == bearer);
                left.flat_map(|leg| leg.receivers.iter_mut().flatten()).for_each(|receiver| receiver.reestablish());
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

    /// Follows a handover to another radio access technology, or to another core, by the target's own message.
    pub(super) fn change_rat(&mut self, message: &Message<'_>, at: Stamp, cells: &mut Cells, upper: &mut impl Upper) {
        self.release_bearers(|_| true, |entity| matches!(entity.bearer, RadioBearer::Srb(_)));
        (self.rat, self.released) = (message.rat, None);
        self.rrc(message, at, cells, upper);
        self.protection.change_rat(message);
    }
}
