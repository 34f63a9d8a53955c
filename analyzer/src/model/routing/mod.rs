//! The UE's uplink routing, and how it changes while a mode B loop is closed.

mod filters;
mod flow;
mod tables;

use std::ops::RangeInclusive;

use tmc_dissector::nas::{SessionMessage, SessionStep};
use tmc_dissector::rrc::Setting;
use tmc_dissector::{Bearer, System};

pub(crate) use self::flow::Flow;
pub(crate) use self::tables::Route;
use self::tables::{Drb, Session, Tables};
use crate::clock::Moment;

/// The most earlier tables that are kept.
const MAX_FORMER: usize = 16;

/// Whose answer shows that the UE has made a change.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Confirmer {
    Nas,
    Rrc,
}

#[derive(Clone, Debug)]
struct Former {
    tables: Tables,
    from: Moment,
    /// When the UE had surely replaced them, or who has yet to say so.
    until: Result<Moment, Confirmer>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Routing {
    tables: Tables,
    from: Moment,
    /// The tables before, while a loop may need them.
    former: Vec<Former>,
    pub is_looping: bool,
    /// A session as it was before a modification that the UE may still reject.
    unmodified: Option<Session>,
}

impl Routing {
    fn change(&mut self, now: Moment, until: Result<Moment, Confirmer>) -> &mut Tables {
        if !self.is_looping {
            self.former.clear();
        } else if self.from != now || self.former.last().is_none_or(|last| last.until != until) {
            self.former.drain(..self.former.len().saturating_sub(MAX_FORMER));
            self.former.push(Former { tables: self.tables.clone(), from: self.from, until });
        }
        self.from = now;
        &mut self.tables
    }

    pub(crate) fn confirm(&mut self, by: Confirmer, now: Moment) {
        self.former.iter_mut().filter(|former| former.until == Err(by)).for_each(|former| former.until = Ok(now));
    }

    /// The sessions have ended, or may have changed unseen.
    pub(crate) fn forget_sessions(&mut self, keeps: impl Fn(u8) -> bool, now: Moment) {
        if self.tables.sessions.iter().any(|session| !keeps(session.id)) {
            self.change(now, Ok(now)).sessions.retain(|session| keeps(session.id));
        }
    }

    /// The connection has ended, or its bearers may have changed unseen.
    pub(crate) fn forget_bearers(&mut self, now: Moment) {
        if !self.tables.drbs.is_empty() || self.tables.tunnels != 0 {
            let tables = self.change(now, Ok(now));
            (tables.drbs, tables.tunnels) = Default::default();
        }
    }

    pub(crate) fn apply_nas(&mut self, message: SessionMessage<'_>, system: System, now: Moment) {
        let SessionMessage { id, step, session_type, address, filters, .. } = message;
        let apply = |mut rules| {
            let operation = if system == System::Eps { filters::apply_tft } else { filters::apply_qos_rules };
            filters.map_or(Some(()), |filters| operation(&mut rules, filters)).map(|()| rules)
        };
        let new = match step {
            SessionStep::Activate => {
                let address = address.iter().copied().take(12).collect();
                Some(Session { id, pdn: id, session_type, address, rules: apply(Vec::new()) })
            }
            SessionStep::ActivateDedicated(pdn) => {
                Some(Session { id, pdn, rules: apply(Vec::new()), ..Session::default() })
            }
            SessionStep::Modify => {
                self.unmodified = self.tables.session(id).cloned();
                let Some(old) = self.unmodified.clone() else { return };
                Some(Session { rules: old.rules.and_then(apply), ..old })
            }
            SessionStep::RejectModification => match self.unmodified.take_if(|old| old.id == id) {
                None => return,
                old => old,
            },
            SessionStep::Release | SessionStep::RejectActivation(_) => None,
            _ => return self.confirm(Confirmer::Nas, now),
        };
        // Nothing answers the acceptance of a PDU session, and a release takes effect with its bearers.
        let is_asked = matches!(step, SessionStep::Modify | SessionStep::ActivateDedicated(_));
        let tables = self.change(now, if is_asked { Err(Confirmer::Nas) } else { Ok(now) });
        let ends_pdn = matches!(step, SessionStep::Activate) || new.is_none();
        let is_same_system = tables.system.replace(system) == Some(system);
        tables.sessions.retain(|old| is_same_system && old.id != id && !(ends_pdn && old.pdn == id));
        tables.sessions.extend(new);
        if !is_asked {
            self.confirm(Confirmer::Nas, now);
        }
    }

