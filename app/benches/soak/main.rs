//! Runs each example for 30 virtual days, with reloads, restarts and faults. It fails unless memory
//! and handles stay level, and the archive has every sample that was published.
//!
//! Arguments choose examples and another number of days, as in `-- tank 10`.

#[path = "../common/mod.rs"]
mod common;
mod witness;

use anyhow::{Context, Error, Result, bail, ensure};
use common::{Bench, library};
use leitstand_engine::clock::Stopwatch;
use leitstand_engine::plugins::Plugins;
use leitstand_engine::project::{EXAMPLES, Files, Location, Project, open_history};
use leitstand_engine::station::{DeviceStatus, Settings, Sources, Station};
use leitstand_plugin_api::history::Selection;
use leitstand_plugin_api::{Action, Time};
use std::ops::ControlFlow;
use std::path::Path;
use std::process::Command;
use std::sync::Arc;
use std::time::Duration;
use witness::{SABOTEUR, Tally, WITNESS};

const DAYS: usize = 30;
const FAULTS_A_DAY: u32 = 4;
const FAULT_LASTS: Duration = Duration::from_mins(10);

fn main() -> Result<()> {
    let words: Vec<_> = std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    let (days, named): (Vec<_>, Vec<_>) =
        words.iter().partition(|word| word.parse::<usize>().is_ok());
    let days = days.first().map_or(Ok(DAYS), |days| days.parse())?;
    ensure!(days >= 3, "a soak takes 3 days at least");
    if let [example] = named[..] {
        return soak(example, days).with_context(|| format!("the soak of {example} failed"));
    }
    // Each in a process of its own, whose memory is then all its own.
    let all = EXAMPLES
        .iter()
        .map(|it| it.name)
        .filter(|it| named.is_empty() || named.iter().any(|name| name == it));
    let mut failed = 0;
    for example in all {
        let status =
            Command::new(std::env::current_exe()?).args([example, &days.to_string()]).status()?;
        failed += u32::from(!status.success());
    }
    ensure!(failed == 0, "{failed} examples have failed");
    Ok(())
}

/// What the process holds at the end of a day.
#[derive(Clone, Copy, Default)]
struct Usage {
    megabytes: usize,
    files: usize,
    threads: usize,
}

impl Usage {
    fn now() -> Result<Self> {
        let status =
            std::fs::read_to_string("/proc/self/status").context("the soak needs Linux")?;
        let number =
            |key: &str| status.split_once(key)?.1.split_whitespace().next()?.parse::<usize>().ok();
        Ok(Self {
            megabytes: number("VmRSS:").context("no memory is given")? * 1024 / 1_000_000,
            files: std::fs::read_dir("/proc/self/fd")?.count(),
            threads: number("Threads:").context("no threads are given")?,
        })
    }

    fn most(days: &[Self]) -> Self {
        let most = |of: fn(&Self) -> usize| days.iter().map(of).max().unwrap_or(0);
        Self {
            megabytes: most(|it| it.megabytes),
            files: most(|it| it.files),
            threads: most(|it| it.threads),
        }
    }
}

fn soak(example: &str, days: usize) -> Result<()> {
    let (bench, stopwatch) = (Bench::new()?, Stopwatch::start());
    bench.run(&["new", "plant", "--from", example])?;
    let plugins = Plugins::built_in(&[&WITNESS, &SABOTEUR])?;
    for folder in std::fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("../plugins"))? {
        let name = folder?.file_name().display().to_string();
        bench.install(&name, &std::fs::read(library(&format!("leitstand_{name}"))?)?)?;
    }
    let rejected = plugins.search(&[], &bench.program())?;
    ensure!(rejected.is_empty(), "{rejected:?}");

    let (mut usage, mut random) = (Vec::new(), fastrand::Rng::with_seed(30));
    // A restart would hide a leak, so the last two thirds are one run.
    for last_day in (1..=days / 3).chain([days]) {
        let mut plant = Plant::start(&bench, &plugins)?;
        while usage.len() < last_day {
            plant.have_a_day(&mut random)?;
            let megabytes = usage.push_mut(Usage::now()?).megabytes;
            eprint!("\r{example}, day {}: {megabytes} MB ", usage.len());
        }
        plant.station.stop()?;
    }
    eprintln!();
    let samples = compare(&bench, &plugins)?;

    let thirds =
        [0, 1, 2].map(|third| Usage::most(&usage[days * third / 3..days * (third + 1) / 3]));
    let list = |of: fn(&Usage) -> usize| thirds.map(|it| of(&it).to_string()).join(", ");
    println!(
        "{example}: {days} days in {:.0} s; all {samples} samples archived; the most in each third: {} MB, {} files, {} threads",
        stopwatch.elapsed().as_secs_f64(),
        list(|it| it.megabytes),
        list(|it| it.files),
        list(|it| it.threads),
    );
    // The first third fills the caches and the allocator's pools.
    let [_, middle, last] = thirds;
    ensure!(last.megabytes <= middle.megabytes + middle.megabytes / 10 + 4, "memory grows");
    // A leak raises the least count. The most may have a thread that packs chunks just then.
    let [early, late] = [&usage[..days / 3], &usage[days * 2 / 3..]];
    for count in [|it: &Usage| it.files, |it: &Usage| it.threads] {
        ensure!(late.iter().map(count).min() <= early.iter().map(count).min(), "handles grow");
    }
    Ok(())
}

