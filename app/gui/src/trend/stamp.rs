//! Local times in words that mean one instant only, and can be typed in again.

use jiff::civil::DateTime;
use jiff::tz::AmbiguousOffset;
use jiff::{Span, Timestamp};
use leitstand_engine::calendar::Calendar;
use leitstand_plugin_api::Time;
use std::ops::Range;
use std::time::Duration;

fn zoned(calendar: &Calendar, time: Time) -> jiff::ZonedDateTime {
    let stamp = Timestamp::from_nanosecond(time.nanos().into()).unwrap_or_default();
    stamp.to_zoned_datetime(calendar.0.clone())
}

/// The first instant at which the clocks show `local`, or the one after they have skipped it.
pub(super) fn instant(calendar: &Calendar, local: DateTime) -> Option<Time> {
    calendar.0.to_timestamp(local).ok()?.as_nanosecond().try_into().ok().map(Time::from_nanos)
}

/// The local time in a `strftime` pattern. In the hour that comes twice as the clocks go back,
/// it has its offset.
pub(super) fn format(calendar: &Calendar, time: Time, pattern: &str) -> String {
    let offset = match calendar.0.to_ambiguous_timestamp(calendar.local(time)).offset() {
        AmbiguousOffset::Fold { .. } => " %:z",
        _ => "",
    };
    zoned(calendar, time).strftime(&format!("{pattern}{offset}")).to_string()
}

/// The pattern for so many decimals of a second.
pub(super) fn fraction(digits: usize) -> String {
    if digits == 0 { String::new() } else { format!("%.{digits}f") }
}

pub(crate) fn to_digits(calendar: &Calendar, time: Time, digits: usize) -> String {
    format(calendar, time, &format!("%Y-%m-%d %H:%M:%S{}", fraction(digits)))
}

/// With as many decimals as it has.
pub(crate) fn exact(calendar: &Calendar, time: Time) -> String {
    format(calendar, time, "%Y-%m-%d %H:%M:%S%.f")
}

/// How many decimals of a second matter in a view of this span.
pub(crate) fn digits(span: Duration) -> usize {
    match span.as_millis() {
        ..1_000 => 6,
        1_000..600_000 => 3,
        _ => 0,
    }
}

/// Both ends, the second without its date if that is the same.
pub(crate) fn period(calendar: &Calendar, period: &Range<Time>) -> String {
    let digits = digits(period.end.since(period.start) * 60);
    let [from, to] = [period.start, period.end].map(|time| to_digits(calendar, time, digits));
    let date = from.split_inclusive(' ').next().unwrap_or_default();
    format!("{from} to {}", to.strip_prefix(date).unwrap_or(&to))
}

/// So much earlier; by the calendar, if that is whole days.
pub(super) fn earlier(calendar: &Calendar, time: Time, by: Duration) -> Time {
    let by_calendar = || {
        let days = Span::new().try_days((by.as_secs() / 86_400) as i64).ok()?;
        instant(calendar, calendar.local(time).checked_sub(days).ok()?)
    };
    let is_days = by.as_nanos().is_multiple_of(Duration::from_hours(24).as_nanos());
    is_days.then(by_calendar).flatten().unwrap_or(time - by)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_time_of_the_night_in_which_the_clocks_go_back_reads_back() {
        let calendar = Calendar(jiff::tz::TimeZone::get("Europe/Berlin").unwrap());
        let midnight = calendar.parse("2024-10-27 00:00").unwrap();
        for time in (0..40).map(|it| midnight + Duration::new(it * 450, it as u32 % 2 * 1_000)) {
            assert_eq!(calendar.parse(&exact(&calendar, time)), Ok(time));
        }
        let noon = calendar.parse("2024-10-27 12:00").unwrap();
        let yesterday = earlier(&calendar, noon, Duration::from_hours(24));
        assert_eq!(exact(&calendar, yesterday), "2024-10-26 12:00:00");
    }
}
