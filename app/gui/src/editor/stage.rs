//! The drawing in the middle of the editor: where it lies, and what the pointer does in it.

use super::commands::Command;
use super::gesture::{GRID, Gesture};
use super::grips::{self, Grip};
use super::overlay::Overlay;
use super::stock::Stock;
use super::work::{Drawing, Work};
use crate::link::Link;
use crate::mimic::{self, Canvas, Purpose};
use crate::screen::{Figure, Placement};
use crate::theme::palette;
use crate::widgets::DraggedSignal;
use egui::{
    DragAndDrop, EventFilter, Key, PointerButton, Pos2, Rect, Response, Sense, Ui, Vec2,
    WidgetInfo, vec2,
};

pub(super) struct Stage {
    /// The scale, and the point of the drawing that is in the middle. Without them all is in view.
    view: Option<(f32, Pos2)>,
    /// As they were last drawn.
    scale: f32,
    seen: Rect,
    pub(super) snaps: bool,
    pub(super) wants_focus: bool,
    pub(super) gesture: Option<Gesture>,
}

impl Default for Stage {
    fn default() -> Self {
        Self {
            view: None,
            scale: 1.0,
            seen: Rect::ZERO,
            snaps: true,
            wants_focus: true,
            gesture: None,
        }
    }
}

impl Stage {
    pub(super) fn grid(&self) -> f32 {
        if self.snaps { GRID } else { 1.0 }
    }

    pub(super) fn percent(&self) -> f32 {
        self.scale * 100.0
    }

    pub(super) fn fit(&mut self) {
        self.view = None;
    }

    /// `fixed` stays where it is in the window.
    pub(super) fn zoom(&mut self, factor: f32, fixed: Option<Pos2>) {
        let (scale, centre) = ((self.scale * factor).clamp(0.02, 16.0), self.seen.center());
        let fixed = fixed.unwrap_or(centre);
        self.view = Some((scale, fixed + (centre - fixed) * self.scale / scale));
    }

    /// Scrolls to what is out of view.
    pub(super) fn reveal(&mut self, rect: Rect) {
        if rect.is_finite() && !self.seen.contains(rect.center()) && !rect.contains_rect(self.seen)
        {
            self.view = Some((self.scale, rect.center()));
        }
    }

    /// The free place that is nearest to the middle of the view, for something of this size.
    pub(super) fn vacancy(&self, size: Vec2, work: &Work) -> Pos2 {
        let room = self.seen.intersect(Rect::from_min_size(Pos2::ZERO, work.drawing.sheet.size));
        let middle = if room.is_positive() { room.center() } else { self.seen.center() };
        let solid = work
            .elements()
            .iter()
            .filter(|it| !matches!(it.figure, Figure::Frame | Figure::Pipe(_)));
        let taken = Vec::from_iter(solid.map(|it| it.bounds().expand(24.0)));
        let steps = || (-20_i8..=20).map(|it| 40.0 * f32::from(it));
        let mut places =
            Vec::from_iter(steps().flat_map(|y| steps().map(move |x| middle + vec2(x, y))));
        places.sort_by_key(|place| ((*place - middle) * vec2(1.0, 2.0)).length() as u32);
        let is_free =
            |rect: Rect| room.contains_rect(rect) && taken.iter().all(|it| !it.intersects(rect));
        places.into_iter().find(|it| is_free(Rect::from_center_size(*it, size))).unwrap_or(middle)
    }

    fn window_from_sheet(&mut self, room: Rect, size: Vec2) -> Placement {
        let fitting = ((room.size() - Vec2::splat(24.0)) / size).min_elem().clamp(0.02, 3.0);
        let (scale, centre) = self.view.unwrap_or((fitting, (size / 2.0).to_pos2()));
        let placement =
            Placement::scaled(scale, (room.center() - centre.to_vec2() * scale).round());
        (self.scale, self.seen) = (scale, placement.inverse().bounds(room));
        placement
    }

