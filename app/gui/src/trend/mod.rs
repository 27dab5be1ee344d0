//! Trends that run from the archive's history into live samples.
//!
//! A [`Trend`] is what the operator has chosen. The [`traces`] of its pens come reduced from the
//! archive, and become one [`line`] each, with at most one bar for each point of the width. So
//! the cost of a frame does not grow with the samples. Together they are a [`Figure`], which is
//! plain data, and is painted alike into the window and into a file.

mod axis;
mod chart;
mod cursor;
mod figure;
pub(crate) mod keys;
mod lanes;
mod legend;
mod line;
mod marks;
mod measure;
mod pairs;
mod period;
mod scatter;
mod sheet;
pub(crate) mod stamp;
mod table;
mod traces;

pub(crate) use axis::time_marks;
pub(crate) use chart::Chart;
pub(crate) use figure::Figure;
pub(crate) use marks::AlarmMarks;
pub(crate) use measure::Measuring;
pub(crate) use pairs::Pairing;
pub(crate) use period::{Period, Ruler};
pub(crate) use sheet::{Plot, Sheet};
pub(crate) use table::Table;
pub(crate) use traces::Traces;

use crate::link::Link;
use leitstand_plugin_api::{SignalId, SignalInfo, Time, Type};
use serde::{Deserialize, Serialize};
use std::time::Duration;

pub(crate) const MOST_PENS: usize = 16;

/// A live trend in a screen or a faceplate. It fills `ui`, and is clicked as a whole.
pub(crate) fn embedded_ui(
    ui: &mut egui::Ui,
    title: &str,
    (signals, span): (&[SignalId], Duration),
    link: &mut Link,
) -> egui::Response {
    chart::embedded_ui(ui, title, &Trend::new(signals, span), link)
}

pub(crate) fn can_show(signal: &SignalInfo) -> bool {
    !matches!(signal.ty, Type::Text | Type::Array)
}

/// What a trend shows, and how.
#[derive(Clone, PartialEq)]
pub(crate) struct Trend {
    pub(crate) pens: Vec<Pen>,
    pub(crate) period: Period,
    pub(crate) layout: Layout,
    /// How much earlier the period is that it is compared with.
    pub(crate) comparison: Option<Duration>,
    pub(crate) cursors: Option<[Time; 2]>,
    pub(crate) has_limits: bool,
    pub(crate) has_alarms: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Pen {
    pub(crate) signal: SignalId,
    /// Its place in the palette, which it keeps as other pens come and go.
    pub(crate) color: usize,
    /// The ends of its axis, unless that fits itself to the values.
    pub(crate) scale: Option<[f64; 2]>,
}

#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Layout {
    /// A lane for each unit.
    #[default]
    Units,
    /// A lane for each pen.
    Stacked,
    /// One lane, with an axis for each unit.
    Overlaid,
    /// The other pens over the first.
    Xy,
}

impl Pen {
    /// Whether an axis can have these ends.
    pub(crate) fn is_scale([low, high]: &[f64; 2]) -> bool {
        low < high && (high - low).is_finite()
    }
}

impl Trend {
    pub(crate) fn new(signals: &[SignalId], span: Duration) -> Self {
        let mut trend = Self {
            pens: Vec::new(),
            period: Period::live(span),
            layout: Layout::default(),
            comparison: None,
            cursors: None,
            has_limits: true,
            has_alarms: true,
        };
        signals.iter().for_each(|signal| trend.add(*signal));
        trend
    }

    pub(crate) fn has(&self, signal: SignalId) -> bool {
        self.pens.iter().any(|pen| pen.signal == signal)
    }

    pub(crate) fn add(&mut self, signal: SignalId) {
        let free = (0..MOST_PENS).find(|color| self.pens.iter().all(|pen| pen.color != *color));
        if let Some(color) = free.filter(|_| !self.has(signal)) {
            self.pens.push(Pen { signal, color, scale: None });
        }
    }

    pub(crate) fn names(&self, link: &Link) -> Vec<String> {
        self.pens.iter().map(|pen| link.signal(pen.signal).name.clone()).collect()
    }

    /// Sets the cursors into the view, or takes them away.
    pub(crate) fn toggle_cursors(&mut self, now: Time) {
        let ruler = Ruler::new(self.period.range(now), (0.0..=900.0).into());
        self.cursors = self.cursors.is_none().then(|| [300.0, 600.0].map(|x| ruler.round_time(x)));
    }

    /// How far back the comparison lies. Whole days are those of the calendar, so that across a
    /// clock change the morning still lies over the morning.
    fn shift(&self, link: &Link) -> Option<Duration> {
        let end = self.period.range(link.mirror.now).end;
        self.comparison.map(|by| end.since(stamp::earlier(&link.project.calendar, end, by)))
    }
}

fn color(ui: &egui::Ui, place: usize) -> egui::Color32 {
    let pens = &crate::theme::palette(ui).pens;
    pens[place % pens.len()]
}
