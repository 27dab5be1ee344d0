//! What held at one moment.

use super::{Course, Reader, Turn};
use crate::calendar::INSTANT;
use crate::file::horizons::Horizons;
use crate::file::log::shard_of;
use crate::file::signals;
use anyhow::Result;
use leitstand_plugin_api::{Batch, Reading, SignalId, Time};
use rusqlite::Connection;
use std::collections::BTreeSet;

/// Returns the samples, numbered by their places in `names`, and the warnings about them.
pub(crate) fn read(
    connection: &Connection,
    names: &[String],
    time: Time,
) -> Result<(Batch, BTreeSet<String>)> {
    let (mut batch, mut warnings) = (Batch::default(), BTreeSet::new());
    // The last sample before the horizon is still there, but not those that had held before it.
    let horizon = Horizons::read(connection)?.raw();
    if time < horizon {
        warnings.insert(format!("single samples are kept only from {horizon} on"));
        return Ok((batch, warnings));
    }
    let mut keys = signals::keys(connection, names)?;
    keys.sort_by_key(|(_, key)| *key);
    // A shard at a time, because the log of a large plant would not fit into memory.
    for shard in keys.chunk_by(|(_, a), (_, b)| shard_of(*a) == shard_of(*b)) {
        let period = time..time + INSTANT;
        let reader = Reader::within(connection, shard.iter().map(|(_, key)| *key), &period)?;
        for (place, key) in shard {
            if let Some(held) = held(reader.course(*key, &period)?, time)? {
                batch.push(SignalId(*place as u32), held.time, held.value.as_ref(), held.quality);
            }
        }
        warnings.extend(reader.into_warnings());
    }
    Ok((batch, warnings))
}

/// The last sample of a course that ends with `time`, unless a gap has come after it.
fn held(mut course: Course<'_>, time: Time) -> Result<Option<Reading>> {
    let mut held: Option<Reading> = None;
    while let Some(turn) = course.next()? {
        held = match turn {
            Turn::Sample(reading) => Some(reading),
            // The last instant of a period belongs to it.
            Turn::Gap(gap) => {
                held.filter(|held| gap == time && (held.time == time || course.has_end_at(time)))
            }
        };
        held = course.run().last().cloned().or(held);
    }
    Ok(held)
}
