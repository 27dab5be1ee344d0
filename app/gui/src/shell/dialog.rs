//! The dialog that asks which project or table to open, and shows why one did not.
//!
//! It is no modal, so the alarm banner stays in view and in reach.

use crossbeam_channel::Receiver;
use egui::{Align2, Button, Context, Key, Label, RichText, TextEdit, Ui, vec2};
use std::path::{Path, PathBuf};

#[derive(Default)]
pub(crate) struct Dialog {
    path: String,
    /// Set if a table is wanted: the folder of its project, or empty for the usual one.
    folder: Option<String>,
    pub(crate) error: Option<String>,
    /// The system's chooser, while it is open.
    browsing: Option<Receiver<Option<PathBuf>>>,
    is_focused: bool,
}

pub(crate) enum Choice {
    Open(PathBuf),
    Table { file: PathBuf, folder: PathBuf },
    Cancel,
}

/// A folder beside a table that is not there yet.
fn free_folder(table: &Path) -> PathBuf {
    let stem = table.file_stem().unwrap_or_default().to_string_lossy();
    let numbered = (1..100).map(|number| match number {
        1 => table.with_file_name(format!("{stem}-plant")),
        _ => table.with_file_name(format!("{stem}-plant-{number}")),
    });
    numbered.into_iter().find(|folder| !folder.exists()).unwrap_or_default()
}

impl Dialog {
    /// For a project that is being opened.
    pub(crate) fn about(project: &Path) -> Self {
        Self { path: project.display().to_string(), ..Self::default() }
    }

    pub(crate) fn for_table(file: &Path) -> Self {
        Self { folder: Some(String::new()), ..Self::about(file) }
    }

    pub(crate) fn ui(&mut self, ctx: &Context, is_busy: bool) -> Option<Choice> {
        let window = egui::Window::new("Opening")
            .title_bar(false)
            .resizable(false)
            .anchor(Align2::CENTER_TOP, [0.0, 110.0]);
        let room = ctx.content_rect().size();
        let (title, advice) = match (&self.folder, &self.error) {
            (None, error) => (
                if error.is_some() { "The project cannot be opened" } else { "Open a project" },
                "A folder with a plant.toml, or the name of an example. You can also drop a folder on the window.",
            ),
            (Some(_), error) => (
                if error.is_some() { "The file cannot be opened" } else { "Open a CSV file" },
                "A table with a column for each signal. A project that replays a copy of it is written into a new folder.",
            ),
        };
        let shown = window.default_height(room.y).show(ctx, |ui| {
            ui.set_width(
                (room.x - 80.0).clamp(200.0, if self.error.is_some() { 860.0 } else { 560.0 }),
            );
            ui.heading(title);
            if let Some(error) = &self.error {
                let text = Label::new(RichText::new(error).monospace()).selectable(true);
                let text = if error.contains('\n') { text.extend() } else { text.wrap() };
                egui::Frame::canvas(ui.style()).inner_margin(8).show(ui, |ui| {
                    egui::ScrollArea::both()
                        .auto_shrink([false, true])
                        .max_height(room.y - 330.0)
                        .show(ui, |ui| ui.add(text))
                });
            }
            ui.weak(advice);
            self.controls_ui(ui, is_busy)
        });
        shown?.inner?
    }

    /// Says whether Enter was pressed in one of them.
    fn fields_ui(&mut self, ui: &mut Ui) -> bool {
        let field = |ui: &mut Ui, text: &mut String, name: &str, hint: String| {
            let field = ui.add(
                TextEdit::singleline(text)
                    .hint_text(hint)
                    .desired_width(f32::INFINITY)
                    .margin(vec2(8.0, 4.0)),
            );
            field.widget_info(|| {
                egui::WidgetInfo::labeled(egui::Role::TextInput, ui.is_enabled(), name)
            });
            field
        };
        let name = if self.folder.is_some() { "CSV file" } else { "Project folder" };
        let path = field(ui, &mut self.path, name, name.into());
        if !ui.is_sizing_pass() && !std::mem::replace(&mut self.is_focused, true) {
            path.request_focus();
        }
        let folder = self.folder.as_mut().map(|folder| {
            let hint = match self.path.trim() {
                "" => "The new folder; by default beside the file".into(),
                table => {
                    format!("The new folder; by default {}", free_folder(table.as_ref()).display())
                }
            };
            field(ui, folder, "New folder", hint)
        });
        (path.lost_focus() || folder.is_some_and(|it| it.lost_focus()))
            && ui.input(|input| input.key_pressed(Key::Enter))
    }

    fn controls_ui(&mut self, ui: &mut Ui, is_busy: bool) -> Option<Choice> {
        let mut opens = ui.add_enabled_ui(!is_busy, |ui| self.fields_ui(ui)).inner;
        if let Some(picked) = self.browsing.as_ref().and_then(|browsing| browsing.try_recv().ok()) {
            self.browsing = None;
            match picked {
                Some(table) if self.folder.is_some() => self.path = table.display().to_string(),
                picked => return picked.map(Choice::Open),
            }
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
        let path = Path::new(self.path.trim());
        let choice = || match self.folder.as_deref().map(str::trim) {
            None => Choice::Open(path.into()),
            Some("") => Choice::Table { file: path.into(), folder: free_folder(path) },
            Some(folder) => Choice::Table { file: path.into(), folder: folder.into() },
        };
        buttons.inner.then_some(Choice::Cancel).or((opens && path != Path::new("")).then(choice))
    }

    fn browse(&mut self, ctx: Context) {
        let ((sender, picked), wants_table) =
            (crossbeam_channel::bounded(1), self.folder.is_some());
        self.browsing = Some(picked);
        std::thread::spawn(move || {
            let chooser = rfd::FileDialog::new();
            // Nobody listens if the dialog was closed meanwhile.
            let _ =
                sender.send(if wants_table { chooser.pick_file() } else { chooser.pick_folder() });
            ctx.request_repaint();
        });
    }
}
