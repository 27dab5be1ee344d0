//! A bar with a knob. Letting go of the knob only chooses a value; the faceplate confirms it.

use super::canvas::{Canvas, Run};
use super::indicators::Track;
use crate::format;
use crate::link::Link;
use crate::screen::Gauge;
use egui::{Align2, EventFilter, Id, Key, Rect, Sense, Ui, WidgetInfo, vec2};
use leitstand_engine::access::Role;
use leitstand_plugin_api::{Type, Value};

pub(super) fn knob(canvas: &mut Canvas, rect: Rect, gauge: &Gauge, link: &Link) {
    if let Some(share) = link.mirror.reading(gauge.signal).number().and_then(|it| gauge.share(it)) {
        let ([a, b], palette) = (Track::of(rect).across(share, 0.0), canvas.palette);
        canvas.circle(a.lerp(b, 0.5), 7.5, palette.well, Some((2.0, palette.accent)));
    }
}

/// Returns the value that has been chosen.
pub(super) fn ui(
    ui: &Ui,
    canvas: &mut Canvas,
    (id, label, rect): (Id, &str, Rect),
    (gauge, step): (&Gauge, f64),
    link: &Link,
) -> Option<Value> {
    let (track, signal, [low, high]) = (Track::of(rect), link.signal(gauge.signal), gauge.range);
    let area = canvas.window_from_own.bounds(track.rect.expand(8.0));
    let now = link.mirror.reading(gauge.signal).number().filter(|it| it.is_finite());
    let permission = link.desk.may(Role::Operator);
    let sense = if permission.is_ok() { Sense::click_and_drag() } else { Sense::hover() };
    let response = ui.interact(area, id, sense);
    let mut aim: Option<f64> = ui.data(|data| data.get_temp(id));
    let name = || format!("New {}", if label.is_empty() { signal.label() } else { label });
    response.widget_info(|| {
        WidgetInfo::slider(permission.is_ok(), aim.or(now).unwrap_or(f64::NAN), name())
    });
    if let Err(reason) = permission {
        response.on_hover_text(format::sentence(&reason));
        return None;
    }

    if let Some(pointer) = response.interact_pointer_pos() {
        let share = track.share_at(canvas.window_from_own.inverse() * pointer);
        aim = Some(low + (high - low) * f64::from(share));
    } else if response.has_focus() {
        let arrows =
            EventFilter { horizontal_arrows: true, vertical_arrows: true, ..Default::default() };
        ui.memory_mut(|memory| memory.set_focus_lock_filter(id, arrows));
        let presses = |keys: [Key; 2]| {
            ui.input(|input| keys.map(|key| input.num_presses(key) as f64).iter().sum::<f64>())
        };
        let steps =
            presses([Key::ArrowRight, Key::ArrowUp]) - presses([Key::ArrowLeft, Key::ArrowDown]);
        if steps != 0.0 {
            let stride = if ui.input(|input| input.modifiers.shift) { 10.0 } else { 1.0 };
            aim = Some(aim.or(now).unwrap_or(low) + steps * stride * step);
        }
        let ring = canvas.window_from_own.inverse().bounds(area);
        canvas.plate(ring, 4.0, egui::Color32::TRANSPARENT, canvas.palette.accent);
    } else {
        aim = None;
    }
    // Twelve digits, so that three steps of 0.1 write 0.3.
    let on_step = |aim: f64| format!("{:.11e}", (aim / step).round() * step).parse().unwrap_or(aim);
    let aim = aim.map(|aim| f64::max(on_step(aim), low).min(high) + 0.0);
    let is_chosen = response.drag_stopped() || response.clicked();
    ui.data_mut(|data| match aim.filter(|_| !is_chosen) {
        Some(aim) => _ = data.insert_temp(id, aim),
        None => data.remove::<f64>(id),
    });

    let aim = aim?;
    let value =
        if signal.ty == Type::Int { Value::Int(aim.round() as i64) } else { Value::Float(aim) };
    let ([a, b], palette) = (track.across(gauge.share(aim)?, 0.0), canvas.palette);
    canvas.circle(a.lerp(b, 0.5), 7.5, palette.accent, None);
    let (text, tag) =
        (format::with_unit(signal, &value.to_string()), a.lerp(b, 0.5) - vec2(0.0, 22.0));
    let runs = [Run::bold(&text, 13.0, palette.text)];
    let bounds = canvas.write(tag, Align2::CENTER_CENTER, f32::INFINITY, &runs);
    canvas.plate(bounds.expand2(vec2(6.0, 1.0)), 3.0, palette.selection, palette.accent);
    canvas.write(tag, Align2::CENTER_CENTER, f32::INFINITY, &runs);
    is_chosen.then_some(value)
}
