//! Paints the X-Y plot: the other pens over the first.

use super::lanes::{self, Lane, TIME_AXIS, VALUE_AXIS};
use super::line::Scale;
use super::pairs::Cloud;
use super::{Layout, Pen, axis, color, legend};
use crate::format;
use crate::theme::{self, palette};
use egui::{Align2, Mesh, Pos2, Rect, StrokeKind, Ui, pos2, vec2};
use leitstand_plugin_api::SignalInfo;
use std::sync::Arc;

#[derive(Clone)]
pub(crate) struct Scatter {
    pub(super) room: Rect,
    /// The first is across.
    pub(super) pens: Vec<(SignalInfo, Pen)>,
    pub(super) clouds: Arc<[Cloud]>,
}

impl Scatter {
    /// The clouds of one of the upright pens, the present one first.
    fn clouds(&self, pen: usize) -> impl Iterator<Item = &Cloud> {
        self.clouds.iter().skip(pen).step_by(self.pens.len().saturating_sub(1).max(1))
    }

    pub(super) fn paint(&self, ui: &Ui, pointer: Option<Pos2>) {
        let Some(((signal, first), upright)) = self.pens.split_first() else { return };
        let (palette, painter) = (palette(ui), ui.painter_at(self.room));
        let signals: Vec<_> = upright.iter().map(|(signal, _)| signal).collect();
        let lanes = lanes::arrange(
            &signals,
            Layout::Units,
            self.room.with_max_y(self.room.bottom() - TIME_AXIS),
        );
        let Some(foot) = lanes.last().map(|lane| lane.plot) else { return };

        let seen = axis::hull(self.clouds.iter().flat_map(|it| &it.pairs).map(|[x, _]| [*x; 2]));
        let range @ [low, high] = first.scale.unwrap_or(axis::fit(seen, signal.range));
        let x = |it: f64| {
            foot.left() + foot.width() * ((it - low) / (high - low)).clamp(-1.0, 2.0) as f32
        };
        let marks = axis::value_marks(range, foot.width() / 80.0, 0.0);
        for (value, label) in &marks {
            let top = pos2(x(*value), foot.bottom() + 2.0);
            painter.text(top, Align2::CENTER_TOP, label, theme::regular(11.0), palette.weak);
        }
        let bottom = pos2(foot.center().x, self.room.bottom());
        painter.text(
            bottom,
            Align2::CENTER_BOTTOM,
            title(signal),
            theme::regular(12.0),
            palette.text,
        );
        for lane in &lanes {
            painter.rect(lane.plot, 0.0, palette.well, (1.0, palette.rule), StrokeKind::Inside);
            for (value, _) in &marks {
                painter.vline(
                    x(*value),
                    lane.plot.y_range(),
                    (1.0, palette.rule.gamma_multiply(0.5)),
                );
            }
            self.paint_lane(ui, &painter, lane, &x, pointer);
        }
        if !self.clouds.is_empty() && self.clouds.iter().all(|cloud| cloud.count == 0) {
            let words = "These signals had no values at the same time. Choose another period.";
            legend::paint_note(&painter, foot, words, palette.weak);
        }
    }

    fn paint_lane(
        &self,
        ui: &Ui,
        painter: &egui::Painter,
        lane: &Lane,
        x: &dyn Fn(f64) -> f32,
        pointer: Option<Pos2>,
    ) {
        let (palette, plot, pens) =
            (palette(ui), lane.plot, || lane.pens().map(|it| &self.pens[it + 1]));
        let pairs = lane.pens().flat_map(|pen| self.clouds(pen)).flat_map(|cloud| &cloud.pairs);
        let fitted = axis::fit(
            axis::hull(pairs.map(|[_, y]| [*y; 2])),
            axis::hull(pens().filter_map(|(signal, _)| signal.range)),
        );
        let scale =
            Scale { plot, range: axis::hull(pens().filter_map(|it| it.1.scale)).unwrap_or(fitted) };
        for (value, label) in
            axis::value_marks(scale.range, plot.height() / 30.0, lane.is_binary.into())
        {
            let y = scale.y(value);
            painter.hline(plot.x_range(), y, (1.0, palette.rule.gamma_multiply(0.5)));
            legend::write_within(
                painter,
                pos2(plot.left() - 5.0, y),
                &label,
                VALUE_AXIS - 6.0,
                palette.weak,
            );
        }

        let (inside, mut left) = (painter.with_clip_rect(plot), lane.legend.left_center());
        let place = |[across, up]: [f64; 2]| pos2(x(across), scale.y(up));
        for (pen, (signal, setting)) in lane.pens().zip(pens()) {
            let (ink, mut mesh) = (color(ui, setting.color), Mesh::default());
            let clouds: Vec<_> = self.clouds(pen).zip([0.8, 0.25]).collect();
            for (cloud, strength) in clouds.iter().rev() {
                for dot in
                    cloud.pairs.iter().map(|it| Rect::from_center_size(place(*it), vec2(3.0, 3.0)))
                {
                    mesh.add_colored_rect(dot, ink.gamma_multiply(*strength));
                }
            }
            inside.add(mesh);
            let cloud = self.clouds(pen).next();
            // The pair under the pointer, or else the latest, is ringed and spelt out.
            let near =
                pointer.filter(|it| plot.contains(*it)).zip(cloud).and_then(|(at, cloud)| {
                    let distance = |pair: &[f64; 2]| place(*pair).distance_sq(at);
                    cloud.pairs.iter().copied().min_by(|a, b| distance(a).total_cmp(&distance(b)))
                });
            let mut words = title(signal);
            if let Some(pair) = near.or(cloud.and_then(|cloud| cloud.last)) {
                inside.circle_stroke(place(pair), 6.0, (1.5, palette.text));
                let show =
                    |it, value: f64| format::with_unit(it, &format::value(it, &value.into()));
                let (across, up) = (show(&self.pens[0].0, pair[0]), show(signal, pair[1]));
                words = format!("{}  {up} at {across}", signal.label());
            }
            let room = lane.legend.width() / pens().count() as f32 - 34.0;
            let words = legend::cut(painter, &words, (theme::regular(12.0), palette.text), room);
            legend::paint_swatch(painter, left, ink);
            let width = words.size().x;
            legend::write(painter, left + vec2(18.0, 0.0), words);
            left.x += width + 34.0;
        }
    }

    /// What a screen reader says of it.
    pub(super) fn describe(&self) -> String {
        let pens = self.pens.iter().skip(1).zip(&*self.clouds).map(|((signal, _), cloud)| {
            let ends = [f64::total_cmp, |a: &f64, b: &f64| b.total_cmp(a)].map(|order| {
                let end = cloud.pairs.iter().min_by(|a, b| order(&a[0], &b[0]));
                end.map_or(format::NO_VALUE.into(), |[x, y]| {
                    let x = format::value(&self.pens[0].0, &(*x).into());
                    format!("{} at {x}", format::value(signal, &(*y).into()))
                })
            });
            format!("{} in {} pairs from {} to {}", signal.label(), cloud.count, ends[0], ends[1])
        });
        let across = self.pens.first().map(|(signal, _)| signal.label()).unwrap_or_default();
        format!("X-Y plot over {across} of {}", pens.collect::<Vec<_>>().join(", "))
    }
}

fn title(signal: &SignalInfo) -> String {
    match signal.unit.as_str() {
        "" => signal.label().into(),
        unit => format!("{} in {unit}", signal.label()),
    }
}
