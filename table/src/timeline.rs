//! Turns the cells of the time column into nanoseconds.

use jiff::tz::TimeZone;

use crate::clock::{self, DAY, HOUR, Instant, Repeated, SECOND};
use crate::error::{Error, Warnings, quoted};
use crate::number::Exact;
use crate::options::{DateOrder, Decimal};
use crate::records::{Record, trim};
use crate::stamp::{self, WrittenDate};
use crate::time_column::{Format, TimeColumn};

const RANGE: &str = "lies outside the years 1678 to 2261";

/// One date, with or without a time, as UTC nanoseconds since 1970.
///
/// A time without an offset is in `zone`. A text that could mean two instants is refused.
pub fn parse_time(text: &str, zone: &TimeZone) -> Result<i64, String> {
    let text = trim(text);
    let refuse = |why: &str| format!("{} {why}", quoted(text));
    let unreadable = || refuse("is not a date and time like 2024-12-31 13:05:00");
    let stamp = stamp::parse(text).or_else(|| stamp::compact(text)).ok_or_else(unreadable)?;
    let written = stamp.date.ok_or_else(unreadable)?;
    let mut orders = Orders::new(None);
    orders.add(written, text, 0).map_err(|error| error.cause)?;
    let order = orders
        .settle()
        .map_err(|_| refuse("can mean more than one day; write it like 2024-12-31"))?;
    let wall = written.read(order).and_then(|date| clock::wall(date, stamp.clock.unwrap_or(0)));
    match wall.and_then(|wall| clock::instant(wall, stamp.offset, zone)) {
        Some(Instant::Once(time) | Instant::Skipped(time)) => Ok(time),
        Some(Instant::Twice(..)) => {
            Err(refuse("occurs twice as the clocks go back; add its offset, like +01:00"))
        }
        None => Err(refuse(RANGE)),
    }
}

/// The orders of day, month and year under which every date so far exists.
pub(crate) struct Orders {
    given: bool,
    possible: Vec<DateOrder>,
    /// The first date that depends on the order.
    first: Option<([u16; 3], u8)>,
    /// Whether each of the three numbers ever changes.
    varies: [bool; 3],
    /// The line and text of the first date that reads differently under two orders.
    doubt: Option<(usize, String)>,
}

impl Orders {
    pub(crate) fn new(given: Option<DateOrder>) -> Self {
        let possible = given.map_or(DateOrder::ALL.to_vec(), |order| vec![order]);
        Self { given: given.is_some(), possible, first: None, varies: [false; 3], doubt: None }
    }

    pub(crate) fn add(&mut self, date: WrittenDate, cell: &str, line: usize) -> Result<(), Error> {
        let fits = |order: &DateOrder| date.read(*order).is_some();
        if !self.possible.iter().any(fits) {
            let others: Vec<_> = DateOrder::ALL.into_iter().filter(fits).collect();
            let cell = quoted(cell);
            let order = self.possible[0].name();
            return Err(match (others.is_empty(), self.given) {
                (true, _) => Error::at(line, format!("{cell} is not a day of the calendar")),
                (false, true) => Error::at(line, format!("{cell} is no date in the order {order}"))
                    .fix("dates", others.into_iter().map(DateOrder::name)),
                (false, false) => Error::at(
                    line,
                    format!("{cell} is no date in the order {order}, which the rows above have"),
                ),
            });
        }
        if let WrittenDate::Open(parts, between) = date {
            self.possible.retain(fits);
            let (first, _) = *self.first.get_or_insert((parts, between));
            self.varies = [0, 1, 2].map(|at| self.varies[at] || parts[at] != first[at]);
            let differ = |pair: &[DateOrder]| date.read(pair[0]) != date.read(pair[1]);
            if self.doubt.is_none() && self.possible.windows(2).any(differ) {
                self.doubt = Some((line, cell.to_owned()));
            }
        }
        Ok(())
    }

    pub(crate) fn is_dotted(&self) -> bool {
        matches!(self.first, Some((_, b'.')))
    }

