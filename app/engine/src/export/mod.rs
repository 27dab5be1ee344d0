//! The past as CSV, for the command line and the window alike.

pub mod held;

use crate::calendar::Calendar;
use anyhow::{Error, Result};
use leitstand_plugin_api::history::{Grid, History, Selection, Sink};
use leitstand_plugin_api::{Batch, Event, Level, Time, Value};
use std::borrow::Cow;
use std::fmt::{Display, Write as _};
use std::io::Write;
use std::ops::{ControlFlow, Range};
use std::time::Duration;

pub const SAMPLE_COLUMNS: [&str; 4] = ["time", "signal", "value", "quality"];

/// Writes samples, or summaries if there is a `grid`. `progress` is told how much is done, from
/// 0 to 1, and may break off.
pub fn history(
    history: &mut dyn History,
    selection: &Selection,
    grid: Option<Grid>,
    out: impl Write,
    progress: Sink<'_, f32>,
) -> Result<()> {
    let mut reached = gauge(&extent(history, selection)?, progress);
    let (signals, mut csv) = (&selection.signals, Csv::new(out));
    let read = if let Some(grid) = grid {
        csv.header(&["time", "signal", "mean", "min", "max", "count"]);
        history.summaries(selection, grid, &mut |it| {
            let [mean, min, max] = [it.mean, it.min, it.max].map(Value::Float);
            csv.row(&[&it.time, &signals[it.signal], &mean, &min, &max, &it.count])?;
            reached(it.time)
        })
    } else {
        csv.header(&SAMPLE_COLUMNS);
        history.samples(selection, &mut |batch| {
            csv.samples(batch, signals)?;
            batch.iter().next().map_or(ControlFlow::Continue(()), |first| reached(first.time()))
        })
    };
    read.map_err(Error::from_boxed).and(csv.finish())
}

/// Writes samples, and a bad one without a value wherever a signal's recording breaks off.
pub fn samples_and_gaps(
    history: &mut dyn History,
    selection: &Selection,
    out: impl Write,
    progress: Sink<'_, f32>,
) -> Result<()> {
    let extent = extent(history, selection)?;
    let (mut reached, signals, mut csv) =
        (gauge(&extent, progress), &selection.signals, Csv::new(out));
    csv.header(&SAMPLE_COLUMNS);
    let mut write = || {
        let (mut part, mut flow) = (selection.clone(), ControlFlow::Continue(()));
        for period in held::parts(history, &extent)? {
            let (end, last) = (period.end, period.end - Duration::from_nanos(1));
            part.period = period;
            history.samples(&part, &mut |batch| {
                flow = csv.samples(batch, signals);
                flow?;
                flow = batch.iter().next().map_or(flow, |first| reached(first.time()));
                flow
            })?;
            if flow.is_break() || end == extent.end {
                break;
            }
            let (before, after) =
                (held::at(history, signals, last)?, held::at(history, signals, end)?);
            for (name, held) in signals.iter().zip(before.iter().zip(after)) {
                if matches!(held, (Some(_), None)) {
                    // A failure is kept for `finish`.
                    let _ = csv.row(&[&last, name, &"", &Level::Bad]);
                }
            }
        }
        Ok(())
    };
    write().map_err(Error::from_boxed).and(csv.finish())
}

/// Writes a column for each signal, and a row in local time for each instant at which one changes.
/// A cell is empty where the signal was bad or not recorded.
pub fn table(
    history: &mut dyn History,
    selection: &Selection,
    calendar: &Calendar,
    out: impl Write,
    progress: Sink<'_, f32>,
) -> Result<()> {
    let (mut selection, mut csv) = (selection.clone(), Csv::new(out));
    selection.period = extent(history, &selection)?;
    let mut reached = gauge(&selection.period, progress);
    let titles = ["time"].into_iter().chain(selection.signals.iter().map(String::as_str));
    csv.header(&titles.collect::<Vec<_>>());
    let read = held::sweep(history, &selection, &mut |time, readings| {
        let stamp = jiff::Timestamp::from_nanosecond(time.nanos().into()).unwrap_or_default();
        let stamp = stamp.display_with_offset(calendar.0.to_offset(stamp));
        let values = readings.iter().map(|reading| {
            let usable = reading.as_ref().filter(|it| !it.quality.is_bad());
            usable.and_then(|it| it.value.as_ref()).map_or(&"" as &dyn Display, |value| value)
        });
        csv.row(&[&stamp as &dyn Display].into_iter().chain(values).collect::<Vec<_>>())?;
        reached(time)
    });
    read.map_err(Error::from_boxed).and(csv.finish())
}

