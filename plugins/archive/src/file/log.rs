//! The table `log`: recent samples in the order of their arrival.
//!
//! It is kept apart for each shard of signals, so that reading one signal, or compacting, is a
//! short job however large the plant is.

use super::Key;
use super::coding::{self, Cursor, put_number, put_section};
use super::outbox::{self, Origin};
use anyhow::{Result, bail};
use leitstand_plugin_api::{Reading, Sample, Time, Value};
use rusqlite::Connection;
use std::collections::BTreeMap;
use std::iter::once_with;
use std::ops::RangeInclusive;

/// A shard is the signals whose keys differ only in the last byte.
pub(crate) type Shard = u32;
pub(crate) const SHARD_SIZE: usize = 256;

/// A row ends with the sample that takes it over this.
const ROW_BYTES: usize = 256 << 10;

/// The bits of a sample's second byte.
const NEW_TIME: u8 = 1;
const NEW_FLAGS: u8 = 2;
const SHORT_FLOAT: u8 = 4;

pub(crate) fn shard_of(key: Key) -> Shard {
    key >> 8
}

/// The keys of each shard, the first shard last.
pub(crate) type Shards = Vec<Vec<Key>>;

pub(crate) fn by_shard(keys: impl Iterator<Item = Key>) -> Shards {
    let mut keys: Vec<_> = keys.collect();
    keys.sort();
    keys.chunk_by(|a, b| shard_of(*a) == shard_of(*b)).rev().map(Vec::from).collect()
}

pub(crate) fn keys_of(shard: Shard) -> RangeInclusive<Key> {
    shard << 8..=shard << 8 | 0xFF
}

fn ids_of(shard: Shard) -> (i64, i64) {
    (i64::from(shard) << 40, ((i64::from(shard) + 1) << 40) - 1)
}

/// How much a shard has in the log.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) struct Fill {
    pub(crate) samples: usize,
    pub(crate) bytes: usize,
}

/// A row that is being put together.
#[derive(Default)]
pub(crate) struct Draft {
    blob: Vec<u8>,
    count: usize,
    time: i64,
    flags: u16,
}

impl Draft {
    /// Says whether the row is full.
    #[inline]
    pub(crate) fn push(&mut self, key: Key, sample: Sample<'_>) -> bool {
        let (time, flags) = (sample.time().nanos(), coding::flags(sample.ty(), sample.quality()));
        let value = sample.value();
        let is_short =
            matches!(value, Some(Value::Float(float)) if f64::from(float as f32) == float);
        let bit = |bit, is_set| if is_set { bit } else { 0 };
        let head = bit(NEW_TIME, time != self.time)
            | bit(NEW_FLAGS, flags != self.flags)
            | bit(SHORT_FLOAT, is_short);
        let out = &mut self.blob;
        out.extend([key as u8, head]);
        if time != self.time {
            put_number(out, time.wrapping_sub(self.time));
        }
        if flags != self.flags {
            out.extend(flags.to_le_bytes());
        }
        match value {
            None => {}
            Some(Value::Float(float)) if is_short => out.extend((float as f32).to_le_bytes()),
            Some(Value::Float(float)) => out.extend(float.to_le_bytes()),
            Some(Value::Bool(on)) => put_number(out, on.into()),
            Some(Value::Int(int)) => put_number(out, int),
            Some(Value::Text(text)) => put_section(out, text.as_bytes()),
            Some(Value::Array(floats)) => {
                put_section(
                    out,
                    &floats.iter().flat_map(|float| float.to_le_bytes()).collect::<Vec<_>>(),
                );
            }
        }
        (self.time, self.flags, self.count) = (time, flags, self.count + 1);
        self.blob.len() >= ROW_BYTES
    }

    /// Appends the row unless it is empty, adds it to `fill`, and begins the next. The outbox
    /// gets a copy if there is a time `forward_from`, which no sample may be older than.
    pub(crate) fn append(
        &mut self,
        connection: &Connection,
        shard: Shard,
        fill: &mut Fill,
        forward_from: Option<Time>,
    ) -> Result<()> {
        let Self { mut blob, count, .. } = std::mem::take(self);
        if count > 0 {
            coding::seal(&mut blob);
            let (first, last) = ids_of(shard);
            let mut insert = connection.prepare_cached(
                "INSERT INTO log VALUES (coalesce((SELECT max(id) FROM log WHERE id BETWEEN ?1 AND ?2) + 1, ?1), ?3, ?4)",
            )?;
            insert.execute((first, last, count as i64, &blob))?;
            if let Some(first) = forward_from {
                outbox::put(connection, Origin::Log(shard), (first, count), &blob)?;
            }
            *fill = Fill { samples: fill.samples + count, bytes: fill.bytes + blob.len() };
        }
        Ok(())
    }
}

/// Of each shard that has something in the log.
pub(crate) fn fills(connection: &Connection) -> Result<BTreeMap<Shard, Fill>> {
    let mut select = connection
        .prepare("SELECT id >> 40, sum(count), sum(length(samples)) FROM log GROUP BY 1")?;
    let fills = select.query_map([], |row| {
        let (shard, samples, bytes): (_, i64, i64) = row.try_into()?;
        Ok((shard, Fill { samples: samples as usize, bytes: bytes as usize }))
    })?;
    Ok(fills.collect::<Result<_, _>>()?)
}

