//! USIM algorithms, the key hierarchy, ciphers and COUNT.

mod algorithms;
mod kdf;
mod keyring;
mod snow3g;

pub(crate) use algorithms::{Authenticator, Cipher, Inputs};
pub(crate) use kdf::{KeyUse, algorithm_key, kdf};
pub use keyring::{Key, Keyring, RadioKeys};

use crate::{Direction, Imsi, Plmn, nas};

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
}

impl Locked {
    /// What the user can supply to open such messages.
    pub fn remedy(self) -> &'static str {
        todo!()
    }
}

/// KASME or KAMF, from which the AS keys descend.
#[derive(Clone)]
pub(crate) struct AsRoot {
    pub system: crate::System,
    pub key: [u8; 32],
    /// The latest uplink NAS COUNT.
    pub uplink_count: u32,
}

/// What the carrier knows about a NAS PDU.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Circumstances<'a> {
    /// `None` where the carrier does not tell, so that both are tried.
    pub direction: Option<Direction>,
    /// The body may be plaintext under a ciphered header, and the MAC may be meaningless.
    pub logged: bool,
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
}

/// One UE's NAS security, EPS and 5GS, as far as the capture and the keyring reveal it.
#[derive(Default)]
pub(crate) struct NasSecurity {}

impl NasSecurity {
    /// Verifies and deciphers a PDU, and learns from the message in it. Every PDU of the UE goes
    /// through here, plain ones too. A second sight of a recent PDU gives the same result.
    pub(crate) fn open<'a>(
        &mut self,
        keyring: &Keyring,
        envelope: &nas::Envelope<'a>,
        circumstances: Circumstances<'_>,
        buffer: &'a mut Vec<u8>,
    ) -> Opened<'a> {
        todo!()
    }

    /// Whether the PDU's MAC is right under one of this UE's keys. Nothing changes.
    pub(crate) fn verifies(&self, envelope: &nas::Envelope<'_>, circumstances: Circumstances<'_>) -> bool {
        todo!()
    }

    /// Takes in what was learnt while this UE went under another number. `newer` wins.
    pub(crate) fn absorb(&mut self, newer: NasSecurity) {
        todo!()
    }

    /// The IMSI that the UE gave, or that of the subscriber whose keys proved right.
    pub(crate) fn imsi(&self) -> Option<Imsi> {
        todo!()
    }

    pub(crate) fn as_root(&self) -> Option<AsRoot> {
        todo!()
    }
}

/// The plain message in a PDU that needs no key, decoded. It tells whose PDU this is before any
/// context is chosen.
pub(crate) fn peek(envelope: &nas::Envelope<'_>, direction: Option<Direction>) -> Option<nas::Message> {
    todo!()
}
