//! Results go to standard output, and messages to standard error.

use anyhow::{Result, ensure};
use leitstand_engine::project::Report;
use leitstand_plugin_api::history::History;
use std::fmt::Display;
use std::io::Write;
use std::path::Path;

/// Prints a message. Unlike `eprintln!` it does not panic when nobody listens, which would end
/// a plant whose terminal has gone.
pub(crate) fn say(message: impl Display) {
    let _ = writeln!(std::io::stderr(), "{message}");
}

/// Shows a project's problems, and fails if there are errors among them.
pub(crate) fn show_report(project: &Path, report: &Report) -> Result<()> {
    if let Some(text) = report.text.strip_suffix('\n') {
        say(text);
    }
    ensure!(report.errors == 0, "{} has {}", project.display(), report.summary());
    Ok(())
}

/// Says what the history's last answers have lacked.
pub(crate) fn warn_of_gaps(history: &mut dyn History) -> Result<()> {
    let warnings = history.warnings().map_err(anyhow::Error::from_boxed)?;
    warnings.iter().for_each(|warning| say(format_args!("warning: {warning}")));
    Ok(())
}
