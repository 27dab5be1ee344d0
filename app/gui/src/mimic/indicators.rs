//! Texts, shapes, frames and buttons, and the elements that show values.

use super::canvas::{Canvas, Run};
use crate::format;
use crate::link::Link;
use crate::screen::{Form, Gauge, Side, arc};
use crate::widgets::quality_style;
use egui::{Align2, Color32, Pos2, Rect, Vec2, pos2, vec2};
use leitstand_plugin_api::{Reading, SignalId};
use std::f32::consts::PI;

const LABEL_HEIGHT: f32 = 18.0;

/// Returns its bounds.
pub(crate) fn text(
    canvas: &mut Canvas,
    at: Pos2,
    text: &str,
    (size, align, is_bold): (f32, Side, bool),
) -> Rect {
    let anchor = match align {
        Side::Left => Align2::LEFT_TOP,
        Side::Center => Align2::CENTER_TOP,
        Side::Right => Align2::RIGHT_TOP,
    };
    let color =
        canvas.ink.unwrap_or(if is_bold { canvas.palette.text } else { canvas.palette.weak });
    canvas.write(at, anchor, f32::INFINITY, &[Run { is_bold, ..Run::plain(text, size, color) }])
}

/// A plate in the element's colour, if that has one.
fn plate(canvas: &mut Canvas, rect: Rect, radius: f32, fill: Color32, edge: Color32) {
    let fill = canvas.ink.map_or(fill, |ink| fill.lerp_to_gamma(ink, 0.25));
    canvas.plate(rect, radius, fill, canvas.ink.unwrap_or(edge));
}

pub(super) fn frame(canvas: &mut Canvas, rect: Rect, label: &str) {
    plate(canvas, rect, 6.0, canvas.palette.panel, canvas.palette.rule);
    let title = Run::bold(label, 14.0, canvas.palette.text);
    canvas.write(rect.min + vec2(14.0, 9.0), Align2::LEFT_TOP, rect.width() - 28.0, &[title]);
}

pub(super) fn button(canvas: &mut Canvas, rect: Rect, label: &str) {
    plate(canvas, rect, 4.0, canvas.palette.ground, canvas.palette.weak);
    centred(canvas, rect, label);
}

fn centred(canvas: &mut Canvas, rect: Rect, label: &str) {
    let run = Run::plain(label, 13.0, canvas.palette.text);
    canvas.write(rect.center(), Align2::CENTER_CENTER, rect.width() - 8.0, &[run]);
}

pub(super) fn shape(canvas: &mut Canvas, rect: Rect, label: &str, form: Form) {
    let pen = (1.5, canvas.ink.unwrap_or(canvas.palette.outline));
    let fill = canvas.ink.map_or(canvas.palette.well, |ink| canvas.wash(ink));
    match form {
        Form::Rectangle => {
            canvas.body([rect.min, rect.right_top(), rect.max, rect.left_bottom()], fill, Some(pen))
        }
        Form::Ellipse => canvas.body(canvas.ellipse(rect), fill, Some(pen)),
        Form::Triangle => {
            canvas.body([rect.center_top(), rect.max, rect.left_bottom()], fill, Some(pen))
        }
        Form::Line if rect.width() < rect.height() => {
            canvas.line([rect.center_top(), rect.center_bottom()], pen)
        }
        Form::Line => canvas.line([rect.left_center(), rect.right_center()], pen),
    }
    centred(canvas, rect, label);
}

fn caption(canvas: &mut Canvas, at: Pos2, anchor: Align2, width: f32, label: &str) {
    canvas.write(at, anchor, width, &[Run::plain(label, 12.0, canvas.palette.weak)]);
}

/// Writes a signal's value and unit. A bad one is struck through and says so.
pub(super) fn readout(
    canvas: &mut Canvas,
    at: Pos2,
    anchor: Align2,
    width: f32,
    signal: SignalId,
    link: &Link,
) -> Rect {
    let (info, reading) = (link.signal(signal), link.mirror.reading(signal));
    let ((color, flag), digits) =
        (quality_style(canvas.palette, reading), format::reading(info, reading));
    let is_struck = reading.quality.is_bad() && reading.value.is_some();
    let suffix = match flag {
        Some(flag) => Run::plain(flag, 12.0, color),
        None => Run::plain(&info.unit, 12.0, canvas.palette.weak),
    };
    canvas.write(at, anchor, width, &[Run { is_struck, ..Run::bold(&digits, 15.0, color) }, suffix])
}

