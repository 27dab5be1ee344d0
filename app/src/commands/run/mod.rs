//! `leitstand run`

mod log;
mod service;

use crate::host::Host;
use crate::output::{self, say, warn};
use crate::{interrupt, login};
use anyhow::{Result, bail};
use leitstand_engine::clock::Stopwatch;
use leitstand_engine::console;
use leitstand_engine::project::Project;
use leitstand_engine::station::{DeviceStatus, Settings, Sources, Station, Update};
use leitstand_plugin_api::Interval;
use leitstand_report::{Definition, Schedule};
use log::{Log, print};
use service::Service;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};
use std::time::Duration;

#[derive(clap::Args, Default)]
pub(crate) struct Run {
    /// A folder with a plant.toml, that file, or the name of an example
    project: PathBuf,
    /// Stop after so much of the plant's time, such as 24h
    #[arg(long = "for", value_name = "DURATION")]
    duration: Option<Interval>,
    /// Use the virtual clock, and run as fast as possible
    #[arg(long = "virtual")]
    is_virtual: bool,
    /// Set the clock to this time [default: now; if virtual, 2024-01-01 UTC or where the last virtual run ended]
    #[arg(long, value_name = "TIME")]
    start: Option<String>,
    /// Take console commands from standard input, a line each
    #[arg(long, conflicts_with = "is_virtual")]
    console: bool,
    /// How the journal and all messages are written to standard error
    #[arg(long, value_name = "FORMAT", default_value = "text")]
    log: Format,
}

#[derive(Clone, Copy, Default, PartialEq, clap::ValueEnum)]
enum Format {
    #[default]
    Text,
    /// An object in each line
    Json,
}

impl Run {
    /// On the real clock, with the console.
    pub(super) fn interactive(project: PathBuf) -> Self {
        Self { project, console: true, ..Self::default() }
    }

    /// Before anything is said.
    pub(crate) fn open_log(&self) {
        if self.log == Format::Json {
            output::use_json();
        }
    }

    pub(crate) fn run(self, host: &Host) -> Result<()> {
        self.run_until(host, &*interrupt::catch()?)
    }

    pub(super) fn run_until(self, host: &Host, interrupted: &AtomicBool) -> Result<()> {
        let ((reports, project), files) = host.read(&self.project, |files, plugins| {
            let project = Project::read(files, plugins)?;
            Some((Definition::read_all(files, &project), project))
        })?;
        let project = Arc::new(project);
        let data = host.data_of(files.location())?;
        let settings = Settings {
            data: data.clone(),
            is_virtual: self.is_virtual,
            spares_real_data: self.is_virtual && host.data.is_none() && self.project.exists(),
            start: super::time("--start", self.start.as_deref(), &project)?,
            is_read_only: host.is_read_only,
            warm_up: false,
            duration: self.duration.map(|duration| duration.0),
        };
        let stopwatch = Stopwatch::start();
        let sources =
            Sources::new(&files, |files, project| Box::new(Definition::read_all(files, project)));
        let mut station =
            Station::start((project.clone(), sources), &host.plugins, settings, || {})?;
        let schedule = Schedule::start(project.clone(), reports.into(), &host.plugins, &data)?;
        let mut log = Log::new(project, self.is_virtual);
        let mut service = Service::ready();
        let (typed, mut devices, mut is_stalled) = (self.typed_lines(), Vec::new(), false);
        while !interrupted.load(Ordering::Relaxed) {
            let stall = station.stall();
            match (&stall, std::mem::replace(&mut is_stalled, stall.is_some())) {
                (None, _) => service.is_alive(),
                (Some(stall), false) => warn(format_args!("the plant stands still: {stall}")),
                (Some(_), true) => {}
            }
            if let Some(update) = station.update(Duration::from_millis(50))? {
                log.show(&update);
                inform(&schedule, &update);
                log.show_unwritten(schedule.failure());
                if update.is_paused {
                    break;
                }
                devices = update.devices;
            }
            for line in typed.try_iter().take(if devices.is_empty() { 0 } else { usize::MAX }) {
                obey(line, &mut station, &devices, &log.project);
            }
        }
        if self.console {
            // A password may have been half typed. Without a terminal there is nothing to restore.
            let _ = crossterm::terminal::disable_raw_mode();
        }

        service.stopping();
        let updates = station.stop()?;
        updates.iter().for_each(|update| log.show(update));
        updates.iter().for_each(|update| inform(&schedule, update));
        let unwritten = schedule.finish();
        let Some(last) = updates.last() else { return Ok(()) };
        if log.shows_progress() {
            say("");
        }
        // A test must not pass with a failure, but a live plant may have got over one long ago.
        let faulty = last.devices.iter().filter(|it| self.is_virtual || it.record.is_faulty);
        if let Some((name, (_, error))) =
            faulty.filter_map(|it| Some((&it.name, it.record.last_error.as_ref()?))).next()
        {
            bail!("the device `{name}` failed: {error}");
        }
        if let Some(cause) = unwritten {
            bail!(cause);
        }
        let passed = Duration::from_millis(last.now.since(last.started).as_millis() as u64);
        say(format_args!(
            "Ran for {} until {}, which took {:.2} s. The data is in {}",
            Interval(passed),
            last.now,
            stopwatch.elapsed().as_secs_f64(),
            data.display()
        ));
        Ok(())
    }

    fn typed_lines(&self) -> mpsc::Receiver<Typed> {
        let (sender, lines) = mpsc::sync_channel(64);
        if self.console {
            let typed = || std::iter::from_fn(Typed::read);
            std::thread::spawn(move || typed().try_for_each(|line| sender.send(line)));
        }
        lines
    }
}

enum Typed {
    Line(String),
    LogIn { name: String, password: String },
    LogOut,
}

impl Typed {
    /// `None` at the end of the input.
    fn read() -> Option<Self> {
        let line =
            std::io::stdin().lines().map_while(Result::ok).find(|it| !it.trim().is_empty())?;
        Some(match line.split_whitespace().collect::<Vec<_>>()[..] {
            ["login", name] => Self::LogIn {
                name: name.into(),
                password: login::ask_password("Password").unwrap_or_default(),
            },
            ["logout"] => Self::LogOut,
            _ => Self::Line(line),
        })
    }
}

fn obey(typed: Typed, station: &mut Station, devices: &[DeviceStatus], project: &Project) {
    station.gate().note_input();
    match typed {
        Typed::Line(line) => match console::read(&line, devices, &project.catalog) {
            Ok(action) => _ = station.command(action),
            Err(answer) => print(&answer),
        },
        _ if !station.gate().accounts().are_in_use() => say("This plant has no accounts"),
        Typed::LogIn { name, password } => station
            .gate()
            .log_in(station.gate().accounts().prove(&name, &password))
            .unwrap_or_else(say),
        Typed::LogOut => station.gate().log_out(),
    }
}

/// Tells the schedule of reports the plant's time, and of an edit.
pub(super) fn inform(schedule: &Schedule, update: &Update) {
    if let Some(edition) = &update.edition {
        let reports = edition.extra.downcast_ref::<Vec<Definition>>().cloned().unwrap_or_default();
        schedule.follow(edition.project.clone(), reports.into());
    }
    schedule.advance(update);
}
