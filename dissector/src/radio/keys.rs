//! The AS keys of one connection (TS 33.401 7.2 and annex A, TS 33.501 6.9 and annex A).
//!
//! Not every input of a derivation is in a capture. So each plausible key is tried on the next
//! signalling PDU, and its MAC-I decides.

use std::ops::ControlFlow;

use rustc_hash::FxHashSet;

use super::pdcp::MAC_LEN;
use crate::security::{
    Algorithms, AsRoot, Authenticator, Cipher, ContextKeys, Inputs, Key, KeyUse, KnownCell, NAS_COUNTS, algorithm_key,
    kdf,
};
use crate::{Direction, Rat, System};

const MAX_PROVED_CELLS: usize = 16;
const LAST_EARFCN: u32 = 262_143;
/// The hyper frame numbers tried after a hole, and where nothing is known of COUNT.
pub(super) const LOST_HFNS: u32 = 4;
const UNKNOWN_HFNS: u32 = 64;

/// A signalling PDU.
#[derive(Clone, Copy)]
pub(super) struct Sealed<'a> {
    pub pdu: &'a [u8],
    pub header_len: usize,
    pub inputs: Inputs,
    pub sn_bits: u8,
}

impl<'a> Sealed<'a> {
    /// Its message and its MAC-I, as they were sent.
    pub(super) fn split(&self) -> (&'a [u8], [u8; MAC_LEN]) {
        let body = self.pdu.get(self.header_len..).and_then(<[u8]>::split_last_chunk);
        body.map_or((&[], [0; MAC_LEN]), |(message, mac)| (message, *mac))
    }
}

/// A PDU's MAC-I is right, with COUNT this far ahead.
#[derive(Clone, Copy)]
pub(super) struct Proof {
    pub ahead: u32,
    pub was_ciphered: bool,
}

/// KeNB, KgNB or a secondary node's key, and where it stands in the chain of next hops.
#[derive(Clone)]
struct Node {
    system: System,
    key: Key<32>,
    /// The NAS key and the last next hop, which has this chaining count.
    chain: Option<(Key<32>, Key<32>)>,
    ncc: u8,
}

impl Node {
    /// The key that an uplink NAS COUNT gives.
    fn first(system: System, root: &Key<32>, count: u32) -> Self {
        let key: Key<32> = match system {
            System::Eps => kdf(root.octets(), 0x11, &[&count.to_be_bytes()]).into(),
            System::FiveGs => kdf(root.octets(), 0x6e, &[&count.to_be_bytes(), &[1]]).into(),
        };
        Self { system, chain: Some((root.clone(), key.clone())), key, ncc: 0 }
    }

    /// The next hop that has this chaining count, or the key itself where the count is its own.
    fn at_hop(mut self, ncc: Option<u8>) -> Option<Self> {
        for _ in 0..ncc.unwrap_or(self.ncc).wrapping_sub(self.ncc) % 8 {
            let (root, hop) = self.chain.as_mut()?;
            *hop = kdf(root.octets(), if self.system == System::Eps { 0x12 } else { 0x6f }, &[hop.octets()]).into();
            (self.key, self.ncc) = (hop.clone(), (self.ncc + 1) % 8);
        }
        Some(self)
    }
}

pub(super) struct Keys {
    node: Option<Node>,
    pub algorithms: Algorithms,
    rrc_cipher: Cipher,
    authenticator: Authenticator,
    pub data_cipher: Option<Cipher>,
    pub data_authenticator: Option<Authenticator>,
    /// Whether a MAC-I vouches for `data_cipher`.
    pub data_proved: bool,
}

/// What RRC says of the next key.
#[derive(Clone, Copy, Default)]
pub(super) struct Rekey {
    pub ncc: Option<u8>,
    /// It comes from a NAS key: the first one, or a key change on the fly.
    pub fresh: bool,
    /// The UE has chosen its cell, so `pci` is only where it was.
    pub is_chosen: bool,
    /// It is for a cell of the other radio access technology, which may be the other system's.
    pub is_other_rat: bool,
    pub pci: Option<u16>,
    pub arfcn: Option<u32>,
}

