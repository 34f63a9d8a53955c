//! Where one connection's AS security stands, and what that makes of a PDU.

use std::ops::ControlFlow;

use super::keys::{Cells, Keys, LOST_HFNS, Proof, Rekey, Sealed, Search};
use super::rrc::{CellGroup, Detail, Kind, Message};
use crate::Rat;
use crate::security::{Algorithms, AsRoot, Authenticator, Cipher, Keyring, KnownCell};

/// How many PDUs in a row are searched for a key.
const MAX_SEARCHES: u8 = 4;

#[derive(Default)]
pub(super) struct Protection {
    /// Whether the connection is seen from before its security mode command.
    pub from_start: bool,
    algorithms: Option<Algorithms>,
    keys: Option<Keys>,
    /// Set while `keys` are those before the ones in force.
    rekey: Option<Rekey>,
    searches: u8,
    /// The keys from before a second security mode command, which go on if the UE refuses it.
    former: Option<Box<Keys>>,
    /// Whether the keys have verified the last signalling PDU.
    is_in_step: bool,
    /// The chaining count that a suspension gave, and the last cell that is known.
    suspended_ncc: Option<u8>,
    pci: Option<u16>,
    secondary_counter: Option<u16>,
    secondary_algorithms: Option<Algorithms>,
    secondary: Option<Keys>,
    /// Whether PDUs are known to be in the clear although no command says so, as a logger may record them.
    pub is_clear: bool,
    /// Whether the UE has confirmed the command, after which it ciphers too.
    confirmed: bool,
    /// Whether user data can be under the old key or the new one.
    pub is_switching: bool,
    /// Whether the UE last chose a cell to resume in NR, where even the first message is ciphered (TS 38.331 5.3.13.3).
    pub resumes_ciphered: bool,
}

/// How user data can be read.
pub(super) enum DataKey<'a> {
    Clear { authenticator: Option<&'a Authenticator> },
    Known { cipher: &'a Cipher, proved: bool, authenticator: Option<&'a Authenticator> },
    Unknown,
}

impl Protection {
    /// Whether nothing can be ciphered.
    pub(super) fn is_null(&self) -> bool {
        self.algorithms.map_or(self.is_before_security(), |named| named.ciphering == 0)
    }

    /// The UE's confirmation shows a command that the capture lacks.
    fn is_before_security(&self) -> bool {
        self.from_start && !self.confirmed
    }

    /// Whether a message that starts security can be due.
    pub(super) fn expects_start(&self) -> bool {
        let is_recovering = |rekey: Rekey| !rekey.fresh && rekey.arfcn.is_none() && self.searches == 0;
        !self.confirmed || (!self.resumes_ciphered && self.rekey.is_some_and(is_recovering))
    }

    /// Whether a PDU that is in the clear now shows that the logger deciphers.
    pub(super) fn should_cipher(&self) -> bool {
        self.rekey.is_none_or(|rekey| rekey.fresh) && (self.confirmed || self.algorithms.is_none())
    }

    /// The key changes with no word of how, as the UE has chosen a cell itself.
    pub(super) fn leave_cell(&mut self, pci: Option<u16>) {
        self.pci = pci.or(self.pci);
        // A handover that has failed leaves the old algorithms.
        self.algorithms = self.keys.as_ref().map(|keys| keys.algorithms).or(self.algorithms);
        // A rejected request to resume leaves the chaining count for the next (TS 38.331 5.3.15.2).
        self.begin_rekey(Rekey { ncc: self.suspended_ncc, pci: self.pci, is_chosen: true, ..Rekey::default() });
    }

