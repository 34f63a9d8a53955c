//! The radio interface: MAC, RLC and PDCP up to RRC and user data.

mod configuration;
mod data;
mod delivery;
mod framing;
mod keys;
mod link;
mod links;
mod mac;
mod name;
mod pdcp;
mod protection;
mod relays;
mod rlc;
pub mod rrc;
mod timer;
mod transmissions;
mod user_plane;

use std::hash::BuildHasher;

use rustc_hash::{FxBuildHasher, FxHashMap};

use self::framing::{Framed, Path};
use self::link::{Route, Shared};
use self::links::Links;
use self::mac::Part;
use self::name::{Handle, Name};
use self::rlc::{Mode, Outcome, Receiver};
use self::rrc::{CellGroup, Channel, Detail, Kind, RadioBearer};
use self::transmissions::Transmissions;
use crate::security::{AsRoot, Keyring, KnownCell};
use crate::transport::{Layer2, Source};
use crate::{Bearer, Carrier, Damage, DataGap, Direction, Discard, Event, Layer2Note, Rat, Stamp};

/// Padding of this many octets would have held a MAC subheader, an RLC header and some data.
const LEAST_ROOM: usize = 8;

/// One UE's radio connection. It stays the same across handover, re-establishment and resume.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct LinkId(pub u64);

/// What lies above layer 2.
pub(crate) trait Upper {
    /// An RRC message, once and in order, with the frame that completed it.
    fn rrc(&mut self, link: LinkId, carrier: Carrier, at: Stamp, message: &rrc::Message<'_>);
    /// System information.
    fn broadcast(&mut self, at: Stamp, message: &rrc::Message<'_>);
    /// An event of the user plane, `Gap` or `Unreadable`.
    fn event(&mut self, link: LinkId, at: Stamp, event: Event<'_>);
    /// The link is forgotten.
    fn closed(&mut self, link: LinkId, at: Stamp);
    fn damage(&mut self, at: Stamp, damage: Damage);
    /// The NAS keys from which this link's AS keys can descend.
    fn as_roots(&mut self, link: LinkId) -> Vec<AsRoot>;
    /// The cells that the key file and the capture name.
    fn cells(&self, rat: Rat) -> Vec<KnownCell>;
    fn keyring(&self) -> &Keyring;
}

/// Layer 2 of every UE in a capture.
#[derive(Default)]
pub(crate) struct Radio {
    links: Links,
    shared: Shared,
    transmissions: Transmissions,
    /// Each MTCH's RLC, and its last sequence number. Every cell of an area sends the same.
    multicast: FxHashMap<u8, (Receiver, Option<u8>)>,
}

/// A record in one of Wireshark's layer 2 framings, from its context on.
#[derive(Clone, Copy)]
pub(crate) struct Record<'a> {
    pub source: Source,
    pub layer: Layer2,
    pub rat: Rat,
    pub octets: &'a [u8],
    pub snapped: bool,
}

/// A PDU of some layer, and what its record says of it.
#[derive(Clone, Copy)]
struct Pdu<'a> {
    at: Stamp,
    rat: Rat,
    direction: Direction,
    /// The layer that the record starts at.
    layer: Layer2,
    octets: &'a [u8],
}

impl Pdu<'_> {
    fn carrier(&self) -> Carrier {
        match self.layer {
            Layer2::Mac => Carrier::Mac(self.rat),
            Layer2::Rlc => Carrier::Rlc(self.rat),
            Layer2::Pdcp => Carrier::Pdcp(self.rat),
        }
    }
}