    /// `commit` is called before the pointer changes anything.
    pub(super) fn ui(
        &mut self,
        ui: &mut Ui,
        work: &mut Work,
        link: &mut Link,
        commit: impl FnOnce(&mut Work),
    ) -> (Response, Option<Command>) {
        let (room, id) = (ui.available_rect_before_wrap(), ui.scope_id().with("stage"));
        let window_from_sheet = self.window_from_sheet(room, work.drawing.sheet.size);
        let preview = self.gesture.as_mut().and_then(|it| it.preview.as_mut());
        [Some(&mut work.drawing), preview]
            .into_iter()
            .flatten()
            .for_each(|it| measure(ui, it, window_from_sheet));
        let shown =
            self.gesture.as_ref().and_then(|it| it.preview.as_ref()).unwrap_or(&work.drawing);
        ui.painter().rect_filled(
            room,
            0.0,
            palette(ui).ground.lerp_to_gamma(palette(ui).rule, 0.5),
        );
        Overlay::new(ui, room, window_from_sheet).ground(shown.sheet.size, self.snaps);
        mimic::sheet_ui(
            ui,
            (id.with("sheet"), &shown.sheet),
            (room, window_from_sheet),
            Purpose::Editing,
            link,
        );

        let response =
            ui.interact(room, id, Sense::click_and_drag() | Sense::focusable_noninteractive());
        response.widget_info(|| WidgetInfo {
            current_text_value: Some(super::describe(work)),
            ..WidgetInfo::labeled(egui::Role::Canvas, true, "Drawing")
        });
        let is_pressed = response.is_pointer_button_down_on() || response.clicked();
        if std::mem::take(&mut self.wants_focus) || (is_pressed && !response.has_focus()) {
            response.request_focus();
            ui.ctx().request_repaint();
        }
        let keys = EventFilter {
            horizontal_arrows: true,
            vertical_arrows: true,
            escape: true,
            tab: false,
        };
        ui.memory_mut(|memory| memory.set_focus_lock_filter(id, keys));

        let pointer =
            ui.input(|input| input.pointer.latest_pos()).map(|it| window_from_sheet.inverse() * it);
        let (hover, pixel) = (pointer.filter(|_| response.contains_pointer()), 1.0 / self.scale);
        let is_carrying = DragAndDrop::has_any_payload(ui.ctx());
        let grip = hover.filter(|_| !is_carrying).map(|at| grips::grip_at(work, at, pixel));
        if let Some(grip) = self.gesture.as_ref().map(|it| &it.grip).or(grip.as_ref()) {
            ui.ctx().set_cursor_icon(grip.cursor());
        }
        let mut overlay = Overlay::new(ui, room, window_from_sheet);
        overlay.marks(
            shown,
            &work.focus.selection,
            self.gesture.as_ref(),
            pointer.filter(|_| hover.is_some() && !is_carrying),
        );
        if let Some(at) = hover.filter(|_| is_carrying) {
            overlay.target(work, at, DragAndDrop::payload::<Stock>(ui.ctx()).as_deref());
        }
        overlay.focus(response.has_focus());
        drop(overlay);

        if is_pressed || (is_carrying && hover.is_some()) {
            commit(work);
        }
        if let Some(at) = hover {
            self.scroll(ui, &response, at);
            self.take_drop(&response, at, work);
        }
        let command = pointer
            .and_then(|at| self.point(ui, &response, (at, window_from_sheet.inverse()), work));
        (response, command)
    }

    fn scroll(&mut self, ui: &Ui, response: &Response, at: Pos2) {
        let (factor, wheel) = ui.input(|input| (input.zoom_delta(), input.smooth_scroll_delta));
        let by =
            if response.dragged_by(PointerButton::Middle) { response.drag_delta() } else { wheel };
        if factor != 1.0 {
            self.zoom(factor, Some(at));
        } else if by != Vec2::ZERO {
            self.view = Some((
                self.scale,
                self.view.map_or(self.seen.center(), |it| it.1) - by / self.scale,
            ));
        }
    }

