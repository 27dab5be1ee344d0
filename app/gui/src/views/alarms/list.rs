//! The alarms that are in view, or those that are put aside, with filters.

use super::{Subject, command_button_ui};
use crate::format;
use crate::link::Link;
use crate::mirror::Badge;
use crate::theme::{self, palette};
use crate::trend::stamp;
use crate::views::Request;
use crate::widgets::{Query, ROW_HEIGHT, badge_ui, empty_ui, is_clicked_once, search_ui, table_ui};
use egui::{Button, ComboBox, Label, RichText, Ui};
use leitstand_engine::access::Role;
use leitstand_plugin_api::{Alarm, Aside, Priority};
use std::collections::BTreeSet;
use std::sync::Arc;

const PRIORITIES: [(Priority, &str); 3] = [
    (Priority::Low, "All priorities"),
    (Priority::Medium, "High and medium"),
    (Priority::High, "High only"),
];

#[derive(Clone, Default, PartialEq)]
struct Filter {
    query: String,
    /// Its place among the priorities.
    least: usize,
    area: Option<String>,
    only_waiting: bool,
}

#[derive(Default)]
pub(super) struct List {
    filter: Filter,
    found: Vec<Arc<Alarm>>,
    /// What `found` is the result of.
    searched: Option<(Filter, u64)>,
    /// By its name, for rows move as alarms come and go.
    selected: Option<(String, String)>,
}

impl List {
    pub(super) fn ui(&mut self, ui: &mut Ui, is_aside: bool, link: &mut Link) -> Option<Request> {
        let alarms = if is_aside { &link.mirror.aside } else { &link.mirror.alarms };
        if alarms.is_empty() {
            let (title, advice) = match is_aside {
                true => (
                    "Nothing put aside",
                    "Alarms that are shelved, suppressed or out of service show here.",
                ),
                false => (
                    "No alarms",
                    "An alarm stays here until it is both over and acknowledged. The journal has the past ones.",
                ),
            };
            let title =
                if link.desk.is_travelling { &format!("{title} at that moment") } else { title };
            empty_ui(ui, title, advice);
            return None;
        }
        let mut acknowledged = Vec::new();
        ui.horizontal_wrapped(|ui| {
            // First, so that it is for the alarms that the last frame has shown.
            let waiting = || self.found.iter().filter(|alarm| !alarm.acknowledged);
            let title = if self.filter == Filter::default() {
                "Acknowledge all"
            } else {
                "Acknowledge these"
            };
            if !is_aside && command_button_ui(ui, title, waiting().next().is_some(), link).clicked()
            {
                acknowledged.extend(waiting().cloned());
            }
            self.filter_ui(ui, alarms, is_aside, link);
            self.search(alarms, link.mirror.alarm_revision);
            if self.found.len() < alarms.len() {
                ui.weak(format!("{} of {}", self.found.len(), alarms.len()));
            }
        });
        let selected = self
            .selected
            .as_ref()
            .and_then(|(source, condition)| link.mirror.alarm(source, condition));
        let bar = egui::Panel::bottom("selection")
            .frame(egui::Frame::NONE)
            .exact_size(38.0)
            .resizable(false);
        let request = bar.show(ui, |ui| selection_ui(ui, selected, link)).inner;
        if self.found.is_empty() {
            empty_ui(ui, "No alarm fits", "Clear the search and the filters to see all of them.");
        } else {
            acknowledged.extend(self.table_ui(ui, link));
        }
        link.acknowledge(&acknowledged);
        request
    }

    fn filter_ui(&mut self, ui: &mut Ui, alarms: &[Arc<Alarm>], is_aside: bool, link: &Link) {
        let filter = &mut self.filter;
        search_ui(ui, &mut filter.query, "Search alarms");
        ComboBox::from_id_salt("priority").width(140.0).show_index(
            ui,
            &mut filter.least,
            PRIORITIES.len(),
            |it| PRIORITIES[it].1,
        );
        let title = |area: Option<&str>| match area {
            None => "All areas".into(),
            Some("") => "No area".into(),
            Some(area) => format::area(area, &link.project),
        };
        ComboBox::from_id_salt("area")
            .width(140.0)
            .selected_text(title(filter.area.as_deref()))
            .show_ui(ui, |ui| {
                let areas: BTreeSet<_> =
                    alarms.iter().map(|alarm| Some(alarm.area.as_str())).chain([None]).collect();
                for area in areas {
                    ui.selectable_value(&mut filter.area, area.map(String::from), title(area));
                }
            });
        if !is_aside {
            ui.checkbox(&mut filter.only_waiting, "Unacknowledged only");
        }
    }

