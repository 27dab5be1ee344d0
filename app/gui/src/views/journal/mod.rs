//! The journal: all that has happened, newest first. PROKON's message and fault logs are parts of it.

mod lines;
mod search;

pub(crate) use lines::JournalLines;

use super::Request;
use crate::format;
use crate::link::Link;
use crate::mirror::Badge;
use crate::trend::stamp;
use crate::widgets::{ROW_HEIGHT, badge_ui, empty_ui, search_ui, table_ui};
use egui::Ui;
use leitstand_plugin_api::Event;
use search::{Filter, Log, MOST_FOUND, Search};

const LOGS: [(Log, &str); 4] = [
    (Log::All, "All"),
    (Log::Messages, "Messages"),
    (Log::Faults, "Faults"),
    (Log::Actions, "Actions"),
];

#[derive(Default)]
pub(crate) struct JournalView {
    filter: Filter,
    search: Search,
}

impl JournalView {
    pub(crate) fn is_busy(&self) -> bool {
        self.search.is_busy()
    }

    pub(crate) fn ui(&mut self, ui: &mut Ui, link: &mut Link) -> Option<Request> {
        link.journal.receive();
        ui.horizontal_wrapped(|ui| self.toolbar_ui(ui, link));
        self.search.update(&self.filter, ui.ctx(), link);
        if self.search.len() == 0 {
            let advice = "Alarms, messages, commands and plugin events appear here. Choose All and clear the search to see them.";
            empty_ui(ui, "No lines", advice);
            return None;
        }

        let (project, mut request) = (&link.project, None);
        let columns = [
            ("", 26.0),
            ("TIME", 140.0),
            ("EVENT", 100.0),
            ("TEXT", 0.0),
            ("ACTUAL", 86.0),
            ("LIMIT", 86.0),
            ("SOURCE", 190.0),
            ("CONDITION", 84.0),
            ("USER", 70.0),
        ];
        table_ui(ui, &columns, |body| {
            body.rows(ROW_HEIGHT, self.search.len(), |mut row| {
                let line = self.search.line(row.index(), &link.journal);
                let is_to_come = link.desk.is_travelling && line.time > link.mirror.now;
                row.set_selected(link.desk.is_travelling && line.time == link.mirror.now);
                let badge = line.priority.map(|priority| Badge {
                    priority,
                    active: line.kind == Event::RAISED,
                    acknowledged: true,
                });
                row.col(|ui| badge_ui(ui, badge));
                let [value, limit] =
                    [&line.value, &line.limit].map(|it| format::logged(&line.source, it, project));
                let time = stamp::to_digits(&project.calendar, line.time, 0);
                row.col(|ui| {
                    let name = format!("Go back to {time}: {} {}", line.kind, line.text);
                    let link = ui.link(&time).accessible_name(name);
                    if link.on_hover_text(format!("Shows the plant at {time}")).clicked() {
                        request = Some(Request::Travel(line.time, line.source.clone()));
                    }
                });
                for text in [&line.kind, &line.text, &value, &limit] {
                    row.col(|ui| _ = if is_to_come { ui.weak(text) } else { ui.label(text) });
                }
                for text in [&line.source, &line.condition, &line.user] {
                    row.col(|ui| _ = ui.weak(text));
                }
                if row.response().clicked() && request.is_none() {
                    request = Request::source(&line.source, link);
                }
            });
        });
        request
    }

    fn toolbar_ui(&mut self, ui: &mut Ui, link: &mut Link) {
        search_ui(ui, &mut self.filter.words, "Search the journal");
        ui.spacing_mut().item_spacing.x = 4.0;
        for (log, title) in LOGS {
            ui.selectable_value(&mut self.filter.log, log, title);
        }
        ui.add_space(12.0);
        let journal = &mut link.journal;
        if journal.is_loading() || self.search.is_busy() {
            ui.weak("Reading the archive…");
        } else if self.search.older.len() == MOST_FOUND {
            ui.weak("There are more; narrow the search to see older ones.");
        } else if self.filter.is_open()
            && !journal.has_all
            && (journal.pages == 0 || ui.button("Load older lines").clicked())
        {
            journal.load_older(&link.past);
        }
        if ui.available_size_before_wrap().x > 320.0 {
            ui.weak("Click a time to see the plant at that moment.");
        }
        if let Some(error) = journal.error.as_ref().or(self.search.error.as_ref()) {
            ui.colored_label(ui.visuals().error_fg_color, error);
        }
    }
}