impl Keys {
    fn of_node(node: Node, algorithms: Algorithms) -> Option<Self> {
        let Algorithms { ciphering, integrity } = algorithms;
        let key = |key_use, algorithm| algorithm_key(node.system, node.key.octets(), key_use, algorithm);
        let rrc_cipher = Cipher::new(ciphering, &key(KeyUse::RrcEnc, ciphering))?;
        let authenticator = Authenticator::new(integrity, &key(KeyUse::RrcInt, integrity))?;
        Some(Self {
            node: Some(node),
            algorithms,
            rrc_cipher,
            authenticator,
            data_cipher: None,
            data_authenticator: None,
            data_proved: true,
        })
    }

    fn with_data_cipher(mut self) -> Self {
        if let Some(node) = &self.node {
            let Algorithms { ciphering, integrity } = self.algorithms;
            let key = |key_use, algorithm| algorithm_key(node.system, node.key.octets(), key_use, algorithm);
            self.data_cipher = Cipher::new(ciphering, &key(KeyUse::UpEnc, ciphering));
            self.data_authenticator = Authenticator::new(integrity, &key(KeyUse::UpInt, integrity))
                .filter(|authenticator| !authenticator.is_null());
        }
        self
    }

    /// The secondary node's keys (TS 33.401 A.15, TS 33.501 A.16).
    pub(super) fn secondary(&self, counter: u16, algorithms: Algorithms) -> Option<Self> {
        let Node { system, key, .. } = self.node.as_ref()?;
        let key = kdf(key.octets(), if *system == System::Eps { 0x1c } else { 0x79 }, &[&counter.to_be_bytes()]).into();
        // In EN-DC too, NR's algorithm keys are derived in NR's way (TS 33.401 A.19).
        let keys = Self::of_node(Node { system: System::FiveGs, key, chain: None, ncc: 0 }, algorithms)?;
        Some(Self { data_proved: self.data_proved, ..keys.with_data_cipher() })
    }

    /// Leaves the PDU in `buffer`, deciphered, whatever its MAC-I.
    pub(super) fn decipher(&self, sealed: Sealed<'_>, buffer: &mut Vec<u8>) {
        sealed.pdu.clone_into(buffer);
        self.rrc_cipher.apply(sealed.inputs, &mut buffer[sealed.header_len..]);
    }

    /// Leaves the PDU in `buffer`, deciphered, if its MAC-I is right at one of `hfns` hyper frame numbers.
    /// One that was sent or logged in the clear is accepted too.
    pub(super) fn open(&self, sealed: Sealed<'_>, hfns: u32, buffer: &mut Vec<u8>) -> Option<Proof> {
        let Sealed { pdu, header_len, inputs, sn_bits } = sealed;
        let forms = [true, false]
            .into_iter()
            .filter(|&ciphered| if ciphered { !self.rrc_cipher.is_null() } else { !self.authenticator.is_null() });
        let mut tries = (0..hfns)
            .flat_map(|hfn| forms.clone().map(move |was_ciphered| Proof { ahead: hfn << sn_bits, was_ciphered }));
        tries.find(|proof| {
            let inputs = Inputs { count: inputs.count.wrapping_add(proof.ahead), ..inputs };
            buffer.clear();
            buffer.extend_from_slice(pdu);
            if proof.was_ciphered {
                self.rrc_cipher.apply(inputs, &mut buffer[header_len..]);
            }
            let signed = buffer.split_last_chunk::<MAC_LEN>();
            signed.is_some_and(|(signed, mac)| self.authenticator.mac(inputs, signed) == u32::from_be_bytes(*mac))
        })
    }
}

/// The cells that have been in a key, and how much may still be spent on guessing.
pub(super) struct Cells {
    /// The latest first.
    proved: Vec<KnownCell>,
    /// How many sweeps of all cell identities on one channel may still fail. Each takes a few milliseconds.
    identity_sweeps: u16,
    /// How many sweeps of all channel numbers are left. Each takes about a tenth of a second.
    channel_sweeps: u8,
}

impl Default for Cells {
    fn default() -> Self {
        Self { proved: Vec::new(), identity_sweeps: 1024, channel_sweeps: 8 }
    }
}