    fn search(&mut self, alarms: &[Arc<Alarm>], revision: u64) {
        let asked = Some((self.filter.clone(), revision));
        if self.searched == asked {
            return;
        }
        let (Filter { least, area, only_waiting, .. }, query) =
            (&self.filter, Query::new(&self.filter.query));
        let fits = |it: &&Arc<Alarm>| {
            it.priority <= PRIORITIES[*least].0
                && area.as_ref().is_none_or(|area| *area == it.area)
                && !(*only_waiting && it.acknowledged)
                && query.matches(&[&it.text, &it.source, &it.condition, &it.comment])
        };
        (self.found, self.searched) = (alarms.iter().filter(fits).cloned().collect(), asked);
    }

    /// Returns the alarm that is acknowledged.
    fn table_ui(&mut self, ui: &mut Ui, link: &Link) -> Option<Arc<Alarm>> {
        let columns = [
            ("", 26.0),
            ("SINCE", 140.0),
            ("ALARM", 0.0),
            ("ACTUAL", 90.0),
            ("LIMIT", 90.0),
            ("AREA", 110.0),
            ("STATE", 170.0),
            ("", 116.0),
        ];
        let (project, mut acknowledged) = (&link.project, None);
        table_ui(ui, &columns, |body| {
            body.rows(ROW_HEIGHT + 4.0, self.found.len(), |mut row| {
                let alarm = &self.found[row.index()];
                let key = (alarm.source.clone(), alarm.condition.clone());
                row.set_selected(self.selected.as_ref() == Some(&key));
                let font =
                    if alarm.acknowledged { theme::regular(14.0) } else { theme::bold(14.0) };
                row.col(|ui| badge_ui(ui, Some(Badge::of(alarm))));
                row.col(|ui| _ = ui.label(stamp::to_digits(&project.calendar, alarm.since, 0)));
                row.col(|ui| _ = ui.label(RichText::new(&alarm.text).font(font)));
                for number in [&alarm.value, &alarm.limit] {
                    row.col(|ui| _ = ui.label(format::logged(&alarm.source, number, project)));
                }
                row.col(|ui| _ = ui.weak(format::area(&alarm.area, project)));
                row.col(|ui| _ = ui.label(state(alarm, link)));
                row.col(|ui| {
                    // Its own id, so that a click cannot pass to an alarm that takes its row.
                    let button = |ui: &mut Ui| {
                        !alarm.acknowledged
                            && is_clicked_once(command_button_ui(ui, "Acknowledge", true, link))
                    };
                    if ui
                        .scope_builder(
                            egui::UiBuilder::new()
                                .scope_id(egui::Id::unique(("acknowledge", &key))),
                            button,
                        )
                        .inner
                    {
                        acknowledged = Some(alarm.clone());
                    }
                });
                if row.response().clicked() {
                    self.selected = Some(key);
                }
            });
        });
        acknowledged
    }
}

fn state(alarm: &Alarm, link: &Link) -> String {
    match alarm.aside {
        Some(Aside::Shelved(until)) => {
            format!("Shelved, {} left", format::roughly(until.since(link.mirror.now)))
        }
        None if !alarm.active => "Over, unacknowledged".into(),
        _ => format::sentence(alarm.state()),
    }
}

fn selection_ui(ui: &mut Ui, alarm: Option<&Arc<Alarm>>, link: &Link) -> Option<Request> {
    let Some(alarm) = alarm else {
        ui.horizontal_centered(|ui| ui.weak("Select an alarm to comment on it, to put it aside, or to go to its screen or its trend."));
        return None;
    };
    let left = |ui: &mut Ui| {
        ui.label(format!("{} {}", alarm.source, alarm.condition));
        let note = [alarm.user.as_str(), &alarm.comment].into_iter().filter(|it| !it.is_empty());
        ui.add(Label::new(
            RichText::new(note.collect::<Vec<_>>().join(": ")).color(palette(ui).weak),
        ));
    };
    let signal = link.project.catalog.find(&alarm.source);
    let may_handle = link.desk.may(Role::Operator).is_ok();
    let right = |ui: &mut Ui| {
        let is_narrow = ui.available_width() < 700.0;
        let mut button = |title: &str, request: Option<Request>| {
            let title = if is_narrow { &title.replace("at that moment", "then") } else { title };
            let is_clicked = ui.add_enabled(request.is_some(), Button::new(title)).clicked();
            request.filter(|_| is_clicked)
        };
        let requests = [
            button(
                "Plant at that moment",
                Some(Request::Travel(alarm.since, alarm.source.clone())),
            ),
            button("Trend at that moment", signal.map(|it| Request::Moment(it.id, alarm.since))),
            button("Go to screen", signal.map(|it| Request::Locate(it.name.clone()))),
            button("Handle…", may_handle.then(|| Request::Handle(Subject::alarm(alarm)))),
        ];
        requests.into_iter().flatten().next()
    };
    egui::Sides::new()
        .height(ui.available_height())
        .shrink_left()
        .truncate()
        .show(ui, left, right)
        .1
}
