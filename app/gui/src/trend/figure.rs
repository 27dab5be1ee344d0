//! All that a chart over time shows, and how it is painted.

use super::lanes::{self, Lane, TIME_AXIS, VALUE_AXIS};
use super::line::{Line, Scale};
use super::marks::AlarmMark;
use super::{Ruler, Trend, axis, color, legend};
use crate::format;
use crate::link::Link;
use crate::mirror::Badge;
use crate::theme::{self, alarm_colors, palette};
use crate::widgets::paint_badge;
use egui::{Align2, Painter, Pos2, Rangef, Rect, Shape, StrokeKind, Ui, pos2, vec2};
use leitstand_plugin_api::{Mark, Reading, SignalInfo, Time, Type, Value};

#[derive(Clone)]
pub(crate) struct Figure {
    pub(super) room: Rect,
    pub(super) ruler: Ruler,
    pub(super) lanes: Vec<Lane>,
    pub(super) curves: Vec<Curve>,
    pub(super) alarms: Vec<AlarmMark>,
    pub(super) cursors: Option<[Time; 2]>,
    /// Whether single samples get dots.
    pub(super) is_detailed: bool,
    times: Vec<(Time, String)>,
    /// The time that is pointed out, and the one to which the window has gone back.
    moment: Option<Time>,
    past: Option<Time>,
    /// What the history lacks.
    trouble: Option<String>,
    is_loading: bool,
}

#[derive(Clone)]
pub(super) struct Curve {
    pub(super) signal: SignalInfo,
    pub(super) color: usize,
    /// Its present value, if the chart follows the present.
    pub(super) reading: Option<Reading>,
    pub(super) line: Line,
    pub(super) earlier: Option<Line>,
    scale: Option<[f64; 2]>,
    limits: Vec<Mark>,
}

impl Figure {
    /// `id` tells this chart's traces from those of others.
    pub(super) fn new(trend: &Trend, id: egui::Id, room: Rect, link: &mut Link) -> Self {
        let project = link.project.clone();
        let signals: Vec<_> =
            trend.pens.iter().map(|pen| &project.catalog[pen.signal.index()]).collect();
        let lanes = lanes::arrange(&signals, trend.layout, room);
        let across = lanes.first().map_or(room.x_range(), |lane| lane.plot.x_range());
        let ruler = Ruler::new(trend.period.range(link.mirror.now), across);
        let (view, columns, shift) = (&ruler.view, across.span() as u32, trend.shift(link));

        let (mut traces, mut trouble) = (std::mem::take(&mut link.traces), None);
        let mut is_loading = false;
        let mut line = |id, signal, view| {
            let trace = traces.get(id, signal, (&view, columns), link.live(), &link.past);
            let failure = trace.error.as_ref().map(|error| format!("No history: {error}"));
            trouble = trouble.take().or(failure).or(trace.warning.clone());
            is_loading |= !trace.covers(&view);
            Line::new(trace.points(view.start), &view, columns)
        };
        let curves = trend.pens.iter().zip(signals).map(|(pen, signal)| Curve {
            signal: signal.clone(),
            color: pen.color,
            reading: trend.period.end.is_none().then(|| link.mirror.reading(signal.id).clone()),
            line: line(id, signal, view.clone()),
            earlier: shift.map(|by| line(id.with(0), signal, view.start - by..view.end - by)),
            scale: pen.scale,
            limits: match trend.has_limits {
                true => link.mirror.abilities.marks(signal.id).into(),
                false => Vec::new(),
            },
        });
        let curves = curves.collect();
        link.traces = traces;
        Self {
            room,
            lanes,
            curves,
            alarms: Vec::new(),
            cursors: trend.cursors,
            is_detailed: false,
            times: axis::time_marks(&project.calendar, &ruler),
            moment: trend.period.moment,
            past: link.desk.is_travelling.then_some(link.mirror.now),
            trouble,
            is_loading,
            ruler,
        }
    }

    /// From the top of the first plot to the foot of the last.
    pub(super) fn height(&self) -> Rangef {
        let top = self.lanes.first().map_or(self.room.top(), |lane| lane.plot.top());
        Rangef::new(top, (self.room.bottom() - TIME_AXIS).max(top))
    }

    pub(super) fn is_in_view(&self, time: Time) -> bool {
        (self.ruler.view.start..=self.ruler.view.end).contains(&time)
    }

