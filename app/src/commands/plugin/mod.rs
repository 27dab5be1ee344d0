//! `leitstand plugin new` and `leitstand plugin dev`

mod builder;
mod scaffold;

use super::{Run, window};
use crate::host::Host;
use crate::interrupt;
use crate::output::warn;
use anyhow::{Result, ensure};
use builder::Builder;
use leitstand_engine::project::Location;
use leitstand_engine::watch::POLL;
use leitstand_gui::{Build, Subject, Workbench};
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering;

#[derive(clap::Subcommand)]
pub(crate) enum Plugin {
    /// Write a plugin's crate, with a small project that uses it
    New {
        /// The folder to write, which must be new or empty; it gives the plugin its name
        #[arg(value_name = "DIR")]
        folder: PathBuf,
    },
    /// Run a plugin's project, and rebuild and reload the plugin at each save
    Dev {
        /// The plugin's crate
        #[arg(value_name = "DIR", default_value = ".")]
        folder: PathBuf,
        /// Run this project [default: DIR/project]
        #[arg(long)]
        project: Option<PathBuf>,
        /// Run in the terminal, which then takes console commands
        #[arg(long)]
        no_window: bool,
    },
}

impl Plugin {
    pub(crate) fn run(self, host: &Host) -> Result<()> {
        match self {
            Self::New { folder } => scaffold::write(&folder, &host.plugins),
            Self::Dev { folder, project, no_window } => {
                develop(host, &folder, project.unwrap_or(folder.join("project")), no_window)
            }
        }
    }
}

fn develop(host: &Host, folder: &Path, project: PathBuf, no_window: bool) -> Result<()> {
    ensure!(
        folder.join("Cargo.toml").is_file(),
        "{} has no Cargo.toml; `leitstand plugin new DIR` writes a plugin",
        folder.display()
    );
    let location = Location::find(&project)?;
    let interrupted = interrupt::catch()?;
    let (_builder, builds) = Builder::start(folder, host.plugins.clone())?;
    if !no_window {
        let workbench = Workbench::new(location.address(), builds);
        return window::open(host, &location, Subject::Plugin(workbench), &interrupted);
    }
    while !matches!(builds.recv_timeout(POLL), Ok(Build::Succeeded)) {
        if interrupted.load(Ordering::Relaxed) {
            return Ok(());
        }
    }
    drop(builds);
    host.plugins.adopt_changed().iter().for_each(warn);
    Run::interactive(project).run_until(host, &interrupted)
}
