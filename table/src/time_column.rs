//! Finds the time column and the way in which it counts.

use crate::clock::{DAY, SECOND};
use crate::error::{Error, Warnings, quoted};
use crate::heading::{self, TimeName};
use crate::layout::Layout;
use crate::number;
use crate::options::{ColumnRef, Decimal};
use crate::records::Record;
use crate::stamp::{self, Stamp};
use crate::words::{self, Class};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Format {
    /// Written dates, with or without a time.
    Dates,
    /// Times of day or durations, without a date.
    Clock,
    /// Days since the end of 1899, as spreadsheets count.
    Serial,
    /// So many nanoseconds each, since 1970.
    Epoch(i64),
    /// So many nanoseconds each, since some start.
    Elapsed(i64),
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct TimeColumn {
    pub(crate) index: usize,
    /// The column with the time of day, if `index` has only the date.
    pub(crate) clock: Option<usize>,
    pub(crate) format: Format,
    /// Seconds east of UTC, if the header declares a zone.
    pub(crate) offset: Option<i32>,
}

impl TimeColumn {
    pub(crate) fn find(
        layout: &Layout,
        given: Option<&ColumnRef>,
        warnings: &mut Warnings,
    ) -> Result<Option<Self>, Error> {
        let index = match given {
            Some(ColumnRef::Number(0)) => None,
            Some(given) => Some(look_up(layout, given)?),
            None => detect(layout),
        };
        let Some(mut index) = index else { return Ok(None) };

        let nearest = |to: usize, wanted: &dyn Fn(usize) -> bool| {
            let others = (0..layout.headings.len()).filter(|&other| other != to);
            let related = |&other: &usize| other.abs_diff(to) == 1 || name(layout, other).is_some();
            others
                .filter(related)
                .filter(|&other| wanted(other))
                .min_by_key(|other| (name(layout, *other).is_none(), other.abs_diff(to)))
        };
        let mut clock = None;
        if holds_days(layout, index) {
            clock = nearest(index, &|other| format(layout, other) == Format::Clock);
        } else if format(layout, index) == Format::Clock
            && let Some(date) = nearest(index, &|other| holds_days(layout, other))
        {
            (index, clock) = (date, Some(index));
        }
        let offset = [clock, Some(index)].into_iter().flatten();
        let offset = offset.filter_map(|index| layout.headings[index].offset()).next();
        let column = Self { index, clock, format: format(layout, index), offset };
        column.warn_of_guesses(layout, given.is_some(), warnings);
        Ok(Some(column))
    }

    fn warn_of_guesses(&self, layout: &Layout, given: bool, warnings: &mut Warnings) {
        let Some(row) = layout.sample.first() else { return };
        let (cell, named) = (quoted(row.cell(self.index)), name(layout, self.index));
        let is_time = |index| index != self.index && name(layout, index).is_some();
        let guess = match self.format {
            Format::Epoch(_) if named.is_none() && !given => "a time since 1970",
            Format::Elapsed(SECOND) if self.could_be_no_seconds(layout) => "a number of seconds",
            Format::Serial if !named.is_some_and(|name| name.date) => "a spreadsheet date",
            Format::Dates
                if self.clock.is_none()
                    && holds_days(layout, self.index)
                    && (0..layout.headings.len()).any(is_time) =>
            {
                "midnight, as no column holds a time of day like 12:00"
            }
            _ if !given
                && named.is_none()
                && self.index > 0
                && self.clock.is_none()
                && holds_days(layout, self.index) =>
            {
                "the date of its row"
            }
            _ => return,
        };
        warnings.add("time format", row.line, || format!("{cell} is read as {guess}"));
    }

    /// Numbers without a unit that stand under a name like `Date`, or all look like `hhmmss`.
    fn could_be_no_seconds(&self, layout: &Layout) -> bool {
        let is_clock = |cell: &str| matches!(cell.as_bytes(), [.., b'0'..=b'5', _, b'0'..=b'5', _] if (5..=6).contains(&cell.len()) && cell.parse::<u32>().is_ok_and(|number| number < 240_000));
        let named = name(layout, self.index);
        named.is_none_or(|name| name.unit.is_none())
            && (named.is_some_and(|name| name.date) || cells(layout, self.index).all(is_clock))
    }

    pub(crate) fn is_dated(&self) -> bool {
        !matches!(self.format, Format::Clock | Format::Elapsed(_))
    }

    pub(crate) fn is_numeric(&self) -> bool {
        !matches!(self.format, Format::Dates | Format::Clock)
    }

    pub(crate) fn uses(&self, index: usize) -> bool {
        index == self.index || Some(index) == self.clock
    }

    /// The written part of a row's time, which is empty for a number.
    /// The error is the index of the cell that cannot be read.
    pub(crate) fn stamp(&self, row: &Record) -> Result<Stamp, usize> {
        let cell = row.cell(self.index);
        let stamp = match self.format {
            Format::Dates => written(cell).filter(|stamp| stamp.date.is_some()),
            Format::Clock => stamp::parse(cell).filter(|stamp| stamp.date.is_none()),
            _ => number::spelling(cell)
                .filter(|_| cell.contains(|c: char| c.is_ascii_digit()))
                .map(|_| Stamp::default()),
        };
        let stamp = stamp.ok_or(self.index)?;
        let Some(index) = self.clock else { return Ok(stamp) };
        let clock = stamp::parse(row.cell(index)).filter(|clock| clock.date.is_none());
        Ok(Stamp { date: stamp.date, ..clock.ok_or(index)? })
    }
}

fn written(cell: &str) -> Option<Stamp> {
    stamp::parse(cell).or_else(|| stamp::compact(cell))
}

fn look_up(layout: &Layout, given: &ColumnRef) -> Result<usize, Error> {
    let headings = &layout.headings;
    let index = match given {
        ColumnRef::Name(name) => heading::position(headings.iter(), name),
        ColumnRef::Number(number) => number.checked_sub(1).filter(|&index| index < headings.len()),
    };
    index.ok_or_else(|| {
        let cause = format!("there is no column {} for the time", quoted(&given.to_string()));
        let columns = (0..headings.len().min(8)).map(|index| heading::reference(headings, index));
        Error { line: layout.head.first().map(|header| header.line), ..Error::new(cause) }
            .fix("time", columns)
    })
}

fn name(layout: &Layout, index: usize) -> Option<TimeName> {
    layout.headings[index].time_name()
}

fn cells<'a>(layout: &'a Layout, index: usize) -> impl Iterator<Item = &'a str> {
    layout.sample.iter().map(move |row| row.cell(index)).filter(|cell| !words::is_missing(cell))
}