impl Radio {
    #[inline]
    pub(crate) fn record(&mut self, at: Stamp, record: Record<'_>, upper: &mut impl Upper) {
        const NAME: &str = "a layer 2 record";
        let Record { source, layer, snapped, .. } = record;
        let Some(framed) =
            Framed::parse(layer, record.rat, record.octets).filter(|framed| !(snapped && framed.pdu.is_empty()))
        else {
            return upper.damage(
                at,
                if snapped { Damage::Snapped(NAME) } else { Damage::Corrupt("a layer 2 record's context") },
            );
        };
        let Framed { rat, direction, path, .. } = framed;
        let pdu = Pdu { at, rat, direction, layer, octets: framed.pdu };
        let handle = Handle::new(source, rat, framed.rnti.map_or(Name::Ue(framed.ue), Name::Rnti));
        match path {
            Path::FailedCrc if direction == Direction::Downlink => self.failed_crc(handle, pdu),
            Path::Irrelevant | Path::FailedCrc => {}
            Path::Broadcast => upper.broadcast(at, &self.shared.parser.parse(rat, Channel::BcchDlSch, pdu.octets)),
            Path::Shared if self.transmissions.is_recorded_again(at, &framed) => {}
            Path::Shared => self.mac(self.links.scheduled(handle, framed.is_sps), framed.ue, pdu, snapped, upper),
            Path::Multicast => {
                let mut parts = Vec::new();
                mac::multicast(pdu.octets, &mut parts);
                for part in parts {
                    let Part::Dedicated { lcid, sdu } = part else { continue };
                    self.mtch(lcid, Pdu { octets: sdu, ..pdu }, snapped, upper);
                }
            }
            Path::Mtch(lcid) => self.mtch(lcid, pdu, snapped, upper),
            Path::Common | Path::Bearer(RadioBearer::Srb(_)) if snapped => upper.damage(at, Damage::Snapped(NAME)),
            Path::Common => self.common(handle, pdu.carrier(), pdu.octets.len() == 8, pdu, upper),
            Path::Bearer(bearer) => {
                let Some((slot, group)) = self.links.find_or_add(handle, pdu.carrier(), pdu, upper) else { return };
                let (link, shared) = (&mut self.links[slot], &mut self.shared);
                if layer == Layer2::Pdcp && matches!(link.carrier, Carrier::Rlc(_)) {
                    link.carrier = Carrier::Pdcp(link.rat);
                }
                match bearer {
                    _ if snapped => link.report_hole(bearer, direction, at, upper),
                    _ if layer == Layer2::Rlc => link.rlc(group, Route::Bearer(bearer, framed.rlc), pdu, shared, upper),
                    _ if !framed.bare => link.pdcp(bearer, framed.pdcp, pdu, shared, upper),
                    RadioBearer::Srb(_) => link.bare_rrc(pdu, shared, upper),
                    RadioBearer::Drb(id) => {
                        link.bare_data(id, framed.pdcp.is_some_and(|format| format.compressed), pdu, shared, upper);
                    }
                }
                self.links.settle(slot, handle, upper);
            }
        }
    }

    /// An SCTP association has a hole.
    pub(crate) fn note_gap(&mut self) {
        self.shared.is_lossy = true;
    }

