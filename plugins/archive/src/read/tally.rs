//! Mean, minimum and maximum over intervals, with means weighted by time.

use super::{Course, Turn, usable};
use crate::calendar::Intervals;
use anyhow::Result;
use leitstand_plugin_api::history::Summary;
use leitstand_plugin_api::{Level, Reading, Time};
use std::ops::Range;

/// Gathers the summaries of one signal, in the order of time.
pub(crate) struct Tally<'a> {
    intervals: &'a Intervals,
    /// The end of the last summary's interval.
    end: Time,
    pub(crate) summaries: Vec<Summary>,
}

impl<'a> Tally<'a> {
    pub(crate) fn new(intervals: &'a Intervals) -> Self {
        Self { intervals, end: Time::MIN, summaries: Vec::new() }
    }

    /// Adds a part to the interval in which it begins.
    #[inline]
    pub(crate) fn add(&mut self, part: &Summary) -> Result<()> {
        let Some(sum) = self.summaries.last_mut().filter(|_| part.time < self.end) else {
            let interval = self.intervals.around(part.time)?;
            self.summaries.push_mut(part.clone()).time = interval.start;
            self.end = interval.end;
            return Ok(());
        };
        if part.min < sum.min {
            (sum.min, sum.min_time) = (part.min, part.min_time);
        }
        if part.max > sum.max {
            (sum.max, sum.max_time) = (part.max, part.max_time);
        }
        (sum.count, sum.seconds) = (sum.count + part.count, sum.seconds + part.seconds);
        sum.is_manual |= part.is_manual;
        // Values that never held, such as those of a laboratory, count alike.
        let share = if sum.seconds > 0.0 {
            part.seconds / sum.seconds
        } else {
            part.count as f64 / sum.count.max(1) as f64
        };
        // A running mean gives back a constant value exactly. Halves cannot overflow.
        let half_step = (part.mean / 2.0 - sum.mean / 2.0) * share;
        sum.mean = if share == 1.0 { part.mean } else { sum.mean + half_step + half_step };
        Ok(())
    }

    /// Adds what a course was in `period`.
    pub(crate) fn add_course(
        &mut self,
        mut course: Course<'_>,
        period: &Range<Time>,
    ) -> Result<()> {
        // The value that holds, as a part that has not been given its length yet.
        let mut held: Option<Summary> = None;
        let mut turn = |time: Time, reading: Option<&Reading>| {
            if let Some(held) = held.as_mut().filter(|held| time > period.start || held.count > 0) {
                self.hold(held, time)?;
            }
            held = reading.and_then(|reading| {
                let mut part = Summary::of(time.max(period.start), 0, usable(reading)?);
                part.count = (time >= period.start).into();
                part.is_manual = reading.quality.level() == Level::Manual;
                Some(part)
            });
            anyhow::Ok(())
        };
        loop {
            for reading in course.run() {
                turn(reading.time, Some(reading))?;
            }
            match course.next()? {
                Some(Turn::Sample(reading)) => turn(reading.time, Some(&reading))?,
                Some(Turn::Gap(time)) => turn(time, None)?,
                None => return turn(period.end, None),
            }
        }
    }

    #[inline]
    fn hold(&mut self, part: &mut Summary, until: Time) -> Result<()> {
        loop {
            let end =
                if part.time < self.end { self.end } else { self.intervals.around(part.time)?.end };
            part.seconds = until.min(end).nanos().saturating_sub(part.time.nanos()) as f64 / 1e9;
            self.add(part)?;
            if until <= end {
                return Ok(());
            }
            (part.time, part.min_time, part.max_time, part.count) = (end, end, end, 0);
        }
    }
}
