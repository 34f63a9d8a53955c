//! Times, durations and counts as text.

use std::time::Duration;

use tmc_dissector::Time;

/// RFC 3339 in UTC, to the microsecond: `2023-11-14T22:13:20.120000Z`.
pub fn timestamp(time: Time) -> String {
    // Every i64 of nanoseconds lies within jiff's range.
    format!("{:.6}", jiff::Timestamp::from_nanosecond(time.0.into()).unwrap_or_default())
}

/// The time of day in UTC, to the millisecond: `22:13:20.120`.
pub fn time_of_day(time: Time) -> String {
    let ms = time.0.div_euclid(1_000_000).rem_euclid(86_400_000);
    format!("{:02}:{:02}:{:02}.{:03}", ms / 3_600_000, ms / 60_000 % 60, ms / 1000 % 60, ms % 1000)
}

/// `20.0 ms` or `5.040 s`.
pub fn duration(duration: Duration) -> String {
    match duration.as_secs_f64() {
        seconds @ 1.0.. => format!("{seconds:.3} s"),
        seconds => format!("{:.1} ms", seconds * 1000.0),
    }
}

/// `1 frame` or `2 frames`.
pub fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