    fn mac(&mut self, mut handle: Handle, ue: u16, pdu: Pdu<'_>, snapped: bool, upper: &mut impl Upper) {
        const NAME: &str = "a MAC PDU";
        let mut parts = Vec::new();
        mac::shared(pdu.rat, pdu.direction, pdu.octets, &mut parts);
        if let Some(&Part::Rnti(rnti)) =
            parts.iter().find(|part| matches!((part, handle.name), (Part::Rnti(_), Name::Rnti(_))))
        {
            handle.name = Name::Rnti(rnti);
        }
        if !snapped && parts.iter().any(|part| matches!(part, Part::Cut(_))) {
            return upper.damage(pdu.at, Damage::Corrupt(NAME));
        }
        // The last SDU of an LTE PDU has no length that would show it to be cut.
        if let (true, Some(last)) = (snapped && pdu.rat != Rat::Nr, parts.last_mut()) {
            match *last {
                Part::Dedicated { lcid, sdu } if sdu.as_ptr_range().end == pdu.octets.as_ptr_range().end => {
                    *last = Part::Cut(Some(lcid))
                }
                Part::Common { .. } => *last = Part::Cut(None),
                _ => {}
            }
        }
        for &part in &parts {
            let (lcid, sdu) = match part {
                Part::Rnti(_) | Part::Reserved(_) | Part::Padding(_) | Part::BufferStatus { .. } => continue,
                Part::Common { sdu, long } => {
                    self.common(handle, pdu.carrier(), long, Pdu { octets: sdu, ..pdu }, upper);
                    self.links.alias(handle, ue);
                    continue;
                }
                Part::Cut(None | Some(0)) => return upper.damage(pdu.at, Damage::Snapped(NAME)),
                Part::Cut(Some(lcid)) => (lcid, None),
                Part::Dedicated { lcid, sdu } => (lcid, Some(sdu)),
            };
            let Some((slot, group)) = self.links.find_or_add(handle, pdu.carrier(), pdu, upper) else {
                self.straggler(handle, lcid, sdu, pdu, upper);
                continue;
            };
            let link = &mut self.links[slot];
            match sdu {
                Some(octets) => link.rlc(group, Route::Lcid(lcid), Pdu { octets, ..pdu }, &mut self.shared, upper),
                None => match link.bearer(group, pdu.rat, lcid) {
                    Some(RadioBearer::Srb(_)) => upper.damage(pdu.at, Damage::Snapped(NAME)),
                    bearer => link.report_hole(bearer.unwrap_or(RadioBearer::Drb(0)), pdu.direction, pdu.at, upper),
                },
            }
            self.links.settle(slot, handle, upper);
        }
        // A PDU that is padded and reports data shows neither room nor a wait: real UEs send it after a STATUS PDU.
        let reports_data = parts.iter().any(|part| matches!(part, Part::BufferStatus { empty: false }));
        let is_padded = parts.iter().any(|part| matches!(part, Part::Padding(2..)));
        for part in parts {
            let note = match part {
                Part::Reserved(_) => Layer2Note::Discarded(Discard::UnknownLcid),
                Part::Padding(LEAST_ROOM..) if !reports_data => Layer2Note::Padding,
                Part::BufferStatus { empty } => Layer2Note::HasData(!empty && !is_padded),
                _ => continue,
            };
            self.links.find(handle).inspect(|&slot| self.links[slot].note(pdu.at, note, upper));
        }
    }

    /// A PDU in a cell that the UE has been told to leave cannot be read, as RLC and the keys have moved on.
    fn straggler(&mut self, handle: Handle, lcid: u8, sdu: Option<&[u8]>, pdu: Pdu<'_>, upper: &mut impl Upper) {
        let Some(link) = self.links.find(handle).map(|slot| &mut self.links[slot]) else { return };
        let is_status = |sdu: &[u8]| sdu.len() < LEAST_ROOM && sdu.first().is_some_and(|first| first >> 4 == 0);
        if let Some(RadioBearer::Drb(drb)) = link.bearer(CellGroup::Master, pdu.rat, lcid)
            && !sdu.is_some_and(is_status)
        {
            link.report_lost(drb, pdu.direction, None, pdu.at, upper);
        }
    }

    fn failed_crc(&mut self, handle: Handle, pdu: Pdu<'_>) {
        let Some(slot) = self.links.find(handle) else { return };
        let mut parts = Vec::new();
        mac::shared(pdu.rat, pdu.direction, pdu.octets, &mut parts);
        for part in parts {
            if let Part::Dedicated { lcid, sdu } = part {
                self.links[slot].fail_crc(CellGroup::Master, lcid, sdu);
            }
        }
    }

