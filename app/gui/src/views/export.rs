//! Writes a trend into a file: its values as CSV, or its picture as PNG.

use crate::focus;
use crate::format::sentence;
use crate::link::{Link, Pending, Progress};
use crate::theme::palette;
use crate::trend::{Sheet, stamp};
use crate::widgets::{dialog_ui, field_ui, line_ui};
use anyhow::{Context, Result, ensure};
use egui::Ui;
use leitstand_engine::export;
use leitstand_plugin_api::Time;
use leitstand_plugin_api::history::{Grid, History, Selection};
use std::io::Write;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::time::Duration;

#[derive(Clone, Copy, PartialEq)]
enum Rows {
    Samples,
    /// A column for each signal.
    Table,
    Summaries(Grid),
}

const ROWS: [(&str, Rows); 6] = [
    ("Samples", Rows::Samples),
    ("Table", Rows::Table),
    ("15 min", Rows::Summaries(Grid::Every(Duration::from_mins(15)))),
    ("Hours", Rows::Summaries(Grid::Every(Duration::from_hours(1)))),
    ("Days", Rows::Summaries(Grid::Every(Duration::from_hours(24)))),
    ("Months", Rows::Summaries(Grid::Months)),
];

pub(super) struct ExportDialog {
    signals: Vec<String>,
    is_picture: bool,
    from: String,
    to: String,
    rows: Rows,
    file: String,
    job: Option<Pending<String>>,
    result: Option<Result<String, String>>,
}

impl ExportDialog {
    pub(super) fn new(signals: Vec<String>, period: Range<Time>, link: &Link) -> Self {
        let calendar = &link.project.calendar;
        let name = calendar.format(link.live().now, "trend-%Y-%m-%d-%H%M%S.csv");
        let file = std::env::home_dir().unwrap_or_default().join(name).display().to_string();
        // The end is left out, and must not be cut short by rounding.
        let digits = stamp::digits(period.end.since(period.start) * 60);
        let end = period.end + Duration::from_secs(1) / 10_u32.pow(digits as u32);
        let [from, to] = [period.start, end].map(|time| stamp::to_digits(calendar, time, digits));
        let (rows, job, result) = (Rows::Samples, None, None);
        Self { signals, is_picture: false, from, to, rows, file, job, result }
    }

    /// Says whether it stays open. `sheet` is what the trend shows.
    pub(super) fn ui(&mut self, ui: &Ui, sheet: Option<&Sheet>, link: &Link) -> bool {
        if let Some(result) = self.job.as_ref().and_then(Pending::take) {
            (self.job, self.result) = (None, Some(result));
        }
        dialog_ui(ui, "Export the trend", |ui| {
            ui.add_enabled_ui(self.job.is_none(), |ui| self.form_ui(ui));
            ui.separator();
            ui.horizontal(|ui| self.footer_ui(ui, sheet, link));
        })
    }

    fn form_ui(&mut self, ui: &mut Ui) {
        line_ui(ui, "As", |ui, _| {
            for (is_picture, title, extension) in [(false, "CSV", "csv"), (true, "PNG", "png")] {
                let choice = ui.selectable_value(&mut self.is_picture, is_picture, title);
                focus::take_if_free(ui, &choice);
                if choice.changed() {
                    self.file =
                        Path::new(&self.file).with_extension(extension).display().to_string();
                    self.result = None;
                }
            }
        });
        ui.add_enabled_ui(!self.is_picture, |ui| {
            line_ui(ui, "Signals", |ui, _| {
                ui.add(egui::Label::new(self.signals.join(", ")).truncate())
            });
            field_ui(ui, "From", &mut self.from, "the beginning");
            field_ui(ui, "To", &mut self.to, "the end");
            line_ui(ui, "Rows", |ui, _| {
                (ui.spacing_mut().item_spacing.x, ui.spacing_mut().button_padding.x) = (2.0, 7.0);
                for (title, rows) in ROWS {
                    if ui.selectable_value(&mut self.rows, rows, title).changed() {
                        self.result = None;
                    }
                }
            });
        });
        field_ui(ui, "File", &mut self.file, "");
    }

    fn footer_ui(&mut self, ui: &mut Ui, sheet: Option<&Sheet>, link: &Link) {
        if self.job.is_some() {
            self.job.take_if(|job| job.progress_ui(ui));
            return;
        }
        if ui.button("Export").clicked() {
            self.result = self.start(sheet, link).err().map(|error| Err(format!("{error:#}")));
            ui.ctx().request_repaint();
        }
        let advice = match self.rows {
            _ if self.is_picture => "The trend as it is on show.",
            Rows::Samples => "A row for each sample and each gap, in UTC.",
            Rows::Table => "A column for each signal, in local time. Gaps are empty cells.",
            Rows::Summaries(_) => "Mean, minimum, maximum and count, in UTC.",
        };
        let (text, color) = match &self.result {
            Some(Ok(text)) => (text.clone(), palette(ui).text),
            Some(Err(cause)) => (sentence(cause), palette(ui).error),
            None => (advice.into(), palette(ui).weak),
        };
        ui.add(egui::Label::new(egui::RichText::new(text).color(color)).wrap());
    }

    fn start(&mut self, sheet: Option<&Sheet>, link: &Link) -> Result<()> {
        let (file, past) = (PathBuf::from(self.file.trim()), link.own_past(link.ctx())?);
        let in_words = |error: anyhow::Error| format!("{error:#}").into();
        if self.is_picture {
            let sheet = sheet.context("the trend shows nothing")?.clone();
            self.job = Some(past.ask_long(move |_, progress| {
                write(&file, progress, |out| Ok(out.write_all(&sheet.png()?)?)).map_err(in_words)
            }));
            return Ok(());
        }
        let (selection, rows) = (self.selection(link)?, self.rows);
        let calendar = link.project.calendar.clone();
        let job = move |history: &mut dyn History, progress: &Progress| {
            let tell = &mut |done: &f32| progress.tell(*done);
            let wrote = write(&file, progress, |out| match rows {
                Rows::Samples => export::samples_and_gaps(history, &selection, out, tell),
                Rows::Table => export::table(history, &selection, &calendar, out, tell),
                Rows::Summaries(grid) => {
                    export::history(history, &selection, Some(grid), out, tell)
                }
            });
            let notes =
                history.warnings()?.into_iter().take(3).map(|it| format!(" {}.", sentence(&it)));
            Ok(wrote.map_err(in_words)? + &notes.collect::<String>())
        };
        self.job = Some(past.ask_long(job));
        Ok(())
    }

    fn selection(&self, link: &Link) -> Result<Selection> {
        let time = |text: &str, open: Time| match text.trim() {
            "" => Ok(open),
            text => link.project.calendar.parse(text).map_err(anyhow::Error::msg),
        };
        let period = time(&self.from, Time::MIN)?..time(&self.to, Time::MAX)?;
        ensure!(!period.is_empty(), "the end must be later than the start");
        let mut selection = Selection::new(self.signals.clone(), period);
        selection.timezone.clone_from(&link.project.timezone);
        Ok(selection)
    }
}

/// The file appears only when it is whole.
fn write(
    file: &Path,
    progress: &Progress,
    fill: impl FnOnce(&mut dyn Write) -> Result<()>,
) -> Result<String> {
    ensure!(!file.exists(), "{} exists; choose another name", file.display());
    leitstand_engine::disk::create(file, |draft| {
        fill(draft)?;
        ensure!(progress.goes_on().is_continue(), "it was broken off");
        Ok(())
    })?;
    Ok(format!("Wrote {}.", file.display()))
}
