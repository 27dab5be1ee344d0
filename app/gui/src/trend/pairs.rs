//! The values of an X-Y plot: those that two signals had at the same time.

use super::scatter::Scatter;
use super::{Period, Trend, axis, traces};
use crate::link::{Inquiry, Link, Progress};
use egui::{Role, Sense, Ui, WidgetInfo};
use leitstand_engine::export::held;
use leitstand_plugin_api::history::{Grid, History, Selection};
use leitstand_plugin_api::{Result, Time};
use std::collections::HashSet;
use std::sync::Arc;
use std::time::Duration;

/// Of the pairs in one cell of a grid this fine, one is kept. So no outlier is lost.
const CELLS: [f64; 2] = [300.0, 200.0];

#[derive(Clone)]
pub(crate) struct Question {
    signals: Vec<String>,
    period: Period,
    comparison: Option<Duration>,
    /// What `period` and `comparison` come to at this time.
    end: Time,
    shift: Option<Duration>,
}

/// A period that follows the present is the same question as time goes on.
impl PartialEq for Question {
    fn eq(&self, other: &Self) -> bool {
        (&self.signals, self.period, self.comparison)
            == (&other.signals, other.period, other.comparison)
    }
}

/// One pen over the first.
#[derive(Clone, Default)]
pub(crate) struct Cloud {
    pub(super) pairs: Vec<[f64; 2]>,
    /// Before they were thinned.
    pub(super) count: u64,
    pub(super) last: Option<[f64; 2]>,
    /// Whether that still holds.
    holds: bool,
}

/// Those of each pen but the first, and then those of the earlier period.
#[derive(Default)]
pub(crate) struct Pairing(pub(crate) Inquiry<Question, Arc<[Cloud]>>);

impl Pairing {
    /// Fills `ui`. The trend must have two pens or more.
    pub(crate) fn ui(&mut self, ui: &mut Ui, trend: &Trend, link: &Link) -> Scatter {
        let Trend { period, comparison, .. } = *trend;
        let (signals, end) = (trend.names(link), period.range(link.mirror.now).end);
        // While it follows a past moment, that moment is what changes.
        let version = match period.end {
            None if link.desk.is_travelling => end.nanos().cast_unsigned(),
            _ => traces::version(end, period.span / 200, link.live()),
        };
        let question = Question { signals, period, comparison, end, shift: trend.shift(link) };
        self.0.ask((question, version), link, pair);

        let room = ui.available_rect_before_wrap();
        let scatter = Scatter {
            room,
            pens: trend.pens.iter().map(|pen| (link.signal(pen.signal).clone(), *pen)).collect(),
            clouds: self.0.current().and_then(|it| it.clone().ok()).unwrap_or_default(),
        };
        let response = ui.interact(room, ui.scope_id().with("scatter"), Sense::hover());
        response.widget_info(|| WidgetInfo::labeled(Role::Image, true, scatter.describe()));
        scatter.paint(ui, response.hover_pos());
        scatter
    }
}

fn pair(
    question: &Question,
    history: &mut dyn History,
    progress: &Progress,
) -> Result<Arc<[Cloud]>> {
    let Question { signals, period, end, shift, .. } = question;
    let (mut all, rounds) = (Vec::new(), 1 + usize::from(shift.is_some()));
    for (round, shift) in [Duration::ZERO].into_iter().chain(*shift).enumerate() {
        let (start, end) = (*end - shift - period.span, *end - shift + Duration::from_nanos(1));
        let mut selection = Selection::new(signals.clone(), start..end);
        selection.timezone = Some("UTC".into());
        let mut ranges = vec![None; signals.len()];
        history.summaries(&selection, Grid::Every(Duration::from_hours(24)), &mut |day| {
            if let Some(range) = ranges.get_mut(day.signal) {
                *range = axis::hull(range.iter().copied().chain([[day.min, day.max]]));
            }
            progress.goes_on()
        })?;
        let cell = |value: f64, pen: usize, cells: f64| {
            ranges[pen].map_or(0, |[low, high]| ((value - low) / (high - low) * cells) as u16)
        };
        let mut clouds = vec![Cloud::default(); signals.len().saturating_sub(1)];
        let mut taken = HashSet::new();
        held::sweep(history, &selection, &mut |time, readings| {
            for (cloud, pen) in clouds.iter_mut().zip(1..) {
                let pair = held::usable(&readings[0]).zip(held::usable(&readings[pen]));
                // A sample of a third pen makes no new pair.
                let is_fresh =
                    [0, pen].iter().flat_map(|it| &readings[*it]).any(|it| it.time == time);
                if let Some((x, y)) = pair.filter(|_| is_fresh || !cloud.holds) {
                    if taken.insert((pen, cell(x, 0, CELLS[0]), cell(y, pen, CELLS[1]))) {
                        cloud.pairs.push([x, y]);
                    }
                    cloud.count += 1;
                }
                (cloud.last, cloud.holds) =
                    (pair.map(<[f64; 2]>::from).or(cloud.last), pair.is_some());
            }
            progress.tell(
                (round as f32 + time.since(start).div_duration_f32(period.span)) / rounds as f32,
            )
        })?;
        all.append(&mut clouds);
    }
    Ok(all.into())
}
