//! Draws a screen with the plant's live values.

mod canvas;
mod display;
mod equipment;
mod indicators;

use crate::link::Link;
use crate::panel::PanelView;
use crate::screen::{Click, Element, Figure, Screen};
use crate::trend;
use crate::widgets::paint_badge;
use crate::{theme, views::Request};
use canvas::Canvas;
use egui::{CursorIcon, Rect, Role, Sense, Stroke, StrokeKind, Ui, UiBuilder, WidgetInfo, vec2};

/// Returns what the operator's click asks for.
pub(crate) fn screen_ui(ui: &mut Ui, screen: &Screen, link: &mut Link) -> Option<Request> {
    let canvas = Canvas::fit(ui, screen.size);
    let mut request = None;
    for (index, element) in screen.elements.iter().enumerate() {
        // What may be hiding a warning stays in view while its condition is in doubt.
        if element
            .visible
            .as_ref()
            .is_some_and(|visible| visible.eval(&link.mirror.readings).number() == Some(0.0))
        {
            continue;
        }
        let id = ui.scope_id().with((&screen.name, index));
        let bounds = canvas.rect(paint(ui, &canvas, element, link));
        if let Figure::Trend { signals, span, .. } = &element.figure {
            let mut ui = ui.new_child(UiBuilder::new().id_salt(id).max_rect(bounds));
            if trend::embedded_ui(&mut ui, &element.label, (signals, *span), link).clicked() {
                request = Some(Request::Trend(signals.clone(), Some(*span)));
            }
        }
        if let Figure::Array { display, .. } = &element.figure {
            display::ui(
                &mut ui.new_child(UiBuilder::new().id_salt(id).max_rect(bounds)),
                display,
                &element.label,
                link,
            );
        }
        if let Figure::Panel { name, .. } = &element.figure {
            let mut ui = ui.new_child(UiBuilder::new().id_salt(id).max_rect(bounds));
            let mut view: PanelView = ui.data_mut(|data| data.remove_temp(id)).unwrap_or_default();
            view.ui(&mut ui, name, link);
            ui.data_mut(|data| data.insert_temp(id, view));
        }
        if let Some(badge) = element.subject.as_ref().and_then(|name| link.mirror.badge(name)) {
            let outline = bounds.expand(canvas.length(4.0));
            if badge.active {
                let stroke = Stroke::new(canvas.length(2.0), theme::alarm_colors(badge.priority).0);
                canvas.painter.rect_stroke(outline, canvas.length(4.0), stroke, StrokeKind::Middle);
            }
            paint_badge(
                ui,
                &canvas.painter,
                outline.right_top() + vec2(1.0, -1.0) * canvas.length(3.0),
                canvas.length(9.5),
                badge,
            );
        }
        if let Some(click) = &element.on_click
            && is_clicked(ui, &canvas, id, bounds, element)
        {
            request = Some(match click.clone() {
                Click::Faceplate(name) => {
                    Request::Faceplate { name, near: Some(bounds), write: None }
                }
                Click::Write(signal, value) => Request::Faceplate {
                    name: link.signal(signal).name.clone(),
                    near: Some(bounds),
                    write: Some((signal, value)),
                },
                Click::Screen(name) => Request::Screen(name),
                Click::Dialog(name) => Request::Dialog(name),
            });
        }
    }
    request
}

fn is_clicked(ui: &Ui, canvas: &Canvas, id: egui::Id, bounds: Rect, element: &Element) -> bool {
    let response =
        ui.interact(bounds, id, Sense::click()).on_hover_cursor(CursorIcon::PointingHand);
    let name = if element.label.is_empty() {
        element.subject.as_deref().unwrap_or_default()
    } else {
        &element.label
    };
    response.widget_info(|| WidgetInfo::labeled(Role::Button, true, name));
    if response.hovered() || response.has_focus() {
        let stroke = Stroke::new(1.0, canvas.palette.accent);
        canvas.painter.rect_stroke(
            bounds.expand(canvas.length(2.0)),
            canvas.length(4.0),
            stroke,
            StrokeKind::Outside,
        );
    }
    response.clicked()
}

/// Paints an element, and returns its bounds in the screen's coordinates.
fn paint(ui: &Ui, canvas: &Canvas, element: &Element, link: &Link) -> Rect {
    let label = element.label.as_str();
    match &element.figure {
        Figure::Text { at, size, align, bold } => {
            indicators::text(canvas, *at, label, *size, *align, *bold)
        }
        Figure::Frame(rect) => indicators::frame(canvas, *rect, label),
        Figure::Button(rect) => indicators::button(canvas, *rect, label),
        Figure::Value { rect, signal } => indicators::value(canvas, *rect, label, *signal, link),
        Figure::Bar { rect, gauge } => indicators::bar(ui, canvas, *rect, label, gauge, link),
        Figure::Pipe { points, medium, flowing, arrow } => {
            let flows = flowing.as_ref().is_none_or(|flowing| {
                flowing.eval(&link.mirror.readings).number().is_some_and(|flow| flow > 0.0)
            });
            equipment::pipe(canvas, points, *medium, flows, *arrow)
        }
        Figure::Tank { rect, shape, medium, level } => {
            equipment::tank(canvas, *rect, label, (*shape, *medium), level.as_ref(), link)
        }
        Figure::Pump { drive, running } => equipment::pump(canvas, drive, label, running, link),
        Figure::Valve { drive, position } => equipment::valve(canvas, drive, label, position, link),
        Figure::Trend { rect, .. } | Figure::Panel { rect, .. } | Figure::Array { rect, .. } => {
            indicators::frame(canvas, *rect, "").shrink2(vec2(10.0, 6.0).min(rect.size() / 4.0))
        }
    }
}
