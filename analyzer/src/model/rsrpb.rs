//! The series of reports that one SS-RSRPB REPORT REQUEST starts (TS 38.509 5.5.3).

use std::time::Duration;

use tmc_dissector::Stamp;
use tmc_dissector::rrc::Periodical;

use super::{Fact, ReportFault, Step};
use crate::clock::Moment;

/// What applies where the measurement object has no periodical report configuration.
const DEFAULT: Periodical = Periodical { interval_ms: 640, amount: Some(16) };

/// How much later than two intervals after the last report a series is taken to have stopped.
const GRACE: Duration = Duration::from_secs(1);

pub(crate) struct Reporting {
    request: Stamp,
    /// `None` for no limit, or one that is not known.
    amount: Option<u32>,
    interval: Option<Duration>,
    /// How long the first report may take, beside the timeout.
    pub first_within: Duration,
    reports: u32,
    last: Option<(Stamp, Moment)>,
    /// Whether unseen reports may have made up the amount.
    may_be_over: bool,
}

impl Reporting {
    /// `configured` is `None` where the capture does not show the report configurations.
    pub(crate) fn new(
        configured: Option<impl Iterator<Item = Periodical>>,
        earlier: Option<&Self>,
        step: &Step<'_>,
    ) -> Self {
        let (request, first_within, may_be_over) = (step.at, Duration::ZERO, false);
        let mut new = Self { request, amount: None, interval: None, first_within, reports: 0, last: None, may_be_over };
        let Some(configured) = configured.map(Vec::from_iter) else { return new };
        let settings = configured.first().copied().unwrap_or(DEFAULT);
        let longest = configured.iter().map(|own| own.interval_ms).fold(settings.interval_ms, Ord::max);
        new.first_within = Duration::from_millis(longest.into());
        // The clause says neither which of two configurations applies, nor that a request ends an earlier series.
        if configured.iter().all(|&other| other == settings) {
            let left = earlier.filter(|earlier| earlier.is_running(step)).map(|earlier| earlier.left());
            new.amount = settings.amount.zip(left.unwrap_or(Some(0))).map(|(amount, left)| u32::from(amount) + left);
            new.interval = left.is_none().then(|| Duration::from_millis(settings.interval_ms.into()));
        }
        new
    }

    fn left(&self) -> Option<u32> {
        self.amount.map(|amount| amount.saturating_sub(self.reports).min(u16::MAX.into()))
    }

    fn is_running(&self, step: &Step<'_>) -> bool {
        let silence = self.last.and_then(|(_, moment)| step.elapsed(moment));
        self.reports > 0 && self.left() != Some(0) && silence.zip(self.interval).is_none_or(|(gap, due)| gap <= due * 2)
    }

    /// The configuration changes, or no more reports can be seen. Those that were due before are missing.
    pub(crate) fn stop_judging(&mut self, step: &mut Step<'_>) {
        let silence = self
            .last
            .and_then(|(_, moment)| step.elapsed(moment))
            .filter(|_| self.left() != Some(0) && !self.may_be_over);
        if let Some((silence, interval)) =
            silence.zip(self.interval).filter(|&(silence, interval)| silence > interval * 2 + GRACE)
        {
            let last = self.last.map_or(0, |(at, _)| at.frame);
            let fault = ReportFault::TooFew { reports: self.reports, amount: self.amount, silence, interval, last };
            step.facts.push(Fact::Reports { request: self.request.frame, fault });
        }
        (self.amount, self.interval) = (None, None);
    }

    /// A report may have gone unseen.
    pub(crate) fn miss_report(&mut self) {
        (self.last, self.may_be_over) = (None, true);
    }

    /// Returns the request.
    pub(crate) fn report(&mut self, step: &mut Step<'_>) -> Stamp {
        self.reports = self.reports.saturating_add(1);
        let last = self.last.replace((step.at, step.now()));
        // A writer with no clock gives every frame the same time.
        let gap = last.and_then(|(at, moment)| step.elapsed(moment).and(step.at.since(at)));
        let gap = gap.filter(|_| step.at.time != self.request.time);
        let fault = match (self.amount, self.interval.zip(gap)) {
            (Some(amount), _) if self.reports > amount => ReportFault::TooMany { number: self.reports, amount },
            (_, Some((interval, gap))) if gap < interval / 2 || gap > interval * 2 => {
                ReportFault::OffInterval { gap, interval, last: last.map_or(0, |(at, _)| at.frame) }
            }
            _ => return self.request,
        };
        step.facts.push(Fact::Reports { request: self.request.frame, fault });
        (self.amount, self.interval) = (None, None);
        self.request
    }
}
