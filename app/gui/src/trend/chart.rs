//! A figure in the window, and what pointer and keys do to it.

use super::lanes::LEGEND;
use super::{AlarmMarks, Figure, Period, Trend, cursor, keys, stamp};
use crate::link::Link;
use crate::theme::{self, palette};
use egui::{
    Align2, CursorIcon, Key, PointerButton, Rect, Response, Role, Sense, Ui, WidgetInfo, pos2, vec2,
};
use leitstand_plugin_api::Time;

pub(super) fn embedded_ui(ui: &mut Ui, title: &str, trend: &Trend, link: &mut Link) -> Response {
    let mut room = ui.available_rect_before_wrap();
    let response = ui.interact(room, ui.scope_id().with("chart"), Sense::click());
    if !title.is_empty() {
        let (font, ink) = (theme::bold(14.0), palette(ui).text);
        ui.painter_at(room).text(room.min, Align2::LEFT_TOP, title, font, ink);
        room.min.y += LEGEND;
    }
    if room.width() >= 60.0 && room.height() >= 30.0 {
        show(ui, &Figure::new(trend, response.id, room, link), &response, link);
    }
    response.on_hover_cursor(CursorIcon::PointingHand)
}

/// Paints a figure, with the time and the values under the pointer.
fn show(ui: &Ui, figure: &Figure, response: &Response, link: &Link) {
    response.widget_info(|| WidgetInfo::labeled(Role::Image, true, figure.describe()));
    let (palette, painter, ruler) = (palette(ui), ui.painter_at(figure.room), &figure.ruler);
    let pointer = response.hover_pos().map(|pointer| pointer.x);
    let pointer = pointer.filter(|x| ruler.across.contains(*x) && !response.dragged());
    figure.paint(ui, pointer);
    let Some(x) = pointer else { return };
    for lane in &figure.lanes {
        painter.vline(x, lane.plot.y_range(), (1.0, palette.weak));
    }
    let digits = stamp::digits(ruler.span());
    let time = stamp::to_digits(&link.project.calendar, ruler.round_time(x), digits);
    let label = painter.layout_no_wrap(time, theme::regular(12.0), palette.text);
    let reach = label.size().x / 2.0 + 4.0;
    let x = x.min(figure.room.right() - reach).max(figure.room.left() + reach);
    let place = Align2::CENTER_BOTTOM.anchor_size(pos2(x, figure.room.bottom()), label.size());
    painter.rect_filled(place.expand2(vec2(4.0, 0.0)), 3.0, palette.selection);
    painter.galley(place.min, label, palette.text);
}

/// The chart of the trend view.
#[derive(Default)]
pub(crate) struct Chart {
    marks: AlarmMarks,
    /// Where the drag began that selects a stretch to zoom to.
    selecting: Option<Time>,
}

impl Chart {
    pub(crate) fn is_busy(&self) -> bool {
        self.marks.is_busy()
    }

    /// Fills `ui`. Besides the figure, it returns the time and the source of an alarm that was clicked.
    pub(crate) fn ui(
        &mut self,
        ui: &mut Ui,
        trend: &mut Trend,
        link: &mut Link,
    ) -> (Figure, Option<(Time, String)>) {
        let (room, before) = (ui.available_rect_before_wrap(), trend.clone());
        let response = ui.interact(room, ui.scope_id().with("chart"), Sense::click_and_drag());
        let mut figure = Figure::new(trend, response.id, room, link);
        figure.is_detailed = true;
        if trend.has_alarms {
            figure.alarms = self.marks.get(Some(trend.names(link)), &figure.ruler, 12.0, link);
        }
        show(ui, &figure, &response, link);
        self.navigate(ui, &response, &figure, trend, link);
        for place in 0..2 {
            cursor::ui(ui, &figure, place, trend, link);
        }
        let alarm = alarms_ui(ui, &figure, link);
        if *trend != before {
            ui.ctx().request_repaint();
        }
        (figure, alarm)
    }