/// The oldest rows of a shard, read.
#[derive(Default)]
pub(crate) struct Extract {
    /// Indexed by the last byte of the key, and in the order of arrival.
    pub(crate) readings: Vec<Vec<Reading>>,
    /// What is wrong with the rows that were left out.
    pub(crate) damage: Vec<String>,
    pub(crate) fill: Fill,
    /// Of the samples before this time, only the last is needed.
    pub(crate) since: Option<Time>,
    /// Samples from this time on are not needed.
    pub(crate) until: Option<Time>,
    last_row: i64,
}

impl Extract {
    /// Reads rows until it has `enough`, keeping the samples of the `wanted` signals.
    pub(crate) fn read(
        &mut self,
        connection: &Connection,
        shard: Shard,
        wanted: &[bool; SHARD_SIZE],
        enough: impl Fn(Fill) -> bool,
    ) -> Result<()> {
        self.readings.resize_with(SHARD_SIZE, Vec::new);
        self.readings.iter_mut().for_each(Vec::clear);
        (self.damage, self.fill, self.last_row) = (Vec::new(), Fill::default(), -1);
        let mut select =
            connection.prepare_cached("SELECT * FROM log WHERE id BETWEEN ? AND ? ORDER BY id")?;
        let mut rows = select.query(ids_of(shard))?;
        while !enough(self.fill)
            && let Some(row) = rows.next()?
        {
            let (id, count, blob) =
                (row.get(0)?, row.get::<_, i64>(1)?, row.get_ref(2)?.as_blob()?);
            if let Err(error) = self.decode(blob, wanted) {
                self.damage.push(format!(
                    "{count} recent samples are lost: row {id} of the log is damaged ({error})"
                ));
            }
            self.fill = Fill {
                samples: self.fill.samples + count as usize,
                bytes: self.fill.bytes + blob.len(),
            };
            self.last_row = id;
        }
        Ok(())
    }

    /// The samples of one row, indexed by the last byte of the key.
    pub(super) fn of_row(blob: &[u8]) -> Result<Vec<Vec<Reading>>> {
        let mut extract = Self { readings: vec![Vec::new(); SHARD_SIZE], ..Self::default() };
        extract.decode(blob, &[true; SHARD_SIZE])?;
        Ok(extract.readings)
    }

    fn decode(&mut self, blob: &[u8], wanted: &[bool; SHARD_SIZE]) -> Result<()> {
        let (mut cursor, mut time, mut flags) = (Cursor::unseal(blob)?, 0_i64, 0);
        while let Some([slot, head]) = cursor.0.split_off(..2) {
            if head & NEW_TIME != 0 {
                time = time.wrapping_add(cursor.number()?);
            }
            if head & NEW_FLAGS != 0 {
                flags = u16::from_le_bytes(cursor.fixed()?);
            }
            let (kind, quality) = coding::kind_and_quality(flags);
            let (readings, time) = (&mut self.readings[usize::from(*slot)], Time::from_nanos(time));
            let is_wanted = wanted[usize::from(*slot)] && self.until.is_none_or(|it| time < it);
            if is_wanted && Some(time) < self.since {
                readings.pop_if(|older| older.time <= time);
            }
            let value = match kind {
                coding::FLOAT if head & SHORT_FLOAT != 0 => {
                    Some(Value::Float(f32::from_le_bytes(cursor.fixed()?).into()))
                }
                coding::FLOAT => Some(Value::Float(f64::from_le_bytes(cursor.fixed()?))),
                coding::NONE => None,
                coding::BOOL => Some(Value::Bool(cursor.number()? != 0)),
                coding::INT => Some(Value::Int(cursor.number()?)),
                coding::TEXT | coding::ARRAY if !is_wanted => cursor.section().map(|_| None)?,
                coding::TEXT => Some(str::from_utf8(cursor.section()?)?.into()),
                coding::ARRAY => {
                    let (floats, _) = cursor.section()?.as_chunks();
                    Some(Value::Array(floats.iter().copied().map(f64::from_le_bytes).collect()))
                }
                _ => bail!("it has a value of unknown kind {kind}"),
            };
            match value {
                _ if !is_wanted => {}
                // Put together anew, a float goes straight to its place, at a third of the cost.
                Some(Value::Float(float)) => readings.extend(once_with(|| Reading {
                    value: Some(Value::Float(float)),
                    quality,
                    time,
                })),
                value => readings.push(Reading { value, quality, time }),
            }
        }
        Ok(())
    }

    /// Removes the rows that were read.
    pub(crate) fn delete(&self, connection: &Connection, shard: Shard) -> Result<()> {
        let mut delete = connection.prepare_cached("DELETE FROM log WHERE id BETWEEN ? AND ?")?;
        delete.execute((ids_of(shard).0, self.last_row))?;
        Ok(())
    }
}
