//! Shows where the keyboard is, whatever kind of widget has it.

use crate::theme::palette;
use egui::{Event, Id, Key, StrokeKind, Ui};

/// Call it once a window is drawn. The ring comes with Tab or an arrow key, and goes with a click.
pub(crate) fn ring_ui(ui: &Ui) {
    let id = Id::unique("moved by keys");
    let latest = ui.input(|input| {
        input.events.iter().rev().find_map(|event| match event {
            Event::PointerButton { .. } => Some(false),
            Event::Key {
                key: Key::Tab | Key::ArrowUp | Key::ArrowDown | Key::ArrowLeft | Key::ArrowRight,
                ..
            } => Some(true),
            _ => None,
        })
    });
    let is_shown = latest.or(ui.data(|data| data.get_temp(id))).unwrap_or(false);
    ui.data_mut(|data| data.insert_temp(id, is_shown));
    let focused = ui.memory(|memory| memory.focused()).and_then(|id| ui.ctx().read_response(id));
    if let Some(widget) = focused.filter(|it| is_shown && it.interact_rect.is_positive()) {
        let painter = ui.ctx().layer_painter(widget.layer_id);
        painter.rect_stroke(
            widget.interact_rect,
            4.0,
            (2.0, palette(ui).accent),
            StrokeKind::Middle,
        );
    }
}

/// Scrolls the area that `ui` is in, so that the widget in it which has just got the keyboard shows.
pub(crate) fn follow(ui: &Ui) {
    let focused = ui.memory(|memory| memory.focused()).and_then(|id| ui.ctx().read_response(id));
    if let Some(widget) = focused.filter(|it| it.layer_id == ui.layer_id() && it.gained_focus())
        && ui.clip_rect().expand(60.0).contains(widget.rect.center())
    {
        ui.scroll_to_rect(widget.rect.expand2(egui::vec2(0.0, 40.0)), None);
    }
}

/// Gives the keyboard to a dialog's field, unless something has it.
pub(crate) fn take_if_free(ui: &Ui, field: &egui::Response) {
    if !ui.is_sizing_pass() && ui.memory(|memory| memory.focused().is_none()) {
        field.request_focus();
    }
}

/// So that the dialog which is about to open can take it.
pub(crate) fn release(ui: &Ui) {
    ui.memory_mut(|memory| memory.focused().into_iter().for_each(|id| memory.surrender_focus(id)));
}