    /// The legends show the values at `pointer`, if there is one.
    pub(super) fn paint(&self, ui: &Ui, pointer: Option<f32>) {
        let (palette, painter) = (palette(ui), ui.painter_at(self.room));
        let column = pointer.map(|x| (x - self.ruler.across.min) as u32);
        for lane in &self.lanes {
            self.paint_lane(ui, &painter, lane);
            legend::paint(ui, &painter, lane, &self.curves, column);
        }
        for (time, label) in &self.times {
            let label = painter.layout_no_wrap(label.clone(), theme::regular(11.0), palette.weak);
            let top = pos2(self.ruler.x(*time), self.height().max + 2.0);
            let place = Align2::CENTER_TOP.anchor_size(top, label.size());
            let is_covered = self.cursor_tabs().iter().flatten().any(|tab| tab.intersects(place));
            if place.left() >= self.room.left() && place.right() <= self.room.right() && !is_covered
            {
                painter.galley(place.min, label, palette.weak);
            }
        }
        for (alarm, centre) in self.alarm_places() {
            let badge = Badge { priority: alarm.priority, active: true, acknowledged: true };
            paint_badge(ui, &painter, centre, 6.5, badge);
        }
        self.paint_cursors(ui, &painter);
        let is_empty = self.curves.iter().all(|curve| curve.line.bars.is_empty());
        let (words, ink) = match &self.trouble {
            Some(trouble) => (format::sentence(trouble), palette.error),
            None if !self.is_detailed => return,
            None if self.is_loading => ("Reading the archive…".into(), palette.weak),
            None if is_empty => {
                ("No values in this period. Zoom out to find some.".into(), palette.weak)
            }
            None => return,
        };
        self.lanes.iter().take(1).for_each(|it| legend::paint_note(&painter, it.plot, &words, ink));
    }

    /// Each alarm, with the place of its badge in its pen's lane.
    pub(super) fn alarm_places(&self) -> impl Iterator<Item = (&AlarmMark, Pos2)> {
        self.alarms.iter().filter_map(|alarm| {
            let is_its = |pen: usize| self.curves[pen].signal.name == alarm.source;
            let lane = self.lanes.iter().find(|lane| lane.pens().any(is_its))?;
            let x = self.ruler.x(alarm.time).min(self.room.right() - 7.0);
            Some((alarm, pos2(x, lane.plot.top() + 10.0)))
        })
    }

    fn paint_lane(&self, ui: &Ui, painter: &Painter, lane: &Lane) {
        let (palette, plot) = (palette(ui), lane.plot);
        let (inside, grid) =
            (painter.with_clip_rect(plot), (1.0, palette.rule.gamma_multiply(0.5)));
        painter.rect_filled(plot, 0.0, palette.well);
        for (time, _) in &self.times {
            inside.vline(self.ruler.x(*time), plot.y_range(), grid);
        }
        let scales: Vec<_> = lane.axes.iter().map(|pens| self.scale(lane, pens)).collect();
        for (place, (pens, scale)) in lane.axes.iter().zip(&scales).enumerate() {
            let right = plot.left() - 5.0 - VALUE_AXIS * place as f32;
            let first = &self.curves[pens[0]];
            let is_shared = lane.axes.len() > 1;
            let ink = if is_shared { color(ui, first.color) } else { palette.weak };
            let write = |y: f32, text: &str| {
                legend::write_within(painter, pos2(right, y), text, VALUE_AXIS - 6.0, ink);
            };
            let mut last = f32::INFINITY;
            for (value, label) in self.value_marks(lane, pens, scale) {
                let y = scale.y(value);
                if place == 0 && !lane.is_binary {
                    inside.hline(plot.x_range(), y, grid);
                }
                let y = y.min(plot.bottom() - 4.0).max(plot.top() + 4.0);
                if last - y >= 10.0 {
                    write(y, &label);
                    last = y;
                }
            }
            if lane.legend.bottom() <= plot.top() + 1.0 {
                write(plot.top() - 11.0, &first.signal.unit);
            }
        }
        for (alarm, _) in self.alarm_places().filter(|(_, at)| plot.y_range().contains(at.y)) {
            let ink = alarm_colors(alarm.priority).0.gamma_multiply(0.6);
            inside.vline(self.ruler.x(alarm.time), plot.y_range(), (1.0, ink));
        }
        for (time, ink) in [(self.moment, palette.warning), (self.past, palette.past)] {
            if let Some(time) = time.filter(|time| self.is_in_view(*time)) {
                inside.vline(self.ruler.x(time), plot.y_range(), (2.0, ink));
            }
        }
        // Under the pens, or it would hide their first and last columns.
        painter.rect_stroke(plot, 0.0, (1.0, palette.rule), StrokeKind::Inside);
        for (pens, scale) in lane.axes.iter().zip(&scales) {
            pens.iter().for_each(|pen| self.paint_curve(ui, &inside, &self.curves[*pen], scale));
        }
    }

