//! A recording: columns of values, and usually a time for each row.

use std::collections::HashSet;
use std::path::Path;

use jiff::tz::TimeZone;

use crate::column::{Column, Kind, reordered};
use crate::decimal::Marks;
use crate::error::{Error, Warnings, quoted};
use crate::layout::Layout;
use crate::options::{ColumnRef, Decimal, Options};
use crate::records::{Record, Records, Separator};
use crate::survey::Survey;
use crate::time_column::TimeColumn;
use crate::timeline::Timeline;
use crate::{decode, heading, separator};

/// A table with at least one row, sorted by time if it has a time column.
#[derive(Debug, Clone)]
pub struct Table {
    times: Option<Vec<i64>>,
    dated: bool,
    lines: Vec<u32>,
    columns: Vec<Column>,
    warnings: Vec<String>,
}

impl Table {
    /// Times without an offset are in `zone`.
    pub fn read(path: &Path, options: &Options, zone: &TimeZone) -> Result<Table, Error> {
        let name = path.display().to_string();
        let bytes = read_file(path).map_err(|error| error.in_file(&name))?;
        Self::parse(&name, &bytes, options, zone)
    }

    /// `name` is what errors and warnings call the file.
    pub fn parse(
        name: &str,
        bytes: &[u8],
        options: &Options,
        zone: &TimeZone,
    ) -> Result<Table, Error> {
        let mut warnings = Warnings::default();
        let table = build(bytes, options, zone, &mut warnings).map_err(|e| e.in_file(name))?;
        Ok(Table { warnings: warnings.into_lines(name), ..table })
    }

    pub fn rows(&self) -> usize {
        self.lines.len()
    }

    /// Nanoseconds, sorted; `None` without a time column.
    pub fn times(&self) -> Option<&[i64]> {
        self.times.as_deref()
    }

    /// Whether the times are UTC since 1970. If not, only their differences mean something.
    pub fn is_dated(&self) -> bool {
        self.dated
    }

    /// The line on which a row starts, from 1; 0 beyond the last row.
    pub fn line(&self, row: usize) -> usize {
        self.lines.get(row).map_or(0, |&line| line as usize)
    }

    /// The data columns, without those that hold the time.
    pub fn columns(&self) -> &[Column] {
        &self.columns
    }

    /// Finds a data column by its position, its whole header cell or its name without the unit:
    /// exactly, or else ignoring case. Of several with one name it is the first.
    pub fn column(&self, which: &ColumnRef) -> Option<&Column> {
        let index = match which {
            ColumnRef::Number(number) => {
                self.columns.binary_search_by_key(number, Column::number).ok()
            }
            ColumnRef::Name(name) => {
                heading::position(self.columns.iter().map(|column| &column.heading), name)
            }
        };
        self.columns.get(index?)
    }

    /// What was left out, reordered or assumed; each starts with `file:line:`.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    fn sort(&mut self, warnings: &mut Warnings) {
        let Some(times) = &mut self.times else { return };
        let Some(before) = times.windows(2).position(|pair| pair[1] < pair[0]) else { return };
        warnings.add("order", self.lines[before + 1] as usize, || {
            "the time goes back here; the rows are sorted by time".to_owned()
        });
        let mut order: Vec<u32> = (0..times.len() as u32).collect();
        order.sort_by_key(|&row| times[row as usize]);
        *times = reordered(times, &order);
        self.lines = reordered(&self.lines, &order);
        self.columns.iter_mut().for_each(|column| column.reorder(&order));
    }
}

fn read_file(path: &Path) -> Result<Vec<u8>, Error> {
    crate::read_bytes(path, crate::MAX_BYTES as u64 >> 20)
        .map_err(|error| Error::new(format!("cannot read the file: {error}")))
}

fn refuse_markup(text: &str) -> Result<(), Error> {
    let start = text.chars().filter(|c| !c.is_whitespace()).take(9);
    let start = start.collect::<String>().to_lowercase();
    let starts = |marks: &[&str]| marks.iter().any(|mark| start.starts_with(mark));
    let what = match () {
        () if starts(&["<?xml", "<html", "<!doctype", "<table"]) => "XML or HTML",
        () if starts(&["{\"", "[{"]) => "JSON",
        () => return Ok(()),
    };
    Err(Error::new(format!("the file is {what}, not a table; export it as CSV")))
}

