//! Which EPS bearer or QoS flow an uplink packet takes, and which DRB serves that (TS 23.401 4.7.2, TS 24.501 6.2.5.1.3,
//! TS 37.324 5.2.1).

use std::net::IpAddr;

use arrayvec::ArrayVec;
use tmc_dissector::{Bearer, System};

use super::filters::Rule;
use super::flow::Flow;
use crate::Known;

/// An EPS bearer or a PDU session.
#[derive(Clone, Debug, Default)]
pub(super) struct Session {
    pub id: u8,
    /// The default bearer of its PDN connection. A default bearer and a PDU session name themselves.
    pub pdn: u8,
    pub session_type: Option<u8>,
    pub address: ArrayVec<u8, 12>,
    /// `None` where the capture does not show them.
    pub rules: Option<Vec<Rule>>,
}

/// What a DRB serves.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Drb {
    pub id: u8,
    pub session: u8,
    pub is_default: bool,
    /// Its QoS flows: bit n stands for QFI n.
    pub flows: u64,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Tables {
    pub system: Option<System>,
    pub sessions: Vec<Session>,
    pub drbs: Vec<Drb>,
    /// The sessions that have a tunnel.
    pub tunnels: u16,
}

/// Where a conforming UE may send a packet.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Route {
    /// Bit n stands for EPS bearer or PDU session n.
    pub sessions: u16,
    /// In 5GS, bit n stands for QFI n.
    pub flows: u64,
    /// Bit n stands for DRB n. It is all ones where the map is not known.
    pub drbs: u64,
    /// Whether it may match no filter.
    pub may_drop: bool,
}

impl Route {
    pub(super) fn or(self, other: Self) -> Self {
        let (sessions, flows, drbs) =
            (self.sessions | other.sessions, self.flows | other.flows, self.drbs | other.drbs);
        Self { sessions, flows, drbs, may_drop: self.may_drop || other.may_drop }
    }

    pub(crate) fn has(self, bearer: Bearer) -> bool {
        match bearer {
            Bearer::Drb(id) => self.drbs >> (id & 63) & 1 == 1,
            Bearer::Tunnel(id) => self.sessions >> (id & 15) & 1 == 1,
        }
    }

    pub(crate) fn has_flow(self, qfi: Option<u8>) -> bool {
        qfi.is_none_or(|qfi| self.flows == 0 || self.flows >> (qfi & 63) & 1 == 1)
    }
}

impl Session {
    fn owns(&self, address: IpAddr) -> bool {
        match address {
            IpAddr::V4(address) => self.session_type != Some(2) && self.address.ends_with(&address.octets()),
            IpAddr::V6(address) => self.address.starts_with(&address.octets()[8..]),
        }
    }
}

impl Tables {
    pub(super) fn session(&self, id: u8) -> Option<&Session> {
        self.sessions.iter().find(|session| session.id == id)
    }

    /// The default bearer or PDU session that a packet arrives in.
    pub(super) fn pdn(&self, bearer: Bearer) -> Option<&Session> {
        let id = match bearer {
            Bearer::Tunnel(id) => id,
            Bearer::Drb(id) => self.drbs.iter().find(|drb| drb.id == id)?.session,
        };
        self.session(self.session(id)?.pdn)
    }

    /// The route of a packet that arrived in the PDN connection or session `home`. No clause says which connection's
    /// filters apply, so another one's may, where it has the packet's address or a filter for it.
    pub(super) fn route(&self, flow: &Flow, home: u8) -> Option<Route> {
        let (own, _) = self.route_within(flow, home)?;
        let mut others = self.sessions.iter().filter(|session| session.id == session.pdn && session.id != home);
        others.try_fold(own, |route, other| {
            let (theirs, is_filtered) = self.route_within(flow, other.id)?;
            let applies = is_filtered || other.owns(flow.source) || other.owns(flow.destination);
            Some(if applies { route.or(theirs) } else { route })
        })
    }

    /// Also tells whether a filter other than a default one chose it.
    fn route_within(&self, flow: &Flow, pdn: u8) -> Option<(Route, bool)> {
        self.session(pdn)?;
        let (mut best, mut chosen, mut unfiltered) = (None, Route::default(), Route::default());
        for session in self.sessions.iter().filter(|session| session.pdn == pdn) {
            let rules = session.rules.as_ref()?;
            if self.system == Some(System::Eps) && !rules.iter().any(Rule::has_uplink_filter) {
                unfiltered = unfiltered.or(self.path(session.id, None));
            }
            for rule in rules.iter().filter(|rule| best.is_none_or(|best| rule.precedence <= best)).collect::<Vec<_>>()
            {
                match rule.matches(flow) {
                    Known::No => {}
                    Known::Unknown => return None,
                    Known::Yes if best.is_some_and(|best| best < rule.precedence) => {}
                    Known::Yes => {
                        let path = self.path(session.id, (self.system != Some(System::Eps)).then_some(rule.qfi));
                        chosen =
                            if best.replace(rule.precedence) == Some(rule.precedence) { chosen.or(path) } else { path };
                    }
                }
            }
        }
        let carried = self.drbs.iter().fold(self.tunnels, |carried, drb| carried | 1 << (drb.session & 15));
        match best {
            // In EPS the UE drops a bearer that is given no radio bearer (TS 24.301 5.6.1.4).
            Some(_) if carried != 0 && chosen.sessions & carried == 0 && carried >> (pdn & 15) & 1 == 1 => None,
            Some(precedence) => Some((chosen, precedence < u8::MAX || self.system == Some(System::Eps))),
            None => Some((Route { may_drop: unfiltered.sessions == 0, ..unfiltered }, false)),
        }
    }

    fn path(&self, session: u8, qfi: Option<u8>) -> Route {
        let flows = qfi.map_or(0, |qfi| 1 << (qfi & 63));
        let serving = |is_meant: &dyn Fn(&Drb) -> bool| {
            let drbs = self.drbs.iter().filter(|drb| drb.session == session && is_meant(drb));
            Some(drbs.fold(0, |drbs, drb| drbs | 1 << (drb.id & 63))).filter(|&drbs| drbs != 0)
        };
        let drbs = serving(&|drb| qfi.is_none() || drb.flows & flows != 0).or_else(|| serving(&|drb| drb.is_default));
        // With no DRB at all, the packet waits for those of the next connection.
        let drbs = drbs.unwrap_or(if self.drbs.is_empty() { 0 } else { u64::MAX });
        Route { sessions: 1 << (session & 15), flows, drbs, may_drop: false }
    }
}
