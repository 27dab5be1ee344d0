//! The first pass over the rows: which are data, and what each column holds.
//! Nothing is converted yet, since the last row can change how the first is read.

use crate::MAX_CELLS;
use crate::column::Tally;
use crate::error::{Error, Warnings, quoted};
use crate::layout::Layout;
use crate::options::Options;
use crate::records::{Record, Records};
use crate::stamp::Stamp;
use crate::time_column::TimeColumn;
use crate::timeline::Orders;
use crate::words::{self, Class};

/// More odd rows than this at the end are no footer.
const MAX_FOOTER: usize = 30;

pub(crate) struct Survey<'a> {
    layout: &'a Layout<'a>,
    time: Option<TimeColumn>,
    /// The line of each data row.
    pub(crate) lines: Vec<u32>,
    pub(crate) tallies: Vec<Tally>,
    pub(crate) orders: Orders,
}

enum Verdict {
    Data(Stamp),
    /// A footer, unless data follows.
    Odd,
    /// Left out with a warning, for this reason.
    Skip(&'static str),
}

impl<'a> Survey<'a> {
    pub(crate) fn take(
        mut records: Records,
        layout: &'a Layout,
        time: Option<TimeColumn>,
        options: &Options,
        warnings: &mut Warnings,
    ) -> Result<Self, Error> {
        let tallies = vec![Tally::default(); layout.headings.len()];
        let orders = Orders::new(options.dates);
        let mut survey = Self { layout, time, lines: Vec::new(), tallies, orders };
        let (mut row, mut odd) = (Record::default(), Vec::new());
        while records.read(&mut row)? {
            if row.line < layout.body || layout.head.iter().any(|head| row.repeats(head)) {
                continue;
            }
            match survey.judge(&row) {
                Verdict::Data(stamp) => {
                    odd.drain(..).try_for_each(|row| survey.add_odd(&row))?;
                    survey.add(&row, stamp)?;
                }
                Verdict::Odd => {
                    odd.push(row.clone());
                    if odd.len() > MAX_FOOTER {
                        odd.drain(..).try_for_each(|row| survey.add_odd(&row))?;
                    }
                }
                Verdict::Skip(why) => leave_out(&row, why, warnings),
            }
        }
        if survey.lines.is_empty() {
            odd.drain(..).try_for_each(|row| survey.add_odd(&row))?;
        }
        odd.iter().for_each(|row| leave_out(row, "is a footer", warnings));
        if survey.lines.is_empty() {
            let error = Error::new("the table has no rows of data");
            return Err(Error { line: layout.head.first().map(|header| header.line), ..error });
        }
        Ok(survey)
    }

    fn judge(&self, row: &Record) -> Verdict {
        let label = row.filled().next().unwrap_or_default();
        let is_comment = row.comment
            && (label.starts_with("# ")
                || row.fields.len() != self.tallies.len()
                || self.layout.classes.first().is_some_and(|class| class.is_value()));
        if is_comment {
            return Verdict::Skip("is a comment");
        }
        let Some(time) = self.time else { return self.judge_untimed(row, label) };
        let cell = match time.stamp(row) {
            Ok(stamp) => return Verdict::Data(stamp),
            Err(index) => row.cell(index),
        };
        if words::is_total(label) {
            Verdict::Skip("is a total")
        } else if words::is_missing(cell) || cell.eq_ignore_ascii_case("nan") {
            Verdict::Skip("has no time")
        } else if cell.starts_with(|c: char| c.is_ascii_digit()) && row.filled().count() > 1 {
            // A damaged time is no footer, even in the last row; adding the row reports it.
            Verdict::Data(Stamp::default())
        } else {
            Verdict::Odd
        }
    }

    fn judge_untimed(&self, row: &Record, label: &str) -> Verdict {
        let classes = &self.layout.classes;
        if Class::of(label) != Class::Text || !classes.iter().any(|class| class.is_value()) {
            return Verdict::Data(Stamp::default());
        }
        let at = row.cells().position(|cell| !cell.is_empty()).unwrap_or(0);
        let out_of_place = classes.get(at).is_none_or(|class| class.is_value());
        let only_text = || !row.filled().any(|cell| Class::of(cell).is_value());
        match (words::is_total(label), out_of_place) {
            (true, true) => Verdict::Skip("is a total"),
            (true, false) => Verdict::Odd,
            (false, true) if only_text() => Verdict::Odd,
            (false, _) => Verdict::Data(Stamp::default()),
        }
    }

    /// An odd row that is no footer after all. Under a time column that is an error.
    fn add_odd(&mut self, row: &Record) -> Result<(), Error> {
        self.add(row, Stamp::default())
    }

    /// An empty `stamp` stands for a number, or for a time that has not been read.
    fn add(&mut self, row: &Record, stamp: Stamp) -> Result<(), Error> {
        if let Some(time) = self.time {
            if stamp == Stamp::default() {
                time.stamp(row).map_err(|index| self.unreadable(row, index))?;
            }
            if let Some(date) = stamp.date {
                self.orders.add(date, row.cell(time.index), row.line)?;
            }
        }
        row.check_width(self.tallies.len())?;
        if (self.lines.len() + 1) * self.tallies.len() > MAX_CELLS {
            let cause = format!("the table has more than the limit of {MAX_CELLS} cells; split it");
            return Err(Error::at(row.line, cause));
        }
        let written = self.time.filter(|time| !time.is_numeric());
        for (index, (tally, cell)) in self.tallies.iter_mut().zip(row.cells()).enumerate() {
            if !written.is_some_and(|time| time.uses(index)) {
                tally.add(cell, row.line);
            }
        }
        self.lines.push(row.line as u32);
        Ok(())
    }

    fn unreadable(&self, row: &Record, index: usize) -> Error {
        let (cell, number) = (quoted(row.cell(index)), index + 1);
        if self.lines.is_empty() {
            let numeric = self.time.is_some_and(|time| time.is_numeric() && time.index == index);
            let example = if numeric { "those below it" } else { "2024-12-31 13:05:00" };
            let cause = format!("{cell} in column {number} is not a time like {example}");
            return Error::at(row.line, cause).fix("time", [0]);
        }
        Error::at(row.line, format!("{cell} in column {number} is not a time like those above it"))
    }
}

fn leave_out(row: &Record, why: &'static str, warnings: &mut Warnings) {
    warnings.add(why, row.line, || {
        let start = quoted(row.filled().next().unwrap_or_default());
        format!("the row that starts with {start} {why} and is left out")
    });
}
