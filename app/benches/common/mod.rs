//! What the benchmarks share.

#![allow(dead_code, reason = "each benchmark uses a part of it")]

use anyhow::{Context, Result, ensure};
use leitstand_engine::plugins::Plugins;
use leitstand_engine::project::{Files, Location, Project};
use leitstand_engine::station::Sources;
use std::env::consts::{DLL_PREFIX, DLL_SUFFIX, EXE_SUFFIX};
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::sync::Arc;

const PROGRAM: &str = env!("CARGO_BIN_EXE_leitstand");

/// The library that cargo has built of a crate for this benchmark.
pub(crate) fn library(name: &str) -> Result<PathBuf> {
    Ok(std::env::current_exe()?.with_file_name(format!("{DLL_PREFIX}{name}{DLL_SUFFIX}")))
}

/// The result that `share` of them do not exceed.
pub(crate) fn quantile(results: &[f64], share: f64) -> f64 {
    let mut sorted = results.to_vec();
    sorted.sort_by(f64::total_cmp);
    sorted[((sorted.len() - 1) as f64 * share).round() as usize]
}

/// A project in a folder of its own, with only the plugins that are installed there.
pub(crate) struct Bench(tempfile::TempDir);

impl Bench {
    pub(crate) fn new() -> Result<Self> {
        let bench = Self(tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR"))?);
        std::fs::hard_link(PROGRAM, bench.program())?;
        Ok(bench)
    }

    pub(crate) fn program(&self) -> PathBuf {
        self.0.path().join(format!("leitstand{EXE_SUFFIX}"))
    }

    pub(crate) fn data(&self) -> PathBuf {
        self.0.path().join("data")
    }

    /// A new folder within it.
    pub(crate) fn folder(&self, name: &str) -> Result<PathBuf> {
        let folder = self.0.path().join(name);
        Ok(std::fs::create_dir(&folder).map(|()| folder)?)
    }

    pub(crate) fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(self.program());
        command.args(arguments).current_dir(&self.0).stdin(Stdio::null());
        command
    }

    /// Runs the program, and returns its output.
    pub(crate) fn run(&self, arguments: &[&str]) -> Result<String> {
        let output = self.command(arguments).output()?;
        ensure!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        Ok(String::from_utf8(output.stdout)?)
    }

    pub(crate) fn install(&self, name: &str, library: &[u8]) -> Result<()> {
        let file = self.0.path().join(format!("{DLL_PREFIX}leitstand_{name}{DLL_SUFFIX}"));
        Ok(std::fs::write(file, library)?)
    }

    pub(crate) fn write(&self, plant: &str) -> Result<()> {
        Ok(std::fs::write(self.0.path().join("plant.toml"), plant)?)
    }

    pub(crate) fn read(&self, plant: &str) -> Result<(Plugins, (Arc<Project>, Sources))> {
        self.write(plant)?;
        let plugins = Plugins::default();
        plugins.search(&[], &self.program())?;
        let mut files = Files::new(&Location::find(self.0.path())?);
        let project =
            Project::read(&mut files, &plugins).filter(|_| !files.problems().has_errors());
        let project = project.with_context(|| files.report().text)?;
        Ok((plugins, (project.into(), Sources::new(&files, |_, _| Box::new(())))))
    }
}
