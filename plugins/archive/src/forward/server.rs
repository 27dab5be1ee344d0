//! The schema `leitstand`: all the SQL that the server is sent.

use super::copy::{SAMPLE, without_nul};
use super::link::Link;
use super::piece::{Lack, Piece};
use super::position::{Comparison, Position};
use super::round::{ENTRY, Ids, LINE, Round};
use crate::file::Key;
use crate::file::epochs::Marks;
use crate::file::signals::Register;
use anyhow::{Result, ensure};
use leitstand_plugin_api::Time;
use std::time::Duration;

const FORMAT: i32 = 1;

/// The server ends the transaction of a station that has vanished, and so frees its row. Tables
/// that have just been filled have no statistics, by which the planner would choose an index.
const SETTINGS: &str = "SET tcp_keepalives_idle = 15; SET tcp_keepalives_interval = 5;
    SET tcp_keepalives_count = 3; SET enable_seqscan = off; SET jit = off";

/// Creates the schema if the database lacks it, and makes sure that it can be used.
pub(super) async fn prepare(link: &Link) -> Result<()> {
    link.run(SETTINGS).await?;
    let patience = link.timeout.as_millis().max(60_000);
    link.run(&format!("SET idle_in_transaction_session_timeout = {patience}")).await?;
    // The lock, "LEIT", is for stations that come to an empty database at once.
    link.run("BEGIN ISOLATION LEVEL READ COMMITTED; SELECT pg_advisory_xact_lock(1279609172)")
        .await?;
    let found =
        "SELECT current_setting('server_encoding'), to_regnamespace('leitstand') IS NOT NULL,
        EXISTS (SELECT FROM pg_tables WHERE schemaname = 'leitstand' AND tablename = 'format')";
    let found = link.query_one(found, &[]).await?;
    let encoding: &str = found.try_get(0)?;
    ensure!(encoding == "UTF8", "the database has the encoding {encoding}, and needs UTF8");
    if !found.try_get::<_, bool>(1)? {
        link.run("CREATE SCHEMA leitstand").await?;
    }
    if !found.try_get::<_, bool>(2)? {
        link.run(include_str!("schema.sql")).await?;
    }
    let format = "SELECT coalesce(max(oldest), 1) FROM leitstand.format";
    let format: i32 = link.query_one(format, &[]).await?.try_get(0)?;
    ensure!(
        format <= FORMAT,
        "its schema needs format {format}, and this Leitstand knows format {FORMAT}; use a newer one"
    );
    link.run("COMMIT").await
}

/// Begins a transaction, and returns the station's id and position. The lock on its row makes this
/// wait for the outcome of a COMMIT that an earlier connection has left under way.
pub(super) async fn begin(link: &Link, name: &str) -> Result<(i32, Position)> {
    link.run("BEGIN ISOLATION LEVEL READ COMMITTED").await?;
    let lock = "SELECT id, archive, epoch, samples, compare_from, compare_key, compare_next,
        witness_signal, witness_ns FROM leitstand.stations WHERE name = $1 FOR UPDATE";
    let row = match link.query(lock, &[&name]).await?.pop() {
        Some(row) => row,
        None => {
            let insert = "INSERT INTO leitstand.stations (name) VALUES ($1) ON CONFLICT DO NOTHING";
            link.query(insert, &[&name]).await?;
            link.query_one(lock, &[&name]).await?
        }
    };
    let number = |column: &str| row.try_get::<_, Option<i64>>(column);
    let time = |column| number(column).map(|it| it.map(Time::from_nanos));
    let (station, signal): (i32, Option<i32>) =
        (row.try_get("id")?, row.try_get("witness_signal")?);
    let witness = signal.zip(time("witness_ns")?);

    let is_there = witness.map_or("true".into(), |(signal, time)| {
        format!("EXISTS (SELECT FROM leitstand.samples WHERE {})", stretch((signal, time, time)))
    });
    let tables = format!(
        "SELECT (SELECT coalesce(max(id), 0) FROM leitstand.journal WHERE station = $1),
                (SELECT coalesce(max(id), 0) FROM leitstand.entries WHERE station = $1), {is_there}"
    );
    let tables = link.query_one(&tables, &[&station]).await?;
    let (journal, entries) = (tables.try_get(0)?, tables.try_get(1)?);
    let comparison = time("compare_from")?.zip(number("compare_key")?).zip(time("compare_next")?);
    let mut position = Position {
        tokens: number("archive")?.zip(number("epoch")?),
        marks: Marks { samples: row.try_get("samples")?, journal, entries },
        comparison: comparison.map(|((from, key), next)| Comparison {
            from,
            key: key as Key,
            next,
        }),
        witness,
    };
    if !tables.try_get::<_, bool>(2)? {
        position.witness = None;
        position.compare_from(Time::MIN);
    }
    Ok((station, position))
}

