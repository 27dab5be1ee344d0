//! Results go to standard output, and messages to standard error.

use anyhow::{Result, ensure};
use leitstand_engine::project::Report;
use std::borrow::Cow;
use std::fmt::{Display, Write as _};
use std::io::{StdoutLock, Write};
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

/// A CSV table on standard output.
pub(crate) struct Csv {
    writer: csv::Writer<StdoutLock<'static>>,
    cell: String,
    /// The first failure to write, after which rows are no longer wanted.
    error: Option<std::io::Error>,
}

impl Csv {
    pub(crate) fn new(header: &[&str]) -> Self {
        let mut csv = Self {
            writer: csv::Writer::from_writer(std::io::stdout().lock()),
            cell: String::new(),
            error: None,
        };
        let _ = csv.row(&header.iter().map(|title| title as &dyn Display).collect::<Vec<_>>());
        csv
    }

    pub(crate) fn row(&mut self, cells: &[&dyn Display]) -> std::ops::ControlFlow<()> {
        let written = cells.iter().try_for_each(|cell| {
            self.cell.clear();
            let _ = write!(self.cell, "{cell}");
            self.writer.write_field(as_text(&self.cell).as_bytes())
        });
        match written
            .and_then(|()| self.writer.write_record(None::<&[u8]>))
            .map_err(csv::Error::into_kind)
        {
            Ok(()) => return std::ops::ControlFlow::Continue(()),
            Err(csv::ErrorKind::Io(error)) => self.error = Some(error),
            Err(other) => self.error = Some(std::io::Error::other(format!("{other:?}"))),
        }
        std::ops::ControlFlow::Break(())
    }

    pub(crate) fn finish(mut self) -> Result<()> {
        Ok(self.error.map_or_else(|| self.writer.flush(), Err)?)
    }
}

/// Puts an apostrophe before a cell that a spreadsheet would run as a formula. A cell that has
/// such apostrophes already gets one more, so that the original can be told.
fn as_text(cell: &str) -> Cow<'_, str> {
    let is_formula = cell.trim_start_matches('\'').starts_with(['=', '+', '-', '@', '\t', '\r'])
        && cell.parse::<f64>().is_err();
    if is_formula { format!("'{cell}").into() } else { cell.into() }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn texts_stay_texts_in_a_spreadsheet_and_numbers_stay_numbers() {
        for (cell, written) in [
            ("=1+1", "'=1+1"),
            ("@x", "'@x"),
            ("'-x", "''-x"),
            ("-1.5e-7", "-1.5e-7"),
            ("-inf", "-inf"),
            ("a=b", "a=b"),
        ] {
            assert_eq!(as_text(cell), written);
        }
    }
}
