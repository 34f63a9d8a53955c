//! USIM algorithms, the key hierarchy, ciphers and COUNT.

mod aes_modes;
mod algorithms;
mod challenge;
mod context;
mod galois;
mod kdf;
mod keyring;
mod keystreams;
mod nas_security;
mod search;
mod snow3g;
mod successors;
#[cfg(test)]
mod tests;

pub(crate) use algorithms::{Authenticator, Cipher, Inputs};
pub(crate) use kdf::{KeyUse, algorithm_key, kdf};
pub use keyring::{ContextKeys, Key, Keyring, KnownCell, Subscriber, UsimAlgorithm};
pub(crate) use keystreams::Keystreams;
pub(crate) use nas_security::NasSecurity;
pub(crate) use successors::NAS_COUNTS;

use crate::{Direction, Plmn, System, nas};

/// What became of a message's MAC.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Integrity {
    /// It is right.
    Verified,
    /// It is wrong under a key already proved right.
    Failed,
    /// There is none, or no key to check it with.
    Unchecked,
}

impl Integrity {
    /// `verified`, `failed` or `unchecked`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Verified => "verified",
            Self::Failed => "failed",
            Self::Unchecked => "unchecked",
        }
    }
}

/// Why NAS stayed ciphered. `Display` says why, and [`Locked::remedy`] what to supply.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Locked {
    /// The capture starts after the authentication.
    #[error("the capture holds no authentication for it")]
    NoAuthentication,
    /// As above, and the key file has contexts.
    #[error("the capture holds no authentication for it, and no [[context]] of the key file verifies its MAC")]
    NoContextFits,
    /// No subscriber's key passes the AUTN check.
    #[error("no key fits the AUTN of its authentication")]
    NoKeyFits,
    /// KAMF depends on the IMSI.
    #[error("a key fits the AUTN, but the IMSI is unknown: the capture conceals or lacks it")]
    ImsiUnknown,
    /// KASME and KAMF depend on the serving network.
    #[error("a key fits the AUTN, but gives the right MAC with no serving network that the capture names")]
    NetworkUnknown,
    /// The MAC is right, so the ciphering key or algorithm is not.
    #[error("its MAC is right, but no ciphering key and algorithm make a message of it")]
    WrongCipherKey,
    /// It is damaged, or under a context whose set-up was missed.
    #[error("its MAC is wrong under the UE's keys, and they make no message of it")]
    WrongMac,
}

impl Locked {
    /// What the user can supply to open such messages.
    pub fn remedy(self) -> &'static str {
        match self {
            Self::NoAuthentication => {
                "Capture from the UE's switch-on, or give kamf, kasme, or knas_enc and knas_int as a [[context]] with --keys."
            }
            Self::NoContextFits => "Check that the [[context]] is this UE's, from the time of this capture.",
            Self::NoKeyFits => "Give the USIM's k, and for Milenage its opc or op, as a [[subscriber]] with --keys.",
            Self::ImsiUnknown => "Give the USIM's imsi with its k as a [[subscriber]] with --keys.",
            Self::NetworkUnknown => "Give serving_plmn with the USIM's k as a [[subscriber]] with --keys, and check k.",
            Self::WrongCipherKey => "Check knas_enc in the [[context]], or give kamf or kasme instead.",
            Self::WrongMac => "Check whether the capture lacks an authentication before it, or the frame is damaged.",
        }
    }
}

/// KASME or KAMF, from which the AS keys descend.
#[derive(Clone)]
pub(crate) struct AsRoot {
    pub system: System,
    pub key: Key<32>,
    /// One more than the latest NAS COUNT, by direction.
    pub next: [u32; 2],
}

impl AsRoot {
    /// The keys of a system that a handover can derive from it.
    pub(crate) fn successors(&self, system: System) -> impl Iterator<Item = Key<32>> {
        successors::successors(self.system, self.key.octets(), self.next, system).into_iter().map(Key::from)
    }
}

/// What the carrier knows about a NAS PDU.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Circumstances<'a> {
    /// `None` where the carrier does not tell, so that both are tried.
    pub direction: Option<Direction>,
    /// The body may be plaintext under a ciphered header, and the MAC may be meaningless.
    pub logged: bool,
    /// Another record has shown the message as it was sent, with another body.
    pub deciphered: bool,
    pub non_3gpp: bool,
    /// The PLMNs that the layers below NAS have named, the likeliest first.
    pub plmns: &'a [Plmn],
}

/// What could be made of a NAS PDU.
#[derive(Clone, Debug)]
pub(crate) struct Opened<'a> {
    /// It borrows from the PDU unless it was deciphered.
    pub plaintext: Result<&'a [u8], Locked>,
    /// `None` for TMC, and for a plaintext that is no message that we know.
    pub message: Option<nas::Message>,
    /// The carrier's, else the one that the MAC or the message type shows.
    pub direction: Option<Direction>,
    pub integrity: Integrity,
    pub inferred: bool,
    pub null_ciphered: bool,
    pub null_integrity: bool,
    /// Its COUNT, where its MAC is right.
    pub count: Option<Count>,
}

/// A NAS COUNT.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Count {
    /// Tells its context and access from the UE's others.
    pub context: u32,
    pub value: u32,
}

/// The algorithms that a security mode command selects.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Algorithms {
    pub ciphering: u8,
    pub integrity: u8,
}
