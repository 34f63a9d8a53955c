//! One NAS security context: its keys, and where its COUNTs stand.

use super::algorithms::{Authenticator, Cipher, Inputs};
use super::kdf::{KeyUse, algorithm_key};
use super::keyring::Key;
use crate::backlog::extend;
use crate::nas::{self, Envelope, SecurityHeader};
use crate::{Direction, System};

/// How many wraps of the sequence number can be lost from a capture before its COUNT is.
const LOST_WRAPS: u32 = 8;

/// What a context's keys come from.
#[derive(Clone, PartialEq, Eq)]
pub(super) enum Origin {
    /// KASME or KAMF.
    Root(Key<32>),
    /// KNASenc and KNASint.
    Pair(Option<Key<16>>, Key<16>),
}

/// A protected PDU, and the ways in which it may have been sent.
#[derive(Clone, Copy)]
pub(super) struct Sealed<'a> {
    pub envelope: &'a Envelope<'a>,
    pub system: System,
    pub directions: &'a [Direction],
    pub non_3gpp: bool,
    /// A logger may have deciphered its body after the MAC was computed.
    pub maybe_deciphered: bool,
}

/// How a PDU was sent.
#[derive(Clone, Copy)]
pub(super) struct Place {
    pub inputs: Inputs,
    pub was_deciphered: bool,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Counter {
    /// One more than the last COUNT with a good MAC.
    pub next: u32,
    /// Whether a MAC has confirmed it, or the context is known to start from it.
    pub known: bool,
    /// The last sequence number that was taken to be this context's.
    pub sequence: Option<u8>,
}

pub(super) struct Context {
    pub system: System,
    pub origin: Origin,
    authenticator: Authenticator,
    pub cipher: Option<Cipher>,
    /// Whether the cipher is sure: SECURITY MODE COMMAND named it for a derived key, or it has opened a message.
    cipher_proved: bool,
    /// The two ciphers that a SECURITY MODE COMMAND leaves possible until it is answered: the old and the new.
    undecided: Option<Box<[Cipher; 2]>>,
    /// Tells it from other contexts, and says nothing of its key.
    pub label: u32,
    /// By access and direction.
    pub counters: [[Counter; 2]; 2],
    /// BEARER by access: 0 in EPS, and the NAS connection identifier in 5GS (TS 33.501 6.4.2.2).
    bearers: [u8; 2],
}

impl Context {
    pub(super) fn new(system: System, origin: Origin, integrity: u8, counters: [[Counter; 2]; 2]) -> Option<Self> {
        let key = match &origin {
            Origin::Root(root) => algorithm_key(system, root.octets(), KeyUse::NasInt, integrity),
            Origin::Pair(_, key) => *key.octets(),
        };
        let (authenticator, bearers) =
            (Authenticator::new(integrity, &key)?, if system == System::Eps { [0, 0] } else { [1, 2] });
        let (cipher, undecided) = (None, None);
        Some(Self {
            system,
            origin,
            authenticator,
            cipher,
            cipher_proved: false,
            undecided,
            label: 0,
            counters,
            bearers,
        })
    }

    pub(super) fn has_mac(&self) -> bool {
        !self.authenticator.is_null()
    }

    fn cipher_for(&self, algorithm: u8) -> Option<Cipher> {
        match &self.origin {
            _ if algorithm == 0 => Cipher::new(0, &[0; 16]),
            Origin::Root(root) => {
                Cipher::new(algorithm, &algorithm_key(self.system, root.octets(), KeyUse::NasEnc, algorithm))
            }
            Origin::Pair(key, _) => Cipher::new(algorithm, key.as_ref()?.octets()),
        }
    }

    pub(super) fn set_cipher(&mut self, algorithm: u8) {
        self.cipher = self.cipher_for(algorithm);
        self.cipher_proved = algorithm == 0 || (matches!(self.origin, Origin::Root(_)) && self.has_mac());
    }

    /// A command names this context again. It can change the ciphering algorithm alone, and after an
    /// authentication that gave the same key it starts the COUNTs again.
    pub(super) fn take_command(&mut self, ciphering: u8, non_3gpp: bool, count: u32) {
        self.reject_command();
        let old = self.cipher.take();
        self.set_cipher(ciphering);
        self.undecided = old.zip(self.cipher.clone()).map(|(old, new)| Box::new([old, new]));
        let counter = &mut self.counters[usize::from(non_3gpp)][Direction::Downlink as usize];
        counter.next = counter.next.min(count);
    }

    /// The UE completes a command with this COUNT.
    pub(super) fn complete_command(&mut self, non_3gpp: bool, count: u32) {
        if let Some([_, new]) = self.undecided.take().map(|both| *both) {
            self.cipher = Some(new);
        }
        let counter = &mut self.counters[usize::from(non_3gpp)][Direction::Uplink as usize];
        counter.next = counter.next.min(count);
    }

    /// The UE rejects a command.
    pub(super) fn reject_command(&mut self) {
        if let Some([old, _]) = self.undecided.take().map(|both| *both) {
            self.cipher = Some(old);
        }
    }

    /// A message comes with no answer to a command seen. The cipher that alone opens it is the one in force.
    #[inline]
    pub(super) fn choose_cipher(&mut self, body: &[u8], inputs: Inputs) {
        let Some(both) = &self.undecided else { return };
        let mut opening = both.iter().filter(|cipher| {
            let mut plain = body.to_vec();
            cipher.apply(inputs, &mut plain);
            nas::is_exact(&plain, self.system)
        });
        if let (Some(cipher), None) = (opening.next(), opening.next()) {
            self.cipher = Some(cipher.clone());
        }
    }

