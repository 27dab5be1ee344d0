//! The table `chunks`: stretches of one signal, compressed column by column with pco.
//!
//! A chunk is five sections: times, flags, integers (bools, ints, and the lengths of texts and
//! arrays), floats (single ones and those of arrays), and the bytes of texts. The first four
//! are standalone pco files, or empty where there are no numbers.

use crate::coding::{self, Cursor};
use crate::database::Key;
use anyhow::{Context, Result, bail, ensure};
use leitstand_plugin_api::{Reading, Time, Value};
use pco::data_types::Number;
use rusqlite::{Connection, OptionalExtension};

const MOST_SAMPLES: usize = 4096;
/// Ends a chunk of long texts or arrays early.
const MOST_BYTES: usize = 1 << 20;
/// A signal's last chunk is rewritten with its next samples until it has this many.
const TOO_FEW: usize = 1024;

/// Stores samples of one signal, which may be in any order.
pub(crate) fn store(connection: &Connection, key: Key, mut readings: Vec<Reading>) -> Result<()> {
    readings.sort_by_key(|reading| reading.time);
    if let Some(first) = readings.first()
        && let Some(tail) = take_short_tail(connection, key, first.time)?
    {
        readings.splice(..0, tail);
    }
    let mut insert = connection.prepare_cached(
        "INSERT INTO chunks (signal, first, last, count, samples) VALUES (?, ?, ?, ?, ?)",
    )?;
    let mut rest = readings.as_slice();
    while let Some(part @ ([first, .., last] | [first @ last])) =
        rest.split_off(..chunk_length(rest))
    {
        insert.execute((
            key,
            first.time.nanos(),
            last.time.nanos(),
            part.len() as i64,
            encode(part)?,
        ))?;
    }
    Ok(())
}

fn chunk_length(readings: &[Reading]) -> usize {
    let mut bytes = 0;
    let fitting = readings.iter().take(MOST_SAMPLES).take_while(|reading| {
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

/// Removes the signal's last chunk and returns its samples, if it is short and ends by `next`.
/// Ids order samples of equal time, so it must not overtake a younger chunk that it overlaps.
fn take_short_tail(connection: &Connection, key: Key, next: Time) -> Result<Option<Vec<Reading>>> {
    let mut select = connection.prepare_cached(
        "SELECT id FROM (SELECT id, first, last, count, length(samples) AS bytes FROM chunks WHERE signal = ?1
                         ORDER BY last DESC, id DESC LIMIT 1) AS tail
         WHERE last <= ?2 AND count < ?3 AND bytes < 16384
         AND NOT EXISTS (SELECT 1 FROM chunks WHERE signal = ?1 AND last >= tail.first AND id > tail.id)",
    )?;
    let Some(id) =
        select.query_row((key, next.nanos(), TOO_FEW as i64), |row| row.get(0)).optional()?
    else {
        return Ok(None);
    };
    // A damaged chunk stays where it is, and must not keep new samples from being stored.
    let Ok(readings) = load(connection, id) else { return Ok(None) };
    connection.prepare_cached("DELETE FROM chunks WHERE id = ?")?.execute([id])?;
    Ok(Some(readings))
}

pub(crate) fn load(connection: &Connection, id: i64) -> Result<Vec<Reading>> {
    let mut select = connection.prepare_cached("SELECT samples FROM chunks WHERE id = ?")?;
    let blob: Vec<u8> = select.query_row([id], |row| row.get(0))?;
    decode(&blob).with_context(|| format!("chunk {id} is damaged"))
}

fn encode(readings: &[Reading]) -> Result<Vec<u8>> {
    let (mut ints, mut floats, mut texts) = (Vec::new(), Vec::new(), Vec::new());
    for value in readings.iter().flat_map(|reading| &reading.value) {
        match value {
            Value::Bool(on) => ints.push(i64::from(*on)),
            Value::Int(int) => ints.push(*int),
            Value::Float(float) => floats.push(*float),
            Value::Text(text) => {
                ints.push(text.len() as i64);
                texts.extend(text.as_bytes());
            }
            Value::Array(array) => {
                ints.push(array.len() as i64);
                floats.extend(array.iter());
            }
        }
    }
    let times: Vec<_> = readings.iter().map(|reading| reading.time.nanos()).collect();
    let flags: Vec<_> = readings
        .iter()
        .map(|reading| coding::flags(reading.value.as_ref(), reading.quality))
        .collect();

    let mut blob = Vec::new();
    for section in
        [compress(&times)?, compress(&flags)?, compress(&ints)?, compress(&floats)?, texts]
    {
        coding::put_section(&mut blob, &section);
    }
    Ok(blob)
}

fn decode(blob: &[u8]) -> Result<Vec<Reading>> {
    let mut cursor = Cursor(blob);
    let (times, flags) =
        (decompress::<i64>(cursor.section()?)?, decompress::<u16>(cursor.section()?)?);
    let (ints, floats) =
        (decompress::<i64>(cursor.section()?)?, decompress::<f64>(cursor.section()?)?);
    let mut texts = Cursor(cursor.section()?);
    ensure!(times.len() == flags.len(), "its columns differ in length");

    let (mut ints, mut floats) = (ints.into_iter(), floats.as_slice());
    let mut int = || ints.next().context("it has too few integers");
    let mut take_floats = |count| floats.split_off(..count).context("it has too few floats");
    let mut readings = Vec::with_capacity(times.len());
    for (time, flags) in times.into_iter().zip(flags) {
        let (kind, quality) = coding::kind_and_quality(flags);
        let value = match kind {
            coding::NONE => None,
            coding::BOOL => Some(Value::Bool(int()? != 0)),
            coding::INT => Some(Value::Int(int()?)),
            coding::FLOAT => Some(Value::Float(take_floats(1)?[0])),
            coding::TEXT => Some(str::from_utf8(texts.bytes(int()?.try_into()?)?)?.into()),
            coding::ARRAY => Some(take_floats(int()?.try_into()?)?.into()),
            _ => bail!("it has a value of unknown kind {kind}"),
        };
        readings.push(Reading { value, quality, time: Time::from_nanos(time) });
    }
    Ok(readings)
}

fn compress<T: Number>(numbers: &[T]) -> Result<Vec<u8>> {
    if numbers.is_empty() {
        return Ok(Vec::new());
    }
    Ok(pco::standalone::simple_compress(numbers, &pco::ChunkConfig::default())?)
}

fn decompress<T: Number>(section: &[u8]) -> Result<Vec<T>> {
    if section.is_empty() {
        return Ok(Vec::new());
    }
    Ok(pco::standalone::simple_decompress(section)?)
}
