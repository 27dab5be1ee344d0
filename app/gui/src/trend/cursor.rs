//! The two cursors of a chart.

use super::lanes::Lane;
use super::{Figure, Period, Trend, keys, stamp};
use crate::link::Link;
use crate::theme::{self, palette};
use egui::{Align2, CursorIcon, Key, Painter, Rect, Role, Sense, Ui, WidgetInfo, pos2, vec2};

/// The width of a cursor's tab.
const TAB: f32 = 19.0;

impl Figure {
    /// The tabs by which the cursors are known, on the time axis. They make way for each other.
    pub(super) fn cursor_tabs(&self) -> Option<[Rect; 2]> {
        let [a, b] = self.cursors?;
        let [left, right] = [a.min(b), a.max(b)].map(|time| self.ruler.x_within(time));
        let right = right.max((left + right + TAB) / 2.0).min(self.room.right() - TAB / 2.0);
        let left = left.min(right - TAB);
        let tab =
            |x| Rect::from_center_size(pos2(x, self.height().max + 9.0), vec2(TAB - 1.0, 16.0));
        Some(if a <= b { [left, right] } else { [right, left] }.map(tab))
    }

    pub(super) fn paint_cursors(&self, ui: &Ui, painter: &Painter) {
        let Some((cursors @ [a, b], tabs)) = self.cursors.zip(self.cursor_tabs()) else { return };
        let palette = palette(ui);
        let between = self.ruler.x_within(a.min(b))..=self.ruler.x_within(a.max(b));
        for Lane { plot, .. } in &self.lanes {
            let shade = Rect::from_x_y_ranges(between.clone(), plot.y_range());
            painter.rect_filled(shade, 0.0, palette.accent.gamma_multiply(0.06));
            for time in cursors.into_iter().filter(|time| self.is_in_view(*time)) {
                painter.vline(self.ruler.x(time), plot.y_range(), (1.0, palette.accent));
            }
        }
        for ((time, letter), tab) in cursors.into_iter().zip(["A", "B"]).zip(tabs) {
            // One that is out of view waits at the edge, from where it can be fetched.
            let fill = if self.is_in_view(time) { palette.accent } else { palette.flowing };
            painter.rect_filled(tab, 3.0, fill);
            painter.text(
                tab.center(),
                Align2::CENTER_CENTER,
                letter,
                theme::bold(11.0),
                palette.well,
            );
        }
    }
}

/// Lets one be dragged, and moved by keys.
pub(super) fn ui(ui: &Ui, figure: &Figure, place: usize, trend: &mut Trend, link: &Link) {
    let Some(time) = trend.cursors.as_mut().map(|cursors| &mut cursors[place]) else { return };
    let Some(tab) = figure.cursor_tabs().map(|tabs| tabs[place]) else { return };
    let (ruler, x) = (&figure.ruler, figure.ruler.x(*time));
    let line = Rect::from_x_y_ranges(x - 4.0..=x + 4.0, figure.height());
    let grip = if figure.is_in_view(*time) { tab.union(line) } else { tab };
    let response =
        ui.interact(grip, ui.scope_id().with(("cursor", place)), Sense::click_and_drag());
    response.widget_info(|| {
        let (letter, time) = (["A", "B"][place], stamp::exact(&link.project.calendar, *time));
        WidgetInfo::labeled(Role::Slider, true, format!("Cursor {letter} at {time}"))
    });
    if response.is_pointer_button_down_on() {
        response.request_focus();
    }
    if let Some(pointer) = response.interact_pointer_pos().filter(|_| response.dragged()) {
        *time = ruler.round_time(pointer.x);
    }
    for (key, is_large) in keys::pressed(ui, &response) {
        let (from, step) =
            ((*time).clamp(ruler.view.start, ruler.view.end), keys::step(ruler, is_large));
        match key {
            Key::ArrowLeft => *time = (from - step).max(ruler.view.start),
            Key::ArrowRight => *time = (from + step).min(ruler.view.end),
            _ => {
                // Round the cursor, so that it can be set ever more finely.
                if let Some(factor) = keys::zoom(key) {
                    let span = trend.period.zoomed(factor);
                    let end = (from + span / 2).min(link.live().now);
                    trend.period = Period { span, end: Some(end), ..trend.period };
                }
            }
        }
    }
    response.on_hover_and_drag_cursor(CursorIcon::ResizeHorizontal);
}
