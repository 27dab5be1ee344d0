//! The archive's figures of docs/performance.md, beside plain SQLite with a row for each sample.

mod common;

use anyhow::{Context, Error, Result, ensure};
use common::{Bench, library, quantile};
use fixture_plugin::noise;
use leitstand_engine::clock::{Stopwatch, VIRTUAL_START};
use leitstand_engine::project::open_history;
use leitstand_plugin_api::Time;
use rusqlite::Connection;
use std::path::Path;
use std::process::Stdio;
use std::time::Duration;

const SIGNALS: u32 = 10_000;
/// The plant's seconds, each with a sample of every signal.
const SECONDS: i64 = 7_200;
/// The baseline gets fewer, which favours it: its tree stays shallow.
const BASELINE_SECONDS: i64 = 400;
const LONG_SIGNAL: i64 = 10_000_000;
const COLUMNS: u32 = 2_000;
const KEY_ORDERS: [&str; 2] = ["time, signal", "signal, time"];

fn main() -> Result<()> {
    let wanted: Vec<_> = std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    let parts = [
        ("writing", writing as fn() -> Result<()>),
        ("trend", trend),
        ("small", small_files),
        ("memory", memory),
    ];
    let is_wanted = |name: &str| wanted.is_empty() || wanted.iter().any(|word| word == name);
    parts.into_iter().filter(|(name, _)| is_wanted(name)).try_for_each(|(_, part)| part())
}

/// A plant of noisy 12-bit values, with the standard plugins.
fn plant(signals: u32, device: &str) -> Result<Bench> {
    let bench = Bench::new()?;
    bench.install("fixture", &std::fs::read(library("fixture_plugin")?)?)?;
    bench.install("archive", &std::fs::read(library("leitstand_archive")?)?)?;
    let mut plant = format!(
        "format = 1\ntimezone = 'UTC'\ndevice.a = {{ plugin = 'fixture', {device} }}\n[signal]\n"
    );
    plant.extend((0..signals).map(|n| {
        format!("n{n} = {{ type = 'float', source = {{ device = 'a', role = 'noise' }} }}\n")
    }));
    bench.write(&plant)?;
    Ok(bench)
}

fn bytes_in(folder: &Path) -> Result<f64> {
    let sizes = std::fs::read_dir(folder)?.map(|file| Ok(file?.metadata()?.len() as f64));
    sizes.sum()
}

/// WAL, and a commit for every 100,000 rows that does not wait for the disk.
fn baseline(
    file: &Path,
    order: &str,
    rows: impl Iterator<Item = (i64, u32, f64)>,
) -> Result<Connection> {
    let connection = Connection::open(file)?;
    connection.execute_batch(&format!(
        "PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; PRAGMA cache_size = -100000;
         CREATE TABLE samples (time INT, signal INT, value REAL, quality INT, PRIMARY KEY ({order})) WITHOUT ROWID;
         BEGIN"
    ))?;
    let mut insert = connection.prepare("INSERT INTO samples VALUES (?, ?, ?, 0)")?;
    for (count, row) in (1_u64..).zip(rows) {
        insert.execute(row)?;
        if count.is_multiple_of(100_000) {
            connection.execute_batch("COMMIT; BEGIN")?;
        }
    }
    drop(insert);
    connection.execute_batch("COMMIT; PRAGMA wal_checkpoint(TRUNCATE)")?;
    Ok(connection)
}

fn writing() -> Result<()> {
    let bench = plant(SIGNALS, "every = '1s'")?;
    let (working, samples) = (Stopwatch::start(), f64::from(SIGNALS) * SECONDS as f64);
    bench.run(&["run", ".", "--virtual", "--for", &format!("{}s", SECONDS - 1)])?;
    let seconds = working.elapsed().as_secs_f64();
    let verified = bench.run(&["archive", "verify", "."])?;
    ensure!(verified.trim() == format!("ok: {samples} samples are sound"), "{verified}");
    println!("{SIGNALS} signals at 1 Hz: million samples a second, and bytes a sample");
    let bytes = bytes_in(&bench.data())?;
    println!(
        "  {:6.2} {:6.2}  Leitstand, {samples} samples, the whole process",
        samples / seconds / 1e6,
        bytes / samples
    );

    for order in KEY_ORDERS {
        let (folder, working) = (bench.folder(order)?, Stopwatch::start());
        let second = |tick| {
            (0..SIGNALS)
                .map(move |it| (VIRTUAL_START.nanos() + tick * 1_000_000_000, it, noise(it, tick)))
        };
        baseline(&folder.join("plain.sqlite"), order, (0..BASELINE_SECONDS).flat_map(second))?;
        let (seconds, samples) =
            (working.elapsed().as_secs_f64(), f64::from(SIGNALS) * BASELINE_SECONDS as f64);
        println!(
            "  {:6.2} {:6.2}  SQLite keyed ({order}), {samples} samples",
            samples / seconds / 1e6,
            bytes_in(&folder)? / samples
        );
    }
    Ok(())
}

