//! A panel's small widgets: buttons, inputs, lamps.

use super::{Drawing, color};
use crate::theme::palette;
use egui::{Button, ComboBox, Key, RichText, Sense, Stroke, TextEdit, Ui, WidgetInfo, vec2};
use leitstand_plugin_api::abi::widgets::{Kind, Widget};
use leitstand_plugin_api::panel::Tone;

impl Drawing<'_> {
    pub(super) fn control_ui(&mut self, ui: &mut Ui, widget: &Widget) {
        let label = RichText::new(&widget.label).color(color(ui, widget.tone));
        ui.spacing_mut().item_spacing.x = 6.0;
        match &widget.kind {
            Kind::Switch(is_on) => {
                if ui.checkbox(&mut { *is_on }, label).clicked() {
                    self.choose(widget, !is_on, if *is_on { "off" } else { "on" });
                }
            }
            Kind::Number(number) => {
                let Some(text) = self.input_ui(ui, widget, number.to_string(), 90.0) else {
                    return;
                };
                match text.trim().replace(',', ".").parse::<f64>().ok().filter(|it| it.is_finite())
                {
                    Some(number) => self.choose(widget, number, &number.to_string()),
                    None => {
                        self.choice =
                            Some(Err(format!("{}: `{text}` is not a number", widget.label)))
                    }
                }
            }
            Kind::Field(text) => {
                if let Some(text) = self.input_ui(ui, widget, text.clone(), 170.0) {
                    self.choose(widget, text.as_str(), &text);
                }
            }
            Kind::Choice(options) => {
                ui.horizontal(|ui| {
                    let label = ui.label(label);
                    let chosen =
                        widget.selected.and_then(|it| options.get(it)).cloned().unwrap_or_default();
                    let list =
                        ComboBox::from_id_salt("choice").selected_text(chosen).show_ui(ui, |ui| {
                            for (number, option) in options.iter().enumerate() {
                                if ui
                                    .selectable_label(widget.selected == Some(number), option)
                                    .clicked()
                                {
                                    self.choose(widget, number as i64, option);
                                }
                            }
                        });
                    list.response.labelled_by(label.id);
                });
            }
            kind => {
                let is_selected = widget.selected.is_some();
                let button = if *kind == Kind::Leaf {
                    Button::selectable(is_selected, label).small()
                } else {
                    Button::new(label)
                };
                if ui.add(button).clicked() {
                    self.choose(widget, true, "");
                }
            }
        }
    }

    /// Shows the plugin's text unless the operator is typing, and returns what is entered.
    fn input_ui(
        &mut self,
        ui: &mut Ui,
        widget: &Widget,
        shown: String,
        width: f32,
    ) -> Option<String> {
        let mut text = self.typed.remove(&widget.id).unwrap_or(shown);
        let response = ui.horizontal(|ui| {
            let label = ui.label(&widget.label);
            let edit = TextEdit::singleline(&mut text).desired_width(width).margin(vec2(6.0, 4.0));
            let mut edit = edit.show(ui);
            if edit.response.gained_focus() {
                edit.state
                    .cursor
                    .set_char_range(Some(egui::text::CCursorRange::select_all(&edit.galley)));
                edit.state.store(ui.ctx(), edit.response.id);
            }
            edit.response.response.labelled_by(label.id)
        });
        if response.inner.has_focus() {
            self.typed.insert(widget.id.clone(), text);
            return None;
        }
        (response.inner.lost_focus() && ui.input(|input| input.key_pressed(Key::Enter)))
            .then_some(text)
    }
}

/// Lit is filled and dark is hollow, so that it does not depend on colour.
pub(super) fn lamp_ui(ui: &mut Ui, widget: &Widget, is_lit: bool) {
    ui.horizontal(|ui| {
        ui.spacing_mut().item_spacing.x = 6.0;
        let (rect, response) = ui.allocate_exact_size(vec2(14.0, 14.0), Sense::hover());
        response.widget_info(|| WidgetInfo::labeled(egui::Role::Image, true, widget.words()));
        let lit =
            if widget.tone == Tone::Normal { palette(ui).accent } else { color(ui, widget.tone) };
        let (fill, edge) = if is_lit { (lit, lit) } else { (palette(ui).well, palette(ui).weak) };
        ui.painter().circle(rect.center(), 6.0, fill, Stroke::new(1.0, edge));
        if !widget.label.is_empty() {
            ui.label(&widget.label);
        }
    });
}

pub(super) fn progress_ui(ui: &mut Ui, label: &str, fraction: f32) {
    ui.horizontal(|ui| {
        let bar = egui::ProgressBar::new(if fraction.is_nan() { 0.0 } else { fraction });
        ui.add(bar.desired_width(170.0).desired_height(8.0).fill(palette(ui).flowing));
        ui.label(label);
    });
}
