//! The series of reports that one SS-RSRPB REPORT REQUEST starts (TS 38.509 5.5.3).

use std::time::Duration;

use tmc_dissector::Stamp;
use tmc_dissector::rrc::Periodical;

use crate::clock::Moment;
use crate::scene::Scene;
use crate::{Finding, Rule};

/// What applies where the measurement object has no periodical report configuration.
const DEFAULT: Periodical = Periodical { interval_ms: 640, amount: Some(16) };

pub(super) struct Reporting {
    request: Stamp,
    /// `None` for no limit, or one that is not known.
    amount: Option<u32>,
    interval: Option<Duration>,
    reports: u32,
    last: Option<(Stamp, Moment)>,
}

impl Reporting {
    /// `configured` is `None` where the capture does not show the report configurations.
    pub(super) fn new(
        configured: Option<impl Iterator<Item = Periodical>>,
        earlier: Option<Self>,
        scene: &Scene<'_>,
    ) -> Self {
        let mut new = Self { request: scene.at, amount: None, interval: None, reports: 0, last: None };
        let Some(mut configured) = configured else { return new };
        let settings = configured.next().unwrap_or(DEFAULT);
        // The clause says neither which of two configurations applies, nor that a request ends an earlier series.
        if configured.all(|other| other == settings) {
            let left = earlier.filter(|earlier| earlier.is_running(scene)).map(|earlier| earlier.left());
            new.amount = settings.amount.zip(left.unwrap_or(Some(0))).map(|(amount, left)| u32::from(amount) + left);
            new.interval = left.is_none().then(|| Duration::from_millis(settings.interval_ms.into()));
        }
        new
    }

    fn left(&self) -> Option<u32> {
        self.amount.map(|amount| amount.saturating_sub(self.reports).min(u16::MAX.into()))
    }

    fn is_running(&self, scene: &Scene<'_>) -> bool {
        let silence = self.last.and_then(|(_, moment)| scene.elapsed(moment));
        self.reports > 0 && self.left() != Some(0) && silence.zip(self.interval).is_none_or(|(gap, due)| gap <= due * 2)
    }

    /// The configuration has changed, or the series has been reported.
    pub(super) fn stop_judging(&mut self) {
        (self.amount, self.interval) = (None, None);
    }

    pub(super) fn miss_report(&mut self) {
        self.last = None;
    }

    /// Returns the request.
    pub(super) fn report(&mut self, scene: &mut Scene<'_>) -> Stamp {
        self.reports = self.reports.saturating_add(1);
        let last = self.last.replace((scene.at, scene.now()));
        // A writer with no clock gives every frame the same time.
        let gap = last.and_then(|(at, moment)| scene.elapsed(moment).and(scene.at.since(at)));
        let gap = gap.filter(|_| scene.at.time != self.request.time);
        let (text, related) = match (self.amount, self.interval.zip(gap)) {
            (Some(amount), _) if self.reports > amount => {
                (format!("is report {} of one request; expected at most {amount}", self.reports), 0)
            }
            (_, Some((interval, gap))) if gap < interval / 2 || gap > interval * 2 => {
                (format!("comes {gap:.0?} after the last; expected {interval:?}"), last.map_or(0, |(at, _)| at.frame))
            }
            _ => return self.request,
        };
        let finding = Finding::new(Rule::RsrpbReporting, format!("SS-RSRPB REPORT RESPONSE {text}"));
        scene.raise(finding.related([self.request.frame, related]));
        self.stop_judging();
        self.request
    }
}
