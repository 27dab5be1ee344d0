//! `leitstand test`

use crate::host::Host;
use anyhow::{Context, Result, ensure};
use leitstand_engine::project::Project;
use leitstand_engine::scenario::Scenario;
use leitstand_plugin_api::Interval;
use std::io::Write;
use std::path::PathBuf;
use std::sync::Arc;

#[derive(clap::Args)]
pub(crate) struct Test {
    /// A folder with a plant.toml, that file, or the name of an example
    project: PathBuf,
    /// Run only the scenarios whose file names contain this
    filter: Option<String>,
}

impl Test {
    pub(crate) fn run(self, host: &Host) -> Result<()> {
        let filter = self.filter.unwrap_or_default();
        let ((scenarios, project), mut files) = host.read(&self.project, |files, plugins| {
            let project = Project::read(files, plugins)?;
            Some((Scenario::read_all(files, &project, &filter), Arc::new(project)))
        })?;
        ensure!(
            !scenarios.is_empty() || filter.is_empty(),
            "no scenario's file name contains `{filter}`"
        );
        ensure!(
            !scenarios.is_empty(),
            "{} has no scenarios; they are the files tests/*.toml",
            self.project.display()
        );

        let mut out = std::io::stdout();
        let mut failed = 0;
        for scenario in &scenarios {
            let passed = scenario
                .run(&project, files.problems())
                .with_context(|| format!("cannot run the scenario {}", scenario.file))?;
            let report = files.report();
            let verdict = if report.errors == 0 { "ok    " } else { "FAILED" };
            writeln!(out, "{verdict} {}: {} ({})", scenario.file, scenario.name, Interval(passed))?;
            failed += usize::from(report.errors > 0);
            if !report.text.is_empty() {
                write!(out, "\n{}", report.text)?;
            }
        }
        writeln!(out, "{} passed, {failed} failed", scenarios.len() - failed)?;
        ensure!(failed == 0, "{failed} of {} scenarios failed", scenarios.len());
        Ok(())
    }
}
