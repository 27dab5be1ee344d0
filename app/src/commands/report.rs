//! `leitstand report`

use crate::arguments::usage;
use crate::host::Host;
use crate::output::say;
use anyhow::{Context, Error, Result};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use leitstand_engine::clock::system_time;
use leitstand_engine::project::{Project, unknown};
use leitstand_report::{Definition, Document, Format, PLANT, Period, describe_plant};
use std::io::{IsTerminal, Write, stdout};
use std::path::PathBuf;

#[derive(clap::Args)]
pub(crate) struct Report {
    /// A folder with a plant.toml, that file, or the name of an example
    project: PathBuf,
    /// A file in the folder reports, without .toml; or `plant`, for the plant's documentation
    name: String,
    /// A day of the period, such as 2024-12-31; or 2024-12, or 2024 [default: the last period that is over]
    #[arg(long)]
    date: Option<String>,
    /// What to write [default: what the extension of --out says, or else html]
    #[arg(long, value_parser = formats())]
    format: Option<Format>,
    /// Write this file instead of standard output
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
}

fn formats() -> impl TypedValueParser<Value = Format> {
    PossibleValuesParser::new(Format::ALL.map(Format::extension))
        .try_map(|name| Format::named(&name).ok_or("there is no such format"))
}

impl Report {
    pub(crate) fn run(self, host: &Host) -> Result<()> {
        let format = self.format()?;
        let document = match self.name.as_str() {
            PLANT => describe_plant(&host.read(&self.project, Project::read)?.0),
            _ => self.compute(host)?,
        };
        document.notes.iter().for_each(|note| say(format_args!("note: {note}")));
        let content = format.render(&document)?;
        match &self.out {
            Some(file) => leitstand_engine::disk::replace(file, &content),
            None => Ok(stdout().write_all(&content).and_then(|()| stdout().flush())?),
        }
    }

    fn format(&self) -> Result<Format, clap::Error> {
        match (self.format, &self.out) {
            (Some(Format::Xlsx), None) if stdout().is_terminal() => {
                Err(usage("a terminal cannot show xlsx; give --out"))
            }
            (Some(format), _) => Ok(format),
            (None, None) => Ok(Format::Html),
            (None, Some(file)) => Format::of(file)
                .ok_or_else(|| usage("--out must end in .html, .csv or .xlsx, or give --format")),
        }
    }

    fn compute(&self, host: &Host) -> Result<Document> {
        // The past can be reported even if a device is not to be had.
        let ((definitions, project), files) = host.read(&self.project, |files, plugins| {
            let project = Project::read_outline(files, plugins)?;
            Some((Definition::read_all(files, &project), project))
        })?;
        let names = definitions.iter().map(|it| it.name.as_str()).chain([PLANT]);
        let definition = (definitions.iter().find(|it| it.name == self.name))
            .with_context(|| unknown("report", &self.name, names))?;
        let (length, calendar) = (definition.length, &project.calendar);
        let period = match &self.date {
            Some(date) => Period::parse(length, date, calendar)
                .map_err(|cause| usage(format!("--date: {cause}")))?,
            None => Period::around(length, system_time(), calendar)
                .and_then(Period::previous)
                .context("the system's clock is wrong; give --date")?,
        };

        let mut history = host.history(&files)?;
        let recorded = history.periods(true).map_err(Error::from_boxed)?;
        let times = period.times(calendar);
        if !recorded.iter().any(|(first, last)| *first < times.end && *last >= times.start) {
            let (date, data) = (period.key(), host.data_of(files.location())?);
            say(format_args!(
                "warning: nothing has been archived for {date} in {}",
                data.display()
            ));
        }
        // A plant's clock may have been set ahead of the system's.
        let now = recorded.iter().map(|(_, last)| *last).fold(system_time(), Ord::max);
        definition.compute(&project, history.as_mut(), period, now)
    }
}
