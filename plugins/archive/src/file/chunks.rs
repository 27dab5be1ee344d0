//! The tables `chunks` and `pieces`: compressed stretches of one signal.
//!
//! A chunk's bytes are cut into small rows, because rows of a few kilobytes would leave a quarter
//! of each page empty.

use super::outbox::{self, Origin};
use super::{Key, codec, outline};
use anyhow::{Result, anyhow, ensure};
use leitstand_plugin_api::{Reading, Time, Value};
use rusqlite::{Connection, OptionalExtension, Row};
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};

/// Ends a chunk of long texts or arrays early.
const MOST_BYTES: usize = 1 << 20;
/// A signal's last chunk is rewritten with its next samples while it is below both of these.
const SHORT: (u32, usize) = (768, 16 << 10);
/// Sixteen fill a page.
const PIECE: usize = 243;

/// A chunk in the file.
#[derive(Clone)]
pub(crate) struct Chunk {
    pub(crate) key: Key,
    pub(crate) id: i64,
    pub(crate) first: Time,
    pub(crate) last: Time,
    pub(crate) count: u32,
    bytes: usize,
    outline: Vec<u8>,
}

/// A chunk that is ready to be stored.
pub(crate) struct Packed {
    first: Time,
    last: Time,
    count: u32,
    blob: Vec<u8>,
    outline: Vec<u8>,
}

const COLUMNS: &str = "signal, id, first, last, count, bytes, outline";

impl Chunk {
    fn of(row: &Row<'_>) -> rusqlite::Result<Self> {
        let (key, id, first, last, count, bytes, outline): (_, _, _, _, _, i64, _) =
            row.try_into()?;
        let [first, last] = [first, last].map(Time::from_nanos);
        Ok(Self { key, id, first, last, count, bytes: bytes as usize, outline })
    }

    fn last_piece(&self) -> i64 {
        self.id + self.bytes.div_ceil(PIECE) as i64 - 1
    }

    /// Fails if it is damaged.
    pub(crate) fn load(&self, connection: &Connection) -> Result<Vec<Reading>> {
        let mut select = connection
            .prepare_cached("SELECT bytes FROM pieces WHERE id BETWEEN ? AND ? ORDER BY id")?;
        let (mut rows, mut blob) = (select.query((self.id, self.last_piece()))?, Vec::new());
        while let Some(row) = rows.next()? {
            blob.extend(row.get_ref(0)?.as_blob()?);
        }
        let readings = codec::decode(&blob)?;
        let ends =
            readings.first().zip(readings.last()).map(|(first, last)| (first.time, last.time));
        ensure!(
            (ends, readings.len()) == (Some((self.first, self.last)), self.count as usize),
            "it is not what its row says"
        );
        Ok(readings)
    }

    pub(crate) fn describe_damage(&self, signal: &str, cause: &anyhow::Error) -> String {
        let Self { id, first, last, count, .. } = self;
        format!(
            "{count} samples of {signal} from {first} to {last} are lost: chunk {id} is damaged ({cause})"
        )
    }

    /// Its extremes and gaps, if it has them to within `resolution` nanoseconds.
    pub(crate) fn outline(&self, resolution: i64) -> Result<Option<Vec<Reading>>> {
        outline::decode(&self.outline, self.first, resolution)
    }

    pub(crate) fn delete(&self, connection: &Connection) -> Result<()> {
        let mut delete =
            connection.prepare_cached("DELETE FROM chunks WHERE (signal, last, id) = (?, ?, ?)")?;
        delete.execute((self.key, self.last.nanos(), self.id))?;
        let mut delete =
            connection.prepare_cached("DELETE FROM pieces WHERE id BETWEEN ? AND ?")?;
        delete.execute((self.id, self.last_piece()))?;
        Ok(())
    }

    /// Leaves only `readings` in it. It keeps its id, and so its place in the order of arrival.
    pub(crate) fn trim(&self, connection: &Connection, readings: &[Reading]) -> Result<()> {
        match pack(readings)?.as_slice() {
            [] => self.delete(connection),
            [packed] if packed.blob.len().div_ceil(PIECE) <= self.bytes.div_ceil(PIECE) => {
                self.delete(connection)?;
                packed.insert_as(connection, self.key, self.id)
            }
            _ => Ok(()),
        }
    }
}

impl Packed {
    pub(crate) fn insert(&self, connection: &Connection, key: Key) -> Result<()> {
        let mut next = connection.prepare_cached("SELECT coalesce(max(id), 0) + 1 FROM pieces")?;
        self.insert_as(connection, key, next.query_row([], |row| row.get(0))?)
    }

    /// Puts a copy into the outbox.
    pub(crate) fn forward(&self, connection: &Connection, key: Key) -> Result<()> {
        outbox::put(connection, Origin::Chunk(key), (self.first, self.count as usize), &self.blob)
    }