    /// The reconfiguration that has just been applied is a handover from the other radio access technology.
    pub(super) fn change_rat(&mut self, message: &Message<'_>) {
        let mut rekey = Rekey { is_other_rat: true, ..Rekey::default() };
        for &detail in message.details {
            match detail {
                Detail::NextHop { ncc, .. } => rekey.ncc = Some(ncc),
                Detail::Sync { group: CellGroup::Master, pci, arfcn, .. } => (rekey.pci, rekey.arfcn) = (pci, arfcn),
                _ => {}
            }
        }
        (self.rekey, self.secondary_counter, self.secondary_algorithms) = (None, None, None);
        self.begin_rekey(rekey);
    }

    fn begin_rekey(&mut self, rekey: Rekey) {
        // With a key in between that was never found, only the NAS key can lead on.
        if self.rekey.replace(rekey).is_some_and(|missed| missed.fresh) {
            self.keys = None;
        }
        (self.searches, self.secondary) = (0, None);
    }

    pub(super) fn apply(&mut self, message: &Message<'_>, cells: &mut Cells) {
        let (mut hop, mut target) = (None, Rekey::default());
        for &detail in message.details {
            match detail {
                Detail::Algorithms { ciphering, integrity, of_bearers, for_secondary_key, .. } => {
                    let held = if for_secondary_key { &mut self.secondary_algorithms } else { &mut self.algorithms };
                    // A bearer under the master key has the master's algorithms, except at a change of them.
                    if !of_bearers || for_secondary_key || message.rat == Rat::Nr {
                        let integrity = integrity.or(held.map(|old| old.integrity)).unwrap_or(0);
                        *held = Some(Algorithms { ciphering, integrity });
                        self.secondary = None;
                    }
                }
                Detail::NextHop { ncc, fresh } => hop = Some((ncc, fresh)),
                Detail::SecondaryCounter(counter) => {
                    self.is_switching |= self.secondary_counter.replace(counter).is_some();
                    self.secondary = None;
                }
                Detail::Sync { group: CellGroup::Master, pci, arfcn, .. } => {
                    self.pci = pci.or(self.pci);
                    (target.pci, target.arfcn) = (self.pci, arfcn);
                    arfcn.inspect(|&arfcn| cells.note(KnownCell::new(arfcn, pci)));
                }
                _ => {}
            }
        }
        match (message.kind, hop) {
            (Kind::SecurityModeCommand, _) => {
                self.former = self.keys.take().filter(|_| self.rekey.is_none()).map(Box::new);
                self.begin_rekey(Rekey { fresh: true, ..Rekey::default() });
            }
            (Kind::SecurityModeComplete, _) => (self.confirmed, self.former) = (true, None),
            (Kind::SecurityModeFailure, _) => match self.former.take() {
                Some(former) => {
                    (self.algorithms, self.rekey, self.keys) = (Some(former.algorithms), None, Some(*former))
                }
                None => *self = Self { from_start: true, ..Self::default() },
            },
            (Kind::Suspend, _) => self.suspended_ncc = hop.map(|(ncc, _)| ncc),
            (Kind::Resume, None) => self.suspended_ncc = None,
            (Kind::Reestablishment | Kind::Resume, Some((ncc, _))) => {
                self.suspended_ncc = None;
                self.rekey.iter_mut().for_each(|rekey| rekey.ncc = Some(ncc));
                self.searches = 0;
            }
            (Kind::Reconfiguration, Some((ncc, fresh))) => {
                self.begin_rekey(Rekey { ncc: Some(ncc), fresh, ..target });
                self.is_switching = true;
            }
            (Kind::ReconfigurationComplete, _) => self.is_switching = false,
            _ => {}
        }
    }

    /// Leaves a signalling PDU in `buffer`, deciphered, where a key verifies it.
    pub(super) fn open(&mut self, sealed: Sealed<'_>, is_secondary: bool, buffer: &mut Vec<u8>) -> Option<Proof> {
        let keys = if is_secondary { self.secondary() } else { self.keys.as_ref().filter(|_| self.rekey.is_none()) };
        let proof = keys.and_then(|keys| keys.open(sealed, LOST_HFNS, buffer));
        let proof = proof.or_else(|| self.former.as_ref()?.open(sealed, LOST_HFNS, buffer));
        self.is_in_step |= proof.is_some();
        proof
    }

