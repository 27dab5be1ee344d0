//! `leitstand archive verify`

use crate::file::log::{self, Extract, SHARD_SIZE};
use crate::file::{chunks, signals};
use anyhow::Result;
use leitstand_plugin_api::{Progress, Time};
use rusqlite::Connection;
use std::io::Write;

/// Says whether all is sound.
pub(super) fn verify(connection: &Connection, out: &mut impl Write) -> Result<bool> {
    let (mut faults, mut progress) = (Vec::new(), Progress::new("Verifying"));
    let checked = connection.pragma_query(None, "integrity_check", |row| {
        faults.extend(
            Some(row.get::<_, String>(0)?)
                .filter(|it| it != "ok")
                .map(|it| format!("SQLite: {it}")),
        );
        Ok(())
    });
    faults.extend(checked.err().map(|error| format!("SQLite: {error}")));

    let total: i64 = connection.query_row("SELECT count(*) FROM chunks", [], |row| row.get(0))?;
    let (mut done, mut samples) = (0, 0);
    for (key, name, _) in signals::all(connection)? {
        for chunk in chunks::around(connection, key, &(Time::MIN..Time::MAX))? {
            match chunk.load(connection) {
                Ok(readings) => samples += readings.len(),
                Err(error) => faults.push(chunk.describe_damage(&name, &error)),
            }
            if let Err(error) = chunk.outline(i64::MAX) {
                faults.push(format!(
                    "the outline of chunk {} of {name} is damaged ({error}); no sample is lost",
                    chunk.id
                ));
            }
            done += 1;
            progress.show(done as f32 / total as f32);
        }
    }
    if done != total {
        faults.push(format!("{} chunks cannot be found by their signal and time", total - done));
    }
    let mut extract = Extract::default();
    for shard in log::fills(connection)?.into_keys() {
        extract.read(connection, shard, &[true; SHARD_SIZE], |_| false)?;
        samples += extract.readings.iter().map(Vec::len).sum::<usize>();
        faults.append(&mut extract.damage);
    }
    drop(progress);

    faults.iter().try_for_each(|fault| writeln!(out, "{fault}"))?;
    let verdict = if faults.is_empty() { "ok" } else { "damaged" };
    writeln!(out, "{verdict}: {samples} samples are sound")?;
    Ok(faults.is_empty())
}
