//! Deletes what is older than it is to be kept, or does not fit under the cap.

use crate::calendar::{Intervals, QUARTER, UTC_DAY, floor};
use crate::file::Key;
use crate::file::chunks;
use crate::file::horizons::Horizons;
use crate::file::stages::{self, Stage};
use crate::read::Coverage;
use anyhow::Result;
use jiff::tz::TimeZone;
use leitstand_plugin_api::Time;
use rusqlite::Connection;
use std::time::Duration;

/// Under a cap, each kind of data is kept so many times as long as raw samples, at most.
const PROPORTIONS: [u32; 5] = [1, 10, 100, 1000, 10];

/// What the project allows.
#[derive(Clone, Copy, Default)]
pub(crate) struct Limits {
    /// In the order of the horizons.
    pub(crate) keep: [Option<Duration>; 5],
    pub(crate) most_bytes: Option<u64>,
}

impl Limits {
    /// The horizons at `now`, if raw samples are to reach back by `reach` at most. Nothing from
    /// `staged` on is given up, nor a part of what the next stage is still being made from.
    pub(super) fn horizons(
        &self,
        now: Time,
        staged: Time,
        reach: Option<Duration>,
        zone: &TimeZone,
    ) -> Result<Horizons> {
        let mut horizons = Horizons::NONE;
        for (place, horizon) in horizons.0.iter_mut().enumerate() {
            let capped = reach.map(|reach| reach.max(QUARTER).saturating_mul(PROPORTIONS[place]));
            let Some(keep) = capped.into_iter().chain(self.keep[place]).min() else { continue };
            if now - keep == Time::MIN {
                continue;
            }
            let time = (now - keep).min(staged);
            let start_of = |stage| Intervals::of(stage, zone).around(time).map(|it| it.start);
            *horizon = match place {
                // One row may stand for quarter-hours up to the end of a day in UTC.
                1 => floor(start_of(Stage::Days)?, UTC_DAY),
                2 | 3 => start_of(Stage::Months)?,
                _ => floor(time, QUARTER),
            };
        }
        Ok(horizons)
    }

    /// Whether enough has expired since the `last` time to be worth going through all signals.
    pub(super) fn is_due(&self, last: &Horizons, now: &Horizons) -> bool {
        let pause = |keep: Duration| (keep / 32).clamp(QUARTER, UTC_DAY);
        let moved = last.0.iter().zip(now.0).map(|(last, now)| now.since(*last));
        moved.zip(self.keep).any(|(moved, keep)| keep.is_some_and(|keep| moved >= pause(keep)))
    }
}

/// A signal's samples must all be in chunks.
pub(super) fn expire(connection: &Connection, key: Key, horizons: &Horizons) -> Result<()> {
    for stage in Stage::ALL.into_iter().filter(|stage| horizons.of(*stage) > Time::MIN) {
        stages::delete(connection, stage, key, &(Time::MIN..horizons.of(stage)))?;
    }
    let horizon = horizons.raw();
    let old = chunks::around(connection, key, &(Time::MIN..horizon))?;
    // The last sample before the horizon stays, for its value may hold beyond it.
    let newest = old.iter().map(|chunk| chunk.last).filter(|last| *last < horizon).max();
    let mut opened = Vec::new();
    for chunk in old {
        match (Some(chunk.last) >= newest).then(|| chunk.load(connection)) {
            Some(Ok(readings)) => opened.push((chunk, readings)),
            Some(Err(_)) if chunk.last >= horizon => {}
            _ => chunk.delete(connection)?,
        }
    }
    let last_before = opened.iter().filter_map(|(chunk, readings)| {
        let place = readings.partition_point(|reading| reading.time <= horizon).checked_sub(1)?;
        Some((readings[place].time, chunk.id, place))
    });
    let held = last_before.max();
    for (chunk, readings) in &opened {
        let due = readings.partition_point(|reading| reading.time < horizon);
        let first =
            held.filter(|(_, id, _)| *id == chunk.id).map_or(due, |(.., place)| place.min(due));
        if first > 0 {
            chunk.trim(connection, &readings[first..])?;
        }
    }
    Ok(())
}

/// The reach under which no kind of data loses more than `share` of the time that it still has.
/// Time without data does not count, or one step after a standstill would take all before it.
pub(super) fn reach_after(
    recorded: &Coverage,
    horizons: &Horizons,
    now: Time,
    share: f64,
) -> Duration {
    let reach = |(horizon, proportion): (Time, u32)| {
        let periods = recorded.0.iter().map(|(start, end)| (horizon.max(*start), now.min(*end)));
        let mut left =
            periods.clone().map(|(start, end)| end.since(start)).sum::<Duration>().mul_f64(share);
        let cut = periods.filter(|(start, end)| start < end).find_map(|(start, end)| {
            let cut = (left <= end.since(start)).then(|| start + left);
            left = left.saturating_sub(end.since(start));
            cut
        });
        now.since(cut.unwrap_or(now)) / proportion
    };
    horizons.0.into_iter().zip(PROPORTIONS).map(reach).max().unwrap_or_default()
}