    pub(crate) fn settle(&self) -> Result<DateOrder, Error> {
        let mut possible = self.possible.clone();
        // A short year comes last, unless dashes suggest ISO or only the last number moves.
        let year_may_lead =
            matches!(self.first, Some((_, b'-'))) || (self.varies[2] && !self.varies[0]);
        if possible.len() > 1 && !year_may_lead {
            possible.retain(|&order| order != DateOrder::Ymd);
        }
        // No country that writes dots puts the month first.
        if self.is_dotted() && possible.contains(&DateOrder::Dmy) {
            possible.retain(|&order| order != DateOrder::Mdy);
        }
        match &self.doubt {
            Some((line, cell)) if possible.len() > 1 => {
                let cause = format!(
                    "the order of day, month and year in {} is unclear, \
                     and no other row settles it",
                    quoted(cell)
                );
                Err(Error::at(*line, cause).fix("dates", possible.into_iter().map(DateOrder::name)))
            }
            _ => Ok(possible[0]),
        }
    }
}

/// Collects the times of the rows, in the order of the file.
pub(crate) struct Timeline<'a> {
    column: TimeColumn,
    order: DateOrder,
    mark: Decimal,
    zone: &'a TimeZone,
    times: Vec<i64>,
    repeated: Vec<Repeated>,
}

impl<'a> Timeline<'a> {
    pub(crate) fn new(
        column: TimeColumn,
        order: DateOrder,
        mark: Decimal,
        zone: &'a TimeZone,
    ) -> Self {
        Self { column, order, mark, zone, times: Vec::new(), repeated: Vec::new() }
    }

    pub(crate) fn push(&mut self, row: &Record, warnings: &mut Warnings) -> Result<(), Error> {
        let cell = row.cell(self.column.index);
        let beyond = || Error::at(row.line, format!("the time {} {RANGE}", quoted(cell)));
        let time = match self.instant(row).ok_or_else(beyond)? {
            Instant::Once(time) => time,
            Instant::Skipped(time) => {
                warnings.add("skipped hour", row.line, || {
                    "this time does not exist, as the clocks go forward; it is read with the \
                     offset in force before"
                        .to_owned()
                });
                time
            }
            Instant::Twice(time, second_pass) => {
                self.repeated.push(Repeated { row: self.times.len(), second_pass });
                time
            }
        };
        self.times.push(time);
        Ok(())
    }

    pub(crate) fn finish(mut self, lines: &[u32], warnings: &mut Warnings) -> Vec<i64> {
        clock::settle(&mut self.times, self.repeated, lines, warnings);
        self.times
    }

    fn instant(&self, row: &Record) -> Option<Instant> {
        let cell = row.cell(self.column.index);
        let number =
            || Exact::parse(cell, self.mark).or_else(|| Exact::parse(cell, self.mark.other()));
        if let Format::Epoch(unit) | Format::Elapsed(unit) = self.column.format {
            return number()?.times(unit).map(Instant::Once);
        }
        let stamp = self.column.stamp(row).ok()?;
        let clock = stamp.clock.unwrap_or(0);
        let wall = match stamp.date {
            Some(date) => clock::wall(date.read(self.order)?, clock)?,
            None if self.column.format == Format::Serial => {
                serial(number()?)?.checked_add(clock)?
            }
            None => {
                let clock = clock - i64::from(stamp.offset.unwrap_or(0)) * SECOND;
                return self.roll_over(clock).map(Instant::Once);
            }
        };
        clock::instant(wall, stamp.offset.or(self.column.offset), self.zone)
    }

    /// Puts a time of day on the day that the row before it suggests.
    fn roll_over(&self, clock: i64) -> Option<i64> {
        let Some(&last) = self.times.last().filter(|_| clock < DAY) else { return Some(clock) };
        let days = last.div_euclid(DAY);
        let days = match clock - last.rem_euclid(DAY) {
            step if step <= -12 * HOUR => days + 1,
            // A late row from just before midnight.
            step if step > 23 * HOUR && days > 0 => days - 1,
            _ => days,
        };
        days.checked_mul(DAY)?.checked_add(clock)
    }
}

/// A fraction of a day cannot hit a second exactly. It is rounded to the second if its digits
/// allow that, and else to the millisecond, which is all that a spreadsheet keeps.
fn serial(days: Exact) -> Option<i64> {
    const MILLIS_PER_DAY: i64 = 86_400_000;
    let millis = days.times(MILLIS_PER_DAY)?.checked_sub(25_569 * MILLIS_PER_DAY)?;
    let slack = MILLIS_PER_DAY as f64 * 10_f64.powi(days.exponent) / 2.0;
    let whole = millis.checked_add(500)?.div_euclid(1000).checked_mul(1000)?;
    if (whole - millis).abs() as f64 <= slack { whole } else { millis }.checked_mul(1_000_000)
}
