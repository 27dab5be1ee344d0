//! Cuts time into the intervals of a summary, by the local calendar.

use anyhow::{Result, ensure};
use jiff::tz::TimeZone;
use jiff::{Timestamp, ToSpan, civil::Date};
use leitstand_plugin_api::Time;
use std::ops::Range;
use std::time::Duration;

const DAY: Duration = Duration::from_secs(86_400);

pub(crate) struct Intervals {
    every: Duration,
    zone: TimeZone,
}

impl Intervals {
    pub(crate) fn new(every: Duration, timezone: Option<&str>) -> Result<Self> {
        ensure!(!every.is_zero(), "the interval must be longer than 0");
        ensure!(
            every < DAY || every.as_nanos().is_multiple_of(DAY.as_nanos()),
            "an interval over a day must be whole days"
        );
        Ok(Self { every, zone: timezone.map_or_else(|| Ok(TimeZone::system()), TimeZone::get)? })
    }

    /// The interval that has `time` in it. Short ones count from midnight and end by the next;
    /// whole days count from a Monday, so that seven are a calendar week.
    pub(crate) fn around(&self, time: Time) -> Result<Range<Time>> {
        const MONDAY: Date = Date::constant(1970, 1, 5);
        let date = self.zone.to_datetime(Timestamp::from_nanosecond(time.nanos().into())?).date();
        let days = (self.every.as_secs() / DAY.as_secs()).max(1) as i64;
        let first =
            date.checked_sub(i64::from(date.since(MONDAY)?.get_days()).rem_euclid(days).days())?;
        let (start, end) = (self.midnight(first)?, self.midnight(first.checked_add(days.days())?)?);
        if self.every >= DAY {
            return Ok(start..end);
        }
        let start = time
            - Duration::from_nanos((time.since(start).as_nanos() % self.every.as_nanos()) as u64);
        Ok(start..end.min(start + self.every))
    }

    fn midnight(&self, date: Date) -> Result<Time> {
        let nanos = self.zone.to_timestamp(date.into())?.as_nanosecond();
        Ok(Time::from_nanos(nanos.clamp(i64::MIN.into(), i64::MAX.into()) as i64))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn around(every: Duration, time: &str) -> String {
        let time = Time::from_nanos(time.parse::<Timestamp>().unwrap().as_nanosecond() as i64);
        format!("{:?}", Intervals::new(every, Some("Europe/Berlin")).unwrap().around(time).unwrap())
    }

    #[test]
    fn intervals_follow_the_local_calendar() {
        assert_eq!(around(DAY, "2024-10-27T12:00Z"), "2024-10-26T22:00:00Z..2024-10-27T23:00:00Z");
        assert_eq!(
            around(DAY * 7, "2024-01-03T12:00Z"),
            "2023-12-31T23:00:00Z..2024-01-07T23:00:00Z"
        );
        assert_eq!(
            around(DAY / 96, "2024-10-27T01:20Z"),
            "2024-10-27T01:15:00Z..2024-10-27T01:30:00Z"
        );
        assert_eq!(
            around(DAY / 24 * 7, "2024-01-03T22:00Z"),
            "2024-01-03T20:00:00Z..2024-01-03T23:00:00Z"
        );
    }
}