fn build(
    bytes: &[u8],
    options: &Options,
    zone: &TimeZone,
    warnings: &mut Warnings,
) -> Result<Table, Error> {
    let text = decode::decode_as(bytes, options.encoding.as_deref(), warnings)?;
    let text = decode::without_filler(&text);
    refuse_markup(text)?;
    let top = 1 + usize::from(separator::declared(text).is_some());
    let top = options.header.filter(|&line| line > 0).unwrap_or(top);
    let separator = separator::find(text, top, options)?;
    let mut records = Records::new(text, top, separator);
    let layout = Layout::find(records.sample(), separator, options.header, warnings)?;
    let time = TimeColumn::find(&layout, options.time.as_ref(), warnings)?;
    let Survey { lines, tallies, orders, .. } =
        Survey::take(records.clone(), &layout, time, options, warnings)?;

    let index_of = |column: &ColumnRef| match column {
        ColumnRef::Name(name) => heading::position(layout.headings.iter(), name),
        ColumnRef::Number(number) => number.checked_sub(1),
    };
    let verbatim: HashSet<usize> = options.verbatim.iter().filter_map(index_of).collect();
    let numeric = tallies
        .iter()
        .enumerate()
        .filter(|(index, tally)| !tally.is_text() && !verbatim.contains(index));
    let numeric = numeric.map(|(_, tally)| &tally.evidence);
    let marks = Marks::new(options.decimal, numeric, separator, orders.is_dotted());
    let mut timeline = None;
    if let Some(time) = time {
        let mark = marks.of(&tallies[time.index].evidence, warnings)?;
        timeline = Some(Timeline::new(time, orders.settle()?, mark, zone));
    }
    let mut columns = Vec::new();
    for (index, (heading, tally)) in layout.headings.iter().zip(&tallies).enumerate() {
        // Separators at the edge of the rows make columns with neither name nor content.
        let void = heading.whole.is_empty() && tally.is_empty();
        if void || time.is_some_and(|time| time.uses(index)) {
            continue;
        }
        let is_text = tally.is_text() || verbatim.contains(&index);
        let mark = if is_text { Decimal::Point } else { marks.of(&tally.evidence, warnings)? };
        let kind = if is_text { Kind::Text } else { tally.kind(mark) };
        let column = Column::new(index + 1, heading.clone(), kind, lines.len());
        columns.push((column, [mark, mark.other()]));
    }

    // A stray 1,5 among 1.5s has only one reading, unless the user has ruled that out.
    let tries = if options.decimal.is_some() { 1 } else { 2 };
    let (mut row, mut wanted) = (Record::default(), lines.iter().peekable());
    while records.read(&mut row)? {
        if wanted.next_if(|&&line| line as usize == row.line).is_none() {
            continue;
        }
        // Between blanks an empty cell leaves no trace, so the rest would go to the wrong signals.
        if !matches!(separator, Separator::Char(_)) && row.width() < layout.headings.len() {
            let (found, wanted) = (row.width(), layout.headings.len());
            warnings.add("short", row.line, || {
                format!(
                    "the row has {found} of {wanted} cells; those missing are taken to be the last"
                )
            });
        }
        if let Some(timeline) = &mut timeline {
            timeline.push(&row, warnings)?;
        }
        for (column, marks) in &mut columns {
            let cell = row.cell(column.number() - 1);
            if !column.push(cell, &marks[..tries]) {
                warnings.add("rounded", row.line, || {
                    format!("{} does not fit a signed 64-bit integer and is rounded", quoted(cell))
                });
            }
        }
    }

    let mut table = Table {
        times: timeline.map(|timeline| timeline.finish(&lines, warnings)),
        dated: time.is_some_and(|time| time.is_dated()),
        lines,
        columns: columns.into_iter().map(|(column, _)| column).collect(),
        warnings: Vec::new(),
    };
    table.sort(warnings);
    if let Some(header) = layout.head.first() {
        warn_of_duplicates(&table.columns, header.line, warnings);
    }
    Ok(table)
}

fn warn_of_duplicates(columns: &[Column], line: usize, warnings: &mut Warnings) {
    let mut seen = HashSet::new();
    for column in columns {
        let name = &column.heading.whole;
        if !name.is_empty() && !seen.insert(name) {
            warnings.add("duplicate", line, || {
                format!("column {} repeats the name {}", column.number(), quoted(name))
            });
        }
    }
}
