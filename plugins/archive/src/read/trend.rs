//! Reduces a signal's course to what a plot can show.

use super::summaries::sole_sources;
use super::{Reader, Turn, usable};
use crate::calendar::{QUARTER, UTC_DAY};
use crate::file::Key;
use crate::file::chunks::Chunk;
use crate::file::stages::{self, Stage};
use anyhow::Result;
use jiff::tz::TimeZone;
use leitstand_plugin_api::history::{Point, Summary};
use leitstand_plugin_api::{Reading, Time};
use std::ops::Range;
use std::time::Duration;

pub(crate) fn read(
    reader: &Reader<'_>,
    key: Key,
    period: &Range<Time>,
    columns: u32,
) -> Result<Vec<Point>> {
    let mut reducer = Reducer::new(period, columns);
    let horizon = reader.horizons.raw();
    // Each source is drawn up to where the next begins, so the zone of its ends does not matter.
    let sources = sole_sources(&reader.horizons, Some(Stage::Months), &TimeZone::UTC)?;
    for (place, (stage, _)) in sources.iter().enumerate() {
        let finer = sources.get(place + 1).map_or(horizon, |(finer, _)| reader.horizons.of(*finer));
        let longest = [QUARTER, UTC_DAY + UTC_DAY / 24, UTC_DAY * 32][*stage as usize];
        let starts =
            (period.start - longest).max(reader.horizons.of(*stage))..period.end.min(finer);
        for summary in stages::read(reader.connection, *stage, key, &starts)? {
            outline(&summary)
                .filter(|point| point.time < starts.end)
                .for_each(|point| reducer.add(point));
        }
    }

    let raw = period.start.max(horizon)..period.end;
    let mut course = reader.sketch(key, &raw, reducer.columns)?;
    let present = course.recorded_until();
    let point = |it: &Reading| Point::new(it.time.max(horizon), usable(it));
    while let Some(turn) = course.next()?.filter(|_| !raw.is_empty()) {
        reducer.add(match turn {
            Turn::Gap(time) => Point::new(time.max(horizon), None),
            Turn::Sample(reading) => point(&reading),
        });
        course.run().iter().for_each(|reading| reducer.add(point(reading)));
    }
    Ok(reducer.finish(present))
}

/// An interval of which only a summary is left: its mean, with its extremes as spikes.
fn outline(summary: &Summary) -> impl Iterator<Item = Point> {
    let mut extremes = [(summary.min_time, summary.min), (summary.max_time, summary.max)];
    extremes.sort_by_key(|(time, _)| *time);
    let spikes =
        extremes.into_iter().flat_map(|(time, value)| [(time, value), (time, summary.mean)]);
    // It is not known when the value was missing, so that time is put at the end.
    let held =
        Duration::try_from_secs_f64((summary.seconds * 1e3).round() / 1e3).unwrap_or_default();
    let end = Point::new((summary.time + held).max(extremes[1].0), None);
    let values = [(summary.time, summary.mean)].into_iter().chain(spikes);
    values.map(|(time, value)| Point::new(time, Some(value))).chain([end])
}

/// How a plot divides time.
#[derive(Clone, Copy)]
pub(crate) struct Columns {
    start: Time,
    /// In nanoseconds.
    width: u64,
}

impl Columns {
    /// The end of the column that `time` lies in.
    fn end(self, time: Time) -> Time {
        let past = time.nanos().abs_diff(self.start.nanos()) % self.width;
        time + Duration::from_nanos(self.width - past)
    }

    /// A chunk's outline, if it can stand for it. A block of the outline may reach into two
    /// columns, which is harmless in noise, but would make one of two spikes or gaps vanish.
    pub(super) fn outline_of(self, chunk: &Chunk) -> Option<Vec<Reading>> {
        let outline = chunk.outline(self.width as i64).ok()??;
        (chunk.last < self.end(chunk.first) || is_uneventful(&outline)).then_some(outline)
    }
}

/// Whether an outline has no value at all, or no gap and no step that is much beyond the usual.
fn is_uneventful(outline: &[Reading]) -> bool {
    let values: Vec<_> = outline.iter().filter_map(usable).collect();
    if values.len() < outline.len() {
        return values.is_empty();
    }
    let mut steps: Vec<_> = values.array_windows().map(|[a, b]| (b - a).abs()).collect();
    steps.sort_by(f64::total_cmp);
    // An outline has three points of each block, so fewer tell too little of what is usual.
    steps.len() >= 12 && steps[steps.len() - 1] <= 3.0 * steps[steps.len() / 2]
}

/// Keeps of each column its first, lowest, highest and last point, and its first gap.
struct Reducer {
    columns: Columns,
    /// The first column is the time before the period, of which only the last point counts.
    column_end: Time,
    /// The kept points of the column, each with its place in the course.
    kept: [Option<(u64, Point)>; 5],
    count: u64,
    /// A gap counts only once a later point shows that it has a length.
    pending_gap: Option<Time>,
    points: Vec<Point>,
}

impl Reducer {
    fn new(period: &Range<Time>, columns: u32) -> Self {
        let width =
            (period.end.since(period.start).as_nanos() as u64 / u64::from(columns.max(1))).max(1);
        Self {
            columns: Columns { start: period.start, width },
            column_end: period.start,
            kept: [None; 5],
            count: 0,
            pending_gap: None,
            points: Vec::new(),
        }
    }

    #[inline]
    fn add(&mut self, point: Point) {
        if let Some(time) = self.pending_gap.take().filter(|time| *time < point.time) {
            self.keep(Point::new(time, None));
        }
        match point.value {
            None => self.pending_gap = Some(point.time),
            Some(_) => self.keep(point),
        }
    }

    #[inline]
    fn keep(&mut self, point: Point) {
        if point.time >= self.column_end {
            self.flush();
            self.column_end = self.columns.end(point.time);
        }
        self.count += 1;
        let new = (self.count, point);
        let [first, lowest, highest, gap, last] = &mut self.kept;
        *last = Some(new);
        if point.time < self.columns.start {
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
        let mut kept = std::mem::take(&mut self.kept);
        kept.sort_unstable_by_key(|it| it.map(|(place, _)| place));
        let places = kept.chunk_by(|a, b| a.map(|it| it.0) == b.map(|it| it.0));
        self.points.extend(places.filter_map(|same| same[0]).map(|(_, point)| point));
    }

    /// A gap at the `present` is none, for the last run may still be going on.
    fn finish(mut self, present: Option<Time>) -> Vec<Point> {
        if let Some(time) = self.pending_gap.filter(|time| Some(*time) != present) {
            self.keep(Point::new(time, None));
        }
        self.flush();
        self.points
    }
}
