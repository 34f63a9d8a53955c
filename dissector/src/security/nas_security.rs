//! One UE's NAS security, EPS and 5GS, as far as the capture and the keyring reveal it.
//!
//! The MAC decides which context a PDU belongs to, so a key set identifier that was missed or
//! misused cannot lead to a wrong key.

use std::ops::ControlFlow;

use arrayvec::ArrayVec;

use super::challenge::Challenge;
use super::context::{Context, Origin, Place, Sealed};
use super::search::{Found, Search};
use super::{Algorithms, AsRoot, Circumstances, Count, Integrity, Keyring, Locked, Opened};
use crate::nas::{self, Body, Envelope, Protocol, SecurityHeader};
use crate::{Direction, Imsi, Plmn, System};

/// Native and mapped contexts of both systems, with those that they replaced.
const MAX_CONTEXTS: usize = 6;
/// How many PDUs in a row are searched for a key, after each authentication or command.
const MAX_SEARCHES: u8 = 4;
/// How far the sequence number can run ahead on a PDU that is blamed for its MAC.
const MAX_SKIP: u8 = 8;

/// What is in force in one system.
#[derive(Clone, Copy, Default)]
struct Selection {
    /// Those of the last SECURITY MODE COMMAND.
    algorithms: Option<Algorithms>,
    /// The key set identifier that it named, with the flag of a mapped context.
    key_set: Option<u8>,
    /// Whether the system's first context is the one in force.
    keyed: bool,
    /// Why it is not.
    locked: Option<Locked>,
    /// No key has verified a MAC since one failed on the first message of a connection. The UE may have
    /// been given a new context in a connection that the capture does not show.
    doubted: bool,
}

#[derive(Default)]
pub(crate) struct NasSecurity {
    imsi: Option<Imsi>,
    /// The networks that NAS has named, the latest first.
    plmns: ArrayVec<Plmn, 4>,
    /// The last two that have given no key yet, the latest first. One may have been turned down.
    challenges: Vec<Challenge>,
    /// The last one used first.
    contexts: Vec<Context>,
    selections: [Selection; 2],
    /// What was in force before a SECURITY MODE COMMAND that has not been answered yet.
    former: [Option<Selection>; 2],
    /// Why the last authentication gave no key.
    unanswered: [Option<Locked>; 2],
    searches: u8,
    /// How many contexts it has had.
    found: u32,
    /// Where no key or command tells: by how many the bodies that were plain outnumber those that were not,
    /// on a carrier and in a log.
    plainness: [i8; 2],
}

fn directions(direction: Option<Direction>) -> &'static [Direction] {
    match direction {
        Some(Direction::Uplink) => &[Direction::Uplink],
        Some(Direction::Downlink) => &[Direction::Downlink],
        None => &[Direction::Downlink, Direction::Uplink],
    }
}

#[inline(always)]
fn sealed<'a>(envelope: &'a Envelope<'a>, circumstances: Circumstances<'_>) -> Option<Sealed<'a>> {
    let system = envelope.system.filter(|_| envelope.header != SecurityHeader::PLAIN)?;
    let maybe_deciphered =
        circumstances.logged && envelope.header.is_ciphered() && nas::is_plausible(envelope.body, system);
    let (directions, non_3gpp) = (directions(circumstances.direction), circumstances.non_3gpp);
    Some(Sealed { envelope, system, directions, non_3gpp, maybe_deciphered })
}

/// Where a PDU's plaintext is.
enum Text {
    Body,
    Buffer,
    Locked(Locked),
}

