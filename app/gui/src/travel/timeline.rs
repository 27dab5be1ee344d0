//! The line along which the moment is dragged.

use super::Trip;
use crate::link::Link;
use crate::theme::{self, alarm_colors, palette};
use crate::trend::{Ruler, keys, stamp, time_marks};
use egui::{Align2, Key, Rect, Response, Role, Sense, StrokeKind, Ui, WidgetInfo, pos2, vec2};
use leitstand_plugin_api::Time;

const HINT: &str = "Drag to choose a moment, scroll to zoom.\n\
    Left and Right step, Up and Down zoom, Space plays.";

pub(super) fn ui(ui: &mut Ui, trip: &mut Trip, link: &Link) {
    let now = link.live().now;
    let (rect, response) = ui.allocate_exact_size(ui.available_size(), Sense::click_and_drag());
    let ruler = |trip: &Trip| Ruler::new(trip.period.range(now), rect.shrink(6.0).x_range());
    operate(ui, &response, &ruler(trip), trip, now);
    let (ruler, calendar) = (ruler(trip), &link.project.calendar);
    response.widget_info(|| {
        let label = format!("Time line, at {}", stamp::exact(calendar, trip.wanted));
        WidgetInfo::labeled(Role::Slider, true, label)
    });

    let (palette, painter) = (palette(ui), ui.painter_at(rect));
    painter.rect_filled(rect, 4.0, palette.well);
    if response.has_focus() {
        painter.rect_stroke(rect, 4.0, (2.0, palette.accent), StrokeKind::Inside);
    }
    let track = Rect::from_x_y_ranges(ruler.across, rect.top() + 6.0..=rect.top() + 20.0);
    painter.rect_filled(track, 0.0, palette.ground);
    let periods = trip.setting.iter().flatten().flat_map(|setting| &setting.periods);
    // The archive's end is as old as the last scene, but the present run goes on.
    for (start, end) in periods.copied().chain([(link.live().started, now)]) {
        if start <= ruler.view.end && end >= ruler.view.start {
            let (left, right) = (ruler.x_within(start), ruler.x_within(end));
            let part = Rect::from_x_y_ranges(left..=right.max(left + 1.0), track.y_range());
            painter.rect_filled(part, 0.0, palette.liquid);
        }
    }
    for (time, label) in time_marks(calendar, &ruler) {
        let x = ruler.x(time);
        painter.vline(x, track.y_range(), (1.0, palette.well));
        let label = painter.layout_no_wrap(label, theme::regular(11.0), palette.weak);
        let place = Align2::CENTER_TOP.anchor_size(pos2(x, track.bottom() + 1.0), label.size());
        if rect.x_range().contains(place.left()) && rect.x_range().contains(place.right()) {
            painter.galley(place.min, label, palette.weak);
        }
    }
    let marks = trip.marks.get(None, &ruler, 3.0, link);
    for mark in &marks {
        painter.vline(ruler.x(mark.time), track.y_range(), (2.0, alarm_colors(mark.priority).0));
    }
    if (ruler.view.start..=ruler.view.end).contains(&trip.wanted) {
        let handle = pos2(ruler.x(trip.wanted), track.center().y);
        let handle = Rect::from_center_size(handle, vec2(7.0, 22.0));
        painter.rect(handle, 3.0, palette.past, (1.0, palette.on_past), StrokeKind::Outside);
    }
    if let Some(pointer) = response.hover_pos().filter(|_| !response.dragged()) {
        let near = marks.iter().find(|mark| (ruler.x(mark.time) - pointer.x).abs() < 3.0);
        let time = near.map_or(ruler.round_time(pointer.x), |mark| mark.time);
        let time = stamp::to_digits(calendar, time, stamp::digits(trip.period.span));
        let words = near.map_or(HINT, |mark| &mark.text);
        response.on_hover_text_at_pointer(format!("{time}\n{words}"));
    }
}

fn operate(ui: &Ui, response: &Response, ruler: &Ruler, trip: &mut Trip, now: Time) {
    let mut chosen = response.interact_pointer_pos().map(|pointer| ruler.round_time(pointer.x));
    if chosen.is_some() {
        response.request_focus();
    }
    trip.period.follow_wheel(ui, response, ruler, now);
    for (key, is_large) in keys::pressed(ui, response) {
        let (from, step) = (chosen.unwrap_or(trip.wanted), keys::step(ruler, is_large));
        let first = trip.setting.iter().flatten().find_map(|it| it.periods.first());
        match key {
            Key::ArrowLeft => chosen = Some(from - step),
            Key::ArrowRight => chosen = Some(from + step),
            Key::Home => chosen = first.map(|(start, _)| *start),
            Key::End => chosen = Some(now),
            Key::Space => trip.toggle_playing(ui.ctx()),
            _ => {
                if let Some(factor) = keys::zoom(key) {
                    trip.period.span = trip.period.zoomed(factor);
                    trip.period.end = Some(from + trip.period.span / 2).filter(|end| *end < now);
                }
            }
        }
    }
    chosen.into_iter().for_each(|moment| trip.move_to(moment, now));
}