    fn navigate(
        &mut self,
        ui: &Ui,
        it: &Response,
        figure: &Figure,
        trend: &mut Trend,
        link: &Link,
    ) {
        // In the past, the chart follows the moment on show, but can be moved on to the present.
        let (ruler, now) = (&figure.ruler, link.live().now);
        let was = Period { end: trend.period.end.or(Some(link.mirror.now)), ..trend.period };
        let mut period = if link.desk.is_travelling { was } else { trend.period };

        if it.is_pointer_button_down_on() {
            it.request_focus();
        }
        if let Some(chosen) = self.select(ui, it, figure) {
            period = Period { moment: period.moment, ..chosen };
        } else if it.dragged() && self.selecting.is_none() {
            period.pan((-it.drag_delta().x / ruler.across.span()).into(), now);
            ui.ctx().set_cursor_icon(CursorIcon::Grabbing);
        }
        period.follow_wheel(ui, it, ruler, now);
        let mut follows = it.double_clicked();
        for (key, is_large) in keys::pressed(ui, it) {
            let share = if is_large { 1.0 } else { 0.1 };
            match key {
                Key::ArrowLeft => period.pan(-share, now),
                Key::ArrowRight => period.pan(share, now),
                Key::End => follows = true,
                Key::C => trend.toggle_cursors(link.mirror.now),
                Key::Z => period = trend.cursors.map_or(period, |[a, b]| Period::between(a, b)),
                _ => keys::zoom(key).into_iter().for_each(|factor| period.zoom(factor, 0.5, now)),
            }
        }
        if period != was {
            period.end = period.end.or(link.desk.is_travelling.then_some(now));
            trend.period = period;
        }
        trend.period.end.take_if(|_| follows);
    }

    /// A drag with Shift or the right button selects a period.
    fn select(&mut self, ui: &Ui, response: &Response, figure: &Figure) -> Option<Period> {
        let ruler = &figure.ruler;
        let (origin, has_shift) = ui.input(|it| (it.pointer.press_origin(), it.modifiers.shift));
        if response.drag_started() {
            let selects = has_shift || response.dragged_by(PointerButton::Secondary);
            self.selecting = origin.filter(|_| selects).map(|origin| ruler.round_time(origin.x));
        }
        let Some(pointer) = response.interact_pointer_pos() else {
            self.selecting = None;
            return None;
        };
        let (from, to) = (self.selecting?, ruler.round_time(pointer.x));
        let across = ruler.x(from.min(to))..=ruler.x(from.max(to));
        let shade = palette(ui).accent.gamma_multiply(0.15);
        ui.painter().rect_filled(Rect::from_x_y_ranges(across, figure.height()), 0.0, shade);
        (response.drag_stopped() && from != to).then(|| Period::between(from, to))
    }
}

/// Returns the time and the source of the alarm that was clicked.
fn alarms_ui(ui: &Ui, figure: &Figure, link: &Link) -> Option<(Time, String)> {
    let mut clicked = None;
    for (alarm, centre) in figure.alarm_places() {
        let id = ui.scope_id().with((alarm.time, &alarm.source));
        let response =
            ui.interact(Rect::from_center_size(centre, vec2(14.0, 14.0)), id, Sense::click());
        let words =
            || format!("{} at {}", alarm.text, stamp::exact(&link.project.calendar, alarm.time));
        response.widget_info(|| {
            WidgetInfo::labeled(Role::Button, true, format!("Go back to {}", words()))
        });
        if response.has_focus() {
            response.show_tooltip_text(words());
        }
        let response = response.on_hover_cursor(CursorIcon::PointingHand).on_hover_ui(|ui| {
            ui.label(words());
            ui.weak("Click to see the plant at that moment.");
        });
        if response.clicked() {
            clicked = Some((alarm.time, alarm.source.clone()));
        }
    }
    clicked
}
