//! The radio interface: MAC, RLC and PDCP up to RRC and user data.

pub mod rrc;

use std::net::SocketAddr;

use crate::security::{AsRoot, Keyring};
use crate::transport::{Association, Layer2, Source};
use crate::{Carrier, Damage, Event, Rat, Stamp, ran};

/// One UE's radio connection. It stays the same across handover, re-establishment and resume.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct LinkId(pub u64);

/// What lies above layer 2.
pub(crate) trait Upper {
    /// An RRC message, once and in order, with the frame that completed it.
    fn rrc(&mut self, link: LinkId, carrier: Carrier, at: Stamp, message: &rrc::Message<'_>);
    /// `Data`, `DataGap`, `MbmsPacket`, `Gap` or `Unreadable`.
    fn event(&mut self, link: LinkId, at: Stamp, event: Event<'_>);
    /// The link is forgotten.
    fn closed(&mut self, link: LinkId, at: Stamp);
    fn damage(&mut self, at: Stamp, damage: Damage);
    /// The NAS key from which this link's AS keys descend, where it is known.
    fn as_root(&mut self, link: LinkId) -> Option<AsRoot>;
    fn keyring(&self) -> &Keyring;
}

/// Layer 2 of every UE in a capture.
#[derive(Default)]
pub(crate) struct Radio {}

/// A record in one of Wireshark's layer 2 framings, from its context on.
#[derive(Clone, Copy)]
pub(crate) struct Record<'a> {
    pub source: Source,
    pub layer: Layer2,
    pub rat: Rat,
    pub octets: &'a [u8],
    pub snapped: bool,
}

impl Radio {
    pub(crate) fn record(&mut self, at: Stamp, record: Record<'_>, upper: &mut impl Upper) {
        todo!()
    }

    pub(crate) fn f1ap(
        &mut self,
        at: Stamp,
        association: Association,
        parsed: &ran::Parsed<'_>,
        upper: &mut impl Upper,
    ) {
        todo!()
    }

    pub(crate) fn rls(
        &mut self,
        at: Stamp,
        ends: [SocketAddr; 2],
        datagram: &[u8],
        snapped: bool,
        upper: &mut impl Upper,
    ) {
        todo!()
    }

    /// Hands up what still waits for reordering, and reports what is missing.
    pub(crate) fn finish(&mut self, upper: &mut impl Upper) {}
}
