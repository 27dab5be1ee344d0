//! The table `log`: recent samples in the order of their arrival.
//!
//! A sample is its signal's key (4 bytes), time (8) and flags (2), and then its value: 8 bytes
//! for a bool or a number, a section for a text or an array, nothing if there is none.

use crate::coding::{self, Cursor};
use crate::database::Key;
use anyhow::{Context, Result, bail};
use leitstand_plugin_api::{Reading, Samples, Time, Value};
use rusqlite::Connection;

/// Far below SQLite's limit for a blob, however long the queue was.
const ROW_BYTES: usize = 4 << 20;

/// `keys` is indexed by the samples' signals.
pub(crate) fn append(
    connection: &Connection,
    keys: &[Key],
    mut samples: Samples<'_>,
) -> Result<()> {
    let mut blob = Vec::new();
    while let Some(sample) = samples.next() {
        let value = sample.value();
        blob.extend(keys[sample.signal().index()].to_le_bytes());
        blob.extend(sample.time().nanos().to_le_bytes());
        blob.extend(coding::flags(value.as_ref(), sample.quality()).to_le_bytes());
        match value {
            None => {}
            Some(Value::Bool(on)) => blob.extend(i64::from(on).to_le_bytes()),
            Some(Value::Int(int)) => blob.extend(int.to_le_bytes()),
            Some(Value::Float(float)) => blob.extend(float.to_le_bytes()),
            Some(Value::Text(text)) => coding::put_section(&mut blob, text.as_bytes()),
            Some(Value::Array(floats)) => {
                let bytes: Vec<u8> = floats.iter().flat_map(|float| float.to_le_bytes()).collect();
                coding::put_section(&mut blob, &bytes);
            }
        }
        if blob.len() >= ROW_BYTES || samples.len() == 0 {
            connection.prepare_cached("INSERT INTO log (samples) VALUES (?)")?.execute([&blob])?;
            blob.clear();
        }
    }
    Ok(())
}

/// Calls `each` for every sample in the log.
pub(crate) fn read(connection: &Connection, mut each: impl FnMut(Key, Reading)) -> Result<()> {
    let mut select = connection.prepare_cached("SELECT id, samples FROM log ORDER BY id")?;
    let mut rows = select.query([])?;
    while let Some(row) = rows.next()? {
        let id: i64 = row.get(0)?;
        let mut cursor = Cursor(row.get_ref(1)?.as_blob()?);
        while !cursor.0.is_empty() {
            let (key, reading) =
                decode(&mut cursor).with_context(|| format!("row {id} of the log is damaged"))?;
            each(key, reading);
        }
    }
    Ok(())
}

fn decode(cursor: &mut Cursor<'_>) -> Result<(Key, Reading)> {
    let key = Key::from_le_bytes(cursor.fixed()?);
    let time = Time::from_nanos(i64::from_le_bytes(cursor.fixed()?));
    let (kind, quality) = coding::kind_and_quality(u16::from_le_bytes(cursor.fixed()?));
    let value = match kind {
        coding::NONE => None,
        coding::BOOL => Some(Value::Bool(cursor.fixed()? != [0; 8])),
        coding::INT => Some(Value::Int(i64::from_le_bytes(cursor.fixed()?))),
        coding::FLOAT => Some(Value::Float(f64::from_le_bytes(cursor.fixed()?))),
        coding::TEXT => Some(str::from_utf8(cursor.section()?)?.into()),
        coding::ARRAY => {
            let (floats, _) = cursor.section()?.as_chunks();
            Some(Value::Array(floats.iter().copied().map(f64::from_le_bytes).collect()))
        }
        _ => bail!("it has a value of unknown kind {kind}"),
    };
    Ok((key, Reading { value, quality, time }))
}
