//! Draws a screen with the plant's live values.

mod canvas;
mod display;
mod equipment;
mod indicators;
mod lettering;
mod look;
mod offer;
mod paint;
mod pictures;
mod slider;

pub(crate) use canvas::{Canvas, Run};
pub(crate) use equipment::{State, glyph, vessel};
pub(crate) use indicators::text;
pub(crate) use look::shown;
pub(crate) use pictures::{is_rendering, picture};

use crate::link::Link;
use crate::mirror::Badge;
use crate::screen::{Placement, Screen, Sheet};
use crate::widgets::{empty_ui, paint_badge};
use crate::{theme, views::Request};
use egui::{Event, Id, Pos2, Rect, Role, Sense, Stroke, StrokeKind, Ui, WidgetInfo, vec2};

/// Beyond so many elements, only those near the pointer or in use are widgets, except when a key
/// may move the focus or a screen reader is listening.
const MANY: usize = 200;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Purpose {
    Operating,
    /// Nothing takes a click, and what is hidden shows faintly.
    Editing,
}

/// Returns what the operator's click asks for.
pub(crate) fn screen_ui(ui: &mut Ui, screen: &Screen, link: &mut Link) -> Option<Request> {
    if screen.sheet.elements.is_empty() && screen.sheet.background.is_none() {
        empty_ui(ui, "This screen is empty", "Press Ctrl+E to edit it.");
        return None;
    }
    let room = ui.available_rect_before_wrap();
    let scale = (room.size() / screen.sheet.size).min_elem().clamp(0.01, 8.0);
    let window_from_sheet =
        Placement::scaled(scale, (room.center() - screen.sheet.size * scale / 2.0).round());
    let id = ui.scope_id().with(&screen.name);
    sheet_ui(ui, (id, &screen.sheet), (room, window_from_sheet), Purpose::Operating, link)
}

/// Draws within `room`.
pub(crate) fn sheet_ui(
    ui: &mut Ui,
    (id, sheet): (Id, &Sheet),
    (room, window_from_sheet): (Rect, Placement),
    purpose: Purpose,
    link: &mut Link,
) -> Option<Request> {
    let is_few = sheet.elements.iter().map(|it| it.count()).sum::<usize>() <= MANY;
    let whole = ui.interact(
        room,
        id,
        if is_few || purpose == Purpose::Editing { Sense::hover() } else { Sense::CLICK },
    );
    whole.widget_info(|| WidgetInfo::labeled(Role::Canvas, true, "Plant"));
    let focused = ui.memory(|memory| memory.focused());
    let has_keys = ui.input(|input| input.events.iter().any(|it| matches!(it, Event::Key { .. })));
    let is_read_out = ui.ctx().has_accesskit_node(id);
    let mut pass = Pass {
        canvas: Canvas::new(ui, room, window_from_sheet),
        has_all_widgets: is_few || is_read_out || has_keys,
        pointer: ui.input(|input| input.pointer.interact_pos()),
        stray_click: whole.interact_pointer_pos().filter(|_| whole.clicked()),
        dragged: ui.ctx().dragged_id(),
        focused,
        ui,
        link,
        purpose,
        opacity: 1.0,
        badges: Vec::new(),
        aimed_at: Vec::new(),
        request: None,
    };
    if let Some(background) = &sheet.background {
        picture(&mut pass.canvas, Rect::from_min_size(Pos2::ZERO, sheet.size), background, 1.0);
    }
    pass.canvas.expect(sheet.elements.len());
    pass.elements(&sheet.elements, id);
    pass.finish()
}

/// One drawing in one frame.
struct Pass<'a> {
    ui: &'a mut Ui,
    link: &'a mut Link,
    canvas: Canvas,
    purpose: Purpose,
    has_all_widgets: bool,
    pointer: Option<Pos2>,
    /// One that no widget was there to take, such as the touch of a finger.
    stray_click: Option<Pos2>,
    dragged: Option<Id>,
    focused: Option<Id>,
    /// Of the element that is being painted.
    opacity: f32,
    /// These lie on top of all elements, so that none hides an alarm.
    badges: Vec<(Rect, Badge)>,
    aimed_at: Vec<Rect>,
    request: Option<Request>,
}

impl Pass<'_> {
    fn finish(mut self) -> Option<Request> {
        self.canvas.flush();
        let (painter, unit) = (&self.canvas.painter, self.canvas.length(1.0));
        for (bounds, badge) in self.badges {
            let outline = bounds.expand(4.0 * unit);
            if badge.active {
                let stroke = Stroke::new(2.0 * unit, theme::alarm_colors(badge.priority).0);
                painter.rect_stroke(outline, 4.0 * unit, stroke, StrokeKind::Middle);
            }
            paint_badge(
                self.ui,
                painter,
                outline.right_top() + vec2(3.0, -3.0) * unit,
                9.5 * unit,
                badge,
            );
        }
        for bounds in self.aimed_at {
            let stroke = Stroke::new(1.0, self.canvas.palette.accent);
            painter.rect_stroke(bounds.expand(2.0 * unit), 4.0 * unit, stroke, StrokeKind::Outside);
        }
        self.request
    }
}
