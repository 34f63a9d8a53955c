//! Times as logs and spreadsheets write them.

use jiff::civil::Date;
use jiff::tz::Offset;
use nom::branch::alt;
use nom::bytes::complete::{tag, tag_no_case, take_while_m_n};
use nom::character::complete::{alpha1, char, digit1, one_of, satisfy, space0, space1};
use nom::combinator::{not, opt, recognize, value, verify};
use nom::multi::many_m_n;
use nom::sequence::{preceded, terminated};
use nom::{IResult, Parser};
use tmc_dissector::Time;

pub(crate) const SECOND: i64 = 1_000_000_000;
const MINUTE: i64 = 60 * SECOND;
const HOUR: i64 = 60 * MINUTE;
const DAY: i64 = 24 * HOUR;

type Parsed<'a, T> = IResult<&'a str, T, ()>;

/// A time in nanoseconds, as one line gives it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Reading {
    /// Since 1970, or since the log began.
    Elapsed(i64),
    /// Since the start of a day or an hour, whose length is `period`.
    Within { period: i64, elapsed: i64 },
    /// Since the start of a date such as `01/02/2024`, which is one of two days.
    Either { day_first: i64, month_first: i64, elapsed: i64 },
    /// Since 1970, with a date such as `15/01/2024`, which shows the order of the log's other dates.
    Ordered { order: Order, elapsed: i64 },
}

/// Which comes first in a date.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Order {
    #[default]
    DayFirst,
    MonthFirst,
}

impl Order {
    /// For a log in which no date shows it: the order under which its dates lie closer together.
    pub(crate) fn likeliest(readings: impl Iterator<Item = Reading>) -> Self {
        let days = readings.filter_map(|reading| match reading {
            Reading::Either { day_first, month_first, .. } => Some([day_first, month_first]),
            Reading::Elapsed(elapsed) => Some([elapsed; 2]),
            _ => None,
        });
        let (mut spans, mut last) = ([0u64; 2], None);
        for day in days {
            let before = last.replace(day).unwrap_or(day);
            spans = [0, 1].map(|order| spans[order].saturating_add(day[order].abs_diff(before[order])));
        }
        if spans[1] < spans[0] { Self::MonthFirst } else { Self::DayFirst }
    }
}

/// Carries readings over midnight and the full hour.
#[derive(Default)]
pub(crate) struct Clock {
    last: i64,
    pub order: Order,
}

impl Clock {
    pub(crate) fn time(&mut self, reading: Reading) -> Time {
        self.last = match reading {
            Reading::Elapsed(elapsed) | Reading::Ordered { elapsed, .. } => elapsed,
            Reading::Either { day_first, month_first, elapsed } => {
                if self.order == Order::DayFirst { day_first } else { month_first }.saturating_add(elapsed)
            }
            Reading::Within { period, elapsed } => {
                // A step back by less than a quarter of the period is disorder, and no new period.
                let earliest = self.last.saturating_sub(period / 4).max(0);
                let behind = earliest.saturating_sub(elapsed).max(0).unsigned_abs();
                let periods = behind.div_ceil(period.unsigned_abs()).cast_signed();
                elapsed.saturating_add(periods.saturating_mul(period))
            }
        };
        Time(self.last)
    }
}

fn digits<'a>(least: usize, most: usize) -> impl Parser<&'a str, Output = i64, Error = ()> {
    take_while_m_n(least, most, |c: char| c.is_ascii_digit()).map_res(str::parse)
}

fn word_end(text: &str) -> Parsed<'_, ()> {
    not(satisfy(char::is_alphanumeric)).parse(text)
}

/// The digits after a decimal mark, in nanoseconds.
fn fraction(text: &str) -> Parsed<'_, i64> {
    let nanoseconds =
        |digits: &str| digits.bytes().chain([b'0'; 9]).take(9).fold(0, |sum, c| sum * 10 + i64::from(c - b'0'));
    digit1.map(nanoseconds).parse(text)
}

/// A decimal mark and its digits. Where commas may part cells, only three digits after one are a fraction.
fn marked_fraction(text: &str, decimal_comma: bool) -> Parsed<'_, i64> {
    let after_comma = verify(digit1, |digits: &str| decimal_comma || digits.len() == 3).and_then(fraction);
    alt((preceded(char('.'), fraction), preceded(char(','), terminated(after_comma, word_end)))).parse(text)
}

fn month(text: &str) -> Parsed<'_, i64> {
    const MONTHS: [&str; 12] = [
        "january",
        "february",
        "march",
        "april",
        "may",
        "june",
        "july",
        "august",
        "september",
        "october",
        "november",
        "december",
    ];
    let number = |name: &str| {
        let name = name.to_ascii_lowercase();
        (1..).zip(MONTHS).find(|(_, month)| name.len() >= 3 && month.starts_with(&name)).map(|(number, _)| number)
    };
    alpha1.map_opt(number).parse(text)
}

