//! Opens a project off the drawing thread. The old plant runs on until the new one has proved sound.

use crate::Environment;
use crate::session::{Blueprint, Session};
use anyhow::{Result, anyhow};
use crossbeam_channel::Receiver;
use leitstand_engine::project::Location;
use leitstand_engine::station::Settings;
use std::path::PathBuf;

pub(crate) struct Opening {
    pub(crate) project: PathBuf,
    progress: Receiver<Result<Progress>>,
}

pub(crate) enum Progress {
    /// The files are sound; next comes [`Opening::start`].
    Read(Box<Blueprint>),
    Started(Box<Session>),
}

impl Opening {
    pub(crate) fn read(ctx: &egui::Context, project: PathBuf, environment: &Environment) -> Self {
        let (path, plugins) = (project.clone(), environment.plugins.clone());
        Self::spawn(ctx, project, move || {
            let blueprint = Blueprint::read(Location::find(&path)?, &plugins);
            Ok(Progress::Read(Box::new(
                blueprint.map_err(|report| anyhow!("{}{}", report.text, report.summary()))?,
            )))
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
        Self::spawn(ctx, blueprint.location.address(), move || {
            old.map_or(Ok(()), |mut old| old.link.desk.stop())?;
            let settings = Settings {
                data: data.map_or_else(|| blueprint.location.default_data(), Ok)?,
                ..usual
            };
            Ok(Progress::Started(Box::new(Session::start(
                &repaint,
                blueprint,
                &environment,
                settings,
            )?)))
        })
    }

    fn spawn(
        ctx: &egui::Context,
        project: PathBuf,
        work: impl FnOnce() -> Result<Progress> + Send + 'static,
    ) -> Self {
        let (sender, progress) = crossbeam_channel::bounded(1);
        let ctx = ctx.clone();
        std::thread::spawn(move || {
            // Nobody listens if the user has cancelled.
            let _ = sender.send(work());
            ctx.request_repaint();
        });
        Self { project, progress }
    }

    pub(crate) fn poll(&self) -> Option<Result<Progress>> {
        match self.progress.try_recv() {
            Err(error) if error.is_disconnected() => Some(Err(anyhow!("opening it panicked"))),
            progress => progress.ok(),
        }
    }
}