impl NasSecurity {
    /// Verifies and deciphers a PDU, and learns from the message in it. Every PDU of the UE goes
    /// through here, plain ones too. A second sight of a recent PDU gives the same result.
    #[inline]
    pub(crate) fn open<'a>(
        &mut self,
        keyring: &Keyring,
        envelope: &Envelope<'a>,
        circumstances: Circumstances<'_>,
        buffer: &'a mut Vec<u8>,
    ) -> Opened<'a> {
        let mut opened = Opened {
            plaintext: Ok(envelope.body),
            message: None,
            direction: circumstances.direction,
            integrity: Integrity::Unchecked,
            inferred: false,
            null_ciphered: false,
            null_integrity: false,
            count: None,
        };
        if let Some(sealed) = sealed(envelope, circumstances) {
            if envelope.header == SecurityHeader::NEW_CONTEXT {
                Body::parse(envelope.body).inspect(|command| self.command(command));
            }
            let text = match self.place(keyring, &sealed, circumstances.plmns) {
                Some(place) => self.open_placed(&sealed, place, &mut opened, buffer),
                None => self.open_unverified(&sealed, circumstances, &mut opened, buffer),
            };
            let system = sealed.system as usize;
            if envelope.header == SecurityHeader(4) {
                self.former[system] = None;
            }
            opened.null_integrity = opened.integrity == Integrity::Unchecked
                && envelope.header != SecurityHeader::NEW_CONTEXT
                && self.selections[system].algorithms.is_some_and(|named| named.integrity == 0);
            match text {
                Text::Body => {}
                Text::Buffer => opened.plaintext = Ok(buffer),
                Text::Locked(locked) => opened.plaintext = Err(locked),
            }
        }
        if let Some(body) = opened.plaintext.ok().and_then(Body::parse) {
            self.learn(&body, envelope.header);
            // A SECURITY MODE REJECT is not under the algorithms that it turns down.
            opened.null_integrity &= body.message_type() != 0x5f;
            let message = opened.message.insert(nas::Message::of(&body));
            opened.direction = opened.direction.or(message.direction);
        }
        opened
    }

    #[inline(never)]
    fn command(&mut self, command: &Body<'_>) {
        let (0x5d, Some(selected)) = (command.message_type(), command.octet(0)) else { return };
        let algorithms = Some(Algorithms { ciphering: selected >> 4 & 7, integrity: selected & 7 });
        let system = command.system() as usize;
        let key_set = command.octet(1).map(|octet| octet & 0xf);
        let former =
            std::mem::replace(&mut self.selections[system], Selection { algorithms, key_set, ..Selection::default() });
        self.former[system].get_or_insert(former);
        (self.searches, self.plainness) = (0, [0; 2]);
        // EAP-AKA' can bring the ABBA parameter only now.
        let abba =
            command.element(0x38).filter(|_| command.protocol == Protocol::Mm5g).and_then(|abba| abba.try_into().ok());
        if let Some((challenge, abba)) = self.challenges.first_mut().zip(abba) {
            challenge.abba = abba;
        }
    }

    #[inline(never)]
    fn learn(&mut self, body: &Body<'_>, header: SecurityHeader) {
        match (body.protocol, body.message_type()) {
            (Protocol::Emm, 0x52) | (Protocol::Mm5g, 0x56) => {
                if let Some(challenge) = Challenge::parse(body).filter(|new| !self.challenges.contains(new)) {
                    self.challenges.truncate(1);
                    self.challenges.insert(0, challenge);
                    (self.searches, self.unanswered[body.system() as usize]) = (0, None);
                }
            }
            // A logger's copy with no envelope still names the algorithms.
            (Protocol::Emm | Protocol::Mm5g, 0x5d)
                if header == SecurityHeader::PLAIN && !self.selections[body.system() as usize].keyed =>
            {
                self.command(body);
            }
            (Protocol::Emm | Protocol::Mm5g, 0x5e) => self.former[body.system() as usize] = None,
            // The UE goes on with the context that it had (TS 24.301 5.4.3.5).
            (Protocol::Emm | Protocol::Mm5g, 0x5f) => {
                if let Some(former) = self.former[body.system() as usize].take() {
                    self.selections[body.system() as usize] = former;
                    self.searches = 0;
                }
                self.contexts.iter_mut().for_each(Context::reject_command);
            }
            (Protocol::Emm | Protocol::Mm5g, 0x41..=0x5c) => {
                let identity = body.identity();
                self.imsi = identity.imsi.or(self.imsi);
                for plmn in identity.plmn.into_iter().chain(body.guti().plmn) {
                    self.plmns.retain(|known| *known != plmn);
                    self.plmns.truncate(self.plmns.capacity() - 1);
                    self.plmns.insert(0, plmn);
                }
            }
            _ => {}
        }
    }

    /// The contexts that can have protected a PDU. A 5GS one protects the TRACKING AREA UPDATE REQUEST
    /// that leaves it (TS 33.501 8.5.2).
    fn candidates<'a>(&'a self, sealed: &'a Sealed<'_>) -> impl Iterator<Item = (usize, &'a Context)> {
        let any_system = sealed.system == System::Eps && sealed.envelope.header.0 == 1;
        self.contexts.iter().enumerate().filter(move |(_, context)| any_system || context.system == sealed.system)
    }

    /// Finds the context that a PDU was sent under, and puts it first.
    #[inline]
    fn place(&mut self, keyring: &Keyring, sealed: &Sealed<'_>, plmns: &[Plmn]) -> Option<Place> {
        let selection = self.selections[sealed.system as usize];
        let has_no_mac = selection.algorithms.is_some_and(|named| named.integrity == 0);
        let is_commanded = self.former[sealed.system as usize].is_some();
        let known = if (has_no_mac && !is_commanded) || sealed.envelope.mac == 0 {
            None
        } else {
            let likely = self.candidates(sealed).find_map(|(index, context)| Some((index, context.check(sealed)?)));
            likely.or_else(|| self.place_widely(sealed))
        };
        let place = match known {
            Some((index, place)) => {
                if index > 0 {
                    self.contexts[..=index].rotate_right(1);
                }
                let (context, count) = (&mut self.contexts[0], place.inputs.count);
                match (sealed.envelope.header.0, selection.algorithms) {
                    (3, Some(named)) => context.take_command(named.ciphering, sealed.non_3gpp, count),
                    (4, _) => context.complete_command(sealed.non_3gpp, count),
                    (2, _) => context.choose_cipher(sealed.envelope.body, place.inputs),
                    _ => {}
                }
                place
            }
            None if has_no_mac && (selection.keyed || !sealed.envelope.header.is_ciphered()) => return None,
            None if !has_no_mac && sealed.envelope.mac == 0 => return None,
            None => self.search(keyring, sealed, plmns)?,
        };
        // A message of an old context can still be on its way while a command is out.
        let is_in_force = known.is_none() || selection.locked.is_none() || sealed.envelope.header.is_ciphered();
        let selection = &mut self.selections[sealed.system as usize];
        selection.keyed |= is_in_force && self.contexts[0].system == sealed.system;
        selection.doubted = false;
        Some(place)
    }

    #[cold]
    fn place_widely(&self, sealed: &Sealed<'_>) -> Option<(usize, Place)> {
        self.candidates(sealed).find_map(|(index, context)| Some((index, context.check_widely(sealed, 255)?)))
    }

    #[cold]
    fn search(&mut self, keyring: &Keyring, sealed: &Sealed<'_>, carried: &[Plmn]) -> Option<Place> {
        if self.searches == MAX_SEARCHES || sealed.envelope.header == SecurityHeader::SERVICE_REQUEST {
            return None;
        }
        self.searches += 1;
        let mut plmns: ArrayVec<Plmn, 12> = carried.iter().copied().take(8).collect();
        plmns.extend(self.plmns.iter().copied().filter(|plmn| !carried.contains(plmn)));
        let selection = &mut self.selections[sealed.system as usize];
        // The context in force has failed, so a command may have been missed, and any algorithm is tried.
        let algorithms = selection.algorithms.filter(|_| !selection.keyed);
        let search = Search { sealed, algorithms, imsi: self.imsi, plmns: &plmns };
        let mut locked = None;
        let mut everywhere = || {
            for challenge in self.challenges.iter().filter(|challenge| challenge.system == sealed.system) {
                let reason = search.authenticated(challenge, keyring)?;
                locked.get_or_insert(reason);
            }
            self.contexts.iter().try_for_each(|old| search.descended(old))?;
            search.supplied(keyring)
        };
        let ControlFlow::Break(found) = everywhere() else {
            let supplied = keyring
                .contexts()
                .iter()
                .any(|keys| keys.kamf.is_some() || keys.kasme.is_some() || keys.knas_int.is_some());
            let unknown = if supplied { Locked::NoContextFits } else { Locked::NoAuthentication };
            let unanswered = &mut self.unanswered[sealed.system as usize];
            *unanswered = locked.or(*unanswered);
            selection.locked = unanswered.or(selection.locked).or(Some(unknown));
            if locked == Some(Locked::NoKeyFits) && self.challenges.len() == 1 {
                self.challenges.clear();
            }
            return None;
        };
        let Found { mut context, place, imsi } = *found;
        self.found = self.found.wrapping_add(1);
        (context.label, self.unanswered[sealed.system as usize]) = (self.found, None);
        *selection =
            Selection { algorithms, key_set: algorithms.and(selection.key_set), keyed: true, ..Selection::default() };
        self.imsi = self.imsi.or(imsi);
        self.searches = 0;
        if self.contexts.iter().all(|old| old.origin != context.origin) {
            self.challenges.retain(|challenge| challenge.system != context.system);
        }
        self.contexts.truncate(MAX_CONTEXTS - 1);
        self.contexts.reserve_exact(1);
        self.contexts.insert(0, context);
        Some(place)
    }

    /// Opens a PDU of the first context.
    #[inline]
    fn open_placed(
        &mut self,
        sealed: &Sealed<'_>,
        place: Place,
        opened: &mut Opened<'_>,
        buffer: &mut Vec<u8>,
    ) -> Text {
        let (context, envelope) = (&mut self.contexts[0], sealed.envelope);
        context.advance(sealed, place.inputs, true);
        opened.direction = Some(place.inputs.direction);
        opened.integrity = if context.has_mac() { Integrity::Verified } else { Integrity::Unchecked };
        let label = context.label << 1 | u32::from(sealed.non_3gpp);
        opened.count = context.has_mac().then_some(Count { context: label, value: place.inputs.count });
        let is_null = |context: &Context| context.cipher.as_ref().is_some_and(|cipher| cipher.is_null());
        // With no MAC, nothing but its look shows that a logger has deciphered the body.
        let is_plain = place.was_deciphered
            || (!context.has_mac() && sealed.maybe_deciphered && nas::is_exact(envelope.body, sealed.system));
        let text = if !envelope.header.is_ciphered() || is_plain || is_null(context) {
            Text::Body
        } else if !context.decipher(envelope.body, place.inputs, false, buffer) {
            Text::Locked(Locked::WrongCipherKey)
        } else if is_null(context) {
            Text::Body
        } else {
            Text::Buffer
        };
        opened.null_ciphered = is_null(context);
        text
    }

    #[cold]
    #[inline(never)]
    fn open_unverified(
        &mut self,
        sealed: &Sealed<'_>,
        circumstances: Circumstances<'_>,
        opened: &mut Opened<'_>,
        buffer: &mut Vec<u8>,
    ) -> Text {
        let (system, envelope) = (sealed.system, sealed.envelope);
        let (selection, logged) = (self.selections[system as usize], circumstances.logged);
        let plainness = &mut self.plainness[usize::from(logged)];
        let context = self.contexts.iter_mut().find(|context| context.system == system).filter(|_| selection.keyed);
        let in_force = context.as_ref().and_then(|context| context.cipher.as_ref()).map(|cipher| cipher.is_null());
        let is_null = in_force.or(selection.algorithms.map(|named| named.ciphering == 0));
        opened.null_ciphered = is_null == Some(true);
        let is_plausible = nas::is_plausible(envelope.body, system);
        let is_plain = match is_null {
            _ if !envelope.header.is_ciphered() => true,
            Some(true) => is_plausible,
            Some(false) if !logged => false,
            _ if *plainness >= 2 || circumstances.deciphered => is_plausible,
            _ => *plainness > -2 && nas::is_exact(envelope.body, system),
        };
        let cause = selection.locked.or(self.unanswered[system as usize]).unwrap_or(Locked::NoAuthentication);
        let mut text = if is_plain { Text::Body } else { Text::Locked(cause) };

        // The first message of a connection may be under a context that the capture does not show. A request to
        // leave names its context.
        let names_context = match *envelope.body {
            [0x07, 0x45, kind, ..] | [0x7e, 0, 0x45, kind, ..] => !logged && selection.key_set == Some(kind >> 4),
            _ => false,
        };
        let is_blamable = names_context
            || envelope.header.is_ciphered()
            || envelope.body.first().is_some_and(|first| first & 0xf == 0xf);
        self.selections[system as usize].doubted |= !is_blamable && envelope.mac != 0;
        if let Some(context) = context.filter(|_| is_blamable && !(is_plain && (logged || selection.doubted))) {
            let is_in_turn = |context: &Context, direction| {
                let last = context.counter(sealed.non_3gpp, direction).sequence.unwrap_or(u8::MAX);
                !context.has_mac() || envelope.sequence.wrapping_sub(last) <= MAX_SKIP
            };
            text = if is_plain { text } else { Text::Locked(Locked::WrongMac) };
            // With no MAC and no direction, a faulty message is taken only where neither way gives a sound one.
            let has_mac = context.has_mac();
            let ways = sealed.directions.iter().map(|&direction| (direction, true));
            for (direction, exact) in ways.clone().chain(ways.filter(|_| !has_mac).map(|(way, _)| (way, false))) {
                let inputs = context.estimate(sealed, direction).inputs;
                if is_in_turn(context, direction)
                    && (is_plain || context.decipher(envelope.body, inputs, exact, buffer))
                {
                    context.advance(sealed, inputs, !has_mac);
                    opened.integrity = if has_mac { Integrity::Failed } else { Integrity::Unchecked };
                    return if is_plain { Text::Body } else { Text::Buffer };
                }
            }
        }
        if envelope.header.is_ciphered() && is_null != Some(true) {
            *plainness = (*plainness + if is_plain { 1 } else { -1 }).clamp(-4, 4);
            opened.inferred = is_plain && is_null.is_none();
            // A logger can mix both forms, so a run of ciphered ones does not close its mind.
            *plainness = (*plainness).max(if logged && envelope.mac == 0 { 0 } else { -4 });
        }
        text
    }

    /// Whether the PDU's MAC is right under one of this UE's keys. Nothing changes.
    pub(crate) fn verifies(&self, envelope: &Envelope<'_>, circumstances: Circumstances<'_>) -> bool {
        sealed(envelope, circumstances)
            .is_some_and(|sealed| self.candidates(&sealed).any(|(_, context)| context.check(&sealed).is_some()))
    }

    /// Takes in what was learnt while this UE went under another number. `newer` wins.
    pub(crate) fn absorb(&mut self, mut newer: NasSecurity) {
        newer.imsi = newer.imsi.or(self.imsi);
        newer.contexts.iter_mut().for_each(|context| context.label = context.label.wrapping_add(self.found));
        newer.found = newer.found.wrapping_add(self.found);
        newer.unanswered = [0, 1].map(|system| newer.unanswered[system].or(self.unanswered[system]));
        newer.contexts.append(&mut self.contexts);
        newer.contexts.truncate(MAX_CONTEXTS);
        for (selection, old) in newer.selections.iter_mut().zip(self.selections) {
            if selection.algorithms.is_none() && !selection.keyed {
                *selection = old;
            }
        }
        newer.plmns.extend(self.plmns.iter().copied().take(newer.plmns.remaining_capacity()));
        *self = newer;
    }

    /// The IMSI that the UE gave, or that of the subscriber whose keys proved right.
    pub(crate) fn imsi(&self) -> Option<Imsi> {
        self.imsi
    }

    /// The keys that AS keys can descend from, the likeliest first.
    pub(crate) fn as_roots(&self) -> impl Iterator<Item = AsRoot> + '_ {
        self.contexts.iter().filter_map(|context| {
            let Origin::Root(key) = context.origin.clone() else { return None };
            Some(AsRoot { system: context.system, key, next: context.counters[0].map(|counter| counter.next) })
        })
    }
}
