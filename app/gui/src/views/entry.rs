//! Enters a laboratory value or a correction into the history.

use super::alarms::command_button_ui;
use crate::focus;
use crate::format::{sentence, with_unit};
use crate::link::{Link, Pending};
use crate::theme::{self, palette};
use crate::trend::stamp;
use crate::widgets::{dialog_ui, field_ui, line_ui};
use egui::{ComboBox, Label, RichText, Ui};
use leitstand_engine::access::Right;
use leitstand_engine::entry::Draft;
use leitstand_plugin_api::history::{Amendment, Entry, History};
use leitstand_plugin_api::{Event, SignalInfo};
use std::ops::ControlFlow;
use std::time::Duration;

#[derive(Clone, Copy, Default, PartialEq)]
enum Deed {
    #[default]
    Value,
    StrikeOut,
    Restore,
}

#[derive(Default)]
pub(super) struct EntryDialog {
    /// Those of the trend.
    signals: Vec<SignalInfo>,
    chosen: usize,
    deed: Deed,
    value: String,
    time: String,
    until: String,
    reason: String,
    stage: Stage,
}

#[derive(Default)]
enum Stage {
    #[default]
    Typing,
    Checked(Box<Entry>),
    Sent(Pending<Vec<Event>>),
    Ended(Result<(), String>),
}

impl EntryDialog {
    pub(super) fn new(signals: Vec<SignalInfo>, time: String) -> Self {
        Self { signals, time, ..Self::default() }
    }

    /// Says whether it stays open.
    pub(super) fn ui(&mut self, ui: &Ui, link: &mut Link) -> bool {
        if let Stage::Sent(pending) = &self.stage
            && let Some(result) = pending.take()
        {
            self.stage = Stage::Ended(result.map(|events| link.note_entry(events)));
        }
        let is_open = dialog_ui(ui, "Enter a value", |ui| {
            ui.add_enabled_ui(matches!(self.stage, Stage::Typing | Stage::Ended(_)), |ui| {
                self.form_ui(ui)
            });
            ui.separator();
            self.footer_ui(ui, link);
        });
        // Its result must be seen.
        is_open || matches!(self.stage, Stage::Sent(_))
    }

    fn form_ui(&mut self, ui: &mut Ui) {
        line_ui(ui, "Signal", |ui, label| {
            let list = ComboBox::from_id_salt("signal").width(ui.available_width()).truncate();
            list.show_index(ui, &mut self.chosen, self.signals.len(), |it| self.signals[it].label())
                .labelled_by(label)
        });
        line_ui(ui, "", |ui, _| {
            let deeds = [
                (Deed::Value, "A value"),
                (Deed::StrikeOut, "Strike out"),
                (Deed::Restore, "Restore the record"),
            ];
            deeds
                .into_iter()
                .for_each(|(deed, title)| _ = ui.selectable_value(&mut self.deed, deed, title));
        });
        let unit = &self.signals[self.chosen].unit;
        ui.add_enabled_ui(self.deed == Deed::Value, |ui| {
            let field = field_ui(ui, "Value", &mut self.value, unit);
            if field.enabled() {
                focus::take_if_free(ui, &field);
            }
        });
        field_ui(ui, "Time", &mut self.time, "");
        field_ui(ui, "Until", &mut self.until, "the next sample");
        field_ui(ui, "Reason", &mut self.reason, "");
    }

    fn footer_ui(&mut self, ui: &mut Ui, link: &Link) {
        if let Stage::Checked(entry) = &self.stage {
            ui.label(RichText::new(question(entry, link)).font(theme::bold(14.0)));
            let (mut entry, timezone) = (entry.clone(), link.project.timezone.clone());
            ui.horizontal(|ui| {
                if command_button_ui(ui, "Confirm", true, link).clicked() {
                    self.stage =
                        match link.desk.gate().admit(Right::Archive) {
                            Ok(user) => {
                                entry.user = user;
                                Stage::Sent(link.past.ask(move |history| {
                                    store(history, &entry, timezone.as_deref())
                                }))
                            }
                            Err(cause) => Stage::Ended(Err(cause)),
                        };
                } else if ui.button("Cancel").clicked() {
                    self.stage = Stage::Typing;
                }
            });
            return;
        }
        ui.horizontal(|ui| {
            if ui
                .add_enabled(!matches!(self.stage, Stage::Sent(_)), egui::Button::new("Enter"))
                .clicked()
            {
                self.stage = self
                    .check(link)
                    .map_or_else(|cause| Stage::Ended(Err(cause)), |it| Stage::Checked(it.into()));
            }
            let text = match &self.stage {
                Stage::Ended(Err(cause)) => RichText::new(sentence(cause)).color(palette(ui).error),
                Stage::Ended(Ok(())) => "It is stored, and in the journal.".into(),
                _ => RichText::new("What was recorded stays in the archive.").weak(),
            };
            ui.add(Label::new(text).wrap());
        });
    }

    fn check(&self, link: &Link) -> Result<Entry, String> {
        let calendar = &link.project.calendar;
        let until = Some(self.until.trim()).filter(|until| !until.is_empty());
        let draft = Draft {
            value: (self.deed == Deed::Value).then_some(&self.value),
            restores: self.deed == Deed::Restore,
            time: calendar.parse(self.time.trim())?,
            until: until.map(|until| calendar.parse(until)).transpose()?,
            user: link.desk.user().into(),
            reason: &self.reason,
        };
        draft.check(&self.signals[self.chosen], link.live().now)
    }
}

/// Returns the line that the archive has put into the journal for it.
fn store(
    history: &mut dyn History,
    entry: &Entry,
    timezone: Option<&str>,
) -> leitstand_plugin_api::Result<Vec<Event>> {
    history.enter(entry, timezone)?;
    let mut line = None;
    history.events(entry.entered..entry.entered + Duration::from_nanos(1), None, &mut |event| {
        if event.source == entry.signal.name && event.condition == "archive" {
            line = Some(event.clone());
        }
        ControlFlow::Continue(())
    })?;
    Ok(Vec::from_iter(line))
}

fn question(entry: &Entry, link: &Link) -> String {
    let (signal, time) = (&entry.signal, stamp::exact(&link.project.calendar, entry.time));
    let deed = match &entry.amendment {
        Amendment::Value(value) => {
            let shown = signal.state(value).map_or(value.to_string(), String::from);
            format!("Enter {} for", with_unit(signal, &shown))
        }
        Amendment::Original => "Restore".into(),
        _ => "Strike out".into(),
    };
    let until = entry.until.map(|until| stamp::exact(&link.project.calendar, until));
    let when = until.map_or(format!("at {time}"), |until| format!("from {time} to {until}"));
    format!("{deed} {} {when}?", signal.label())
}
