//! The trend that the operator puts together.

mod cursors;
mod pens;
mod period;
mod saved;
mod saving;
mod toolbar;

use super::Request;
use super::entry::EntryDialog;
use super::export::ExportDialog;
use super::signals::SignalSearch;
use crate::format::sentence;
use crate::link::Link;
use crate::theme::palette;
use crate::trend::{
    self, Chart, Layout, MOST_PENS, Measuring, Pairing, Period, Plot, Sheet, Trend, stamp,
};
use crate::widgets::{DraggedSignal, empty_ui};
use egui::{Frame, Margin, Panel, Sense, StrokeKind, Ui};
use leitstand_plugin_api::abi::Renumbering;
use leitstand_plugin_api::{Catalog, SignalId, Time};
use saved::Shelf;
use std::time::Duration;

/// In a narrower view, the list of signals is closed until it is asked for.
const ROOMY: f32 = 860.0;

pub(crate) struct TrendView {
    trend: Trend,
    /// That under which it was last saved or opened.
    name: String,
    chart: Chart,
    measuring: Measuring,
    pairing: Pairing,
    cursors: cursors::Fields,
    search: SignalSearch,
    /// Whether the list of signals is open, once the operator has said.
    has_list: Option<bool>,
    shelf: Shelf,
    /// With the button that has opened it, and gets the keyboard back.
    dialog: Option<(Dialog, egui::Id)>,
    /// Why the last thing that was asked for is not quite what is shown.
    note: Option<String>,
}

enum Dialog {
    Period(period::PeriodDialog),
    Pens(pens::PensDialog),
    Saving(saving::SavingDialog),
    Export(ExportDialog),
    Entry(EntryDialog),
}

impl TrendView {
    pub(crate) fn new() -> Self {
        Self {
            trend: Trend::new(&[], Duration::from_hours(1)),
            name: String::new(),
            chart: Chart::default(),
            measuring: Measuring::default(),
            pairing: Pairing::default(),
            cursors: cursors::Fields::default(),
            search: SignalSearch::default(),
            has_list: None,
            shelf: Shelf::default(),
            dialog: None,
            note: None,
        }
    }

    pub(crate) fn show(&mut self, signals: Vec<SignalId>, span: Option<Duration>) {
        self.replace(Trend::new(&signals, span.unwrap_or(self.trend.period.span)), "");
    }

    /// Shows what led up to a moment, and a little of what followed.
    pub(crate) fn show_moment(&mut self, signal: SignalId, moment: Time, now: Time) {
        let span = Duration::from_mins(30);
        self.show(vec![signal], Some(span));
        let end = Some(moment + span / 3).filter(|end| *end < now || moment > now);
        self.trend.period = Period { span, end, moment: Some(moment) };
    }

    fn replace(&mut self, trend: Trend, name: &str) {
        (self.trend, self.name, self.note) = (trend, name.into(), None);
        self.dialog.take_if(|(dialog, _)| matches!(dialog, Dialog::Pens(_) | Dialog::Period(_)));
    }

    /// Keeps its pens through an edit of the project.
    pub(crate) fn follow(&mut self, old: &Catalog, new: &Catalog) {
        let renumbering = Renumbering::between(old, new);
        self.trend.pens.retain_mut(|pen| {
            renumbering.forward.get(pen.signal).map(|signal| pen.signal = signal).is_some()
        });
        self.search.forget();
    }

    pub(crate) fn is_busy(&self) -> bool {
        self.chart.is_busy() || self.measuring.0.is_busy() || self.pairing.0.is_busy()
    }

    /// The names of the saved trends.
    pub(crate) fn saved(&mut self, link: &Link) -> Vec<String> {
        self.shelf.list(link).iter().flatten().map(|saved| saved.name.clone()).collect()
    }

    /// Shows a saved trend, and says whether there is one of this name.
    pub(crate) fn open(&mut self, name: &str, link: &Link) -> bool {
        let saved = self.shelf.list(link).iter().flatten().find(|saved| saved.name == name);
        let Some((trend, lost)) = saved.map(|saved| saved.trend(link)) else { return false };
        self.replace(trend, name);
        self.note = (!lost.is_empty())
            .then(|| format!("the project has no signal {} to plot", lost.join(", ")));
        true
    }

    pub(crate) fn ui(&mut self, ui: &mut Ui, link: &mut Link) -> Option<Request> {
        let margin =
            |left, right| Frame::new().inner_margin(Margin { left, right, top: 0, bottom: 0 });
        let is_wanted = ui.available_width() >= ROOMY || self.trend.pens.is_empty();
        let has_list = self.has_list.unwrap_or(is_wanted);
        if has_list {
            let list =
                Panel::left(ui.scope_id().with("pens")).frame(margin(0, 12)).resizable(false);
            let width = (ui.available_width() / 2.0).min(276.0);
            list.exact_size(width).show(ui, |ui| self.list_ui(ui, link));
        }
        let frame = margin(if has_list { 12 } else { 0 }, 0);
        let shown = egui::CentralPanel::no_frame().frame(frame).show(ui, |ui| {
            self.toolbar_ui(ui, has_list, link);
            let target = ui.available_rect_before_wrap();
            let shown = self.plot_ui(ui, link);
            self.drop_ui(ui, target, link);
            shown
        });
        let (sheet, request) = shown.inner;
        self.dialog_ui(ui, sheet.as_ref(), link);
        request
    }

