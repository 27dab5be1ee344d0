//! The table `entries`: laboratory values and corrections.

use super::Key;
use anyhow::{Result, bail};
use leitstand_plugin_api::history::{Amendment, Entry};
use leitstand_plugin_api::{Level, Quality, Reading, Reason, Time, Value};
use rusqlite::Connection;
use rusqlite::types::Value as Sql;
use std::collections::BTreeMap;
use std::time::Duration;

pub(crate) fn append(connection: &Connection, key: Key, entry: &Entry) -> Result<()> {
    let (kind, value) = match &entry.amendment {
        Amendment::Value(Value::Bool(on)) => ("bool", Sql::from(*on)),
        Amendment::Value(Value::Int(int)) => ("int", Sql::from(*int)),
        Amendment::Value(Value::Float(float)) if float.is_finite() => ("float", Sql::from(*float)),
        Amendment::Value(Value::Text(text)) => ("text", Sql::from(text.to_string())),
        Amendment::Bad => ("bad", Sql::Null),
        Amendment::Original => ("original", Sql::Null),
        _ => bail!("only a finite number, a state or a text can be entered"),
    };
    let Entry { time, until, user, reason, entered, .. } = entry;
    connection.execute(
        "INSERT INTO entries (signal, time, until, kind, value, user, reason, entered) VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
        (key, time.nanos(), until.map(Time::nanos), kind, value, user, reason, entered.nanos()),
    )?;
    Ok(())
}

/// A stretch in which an entry lies on top of the record.
#[derive(Clone)]
pub(crate) struct Patch {
    /// What is there from its time on.
    pub(crate) reading: Reading,
    pub(crate) until: Time,
    /// Whether the value holds on after `until`, as a sample would.
    pub(crate) is_point: bool,
}

/// What shows of a signal's entries, in the order of time.
pub(crate) fn patches(connection: &Connection, key: Key) -> Result<Vec<Patch>> {
    let mut select = connection.prepare_cached(
        "SELECT time, until, kind, value FROM entries WHERE signal = ? ORDER BY id",
    )?;
    let mut patches = BTreeMap::<Time, Patch>::new();
    for row in select.query_map([key], |row| <(i64, Option<i64>, String, Sql)>::try_from(row))? {
        let (time, given, kind, value) = row?;
        let time = Time::from_nanos(time);
        let until = given.map_or(time + Duration::from_nanos(1), Time::from_nanos);

        let last = patches.range(..until).next_back().map(|(_, patch)| patch.clone());
        if let Some(mut rest) = last.filter(|last| last.until > until) {
            rest.reading.time = until;
            patches.insert(until, rest);
        }
        patches.extract_if(time..until.max(time), |_, _| true).for_each(drop);
        if let Some((_, before)) = patches.range_mut(..time).next_back() {
            before.until = before.until.min(time);
        }

        let manual = Quality::new(Level::Manual, Reason::NONE);
        let (value, quality) = match (kind.as_str(), value) {
            ("original", _) => continue,
            ("bool", Sql::Integer(on)) => (Some((on != 0).into()), manual),
            (_, Sql::Integer(int)) => (Some(int.into()), manual),
            (_, Sql::Real(float)) => (Some(float.into()), manual),
            (_, Sql::Text(text)) => (Some(text.into()), manual),
            _ => (None, Quality::bad(Reason::STRUCK_OUT)),
        };
        patches.insert(
            time,
            Patch { reading: Reading { value, quality, time }, until, is_point: given.is_none() },
        );
    }
    Ok(patches.into_values().collect())
}
