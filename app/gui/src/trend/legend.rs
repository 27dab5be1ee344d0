//! Names the pens of a lane, each with its value now or under the pointer.

use super::color;
use super::figure::Curve;
use super::lanes::{LEGEND, Lane};
use super::line::Line;
use crate::format;
use crate::theme::{self, palette};
use crate::widgets::quality_style;
use egui::text::{LayoutJob, TextFormat, TextWrapping};
use egui::{Color32, FontId, Galley, Painter, Pos2, Rect, Stroke, Ui, pos2, vec2};
use leitstand_plugin_api::{SignalInfo, Value};
use std::sync::Arc;

const SWATCH: f32 = 18.0;
const GAP: f32 = 16.0;

pub(super) fn paint(
    ui: &Ui,
    painter: &Painter,
    lane: &Lane,
    curves: &[Curve],
    column: Option<u32>,
) {
    let (room, pens) = (lane.legend, lane.pens().map(|pen| &curves[pen]).collect::<Vec<_>>());
    let painter = painter.with_clip_rect(room);
    let per_row = pens.len().div_ceil(((room.height() / LEGEND).round() as usize).max(1));
    for (row, pens) in pens.chunks(per_row.max(1)).enumerate() {
        let (mut x, y) = (room.left(), room.top() + LEGEND * (row as f32 + 0.55));
        for (place, curve) in pens.iter().enumerate() {
            let share = (room.right() - x) / (pens.len() - place) as f32;
            let value = value(ui, &painter, curve, column);
            let for_name = share - SWATCH - value.size().x - 6.0 - GAP / 2.0;
            let (font, weak) = (theme::regular(12.0), palette(ui).weak);
            let name = cut(&painter, curve.signal.label(), (font, weak), for_name);
            let (name_width, width) =
                (name.size().x, SWATCH + name.size().x + 6.0 + value.size().x);
            if room.bottom() > lane.plot.top() + 1.0 {
                let ground = Rect::from_min_size(pos2(x, y - 8.0), vec2(width + 4.0, 16.0));
                painter.rect_filled(ground, 0.0, palette(ui).well.gamma_multiply(0.8));
            }
            paint_swatch(&painter, pos2(x, y), color(ui, curve.color));
            write(&painter, pos2(x + SWATCH, y), name);
            write(&painter, pos2(x + SWATCH + name_width + 6.0, y), value);
            // In steps, so that a value that gains a digit seldom moves the next pen.
            x += (((width + GAP) / 24.0).ceil() * 24.0).min(share);
        }
    }
}

pub(super) fn paint_swatch(painter: &Painter, left: Pos2, color: Color32) {
    painter.rect_filled(Rect::from_min_size(left - vec2(0.0, 1.5), vec2(12.0, 3.0)), 1.0, color);
}

fn value(ui: &Ui, painter: &Painter, curve: &Curve, column: Option<u32>) -> Arc<Galley> {
    let signal = &curve.signal;
    let mut style = TextFormat::simple(theme::bold(12.0), palette(ui).text);
    let text = match (column, &curve.reading) {
        (Some(column), _) => {
            let at = |line: &Line| between(signal, line.at(column));
            let earlier = curve.earlier.as_ref().map(|line| format!(", earlier {}", at(line)));
            at(&curve.line) + &earlier.unwrap_or_default()
        }
        (None, Some(reading)) => {
            style.color = quality_style(palette(ui), reading).0;
            if reading.quality.is_bad() && reading.value.is_some() {
                style.strikethrough = Stroke::new(1.0, style.color);
            }
            format::with_unit(signal, &format::reading(signal, reading))
        }
        // Beside a past period, the present value would pass for one of it.
        (None, None) => String::new(),
    };
    painter.layout_job(LayoutJob::single_section(text, style))
}

/// A column may hold many samples, so it shows their extremes.
fn between(signal: &SignalInfo, range: Option<[f64; 2]>) -> String {
    let show = |value: f64| {
        format::value(signal, &Value::Float(value).convert(signal.ty).unwrap_or(value.into()))
    };
    match range.map(|range| range.map(show)) {
        None => format::NO_VALUE.into(),
        Some([low, high]) if low == high => format::with_unit(signal, &low),
        Some([low, high]) => format::with_unit(signal, &format!("{low} … {high}")),
    }
}

/// Words in the middle of a plot.
pub(super) fn paint_note(painter: &Painter, plot: Rect, words: &str, ink: Color32) {
    let text = painter.layout(words.into(), theme::regular(13.0), ink, plot.width() - 16.0);
    painter.galley(plot.center() - text.size() / 2.0, text, ink);
}

/// One line of text, cut to `width`.
pub(super) fn cut(
    painter: &Painter,
    text: &str,
    style: (FontId, Color32),
    width: f32,
) -> Arc<Galley> {
    let mut job = LayoutJob::simple_singleline(text.into(), style.0, style.1);
    job.wrap = TextWrapping::truncate_at_width(width.max(8.0).round());
    painter.layout_job(job)
}

/// `left` is the middle of its left edge.
pub(super) fn write(painter: &Painter, left: Pos2, text: Arc<Galley>) {
    painter.galley(left - vec2(0.0, text.size().y / 2.0), text, Color32::PLACEHOLDER);
}

/// An axis' label, which ends at `right`. A long one is set smaller before it is cut.
pub(super) fn write_within(painter: &Painter, right: Pos2, text: &str, width: f32, ink: Color32) {
    let size = if text.chars().count() > 6 { 9.0 } else { 11.0 };
    let text = cut(painter, text, (theme::regular(size), ink), width);
    write(painter, right - vec2(text.size().x, 0.0), text);
}
