//! What every command needs: the plugins, and the way to a project and its data.

use crate::output::{show_report, warn};
use anyhow::{Context, Result};
use leitstand_engine::plugins::Plugins;
use leitstand_engine::project::{Files, Location, Project, open_history};
use leitstand_plugin_api::history::History;
use std::path::{Path, PathBuf};

pub(crate) struct Host {
    pub(crate) plugins: Plugins,
    /// Why libraries in the plugin folders are not used.
    pub(crate) rejected: Vec<String>,
    /// The value of `--data`.
    pub(crate) data: Option<PathBuf>,
    pub(crate) is_read_only: bool,
}

impl Host {
    pub(crate) fn new(data: Option<PathBuf>, folders: &[PathBuf]) -> Result<Self> {
        let plugins = Plugins::built_in(&crate::built_in::PLUGINS)?;
        let rejected = plugins.search(
            folders,
            &std::env::current_exe()
                .and_then(std::fs::canonicalize)
                .context("cannot find the program's own file")?,
        )?;
        rejected.iter().for_each(warn);
        Ok(Self { plugins, rejected, data, is_read_only: false })
    }

    pub(crate) fn data_of(&self, location: &Location) -> Result<PathBuf> {
        self.data.clone().map_or_else(|| location.default_data(), Ok)
    }

    /// Reads a project with `read`, shows its problems, and fails if there are errors among them.
    pub(crate) fn read<T>(
        &self,
        project: &Path,
        read: impl FnOnce(&mut Files, &Plugins) -> Option<T>,
    ) -> Result<(T, Files)> {
        let mut files = Files::new(&Location::find(project)?);
        let result = read(&mut files, &self.plugins);
        show_report(project, &files.report())?;
        Ok((result.context("the project cannot be read")?, files))
    }

    pub(crate) fn history(&self, files: &Files) -> Result<Box<dyn History>> {
        open_history(&self.plugins, &self.data_of(files.location())?)
    }

    /// A project's outline and history, for reading. A missing plugin or a mistake in a signal
    /// must not lock the user out of the data.
    pub(crate) fn past(&self, path: &Path) -> Result<(Project, Box<dyn History>)> {
        let mut files = Files::new(&Location::find(path)?);
        let project = Project::read_outline(&mut files, &self.plugins).unwrap_or_default();
        let report = files.report();
        if report.errors > 0 {
            let (path, errors) = (path.display(), report.summary());
            warn(format_args!("{path} has {errors}; see `leitstand check`"));
        }
        let mut history = self.history(&files)?;
        if history.periods(true).map_err(anyhow::Error::from_boxed)?.is_empty() {
            let data = self.data_of(files.location())?;
            warn(format_args!("nothing has been archived in {}", data.display()));
        }
        Ok((project, history))
    }

    pub(crate) fn environment(&self, preferences: Option<PathBuf>) -> leitstand_gui::Environment {
        leitstand_gui::Environment {
            plugins: self.plugins.clone(),
            rejected: self.rejected.clone(),
            preferences,
        }
    }
}
