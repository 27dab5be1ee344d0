//! The dialog in which trends are saved, opened and deleted.

use super::TrendView;
use super::saved::Saved;
use crate::focus;
use crate::format::sentence;
use crate::link::Link;
use crate::theme::palette;
use crate::widgets::{close_button_ui, dialog_ui, field_ui};
use egui::{Button, Label, RichText, ScrollArea, Ui};

pub(super) struct SavingDialog {
    name: String,
    /// The trend for which the first of the two steps of deleting is taken.
    doomed: Option<String>,
    result: Option<Result<String, String>>,
}

impl SavingDialog {
    pub(super) fn new(name: &str) -> Self {
        Self { name: name.into(), doomed: None, result: None }
    }

    /// Says whether it stays open.
    pub(super) fn ui(&mut self, ui: &Ui, view: &mut TrendView, link: &Link) -> bool {
        let (names, mut has_opened) = (view.saved(link), false);
        let is_open = dialog_ui(ui, "Saved trends", |ui| {
            if let Err(cause) = view.shelf.list(link) {
                ui.colored_label(palette(ui).error, sentence(cause));
                ui.weak("Nothing is saved until the file is corrected or removed.");
                if ui.button("Try again").clicked() {
                    view.shelf.forget();
                }
                return;
            }
            self.save_ui(ui, &names, view, link);
            ui.separator();
            ui.weak(match names.is_empty() {
                true => "None yet. Give this trend a name, and save it.",
                false => "Click one to open it.",
            });
            ScrollArea::vertical().max_height(280.0).show(ui, |ui| {
                for name in &names {
                    has_opened |= ui.push_id(name, |ui| self.row_ui(ui, name, view, link)).inner;
                }
            });
        });
        is_open && !has_opened
    }

    fn save_ui(&mut self, ui: &mut Ui, names: &[String], view: &mut TrendView, link: &Link) {
        let field = field_ui(ui, "Name", &mut self.name, "of the trend on show");
        let name = self.name.trim();
        let is_taken = names.iter().any(|other| other == name);
        let can_save = !name.is_empty() && !view.trend.pens.is_empty();
        // Enter never replaces one.
        let enters =
            field.lost_focus() && ui.input(|it| it.key_pressed(egui::Key::Enter)) && !is_taken;
        focus::take_if_free(ui, &field);
        ui.horizontal(|ui| {
            let save =
                ui.add_enabled(can_save, Button::new(if is_taken { "Replace" } else { "Save" }));
            if save.clicked() || (enters && can_save) {
                let saved =
                    view.shelf.replace(name, Some(Saved::new(name, &view.trend, link)), link);
                self.result = Some(saved.map(|()| format!("{name} is saved.")));
                view.name = name.into();
                ui.ctx().request_repaint();
            }
            let words = match &self.result {
                Some(Ok(words)) => RichText::new(words),
                Some(Err(cause)) => RichText::new(sentence(cause)).color(palette(ui).error),
                None if view.trend.period.end.is_none() => {
                    RichText::new("It will follow the present.").weak()
                }
                None => RichText::new("It will keep this period.").weak(),
            };
            ui.add(Label::new(words).wrap());
        });
    }

    /// Says whether the trend was opened.
    fn row_ui(&mut self, ui: &mut Ui, name: &str, view: &mut TrendView, link: &Link) -> bool {
        let open = |ui: &mut Ui| ui.link(name).accessible_name(format!("Open {name}")).clicked();
        let delete = |ui: &mut Ui| {
            let is_doomed = self.doomed.as_deref() == Some(name);
            if close_button_ui(ui, &format!("Delete {name}")).clicked() {
                self.doomed = (!is_doomed).then(|| name.into());
            }
            is_doomed && ui.button("Delete it").clicked()
        };
        let (opens, deletes) = egui::Sides::new().shrink_left().truncate().show(ui, open, delete);
        if deletes {
            let deleted = view.shelf.replace(name, None, link);
            (self.result, self.doomed) =
                (Some(deleted.map(|()| format!("{name} is deleted."))), None);
            ui.ctx().request_repaint();
        }
        opens && view.open(name, link)
    }
}
