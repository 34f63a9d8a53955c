//! What each management message says about its UE.

use arrayvec::ArrayVec;

use super::body::{Body, Protocol};
use super::{Fact, Field, Identity, Message};
use crate::Direction;

/// The causes after which a rejected UE is deregistered (TS 24.301 5.5.3.2.5, TS 24.501 5.5.1.3.5).
const DEREGISTERING: [u8; 11] = [3, 6, 7, 8, 9, 10, 11, 12, 14, 40, 73];

impl Body<'_> {
    /// The identity that the UE gives in it.
    pub(crate) fn identity(&self) -> Identity {
        let value = match (self.protocol, self.message_type()) {
            (Protocol::Emm, 0x41 | 0x45 | 0x48 | 0x4c) | (Protocol::Mm5g, 0x41 | 0x45 | 0x4c) => self.mandatory[1],
            (Protocol::Emm, 0x56) | (Protocol::Mm5g, 0x5c) => self.mandatory[0],
            _ => return Identity::default(),
        };
        Identity::parse(value, self.system())
    }

    /// The GUTI that the network assigns in it, or the additional one that the UE gives.
    pub(crate) fn guti(&self) -> Identity {
        let value = match (self.protocol, self.message_type()) {
            (Protocol::Emm, 0x41 | 0x42 | 0x48 | 0x49) => self.element(0x50),
            (Protocol::Emm, 0x50) => Some(self.mandatory[0]),
            (Protocol::Mm5g, 0x41 | 0x42 | 0x54) => self.element(0x77),
            _ => None,
        };
        value.map(|value| Identity::parse(value, self.system())).unwrap_or_default()
    }
}

impl Message {
    pub(crate) fn of(body: &Body<'_>) -> Self {
        let mut message = Self {
            system: body.system(),
            message_type: body.message_type(),
            name: body.row.name,
            inner: None,
            direction: body.row.direction,
            facts: ArrayVec::new(),
            values: ArrayVec::new(),
        };
        match body.protocol {
            Protocol::Esm | Protocol::Sm5g => message.session_management(body),
            Protocol::Emm | Protocol::Mm5g => message.mobility_management(body),
        }
        message
    }

    fn tell(&mut self, fact: Option<Fact>) {
        self.facts.extend(fact.filter(|_| !self.facts.is_full()));
    }

    fn set(&mut self, field: Field, value: Option<u8>) {
        self.values.extend(value.filter(|_| !self.values.is_full()).map(|value| (field, value)));
    }

    fn mobility_management(&mut self, body: &Body<'_>) {
        let (identity, first) = (body.identity(), body.octet(0));
        self.tell(identity.imsi.map(Fact::Imsi).or(identity.tmsi.map(Fact::Tmsi)));
        let assigns = self.direction == Some(Direction::Downlink);
        self.tell(body.guti().tmsi.map(if assigns { Fact::AssignedTmsi } else { Fact::Tmsi }));
        let is_eps = body.protocol == Protocol::Emm;
        match (is_eps, self.message_type) {
            (_, 0x41) => {
                self.set(Field::RegistrationType, first.map(|first| first & 7));
                // 5GS has the updates in this message too: mobility, periodic and disaster roaming mobility.
                self.tell(
                    first
                        .filter(|first| is_eps || !matches!(first & 7, 2 | 3 | 6))
                        .and(Some(Fact::InitialRegistration)),
                );
            }
            (_, 0x44) | (true, 0x4b | 0x4e) | (false, 0x4d) => {
                self.set(Field::Cause, first);
                self.tell(first.filter(|cause| DEREGISTERING.contains(cause)).and(Some(Fact::Deregistered)));
            }
            (_, 0x45) | (false, 0x47) => first.into_iter().for_each(|kind| self.deregistration(body, kind)),
            (true, 0x54) | (false, 0x58) => self.tell(Some(Fact::Deregistered)),
            (true, 0x5c | 0x60) | (false, 0x59 | 0x64) | (_, 0x5f) => self.set(Field::Cause, first),
            (_, 0x5d) => {
                self.set(Field::Ciphering, first.map(|algorithms| algorithms >> 4 & 7));
                self.set(Field::Integrity, first.map(|algorithms| algorithms & 7));
            }
            _ => {}
        }
        let status = match (is_eps, self.message_type) {
            (true, 0x48 | 0x49 | 0x4c | 0x4d | 0x4f) => body.element(0x57),
            (false, 0x41 | 0x42 | 0x4c | 0x4e) => body.element(0x50),
            _ => None,
        };
        self.tell(status.and_then(<[u8]>::first_chunk).map(|&bits| Fact::SessionStatus(u16::from_le_bytes(bits))));
        if !is_eps && matches!(self.message_type, 0x56 | 0x57 | 0x5d) {
            let eap = body.element(0x78);
            self.set(Field::HasEapMessage, Some(eap.is_some().into()));
            self.set(Field::EapCode, eap.and_then(<[u8]>::first).copied());
        }
        body.visit_sessions(&mut |inner| {
            self.inner.get_or_insert(inner.row.name);
            self.session_management(inner);
        });
    }

