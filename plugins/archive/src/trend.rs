//! Reduces a signal's course to what a plot can show.

use crate::course::{Coverage, usable};
use crate::database;
use crate::merge::Merge;
use anyhow::Result;
use leitstand_plugin_api::Time;
use leitstand_plugin_api::history::Point;
use rusqlite::Connection;
use std::ops::Range;

pub(crate) fn read(
    connection: &Connection,
    signal: &str,
    period: Range<Time>,
    columns: u32,
) -> Result<Vec<Point>> {
    let key = database::key(connection, signal)?;
    let coverage = Coverage::of(connection, key)?;
    let mut merge = Merge::new(connection, &[key], period.clone())?;
    let mut reducer = Reducer::new(&period, columns);
    let mut holds_until = Time::MAX;
    loop {
        let next = merge.next()?.map(|(_, reading)| reading);
        // The last run may still be going on, so its end is no gap.
        let time = next.as_ref().map_or(period.end.min(coverage.end()), |reading| reading.time);
        if holds_until < time {
            reducer.add(Point { time: holds_until, value: None });
        }
        let Some(reading) = next else { return Ok(reducer.finish()) };
        holds_until = coverage.holds_until(time);
        reducer.add(Point { time, value: usable(&reading) });
    }
}

/// Keeps of each column its first, lowest, highest and last point, and its first gap.
struct Reducer {
    start: Time,
    width: u64,
    /// `None` stands for the time before the period, of which only the last point counts.
    column: Option<u64>,
    /// The kept points of the column, each with its place in the course.
    kept: [Option<(u64, Point)>; 5],
    count: u64,
    points: Vec<Point>,
}

impl Reducer {
    fn new(period: &Range<Time>, columns: u32) -> Self {
        let width =
            (period.end.since(period.start).as_nanos() as u64 / u64::from(columns.max(1))).max(1);
        Self {
            start: period.start,
            width,
            column: None,
            kept: [None; 5],
            count: 0,
            points: Vec::new(),
        }
    }

    fn add(&mut self, point: Point) {
        let column = (point.time >= self.start)
            .then(|| point.time.nanos().abs_diff(self.start.nanos()) / self.width);
        if std::mem::replace(&mut self.column, column) != column {
            self.flush();
        }
        self.count += 1;
        let new = (self.count, point);
        let [first, lowest, highest, gap, last] = &mut self.kept;
        *last = Some(new);
        if column.is_none() {
            return;
        }
        first.get_or_insert(new);
        if point.value.is_none() {
            gap.get_or_insert(new);
            return;
        }
        if lowest.is_none_or(|(_, lowest)| point.value < lowest.value) {
            *lowest = Some(new);
        }
        if highest.is_none_or(|(_, highest)| point.value > highest.value) {
            *highest = Some(new);
        }
    }

    fn flush(&mut self) {
        let mut kept: Vec<_> = std::mem::take(&mut self.kept).into_iter().flatten().collect();
        kept.sort_by_key(|(place, _)| *place);
        kept.dedup_by_key(|(place, _)| *place);
        self.points.extend(kept.into_iter().map(|(_, point)| point));
    }

    fn finish(mut self) -> Vec<Point> {
        self.flush();
        self.points
    }
}