/// A readout in a box, with its label above.
pub(super) fn value(canvas: &mut Canvas, rect: Rect, label: &str, signal: SignalId, link: &Link) {
    let (mut field, palette) = (rect, canvas.palette);
    if !label.is_empty() {
        caption(canvas, rect.min, Align2::LEFT_TOP, rect.width(), label);
        field.min.y += LABEL_HEIGHT.min(rect.height() / 2.0);
    }
    let reading = link.mirror.reading(signal);
    match reading.quality.is_bad() && *reading != Reading::WAITING {
        true => canvas.plate(field, 3.0, palette.well, palette.bad),
        false => plate(canvas, field, 3.0, palette.well, palette.rule),
    }
    let at = field.right_center() - vec2(8.0, 0.0);
    readout(canvas, at, Align2::RIGHT_CENTER, field.width() - 12.0, signal, link);
}

/// The scale of a bar or a slider. It stands upright if its element is higher than wide.
#[derive(Clone, Copy)]
pub(super) struct Track {
    pub(super) rect: Rect,
    is_upright: bool,
}

impl Track {
    pub(super) fn of(rect: Rect) -> Self {
        let is_upright = rect.height() > rect.width();
        let rect = match is_upright {
            true => {
                Rect::from_center_size(rect.center(), vec2(12.0, (rect.height() - 52.0).max(13.0)))
            }
            false => {
                Rect::from_min_size(rect.min + vec2(1.0, 27.0), vec2(rect.width() - 2.0, 10.0))
            }
        };
        Self { rect, is_upright }
    }

    /// The line across it at a share of its length, which sticks out by `reach`.
    pub(super) fn across(self, share: f32, reach: f32) -> [Pos2; 2] {
        let rect = self.rect;
        match self.is_upright {
            true => [rect.min.x - reach, rect.max.x + reach]
                .map(|x| pos2(x, rect.max.y - rect.height() * share)),
            false => [rect.min.y - reach, rect.max.y + reach]
                .map(|y| pos2(rect.min.x + rect.width() * share, y)),
        }
    }

    pub(super) fn share_at(self, point: Pos2) -> f32 {
        let share = (point - self.rect.min) / self.rect.size();
        if self.is_upright { 1.0 - share.y } else { share.x }.clamp(0.0, 1.0)
    }
}

/// Where a signal's value lies on a scale, and the colour of the scale's edge.
fn pointer(canvas: &Canvas, gauge: &Gauge, link: &Link) -> (Option<f32>, Color32) {
    let reading = link.mirror.reading(gauge.signal);
    let edge = if reading.quality.is_bad() {
        quality_style(canvas.palette, reading).0
    } else {
        canvas.palette.weak
    };
    (reading.number().and_then(|value| gauge.share(value)), edge)
}

fn limits<'a>(gauge: &'a Gauge, link: &'a Link) -> impl Iterator<Item = f32> + 'a {
    link.mirror.abilities.marks(gauge.signal).iter().filter_map(|mark| gauge.share(mark.value))
}

pub(super) fn bar(canvas: &mut Canvas, rect: Rect, label: &str, gauge: &Gauge, link: &Link) {
    let (track, palette, width) = (Track::of(rect), canvas.palette, rect.width());
    if track.is_upright {
        caption(canvas, rect.center_top(), Align2::CENTER_TOP, width, label);
        readout(canvas, rect.center_bottom(), Align2::CENTER_BOTTOM, width, gauge.signal, link);
    } else {
        let [left, right] = [rect.min.x, rect.max.x].map(|x| pos2(x, rect.min.y + 11.0));
        let digits = readout(canvas, right, Align2::RIGHT_CENTER, width, gauge.signal, link);
        // In steps, so that a changing value does not have its label laid out again and again.
        caption(
            canvas,
            left,
            Align2::LEFT_CENTER,
            ((width - digits.width() - 6.0) / 4.0).floor() * 4.0,
            label,
        );
    }
    let (share, edge) = pointer(canvas, gauge, link);
    canvas.plate(track.rect.expand(1.0), 0.0, palette.well, edge);
    if let Some(share) = share {
        let ([a, b], [c, d]) = (track.across(0.0, 0.0), track.across(share, 0.0));
        canvas.polygon(
            [a, c, d, b],
            canvas.ink.map_or(palette.liquid, |ink| canvas.wash(ink)),
            None,
        );
        canvas.line([c, d], (2.5, palette.accent));
    }
    for share in limits(gauge, link) {
        canvas.line(track.across(share, 3.5), (1.0, palette.outline));
    }
}