/// The part of the selection's period from the first data to the last. What follows the last is
/// no gap, for the plant may still be running.
fn extent(history: &mut dyn History, selection: &Selection) -> Result<Range<Time>> {
    let periods = history.periods(true).map_err(Error::from_boxed)?;
    let (first, last) =
        periods.first().zip(periods.last()).map(|(a, b)| (a.0, b.1)).unwrap_or_default();
    let start = first.max(selection.period.start);
    Ok(start..(last + Duration::from_nanos(1)).min(selection.period.end).max(start))
}

/// Tells `progress` how much of `extent` lies before a time.
fn gauge<'a>(
    &Range { start, end }: &Range<Time>,
    progress: Sink<'a, f32>,
) -> impl FnMut(Time) -> ControlFlow<()> + use<'a> {
    move |time| progress(&time.since(start).div_duration_f32(end.since(start)).min(1.0))
}

pub fn journal(history: &mut dyn History, period: Range<Time>, out: impl Write) -> Result<()> {
    let mut csv = Csv::new(out);
    csv.header(&["time", "source", "condition", "event", "value", "user", "text"]);
    let read = history.events(period, None, &mut |event| {
        let Event { time, source, condition, kind, value, user, text, .. } = event;
        csv.row(&[time, source, condition, kind, value, user, text])
    });
    read.map_err(Error::from_boxed).and(csv.finish())
}

struct Csv<W: Write> {
    writer: csv::Writer<W>,
    cell: String,
    /// The first failure to write, after which rows are no longer wanted.
    error: Option<std::io::Error>,
}

impl<W: Write> Csv<W> {
    fn new(out: W) -> Self {
        Self { writer: csv::Writer::from_writer(out), cell: String::new(), error: None }
    }

    fn header(&mut self, titles: &[&str]) {
        // A failure is kept for `finish`.
        let _ = self.row(&titles.iter().map(|title| title as &dyn Display).collect::<Vec<_>>());
    }

    fn samples(&mut self, batch: &Batch, signals: &[String]) -> ControlFlow<()> {
        batch.iter().try_for_each(|sample| {
            let (name, value) = (&signals[sample.signal().index()], sample.value());
            let value = value.as_ref().map_or(&"" as &dyn Display, |value| value);
            self.row(&[&sample.time(), name, value, &sample.quality().level()])
        })
    }

    fn row(&mut self, cells: &[&dyn Display]) -> ControlFlow<()> {
        let written = cells.iter().try_for_each(|cell| {
            self.cell.clear();
            let _ = write!(self.cell, "{cell}");
            self.writer.write_field(as_text(&self.cell).as_bytes())
        });
        match written
            .and_then(|()| self.writer.write_record(None::<&[u8]>))
            .map_err(csv::Error::into_kind)
        {
            Ok(()) => return ControlFlow::Continue(()),
            Err(csv::ErrorKind::Io(error)) => self.error = Some(error),
            Err(other) => self.error = Some(std::io::Error::other(format!("{other:?}"))),
        }
        ControlFlow::Break(())
    }

    fn finish(mut self) -> Result<()> {
        Ok(self.error.map_or_else(|| self.writer.flush(), Err)?)
    }
}

/// Puts an apostrophe before a cell that a spreadsheet would run as a formula. A cell that has
/// such apostrophes already gets one more, so that the original can be told.
pub fn as_text(cell: &str) -> Cow<'_, str> {
    let is_formula = cell.trim_start_matches('\'').starts_with(['=', '+', '-', '@', '\t', '\r'])
        && cell.parse::<f64>().is_err();
    if is_formula { format!("'{cell}").into() } else { cell.into() }
}

/// Reverses what is done to keep a spreadsheet from running a cell.
pub fn as_written(cell: &str) -> &str {
    cell.strip_prefix('\'').filter(|rest| as_text(rest) == cell).unwrap_or(cell)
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
            ("'a", "'a"),
        ] {
            assert_eq!((&*as_text(cell), as_written(written)), (written, cell));
        }
    }
}