    fn insert_as(&self, connection: &Connection, key: Key, id: i64) -> Result<()> {
        let mut insert = connection.prepare_cached("INSERT INTO pieces VALUES (?, ?)")?;
        (id..)
            .zip(self.blob.chunks(PIECE))
            .try_for_each(|piece| insert.execute(piece).map(drop))?;
        let (first, last) = (self.first.nanos(), self.last.nanos());
        let mut insert = connection.prepare_cached(&format!(
            "INSERT INTO chunks ({COLUMNS}) VALUES (?, ?, ?, ?, ?, ?, ?)"
        ))?;
        insert.execute((
            key,
            id,
            first,
            last,
            self.count,
            self.blob.len() as i64,
            &self.outline,
        ))?;
        let mut note = connection.prepare_cached(
            "UPDATE signals SET longest_chunk = ?2 WHERE id = ?1 AND longest_chunk < ?2",
        )?;
        note.execute((key, last.saturating_sub(first)))?;
        Ok(())
    }
}

/// Compresses samples that are sorted by time.
pub(crate) fn pack(mut readings: &[Reading]) -> Result<Vec<Packed>> {
    let mut packed = Vec::new();
    while let Some(part @ ([first, .., last] | [first @ last])) =
        readings.split_off(..chunk_length(readings))
    {
        let (blob, outline) = (codec::encode(part)?, outline::encode(part));
        packed.push(Packed {
            first: first.time,
            last: last.time,
            count: part.len() as u32,
            blob,
            outline,
        });
    }
    Ok(packed)
}

fn chunk_length(readings: &[Reading]) -> usize {
    let mut bytes = 0;
    let fitting = readings.iter().take(codec::MOST_SAMPLES).take_while(|reading| {
        let has_room = bytes < MOST_BYTES;
        bytes += match &reading.value {
            Some(Value::Text(text)) => text.len(),
            Some(Value::Array(floats)) => size_of_val(&**floats),
            _ => 0,
        };
        has_room
    });
    fitting.count()
}

/// Stores the samples of signals with consecutive keys. Each one's may be in any order.
pub(crate) fn store(
    connection: &Connection,
    first_key: Key,
    signals: &mut [Vec<Reading>],
) -> Result<()> {
    for (key, readings) in (first_key..).zip(&mut *signals) {
        readings.sort_by_key(|reading| reading.time);
        if let Some(first) = readings.first()
            && let Some(tail) = take_short_tail(connection, key, first.time)?
        {
            readings.splice(..0, tail);
        }
    }
    // Packing takes the longest, so a second thread helps.
    let next = AtomicUsize::new(0);
    let pack_next = || {
        let place = next.fetch_add(1, Ordering::Relaxed);
        Some((first_key + place as Key, pack(signals.get(place)?)))
    };
    let mut packed = std::thread::scope(|scope| {
        let helper = std::thread::Builder::new().name("packer".into());
        let helper =
            helper.spawn_scoped(scope, || std::iter::from_fn(pack_next).collect::<Vec<_>>())?;
        let own: Vec<_> = std::iter::from_fn(pack_next).collect();
        anyhow::Ok(
            helper
                .join()
                .map_err(|_| anyhow!("packing panicked"))?
                .into_iter()
                .chain(own)
                .collect::<Vec<_>>(),
        )
    })?;
    packed.sort_by_key(|(key, _)| *key);
    packed
        .into_iter()
        .try_for_each(|(key, packed)| packed?.iter().try_for_each(|it| it.insert(connection, key)))
}

/// Removes the signal's last chunk and returns its samples, if it is short and ends by `next`.
/// Ids order samples of equal time, so it must not overtake a younger chunk that it overlaps.
fn take_short_tail(connection: &Connection, key: Key, next: Time) -> Result<Option<Vec<Reading>>> {
    let mut select = connection.prepare_cached(&format!(
        "SELECT * FROM (SELECT {COLUMNS} FROM chunks WHERE signal = ?1 ORDER BY last DESC, id DESC LIMIT 1) AS tail
         WHERE last <= ?2 AND count < ?3 AND bytes < ?4
         AND NOT EXISTS (SELECT 1 FROM chunks WHERE signal = ?1 AND last >= tail.first AND id > tail.id)",
    ))?;
    let tail =
        select.query_row((key, next.nanos(), SHORT.0, SHORT.1 as i64), Chunk::of).optional()?;
    // A damaged chunk stays where it is, and must not keep new samples from being stored.
    let Some((tail, Ok(readings))) = tail.map(|tail| (tail.clone(), tail.load(connection))) else {
        return Ok(None);
    };
    tail.delete(connection)?;
    Ok(Some(readings))
}

/// The chunks that have samples in `period`, and those that may have the last one before it, in
/// the order of their arrival.
pub(crate) fn around(
    connection: &Connection,
    key: Key,
    period: &Range<Time>,
) -> Result<Vec<Chunk>> {
    // A sum that overflows is a float in SQLite, which compares just as well.
    let mut select = connection.prepare_cached(&format!(
        "SELECT {COLUMNS} FROM chunks WHERE signal = ?1 AND first < ?3
         AND last >= coalesce((SELECT max(last) FROM chunks WHERE signal = ?1 AND last < ?2), ?2)
         AND last <= ?3 + (SELECT longest_chunk FROM signals WHERE id = ?1)",
    ))?;
    let chunks = select.query_map((key, period.start.nanos(), period.end.nanos()), Chunk::of)?;
    let mut chunks = chunks.collect::<Result<Vec<_>, _>>()?;
    chunks.sort_unstable_by_key(|chunk| chunk.id);
    Ok(chunks)
}
