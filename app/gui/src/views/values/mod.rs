//! Pages of live values that the operator puts together.

mod pages;

use super::Request;
use super::signals::SignalSearch;
use crate::format;
use crate::link::Link;
use crate::theme::palette;
use crate::trend;
use crate::widgets::{
    ROW_HEIGHT, badge_ui, empty_ui, field_ui, offer_signal, paint_bar, table_ui, value_text,
};
use egui::{Button, Frame, Margin, Sense, Ui, vec2};
use leitstand_plugin_api::{Quality, Reading, SignalInfo};
use pages::Page;

const MOST_PAGES: usize = 50;
const MOST_SIGNALS: usize = 200;
/// The first page begins with so many of the signals that have limits.
const SUGGESTED: usize = 15;

#[derive(Default)]
pub(crate) struct ValuesView {
    /// Once they have been read. After an error they are not written over.
    pages: Option<Result<Vec<Page>, String>>,
    shown: usize,
    is_editing: bool,
    /// Whether the first of the two steps of deleting the page is taken.
    is_doomed: bool,
    search: SignalSearch,
    unsaved: Option<String>,
}

fn first_pages(link: &Link) -> Result<Vec<Page>, String> {
    let stored = pages::read(link.data()).map_err(|error| format!("{error:#}"))?;
    let watched =
        link.project.catalog.iter().filter(|it| !link.mirror.abilities.marks(it.id).is_empty());
    let signals = watched.take(SUGGESTED).map(|it| it.name.clone()).collect();
    Ok(stored.unwrap_or(vec![Page { name: "Page 1".into(), signals }]))
}

impl ValuesView {
    pub(crate) fn follow(&mut self) {
        self.search.forget();
    }

    pub(crate) fn ui(&mut self, ui: &mut Ui, link: &Link) -> Option<Request> {
        let mut pages = match self.pages.take().unwrap_or_else(|| first_pages(link)) {
            Ok(pages) => pages,
            Err(cause) => {
                empty_ui(ui, "The pages cannot be shown", &format::sentence(&cause));
                self.pages = (!ui.vertical_centered(|ui| ui.button("Try again")).inner.clicked())
                    .then_some(Err(cause));
                return None;
            }
        };
        let mut has_changed = ui.horizontal_wrapped(|ui| self.toolbar_ui(ui, &mut pages)).inner;
        ui.separator();
        if self.is_editing && self.shown < pages.len() {
            let frame = Frame::new().inner_margin(Margin { left: 12, ..Margin::ZERO });
            let panel = egui::Panel::right("page").frame(frame).resizable(false).exact_size(290.0);
            has_changed |= panel.show(ui, |ui| self.editor_ui(ui, &mut pages, link)).inner;
        }
        if has_changed {
            self.unsaved =
                pages::write(link.data(), &pages).err().map(|error| format!("{error:#}"));
        }
        let request = match pages.get(self.shown) {
            Some(page) if !page.signals.is_empty() => {
                egui::CentralPanel::no_frame().show(ui, |ui| page_ui(ui, page, link)).inner
            }
            Some(_) => {
                empty_ui(
                    ui,
                    "This page is empty",
                    "Choose Edit, and tick the signals that it is to show.",
                );
                None
            }
            None => {
                empty_ui(
                    ui,
                    "There are no pages",
                    "Choose New page, and tick the signals that it is to show.",
                );
                None
            }
        };
        self.pages = Some(Ok(pages));
        request
    }

    /// Says whether the pages have changed.
    fn toolbar_ui(&mut self, ui: &mut Ui, pages: &mut Vec<Page>) -> bool {
        ui.spacing_mut().item_spacing.x = 4.0;
        for (place, page) in pages.iter().enumerate() {
            self.is_doomed &= !ui.selectable_value(&mut self.shown, place, &page.name).changed();
        }
        ui.add_space(12.0);
        self.is_editing ^= ui
            .add_enabled(!pages.is_empty(), Button::new("Edit").selected(self.is_editing))
            .clicked();
        let adds = ui.add_enabled(pages.len() < MOST_PAGES, Button::new("New page")).clicked();
        if adds {
            (self.shown, self.is_editing, self.is_doomed) = (pages.len(), true, false);
            pages.push(Page { name: format!("Page {}", pages.len() + 1), signals: Vec::new() });
        }
        if let Some(cause) = &self.unsaved {
            ui.colored_label(palette(ui).error, format::sentence(cause));
        }
        adds
    }

