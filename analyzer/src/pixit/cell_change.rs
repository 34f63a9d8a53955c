//! The order of an NR handover (TS 38.523-3 7.3.5.3.4) and of a PSCell change (7.2.6.4), as far as it is on the air.

use std::hash::BuildHasher;

use rustc_hash::{FxBuildHasher, FxHashMap};
use tmc_dissector::rrc::{self, Cells, Change, Kind, Role};
use tmc_dissector::{Content, Sdu};

use crate::{Finding, Rule};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Procedure {
    Handover,
    PscellChange,
}

impl Procedure {
    fn finding(self, message: String) -> Finding {
        let clause = if self == Self::Handover { "TS 38.523-3 7.3.5.3.4" } else { "TS 38.523-3 7.2.6.4" };
        Finding::new(Rule::CellChangeOrder, message).clause(clause)
    }

    fn moves(self, drb: u8, secondary_drbs: &[u8]) -> bool {
        self == Self::Handover || secondary_drbs.contains(&drb)
    }

    fn name(self) -> &'static str {
        if self == Self::Handover { "handover" } else { "PSCell change" }
    }
}

/// A change that the UE has not completed yet.
struct Pending {
    procedure: Procedure,
    frame: u64,
    /// The reconfigurations that the UE has yet to complete. What came between them is a fault only once it has
    /// completed them all, as the capture may lack a Complete.
    unanswered: u32,
    first_data: Option<(u64, u8)>,
    next_reconfiguration: Option<u64>,
}

/// How far the SS has counted on one DRB.
struct Counted {
    epoch: u64,
    highest: u32,
    /// A digest of the SDU that had COUNT 0, by which a retransmission of it is known.
    first: Option<u64>,
    /// The change since its last SDU, and the frame of the reconfiguration.
    moved: Option<(Procedure, u64)>,
}

/// The cell changes of one UE.
#[derive(Default)]
pub(super) struct CellChanges {
    pcell: Option<u16>,
    /// `None` where the UE has no PSCell, and `Some(None)` where its PCI is not known.
    pscell: Option<Option<u16>>,
    secondary_drbs: Vec<u8>,
    pending: Option<Pending>,
    drbs: FxHashMap<u8, Counted>,
    /// Whether the run has had a change.
    pub any: bool,
}

impl CellChanges {
    pub fn rrc(&mut self, frame: u64, message: &rrc::Message<'_>, cells: &Cells) -> Vec<Finding> {
        match (message.kind, &mut self.pending) {
            (Kind::Reconfiguration, Some(pending)) => {
                pending.unanswered += 1;
                pending.next_reconfiguration.get_or_insert(frame);
                self.reconfigure(message, cells);
            }
            (Kind::Reconfiguration, None) => {
                let procedure = self.reconfigure(message, cells).filter(|_| !cells.daps);
                self.any |= procedure.is_some();
                if let Some(procedure) = procedure {
                    let moving = self.drbs.iter_mut().filter(|(drb, _)| procedure.moves(**drb, &self.secondary_drbs));
                    moving.for_each(|(_, counted)| counted.moved = Some((procedure, frame)));
                }
                self.pending = procedure.map(|procedure| Pending {
                    procedure,
                    frame,
                    unanswered: 1,
                    first_data: None,
                    next_reconfiguration: None,
                });
            }
            (Kind::ReconfigurationComplete, Some(pending)) => {
                pending.unanswered -= 1;
                return self
                    .pending
                    .take_if(|pending| pending.unanswered == 0)
                    .map_or_else(Vec::new, |done| done.findings(frame));
            }
            (
                Kind::Other | Kind::ReconfigurationComplete | Kind::SecurityModeCommand | Kind::SecurityModeComplete,
                _,
            ) => {}
            _ => *self = Self { any: self.any, ..Self::default() },
        }
        Vec::new()
    }

    /// Applies a reconfiguration, and gives the procedure that it begins.
    fn reconfigure(&mut self, message: &rrc::Message<'_>, cells: &Cells) -> Option<Procedure> {
        let target = |role| cells.frequencies.iter().find(|cell| cell.nr && cell.role == role).map(|cell| cell.pci);
        let moves = |from: Option<u16>, to: Option<u16>| to.is_some() && from != to;
        let handover = target(Role::Primary).is_some_and(|pci| moves(std::mem::replace(&mut self.pcell, pci), pci));
        let pscell = target(Role::PrimarySecondary);
        let pscell_change = self.pscell.zip(pscell).is_some_and(|(from, to)| moves(from, to));
        if message.changes.contains(&Change::SecondaryDown) {
            (self.pscell, self.secondary_drbs) = (None, Vec::new());
        }
        self.pscell = pscell.or(self.pscell);
        self.secondary_drbs.retain(|drb| !cells.secondary_drbs.contains(drb));
        self.secondary_drbs.extend(&cells.secondary_drbs);
        handover.then_some(Procedure::Handover).or(pscell_change.then_some(Procedure::PscellChange))
    }

    /// The SS sends an SDU.
    pub fn data(&mut self, frame: u64, drb: u8, sdu: &Sdu<'_>) -> Option<Finding> {
        if let Some(pending) = self.pending.as_mut().filter(|pending| frame > pending.frame)
            && pending.procedure.moves(drb, &self.secondary_drbs)
        {
            pending.first_data.get_or_insert((frame, drb));
        }
        let (count, epoch) = (sdu.count?, sdu.epoch);
        let digest = match sdu.content {
            Content::Plain(octets) if count == 0 => Some(FxBuildHasher.hash_one(octets)),
            _ => None,
        };
        let fresh = || Counted { epoch, highest: count, first: digest, moved: None };
        let counted = self.drbs.entry(drb).or_insert_with(fresh);
        let moved = counted.moved.take_if(|_| self.pending.is_none());
        let is_another = digest.zip(counted.first).is_some_and(|(now, first)| now != first);
        // After a single SDU, a COUNT of 1 may only mean that the capture lacks the new 0.
        let goes_on = counted.highest > 0 && count.checked_sub(1) == Some(counted.highest);
        let fault = match sdu.acknowledged {
            Some(true) if epoch == counted.epoch && is_another => {
                Some("starts afresh, and in AM it goes on".to_owned())
            }
            Some(false) if epoch != counted.epoch && goes_on => {
                Some(format!("goes on at {count}, and in UM it starts afresh"))
            }
            _ => None,
        };
        if epoch == counted.epoch {
            counted.highest = counted.highest.max(count);
        } else {
            *counted = fresh();
        }
        let ((procedure, command), fault) = moved.zip(fault)?;
        let message = format!("after the {} the SS's PDCP COUNT on DRB {drb} {fault}", procedure.name());
        let fix = "Hand the COUNT of each AM bearer over to the target cell, and reset that of each UM bearer.";
        Some(Finding { fix, ..procedure.finding(message) }.on(frame).related([command]))
    }

    /// The Complete may be among what the capture lacks.
    pub fn gap(&mut self) {
        self.pending = None;
    }
}

impl Pending {
    fn findings(self, complete: u64) -> Vec<Finding> {
        let Self { procedure, frame: command, .. } = self;
        let early = |frame: u64, what: String| {
            let message = format!("{what} before the UE has completed the {}", procedure.name());
            procedure.finding(message).on(frame).related([command, complete])
        };
        let data = self.first_data.filter(|&(frame, _)| frame < complete);
        let data = data.map(|(frame, drb)| early(frame, format!("the SS sends data on DRB {drb}")));
        let next = self.next_reconfiguration.map(|frame| early(frame, "the SS reconfigures again".to_owned()));
        data.into_iter().chain(next).collect()
    }
}
