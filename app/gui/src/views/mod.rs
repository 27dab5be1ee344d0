//! The views that every plant has besides its screens.

mod alarms;
mod console;
mod device;
mod entry;
mod export;
mod journal;
mod plugins;
mod reports;
mod signals;
mod tabs;
mod trend;
mod trouble;
mod values;

pub(crate) use alarms::{AlarmsView, HandlingDialog, Page, Subject, banner_ui};
pub(crate) use console::ConsoleLines;
pub(crate) use journal::{JournalLines, JournalView};
pub(crate) use plugins::PluginsView;
pub(crate) use reports::ReportsView;
pub(crate) use signals::{SignalSearch, SignalsView};
pub(crate) use tabs::tabs_ui;
pub(crate) use trend::TrendView;
pub(crate) use trouble::{trouble_ui, troubles_ui};
pub(crate) use values::ValuesView;

use leitstand_plugin_api::{SignalId, Time, Value};
use std::time::Duration;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum View {
    Screen(usize),
    Values,
    Trend,
    Alarms(Page),
    Journal,
    Reports,
    Signals,
    Plugins,
}

impl View {
    /// Those that are no screens, with their titles.
    pub(crate) const FIXED: [(Self, &str); 7] = [
        (Self::Values, "Values"),
        (Self::Trend, "Trend"),
        (Self::Alarms(Page::List), "Alarms"),
        (Self::Journal, "Journal"),
        (Self::Reports, "Reports"),
        (Self::Signals, "Signals"),
        (Self::Plugins, "Plugins"),
    ];

    /// The entry of [`Self::FIXED`] that it belongs to.
    fn tab(self) -> Self {
        if matches!(self, Self::Alarms(_)) { Self::Alarms(Page::List) } else { self }
    }
}

/// What a click in one view asks of the window as a whole.
pub(crate) enum Request {
    View(View),
    Screen(String),
    Dialog(String),
    /// Shows these signals in the trend view, over this span if one is given.
    Trend(Vec<SignalId>, Option<Duration>),
    /// Shows a signal's trend round this time.
    Moment(SignalId, Time),
    /// Goes to the screen that shows this signal best, and opens its faceplate.
    Locate(String),
    Handle(Subject),
    Faceplate {
        name: String,
        near: Option<egui::Rect>,
        write: Option<(SignalId, Value)>,
    },
    /// Opens a faceplate that is made already.
    Show(Box<crate::faceplate::Faceplate>),
    CloseFaceplate,
    /// Shows all about the signal of this name.
    Detail(String),
    /// Puts the window back to this time, and goes to the screen that shows this source best.
    Travel(Time, String),
}

impl Request {
    /// Opens the faceplate of an event's or an alarm's source, if that is a signal.
    fn source(name: &str, link: &crate::link::Link) -> Option<Self> {
        link.project.catalog.find(name).map(|signal| Self::Faceplate {
            name: signal.name.clone(),
            near: None,
            write: None,
        })
    }
}
