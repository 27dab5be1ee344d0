//! All about one signal: where its value comes from, how far it can be trusted, and who uses it.

mod overriding;

use super::{Request, View};
use crate::command::Command;
use crate::link::Link;
use crate::screen::Screen;
use crate::theme::{self, palette};
use crate::widgets::{badge_ui, empty_ui, offer_signal, quality_style, value_text};
use crate::{format, trend};
use egui::{Grid, Label, RichText, Sense, Ui, UiBuilder, vec2};
use leitstand_engine::project::{Origin, Usage};
use leitstand_engine::station::Inspection;
use leitstand_plugin_api::{Quality, Reading, SignalId, SignalInfo, Type};
use overriding::Overriding;
use std::time::Duration;

/// From this width on it has two columns.
const ROOMY: f32 = 860.0;
const MOST_LISTED: usize = 50;

#[derive(Default)]
pub(crate) struct DetailView {
    name: String,
    facts: Option<Facts>,
    overriding: Overriding,
}

/// What takes a search through the project.
struct Facts {
    address: String,
    keys: Vec<(String, String)>,
    usage: Usage,
    screens: Vec<usize>,
}

impl DetailView {
    pub(crate) fn show(&mut self, name: String) {
        *self = Self { name, ..Self::default() };
    }

    pub(super) fn follow(&mut self) {
        self.facts = None;
    }

    pub(super) fn ui(
        &mut self,
        ui: &mut Ui,
        screens: &[Screen],
        link: &mut Link,
    ) -> Option<Request> {
        let project = link.project.clone();
        let Some(signal) = project.catalog.find(&self.name) else {
            empty_ui(
                ui,
                "No signal is chosen",
                "Choose Details in a faceplate, or search for a signal and press Shift+Enter.",
            );
            return None;
        };
        let facts = self.facts.get_or_insert_with(|| {
            let (address, keys) = leitstand_report::describe_signal(signal, &project);
            let screens = (0..screens.len()).filter(|index| screens[*index].uses(signal)).collect();
            Facts { address, keys, usage: project.usage(signal.id), screens }
        });
        // The archive has no raw values.
        let behind =
            link.desk.inspect(&signal.name, signal.id).filter(|_| !link.desk.is_travelling);
        let mut request = title_ui(ui, signal, link);
        ui.separator();
        let columns = if ui.available_width() >= ROOMY { 2 } else { 1 };
        egui::ScrollArea::vertical().auto_shrink(false).show(ui, |ui| {
            ui.spacing_mut().item_spacing.x = 24.0;
            ui.columns(columns, |columns| {
                let ui = &mut columns[0];
                ui.spacing_mut().item_spacing.x = 8.0;
                reading_ui(ui, signal, behind.as_ref(), link);
                request = source_ui(ui, signal, facts, link).or(request.take());
                request = usage_ui(ui, facts, screens, link).or(request.take());
                let ui = &mut columns[columns.len() - 1];
                ui.spacing_mut().item_spacing.x = 8.0;
                request = recent_ui(ui, signal, link).or(request.take());
                if !matches!(project.origins[signal.id.index()], Origin::SetPoint { .. })
                    && signal.ty != Type::Array
                    && !link.desk.is_travelling
                {
                    heading_ui(ui, "Override");
                    // Columns would justify its text.
                    ui.vertical(|ui| self.overriding.ui(ui, signal, link));
                }
            });
        });
        request
    }
}

fn title_ui(ui: &mut Ui, signal: &SignalInfo, link: &Link) -> Option<Request> {
    let title = |ui: &mut Ui| {
        link.mirror.badge(&signal.name).inspect(|badge| badge_ui(ui, Some(*badge)));
        offer_signal(
            &ui.add(Label::new(RichText::new(signal.label()).heading()).sense(Sense::DRAG)),
            signal,
        );
        ui.add(Label::new(RichText::new(&signal.name).weak()).selectable(true));
    };
    let buttons = |ui: &mut Ui| {
        let faceplate =
            Request::source(&signal.name, link).filter(|_| ui.button("Faceplate").clicked());
        faceplate.or(ui.button("Back").clicked().then_some(Request::Command(Command::Back)))
    };
    egui::Sides::new().height(26.0).shrink_left().truncate().show(ui, title, buttons).1
}

fn heading_ui(ui: &mut Ui, title: &str) {
    ui.add_space(8.0);
    ui.label(RichText::new(title.to_uppercase()).font(theme::bold(12.0)).weak());
}

fn section_ui(ui: &mut Ui, title: &str, rows: impl FnOnce(&mut Ui)) {
    heading_ui(ui, title);
    let widest = (ui.available_width() - 140.0).max(120.0);
    Grid::new(title)
        .num_columns(2)
        .min_col_width(130.0)
        .max_col_width(widest)
        .min_row_height(20.0)
        .spacing([8.0, 3.0])
        .show(ui, rows);
}

fn row_ui(ui: &mut Ui, name: &str, value: impl Into<egui::WidgetText>) {
    ui.weak(name);
    ui.add(Label::new(value).wrap().selectable(true));
    ui.end_row();
}

fn quality_text(ui: &Ui, reading: &Reading) -> RichText {
    let color = if reading.quality == Quality::GOOD {
        palette(ui).text
    } else {
        quality_style(palette(ui), reading).0
    };
    RichText::new(reading.quality.to_string()).color(color)
}