impl Cells {
    pub(super) fn note(&mut self, cell: KnownCell) {
        self.proved.retain(|&known| known != cell);
        self.proved.insert(0, cell);
        self.proved.truncate(MAX_PROVED_CELLS);
    }
}

/// Every EARFCN of two octets and those of bands 65 to 88, or the NR-ARFCN of every point of the
/// synchronization raster (TS 38.104 5.4.3.1).
fn raster(rat: Rat) -> Box<dyn Iterator<Item = u32>> {
    if rat != Rat::Nr {
        return Box::new(0..70_646);
    }
    let low = (1..2500).flat_map(|n| [10, 30, 50].map(|m| n * 240 + m));
    Box::new(low.chain((0..14_757).map(|n| 600_000 + n * 96)).chain((0..4384).map(|n| 2_016_667 + n * 288)))
}

type Flow = ControlFlow<Box<(Keys, Proof)>>;

pub(super) struct Search<'a> {
    pub rat: Rat,
    pub sealed: Sealed<'a>,
    /// `None` where no command has been seen, so that each is tried.
    pub algorithms: Option<Algorithms>,
    pub cells: &'a mut Cells,
    /// The cells that the key file or the capture names.
    pub named: &'a [KnownCell],
    pub buffer: &'a mut Vec<u8>,
}

