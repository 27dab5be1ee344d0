//! The tables `outbox` and `forwarding`: what the server has yet to get.
//!
//! Compaction sorts samples by time and so forgets when they came. The outbox keeps a copy in the
//! order of arrival, written in the same transaction as the samples themselves.

use super::log::{self, Extract, Shard};
use super::{Key, codec, epochs};
use anyhow::Result;
use leitstand_plugin_api::{Reading, Time};
use rusqlite::Connection;

/// The row of the table `forwarding`, where its columns are explained.
#[derive(Clone, Copy)]
pub(crate) struct State {
    pub(crate) head: i64,
    pub(crate) floor: i64,
    pub(crate) bytes: u64,
    pub(crate) sent: i64,
    pub(crate) sent_line: i64,
    pub(crate) owed_from: Option<Time>,
}

/// Whose samples a parcel has, which also says how they are coded.
#[derive(Clone, Copy)]
pub(crate) enum Origin {
    Log(Shard),
    Chunk(Key),
}

/// A row of the outbox.
pub(crate) struct Parcel {
    /// The number of its last sample.
    pub(crate) last: i64,
    /// None of its samples is older.
    pub(crate) first: Time,
    origin: Origin,
    blob: Vec<u8>,
}

impl Parcel {
    /// Fails if it is damaged.
    pub(crate) fn unpack(&self) -> Result<Vec<(Key, Vec<Reading>)>> {
        Ok(match self.origin {
            Origin::Log(shard) => log::keys_of(shard).zip(Extract::of_row(&self.blob)?).collect(),
            Origin::Chunk(key) => vec![(key, codec::decode(&self.blob)?)],
        })
    }
}

/// Whether the archive has the tables, which it gets when it is first forwarded.
pub(crate) fn exists(connection: &Connection) -> Result<bool> {
    let mut select =
        connection.prepare_cached("SELECT 1 FROM sqlite_schema WHERE name = 'forwarding'")?;
    Ok(select.exists([])?)
}

/// `None` unless forwarding is on.
pub(crate) fn state(connection: &Connection) -> Result<Option<State>> {
    if !exists(connection)? {
        return Ok(None);
    }
    let mut select = connection.prepare_cached(
        "SELECT head, floor, bytes, sent, sent_line, owed_from FROM forwarding WHERE is_on",
    )?;
    let mut states = select.query_map([], |row| {
        let (head, floor, bytes, sent, sent_line, owed): (_, _, i64, _, _, Option<i64>) =
            row.try_into()?;
        let (bytes, owed_from) = (bytes as u64, owed.map(Time::from_nanos));
        Ok(State { head, floor, bytes, sent, sent_line, owed_from })
    })?;
    Ok(states.next().transpose()?)
}

/// Turns forwarding on or off, and begins an epoch.
pub(crate) fn switch(connection: &Connection, on: bool) -> Result<()> {
    if on {
        if !exists(connection)? {
            connection.execute_batch(include_str!("forwarding.sql"))?;
        }
        connection.execute("UPDATE forwarding SET is_on = 1", [])?;
    } else if state(connection)?.is_some() {
        // One number stands for all that comes while it is off, and no server has that one.
        connection.execute("DELETE FROM outbox", [])?;
        connection.execute(
            "UPDATE forwarding SET is_on = 0, head = head + 1, floor = head + 1, bytes = 0, owed_from = ?",
            [Time::MIN.nanos()],
        )?;
    }
    epochs::begin(connection)
}

/// Forwarding must be on.
pub(crate) fn put(
    connection: &Connection,
    origin: Origin,
    (first, count): (Time, usize),
    blob: &[u8],
) -> Result<()> {
    let (shard, key) = match origin {
        Origin::Log(shard) => (Some(shard), None),
        Origin::Chunk(key) => (None, Some(key)),
    };
    connection
        .prepare_cached("UPDATE forwarding SET head = head + ?, bytes = bytes + ?")?
        .execute((count as i64, blob.len() as i64))?;
    connection
        .prepare_cached("INSERT INTO outbox SELECT head, ?, ?, ?, ?, ? FROM forwarding")?
        .execute((count as i64, first.nanos(), shard, key, blob))?;
    Ok(())
}

/// The first parcel after the sample of this number.
pub(crate) fn next(connection: &Connection, after: i64) -> Result<Option<Parcel>> {
    let mut select = connection.prepare_cached(
        "SELECT id, first, shard, coalesce(signal, 0), samples FROM outbox WHERE id > ? ORDER BY id LIMIT 1",
    )?;
    let mut parcels = select.query_map([after], |row| {
        let (last, first, shard, key, blob): (_, _, Option<Shard>, _, _) = row.try_into()?;
        let origin = shard.map_or(Origin::Chunk(key), Origin::Log);
        Ok(Parcel { last, first: Time::from_nanos(first), origin, blob })
    })?;
    Ok(parcels.next().transpose()?)
}

/// Notes what the server has: the samples up to `sent`, but for some from `owed_from` on, and the
/// journal up to `line`.
pub(crate) fn confirm(
    connection: &Connection,
    (sent, line): (i64, i64),
    owed_from: Option<Time>,
) -> Result<()> {
    let Some(state) = state(connection)?.filter(|state| sent >= state.sent) else { return Ok(()) };
    // What was given up meanwhile is still owed.
    let given_up = state.owed_from.filter(|_| sent < state.floor);
    let owed_from = owed_from.into_iter().chain(given_up).min().map(Time::nanos);
    connection
        .prepare_cached("UPDATE forwarding SET sent = ?, sent_line = ?, owed_from = ?")?
        .execute((sent, line, owed_from))?;
    remove(connection, sent)
}

/// No sample in it is older than this.
pub(crate) fn oldest(connection: &Connection) -> Result<Option<Time>> {
    let mut select = connection.prepare_cached("SELECT min(first) FROM outbox")?;
    Ok(select.query_row([], |row| row.get::<_, Option<i64>>(0))?.map(Time::from_nanos))
}

/// Gives up the oldest parcels until `most` bytes are left. Their samples are then owed. Returns
/// how many of them may lie before `horizon`, where the chunks no longer have them.
pub(crate) fn trim(connection: &Connection, most: u64, horizon: Time) -> Result<i64> {
    let (last, first, expired): (Option<i64>, Option<i64>, Option<i64>) = connection.query_row(
        "SELECT max(id), min(first), sum(count * (first < ?2)) FROM
         (SELECT id, first, count, sum(length(samples)) OVER (ORDER BY id DESC) AS bytes FROM outbox)
         WHERE bytes > ?1",
        [most as i64, horizon.nanos()],
        |row| row.try_into(),
    )?;
    if let Some(last) = last {
        let owe = "UPDATE forwarding SET owed_from = min(coalesce(owed_from, ?1), ?1)";
        connection.execute(owe, [first])?;
        remove(connection, last)?;
    }
    Ok(expired.unwrap_or(0))
}

fn remove(connection: &Connection, last: i64) -> Result<()> {
    let mut update = connection.prepare_cached(
        "UPDATE forwarding SET floor = max(floor, ?1),
         bytes = bytes - (SELECT coalesce(sum(length(samples)), 0) FROM outbox WHERE id <= ?1)",
    )?;
    update.execute([last])?;
    connection.prepare_cached("DELETE FROM outbox WHERE id <= ?")?.execute([last])?;
    Ok(())
}
