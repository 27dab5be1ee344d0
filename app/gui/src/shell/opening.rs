//! Opens a project off the drawing thread. The old plant runs on until the new one has proved sound.

use crate::Environment;
use crate::session::{Blueprint, Session};
use anyhow::{Result, anyhow, bail};
use crossbeam_channel::Receiver;
use leitstand_engine::project::{Location, Recording};
use leitstand_engine::station::Settings;
use leitstand_table::{Options, Table};
use std::path::PathBuf;

pub(crate) struct Opening {
    /// Set once the old plant is being stopped.
    pub(crate) is_switching: bool,
    progress: Receiver<Result<Progress>>,
}

pub(crate) enum Progress {
    /// A project has been made of a table; next comes [`Opening::read`]. With what was odd in the table.
    Written(PathBuf, Vec<String>),
    /// The files are sound; next comes [`Opening::start`].
    Read(Box<Blueprint>),
    Started(Box<Session>),
}

impl Opening {
    pub(crate) fn read(ctx: &egui::Context, project: PathBuf, environment: &Environment) -> Self {
        let plugins = environment.plugins.clone();
        Self::spawn(ctx, move || {
            let blueprint = Blueprint::read(Location::find(&project)?, &plugins);
            Ok(Progress::Read(Box::new(
                blueprint.map_err(|report| anyhow!("{}{}", report.text, report.summary()))?,
            )))
        })
    }

    pub(crate) fn write(ctx: &egui::Context, file: PathBuf, folder: PathBuf) -> Self {
        Self::spawn(ctx, move || {
            let options = &Options::default();
            let table =
                &Table::read(&file, options, &jiff::tz::TimeZone::system()).map_err(|error| {
                    let Some(fix) = &error.fix else { return anyhow!("{error}") };
                    anyhow!(
                        "{error}; `leitstand new DIR --from FILE --{} {}` settles that",
                        fix.option,
                        fix.values.join("|")
                    )
                })?;
            let mut warnings: Vec<_> = table.warnings().iter().map(ToString::to_string).collect();
            warnings.extend(
                Recording { from: &file, options, table, every: None, folder: &folder }
                    .write_project()?,
            );
            Ok(Progress::Written(folder, warnings))
        })
    }

    /// Stops the old plant and starts the new. Its data goes to `data`, or else to its usual place.
    pub(crate) fn start(
        ctx: &egui::Context,
        blueprint: Blueprint,
        old: Option<Session>,
        environment: &Environment,
        (usual, data): (Settings, Option<PathBuf>),
    ) -> Self {
        let (repaint, environment) = (ctx.clone(), environment.clone());
        let opening = Self::spawn(ctx, move || {
            // A plant that has broken down does not stop well, and a new one is the remedy.
            let stopped = old.map_or(Ok(()), |mut old| old.stop());
            let settings = Settings {
                data: data.map_or_else(|| blueprint.location.default_data(), Ok)?,
                ..usual
            };
            let started = Session::start(&repaint, blueprint, &environment, settings);
            let mut session = match (started, &stopped) {
                (Err(error), Err(before)) => bail!("{error:#}\nBefore that, {before:#}"),
                (started, _) => started?,
            };
            if let Err(error) = stopped {
                session.mishap = Some(format!("The last run did not end well: {error:#}"));
            }
            Ok(Progress::Started(Box::new(session)))
        });
        Self { is_switching: true, ..opening }
    }

    fn spawn(
        ctx: &egui::Context,
        work: impl FnOnce() -> Result<Progress> + Send + 'static,
    ) -> Self {
        let (sender, progress) = crossbeam_channel::bounded(1);
        let ctx = ctx.clone();
        std::thread::spawn(move || {
            // Nobody listens if the user has cancelled.
            let _ = sender.send(work());
            ctx.request_repaint();
        });
        Self { is_switching: false, progress }
    }

    /// Waits for the new plant, if one is being started.
    pub(crate) fn finish(self) -> Option<Session> {
        match self.is_switching.then(|| self.progress.recv())? {
            Ok(Ok(Progress::Started(session))) => Some(*session),
            _ => None,
        }
    }

    pub(crate) fn poll(&self) -> Option<Result<Progress>> {
        match self.progress.try_recv() {
            Err(error) if error.is_disconnected() => Some(Err(anyhow!("opening it panicked"))),
            progress => progress.ok(),
        }
    }
}
