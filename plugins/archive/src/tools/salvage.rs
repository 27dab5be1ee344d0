//! Copies what is sound of a file that has damaged pages.

use crate::file::{chunks, database, signals};
use anyhow::Result;
use leitstand_plugin_api::Time;
use rusqlite::types::Value;
use rusqlite::{Connection, params_from_iter};
use std::io::Write;
use std::path::Path;

/// Each with its key, by which it is read from both ends.
const TABLES: [(&str, &str); 8] = [
    ("signals", "id"),
    ("runs", "id"),
    ("log", "id"),
    ("stages", "stage DESC, signal DESC, start"),
    ("stale", "signal"),
    ("horizons", "name"),
    ("entries", "id"),
    ("journal", "id"),
];

/// Tells `out` what is left behind.
pub(super) fn salvage(damaged: &Connection, file: &Path, out: &mut impl Write) -> Result<()> {
    let (damaged, mut copy) = (damaged.unchecked_transaction()?, database::create_file(file)?);
    let copy = database::write(&mut copy)?;
    for (table, key) in TABLES {
        if !copy_rows(&damaged, &copy, table, "")? {
            copy_rows(&damaged, &copy, table, &format!("ORDER BY {key} DESC"))?;
            writeln!(out, "warning: the damaged part of the table `{table}` is left out")?;
        }
    }
    for (key, name, _) in signals::all(&copy)? {
        let Ok(own) = chunks::around(&damaged, key, &(Time::MIN..Time::MAX)) else {
            writeln!(
                out,
                "warning: the list of the chunks of {name} is damaged, so they are left out"
            )?;
            continue;
        };
        for chunk in own {
            match chunk.load(&damaged) {
                Ok(readings) => {
                    chunks::pack(&readings)?.iter().try_for_each(|it| it.insert(&copy, key))?
                }
                Err(error) => writeln!(out, "warning: {}", chunk.describe_damage(&name, &error))?,
            }
        }
    }
    Ok(copy.commit()?)
}

/// Copies up to the first damage, and says whether there was none.
fn copy_rows(damaged: &Connection, copy: &Connection, table: &str, order: &str) -> Result<bool> {
    let mut select = damaged.prepare(&format!("SELECT * FROM {table} {order}"))?;
    let columns = select.column_count();
    let mut insert = copy.prepare(&format!(
        "INSERT OR IGNORE INTO {table} VALUES ({})",
        vec!["?"; columns].join(", ")
    ))?;
    for row in select.query_map([], |row| {
        (0..columns).map(|it| row.get(it)).collect::<Result<Vec<Value>, _>>()
    })? {
        let Ok(values) = row else { return Ok(false) };
        insert.execute(params_from_iter(values))?;
    }
    Ok(true)
}
