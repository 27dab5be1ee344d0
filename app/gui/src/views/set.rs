//! One of each view, with what the operator has set in it.

use super::alarms::AlarmsView;
use super::detail::DetailView;
use super::journal::JournalView;
use super::plugins::PluginsView;
use super::reports::ReportsView;
use super::signals::SignalsView;
use super::trend::TrendView;
use super::values::ValuesView;
use super::{Page, Request, View};
use crate::editor::Studio;
use crate::link::Link;
use crate::screen::Screen;
use crate::shell::{Preferences, welcome_ui};
use crate::theme::palette;
use egui::{CentralPanel, Frame, Ui};
use leitstand_plugin_api::Catalog;
use leitstand_report::Definition;
use std::sync::Arc;

pub(crate) struct Views {
    pub(crate) screens: Vec<Screen>,
    pub(crate) studio: Studio,
    values: ValuesView,
    alarms: AlarmsView,
    journal: JournalView,
    pub(crate) trend: TrendView,
    pub(crate) reports: ReportsView,
    pub(crate) signals: SignalsView,
    pub(crate) plugins: PluginsView,
    pub(crate) detail: DetailView,
}

impl Views {
    /// `rejected` are the libraries that are not used, and `warnings` those of the project.
    pub(crate) fn new(
        screens: Vec<Screen>,
        reports: Arc<[Definition]>,
        rejected: &[String],
        warnings: String,
    ) -> Self {
        // The trend view starts with the project's first trend, so that it is not empty.
        let mut trend = TrendView::new();
        if let Some((signals, span)) = screens.iter().find_map(Screen::first_trend) {
            trend.show(signals, Some(span));
        }
        Self {
            screens,
            studio: Studio::default(),
            values: ValuesView::default(),
            alarms: AlarmsView::default(),
            journal: JournalView::default(),
            trend,
            reports: ReportsView::new(reports),
            signals: SignalsView::default(),
            plugins: PluginsView::new(rejected, warnings),
            detail: DetailView::default(),
        }
    }

    /// After an edit of the project, which had the signals `old`.
    pub(crate) fn follow(&mut self, old: &Catalog, link: &Link) {
        self.trend.follow(old, &link.project.catalog);
        self.signals.follow();
        self.values.follow();
        self.studio.follow(link);
        self.detail.follow();
    }

    /// Whether a view waits for something that it has asked for.
    pub(crate) fn is_busy(&self, view: View) -> bool {
        match view {
            View::Trend => self.trend.is_busy(),
            View::Reports => self.reports.is_busy(),
            View::Journal => self.journal.is_busy(),
            View::Alarms(Page::Statistics) => self.alarms.is_busy(),
            _ => false,
        }
    }

    /// Fills `ui`.
    pub(crate) fn ui(
        &mut self,
        ui: &mut Ui,
        view: View,
        link: &mut Link,
        preferences: &Preferences,
    ) -> Option<Request> {
        let frame = match view {
            View::Screen(_) => Frame::new().fill(palette(ui).ground),
            _ => Frame::new().fill(palette(ui).panel).inner_margin(14),
        };
        let content = |ui: &mut Ui| {
            match view {
                View::Screen(index) => return self.studio.ui(ui, self.screens.get(index)?, link),
                View::Values => return self.values.ui(ui, link),
                View::Alarms(page) => return self.alarms.ui(ui, page, link),
                View::Journal => return self.journal.ui(ui, link),
                View::Signals => return self.signals.ui(ui, link),
                View::Trend => return self.trend.ui(ui, link),
                View::Detail => return self.detail.ui(ui, &self.screens, link),
                View::Welcome => return welcome_ui(ui, preferences).map(Request::Command),
                View::Reports => self.reports.ui(ui, link),
                View::Plugins => self.plugins.ui(ui, link),
            }
            None
        };
        CentralPanel::default().frame(frame).show(ui, content).inner
    }
}
