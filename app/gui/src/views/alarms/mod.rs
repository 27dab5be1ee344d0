//! The alarm banner, and the pages of the view "Alarms".

mod banner;
mod handling;
mod list;
mod maintenance;
mod statistics;
mod tally;

pub(crate) use banner::banner_ui;
pub(crate) use handling::{HandlingDialog, Subject};

use super::{Request, View};
use crate::link::Link;
use egui::{Button, Response, Ui};
use leitstand_engine::access::Role;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Page {
    List,
    Aside,
    Maintenance,
    Statistics,
}

impl Page {
    pub(crate) const NAMES: [(Self, &str); 3] = [
        (Self::Aside, "Aside"),
        (Self::Maintenance, "Maintenance"),
        (Self::Statistics, "Statistics"),
    ];
}

/// A button for an operator's command. If nobody here may give one now, it is off and says why.
pub(super) fn command_button_ui(ui: &mut Ui, title: &str, is_apt: bool, link: &Link) -> Response {
    match link.desk.may(Role::Operator) {
        Ok(()) => ui.add_enabled(is_apt, Button::new(title)),
        Err(reason) => ui
            .add_enabled(false, Button::new(title))
            .on_disabled_hover_text(crate::format::sentence(&reason)),
    }
}

#[derive(Default)]
pub(crate) struct AlarmsView {
    list: list::List,
    aside: list::List,
    statistics: statistics::Statistics,
}

impl AlarmsView {
    pub(crate) fn is_busy(&self) -> bool {
        self.statistics.is_busy()
    }

    pub(crate) fn ui(&mut self, ui: &mut Ui, page: Page, link: &mut Link) -> Option<Request> {
        let counted = |title: &str, count| {
            if count > 0 { format!("{title} ({count})") } else { title.into() }
        };
        let tabs = [
            (Page::List, counted("Alarm list", link.mirror.alarms.len())),
            (Page::Aside, counted("Put aside", link.mirror.aside.len())),
            (Page::Maintenance, "Maintenance".into()),
            (Page::Statistics, "Statistics".into()),
        ];
        let mut chosen = None;
        ui.horizontal(|ui| {
            ui.spacing_mut().item_spacing.x = 4.0;
            for (own, title) in tabs {
                if ui.add(Button::selectable(own == page, title)).clicked() {
                    chosen = Some(Request::View(View::Alarms(own)));
                }
            }
        });
        ui.separator();
        let shown = ui.push_id(("alarms", page as u8), |ui| match page {
            Page::List => self.list.ui(ui, false, link),
            Page::Aside => self.aside.ui(ui, true, link),
            Page::Maintenance => maintenance::tasks_ui(ui, link),
            Page::Statistics => self.statistics.ui(ui, link),
        });
        chosen.or(shown.inner)
    }
}