fn milliseconds(repeats: usize, mut work: impl FnMut() -> Result<()>) -> Result<f64> {
    let time = |_| {
        let working = Stopwatch::start();
        work().map(|()| working.elapsed().as_secs_f64() * 1e3)
    };
    Ok(quantile(&(0..repeats).map(time).collect::<Result<Vec<_>>>()?, 0.5))
}

fn trend() -> Result<()> {
    let bench = plant(1, "every = '1s'")?;
    bench.run(&["run", ".", "--virtual", "--for", &format!("{}s", LONG_SIGNAL - 1)])?;
    let (plugins, _) = bench.read("format = 1")?;
    let time = |second| VIRTUAL_START + Duration::from_secs(second);
    println!("\nOne signal reduced to {COLUMNS} columns, from opening the file: milliseconds");
    for samples in [LONG_SIGNAL as u64, 1_000_000, 100_000] {
        let took = milliseconds(21, || {
            let points =
                open_history(&plugins, &bench.data())?.trend("n0", time(0)..time(samples), COLUMNS);
            let values =
                points.map_err(Error::from_boxed)?.into_iter().filter_map(|point| point.value);
            ensure!(values.fold(0.0, f64::max) == 20.0, "the highest value is missing");
            Ok(())
        })?;
        println!("  {took:8.1}  Leitstand, {samples} samples");
    }

    let width = LONG_SIGNAL * 1_000_000_000 / i64::from(COLUMNS);
    for order in KEY_ORDERS {
        let rows = (0..LONG_SIGNAL).map(|tick| (time(tick as u64).nanos(), 0, noise(0, tick + 1)));
        let connection = baseline(&bench.folder(order)?.join("plain.sqlite"), order, rows)?;
        // Much quicker than one query with GROUP BY, which sorts.
        let mut select = connection.prepare("SELECT min(value), max(value) FROM samples WHERE signal = 0 AND time >= ? AND time < ?")?;
        let took = milliseconds(3, || {
            let starts = (0..COLUMNS).map(|column| time(0).nanos() + i64::from(column) * width);
            Ok(starts.into_iter().try_for_each(|start| {
                select.query_row((start, start + width), |row| row.get::<_, f64>(1)).map(drop)
            })?)
        })?;
        println!("  {took:8.1}  SQLite keyed ({order}), {LONG_SIGNAL} samples and no other signal");
    }
    Ok(())
}

/// Eight signals of six significant digits, of which the last four are noise.
fn small_files() -> Result<()> {
    const ROWS: i64 = 9_375;
    println!("\nAn import of {} samples with six significant digits: bytes a sample", ROWS * 8);
    for spacing in [1, 10, 60, 300] {
        let (bench, mut rng) = (Bench::new()?, fastrand::Rng::with_seed(1));
        let mut table = String::from("time,a,b,c,d,e,f,g,h\n");
        for row in 0..ROWS {
            table += &Time::from_nanos(VIRTUAL_START.nanos() + row * spacing * 1_000_000_000)
                .to_string();
            for size in [0.02, 0.3, 1.5, 24.0, 88.0, 230.0, 1800.0, 0.6] {
                table += &format!(
                    ",{:.5e}",
                    size * (1.0 + 0.2 * (row as f64 / 700.0).sin() + 0.03 * rng.f64())
                );
            }
            table += "\n";
        }
        std::fs::write(bench.folder("in")?.join("t.csv"), table)?;
        bench.write(
            &('a'..='h').fold("format = 1\n".into(), |all, it| {
                format!("{all}signal.{it}.type = 'float'\n")
            }),
        )?;
        bench.run(&["import", ".", "in/t.csv"])?;
        println!(
            "  {:6.2}  a sample every {spacing} s",
            bytes_in(&bench.data())? / (ROWS * 8) as f64
        );
    }
    Ok(())
}

/// On the virtual clock, which keeps every queue full.
fn memory() -> Result<()> {
    println!("\nResident memory at 1 Hz in MB: the most in each sixth of the run");
    for (signals, duration) in [(10_000, "4h"), (100_000, "2h")] {
        let bench = plant(signals, "every = '1s'")?;
        let mut child = bench
            .command(&["run", ".", "--virtual", "--for", duration])
            .stderr(Stdio::null())
            .spawn()?;
        let mut sizes = Vec::new();
        while child.try_wait()?.is_none() {
            let status = std::fs::read_to_string(format!("/proc/{}/status", child.id()))
                .context("this needs Linux")?;
            let resident = status
                .lines()
                .find_map(|line| line.strip_prefix("VmRSS:")?.split_whitespace().next());
            sizes.extend(
                resident
                    .and_then(|it| it.parse::<f64>().ok())
                    .map(|kibibytes| kibibytes * 1.024e-3),
            );
            std::thread::sleep(Duration::from_millis(50));
        }
        ensure!(child.wait()?.success(), "the plant has failed");
        let most: Vec<_> =
            sizes.chunks(sizes.len().div_ceil(6)).map(|it| quantile(it, 1.0)).collect();
        println!("  {most:4.0?}  {signals} signals for {duration}");
    }
    Ok(())
}