    /// Deciphers a PDU that comes in turn and has a wrong MAC-I. The keys are right for it if they were for the
    /// last one, as nothing can have changed them in between.
    pub(super) fn open_spoilt(&mut self, sealed: Sealed<'_>, buffer: &mut Vec<u8>) -> bool {
        let is_in_step = std::mem::take(&mut self.is_in_step);
        let Some(keys) = self.keys.as_ref().filter(|_| is_in_step && self.rekey.is_none()) else { return false };
        if self.is_clear {
            sealed.pdu.clone_into(buffer)
        } else {
            keys.decipher(sealed, buffer)
        }
        true
    }

    /// A signalling PDU is missing, and may have changed the keys.
    pub(super) fn lose_step(&mut self) {
        self.is_in_step = false;
    }

    /// Whether the capture has shown nothing of this connection's security.
    pub(super) fn is_unknown(&self) -> bool {
        self.algorithms.is_none() && !self.from_start
    }

    /// Whether a key could still be found for a PDU that [`open`](Self::open) does not open.
    pub(super) fn may_search(&self) -> bool {
        let is_keyless = self.rekey.is_some() || self.keys.is_none();
        is_keyless && self.searches < MAX_SEARCHES && (self.algorithms.is_some() || !self.is_before_security())
    }

    /// As [`open`](Self::open), with each key that can be the new one.
    pub(super) fn search(&mut self, mut search: Search<'_>, roots: &[AsRoot], keyring: &Keyring) -> Option<Proof> {
        self.searches += 1;
        search.algorithms = self.algorithms;
        let rekey = self.rekey.unwrap_or_default();
        // A sweep is worth its time only for a PDU that cannot be read without it. The first may be spoilt.
        let may_sweep = self.searches <= 2 && !self.is_clear && !self.is_null();
        let mut everywhere = || {
            self.keys.iter().filter(|_| !rekey.fresh).try_for_each(|old| search.next(old, rekey, may_sweep))?;
            roots
                .iter()
                .filter(|_| rekey.fresh || rekey.is_other_rat)
                .try_for_each(|root| search.fresh(root, rekey))?;
            let may_change_root = rekey.fresh || rekey.is_other_rat;
            roots.iter().filter(|_| may_change_root).try_for_each(|root| search.handed_over(root, rekey))?;
            keyring.contexts().iter().try_for_each(|keys| search.supplied(keys))
        };
        let ControlFlow::Break(found) = everywhere() else { return None };
        let (keys, proof) = *found;
        (self.algorithms, self.rekey, self.keys) = (Some(keys.algorithms), None, Some(keys));
        self.is_in_step = true;
        Some(proof)
    }

    fn secondary(&mut self) -> Option<&Keys> {
        if self.secondary.is_none() && self.rekey.is_none() {
            self.secondary = self.keys.as_ref()?.secondary(self.secondary_counter?, self.secondary_algorithms?);
        }
        self.secondary.as_ref()
    }

    #[inline]
    pub(super) fn data_key(&mut self, is_secondary: bool) -> DataKey<'_> {
        let is_null = if is_secondary {
            self.secondary_algorithms.is_some_and(|named| named.ciphering == 0)
        } else {
            self.is_null()
        };
        let is_clear = is_null || self.is_clear;
        let keys = if is_secondary { self.secondary() } else { self.keys.as_ref().filter(|_| self.rekey.is_none()) };
        let authenticator = keys.and_then(|keys| keys.data_authenticator.as_ref());
        match keys {
            _ if is_clear => DataKey::Clear { authenticator },
            Some(Keys { data_cipher: Some(cipher), data_proved, .. }) => {
                DataKey::Known { cipher, proved: *data_proved, authenticator }
            }
            _ => DataKey::Unknown,
        }
    }
}
