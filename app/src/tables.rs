//! The flags with which `import` and `new --from` read a table.

use crate::output::warn;
use anyhow::{Result, anyhow};
use jiff::tz::TimeZone;
use leitstand_plugin_api::Interval;
use leitstand_table::{ColumnRef, DateOrder, Decimal, Options, Table};
use std::path::Path;

#[derive(clap::Args)]
#[command(next_help_heading = "For a table that does not settle them itself")]
pub(crate) struct TableFlags {
    /// The spacing of the rows, if there is no time column
    #[arg(long, value_name = "DURATION", value_parser = positive)]
    pub(crate) every: Option<Interval>,
    /// The order in a date like 01/02/03: dmy, mdy or ymd
    #[arg(long, value_name = "ORDER")]
    dates: Option<DateOrder>,
    /// The decimal mark: point or comma
    #[arg(long, value_name = "MARK")]
    decimal: Option<Decimal>,
    /// One character, tab or blanks
    #[arg(long)]
    separator: Option<String>,
    /// Such as windows-1252
    #[arg(long)]
    encoding: Option<String>,
    /// The line of the header, or 0 for none
    #[arg(long, value_name = "LINE")]
    header: Option<usize>,
    /// The time column's name or number, or 0 for none
    #[arg(long, value_name = "COLUMN")]
    time: Option<ColumnRef>,
}

pub(crate) fn positive(text: &str) -> Result<Interval, String> {
    text.parse().and_then(|interval: Interval| {
        if interval.0.is_zero() { Err("it must be more than 0".into()) } else { Ok(interval) }
    })
}

impl TableFlags {
    pub(crate) fn options(&self) -> Options {
        Options {
            encoding: self.encoding.clone(),
            separator: self.separator.clone(),
            decimal: self.decimal,
            dates: self.dates,
            header: self.header,
            time: self.time.clone(),
            verbatim: Vec::new(),
        }
    }

    /// Reads a table, and shows its warnings.
    pub(crate) fn read(&self, file: &Path, zone: &TimeZone) -> Result<Table> {
        let table = self.read_quietly(file, zone, Vec::new())?;
        warn_of(&table);
        Ok(table)
    }

    pub(crate) fn read_quietly(
        &self,
        file: &Path,
        zone: &TimeZone,
        verbatim: Vec<ColumnRef>,
    ) -> Result<Table> {
        Table::read(file, &Options { verbatim, ..self.options() }, zone).map_err(|error| {
            let flags = error.fix.iter().flat_map(|fix| {
                fix.values.iter().map(|value| format!("`--{} {value}`", fix.option))
            });
            match flags.collect::<Vec<_>>().as_slice() {
                [] => anyhow!("{error}"),
                flags => anyhow!("{error}; give {}", flags.join(" or ")),
            }
        })
    }
}

pub(crate) fn warn_of(table: &Table) {
    table.warnings().iter().for_each(warn);
}
