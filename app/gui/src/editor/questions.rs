//! The editor's dialogs.

use super::change::{Parameter, suggest_parameters};
use super::draft::{create, file_name};
use super::work::{Work, journal};
use crate::link::Link;
use crate::screen::{Library, Picture};
use crate::theme::palette;
use crate::widgets::{close_button_ui, dialog_ui, field_ui};
use crossbeam_channel::Receiver;
use egui::{Key, Response, TextEdit, Ui};
use leitstand_engine::access::Role;
use std::path::{Path, PathBuf};

/// A dialog with one text that must be given.
#[derive(Default)]
pub(super) struct Form {
    text: String,
    error: Option<String>,
    has_focused: bool,
}

pub(super) enum Answer<T> {
    Open,
    Cancelled,
    Given(T),
}

impl Form {
    /// `more` draws what follows the text, and `act` is given the text and what `more` returns.
    fn ui<M, T>(
        &mut self,
        ui: &Ui,
        [title, label, hint, verb]: [&str; 4],
        more: impl FnOnce(&mut Ui) -> M,
        act: impl FnOnce(&str, M) -> Result<T, String>,
    ) -> Answer<T> {
        let mut answer = Answer::Open;
        let is_open = dialog_ui(ui, title, |ui| {
            let field = field_ui(ui, label, &mut self.text, hint);
            focus_once(&field, &mut self.has_focused, ui);
            let more = more(ui);
            if let Some(error) = &self.error {
                ui.colored_label(palette(ui).error, crate::format::sentence(error));
            }
            let (acts, cancels) = ui
                .horizontal(|ui| (ui.button(verb).clicked(), ui.button("Cancel").clicked()))
                .inner;
            if cancels {
                answer = Answer::Cancelled;
            } else if acts
                || (field.lost_focus()
                    && ui.input_mut(|it| it.consume_key(Default::default(), Key::Enter)))
            {
                match act(self.text.trim(), more) {
                    Ok(result) => answer = Answer::Given(result),
                    Err(error) => (self.error, self.has_focused) = (Some(error), false),
                }
            }
        });
        if is_open { answer } else { Answer::Cancelled }
    }

    /// Gives the name of the screen that it has written.
    pub(super) fn new_screen_ui(&mut self, ui: &Ui, link: &mut Link) -> Answer<String> {
        self.ui(
            ui,
            ["New screen", "Title", "Boiler house", "Create"],
            |_| (),
            |title, ()| {
                link.desk.may(Role::Engineer)?;
                let name = file_name(title)?;
                let path = link.location.folder().join(format!("screens/{name}.toml"));
                create(
                    &path,
                    format!("title = {}\n\nelement = [\n]\n", toml_edit::Value::from(title))
                        .as_bytes(),
                )?;
                journal(&path, link);
                Ok(name)
            },
        )
    }
}

/// A window's first frame is only for finding its size.
fn focus_once(response: &Response, has_focused: &mut bool, ui: &Ui) {
    if !ui.is_sizing_pass() && !std::mem::replace(has_focused, true) {
        response.request_focus();
    }
}

pub(super) enum Question {
    /// Whether to save before leaving.
    Leave {
        has_focused: bool,
    },
    Symbol(Form, Vec<Parameter>),
    /// With the system's file dialog, while that is open.
    Picture(Form, Option<Receiver<Option<PathBuf>>>),
}

impl Question {
    pub(super) fn symbol(work: &Work) -> Self {
        Self::Symbol(Form::default(), suggest_parameters(work))
    }