    /// A message of the common control channel, which begins, recovers or refuses a connection.
    fn common(&mut self, handle: Handle, carrier: Carrier, long: bool, pdu: Pdu<'_>, upper: &mut impl Upper) {
        let is_ccch1 = long && pdu.direction == Direction::Uplink;
        let channel = if is_ccch1 { Channel::UlCcch1 } else { Channel::new(pdu.direction, true) };
        let (digest, known) = (FxBuildHasher.hash_one(pdu.octets), self.links.find(handle));
        if let Some(slot) = known {
            let link = &mut self.links[slot];
            // HARQ repeats it, at the latest just after the answer.
            if link.recent.iter().rev().take(2).any(|&old| old == digest) && link.last.is_within(link::PATIENCE, pdu.at)
            {
                return;
            }
            link.drain(None, &mut self.shared, upper);
        }
        let message = self.shared.parser.parse(pdu.rat, channel, pdu.octets);
        let (mut earlier, mut pci) = (None, None);
        for &detail in message.details {
            match detail {
                Detail::OldCell { rnti, pci: old } => (earlier, pci) = (Some(Name::Rnti(rnti)), Some(old)),
                Detail::ResumeIdentity(id) if message.kind == Kind::ResumeRequest => earlier = Some(Name::Resume(id)),
                _ => {}
            }
        }
        let recovers = matches!(message.kind, Kind::ReestablishmentRequest | Kind::ResumeRequest);
        let kept = known.filter(|&slot| {
            pdu.direction == Direction::Downlink
                || (handle.name.outlives_connection() && (recovers || self.links[slot].is_one_device()))
        });
        let old = earlier.and_then(|name| self.links.find(Handle::new(handle.source, pdu.rat, name))).or(kept);
        let slot = self.links.bind(handle, old, carrier, pdu, upper);
        let link = &mut self.links[slot];
        link.drain_data(None, &mut self.shared, upper);
        let message = self.shared.parser.parse(pdu.rat, channel, pdu.octets);
        if recovers {
            link.rat = pdu.rat;
            link.recover(message.kind == Kind::ResumeRequest, pci);
        } else if message.kind == Kind::SetupRequest {
            link.restart(true);
        }
        link.remember(digest);
        link.rrc(&message, pdu.at, &mut self.shared.cells, upper);
    }

    /// Counts the packets of an MTCH, which has unacknowledged mode with 5 bits (TS 36.331 9.1.1.4).
    fn mtch(&mut self, lcid: u8, pdu: Pdu<'_>, snapped: bool, upper: &mut impl Upper) {
        let (Some(mode), Some(first)) = (Mode::new(Rat::Lte, false, 5, false), pdu.octets.first()) else { return };
        let (receiver, last) = self.multicast.entry(lcid).or_insert_with(|| (Receiver::new(mode, false), None));
        let skips = last.replace(first & 0x1f).is_some_and(|last| (first & 0x1f).wrapping_sub(last) & 0x1f > 1);
        let packets = match receiver.push(pdu.octets, None) {
            Outcome::Repeat(_) => Some(0),
            Outcome::Sdus(sdus) if !skips && !snapped => Some(sdus.len()),
            _ => None,
        };
        for link in self.links.listeners() {
            match packets {
                Some(packets) => (0..packets).for_each(|_| upper.event(link, pdu.at, Event::MbmsPacket(lcid))),
                None => upper.event(link, pdu.at, Event::DataGap(Bearer::Drb(0), Direction::Downlink, DataGap::Hole)),
            }
        }
    }

    /// Whether PDUs wait behind a missing one.
    pub(crate) fn is_holding(&self) -> bool {
        !self.links.holding.is_empty()
    }

    /// Gives up on what has been missing for too long at `now`, or with `None` on all that is missing.
    pub(crate) fn expire(&mut self, now: Option<Stamp>, upper: &mut impl Upper) {
        for (slot, handle) in self.links.holding.clone() {
            // Settling one link can close another, which takes that one off the list.
            let Some(place) = self.links.holding.iter().position(|&(own, _)| own == slot) else { continue };
            self.links.holding.remove(place);
            self.links[slot].drain(now, &mut self.shared, upper);
            self.links.settle(slot, handle, upper);
        }
    }
}
