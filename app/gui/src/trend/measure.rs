//! What the samples say at and between two cursors.

use super::table::{Row, Table};
use super::{Trend, stamp, traces};
use crate::format::{self, NO_VALUE};
use crate::link::{Inquiry, Link, Progress};
use leitstand_engine::export::held;
use leitstand_plugin_api::history::{Grid, History, Selection, Summary};
use leitstand_plugin_api::{Interval, Reading, Result, SignalInfo, Time, Type, Value};
use std::ops::Range;
use std::time::Duration;

/// The archive has the other figures ready for each quarter-hour, but the deviation takes a pass
/// over all samples. It is left out beyond so many.
const MOST_FOR_DEVIATION: u64 = 20_000_000;

#[derive(Clone, PartialEq)]
pub(crate) struct Question {
    signals: Vec<String>,
    cursors: [Time; 2],
    shift: Option<Duration>,
}

/// Of one signal. Means and deviations are weighted by time, and leave gaps out.
#[derive(Clone, Default)]
pub(crate) struct Figures {
    at: [Option<Reading>; 2],
    summary: Option<Summary>,
    deviation: Option<f64>,
}

/// Those of each pen, and then those of each in the earlier period.
#[derive(Default)]
pub(crate) struct Measuring(pub(crate) Inquiry<Question, Vec<Figures>>);

impl Measuring {
    /// The figures are blank until they are those of these very cursors.
    pub(crate) fn table(&mut self, trend: &Trend, link: &Link) -> Option<Table> {
        let Some(cursors @ [a, b]) = trend.cursors else {
            self.0.forget();
            return None;
        };
        let question = Question { signals: trend.names(link), cursors, shift: trend.shift(link) };
        let version = traces::version(a.max(b), Duration::ZERO, link.live());
        self.0.ask((question, version), link, measure);

        let answer = self.0.current().and_then(|answer| answer.as_ref().ok());
        let mut rows = Vec::new();
        for (place, pen) in trend.pens.iter().enumerate() {
            for round in 0..=usize::from(trend.comparison.is_some()) {
                let signal = link.signal(pen.signal);
                let figures = answer.and_then(|all| all.get(round * trend.pens.len() + place));
                rows.push(Row {
                    name: signal.label().into(),
                    unit: signal.unit.clone(),
                    color: pen.color,
                    is_earlier: round > 0,
                    cells: figures.map(|it| it.cells(signal)).unwrap_or_default(),
                });
            }
        }
        let [from, to] = cursors.map(|time| stamp::exact(&link.project.calendar, time));
        let apart =
            format!("{}{}", if b < a { "−" } else { "" }, Interval(a.max(b).since(a.min(b))));
        Some(Table { caption: format!("A {from}    B {to}    B − A {apart}"), apart, rows })
    }
}

impl Figures {
    /// In the order of the table's columns.
    fn cells(&self, signal: &SignalInfo) -> [String; 8] {
        let typed = |number: f64| Value::Float(number).convert(signal.ty).unwrap_or(number.into());
        let show = |number: f64| format::value(signal, &typed(number));
        // The signal's own digits may be too few for a small number.
        let plain = SignalInfo::new(signal.id, "", Type::Float);
        let fine = |number: f64| format::value(&plain, &number.into());
        let mean = |mean: f64| match signal.ty {
            Type::Bool => format!("{:.1} %", mean * 100.0),
            _ => std::cmp::max_by_key(format::value(signal, &mean.into()), fine(mean), String::len),
        };
        let difference = |(a, b): (f64, f64)| {
            let text = match signal.ty {
                Type::Float => format::value(signal, &(b - a).into()),
                _ => (b - a).to_string(),
            };
            if b > a { format!("+{text}") } else { text }
        };
        let [a, b] = self.at.each_ref().map(|it| it.as_ref().and_then(Reading::number));
        let summary = self.summary.as_ref();
        let is_quantity = signal.ty != Type::Bool && signal.states.is_empty();
        [
            a.map(show),
            b.map(show),
            a.zip(b).map(difference),
            summary.map(|it| show(it.min)),
            summary.map(|it| show(it.max)),
            summary.filter(|_| is_quantity || signal.ty == Type::Bool).map(|it| mean(it.mean)),
            self.deviation.filter(|_| is_quantity).map(fine),
            Some(summary.map_or(0, |it| it.count).to_string()),
        ]
        .map(|cell| cell.unwrap_or(NO_VALUE.into()))
    }
}

