//! The journal: all that has happened, newest first.

use super::Request;
use super::alarms::shown_value;
use crate::link::{Link, Past, Pending};
use crate::mirror::Badge;
use crate::widgets::{ROW_HEIGHT, badge_ui, empty_ui, matches, search_ui, table_ui};
use egui::Ui;
use leitstand_engine::station::Update;
use leitstand_plugin_api::{Event, Time};
use std::collections::VecDeque;
use std::ops::ControlFlow;
use std::time::Duration;

/// How many older lines are loaded at a time.
const PAGE: u32 = 2_000;
/// Beyond this, old lines make room for new ones. They can be loaded again.
const MOST_LINES: usize = 100_000;

/// The newest part of the journal: what has come live, and what was loaded before it.
#[derive(Default)]
pub(crate) struct JournalLines {
    /// Oldest first.
    lines: VecDeque<Event>,
    /// Every line from this time on is in `lines`.
    from: Option<Time>,
    has_all: bool,
    pages: usize,
    loading: Option<Pending<Vec<Event>>>,
    error: Option<String>,
    /// Rises whenever the lines change.
    revision: u64,
}

impl JournalLines {
    pub(crate) fn apply(&mut self, update: &mut Update) {
        self.from.get_or_insert(update.started);
        self.revision += update.events.len() as u64;
        if update.has_gaps {
            self.lines.clear();
        }
        self.lines.extend(update.events.drain(..));
        let excess = self.lines.len().saturating_sub(MOST_LINES + self.pages * PAGE as usize);
        if update.has_gaps || excess > 0 {
            self.lines.drain(..excess);
            self.from = Some(self.lines.front().map_or(update.now, |line| line.time));
            (self.has_all, self.loading, self.revision) = (false, None, self.revision + 1);
        }
    }

    /// Adds a line that has gone straight into the archive.
    pub(crate) fn add(&mut self, event: Event) {
        self.lines.push_back(event);
        self.revision += 1;
    }

    pub(crate) fn is_loading(&self) -> bool {
        self.loading.is_some()
    }

    fn load_older(&mut self, past: &Past) {
        let Some(until) = self.from else { return };
        self.pages += 1;
        self.loading = Some(past.ask(move |history| {
            let mut read = |period, latest| {
                let mut events = Vec::new();
                let mut collect = |event: &Event| {
                    events.push(event.clone());
                    ControlFlow::Continue(())
                };
                history.events(period, latest, &mut collect).map(|()| events)
            };
            // A page ends between two times, never among the lines of one.
            let page = read(Time::MIN..until, Some(PAGE))?;
            match page.first() {
                Some(first) if page.len() == PAGE as usize => read(first.time..until, None),
                _ => Ok(page),
            }
        }));
    }

    fn receive(&mut self) {
        let Some(answer) = self.loading.as_ref().and_then(Pending::take) else { return };
        (self.loading, self.error) = (None, answer.as_ref().err().cloned());
        let Ok(older) = answer else { return };
        self.has_all = older.len() < PAGE as usize;
        self.from = older.first().map(|line| line.time).or(self.from);
        self.lines = older.into_iter().chain(std::mem::take(&mut self.lines)).collect();
        self.revision += 1;
    }
}

#[derive(Default)]
pub(crate) struct JournalView {
    query: String,
    alarms_only: bool,
    /// The places of the lines that match, newest first, and the revision that they are of.
    found: (Vec<usize>, Option<u64>),
}

impl JournalView {
    pub(crate) fn ui(&mut self, ui: &mut Ui, link: &mut Link) -> Option<Request> {
        link.journal.receive();
        self.toolbar_ui(ui, link);
        let journal = &link.journal;
        if self.found.1 != Some(journal.revision) {
            let is_wanted = |line: &Event| {
                (!self.alarms_only || line.priority.is_some())
                    && matches(
                        &self.query,
                        &[&line.text, &line.source, &line.condition, &line.kind, &line.user],
                    )
            };
            let found = journal.lines.iter().enumerate().rev().filter(|(_, line)| is_wanted(line));
            self.found = (found.map(|(place, _)| place).collect(), Some(journal.revision));
        }
        if self.found.0.is_empty() {
            empty_ui(
                ui,
                "No lines",
                "Alarms, commands and plugin events appear here. Clear the search to see all of them.",
            );
            return None;
        }

        let mut request = None;
        let columns = [
            ("", 26.0),
            ("TIME", 150.0),
            ("EVENT", 110.0),
            ("TEXT", 0.0),
            ("VALUE", 100.0),
            ("SOURCE", 220.0),
            ("CONDITION", 90.0),
            ("USER", 80.0),
        ];
        table_ui(ui, &columns, |body| {
            body.rows(ROW_HEIGHT, self.found.0.len(), |mut row| {
                let line = &journal.lines[self.found.0[row.index()]];
                let badge = line.priority.map(|priority| Badge {
                    priority,
                    active: line.kind == Event::RAISED,
                    acknowledged: true,
                });
                row.col(|ui| badge_ui(ui, badge));
                for text in [
                    &link.project.calendar.show(line.time),
                    &line.kind,
                    &line.text,
                    &shown_value(&line.source, &line.value, link),
                ] {
                    row.col(|ui| _ = ui.label(text));
                }
                for text in [&line.source, &line.condition, &line.user] {
                    row.col(|ui| _ = ui.weak(text));
                }
                if row.response().clicked() {
                    request = Request::source(&line.source, link);
                }
            });
        });
        request
    }

    fn toolbar_ui(&mut self, ui: &mut Ui, link: &mut Link) {
        let journal = &mut link.journal;
        ui.horizontal(|ui| {
            if search_ui(ui, &mut self.query, "Search the journal").changed()
                | ui.checkbox(&mut self.alarms_only, "Alarms only").changed()
            {
                self.found.1 = None;
            }
            ui.add_space(12.0);
            if journal.is_loading() {
                ui.weak("Loading…");
                ui.ctx().request_repaint_after(Duration::from_millis(200));
            } else if !journal.has_all
                && (journal.pages == 0 || ui.button("Load older lines").clicked())
            {
                journal.load_older(&link.past);
            }
            if let Some(error) = &journal.error {
                ui.colored_label(ui.visuals().error_fg_color, error);
            }
        });
    }
}
