//! The minimum, median and maximum of any number of times, in bounded memory.

use std::collections::BTreeMap;
use std::time::Duration;

#[derive(Default)]
pub(super) struct RoundTrips {
    /// How often each time occurred, in nanoseconds cut to four significant digits.
    counts: BTreeMap<u64, u64>,
    range: Option<(Duration, Duration)>,
}

impl RoundTrips {
    pub(super) fn add(&mut self, time: Duration) {
        let nanoseconds = u64::try_from(time.as_nanos()).unwrap_or(u64::MAX);
        let step = 10u64.pow(nanoseconds.checked_ilog10().unwrap_or(0).saturating_sub(3));
        *self.counts.entry(nanoseconds - nanoseconds % step).or_default() += 1;
        self.range = Some(self.range.map_or((time, time), |(min, max)| (min.min(time), max.max(time))));
    }

    /// Of an even number of times, the median is the lower middle one.
    pub(super) fn summary(&self) -> Option<[Duration; 3]> {
        let (min, max) = self.range?;
        let mut to_middle = self.counts.values().sum::<u64>().div_ceil(2);
        let (&median, _) = self.counts.iter().find(|&(_, &count)| {
            to_middle = to_middle.saturating_sub(count);
            to_middle == 0
        })?;
        Some([min, Duration::from_nanos(median).max(min), max])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_median_has_four_digits_and_the_ends_are_exact() {
        let mut times = RoundTrips::default();
        assert_eq!(times.summary(), None);
        [30_000_007, 10_000_001, 20_123_456].into_iter().for_each(|time| times.add(Duration::from_nanos(time)));
        assert_eq!(times.summary(), Some([10_000_001, 20_120_000, 30_000_007].map(Duration::from_nanos)));
    }
}