    fn open_dialog(&mut self, ui: &Ui, opener: &egui::Response, dialog: Dialog) {
        crate::focus::release(ui);
        self.dialog = Some((dialog, opener.id));
    }

    fn dialog_ui(&mut self, ui: &Ui, sheet: Option<&Sheet>, link: &mut Link) {
        let Some((mut dialog, opener)) = self.dialog.take() else { return };
        let before = self.trend.clone();
        let stays = match &mut dialog {
            Dialog::Period(period) => period.ui(ui, &mut self.trend, link),
            Dialog::Pens(pens) => pens.ui(ui, &mut self.trend, link),
            Dialog::Saving(saving) => saving.ui(ui, self, link),
            Dialog::Export(export) => export.ui(ui, sheet, link),
            Dialog::Entry(entry) => entry.ui(ui, link),
        };
        self.dialog = stays.then_some((dialog, opener));
        if !stays {
            ui.memory_mut(|memory| memory.request_focus(opener));
        }
        if self.trend != before || !stays {
            ui.ctx().request_repaint();
        }
    }

    fn list_ui(&mut self, ui: &mut Ui, link: &Link) {
        let (trend, has_room) = (&self.trend, self.trend.pens.len() < MOST_PENS);
        match self.search.ticks_ui(ui, link, trend::can_show, has_room, |it| trend.has(it.id)) {
            Some(signal) if trend.has(signal) => self.trend.pens.retain(|it| it.signal != signal),
            Some(signal) => self.trend.add(signal),
            None => return,
        }
        self.note = None;
    }

    /// Takes a signal that is dragged into `target`.
    fn drop_ui(&mut self, ui: &Ui, target: egui::Rect, link: &Link) {
        if !egui::DragAndDrop::has_payload_of_type::<DraggedSignal>(ui.ctx()) {
            return;
        }
        let response = ui.interact(target, ui.scope_id().with("drop"), Sense::hover());
        let width = if response.contains_pointer() { 2.5 } else { 1.0 };
        ui.painter().rect_stroke(target, 4.0, (width, palette(ui).accent), StrokeKind::Inside);
        let Some(dropped) = response.dnd_release_payload::<DraggedSignal>() else { return };
        let Some(signal) = link.project.catalog.find(&dropped.0) else { return };
        self.note = if !trend::can_show(signal) {
            Some(format!("{} is no number, and cannot be plotted", signal.label()))
        } else {
            self.trend.add(signal.id);
            (!self.trend.has(signal.id)).then(|| format!("a trend has {MOST_PENS} pens at most"))
        };
        ui.ctx().request_repaint();
    }

    fn plot_ui(&mut self, ui: &mut Ui, link: &mut Link) -> (Option<Sheet>, Option<Request>) {
        if let Some(note) = &self.note {
            ui.colored_label(palette(ui).warning, format!("{}.", sentence(note)));
        }
        let is_xy = self.trend.layout == Layout::Xy;
        if self.trend.pens.len() <= is_xy.into() {
            let (title, advice) = match self.trend.pens.len() {
                0 => (
                    "No signals chosen",
                    "Tick signals in the list, drag them here, or click a trend in a screen.",
                ),
                _ => (
                    "An X-Y plot takes two signals",
                    "Add another. The first runs across, and the others up.",
                ),
            };
            empty_ui(ui, title, advice);
            return (None, None);
        }
        let (plot, table, request) = if is_xy {
            self.measuring.0.forget();
            let scatter = self.pairing.ui(ui, &self.trend, link);
            (Plot::Xy(scatter), None, None)
        } else {
            self.pairing.0.forget();
            let table = self.measuring.table(&self.trend, link);
            let asked = table.as_ref().and_then(|table| self.cursors_ui(ui, table, link));
            let chart = egui::CentralPanel::no_frame();
            let (figure, alarm) =
                chart.show(ui, |ui| self.chart.ui(ui, &mut self.trend, link)).inner;
            (Plot::Time(figure), table, asked.or(alarm.map(|it| Request::Travel(it.0, it.1))))
        };
        let (project, period) = (&link.project, self.trend.period.range(link.mirror.now));
        let zone = project.calendar.0.iana_name().unwrap_or("local time");
        let comparison =
            self.trend.comparison.map(|by| format!(". Pale: {}", toolbar::earlier(by)));
        let name = if self.name.is_empty() { "Trend" } else { &self.name };
        let sheet = Sheet {
            title: format!("{}: {name}", project.name),
            subtitle: format!(
                "{}, {zone}{}",
                stamp::period(&project.calendar, &period),
                comparison.unwrap_or_default()
            ),
            plot,
            table,
            is_dark: ui.visuals().dark_mode,
        };
        (Some(sheet), request)
    }
}
