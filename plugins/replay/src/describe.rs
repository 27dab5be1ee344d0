//! `leitstand replay describe FILE`

use leitstand_plugin_api::{Interval, Result, Time};
use leitstand_table::{Cell, Options, Table};
use std::ffi::OsString;
use std::io::Write;
use std::time::Duration;

pub(crate) fn run(arguments: &[OsString]) -> Result<u8> {
    let [file] = arguments else {
        eprintln!("usage: leitstand replay describe FILE");
        return Ok(2);
    };
    let table = Table::read(file.as_ref(), &Options::default(), &jiff::tz::TimeZone::system())?;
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
    Ok(0)
}