    fn scale(&self, lane: &Lane, pens: &[usize]) -> Scale {
        let curves = || pens.iter().map(|pen| &self.curves[*pen]);
        let lines = curves().flat_map(|curve| curve.earlier.iter().chain([&curve.line]));
        let range = match axis::hull(curves().filter_map(|curve| curve.scale)) {
            _ if lane.is_binary => [-0.2, 1.2],
            Some(fixed) => fixed,
            None => axis::fit(
                axis::hull(lines.filter_map(Line::range)),
                axis::hull(curves().filter_map(|curve| curve.signal.range)),
            ),
        };
        Scale { plot: lane.plot, range }
    }

    /// States go by their names.
    fn value_marks(&self, lane: &Lane, pens: &[usize], scale: &Scale) -> Vec<(f64, String)> {
        let (height, first) = (lane.plot.height(), &self.curves[pens[0]].signal);
        if lane.is_binary {
            let state = |on: bool| (on.into(), format::value(first, &on.into()));
            return if height < 30.0 { Vec::new() } else { vec![state(false), state(true)] };
        }
        let is_whole = pens.iter().all(|pen| self.curves[*pen].signal.ty != Type::Float);
        let mut marks = axis::value_marks(scale.range, (height / 24.0).min(10.0), is_whole.into());
        if pens.len() == 1 && !first.states.is_empty() {
            for (value, label) in &mut marks {
                *label = first.state(&Value::Int(*value as i64)).unwrap_or_default().into();
            }
        }
        marks
    }

    fn paint_curve(&self, ui: &Ui, painter: &Painter, curve: &Curve, scale: &Scale) {
        let (ink, plot) = (color(ui, curve.color), scale.plot);
        for Mark { name, value, .. } in &curve.limits {
            let y = scale.y(*value).round() + 0.5;
            if plot.y_range().contains(y) {
                let ends = [pos2(plot.left(), y), pos2(plot.right(), y)];
                painter.extend(Shape::dashed_line(&ends, (1.0, ink.gamma_multiply(0.6)), 7.0, 5.0));
                if self.is_detailed && plot.height() > 60.0 {
                    let corner =
                        if y - plot.top() < 14.0 { Align2::LEFT_TOP } else { Align2::LEFT_BOTTOM };
                    painter.text(ends[0] + vec2(4.0, 0.0), corner, name, theme::regular(10.0), ink);
                }
            }
        }
        if let Some(earlier) = &curve.earlier {
            earlier.paint(painter, scale, ink.gamma_multiply(0.35), 1.2);
        }
        if curve.signal.ty == Type::Bool {
            curve.line.paint_shade(painter, scale, ink.gamma_multiply(0.22));
        } else if self.is_detailed {
            curve.line.paint_samples(painter, scale, ink);
        }
        curve.line.paint(painter, scale, ink, 1.5);
        curve.line.paint_gaps(painter, scale, palette(ui).bad);
    }

    /// What a screen reader says of it.
    pub(super) fn describe(&self) -> String {
        let words = |signal: &SignalInfo, line: &Line| {
            let [low, high] =
                line.range().map_or([format::NO_VALUE; 2].map(String::from), |range| {
                    range.map(|value| format::value(signal, &value.into()))
                });
            format!("between {low} and {high} with {} gaps", line.gaps.len())
        };
        let pens = self.curves.iter().map(|Curve { signal, line, earlier, .. }| {
            let earlier =
                earlier.as_ref().map(|line| format!(" and earlier {}", words(signal, line)));
            format!("{} {}{}", signal.label(), words(signal, line), earlier.unwrap_or_default())
        });
        format!("Trend of {}", pens.collect::<Vec<_>>().join(", "))
    }
}