    fn take_drop(&mut self, response: &Response, at: Pos2, work: &mut Work) {
        let (grid, project) = (self.grid(), work.project.clone());
        // Asking for one kind of payload would take any other away.
        if response.dnd_hover_payload::<Stock>().is_some() {
            let Some(stock) = response.dnd_release_payload::<Stock>() else { return };
            work.edit(|change| change.add(&stock.keys, at, grid));
        } else {
            let name = response.dnd_release_payload::<DraggedSignal>();
            let Some(signal) = name.and_then(|name| project.catalog.find(&name.0)) else { return };
            match grips::element_at(work.elements(), at, 1.0 / self.scale) {
                Some(place) => work.edit(|change| change.bind(place, signal)),
                None => work.edit(|change| change.show(signal, at, grid)),
            }
        }
        self.wants_focus = true;
    }

    /// Clicks and drags.
    fn point(
        &mut self,
        ui: &Ui,
        response: &Response,
        (at, sheet_from_window): (Pos2, Placement),
        work: &mut Work,
    ) -> Option<Command> {
        let (keys, pixel) = (ui.input(|input| input.modifiers), 1.0 / self.scale);
        if response.drag_started_by(PointerButton::Primary) {
            let from = ui
                .input(|input| input.pointer.press_origin())
                .map_or(at, |it| sheet_from_window * it);
            let grip = grips::grip_at(work, from, pixel);
            let place = if let Grip::Element(place) = grip { Some(place) } else { None };
            if (place.is_some() || grip == Grip::Nothing)
                && place.is_none_or(|it| !work.focus.selection.contains(&it))
            {
                work.focus.selection.retain(|_| keys.shift);
                work.select(place.as_slice());
            }
            self.gesture = Some(Gesture::begin(grip, from, work));
        }
        if self.gesture.is_some()
            && ui.input_mut(|input| input.consume_key(Default::default(), Key::Escape))
        {
            self.gesture = None;
        }
        if let Some(gesture) = &mut self.gesture {
            gesture.follow(at, (pixel, self.snaps), keys, work);
            ui.ctx().request_repaint();
        }
        if let Some(gesture) = self.gesture.take_if(|_| !response.dragged()) {
            gesture.finish(work);
        }

        if !response.clicked_by(PointerButton::Primary) && !response.secondary_clicked() {
            return None;
        }
        ui.ctx().request_repaint();
        work.notice = None;
        let place = grips::element_at(work.elements(), at, pixel);
        let was_selected = place.is_some_and(|it| work.focus.selection.contains(&it));
        match place {
            Some(_) if was_selected && response.secondary_clicked() => {}
            Some(place) if keys.shift => work.toggle(place),
            // These reach into a group.
            Some(place) if keys.command || (was_selected && response.double_clicked()) => {
                let is_alone = std::mem::replace(&mut work.focus.selection, vec![place]) == [place];
                return (is_alone && !keys.command).then_some(Command::Open);
            }
            _ => {
                work.focus.selection.retain(|_| keys.shift);
                work.select(place.as_slice());
            }
        }
        None
    }
}

/// Gives texts their true sizes.
fn measure(ui: &Ui, drawing: &mut Drawing, window_from_sheet: Placement) {
    if std::mem::replace(&mut drawing.is_measured, true) {
        return;
    }
    let mut unseen = Canvas::new(ui, Rect::NOTHING, window_from_sheet);
    for element in &mut drawing.sheet.elements {
        if let Figure::Text { at, size, align, bold } = element.figure {
            let text = if element.label.is_empty() { "0000.0" } else { &element.label };
            element.rect = mimic::text(&mut unseen, at, text, (size, align, bold));
        }
    }
}