    pub(super) fn counter(&self, non_3gpp: bool, direction: Direction) -> Counter {
        self.counters[usize::from(non_3gpp)][direction as usize]
    }

    /// The likeliest way for a PDU to have gone in this direction.
    pub(super) fn estimate(&self, sealed: &Sealed<'_>, direction: Direction) -> Place {
        let bits = if sealed.envelope.header == SecurityHeader::SERVICE_REQUEST { 5 } else { 8 };
        let count = extend(sealed.envelope.sequence.into(), bits, self.counter(sealed.non_3gpp, direction).next.into());
        let inputs = Inputs { count: count as u32, bearer: self.bearers[usize::from(sealed.non_3gpp)], direction };
        Place { inputs, was_deciphered: false }
    }

    #[inline]
    fn verifies(&self, sealed: &Sealed<'_>, inputs: Inputs) -> Option<Place> {
        let envelope = sealed.envelope;
        let width = if envelope.header == SecurityHeader::SERVICE_REQUEST { 0xffff } else { u32::MAX };
        if self.authenticator.mac(inputs, envelope.signed()) & width == envelope.mac {
            return Some(Place { inputs, was_deciphered: false });
        }
        if sealed.maybe_deciphered { self.verifies_deciphered(envelope, inputs) } else { None }
    }

    #[inline(never)]
    fn verifies_deciphered(&self, envelope: &Envelope<'_>, inputs: Inputs) -> Option<Place> {
        let cipher = self.cipher.as_ref().filter(|cipher| !cipher.is_null())?;
        let mut signed = envelope.signed().to_vec();
        cipher.apply(inputs, &mut signed[1..]);
        (self.authenticator.mac(inputs, &signed) == envelope.mac).then_some(Place { inputs, was_deciphered: true })
    }

    /// Verifies a MAC at the likeliest COUNT.
    #[inline]
    pub(super) fn check(&self, sealed: &Sealed<'_>) -> Option<Place> {
        let mut directions = sealed.directions.iter().filter(|_| self.has_mac());
        directions.find_map(|&direction| self.verifies(sealed, self.estimate(sealed, direction).inputs))
    }

    /// Verifies a MAC at the less likely COUNTs, up to `wraps` where nothing is known of COUNT, and with
    /// the BEARER values that some 5GS stacks use instead of the right one.
    pub(super) fn check_widely(&self, sealed: &Sealed<'_>, wraps: u32) -> Option<Place> {
        let is_short = sealed.envelope.header == SecurityHeader::SERVICE_REQUEST;
        sealed.directions.iter().filter(|_| self.has_mac()).find_map(|&direction| {
            let (likeliest, known) =
                (self.estimate(sealed, direction).inputs, self.counter(sealed.non_3gpp, direction).known);
            // A 16-bit MAC cannot bear many tries.
            let (step, wraps) =
                if is_short { (32, 2) } else { (256, if known { LOST_WRAPS.min(wraps) } else { wraps }) };
            let later =
                (1..=wraps).map(|wrap| Inputs { count: likeliest.count.wrapping_add(wrap * step), ..likeliest });
            let bearers = (0..3).filter(|&bearer| self.system == System::FiveGs && bearer != likeliest.bearer);
            later
                .chain(bearers.map(|bearer| Inputs { bearer, ..likeliest }))
                .find_map(|inputs| self.verifies(sealed, inputs))
        })
    }

    /// Takes note of a PDU that was sent under this context. COUNT moves only where it is `sure`.
    pub(super) fn advance(&mut self, sealed: &Sealed<'_>, inputs: Inputs, sure: bool) {
        let access = usize::from(sealed.non_3gpp);
        let counter = &mut self.counters[access][inputs.direction as usize];
        counter.sequence = Some(inputs.count as u8);
        if sure {
            (counter.next, counter.known) = (counter.next.max(inputs.count.saturating_add(1)), true);
            self.bearers[access] = inputs.bearer;
        }
    }

    /// Deciphers a body into `buffer`. Returns whether the result can be trusted, which with
    /// `exact` or a cipher that is not sure takes a plain message.
    pub(super) fn decipher(&mut self, body: &[u8], inputs: Inputs, exact: bool, buffer: &mut Vec<u8>) -> bool {
        let system = self.system;
        let mut opens = |cipher: &Cipher, test: fn(&[u8], System) -> bool| {
            buffer.clear();
            buffer.extend_from_slice(body);
            cipher.apply(inputs, buffer);
            test(buffer, system)
        };
        match &self.cipher {
            Some(cipher) if self.cipher_proved && exact => opens(cipher, nas::is_exact),
            Some(cipher) if self.cipher_proved => {
                opens(cipher, if self.has_mac() { |_, _| true } else { nas::is_plausible })
            }
            Some(cipher) => {
                self.cipher_proved = opens(cipher, nas::is_exact);
                self.cipher_proved
            }
            None => {
                let mut fitting = (0..4).filter_map(|algorithm| self.cipher_for(algorithm));
                let Some(cipher) = fitting.find(|cipher| opens(cipher, nas::is_exact)) else { return false };
                if fitting.any(|other| opens(&other, nas::is_exact)) {
                    return false;
                }
                opens(&cipher, nas::is_exact);
                // A chance fit of a short message must not decide for the rest of the capture.
                if body.len() > 4 || cipher.is_null() {
                    (self.cipher, self.cipher_proved) = (Some(cipher), true);
                }
                true
            }
        }
    }
}
