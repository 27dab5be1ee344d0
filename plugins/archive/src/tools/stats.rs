//! `leitstand archive stats`

use crate::file::horizons::{Horizons, NAMES};
use crate::file::{database, runs};
use crate::read::Coverage;
use crate::size::Size;
use anyhow::Result;
use leitstand_plugin_api::Time;
use rusqlite::Connection;
use std::io::Write;

const MOST_SIGNALS: u32 = 10;

pub(super) fn stats(connection: &Connection, out: &mut impl Write) -> Result<()> {
    let count = |sql: &str| {
        connection
            .query_row(sql, [], |row| row.get::<_, Option<i64>>(0))
            .map(|it| it.unwrap_or(0) as u64)
    };
    let rows = |table: &str| count(&format!("SELECT count(*) FROM {table}"));
    let room = |tables: &str| {
        count(&format!("SELECT sum(pgsize) FROM dbstat WHERE aggregate = 1 AND name IN ({tables})"))
            .map(Size)
    };
    let (used, all) = database::size(connection)?;
    let (packed, logged) =
        (count("SELECT sum(count) FROM chunks")?, count("SELECT sum(count) FROM log")?);
    let periods = Coverage::new(runs::all_periods(connection)?).0;

    writeln!(out, "File      {}, of which {} are free", Size(all), Size(all - used))?;
    if let Some(((first, _), (_, last))) = periods.first().zip(periods.last()) {
        writeln!(out, "Period    {first} to {last}; gaps: {}", periods.len() - 1)?;
    }
    writeln!(out, "Signals   {}", rows("signals")?)?;
    let each = used as f64 / (packed + logged).max(1) as f64;
    writeln!(
        out,
        "Samples   {}, at {each:.2} bytes each with all else in the file",
        packed + logged
    )?;
    writeln!(out, "  packed  {packed} in {}", room("'chunks', 'pieces'")?)?;
    writeln!(out, "  recent  {logged} in {}", room("'log'")?)?;
    let stage =
        |stage| count(&format!("SELECT sum(repeats + 1) FROM stages WHERE stage = {stage}"));
    let (quarters, days, months) = (stage(0)?, stage(1)?, stage(2)?);
    writeln!(
        out,
        "Stages    {quarters} quarter-hours, {days} days and {months} months in {}",
        room("'stages'")?
    )?;
    writeln!(
        out,
        "Journal   {} events in {}",
        rows("journal")?,
        room("'journal', 'journal_by_time'")?
    )?;
    writeln!(out, "Entries   {} by hand", rows("entries")?)?;
    for (name, horizon) in
        NAMES.iter().zip(Horizons::read(connection)?.0).filter(|(_, it)| *it > Time::MIN)
    {
        writeln!(out, "Deleted   {name} before {horizon}")?;
    }

    let mut largest = connection.prepare(
        "SELECT name, sum(count), sum(bytes) FROM chunks JOIN signals ON signals.id = signal
         GROUP BY signal ORDER BY 3 DESC, 1 LIMIT ?",
    )?;
    for (place, row) in
        largest.query_map([MOST_SIGNALS], |row| <(String, i64, i64)>::try_from(row))?.enumerate()
    {
        let (name, samples, bytes) = row?;
        let (title, each) =
            (if place == 0 { "Largest" } else { "" }, bytes as f64 / samples as f64);
        writeln!(
            out,
            "{title:10}{name}: {}, {samples} samples at {each:.2} bytes",
            Size(bytes as u64)
        )?;
    }
    Ok(())
}
