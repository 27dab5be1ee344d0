//! Works out the stages from the raw samples. It keeps no state, so doing it again is harmless,
//! and late samples, imports and corrections all take the same path.

use crate::calendar::{INSTANT, Intervals, QUARTER, UTC_DAY, ceil, floor};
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
            let month = self.months.around(start)?;
            let mut days = stages::dated(
                reader.connection,
                (Stage::Days, key),
                &month,
                &self.date(Stage::Months, start)?,
            )?;
            days.iter_mut().for_each(|day| day.time = month.start);
            self.condense(reader, (Stage::Months, key), &month, &days)?;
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
            let is_final = |it: &Summary| {
                !self.is_complete(Stage::Quarters, it.time)
                    || reader.is_damaged(key, &(it.time..it.time + QUARTER))
            };
            let mut changed: Vec<_> = old.filter(is_final).collect();
            changed.append(&mut tally.summaries);
            changed.sort_by_key(|it| it.time);
            changed.dedup_by(|new, old| {
                if new.time == old.time && knows_more(new, old) {
                    std::mem::swap(new, old);
                }
                new.time == old.time
            });
            quarters.extend(changed);
            quarters.sort_by_key(|it| it.time);
        })?;
        self.condense(reader, (Stage::Days, key), &days, &quarters)
    }

    fn date(&self, stage: Stage, time: Time) -> Result<String> {
        Ok(self
            .days
            .date(time)?
            .strftime(if stage == Stage::Days { "%Y-%m-%d" } else { "%Y-%m" })
            .to_string())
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
            let (date, near) = (self.date(stage, start)?, start..start);
            let is_better = || {
                let old = stages::dated(reader.connection, (stage, key), &near, &date)?;
                anyhow::Ok(
                    new.as_ref().is_some_and(|new| old.iter().all(|old| knows_more(new, old))),
                )
            };
            if self.is_complete(stage, start) || is_better()? {
                stages::replace_dated(reader.connection, (stage, key), start, &date, new.as_ref())?;
            }
            start = intervals.around(start)?.end;
        }
        Ok(())
    }
}

/// Whether `new` may replace a summary whose sources are gone.
fn knows_more(new: &Summary, old: &Summary) -> bool {
    new.count > old.count && new.seconds >= old.seconds
}
