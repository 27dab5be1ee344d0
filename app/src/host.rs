//! What every command needs: the plugins, and the way to a project and its data.

use crate::output::{say, show_report};
use anyhow::{Context, Result};
use leitstand_engine::plugins::Plugins;
use leitstand_engine::project::{Files, Location, Project, open_history};
use leitstand_plugin_api::abi::Entry;
use leitstand_plugin_api::history::History;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};

/// They serve where their libraries are not beside the program, as after `cargo install`.
static BUILT_IN: [&Entry; 4] = [
    &leitstand_archive::PLUGIN,
    &leitstand_prokon::PLUGIN,
    &leitstand_replay::PLUGIN,
    &leitstand_sim::PLUGIN,
];

pub(crate) struct Host {
    pub(crate) plugins: Plugins,
    /// Why libraries in the plugin folders are not used.
    pub(crate) rejected: Vec<String>,
    /// The value of `--data`.
    pub(crate) data: Option<PathBuf>,
}

impl Host {
    pub(crate) fn new(data: Option<PathBuf>, folders: &[PathBuf]) -> Result<Self> {
        let mut plugins = Plugins::built_in(&BUILT_IN)?;
        let rejected = plugins.search(
            folders,
            &std::env::current_exe().context("cannot find the program's own file")?,
        )?;
        rejected.iter().for_each(|message| say(format_args!("warning: {message}")));
        Ok(Self { plugins, rejected, data })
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
        let (project, files) = self.read(path, |files, plugins| {
            let project = Project::read_outline(files, plugins)?;
            let report = files.report();
            if report.errors > 0 {
                say(format_args!(
                    "warning: {} has {}; see `leitstand check`",
                    path.display(),
                    report.summary()
                ));
            }
            Some(project)
        })?;
        Ok((project, self.history(&files)?))
    }

    pub(crate) fn environment(&self, preferences: Option<PathBuf>) -> leitstand_gui::Environment {
        leitstand_gui::Environment {
            plugins: self.plugins.clone(),
            rejected: self.rejected.clone(),
            preferences,
        }
    }
}

/// A flag that SIGINT, SIGTERM and SIGHUP set, so that the plant can stop cleanly.
pub(crate) fn catch_interrupts() -> Result<&'static AtomicBool> {
    static INTERRUPTED: AtomicBool = AtomicBool::new(false);
    ctrlc::set_handler(|| INTERRUPTED.store(true, Ordering::Relaxed))
        .context("cannot catch signals")?;
    Ok(&INTERRUPTED)
}