    pub(crate) fn apply_rrc(&mut self, setting: Setting, now: Moment) {
        let new = match setting {
            Setting::EpsBearer(id, session) => Drb { id, session, ..Drb::default() },
            Setting::Sdap { drb: id, session, is_default, added, released } => {
                let old = self.tables.drbs.iter().find(|drb| drb.id == id).map_or(0, |drb| drb.flows);
                Drb { id, session, is_default, flows: old & !released | added }
            }
            _ => return,
        };
        self.change(now, Err(Confirmer::Rrc)).set_drb(new);
    }

    /// A downlink SDAP header has the RDI or RQI bit set (TS 37.324 5.3.2 and 5.4).
    pub(crate) fn reflect(&mut self, drb: u8, header: u8, now: Moment) {
        let Some(&old) = self.tables.drbs.iter().find(|own| own.id == drb) else { return };
        let flow = 1 << (header & 63);
        if header & 0x80 != 0 && old.flows & flow == 0 {
            self.change(now, Ok(now)).set_drb(Drb { flows: old.flows | flow, ..old });
        }
        // The rules that the UE derives are not followed.
        if header & 0x40 != 0 && self.tables.session(old.session).is_some_and(|session| session.rules.is_some()) {
            let sessions = self.change(now, Ok(now)).sessions.iter_mut();
            sessions.filter(|session| session.id == old.session).for_each(|session| session.rules = None);
        }
    }

    /// In EPS the UE drops a bearer's context with its DRB or E-RAB (TS 24.301 6.4.4.6), unless that `comes_back`.
    pub(crate) fn release(&mut self, bearer: Bearer, comes_back: bool, now: Moment) {
        let tables = self.change(now, if matches!(bearer, Bearer::Drb(_)) { Err(Confirmer::Rrc) } else { Ok(now) });
        let session = match bearer {
            Bearer::Drb(id) => tables.drbs.extract_if(.., |drb| drb.id == id).last().map(|drb| drb.session),
            Bearer::Tunnel(id) => {
                tables.tunnels &= !(1 << (id & 15));
                Some(id)
            }
        };
        if tables.system == Some(System::Eps) && !comes_back {
            tables.sessions.retain(|old| Some(old.id) != session);
        }
    }

    pub(crate) fn has_session(&self, id: u8) -> bool {
        self.tables.session(id).is_some()
    }

    pub(crate) fn add_tunnel(&mut self, id: u8) {
        self.tables.tunnels |= 1 << (id & 15);
    }

    /// The default bearer or PDU session that a packet on this bearer is in, and its type.
    pub(crate) fn pdn(&self, bearer: Bearer) -> Option<(u8, Option<u8>)> {
        self.tables.pdn(bearer).map(|session| (session.id, session.session_type))
    }

    /// Where the UE may send a packet of the connection `pdn` that it routes at some moment `during`.
    pub(crate) fn route(&self, flow: &Flow, pdn: u8, during: RangeInclusive<Moment>) -> Option<Route> {
        let is_then = |former: &&Former| {
            former.from <= *during.end() && former.until.ok().is_none_or(|until| until > *during.start())
        };
        let former = self.former.iter().filter(is_then).map(|former| &former.tables);
        let mut tables = former.chain((self.from <= *during.end()).then_some(&self.tables));
        let first = tables.next()?.route(flow, pdn)?;
        tables.try_fold(first, |route, tables| Some(route.or(tables.route(flow, pdn)?)))
    }
}

impl Tables {
    /// A QoS flow has one uplink DRB, and a session one default DRB.
    fn set_drb(&mut self, new: Drb) {
        self.drbs.retain(|drb| drb.id != new.id);
        for other in self.drbs.iter_mut().filter(|drb| drb.session == new.session) {
            other.flows &= !new.flows;
            other.is_default &= !new.is_default;
        }
        self.drbs.push(new);
    }
}
