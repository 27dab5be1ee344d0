//! Summaries over any intervals: from the stages where they serve, and else from raw samples.

use super::tally::Tally;
use super::{Coverage, Reader};
use crate::calendar::{INSTANT, Intervals, QUARTER, ceil, floor};
use crate::file::horizons::Horizons;
use crate::file::stages::{self, Stage};
use crate::file::{Key, runs};
use anyhow::Result;
use jiff::tz::TimeZone;
use leitstand_plugin_api::Time;
use leitstand_plugin_api::history::{Sink, Summary};
use std::ops::Range;

/// About so many summaries are worked out before they are sorted and handed on.
const AT_ONCE: usize = 200_000;

/// For each stage up to `coarsest`, the time for which nothing finer is left; oldest first.
pub(super) fn sole_sources(
    horizons: &Horizons,
    coarsest: Option<Stage>,
    zone: &TimeZone,
) -> Result<Vec<(Stage, Range<Time>)>> {
    let mut sources: Vec<(Stage, Range<Time>)> = Vec::new();
    let mut finer_from = horizons.raw();
    for stage in Stage::ALL.into_iter().filter(|stage| Some(*stage) <= coarsest) {
        if horizons.of(stage) < finer_from {
            let end = Intervals::of(stage, zone).ceil(finer_from)?;
            sources.iter_mut().for_each(|(_, finer)| finer.start = finer.start.max(end));
            finer_from = horizons.of(stage);
            sources.insert(0, (stage, finer_from..end));
        }
    }
    Ok(sources)
}

fn overlap(a: &Range<Time>, b: &Range<Time>) -> Option<Range<Time>> {
    Some(a.start.max(b.start)..a.end.min(b.end)).filter(|it| !it.is_empty())
}

/// Which stretch of time is read from which stage; `None` stands for raw samples.
fn sources(
    reader: &Reader<'_>,
    period: &Range<Time>,
    intervals: &Intervals,
    zone: &TimeZone,
) -> Result<Vec<(Option<Stage>, Range<Time>)>> {
    let (horizons, coarsest) =
        (&reader.horizons, intervals.coarsest_stage().filter(|_| !reader.is_original));
    let sole = sole_sources(horizons, coarsest, zone)?;
    let oldest = sole.first().map_or(horizons.raw(), |(_, period)| period.start);
    if runs::misses_data(reader.connection, period.start, oldest)? {
        reader.warn(format!("data for such intervals is kept only from {oldest} on"));
    }
    let raw_from = sole.iter().map(|(_, period)| period.end).fold(horizons.raw(), Time::max);
    let mut sources: Vec<_> =
        sole.into_iter().map(|(stage, period)| (Some(stage), period)).collect();

    let start = ceil(period.start.max(raw_from).max(horizons.of(Stage::Quarters)), QUARTER);
    let end = floor(period.end.min(runs::staged_until(reader.connection)?), QUARTER);
    if coarsest.is_some() && start < end {
        sources.extend([
            (None, raw_from..start),
            (Some(Stage::Quarters), start..end),
            (None, end..Time::MAX),
        ]);
    } else {
        sources.push((None, raw_from..Time::MAX));
    }
    Ok(sources)
}

/// `keys` has each signal with its place in the list that was asked for.
pub(crate) fn read(
    reader: &Reader<'_>,
    keys: &[(usize, Key)],
    period: &Range<Time>,
    (intervals, zone): (&Intervals, &TimeZone),
    sink: Sink<'_, Summary>,
) -> Result<()> {
    let sources = sources(reader, period, intervals, zone)?;
    let stored = Coverage::new(runs::all_periods(reader.connection)?);
    let length = intervals.length().saturating_mul((AT_ONCE / keys.len().max(1)).max(1) as u32);
    let last = stored.0.last().map_or(Time::MIN, |(_, end)| *end);
    let mut start = period.start;
    while let Some((next, _)) = stored.0.get(stored.place(start)).filter(|_| start < period.end) {
        start = start.max(intervals.around(*next)?.start);
        let end = intervals.ceil((start + length).min(last + INSTANT))?.min(period.end);
        let mut summaries = Vec::new();
        for (place, key) in keys {
            let mut tally = Tally::new(intervals);
            for (stage, part) in
                sources.iter().filter_map(|(it, own)| Some((it, overlap(own, &(start..end))?)))
            {
                match stage {
                    None => tally.add_course(reader.course(*key, &part)?, &part)?,
                    Some(stage) => stages::read(reader.connection, *stage, *key, &part)?
                        .iter()
                        .try_for_each(|it| tally.add(it))?,
                }
            }
            tally.summaries.iter_mut().for_each(|summary| summary.signal = *place);
            summaries.append(&mut tally.summaries);
        }
        summaries.sort_by_key(|summary| summary.time);
        if summaries.iter().try_for_each(&mut *sink).is_break() || end <= start {
            break;
        }
        start = end;
    }
    Ok(())
}