/// The condition for a signal's samples from one time to another. `time` is for the index, and
/// constant, so that a hypertable looks at few of its chunks.
fn stretch((signal, first, last): (i32, Time, Time)) -> String {
    let (first, last) = (first.nanos(), last.nanos());
    let [from, to] = [first, last].map(|nanos| nanos.div_euclid(1_000_000_000));
    format!(
        "signal = {signal} AND time >= to_timestamp({from}) AND time < to_timestamp({to} + 1)
         AND time_ns BETWEEN {first} AND {last}"
    )
}

/// Brings the station's signals up to date.
pub(super) async fn register(
    link: &mut Link,
    (station, position): (i32, &mut Position),
    register: &Register,
) -> Result<Ids> {
    let insert = "INSERT INTO leitstand.signals (station, key, name, type, text, unit)
        SELECT $1, * FROM unnest($2::bigint[], $3::text[], $4::text[], $5::text[], $6::text[]) AS new (key)
        WHERE NOT EXISTS (SELECT FROM leitstand.signals WHERE station = $1 AND key = new.key)";
    let update = "UPDATE leitstand.signals AS old
        SET (name, type, text, unit) = (new.name, new.type, new.text, new.unit)
        FROM unnest($2::bigint[], $3::text[], $4::text[], $5::text[], $6::text[]) AS new (key, name, type, text, unit)
        WHERE station = $1 AND old.key = new.key
        AND (old.name, old.type, old.text, old.unit) <> (new.name, new.type, new.text, new.unit)";
    for signals in register.signals.chunks(5_000) {
        let keys: Vec<_> = signals.iter().map(|(key, _)| i64::from(*key)).collect();
        let [names, types, texts, units] = [0, 1, 2, 3].map(|column| {
            signals.iter().map(|(_, it)| without_nul(&it[column])).collect::<Vec<_>>()
        });
        for sql in [update, insert] {
            link.query(sql, &[&station, &keys, &names, &types, &texts, &units]).await?;
        }
    }
    let mut ids = Ids::default();
    let select = "SELECT key, id FROM leitstand.signals WHERE station = $1";
    for row in link.query(select, &[&station]).await? {
        ids.0.insert(row.try_get::<_, i64>(0)? as Key, row.try_get(1)?);
    }
    for (old, new) in &register.merged {
        let new = ids.of(*new)?;
        // The outbox may still have samples under the old key.
        if let Some(old) = ids.0.insert(*old, new) {
            merge(link, old, new).await?;
            position.merge(old, new);
        }
    }
    Ok(ids)
}

async fn merge(link: &mut Link, old: i32, new: i32) -> Result<()> {
    // A long history takes its time.
    let usual = std::mem::replace(&mut link.timeout, Duration::from_hours(1));
    let statements = format!(
        "UPDATE leitstand.samples SET signal = {new} WHERE signal = {old};
         UPDATE leitstand.entries SET signal = {new} WHERE signal = {old};
         DELETE FROM leitstand.signals WHERE id = {old}"
    );
    let merged = link.run(&statements).await;
    link.timeout = usual;
    merged
}

/// Sends a round with its position and commits both. Returns how many samples were new.
pub(super) async fn commit(link: &Link, station: i32, round: &Round) -> Result<usize> {
    link.copy_in("samples", SAMPLE, &round.samples).await?;
    let lacking = complete(link, &round.piece).await?;
    link.copy_in("journal", LINE, &round.journal).await?;
    link.copy_in("entries", ENTRY, &round.entries).await?;

    let Position { tokens, marks, comparison, witness } = round.position;
    let ((archive, epoch), (signal, newest)) = (tokens.unzip(), witness.unzip());
    let [from, next, newest] = [comparison.map(|it| it.from), comparison.map(|it| it.next), newest]
        .map(|time| time.map(Time::nanos));
    let key = comparison.map(|it| i64::from(it.key));
    link.query_one(
        "UPDATE leitstand.stations SET (forwarded, archive, epoch, samples, compare_from, compare_key,
         compare_next, witness_signal, witness_ns) = (now(), $2, $3, $4, $5, $6, $7, $8, $9)
         WHERE id = $1 RETURNING id",
        &[&station, &archive, &epoch, &marks.samples, &from, &key, &next, &signal, &newest],
    )
    .await?;
    link.run("COMMIT").await?;
    Ok(round.samples.len() + lacking)
}

/// Sends what the server lacks of a piece, and returns how much that was.
async fn complete(link: &Link, piece: &Piece) -> Result<usize> {
    if piece.stretches.is_empty() {
        return Ok(0);
    }
    let select = |it: &_| format!("SELECT {SAMPLE} FROM leitstand.samples WHERE {}", stretch(*it));
    let selects: Vec<_> = piece.stretches.iter().map(select).collect();
    let mut lack = Lack::new(&piece.rows);
    link.copy_out(&selects.join(" UNION ALL "), |row| lack.cancel(row)).await?;
    let lacking = lack.into_rows();
    link.copy_in("samples", SAMPLE, &lacking).await?;
    Ok(lacking.len())
}
