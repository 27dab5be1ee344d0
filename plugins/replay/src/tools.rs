//! `leitstand replay describe FILE`

use clap::Parser;
use leitstand_plugin_api::{Interval, Result, Time};
use leitstand_table::{Cell, Options, Table};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::Duration;

#[derive(Parser)]
#[command(bin_name = "leitstand replay")]
pub(crate) enum Tool {
    /// Shows how a table is read: its rows, times and columns
    Describe { file: PathBuf },
}

impl Tool {
    pub(crate) fn run(self) -> Result<u8> {
        let Self::Describe { file } = self;
        describe(&file).map(|()| 0)
    }
}

fn describe(file: &Path) -> Result {
    let table = Table::read(file, &Options::default(), &jiff::tz::TimeZone::system())?;
    table.warnings().iter().for_each(|warning| eprintln!("warning: {warning}"));

    let times = match table.times().and_then(|times| times.first().zip(times.last())) {
        Some((first, last)) if table.is_dated() => {
            format!("from {} to {}", Time::from_nanos(*first), Time::from_nanos(*last))
        }
        Some((first, last)) => {
            format!("over {}", Interval(Duration::from_nanos(last.abs_diff(*first))))
        }
        None => "without times".into(),
    };
    let mut out = std::io::stdout().lock();
    writeln!(out, "{} rows {times}", table.rows())?;
    for column in table.columns() {
        let filled = (0..table.rows()).filter(|row| column.cell(*row) != Cell::Empty).count();
        let unit = column.unit().map(|unit| format!(" in {unit}")).unwrap_or_default();
        let name = column.name().map(|name| format!(" {name:?}")).unwrap_or_default();
        writeln!(
            out,
            "column {}{name}: {filled} values, {}{unit}",
            column.number(),
            column.kind().ty()
        )?;
    }
    Ok(())
}
