//! The figures of docs/performance.md, each beside its baseline.

mod common;

use anyhow::{Result, ensure};
use common::{Bench, library, quantile};
use leitstand_engine::clock::Stopwatch;
use leitstand_engine::station::{Settings, Station};
use std::hint::black_box;
use std::time::Duration;

const SAMPLES: u64 = 50_000_000;
const REPEATS: usize = 5;

fn main() -> Result<()> {
    println!(
        "Median of {REPEATS} runs.\n\nMillion samples a second, from one plugin's library to another's:"
    );
    for (signals, burst) in [(1_000, 1), (100_000, 1), (100, 1), (10, 1), (1, 1_000)] {
        let rate = median(|| bus(signals, burst))?;
        println!("  {rate:7.1}  bus, {signals} signals with {} samples a step", signals * burst);
    }
    println!(
        "  {:7.1}  crossbeam, bounded, between two threads",
        median(|| Ok(channel_between_threads(crossbeam_channel::bounded(4096))))?
    );
    println!(
        "  {:7.1}  crossbeam, unbounded, between two threads",
        median(|| Ok(channel_between_threads(crossbeam_channel::unbounded())))?
    );
    println!(
        "  {:7.1}  crossbeam, bounded, on one thread",
        median(|| Ok(channel_on_one_thread()))?
    );

    let mut histories = Vec::new();
    let day = median(|| virtual_day(&mut histories))?;
    ensure!(
        histories.windows(2).all(|pair| pair[0] == pair[1]),
        "the runs gave different histories"
    );
    let samples = histories[0].lines().count() - 1;
    println!(
        "\nSeconds for a virtual day of the waterworks ({samples} samples, identical in every run):"
    );
    println!("  {day:7.2}  the whole process: loading, simulating, checking limits, archiving");
    println!(
        "  {:7.2}  only inserting the same samples into SQLite, a row each",
        median(|| row_per_sample(&histories[0]))?
    );
    Ok(())
}

fn median(mut measure: impl FnMut() -> Result<f64>) -> Result<f64> {
    Ok(quantile(&(0..REPEATS).map(|_| measure()).collect::<Result<Vec<_>>>()?, 0.5))
}

fn rate(stopwatch: Stopwatch) -> f64 {
    SAMPLES as f64 / stopwatch.elapsed().as_secs_f64() / 1e6
}

/// One device counts on its signals and another sums them up, which proves that all arrived.
fn bus(signals: u64, burst: u64) -> Result<f64> {
    let bench = Bench::new()?;
    bench.install("fixture", &std::fs::read(library("fixture_plugin")?)?)?;
    let mut plant = format!(
        "format = 1\ndevice.a = {{ plugin = 'fixture', every = '1s', burst = {burst} }}\n\
         device.b = {{ plugin = 'fixture', listen = 'n' }}\n\
         [signal]\nsum = {{ type = 'float', source = {{ device = 'b', role = 'sum' }} }}\n"
    );
    plant.extend((0..signals).map(|n| {
        format!("n{n} = {{ type = 'int', source = {{ device = 'a', role = 'count' }} }}\n")
    }));
    let (plugins, project) = bench.read(&plant)?;

    let duration = Some(Duration::from_secs(SAMPLES / signals / burst - 1));
    let settings =
        Settings { data: bench.data(), is_virtual: true, duration, ..Settings::default() };
    let stopwatch = Stopwatch::start();

    let mut station = Station::start(project, &plugins, settings, || {})?;
    let mut sum = None;
    while let Some(update) = station.update(Duration::from_secs(60))? {
        sum = update
            .readings
            .iter()
            .find(|(signal, _)| signal.0 == 0)
            .and_then(|(_, sum)| sum.number())
            .or(sum);
        if update.is_paused {
            break;
        }
    }
    let count = SAMPLES / signals;
    ensure!(
        sum == Some((signals * count * (count + 1) / 2) as f64),
        "samples were lost: their sum is {sum:?}"
    );
    Ok(rate(stopwatch))
}

/// As large as a sample on the bus.
type Sample = (i64, f64, u32, u16);

fn sample(number: u64) -> Sample {
    (number as i64, number as f64, number as u32 % 1000, 0)
}

fn channel_between_threads(
    (sender, receiver): (crossbeam_channel::Sender<Sample>, crossbeam_channel::Receiver<Sample>),
) -> f64 {
    let stopwatch = Stopwatch::start();
    std::thread::scope(|scope| {
        scope.spawn(move || (0..SAMPLES).try_for_each(|number| sender.send(sample(number))));
        black_box(receiver.iter().map(|(_, value, ..)| value).sum::<f64>());
    });
    rate(stopwatch)
}

fn channel_on_one_thread() -> f64 {
    let (sender, receiver) = crossbeam_channel::bounded(1000);
    let stopwatch = Stopwatch::start();
    for first in (0..SAMPLES).step_by(1000) {
        (first..first + 1000).for_each(|number| _ = sender.send(sample(number)));
        black_box(receiver.try_iter().map(|(_, value, ..)| value).sum::<f64>());
    }
    rate(stopwatch)
}

fn virtual_day(histories: &mut Vec<String>) -> Result<f64> {
    let (bench, stopwatch) = (Bench::new()?, Stopwatch::start());
    bench.run(&["run", "waterworks", "--virtual", "--for", "24h", "--data", "data"])?;
    let seconds = stopwatch.elapsed().as_secs_f64();
    histories.push(bench.run(&["history", "waterworks", "--data", "data"])?);
    Ok(seconds)
}

/// The faster of the two plain layouts: keyed by time, with WAL, in one transaction.
fn row_per_sample(history: &str) -> Result<f64> {
    let mut numbers = std::collections::HashMap::new();
    let mut rows = Vec::new();
    for line in history.lines().skip(1) {
        let [time, signal, value, _] = line.split(',').collect::<Vec<_>>()[..] else { continue };
        let next = numbers.len() as i64;
        rows.push((
            time.parse::<jiff::Timestamp>()?.as_millisecond(),
            *numbers.entry(signal).or_insert(next),
            value.parse().unwrap_or(0.0),
        ));
    }
    let data = tempfile::tempdir()?;
    let stopwatch = Stopwatch::start();
    let connection = rusqlite::Connection::open(data.path().join("plain.sqlite"))?;
    connection.execute_batch(
        "PRAGMA journal_mode = WAL;
         CREATE TABLE samples (time INT, signal INT, value REAL, quality INT, PRIMARY KEY (time, signal)) WITHOUT ROWID;
         BEGIN",
    )?;
    let mut insert = connection.prepare("INSERT OR REPLACE INTO samples VALUES (?, ?, ?, 0)")?;
    rows.into_iter().try_for_each(|row| insert.execute(row).map(drop))?;
    connection.execute_batch("COMMIT; PRAGMA wal_checkpoint")?;
    Ok(stopwatch.elapsed().as_secs_f64())
}
