//! The table `journal`.

use super::epochs::Marks;
use super::outbox;
use anyhow::Result;
use leitstand_plugin_api::history::Sink;
use leitstand_plugin_api::{Event, Priority, Time};
use rusqlite::{Connection, Row};
use std::collections::HashMap;
use std::ops::Range;

pub(crate) fn append(connection: &Connection, events: &[Event]) -> Result<()> {
    let mut insert = connection.prepare_cached(
        "INSERT INTO journal (time, source, condition, event, value, user, text, threshold, priority)
         VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)",
    )?;
    for Event { time, source, condition, kind, value, user, text, limit, priority, .. } in events {
        insert.execute((
            time.nanos(),
            source,
            condition,
            kind,
            value,
            user,
            text,
            limit,
            priority.map(|priority| priority as u8),
        ))?;
    }
    Ok(())
}

pub(crate) fn read(
    connection: &Connection,
    period: Range<Time>,
    latest: Option<u32>,
    sink: Sink<'_, Event>,
) -> Result<()> {
    let mut select = connection.prepare_cached(match latest {
        None => "SELECT * FROM journal WHERE time >= ? AND time < ? ORDER BY time, id LIMIT ?",
        Some(_) => {
            "SELECT * FROM (SELECT * FROM journal WHERE time >= ? AND time < ? ORDER BY time DESC, id DESC LIMIT ?)
             ORDER BY time, id"
        }
    })?;
    for event in select.query_map(
        (period.start.nanos(), period.end.nanos(), latest.map_or(-1, i64::from)),
        event,
    )? {
        if sink(&event?).is_break() {
            break;
        }
    }
    Ok(())
}

/// Deletes the lines before `horizon`. Those of an alarm that then stood or was out of service
/// stay, because its later state follows from them.
pub(crate) fn expire(connection: &Connection, horizon: Time) -> Result<()> {
    let mut select = connection.prepare_cached(
        "SELECT id, source, condition, event FROM journal
         WHERE time < ? AND (priority NOT NULL OR (condition, event) = ('run', 'started'))
         ORDER BY time, id",
    )?;
    let (mut standing, mut disabled) = (HashMap::<_, Vec<i64>>::new(), HashMap::new());
    for row in select.query_map([horizon.nanos()], |row| row.try_into())? {
        let (id, source, condition, kind): (i64, String, String, String) = row?;
        let key = (source, condition);
        match kind.as_str() {
            // A new run names its alarms again.
            "started" => (standing, disabled) = Default::default(),
            Event::RAISED | "recalled" => _ = standing.insert(key, vec![id]),
            Event::CLEARED => _ = standing.remove(&key),
            "disabled" => _ = disabled.insert(key, id),
            _ => {
                if kind == "enabled" {
                    disabled.remove(&key);
                }
                standing.entry(key).and_modify(|lines| lines.push(id));
            }
        }
    }
    let mut kept: Vec<_> = standing.into_values().flatten().chain(disabled.into_values()).collect();
    if outbox::exists(connection)? {
        // A server knows lines by their ids, and SQLite would use that of the last one again.
        kept.push(Marks::heads(connection)?.journal);
    }
    connection.execute(
        "DELETE FROM journal WHERE time < ? AND id NOT IN (SELECT value FROM json_each(?))",
        (horizon.nanos(), format!("{kept:?}")),
    )?;
    Ok(())
}

fn event(row: &Row<'_>) -> rusqlite::Result<Event> {
    let text = |column: &str| row.get::<_, String>(column);
    let time = Time::from_nanos(row.get("time")?);
    let mut event = Event::new(time, &text("source")?, &text("condition")?, &text("event")?);
    event.priority = row.get::<_, Option<u8>>("priority")?.and_then(Priority::from_number);
    Ok(event
        .value(text("value")?)
        .limit(text("threshold")?)
        .user(text("user")?)
        .text(text("text")?))
}