    /// TS 24.301 9.9.3.7, TS 24.501 9.11.3.20.
    fn deregistration(&mut self, body: &Body<'_>, kind: u8) {
        let (is_eps, from_ue) = (body.protocol == Protocol::Emm, self.direction == Some(Direction::Uplink));
        self.direction.get_or_insert(Direction::Downlink);
        self.set(Field::SwitchOff, Some(kind >> 3 & 1));
        if !is_eps {
            self.set(Field::AccessType, Some(kind & 3));
            self.set(Field::ReRegistration, Some(kind >> 2 & 1));
        }
        self.set(Field::DetachType, is_eps.then_some(kind & 7));
        let cause = body.element(if is_eps { 0x53 } else { 0x58 }).and_then(<[u8]>::first).copied();
        self.set(Field::Cause, cause);
        // With cause 2 and no re-attach required, the UE stays attached for EPS (TS 24.301 5.5.2.3.2).
        let keeps_eps = if from_ue { kind & 7 == 2 } else { kind & 7 == 3 || (kind & 7 != 1 && cause == Some(2)) };
        self.tell(match (is_eps, kind & 3) {
            (false, 2) => Some(Fact::Non3gppDeregistered),
            _ if from_ue && kind & 8 != 0 => Some(Fact::SwitchOff),
            (true, _) if keeps_eps => None,
            _ => Some(Fact::Deregistered),
        });
    }

    fn session_management(&mut self, body: &Body<'_>) {
        let (is_eps, session) = (body.protocol == Protocol::Esm, body.session);
        self.set(if is_eps { Field::EpsBearerId } else { Field::PduSessionId }, Some(session));
        self.set(Field::Pti, Some(body.pti));
        if is_eps && matches!(body.message_type(), 0xc5 | 0xd2 | 0xd4) {
            self.set(Field::LinkedEpsBearerId, body.octet(0).map(|octet| octet & 0xf));
        }
        match (is_eps, body.message_type()) {
            (true, 0xc1) | (false, 0xc2) => self.tell(Some(Fact::SessionUp(session))),
            (true, 0xc3 | 0xcd) | (false, 0xd3) => self.tell(Some(Fact::SessionDown(session))),
            (true, 0xd0 | 0xda) => self.set(Field::PduSessionId, body.pdu_session_option()),
            (false, 0xc9) => {
                self.set(Field::HasSmCapability, Some(body.element(0x28).is_some().into()));
                self.set(Field::HasMaxDataRate, Some(body.element(0x13).is_some().into()));
            }
            _ => {}
        }
        // In the other messages that have one octet, it is the cause.
        let has_cause = body.row.mandatory == b"1" && !(is_eps && matches!(body.message_type(), 0xd0 | 0xd2));
        if has_cause && self.values.iter().all(|&(field, _)| field != Field::Cause) {
            self.set(Field::Cause, body.octet(0));
        }
    }
}
