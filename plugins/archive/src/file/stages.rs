//! The table `stages`: summaries of quarter-hours, days and months.

use super::Key;
use crate::calendar::{QUARTER, UTC_DAY, floor};
use anyhow::Result;
use leitstand_plugin_api::Time;
use leitstand_plugin_api::history::Summary;
use rusqlite::{Connection, Row};
use std::ops::Range;
use std::time::Duration;

#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub(crate) enum Stage {
    Quarters,
    Days,
    Months,
}

impl Stage {
    pub(crate) const ALL: [Self; 3] = [Self::Quarters, Self::Days, Self::Months];
}

const SECOND: i64 = 1_000_000_000;

/// Rounded up, so that it bounds the starts of rows as the time itself would.
fn seconds(time: Time) -> i64 {
    time.nanos().div_euclid(SECOND) + i64::from(time.nanos().rem_euclid(SECOND) > 0)
}

/// A summary, and how many quarter-hours after it are the same.
type Stored = (Summary, u32);

fn stored(row: &Row<'_>) -> rusqlite::Result<Stored> {
    let start = Time::from_nanos(row.get::<_, i64>(0)?.saturating_mul(SECOND));
    let at = |column| row.get::<_, u32>(column).map(|at| start + Duration::from_secs(at.into()));
    let mut it = Summary::of(start, 0, row.get(2)?);
    (it.min, it.max, it.min_time, it.max_time) = (row.get(3)?, row.get(4)?, at(5)?, at(6)?);
    (it.count, it.seconds, it.is_manual) = (row.get::<_, i64>(7)? as u64, row.get(8)?, row.get(9)?);
    Ok((it, row.get(1)?))
}

fn rows(
    connection: &Connection,
    stage: Stage,
    key: Key,
    period: &Range<Time>,
) -> Result<Vec<Stored>> {
    let mut select = connection.prepare_cached(
        "SELECT start, repeats, mean, min, max, min_at, max_at, count, seconds, manual FROM stages
         WHERE stage = ? AND signal = ? AND start >= ? AND start < ? ORDER BY start",
    )?;
    let rows =
        select.query_map((stage as u8, key, seconds(period.start), seconds(period.end)), stored)?;
    Ok(rows.collect::<Result<_, _>>()?)
}

fn shifted(summary: &Summary, by: Duration) -> Summary {
    let mut it = summary.clone();
    (it.time, it.min_time, it.max_time) = (it.time + by, it.min_time + by, it.max_time + by);
    it
}

fn expand(rows: &[Stored]) -> impl Iterator<Item = Summary> {
    rows.iter().flat_map(|(first, repeats)| {
        (0..=*repeats.min(&95)).map(|later| shifted(first, QUARTER * later))
    })
}

/// The summaries that start in `period`, in order.
pub(crate) fn read(
    connection: &Connection,
    stage: Stage,
    key: Key,
    period: &Range<Time>,
) -> Result<Vec<Summary>> {
    let from = if stage == Stage::Quarters { floor(period.start, UTC_DAY) } else { period.start };
    let rows = rows(connection, stage, key, &(from..period.end))?;
    Ok(expand(&rows).filter(|summary| period.contains(&summary.time)).collect())
}

/// Has `change` rewrite the quarter-hours of `days`, which are whole days in UTC, and stores what
/// differs. It returns them all.
pub(crate) fn change_quarters(
    connection: &Connection,
    key: Key,
    days: &Range<Time>,
    change: impl FnOnce(&mut Vec<Summary>),
) -> Result<Vec<Summary>> {
    let old = rows(connection, Stage::Quarters, key, days)?;
    let mut quarters: Vec<_> = expand(&old).collect();
    change(&mut quarters);
    // A value that rests, such as a set point, takes one row a day.
    let mut new: Vec<Stored> = Vec::new();
    for quarter in &quarters {
        match new.last_mut() {
            Some((first, repeats))
                if quarter.count == 0
                    && floor(quarter.time, UTC_DAY) != quarter.time
                    && shifted(first, QUARTER * (*repeats + 1)) == *quarter =>
            {
                *repeats += 1;
            }
            _ => new.push((quarter.clone(), 0)),
        }
    }
    let place =
        |rows: &[Stored], row: &Stored| rows.binary_search_by_key(&row.0.time, |it| it.0.time).ok();
    for (gone, _) in old.iter().filter(|row| place(&new, row).is_none()) {
        delete(connection, Stage::Quarters, key, &(gone.time..gone.time + QUARTER))?;
    }
    for row in new.iter().filter(|row| place(&old, row).is_none_or(|place| old[place] != **row)) {
        write(connection, (Stage::Quarters, key), &row.0, row.1, None)?;
    }
    Ok(quarters)
}

/// Days and months go by their dates, because a change of the time zone moves their starts by
/// up to this much.
const SLACK: Duration = Duration::from_hours(27);

/// The days or months near `period` whose dates begin with `date`, in order.
pub(crate) fn dated(
    connection: &Connection,
    (stage, key): (Stage, Key),
    period: &Range<Time>,
    date: &str,
) -> Result<Vec<Summary>> {
    let mut select = connection.prepare_cached(
        "SELECT start, repeats, mean, min, max, min_at, max_at, count, seconds, manual FROM stages
         WHERE stage = ? AND signal = ? AND start BETWEEN ? AND ? AND instr(date, ?) = 1 ORDER BY start",
    )?;
    let (from, to) = (seconds(period.start - SLACK), seconds(period.end + SLACK));
    Ok(select
        .query_map((stage as u8, key, from, to, date), |row| Ok(stored(row)?.0))?
        .collect::<Result<_, _>>()?)
}

/// Puts `new`, or nothing, in the place of the day or month `date`, which begins at `start`.
pub(crate) fn replace_dated(
    connection: &Connection,
    (stage, key): (Stage, Key),
    start: Time,
    date: &str,
    new: Option<&Summary>,
) -> Result<()> {
    let mut delete = connection.prepare_cached(
        "DELETE FROM stages WHERE stage = ? AND signal = ? AND start BETWEEN ? AND ? AND date = ?",
    )?;
    delete.execute((stage as u8, key, seconds(start - SLACK), seconds(start + SLACK), date))?;
    new.map_or(Ok(()), |new| write(connection, (stage, key), new, 0, Some(date)))
}

fn write(
    connection: &Connection,
    (stage, key): (Stage, Key),
    it: &Summary,
    repeats: u32,
    date: Option<&str>,
) -> Result<()> {
    let mut insert = connection
        .prepare_cached("REPLACE INTO stages VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)")?;
    let [min_at, max_at] =
        [it.min_time, it.max_time].map(|time| time.since(it.time).as_secs() as i64);
    let (start, count) = (seconds(it.time), it.count as i64);
    insert.execute((
        stage as u8,
        key,
        start,
        repeats,
        it.mean,
        it.min,
        it.max,
        min_at,
        max_at,
        count,
        it.seconds,
        it.is_manual,
        date,
    ))?;
    Ok(())
}

/// Deletes the rows that start in `period`.
pub(crate) fn delete(
    connection: &Connection,
    stage: Stage,
    key: Key,
    period: &Range<Time>,
) -> Result<()> {
    let mut delete = connection.prepare_cached(
        "DELETE FROM stages WHERE stage = ? AND signal = ? AND start >= ? AND start < ?",
    )?;
    delete.execute((stage as u8, key, seconds(period.start), seconds(period.end)))?;
    Ok(())
}
