//! The dialog in which an alarm is acknowledged with a comment, put aside or brought back, and in
//! which maintenance is signed off.

use super::command_button_ui;
use crate::format::sentence;
use crate::link::Link;
use crate::theme::{self, palette};
use crate::widgets::{dialog_ui, field_ui, line_ui};
use egui::{Label, RichText, Ui};
use leitstand_plugin_api::{Action, Alarm, Aside, CommandId, Handling, Interval, Outcome};
use std::time::Duration;

/// Stands for any duration, until that is typed.
const SHELVE: Handling = Handling::Shelve(Duration::ZERO);

pub(crate) struct Subject {
    pub(crate) source: String,
    pub(crate) condition: String,
    pub(crate) text: String,
    pub(crate) is_task: bool,
}

impl Subject {
    pub(crate) fn alarm(alarm: &Alarm) -> Self {
        Self {
            source: alarm.source.clone(),
            condition: alarm.condition.clone(),
            text: alarm.text.clone(),
            is_task: false,
        }
    }
}

pub(crate) struct HandlingDialog {
    subject: Subject,
    /// What could be done when it opened. They stay put, whatever the alarm does meanwhile.
    choices: Vec<(Handling, &'static str)>,
    chosen: usize,
    duration: String,
    comment: String,
    sent: Option<Result<CommandId, String>>,
}

impl HandlingDialog {
    pub(crate) fn new(subject: Subject, link: &Link) -> Self {
        let alarm = link.live().alarm(&subject.source, &subject.condition);
        let aside = alarm.and_then(|alarm| alarm.aside);
        let is_disabled = aside == Some(Aside::OutOfService);
        let choices = [
            (Handling::Acknowledge, "Acknowledge it", alarm.is_some_and(|it| !it.acknowledged)),
            (Handling::Restore, "Bring it back", aside.is_some_and(|it| it != Aside::Suppressed)),
            (SHELVE, "Shelve it", !is_disabled),
            (Handling::Disable, "Take it out of service", !is_disabled),
        ];
        let choices = match subject.is_task {
            true => vec![(Handling::SignOff, "Sign it off as done")],
            false => choices.into_iter().filter(|it| it.2).map(|it| (it.0, it.1)).collect(),
        };
        Self {
            subject,
            choices,
            chosen: 0,
            duration: "1h".into(),
            comment: String::new(),
            sent: None,
        }
    }

    /// Says whether it stays open.
    pub(crate) fn ui(&mut self, ui: &Ui, link: &mut Link) -> bool {
        let outcome =
            self.sent.as_ref().and_then(|sent| link.outcome(*sent.as_ref().ok()?)).cloned();
        let is_free = !matches!(
            (&self.sent, &outcome),
            (Some(Ok(_)), None | Some(Outcome::Done | Outcome::Unstored(_)))
        );
        let mut closes = false;
        let is_open =
            dialog_ui(ui, if self.subject.is_task { "Maintenance" } else { "Alarm" }, |ui| {
                ui.add(
                    Label::new(RichText::new(&self.subject.text).font(theme::bold(14.0))).wrap(),
                );
                ui.weak(format!("{} {}", self.subject.source, self.subject.condition));
                ui.add_enabled_ui(is_free, |ui| self.form_ui(ui));
                ui.separator();
                ui.horizontal(|ui| {
                    if !is_free && outcome.is_some() {
                        closes = ui.button("Close").clicked();
                    } else if command_button_ui(ui, "Confirm", is_free, link).clicked() {
                        self.sent = Some(self.action().map(|action| link.command(action)));
                    }
                    let error = |text: &str| RichText::new(sentence(text)).color(palette(ui).error);
                    let words = match (&self.sent, &outcome) {
                        (Some(Err(cause)), _) => error(cause),
                        (_, Some(Outcome::Done)) => "It is done, and stored.".into(),
                        (_, Some(outcome)) => error(&outcome.to_string()),
                        _ => RichText::new("It goes into the journal, with your name.").weak(),
                    };
                    ui.add(Label::new(words).wrap());
                });
            });
        is_open && !closes
    }

    fn form_ui(&mut self, ui: &mut Ui) {
        line_ui(ui, "Action", |ui, _| {
            ui.spacing_mut().item_spacing.x = 2.0;
            for (place, (_, title)) in self.choices.iter().enumerate() {
                ui.selectable_value(&mut self.chosen, place, *title);
            }
        });
        if self.choices.iter().any(|(handling, _)| *handling == SHELVE) {
            let shelves = self.choices[self.chosen].0 == SHELVE;
            ui.add_enabled_ui(shelves, |ui| {
                field_ui(ui, "For", &mut self.duration, "such as 30m or 2h")
            });
        }
        field_ui(ui, "Comment", &mut self.comment, "");
    }

    fn action(&self) -> Result<Action, String> {
        let handling = match self.choices[self.chosen].0 {
            SHELVE => Handling::Shelve(self.duration.parse::<Interval>()?.0),
            other => other,
        };
        let alarms = vec![(self.subject.source.clone(), self.subject.condition.clone())];
        Ok(Action::Handle { alarms, handling, comment: self.comment.clone() })
    }
}
