//! Cuts time into intervals, by the local calendar.

use crate::file::stages::Stage;
use anyhow::{Result, bail, ensure};
use jiff::tz::TimeZone;
use jiff::{Timestamp, ToSpan, civil::Date};
use leitstand_plugin_api::Time;
use leitstand_plugin_api::history::Grid;
use std::cell::RefCell;
use std::ops::Range;
use std::time::Duration;

pub(crate) const QUARTER: Duration = Duration::from_secs(900);
pub(crate) const UTC_DAY: Duration = Duration::from_secs(86_400);
pub(crate) const INSTANT: Duration = Duration::from_nanos(1);

/// The last multiple of `step` since 1970 that is not after `time`.
pub(crate) fn floor(time: Time, step: Duration) -> Time {
    time - Duration::from_nanos(time.nanos().rem_euclid(step.as_nanos() as i64).cast_unsigned())
}

/// The first that is not before it.
pub(crate) fn ceil(time: Time, step: Duration) -> Time {
    if floor(time, step) == time { time } else { floor(time, step) + step }
}

pub(crate) fn zone(name: Option<&str>) -> Result<TimeZone> {
    Ok(name.map_or_else(|| Ok(TimeZone::system()), TimeZone::get)?)
}

pub(crate) struct Intervals {
    /// `None` for months.
    every: Option<Duration>,
    zone: TimeZone,
    /// The days or the month that were last asked for, since the calendar's arithmetic is slow.
    recent: RefCell<Range<Time>>,
}

impl Intervals {
    pub(crate) fn new(grid: Grid, zone: &TimeZone) -> Result<Self> {
        let every = match grid {
            Grid::Every(every) => Some(every),
            Grid::Months => None,
            _ => bail!("this archive does not know such intervals"),
        };
        ensure!(every != Some(Duration::ZERO), "the interval must be longer than 0");
        let is_whole =
            |it: Duration| it < UTC_DAY || it.as_nanos().is_multiple_of(UTC_DAY.as_nanos());
        ensure!(every.is_none_or(is_whole), "an interval over a day must be whole days");
        Ok(Self { every, zone: zone.clone(), recent: RefCell::default() })
    }

    /// Quarter-hours are those of UTC, which are also those of every zone in use.
    pub(crate) fn of(stage: Stage, zone: &TimeZone) -> Self {
        let (every, zone) = match stage {
            Stage::Quarters => (Some(QUARTER), TimeZone::UTC),
            Stage::Days => (Some(UTC_DAY), zone.clone()),
            Stage::Months => (None, zone.clone()),
        };
        Self { every, zone, recent: RefCell::default() }
    }

    /// The coarsest stage of whose intervals these are made.
    pub(crate) fn coarsest_stage(&self) -> Option<Stage> {
        match self.every {
            None => Some(Stage::Months),
            Some(every) if every >= UTC_DAY => Some(Stage::Days),
            Some(every) => {
                every.as_nanos().is_multiple_of(QUARTER.as_nanos()).then_some(Stage::Quarters)
            }
        }
    }

    /// About how long one is.
    pub(crate) fn length(&self) -> Duration {
        self.every.unwrap_or(UTC_DAY * 31)
    }

    pub(crate) fn date(&self, time: Time) -> Result<Date> {
        Ok(self.zone.to_datetime(Timestamp::from_nanosecond(time.nanos().into())?).date())
    }

    /// The interval that has `time` in it. Short ones count from midnight and end by the next;
    /// whole days count from a Monday, so that seven are a calendar week.
    pub(crate) fn around(&self, time: Time) -> Result<Range<Time>> {
        let mut days = self.recent.borrow_mut();
        if !days.contains(&time) {
            *days = self.days_around(time)?;
        }
        let Some(every) = self.every.filter(|every| *every < UTC_DAY) else {
            return Ok(days.clone());
        };
        let start = time
            - Duration::from_nanos((time.since(days.start).as_nanos() % every.as_nanos()) as u64);
        Ok(start..days.end.min(start + every))
    }

    /// The first start of an interval that is not before `time`.
    pub(crate) fn ceil(&self, time: Time) -> Result<Time> {
        self.around(time).map(|it| if it.start == time { time } else { it.end })
    }

    /// The whole intervals that `period` touches.
    pub(crate) fn widen(&self, period: &Range<Time>) -> Result<Range<Time>> {
        Ok(self.around(period.start)?.start..self.ceil(period.end)?)
    }

    fn days_around(&self, time: Time) -> Result<Range<Time>> {
        const MONDAY: Date = Date::constant(1970, 1, 5);
        let date = self.date(time)?;
        let (first, length) = match self.every {
            None => (date.first_of_month(), 1.month()),
            Some(every) => {
                let days = (every.as_secs() / UTC_DAY.as_secs()).max(1) as i64;
                let past = i64::from(date.since(MONDAY)?.get_days()).rem_euclid(days);
                (date.checked_sub(past.days())?, days.days())
            }
        };
        // Where a clock is put back across midnight, the date and the instant disagree for a while.
        let (start, end) = (self.midnight(first)?, self.midnight(first.checked_add(length)?)?);
        if end <= time && end < Time::MAX {
            return Ok(end..self.midnight(first.checked_add(length)?.checked_add(length)?)?);
        }
        Ok(start..end)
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
        format!(
            "{:?}",
            Intervals::new(Grid::Every(every), &zone(Some("Europe/Berlin")).unwrap())
                .unwrap()
                .around(time)
                .unwrap()
        )
    }

    #[test]
    fn intervals_follow_the_local_calendar() {
        assert_eq!(
            around(UTC_DAY, "2024-10-27T12:00Z"),
            "2024-10-26T22:00:00Z..2024-10-27T23:00:00Z"
        );
        assert_eq!(
            around(UTC_DAY * 7, "2024-01-03T12:00Z"),
            "2023-12-31T23:00:00Z..2024-01-07T23:00:00Z"
        );
        assert_eq!(
            around(UTC_DAY / 96, "2024-10-27T01:20Z"),
            "2024-10-27T01:15:00Z..2024-10-27T01:30:00Z"
        );
        assert_eq!(
            around(UTC_DAY / 24 * 7, "2024-01-03T22:00Z"),
            "2024-01-03T20:00:00Z..2024-01-03T23:00:00Z"
        );
    }
}
