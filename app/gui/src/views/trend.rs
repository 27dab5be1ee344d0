//! The trend that the operator puts together.

use super::entry::EntryDialog;
use super::export::ExportDialog;
use super::signals::SignalSearch;
use crate::link::Link;
use crate::trend::{Chart, Period};
use crate::widgets::empty_ui;
use egui::{Button, Frame, Margin, Ui};
use leitstand_plugin_api::abi::Renumbering;
use leitstand_plugin_api::{Catalog, Interval, SignalId, SignalInfo, Time, Type};
use std::time::Duration;

pub(super) const MOST_PENS: usize = 16;
const SPANS: [u64; 7] = [60, 600, 3_600, 6 * 3_600, 86_400, 7 * 86_400, 30 * 86_400];

pub(crate) struct TrendView {
    signals: Vec<SignalId>,
    period: Period,
    search: SignalSearch,
    dialog: Option<Dialog>,
}

enum Dialog {
    Export(ExportDialog),
    Entry(EntryDialog),
}

impl TrendView {
    pub(crate) fn new() -> Self {
        Self {
            signals: Vec::new(),
            period: Period::live(Duration::from_secs(3_600)),
            search: SignalSearch::default(),
            dialog: None,
        }
    }

    pub(crate) fn show(&mut self, signals: Vec<SignalId>, span: Option<Duration>) {
        self.signals = signals;
        self.period = Period::live(span.unwrap_or(self.period.span));
    }

    /// Shows what led up to a moment, and a little of what followed.
    pub(crate) fn show_moment(&mut self, signal: SignalId, moment: Time, now: Time) {
        let span = Duration::from_mins(30);
        self.signals = vec![signal];
        self.period = Period {
            span,
            end: Some(moment + span / 3).filter(|end| *end < now),
            moment: Some(moment),
        };
    }

    /// Keeps its pens through an edit of the project.
    pub(crate) fn follow(&mut self, old: &Catalog, new: &Catalog) {
        let renumbering = Renumbering::between(old, new);
        self.signals = self.signals.iter().filter_map(|it| renumbering.forward.get(*it)).collect();
        self.search.forget();
    }

    pub(crate) fn is_busy(&self) -> bool {
        false
    }

    /// The names of the saved trends.
    pub(crate) fn saved(&mut self, _link: &Link) -> Vec<String> {
        Vec::new()
    }

    /// Shows a saved trend, and says whether there is one of this name.
    pub(crate) fn open(&mut self, _name: &str, _link: &Link) -> bool {
        false
    }

    pub(crate) fn ui(&mut self, ui: &mut Ui, link: &mut Link) -> Option<super::Request> {
        self.dialog.take_if(|dialog| match dialog {
            Dialog::Export(export) => !export.ui(ui, link),
            Dialog::Entry(entry) => !entry.ui(ui, link),
        });
        let margin =
            |left, right| Frame::new().inner_margin(Margin { left, right, top: 0, bottom: 0 });
        egui::Panel::left("pens")
            .frame(margin(0, 12))
            .resizable(false)
            .exact_size(276.0)
            .show(ui, |ui| self.pens_ui(ui, link));
        egui::CentralPanel::no_frame().frame(margin(12, 0)).show(ui, |ui| {
            if self.signals.is_empty() {
                return empty_ui(
                    ui,
                    "No signals chosen",
                    "Tick signals in the list on the left, or click a trend in a screen.",
                );
            }
            self.toolbar_ui(ui, link);
            ui.scope(|ui| {
                Chart { title: "", signals: &self.signals, is_embedded: false }.ui(
                    ui,
                    &mut self.period,
                    link,
                )
            });
        });
        None
    }

    fn toolbar_ui(&mut self, ui: &mut Ui, link: &Link) {
        ui.horizontal(|ui| {
            ui.spacing_mut().item_spacing.x = 4.0;
            for span in SPANS.map(Duration::from_secs) {
                if ui
                    .add(Button::new(Interval(span).to_string()).selected(self.period.span == span))
                    .clicked()
                {
                    self.period.span = span;
                }
            }
            ui.add_space(12.0);
            if ui.add(Button::new("Live").selected(self.period.end.is_none())).clicked() {
                self.period.end = None;
            }
            if ui.button("Clear").on_hover_text("Removes all signals from the trend").clicked() {
                self.signals.clear();
            }
            ui.add_space(12.0);
            let (signals, shown) = (
                self.signals.iter().map(|it| link.signal(*it)),
                self.period.range(link.mirror.now),
            );
            if ui.button("Export…").clicked() {
                let names = signals.clone().map(|signal| signal.name.clone()).collect();
                self.dialog = Some(Dialog::Export(ExportDialog::new(names, shown.clone(), link)));
            }
            if ui
                .button("Enter a value…")
                .on_hover_text("A laboratory value or a correction")
                .clicked()
            {
                let time = link.project.calendar.show(shown.end.min(link.mirror.now));
                self.dialog =
                    Some(Dialog::Entry(EntryDialog::new(signals.cloned().collect(), time)));
            }
            ui.add_space(12.0);
            match self.period.end {
                Some(end) => ui.add(
                    egui::Label::new(format!("Up to {}", link.project.calendar.show(end)))
                        .truncate(),
                ),
                None => ui.add(
                    egui::Label::new(
                        egui::RichText::new("Drag to go back, scroll to zoom.").weak(),
                    )
                    .truncate(),
                ),
            };
        });
    }

    fn pens_ui(&mut self, ui: &mut Ui, link: &Link) {
        let is_offered = |signal: &SignalInfo| !matches!(signal.ty, Type::Text | Type::Array);
        let has_room = self.signals.len() < MOST_PENS;
        let toggled = self
            .search
            .ticks_ui(ui, link, is_offered, has_room, |it| self.signals.contains(&it.id));
        match toggled {
            Some(id) if self.signals.contains(&id) => self.signals.retain(|other| *other != id),
            added => self.signals.extend(added),
        }
    }
}