struct Plant {
    station: Station,
    project: Arc<Project>,
    devices: Vec<DeviceStatus>,
    now: Time,
}

impl Plant {
    fn start(bench: &Bench, plugins: &Plugins) -> Result<Self> {
        let mut files = Files::new(&Location::find(&bench.data().with_file_name("plant"))?);
        let project = Project::read(&mut files, plugins).filter(|_| !files.problems().has_errors());
        let project = Arc::new(project.with_context(|| files.report().text)?);
        let settings = Settings {
            data: bench.data(),
            is_virtual: true,
            duration: Some(FAULT_LASTS),
            ..Settings::default()
        };
        let sources = Sources::new(&files, |_, _| Box::new(()));
        let station = Station::start((project.clone(), sources), plugins, settings, || {})?;
        let mut plant = Self { station, project, devices: Vec::new(), now: Time::MIN };
        plant.await_pause().map(|()| plant)
    }

    fn await_pause(&mut self) -> Result<()> {
        loop {
            let update =
                self.station.update(Duration::from_secs(120))?.context("the plant stands still")?;
            let mut failed = update.devices.iter().filter(|it| it.name != "saboteur");
            if let Some((name, (time, cause))) =
                failed.find_map(|it| Some((&it.name, it.record.last_error.as_ref()?)))
            {
                bail!("the device {name} has failed at {time}: {cause}");
            } else if update.is_paused && update.now > self.now {
                (self.now, self.devices) = (update.now, update.devices);
                return Ok(());
            }
        }
    }

    fn pass(&mut self, time: Duration) -> Result<()> {
        self.station.resume(time);
        self.await_pause()
    }

    /// Gives a console command to each device that has it.
    fn tell(&mut self, name: &str, arguments: &[&str]) {
        let has_it = |it: &&DeviceStatus| {
            it.commands.iter().any(|(usage, _)| usage.split(' ').next() == Some(name))
        };
        for device in self.devices.iter().filter(has_it) {
            let arguments = arguments.iter().map(|it| it.to_string()).collect();
            self.station.command(Action::Console {
                device: device.name.clone(),
                name: name.into(),
                arguments,
            });
        }
    }

    fn have_a_day(&mut self, random: &mut fastrand::Rng) -> Result<()> {
        let project = self.project.clone();
        let faults = project
            .catalog
            .iter()
            .flat_map(|it| project.abilities.faults(it.id).iter().map(|fault| (it.id, fault)));
        let faults: Vec<_> = faults.collect();
        self.tell("fail", &[]);
        self.tell("offline", &[]);
        for _ in 0..FAULTS_A_DAY {
            let fault = random.choice(&faults).copied();
            fault.inspect(|(signal, fault)| {
                _ = self
                    .station
                    .command(Action::Inject { signal: *signal, fault: fault.to_string() })
            });
            self.pass(FAULT_LASTS / 2)?;
            self.station.reload();
            self.pass(FAULT_LASTS / 2)?;
            fault.inspect(|(signal, _)| {
                _ = self.station.command(Action::Repair { signal: *signal })
            });
            self.tell("online", &[]);
            self.pass(FAULT_LASTS)?;
            (1..=4).for_each(|component| self.tell("unlock", &[&format!("K{component}")]));
            self.pass(Duration::from_hours(24) / FAULTS_A_DAY - 2 * FAULT_LASTS)?;
        }
        Ok(())
    }
}

/// Holds the archive against the witness, and counts the samples.
fn compare(bench: &Bench, plugins: &Plugins) -> Result<u64> {
    let (published, mut history) = (witness::tallies(), open_history(plugins, &bench.data())?);
    for (name, tally) in &published {
        let mut archived = Tally::default();
        let read = history.samples(
            &Selection::new(vec![name.clone()], Time::MIN..Time::MAX),
            &mut |batch| {
                batch.iter().for_each(|sample| archived.add(sample));
                ControlFlow::Continue(())
            },
        );
        read.map_err(Error::from_boxed)?;
        ensure!(
            archived == *tally,
            "{name} has published {tally:?}, and the archive has {archived:?}"
        );
    }
    let samples = published.values().map(|it| it.count).sum();
    ensure!(samples > 0, "nothing was published");
    Ok(samples)
}