    /// Says whether the pages have changed.
    fn editor_ui(&mut self, ui: &mut Ui, pages: &mut Vec<Page>, link: &Link) -> bool {
        let is_renamed = field_ui(ui, "Name", &mut pages[self.shown].name, "").changed();
        let deletes = ui.horizontal(|ui| {
            self.is_doomed ^=
                ui.add(Button::new("Delete this page").selected(self.is_doomed)).clicked();
            self.is_doomed && ui.button("Confirm").clicked()
        });
        if deletes.inner {
            pages.remove(self.shown);
            (self.shown, self.is_doomed, self.is_editing) =
                (self.shown.saturating_sub(1), false, false);
            return true;
        }
        let signals = &mut pages[self.shown].signals;
        let has_room = signals.len() < MOST_SIGNALS;
        let toggled =
            self.search.ticks_ui(ui, link, |_| true, has_room, |it| signals.contains(&it.name));
        let Some(name) = toggled.map(|id| &link.signal(id).name) else { return is_renamed };
        if signals.extract_if(.., |other| other == name).count() == 0 {
            signals.push(name.clone());
        }
        true
    }
}

fn page_ui(ui: &mut Ui, page: &Page, link: &Link) -> Option<Request> {
    let signals: Vec<_> =
        page.signals.iter().filter_map(|name| link.project.catalog.find(name)).collect();
    let plotted: Vec<_> = signals.iter().filter(|it| trend::can_show(it)).map(|it| it.id).collect();
    let mut request = None;
    egui::Panel::bottom("trend").frame(Frame::NONE).exact_size(36.0).resizable(false).show(
        ui,
        |ui| {
            ui.horizontal_centered(|ui| {
                request =
                    ui.button("Open in trend").clicked().then_some(Request::Trend(plotted, None));
                if signals.len() < page.signals.len() {
                    ui.weak(format!(
                        "The project no longer has {} of this page's signals.",
                        page.signals.len() - signals.len()
                    ));
                }
            });
        },
    );
    let columns = [
        ("", 26.0),
        ("DESCRIPTION", 250.0),
        ("VALUE", 120.0),
        ("", 180.0),
        ("LAST SAMPLE", 140.0),
        ("NOTE", 0.0),
    ];
    table_ui(ui, &columns, |body| {
        body.rows(ROW_HEIGHT + 4.0, signals.len(), |mut row| {
            let signal = signals[row.index()];
            let reading = link.mirror.reading(signal.id);
            row.col(|ui| badge_ui(ui, link.mirror.badge(&signal.name)));
            let mut is_clicked = false;
            row.col(|ui| {
                ui.label(signal.label());
                let id = ui.scope_id().with("grip");
                let grip = ui.interact(ui.max_rect(), id, Sense::CLICK | Sense::DRAG);
                offer_signal(&grip, signal);
                is_clicked = grip.clicked();
            });
            row.col(|ui| _ = ui.label(value_text(ui, signal, reading)));
            row.col(|ui| {
                let (rect, _) = ui.allocate_exact_size(vec2(160.0, 9.0), Sense::hover());
                if let Some(range) = signal.range.filter(|_| signal.ty.is_number()) {
                    paint_bar(
                        ui,
                        ui.painter(),
                        rect.shrink2(vec2(2.0, 0.0)),
                        range,
                        reading,
                        link.mirror.abilities.marks(signal.id),
                    );
                }
            });
            let time =
                (*reading != Reading::WAITING).then(|| link.project.calendar.show(reading.time));
            row.col(|ui| _ = ui.weak(time.unwrap_or_default()));
            row.col(|ui| _ = ui.label(note(signal, reading, link)));
            if is_clicked || row.response().clicked() {
                request = Request::source(&signal.name, link);
            }
        });
    });
    request
}

/// Its quality unless that is good, and the limits that it is beyond.
fn note(signal: &SignalInfo, reading: &Reading, link: &Link) -> String {
    let marks = link.mirror.abilities.marks(signal.id).iter().filter_map(|mark| {
        let (value, is_lower) = (reading.number()?, mark.name.starts_with("lo"));
        let is_beyond = if is_lower { value < mark.value } else { value > mark.value };
        is_beyond.then(|| {
            format!("{} {} {}", if is_lower { "below" } else { "above" }, mark.name, mark.value)
        })
    });
    let quality = match reading.quality {
        Quality::GOOD => None,
        quality if *reading == Reading::WAITING => Some(quality.reason().to_string()),
        quality => Some(quality.to_string()),
    };
    format::sentence(&quality.into_iter().chain(marks).collect::<Vec<_>>().join(", "))
}
