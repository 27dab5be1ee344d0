//! The views that every plant has besides its screens.

mod alarms;
mod console;
mod detail;
mod device;
mod entry;
mod export;
mod journal;
mod notices;
mod plugins;
mod reports;
mod set;
mod signals;
mod tabs;
mod trend;
mod trouble;
mod values;

pub(crate) use alarms::{HandlingDialog, Page, Subject, banner_ui};
pub(crate) use console::ConsoleLines;
pub(crate) use journal::JournalLines;
pub(crate) use notices::notices_ui;
pub(crate) use set::Views;
pub(crate) use tabs::tabs_ui;
pub(crate) use trouble::{trouble_ui, troubles_ui};

use crate::command::Command;
use crate::dock::Place;
use crate::screen::Screen;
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
    /// All about one signal.
    Detail,
    Welcome,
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

    /// All that are no screens, with their names.
    pub(crate) fn names<'a>() -> impl Iterator<Item = (Self, &'a str)> + Clone {
        let pages = Page::NAMES.map(|(page, name)| (Self::Alarms(page), name));
        Self::FIXED
            .into_iter()
            .chain(pages)
            .chain([(Self::Detail, "Details"), (Self::Welcome, "Welcome")])
    }

    pub(crate) fn name(self) -> Option<&'static str> {
        Self::names().find(|(view, _)| *view == self).map(|(_, name)| name)
    }

    pub(crate) fn named(name: &str) -> Option<Self> {
        Self::names().find(|(_, own)| own.eq_ignore_ascii_case(name)).map(|(view, _)| view)
    }

    /// What a plant opens with.
    pub(crate) fn first(screens: &[Screen]) -> Self {
        if screens.is_empty() { Self::Signals } else { Self::Screen(0) }
    }

    pub(crate) fn is_screen(self) -> bool {
        matches!(self, Self::Screen(_))
    }

    pub(crate) fn title(self, screens: &[Screen]) -> &str {
        match self {
            Self::Screen(index) => screens.get(index).map_or("", |screen| &screen.title),
            other => other.tab().name().unwrap_or_default(),
        }
    }

    /// The same for all pages of one view.
    pub(crate) fn tab(self) -> Self {
        if matches!(self, Self::Alarms(_)) { Self::Alarms(Page::List) } else { self }
    }
}

/// What a click in one view asks of the window as a whole.
pub(crate) enum Request {
    Command(Command),
    View(View),
    /// Shows a view besides those on show.
    Add(View, Place),
    Device(String),
    Report(String),
    SavedTrend(String),
    /// Lists the signals that are overridden.
    Overridden,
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
