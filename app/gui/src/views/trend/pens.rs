//! The dialog in which pens are scaled, ordered and removed.

use crate::focus;
use crate::link::Link;
use crate::theme::palette;
use crate::trend::{Pen, Trend};
use crate::widgets::{close_button_ui, dialog_ui};
use egui::{Button, Label, ScrollArea, TextEdit, Ui, vec2};
use leitstand_plugin_api::{SignalInfo, Type};
use std::collections::HashMap;

#[derive(Default)]
pub(super) struct PensDialog {
    /// The ends of the scales as they are typed, by the signals' names.
    typed: HashMap<String, [String; 2]>,
}

impl PensDialog {
    /// Says whether it stays open.
    pub(super) fn ui(&mut self, ui: &Ui, trend: &mut Trend, link: &Link) -> bool {
        let is_open = dialog_ui(ui, "Pens", |ui| {
            ui.horizontal(|ui| {
                let first = ui.checkbox(&mut trend.has_limits, "Limits");
                focus::take_if_free(ui, &first);
                ui.checkbox(&mut trend.has_alarms, "Alarm marks");
                if ui.button("Remove all").clicked() {
                    trend.pens.clear();
                }
            });
            ui.separator();
            let (mut raised, mut removed) = (None, None);
            ScrollArea::vertical().max_height(320.0).show(ui, |ui| {
                for (place, pen) in trend.pens.iter_mut().enumerate() {
                    let signal = link.signal(pen.signal);
                    let row = |ui: &mut Ui| {
                        let name = |deed| format!("{deed} {}", signal.label());
                        if close_button_ui(ui, &name("Remove")).clicked() {
                            removed = Some(place);
                        }
                        let up = ui.add_enabled(place > 0, Button::new("Up"));
                        if up.accessible_name(name("Move up")).clicked() {
                            raised = Some(place);
                        }
                        self.scale_ui(ui, pen, signal);
                    };
                    ui.push_id(&signal.name, |ui| {
                        let name = |ui: &mut Ui| ui.add(Label::new(signal.label()));
                        egui::Sides::new().shrink_left().truncate().show(ui, name, row)
                    });
                }
            });
            raised.into_iter().for_each(|place| trend.pens.swap(place - 1, place));
            removed.into_iter().for_each(|place| _ = trend.pens.remove(place));
            ui.separator();
            ui.weak("An axis fits the values, unless a pen on it has both ends. In an X-Y plot, the first pen runs across.");
        });
        is_open && !trend.pens.is_empty()
    }

    /// From right to left.
    fn scale_ui(&mut self, ui: &mut Ui, pen: &mut Pen, signal: &SignalInfo) {
        if signal.ty == Type::Bool {
            return;
        }
        let texts = |scale: Option<[f64; 2]>| {
            scale.map(|it| it.map(|end| end.to_string())).unwrap_or_default()
        };
        let typed = self.typed.entry(signal.name.clone()).or_insert_with(|| texts(pen.scale));
        let range = ui.add_enabled(signal.range.is_some(), Button::new("Range"));
        let range = range.accessible_name(format!("Scale {} to its range", signal.label()));
        if range.on_hover_text("The signal's whole range").clicked() {
            *typed = texts(signal.range);
        }
        let ink = pen.scale.is_none().then_some(palette(ui).error);
        ui.allocate_ui_with_layout(
            vec2(156.0, 25.0),
            egui::Layout::left_to_right(egui::Align::Center),
            |ui| {
                for (text, end) in typed.iter_mut().zip(["Lowest", "Highest"]) {
                    let field = TextEdit::singleline(text).hint_text(end).text_color_opt(ink);
                    ui.add(field.desired_width(74.0).margin(vec2(6.0, 3.0)))
                        .accessible_name(format!("{end} of {}", signal.label()));
                }
            },
        );
        let [low, high] = typed.each_ref().map(|text| text.trim().replace(',', ".").parse().ok());
        pen.scale = low.zip(high).map(<[f64; 2]>::from).filter(Pen::is_scale);
    }
}
