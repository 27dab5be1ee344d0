//! Texts, frames, buttons, values and bars. Each function returns the element's bounds.

use super::canvas::Canvas;
use crate::format;
use crate::link::Link;
use crate::screen::{Gauge, Side};
use crate::theme::{bold, regular};
use crate::widgets::{paint_bar, quality_style};
use egui::{Align2, Pos2, Rect, Stroke, Ui, vec2};
use leitstand_plugin_api::SignalId;

const LABEL_HEIGHT: f32 = 18.0;

pub(super) fn text(
    canvas: &Canvas,
    at: Pos2,
    text: &str,
    size: f32,
    align: Side,
    is_bold: bool,
) -> Rect {
    let anchor = match align {
        Side::Left => Align2::LEFT_TOP,
        Side::Center => Align2::CENTER_TOP,
        Side::Right => Align2::RIGHT_TOP,
    };
    let style = if is_bold {
        canvas.style(bold, size, canvas.palette.text)
    } else {
        canvas.style(regular, size, canvas.palette.weak)
    };
    canvas.write(at, anchor, f32::INFINITY, &[(text, style)])
}

pub(super) fn frame(canvas: &Canvas, rect: Rect, label: &str) -> Rect {
    canvas.plate(rect, 6.0, canvas.palette.panel, canvas.palette.rule);
    let style = canvas.style(bold, 14.0, canvas.palette.text);
    canvas.write(
        rect.min + vec2(14.0, 9.0),
        Align2::LEFT_TOP,
        rect.width() - 28.0,
        &[(label, style)],
    );
    rect
}

pub(super) fn button(canvas: &Canvas, rect: Rect, label: &str) -> Rect {
    canvas.plate(rect, 4.0, canvas.palette.ground, canvas.palette.weak);
    let style = canvas.style(regular, 13.0, canvas.palette.text);
    canvas.write(rect.center(), Align2::CENTER_CENTER, rect.width() - 8.0, &[(label, style)]);
    rect
}

fn caption(canvas: &Canvas, at: Pos2, anchor: Align2, width: f32, label: &str) {
    canvas.write(at, anchor, width, &[(label, canvas.style(regular, 12.0, canvas.palette.weak))]);
}

/// Writes a signal's value and unit. A bad one is struck through and says so.
pub(super) fn readout(
    canvas: &Canvas,
    at: Pos2,
    anchor: Align2,
    width: f32,
    signal: SignalId,
    link: &Link,
) -> Rect {
    let (info, reading) = (link.signal(signal), link.mirror.reading(signal));
    let (color, flag) = quality_style(canvas.palette, reading);
    let mut digits = canvas.style(bold, 15.0, color);
    if reading.quality.is_bad() && reading.value.is_some() {
        digits.strikethrough = Stroke::new(canvas.length(1.2), color);
    }
    let (suffix, suffix_color) =
        flag.map_or((info.unit.as_str(), canvas.palette.weak), |flag| (flag, color));
    let suffix = if suffix.is_empty() { String::new() } else { format!(" {suffix}") };
    canvas.write(
        at,
        anchor,
        width,
        &[
            (&format::reading(info, reading), digits),
            (&suffix, canvas.style(regular, 12.0, suffix_color)),
        ],
    )
}

/// A readout in a box, with its label above.
pub(super) fn value(
    canvas: &Canvas,
    rect: Rect,
    label: &str,
    signal: SignalId,
    link: &Link,
) -> Rect {
    let mut field = rect;
    if !label.is_empty() {
        caption(canvas, rect.min, Align2::LEFT_TOP, rect.width(), label);
        field.min.y += LABEL_HEIGHT.min(rect.height() / 2.0);
    }
    let edge = if link.mirror.reading(signal).quality.is_bad() {
        canvas.palette.bad
    } else {
        canvas.palette.rule
    };
    canvas.plate(field, 3.0, canvas.palette.well, edge);
    readout(
        canvas,
        field.right_center() - vec2(8.0, 0.0),
        Align2::RIGHT_CENTER,
        field.width() - 12.0,
        signal,
        link,
    );
    rect
}

/// It stands upright if it is higher than wide.
pub(super) fn bar(
    ui: &Ui,
    canvas: &Canvas,
    rect: Rect,
    label: &str,
    gauge: &Gauge,
    link: &Link,
) -> Rect {
    let scale = if rect.height() > rect.width() {
        caption(canvas, rect.center_top(), Align2::CENTER_TOP, rect.width(), label);
        readout(
            canvas,
            rect.center_bottom(),
            Align2::CENTER_BOTTOM,
            rect.width(),
            gauge.signal,
            link,
        );
        Rect::from_center_size(rect.center(), vec2(12.0, (rect.height() - 52.0).max(13.0)))
    } else {
        let line = rect.min.y + 11.0;
        let digits = readout(
            canvas,
            Pos2::new(rect.max.x, line),
            Align2::RIGHT_CENTER,
            rect.width(),
            gauge.signal,
            link,
        );
        caption(
            canvas,
            Pos2::new(rect.min.x, line),
            Align2::LEFT_CENTER,
            rect.width() - digits.width() - 6.0,
            label,
        );
        Rect::from_min_size(rect.min + vec2(1.0, 27.0), vec2(rect.width() - 2.0, 10.0))
    };
    let (reading, marks) =
        (link.mirror.reading(gauge.signal), link.mirror.abilities.marks(gauge.signal));
    paint_bar(ui, &canvas.painter, canvas.rect(scale), gauge.range, reading, marks);
    rect
}
