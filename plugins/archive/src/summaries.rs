//! Mean, minimum and maximum over intervals, with means weighted by time.

use crate::course::{Coverage, usable};
use crate::database::Key;
use crate::intervals::Intervals;
use crate::merge::Merge;
use anyhow::Result;
use leitstand_plugin_api::history::{Sink, Summary};
use leitstand_plugin_api::{Reading, Time};
use rusqlite::Connection;
use std::ops::Range;

pub(crate) fn read(
    connection: &Connection,
    keys: &[Option<Key>],
    period: Range<Time>,
    intervals: &Intervals,
    sink: Sink<'_, Summary>,
) -> Result<()> {
    let tally = |key: &Option<Key>| {
        Ok(Tally { coverage: Coverage::of(connection, *key)?, held: None, sums: None })
    };
    let mut tallies = keys.iter().map(tally).collect::<Result<Vec<_>>>()?;
    let mut merge = Merge::new(connection, keys, period.clone())?;
    let mut next = merge.next()?;
    while let Some((signal, reading)) = next.take_if(|(_, reading)| reading.time < period.start) {
        tallies[signal].hold(&reading, period.start);
        next = merge.next()?;
    }

    let mut time = period.start;
    while time < period.end {
        if tallies.iter().all(|tally| tally.held.is_none()) {
            let Some((_, reading)) = &next else { break };
            time = reading.time;
        }
        let interval = intervals.around(time)?;
        time = interval.end.min(period.end);
        while let Some((signal, reading)) = next.take_if(|(_, reading)| reading.time < time) {
            tallies[signal].add(&reading);
            next = merge.next()?;
        }
        for (signal, tally) in tallies.iter_mut().enumerate() {
            if tally
                .close(interval.start..time, signal)
                .is_some_and(|summary| sink(&summary).is_break())
            {
                return Ok(());
            }
        }
    }
    Ok(())
}

/// One signal's part of the current interval.
struct Tally {
    coverage: Coverage,
    /// The value that holds, and the stretch of it that is not counted yet.
    held: Option<(f64, Range<Time>)>,
    sums: Option<Sums>,
}

struct Sums {
    summary: Summary,
    seconds: f64,
}

impl Tally {
    fn hold(&mut self, reading: &Reading, from: Time) {
        let stretch = from..self.coverage.holds_until(reading.time);
        self.held = usable(reading).filter(|_| !stretch.is_empty()).map(|value| (value, stretch));
    }

    fn add(&mut self, reading: &Reading) {
        self.count_held(reading.time);
        self.hold(reading, reading.time);
        if let Some(value) = usable(reading) {
            self.include(value, 0.0).count += 1;
        }
    }

    fn count_held(&mut self, until: Time) {
        let Some((value, stretch)) = self.held.take() else { return };
        let seconds = until.min(stretch.end).since(stretch.start).as_secs_f64();
        if seconds > 0.0 {
            self.include(value, seconds);
        }
        self.held = (until < stretch.end).then_some((value, until..stretch.end));
    }

    fn include(&mut self, value: f64, seconds: f64) -> &mut Summary {
        let sums = self
            .sums
            .get_or_insert(Sums { summary: Summary::of(Time::MIN, 0, value), seconds: 0.0 });
        let summary = &mut sums.summary;
        (summary.min, summary.max) = (summary.min.min(value), summary.max.max(value));
        // A running mean gives back a constant value exactly.
        if sums.seconds == 0.0 {
            summary.mean = value;
        } else {
            summary.mean += (value - summary.mean) * (seconds / (sums.seconds + seconds));
        }
        sums.seconds += seconds;
        summary
    }

    fn close(&mut self, interval: Range<Time>, signal: usize) -> Option<Summary> {
        self.count_held(interval.end);
        let mut summary = self.sums.take()?.summary;
        (summary.time, summary.signal) = (interval.start, signal);
        Some(summary)
    }
}
