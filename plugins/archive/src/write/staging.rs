//! Works out the stages from the raw samples. It keeps no state, so doing it again is harmless,
//! and late samples, imports and corrections all take the same path.

use crate::calendar::{INSTANT, Intervals, UTC_DAY, ceil, floor};
use crate::file::Key;
use crate::file::horizons::Horizons;
use crate::file::runs::Period;
use crate::file::stages::{self, Stage};
use crate::read::Reader;
use crate::read::tally::Tally;
use anyhow::Result;
use jiff::tz::TimeZone;
use leitstand_plugin_api::Time;
use leitstand_plugin_api::history::Summary;
use std::ops::Range;

pub(super) struct Stager {
    quarters: Intervals,
    days: Intervals,
    months: Intervals,
    horizons: Horizons,
}

impl Stager {
    pub(super) fn new(zone: &TimeZone, horizons: Horizons) -> Self {
        let [quarters, days, months] = Stage::ALL.map(|stage| Intervals::of(stage, zone));
        Self { quarters, days, months, horizons }
    }

    /// All that must be worked out for `period`: where a stage has expired, the next needs whole
    /// intervals from the raw samples.
    pub(super) fn needed_for(&self, period: &Range<Time>) -> Result<Range<Time>> {
        let (days, months) = (self.days.widen(period)?, self.months.widen(period)?);
        if months.start < self.horizons.of(Stage::Days) {
            Ok(months)
        } else if days.start < self.horizons.of(Stage::Quarters) {
            Ok(days)
        } else {
            self.quarters.widen(period)
        }
    }

    /// For samples that have changed from `first` to `last`. The last holds on until the next turn.
    pub(super) fn restage_after(
        &self,
        reader: &Reader<'_>,
        key: Key,
        (first, last): Period,
    ) -> Result<()> {
        let mut end = last;
        // Beneath a correction, the record goes on, and shows again after it.
        for is_original in [true, false].into_iter().filter(|_| last >= self.horizons.raw()) {
            let mut course = reader.course_as(key, &(last..Time::MAX), is_original)?;
            while let Some(turn) = course.next()? {
                if turn.time() > last {
                    end = end.max(turn.time());
                    break;
                }
            }
        }
        self.restage(reader, key, &(first..end + INSTANT))
    }

    pub(super) fn restage(
        &self,
        reader: &Reader<'_>,
        key: Key,
        period: &Range<Time>,
    ) -> Result<()> {
        let period = self.needed_for(period)?;
        let mut start = period.start;
        while start < period.end {
            let end = self.months.around(start)?.end.min(period.end);
            let stride = start..self.quarters.ceil(end)?;
            self.restage_quarters_and_days(reader, key, &stride)?;
            let months = self.months.widen(&(start..end))?;
            let days = stages::read(reader.connection, Stage::Days, key, &months)?;
            self.condense(reader, (Stage::Months, key), &months, &days)?;
            start = stride.end;
        }
        Ok(())
    }

    fn restage_quarters_and_days(
        &self,
        reader: &Reader<'_>,
        key: Key,
        period: &Range<Time>,
    ) -> Result<()> {
        let mut tally = Tally::new(&self.quarters);
        tally.add_course(reader.course(key, period)?, period)?;
        let days = self.days.widen(period)?;
        let stored = floor(days.start, UTC_DAY)..ceil(days.end, UTC_DAY);
        let quarters = stages::change_quarters(reader.connection, key, &stored, |quarters| {
            let old = quarters.extract_if(.., |it| period.contains(&it.time));
            let mut changed: Vec<_> =
                old.filter(|it| !self.is_complete(Stage::Quarters, it.time)).collect();
            // An old one comes first, and stays unless the new one knows more.
            changed.append(&mut tally.summaries);
            changed.sort_by(|a, b| a.time.cmp(&b.time).then(b.seconds.total_cmp(&a.seconds)));
            changed.dedup_by_key(|it| it.time);
            quarters.extend(changed);
            quarters.sort_by_key(|it| it.time);
        })?;
        self.condense(reader, (Stage::Days, key), &days, &quarters)
    }

    /// Whether all is still there that an interval is made from.
    fn is_complete(&self, stage: Stage, start: Time) -> bool {
        start >= self.horizons.below(stage) || start >= self.horizons.raw()
    }

    /// Makes the days or months of `period` from the stage below.
    fn condense(
        &self,
        reader: &Reader<'_>,
        (stage, key): (Stage, Key),
        period: &Range<Time>,
        parts: &[Summary],
    ) -> Result<()> {
        let intervals = if stage == Stage::Days { &self.days } else { &self.months };
        let mut tally = Tally::new(intervals);
        parts
            .iter()
            .filter(|part| period.contains(&part.time))
            .try_for_each(|part| tally.add(part))?;
        let (mut new, mut start) = (tally.summaries.into_iter().peekable(), period.start);
        while start < period.end {
            let new = new.next_if(|it| it.time == start);
            // After a change of the time zone, the row of the same date starts a little off.
            let slack = if stage == Stage::Days { UTC_DAY * 11 / 24 } else { UTC_DAY * 2 };
            let place = start - slack..start + slack;
            let knows_more = || {
                let old = stages::read(reader.connection, stage, key, &place)?;
                anyhow::Ok(
                    new.as_ref().is_some_and(|new| old.iter().all(|old| new.seconds > old.seconds)),
                )
            };
            if self.is_complete(stage, start) || knows_more()? {
                stages::delete(reader.connection, stage, key, &place)?;
                if let Some(new) = &new {
                    let date = intervals.date(start)?.strftime(if stage == Stage::Days {
                        "%Y-%m-%d"
                    } else {
                        "%Y-%m"
                    });
                    stages::write(reader.connection, (stage, key), new, 0, Some(date.to_string()))?;
                }
            }
            start = intervals.around(start)?.end;
        }
        Ok(())
    }
}