fn midnight((year, month, day): (i64, i64, i64)) -> Option<i64> {
    let date = Date::new(year as i16, month as i8, day as i8).ok()?;
    i64::try_from(Offset::UTC.to_timestamp(date.into()).ok()?.as_nanosecond()).ok()
}

/// The start of a date whose first two numbers are its day and its month, in either order.
fn in_either_order((first, second, year): (i64, i64, i64)) -> Option<Reading> {
    Some(match (midnight((year, second, first)), midnight((year, first, second))) {
        (Some(day), _) if first == second => Reading::Elapsed(day),
        (Some(day_first), Some(month_first)) => Reading::Either { day_first, month_first, elapsed: 0 },
        (Some(elapsed), None) => Reading::Ordered { order: Order::DayFirst, elapsed },
        (None, day) => Reading::Ordered { order: Order::MonthFirst, elapsed: day? },
    })
}

impl Reading {
    fn plus(mut self, more: i64) -> Self {
        let (Self::Elapsed(elapsed)
        | Self::Within { elapsed, .. }
        | Self::Either { elapsed, .. }
        | Self::Ordered { elapsed, .. }) = &mut self;
        *elapsed = elapsed.saturating_add(more);
        self
    }
}

/// The start of a day. One with no year is any day.
fn date(text: &str) -> Parsed<'_, Reading> {
    let (year, day) = (|| digits(4, 4), || digits(1, 2));
    let gap = || recognize((opt(one_of("-/.,")), space0));
    let full = alt((
        (year(), one_of("-/."), day(), one_of("-/."), day()).map(|(y, _, m, _, d)| (y, m, d)),
        (day(), char('.'), day(), char('.'), year()).map(|(d, _, m, _, y)| (y, m, d)),
        (year(), gap(), month, gap(), day()).map(|(y, _, m, _, d)| (y, m, d)),
        (day(), gap(), month, gap(), year()).map(|(d, _, m, _, y)| (y, m, d)),
        (month, gap(), day(), gap(), year()).map(|(m, _, d, _, y)| (y, m, d)),
    ));
    let short_year = || terminated(digits(2, 2), not(digit1)).map(|year| 2000 + year);
    let short = alt((
        (day(), char('.'), day(), char('.'), short_year()).map(|(d, _, m, _, y)| (y, m, d)),
        (day(), char('-'), month, char('-'), short_year()).map(|(d, _, m, _, y)| (y, m, d)),
    ));
    let unordered =
        alt(((day(), one_of("-/."), day(), one_of("-/."), year()), (day(), char('/'), day(), char('/'), short_year())));
    let open = alt((
        recognize((day(), one_of("-/."), day(), opt((one_of("-/."), digits(2, 4))))),
        recognize((month, space1, day())),
    ));
    alt((
        full.map_opt(midnight).map(Reading::Elapsed),
        short.map_opt(midnight).map(Reading::Elapsed),
        unordered.map(|(first, _, second, _, year)| (first, second, year)).map_opt(in_either_order),
        value(Reading::Within { period: DAY, elapsed: 0 }, open),
    ))
    .parse(text)
}

/// A date that a spreadsheet has saved as its count of days, such as `45306`, in the form `2024-01-15`.
pub(crate) fn spreadsheet_date(cell: &str) -> Option<String> {
    let days = cell.parse::<i32>().ok().filter(|days| (30_000..80_000).contains(days))?;
    Some(Date::constant(1899, 12, 30).checked_add(jiff::Span::new().days(days)).ok()?.to_string())
}

/// The nanoseconds by which a zone is ahead of UTC.
fn zone(text: &str) -> Parsed<'_, i64> {
    let offset = (one_of("+-"), digits(2, 2), opt(char(':')), digits(2, 2))
        .map(|(sign, hours, _, minutes)| (hours * HOUR + minutes * MINUTE) * if sign == '-' { -1 } else { 1 });
    let utc = value(0, alt((tag_no_case("z"), tag("UTC"), tag("GMT"))));
    preceded(space0, terminated(alt((offset, utc)), word_end)).parse(text)
}

