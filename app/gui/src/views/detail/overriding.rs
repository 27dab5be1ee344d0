//! Overrides a signal and releases it, each in two steps.

use crate::format::sentence;
use crate::link::Link;
use crate::theme::{self, palette};
use crate::widgets::{PATIENCE, field_ui};
use egui::{Label, RichText, Ui};
use leitstand_engine::access::Role;
use leitstand_engine::project::{parse_value, spell_value};
use leitstand_plugin_api::{CommandId, Outcome, SignalInfo, Type, Value};

#[derive(Default)]
pub(super) struct Overriding {
    value: String,
    reason: String,
    stage: Stage,
}

#[derive(Default)]
enum Stage {
    #[default]
    Typing,
    /// At this time of the window's clock. Without a value, it is to be released.
    Chosen(Option<Value>, f64),
    Sent(CommandId),
    Invalid(String),
}

impl Overriding {
    pub(super) fn ui(&mut self, ui: &mut Ui, signal: &SignalInfo, link: &mut Link) {
        let standing = link.desk.overrides.get(&signal.name);
        let text = match standing {
            Some(it) => {
                let (value, since) = (spell_value(signal, &it.value), link.project.calendar.show(it.since));
                let text = format!("Overridden with {value} by {}, since {since}: {}", it.user, it.reason);
                RichText::new(text).font(theme::bold(14.0)).color(palette(ui).warning)
            }
            None => RichText::new(
                "Screens, alarms, interlocks, programs and the archive get your value in the place of the source's, until it is released.",
            )
            .weak(),
        };
        ui.add(Label::new(text).wrap());
        if let Err(cause) = link.desk.may(Role::Engineer) {
            self.stage = Stage::Typing;
            ui.weak(format!("It cannot be changed: {cause}."));
            return;
        }
        let (is_overridden, now) = (standing.is_some(), ui.input(|input| input.time));
        match &self.stage {
            Stage::Chosen(value, at) if now - at < PATIENCE => {
                ui.ctx().request_repaint_after_secs((PATIENCE - (now - at)) as f32);
                self.confirm_ui(ui, signal, value.clone(), link)
            }
            _ => self.form_ui(ui, signal, is_overridden, link),
        }
    }

    fn form_ui(&mut self, ui: &mut Ui, signal: &SignalInfo, is_overridden: bool, link: &Link) {
        let hint = match signal.ty {
            _ if !signal.states.is_empty() => signal.states.join(", "),
            Type::Bool => "true or false".into(),
            _ => signal.unit.clone(),
        };
        field_ui(ui, "Put in", &mut self.value, &hint);
        let reason = field_ui(ui, "Reason", &mut self.reason, "");
        let is_entered =
            reason.lost_focus() && ui.input(|input| input.key_pressed(egui::Key::Enter));
        ui.horizontal(|ui| {
            let now = ui.input(|input| input.time);
            if ui.button("Override").clicked() || is_entered {
                self.stage = match parse_value(signal, &self.value) {
                    Err(cause) => Stage::Invalid(cause),
                    Ok(_) if self.reason.trim().is_empty() => {
                        Stage::Invalid("an override needs a reason".into())
                    }
                    Ok(value) => Stage::Chosen(Some(value), now),
                };
            }
            if is_overridden && ui.button("Release").clicked() {
                self.stage = Stage::Chosen(None, now);
            }
            let failure = |cause: &str| RichText::new(sentence(cause)).color(palette(ui).error);
            let result = match &self.stage {
                Stage::Invalid(cause) => failure(cause),
                Stage::Sent(command) => match link.outcome(*command) {
                    None => RichText::new("Waiting").weak(),
                    Some(Outcome::Done) => "It is done, and in the journal.".into(),
                    Some(outcome) => failure(&outcome.to_string()),
                },
                _ => return,
            };
            ui.add(Label::new(result).wrap());
        });
    }

    fn confirm_ui(
        &mut self,
        ui: &mut Ui,
        signal: &SignalInfo,
        value: Option<Value>,
        link: &mut Link,
    ) {
        let question = match &value {
            Some(value) => {
                format!("Override {} with {}?", signal.label(), spell_value(signal, value))
            }
            None => format!("Give {} back to its source?", signal.label()),
        };
        ui.add(Label::new(RichText::new(question).font(theme::bold(14.0))).wrap());
        ui.horizontal(|ui| {
            if ui.button("Confirm").clicked() {
                let wanted = value.map(|value| (value, std::mem::take(&mut self.reason)));
                *self = Self {
                    stage: Stage::Sent(link.desk.set_override(&signal.name, wanted)),
                    ..Self::default()
                };
            }
            let cancel = ui.button("Cancel");
            crate::focus::take_if_free(ui, &cancel);
            if cancel.clicked() {
                self.stage = Stage::Typing;
            }
        });
    }
}
