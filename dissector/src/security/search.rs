//! Finds the key of a PDU that no known context verifies.

use std::ops::ControlFlow;

use super::challenge::Challenge;
use super::context::{Context, Counter, Origin, Place, Sealed};
use super::keyring::{Keyring, Subscriber};
use super::successors::successors;
use super::{Algorithms, Locked};
use crate::{Direction, Imsi, Plmn, System};

/// The wraps of the sequence number that are tried, over all the key file's contexts, for one PDU.
const WRAPS: u32 = 4096;

pub(super) struct Found {
    pub context: Context,
    pub place: Place,
    pub imsi: Option<Imsi>,
}

type Flow = ControlFlow<Box<Found>>;

pub(super) struct Search<'a> {
    pub sealed: &'a Sealed<'a>,
    /// `None` where no SECURITY MODE COMMAND has been seen, so that each is tried.
    pub algorithms: Option<Algorithms>,
    pub imsi: Option<Imsi>,
    pub plmns: &'a [Plmn],
}

impl Search<'_> {
    fn try_origin(&self, origin: &Origin, counters: [[Counter; 2]; 2], wraps: u32, imsi: Option<Imsi>) -> Flow {
        let sealed = self.sealed;
        for integrity in self.algorithms.map_or(1..=3, |named| named.integrity..=named.integrity) {
            let Some(mut context) = Context::new(sealed.system, origin.clone(), integrity, counters) else { continue };
            let ciphering = self.algorithms.map(|named| named.ciphering);
            // The cipher's key is needed for the check only where the MAC may cover other octets, or there is none.
            let early = sealed.maybe_deciphered || !context.has_mac();
            ciphering.filter(|_| early).inspect(|&algorithm| context.set_cipher(algorithm));
            let place = if context.has_mac() {
                context.check(sealed).or_else(|| context.check_widely(sealed, wraps))
            } else {
                sealed.directions.iter().find_map(|&direction| {
                    let place = context.estimate(sealed, direction);
                    context.decipher(sealed.envelope.body, place.inputs, false, &mut Vec::new()).then_some(place)
                })
            };
            if let Some(place) = place {
                ciphering.filter(|_| !early).inspect(|&algorithm| context.set_cipher(algorithm));
                return ControlFlow::Break(Box::new(Found { context, place, imsi }));
            }
        }
        ControlFlow::Continue(())
    }

    /// A new key, whose COUNTs start at 0.
    fn try_fresh(&self, root: [u8; 32], imsi: Option<Imsi>) -> Flow {
        self.try_origin(&Origin::Root(root.into()), [[Counter { known: true, ..Counter::default() }; 2]; 2], 0, imsi)
    }

    /// The keys that an authentication can have given. Goes on with the reason why none was right.
    pub(super) fn authenticated(&self, challenge: &Challenge, keyring: &Keyring) -> ControlFlow<Box<Found>, Locked> {
        let mut locked = Locked::NoKeyFits;
        // The test algorithm's AUTN depends on 9 octets of K only, so more than one key can fit.
        for subscriber in keyring.subscribers(self.imsi) {
            if let Some(ck_ik) = challenge.answer(subscriber) {
                self.subscriber(challenge, subscriber, &ck_ik)?;
                let lacks_imsi = challenge.system == System::FiveGs && self.imsi.is_none();
                locked = if lacks_imsi { Locked::ImsiUnknown } else { Locked::NetworkUnknown };
            }
        }
        ControlFlow::Continue(locked)
    }

    fn subscriber(&self, challenge: &Challenge, subscriber: &Subscriber, ck_ik: &[u8; 32]) -> Flow {
        let imsi = self.imsi.or(subscriber.imsi);
        let named = subscriber.serving_plmn.into_iter().chain(self.plmns.iter().copied());
        let mut plmns = named.chain(imsi.into_iter().flat_map(|imsi| imsi.home_plmns())).chain([Plmn::TEST]);
        match (challenge.system, imsi, &challenge.eap_network) {
            // KASME does not depend on the IMSI, so it does not prove one.
            (System::Eps, ..) => plmns.try_for_each(|plmn| self.try_fresh(challenge.kasme(ck_ik, plmn), None)),
            (System::FiveGs, None, _) => ControlFlow::Continue(()),
            (System::FiveGs, Some(supi), None) => plmns.try_for_each(|plmn| {
                self.try_fresh(challenge.kamf(&challenge.kseaf(ck_ik, plmn), supi.as_bytes()), imsi)
            }),
            // Stacks differ on the form of the identity: TS 33.501 F.3 has the digits alone.
            (System::FiveGs, Some(supi), Some(network)) => {
                [&b""[..], b"imsi-", b"6"].into_iter().try_for_each(|prefix| {
                    let kseaf = challenge.eap_kseaf(ck_ik, network, [prefix, supi.as_bytes()]);
                    self.try_fresh(challenge.kamf(&kseaf, supi.as_bytes()), imsi)
                })
            }
        }
    }

    /// An earlier context's key under other algorithms, and the keys that descend from it.
    pub(super) fn descended(&self, old: &Context) -> Flow {
        if old.system == self.sealed.system {
            self.try_origin(&old.origin, old.counters, 0, None)?;
        }
        let Origin::Root(root) = &old.origin else { return ControlFlow::Continue(()) };
        let next = [Direction::Uplink, Direction::Downlink].map(|direction| old.counter(false, direction).next);
        successors(old.system, root.octets(), next, self.sealed.system).into_iter().try_for_each(|key| {
            match self.sealed.system {
                // In a mapped EPS context, COUNT goes on.
                System::Eps => self.try_origin(&Origin::Root(key.into()), old.counters, 0, None),
                System::FiveGs => self.try_fresh(key, None),
            }
        })
    }

    /// The key file's contexts, whose COUNT is not known.
    pub(super) fn supplied(&self, keyring: &Keyring) -> Flow {
        let wraps = (WRAPS / keyring.contexts().len().max(1) as u32).min(255);
        keyring.contexts().iter().try_for_each(|keys| {
            let root = if self.sealed.system == System::Eps { &keys.kasme } else { &keys.kamf };
            let pair = keys.knas_int.clone().map(|integrity| Origin::Pair(keys.knas_enc.clone(), integrity));
            let mut origins = root.clone().map(Origin::Root).into_iter().chain(pair);
            origins.try_for_each(|origin| self.try_origin(&origin, Default::default(), wraps, None))
        })
    }
}
