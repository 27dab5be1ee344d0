//! The dialog that asks which project to open, and shows why one did not.
//!
//! It is no modal, so the alarm banner stays in view and in reach.

use crossbeam_channel::Receiver;
use egui::{Align2, Button, Context, Key, Label, RichText, TextEdit, Ui, vec2};
use std::path::PathBuf;

#[derive(Default)]
pub(crate) struct Dialog {
    path: String,
    error: Option<String>,
    /// The system's folder chooser, while it is open.
    browsing: Option<Receiver<Option<PathBuf>>>,
    is_focused: bool,
}

pub(crate) enum Choice {
    Open(PathBuf),
    Cancel,
}

impl Dialog {
    /// For a project that is being opened, or has failed to.
    pub(crate) fn about(project: &std::path::Path, error: Option<String>) -> Self {
        Self { path: project.display().to_string(), error, ..Self::default() }
    }

    pub(crate) fn ui(&mut self, ctx: &Context, is_busy: bool) -> Option<Choice> {
        let window = egui::Window::new("Open a project")
            .title_bar(false)
            .resizable(false)
            .anchor(Align2::CENTER_TOP, [0.0, 110.0]);
        let room = ctx.content_rect().size();
        let shown = window.default_height(room.y).show(ctx, |ui| {
            ui.set_width((room.x - 80.0).clamp(200.0, if self.error.is_some() { 860.0 } else { 560.0 }));
            ui.heading(if self.error.is_some() { "The project cannot be opened" } else { "Open a project" });
            if let Some(error) = &self.error {
                let text = Label::new(RichText::new(error).monospace()).extend().selectable(true);
                egui::Frame::canvas(ui.style()).inner_margin(8).show(ui, |ui| {
                    egui::ScrollArea::both().auto_shrink([false, true]).max_height(room.y - 330.0).show(ui, |ui| ui.add(text))
                });
            }
            ui.weak("A folder with a plant.toml, or the name of an example. You can also drop a folder on the window.");
            self.controls_ui(ui, is_busy)
        });
        shown?.inner?
    }

    fn controls_ui(&mut self, ui: &mut Ui, is_busy: bool) -> Option<Choice> {
        let field = TextEdit::singleline(&mut self.path)
            .desired_width(f32::INFINITY)
            .margin(vec2(8.0, 4.0));
        let field = ui.add_enabled(!is_busy, field);
        field.widget_info(|| {
            egui::WidgetInfo::labeled(egui::Role::TextInput, !is_busy, "Project folder")
        });
        let mut opens = field.lost_focus() && ui.input(|input| input.key_pressed(Key::Enter));
        if !ui.is_sizing_pass() && !std::mem::replace(&mut self.is_focused, true) {
            field.request_focus();
        }
        if let Some(picked) = self.browsing.as_ref().and_then(|browsing| browsing.try_recv().ok()) {
            self.browsing = None;
            return picked.map(Choice::Open);
        }

        let buttons = ui.horizontal(|ui| {
            opens |= ui
                .add_enabled(
                    !is_busy,
                    Button::new(if self.error.is_some() { "Try again" } else { "Open" }),
                )
                .clicked();
            if ui.add_enabled(!is_busy && self.browsing.is_none(), Button::new("Browse…")).clicked()
            {
                self.browse(ui.ctx().clone());
            }
            let cancels =
                ui.button("Cancel").clicked() || ui.input(|input| input.key_pressed(Key::Escape));
            if is_busy {
                ui.spinner();
            }
            cancels
        });
        let path = self.path.trim();
        buttons
            .inner
            .then_some(Choice::Cancel)
            .or((opens && !path.is_empty()).then(|| Choice::Open(path.into())))
    }

    fn browse(&mut self, ctx: Context) {
        let (sender, picked) = crossbeam_channel::bounded(1);
        self.browsing = Some(picked);
        std::thread::spawn(move || {
            // Nobody listens if the dialog was closed meanwhile.
            let _ = sender.send(rfd::FileDialog::new().set_title("Open a project").pick_folder());
            ctx.request_repaint();
        });
    }
}
