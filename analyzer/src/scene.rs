//! What a check has at hand while it looks at one UE.

use std::time::Duration;

use tmc_dissector::{Stamp, UeId};

use crate::clock::{Clock, Moment};
use crate::ledger::Ledger;
use crate::{Finding, Observation, Observer, Settings};

pub(crate) struct Scene<'a> {
    pub ue: UeId,
    /// The event being looked at.
    pub at: Stamp,
    /// Whether the user asked for this UE. The others are followed in silence.
    pub chosen: bool,
    pub settings: &'a Settings,
    pub clock: &'a Clock,
    pub ledger: &'a mut Ledger,
    /// The downlink packets that all loops together are waiting for.
    pub packets_held: &'a mut usize,
    pub observer: &'a mut dyn Observer,
}

impl Scene<'_> {
    /// Raises a finding on this UE: on the event's frame, unless it has one.
    pub(crate) fn raise(&mut self, mut finding: Finding) {
        if self.chosen {
            let frame = *finding.frame.get_or_insert(self.at.frame);
            finding.related.retain(|&related| related != 0 && related != frame);
            finding.ue = Some(self.ue);
            self.ledger.raise(finding, self.settings, self.observer);
        }
    }

    /// The capture lacks a message of this UE's. That is raised only if nothing else tells of a loss.
    pub(crate) fn note_loss(&mut self, finding: Finding) {
        if self.chosen {
            let fix = "Capture again where no frame is dropped.";
            self.ledger.excuse(Finding { ue: Some(self.ue), fix, ..finding });
        }
    }

    pub(crate) fn now(&self) -> Moment {
        self.clock.moment(self.at.time)
    }

    /// The time from `start` to the event, unless the clock has jumped.
    pub(crate) fn elapsed(&self, start: Moment) -> Option<Duration> {
        self.clock.elapsed(start, self.now())
    }

    pub(crate) fn show(&mut self, observation: Observation<'_>) {
        if self.chosen {
            self.observer.observe(self.ue, self.at, observation);
        }
    }
}