/// Only their size matters here, so either decimal mark will do.
fn numbers(layout: &Layout, index: usize) -> impl Iterator<Item = f64> {
    let parse = |cell| number::parse(cell, Decimal::Point).or(number::parse(cell, Decimal::Comma));
    cells(layout, index).filter_map(parse).map(number::Number::to_f64).filter(|n| n.is_finite())
}

/// The best candidate, and of equal ones the first.
fn detect(layout: &Layout) -> Option<usize> {
    let rank = |index: usize| {
        let named = name(layout, index).is_some();
        let dated = || !matches!(format(layout, index), Format::Clock | Format::Elapsed(_));
        match layout.classes[index] {
            Class::Stamp if named => Some(if dated() { 0 } else { 3 }),
            Class::Number if named => Some(if dated() { 1 } else { 4 }),
            Class::Stamp if !is_calendar(layout, index) => None,
            Class::Stamp => Some(if dated() && !holds_days(layout, index) { 2 } else { 5 }),
            // Reading it fails, which is better than a recording that silently has no times.
            Class::Text if named => Some(6),
            Class::Number if index == 0 && is_bare_epoch(layout) => Some(7),
            _ => None,
        }
    };
    (0..layout.headings.len())
        .filter_map(|index| Some((rank(index)?, index)))
        .min()
        .map(|best| best.1)
}

/// False for version and part numbers, which only have the shape of a date.
fn is_calendar(layout: &Layout, index: usize) -> bool {
    let exists = |date: stamp::WrittenDate| {
        crate::DateOrder::ALL.into_iter().any(|order| date.read(order).is_some())
    };
    cells(layout, index).filter_map(stamp::parse).any(|stamp| stamp.date.is_none_or(exists))
}

/// Whether a first column without a name rises through the years 2001 to 2099.
fn is_bare_epoch(layout: &Layout) -> bool {
    let values: Vec<f64> = numbers(layout, 0).collect();
    let recent = |value: &f64| (1e9..4.1e9).contains(&(value * epoch_unit(*value) as f64 / 1e9));
    layout.headings[0].whole.is_empty()
        && values.iter().all(recent)
        && values.is_sorted()
        && values.first() < values.last()
}

/// The unit under which a number is a time between 1973 and the far future.
fn epoch_unit(value: f64) -> i64 {
    match value.abs() {
        ..1e11 => SECOND,
        ..1e14 => 1_000_000,
        ..1e17 => 1_000,
        _ => 1,
    }
}

fn holds_days(layout: &Layout, index: usize) -> bool {
    match format(layout, index) {
        Format::Dates => {
            let mut stamps = cells(layout, index).filter_map(written).peekable();
            stamps.peek().is_some() && stamps.all(|stamp| stamp.clock.unwrap_or(0) == 0)
        }
        Format::Serial => {
            name(layout, index).is_some() && numbers(layout, index).all(|day| day.fract() == 0.0)
        }
        _ => false,
    }
}

fn format(layout: &Layout, index: usize) -> Format {
    if layout.classes[index] != Class::Number {
        let stamps = cells(layout, index).filter_map(stamp::parse);
        let balance: isize = stamps.map(|stamp| if stamp.date.is_some() { -1 } else { 1 }).sum();
        return if balance > 0 { Format::Clock } else { Format::Dates };
    }
    let unit = layout.headings[index].time_unit();
    let name = name(layout, index).unwrap_or(TimeName { unit, ..TimeName::default() });
    let mut values: Vec<f64> = numbers(layout, index).collect();
    values.sort_by(f64::total_cmp);
    let Some(&middle) = values.get(values.len() / 2) else { return Format::Elapsed(SECOND) };
    let compact = cells(layout, index).filter_map(stamp::compact).count();
    // The years 1954 to 2119. Elapsed seconds start lower, or are whole.
    let serial = (20_000.0..80_000.0).contains(&middle)
        && values[0] >= 10_000.0
        && (name.date || (!name.elapsed && values.iter().any(|value| value.fract() != 0.0)));
    // An elapsed time in a fine unit grows as large as an epoch time, but starts small.
    let is_epoch =
        |unit: i64| name.epoch || (middle * unit as f64 >= 3e17 && values[0] * 2.0 > middle);
    match name.unit {
        None if compact * 2 > values.len() && !name.epoch => Format::Dates,
        None if serial && !name.epoch => Format::Serial,
        None if is_epoch(epoch_unit(middle)) => Format::Epoch(epoch_unit(middle)),
        None => Format::Elapsed(SECOND),
        Some(DAY) if serial && name.date => Format::Serial,
        Some(unit) if is_epoch(unit) => Format::Epoch(unit),
        Some(unit) => Format::Elapsed(unit),
    }
}
