//! Saves a report, or hands it to the browser for printing.

use crate::format::sentence;
use crate::theme::palette;
use crate::widgets::{dialog_ui, field_ui, line_ui};
use anyhow::{Context as _, Result, anyhow, ensure};
use crossbeam_channel::Receiver;
use egui::{Button, Context, Label, RichText, Ui};
use leitstand_engine::disk;
use leitstand_report::{Document, Format};
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// Work off the drawing thread, and then what came of it.
#[derive(Default)]
pub(super) struct Task {
    running: Option<Receiver<Result<String>>>,
    result: Option<Result<String>>,
}

impl Task {
    fn start(ctx: &Context, work: impl FnOnce() -> Result<String> + Send + 'static) -> Self {
        let ((sender, running), ctx) = (crossbeam_channel::bounded(1), ctx.clone());
        std::thread::spawn(move || {
            // Nobody listens if the user has gone on.
            let _ = sender.send(work());
            ctx.request_repaint();
        });
        Self { running: Some(running), result: None }
    }

    pub(super) fn is_running(&self) -> bool {
        self.running.is_some()
    }

    pub(super) fn is_idle(&self) -> bool {
        self.running.is_none() && self.result.is_none()
    }

    pub(super) fn ui(&mut self, ui: &mut Ui) {
        match self.running.as_ref().map(Receiver::try_recv) {
            Some(Err(error)) if error.is_empty() => _ = ui.spinner(),
            Some(result) => {
                let result = result.unwrap_or_else(|_| Err(anyhow!("it panicked")));
                (self.running, self.result) = (None, Some(result));
            }
            None => {}
        }
        let text = match &self.result {
            Some(Ok(text)) => RichText::new(text),
            Some(Err(error)) => {
                RichText::new(sentence(&format!("{error:#}"))).color(palette(ui).error)
            }
            None => return,
        };
        ui.add(Label::new(text).wrap());
    }
}

/// The page goes into `folder`, because a sandboxed browser may not see temporary files.
pub(super) fn print(ctx: &Context, document: Arc<Document>, folder: &Path) -> Task {
    let folder = folder.to_owned();
    Task::start(ctx, move || {
        let file = std::path::absolute(folder.join("print.html"))?;
        std::fs::create_dir_all(&folder)
            .with_context(|| format!("cannot create {}", folder.display()))?;
        disk::replace(&file, &Format::Html.render(&document)?)?;
        opener::open_browser(&file)
            .with_context(|| format!("no browser opens {}", file.display()))?;
        Ok(format!("Print {} from your browser.", file.display()))
    })
}

pub(super) struct SaveDialog {
    document: Arc<Document>,
    /// Its extension says the format.
    file: String,
    task: Task,
}

impl SaveDialog {
    pub(super) fn new(document: Arc<Document>) -> Self {
        let file = std::env::home_dir().unwrap_or_default().join(format!("{}.html", document.stem));
        Self { document, file: file.display().to_string(), task: Task::default() }
    }

    pub(super) fn is_busy(&self) -> bool {
        self.task.is_running()
    }

    /// Says whether it stays open.
    pub(super) fn ui(&mut self, ui: &Ui) -> bool {
        dialog_ui(ui, "Save the report", |ui| {
            line_ui(ui, "Format", |ui, _| self.formats_ui(ui));
            field_ui(ui, "File", &mut self.file, "");
            ui.separator();
            ui.horizontal(|ui| {
                if ui.add_enabled(!self.is_busy(), Button::new("Save")).clicked() {
                    let (document, file) = (self.document.clone(), self.file.trim().into());
                    self.task = Task::start(ui.ctx(), move || write(&document, file));
                }
                self.task.ui(ui);
            });
        })
    }

    fn formats_ui(&mut self, ui: &mut Ui) {
        let current = Format::of(self.file.trim().as_ref());
        for (format, title) in Format::ALL.into_iter().zip(["HTML", "CSV", "xlsx"]) {
            if ui.selectable_label(current == Some(format), title).clicked() {
                let file = self.file.trim();
                let stem = current.and(file.rsplit_once('.')).map_or(file, |(stem, _)| stem);
                self.file = format!("{stem}.{}", format.extension());
            }
        }
    }
}

fn write(document: &Document, file: PathBuf) -> Result<String> {
    let format = Format::of(&file).context("the name must end in .html, .csv or .xlsx")?;
    ensure!(!file.exists(), "{} exists; choose another name", file.display());
    disk::replace(&file, &format.render(document)?)?;
    Ok(format!("Wrote {}.", file.display()))
}
