//! The session management messages that a plain message is or holds, and what they set up.

use super::body::{Body, Protocol};

/// What a session management message does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SessionStep {
    /// The network activates a default EPS bearer, or accepts a PDU session.
    Activate,
    /// It activates a dedicated EPS bearer, linked to this default one.
    ActivateDedicated(u8),
    /// It modifies the bearer or session.
    Modify,
    /// It deactivates or releases it.
    Release,
    /// The UE accepts the activation or modification.
    Accept,
    /// The UE rejects the activation, with this cause.
    RejectActivation(u8),
    /// The UE rejects the modification.
    RejectModification,
}

/// One step of an EPS bearer or a PDU session.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct SessionMessage<'a> {
    /// The EPS bearer or PDU session identity.
    pub id: u8,
    /// What happens to it.
    pub step: SessionStep,
    /// The PDN or PDU session type, as coded: 1 for IPv4, 2 for IPv6 and 3 for both.
    pub session_type: Option<u8>,
    /// The UE's IPv6 interface identifier, IPv4 address, or both in that order.
    pub address: &'a [u8],
    /// The value of the TFT (TS 24.008 10.5.6.12) or of the QoS rules (TS 24.501 9.11.4.13).
    pub filters: Option<&'a [u8]>,
}

/// Gives each step in a plain message to `visit`.
pub fn session_messages<'a>(plain: &'a [u8], mut visit: impl FnMut(SessionMessage<'a>)) {
    if let Some(body) = Body::parse(plain) {
        body.visit_sessions(&mut |body| body.session_message().into_iter().for_each(&mut visit));
    }
}

/// The contents of the 5GSM entries of a payload container with multiple payloads (TS 24.501 9.11.3.39).
fn payloads(container: &[u8]) -> impl Iterator<Item = &[u8]> {
    let mut rest = container.get(1..).unwrap_or_default();
    let entries = std::iter::from_fn(move || {
        let (len, after) = rest.split_first_chunk()?;
        let (entry, after) = after.split_at_checked(u16::from_be_bytes(*len).into())?;
        rest = after;
        Some(entry)
    });
    entries.filter_map(|entry| {
        let (&head, options) = entry.split_first().filter(|(head, _)| *head & 0xf == 1)?;
        (0..head >> 4).try_fold(options, |rest, _| rest.get(2 + usize::from(*rest.get(1)?)..))
    })
}

impl<'a> Body<'a> {
    /// Visits this message where it is session management, and else those inside it.
    pub(super) fn visit_sessions(&self, visit: &mut impl FnMut(&Body<'a>)) {
        let wanted = if self.protocol == Protocol::Emm { Protocol::Esm } else { Protocol::Sm5g };
        let mut inner = |plain| _ = Body::parse(plain).filter(|inner| inner.protocol == wanted).inspect(&mut *visit);
        match (self.protocol, self.message_type(), self.octet(0).map(|kind| kind & 0xf)) {
            (Protocol::Esm | Protocol::Sm5g, ..) => visit(self),
            (Protocol::Emm, 0x41 | 0x42, _) => inner(self.mandatory[3]),
            (Protocol::Emm, 0x43, _) => inner(self.mandatory[0]),
            (Protocol::Emm, 0x44, _) => self.element(0x78).into_iter().for_each(inner),
            (Protocol::Mm5g, 0x67 | 0x68, Some(1)) => inner(self.mandatory[1]),
            (Protocol::Mm5g, 0x67 | 0x68, Some(15)) => payloads(self.mandatory[1]).for_each(inner),
            _ => {}
        }
    }

    fn session_message(&self) -> Option<SessionMessage<'a>> {
        let (step, filters) = match (self.protocol == Protocol::Esm, self.message_type()) {
            (true, 0xc1) => (SessionStep::Activate, None),
            (true, 0xc5) => (SessionStep::ActivateDedicated(self.octet(0)? & 0xf), Some(self.mandatory[2])),
            (true, 0xc9) => (SessionStep::Modify, self.element(0x36)),
            (false, 0xc2) => (SessionStep::Activate, Some(self.mandatory[1])),
            (false, 0xcb) => (SessionStep::Modify, self.element(0x7a)),
            (true, 0xcd) | (false, 0xd3) => (SessionStep::Release, None),
            (true, 0xc2 | 0xc6 | 0xca) | (false, 0xcc) => (SessionStep::Accept, None),
            (true, 0xc3 | 0xc7) => (SessionStep::RejectActivation(self.octet(0)?), None),
            (true, 0xcb) | (false, 0xcd) => (SessionStep::RejectModification, None),
            _ => return None,
        };
        let (session_type, address) = match (step, self.protocol) {
            (SessionStep::Activate, Protocol::Esm) => (self.octet(2), self.mandatory[2].get(1..)),
            (SessionStep::Activate, _) => (self.octet(0), self.element(0x29).and_then(|address| address.get(1..))),
            _ => (None, None),
        };
        let (session_type, address) = (session_type.map(|octet| octet & 7), address.unwrap_or_default());
        Some(SessionMessage { id: self.session, step, session_type, address, filters })
    }

    /// The PDU session identity among an ESM message's protocol configuration options (TS 24.008 10.5.6.3).
    pub(super) fn pdu_session_option(&self) -> Option<u8> {
        let mut options = self.element(0x27).or_else(|| self.element(0x7b))?.get(1..)?;
        loop {
            match *options {
                [0x00, 0x1a, 1, id, ..] => return Some(id),
                [_, _, len, ref rest @ ..] => options = rest.get(len.into()..)?,
                _ => return None,
            }
        }
    }
}
