//! The controls above the trend.

use super::period::PeriodDialog;
use super::saving::SavingDialog;
use super::{Dialog, EntryDialog, ExportDialog, TrendView};
use crate::format::sentence;
use crate::link::Link;
use crate::theme::palette;
use crate::trend::{Layout, Trend, stamp};
use egui::{Button, ComboBox, Ui};
use leitstand_engine::access::Role;
use leitstand_plugin_api::Interval;
use std::time::Duration;

const DAY: u64 = 86_400;
const SPANS: [(&str, u64); 8] = [
    ("1m", 60),
    ("10m", 600),
    ("1h", 3_600),
    ("6h", 6 * 3_600),
    ("1d", DAY),
    ("7d", 7 * DAY),
    ("30d", 30 * DAY),
    ("1y", 366 * DAY),
];
const LAYOUTS: [(Layout, &str); 4] = [
    (Layout::Units, "A lane for each unit"),
    (Layout::Stacked, "A lane for each pen"),
    (Layout::Overlaid, "Overlaid, axes by unit"),
    (Layout::Xy, "X-Y plot"),
];
const KEYS: &str = "Drag to pan, scroll to zoom, drag with Shift to select.\n\
    Left and Right pan, Up and Down zoom, End follows the present.\n\
    C sets the cursors, and Z zooms to them.";

/// What a comparison is called.
pub(super) fn earlier(by: Duration) -> String {
    format!("{} earlier", Interval(by))
}

/// None, the period just before, and the same time on earlier days; shortest first.
fn comparisons(trend: &Trend) -> Vec<Option<Duration>> {
    let span = trend.period.span;
    // A span that was zoomed to is no round number.
    let unit = [DAY, 3_600, 60, 1].into_iter().find(|unit| span.as_secs() >= 10 * unit);
    let before = unit.map_or(span, |unit| Duration::from_secs(span.as_secs() / unit * unit));
    let days = [1, 7, 28, 364].map(|days| Some(Duration::from_secs(days * DAY)));
    let mut choices = [&days[..], &[None, Some(before), trend.comparison]].concat();
    choices.sort();
    choices.dedup();
    choices
}

impl TrendView {
    pub(super) fn toolbar_ui(&mut self, ui: &mut Ui, has_list: bool, link: &Link) {
        let before = (self.trend.clone(), self.has_list);
        let row = |ui: &mut Ui, content: &mut dyn FnMut(&mut Ui)| {
            ui.horizontal_wrapped(|ui| {
                (ui.spacing_mut().item_spacing, ui.spacing_mut().button_padding.x) =
                    ([4.0; 2].into(), 8.0);
                ui.style_mut().wrap_mode = Some(egui::TextWrapMode::Extend);
                content(ui);
            });
        };
        row(ui, &mut |ui| {
            if ui.add(Button::new("Signal list").selected(has_list)).clicked() {
                self.has_list = Some(!has_list);
            }
            self.pens_button_ui(ui);
            self.looks_ui(ui, link);
            self.files_ui(ui, link);
        });
        row(ui, &mut |ui| self.time_ui(ui, link));
        if (&self.trend, self.has_list) != (&before.0, before.1) {
            ui.ctx().request_repaint();
        }
    }

    fn pens_button_ui(&mut self, ui: &mut Ui) {
        let button = ui.add_enabled(!self.trend.pens.is_empty(), Button::new("Pens…"));
        if button.clicked() {
            self.open_dialog(ui, &button, Dialog::Pens(Default::default()));
        }
    }

    fn looks_ui(&mut self, ui: &mut Ui, link: &Link) {
        let trend = &mut self.trend;
        let mut place = LAYOUTS.iter().position(|it| it.0 == trend.layout).unwrap_or_default();
        list_ui(ui, "Layout", 170.0, &mut place, LAYOUTS.map(|it| it.1.into()).into());
        trend.layout = LAYOUTS[place].0;

        let choices = comparisons(trend);
        let mut place = choices.iter().position(|it| *it == trend.comparison).unwrap_or_default();
        let titles = choices.iter().map(|by| by.map_or("No comparison".into(), earlier));
        list_ui(ui, "Comparison", 130.0, &mut place, titles.collect());
        trend.comparison = choices[place];

        let cursors = Button::new("Cursors").selected(trend.cursors.is_some());
        if ui.add_enabled(trend.layout != Layout::Xy && !trend.pens.is_empty(), cursors).clicked() {
            trend.toggle_cursors(link.mirror.now);
        }
    }

    fn files_ui(&mut self, ui: &mut Ui, link: &Link) {
        let saved = ui.button("Saved trends…");
        if saved.clicked() {
            self.shelf.forget();
            self.open_dialog(ui, &saved, Dialog::Saving(SavingDialog::new(&self.name)));
        }
        let (has_pens, shown) =
            (!self.trend.pens.is_empty(), self.trend.period.range(link.mirror.now));
        let export = ui.add_enabled(has_pens, Button::new("Export…"));
        if export.clicked() {
            let dialog = ExportDialog::new(self.trend.names(link), shown.clone(), link);
            self.open_dialog(ui, &export, Dialog::Export(dialog));
        }
        let may = link.desk.may(Role::Operator);
        let enter = ui.add_enabled(has_pens && may.is_ok(), Button::new("Enter a value…"));
        let enter = match may {
            Ok(()) => enter.on_hover_text("A laboratory value or a correction"),
            Err(reason) => enter.on_disabled_hover_text(sentence(&reason)),
        };
        if enter.clicked() {
            let signals = self.trend.pens.iter().map(|pen| link.signal(pen.signal).clone());
            let time = stamp::to_digits(&link.project.calendar, shown.end.min(link.mirror.now), 0);
            self.open_dialog(ui, &enter, Dialog::Entry(EntryDialog::new(signals.collect(), time)));
        }
    }

    fn time_ui(&mut self, ui: &mut Ui, link: &Link) {
        let period = &mut self.trend.period;
        for (title, span) in SPANS.map(|(title, seconds)| (title, Duration::from_secs(seconds))) {
            if ui.add(Button::new(title).selected(period.span == span)).clicked() {
                period.span = span;
            }
        }
        let title = if link.desk.is_travelling { "Follow the time bar" } else { "Live" };
        if ui.add(Button::new(title).selected(period.end.is_none())).clicked() {
            period.end = None;
        }
        let shown = stamp::period(&link.project.calendar, &period.range(link.mirror.now));
        let button = ui.button(&shown).accessible_name(format!("Period: {shown}"));
        let button = button.on_hover_text(format!("Click to type a period.\n{KEYS}"));
        if button.clicked() {
            self.open_dialog(ui, &button, Dialog::Period(PeriodDialog::new(&self.trend, link)));
        }
        if self.trend.layout == Layout::Xy {
            self.pairing.0.progress_ui(ui);
            if let Some(Err(cause)) = self.pairing.0.current() {
                ui.colored_label(palette(ui).error, sentence(cause));
            }
        }
    }
}

/// A list does not find out by itself that it needs the next line.
fn list_ui(ui: &mut Ui, name: &str, width: f32, place: &mut usize, titles: Vec<String>) {
    if ui.available_size_before_wrap().x < width + 8.0 {
        ui.end_row();
    }
    let list = ComboBox::from_id_salt(name).width(width);
    list.show_index(ui, place, titles.len(), |it| titles[it].as_str()).accessible_name(name);
}
