//! Lets a signal take over the history of its earlier name.

use super::compaction::compact;
use crate::file::log::{Extract, shard_of};
use crate::file::{runs, signals};
use anyhow::Result;
use leitstand_plugin_api::Time;
use rusqlite::Connection;

/// Does nothing if the archive has no signal `old`.
pub(super) fn rename(connection: &Connection, old: &str, new: &str, now: Time) -> Result<()> {
    let Some(from) = signals::key(connection, old)? else { return Ok(()) };
    let Some(to) = signals::key(connection, new)? else {
        connection.execute("UPDATE signals SET name = ? WHERE id = ?", (new, from))?;
        return Ok(());
    };
    // The plant has run under both names, so the two histories are joined.
    for key in [from, to] {
        compact(connection, (shard_of(key), now), &mut Extract::default(), |_| false)?;
    }
    let ends = "SELECT min(first), max(last) FROM chunks WHERE signal = ?";
    let ends =
        |key| connection.query_row(ends, [key], |row| <(Option<i64>, Option<i64>)>::try_from(row));
    if let ((Some(a), Some(b)), (Some(c), Some(d))) = (ends(from)?, ends(to)?) {
        let seam = [a.max(c), b.min(d)].map(Time::from_nanos);
        runs::mark_stale(connection, to, (seam[0].min(seam[1]), seam[0].max(seam[1])))?;
    }
    for statement in [
        "UPDATE signals SET longest_chunk = (SELECT max(longest_chunk) FROM signals WHERE id IN (?1, ?2)) WHERE id = ?2",
        "UPDATE chunks SET signal = ?2 WHERE signal = ?1",
        "UPDATE runs SET signal = ?2 WHERE signal = ?1",
        "UPDATE entries SET signal = ?2 WHERE signal = ?1",
        "INSERT INTO stages SELECT stage, ?2, start, repeats, mean, min, max, min_at, max_at, count, seconds, manual, date
         FROM stages WHERE stage IN (0, 1, 2) AND signal = ?1
         ON CONFLICT DO UPDATE SET
             mean = coalesce(mean + (excluded.mean - mean) * excluded.seconds / (seconds + excluded.seconds), mean),
             min = min(min, excluded.min), min_at = iif(min < excluded.min, min_at, excluded.min_at),
             max = max(max, excluded.max), max_at = iif(max > excluded.max, max_at, excluded.max_at),
             count = count + excluded.count, seconds = seconds + excluded.seconds, manual = manual OR excluded.manual",
        "INSERT INTO stale SELECT ?2, first, last FROM stale WHERE signal = ?1
         ON CONFLICT DO UPDATE SET first = min(first, excluded.first), last = max(last, excluded.last)",
    ] {
        connection.execute(statement, (from, to))?;
    }
    for statement in [
        "DELETE FROM stages WHERE stage IN (0, 1, 2) AND signal = ?",
        "DELETE FROM stale WHERE signal = ?",
    ] {
        connection.execute(statement, [from])?;
    }
    signals::remove(connection, from, to)
}
