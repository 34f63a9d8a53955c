//! Gives each script of a plan its own UEs.

use std::collections::BTreeMap;

use tmc_dissector::UeId;

use super::ending::Ending;
use crate::Verdict;
use crate::plan::format::Script;

/// The most sets of verdicts, one on each script, that are told apart.
const MAX_KINDS: usize = 1024;

/// How one run, or all of one UE's messages, did on a script.
#[derive(Clone)]
pub(crate) struct Tried<'p> {
    pub ue: UeId,
    pub run: Option<u32>,
    pub script: &'p Script,
    pub ending: Ending,
    /// Whether the capture shows nothing later of the UE.
    pub is_last: bool,
}

impl Tried<'_> {
    pub fn verdict(&self) -> Verdict {
        self.ending.verdict()
    }
}

/// The UEs that have the same verdict on every script.
struct Kind<'p> {
    ues: u32,
    /// For each script, the UE that came nearest.
    nearest: Vec<Tried<'p>>,
}

#[derive(Default)]
pub(crate) struct Candidates<'p> {
    kinds: BTreeMap<Vec<Verdict>, Kind<'p>>,
    /// Whether a UE was left out at [`MAX_KINDS`].
    pub crowded: bool,
}

/// Who went through one script.
pub(crate) struct Assigned<'a> {
    pub verdict: Verdict,
    /// How many UEs met it, or may have.
    pub ues: u32,
    /// The UE that accounts for the verdict. `None` where the capture has too few.
    pub shown: Option<&'a Tried<'a>>,
}

impl<'p> Candidates<'p> {
    pub fn is_empty(&self) -> bool {
        self.kinds.is_empty()
    }

    /// Adds a UE, with how it did on each script.
    pub fn add(&mut self, each: Vec<Tried<'p>>) {
        let verdicts: Vec<_> = each.iter().map(Tried::verdict).collect();
        if let Some(kind) = self.kinds.get_mut(&verdicts) {
            kind.ues = kind.ues.saturating_add(1);
            for (kept, tried) in kind.nearest.iter_mut().zip(each) {
                if (tried.ending.nearness(), kept.ue) > (kept.ending.nearness(), tried.ue) {
                    *kept = tried;
                }
            }
        } else if self.kinds.len() < MAX_KINDS {
            self.kinds.insert(verdicts, Kind { ues: 1, nearest: each });
        } else {
            self.crowded = true;
        }
    }

    /// The worst that any UE did on a script.
    pub fn worst(&self, script: usize) -> Option<Assigned<'_>> {
        let shown = self.kinds.values().map(|kind| &kind.nearest[script]).max_by_key(|tried| tried.verdict())?;
        Some(Assigned { verdict: shown.verdict(), ues: 0, shown: Some(shown) })
    }

    /// Finds the best assignment, given how many UEs each script needs.
    pub fn assign(&self, needed: &[u32]) -> Vec<Assigned<'_>> {
        let verdicts: Vec<&[Verdict]> = self.kinds.keys().map(Vec::as_slice).collect();
        let mut spare: Vec<u32> = self.kinds.values().map(|kind| kind.ues).collect();
        let mut flow = Flow { verdicts, vacant: needed.to_vec(), placed: vec![vec![0; needed.len()]; spare.len()] };
        for worst in [Verdict::Pass, Verdict::Inconclusive] {
            for (kind, spare) in spare.iter_mut().enumerate() {
                while *spare > 0 && flow.place(kind, worst, &mut vec![false; needed.len()]) {
                    *spare -= 1;
                }
            }
        }
        let assigned = |script: usize| {
            let nearest = self.kinds.values().map(|kind| &kind.nearest[script]).enumerate();
            let ues = needed[script] - flow.vacant[script];
            if flow.vacant[script] > 0 {
                let left_over = nearest.filter(|&(kind, _)| spare[kind] > 0).map(|(_, ue)| ue);
                return Assigned {
                    verdict: Verdict::Fail,
                    ues,
                    shown: left_over.max_by_key(|tried| tried.ending.nearness()),
                };
            }
            let placed = nearest.filter(|&(kind, _)| flow.placed[kind][script] > 0).map(|(_, ue)| ue);
            let shown = placed.max_by_key(|tried| tried.verdict());
            Assigned { verdict: shown.map_or(Verdict::Pass, |tried| tried.verdict()), ues, shown }
        };
        (0..needed.len()).map(assigned).collect()
    }
}

/// A bipartite matching of kinds of UE to scripts, grown by augmenting paths.
struct Flow<'a> {
    verdicts: Vec<&'a [Verdict]>,
    vacant: Vec<u32>,
    /// By kind, then script.
    placed: Vec<Vec<u32>>,
}

impl Flow<'_> {
    /// Places one UE of a kind, moving others to make room.
    fn place(&mut self, kind: usize, worst: Verdict, tried: &mut [bool]) -> bool {
        for script in 0..tried.len() {
            if self.verdicts[kind][script] > worst || std::mem::replace(&mut tried[script], true) {
                continue;
            }
            if self.vacant[script] > 0 {
                self.vacant[script] -= 1;
            } else {
                let mut kinds = 0..self.placed.len();
                let moved = kinds.find(|&other| self.placed[other][script] > 0 && self.place(other, worst, tried));
                let Some(moved) = moved else { continue };
                self.placed[moved][script] -= 1;
            }
            self.placed[kind][script] += 1;
            return true;
        }
        false
    }
}