fn reading_ui(ui: &mut Ui, signal: &SignalInfo, behind: Option<&Inspection>, link: &Link) {
    let reading = link.mirror.reading(signal.id);
    section_ui(ui, "Reading", |ui| {
        row_ui(ui, "Value", value_text(ui, signal, reading));
        if let Some(value) = reading.value.as_ref().filter(|_| signal.ty == Type::Float) {
            row_ui(ui, "With all digits", value.to_string());
        }
        row_ui(ui, "Quality and reason", quality_text(ui, reading));
        if *reading != Reading::WAITING {
            row_ui(ui, "Time", link.project.calendar.format(reading.time, "%Y-%m-%d %H:%M:%S%.3f"));
        }
        let Some(Inspection { raw, source, .. }) = behind else { return };
        if link.desk.overrides.contains_key(&signal.name) {
            row_ui(ui, "Its source gives", value_text(ui, signal, source));
            row_ui(ui, "With the quality", quality_text(ui, source));
        }
        if let Origin::Device { scale, .. } = link.project.origins[signal.id.index()] {
            let raw = if scale.is_some() {
                raw.map(|it| it.to_string())
            } else {
                Some("The same; it has no scale".into())
            };
            row_ui(ui, "Raw value", raw.unwrap_or(format::NO_VALUE.into()));
        }
    });
}

/// A row of links, unless there are none. It returns the request of the one that is clicked.
fn links_ui(
    ui: &mut Ui,
    name: &str,
    links: impl ExactSizeIterator<Item = (String, Request)>,
) -> Option<Request> {
    let count = links.len();
    if count == 0 {
        return None;
    }
    ui.weak(name);
    let row = ui.horizontal_wrapped(|ui| {
        ui.spacing_mut().item_spacing = vec2(14.0, 0.0);
        let clicked = links.take(MOST_LISTED).filter(|(title, _)| ui.link(title).clicked()).last();
        (count > MOST_LISTED).then(|| ui.weak(format!("and {} more", count - MOST_LISTED)));
        clicked.map(|(_, request)| request)
    });
    ui.end_row();
    row.inner
}

fn signals<'a>(
    ids: &'a [SignalId],
    link: &'a Link,
) -> impl ExactSizeIterator<Item = (String, Request)> + 'a {
    ids.iter()
        .map(|id| &link.signal(*id).name)
        .map(|name| (name.clone(), Request::Detail(name.clone())))
}

fn devices(names: &[String]) -> impl ExactSizeIterator<Item = (String, Request)> + '_ {
    names.iter().map(|name| (name.clone(), Request::Device(name.clone())))
}

fn source_ui(ui: &mut Ui, signal: &SignalInfo, facts: &Facts, link: &Link) -> Option<Request> {
    let mut request = None;
    section_ui(ui, "Source", |ui| {
        match &link.project.origins[signal.id.index()] {
            Origin::Device { .. } => {
                request =
                    links_ui(ui, "Device", devices(&[link.project.source_of(signal.id).into()]));
                (!facts.address.is_empty()).then(|| row_ui(ui, "Address", &facts.address));
            }
            Origin::Formula { expr, .. } => {
                row_ui(ui, "Formula", &facts.address);
                request = links_ui(ui, "Inputs", signals(expr.signals(), link));
            }
            Origin::SetPoint { .. } => row_ui(ui, "Kind", "A set point"),
        }
        let range = signal.range.map(|[low, high]| {
            format!(", {}", format::with_unit(signal, &format!("{low} to {high}")))
        });
        row_ui(ui, "Type", format!("{}{}", signal.ty, range.unwrap_or_default()));
        facts.keys.iter().for_each(|(key, value)| row_ui(ui, &format::sentence(key), value));
    });
    request
}

fn usage_ui(ui: &mut Ui, facts: &Facts, screens: &[Screen], link: &Link) -> Option<Request> {
    let (Usage { formulas, interlocks, readers, writers }, mut request) = (&facts.usage, None);
    let shown = facts
        .screens
        .iter()
        .map(|index| (screens[*index].title.clone(), Request::View(View::Screen(*index))));
    section_ui(ui, "Used by", |ui| {
        let clicked = [
            links_ui(ui, "Screens", shown),
            links_ui(ui, "Formulas", signals(formulas, link)),
            links_ui(ui, "Interlocks of", signals(interlocks, link)),
            links_ui(ui, "Devices that read it", devices(readers)),
            links_ui(ui, "Devices that write it", devices(writers)),
        ];
        request = clicked.into_iter().flatten().next();
    });
    request
}

fn recent_ui(ui: &mut Ui, signal: &SignalInfo, link: &mut Link) -> Option<Request> {
    if matches!(signal.ty, Type::Text | Type::Array) {
        return None;
    }
    heading_ui(ui, "The last hour");
    let (rect, _) = ui.allocate_exact_size(vec2(ui.available_width(), 220.0), Sense::hover());
    let mut ui = ui.new_child(UiBuilder::new().id_salt("recent").max_rect(rect));
    let span = Duration::from_hours(1);
    let chart = trend::embedded_ui(&mut ui, "", (&[signal.id], span), link);
    chart.clicked().then(|| Request::Trend(vec![signal.id], Some(span)))
}
