//! What a record calls its UE.

use crate::Rat;
use crate::transport::{Association, Source};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Name {
    Rnti(u16),
    /// An SPS C-RNTI or the like.
    OtherRnti(u16),
    /// The UE identifier of a framing.
    Ue(u16),
    /// An I-RNTI or resume identity.
    Resume(u64),
    /// The gNB-DU UE F1AP ID.
    F1(Association, u32),
    /// A digest of the UE's socket address.
    Rls(u64),
}

impl Name {
    /// Whether it can stay the same from one connection of a UE to the next.
    pub(super) fn outlives_connection(self) -> bool {
        matches!(self, Self::Ue(_) | Self::Rls(_))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Handle {
    pub source: Source,
    /// Tells the RNTIs of the two RATs apart.
    pub is_nr: bool,
    pub name: Name,
}

impl Handle {
    pub(super) fn new(source: Source, rat: Rat, name: Name) -> Self {
        // The two nodes of EN-DC, or of a handover, can log from different hosts.
        let is_shared = matches!(name, Name::Resume(_));
        Self {
            source: if is_shared { Source::default() } else { source },
            is_nr: rat == Rat::Nr && matches!(name, Name::Rnti(_) | Name::OtherRnti(_)),
            name,
        }
    }
}
