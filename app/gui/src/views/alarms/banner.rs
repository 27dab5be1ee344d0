//! The alarm banner, which every view shows.

use super::{Page, command_button_ui};
use crate::link::Link;
use crate::mirror::Badge;
use crate::theme::{self, palette};
use crate::views::{Request, View};
use crate::widgets::{badge_ui, is_clicked_once};
use egui::{Button, Label, RichText, Sense, Ui};
use leitstand_plugin_api::{Action, Alarm};

/// The most urgent alarm, how many there are, and the horn. It always shows the present.
pub(crate) fn banner_ui(ui: &mut Ui, link: &mut Link) -> Option<Request> {
    let (mirror, list) = (link.live(), |page| Request::View(View::Alarms(page)));
    let first = mirror.alarms.first().cloned();
    let left = |ui: &mut Ui| {
        if link.desk.is_travelling {
            ui.label(RichText::new("NOW").font(theme::bold(12.0)));
        }
        let Some(first) = &first else {
            ui.weak("No alarms");
            return None;
        };
        first_ui(ui, first, link)
            .then(|| Request::source(&first.source, link).unwrap_or(list(Page::List)))
    };
    let (mut acknowledges, mut silences) = (false, false);
    let right = |ui: &mut Ui| {
        let mut page = None;
        if let Some(first) = &first {
            let waits = !first.acknowledged && !mirror.is_new(first);
            acknowledges = is_clicked_once(command_button_ui(ui, "Acknowledge", waits, link));
            let horn = ui.add_enabled(mirror.horn().is_some(), Button::new("Silence"));
            silences = horn.on_hover_text("Stops the horn until the next alarm").clicked();
            let active = mirror.alarms.iter().filter(|alarm| alarm.active).count();
            let waiting = mirror.alarms.partition_point(|alarm| !alarm.acknowledged);
            page = ui
                .link(format!("{active} active, {waiting} unacknowledged"))
                .clicked()
                .then_some(Page::List);
        }
        if !mirror.aside.is_empty()
            && ui.link(format!("{} put aside", mirror.aside.len())).clicked()
        {
            page = Some(Page::Aside);
        }
        if let Some(cause) = &link.mute {
            ui.weak("No sound").on_hover_text(cause);
        }
        if let Some(outcome) = link.mishap() {
            let words =
                RichText::new(format!("The command was {outcome}")).color(palette(ui).error);
            ui.scope(|ui| {
                ui.set_max_width(ui.available_width() / 2.0);
                ui.add(Label::new(words).truncate())
            });
        }
        page.map(list)
    };
    let sides = egui::Sides::new().height(ui.available_height()).shrink_left().truncate();
    let (source, page) = sides.show(ui, left, right);
    link.acknowledge(first.filter(|_| acknowledges).as_slice());
    if silences {
        link.one_click(Action::Silence);
    }
    // What it leads to is of the present.
    source.or(page).inspect(|_| link.travel_to(None))
}

/// Says whether it was clicked.
fn first_ui(ui: &mut Ui, alarm: &Alarm, link: &Link) -> bool {
    badge_ui(ui, Some(Badge::of(alarm)));
    let calendar = &link.project.calendar;
    let is_today = calendar.local(alarm.since).date() == calendar.local(link.live().now).date();
    ui.weak(calendar.format(alarm.since, if is_today { "%H:%M:%S" } else { "%-d %b %H:%M:%S" }));
    let font = if alarm.acknowledged { theme::regular(14.0) } else { theme::bold(14.0) };
    let is_clicked =
        ui.add(Label::new(RichText::new(&alarm.text).font(font)).sense(Sense::click())).clicked();
    if !alarm.active {
        ui.weak("(over)");
    }
    is_clicked
}