/// A round scale with a needle, its label above and its value below.
pub(super) fn dial(canvas: &mut Canvas, rect: Rect, label: &str, gauge: &Gauge, link: &Link) {
    const START: f32 = 5.0 * PI / 6.0;
    const SWEEP: f32 = 4.0 * PI / 3.0;
    let palette = canvas.palette;
    caption(canvas, rect.center_top(), Align2::CENTER_TOP, rect.width(), label);
    let top = rect.min.y + if label.is_empty() { 2.0 } else { LABEL_HEIGHT + 4.0 };
    let outer = (rect.width() / 2.0 - 2.0).min((rect.max.y - top - 32.0) / 1.5).max(4.0);
    let (centre, band) = (pos2(rect.center().x, top + outer), outer * 0.17);
    let (radius, steps) = (outer - band * 0.9, canvas.length(outer).sqrt().clamp(2.0, 16.0) * 4.0);
    let on_scale = |share: f32, radius: f32| centre + Vec2::angled(START + SWEEP * share) * radius;
    let sweep = |share: f32| {
        arc(
            centre,
            Vec2::splat(radius),
            START,
            SWEEP * share,
            (steps * share).ceil().max(1.0) as u16,
        )
    };

    let (share, edge) = pointer(canvas, gauge, link);
    canvas.line(sweep(1.0), (band + 2.0, edge));
    canvas.line(sweep(1.0), (band, palette.well));
    if let Some(share) = share {
        canvas
            .line(sweep(share), (band, canvas.ink.map_or(palette.liquid, |ink| canvas.wash(ink))));
        let tail = Vec2::angled(START + SWEEP * share).rot90() * band * 0.3;
        canvas.polygon(
            [on_scale(share, radius), centre + tail, centre - tail],
            palette.accent,
            None,
        );
    }
    for share in [0.0, 1.0] {
        canvas.line([-0.5, 0.5].map(|it| on_scale(share, radius + it * (band + 2.0))), (1.0, edge));
    }
    for share in limits(gauge, link) {
        canvas.line(
            [-0.9, 0.9].map(|it| on_scale(share, radius + it * band)),
            (1.2, palette.outline),
        );
    }
    canvas.circle(centre, band * 0.5, if share.is_some() { palette.accent } else { edge }, None);
    if canvas.length(outer) > 30.0 {
        for (share, end) in [(0.0, gauge.range[0]), (1.0, gauge.range[1])] {
            let end = end.to_string();
            canvas.write(
                on_scale(share, radius) + vec2(0.0, band * 0.3 + 1.0),
                Align2::CENTER_TOP,
                radius * 0.6,
                &[Run::plain(&end, 10.0, palette.weak)],
            );
        }
    }
    let at = pos2(centre.x, (centre.y + outer * 0.5 + 32.0).min(rect.max.y));
    readout(canvas, at, Align2::CENTER_BOTTOM, rect.width(), gauge.signal, link);
}

/// Where each row of a table lies. They share its height.
pub(super) fn rows(rect: Rect, has_title: bool, count: usize) -> impl Iterator<Item = Rect> {
    let top = rect.min.y + if has_title { 34.0_f32.min(rect.height() / 2.0) } else { 4.0 };
    let height = ((rect.max.y - 4.0 - top) / count as f32).clamp(0.1, 32.0);
    let row = Rect::from_min_size(pos2(rect.min.x, top), vec2(rect.width(), height))
        .shrink2(vec2(14.0, 0.0));
    (0..count).map(move |index| row.translate(vec2(0.0, height * index as f32)))
}

pub(super) fn table(
    canvas: &mut Canvas,
    rect: Rect,
    label: &str,
    signals: &[SignalId],
    link: &Link,
) {
    frame(canvas, rect, label);
    for (index, (row, signal)) in
        rows(rect, !label.is_empty(), signals.len()).zip(signals).enumerate()
    {
        if index > 0 {
            canvas.line([row.min, row.right_top()], (0.5, canvas.palette.rule));
        }
        let digits = readout(
            canvas,
            row.right_center(),
            Align2::RIGHT_CENTER,
            row.width() * 0.6,
            *signal,
            link,
        );
        let room = ((row.width() - digits.width() - 6.0) / 4.0).floor() * 4.0;
        let name = Run::plain(link.signal(*signal).label(), 13.0, canvas.palette.text);
        canvas.write(row.left_center(), Align2::LEFT_CENTER, room, &[name]);
    }
}

/// Says that how an element looks rests on a value which is not simply good.
pub(super) fn doubt(canvas: &mut Canvas, bounds: Rect, (color, word): (Color32, &str)) {
    let rect = bounds.expand(3.0);
    canvas.dashes(
        &[rect.min, rect.right_top(), rect.max, rect.left_bottom(), rect.min],
        (1.2, color),
        4.0,
    );
    canvas.write(
        rect.center_bottom(),
        Align2::CENTER_TOP,
        f32::INFINITY,
        &[Run::bold(word, 11.0, color)],
    );
}
