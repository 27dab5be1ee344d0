//! What the terminal, or a service's log, shows of a run.

use crate::output::{self, Level, say, warn};
use leitstand_engine::project::{Project, Report};
use leitstand_engine::station::Update;
use leitstand_plugin_api::{Event, Outcome, Priority};
use serde_json::json;
use std::io::{IsTerminal, Write};
use std::sync::Arc;

pub(super) struct Log {
    pub(super) project: Arc<Project>,
    is_virtual: bool,
    /// Those of an edit, once they have been shown.
    errors: Option<Arc<Report>>,
    /// Why a scheduled report is overdue, once that has been shown.
    unwritten: Option<String>,
}

impl Log {
    pub(super) fn new(project: Arc<Project>, is_virtual: bool) -> Self {
        Self { project, is_virtual, errors: None, unwritten: None }
    }

    pub(super) fn shows_progress(&self) -> bool {
        self.is_virtual && std::io::stderr().is_terminal() && !output::is_json()
    }

    pub(super) fn show_unwritten(&mut self, failure: Option<String>) {
        if failure != self.unwritten {
            match &failure {
                Some(cause) => warn(cause),
                None => say("The overdue reports have been written"),
            }
            self.unwritten = failure;
        }
    }

    /// A live plant's journal goes by as it happens. A virtual one's would only flood the terminal.
    pub(super) fn show(&mut self, update: &Update) {
        if let Some(edition) = &update.edition {
            self.project = edition.project.clone();
            output::show_problems(&edition.warnings);
        }
        if self.shows_progress() {
            let _ = write!(std::io::stderr(), "\r{}", self.project.calendar.show(update.now));
        }
        let events = update.events.iter().filter(|it| !self.is_virtual || it.kind == "warned");
        events.for_each(|event| self.show_event(event));
        if update.project_errors != self.errors {
            self.errors.clone_from(&update.project_errors);
            self.errors.iter().for_each(|report| output::show_problems(report));
        }
        update.printed.iter().for_each(|text| print(text));
        for (_, outcome) in update.outcomes.iter().filter(|(_, it)| *it != Outcome::Done) {
            say(outcome);
        }
    }

    fn show_event(&self, event: &Event) {
        let Event { time, source, condition, kind, value, user, text, priority, .. } = event;
        if !output::is_json() {
            let time = self.project.calendar.show(*time);
            return say(format_args!("{time} {source} {condition} {kind}: {text}"));
        }
        let level = match (kind.as_str(), priority) {
            (Event::RAISED, Some(Priority::High)) | ("failed", _) => Level::Error,
            (Event::RAISED | "warned" | "rejected" | "skipped", _) => Level::Warning,
            _ => Level::Info,
        };
        let more = json!({ "source": source, "condition": condition, "event": kind, "value": value, "user": user, "priority": priority });
        output::record(*time, level, text, more);
    }
}

/// A plant must not stop because nobody reads its console.
pub(super) fn print(text: &str) {
    let _ = writeln!(std::io::stdout(), "{text}");
}