/// `12:00:01.250`, `1:02:03 PM` or `12:00`, in nanoseconds since midnight UTC.
fn time_of_day(text: &str, decimal_comma: bool, needs_seconds: bool) -> Parsed<'_, i64> {
    let sixtieths = || preceded(char(':'), verify(digits(2, 2), |&number| number <= 60));
    let (text, (hours, minutes)) = (digits(1, 2), sixtieths()).parse(text)?;
    let (text, seconds) = verify(opt(sixtieths()), |seconds| seconds.is_some() || !needs_seconds).parse(text)?;
    let milliseconds = preceded(char(':'), terminated(digits(3, 3), word_end)).map(|count| count * 1_000_000);
    let (text, part) = opt(alt((|text| marked_fraction(text, decimal_comma), milliseconds))).parse(text)?;
    // More pairs of digits make it octets with colons between them.
    let (text, ()) = not((char(':'), satisfy(|c| c.is_ascii_hexdigit()))).parse(text)?;
    let half = alt((value(0, tag_no_case("am")), value(12, tag_no_case("pm"))));
    let (text, half) =
        opt(preceded(take_while_m_n(0, 1, char::is_whitespace), terminated(half, word_end))).parse(text)?;
    let (text, ahead) = terminated(opt(zone), word_end).parse(text)?;
    let hours = half.map_or(hours, |half| hours % 12 + half);
    let elapsed = hours * HOUR + minutes * MINUTE + seconds.unwrap_or(0) * SECOND + part.unwrap_or(0);
    Ok((text, elapsed - ahead.unwrap_or(0)))
}

/// A time of day with or without its date, or a spreadsheet's `05:01.2`, at the start of `text`.
pub(crate) fn clock(text: &str, decimal_comma: bool) -> Option<(&str, Reading)> {
    let within = |period| move |elapsed| Reading::Within { period, elapsed };
    let gap = alt((recognize(one_of("T_-")), recognize((opt(one_of(",;")), space0))));
    let dated = (date, verify(gap, |gap: &str| !gap.is_empty()), |text| time_of_day(text, decimal_comma, false))
        .map(|(day, _, elapsed)| day.plus(elapsed));
    let in_hour = (digits(1, 2), char(':'), digits(2, 2), |text| marked_fraction(text, decimal_comma), word_end)
        .map(|(minutes, _, seconds, part, ())| minutes * MINUTE + seconds * SECOND + part);
    let in_day = |text| time_of_day(text, decimal_comma, true);
    alt((dated, in_day.map(within(DAY)), in_hour.map(within(HOUR)))).parse(text).ok()
}

/// Seconds with their thousands set apart, as in `1,234.5`, `1.234,5` or `1 234,5`, at the start of `text`.
pub(crate) fn grouped(text: &str, decimal_comma: bool) -> Option<(&str, Reading)> {
    let with = |separators, mark| {
        let groups = many_m_n(1, 6, (one_of(separators), digits(3, 3)));
        recognize((digits(1, 3), groups, char(mark), digit1, word_end))
    };
    let (rest, word) = alt((with(",'", '.'), with(". \u{a0}\u{202f}", ','))).parse(text).ok()?;
    let (whole, part) = word.rsplit_once(['.', ','])?;
    let whole: String = whole.chars().filter(char::is_ascii_digit).collect();
    // Unquoted among commas, it is an index and a time.
    let reading = number(&format!("{whole}.{part}"), None).filter(|_| decimal_comma || rest.starts_with('"'))?;
    Some((rest, reading))
}

/// A word such as `1.25`, `+1,25`, `1e-05` or `20ms`. A bare integer counts only with a `unit`, or as a Unix time.
pub(crate) fn number(word: &str, unit: Option<i64>) -> Option<Reading> {
    if ["e+", "e-", "E+", "E-"].iter().any(|exponent| word.contains(exponent)) {
        let value: f64 = word.replace(',', ".").parse().ok()?;
        return number(&format!("{value:.9}"), unit);
    }
    let parsed: Parsed<'_, _> =
        (opt(one_of("+-")), digits(1, 19), opt(preceded(one_of(".,"), fraction)), space0).parse(word);
    let (suffix, (sign, whole, part, _)) = parsed.ok()?;
    let stated = if suffix.is_empty() { None } else { Some(self::unit(suffix)?) };
    // The years 2001 to 2033, in seconds down to nanoseconds.
    let since_1970 = [SECOND, 1_000_000, 1000, 1].into_iter().find(|unit| whole / (SECOND / unit) / SECOND == 1);
    let unit = match (stated, unit) {
        (Some(unit), _) => unit,
        (None, Some(unit)) if unit != SECOND => unit,
        (None, _) => since_1970.or(unit).or(part.map(|_| SECOND))?,
    };
    let elapsed = whole.checked_mul(unit)?.checked_add(part.unwrap_or(0) / (SECOND / unit))?;
    Some(Reading::Elapsed(if sign == Some('-') { -elapsed } else { elapsed }))
}

/// The nanoseconds in a unit of time.
pub(crate) fn unit(name: &str) -> Option<i64> {
    match name {
        "s" | "sec" | "seconds" => Some(SECOND),
        "ms" | "msec" | "millis" | "milliseconds" => Some(1_000_000),
        "us" | "µs" | "usec" | "microseconds" => Some(1000),
        "ns" | "nanoseconds" => Some(1),
        _ => None,
    }
}
