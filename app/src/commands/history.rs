//! `leitstand history` and `leitstand journal`

use crate::arguments::usage;
use crate::host::Host;
use crate::output::warn_of_gaps;
use anyhow::{Error, Result, bail};
use leitstand_engine::export;
use leitstand_engine::project::{Project, unknown};
use leitstand_plugin_api::history::{Grid, Selection};
use leitstand_plugin_api::{Progress, Time};
use std::collections::BTreeSet;
use std::io::{IsTerminal, stdout};
use std::ops::{ControlFlow, Range};
use std::path::PathBuf;
use std::time::Duration;

#[derive(clap::Args)]
struct Period {
    /// From this time on, such as 2024-12-31T13:05:00Z or "2024-12-31 14:05" in the plant's zone
    #[arg(long, value_name = "TIME")]
    from: Option<String>,
    /// Up to this time, which is left out
    #[arg(long, value_name = "TIME")]
    to: Option<String>,
}

impl Period {
    fn read(&self, project: &Project) -> Result<Range<Time>, clap::Error> {
        let from = super::time("--from", self.from.as_deref(), project)?.unwrap_or(Time::MIN);
        let to = super::time("--to", self.to.as_deref(), project)?.unwrap_or(Time::MAX);
        if from > to { Err(usage("--from is later than --to")) } else { Ok(from..to) }
    }
}

#[derive(clap::Args)]
pub(crate) struct History {
    /// A folder with a plant.toml, that file, or the name of an example
    project: PathBuf,
    /// Only this signal; may be repeated
    #[arg(long = "signal", value_name = "NAME")]
    signals: Vec<String>,
    #[command(flatten)]
    period: Period,
    /// Print mean, minimum, maximum and count for intervals of this length, such as 15m, 1d or month
    #[arg(long, value_name = "DURATION", value_parser = interval)]
    every: Option<Grid>,
    /// Print what was recorded, without manual entries
    #[arg(long)]
    original: bool,
}

/// Longer intervals are counted in the days of the calendar.
fn interval(text: &str) -> Result<Grid, String> {
    if matches!(text, "month" | "1month" | "1mo") {
        return Ok(Grid::Months);
    }
    const DAY: u128 = Duration::from_hours(24).as_nanos();
    let interval = crate::tables::positive(text)?;
    let nanos = interval.0.as_nanos();
    if nanos > DAY && !nanos.is_multiple_of(DAY) {
        return Err("an interval over a day must be whole days".into());
    }
    Ok(Grid::Every(interval.0))
}

impl History {
    pub(crate) fn run(self, host: &Host) -> Result<()> {
        let (project, mut history) = host.past(&self.project)?;
        let period = self.period.read(&project)?;
        let stored = history.signals().map_err(Error::from_boxed)?;
        let known: BTreeSet<&str> =
            stored.iter().map(String::as_str).chain(project.catalog.names()).collect();
        if let Some(name) = self.signals.iter().find(|name| !known.contains(name.as_str())) {
            bail!(unknown("signal", name, known));
        }
        let signals = if self.signals.is_empty() {
            stored
        } else {
            BTreeSet::from_iter(self.signals).into_iter().collect()
        };

        let mut selection = Selection::new(signals, period);
        (selection.timezone, selection.is_original) = (project.timezone, self.original);
        // Rows that go by in a terminal are progress enough.
        let mut progress = (!stdout().is_terminal()).then(|| Progress::new("Exporting"));
        export::history(history.as_mut(), &selection, self.every, stdout().lock(), &mut |done| {
            progress.iter_mut().for_each(|progress| progress.show(*done));
            ControlFlow::Continue(())
        })?;
        drop(progress);
        warn_of_gaps(history.as_mut())
    }
}

#[derive(clap::Args)]
pub(crate) struct Journal {
    /// A folder with a plant.toml, that file, or the name of an example
    project: PathBuf,
    #[command(flatten)]
    period: Period,
}

impl Journal {
    pub(crate) fn run(self, host: &Host) -> Result<()> {
        let (project, mut history) = host.past(&self.project)?;
        let period = self.period.read(&project)?;
        export::journal(history.as_mut(), period, stdout().lock())?;
        warn_of_gaps(history.as_mut())
    }
}
