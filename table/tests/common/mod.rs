//! Short ways to read a table and look at it.
#![allow(dead_code, unreachable_pub, clippy::unwrap_used)]

use jiff::Timestamp;
use jiff::tz::TimeZone;
use leitstand_table::{Cell, Error, Options, Table};

pub const SECOND: i64 = 1_000_000_000;

pub fn berlin() -> TimeZone {
    TimeZone::posix("CET-1CEST,M3.5.0,M10.5.0/3").unwrap()
}

pub fn with(text: impl AsRef<[u8]>, options: &Options) -> Result<Table, Error> {
    Table::parse("f.csv", text.as_ref(), options, &TimeZone::UTC)
}

#[track_caller]
pub fn read(text: impl AsRef<[u8]>) -> Table {
    with(text, &Options::default()).unwrap()
}

#[track_caller]
pub fn refuse(text: impl AsRef<[u8]>) -> Error {
    with(text, &Options::default()).unwrap_err()
}

pub fn utc(text: &str) -> i64 {
    format!("{text}Z").parse::<Timestamp>().unwrap().as_nanosecond().try_into().unwrap()
}

pub fn names(table: &Table) -> Vec<&str> {
    table.columns().iter().map(|column| column.name().unwrap_or("")).collect()
}

pub fn cells(table: &Table, column: usize) -> Vec<Cell<'_>> {
    (0..table.rows()).map(|row| table.columns()[column].cell(row)).collect()
}

/// The lines that the warnings name.
pub fn warned(table: &Table) -> Vec<usize> {
    let line = |warning: &String| warning.split(':').nth(1).unwrap().parse().unwrap();
    table.warnings().iter().map(line).collect()
}