    /// It gives whether the editor is to be left.
    pub(super) fn ui(&mut self, ui: &Ui, work: &mut Work, link: &mut Link) -> Answer<bool> {
        match self {
            Self::Leave { has_focused } => {
                let mut answer = Answer::Open;
                let is_open = dialog_ui(ui, "Save the edits?", |ui| {
                    ui.label(format!("{} has edits that are not saved.", work.title()));
                    ui.horizontal(|ui| {
                        let save = ui.button("Save and leave");
                        focus_once(&save, has_focused, ui);
                        if save.clicked() {
                            answer = Answer::Given(work.save(link));
                        } else if ui.button("Discard the edits").clicked() {
                            answer = Answer::Given(true);
                        } else if ui.button("Go on editing").clicked() {
                            answer = Answer::Cancelled;
                        }
                    });
                });
                if is_open { answer } else { Answer::Cancelled }
            }
            Self::Symbol(form, parameters) => {
                let words = ["Make a symbol", "Title", "Dosing pump", "Make"];
                form.ui(
                    ui,
                    words,
                    |ui| parameters_ui(ui, parameters),
                    |title, parameters| make_symbol(title, &parameters, work, link).map(|()| false),
                )
            }
            Self::Picture(form, browsing) => {
                if let Some(picked) = browsing.as_ref().and_then(|it| it.try_recv().ok()) {
                    *browsing = None;
                    picked.into_iter().for_each(|path| form.text = path.display().to_string());
                }
                let browse = |ui: &mut Ui| {
                    ui.weak("It is copied to the project's folder `pictures`, and appears in the palette.");
                    if ui.add_enabled(browsing.is_none(), egui::Button::new("Browse…")).clicked()
                    {
                        *browsing = Some(browse(ui.ctx().clone()));
                    }
                };
                form.ui(
                    ui,
                    ["Add a picture", "File", "An SVG, PNG or JPEG file", "Add"],
                    browse,
                    |path, ()| {
                        add_picture(path.trim_matches('"').as_ref(), work, link).map(|()| false)
                    },
                )
            }
        }
    }
}

fn browse(ctx: egui::Context) -> Receiver<Option<PathBuf>> {
    let (sender, picked) = crossbeam_channel::bounded(1);
    std::thread::spawn(move || {
        // Nobody listens if the dialog was closed meanwhile.
        let _ = sender
            .send(rfd::FileDialog::new().add_filter("Pictures", &Picture::EXTENSIONS).pick_file());
        ctx.request_repaint();
    });
    picked
}

fn add_picture(source: &Path, work: &mut Work, link: &mut Link) -> Result<(), String> {
    let name = source
        .file_name()
        .filter(|_| Library::is_picture(source))
        .ok_or("that is no SVG, PNG or JPEG file")?;
    Picture::read(source).map_err(|cause| format!("it cannot be shown: {cause}"))?;
    let path = link.location.folder().join("pictures").join(name);
    create(&path, &std::fs::read(source).map_err(|it| it.to_string())?)?;
    work.follow(link);
    work.notice = Some(Ok(journal(&path, link)));
    Ok(())
}

fn parameters_ui(ui: &mut Ui, parameters: &mut Vec<Parameter>) -> Vec<Parameter> {
    ui.weak("Each use gives its own parameters. They replace these texts of the selection:");
    let mut number = 0;
    parameters.retain_mut(|Parameter { name, value }| {
        number += 1;
        let line = ui.horizontal(|ui| {
            ui.add(TextEdit::singleline(name).hint_text("name").desired_width(130.0))
                .accessible_name(format!("Parameter {number}"));
            ui.label("replaces");
            ui.add(TextEdit::singleline(value).desired_width(200.0))
                .accessible_name(format!("Text for parameter {number}"));
            close_button_ui(ui, &format!("Remove parameter {number}")).clicked()
        });
        !line.inner
    });
    parameters.extend(ui.small_button("Add a parameter").clicked().then(Parameter::default));
    parameters.clone()
}

/// The symbol's file is written at once; putting it in the place of the selection can be undone.
fn make_symbol(
    title: &str,
    parameters: &[Parameter],
    work: &mut Work,
    link: &mut Link,
) -> Result<(), String> {
    let (name, mut text) = (file_name(title)?, String::new());
    let (document, selection) =
        work.try_out(|change| change.extract(&name, title, parameters).map(|it| text = it))?;
    work.flaw_of_symbol(&name, &text).map_or(Ok(()), Err)?;
    let path = link.location.folder().join(format!("symbols/{name}.toml"));
    create(&path, text.as_bytes())?;
    work.draft.replace(document, &work.focus);
    work.focus.selection = selection;
    work.follow(link);
    work.notice = Some(Ok(journal(&path, link)));
    Ok(())
}
