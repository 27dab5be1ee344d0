//! `leitstand run`

use crate::host::Host;
use crate::interrupt;
use crate::output::say;
use anyhow::{Result, bail};
use leitstand_engine::clock::Stopwatch;
use leitstand_engine::project::Project;
use leitstand_engine::station::{Settings, Station, Update};
use leitstand_plugin_api::Interval;
use std::io::{IsTerminal, Write};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

#[derive(clap::Args)]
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
}

impl Run {
    pub(crate) fn run(self, host: &Host) -> Result<()> {
        let interrupted = interrupt::catch()?;
        let (project, files) = host.read(&self.project, Project::read)?;
        let project = Arc::new(project);
        let settings = Settings {
            data: host.data_of(files.location())?,
            is_virtual: self.is_virtual,
            start: super::time("--start", self.start.as_deref(), &project)?,
            warm_up: false,
            duration: self.duration.map(|duration| duration.0),
        };
        let data = settings.data.clone();
        let stopwatch = Stopwatch::start();
        let mut station = Station::start(project.clone(), &host.plugins, settings, || {})?;
        while !interrupted.load(Ordering::Relaxed) {
            let Some(update) = station.update(Duration::from_millis(50))? else { continue };
            self.show(&update, &project);
            if update.is_paused {
                break;
            }
        }

        let updates = station.stop()?;
        updates.iter().for_each(|update| self.show(update, &project));
        let Some(last) = updates.last() else { return Ok(()) };
        if self.shows_progress() {
            say("");
        }
        if let Some(failure) = last
            .failure
            .as_ref()
            .filter(|_| last.devices.iter().any(|device| device.failure.is_some()))
        {
            bail!("{failure}");
        }
        let (passed, took) = (
            Duration::from_millis(last.now.since(last.started).as_millis() as u64),
            stopwatch.elapsed().as_secs_f64(),
        );
        say(format_args!(
            "Ran for {} until {}, which took {took:.2} s. The data is in {}",
            Interval(passed),
            last.now,
            data.display()
        ));
        Ok(())
    }

    fn shows_progress(&self) -> bool {
        self.is_virtual && std::io::stderr().is_terminal()
    }

    /// A live plant's journal goes by as it happens. A virtual one's would only flood the terminal.
    fn show(&self, update: &Update, project: &Project) {
        if self.shows_progress() {
            let _ = write!(std::io::stderr(), "\r{}", project.calendar.show(update.now));
        }
        for event in update.events.iter().filter(|event| !self.is_virtual || event.kind == "warned")
        {
            let time = project.calendar.show(event.time);
            say(format_args!(
                "{time} {} {} {}: {}",
                event.source, event.condition, event.kind, event.text
            ));
        }
    }
}
