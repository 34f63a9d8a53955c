//! The NSSAI lists that the UE stores, and what NSSAI DELETE REQUEST does to them (TS 38.509 5.7.3, TS 24.501 4.6.2.2).

use tmc_dissector::{nas, tmc};

const REGISTRATION_REQUEST: u8 = 0x41;
const REGISTRATION_ACCEPT: u8 = 0x42;
const CONFIGURATION_UPDATE_COMMAND: u8 = 0x54;
const SECURITY_MODE_COMPLETE: u8 = 0x5e;

/// An S-NSSAI that is requested although it should be gone.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Revived {
    pub sst: u8,
    /// The frame of the last deletion.
    pub deleted: u64,
    /// Whether every list is known, or deleted.
    pub is_certain: bool,
}

#[derive(Clone, Debug, Default)]
enum List {
    #[default]
    Unknown,
    Holds(Box<[u8]>),
    /// It was deleted on this frame, when it held this.
    Deleted(u64, Option<Box<[u8]>>),
}

#[derive(Default)]
pub(super) struct Nssai {
    /// By the type that NSSAI DELETE REQUEST gives it: default configured, configured, and allowed for 3GPP access.
    lists: [List; 3],
    /// The network that they are of.
    plmn: Option<[u8; 3]>,
}

/// Each S-NSSAI's SST, and its SD where it has one (TS 24.501 9.11.2.8).
fn slices(mut list: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        let len = usize::from(*list.split_off_first()?);
        list.split_off(..len)?.get(..if len < 4 { 1 } else { 4 })
    })
}

impl Nssai {
    /// Follows a plain 5GMM message over 3GPP access.
    pub(super) fn read(&mut self, message_type: u8, plain: &[u8]) -> Option<Revived> {
        match message_type {
            REGISTRATION_ACCEPT | CONFIGURATION_UPDATE_COMMAND => {
                let plmn = nas::element(plain, 0x77).and_then(|guti| guti.get(1..)?.first_chunk().copied());
                if plmn.is_some_and(|plmn| self.plmn.replace(plmn).is_some_and(|old| old != plmn)) {
                    self.lists[1..].fill(List::Unknown);
                }
                for (list, identifier) in self.lists[1..].iter_mut().zip([0x31, 0x15]) {
                    nas::element(plain, identifier).inspect(|&value| *list = List::Holds(value.into()));
                }
                None
            }
            REGISTRATION_REQUEST | SECURITY_MODE_COMPLETE if self.last_deletion().is_some() => {
                // The whole request travels in a NAS message container (TS 24.501 4.4.6).
                let requested = nas::element(plain, 0x2f).or_else(|| nas::element(nas::element(plain, 0x71)?, 0x2f))?;
                let revived = slices(requested).find_map(|slice| self.revived(slice))?;
                self.lists
                    .iter_mut()
                    .filter(|list| matches!(list, List::Deleted(..)))
                    .for_each(|list| *list = List::Unknown);
                Some(revived)
            }
            _ => None,
        }
    }

    fn last_deletion(&self) -> Option<u64> {
        self.lists.iter().filter_map(|list| if let List::Deleted(frame, _) = list { Some(*frame) } else { None }).max()
    }

    fn revived(&self, slice: &[u8]) -> Option<Revived> {
        let holds = |list: &[u8]| slices(list).any(|own| own == slice);
        let is_kept = self.lists.iter().any(|list| matches!(list, List::Holds(list) if holds(list)));
        let was_held = self.lists.iter().any(|list| matches!(list, List::Deleted(_, Some(list)) if holds(list)));
        // The default list counts only where the network has neither of the others (TS 24.501 5.5.1.2.2).
        let uses_default = self.lists[1..].iter().all(|list| !matches!(list, List::Holds(_)));
        let is_certain = self.lists[usize::from(!uses_default)..].iter().all(|list| !matches!(list, List::Unknown));
        let is_deleted = was_held || self.lists.iter().all(|list| matches!(list, List::Deleted(..)));
        (is_deleted && !is_kept).then_some(Revived { sst: *slice.first()?, deleted: self.last_deletion()?, is_certain })
    }

    /// The UE has confirmed, or been sent, this NSSAI DELETE REQUEST (TS 38.509 6.7.1).
    pub(super) fn delete(&mut self, request: tmc::Message<'_>, frame: u64) {
        let (kind, rest) = match request.octets() {
            [_, _, kind, rest @ ..] => (usize::from(kind & 3), rest),
            _ => return,
        };
        let is_ours = rest.first_chunk().is_none_or(|&plmn| plmn == [0; 3] || Some(plmn) == self.plmn);
        let is_non_3gpp = kind == 2 && rest.get(3).is_some_and(|access| access & 3 == 1);
        if let Some(list) = self.lists.get_mut(kind).filter(|_| is_ours && !is_non_3gpp) {
            let held = match std::mem::take(list) {
                List::Holds(held) | List::Deleted(_, Some(held)) => Some(held),
                _ => None,
            };
            *list = List::Deleted(frame, held);
        }
    }
}
