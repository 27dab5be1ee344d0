//! The table of all signals.

use super::Request;
use crate::link::Link;
use crate::theme::palette;
use crate::widgets::{
    Query, ROW_HEIGHT, badge_ui, empty_ui, offer_signal, quality_style, search_ui, table_ui,
    value_text,
};
use egui::{Checkbox, Label, Sense, Ui};
use leitstand_plugin_api::{Quality, Reading, SignalId, SignalInfo};

/// A search box, and the signals that it finds.
#[derive(Default)]
pub(super) struct SignalSearch {
    query: String,
    found: Option<Vec<SignalId>>,
}

impl SignalSearch {
    pub(super) fn forget(&mut self) {
        self.found = None;
    }

    fn ui(&mut self, ui: &mut Ui, link: &Link, is_offered: fn(&SignalInfo) -> bool) -> &[SignalId] {
        if search_ui(ui, &mut self.query, "Search signals").changed() {
            self.found = None;
        }
        self.found.get_or_insert_with(|| {
            let query = Query::new(&self.query);
            let offered = link.project.catalog.iter().filter(|signal| is_offered(signal));
            offered
                .filter(|signal| query.matches(&[&signal.name, &signal.text, &signal.unit]))
                .map(|signal| signal.id)
                .collect()
        })
    }

    /// A list in which signals are ticked. It returns the one that was clicked.
    pub(super) fn ticks_ui(
        &mut self,
        ui: &mut Ui,
        link: &Link,
        is_offered: fn(&SignalInfo) -> bool,
        has_room: bool,
        is_ticked: impl Fn(&SignalInfo) -> bool,
    ) -> Option<SignalId> {
        let found = self.ui(ui, link, is_offered);
        ui.style_mut().wrap_mode = Some(egui::TextWrapMode::Truncate);
        ui.spacing_mut().item_spacing.y = 0.0;
        let (row_height, mut toggled) = (ui.spacing().interact_size.y, None);
        egui::ScrollArea::vertical().auto_shrink(false).show_rows(
            ui,
            row_height,
            found.len(),
            |ui, rows| {
                for signal in found[rows].iter().map(|id| link.signal(*id)) {
                    let mut is_ticked = is_ticked(signal);
                    let tick = ui.add_enabled(
                        is_ticked || has_room,
                        Checkbox::new(&mut is_ticked, signal.label()),
                    );
                    offer_signal(&tick.interact(Sense::DRAG), signal);
                    toggled =
                        tick.on_hover_text(&signal.name).changed().then_some(signal.id).or(toggled);
                }
            },
        );
        toggled
    }
}

#[derive(Default)]
pub(crate) struct SignalsView {
    search: SignalSearch,
    pub(crate) only_overridden: bool,
}

impl SignalsView {
    /// After an edit of the project, it searches again.
    pub(crate) fn follow(&mut self) {
        self.search.forget();
    }

    pub(crate) fn ui(&mut self, ui: &mut Ui, link: &Link) -> Option<Request> {
        let project = &link.project;
        if project.catalog.is_empty() {
            empty_ui(
                ui,
                "This plant has no signals",
                "Add a table like [signal.level] with type = \"float\" to plant.toml.",
            );
            return None;
        }
        let overrides = &link.desk.overrides;
        self.only_overridden &= !overrides.is_empty();
        let overridden = overrides.keys().filter_map(|name| Some(project.catalog.find(name)?.id));
        let overridden: Vec<_> = overridden.collect();
        let toolbar = ui.horizontal(|ui| {
            let found = ui
                .add_enabled_ui(!self.only_overridden, |ui| self.search.ui(ui, link, |_| true))
                .inner;
            if !overrides.is_empty() {
                ui.checkbox(&mut self.only_overridden, "Overridden only");
            }
            let found = if self.only_overridden { &overridden } else { found };
            ui.style_mut().wrap_mode = Some(egui::TextWrapMode::Truncate);
            ui.weak(format!(
                "{} of {} signals. Click one to see or operate it, or drag its name into a trend.",
                found.len(),
                project.catalog.len()
            ));
            found
        });
        let found = toolbar.inner;
        if found.is_empty() {
            empty_ui(ui, "No signal matches", "The search looks at names, descriptions and units.");
            return None;
        }

        let mut request = None;
        let columns = [
            ("", 26.0),
            ("NAME", 260.0),
            ("DESCRIPTION", 0.0),
            ("VALUE", 140.0),
            ("QUALITY", 170.0),
            ("LAST SAMPLE", 150.0),
            ("SOURCE", 100.0),
        ];
        table_ui(ui, &columns, |body| {
            body.rows(ROW_HEIGHT, found.len(), |mut row| {
                let signal = link.signal(found[row.index()]);
                let reading = link.mirror.reading(signal.id);
                row.col(|ui| badge_ui(ui, link.mirror.badge(&signal.name)));
                let mut is_clicked = false;
                row.col(|ui| {
                    let name = ui.add(Label::new(&signal.name).sense(Sense::CLICK | Sense::DRAG));
                    offer_signal(&name, signal);
                    is_clicked = name.clicked();
                });
                row.col(|ui| _ = ui.label(&signal.text));
                row.col(|ui| _ = ui.label(value_text(ui, signal, reading)));
                row.col(|ui| {
                    let color = match reading.quality {
                        Quality::GOOD => palette(ui).weak,
                        _ => quality_style(palette(ui), reading).0,
                    };
                    ui.colored_label(color, reading.quality.to_string());
                });
                row.col(|ui| {
                    _ = ui.weak(if *reading == Reading::WAITING {
                        String::new()
                    } else {
                        project.calendar.show(reading.time)
                    })
                });
                row.col(|ui| _ = ui.weak(project.source_of(signal.id)));
                if is_clicked || row.response().clicked() {
                    request = match self.only_overridden {
                        true => Some(Request::Detail(signal.name.clone())),
                        false => Request::source(&signal.name, link),
                    };
                }
            });
        });
        request
    }
}
