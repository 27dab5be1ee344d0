//! Adds samples from outside, leaving out those that the archive has already.

use crate::chunk;
use crate::database::{self, Key};
use crate::merge::Merge;
use anyhow::Result;
use leitstand_plugin_api::{Catalog, Reading, Samples, Time, Value};
use rusqlite::Connection;
use std::time::Duration;

pub(crate) fn import(
    connection: &mut Connection,
    signals: &Catalog,
    samples: Samples<'_>,
) -> Result<u64> {
    let mut by_signal = vec![Vec::new(); signals.len()];
    for sample in samples {
        by_signal[sample.signal().index()].push(Reading::from(sample));
    }
    let transaction = database::write(connection)?;
    let mut added = 0;
    for (key, mut readings) in database::register(&transaction, signals)?.into_iter().zip(by_signal)
    {
        readings.sort_by_key(|reading| reading.time);
        let Some((first, last)) =
            readings.first().zip(readings.last()).map(|(a, b)| (a.time, b.time))
        else {
            continue;
        };
        let new =
            without_stored(&transaction, key, readings, first..last + Duration::from_nanos(1))?;
        if !new.is_empty() {
            added += new.len() as u64;
            chunk::store(&transaction, key, new)?;
            let cover = "INSERT INTO runs (started, ended, signal) VALUES (?, ?, ?)";
            transaction.execute(cover, (first.nanos(), last.nanos(), key))?;
        }
    }
    transaction.commit()?;
    Ok(added)
}

/// Each stored sample cancels one equal to it, so a sample that a file has twice stays twice.
fn without_stored(
    connection: &Connection,
    key: Key,
    readings: Vec<Reading>,
    period: std::ops::Range<Time>,
) -> Result<Vec<Reading>> {
    let mut merge = Merge::new(connection, &[Some(key)], period)?;
    let mut next = merge.next()?;
    let mut stored = std::collections::VecDeque::new();
    let mut new = Vec::new();
    for reading in readings {
        while let Some((_, old)) = next.take_if(|(_, old)| old.time <= reading.time) {
            stored.push_back(old);
            next = merge.next()?;
        }
        while stored.pop_front_if(|old| old.time < reading.time).is_some() {}
        match stored.iter().position(|old| is_same(old, &reading)) {
            Some(index) => _ = stored.remove(index),
            None => new.push(reading),
        }
    }
    Ok(new)
}

/// As far as `history` tells samples apart: any NaN equals any other, and reasons do not count.
fn is_same(a: &Reading, b: &Reading) -> bool {
    let same = |a: &f64, b: &f64| a == b || (a.is_nan() && b.is_nan());
    a.quality.level() == b.quality.level()
        && match (&a.value, &b.value) {
            (Some(Value::Float(a)), Some(Value::Float(b))) => same(a, b),
            (Some(Value::Array(a)), Some(Value::Array(b))) => {
                a.len() == b.len() && a.iter().zip(b.iter()).all(|(a, b)| same(a, b))
            }
            (a, b) => a == b,
        }
}
