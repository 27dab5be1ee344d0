//! The reload figures of docs/performance.md.
//!
//! A witness plugin ticks every millisecond and publishes the real time between its steps, so
//! whatever holds up the engine shows as a gap, be it a reload or the operating system.

mod common;

use anyhow::{Context, Result, ensure};
use common::{Bench, library, quantile};
use leitstand_engine::clock::Stopwatch;
use leitstand_engine::project::Project;
use leitstand_engine::station::{Settings, Station, Update};
use leitstand_plugin_api::SignalId;
use leitstand_plugin_api::history::Selection;
use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::time::Duration;

const RELOADS: usize = 200;
const OTHER_CHANGES: usize = 20;
const SIGNALS: usize = 1000;
const GAP: SignalId = SignalId(0);

fn plant(remark: usize) -> String {
    let mut plant = format!(
        "format = 1 # {remark}
         device.w = {{ plugin = 'witness', every = '1ms' }}
         device.a = {{ plugin = 'fixture', every = '10ms', thread = '1ms' }}
         device.b = {{ plugin = 'fixture', listen = 'n' }}
         [signal]
         gap = {{ type = 'float', source = {{ device = 'w', role = 'gap' }} }}
         sum = {{ type = 'float', source = {{ device = 'b', role = 'sum' }} }}
         polled = {{ type = 'int', source = {{ device = 'a', role = 'polled' }} }}
         added{remark}.type = 'int'\n"
    );
    let source = "type = 'int', source = { device = 'a', role = 'count' }";
    plant.extend((0..SIGNALS).map(|n| format!("n{n} = {{ {source} }}\n")));
    plant
}

fn fixture(build: u8) -> Result<Vec<u8>> {
    let mut bytes = std::fs::read(library("fixture_plugin")?)?;
    let place =
        bytes.windows(15).position(|it| it == b"fixture-build-A").context("no build mark")?;
    bytes[place + 14] = build;
    Ok(bytes)
}

/// Threads and open files, where the system tells.
fn handles() -> [Option<usize>; 2] {
    ["task", "fd"]
        .map(|kind| std::fs::read_dir(format!("/proc/self/{kind}")).ok().map(Iterator::count))
}

/// Takes updates until `is_done`, and returns how long that took and the longest gap, in ms.
fn watch(
    station: &mut Station,
    mut is_done: impl FnMut(&Update, Duration) -> bool,
) -> Result<[f64; 2]> {
    let (waited, mut longest, mut took) = (Stopwatch::start(), 0.0_f64, None);
    loop {
        let update = station.update(Duration::from_secs(10))?.context("the plant is silent")?;
        longest = update.samples.iter().filter_map(|gap| gap.number()).fold(longest, f64::max);
        // One update more, for a gap is published by the step after it.
        if let Some(took) = took {
            return Ok([took, longest].map(|seconds| seconds * 1e3));
        }
        ensure!(waited.elapsed() < Duration::from_secs(20), "nothing was reloaded");
        took = is_done(&update, waited.elapsed()).then(|| waited.elapsed().as_secs_f64());
    }
}

fn show(what: &str, results: &[[f64; 2]]) {
    let [times, gaps] =
        [0, 1].map(|column| results.iter().map(|it| it[column]).collect::<Vec<_>>());
    let [times, gaps] = [times, gaps].map(|it| [0.5, 0.99, 1.0].map(|share| quantile(&it, share)));
    println!("  {what:36} {times:6.0?} {gaps:5.1?}");
}

fn main() -> Result<()> {
    let bench = Bench::new()?;
    bench.install("witness", &fixture(b'W')?)?;
    bench.install("fixture", &fixture(b'A')?)?;
    let archive = std::fs::read(library("leitstand_archive")?)?;
    bench.install("archive", &archive)?;
    bench.install("prokon", &std::fs::read(library("leitstand_prokon")?)?)?;
    let (plugins, project) = bench.read(&plant(0))?;
    let first = project.0.clone();
    let settings = Settings { data: bench.data(), ..Settings::default() };
    let mut station = Station::start(project, &plugins, settings, || {})?;
    station.tap(vec![GAP]);
    let rest =
        |station: &mut Station| watch(station, |_, waited| waited > Duration::from_millis(300));
    let has = |source: &'static str| {
        move |update: &Update, _| {
            update.events.iter().any(|it| it.source == source && it.kind == "reloaded")
        }
    };
    rest(&mut station)?;

    println!(
        "Under {SIGNALS} signals at 100 Hz, archived. Median, 99th percentile and worst, in ms."
    );
    println!("  {:36} {:24} Longest gap between ticks", "", "From file to running");
    let before = handles();
    let (mut reloads, mut idle) = (Vec::new(), Vec::new());
    for build in b"BC".iter().cycle().take(RELOADS) {
        bench.install("fixture", &fixture(*build)?)?;
        reloads.push(watch(&mut station, has("b"))?);
        idle.push(rest(&mut station)?);
    }
    let after = handles();
    show("Baseline: as long without a reload", &idle);
    show("A plugin with two devices", &reloads);

    let mut others = [Vec::new(), Vec::new()];
    for round in 1..=OTHER_CHANGES {
        bench.install("archive", &archive)?;
        others[0].push(watch(&mut station, has("archive"))?);
        bench.write(&plant(round))?;
        others[1].push(watch(&mut station, has("plant"))?);
        station.tap(vec![GAP]);
    }
    show("The archive", &others[0]);
    show("The project, with another signal", &others[1]);
    station.stop()?;

    println!("Threads and open files: {before:?} before {RELOADS} reloads, {after:?} after");
    ensure!(before == after, "handles have leaked");
    println!("{} samples were archived and summed, each once", audit(&bench, &plugins, &first)?);
    Ok(())
}

/// Checks that every counter went up by one each time, and that the listener heard it all.
fn audit(
    bench: &Bench,
    plugins: &leitstand_engine::plugins::Plugins,
    project: &Project,
) -> Result<u64> {
    let is_counter = |name: &&str| name.starts_with('n') || *name == "polled";
    let names: Vec<_> = ["sum"]
        .into_iter()
        .chain(project.catalog.names().filter(is_counter))
        .map(String::from)
        .collect();
    let (mut last, mut wrong, mut count) = (BTreeMap::new(), 0, 0);
    let mut history = leitstand_engine::project::open_history(plugins, &bench.data())?;
    let always = leitstand_plugin_api::Time::MIN..leitstand_plugin_api::Time::MAX;
    let read = history.samples(&Selection::new(names.clone(), always), &mut |batch| {
        for sample in batch {
            let (signal, value) = (sample.signal().index(), sample.number().unwrap_or(f64::NAN));
            let before = last.insert(signal, value).unwrap_or(0.0);
            wrong += u64::from(signal > 0 && value != before + 1.0);
            count += 1;
        }
        ControlFlow::Continue(())
    });
    read.map_err(anyhow::Error::from_boxed)?;
    let sum: f64 = last.range(2..).map(|(_, count)| count * (count + 1.0) / 2.0).sum();
    ensure!(wrong == 0 && last.len() == names.len(), "{wrong} samples are lost or repeated");
    ensure!(last.get(&0) == Some(&sum), "the listener has lost or repeated samples");
    Ok(count)
}
