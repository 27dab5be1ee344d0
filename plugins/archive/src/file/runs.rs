//! The tables `runs` and `stale`: when there is data, and what of it the stages still lack.

use super::Key;
use anyhow::Result;
use leitstand_plugin_api::Time;
use rusqlite::{Connection, Row};

/// Both ends belong to it.
pub(crate) type Period = (Time, Time);

fn period(row: &Row<'_>) -> rusqlite::Result<Period> {
    Ok((Time::from_nanos(row.get(0)?), Time::from_nanos(row.get(1)?)))
}

/// Begins a run of the plant, and returns its id.
pub(crate) fn begin(connection: &Connection, now: Time) -> Result<i64> {
    let insert = "INSERT INTO runs (started, ended, staged) VALUES (?1, ?1, ?1) RETURNING id";
    Ok(connection.query_row(insert, [now.nanos()], |row| row.get(0))?)
}

/// Notes that one signal has data in a period, whether or not the plant ran. Returns the row's id.
pub(crate) fn cover(connection: &Connection, key: Key, (first, last): Period) -> Result<i64> {
    let mut insert = connection.prepare_cached(
        "INSERT INTO runs (started, ended, signal) VALUES (?, ?, ?) RETURNING id",
    )?;
    Ok(insert.query_row((first.nanos(), last.nanos(), key), |row| row.get(0))?)
}

pub(crate) fn extend(connection: &Connection, id: i64, (first, last): Period) -> Result<()> {
    let mut update = connection.prepare_cached(
        "UPDATE runs SET started = min(started, ?), ended = max(ended, ?) WHERE id = ?",
    )?;
    update.execute((first.nanos(), last.nanos(), id))?;
    Ok(())
}

/// Those of one signal alone, or with `None` those of the plant.
pub(crate) fn periods(connection: &Connection, key: Option<Key>) -> Result<Vec<Period>> {
    let mut select =
        connection.prepare_cached("SELECT started, ended FROM runs WHERE signal IS ?")?;
    Ok(select.query_map([key], period)?.collect::<Result<_, _>>()?)
}

/// All in which anything has been stored.
pub(crate) fn all_periods(connection: &Connection) -> Result<Vec<Period>> {
    let mut select = connection.prepare_cached(
        "SELECT started, ended FROM runs UNION SELECT time, coalesce(until, time) FROM entries",
    )?;
    Ok(select.query_map([], period)?.collect::<Result<_, _>>()?)
}

/// Whether a question `from` some time on reaches behind a `horizon` that has had data before it.
pub(crate) fn misses_data(connection: &Connection, from: Time, horizon: Time) -> Result<bool> {
    Ok(from < horizon && all_periods(connection)?.iter().any(|(first, _)| *first < horizon))
}

/// A run that the stages do not have whole.
pub(crate) struct Unstaged {
    pub(crate) id: i64,
    pub(crate) started: Time,
    /// From where they lack it, to its end.
    pub(crate) rest: Period,
}

pub(crate) fn unstaged(connection: &Connection) -> Result<Vec<Unstaged>> {
    let mut select = connection.prepare_cached(
        "SELECT staged, ended, id, started FROM runs WHERE signal IS NULL AND staged NOT NULL",
    )?;
    let unstaged = |row: &Row<'_>| {
        Ok(Unstaged { rest: period(row)?, id: row.get(2)?, started: Time::from_nanos(row.get(3)?) })
    };
    Ok(select.query_map([], unstaged)?.collect::<Result<_, _>>()?)
}

pub(crate) fn set_staged(connection: &Connection, id: i64, staged: Option<Time>) -> Result<()> {
    let mut update = connection.prepare_cached("UPDATE runs SET staged = ? WHERE id = ?")?;
    update.execute((staged.map(Time::nanos), id))?;
    Ok(())
}

pub(crate) fn mark_stale(connection: &Connection, key: Key, (first, last): Period) -> Result<()> {
    let mut upsert = connection.prepare_cached(
        "INSERT INTO stale VALUES (?1, ?2, ?3) ON CONFLICT DO UPDATE SET first = min(first, ?2), last = max(last, ?3)",
    )?;
    upsert.execute((key, first.nanos(), last.nanos()))?;
    Ok(())
}

/// Removes the marks of the first shard that has any, and returns them.
pub(crate) fn take_stale(connection: &Connection) -> Result<Vec<(Key, Period)>> {
    let mut delete = connection.prepare_cached(
        "DELETE FROM stale WHERE signal <= (SELECT min(signal) | 255 FROM stale) RETURNING first, last, signal",
    )?;
    Ok(delete.query_map([], |row| Ok((row.get(2)?, period(row)?)))?.collect::<Result<_, _>>()?)
}

/// Before this time, the stages have all that the raw samples have.
pub(crate) fn staged_until(connection: &Connection) -> Result<Time> {
    let mut select = connection.prepare_cached(
        "SELECT min(time) FROM (SELECT staged AS time FROM runs WHERE signal IS NULL UNION ALL SELECT first FROM stale)",
    )?;
    Ok(select.query_row([], |row| row.get::<_, Option<_>>(0))?.map_or(Time::MAX, Time::from_nanos))
}
