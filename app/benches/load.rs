//! Lateness and memory on the real clock, with 10,000 and with 100,000 signals at 1 Hz, all with limits
//! and archived. The two plants run beside each other for 20 minutes, or for as many as an argument says.

mod common;

use anyhow::{Result, ensure};
use common::{Bench, quantile};
use leitstand_engine::clock::Stopwatch;
use std::time::Duration;

const SIZES: [u64; 2] = [10_000, 100_000];

fn main() -> Result<()> {
    let minutes = std::env::args().find_map(|word| word.parse().ok()).unwrap_or(20);
    let results = std::thread::scope(|scope| {
        let plants = SIZES.map(|signals| scope.spawn(move || run(signals, minutes)));
        println!("A thread that only sleeps: {}", spread(&sleep(minutes)));
        plants.map(|plant| plant.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
    });
    results.into_iter().try_for_each(|result| result.map(|line| println!("{line}")))
}

fn spread(seconds: &[f64]) -> String {
    let [median, most, worst] = [0.5, 0.99, 1.0].map(|share| quantile(seconds, share) * 1e3);
    format!("late by {median:.1} ms at the median, {most:.1} at 99 %, {worst:.1} at worst")
}

fn sleep(minutes: u64) -> Vec<f64> {
    let clock = Stopwatch::start();
    let lateness = |second| {
        let due = Duration::from_secs(second);
        std::thread::sleep(due.saturating_sub(clock.elapsed()));
        clock.elapsed().saturating_sub(due).as_secs_f64()
    };
    (1..=minutes * 60).map(lateness).collect()
}

fn run(signals: u64, minutes: u64) -> Result<String> {
    let bench = Bench::new()?;
    let mut plant = String::from(
        "format = 1
         device.model.plugin = 'sim'
         device.station = { plugin = 'health', every = '1s' }
         [signal]
         lag = { type = 'float', source = { device = 'station', value = 'lag' } }
         memory = { type = 'float', source = { device = 'station', value = 'memory' } }\n",
    );
    let source = "{ device = 'model', block = 'noise', deviation = 1 }";
    plant.extend(
        (0..signals)
            .map(|n| format!("n{n} = {{ type = 'float', source = {source}, limits.hi = 9 }}\n")),
    );
    bench.write(&plant)?;
    bench.run(&["run", ".", "--for", &format!("{minutes}m")])?;

    let values = |signal: &str| -> Result<Vec<f64>> {
        let table = bench.run(&["history", ".", "--signal", signal])?;
        Ok(table.lines().filter_map(|line| line.split(',').nth(2)?.parse().ok()).collect())
    };
    // The first sample has measured nothing.
    let (lag, memory) = (values("lag")?.split_off(1), values("memory")?);
    for signal in ["n0".into(), format!("n{}", signals - 1)] {
        let count = values(&signal)?.len() as u64;
        ensure!(count == minutes * 60 + 1, "{signal} has {count} samples");
    }
    let quarters = memory.chunks(memory.len().div_ceil(4)).map(|it| quantile(it, 1.0).to_string());
    Ok(format!(
        "{signals} signals: {}; the most MB in each quarter: {}",
        spread(&lag),
        Vec::from_iter(quarters).join(", ")
    ))
}