fn measure(
    Question { signals, cursors, shift }: &Question,
    history: &mut dyn History,
    progress: &Progress,
) -> Result<Vec<Figures>> {
    let mut all = Vec::new();
    let shifts: Vec<_> = [Duration::ZERO].into_iter().chain(*shift).collect();
    for (round, shift) in shifts.iter().enumerate() {
        let mut figures = vec![Figures::default(); signals.len()];
        let cursors @ [a, b] = cursors.map(|time| time - *shift);
        for (place, time) in cursors.into_iter().enumerate() {
            for sample in &history.moment(signals, time)? {
                if let Some(figures) = figures.get_mut(sample.signal().index()) {
                    figures.at[place] = Some(sample.into());
                }
            }
        }
        // A sample that a cursor stands on counts.
        let period = a.min(b)..a.max(b) + Duration::from_nanos(1);
        let mut selection = Selection::new(signals.clone(), period);
        selection.timezone = Some("UTC".into());
        history.summaries(&selection, Grid::Every(Duration::from_hours(24)), &mut |day| {
            figures.get_mut(day.signal).into_iter().for_each(|it| add(&mut it.summary, day));
            progress.goes_on()
        })?;
        let count: u64 = figures.iter().flat_map(|it| &it.summary).map(|it| it.count).sum();
        if count <= MOST_FOR_DEVIATION {
            let tell = |done: f32| progress.tell((round as f32 + done) / shifts.len() as f32);
            deviate(&mut figures, history, &selection, tell)?;
        }
        all.append(&mut figures);
    }
    Ok(all)
}

fn add(sum: &mut Option<Summary>, part: &Summary) {
    let Some(sum) = sum else { return *sum = Some(part.clone()) };
    (sum.min, sum.max) = (sum.min.min(part.min), sum.max.max(part.max));
    (sum.count, sum.seconds) = (sum.count + part.count, sum.seconds + part.seconds);
    // Values that never held count alike, as they do in the archive.
    let share = match sum.seconds > 0.0 {
        true => part.seconds / sum.seconds,
        false => part.count as f64 / sum.count.max(1) as f64,
    };
    sum.mean += (part.mean - sum.mean) * share;
}

fn deviate(
    figures: &mut [Figures],
    history: &mut dyn History,
    selection: &Selection,
    tell: impl Fn(f32) -> std::ops::ControlFlow<()>,
) -> Result {
    let Range { start, end } = selection.period;
    // For each signal: the sum of squares, its seconds, and the square that holds.
    let (mut sums, mut last) = (vec![(0.0, 0.0, None); figures.len()], start);
    let mut pass = |time: Time, readings: &[Option<Reading>]| {
        let seconds = time.since(std::mem::replace(&mut last, time)).as_secs_f64();
        for (place, (sum, total, square)) in sums.iter_mut().enumerate() {
            if let Some(square) = square {
                (*sum, *total) = (*sum + *square * seconds, *total + seconds);
            }
            let value = readings.get(place).and_then(held::usable);
            let mean = figures[place].summary.as_ref().map(|it| it.mean);
            *square = value.zip(mean).map(|(value, mean)| (value - mean).powi(2));
        }
    };
    held::sweep(history, selection, &mut |time, readings| {
        pass(time, readings);
        tell(time.since(start).div_duration_f32(end.since(start)))
    })?;
    pass(end, &[]);
    for (figures, (sum, seconds, _)) in figures.iter_mut().zip(sums) {
        // Where single samples have expired, they tell of less time than the summaries.
        let is_whole = figures.summary.as_ref().is_some_and(|it| seconds >= it.seconds * 0.999);
        figures.deviation = (seconds > 0.0 && is_whole).then(|| (sum / seconds).sqrt());
    }
    Ok(())
}
