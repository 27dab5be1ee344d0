//! The signals of a faceplate, each with its value and its controls.

use super::{Faceplate, Stage, operating_ui};
use crate::link::Link;
use crate::theme::palette;
use crate::views::Request;
use crate::widgets::{paint_bar, value_text};
use crate::{format, trend};
use egui::{Align, Button, Key, Layout, Response, RichText, Sense, TextEdit, Ui, UiBuilder, vec2};
use leitstand_engine::project::{Origin, parse_value};
use leitstand_plugin_api::{Action, SignalId, SignalInfo, Type, Value};
use std::time::Duration;

impl Faceplate {
    pub(super) fn signals_ui(&mut self, ui: &mut Ui, link: &mut Link) -> Option<Request> {
        let mut request = None;
        let project = link.project.clone();
        let folder_text = project.folder_texts.get(&self.name);
        for id in self.signals.clone() {
            let (signal, reading) = (&project.catalog[id.index()], link.mirror.reading(id));
            // "Pump 1 flow" is just "Flow" under the title "Pump 1".
            let short = folder_text
                .and_then(|title| signal.label().strip_prefix(title)?.strip_prefix(' '))
                .map(format::sentence);
            let label = if signal.name == self.name {
                "Value".into()
            } else {
                short.unwrap_or(signal.label().into())
            };
            let value = value_text(ui, signal, reading);
            let (name, _) = egui::Sides::new().height(20.0).shrink_left().truncate().show(
                ui,
                |ui| name_ui(ui, &label, self.signals.len() > 1),
                |ui| ui.add(egui::Label::new(value).truncate()),
            );
            if name.clicked() {
                request = Some(Request::Detail(signal.name.clone()));
            }
            if reading.quality != leitstand_plugin_api::Quality::GOOD {
                ui.label(
                    RichText::new(format!("Quality is {}", reading.quality))
                        .small()
                        .color(palette(ui).bad),
                );
            }
            let marks = link.mirror.abilities.marks(id);
            if let Some(range) = signal.range.filter(|_| !marks.is_empty() && signal.ty.is_number())
            {
                let (rect, _) =
                    ui.allocate_exact_size(vec2(ui.available_width(), 14.0), Sense::hover());
                paint_bar(ui, ui.painter(), rect.shrink2(vec2(2.0, 3.0)), range, reading, marks);
            }
            if link.mirror.abilities.is_writable(id) {
                operating_ui(ui, link, |ui| self.controls_ui(ui, signal, &label, link));
                interlocks_ui(ui, signal, link);
                ui.add_space(2.0);
            }
        }
        if let [id] = self.signals[..] {
            details_ui(ui, id, link);
        }
        request
    }

    fn controls_ui(&mut self, ui: &mut Ui, signal: &SignalInfo, label: &str, link: &Link) {
        let choices: Vec<Value> = match signal.ty {
            Type::Bool => vec![false.into(), true.into()],
            Type::Array => return,
            _ => (0..signal.states.len() as i64).map(Value::Int).collect(),
        };
        if choices.is_empty() {
            return self.entry_ui(ui, signal, label);
        }
        let columns = choices.len().min(4) as f32;
        let width = ((ui.available_width() + ui.spacing().item_spacing.x) / columns
            - ui.spacing().item_spacing.x)
            .floor();
        ui.horizontal_wrapped(|ui| {
            for value in choices {
                let is_current = link.mirror.reading(signal.id).value.as_ref() == Some(&value);
                let button = Button::new((
                    egui::Atom::grow(),
                    format::value(signal, &value),
                    egui::Atom::grow(),
                ));
                if ui.add(button.selected(is_current).min_size(vec2(width, 28.0))).clicked() {
                    self.choose(ui, Action::Write { signal: signal.id, value });
                }
            }
        });
    }

    fn entry_ui(&mut self, ui: &mut Ui, signal: &SignalInfo, label: &str) {
        ui.with_layout(Layout::right_to_left(Align::Min), |ui| {
            let text = self.typed.entry(signal.id).or_default();
            let is_set = ui
                .add_enabled(!text.is_empty() || signal.ty == Type::Text, Button::new("Set"))
                .clicked();
            let hint = signal.range.map_or("New value".into(), |[low, high]| {
                format::with_unit(signal, &format!("{low} to {high}"))
            });
            let field = ui.add(
                TextEdit::singleline(text)
                    .hint_text(hint)
                    .desired_width(ui.available_width())
                    .margin(vec2(8.0, 3.0)),
            );
            field.widget_info(|| {
                egui::WidgetInfo::labeled(egui::Role::TextInput, true, format!("New {label}"))
            });
            if is_set || (field.lost_focus() && ui.input(|input| input.key_pressed(Key::Enter))) {
                match parse_value(signal, text) {
                    Ok(value) => self.choose(ui, Action::Write { signal: signal.id, value }),
                    Err(cause) => self.stage = Stage::Invalid(cause),
                }
            } else if self.signals.len() == 1
                && field.enabled()
                && matches!(self.stage, Stage::Idle)
            {
                self.offer_keyboard(ui, &field);
            }
        });
    }
}

/// Among several signals, each name leads to its details.
fn name_ui(ui: &mut Ui, label: &str, is_link: bool) -> Response {
    if !is_link {
        return ui.label(label);
    }
    let name = ui.link(RichText::new(label).color(palette(ui).text));
    name.accessible_name(format!("Details of {label}")).on_hover_text("Details")
}

/// Those that hold now.
fn interlocks_ui(ui: &mut Ui, signal: &SignalInfo, link: &Link) {
    for interlock in link.project.interlocks.of(signal.id) {
        let Some(reason) = interlock.objection(&link.mirror.readings) else { continue };
        let what = interlock.value.as_ref().map_or("It".into(), |it| format::value(signal, it));
        ui.label(
            RichText::new(format!("{what} is interlocked: {reason}"))
                .small()
                .color(palette(ui).warning),
        );
    }
}

/// Where a single signal comes from, and its last minutes.
fn details_ui(ui: &mut Ui, id: SignalId, link: &mut Link) {
    let (project, reading) = (&link.project, link.mirror.reading(id));
    let source = match &project.origins[id.index()] {
        Origin::Formula { source, .. } => format!("Computed as {}", source.text),
        Origin::Device { .. } => format!("From the device {}", project.source_of(id)),
        Origin::SetPoint { .. } => "A set point".into(),
    };
    let since = reading
        .value
        .as_ref()
        .map(|_| format!("\nLast sample at {}", project.calendar.show(reading.time)));
    let limits: Vec<_> = link
        .mirror
        .abilities
        .marks(id)
        .iter()
        .map(|mark| format!("{} {}", mark.name, mark.value))
        .collect();
    let limits =
        if limits.is_empty() { String::new() } else { format!("\nLimits: {}", limits.join(", ")) };
    ui.label(
        RichText::new(format!("{source}{}{limits}", since.unwrap_or_default())).small().weak(),
    );
    if !matches!(link.signal(id).ty, Type::Text | Type::Array) {
        let (rect, _) = ui.allocate_exact_size(vec2(ui.available_width(), 130.0), Sense::hover());
        let mut ui = ui.new_child(UiBuilder::new().id_salt("recent").max_rect(rect));
        trend::embedded_ui(&mut ui, "", (&[id], Duration::from_secs(900)), link);
    }
}