impl Search<'_> {
    fn each(&self) -> impl Iterator<Item = Algorithms> + use<> {
        let named = self.algorithms;
        let all = (1..4).flat_map(|integrity| (0..4).map(move |ciphering| Algorithms { ciphering, integrity }));
        named.into_iter().chain(all.filter(move |_| named.is_none()))
    }

    fn try_keys(&mut self, keys: Option<Keys>) -> Flow {
        let hfns = if self.algorithms.is_some() { 1 } else { UNKNOWN_HFNS };
        // A PDU in the clear cannot tell the ciphering algorithm.
        let tells = |(keys, proof): &(Keys, Proof)| {
            self.algorithms.is_some() || proof.was_ciphered || keys.rrc_cipher.is_null()
        };
        match keys.and_then(|keys| keys.open(self.sealed, hfns, self.buffer).map(|proof| (keys, proof))).filter(tells) {
            Some((keys, proof)) => ControlFlow::Break(Box::new((keys.with_data_cipher(), proof))),
            None => ControlFlow::Continue(()),
        }
    }

    fn try_node(&mut self, node: &Node) -> Flow {
        self.each().try_for_each(|algorithms| self.try_keys(Keys::of_node(node.clone(), algorithms)))
    }

    /// KeNB* or KNG-RAN* for one cell.
    fn try_cell(&mut self, from: &Node, pci: u16, arfcn: u32) -> Flow {
        let (fc, skipped) = match (from.system, self.rat) {
            (System::Eps, _) => (0x13, if arfcn > 0xffff { 1 } else { 2 }),
            (System::FiveGs, Rat::Nr) => (0x70, 1),
            (System::FiveGs, _) => (0x71, 1),
        };
        let key = kdf(from.key.octets(), fc, &[&pci.to_be_bytes(), &arfcn.to_be_bytes()[skipped..]]).into();
        self.try_node(&Node { key, ..from.clone() }).map_break(|found| {
            self.cells.note(KnownCell::new(arfcn, Some(pci)));
            found
        })
    }

    /// RRC leaves the frequency out where it does not change, and names no cell at all when the UE chose it.
    fn try_cells(&mut self, from: &Node, rekey: Rekey, may_sweep: bool) -> Flow {
        if let Some((pci, arfcn)) = rekey.pci.zip(rekey.arfcn) {
            return self.try_cell(from, pci, arfcn);
        }
        let is_own = |cell: &&KnownCell| self.rat == Rat::Nr || cell.arfcn <= LAST_EARFCN;
        let known: Vec<_> = self.cells.proved.iter().chain(self.named).filter(is_own).copied().collect();
        let mut channels = FxHashSet::default();
        let arfcns = rekey.arfcn.into_iter().chain(known.iter().map(|cell| cell.arfcn));
        let arfcns: Vec<_> = arfcns.filter(|&arfcn| channels.insert(arfcn)).collect();
        if let Some(pci) = rekey.pci {
            arfcns.iter().try_for_each(|&arfcn| self.try_cell(from, pci, arfcn))?;
        }
        if rekey.is_chosen || rekey.pci.is_none() {
            let mut whole = known.iter().filter_map(|cell| Some((cell.pci?, cell.arfcn)));
            whole.try_for_each(|(pci, arfcn)| self.try_cell(from, pci, arfcn))?;
            for &arfcn in arfcns.iter().filter(|_| may_sweep) {
                let Some(left) = self.cells.identity_sweeps.checked_sub(1) else { break };
                (0..if self.rat == Rat::Nr { 1008 } else { 504 })
                    .try_for_each(|pci| self.try_cell(from, pci, arfcn))?;
                self.cells.identity_sweeps = left;
            }
        }
        if let Some(pci) = rekey.pci.filter(|_| may_sweep && self.cells.channel_sweeps > 0) {
            self.cells.channel_sweeps -= 1;
            raster(self.rat).try_for_each(|arfcn| self.try_cell(from, pci, arfcn))?;
        }
        ControlFlow::Continue(())
    }

    /// The key that follows `old` at a handover, a re-establishment or a resumption.
    pub(super) fn next(&mut self, old: &Keys, rekey: Rekey, may_sweep: bool) -> Flow {
        let node = old.node.clone().and_then(|node| node.at_hop(rekey.ncc));
        node.iter().try_for_each(|node| self.try_cells(node, rekey, may_sweep))
    }

    /// The keys that come from a NAS key.
    pub(super) fn fresh(&mut self, root: &AsRoot, rekey: Rekey) -> Flow {
        let next = root.next[Direction::Uplink as usize];
        for count in (next.saturating_sub(NAS_COUNTS)..=next).rev().chain([0, u32::MAX]) {
            let node = Node::first(root.system, &root.key, count);
            self.try_node(&node)?;
            if rekey.pci.is_some() {
                self.try_cells(&node, rekey, false)?;
            }
        }
        ControlFlow::Continue(())
    }

    /// The keys of a handover that changes KAMF or the system. Their first key has the highest COUNT, and the
    /// core may have gone up to two hops from it (TS 33.501 6.9.2.3.3, 8.3.2 and 8.4.2).
    pub(super) fn handed_over(&mut self, root: &AsRoot, rekey: Rekey) -> Flow {
        for system in [System::FiveGs, System::Eps].into_iter().filter(|_| rekey.pci.is_some()) {
            for key in root.successors(system) {
                let first = Node::first(system, &key, u32::MAX);
                self.try_node(&first)?;
                let hops = rekey.ncc.into_iter().chain((0..=2).filter(|&ncc| Some(ncc) != rekey.ncc));
                let mut nodes = hops.filter_map(|ncc| first.clone().at_hop(Some(ncc)));
                nodes.try_for_each(|node| self.try_cells(&node, rekey, false))?;
            }
        }
        ControlFlow::Continue(())
    }

    pub(super) fn supplied(&mut self, keys: &ContextKeys) -> Flow {
        for (system, key) in [(System::Eps, &keys.kenb), (System::FiveGs, &keys.kgnb)] {
            key.iter().try_for_each(|key| self.try_node(&Node { system, key: key.clone(), chain: None, ncc: 0 }))?;
        }
        let Some(integrity_key) = &keys.k_rrc_int else { return ControlFlow::Continue(()) };
        self.each().try_for_each(|algorithms| {
            let cipher = |key: &Option<Key<16>>| match key {
                None if algorithms.ciphering == 0 => Cipher::new(0, &[0; 16]),
                key => Cipher::new(algorithms.ciphering, key.as_ref()?.octets()),
            };
            let pair = cipher(&keys.k_rrc_enc).zip(Authenticator::new(algorithms.integrity, integrity_key.octets()));
            let data_cipher = cipher(&keys.k_up_enc);
            self.try_keys(pair.map(|(rrc_cipher, authenticator)| Keys {
                node: None,
                algorithms,
                rrc_cipher,
                authenticator,
                data_cipher,
                data_authenticator: None,
                data_proved: false,
            }))
        })
    }
}
