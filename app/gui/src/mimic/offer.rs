//! What an element offers the operator: its alarm's badge, its name, and a click.

use super::equipment::State;
use super::{Pass, Purpose, indicators, slider};
use crate::faceplate::Faceplate;
use crate::format;
use crate::link::Link;
use crate::screen::{Click, Element, Figure, Gauge, Tank};
use crate::views::Request;
use egui::{CursorIcon, Id, Rect, Role, Sense, WidgetInfo};
use leitstand_plugin_api::SignalId;

impl Pass<'_> {
    /// `bounds` are in the window.
    pub(super) fn offer(
        &mut self,
        element: &Element,
        label: &str,
        bounds: Rect,
        (id, index): (Id, usize),
    ) {
        if self.purpose == Purpose::Editing {
            return;
        }
        if let Some(subject) = &element.subject {
            self.badges.extend(self.link.mirror.badge(subject).map(|badge| (bounds, badge)));
        }
        if !self.needs_widget(id.with(index), bounds) {
            return;
        }
        let name =
            if label.is_empty() { element.subject.as_deref().unwrap_or_default() } else { label };
        let Some(click) = &element.on_click else {
            if element.look.text.is_some() {
                let response = self.ui.interact(bounds, id.with(index), Sense::hover());
                response.widget_info(|| WidgetInfo::labeled(Role::Label, true, name));
            }
            return;
        };
        if self.is_clicked(id.with(index), bounds, name, |link| spoken(element, link)) {
            self.request = Some(match click.clone() {
                Click::Faceplate(name) => {
                    Request::Faceplate { name, near: Some(bounds), write: None }
                }
                Click::Plate(plate) => {
                    Request::Show(Faceplate::of_symbol(plate, Some(bounds), self.link).into())
                }
                Click::Write(signal, value) => self.choice(signal, value, bounds),
                Click::Screen(name) => Request::Screen(name),
                Click::Dialog(name) => Request::Dialog(name),
            });
        }
    }

    fn choice(&self, signal: SignalId, value: leitstand_plugin_api::Value, near: Rect) -> Request {
        let name = self.link.signal(signal).name.clone();
        Request::Faceplate { name, near: Some(near), write: Some((signal, value)) }
    }

    pub(super) fn offer_rows(&mut self, rect: Rect, title: &str, signals: &[SignalId], id: Id) {
        if self.purpose == Purpose::Editing {
            return;
        }
        let project = self.link.project.clone();
        for (index, row) in indicators::rows(rect, !title.is_empty(), signals.len()).enumerate() {
            let (bounds, signal) =
                (self.canvas.window_from_own.bounds(row), &project.catalog[signals[index].index()]);
            let inner = bounds.shrink2(egui::vec2(0.0, self.canvas.length(4.0)));
            self.badges.extend(self.link.mirror.badge(&signal.name).map(|badge| (inner, badge)));
            if self.needs_widget(id.with(index), bounds)
                && self.is_clicked(id.with(index), bounds, signal.label(), |link| {
                    Some(spoken_value(signal.id, link))
                })
            {
                self.request = Some(Request::Faceplate {
                    name: signal.name.clone(),
                    near: Some(bounds),
                    write: None,
                });
            }
        }
    }

    pub(super) fn offer_slider(
        &mut self,
        (id, label, rect): (Id, &str, Rect),
        scale: (&Gauge, f64),
    ) {
        let bounds = self.canvas.window_from_own.bounds(rect);
        if self.needs_widget(id, bounds)
            && let Some(value) =
                slider::ui(self.ui, &mut self.canvas, (id, label, rect), scale, self.link)
        {
            self.request = Some(self.choice(scale.0.signal, value, bounds));
        }
    }

    fn needs_widget(&self, id: Id, bounds: Rect) -> bool {
        self.has_all_widgets
            || [self.focused, self.dragged].contains(&Some(id))
            || self.pointer.is_some_and(|pointer| bounds.expand(40.0).contains(pointer))
    }

    fn is_clicked(
        &mut self,
        id: Id,
        bounds: Rect,
        name: &str,
        value: impl Fn(&Link) -> Option<String>,
    ) -> bool {
        let response = self.ui.interact(bounds, id, Sense::click());
        response.widget_info(|| WidgetInfo {
            current_text_value: value(self.link),
            ..WidgetInfo::labeled(Role::Button, true, name)
        });
        if response.hovered() {
            self.ui.ctx().set_cursor_icon(CursorIcon::PointingHand);
        }
        if response.hovered() || self.focused == Some(id) {
            self.aimed_at.push(bounds);
        }
        response.clicked() || self.stray_click.is_some_and(|at| bounds.contains(at))
    }
}

/// What it shows, for a screen reader.
fn spoken(element: &Element, link: &Link) -> Option<String> {
    match &element.figure {
        Figure::Machine(machine) => Some(State::of(machine, link).0.word(machine).into()),
        Figure::Value(signal)
        | Figure::Instrument { signal: Some(signal), .. }
        | Figure::Bar(Gauge { signal, .. })
        | Figure::Dial(Gauge { signal, .. })
        | Figure::Slider { gauge: Gauge { signal, .. }, .. }
        | Figure::Tank(Tank { level: Some(Gauge { signal, .. }), .. }) => {
            Some(spoken_value(*signal, link))
        }
        _ => None,
    }
}

fn spoken_value(signal: SignalId, link: &Link) -> String {
    let (signal, reading) = (link.signal(signal), link.mirror.reading(signal));
    let value = format::with_unit(signal, &format::reading(signal, reading));
    if reading.quality == leitstand_plugin_api::Quality::GOOD {
        value
    } else {
        format!("{value}, {}", reading.quality)
    }
}
