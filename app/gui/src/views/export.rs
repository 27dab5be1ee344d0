//! Writes the signals of a trend into a CSV file.

use crate::format::sentence;
use crate::link::{Link, Pending};
use crate::theme::palette;
use crate::widgets::{dialog_ui, field_ui, line_ui};
use anyhow::{Context, Result, ensure};
use egui::{Button, ProgressBar, Ui};
use leitstand_engine::export;
use leitstand_plugin_api::Time;
use leitstand_plugin_api::history::{Grid, History, Selection};
use std::ops::{ControlFlow, Range};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Arc, Weak};
use std::time::Duration;

const GRIDS: [(&str, Option<Grid>); 5] = [
    ("Samples", None),
    ("15 min", Some(Grid::Every(Duration::from_mins(15)))),
    ("Hours", Some(Grid::Every(Duration::from_hours(1)))),
    ("Days", Some(Grid::Every(Duration::from_hours(24)))),
    ("Months", Some(Grid::Months)),
];

pub(super) struct ExportDialog {
    signals: Vec<String>,
    from: String,
    to: String,
    grid: Option<Grid>,
    file: String,
    /// With the thousandths that are done. Dropping them breaks the job off.
    job: Option<(Pending<String>, Arc<AtomicU32>)>,
    result: Option<Result<String, String>>,
}

impl ExportDialog {
    pub(super) fn new(signals: Vec<String>, period: Range<Time>, link: &Link) -> Self {
        let calendar = &link.project.calendar;
        let name = calendar.format(link.mirror.now, "history-%Y-%m-%d-%H%M%S.csv");
        let file = std::env::home_dir().unwrap_or_default().join(name).display().to_string();
        let (from, to) =
            (calendar.show(period.start), calendar.show(period.end + Duration::from_secs(1)));
        Self { signals, from, to, grid: None, file, job: None, result: None }
    }

    /// Says whether it stays open.
    pub(super) fn ui(&mut self, ui: &Ui, link: &Link) -> bool {
        if let Some(result) = self.job.as_ref().and_then(|(pending, _)| pending.take()) {
            (self.job, self.result) = (None, Some(result));
        }
        dialog_ui(ui, "Export as CSV", |ui| {
            ui.add_enabled_ui(self.job.is_none(), |ui| {
                line_ui(ui, "Signals", |ui, _| {
                    ui.add(egui::Label::new(self.signals.join(", ")).truncate())
                });
                field_ui(ui, "From", &mut self.from, "the beginning");
                field_ui(ui, "To", &mut self.to, "the end");
                line_ui(ui, "Rows", |ui, _| {
                    GRIDS.into_iter().for_each(|(title, grid)| {
                        _ = ui.selectable_value(&mut self.grid, grid, title)
                    });
                });
                field_ui(ui, "File", &mut self.file, "");
            });
            ui.separator();
            ui.horizontal(|ui| self.footer_ui(ui, link));
        })
    }

    fn footer_ui(&mut self, ui: &mut Ui, link: &Link) {
        if let Some((_, done)) = &self.job {
            let done = done.load(Ordering::Relaxed) as f32 / 1000.0;
            ui.ctx().request_repaint_after(Duration::from_millis(100));
            self.job.take_if(|_| ui.button("Cancel").clicked());
            ui.add(ProgressBar::new(done).desired_height(8.0).fill(palette(ui).flowing));
            return;
        }
        if ui.add(Button::new("Export")).clicked() {
            self.result = self.start(ui, link).err().map(|error| Err(format!("{error:#}")));
        }
        let (text, color) = match &self.result {
            Some(Ok(text)) => (text.clone(), palette(ui).text),
            Some(Err(cause)) => (sentence(cause), palette(ui).error),
            None => ("Times are written in UTC.".into(), palette(ui).weak),
        };
        ui.add(egui::Label::new(egui::RichText::new(text).color(color)).wrap());
    }

    fn start(&mut self, ui: &Ui, link: &Link) -> Result<()> {
        let time = |text: &str, open: Time| match text.trim() {
            "" => Ok(open),
            text => link.project.calendar.parse(text).map_err(anyhow::Error::msg),
        };
        let period = time(&self.from, Time::MIN)?..time(&self.to, Time::MAX)?;
        ensure!(!period.is_empty(), "the end must be later than the start");
        let mut selection = Selection::new(self.signals.clone(), period);
        selection.timezone.clone_from(&link.project.timezone);
        let (file, grid, done) =
            (PathBuf::from(self.file.trim()), self.grid, Arc::<AtomicU32>::default());
        let progress = Arc::downgrade(&done);
        let job = move |history: &mut dyn History| {
            write(history, &selection, grid, &file, &progress)
                .map_err(|error| format!("{error:#}").into())
        };
        self.job = Some((link.own_past(ui.ctx())?.ask(job), done));
        Ok(())
    }
}

/// The file appears only when it is whole.
fn write(
    history: &mut dyn History,
    selection: &Selection,
    grid: Option<Grid>,
    file: &Path,
    progress: &Weak<AtomicU32>,
) -> Result<String> {
    ensure!(!file.exists(), "{} exists; choose another name", file.display());
    let context = || format!("cannot write {}", file.display());
    let folder = std::path::absolute(file)
        .ok()
        .and_then(|it| Some(it.parent()?.to_owned()))
        .with_context(context)?;
    let mut draft = tempfile::Builder::new()
        .suffix(".part")
        .make_in(folder, |path| std::fs::File::create_new(path))
        .with_context(context)?;
    export::history(history, selection, grid, &mut draft, &mut |done| {
        let told = progress.upgrade().map(|it| it.store((done * 1000.0) as u32, Ordering::Relaxed));
        told.map_or(ControlFlow::Break(()), ControlFlow::Continue)
    })?;
    ensure!(progress.strong_count() > 0, "it was broken off");
    draft.persist_noclobber(file).with_context(context)?;
    let warnings = history.warnings().map_err(anyhow::Error::from_boxed)?;
    let notes = warnings.iter().take(3).map(|warning| format!(" {}.", sentence(warning)));
    Ok(format!("Wrote {}.{}", file.display(), notes.collect::<String>()))
}
